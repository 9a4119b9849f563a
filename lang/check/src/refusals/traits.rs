//! Traits, and the types that adopt them.

use incan_syntax::ast::{self, Receiver};
use incan_syntax::{Change, Diagnostic};

use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{DERIVES, MethodRef, TypeInfo};

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_traits(&mut self, info: &TypeInfo<'a>) {
        if info.kind == TypeKind::Trait {
            self.refuse_in_trait_body(info);
            self.refuse_in_required_fields(info);
        } else if info.foreign.is_none() {
            self.refuse_unserved_overloads(info);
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
            if supertrait.is_scalar() || supertrait == Ty::Str {
                self.error(
                    code::TRAIT,
                    format!("`{supertrait}` is not a trait"),
                    written.name.span,
                );
            }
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

    /// In Incan 0.5, methods share a name only to serve traits.
    fn refuse_unserved_overloads(&mut self, info: &TypeInfo<'a>) {
        let is_open = |adopted: &Ty| !matches!(adopted, Ty::Named(_));
        // Without traits, any two members of one name are reported already.
        if info.traits.is_empty()
            || info.traits.iter().any(is_open)
            || self.has(Change::MendedChecker)
        {
            return;
        }
        let mut overloads = info.decl.functions().filter(|method| method.overloaded);
        let unserved = overloads.find(|method| {
            info.traits
                .iter()
                .all(|adopted| self.resolver.methods(adopted, method.name()).is_empty())
        });
        if let Some(method) = unserved {
            let message = format!(
                "`{}` has two methods named `{}`, which none of its traits has",
                info.name(),
                method.name()
            );
            self.refuse_declaration(
                message,
                "give one another name",
                method.ast.signature.name.span,
            );
        }
    }

    /// Whether a method is declared as a trait's is. Incan 0.5 wants each of the trait's types to fit the method's.
    fn is_declared_as(
        &mut self,
        given: &MethodRef<'a>,
        wanted: &MethodRef<'a>,
        receiver: &Ty,
    ) -> bool {
        let has_self = |method: &MethodRef<'a>| {
            matches!(
                method.function.ast.signature.receiver,
                Some(Receiver::Shared | Receiver::Mutable)
            )
        };
        let (Ty::Function(given_type), Ty::Function(wanted_type)) = (
            self.method_type(given, receiver),
            self.method_type(wanted, receiver),
        ) else {
            return true;
        };
        given.is_property == wanted.is_property
            && has_self(given) == has_self(wanted)
            && given_type.params.len() == wanted_type.params.len()
            && wanted_type
                .params
                .iter()
                .zip(&given_type.params)
                .all(|(wanted, given)| self.resolver.fits(wanted, given))
            && self.resolver.fits(&wanted_type.result, &given_type.result)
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
                let wanted_type = self.method_type(&wanted, &info.ty);
                let fits = provided.iter().any(|method| {
                    let given = self.method_type(method, &info.ty);
                    self.resolver.fits(&given, &wanted_type)
                });
                // A method that does not fit a trait of the project is reported with what the type lacks.
                let is_refused = if from_library {
                    !fits
                } else {
                    fits && !self.has(Change::MendedChecker)
                        && !provided
                            .iter()
                            .any(|method| self.is_declared_as(method, &wanted, &info.ty))
                };
                if !is_refused {
                    continue;
                }
                format!("copy its heading from the trait: it has the type `{wanted_type}`")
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
