//! Declarations that rustc refuses, whatever the code does with them.

use incan_syntax::ast;

use super::derives::RustTrait;
use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::resolve::{FunctionRef, Signature, TypeInfo};
use crate::{DefId, ModuleId, Ty, written};

/// Whether the function is a test or a fixture.
pub(super) fn is_called_by_runner(function: FunctionRef<'_>) -> bool {
    function.owner.is_none()
        && (function.name().starts_with("test_")
            || function
                .ast
                .decorators
                .iter()
                .any(|decorator| decorator.is("test") || decorator.is("fixture")))
}

impl<'a> Checker<'a> {
    pub(crate) fn check_generated_type(&mut self, info: &TypeInfo<'a>) {
        if !self.models_generated_rust() || info.foreign.is_some() || info.kind == TypeKind::Trait {
            return;
        }
        let ast = info.decl.ast;
        if info.kind == TypeKind::Enum
            && ast.traits.is_empty()
            && let Some(method) = ast
                .methods
                .iter()
                .find(|method| method.signature.name.name == "message")
        {
            self.warn_not_compiled(
                "every enum already has a method `message`",
                "give this one another name",
                method.signature.name.span,
            );
        }
        if matches!(info.name().as_str(), "Vec" | "String" | "Option") && !ast.fields.is_empty() {
            self.warn_not_compiled(
                format!(
                    "the generated Rust needs the name `{}` for Rust's own type",
                    info.name()
                ),
                "give this one another name",
                ast.name.span,
            );
        }
        for field in &ast.fields {
            if let Some(default) = &field.default
                && let ast::ExprKind::Literal(ast::Literal::Int(number)) = default.kind
                && matches!(self.resolver.annotation(&field.ty), Ty::Float(_))
            {
                self.warn_not_compiled(
                    "it does not make a float of an integer literal",
                    &format!("write `{number}.0`"),
                    default.span,
                );
            }
        }
        let written: Vec<&ast::TypeExpr> = match &ast.kind {
            ast::TypeDeclKind::Enum { variants, .. } => variants
                .iter()
                .flat_map(|variant| &variant.payload)
                .collect(),
            ast::TypeDeclKind::Newtype(newtype) => vec![&newtype.underlying],
            _ => ast.fields.iter().map(|field| &field.ty).collect(),
        };
        for part in written {
            let ty = self.resolver.annotation(part);
            self.warn_of_trait_as_type(&ty, part.span);
            if info.kind != TypeKind::Model
                && info.kind != TypeKind::Newtype
                && self.holds_directly(&ty, info.id)
            {
                self.warn_not_compiled(
                    format!("`{}` holds itself, so it has no size", info.name()),
                    "put the inner value in a list",
                    part.span,
                );
            }
            let derived = [
                RustTrait::Clone,
                RustTrait::Hash,
                RustTrait::Ord,
                RustTrait::Eq,
                RustTrait::PartialEq,
            ];
            let lack = derived.into_iter().find_map(|needed| {
                let is_implied = needed == RustTrait::Clone && info.kind != TypeKind::Newtype;
                let is_derived = is_implied
                    || (info.derives_any(needed.derives())
                        && !ast
                            .traits
                            .iter()
                            .any(|adopted| needed.derives().contains(&adopted.name.as_str())));
                Some((needed, is_derived.then(|| self.part_lacking(&ty, needed))??))
            });
            if let Some((needed, lacking)) = lack {
                let name = needed.name();
                let cure = match lacking {
                    Ty::Named(_) => format!("add `@derive({name})` to `{lacking}`"),
                    _ => "derive only `PartialEq`".to_owned(),
                };
                self.warn_not_compiled(
                    format!("`{}` needs `{name}`, which `{lacking}` lacks", info.name()),
                    &cure,
                    part.span,
                );
            }
        }
    }

    /// A type that the Rust must spell out in full: that of a static, a field or a collection's element.
    pub(crate) fn warn_of_trait_as_type(&mut self, ty: &Ty, span: incan_syntax::Span) {
        if !self.models_generated_rust() {
            return;
        }
        let mut found = None;
        ty.any(&mut |part| {
            let is_trait = matches!(part, Ty::Named(_)) && self.resolver.is_abstract_type(part);
            found = is_trait.then(|| part.clone());
            is_trait
        });
        if let Some(found) = found {
            self.warn_not_compiled(
                format!("the trait `{found}` cannot be the type of a stored value"),
                "name a type that adopts it, or use a union or an enum of those",
                span,
            );
        }
    }

    /// The toolchain prints the values of `@parametrize` into its Rust, and prints `1.0` as `1`.
    pub(super) fn warn_of_whole_floats(&mut self, function: FunctionRef<'a>) {
        let mut first = None;
        let cases = function
            .ast
            .decorators
            .iter()
            .filter(|decorator| decorator.is("parametrize"))
            .flat_map(|decorator| decorator.args.iter().flatten());
        for arg in cases {
            written::for_each_descendant(&arg.value, &mut |part| {
                if matches!(part.kind, ast::ExprKind::Literal(ast::Literal::Float(ast::Float(number))) if number.fract() == 0.0)
                {
                    first.get_or_insert(part.span);
                }
            });
        }
        if let Some(span) = first.filter(|_| !self.home().module.uses_rfc_spelling()) {
            self.warn_not_compiled(
                "it passes a whole float of `@parametrize` as an integer",
                "pass an `int` or a string, and convert it with `float(...)` in the test",
                span,
            );
        }
    }

    /// The toolchain gives a built-in fixture as a type of Rust's, whatever the test asks for.
    pub(super) fn warn_of_fixture_types(
        &mut self,
        function: FunctionRef<'a>,
        signature: &Signature,
    ) {
        const PATH_BUFFER: DefId = DefId::constant(ModuleId::constant("rust.std.path"), "PathBuf");
        if !is_called_by_runner(function) || self.home().module.uses_rfc_spelling() {
            return;
        }
        for (written, param) in function.ast.signature.params.iter().zip(&signature.params) {
            if written.mutable
                && param.name != "env"
                && !param.ty.is_scalar()
                && param.ty != Ty::Str
            {
                self.warn_not_compiled(
                    "a fixture's value is not lent, so its parameter cannot be `mut`",
                    &format!(
                        "leave out `mut`, and change a copy: `mut changed = {}`",
                        param.name
                    ),
                    written.name.span,
                );
            }
            let Ty::Named(named) = &param.ty else {
                continue;
            };
            let is_from_rust = matches!(&written.ty.kind, ast::TypeKind::Named(ty) if self.resolver.rust_import_of(&ty.name.name).is_some());
            let cure = match param.name.as_str() {
                "tmp_path" | "tmp_workdir" if named.def != PATH_BUFFER && !is_from_rust => {
                    "ask for a `PathBuf`, with `from rust::std::path import PathBuf`"
                }
                "env" if named.name == "TestEnv" && !is_from_rust => {
                    "import its type with `from rust::incan_stdlib::testing import TestEnv`"
                }
                "env" if named.name == "TestEnv" && !written.mutable => {
                    "declare it as `mut env: TestEnv`"
                }
                _ => continue,
            };
            self.warn_not_compiled(
                format!("it does not give `{}` as this `{}`", param.name, param.ty),
                cure,
                written.ty.span,
            );
        }
    }
}
