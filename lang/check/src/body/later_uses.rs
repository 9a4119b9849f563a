//! What Incan 0.6 refuses of a variable's later uses, once something has taken its value or made it stale.
//!
//! This reads a function's checked body, in the order in which it runs. A branch that leaves says nothing of what
//! follows it, and a loop's body is read twice, for what one round does to the next.

use incan_syntax::{Change, Diagnostic, Span};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Call, Expr, ExprKind, For, Local, LocalId, Pattern};
use crate::{DefId, ModuleId, Ty};

const TASK: ModuleId = ModuleId::constant("std.async.task");

/// A mention of one variable after which another, or the same one, cannot be used.
#[derive(Clone, Copy)]
pub(crate) struct Ending {
    /// The variable that is mentioned.
    pub cause: LocalId,
    pub at: Span,
    pub ended: LocalId,
    pub why: Why,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Why {
    /// It is an iterator, and its list was changed.
    ListChanged,
    /// A comprehension took its items, which cannot be copied without a bound.
    ItemsTaken,
    /// A loop took its task handles.
    HandlesTaken,
    Awaited,
}

impl Ending {
    /// A mention that takes the variable's own value.
    pub(super) fn of(local: LocalId, at: Span, why: Why) -> Self {
        Self {
            cause: local,
            at,
            ended: local,
            why,
        }
    }

    fn refusal(self, name: &str, used_at: Span) -> Diagnostic {
        let (message, cure) = match self.why {
            Why::ListChanged => {
                let message = "this list is changed while an iterator over it is still in use";
                return Diagnostic::error(code::IMMUTABLE, message, self.at)
                    .with_note("iterate over a `.clone()` of it");
            }
            Why::ItemsTaken => (
                format!("`{name}` is used after a comprehension took its items"),
                "give their type parameter the bound `with Clone`",
            ),
            Why::HandlesTaken => (
                format!("`{name}` is used after a loop took its task handles"),
                "read what you need of it before the loop",
            ),
            Why::Awaited => (
                format!("`{name}` is used after it was awaited"),
                "keep the task's result in a variable",
            ),
        };
        Diagnostic::error(code::TYPE_MISMATCH, message, used_at).with_note(cure)
    }
}

fn is_handle(ty: &Ty) -> bool {
    matches!(ty, Ty::Named(named) if named.def.module == TASK && named.name == "JoinHandle")
}

fn holds_handle(ty: &Ty) -> bool {
    !matches!(ty, Ty::Function(_) | Ty::Future(_)) && ty.any(&mut is_handle)
}

/// Whether the loop's body awaits a handle that the loop binds, passes it on, or does so in a loop over it.
fn hands_on_handles(looping: &mut For) -> bool {
    let bound = looping.pattern.bound_locals();
    let is_bound = |value: &Expr| {
        matches!(value.kind, ExprKind::Local(local) if bound.contains(&local))
            && holds_handle(&value.ty)
    };
    looping.body.contains(&|code| match &code.kind {
        ExprKind::Await(value) => is_bound(value),
        ExprKind::Call(call) => match &**call {
            Call::Bound { function, args } => {
                function.module != ModuleId::PRELUDE
                    && *function != DefId::new(TASK, "JoinHandle.abort")
                    && args.iter().flatten().any(is_bound)
            }
            _ => false,
        },
        ExprKind::For(inner) => is_bound(&inner.iterable) && hands_on_handles(&mut inner.clone()),
        _ => false,
    })
}

/// Whether a loop over it only looks at the items, where they are.
fn is_read_in_place(iterable: &Expr) -> bool {
    const VIEWS: [DefId; 3] = [
        DefId::prelude("dict.values"),
        DefId::prelude("enumerate"),
        DefId::prelude("zip"),
    ];
    match &iterable.kind {
        ExprKind::Call(call) => {
            matches!(&**call, Call::Bound { function, .. } if VIEWS.contains(function))
        }
        _ => iterable.base().is_some() && iterable.root_local().is_some(),
    }
}

/// The variables that cannot be used at a point of the body.
type Ended = Vec<Ending>;

struct Walk<'w> {
    locals: &'w [Local],
    noted: &'w [Ending],
    refusals: Vec<Diagnostic>,
}

