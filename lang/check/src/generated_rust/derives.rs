//! The traits of Rust's that a type has. The toolchain gives `Clone` to every model, class and enum, and `PartialEq` to
//! an enum of built-in payloads; all else must be derived.

use incan_syntax::ast::{self, ExprKind};
use incan_syntax::{Name, Span};

use super::Walker;
use super::value::{Form, Value, VariableId};
use crate::Ty;
use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::resolve::{Declaration, FunctionRef, Symbol, TypeInfo};

/// A trait of Rust's that the generated code may need.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RustTrait {
    Clone,
    PartialEq,
    Eq,
    Ord,
    Hash,
}

impl RustTrait {
    pub(super) fn name(self) -> &'static str {
        self.derives()[0]
    }

    /// The derives that give it, its own first.
    pub(super) fn derives(self) -> &'static [&'static str] {
        match self {
            Self::Clone => &["Clone", "Copy"],
            Self::PartialEq => &["PartialEq", "Eq", "PartialOrd", "Ord"],
            Self::Eq => &["Eq", "Ord"],
            Self::Ord => &["Ord"],
            Self::Hash => &["Hash"],
        }
    }
}

/// What a function needs of its type parameters, mostly `Clone`.
#[derive(Default)]
pub(super) struct NeededBounds {
    /// The parameters that need it, and where.
    wanted: Vec<(Name, Span)>,
    /// The variables of generic types that have been stored. That was a clone if they are read again.
    stored: Vec<VariableId>,
    /// Whether the toolchain may add the bound itself.
    inferred: bool,
    /// The first use of a type parameter as a key. The bound `Eq` gives it only Rust's `PartialEq`.
    key: Option<(Name, Span)>,
    /// Whether a literal has such a key, from which the toolchain infers Rust's `Eq`.
    pub has_literal_key: bool,
}

impl NeededBounds {
    pub(super) fn note_read(&mut self, variable: VariableId) {
        self.inferred |= self.stored.contains(&variable);
    }
}

impl<'a> Checker<'a> {
    /// A part of the type that is sure to lack the trait.
    pub(super) fn part_lacking(&mut self, ty: &Ty, needed: RustTrait) -> Option<Ty> {
        match ty {
            Ty::Float(_) => {
                (!matches!(needed, RustTrait::Clone | RustTrait::PartialEq)).then(|| ty.clone())
            }
            Ty::Set(_) | Ty::Dict(..) if matches!(needed, RustTrait::Ord | RustTrait::Hash) => {
                Some(ty.clone())
            }
            Ty::List(item) | Ty::Set(item) | Ty::Option(item) => self.part_lacking(item, needed),
            Ty::Dict(a, b) | Ty::Result(a, b) => self
                .part_lacking(a, needed)
                .or_else(|| self.part_lacking(b, needed)),
            Ty::Tuple(items) => items
                .iter()
                .find_map(|item| self.part_lacking(item, needed)),
            Ty::Named(_) => {
                let info = self.resolver.info_of(ty)?;
                (!self.has_rust_trait(&info, needed)).then(|| ty.clone())
            }
            _ => None,
        }
    }

    fn has_rust_trait(&mut self, info: &TypeInfo<'a>, needed: RustTrait) -> bool {
        if info.foreign.is_some()
            || info.decl.home.module.is_embedded()
            || info.kind == TypeKind::Trait
            || info.derives_any(needed.derives())
        {
            return true;
        }
        let is_built_in = |ty: &Ty| {
            !ty.any(&mut |part| {
                matches!(
                    part,
                    Ty::Named(_) | Ty::Param(_) | Ty::Union(_) | Ty::Function(_)
                )
            })
        };
        match needed {
            RustTrait::Clone => {
                info.kind != TypeKind::Newtype
                    || self.is_copied(&info.fields[0].field.ty) != Some(false)
            }
            RustTrait::PartialEq => {
                (info.kind == TypeKind::Enum
                    && info
                        .variants
                        .iter()
                        .flat_map(|variant| &variant.payload)
                        .all(is_built_in))
                    || !self.resolver.methods(&info.ty, "__eq__").is_empty()
            }
            RustTrait::Eq | RustTrait::Ord | RustTrait::Hash => false,
        }
    }

