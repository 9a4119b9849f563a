//! Futures. Dropping one cancels it.

use std::cell::RefCell;
use std::rc::Rc;
use std::task::Poll;

use super::scheduler::Task;
use crate::machine::{Exit, Fiber};
use crate::{Machine, Outcome, Panic, Value};

pub struct Future(State);

type Poller = Box<dyn FnMut(&mut Machine) -> Outcome<Poll<Value>>>;

enum State {
    Fiber(Fiber),
    Native(Poller),
    Finished,
}

impl Future {
    pub(crate) fn of_fiber(fiber: Fiber) -> Value {
        Value::Future(Rc::new(RefCell::new(Self(State::Fiber(fiber)))))
    }

    /// Before it gives `Pending`, `poll` must see to it that the current task is woken.
    pub(super) fn native(
        poll: impl FnMut(&mut Machine) -> Outcome<Poll<Value>> + 'static,
    ) -> Value {
        Value::Future(Rc::new(RefCell::new(Self(State::Native(Box::new(poll))))))
    }

    fn poll(&mut self, machine: &mut Machine) -> Outcome<Poll<Value>> {
        let outcome = match &mut self.0 {
            State::Fiber(fiber) => machine.run(fiber).map(|exit| match exit {
                Exit::Return(value) | Exit::Yield(value) => Poll::Ready(value),
                Exit::Pending => Poll::Pending,
            }),
            State::Native(poll) => poll(machine),
            State::Finished => Err(awaited_twice()),
        };
        if !matches!(outcome, Ok(Poll::Pending)) {
            self.0 = State::Finished;
        }
        outcome
    }
}

pub(super) fn awaited_twice() -> Panic {
    Panic::mismatch("the same future was awaited twice")
}

impl Machine {
    /// Advances a future, a task's handle, or a record that wraps one of them.
    pub(crate) fn poll(&mut self, awaited: &Value) -> Outcome<Poll<Value>> {
        match awaited {
            Value::Future(future) => future
                .try_borrow_mut()
                .map_err(|_| awaited_twice())?
                .poll(self),
            Value::Handle(_) => {
                let task = Rc::clone(&*awaited.as_handle::<Rc<Task>>()?);
                self.join(&task)
            }
            _ => self.poll(
                wrapped_future(awaited)
                    .ok_or_else(|| Panic::expected("something to await", awaited))?,
            ),
        }
    }
}

fn wrapped_future(wrapper: &Value) -> Option<&Value> {
    wrapper
        .as_record()
        .ok()?
        .fields
        .iter()
        .find_map(|field| match field {
            Value::Future(_) => Some(field),
            Value::Handle(_) => field.as_handle::<Rc<Task>>().is_ok().then_some(field),
            _ => wrapped_future(field),
        })
}

/// A future of the position and the result of the first to finish. A tie goes to the earlier, and the rest are dropped.
pub(crate) fn first_of(futures: Vec<Value>) -> Value {
    Future::native(move |machine| {
        for (at, future) in futures.iter().enumerate() {
            if let Poll::Ready(result) = machine.poll(future)? {
                return Ok(Poll::Ready(Value::tuple([at.into(), result])));
            }
        }
        Ok(Poll::Pending)
    })
}
