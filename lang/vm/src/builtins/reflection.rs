//! What a program can ask about a type.

use std::rc::Rc;

use incan_check::ir::{Field, TypeKind};
use incan_check::{DefId, FloatKind, Protocol, Ty};

use crate::limits::too_deep;
use crate::{Decimal, Machine, Natives, Outcome, Panic, Record, TypeInfo, Value};

/// A type cannot hold itself but through a list or an `Option`, whose defaults end the descent.
const MAX_DEFAULT_DEPTH: usize = 200;

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins._default", |machine, args| {
        machine.default_of(args.ty(0)?)
    });
    natives.add("std.builtins._class_name", |_, args| {
        Ok(class_name(args.ty(0)?))
    });
    natives.add("std.builtins._type_fields", |machine, args| {
        machine.fields_of(args.ty(0)?)
    });
    natives.add("std.builtins._from_value", |machine, args| {
        machine.variant_with_value(args.ty(0)?, args.get(1))
    });

    natives.add("std.builtins._Record.__class_name__", |_, args| {
        Ok(args.get(0).type_name().into())
    });
    natives.add("std.builtins._Record.__fields__", |machine, args| {
        machine.field_infos(&args.record(0)?.ty)
    });
    natives.add("std.builtins._Record.__field_value__", |_, args| {
        let name = args.str(1)?;
        let is_named = |field: &Field| field.name == name || field.alias.as_deref() == Some(name);
        Ok(visible_fields(args.record(0)?)
            .find(|(field, _)| is_named(field))
            .map(|(_, value)| value.clone())
            .into())
    });
    natives.add("std.builtins._Record.__field_items__", |_, args| {
        let item = |(field, value): (&Field, &Value)| {
            Value::tuple([field.name.clone().into(), value.clone()])
        };
        Ok(Value::list(visible_fields(args.record(0)?).map(item)))
    });
    natives.add("std.builtins._Enum.message", |_, args| {
        let variant = args
            .record(0)?
            .variant_def()
            .ok_or_else(|| Panic::expected("an enum", args.get(0)))?;
        Ok(variant.name.clone().into())
    });
    natives.add("std.builtins._ValueEnum.value", |machine, args| {
        let value = args
            .record(0)?
            .variant_def()
            .and_then(|variant| variant.value.as_ref());
        machine.literal(value.ok_or_else(|| Panic::expected("a value enum", args.get(0)))?)
    });
}

fn visible_fields(record: &Record) -> impl Iterator<Item = (&Field, &Value)> {
    record
        .ty
        .def
        .fields
        .iter()
        .zip(&record.fields)
        .filter(|(field, _)| field.visible)
}

pub(crate) fn class_name(ty: &Ty) -> Value {
    match ty {
        Ty::Named(named) => named.name.clone().into(),
        other => other.to_string().into(),
    }
}

impl Machine {
    fn declared(&mut self, ty: &Ty, wanted: &str) -> Outcome<Rc<TypeInfo>> {
        match ty {
            Ty::Named(named) => self.type_info(named.def),
            Ty::Unknown | Ty::Param(_) => Err(Panic::unsupported(format!(
                "`{wanted}` of a type that it cannot infer"
            ))),
            _ => Err(Panic::mismatch(format!("{ty} has no `{wanted}`"))),
        }
    }

    /// `T.__fields__()`.
    pub(crate) fn fields_of(&mut self, ty: &Ty) -> Outcome {
        let info = self.declared(ty, "__fields__")?;
        self.field_infos(&info)
    }

    fn field_infos(&mut self, ty: &TypeInfo) -> Outcome {
        let field_info = self.type_info(const { DefId::prelude("FieldInfo") })?;
        Ok(Value::list(
            ty.def
                .fields
                .iter()
                .filter(|field| field.visible)
                .map(|field| {
                    field_info.record([
                        field.name.clone().into(),
                        field.alias.clone().into(),
                        field.description.clone().into(),
                        field.alias.as_ref().unwrap_or(&field.name).clone().into(),
                        field.ty.to_string().into(),
                        field.has_default.into(),
                        Value::dict([]),
                    ])
                }),
        ))
    }

    /// `T.from_value(value)`.
    pub(crate) fn variant_with_value(&mut self, ty: &Ty, value: &Value) -> Outcome {
        let info = self.declared(ty, "from_value")?;
        for (index, variant) in info.def.variants.iter().enumerate() {
            if variant
                .value
                .as_ref()
                .map(|own| self.literal(own))
                .transpose()?
                .as_ref()
                == Some(value)
            {
                return Ok(Value::some(info.variant(index as u32, [])));
            }
        }
        Ok(Value::None)
    }

    /// The derived `T.default()`. A field takes its declared default if the checker has made a method of that.
    pub fn default_of(&mut self, ty: &Ty) -> Outcome {
        self.default_at(ty, 0)
    }

    fn default_at(&mut self, ty: &Ty, depth: usize) -> Outcome {
        Ok(match ty.thawed() {
            _ if depth > MAX_DEFAULT_DEPTH => return Err(too_deep(MAX_DEFAULT_DEPTH)),
            Ty::Unit => Value::Unit,
            Ty::Bool => Value::Bool(false),
            Ty::Int(_) => Value::Int(0),
            Ty::Float(FloatKind::F64) => Value::Float(0.0),
            Ty::Float(FloatKind::F32) => Value::Float32(0.0),
            Ty::Decimal { .. } => Decimal {
                digits: 0,
                scale: 0,
            }
            .value_in(self.language()),
            Ty::Str => "".into(),
            Ty::Bytes => Value::bytes([]),
            Ty::List(_) => Vec::new().into(),
            Ty::Set(_) => Value::set([]),
            Ty::Dict(..) => Value::dict([]),
            Ty::Option(_) => Value::None,
            Ty::Tuple(items) => Value::tuple(self.defaults(items.iter().cloned(), depth)?),
            _ => {
                let info = self.declared(ty, "default")?;
                if depth > 0 && info.has_protocol(Protocol::Default) {
                    return self.call_static_protocol(ty, Protocol::Default, []);
                }
                if !matches!(
                    info.def.kind,
                    TypeKind::Model | TypeKind::Class | TypeKind::Newtype
                ) {
                    return Err(Panic::mismatch(format!("{ty} has no `default`")));
                }
                let args = if let Ty::Named(named) = ty {
                    &named.args[..]
                } else {
                    &[]
                };
                let mut fields = Vec::new();
                for field in &info.def.fields {
                    let declared = Protocol::FieldDefault(&field.name);
                    fields.push(if field.has_default && info.has_protocol(declared) {
                        self.call_static_protocol(ty, declared, [])?
                    } else {
                        self.default_at(&field.ty.substitute(&info.def.params, args), depth + 1)?
                    });
                }
                info.record(fields)
            }
        })
    }

    fn defaults(&mut self, types: impl Iterator<Item = Ty>, depth: usize) -> Outcome<Vec<Value>> {
        types.map(|ty| self.default_at(&ty, depth + 1)).collect()
    }
}
