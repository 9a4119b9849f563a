//! Calls.
//!
//! The arguments go into a run of temporaries, which become the callee's first registers. A lent argument is moved
//! there just before the call and moved back after it, so the callee changes it without copying and without a pointer.

use incan_check::ir::{Argument, Call, Expr, ExprKind};
use incan_check::{DefId, ModuleId};
use incan_syntax::{Name, Span};
use smallvec::SmallVec;

use super::builder::{Builder, push};
use super::shapes::is_frozen_collection;
use crate::bytecode::{ArgumentSet, CallSite, Immediate, Op, Passing, Piece, Place, Reg, Root};

const LEN: DefId = DefId::prelude("len");
const APPEND: DefId = DefId::prelude("list.append");
const SHOWING: [DefId; 3] = [
    DefId::prelude("print"),
    DefId::prelude("println"),
    DefId::prelude("_str"),
];
const CLONE: DefId = DefId::prelude("_Any.clone");

#[derive(Clone, Copy)]
enum Slot<'a> {
    Default,
    Given(&'a Expr),
    /// The compiled program only borrows it, so this is not where a handle is given away.
    Borrowed(&'a Expr),
    /// A frozen collection to be shown, which only its type tells from a plain one.
    Shown(&'a Expr),
}

/// Arguments in their registers.
struct Arguments {
    first: Reg,
    lent: ArgumentSet,
    /// What returns the lent ones to their places.
    returns: SmallVec<[Op; 2]>,
}

impl<'a> Builder<'a> {
    pub(super) fn call(&mut self, call: &'a Call, dst: Option<Reg>, awaited: bool, span: Span) {
        if let Call::Bound { function, args } = call
            && !awaited
            && (self.intrinsic(*function, args, dst, span)
                || self.testing_helper(*function, args, dst, span))
        {
            return;
        }
        let slots = slots(call, span);
        let lends = slots.iter().any(|slot| lent_place(*slot).is_some());
        self.with_result(dst, span, |this, dst| {
            // The result must not land in a local that is about to get a lent value back, or as a future in any.
            if lends || awaited {
                this.build(dst, span, |this, scratch| {
                    this.emit_call(call, &slots, scratch, awaited, span)
                });
            } else {
                this.emit_call(call, &slots, dst, awaited, span);
            }
        });
    }

    /// Builtins that are worth an op of their own. Gives whether this was one.
    fn intrinsic(
        &mut self,
        function: DefId,
        args: &'a [Option<Expr>],
        dst: Option<Reg>,
        span: Span,
    ) -> bool {
        match (function, args) {
            (LEN, [Some(subject), ..]) => self.with_result(dst, span, |this, dst| {
                let src = this.operand(subject);
                this.emit(Op::Len { dst, src }, span);
            }),
            (CLONE, [Some(subject), ..]) => self.with_result(dst, span, |this, dst| {
                let src = this.operand(subject);
                this.copy(dst, src, span);
            }),
            (
                APPEND,
                [
                    Some(Expr {
                        kind: ExprKind::Lend(list),
                        ..
                    }),
                    Some(item),
                    ..,
                ],
            ) => {
                self.append(list, item, span);
                self.unit(dst, span);
            }
            _ => return false,
        }
        true
    }

    fn emit_call(
        &mut self,
        call: &'a Call,
        slots: &[Slot<'a>],
        dst: Reg,
        awaited: bool,
        span: Span,
    ) {
        // Other code can reach a static or a cell while the call runs, if it waits or if it only reads the argument.
        let exclusive = matches!(call, Call::Bound { .. }) && !awaited;
        let Arguments {
            first,
            lent,
            returns,
        } = self.arguments(slots, exclusive, span);
        let count = slots.len() as u16;
        let mut site = |method: Name, via, args: &[Argument]| {
            let site = CallSite {
                count,
                passing: passing(args),
                lent,
                method,
                via,
                remembered: Default::default(),
            };
            push(&mut self.tables.calls, site)
        };
        let op = match call {
            Call::Bound { function, .. } => Op::Call {
                awaited,
                dst,
                first,
                count,
                function: self.link(*function),
                lent,
            },
            Call::Value { args, .. } => Op::CallValue {
                awaited,
                dst,
                first,
                site: site(Name::default(), None, args),
            },
            Call::Method {
                name, via, args, ..
            } => Op::CallMethod {
                awaited,
                dst,
                first,
                site: site(name.clone(), via.clone(), args),
            },
        };
        let start = self.position();
        self.emit(op, span);
        if awaited {
            self.emit(Op::Await { reg: dst }, span);
        }
        let end = self.position();
        returns.into_iter().for_each(|op| self.emit(op, span));
        self.restore_on_failure(start..end, end);
    }

    fn arguments(&mut self, slots: &[Slot<'a>], exclusive: bool, span: Span) -> Arguments {
        // The indices of lent places must outlive the call, so they go below its registers.
        let places: SmallVec<[(usize, Place); 2]> = slots
            .iter()
            .enumerate()
            .filter_map(|(at, slot)| Some((at, self.place(lent_place(*slot)?).0)))
            .collect();
        let first = self.temps(0);
        for &slot in slots {
            let reg = self.temp();
            let mark = self.mark();
            match slot {
                _ if lent_place(slot).is_some() => {}
                Slot::Default => self.immediate(reg, Immediate::Absent, span),
                Slot::Borrowed(
                    expr @ Expr {
                        kind: ExprKind::Local(local),
                        ..
                    },
                ) if self.may_hold_handle(*local) => {
                    let src = self.operand(expr);
                    self.copy(reg, src, expr.span);
                }
                Slot::Shown(expr) => {
                    let pieces = vec![Piece::Frozen(self.operand(expr))];
                    let format = push(&mut self.tables.formats, pieces);
                    self.emit(Op::Format { dst: reg, format }, span);
                }
                Slot::Given(expr) | Slot::Borrowed(expr) => self.value_into(expr, reg),
            }
            self.free(mark);
        }
        let mut arguments = Arguments {
            first,
            lent: ArgumentSet::EMPTY,
            returns: SmallVec::new(),
        };
        // Where the checker cannot tell, it lends every argument. Of two that overlap the later is then only read.
        let mut lent = SmallVec::<[(usize, Place); 2]>::new();
        for (at, place) in places {
            if lent.iter().any(|(_, earlier)| earlier.overlaps(&place)) {
                self.load(&place, first.plus(at), span);
            } else {
                lent.push((at, place));
            }
        }
        for (at, place) in lent {
            if at >= ArgumentSet::CAPACITY {
                self.unsupported("a call with a `mut` argument after its 32nd", span);
            }
            arguments.lent.insert(at);
            let back = self.lend(place, first.plus(at), exclusive, span);
            arguments.returns.insert(0, back);
        }
        arguments
    }

    /// Moves a place's value to `reg`, and gives the op that moves it back.
    fn lend(&mut self, place: Place, reg: Reg, exclusive: bool, span: Span) -> Op {
        match place.root {
            Root::Register(local) if place.steps.is_empty() && !local.is_owned() => {
                self.copy(reg, local.reg().owned(), span);
                Op::Copy {
                    dst: local.reg(),
                    src: reg.owned(),
                }
            }
            root => {
                let place = push(&mut self.tables.places, place);
                self.emit(
                    Op::Borrow {
                        take: exclusive || matches!(root, Root::Register(_)),
                        dst: reg,
                        place,
                    },
                    span,
                );
                Op::PutBack {
                    place,
                    src: reg.owned(),
                }
            }
        }
    }
}

fn lent_place(slot: Slot<'_>) -> Option<&Expr> {
    let (Slot::Given(expr) | Slot::Borrowed(expr)) = slot else {
        return None;
    };
    if let ExprKind::Lend(place) = &expr.kind {
        Some(place)
    } else {
        None
    }
}

fn slots<'a>(call: &'a Call, span: Span) -> SmallVec<[Slot<'a>; 6]> {
    match call {
        Call::Bound { function, args } => {
            // Only a receiver starts where its call does.
            let is_borrowed =
                |arg: &Expr| function.module == ModuleId::PRELUDE || arg.span.start == span.start;
            let slot = |arg: &'a Expr| match arg {
                _ if is_frozen_collection(&arg.ty) && SHOWING.contains(function) => {
                    Slot::Shown(arg)
                }
                _ if is_borrowed(arg) => Slot::Borrowed(arg),
                _ => Slot::Given(arg),
            };
            args.iter()
                .map(|arg| arg.as_ref().map_or(Slot::Default, slot))
                .collect()
        }
        Call::Value { callee: head, args }
        | Call::Method {
            receiver: head,
            args,
            ..
        } => std::iter::once(Slot::Borrowed(head))
            .chain(args.iter().map(|arg| Slot::Given(value_of(arg))))
            .collect(),
    }
}

pub(super) fn value_of(argument: &Argument) -> &Expr {
    match argument {
        Argument::Positional(value)
        | Argument::Keyword(_, value)
        | Argument::Spread(value)
        | Argument::KeywordSpread(value) => value,
    }
}

fn passing(args: &[Argument]) -> Vec<Passing> {
    if args
        .iter()
        .all(|arg| matches!(arg, Argument::Positional(_)))
    {
        return Vec::new();
    }
    let each = args.iter().map(|arg| match arg {
        Argument::Positional(_) => Passing::Positional,
        Argument::Keyword(name, _) => Passing::Keyword(name.clone()),
        Argument::Spread(_) => Passing::Spread,
        Argument::KeywordSpread(_) => Passing::KeywordSpread,
    });
    std::iter::once(Passing::Positional).chain(each).collect()
}
