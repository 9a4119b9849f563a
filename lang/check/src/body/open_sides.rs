//! The side of a `Result` that `Ok(...)` or `Err(...)` leaves open, in Incan 0.6.
//!
//! Where no type is expected, that side is the one of the enclosing function's `Result`, or else `None`.

use incan_syntax::Change;

use crate::checker::Checker;
use crate::ir::{Body, Call, Expr, ExprKind, Wrapper};
use crate::{DefId, Ty};

/// Whether every `Result` that the value may be, hold as a list or give as a closure is made right here by this wrapper.
fn is_always(wrapper: Wrapper, value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Wrap(found, _) => *found == wrapper,
        ExprKind::List(items) => {
            !items.is_empty() && items.iter().all(|item| is_always(wrapper, item))
        }
        ExprKind::Closure(closure) => {
            matches!(&closure.function.body, Body::Code(body) if is_always(wrapper, body))
        }
        ExprKind::Match(_, arms) => arms.iter().all(|arm| is_always(wrapper, &arm.body)),
        ExprKind::Call(call) => match &**call {
            // The callback gives the side that the receiver does not.
            Call::Bound { function, args } => {
                let chain = if wrapper == Wrapper::Ok {
                    "Result.or_else"
                } else {
                    "Result.and_then"
                };
                *function == DefId::prelude(chain)
                    && matches!(args.get(1), Some(Some(callback)) if is_always(wrapper, callback))
            }
            _ => false,
        },
        _ => false,
    }
}

/// The type of such a value, whose `Result` takes what it lacks from `settled`.
fn with_result(ty: &Ty, settled: &Ty) -> Ty {
    match ty {
        Ty::List(item) => Ty::list(with_result(item, settled)),
        Ty::Function(function) => Ty::function(
            function.params.clone(),
            with_result(&function.result, settled),
        ),
        Ty::Result(..) => ty.merge(settled),
        _ => ty.clone(),
    }
}

impl Checker<'_> {
    /// The value, with a type for the side that its constructors leave open.
    pub(super) fn with_sides_settled(&mut self, mut value: Expr) -> Expr {
        if !self.has(Change::OpenSidesAreSettled) {
            return value;
        }
        if let ExprKind::Tuple(items) = &mut value.kind {
            *items = items
                .drain(..)
                .map(|item| self.with_sides_settled(item))
                .collect();
            value.ty = value.ty.merge(&Ty::Tuple(
                items.iter().map(|item| item.ty.clone()).collect(),
            ));
            return value;
        }
        let (ok, err) = match &self.frames.at(0).result {
            Some(Ty::Result(ok, err)) => (Ty::clone(ok), Ty::clone(err)),
            Some(Ty::Unknown) | None => return value,
            Some(_) => (Ty::Unit, Ty::Unit),
        };
        let settled = if is_always(Wrapper::Ok, &value) {
            Ty::result(Ty::Unknown, err)
        } else if is_always(Wrapper::Err, &value) {
            Ty::result(ok, Ty::Unknown)
        } else {
            return value;
        };
        value.ty = with_result(&value.ty, &settled);
        value
    }
}
