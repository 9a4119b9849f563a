//! Blocks, and which checker each kind of statement goes to.

use incan_syntax::ast::{self, AssertKind, StmtKind};
use incan_syntax::{Name, Span};

use super::{CallSite, NO_HINT};
use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Assert, Claim, Expr, ExprKind, FunctionKind, UnaryOp};
use crate::resolve::{FunctionRef, PANIC_KINDS};

impl<'a> Checker<'a> {
    /// With a hint, a last statement that is an expression gives the block's value.
    pub(crate) fn block(
        &mut self,
        statements: &'a [ast::Stmt],
        hint: Option<&Ty>,
        span: Span,
    ) -> Expr {
        let moved_before = self.frame().moved.len();
        let block = self.in_scope(|checker| checker.statements(statements, hint, span));
        self.forget_moves_since(moved_before);
        block
    }

    /// A block in the current scope.
    pub(crate) fn statements(
        &mut self,
        statements: &'a [ast::Stmt],
        hint: Option<&Ty>,
        span: Span,
    ) -> Expr {
        let mut items = Vec::with_capacity(statements.len() + 1);
        for (at, statement) in statements.iter().enumerate() {
            self.statement(
                statement,
                hint.filter(|_| at + 1 == statements.len()),
                &mut items,
            );
        }
        let diverges = items.iter().any(|item| item.ty == Ty::Never);
        if hint.is_none()
            && items
                .last()
                .is_some_and(|last| !matches!(last.ty, Ty::Unit | Ty::Never))
        {
            items.push(Expr::unit(span));
        }
        let block = Expr::block(items, span);
        if diverges {
            Expr {
                ty: Ty::Never,
                ..block
            }
        } else {
            block
        }
    }

    /// One statement can become several, which declare their names in the same block.
    fn statement(&mut self, statement: &'a ast::Stmt, hint: Option<&Ty>, items: &mut Vec<Expr>) {
        if let Some((alias, name)) = self.assigned_alias(statement) {
            return self.assign_alias(alias, name, statement, items);
        }
        let span = statement.span;
        let item = match &statement.kind {
            StmtKind::Expr(written) => {
                let value = self.expr(written, hint.unwrap_or(NO_HINT));
                if !matches!(hint, Some(Ty::Future(_))) {
                    self.warn_unless_awaited(written, &value);
                }
                self.adapt(value, hint.unwrap_or(NO_HINT))
            }
            StmtKind::Bind {
                binding,
                names,
                ty,
                value,
            } => {
                return self.bind_names(*binding, names, ty.as_deref(), value, items);
            }
            StmtKind::Unpack {
                binding,
                names,
                value,
            } => return self.unpack(*binding, names, value, span, items),
            StmtKind::Assign { target, value } => {
                self.assign(target, super::Operand::Written(value), span)
            }
            StmtKind::AssignTuple { targets, value } => {
                return self.assign_each(targets, value, span, items);
            }
            StmtKind::Compound { target, op, value } => self.compound(target, *op, value, span),
            StmtKind::If {
                branches,
                else_body,
            } => self.if_chain(branches, else_body.as_deref(), hint, span),
            StmtKind::While(branch) => self.while_loop(branch, span),
            StmtKind::For {
                pattern,
                iterable,
                body,
            } => self.for_loop(pattern, iterable, body, span),
            StmtKind::Loop(body) => self.loop_expr(body, None, span),
            StmtKind::Unsafe(body) => {
                for inner in body {
                    self.statement(inner, None, items);
                }
                return;
            }
            StmtKind::Return(value) => self.return_statement(value.as_ref(), span),
            StmtKind::Break(value) => self.break_statement(value.as_ref(), span),
            StmtKind::Continue => {
                if self.frame().loops.is_empty() {
                    self.error(code::CONTROL_FLOW, "`continue` is outside a loop", span);
                }
                Expr::new(ExprKind::Continue, Ty::Never, span)
            }
            StmtKind::Pass => Expr::unit(span),
            StmtKind::Assert { kind, message } => self.assertion(kind, message.as_deref(), span),
            StmtKind::Opaque(opaque) => self.library_syntax(opaque, span),
        };
        items.push(item);
    }

