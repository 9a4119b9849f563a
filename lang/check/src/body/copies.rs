//! The values that Incan 0.6 cannot copy, where a program would have it do so.

use incan_syntax::Change;

use super::later_uses::{Ending, Why};
use super::{Callable, Target};
use crate::checker::Checker;
use crate::ir::{Call, Expr, ExprKind, Pattern};
use crate::{DefId, Ty};

impl<'a> Checker<'a> {
    /// Notes that `[item for item in items]` takes the items away, if their type is a parameter without a bound.
    pub(super) fn note_items_taken(&mut self, filling: &Expr) {
        let ExprKind::For(looping) = &filling.kind else {
            return;
        };
        let (ExprKind::Local(list), Ty::List(item_type)) =
            (&looping.iterable.kind, &looping.iterable.ty)
        else {
            return;
        };
        let (Ty::Param(name), Pattern::Bind(item)) = (&**item_type, &looping.pattern) else {
            return;
        };
        let is_unbounded = self
            .resolver
            .context
            .type_param(name)
            .is_some_and(|param| param.bounds.is_empty());
        let appends_item = |code: &Expr| {
            let ExprKind::Call(call) = &code.kind else {
                return false;
            };
            let Call::Bound { function, args } = &**call else {
                return false;
            };
            *function == DefId::prelude("list.append")
                && matches!(args.last(), Some(Some(Expr { kind: ExprKind::Local(added), .. })) if added == item)
        };
        if self.has(Change::CopiesAreChecked)
            && is_unbounded
            && looping.body.clone().contains(&appends_item)
        {
            self.note_ending(Ending::of(*list, looping.iterable.span, Why::ItemsTaken));
        }
    }

    /// Refuses `dict.get` of a generator, as its result is a copy.
    pub(super) fn require_copyable_entry(&mut self, value: &Expr) {
        let ExprKind::Call(call) = &value.kind else {
            return;
        };
        let Call::Bound { function, .. } = **call else {
            return;
        };
        if function == DefId::prelude("dict.get")
            && matches!(&value.ty, Ty::Option(held) if matches!(**held, Ty::Iterator(_)))
            && self.has(Change::CopiesAreChecked)
        {
            let message = "`get` gives a copy, and a generator cannot be copied".to_owned();
            self.refuse(
                message,
                "keep what the generator yields in a list",
                value.span,
            );
        }
    }

    /// Refuses a variable that holds an async call, where the library takes a task.
    pub(super) fn require_task(&mut self, value: &Expr, callee: &Callable<'a>, position: usize) {
        let is_of_library = matches!(callee.target, Target::Function(_))
            && callee
                .declaration
                .is_some_and(|function| function.home.module.is_embedded());
        if let ExprKind::Local(local) = value.kind
            && is_of_library
            && matches!(callee.signature.params[position].ty, Ty::Future(_))
            && self.frame().facts_of(local).holds_async_call
            && self.has(Change::TasksAreCalls)
            && !self.in_library()
        {
            let message = format!(
                "`{}` needs the call itself, not a variable that holds it",
                callee.signature.name
            );
            self.refuse(message, "write the call as the argument", value.span);
        }
    }
}
