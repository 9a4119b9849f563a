//! Names in annotations that the 0.5 toolchain reads before it looks at the program's own types.

use incan_syntax::{Change, Diagnostic, ast};

use super::builtin_types::builtin_type;
use super::{Home, Resolver, Symbol};
use crate::Ty;
use crate::diagnostics::code;

/// The types of the library that the toolchain wants in scope as soon as a declaration names them.
const LIBRARY_TYPES: [&str; 20] = [
    "App",
    "Barrier",
    "Body",
    "FieldInfo",
    "Html",
    "JoinHandle",
    "Json",
    "Mutex",
    "OneshotReceiver",
    "OneshotSender",
    "Path",
    "Query",
    "RaceArm",
    "Receiver",
    "Request",
    "Response",
    "RwLock",
    "Semaphore",
    "Sender",
    "TaskJoinError",
];

impl<'a> Resolver<'a> {
    /// The number, bool or text type that a name spells in another case, as `Int` does, or `Unit`. The toolchain takes it even
    /// over a type of the program's, which is reported.
    pub(super) fn builtin_in_any_case(&mut self, name: &ast::Ident) -> Option<Ty> {
        if self.in_library()
            || !name
                .name
                .starts_with(|first: char| first.is_ascii_uppercase())
            || name.name.len() > "smallint".len()
        {
            return None;
        }
        let builtin = builtin_type(&name.name.to_ascii_lowercase(), &[])
            .filter(|ty| ty.is_number() || matches!(ty, Ty::Bool | Ty::Str | Ty::Bytes))
            .or_else(|| (name.name == "Unit").then_some(Ty::Unit))?;
        if self.context.home.module.language.has(Change::MendedChecker) {
            return None;
        }
        match self.own_symbol(&name.name) {
            None => Some(builtin),
            Some(Symbol::Type(decl)) if !decl.home.module.is_embedded() => {
                let message = format!(
                    "in an annotation, `{}` means the built-in `{builtin}`, whatever its case",
                    name.name
                );
                self.report(
                    Diagnostic::error(code::TYPE_MISMATCH, message, name.span)
                        .with_note("give your type another name"),
                );
                None
            }
            Some(_) => None,
        }
    }

    /// Reports a use, in a declaration, of a type further down that has the name of one of the library's.
    pub(super) fn check_early_use(&mut self, name: &ast::Ident) {
        let home = self.context.home;
        if self.diagnostics.muted
            || self.in_library()
            || !LIBRARY_TYPES.contains(&name.as_str())
            || home.module.language.has(Change::MendedChecker)
        {
            return;
        }
        let Some(declared) = home.index().all(&name.name).next() else {
            return;
        };
        let item = &home.items()[declared.item as usize];
        let in_body = self.context.owner.is_none()
            || self.context.owner.is_some_and(|owner| {
                owner
                    .methods
                    .iter()
                    .any(|method| method.span.contains(name.span))
            });
        if item.span.start > name.span.start
            && !matches!(item.kind, ast::ItemKind::Import(_))
            && !in_body
        {
            let message = format!(
                "`{}` is also a type of the library, so it cannot be used above its declaration",
                name.name
            );
            self.report(
                Diagnostic::error(code::UNKNOWN_NAME, message, name.span)
                    .with_note("move the declaration up, or rename it"),
            );
        }
    }

    /// The `rust::` import that brings a name into scope.
    pub(crate) fn rust_import_of(&self, name: &str) -> Option<&'a ast::Import> {
        let home = self.context.home;
        let outer = Home {
            inline: false,
            ..home
        };
        [home, outer].into_iter().find_map(|block| {
            match &block.item(block.index().all(name).next()?).kind {
                ast::ItemKind::Import(import)
                    if matches!(import.root, ast::ImportRoot::Rust { .. }) =>
                {
                    Some(import)
                }
                _ => None,
            }
        })
    }

    /// Reports the name of a whole crate where a type is wanted.
    pub(super) fn check_crate_as_type(&mut self, name: &ast::Ident) {
        if self.rust_import_of(&name.name).is_some_and(|import| {
            import.segments.len() == 1 && matches!(import.names, ast::ImportNames::Whole { .. })
        }) {
            self.error(
                code::UNKNOWN_NAME,
                format!("`{}` is a crate, not a type", name.name),
                name.span,
            );
        }
    }

    /// Reports `a::B` unless `a` is in scope.
    pub(super) fn check_rust_path(&mut self, path: &[ast::Ident]) {
        if let Some(root) = path
            .first()
            .filter(|root| !matches!(root.as_str(), "std" | "core" | "alloc" | "crate" | "rust"))
        {
            self.symbol_or_report(root);
        }
    }
}
