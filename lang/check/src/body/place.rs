//! Expressions that name storage: a variable or a static, and the parts of one.

use crate::Ty;
use crate::ir::{Expr, ExprKind};

/// Whether it names storage that can be written.
pub(super) fn is_place(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Local(_) | ExprKind::Static(_) => true,
        ExprKind::Field(base, _) | ExprKind::Member(base, _) | ExprKind::Payload(base) => {
            is_place(base)
        }
        ExprKind::Index(base, _) => {
            matches!(base.ty, Ty::List(_) | Ty::Dict(..) | Ty::Unknown) && is_place(base)
        }
        _ => false,
    }
}

/// Makes a place writable where it goes through a narrowed `Option`, whose payload the engine changes as a field.
pub(super) fn through_payloads(place: &mut Expr) {
    if let ExprKind::Payload(option) = &place.kind {
        place.kind = ExprKind::Field(option.clone(), 0);
    }
    if let ExprKind::Field(base, _) | ExprKind::Member(base, _) | ExprKind::Index(base, _) =
        &mut place.kind
    {
        through_payloads(base);
    }
}

pub(super) fn root_through_fields(place: &Expr) -> &Expr {
    match &place.kind {
        ExprKind::Field(base, _) | ExprKind::Member(base, _) => root_through_fields(base),
        _ => place,
    }
}
