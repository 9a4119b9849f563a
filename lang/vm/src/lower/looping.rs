//! Loops. Each is tested at its bottom where it can be, so that a round takes one jump.

use incan_check::ir::{Expr, ExprKind, For, LocalId, Pattern};
use incan_check::{DefId, Ty};
use incan_syntax::Span;

use super::builder::{Builder, Cleanup, Loop, push};
use super::shapes::bound_call;
use super::sites::{Fork, Site};
use crate::bytecode::{Op, Reg, Root, Step, Target};

const RANGE: DefId = DefId::prelude("range");
const ENUMERATE: DefId = DefId::prelude("enumerate");

/// Where a loop gets its items.
#[derive(Clone, Copy)]
enum Source {
    Range(Reg),
    /// A range whose step is 1.
    Count(Reg),
    Iterator(Reg),
}

impl<'a> Builder<'a> {
    fn enter_loop(&mut self, result: Option<Reg>) -> Loop {
        let entry = Loop {
            next_round: self.label(),
            exit: self.label(),
            result,
            scope: self.open_scope(),
        };
        self.loops.push(entry);
        entry
    }

    pub(super) fn break_loop(&mut self, value: Option<&'a Expr>, span: Span) {
        let Some(&Loop {
            exit,
            result,
            scope,
            ..
        }) = self.loops.last()
        else {
            return self.unsupported("`break` outside a loop", span);
        };
        match value {
            Some(value) => self.value_or_effect(value, result),
            None => self.unit(result, span),
        }
        self.jump_out(scope, exit, span);
    }

    pub(super) fn continue_loop(&mut self, span: Span) {
        let Some(&Loop {
            next_round, scope, ..
        }) = self.loops.last()
        else {
            return self.unsupported("`continue` outside a loop", span);
        };
        self.jump_out(scope, next_round, span);
    }

    pub(super) fn endless_loop(&mut self, body: &'a Expr, dst: Option<Reg>, span: Span) {
        let Loop {
            next_round, exit, ..
        } = self.enter_loop(dst);
        self.place_label(next_round);
        self.count_step(span);
        self.effect(body);
        self.emit(Op::Jump { to: next_round }, span);
        self.place_label(exit);
        self.loops.pop();
    }

    pub(super) fn while_loop(&mut self, condition: &'a Expr, body: &'a Expr, span: Span) {
        let Loop {
            next_round,
            exit,
            scope,
            ..
        } = self.enter_loop(None);
        let fork = Fork {
            whole: span,
            tested: condition.span,
        };
        let to = self.label();
        let unmet = self.label();
        self.place_label(next_round);
        let start = self.ops.len();
        self.branch(condition, false, unmet);
        let again = match self.ops[start..] {
            [Op::Compare { test, a, b, .. }] => Op::Compare {
                test: test.negated(),
                a,
                b,
                to,
            },
            [Op::CompareInt { test, a, b, .. }] => Op::CompareInt {
                test: test.negated(),
                a,
                b,
                to,
            },
            _ => Op::Jump { to: next_round },
        };
        self.place_label(to);
        self.site(Site::Way(fork, 0));
        self.count_step(span);
        self.effect(body);
        self.close_scope(scope, span);
        self.emit(again, condition.span);
        self.place_label(unmet);
        self.site(Site::Way(fork, 1));
        self.place_label(exit);
        self.loops.pop();
    }

    pub(super) fn for_loop(&mut self, each: &'a For, span: Span) {
        match (&each.pattern, bound_call(&each.iterable, ENUMERATE)) {
            (Pattern::Bind(local), _) if each.write_back => self.changing_loop(each, *local, span),
            (Pattern::Tuple(parts), Some([Some(items), ..])) if parts.len() == 2 => {
                self.counting_loop(&parts[0], &parts[1], items, &each.body, span);
            }
            _ => {
                let source = self.source(&each.iterable);
                let item = self.item_register(&each.pattern);
                let fork = Fork {
                    whole: span,
                    tested: each.iterable.span,
                };
                self.rounds(source, item, fork, |this| {
                    this.bind_item(&each.pattern, item, span);
                    this.effect(&each.body);
                });
            }
        }
    }

    fn item_register(&mut self, pattern: &Pattern) -> Reg {
        if let Pattern::Bind(local) = pattern {
            self.register_of(*local)
        } else {
            self.temp()
        }
    }

    fn bind_item(&mut self, pattern: &Pattern, item: Reg, span: Span) {
        match pattern {
            Pattern::Bind(local) => self.declare(*local, span),
            _ => self.irrefutable(pattern, item.owned(), span),
        }
    }

    /// `for i, item in enumerate(items)`, without the tuples.
    fn counting_loop(
        &mut self,
        position: &Pattern,
        pattern: &Pattern,
        items: &'a Expr,
        body: &'a Expr,
        span: Span,
    ) {
        let source = self.source(items);
        let count = self.temp();
        let item = self.item_register(pattern);
        self.emit(
            Op::Int {
                dst: count,
                value: -1,
            },
            span,
        );
        let fork = Fork {
            whole: span,
            tested: items.span,
        };
        self.rounds(source, item, fork, |this| {
            this.emit(
                Op::AddInt {
                    dst: count,
                    a: count.borrowed(),
                    b: 1,
                },
                span,
            );
            this.irrefutable(position, count.borrowed(), span);
            this.bind_item(pattern, item, span);
            this.effect(body);
        });
    }