impl Walk<'_> {
    fn expr(&mut self, code: &mut Expr, ended: &mut Ended) {
        let span = code.span;
        match &mut code.kind {
            ExprKind::Local(local) => {
                self.refuse_if_ended(*local, span, ended);
                self.mention(*local, span, ended);
            }
            ExprKind::Closure(closure) => {
                for capture in &closure.captures {
                    self.refuse_if_ended(capture.outer, span, ended);
                }
            }
            ExprKind::Await(task) => {
                self.expr(task, ended);
                if let ExprKind::Local(local) = task.kind
                    && is_handle(&task.ty)
                {
                    ended.push(Ending::of(local, task.span, Why::Awaited));
                }
            }
            ExprKind::Let(pattern, value) | ExprKind::Matches(value, pattern) => {
                self.expr(value, ended);
                renew(pattern, ended);
            }
            ExprKind::Assign { place, value } => {
                self.expr(value, ended);
                if let ExprKind::Local(local) = place.kind {
                    ended.retain(|ending| ending.ended != local);
                    self.mention(local, place.span, ended);
                } else {
                    self.expr(place, ended);
                }
            }
            ExprKind::If {
                condition,
                then,
                otherwise,
            } => {
                self.expr(condition, ended);
                let mut after_then = ended.clone();
                self.expr(then, &mut after_then);
                if let Some(otherwise) = otherwise {
                    self.expr(otherwise, ended);
                }
                join(ended, after_then);
            }
            ExprKind::Match(subject, arms) => {
                self.expr(subject, ended);
                let before = std::mem::take(ended);
                for arm in arms {
                    let mut in_arm = before.clone();
                    renew(&arm.pattern, &mut in_arm);
                    for part in arm.guard.iter_mut().chain([&mut arm.body]) {
                        self.expr(part, &mut in_arm);
                    }
                    join(ended, in_arm);
                }
            }
            // Each arm's task is awaited, but only one arm's body runs.
            ExprKind::Race(_) => {}
            ExprKind::For(looping) => self.for_loop(looping, ended),
            ExprKind::While { .. } | ExprKind::Loop(_) => {
                repeat(ended, |ended| {
                    code.for_each_child_mut(&mut |part| self.expr(part, ended))
                });
            }
            ExprKind::Return(_) | ExprKind::Break(_) | ExprKind::Continue => {
                code.for_each_child_mut(&mut |value| self.expr(value, ended));
                ended.clear();
            }
            _ => code.for_each_child_mut(&mut |part| self.expr(part, ended)),
        }
    }

    fn for_loop(&mut self, looping: &mut For, ended: &mut Ended) {
        self.expr(&mut looping.iterable, ended);
        if holds_handle(&looping.iterable.ty) && hands_on_handles(looping) {
            let at = looping.iterable.span;
            if let ExprKind::Local(list) = looping.iterable.kind {
                ended.push(Ending::of(list, at, Why::HandlesTaken));
            } else if is_read_in_place(&looping.iterable) {
                let message = "a loop cannot take task handles out of this";
                let refusal = Diagnostic::error(code::TYPE_MISMATCH, message, at);
                self.refuse(refusal.with_note("keep them in a list variable of their own"));
            }
        }
        repeat(ended, |ended| {
            renew(&looping.pattern, ended);
            self.expr(&mut looping.body, ended);
        });
    }

    fn mention(&self, local: LocalId, at: Span, ended: &mut Ended) {
        let caused = |ending: &&Ending| ending.cause == local && ending.at.contains(at);
        join(ended, self.noted.iter().filter(caused).copied());
    }

    fn refuse_if_ended(&mut self, local: LocalId, at: Span, ended: &mut Ended) {
        if let Some(position) = ended.iter().position(|ending| ending.ended == local) {
            let name = &self.locals[local.0 as usize].name;
            self.refuse(ended.remove(position).refusal(name, at));
        }
    }

    fn refuse(&mut self, refusal: Diagnostic) {
        if !self.refusals.contains(&refusal) {
            self.refusals.push(refusal);
        }
    }
}

/// Gives the pattern's variables new values.
fn renew(pattern: &Pattern, ended: &mut Ended) {
    if !ended.is_empty() {
        let bound = pattern.bound_locals();
        ended.retain(|ending| !bound.contains(&ending.ended));
    }
}

fn join(ended: &mut Ended, others: impl IntoIterator<Item = Ending>) {
    for other in others {
        if !ended.iter().any(|ending| ending.ended == other.ended) {
            ended.push(other);
        }
    }
}

/// Reads a loop's round, and a second one if the first ended anything. The loop may also run no round.
fn repeat(ended: &mut Ended, mut round: impl FnMut(&mut Ended)) {
    let mut after = ended.clone();
    round(&mut after);
    let count = ended.len();
    join(ended, after);
    if ended.len() > count {
        round(&mut ended.clone());
    }
}

impl Checker<'_> {
    pub(super) fn note_ending(&mut self, ending: Ending) {
        if !self.is_muted() {
            self.frame().endings.push(ending);
        }
    }

    /// Checks the finished body of the current function.
    pub(crate) fn refuse_later_uses(&mut self, body: &mut Expr) {
        if !self.has(Change::CopiesAreChecked) || self.is_muted() || self.in_library() {
            return;
        }
        let frame = self.frame();
        if frame.endings.is_empty() && !frame.locals.iter().any(|local| holds_handle(&local.ty)) {
            return;
        }
        let mut walk = Walk {
            locals: &frame.locals,
            noted: &frame.endings,
            refusals: Vec::new(),
        };
        walk.expr(body, &mut Ended::new());
        for refusal in walk.refusals {
            self.report(refusal);
        }
    }
}
