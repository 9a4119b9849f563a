//! Names that a module cannot declare or import.

use incan_syntax::ast::{self, ImportNames, ItemKind};

use crate::checker::Checker;
use crate::diagnostics::code;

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

    /// An import from a library, unlike any other, cannot take a name that an earlier item has.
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
                let diagnostic = incan_syntax::Diagnostic::error(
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