    fn return_statement(&mut self, written: Option<&'a ast::Expr>, span: Span) -> Expr {
        let frame = self.frame();
        let yields = !matches!(frame.kind, FunctionKind::Plain | FunctionKind::Async);
        let wanted = if yields {
            Ty::Unit
        } else {
            frame.result.clone().unwrap_or(Ty::Unknown)
        };
        let value = match written {
            Some(written) => self.expect(written, &wanted),
            None => self.coerce(Expr::unit(span), &wanted),
        };
        self.warn_of_capturing_closure(&value, &wanted);
        self.require_returnable(&value, &wanted);
        Expr::new(ExprKind::Return(Box::new(value)), Ty::Never, span)
    }

    fn assertion(
        &mut self,
        kind: &'a AssertKind,
        message: Option<&'a ast::Expr>,
        span: Span,
    ) -> Expr {
        let message = message.map(|message| self.expect(message, &Ty::Str));
        let claim = match kind {
            // The toolchain compiles `assert not (...)` correctly, so it needs no warning.
            AssertKind::Condition(ast::Expr {
                kind: ast::ExprKind::Unary(ast::UnaryOp::Not, inner),
                span,
                ..
            }) => {
                let inner = Box::new(self.expect(inner, &Ty::Bool));
                Claim::True(Expr::new(
                    ExprKind::Unary(UnaryOp::Not, inner),
                    Ty::Bool,
                    *span,
                ))
            }
            AssertKind::Condition(condition) => Claim::True(self.expect(condition, &Ty::Bool)),
            AssertKind::Is(subject, pattern) => {
                let subject = self.expr(subject, NO_HINT);
                let whole = subject.span.to(pattern.span);
                let pattern = self.pattern(pattern, &subject.ty);
                Claim::True(Expr::new(
                    ExprKind::Matches(Box::new(subject), Box::new(pattern)),
                    Ty::Bool,
                    whole,
                ))
            }
            AssertKind::Raises(action, kind) => Claim::Raises {
                action: self.expr(action, NO_HINT),
                kind: self.panic_kind(Some(kind), kind.span),
            },
        };
        let never = matches!(
            &claim,
            Claim::True(Expr {
                kind: ExprKind::Literal(crate::Literal::Bool(false)),
                ..
            })
        );
        Expr::new(
            ExprKind::Assert(Box::new(Assert { claim, message })),
            if never { Ty::Never } else { Ty::Unit },
            span,
        )
    }

    fn panic_kind(&mut self, written: Option<&ast::TypeExpr>, span: Span) -> Name {
        match written.map(|written| &written.kind) {
            Some(ast::TypeKind::Named(named)) if PANIC_KINDS.contains(&named.name.as_str()) => {
                named.name.name.clone()
            }
            _ => {
                self.error(
                    code::UNKNOWN_NAME,
                    format!("name what is raised: one of {}", PANIC_KINDS.join(", ")),
                    span,
                );
                Name::default()
            }
        }
    }

    /// `assert_raises[E](block, message)`, whose type argument is a kind of panic rather than a type.
    pub(crate) fn assert_raises(&mut self, function: FunctionRef<'a>, site: CallSite<'a>) -> Expr {
        let span = site.span;
        let kind = self.panic_kind(site.type_args.first(), site.span);
        let positions = match site.match_to(&self.resolver.signature(function)) {
            Ok(positions) => positions,
            Err(refusal) => {
                self.report(refusal);
                return self.refused(site);
            }
        };
        let mut action = Expr::broken(span);
        let mut message = None;
        for (arg, at) in site.args.into_iter().zip(positions) {
            let value = self.operand(arg.value, NO_HINT);
            if at == 0 {
                self.require_plain_function(&value, function.name());
                let site = CallSite::of_values(Vec::new(), value.span);
                action = self.call_value(value, site);
            } else {
                message = Some(self.coerce(value, &Ty::Str));
            }
        }
        Expr::statement(
            ExprKind::Assert(Box::new(Assert {
                claim: Claim::Raises { action, kind },
                message,
            })),
            span,
        )
    }
}
