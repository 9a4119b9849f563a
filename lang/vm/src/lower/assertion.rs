//! Assertions. Each part worth showing is computed into a register of its own, where a failure finds it.

use incan_check::ir::{Assert, BinaryOp, Call, Claim, Expr, ExprKind, Pattern, Wrapper};
use incan_check::{DefId, Literal, ModuleId, Ty};
use incan_syntax::Span;

use super::builder::{Builder, Cleanup, Scope, push};
use super::call::value_of;
use crate::bytecode::{
    Assertion, Comparator, Expected, Handler, Immediate, Op, Operand, Probe, Recovery, Reg, Target,
};

/// How many parts an assertion shows.
const MAX_PARTS: usize = 16;
/// How far into its condition it looks for them.
const MAX_PART_DEPTH: usize = 12;

const TESTING: ModuleId = ModuleId::constant("std.testing");
const ASSERT: DefId = DefId::constant(TESTING, "assert");
const ASSERT_TRUE: DefId = DefId::constant(TESTING, "assert_true");
const ASSERT_FALSE: DefId = DefId::constant(TESTING, "assert_false");
const ASSERT_EQ: DefId = DefId::constant(TESTING, "assert_eq");
const ASSERT_NE: DefId = DefId::constant(TESTING, "assert_ne");
const ASSERT_IS_SOME: DefId = DefId::constant(TESTING, "assert_is_some");
const ASSERT_IS_NONE: DefId = DefId::constant(TESTING, "assert_is_none");
const ASSERT_IS_OK: DefId = DefId::constant(TESTING, "assert_is_ok");
const ASSERT_IS_ERR: DefId = DefId::constant(TESTING, "assert_is_err");

