//! How types relate: which fits where, and what a call says about type parameters.

use incan_syntax::{Change, Name};

use super::{DERIVES, Resolver, TypeInfo};
use crate::ir::TypeKind;
use crate::{DefId, FloatKind, IntKind, ModuleId, NamedTy, Ty};

/// The toolchain's `str` is Rust's `String`; our stand-in for that wraps a `str`.
pub(crate) const RUST_STRING: DefId =
    DefId::constant(ModuleId::constant("rust.std.string"), "String");

/// Whether every number of one type is a number of the other.
pub(crate) fn widens(from: &Ty, to: &Ty) -> bool {
    match (from, to) {
        (Ty::Int(from), Ty::Int(to)) => {
            let sized = |kind: &IntKind| !matches!(kind, IntKind::Isize | IntKind::Usize);
            from == to
                || (sized(from) && sized(to) && to.min() <= from.min() && to.max() >= from.max())
        }
        (Ty::Float(from), Ty::Float(to)) => from == to || *to == FloatKind::F64,
        _ => false,
    }
}

/// The type arguments of one call, as far as they are known.
#[derive(Clone)]
pub(crate) struct Inference {
    params: Vec<Name>,
    pub args: Vec<Ty>,
    /// What was known before any argument was looked at.
    pub given: Vec<Ty>,
}

impl Inference {
    pub(crate) fn new(params: Vec<Name>) -> Self {
        Self {
            args: vec![Ty::Unknown; params.len()],
            params,
            given: Vec::new(),
        }
    }

    /// Whether only the arguments say what this parameter is.
    pub(crate) fn was_inferred(&self, param: &Ty) -> bool {
        param.substitute(&self.params, &self.given) == Ty::Unknown
    }

    pub(crate) fn apply(&self, ty: &Ty) -> Ty {
        ty.substitute(&self.params, &self.args)
    }

    /// Takes from `other` what is still unknown here.
    pub(crate) fn complete(&mut self, other: &[Ty]) {
        self.args
            .iter_mut()
            .zip(other)
            .for_each(|(arg, more)| *arg = arg.merge(more));
    }
}

impl<'a> Resolver<'a> {
    /// Whether a value of type `from` may stand where `to` is expected. When unsure, it may.
    pub(crate) fn fits(&mut self, from: &Ty, to: &Ty) -> bool {
        match (from.thawed(), to.thawed()) {
            (from, to) if from == to => true,
            (Ty::Unknown | Ty::Never | Ty::Param(_), _) | (_, Ty::Unknown | Ty::Param(_)) => true,
            // Our library relies on an earlier `return` to narrow.
            (Ty::Union(members), _) if self.in_library() => {
                members.iter().any(|member| self.fits(member, to))
            }
            (Ty::Union(members), _) => members.iter().all(|member| self.fits(member, to)),
            (_, Ty::Union(members)) => members.iter().any(|member| self.fits(from, member)),
            (Ty::Option(item), Ty::Unit) => **item == Ty::Unknown,
            (Ty::Unit, Ty::Option(_)) | (Ty::Decimal { .. }, Ty::Decimal { .. }) => true,
            (Ty::Option(from), Ty::Option(to))
            | (Ty::List(from) | Ty::Iterator(from), Ty::List(to) | Ty::Iterator(to))
            | (Ty::Set(from), Ty::Set(to))
            | (Ty::Future(from), Ty::Future(to))
            | (Ty::Type(from), Ty::Type(to)) => self.fits(from, to),
            (_, Ty::Option(item)) => self.fits(from, item),
            (Ty::Dict(a, b), Ty::Dict(c, d)) | (Ty::Result(a, b), Ty::Result(c, d)) => {
                self.fits(a, c) && self.fits(b, d)
            }
            (Ty::Tuple(from), Ty::Tuple(to)) => self.all_fit(from, to),
            (Ty::List(item), Ty::Bytes) => matches!(**item, Ty::Int(IntKind::U8) | Ty::Unknown),
            (Ty::Function(from), Ty::Function(to)) => {
                let params = from
                    .params
                    .iter()
                    .zip(&to.params)
                    .all(|(from, to)| self.fits(to, from) || self.fits(from, to));
                // The toolchain gives an async function the type of its awaited result.
                let awaited =
                    matches!(&from.result, Ty::Future(output) if self.fits(output, &to.result));
                (from.params.len() == to.params.len() || !from.fixed_arity)
                    && params
                    && (awaited || self.fits(&from.result, &to.result))
            }
            (Ty::Named(from), Ty::Named(to)) if from.def == to.def => {
                self.all_fit(&from.args, &to.args)
            }
            (_, Ty::Named(required)) => {
                self.is_abstract_type(to) && self.implements(from, required)
            }
            (Ty::Named(_), Ty::Iterator(_) | Ty::Future(_)) => {
                self.traits_of_declared(from).iter().any(|adopted| {
                    !matches!(adopted, Ty::Named(_) | Ty::Unknown) && self.fits(adopted, to)
                }) || (matches!(to, Ty::Iterator(_)) && !self.methods(from, "__next__").is_empty())
            }
            (Ty::Function(task), Ty::Future(_)) => {
                task.params.is_empty() && self.fits(&task.result, to)
            }
            (Ty::Named(named), Ty::Str) => named.def == RUST_STRING,
            (Ty::Named(_), Ty::Function(_)) => !self.methods(from, "__call__").is_empty(),
            (Ty::Int(_), Ty::Int(_)) if self.in_library() => true,
            (from, to) => widens(from, to),
        }
    }

