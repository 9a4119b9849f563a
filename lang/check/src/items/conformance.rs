//! Whether a type has what its traits and derives require.

use std::collections::BTreeMap;

use incan_syntax::{Diagnostic, Name, ast};

use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{DERIVES, TypeInfo};

impl<'a> Checker<'a> {
    pub(super) fn check_conformance(&mut self, info: &TypeInfo<'a>) {
        let span = info.decl.ast.name.span;
        if let ast::TypeDeclKind::Class { base: Some(base) } = &info.decl.ast.kind
            && info.foreign.is_none()
            && self.resolver.symbol(&base.name).is_some()
            && info
                .base
                .as_ref()
                .is_none_or(|base| base.kind != TypeKind::Class || base.descends_from(info.id))
        {
            self.error(
                code::DECLARATION,
                format!("`{}` cannot extend `{}`", info.name(), base.name),
                base.span,
            );
        }
        if info.derives_any(&["Validate"]) && self.resolver.methods(&info.ty, "validate").is_empty()
        {
            self.error(
                code::TRAIT,
                "`@derive(Validate)` needs a method `validate(self) -> Result[Self, E]`",
                span,
            );
        }
        if info.kind != TypeKind::Trait {
            self.check_trait_collisions(info);
        }
        for adopted in &info.traits {
            let Some(required) = self.resolver.info_of(adopted) else {
                continue;
            };
            if required.kind != TypeKind::Trait {
                self.error(
                    code::TRAIT,
                    format!("`{}` is not a trait", required.name()),
                    span,
                );
                continue;
            }
            let generated = required.decl.home.module.is_embedded()
                && DERIVES.contains(&required.name().as_str());
            if info.kind != TypeKind::Trait
                && info.foreign.is_none()
                && !generated
                && !info.derives.contains(required.name())
            {
                self.check_adoption(info, adopted, &required);
            }
        }
    }

    /// Two unrelated traits may share a method's name only if the type has one method `for` each.
    fn check_trait_collisions(&mut self, info: &TypeInfo<'a>) {
        let ast = info.decl.ast;
        let inherited = info.base.as_ref().map_or(&[][..], |base| &base.traits);
        let own = info
            .traits
            .iter()
            .filter(|adopted| !inherited.contains(adopted));
        let mut traits: Vec<_> = own
            .filter_map(|adopted| self.resolver.info_of(adopted))
            .collect();
        traits.retain(|adopted| {
            adopted.kind == TypeKind::Trait && !adopted.decl.home.module.is_embedded()
        });
        let mut declarers: BTreeMap<&Name, Vec<&TypeInfo<'a>>> = BTreeMap::new();
        for adopted in &traits {
            for method in &adopted.decl.ast.methods {
                declarers
                    .entry(&method.signature.name.name)
                    .or_default()
                    .push(adopted);
            }
        }
        for (name, all) in declarers {
            let is_extended = |id| {
                all.iter()
                    .any(|other| other.traits.iter().any(|above| above.names(id)))
            };
            let mut rivals = all.iter().filter(|declarer| !is_extended(declarer.id));
            let Some(first) = rivals.next() else { continue };
            let Some(second) = rivals.find(|other| other.name() != first.name()) else {
                continue;
            };
            let mut signatures = ast.methods.iter().map(|method| &method.signature);
            if !signatures
                .any(|signature| signature.name.name == *name && signature.for_trait.is_some())
            {
                let message = format!(
                    "`{}` and `{}` both have a method `{name}`",
                    first.name(),
                    second.name()
                );
                let cure = format!(
                    "write one for each, as in `def {name}(self) for {} -> ...`",
                    first.name()
                );
                self.report(Diagnostic::error(code::TRAIT, message, ast.name.span).with_note(cure));
            }
        }
    }

    fn check_adoption(&mut self, info: &TypeInfo<'a>, adopted: &Ty, required: &TypeInfo<'a>) {
        let name = info.name();
        let span = info.decl.ast.name.span;
        for field in required.fields.iter().map(|info| &info.field) {
            if !info
                .field_position(&field.name)
                .is_some_and(|at| self.resolver.fits(&info.fields[at].field.ty, &field.ty))
            {
                self.error(
                    code::TRAIT,
                    format!(
                        "`{name}` needs the field `{}: {}` for `{adopted}`",
                        field.name, field.ty
                    ),
                    span,
                );
            }
        }
        for function in required.decl.functions() {
            let Some(wanted) = self
                .resolver
                .methods(adopted, function.name())
                .into_iter()
                .find(|method| std::ptr::eq(method.function.ast, function.ast))
            else {
                continue;
            };
            let provided = self.resolver.methods(&info.ty, function.name());
            let Some(first) = provided.first() else {
                self.error(
                    code::TRAIT,
                    format!(
                        "`{name}` lacks `{}`, which `{adopted}` requires",
                        function.name()
                    ),
                    span,
                );
                continue;
            };
            let wanted = self.method_type(&wanted, &info.ty);
            let is_own = first.owner == info.ty;
            let mut suits = |method| {
                let provided = self.method_type(method, &info.ty);
                self.resolver.fits(&provided, &wanted)
            };
            if is_own
                && !provided.iter().any(&mut suits)
                && !required.decl.home.module.is_embedded()
            {
                let message = format!(
                    "`{}` must have the type `{wanted}` for `{adopted}`",
                    function.name()
                );
                self.error(code::TRAIT, message, first.function.ast.signature.name.span);
            }
        }
    }
}
