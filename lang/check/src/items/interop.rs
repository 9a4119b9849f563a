//! What a module tells the compiler of Rust, apart from the code of its definitions.

use incan_syntax::Name;
use incan_syntax::ast::{self, ImportNames, ItemKind};

use crate::Fingerprint;
use crate::checker::Checker;
use crate::resolve::{Home, Symbol};

impl<'a> Checker<'a> {
    /// Adds a block's imports of Rust, its aliases and its library syntax to the module's [`Interop`](crate::Interop).
    pub(super) fn note_interop(&mut self, home: Home<'a>) {
        // Each is hashed alone and then sorted, so that reordering changes nothing.
        let mut parts = Vec::new();
        for item in home.items() {
            match &item.kind {
                ItemKind::Import(import) => self.hash_import(home, import, &mut parts),
                ItemKind::TypeAlias(alias) => parts.push(Fingerprint::of(alias)),
                ItemKind::Alias(alias) if self.is_foreign(home, &alias.name.name) => {
                    parts.push(Fingerprint::of(alias));
                }
                ItemKind::Opaque(opaque) => {
                    parts.push(Fingerprint::of(opaque));
                    self.output.interop.uses_library_syntax = true;
                }
                _ => {}
            }
        }
        parts.extend(home.module.rust_module.as_ref().map(Fingerprint::of));
        if !parts.is_empty() {
            parts.sort_unstable_by_key(|part| part.0);
            let so_far = &mut self.output.interop.declarations;
            *so_far = Some(Fingerprint::of(&(*so_far, parts)));
        }
    }

    /// One part for each name that means something of Rust's, even by way of another module.
    fn hash_import(
        &mut self,
        home: Home<'a>,
        import: &'a ast::Import,
        parts: &mut Vec<Fingerprint>,
    ) {
        let names = match &import.names {
            ImportNames::Listed(names) => names
                .iter()
                .map(|listed| (Some(&listed.name), listed.alias.as_ref()))
                .collect(),
            ImportNames::Whole { alias } => vec![(import.segments.last(), alias.as_ref())],
        };
        let is_from_rust = matches!(import.root, ast::ImportRoot::Rust { .. });
        for (name, alias) in names {
            if is_from_rust
                || alias
                    .or(name)
                    .is_some_and(|local| self.is_foreign(home, &local.name))
            {
                parts.push(Fingerprint::of(&(
                    &import.root,
                    &import.segments,
                    name,
                    alias,
                )));
            }
        }
    }

    /// Whether the name may stand for Rust: a type alias or a module can hide it.
    fn is_foreign(&mut self, home: Home<'a>, name: &Name) -> bool {
        let symbol = self.scratch(|checker| checker.resolver.declared_symbol(home, name));
        symbol.is_some_and(|symbol| {
            symbol.is_from_rust()
                || matches!(
                    symbol,
                    Symbol::Foreign(_) | Symbol::TypeAlias(_) | Symbol::Module(_)
                )
        })
    }
}