    fn all_fit(&mut self, from: &[Ty], to: &[Ty]) -> bool {
        from.len() == to.len() && from.iter().zip(to).all(|(from, to)| self.fits(from, to))
    }

    fn implements(&mut self, ty: &Ty, required: &NamedTy) -> bool {
        let from_library = self
            .modules
            .module(required.def.module)
            .is_none_or(|module| module.is_embedded());
        let Some(info) = self.info_of(ty) else {
            // The toolchain gives builtin types many of the library's traits.
            return from_library;
        };
        let provided = from_library
            && (DERIVES.contains(&required.name.as_str()) || info.decl.home.module.is_embedded());
        let adopts = |resolver: &mut Self, adopted: &Ty| match adopted {
            Ty::Named(adopted) => {
                adopted.def == required.def && resolver.all_fit(&adopted.args, &required.args)
            }
            _ => false,
        };
        // A builtin trait's name, used without an import, stands for the library's trait.
        let by_name = || {
            from_library
                && info
                    .decl
                    .ast
                    .traits
                    .iter()
                    .any(|adopted| adopted.name.name == required.name)
        };
        provided
            || info.foreign.is_some()
            || self
                .traits_of_declared(ty)
                .iter()
                .any(|adopted| adopts(self, adopted))
            || by_name()
            || (from_library && matches!(info.kind, TypeKind::Newtype | TypeKind::Enum))
    }