    /// Whether the module's Rust imports `Deserialize`: as the source does, under any name, or for a type of its own that
    /// has it.
    fn has_deserialize_in_scope(&mut self) -> bool {
        let is_the_trait = |ty: &Ty| matches!(ty, Ty::Named(named) if named.name == "Deserialize");
        self.home().outward().any(|home| {
            home.items().iter().any(|item| match &item.kind {
                ast::ItemKind::Import(ast::Import {
                    names: ast::ImportNames::Listed(names),
                    ..
                }) => names.iter().any(|listed| listed.name.name == "Deserialize"),
                ast::ItemKind::Type(ast) => self
                    .resolver
                    .type_info(Declaration { home, ast })
                    .is_some_and(|info| info.traits.iter().any(is_the_trait)),
                _ => false,
            })
        })
    }

    /// Whether Rust copies the type rather than moving it, or `None` if the model cannot tell.
    fn is_copied(&mut self, ty: &Ty) -> Option<bool> {
        match ty {
            Ty::Frozen(_) => None,
            Ty::Str
            | Ty::Bytes
            | Ty::List(_)
            | Ty::Set(_)
            | Ty::Dict(..)
            | Ty::Union(_)
            | Ty::Iterator(_) => Some(false),
            Ty::Option(item) => self.is_copied(item),
            Ty::Result(ok, err) => Some(self.is_copied(ok)? && self.is_copied(err)?),
            Ty::Tuple(items) => items
                .iter()
                .try_fold(true, |all, item| Some(all & self.is_copied(item)?)),
            Ty::Named(_) => {
                let info = self.resolver.info_of(ty)?;
                let is_plain = info.foreign.is_none()
                    && !info.decl.home.module.is_embedded()
                    && info.kind != TypeKind::Trait;
                // Rust copies these, though the toolchain does not know it, and clones them as it does any other.
                let is_copy = info.derives_any(&["Copy"])
                    || (info.kind == TypeKind::Newtype
                        && !matches!(info.fields[0].field.ty, Ty::Str | Ty::List(_)));
                (is_plain && !is_copy).then_some(false)
            }
            other => other.is_scalar().then_some(true),
        }
    }
}

