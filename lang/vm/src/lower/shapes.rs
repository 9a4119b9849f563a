//! The shapes of checked code that lowering treats in a way of their own.

use incan_check::ir::{Call, Expr, ExprKind, FormatPart};
use incan_check::{DefId, Ty};

/// The arguments, if `expr` is a call of `callee`.
pub(super) fn bound_call(expr: &Expr, callee: DefId) -> Option<&[Option<Expr>]> {
    let ExprKind::Call(call) = &expr.kind else {
        return None;
    };
    match &**call {
        Call::Bound { function, args } if *function == callee => Some(args),
        _ => None,
    }
}

pub(super) fn is_frozen_collection(ty: &Ty) -> bool {
    matches!(ty, Ty::Frozen(plain) if **plain != Ty::Str)
}

/// Whether it is plain at a glance that evaluating `expr` changes nothing.
pub(super) fn is_simple(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Local(_) | ExprKind::Static(_) | ExprKind::Const(_) => {
            true
        }
        ExprKind::Field(base, _) => matches!(base.kind, ExprKind::Local(_) | ExprKind::Static(_)),
        ExprKind::Binary(_, left, right) => [left, right]
            .iter()
            .all(|side| side.ty.is_number() && is_simple(side)),
        ExprKind::Format(parts) => parts.iter().all(|part| match part {
            FormatPart::Text(_) => true,
            FormatPart::Display(value) | FormatPart::Debug(value) => is_simple(value),
        }),
        _ => false,
    }
}
