//! Declarations that rustc refuses, whatever the code does with them.

use incan_syntax::ast;

use super::derives::RustTrait;
use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::resolve::{FunctionRef, Signature, Symbol, TypeInfo};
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

fn marks_a_property(decorator: &ast::Decorator) -> bool {
    let is_property = |arg: &ast::Arg| matches!(&arg.value.kind, ast::ExprKind::Literal(ast::Literal::Str(mark)) if mark == "property");
    decorator.is("mark") && decorator.args.iter().flatten().any(is_property)
}

/// What stands after a minus sign, if there is one.
fn unsigned(value: &ast::Expr) -> &ast::ExprKind {
    match &value.kind {
        ast::ExprKind::Unary(ast::UnaryOp::Neg, magnitude) => &magnitude.kind,
        other => other,
    }
}

/// The values of all cases of a `@parametrize`, one for each parameter.
fn case_values(decorator: &ast::Decorator) -> Vec<&ast::Expr> {
    let Some([names, cases, ..]) = decorator.args.as_deref() else {
        return Vec::new();
    };
    let (ast::ExprKind::Literal(ast::Literal::Str(names)), ast::ExprKind::List(cases)) =
        (&names.value.kind, &cases.value.kind)
    else {
        return Vec::new();
    };
    let mut values = Vec::new();
    for ast::ListEntry::Item(case) | ast::ListEntry::Spread(case) in cases {
        // A call here is `param_case(value, ...)`: collection refuses any other.
        let case = match &case.kind {
            ast::ExprKind::Call(call) => call.args.first().map_or(case, |first| &first.value),
            _ => case,
        };
        match &case.kind {
            ast::ExprKind::Tuple(parts) if names.contains(',') || parts.len() == 1 => {
                values.extend(parts)
            }
            _ => values.push(case),
        }
    }
    values
}

