//! The defaults that a library of Incan 0.6 cannot publish, so that its users must give those arguments.

use incan_syntax::ast::{self, ExprKind, ImportNames, ItemKind};
use incan_syntax::{Change, Span};

use super::Callable;
use crate::ParsedModule;
use crate::checker::Checker;
use crate::resolve::{Fallback, FunctionRef, Symbol, is_public};

/// Whether it is made of literals, names, and calls of what the library declares or exports.
fn is_published(default: &ast::Expr, module: &ParsedModule) -> bool {
    let holds = |part: &ast::Expr| is_published(part, module);
    match &default.kind {
        ExprKind::Literal(_) | ExprKind::Suffixed(..) | ExprKind::Name(_) | ExprKind::Field(..) => {
            true
        }
        ExprKind::Unary(_, number) => {
            matches!(number.kind, ExprKind::Literal(_) | ExprKind::Suffixed(..))
        }
        ExprKind::List(entries) => entries
            .iter()
            .all(|entry| matches!(entry, ast::ListEntry::Item(item) if holds(item))),
        ExprKind::Dict(entries) => entries.iter().all(
            |entry| matches!(entry, ast::DictEntry::Pair(key, value) if holds(key) && holds(value)),
        ),
        ExprKind::Call(call) => {
            is_published_callee(&call.callee, module)
                && call.args.iter().all(|arg| holds(&arg.value))
        }
        _ => false,
    }
}

fn is_published_callee(callee: &ast::Expr, module: &ParsedModule) -> bool {
    let ExprKind::Name(name) = &callee.kind else {
        return true;
    };
    let declared = module.names.all(name).next();
    match declared.map(|declared| &module.item(false, declared).kind) {
        Some(item @ ItemKind::Type(decl)) => {
            is_public(item)
                || !matches!(
                    decl.kind,
                    ast::TypeDeclKind::Model | ast::TypeDeclKind::Class { .. }
                )
        }
        Some(_) => true,
        None => matches!(name.as_str(), "Some" | "Ok" | "Err"),
    }
}

impl<'a> Checker<'a> {
    /// Refuses a call of a library's function that leaves out such an argument. `given` has the positions of the others.
    pub(super) fn require_published_defaults(
        &mut self,
        callee: &Callable<'a>,
        given: &[usize],
        span: Span,
    ) {
        let Some(function) = callee
            .declaration
            .filter(|_| self.has(Change::SomeDefaultsStayInLibraries))
        else {
            return;
        };
        for (position, param) in function.ast.signature.params.iter().enumerate() {
            let is_hidden = param
                .default
                .as_ref()
                .is_some_and(|default| !is_published(default, function.home.module));
            let is_preset = callee
                .signature
                .params
                .get(position)
                .is_none_or(|param| param.fallback != Fallback::Default);
            if is_hidden
                && !is_preset
                && !given.contains(&position)
                && self.is_imported_from_library(function)
            {
                let message = format!(
                    "`{}` needs `{}`, whose default stays in its library",
                    function.name(),
                    param.name.name
                );
                self.refuse(message, "give the argument", span);
            }
        }
    }

    /// Whether this module imports the function, or its type, by name from a library.
    fn is_imported_from_library(&mut self, function: FunctionRef<'a>) -> bool {
        let module = self.home().module;
        let items = module.items(false).iter().chain(module.items(true));
        let listed = items.flat_map(|item| match &item.kind {
            ItemKind::Import(ast::Import {
                root: ast::ImportRoot::Pub,
                names: ImportNames::Listed(names),
                ..
            }) => &names[..],
            _ => &[],
        });
        listed
            .map(|one| one.alias.as_ref().unwrap_or(&one.name))
            .any(|name| match self.resolver.own_symbol(&name.name) {
                Some(Symbol::Function(imported)) => imported.id() == function.id(),
                Some(Symbol::Type(imported)) => function
                    .owner
                    .is_some_and(|owner| std::ptr::eq(owner, imported.ast)),
                _ => false,
            })
    }
}
