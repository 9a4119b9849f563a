//! Statements, branches, and the expressions that leave a function or wait.

use incan_check::ir::{Arm, BinaryOp, Expr, ExprKind, Pattern, RaceArm, UnaryOp};
use incan_check::{Literal, Ty};
use incan_syntax::Span;

use super::builder::{Builder, Cleanup};
use super::sites::{Fork, Site};
use crate::bytecode::{Comparator, Immediate, Op, Reg, Target};

impl<'a> Builder<'a> {
    /// Computes `expr` into `dst`, or only for its effects.
    pub(super) fn value_or_effect(&mut self, expr: &'a Expr, dst: Option<Reg>) {
        match dst {
            Some(dst) => self.value_into(expr, dst),
            None => self.effect(expr),
        }
    }

    pub(super) fn effect(&mut self, expr: &'a Expr) {
        self.nested(|this| this.control(expr, None));
    }

    /// Lowers what `compute` does not, and anything whose value is not wanted.
    pub(super) fn control(&mut self, expr: &'a Expr, dst: Option<Reg>) {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Block(items) => return self.block(items, dst, span),
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                return self.if_else(condition, then, otherwise.as_deref(), dst, span);
            }
            ExprKind::Match(subject, arms) => return self.match_arms(subject, arms, dst, span),
            ExprKind::Loop(body) => return self.endless_loop(body, dst, span),
            ExprKind::Call(call) => return self.call(call, dst, false, span),
            ExprKind::Race(arms) => return self.race(arms, dst, span),
            ExprKind::Try(value) => {
                return self.with_result(dst, span, |this, dst| this.propagate(value, dst, span));
            }
            ExprKind::Await(value) => return self.await_value(value, dst, span),
            ExprKind::Break(value) => return self.break_loop(value.as_deref(), span),
            ExprKind::Continue => return self.continue_loop(span),
            ExprKind::Return(value) => {
                let src = self.operand(value).reg();
                return self.leave_function(src, span);
            }

