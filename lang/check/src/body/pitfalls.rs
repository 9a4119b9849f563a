//! Warnings where the toolchain would compile the source to something else.
//!
//! The engine computes what the source says, so without these a pass here could hide a fault in the shipped program.

use incan_syntax::{Change, Diagnostic, Span, ast};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{BinaryOp, Expr, ExprKind, LocalId, UnaryOp};
use crate::{Literal, Ty};

/// What has been done with a local so far.
#[derive(Default)]
pub(crate) struct Usage {
    pub written: bool,
    /// Whether it is an iterator that has been used up.
    pub consumed: bool,
    /// Where it was declared from a bare number, while nothing has been assigned that ties it to `int`.
    untyped_at: Option<Span>,
    /// Reads that may tie it to `int`.
    pub typed_reads: i32,
    /// A loop multiplies it.
    grows: bool,
}

/// An expression of nothing but integer literals and one local.
#[derive(Default)]
struct Loose {
    reads: i32,
    multiplies: bool,
}

fn loose(value: &Expr, local: LocalId) -> Option<Loose> {
    match &value.kind {
        ExprKind::Literal(Literal::Int(_)) => Some(Loose::default()),
        ExprKind::Local(read) if *read == local => Some(Loose {
            reads: 1,
            multiplies: false,
        }),
        ExprKind::Binary(
            op @ (BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::ShiftLeft),
            left,
            right,
        ) => {
            let left = loose(left, local)?;
            let right = loose(right, local)?;
            let reads = left.reads + right.reads;
            Some(Loose {
                reads,
                multiplies: left.multiplies
                    || right.multiplies
                    || reads > 1
                    || (reads > 0 && multiplies(*op)),
            })
        }
        _ => None,
    }
}

fn multiplies(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Multiply | BinaryOp::ShiftLeft)
}

/// The operator, if the toolchain writes this expression as a Rust infix one. Others become calls, which keep their operands.
fn infix_arithmetic(value: &Expr) -> Option<BinaryOp> {
    let ExprKind::Binary(op, left, _) = &value.kind else {
        return None;
    };
    let infix =
        matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply) || op.is_bitwise();
    (infix && left.ty.is_number()).then_some(*op)
}

const BIND_FIRST: &str = "assign the part in parentheses to a variable first";

impl Checker<'_> {
    pub(crate) fn warn_miscompiled(&mut self, how: &str, cure: &str, span: Span) {
        if self.has(Change::NoGeneratedRust) {
            return;
        }
        let message = format!("the official toolchain miscompiles this: {how}");
        self.report(Diagnostic::warning(code::MISCOMPILED, message, span).with_note(cure));
    }

    pub(super) fn warn_of_lost_grouping(&mut self, op: ast::UnaryOp, operand: &Expr) {
        let lost = match (op, &operand.kind) {
            (ast::UnaryOp::Not, ExprKind::And(..) | ExprKind::Or(..)) => true,
            (ast::UnaryOp::Not, ExprKind::Binary(op, left, _)) => {
                op.compares() && !matches!(left.ty.thawed(), Ty::Str | Ty::Bool)
            }
            (ast::UnaryOp::Not, _) => false,
            (ast::UnaryOp::Neg, _) => {
                infix_arithmetic(operand).is_some_and(|op| op != BinaryOp::Multiply)
            }
            (ast::UnaryOp::Invert, _) => infix_arithmetic(operand).is_some(),
        };
        if lost {
            let how = format!(
                "it drops the parentheses, so `{}` applies to the first operand alone",
                op.symbol()
            );
            self.warn_miscompiled(&how, BIND_FIRST, operand.span);
        }
    }

    pub(super) fn warn_of_lost_receiver_grouping(&mut self, receiver: &Expr, construct: &str) {
        let negated = matches!(&receiver.kind, ExprKind::Unary(UnaryOp::Negate | UnaryOp::Invert, number) if number.ty.is_number());
        if negated || infix_arithmetic(receiver).is_some() {
            let how = format!(
                "it drops the parentheses, so {construct} applies to the last operand alone"
            );
            self.warn_miscompiled(&how, BIND_FIRST, receiver.span);
        }
    }

    pub(super) fn note_untyped_integer(&mut self, local: LocalId, value: &Expr, span: Span) {
        if loose(value, local).is_some() {
            self.frame().usage_of(local).untyped_at = Some(span);
        }
    }

    /// A read that accepts an integer of any width.
    pub(super) fn note_loose_use(&mut self, value: &Expr) {
        if let (ExprKind::Local(local), false) = (&value.kind, self.is_muted()) {
            self.frame().usage_of(*local).typed_reads -= 1;
        }
    }

    pub(super) fn note_loose_comparison(&mut self, left: &Expr, right: &Expr) {
        if matches!(right.kind, ExprKind::Literal(_)) {
            self.note_loose_use(left);
        }
    }

    pub(super) fn note_reassignment(&mut self, place: &Expr, op: Option<BinaryOp>, value: &Expr) {
        let ExprKind::Local(local) = place.kind else {
            return;
        };
        let frame = self.frame();
        let in_loop = !frame.loops.is_empty();
        let usage = frame.usage_of(local);
        let through_helper = matches!(op, Some(BinaryOp::FloorDivide | BinaryOp::Modulo));
        match loose(value, local).filter(|_| !through_helper) {
            Some(found) => {
                usage.typed_reads -= found.reads;
                usage.grows |= in_loop
                    && (found.multiplies || op.is_some_and(|op| multiplies(op) || found.reads > 0));
            }
            None => usage.untyped_at = None,
        }
    }

    /// Rust gives 32 bits to an integer that nothing ties to a type.
    pub(super) fn warn_of_narrow_integers(&mut self) {
        let narrow = self
            .frame()
            .usage
            .iter()
            .filter(|usage| usage.grows && usage.typed_reads <= 0)
            .filter_map(|usage| usage.untyped_at);
        for span in narrow.collect::<Vec<_>>() {
            self.warn_miscompiled(
                "it gives this variable 32 bits, so it overflows above 2147483647",
                "declare its type, as `mut n: int = ...`",
                span,
            );
        }
    }
}
