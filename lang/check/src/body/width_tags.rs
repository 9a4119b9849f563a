//! Unions of several integer types, such as `u8 | u32`.
//!
//! The engine's integers carry no width, so in such a union each is wrapped in the prelude's `_Sized`, with its type's name.

use crate::ir::{Expr, ExprKind, Pattern};
use crate::{DefId, IntKind, Literal, Ty};

const SIZED: DefId = DefId::prelude("_Sized");

/// Whether a union, or an `Option` of one, holds several integer types.
pub(super) fn has_tags(ty: &Ty) -> bool {
    match ty {
        Ty::Union(members) => {
            members
                .iter()
                .filter(|member| matches!(member, Ty::Int(_)))
                .count()
                > 1
        }
        Ty::Option(item) => has_tags(item),
        _ => false,
    }
}

pub(super) fn tagged(number: Expr, kind: IntKind, union: Ty) -> Expr {
    let span = number.span;
    Expr::new(
        ExprKind::Record {
            def: SIZED,
            fields: vec![Expr::text(kind.name(), span), number],
        },
        union,
        span,
    )
}

pub(super) fn tag_pattern(kind: IntKind, number: Pattern) -> Pattern {
    Pattern::Record {
        def: SIZED,
        fields: vec![Pattern::Literal(Literal::Str(kind.name().into())), number],
    }
}

/// Whether it is the [`tag_pattern`] of that kind.
pub(super) fn tests_tag(pattern: &Pattern, kind: IntKind) -> bool {
    let Pattern::Record { def: SIZED, fields } = pattern else {
        return false;
    };
    matches!(fields.first(), Some(Pattern::Literal(Literal::Str(name))) if name == kind.name())
}
