//! What Incan 0.6 asks of a type's fields and methods, given what the type derives.

use incan_syntax::ast::{self, TypeDeclKind};
use incan_syntax::{Change, Diagnostic, Span};

use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{Ability, TypeInfo};

/// Each derive, and the methods that would do its work a second time.
const RIVAL_METHODS: [(&str, &[&str]); 5] = [
    ("PartialEq", &["__eq__", "__ne__"]),
    ("Eq", &["__eq__", "__ne__"]),
    ("PartialOrd", &["__lt__", "__le__", "__gt__", "__ge__"]),
    (
        "Ord",
        &["__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__"],
    ),
    ("Display", &["__str__"]),
];

/// A value that a type holds: a field, a variant's payload or what a newtype wraps.
struct Held {
    ty: Ty,
    span: Span,
}

fn held_values(info: &TypeInfo<'_>) -> Vec<Held> {
    let decl = info.decl.ast;
    let held = |ty: &Ty, written: &ast::TypeExpr| Held {
        ty: ty.clone(),
        span: written.span,
    };
    match &decl.kind {
        TypeDeclKind::Enum { variants, .. } => {
            let types = info.variants.iter().flat_map(|variant| &variant.payload);
            types
                .zip(variants.iter().flat_map(|variant| &variant.payload))
                .map(|(ty, written)| held(ty, written))
                .collect()
        }
        TypeDeclKind::Newtype(newtype) => vec![held(&info.fields[0].field.ty, &newtype.underlying)],
        _ => decl
            .fields
            .iter()
            .filter_map(|field| {
                Some(held(
                    &info.fields[info.field_position(&field.name.name)?].field.ty,
                    &field.ty,
                ))
            })
            .collect(),
    }
}

impl<'a> Checker<'a> {
    pub(super) fn check_derives(&mut self, info: &TypeInfo<'a>) {
        if !self.has(Change::DerivesAreChecked) || info.kind == TypeKind::Trait {
            return;
        }
        let decl = info.decl.ast;
        let mut needed: Vec<(&str, Ability)> = info
            .written_derives()
            .filter_map(|name| Some((name, Ability::of_derive(name)?)))
            .collect();
        for (name, ability) in [
            ("Serialize", Ability::Serialize),
            ("Deserialize", Ability::Deserialize),
        ] {
            if self.adopts_from_library(info, name) {
                needed.push((name, ability));
            }
        }
        for held in held_values(info) {
            self.check_held_value(info, &held);
            for &(name, ability) in &needed {
                if let Some(part) = self.resolver.part_without(ability, &held.ty) {
                    let message = format!(
                        "`{}` cannot have `{name}`, which `{part}` lacks",
                        info.name()
                    );
                    self.error(code::TRAIT, message, held.span);
                    break;
                }
            }
        }
        for derive in info.written_derives() {
            let rivals = RIVAL_METHODS
                .iter()
                .find(|(name, _)| *name == derive)
                .map_or(&[][..], |(_, methods)| methods);
            for method in decl.methods.iter().map(|method| &method.signature.name) {
                if rivals.contains(&method.as_str()) {
                    let message = format!(
                        "`@derive({derive})` already gives what `{}` does",
                        method.name
                    );
                    self.report(
                        Diagnostic::error(code::TRAIT, message, method.span)
                            .with_note("keep one of them"),
                    );
                }
            }
            if let Some(obstacle) = self.obstacle_to(derive, info) {
                let message = format!("`{}` cannot derive `{derive}`: {obstacle}", info.name());
                self.error(code::TRAIT, message, decl.name.span);
            }
        }
    }

    /// What keeps a type from a derive, other than an ability that its fields lack.
    fn obstacle_to(&mut self, derive: &str, info: &TypeInfo<'a>) -> Option<String> {
        match derive {
            "Default" if info.kind == TypeKind::Enum => Some("it is an enum".to_owned()),
            "Default" => info.fields.iter().find_map(|held| {
                let ty = self.resolver.info_of(&held.field.ty)?;
                let lacks =
                    held.default.is_none() && ty.is_fully_known() && !ty.provides_any(&["Default"]);
                lacks.then(|| format!("`{}` has no default, and nor has its type", held.field.name))
            }),
            "PartialOrd" => {
                let has_equality = info.kind == TypeKind::Enum
                    || info.provides_any(&["PartialEq", "Eq", "Ord"])
                    || !self.resolver.methods(&info.ty, "__eq__").is_empty();
                (!has_equality).then(|| "it has no `PartialEq`".to_owned())
            }
            "Display" => {
                let methods = self.resolver.methods(&info.ty, "__str__");
                let inherited = methods.iter().find(|method| {
                    method.owner != info.ty && !method.function.home.module.is_embedded()
                })?;
                Some(format!("it gets `__str__` from `{}`", inherited.owner))
            }
            _ => None,
        }
    }

    fn adopts_from_library(&mut self, info: &TypeInfo<'a>, name: &str) -> bool {
        let mut traits = info
            .traits
            .iter()
            .filter_map(|adopted| self.resolver.info_of(adopted));
        traits.any(|adopted| adopted.name() == name && adopted.decl.home.module.is_embedded())
    }

    /// A model, class or enum is always `Clone`, so all that it holds must be.
    fn check_held_value(&mut self, owner: &TypeInfo<'a>, held: &Held) {
        if owner.kind == TypeKind::Newtype {
            return;
        }
        if self.resolver.is_project_trait(&held.ty) {
            let message = format!("a field cannot have the trait `{}` as its type", held.ty);
            self.report(
                Diagnostic::error(code::TRAIT, message, held.span)
                    .with_note("use a type parameter with it as the bound"),
            );
        }
        if let Some(class) = self.resolver.part_without_clone(&held.ty) {
            let message = format!("a `{class}` cannot be cloned, so no field can hold one");
            self.report(
                Diagnostic::error(code::TRAIT, message, held.span)
                    .with_note("keep it in a variable"),
            );
        }
    }
}