impl<'a> Walker<'_, 'a> {
    pub(super) fn is_copied(&mut self, ty: &Ty) -> Option<bool> {
        self.checker.is_copied(ty)
    }

    /// A value that the Rust clones.
    pub(super) fn need_clone(&mut self, ty: &Ty, span: Span) {
        if let Some(part) = self.checker.part_lacking(ty, RustTrait::Clone) {
            self.warn(
                format!("this copies a `{part}`, which has no `Clone`"),
                format!("add `@derive(Clone)` to `{part}`"),
                span,
            );
        }
    }

    /// The items of a collection that a helper of the toolchain's clones, for which it infers no bound.
    pub(super) fn need_cloned_items(&mut self, item: &Ty, span: Span) {
        self.need_clone(item, span);
        if let Ty::Param(name) = item
            && self.lacks_clone(item)
        {
            self.bounds.wanted.push((Name::clone(name), span));
        }
    }

    /// Whether it is a type parameter none of whose bounds can give `Clone`.
    pub(super) fn lacks_clone(&mut self, ty: &Ty) -> bool {
        let resolver = &mut self.checker.resolver;
        let Ty::Param(name) = ty else { return false };
        resolver.context.type_param(name).is_some_and(|param| {
            param
                .bounds
                .iter()
                .all(|bound| match resolver.own_symbol(&bound.name.name) {
                    None => {
                        bound.qualifier.is_empty()
                            && !RustTrait::Clone.derives().contains(&bound.name.as_str())
                    }
                    Some(Symbol::Type(decl)) => {
                        decl.ast.traits.is_empty() && !decl.home.module.is_embedded()
                    }
                    Some(_) => false,
                })
        })
    }

    /// An element that must be a value, where the Rust has a reference.
    pub(super) fn need_cloned_element(&mut self, value: &Value<'a>) {
        if value.form == Form::Uncloned {
            self.need_cloned_items(&value.ty, value.span);
        }
    }

    pub(super) fn is_unbounded(&self, param: &str) -> bool {
        self.checker
            .resolver
            .context
            .type_param(param)
            .is_some_and(|param| param.bounds.is_empty())
    }

    /// A stored value. Where the toolchain clones one of a generic type, it adds the bound itself.
    pub(super) fn note_possible_clone(&mut self, value: &Value<'a>) {
        let Some(place) = &value.place else { return };
        if !value.ty.any(&mut |part| matches!(part, Ty::Param(_))) {
            return;
        }
        if self.loops > 0
            || !place.is_whole()
            || self.variables[place.variable.0].immutable.is_none()
        {
            self.bounds.inferred = true;
        } else {
            self.bounds.stored.push(place.variable);
        }
    }

    pub(super) fn warn_of_missing_bounds(&mut self) {
        let bounds = std::mem::take(&mut self.bounds);
        if let Some((name, span)) = bounds.key.filter(|_| !bounds.has_literal_key) {
            self.warn(
                format!("no bound lets a `{name}` be a key or a set's member"),
                "name the type of the keys, or keep them in a list",
                span,
            );
        }
        for (name, span) in bounds.wanted.into_iter().filter(|_| !bounds.inferred) {
            self.warn(
                format!("this copies a `{name}`, which has no `Clone`"),
                if self.is_unbounded(&name) {
                    format!("declare it as `{name} with Clone`")
                } else {
                    format!("add `Clone` to its bounds, as `{name} with (Ord, Clone)`")
                },
                span,
            );
        }
    }

    /// A dict's key or a set's member.
    pub(super) fn need_hash(&mut self, ty: &Ty, span: Span) {
        if let Ty::Param(name) = ty {
            self.bounds
                .key
                .get_or_insert_with(|| (Name::clone(name), span));
        }
        let Some(part) = [RustTrait::Hash, RustTrait::Eq]
            .into_iter()
            .find_map(|needed| self.checker.part_lacking(ty, needed))
        else {
            return;
        };
        let cure = if matches!(part, Ty::Named(_)) {
            format!("add `@derive(Eq, Hash)` to `{part}`")
        } else {
            "use an integer or a string as the key".to_owned()
        };
        self.warn(
            format!("a `{part}` cannot be a key or a set's member"),
            cure,
            span,
        );
    }

    /// A value that the Rust compares with `==`.
    pub(super) fn need_equality(&mut self, ty: &Ty, span: Span) {
        if let Some(part) = self.checker.part_lacking(ty, RustTrait::PartialEq) {
            let cure = format!(
                "add `@derive(PartialEq)` to `{part}`; to tell an `Option` from `None`, `match` on it"
            );
            self.warn(
                format!("this compares values of `{part}`, which has no equality"),
                cure,
                span,
            );
        }
    }

    /// Rust finds a trait's method only where the trait is in scope, and the toolchain imports none for a default.
    pub(super) fn need_trait_in_scope(
        &mut self,
        receiver: &Ty,
        method: FunctionRef<'a>,
        span: Span,
    ) {
        let Some(declarer) = method
            .owner
            .filter(|owner| matches!(owner.kind, ast::TypeDeclKind::Trait))
        else {
            return;
        };
        let here = self.checker.home().module.id;
        if !method.home.module.is_embedded()
            && method.home.module.id != here
            && matches!(receiver, Ty::Named(named) if named.def.module != here)
            && !self.checker.resolver.is_abstract_type(receiver)
        {
            self.warn(
                "it cannot call a trait's default method on a type from another module",
                format!(
                    "call it in a function that takes a `T with {}`",
                    declarer.name.name
                ),
                span,
            );
        }
    }

    /// `Model.from_json(...)` is a method of `Deserialize`.
    pub(super) fn need_trait_of_static_method(&mut self, owner: &ast::Expr, method: &ast::Ident) {
        let resolver = &mut self.checker.resolver;
        if let ExprKind::Name(name) = &owner.kind
            && method.name == "from_json"
            && matches!(resolver.own_symbol(name), Some(Symbol::Type(decl)) if decl.id().module != resolver.context.home.module.id
                && !decl.home.module.is_embedded() && !decl.member_names().any(|member| *member == method.name))
            && !self.checker.has_deserialize_in_scope()
        {
            self.warn(
                "`from_json` of an imported type needs its trait in scope",
                "add `from std.serde.json import Deserialize`",
                method.span,
            );
        }
    }
}
