//! Traits, and the types that adopt them.

use incan_syntax::Diagnostic;
use incan_syntax::ast::{self, Receiver};

use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{DERIVES, TypeInfo};

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_traits(&mut self, info: &TypeInfo<'a>) {
        if info.kind == TypeKind::Trait {
            self.refuse_in_trait_body(info);
            self.refuse_in_required_fields(info);
        } else if info.foreign.is_none() {
            for adopted in &info.traits {
                match adopted {
                    Ty::Future(output) => self.refuse_without_awaitable_field(info, output),
                    _ => self.refuse_other_signatures(info, adopted),
                }
            }
        }
    }

    fn refuse_in_trait_body(&mut self, info: &TypeInfo<'a>) {
        let ast = info.decl.ast;
        for property in ast
            .properties
            .iter()
            .filter(|property| property.body.is_some())
        {
            self.refuse_declaration(
                "a trait's property cannot have a body",
                "declare it without one, or make it a method",
                property.signature.name.span,
            );
        }
        for written in ast.traits.iter().filter(|written| written.args.is_empty()) {
            let supertrait = self.resolver.named_annotation(written);
            if let Some(supertrait) = self
                .resolver
                .info_of(&supertrait)
                .filter(|supertrait| !supertrait.params.is_empty())
            {
                let message = format!(
                    "the supertrait `{}` needs its type arguments",
                    supertrait.name()
                );
                self.error(code::TRAIT, message, written.name.span);
            }
        }
    }

    /// `@requires` names a field once, and the supertraits agree on its type.
    fn refuse_in_required_fields(&mut self, info: &TypeInfo<'a>) {
        let span = info.decl.ast.name.span;
        let mut required: Vec<(incan_syntax::Name, Ty)> = Vec::new();
        for field in info.fields.iter().map(|info| &info.field) {
            if required.iter().any(|(name, _)| *name == field.name) {
                self.error(
                    code::TRAIT,
                    format!("`@requires` names `{}` twice", field.name),
                    span,
                );
            }
            required.push((field.name.clone(), field.ty.clone()));
        }
        for supertrait in &info.traits {
            let Some(supertrait) = self.resolver.info_of(supertrait) else {
                continue;
            };
            for field in supertrait.fields.iter().map(|info| &info.field) {
                if let Some((_, other)) = required.iter().find(|(name, _)| *name == field.name)
                    && !self.resolver.fits(other, &field.ty)
                    && !self.resolver.fits(&field.ty, other)
                {
                    let message = format!(
                        "`{}` requires `{}` as both `{other}` and `{}`",
                        info.name(),
                        field.name,
                        field.ty
                    );
                    self.error(code::TRAIT, message, span);
                }
                required.push((field.name.clone(), field.ty.clone()));
            }
        }
    }

    fn refuse_without_awaitable_field(&mut self, info: &TypeInfo<'a>, output: &Ty) {
        let delegates = info.fields.iter().any(|field| {
            let ty = &field.field.ty;
            *ty == Ty::Unknown
                || self
                    .output_of(ty)
                    .is_some_and(|given| self.resolver.fits(&given, output))
        });
        if !delegates {
            let message = format!(
                "`{}` adopts `Awaitable[{output}]`, but awaiting none of its fields gives that",
                info.name()
            );
            self.error(code::TRAIT, message, info.decl.ast.name.span);
        }
    }

    /// The receivers of a trait's methods, and the types of those of the library's conversions.
    fn refuse_other_signatures(&mut self, info: &TypeInfo<'a>, adopted: &Ty) {
        let Some(required) = self
            .resolver
            .info_of(adopted)
            .filter(|required| required.kind == TypeKind::Trait)
        else {
            return;
        };
        let from_library = required.decl.home.module.is_embedded();
        if from_library
            && (DERIVES.contains(&required.name().as_str())
                || required.decl.home.module.path != "std.traits.convert")
        {
            return;
        }
        for function in required
            .decl
            .functions()
            .filter(|function| function.ast.body.is_none())
        {
            let mut provided = self.resolver.methods(&info.ty, function.name());
            provided.retain(|method| method.owner == info.ty);
            let Some(wanted) = self
                .resolver
                .methods(adopted, function.name())
                .pop()
                .filter(|_| !provided.is_empty())
            else {
                continue;
            };
            let is_mutable =
                |function: &ast::Function| function.signature.receiver == Some(Receiver::Mutable);
            let cure = if provided
                .iter()
                .all(|method| is_mutable(method.function.ast) != is_mutable(function.ast))
            {
                format!(
                    "declare it with `{}self`",
                    if is_mutable(function.ast) { "mut " } else { "" }
                )
            } else {
                let wanted = self.method_type(&wanted, &info.ty);
                let mut suits = |method| {
                    let given = self.method_type(method, &info.ty);
                    self.resolver.fits(&given, &wanted)
                };
                if !from_library || provided.iter().any(&mut suits) {
                    continue;
                }
                format!("give it the type `{wanted}`")
            };
            let message = format!(
                "`{}.{}` is not as `{adopted}` declares it",
                info.name(),
                function.name()
            );
            self.report(
                Diagnostic::error(code::TRAIT, message, info.decl.ast.name.span).with_note(cure),
            );
        }
    }
}
