//! Syntax that a library defines: only the toolchain can run it, but we still track what it may reach.

use incan_syntax::{Name, Span, ast};

use crate::checker::Checker;
use crate::ir::Expr;
use crate::resolve::Symbol;
use crate::{Ty, UnsupportedKind};

impl<'a> Checker<'a> {
    /// We cannot read it, so it depends on everything that it names.
    pub(crate) fn library_syntax(&mut self, opaque: &'a ast::Opaque, span: Span) -> Expr {
        self.resolver.context.after_library_syntax = true;
        self.output.interop.uses_library_syntax = true;
        self.note_names(opaque);
        self.unsupported(
            UnsupportedKind::Foreign,
            "syntax that a library defines",
            span,
        )
    }

    pub(crate) fn note_names(&mut self, opaque: &'a ast::Opaque) {
        for name in &opaque.names {
            self.needs.effects.dynamic_methods.push(name.name.clone());
            if let Some(symbol) = self.resolver.own_symbol(&name.name) {
                self.note_symbol(&symbol);
            }
        }
    }

    pub(super) fn note_symbol(&mut self, symbol: &Symbol<'a>) {
        match symbol {
            Symbol::Function(function) => self.needs.references.push(function.id()),
            Symbol::Overloads(functions) => self
                .needs
                .references
                .extend(functions.iter().map(|function| function.id())),
            Symbol::Const(global) => self.needs.references.push(global.id()),
            Symbol::Static(global) => {
                self.needs
                    .references
                    .extend([global.id(), global.home.initializer()]);
                self.needs.effects.written_statics.push(global.id());
            }
            Symbol::Partial(partial) => {
                for callable in self.callables(symbol, partial.ast.name.span) {
                    self.needs.references.extend(callable.definitions());
                }
            }
            Symbol::Module(module) => {
                for module in self.resolver.sources_of(module) {
                    let home = crate::resolve::Home {
                        module,
                        inline: false,
                    };
                    let mut names: Vec<&Name> = module.names.names().collect();
                    names.sort_unstable();
                    for name in names {
                        match self.resolver.declared_symbol(home, name) {
                            Some(Symbol::Module(_)) | None => {}
                            Some(item) => self.note_symbol(&item),
                        }
                    }
                }
            }
            Symbol::Type(_) | Symbol::TypeAlias(_) | Symbol::Variant(..) => {
                let ty = match symbol {
                    Symbol::Variant(decl, _) => {
                        Some(self.resolver.declared_type(*decl, Vec::new()))
                    }
                    _ => self.resolver.symbol_type(symbol, Vec::new()),
                };
                self.note_type(&ty.unwrap_or(Ty::Unknown));
            }
            Symbol::BuiltinType(_) | Symbol::Foreign(_) | Symbol::Broken => {}
        }
    }

    /// Code that we cannot read may construct the type, so its defaults count too.
    fn note_type(&mut self, ty: &Ty) {
        ty.any(&mut |part| {
            if let Some(info) = self.resolver.info_of(part) {
                self.needs.references.push(info.id);
                self.needs
                    .references
                    .extend(info.fields.iter().filter_map(|field| field.default));
            }
            false
        });
    }
}
