//! The forms of `@rust.*` and `rusttype`, as far as they can be judged without the Rust that they name.

use incan_syntax::Change;
use incan_syntax::ast::{self, ArgKind, ExprKind, TypeDeclKind};

use crate::Ty;
use crate::checker::Checker;
use crate::resolve::{DERIVES, FunctionRef, Symbol, TypeInfo};

/// The groups of lints that `@rust.allow` may not silence as a whole.
const LINT_GROUPS: [&str; 7] = [
    "warnings",
    "unused",
    "clippy::all",
    "clippy::pedantic",
    "clippy::nursery",
    "clippy::restriction",
    "clippy::cargo",
];

/// The name after `@rust.`.
fn rust_decorator(decorator: &ast::Decorator) -> Option<&str> {
    match &decorator.path[..] {
        [root, name] if root.name == "rust" => Some(name.as_str()),
        _ => None,
    }
}

fn is_rust_path(path: &str) -> bool {
    path.split("::").all(|segment| {
        segment.starts_with(|first: char| !first.is_ascii_digit())
            && segment
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || c == '_')
    })
}

impl<'a> Checker<'a> {
    /// Applies the rule for the module's `rust.module("...")`.
    pub(crate) fn refuse_in_rust_module(&mut self) {
        if let Some(path) = &self.home().module.rust_module
            && !is_rust_path(&path.name)
        {
            self.refuse_declaration(
                format!("`{}` is not the path of a Rust module", path.name),
                "join its names with `::`",
                path.span,
            );
        }
    }

    pub(super) fn refuse_in_rust_import(&mut self, import: &ast::Import) {
        if let (ast::ImportRoot::Rust { .. }, Some(root)) = (&import.root, import.segments.first())
            && matches!(root.as_str(), "core" | "alloc")
        {
            self.refuse_declaration(
                format!("`rust::{}` cannot be imported", root.name),
                "import it from `rust::std`",
                root.span,
            );
        }
    }

    /// The toolchain's checker takes no type of Rust's to have `Clone`, which the operations that copy a list's items
    /// need. Our types say nothing of Rust's, so this holds only for `operand`s whose type is written, as parameters.
    pub(super) fn refuse_copy_of_rust_value(&mut self, operand: &ast::Expr) {
        let ExprKind::Name(name) = &operand.kind else {
            return;
        };
        let mut params = self
            .function
            .iter()
            .flat_map(|function| &function.signature.params);
        let Some(ast::TypeKind::Named(written)) = params
            .find(|param| param.name.name == *name)
            .map(|param| &param.ty.kind)
        else {
            return;
        };
        let item = match (self.expr_types.of(operand), &written.args[..]) {
            (
                Ty::List(_),
                [
                    ast::TypeExpr {
                        kind: ast::TypeKind::Named(item),
                        ..
                    },
                ],
            ) => item,
            _ => written,
        };
        if item.args.is_empty()
            && self.resolver.rust_import_of(&item.name.name).is_some()
            && !self.has(Change::MendedChecker)
        {
            self.refuse_declaration(
                format!(
                    "this copies a `{}`, and a type from Rust counts as having no `Clone`",
                    item.name.name
                ),
                "wrap it in a `rusttype`",
                operand.span,
            );
        }
    }
    pub(super) fn refuse_in_rust_decorator(
        &mut self,
        function: FunctionRef<'a>,
        decorator: &'a ast::Decorator,
    ) {
        match rust_decorator(decorator) {
            Some("allow") => self.refuse_in_allowed_lints(decorator),
            Some("extern") => self.refuse_in_extern(function, decorator),
            Some(other) if other != "derive" && !self.has(Change::MendedChecker) => {
                self.refuse_declaration(
                    format!("unknown decorator `@rust.{other}`"),
                    "a function takes `@rust.extern` and `@rust.allow`",
                    decorator.span,
                );
            }
            _ => {}
        }
    }

    fn refuse_in_allowed_lints(&mut self, decorator: &ast::Decorator) {
        const CURE: &str = "name each lint once, as in `@rust.allow(\"dead_code\")`";
        let args = decorator.args.as_deref().unwrap_or_default();
        if args.is_empty() {
            self.refuse_declaration("`@rust.allow` names no lint", CURE, decorator.span);
        }
        let mut seen = Vec::new();
        for arg in args {
            let fault = match (&arg.kind, &arg.value.kind) {
                (ArgKind::Positional, ExprKind::Literal(ast::Literal::Str(lint)))
                    if is_rust_path(lint) =>
                {
                    if LINT_GROUPS.contains(&lint.as_str()) {
                        format!("`{lint}` is a whole group of lints")
                    } else if seen.contains(&lint) {
                        format!("`{lint}` is given twice")
                    } else {
                        seen.push(lint);
                        continue;
                    }
                }
                _ => "this is not the name of a lint".to_owned(),
            };
            self.refuse_declaration(fault, CURE, arg.value.span);
        }
    }

    fn refuse_in_extern(&mut self, function: FunctionRef<'a>, decorator: &ast::Decorator) {
        let span = decorator.span;
        if self.home().module.rust_module.is_none() {
            self.refuse_declaration(
                "`@rust.extern` has no Rust module to look in",
                "start the file with `rust.module(\"path\")`",
                span,
            );
        }
        if function
            .ast
            .body
            .iter()
            .flatten()
            .any(|statement| !matches!(statement.kind, ast::StmtKind::Pass))
        {
            self.refuse_declaration(
                "a `@rust.extern` function has its body in Rust",
                "write `...` as its body",
                span,
            );
        }
        let in_trait = function
            .owner
            .is_some_and(|owner| matches!(owner.kind, TypeDeclKind::Trait));
        if !in_trait
            && matches!(
                function.ast.signature.receiver,
                Some(ast::Receiver::Shared | ast::Receiver::Mutable)
            )
        {
            self.refuse_declaration(
                "`@rust.extern` does not apply to a method with `self`",
                "call a `@rust.extern` function from the method",
                span,
            );
        }
    }

