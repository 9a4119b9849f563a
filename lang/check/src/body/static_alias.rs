//! `mut x = some_static`, of a number, bool or string: `x` reads the static until it is assigned, in whatever block.

use incan_syntax::Span;
use incan_syntax::ast::{self, Binding, StmtKind};

use super::Role;
use super::variable::{Detachable, Storage, Variable};
use crate::checker::Checker;
use crate::ir::{Expr, ExprKind, Pattern};
use crate::{DefId, Literal, Ty};

fn flag(value: bool, span: Span) -> Expr {
    Expr::new(ExprKind::Literal(Literal::Bool(value)), Ty::Bool, span)
}

impl<'a> Checker<'a> {
    /// Declares the alias. `value` reads the static `source`.
    pub(super) fn declare_detachable(
        &mut self,
        name: &ast::Ident,
        source: DefId,
        value: Expr,
        span: Span,
    ) -> Expr {
        let ty = value.ty.clone();
        let own = self.temporary(&name.name, ty.clone());
        let detached = self.temporary("<detached>", Ty::Bool);
        let storage = Storage::Detachable(Detachable {
            source,
            own,
            detached,
        });
        self.frames.bring_into_scope(Variable {
            name: name.name.clone(),
            ty: ty.clone(),
            role: Role::Mutable,
            storage,
        });
        let both = Expr::new(
            ExprKind::Tuple(vec![value, flag(false, span)]),
            Ty::Tuple([ty, Ty::Bool].into()),
            span,
        );
        Expr::binding(
            Pattern::Tuple(vec![Pattern::Bind(own), Pattern::Bind(detached)]),
            both,
            span,
        )
    }

    /// The alias's value. `frame` is the one that declared it.
    pub(super) fn read_detachable(
        &mut self,
        alias: Detachable,
        frame: usize,
        ty: Ty,
        span: Span,
    ) -> Expr {
        let [own, detached] = [alias.own, alias.detached].map(|local| {
            let captured = self.frames.capture(frame, local);
            self.frames.local(captured, span)
        });
        let source = self.read_static(alias.source, ty.clone(), span);
        Expr::branch(detached, own, Some(source), ty, span)
    }

    /// The alias that a statement assigns, with its name.
    pub(super) fn assigned_alias(&self, statement: &'a ast::Stmt) -> Option<(Detachable, &'a str)> {
        let name = match &statement.kind {
            StmtKind::Bind {
                binding: Binding::Plain,
                names,
                ..
            } if names.len() == 1 => &names[0].name,
            StmtKind::Compound { target, .. } => match &target.kind {
                ast::ExprKind::Name(name) => name,
                _ => return None,
            },
            _ => return None,
        };
        match self
            .frames
            .variable(self.frames.find_variable(name)?)
            .storage
        {
            Storage::Detachable(alias) if self.frames.depth() == 1 => Some((alias, name)),
            _ => None,
        }
    }

    /// Checks a statement that assigns an alias. Its value still reads the static; what follows does not.
    pub(super) fn assign_alias(
        &mut self,
        alias: Detachable,
        name: &str,
        statement: &'a ast::Stmt,
        items: &mut Vec<Expr>,
    ) {
        let span = statement.span;
        let own = self.frames.local(alias.own, span);
        let value = match &statement.kind {
            StmtKind::Compound { target, op, value } => {
                let result = self.binary(*op, target, value, &own.ty, span);
                self.coerce(result, &own.ty)
            }
            StmtKind::Bind { value, .. } => self.expect(value, &own.ty),
            _ => return,
        };
        if matches!(value.kind, ExprKind::Static(_)) {
            self.note_unsupported(
                crate::UnsupportedKind::Construct,
                &format!("making `{name}` an alias of another static"),
                span,
            );
        }
        let detached = self.frames.local(alias.detached, span);
        for place in [&own, &detached] {
            self.note_write(place);
        }
        items.push(Expr::assign(own, value, span));
        items.push(Expr::assign(detached, flag(true, span), span));
    }
}