/// An assertion that is being lowered.
struct Pending<'a> {
    parts: Vec<Probe>,
    holds: Target,
    scope: Scope,
    /// Those of an assertion that this one is a part of.
    outer_probes: smallvec::SmallVec<[(&'a Expr, Reg); 4]>,
}

impl<'a> Builder<'a> {
    pub(super) fn is_probed(&self, expr: &Expr) -> bool {
        self.probes
            .iter()
            .any(|(probed, _)| std::ptr::eq(*probed, expr))
    }

    /// If `expr` is a part of an assertion, computes it into that part's register.
    #[inline]
    pub(super) fn evaluate_probe(&mut self, expr: &'a Expr) -> Option<Reg> {
        let at = self
            .probes
            .iter()
            .position(|(probed, _)| std::ptr::eq(*probed, expr))?;
        let (_, reg) = self.probes.swap_remove(at);
        self.value_into(expr, reg);
        Some(reg)
    }

    pub(super) fn assert(&mut self, assert: &'a Assert, span: Span) {
        match &assert.claim {
            Claim::True(condition) => {
                self.assert_truth(condition, true, assert.message.as_ref(), span)
            }
            Claim::Raises { action, kind } => {
                self.assert_raises(action, kind, assert.message.as_ref(), span)
            }
        }
    }

    /// The toolchain expands these in place, so their messages too are evaluated only on failure. Gives whether
    /// `function` is one of them.
    pub(super) fn testing_helper(
        &mut self,
        function: DefId,
        args: &'a [Option<Expr>],
        dst: Option<Reg>,
        span: Span,
    ) -> bool {
        match (function, args) {
            (ASSERT | ASSERT_TRUE | ASSERT_FALSE, [Some(condition), message, ..]) => {
                self.assert_truth(condition, function != ASSERT_FALSE, message.as_ref(), span);
            }
            (ASSERT_EQ | ASSERT_NE, [Some(left), Some(right), message, ..]) => {
                let op = if function == ASSERT_EQ {
                    BinaryOp::Equal
                } else {
                    BinaryOp::NotEqual
                };
                let test = Comparator::equal(function == ASSERT_EQ);
                self.assert_comparison(op, test, [left, right], message.as_ref(), span);
            }
            (
                ASSERT_IS_SOME | ASSERT_IS_NONE | ASSERT_IS_OK | ASSERT_IS_ERR,
                [Some(subject), message, ..],
            ) => {
                let wrapper = match function {
                    ASSERT_IS_SOME => Some(Wrapper::Some),
                    ASSERT_IS_OK => Some(Wrapper::Ok),
                    ASSERT_IS_ERR => Some(Wrapper::Err),
                    _ => None,
                };
                self.with_result(dst, span, |this, dst| {
                    this.assert_variant(subject, wrapper, message.as_ref(), dst, span)
                });
                return true;
            }
            _ => return false,
        }
        self.unit(dst, span);
        true
    }

    fn assert_truth(
        &mut self,
        condition: &'a Expr,
        wanted: bool,
        message: Option<&'a Expr>,
        span: Span,
    ) {
        let expected = match &condition.kind {
            _ if !wanted => Expected::True,
            ExprKind::Binary(op, left, right) => match Comparator::new(*op, true) {
                Some(test) => {
                    return self.assert_comparison(*op, test, [left, right], message, span);
                }
                None => Expected::True,
            },
            ExprKind::Matches(_, pattern) => match **pattern {
                Pattern::Wrapped(wrapper, _) => expecting(Some(wrapper)),
                Pattern::Literal(Literal::None | Literal::Unit) => Expected::None,
                _ => Expected::True,
            },
            _ => Expected::True,
        };
        let mut pending = self.begin_assertion();
        self.probe_inside(condition, &mut pending, Reach::START);
        // The condition's bindings outlast the assertion, and its parts do not.
        let parts_end = self.open_scope();
        self.branch(condition, wanted, pending.holds);
        self.keeping_open(parts_end, |this| {
            this.end_assertion(pending, expected, message, span)
        });
    }

    fn assert_comparison(
        &mut self,
        op: BinaryOp,
        test: Comparator,
        sides: [&'a Expr; 2],
        message: Option<&'a Expr>,
        span: Span,
    ) {
        let mut pending = self.begin_assertion();
        sides
            .iter()
            .for_each(|side| self.probe(side, &mut pending, Reach::START));
        sides
            .iter()
            .for_each(|side| self.probe_inside(side, &mut pending, Reach::START));
        self.compare(test, sides[0], sides[1], pending.holds, span);
        self.end_assertion(pending, Expected::Comparison(op), message, span);
    }

    fn assert_variant(
        &mut self,
        subject: &'a Expr,
        wrapper: Option<Wrapper>,
        message: Option<&'a Expr>,
        dst: Reg,
        span: Span,
    ) {
        let mut pending = self.begin_assertion();
        self.probe(subject, &mut pending, Reach::START);
        let src = self.operand(subject);
        let otherwise = self.label();
        if let Some(wrapper) = wrapper {
            self.emit(
                Op::Unwrap {
                    wrapper,
                    dst,
                    src,
                    otherwise,
                },
                span,
            );
        } else {
            self.emit(
                Op::JumpIfNone {
                    when: false,
                    src,
                    to: otherwise,
                },
                span,
            );
            self.unit(Some(dst), span);
        }
        self.emit(Op::Jump { to: pending.holds }, span);
        self.place_label(otherwise);
        self.end_assertion(pending, expecting(wrapper), message, span);
    }

    fn begin_assertion(&mut self) -> Pending<'a> {
        let outer_probes = std::mem::take(&mut self.probes);
        Pending {
            parts: Vec::new(),
            holds: self.label(),
            scope: self.open_scope(),
            outer_probes,
        }
    }

    /// Emits the failure, which the test has just fallen into, and then what follows a success.
    fn end_assertion(
        &mut self,
        pending: Pending<'a>,
        expected: Expected,
        message: Option<&'a Expr>,
        span: Span,
    ) {
        let Pending {
            mut parts,
            holds,
            scope,
            outer_probes,
        } = pending;
        let unevaluated = std::mem::replace(&mut self.probes, outer_probes);
        parts.retain(|part| unevaluated.iter().all(|(_, reg)| *reg != part.reg));
        let message = self.message(message, span);
        let assertion = push(&mut self.tables.assertions, Assertion { expected, parts });
        self.emit(Op::Fail { assertion, message }, span);
        self.place_label(holds);
        self.close_scope(scope, span);
    }

    fn message(&mut self, message: Option<&'a Expr>, span: Span) -> Operand {
        let reg = self.temp();
        match message {
            Some(message) => self.value_into(message, reg),
            None => self.immediate(reg, Immediate::Unit, span),
        }
        reg.owned()
    }

    fn probe(&mut self, expr: &'a Expr, pending: &mut Pending<'a>, reach: Reach) {
        let reg = match expr.kind {
            ExprKind::Local(local) if !self.is_boxed(local) && !reach.may_be_skipped => {
                self.use_local(local)
            }
            _ => {
                let reg = self.temp();
                self.probes.push((expr, reg));
                if reach.may_be_skipped {
                    self.immediate(reg, Immediate::Absent, expr.span);
                }
                if !matches!(expr.ty, Ty::Int(_) | Ty::Float(_) | Ty::Bool) {
                    self.on_leaving(Cleanup::Clear(reg));
                }
                reg
            }
        };
        pending.parts.push(Probe {
            span: expr.span,
            reg,
            is_literal: !is_worth_showing(expr),
        });
    }

    fn probe_inside(&mut self, expr: &'a Expr, pending: &mut Pending<'a>, reach: Reach) {
        let mut visit = |this: &mut Self, part: &'a Expr, may_be_skipped: bool| {
            if pending.parts.len() < MAX_PARTS && reach.depth < MAX_PART_DEPTH {
                let reach = Reach {
                    depth: reach.depth + 1,
                    may_be_skipped: reach.may_be_skipped || may_be_skipped,
                };
                // A desugaring gives its pieces the span of the whole.
                if is_worth_showing(part) && part.span != expr.span {
                    this.probe(part, pending, reach);
                }
                this.probe_inside(part, pending, reach);
            }
        };
        let inspected = if let ExprKind::Await(inner) = &expr.kind {
            inner
        } else {
            expr
        };
        match &inspected.kind {
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                visit(self, left, false);
                visit(self, right, true);
            }
            ExprKind::Binary(_, left, right) | ExprKind::Index(left, right) => {
                visit(self, left, false);
                visit(self, right, false);
            }
            ExprKind::Unary(_, inner)
            | ExprKind::Convert(_, inner)
            | ExprKind::Wrap(_, inner)
            | ExprKind::Copy(inner)
            | ExprKind::Payload(inner)
            | ExprKind::Matches(inner, _) => visit(self, inner, false),
            ExprKind::Tuple(items) | ExprKind::List(items) => {
                items.iter().for_each(|item| visit(self, item, false))
            }
            ExprKind::Call(call) => match &**call {
                // The message of a nested assertion is not evaluated.
                Call::Bound { function, .. } if function.module == TESTING => {}
                Call::Bound { args, .. } => args
                    .iter()
                    .flatten()
                    .for_each(|arg| visit(self, arg, false)),
                Call::Value { args, .. } => args
                    .iter()
                    .for_each(|arg| visit(self, value_of(arg), false)),
                Call::Method { receiver, args, .. } => {
                    visit(self, receiver, false);
                    args.iter()
                        .for_each(|arg| visit(self, value_of(arg), false));
                }
            },
            _ => {}
        }
    }

    fn assert_raises(
        &mut self,
        action: &'a Expr,
        kind: &str,
        message: Option<&'a Expr>,
        span: Span,
    ) {
        let caught = self.temp();
        let holds = self.label();
        let name = self.name(kind);
        let start = self.position();
        self.effect(action);
        let covers = start..self.position();
        self.immediate(caught, Immediate::None, span);
        self.tables.handlers.push(Handler {
            covers,
            action: Recovery::Catch {
                message: caught,
                resume: self.position(),
            },
        });
        self.emit(
            Op::JumpIfRaised {
                caught,
                name,
                to: holds,
            },
            span,
        );
        let message = self.message(message, span);
        self.emit(
            Op::FailRaises {
                caught,
                name,
                message,
            },
            span,
        );
        self.place_label(holds);
    }
}

