//! Which places may be changed, by the rules of Incan 0.6.

use incan_syntax::{Change, Diagnostic, Span};

use super::later_uses::{Ending, Why};
use super::local_facts::Fixed;
use super::place::{is_place, root_through_fields};
use super::{Callable, Frame, Target};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Body, Call, Capture, Expr, ExprKind, LocalId};
use crate::resolve::{FunctionRef, MethodRef};
use crate::{DefId, ModuleId, Ty};

/// What a function does to one of its `mut` parameters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Treatment {
    Reads,
    MayChange,
    Changes,
}

/// The list that an iterator reads in place: that of `xs.iter()` or of a generator expression, under any adapters.
fn iterated_list(iterator: &Expr) -> Option<LocalId> {
    const LIST_ITER: DefId = DefId::prelude("list.iter");
    let (ExprKind::Call(call), Ty::Iterator(_)) = (&iterator.kind, &iterator.ty) else {
        return None;
    };
    let (function, args) = match &**call {
        Call::Bound { function, args } => (function, args),
        Call::Value { callee, .. } => {
            let (source, whole) = source_of_generator_expression(callee)?;
            return matches!(source.kind, ExprKind::Local(_)).then_some(whole);
        }
        Call::Method { .. } => return None,
    };
    let receiver = args.first()?.as_ref()?;
    match receiver.kind {
        ExprKind::Local(list) if *function == LIST_ITER => Some(list),
        _ if function.module == ModuleId::PRELUDE => iterated_list(receiver),
        _ => None,
    }
}

fn is_single_pass(value: &Expr) -> bool {
    const ZIP: DefId = DefId::prelude("zip");
    match &value.kind {
        ExprKind::Call(call) => match **call {
            Call::Bound { function, .. } => function == ZIP || iterated_list(value).is_some(),
            _ => false,
        },
        _ => false,
    }
}

/// The list that the first `for` of a generator expression goes over, and the variable that it is, or is a part of.
fn source_of_generator_expression(callee: &Expr) -> Option<(&Expr, LocalId)> {
    let ExprKind::Closure(closure) = &callee.kind else {
        return None;
    };
    let Body::Code(Expr {
        kind: ExprKind::For(first),
        ..
    }) = &closure.function.body
    else {
        return None;
    };
    let source = &first.iterable;
    let whole = source
        .root_local()
        .filter(|_| matches!(source.ty, Ty::List(_)))?;
    let capture = closure
        .captures
        .iter()
        .find(|capture| capture.inner == whole)?;
    Some((source, capture.outer))
}

impl<'a> Checker<'a> {
    /// Notes that a place is sure to be changed, and refuses that where it is not allowed.
    pub(super) fn note_change(&mut self, place: &Expr) {
        let Some(local) = place
            .root_local()
            .filter(|_| self.has(Change::ChangesNeedMut))
        else {
            return;
        };
        self.frame().facts_of(local).changed = true;
        self.outdate_iterators_over(local, place.span);
        if let Some(fixed) = self.frame().facts_of(local).fixed {
            self.refuse_change(local, fixed, place.span);
        }
    }

    fn refuse_change(&mut self, local: LocalId, fixed: Fixed, span: Span) {
        let locals = &self.frame().locals;
        let name = &locals[local.0 as usize].name;
        let add_mut = |name: &str| match name {
            "self" => "declare the method with `mut self`".to_owned(),
            _ => format!("declare it as `mut {name}`"),
        };
        let cure = match fixed {
            Fixed::WithoutMut => add_mut(name),
            Fixed::Captured => {
                "a closure holds its own copy of a variable: return the new value".to_owned()
            }
            Fixed::PartOf(whole) => {
                let whole = &locals[whole.0 as usize].name;
                format!("it is a part of `{whole}`: {}", add_mut(whole))
            }
            Fixed::PartOfStatic => "it is a part of a static: change the static itself".to_owned(),
            Fixed::PartOfDictValue => {
                "it is a part of a dict's value: change the entry itself".to_owned()
            }
        };
        let message = format!("`{name}` cannot be changed");
        self.report(Diagnostic::error(code::IMMUTABLE, message, span).with_note(cure));
    }

    /// Notes a call of a `mut self` method. The library's classes are left out: where ours need `mut`, the toolchain's
    /// may change through a shared handle.
    pub(super) fn note_receiver(&mut self, methods: &[MethodRef<'a>], receiver: &Expr) {
        let is_collection = matches!(receiver.ty, Ty::List(_) | Ty::Dict(..) | Ty::Set(_));
        let changes = |method: &MethodRef<'a>| {
            method.function.ast.signature.receiver == Some(incan_syntax::ast::Receiver::Mutable)
                && (is_collection || !method.function.home.module.is_embedded())
        };
        if methods.iter().all(changes) {
            self.note_change(receiver);
        }
    }

    /// The argument for the `mut` parameter at this position: lent where the callee's changes can reach it.
    pub(super) fn argument_for_mut(
        &mut self,
        value: Expr,
        callee: &Callable<'a>,
        position: usize,
    ) -> Expr {
        if !self.has(Change::ChangesNeedMut) {
            return self.lend_argument(value);
        }
        let holder = match root_through_fields(&value).kind {
            ExprKind::Local(local) => Some(local),
            ExprKind::Static(_) => None,
            ExprKind::Index(..) if is_place(&value) => None,
            _ => return self.lend_receiver(value),
        };
        let treatment = match (&callee.target, callee.declaration) {
            (Target::Function(_), Some(function)) => self.treatment(function, position),
            (Target::Method { via: None, .. }, _) => Treatment::MayChange,
            (_, Some(function)) if function.home.module.is_embedded() => Treatment::MayChange,
            // Through a trait or a function type, any code may run.
            _ => Treatment::Changes,
        };
        // A generator cannot be copied for a callee that only reads it.
        if treatment == Treatment::Changes || matches!(value.ty, Ty::Iterator(_)) {
            let is_loop_variable =
                holder.is_some_and(|local| self.frame().facts_of(local).is_loop_variable);
            if holder.is_none() || is_loop_variable {
                let message = format!(
                    "`{}` changes this argument, so it cannot be an element, a static or a loop's variable",
                    callee.signature.name
                );
                let cure = "copy it into a `mut` variable, and store that afterwards";
                self.report(
                    Diagnostic::error(code::IMMUTABLE, message, value.span).with_note(cure),
                );
            } else {
                self.note_change(&value);
            }
        }
        if treatment == Treatment::Reads {
            value
        } else {
            self.lend_argument(value)
        }
    }

