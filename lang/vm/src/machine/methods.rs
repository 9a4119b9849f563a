//! Methods and members found by name, on the type that a value turns out to have.

use std::rc::Rc;

use incan_check::ir::{Method, MethodKind, TypeKind};
use incan_check::{DefId, Protocol, Ty};
use smallvec::SmallVec;

use super::Machine;
use super::fiber::Fiber;
use super::unbound::{Start, Unbound};
use crate::bytecode::{CallSite, Link};
use crate::{Outcome, Panic, TypeInfo, Value};

macro_rules! prelude {
    ($($name:literal),*) => {
        const { &[$(DefId::prelude($name)),*] }
    };
}

/// Where a method was found.
#[derive(Clone, Copy)]
struct Found {
    code: Link,
    kind: MethodKind,
}

impl Machine {
    #[inline(never)]
    pub(super) fn start_method_at(
        &mut self,
        fiber: &mut Fiber,
        site: &CallSite,
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        if let Value::Record(record) = &fiber.stack[call.first] {
            let method = match site.remembered.get() {
                Some((serial, method)) if serial == record.ty.serial => Some(method),
                _ => {
                    let found = self.find_in(&record.ty, &site.method, site.via.as_ref())?;
                    let method = found
                        .filter(|found| found.kind == MethodKind::Instance)
                        .map(|found| found.code);
                    site.remembered
                        .set(method.map(|method| (record.ty.serial, method)));
                    method
                }
            };
            if let Some(method) = method {
                return self.start_found(fiber, method, call);
            }
        }
        self.start_method(fiber, &site.method, site.via.as_ref(), call)
    }

    /// A call of a method of the first argument.
    pub(super) fn start_method(
        &mut self,
        fiber: &mut Fiber,
        name: &str,
        via: Option<&Ty>,
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        let receiver = &fiber.stack[call.first];
        if let Value::Type(ty) = receiver {
            let ty = Rc::clone(ty);
            let call = call.without_head(fiber);
            return self.start_static(fiber, &ty, name, via, call);
        }
        match self.find_method(receiver, name, via)? {
            Some(Found {
                code,
                kind: MethodKind::Static,
            }) => {
                let call = call.without_head(fiber);
                self.start_found(fiber, code, call)
            }
            Some(found) => self.start_found(fiber, found.code, call),
            None => match receiver {
                Value::Function(_) if name == "__call__" => self.start_value(fiber, call),
                Value::Record(record) if let Ok(Value::Function(closure)) = record.field(name) => {
                    let closure = Rc::clone(closure);
                    let call = call.without_head(fiber);
                    self.start_unbound(fiber, Rc::clone(&closure.code), &closure.captures, call)
                }
                _ => Err(no_such_method(receiver, name)),
            },
        }
    }

    #[inline(always)]
    fn start_found(
        &mut self,
        fiber: &mut Fiber,
        method: Link,
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        self.program.note_dispatch(method);
        let code = self.program.code(method)?;
        self.start_unbound(fiber, code, &[], call)
    }

    fn start_static(
        &mut self,
        fiber: &mut Fiber,
        ty: &Ty,
        name: &str,
        via: Option<&Ty>,
        call: Unbound<'_>,
    ) -> Outcome<Start> {
        if let Ty::Named(named) = ty {
            let info = self.type_info(named.def)?;
            if let Some(found) = self.find_in(&info, name, via)? {
                return self.start_found(fiber, found.code, call);
            }
        }
        let args = &mut fiber.stack[call.first..][..call.count];
        fiber.stack[call.result] = match (name, args) {
            ("default", _) => self.default_of(ty)?,
            ("__class_name__", _) => crate::builtins::class_name(ty),
            ("__fields__", _) => self.fields_of(ty)?,
            ("from_value", [value, ..]) => self.variant_with_value(ty, &value.take())?,
            _ if matches!(ty, Ty::Named(_)) => {
                return Err(Panic::mismatch(format!("{ty} has no method `{name}`")));
            }
            _ => {
                return Err(Panic::unsupported(format!(
                    "the static method `{name}` of {ty}"
                )));
            }
        };
        Ok(Start::Called)
    }

    /// The declared type of a record or handle.
    pub(crate) fn own_type(&mut self, value: &Value) -> Outcome<Option<Rc<TypeInfo>>> {
        Ok(match value {
            Value::Record(record) => Some(Rc::clone(&record.ty)),
            Value::Handle(handle) => Some(self.type_info(handle.class)?),
            _ => None,
        })
    }