    pub(super) fn refuse_in_rust_type(&mut self, info: &TypeInfo<'a>) {
        let ast = info.decl.ast;
        for decorator in &ast.decorators {
            match rust_decorator(decorator) {
                Some("allow") if matches!(ast.kind, TypeDeclKind::Trait) => {
                    self.refuse_declaration(
                        "`@rust.allow` does not apply to a trait",
                        "put it on the types that adopt the trait",
                        decorator.span,
                    );
                }
                Some("allow") => self.refuse_in_allowed_lints(decorator),
                Some("derive") => self.refuse_in_rust_derive(ast, decorator),
                _ => {}
            }
        }
        let TypeDeclKind::Newtype(newtype) = &ast.kind else {
            return;
        };
        if newtype.is_rust && self.is_from_incan(&newtype.underlying) {
            let message = format!(
                "the rusttype `{}` does not wrap a type from a `rust::` import",
                info.name()
            );
            self.refuse_declaration(
                message,
                "declare it as a `newtype`",
                newtype.underlying.span,
            );
        }
        if newtype.is_rust
            && let Some(adopted) = ast
                .traits
                .iter()
                .find(|adopted| adopted.name.name == "Awaitable")
        {
            self.refuse_declaration(
                "a rusttype cannot adopt `Awaitable`",
                "await the Rust future in an `async def`",
                adopted.name.span,
            );
        }
        let mut edges = Vec::new();
        for conversion in &newtype.conversions {
            if newtype.is_rust {
                let edge = (conversion.is_into, self.resolver.annotation(&conversion.ty));
                if edge.1 != Ty::Unknown && edges.contains(&edge) {
                    self.refuse_declaration(
                        format!("`{}` has two conversions for `{}`", info.name(), edge.1),
                        "keep one of the two",
                        conversion.ty.span,
                    );
                }
                edges.push(edge);
                self.refuse_in_conversion(info, conversion);
            } else {
                self.refuse_declaration(
                    "only a `rusttype` has an `interop:` block",
                    "convert it in a method",
                    conversion.ty.span,
                );
            }
        }
    }

    fn is_from_incan(&mut self, written: &'a ast::TypeExpr) -> bool {
        let ast::TypeKind::Named(named) = &written.kind else {
            return false;
        };
        named.qualifier.is_empty()
            && match self.resolver.symbol(&named.name.name) {
                Some(Symbol::BuiltinType(_)) => true,
                Some(Symbol::Type(decl)) => !decl.home.module.is_embedded(),
                _ => false,
            }
    }

    fn refuse_in_rust_derive(&mut self, ast: &ast::TypeDecl, decorator: &ast::Decorator) {
        if matches!(
            ast.kind,
            TypeDeclKind::Newtype(ast::Newtype { is_rust: true, .. })
        ) {
            self.refuse_declaration(
                "`@rust.derive` does not apply to a rusttype",
                "leave it out",
                decorator.span,
            );
        }
        let args = decorator.args.as_deref().unwrap_or_default();
        let names_a_derive = |arg: &ast::Arg| {
            matches!(
                (&arg.kind, &arg.value.kind),
                (
                    ArgKind::Positional,
                    ExprKind::Name(_) | ExprKind::Literal(ast::Literal::Str(_))
                )
            )
        };
        if (args.is_empty() || !args.iter().all(names_a_derive)) && !self.has(Change::MendedChecker)
        {
            self.refuse_declaration(
                "`@rust.derive` takes the names of derives",
                "write each as a name, or as a Rust path in a string",
                decorator.span,
            );
        }
        for arg in args {
            let ExprKind::Name(name) = &arg.value.kind else {
                continue;
            };
            if ast.traits.iter().any(|adopted| adopted.name.name == *name) {
                self.refuse_declaration(
                    format!("`{name}` is both derived and adopted"),
                    "keep one of the two",
                    arg.value.span,
                );
            } else if !DERIVES.contains(&name.as_str()) && self.resolver.own_symbol(name).is_none()
            {
                self.refuse_declaration(
                    format!("unknown Rust derive `{name}`"),
                    "import it with `from rust::... import`",
                    arg.value.span,
                );
            }
        }
    }

    /// A line of an `interop:` block, where its adapter is one of the type's own methods.
    fn refuse_in_conversion(&mut self, info: &TypeInfo<'a>, conversion: &'a ast::Conversion) {
        let name = match &conversion.adapter.kind {
            ExprKind::Name(name) => name,
            ExprKind::Field(_, member) => &member.name,
            _ => return,
        };
        let Some(adapter) = info.decl.functions().find(|method| method.name() == name) else {
            return;
        };
        let signature = self.resolver.signature(adapter);
        let span = conversion.adapter.span;
        let can_fail = matches!(signature.result, Ty::Result(..) | Ty::Option(_));
        if can_fail != conversion.is_fallible && signature.result != Ty::Unknown {
            let cure = "an adapter that returns a `Result` or an `Option` follows `try`, and any other `via`";
            self.refuse_declaration(
                format!("`{name}` returns `{}`", signature.result),
                cure,
                span,
            );
        }
        if let [input] = &signature.params[..]
            && !conversion.is_into
        {
            let source = self.resolver.annotation(&conversion.ty);
            if !self.resolver.fits(&source, &input.ty) {
                self.refuse_declaration(
                    format!("`{name}` takes `{}`, not `{source}`", input.ty),
                    "name an adapter that takes this type",
                    span,
                );
            }
        }
    }
}