    /// A loop whose body changes the elements: each is lent to the loop's variable in turn.
    fn changing_loop(&mut self, each: &'a For, local: LocalId, span: Span) {
        let (mut element, owner) = self.place(&each.iterable);
        let holder = element.root;
        self.keep_operands(&mut element);
        let state = self.temps(3);
        let index = self.temp();
        let item = self.register_of(local);
        self.emit(
            Op::Int {
                dst: state,
                value: 0,
            },
            span,
        );
        self.load(&element, state.plus(1), span);
        self.emit(
            Op::Len {
                dst: state.plus(1),
                src: state.plus(1).owned(),
            },
            span,
        );
        self.emit(
            Op::Int {
                dst: state.plus(2),
                value: 1,
            },
            span,
        );
        element.steps.push(Step::Index(index.borrowed()));
        let place = push(&mut self.tables.places, element);

        let fork = Fork {
            whole: span,
            tested: span,
        };
        self.rounds(Source::Count(state), index, fork, |this| {
            let borrow = this.position();
            let mentions = owner.map(|owner| this.mentions(owner));
            this.emit(
                Op::Borrow {
                    take: false,
                    dst: item,
                    place,
                },
                span,
            );
            this.declare(local, span);
            this.pin(local);
            let scope = this.open_scope();
            let changed = if this.is_boxed(local) {
                this.temp()
            } else {
                item
            };
            this.on_leaving(Cleanup::Restore(Op::PutBack {
                place,
                src: changed.borrowed(),
            }));
            if changed != item {
                this.on_leaving(Cleanup::Restore(Op::LoadCell {
                    dst: changed,
                    cell: item,
                }));
            }
            let start = this.position();
            this.effect(&each.body);
            let end = this.position();
            this.close_scope(scope, span);
            this.restore_on_failure(start..end, end);
            // If the body cannot look at the list, the element may leave it, and then changes without being copied.
            let take = matches!(holder, Root::Register(_))
                && mentions == owner.map(|owner| this.mentions(owner));
            this.ops[borrow as usize] = Op::Borrow {
                take,
                dst: item,
                place,
            };
        });
        self.emit(Op::Clear { reg: item }, span);
    }

    fn source(&mut self, iterable: &'a Expr) -> Source {
        let span = iterable.span;
        let is_int = |expr: &Expr| expr.ty == Ty::INT;
        let (start, end, step) = match (&iterable.kind, bound_call(iterable, RANGE)) {
            (_, Some([Some(end), None, None])) if is_int(end) => (None, end, None),
            (_, Some([Some(start), Some(end), step])) if is_int(start) && is_int(end) => {
                (Some(start), end, step.as_ref())
            }
            (
                ExprKind::Range {
                    start,
                    end,
                    inclusive: false,
                },
                _,
            ) if is_int(start) && is_int(end) => (Some(&**start), &**end, None),
            _ => {
                // The compiled loop borrows a variable, so this is not its last use.
                let state = self.temps(2);
                let src = self.operand(iterable);
                self.copy(state, src, span);
                self.emit(Op::IterStart { state }, span);
                return Source::Iterator(state);
            }
        };
        let state = self.temps(3);
        for (at, (bound, default)) in [(start, 0), (Some(end), 0), (step, 1)]
            .into_iter()
            .enumerate()
        {
            match bound {
                Some(bound) => self.value_into(bound, state.plus(at)),
                None => self.emit(
                    Op::Int {
                        dst: state.plus(at),
                        value: default,
                    },
                    span,
                ),
            }
        }
        if step.is_some() {
            self.emit(Op::RangeStart { state }, span);
            return Source::Range(state);
        }
        Source::Count(state)
    }

    /// Runs `round` with each item of `source` in `dst`.
    fn rounds(&mut self, source: Source, dst: Reg, fork: Fork, round: impl FnOnce(&mut Self)) {
        let span = fork.tested;
        let outer = self.open_scope();
        if let Source::Iterator(state) = source {
            self.on_leaving(Cleanup::Clear(state));
        }
        let Loop {
            next_round,
            exit,
            scope,
            ..
        } = self.enter_loop(None);
        let body: Target = self.label();
        self.emit(Op::Jump { to: next_round }, span);
        self.place_label(body);
        self.site(Site::Way(fork, 0));
        self.count_step(span);
        round(self);
        self.close_scope(scope, span);
        self.place_label(next_round);
        let next = match source {
            Source::Range(state) => Op::RangeNext { dst, state, body },
            Source::Count(state) => Op::CountNext { dst, state, body },
            Source::Iterator(state) => Op::IterNext { dst, state, body },
        };
        self.emit(next, span);
        self.site(Site::Way(fork, 1));
        self.place_label(exit);
        self.loops.pop();
        self.close_scope(outer, span);
    }
}