/// Whether it is a tuple, or a list or dict with one in it.
fn holds_tuple(value: &ast::Expr) -> bool {
    match &value.kind {
        ast::ExprKind::Tuple(_) => true,
        ast::ExprKind::List(entries) => entries
            .iter()
            .any(|entry| matches!(entry, ast::ListEntry::Item(item) if holds_tuple(item))),
        ast::ExprKind::Dict(entries) => entries
            .iter()
            .any(|entry| matches!(entry, ast::DictEntry::Pair(_, held) if holds_tuple(held))),
        _ => false,
    }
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
        self.warn_of_taken_names(info);
        self.warn_of_bare_traits(info);
        self.warn_of_unmet_derives(info);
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
            if let Some(default) = &field.default
                && matches!(&default.kind, ast::ExprKind::Literal(literal) if *literal != ast::Literal::None)
                && matches!(self.resolver.annotation(&field.ty), Ty::Option(item) if !matches!(*item, Ty::Union(_)))
            {
                self.warn_not_compiled(
                    "it does not wrap a value in `Some` here",
                    "write `Some(...)` around it",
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

    /// The derives that Rust refuses for a type, other than those that compare its fields.
    fn warn_of_unmet_derives(&mut self, info: &TypeInfo<'a>) {
        let span = info.decl.ast.name.span;
        for derive in info.written_derives() {
            let mut fields = info.fields.iter().map(|held| &held.field.ty);
            let (why, cure) = match derive {
                "Eq" | "PartialEq" | "Ord"
                    if info.decl.member_names().any(|member| member == "__eq__") =>
                {
                    (
                        format!("`@derive({derive})` already gives what `__eq__` does"),
                        "keep one of them",
                    )
                }
                "Display" => (
                    "Rust has no derive for `Display`".to_owned(),
                    "leave it out, and define `__str__`",
                ),
                "Copy"
                    if fields.any(|ty| {
                        matches!(ty, Ty::Str | Ty::List(_) | Ty::Set(_) | Ty::Dict(..))
                    }) =>
                {
                    (
                        "a type that holds a string or a collection cannot be `Copy`".to_owned(),
                        "derive `Clone` in its place",
                    )
                }
                "Default"
                    if fields.any(|ty| {
                        self.resolver.info_of(ty).is_some_and(|held| {
                            held.is_fully_known() && !held.provides_any(&["Default"])
                        })
                    }) =>
                {
                    (
                        "the type of a field has no `Default`".to_owned(),
                        "derive it there too, or give each field a default and leave out the derive",
                    )
                }
                _ => continue,
            };
            self.warn_not_compiled(why, cure, span);
        }
    }

    /// A const's value, in which Rust calls no function.
    pub(crate) fn check_generated_const(&mut self, global: &'a ast::Global) {
        if !self.models_generated_rust() {
            return;
        }
        let value = &global.value;
        if global.ty.is_none()
            && matches!(value.kind, ast::ExprKind::Binary(ast::BinaryOp::Add, ..))
            && *self.expr_types.of(value).thawed() == Ty::Str
        {
            self.warn_not_compiled(
                "a sum of strings is not a frozen string",
                "declare the const as a `str`",
                value.span,
            );
        }
        if let Some(declared) = &global.ty
            && holds_tuple(value)
        {
            self.warn_not_compiled(
                "a const whose type is written cannot hold a tuple",
                "leave out the const's type",
                declared.span,
            );
        }
        written::for_each_descendant(value, &mut |part| {
            use ast::BinaryOp::{Div, FloorDiv, Mod, Pow};
            if let ast::ExprKind::Binary(op @ (Div | FloorDiv | Mod | Pow), ..) = part.kind {
                self.warn_not_compiled(
                    format!("it cannot compute `{}` in a const", op.symbol()),
                    "write the value out, or declare a `static` with its type",
                    part.span,
                );
            }
        });
    }

    /// The type arguments of a type of the library that clones what it holds.
    pub(crate) fn warn_of_uncloneable(&mut self, held: &[Ty], span: incan_syntax::Span) {
        if self.models_generated_rust()
            && let Some(part) = held
                .iter()
                .find_map(|ty| self.part_lacking(ty, RustTrait::Clone))
        {
            self.warn_not_compiled(
                format!("this copies a `{part}`, which has no `Clone`"),
                &format!("add `@derive(Clone)` to `{part}`"),
                span,
            );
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

    /// The toolchain prints the values of `@parametrize` into its Rust. It prints `1.0` as `1`, and anything but a
    /// number, a string or a bool as a panic.
    pub(super) fn warn_of_case_values(&mut self, function: FunctionRef<'a>) {
        let decorators = &function.ast.decorators;
        // Only this runner has property tests and the RFC's spelling.
        if function.home.module.uses_rfc_spelling() || decorators.iter().any(marks_a_property) {
            return;
        }
        for decorator in decorators
            .iter()
            .filter(|decorator| decorator.is("parametrize"))
        {
            let values = case_values(decorator);
            let is_whole_float = |value: &&&ast::Expr| matches!(unsigned(value), ast::ExprKind::Literal(ast::Literal::Float(ast::Float(number))) if number.fract() == 0.0);
            let is_printed = |value: &ast::Expr| {
                matches!(
                    unsigned(value),
                    ast::ExprKind::Literal(
                        ast::Literal::Int(_)
                            | ast::Literal::Float(_)
                            | ast::Literal::Str(_)
                            | ast::Literal::Bool(_)
                    )
                )
            };
            if let Some(value) = values.iter().find(|value| !is_printed(value)) {
                self.warn_miscompiled(
                    "it passes only literal numbers, strings and bools to a case, and fails any other",
                    "pass literals, and build the value from them in the test",
                    value.span,
                );
            } else if let Some(value) = values.iter().find(is_whole_float) {
                self.warn_not_compiled(
                    "it passes a whole float of `@parametrize` as an integer",
                    "pass an `int` or a string, and convert it with `float(...)` in the test",
                    value.span,
                );
            }
        }
    }

    /// The checker lets a generic type stand without its arguments, which Rust needs in a function's heading.
    pub(super) fn warn_of_missing_type_arguments(&mut self, function: FunctionRef<'a>) {
        let signature = &function.ast.signature;
        for written in signature
            .params
            .iter()
            .map(|param| &param.ty)
            .chain([&signature.return_type])
        {
            if let ast::TypeKind::Named(named) = &written.kind
                && named.args.is_empty()
                && named.name.name.starts_with(char::is_uppercase)
                && let Some(Symbol::Type(decl)) = self.resolver.own_symbol(&named.name.name)
                && !decl.ast.type_params.is_empty()
                && !decl.home.module.is_embedded()
                && !matches!(decl.ast.kind, ast::TypeDeclKind::Trait)
            {
                self.warn_not_compiled(
                    format!("`{}` is generic", named.name.name),
                    "write its type arguments, in brackets",
                    written.span,
                );
            }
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