/// Where in a condition a part is.
#[derive(Clone, Copy)]
struct Reach {
    depth: usize,
    /// It is behind an `and` or an `or`.
    may_be_skipped: bool,
}

impl Reach {
    const START: Self = Self {
        depth: 0,
        may_be_skipped: false,
    };
}

fn expecting(wrapper: Option<Wrapper>) -> Expected {
    match wrapper {
        Some(Wrapper::Some) => Expected::Some,
        Some(Wrapper::Ok) => Expected::Ok,
        Some(Wrapper::Err) => Expected::Err,
        None => Expected::None,
    }
}

/// Whether its value says something that its source does not.
fn is_worth_showing(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Local(_)
        | ExprKind::Static(_)
        | ExprKind::Const(_)
        | ExprKind::Field(..)
        | ExprKind::Member(..)
        | ExprKind::Index(..)
        | ExprKind::Slice(_)
        | ExprKind::Format(_)
        | ExprKind::Call(_)
        | ExprKind::Try(_)
        | ExprKind::Await(_)
        | ExprKind::Block(_) => !matches!(
            expr.ty,
            Ty::Function(_) | Ty::Type(_) | Ty::Future(_) | Ty::Iterator(_)
        ),
        ExprKind::Binary(..) => expr.ty != Ty::Bool,
        ExprKind::Copy(inner) | ExprKind::Payload(inner) | ExprKind::Convert(_, inner) => {
            is_worth_showing(inner)
        }
        _ => false,
    }
}