    /// Learns the type parameters in `pattern` from a type that stands there.
    pub(crate) fn infer(&mut self, pattern: &Ty, actual: &Ty, inference: &mut Inference) {
        if inference.params.is_empty() {
            return;
        }
        match (pattern.thawed(), actual.thawed()) {
            (_, Ty::Unknown | Ty::Never) => {}
            (Ty::Param(name), _) => {
                if let Some(at) = inference.params.iter().position(|param| *param == **name) {
                    let is_wider = self.has(Change::NumbersWidenToMeet)
                        && widens(&inference.args[at], actual)
                        && inference.was_inferred(pattern);
                    inference.args[at] = if is_wider {
                        actual.clone()
                    } else {
                        inference.args[at].merge(actual.thawed())
                    };
                }
            }
            (Ty::List(a) | Ty::Iterator(a), Ty::List(b) | Ty::Iterator(b))
            | (Ty::Set(a), Ty::Set(b))
            | (Ty::Option(a), Ty::Option(b))
            | (Ty::Future(a), Ty::Future(b))
            | (Ty::Type(a), Ty::Type(b)) => self.infer(a, b, inference),
            (Ty::Option(_), Ty::Unit) => {}
            (Ty::Option(item), _) => self.infer(item, actual, inference),
            (Ty::Dict(a, b), Ty::Dict(c, d)) | (Ty::Result(a, b), Ty::Result(c, d)) => {
                self.infer(a, c, inference);
                self.infer(b, d, inference);
            }
            (Ty::Tuple(a), Ty::Tuple(b)) => self.infer_each(a, b, inference),
            (Ty::Function(a), Ty::Function(b)) => {
                self.infer_each(&a.params, &b.params, inference);
                self.infer(&a.result, &b.result, inference);
            }
            (Ty::Named(a), Ty::Named(b)) if a.def == b.def => {
                self.infer_each(&a.args, &b.args, inference)
            }
            (Ty::Named(a), Ty::Function(b)) if a.name.starts_with("Callable") => {
                self.infer_each(
                    &a.args,
                    &[&b.params[..], std::slice::from_ref(&b.result)].concat(),
                    inference,
                );
            }
            (Ty::Named(_) | Ty::Future(_) | Ty::Iterator(_), Ty::Named(_)) => {
                let same_trait = |adopted: &&Ty| match (pattern, adopted) {
                    (Ty::Named(a), Ty::Named(b)) => a.def == b.def,
                    (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
                };
                let traits = self.traits_of_declared(actual);
                if let [adopted] = traits.iter().filter(same_trait).collect::<Vec<_>>()[..] {
                    self.infer(pattern, adopted, inference);
                }
            }
            _ => {}
        }
    }

    fn infer_each(&mut self, patterns: &[Ty], actuals: &[Ty], inference: &mut Inference) {
        patterns
            .iter()
            .zip(actuals)
            .for_each(|(pattern, actual)| self.infer(pattern, actual, inference));
    }

    /// A part of the type, however deep, that may be or hold something other than plain data.
    pub(crate) fn opaque_part(&mut self, ty: &Ty) -> Option<Ty> {
        if ty.is_scalar() || *ty == Ty::Str {
            return None;
        }
        if let Some(known) = self.resolved.opaque_parts.get(ty) {
            return known.clone();
        }
        let part = self.part_outside(ty, |_| true, |ty| ty);
        // A type that is still being read would pass for opaque.
        if self.underway.is_idle() {
            self.resolved.opaque_parts.insert(ty.clone(), part.clone());
        }
        part
    }

    /// Whether it may hold something, such as a lock or a buffer, that changes through a plain read.
    pub(crate) fn changes_when_read(&mut self, ty: &Ty) -> bool {
        let without_functions =
            |ty: Ty| ty.replace(&mut |part| matches!(part, Ty::Function(_)).then_some(Ty::Unit));
        self.part_outside(ty, |_| true, without_functions).is_some()
    }

    /// As `opaque_part`, but the library's types count too: not every value of their fields is a valid one.
    pub(crate) fn part_that_cannot_be_generated(&mut self, ty: &Ty) -> Option<Ty> {
        self.part_outside(
            ty,
            |info| !info.decl.home.module.is_embedded() || info.kind == TypeKind::Enum,
            |ty| ty,
        )
    }

    fn part_outside(
        &mut self,
        ty: &Ty,
        allowed: fn(&TypeInfo<'a>) -> bool,
        view: fn(Ty) -> Ty,
    ) -> Option<Ty> {
        if ty.is_scalar() {
            return None;
        }
        let mut pending = vec![ty.clone()];
        let mut seen = Vec::new();
        while let Some(next) = pending.pop().map(view) {
            let mut opaque = None;
            next.any(&mut |part| {
                let plain = match part {
                    Ty::Unknown
                    | Ty::Param(_)
                    | Ty::Function(_)
                    | Ty::Iterator(_)
                    | Ty::Future(_)
                    | Ty::Type(_) => false,
                    Ty::Named(named) if seen.contains(&named.def) => true,
                    Ty::Named(named) => self.info_of(part).is_some_and(|info| {
                        seen.push(named.def);
                        let fields = info.fields.iter().map(|info| &info.field.ty);
                        let parts =
                            fields.chain(info.variants.iter().flat_map(|variant| &variant.payload));
                        // The arguments are looked at by themselves.
                        pending.extend(parts.map(|ty| {
                            ty.substitute(&info.params, &vec![Ty::Unit; info.params.len()])
                        }));
                        let is_opaque = matches!(info.kind, TypeKind::Trait | TypeKind::Native);
                        allowed(&info) && (!is_opaque || crate::is_immutable_handle(named.def))
                    }),
                    _ => true,
                };
                opaque = (!plain).then(|| part.clone());
                !plain
            });
            if opaque.is_some() {
                return opaque;
            }
        }
        None
    }
}