    /// What a function does to a parameter. This reads its body, which is why that is in its module's surface.
    fn treatment(&mut self, function: FunctionRef<'a>, position: usize) -> Treatment {
        if function.home.module.is_embedded() {
            return Treatment::MayChange;
        }
        self.facts_of_body(function)
            .and_then(|body| body.treatments.get(position).copied())
            .unwrap_or(Treatment::MayChange)
    }

    /// Refuses to store a `mut` parameter, which is the caller's value and not one of the function's own.
    pub(super) fn refuse_holding(&mut self, value: &Expr) {
        if let ExprKind::Local(local) = value.kind
            && self.has(Change::ChangesNeedMut)
            && self.frame().facts_of(local).is_lent
            && matches!(
                value.ty,
                Ty::List(_) | Ty::Dict(..) | Ty::Set(_) | Ty::Named(_)
            )
        {
            let message = "a `mut` parameter cannot be held in another name or value";
            self.report(
                Diagnostic::error(code::IMMUTABLE, message, value.span)
                    .with_note("hold a `.clone()` of it"),
            );
        }
    }

    /// Refuses a closure whose result is a `mut` parameter of the function around it.
    pub(super) fn refuse_giving(&mut self, closure: &Frame, result: &Expr) {
        let is_result = |capture: &&Capture| matches!(result.kind, ExprKind::Local(local) if local == capture.inner);
        if let Some(capture) = closure.captures.iter().find(is_result) {
            let outer = self.frames.local(capture.outer, result.span);
            self.refuse_holding(&outer);
        }
    }

    /// Notes what a local holds from here on.
    pub(super) fn note_held(&mut self, local: LocalId, value: &Expr) {
        let holds_capturing_closure = self.is_capturing_closure(value);
        let reads_list = self.list_read_by(value);
        let is_single_pass = is_single_pass(value) && self.has(Change::SpentIteratorsAreRefused);
        self.frame().usage_of(local).consumed = false;
        let facts = self.frame().facts_of(local);
        facts.is_single_pass = is_single_pass;
        facts.holds_capturing_closure = holds_capturing_closure;
        facts.reads_list = reads_list;
        facts.holds_async_call =
            matches!((&value.kind, &value.ty), (ExprKind::Call(_), Ty::Future(_)));
    }

    /// Notes that a whole variable gets a new value.
    pub(super) fn note_replacement(&mut self, place: &Expr) {
        let ExprKind::Local(local) = place.kind else {
            return;
        };
        self.outdate_iterators_over(local, place.span);
        if self.has(Change::IteratorsReadInPlace) && self.frame().looped_over.contains(&local) {
            let message = "a list cannot be assigned inside a loop over it";
            self.report(
                Diagnostic::error(code::IMMUTABLE, message, place.span)
                    .with_note("loop over a `.clone()` of it"),
            );
        }
    }

    fn outdate_iterators_over(&mut self, list: LocalId, span: Span) {
        if self.frame().iterated.contains(&list) {
            let message = "this list is changed inside a loop over its iterator";
            let refusal = Diagnostic::error(code::IMMUTABLE, message, span);
            self.report(refusal.with_note("iterate over a `.clone()` of it"));
        }
        for reader in 0..self.frame().facts.len() {
            if self.frame().facts[reader].reads_list == Some(list) {
                self.note_ending(Ending {
                    cause: list,
                    at: span,
                    ended: LocalId(reader as u32),
                    why: Why::ListChanged,
                });
            }
        }
    }

    /// The list that the value reads in place: as an iterator, or through one that it holds or captures.
    pub(super) fn list_read_by(&mut self, value: &Expr) -> Option<LocalId> {
        if !self.has(Change::IteratorsReadInPlace) {
            return None;
        }
        match &value.kind {
            ExprKind::Wrap(_, held) => self.list_read_by(held),
            ExprKind::List(items) | ExprKind::Tuple(items) => {
                items.iter().find_map(|item| self.list_read_by(item))
            }
            ExprKind::Closure(closure) => closure
                .captures
                .iter()
                .find_map(|capture| self.frame().facts_of(capture.outer).reads_list),
            _ => iterated_list(value),
        }
    }

    /// Refuses to return a generator expression over a list that the function does not own.
    pub(super) fn require_owned_source(&mut self, value: &Expr) {
        let ExprKind::Call(call) = &value.kind else {
            return;
        };
        let Call::Value { callee, .. } = &**call else {
            return;
        };
        if let Some((source, whole)) = source_of_generator_expression(callee)
            && self.has(Change::IteratorsReadInPlace)
            && (matches!(source.kind, ExprKind::Field(..)) || self.frame().facts_of(whole).is_lent)
        {
            let message = "a generator that is returned cannot read a field or a `mut` parameter";
            self.refuse(
                message.to_owned(),
                "go over a `.clone()` of it",
                source.span,
            );
        }
    }
}