            ExprKind::Let(pattern, value) => self.bind(pattern, value),
            ExprKind::Assign { place, value } => self.assign(place, value, span),
            ExprKind::Update { place, op, value } => self.update(place, *op, value, span),
            ExprKind::While { condition, body } => self.while_loop(condition, body, span),
            ExprKind::For(each) => self.for_loop(each, span),
            ExprKind::Assert(assert) => self.assert(assert, span),
            ExprKind::Initialize(def) => {
                let initializer = self.link(*def);
                self.emit(Op::Initialize { initializer }, span);
            }
            ExprKind::Literal(_) | ExprKind::Local(_) => {}
            _ => self.with_result(None, span, |this, scratch| this.value_into(expr, scratch)),
        }
        self.unit(dst, span);
    }

    pub(super) fn unit(&mut self, dst: Option<Reg>, span: Span) {
        if let Some(dst) = dst {
            self.immediate(dst, Immediate::Unit, span);
        }
    }

    /// Finds a register for a result, and drops the result at once if it is not wanted.
    pub(super) fn with_result(
        &mut self,
        dst: Option<Reg>,
        span: Span,
        compute: impl FnOnce(&mut Self, Reg),
    ) {
        let reg = dst.unwrap_or_else(|| self.temp());
        compute(self, reg);
        if dst.is_none() {
            self.emit(Op::Clear { reg }, span);
        }
    }

    fn block(&mut self, items: &'a [Expr], dst: Option<Reg>, span: Span) {
        let Some((last, leading)) = items.split_last() else {
            return self.unit(dst, span);
        };
        let scope = self.open_scope();
        for item in leading {
            self.site(Site::Start(item.span));
            self.effect(item);
        }
        self.site(Site::Start(last.span));
        self.value_or_effect(last, dst);
        self.settle_site();
        self.close_scope(scope, span);
    }

    /// Jumps if the truth of `condition` is `when`. What it binds belongs to the innermost scope.
    pub(super) fn branch(&mut self, condition: &'a Expr, when: bool, to: Target) {
        self.nested(|this| this.test(condition, when, to));
    }

    fn test(&mut self, condition: &'a Expr, when: bool, to: Target) {
        let span = condition.span;
        match &condition.kind {
            _ if self.is_probed(condition) => {}
            ExprKind::Literal(Literal::Bool(flag)) if *flag == when => {
                return self.emit(Op::Jump { to }, span);
            }
            ExprKind::Literal(Literal::Bool(_)) => return,
            ExprKind::Unary(UnaryOp::Not, inner) => return self.branch(inner, !when, to),
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let decisive = matches!(condition.kind, ExprKind::Or(..));
                let end = self.label();
                self.branch(left, decisive, if when == decisive { to } else { end });
                self.branch(right, when, to);
                return self.place_label(end);
            }
            ExprKind::Matches(subject, pattern) => return self.matches(subject, pattern, when, to),
            ExprKind::Binary(op @ (BinaryOp::In | BinaryOp::NotIn), item, container) => {
                let item = self.operand(item);
                let container = self.operand(container);
                return self.emit(
                    Op::JumpIfIn {
                        when: when == (*op == BinaryOp::In),
                        item,
                        container,
                        to,
                    },
                    span,
                );
            }
            ExprKind::Binary(op, left, right) => {
                if let Some(test) = Comparator::new(*op, when) {
                    return self.compare(test, left, right, to, span);
                }
            }
            _ => {}
        }
        let src = self.operand(condition);
        self.emit(Op::JumpIf { when, src, to }, span);
    }

    pub(super) fn compare(
        &mut self,
        test: Comparator,
        left: &'a Expr,
        right: &'a Expr,
        to: Target,
        span: Span,
    ) {
        let a = self.operand(left);
        let is_equality = matches!(test.op, BinaryOp::Equal | BinaryOp::NotEqual);
        let when = test.when == (test.op == BinaryOp::Equal);
        let op = match &right.kind {
            _ if self.is_probed(right) => Op::Compare {
                test,
                a,
                b: self.operand(right),
                to,
            },
            ExprKind::Literal(Literal::Int(b)) if let Ok(b) = i32::try_from(*b) => {
                Op::CompareInt { test, a, b, to }
            }
            ExprKind::Literal(Literal::None) if is_equality => Op::JumpIfNone { when, src: a, to },
            ExprKind::Literal(Literal::Str(text))
                if is_equality && *left.ty.thawed() == Ty::Str =>
            {
                Op::JumpIfText {
                    when,
                    src: a,
                    text: self.name(text),
                    to,
                }
            }
            _ => Op::Compare {
                test,
                a,
                b: self.operand(right),
                to,
            },
        };
        self.emit(op, span);
    }

    fn matches(&mut self, subject: &'a Expr, pattern: &Pattern, when: bool, to: Target) {
        let src = self.operand(subject);
        if matches!(pattern, Pattern::Literal(Literal::None | Literal::Unit)) {
            return self.emit(Op::JumpIfNone { when, src, to }, subject.span);
        }
        let otherwise = if when { self.label() } else { to };
        self.pattern(pattern, src, otherwise, subject.span);
        if when {
            self.emit(Op::Jump { to }, subject.span);
            self.place_label(otherwise);
        }
    }

    fn if_else(
        &mut self,
        condition: &'a Expr,
        then: &'a Expr,
        otherwise: Option<&'a Expr>,
        dst: Option<Reg>,
        whole: Span,
    ) {
        let span = condition.span;
        let fork = Fork {
            whole,
            tested: span,
        };
        let scope = self.open_scope();
        let unmet = self.label();
        let end = self.label();
        self.site(Site::Start(span));
        self.branch(condition, false, unmet);
        self.site(Site::Way(fork, 0));
        self.value_or_effect(then, dst.filter(|_| otherwise.is_some()));
        self.close_scope(scope, span);
        if otherwise.is_some() || self.is_marking() {
            self.emit(Op::Jump { to: end }, span);
        }
        self.place_label(unmet);
        self.site(Site::Way(fork, 1));
        if let Some(otherwise) = otherwise {
            self.value_or_effect(otherwise, dst);
        }
        self.place_label(end);
        self.unit(dst.filter(|_| otherwise.is_none()), span);
    }

    fn match_arms(&mut self, subject: &'a Expr, arms: &'a [Arm], dst: Option<Reg>, span: Span) {
        let outer = self.open_scope();
        let end = self.label();
        let src = self.operand(subject);
        if src.is_owned() {
            self.on_leaving(Cleanup::Clear(src.reg()));
        }
        let fork = Fork {
            whole: span,
            tested: subject.span,
        };
        for (way, arm) in (0..).zip(arms) {
            let scope = self.open_scope();
            let next_arm = self.label();
            let mark = self.mark();
            self.pattern(&arm.pattern, src.borrowed(), next_arm, subject.span);
            self.free(mark);
            if let Some(guard) = &arm.guard {
                self.branch(guard, false, next_arm);
            }
            self.site(Site::Way(fork, way));
            self.site(Site::Start(arm.body.span));
            self.value_or_effect(&arm.body, dst);
            self.close_scope(scope, span);
            self.emit(Op::Jump { to: end }, span);
            self.place_label(next_arm);
        }
        self.emit(Op::NoMatch { subject: src.reg() }, subject.span);
        self.place_label(end);
        self.close_scope(outer, span);
    }

    fn leave_function(&mut self, src: Reg, span: Span) {
        self.restore_all(span);
        self.emit_return(src, span);
    }

    fn propagate(&mut self, value: &'a Expr, dst: Reg, span: Span) {
        let src = self.operand(value);
        let to = self.label();
        self.emit(Op::Try { dst, src, to }, span);
        self.leave_function(src.reg(), span);
        self.place_label(to);
    }

    fn await_value(&mut self, value: &'a Expr, dst: Option<Reg>, span: Span) {
        if let ExprKind::Call(call) = &value.kind {
            return self.call(call, dst, true, value.span);
        }
        self.with_result(dst, span, |this, dst| {
            this.build(dst, span, |this, reg| {
                this.value_into(value, reg);
                this.emit(Op::Await { reg }, span);
            });
        });
    }

    fn race(&mut self, arms: &'a [RaceArm], dst: Option<Reg>, span: Span) {
        let outcome = self.temp();
        let winner = self.temp();
        let end = self.label();
        let first = self.run_of(arms.iter().map(|arm| &arm.future));
        self.emit(
            Op::Race {
                dst: outcome,
                first,
                count: arms.len() as u16,
            },
            span,
        );
        self.emit(Op::Await { reg: outcome }, span);
        self.emit(
            Op::Field {
                dst: winner,
                src: outcome.borrowed(),
                index: 0,
            },
            span,
        );
        for (at, arm) in arms.iter().enumerate() {
            let scope = self.open_scope();
            let to = self.label();
            self.emit(
                Op::CompareInt {
                    test: Comparator::equal(false),
                    a: winner.borrowed(),
                    b: at as i32,
                    to,
                },
                span,
            );
            self.emit(
                Op::Field {
                    dst: self.register_of(arm.binding),
                    src: outcome.owned(),
                    index: 1,
                },
                span,
            );
            self.declare(arm.binding, span);
            self.value_or_effect(&arm.body, dst);
            self.close_scope(scope, span);
            self.emit(Op::Jump { to: end }, span);
            self.place_label(to);
        }
        self.place_label(end);
    }
}
