//! A fair semaphore. Locks, barriers and channels are all made of it, in `std.async`.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::task::Poll;

use super::future::Future;
use super::scheduler::Waker;
use crate::Value;

pub(super) const MODULE: &str = "std.async._primitives";

#[derive(Clone)]
pub(super) struct Gate(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    available: i64,
    is_closed: bool,
    /// By ticket. One that has been served is no longer here.
    waiting: BTreeMap<u64, Waiter>,
    tickets: u64,
}

struct Waiter {
    count: i64,
    waker: Waker,
}

/// Some of a gate's permits. Dropping it returns them.
pub(super) struct Permit {
    gate: Gate,
    pub count: i64,
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.gate.release(self.count);
    }
}

/// Dropping it closes a gate.
pub(super) struct Closer(pub Gate);

impl Drop for Closer {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// A place in a gate's line. Dropping it gives up the place, or the permits if it has been served.
struct Ticket {
    number: u64,
    permit: Permit,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if self
            .permit
            .gate
            .0
            .borrow_mut()
            .waiting
            .remove(&self.number)
            .is_some()
        {
            self.permit.count = 0;
        }
    }
}

impl Gate {
    pub(super) fn new(available: i64) -> Self {
        Self(Rc::new(RefCell::new(State {
            available,
            ..State::default()
        })))
    }

    pub(super) fn available(&self) -> i64 {
        self.0.borrow().available
    }

    pub(super) fn is_closed(&self) -> bool {
        self.0.borrow().is_closed
    }

    /// Those who wait, and all who come later, get nothing.
    pub(super) fn close(&self) {
        let mut state = self.0.borrow_mut();
        state.is_closed = true;
        state
            .waiting
            .values()
            .for_each(|waiter| waiter.waker.wake());
    }

    /// Adds permits, and serves those who wait in the order that they came.
    pub(super) fn release(&self, count: i64) {
        let state = &mut *self.0.borrow_mut();
        state.available = state.available.saturating_add(count);
        while let Some(first) = state.waiting.first_entry()
            && first.get().count <= state.available
            && !state.is_closed
        {
            let served = first.remove();
            state.available -= served.count;
            served.waker.wake();
        }
    }

    fn permit(&self, count: i64) -> Value {
        Value::some(Value::handle(
            MODULE,
            "Permit",
            Permit {
                gate: self.clone(),
                count,
            },
        ))
    }

    /// An `Option[Permit]`.
    pub(super) fn try_acquire(&self, count: i64) -> Value {
        let mut state = self.0.borrow_mut();
        if state.is_closed || !state.waiting.is_empty() || state.available < count {
            return Value::None;
        }
        state.available -= count;
        self.permit(count)
    }

    /// A future of an `Option[Permit]`.
    pub(super) fn acquire(&self, count: i64) -> Value {
        let gate = self.clone();
        let mut ticket = None::<Ticket>;
        Future::native(move |machine| {
            if ticket.is_none()
                && let permit @ Value::Some(_) = gate.try_acquire(count)
            {
                return Ok(Poll::Ready(permit));
            }
            let mut state = gate.0.borrow_mut();
            let number = match &mut ticket {
                Some(served) if !state.waiting.contains_key(&served.number) => {
                    return Ok(Poll::Ready(
                        gate.permit(std::mem::take(&mut served.permit.count)),
                    ));
                }
                _ if state.is_closed => return Ok(Poll::Ready(Value::None)),
                Some(waiting) => waiting.number,
                None => {
                    state.tickets += 1;
                    ticket
                        .insert(Ticket {
                            number: state.tickets,
                            permit: Permit {
                                gate: gate.clone(),
                                count,
                            },
                        })
                        .number
                }
            };
            state.waiting.insert(
                number,
                Waiter {
                    count,
                    waker: machine.scheduler.waker(),
                },
            );
            Ok(Poll::Pending)
        })
    }
}
