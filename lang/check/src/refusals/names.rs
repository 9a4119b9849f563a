//! Names that a module cannot declare or import.

use incan_syntax::Diagnostic;
use incan_syntax::ast::{self, ImportNames, ItemKind};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::module::for_each_declared;

impl<'a> Checker<'a> {
    pub(super) fn refuse_reserved_names(&mut self, item: &ast::Item) {
        let name = match &item.kind {
            ItemKind::Const(global) | ItemKind::Static(global) => &global.name,
            ItemKind::Function(function) => &function.signature.name,
            ItemKind::Type(decl) => &decl.name,
            ItemKind::TypeAlias(alias) => &alias.name,
            ItemKind::Alias(alias) => &alias.name,
            _ => return,
        };
        if matches!(name.as_str(), "std" | "rust") {
            let message = format!(
                "`{}` is the root of imports, and cannot name anything else",
                name.name
            );
            self.refuse_declaration(message, "choose another name", name.span);
        }
    }

    /// Refuses a name that an earlier item has, if either is an import.
    pub(super) fn refuse_second_binding(&mut self, item: &ast::Item) {
        let home = self.home();
        let is_import = |item: &ast::Item| matches!(item.kind, ItemKind::Import(_));
        for_each_declared(item, |name, entry| {
            let Some(first) = home.index().all(&name.name).next() else {
                return;
            };
            let earlier = &home.items()[first.item as usize];
            let is_first = std::ptr::eq(earlier, item) && first.entry as usize == entry;
            let repeats = taken_from_std(item, entry)
                .is_some_and(|path| Some(path) == taken_from_std(earlier, first.entry as usize));
            if !is_first && !repeats && (is_import(item) || is_import(earlier)) {
                let message = format!("`{}` is already in scope", name.name);
                let refusal = Diagnostic::error(code::IMPORT, message, name.span);
                self.report(
                    refusal.with_note("leave one out, or import it under another name with `as`"),
                );
            }
        });
    }

    /// In Incan 0.5, only an import from a library cannot take a name that an earlier item has.
    pub(super) fn refuse_library_import_over_a_name(
        &mut self,
        item: &ast::Item,
        import: &ast::Import,
    ) {
        let (ast::ImportRoot::Pub, ImportNames::Listed(names)) = (&import.root, &import.names)
        else {
            return;
        };
        let home = self.home();
        for (entry, listed) in names.iter().enumerate() {
            let name = listed.alias.as_ref().unwrap_or(&listed.name);
            let Some(first) = home.index().all(&name.name).next() else {
                continue;
            };
            let is_first = std::ptr::eq(&home.items()[first.item as usize], item)
                && first.entry as usize == entry;
            if !is_first {
                let diagnostic = Diagnostic::error(
                    code::IMPORT,
                    format!("`{}` is already in scope", name.name),
                    name.span,
                );
                self.report(diagnostic.with_note(format!(
                    "import it under another name, as `{} as other`",
                    listed.name.name
                )));
            }
        }
    }
}

/// The path of what an entry of `from std... import` takes.
fn taken_from_std(item: &ast::Item, entry: usize) -> Option<Vec<&str>> {
    let ItemKind::Import(import) = &item.kind else {
        return None;
    };
    let (ast::ImportRoot::Std, ImportNames::Listed(names)) = (&import.root, &import.names) else {
        return None;
    };
    let path = import.segments.iter().chain([&names.get(entry)?.name]);
    Some(path.map(|segment| segment.name.as_str()).collect())
}
