//! Names that mean something else in the generated Rust, or nothing there.

use incan_syntax::ast::{self, TypeDeclKind};

use crate::checker::Checker;
use crate::resolve::TypeInfo;

/// The keywords of Rust that Incan lacks. The toolchain escapes them, but not in a field or a variant.
const RUST_KEYWORDS: [&str; 22] = [
    "abstract", "become", "box", "do", "dyn", "extern", "final", "impl", "macro", "mod", "move",
    "override", "priv", "ref", "struct", "try", "typeof", "unsafe", "unsized", "use", "virtual",
    "where",
];

impl<'a> Checker<'a> {
    pub(super) fn warn_of_taken_names(&mut self, info: &TypeInfo<'a>) {
        const RENAME: &str = "give this one another name";
        let ast = info.decl.ast;
        let is_taken = match info.name().as_str() {
            "Vec" | "String" | "Option" => !ast.fields.is_empty(),
            other => other == "ValidationError",
        };
        if is_taken {
            let why = format!(
                "the generated Rust needs the name `{}` for something built in",
                info.name()
            );
            self.warn_not_compiled(why, RENAME, ast.name.span);
        }
        let variants = match &ast.kind {
            TypeDeclKind::Enum { variants, .. } => &variants[..],
            _ => &[],
        };
        let members = ast
            .fields
            .iter()
            .map(|field| &field.name)
            .chain(variants.iter().map(|variant| &variant.name));
        for name in members.filter(|name| RUST_KEYWORDS.contains(&name.as_str())) {
            self.warn_not_compiled(
                format!("`{}` is a keyword of Rust's", name.name),
                RENAME,
                name.span,
            );
        }
    }

    /// A built-in trait that is adopted without an import. The toolchain then names Rust's own, or nothing.
    pub(super) fn warn_of_bare_traits(&mut self, info: &TypeInfo<'a>) {
        for ast::NamedType { name, .. } in info
            .decl
            .ast
            .traits
            .iter()
            .filter(|adopted| adopted.qualifier.is_empty())
        {
            let import = |module: &str| format!("add `from std.{module} import {}`", name.name);
            let cure = match name.as_str() {
                "Error" => import("traits.error"),
                "Clone" | "Default" => import("derives.copying"),
                "From" | "Into" | "TryFrom" | "TryInto" => import("traits.convert"),
                "Iterator" => import("derives.collection"),
                "Display" => "leave it out: `__str__` is enough".to_owned(),
                "Ord" => "leave it out, and keep `__lt__` or write `@derive(Ord)`".to_owned(),
                _ => continue,
            };
            if self.resolver.own_symbol(&name.name).is_none() {
                self.warn_not_compiled(
                    format!("it cannot adopt `{}` without an import", name.name),
                    &cure,
                    name.span,
                );
            }
        }
    }
}
