//! The toolchain makes a fixture's teardown a function of its own. It passes on only the parameters and variables whose
//! types it can read from the setup's text, and only if those are numbers, booleans, strings or tuples of them.

use incan_syntax::ast::{self, Binding, ExprKind, StmtKind, TypeKind, Visitor};
use incan_syntax::{Name, Span};
use rustc_hash::FxHashMap;

use crate::checker::Checker;

impl Checker<'_> {
    pub(crate) fn warn_of_teardown(&mut self, fixture: &ast::Function) {
        if !self.models_generated_rust() || self.home().module.uses_rfc_spelling() {
            return;
        }
        let body = fixture.body.as_deref().unwrap_or_default();
        let Some(boundary) = body.iter().position(is_yield) else {
            return;
        };
        let mut uses = TeardownUses::default();
        for param in &fixture.signature.params {
            uses.is_passed_on
                .insert(param.name.name.clone(), is_storable(&param.ty));
        }
        for statement in &body[..boundary] {
            uses.declare(statement);
        }
        uses.block(&body[boundary + 1..]);
        for (name, span) in uses.lost {
            self.warn_not_compiled(
                format!("it does not keep `{name}` for the code after `yield`"),
                "keep only an `int`, `float`, `bool` or `str` whose type is written, as in `path: str = ...`",
                span,
            );
        }
    }
}

fn is_yield(statement: &ast::Stmt) -> bool {
    matches!(&statement.kind, StmtKind::Expr(value) if matches!(value.kind, ExprKind::Yield(_)))
}

fn is_storable(ty: &ast::TypeExpr) -> bool {
    match &ty.kind {
        TypeKind::Named(named) => {
            matches!(
                named.name.name.as_str(),
                "int" | "float" | "bool" | "str" | "None"
            )
        }
        TypeKind::Tuple(items) => items.iter().all(is_storable),
        _ => false,
    }
}

#[derive(Default)]
struct TeardownUses {
    /// For each of the setup's names that the teardown has not yet used or taken for a variable of its own.
    is_passed_on: FxHashMap<Name, bool>,
    /// The first use of each name that is not passed on.
    lost: Vec<(Name, Span)>,
}

impl TeardownUses {
    fn declare(&mut self, statement: &ast::Stmt) {
        let (names, is_typed) = match &statement.kind {
            StmtKind::Bind {
                names, ty, value, ..
            } => {
                let is_literal = matches!(value.kind, ExprKind::Literal(_));
                (
                    names,
                    names.len() == 1 && ty.as_deref().map_or(is_literal, is_storable),
                )
            }
            StmtKind::Unpack { names, .. } => (names, false),
            _ => return,
        };
        for name in names {
            *self.is_passed_on.entry(name.name.clone()).or_default() |= is_typed;
        }
    }
}

impl Visitor for TeardownUses {
    fn statement(&mut self, statement: &ast::Stmt) {
        statement.walk(self);
        if let StmtKind::Bind {
            binding: Binding::Let | Binding::Mut,
            names,
            ..
        } = &statement.kind
        {
            for name in names {
                self.is_passed_on.remove(&name.name);
            }
        }
    }

    fn expr(&mut self, expr: &ast::Expr) {
        if let ExprKind::Name(name) = &expr.kind
            && self.is_passed_on.remove(name) == Some(false)
        {
            self.lost.push((name.clone(), expr.span));
        }
        expr.walk(self);
    }
}
