//! What the value of a const may be.

use incan_syntax::Change;
use incan_syntax::ast::{self, ExprKind};

use crate::checker::Checker;
use crate::resolve::Symbol;
use crate::{Ty, written};

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_const(&mut self, global: &'a ast::Global) {
        match global.name.as_str() {
            "__derives__" => return self.refuse_in_derives(global),
            // The runner reads these, and has its own rules for them.
            "TEST_MARKS" | "TEST_MARKERS" => return,
            _ => {}
        }
        let is_empty = match &global.value.kind {
            ExprKind::List(entries) => entries.is_empty(),
            ExprKind::Dict(entries) => entries.is_empty(),
            ExprKind::Literal(ast::Literal::None) => true,
            _ => false,
        };
        if is_empty && global.ty.is_none() {
            let message = format!("nothing gives the const `{}` a type", global.name.name);
            self.refuse_declaration(
                message,
                "write its type, as in `const NAMES: FrozenList[str] = []`",
                global.value.span,
            );
        }
    }

    /// Applies the rules for the value of a const that runs no code, just after it is checked.
    pub(crate) fn refuse_in_const_value(&mut self, value: &'a ast::Expr) {
        let mut first = None;
        written::for_each_descendant(value, &mut |part| {
            if first.is_none() {
                first = self
                    .refused_in_const(part)
                    .map(|construct| (construct, part.span));
            }
        });
        if let Some((construct, span)) = first {
            self.refuse_declaration(
                format!("a const cannot hold {construct}"),
                "write the value out, or return it from a function",
                span,
            );
        }
    }

    /// The name of the construct, if the toolchain cannot compute it while it compiles.
    fn refused_in_const(&self, part: &ast::Expr) -> Option<&'static str> {
        let is_spread = match &part.kind {
            ExprKind::List(entries) => entries
                .iter()
                .any(|entry| matches!(entry, ast::ListEntry::Spread(_))),
            ExprKind::Dict(entries) => entries
                .iter()
                .any(|entry| matches!(entry, ast::DictEntry::Spread(_))),
            _ => false,
        };
        Some(match &part.kind {
            _ if is_spread => "a spread",
            _ if self.has(Change::MendedChecker) => return None,
            ExprKind::Tuple(_) => return None,
            _ if part.parenthesized => "parentheses",
            ExprKind::Field(..) => "a name with a dot",
            ExprKind::Index(base, _)
                if !matches!(self.expr_types.of(base).thawed(), Ty::Str | Ty::Unknown) =>
            {
                "an index into anything but a string"
            }
            ExprKind::Call(_)
                if matches!(self.expr_types.of(part), Ty::Option(_) | Ty::Result(..)) =>
            {
                "`Some`, `Ok` or `Err`"
            }
            _ => return None,
        })
    }

    fn refuse_in_derives(&mut self, listing: &'a ast::Global) {
        let ExprKind::List(entries) = &listing.value.kind else {
            return;
        };
        for entry in entries {
            let ast::ListEntry::Item(ast::Expr {
                kind: ExprKind::Name(name),
                span,
                ..
            }) = entry
            else {
                continue;
            };
            let is_trait = match self.resolver.symbol(name) {
                Some(Symbol::Type(decl)) => matches!(decl.ast.kind, ast::TypeDeclKind::Trait),
                Some(Symbol::Foreign(_) | Symbol::Broken | Symbol::BuiltinType(_)) => true,
                _ => false,
            };
            if !is_trait {
                self.refuse_declaration(
                    format!("`{name}` is not a trait"),
                    "`__derives__` lists the traits that the module derives",
                    *span,
                );
            }
        }
    }
}