    fn find_method(
        &mut self,
        receiver: &Value,
        name: &str,
        via: Option<&Ty>,
    ) -> Outcome<Option<Found>> {
        if let Some(ty) = self.own_type(receiver)?
            && let Some(found) = self.find_in(&ty, name, via)?
        {
            return Ok(Some(found));
        }
        for class in prelude_classes(receiver)
            .iter()
            .copied()
            .chain([const { DefId::prelude("_Any") }])
        {
            let class = self.type_info(class)?;
            if let Some(found) = self.find_in(&class, name, None)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    fn find_in(&mut self, ty: &TypeInfo, name: &str, via: Option<&Ty>) -> Outcome<Option<Found>> {
        let mut named: SmallVec<[&Method; 2]> = ty
            .def
            .methods
            .iter()
            .filter(|method| method.name == name)
            .collect();
        if let (Some(via), 2..) = (via, named.len()) {
            let implements = |test: fn(&Ty, &Ty) -> bool| {
                let fits =
                    |method: &&Method| method.implements.as_ref().is_some_and(|own| test(own, via));
                named.iter().copied().filter(fits).collect::<SmallVec<_>>()
            };
            named = Some(implements(Ty::eq))
                .filter(|exact| !exact.is_empty())
                .unwrap_or_else(|| implements(is_same_trait));
            if named.is_empty() {
                return Err(ambiguous(ty, name));
            }
        }
        match named[..] {
            [] => Ok(None),
            [method] => Ok(Some(Found {
                code: self.program.link(method.def),
                kind: method.kind,
            })),
            _ => Err(ambiguous(ty, name)),
        }
    }

    /// `value.name`, without a call.
    pub fn member(&mut self, value: &Value, name: &str) -> Outcome {
        if let Some(at) = member_position(value, name) {
            return crate::ops::field(value, at).cloned();
        }
        if let (Value::Function(closure), "__name__") = (value, name) {
            return Ok(closure.code.name.clone().into());
        }
        let is_property =
            |method: &Method| method.name == name && method.kind == MethodKind::Property;
        if self
            .own_type(value)?
            .is_some_and(|ty| ty.def.methods.iter().any(is_property))
        {
            return self.call_named(&mut value.clone(), name, []);
        }
        Err(Panic::mismatch(format!(
            "{} has no field `{name}`",
            value.type_name()
        )))
    }
}

/// The position of the field of a record or tuple that has this name.
pub(super) fn member_position(value: &Value, name: &str) -> Option<u32> {
    match value {
        Value::Record(record) => record.ty.field_index(name).map(|at| at as u32),
        Value::Tuple(_) => name.parse().ok(),
        _ => None,
    }
}

/// The classes of the prelude that hold a value's methods.
fn prelude_classes(value: &Value) -> &'static [DefId] {
    match value {
        Value::Bool(_) => prelude!["bool"],
        Value::Int(_) | Value::Wide(_) => prelude!["int"],
        Value::Float(_) | Value::Float32(_) => prelude!["float"],
        Value::Str(_) => prelude!["str", "FrozenStr"],
        Value::Bytes(_) => prelude!["bytes", "FrozenBytes"],
        Value::List(_) => prelude!["list", "FrozenList", "Iterator"],
        Value::Dict(_) => prelude!["dict", "FrozenDict"],
        Value::Set(_) => prelude!["set", "FrozenSet", "Iterator"],
        Value::Some(_) | Value::None | Value::Unit => prelude!["Option"],
        Value::Ok(_) | Value::Err(_) => prelude!["Result"],
        Value::Iterator(_) => prelude!["Iterator"],
        Value::Record(record) => match record.ty.def.kind {
            TypeKind::Enum
                if record
                    .variant_def()
                    .is_some_and(|variant| variant.value.is_some()) =>
            {
                prelude!["_ValueEnum", "_Enum"]
            }
            TypeKind::Enum => prelude!["_Enum"],
            _ if record.ty.has_protocol(Protocol::Next)
                || record.ty.has_protocol(Protocol::Iter) =>
            {
                prelude!["_Record", "Iterator"]
            }
            _ => prelude!["_Record"],
        },
        _ => &[],
    }
}

fn is_same_trait(a: &Ty, b: &Ty) -> bool {
    matches!((a, b), (Ty::Named(a), Ty::Named(b)) if a.def == b.def)
}

fn ambiguous(ty: &TypeInfo, name: &str) -> Panic {
    Panic::unsupported(format!(
        "a call that could mean several methods `{name}` of {}",
        ty.def.name
    ))
}

fn no_such_method(receiver: &Value, name: &str) -> Panic {
    // Where its checker does not know the type either, the toolchain lets any method of the Rust type through.
    match receiver {
        Value::Record(_) => {
            Panic::mismatch(format!("{} has no method `{name}`", receiver.type_name()))
        }
        _ => Panic::unsupported(format!("the method `{name}` of {}", receiver.type_name())),
    }
}
