//! Iterators.

use std::cell::RefCell;
use std::rc::Rc;

use incan_check::Protocol;
use incan_syntax::Change;

use crate::machine::{Exit, Fiber};
use crate::{Machine, Outcome, Panic, Stream, Value, check_allocation, with_stack};

/// A lazy sequence.
pub struct Iter(Source);

type Producer = Box<dyn FnMut(&mut Machine) -> Outcome<Option<Value>>>;

/// A producer that can be copied, so that a copy of an iterator goes on by itself.
trait Adapter: FnMut(&mut Machine) -> Outcome<Option<Value>> {
    fn duplicate(&self) -> Box<dyn Adapter>;
}

impl<F: FnMut(&mut Machine) -> Outcome<Option<Value>> + Clone + 'static> Adapter for F {
    fn duplicate(&self) -> Box<dyn Adapter> {
        Box::new(self.clone())
    }
}

/// A place in whatever a `for` accepts. An iterator that copies share is itself copied when one of them advances.
#[derive(Clone)]
pub(crate) struct Cursor {
    value: Value,
    position: i64,
}

impl Cursor {
    pub(crate) fn next(&mut self, machine: &mut Machine) -> Outcome<Option<Value>> {
        machine.next_of(&mut self.value, &mut self.position)
    }
}

enum Source {
    Range {
        next: i64,
        end: i64,
        step: i64,
    },
    Iterable(Cursor),
    /// The compiled program runs a generator function on a thread, whose panic the consumer never sees.
    Generator {
        fiber: Fiber,
        ends_on_error: bool,
    },
    Adapter(Box<dyn Adapter>),
    Native(Producer),
    Finished,
}

pub(crate) fn check_range_step(step: i64) -> Outcome<()> {
    if step == 0 {
        Err(Panic::value_error("range() arg 3 must not be zero"))
    } else {
        Ok(())
    }
}

impl Iter {
    pub(crate) fn range(start: i64, end: i64, step: i64) -> Outcome<Self> {
        check_range_step(step)?;
        Ok(Self(Source::Range {
            next: start,
            end,
            step,
        }))
    }

    pub(crate) fn adapter(
        produce: impl FnMut(&mut Machine) -> Outcome<Option<Value>> + Clone + 'static,
    ) -> Self {
        Self(Source::Adapter(Box::new(produce)))
    }

    pub(crate) fn generator_function(fiber: Fiber) -> Self {
        Self(Source::Generator {
            fiber,
            ends_on_error: true,
        })
    }

    pub(crate) fn generator_expression(fiber: Fiber) -> Self {
        Self(Source::Generator {
            fiber,
            ends_on_error: false,
        })
    }

    pub fn next(&mut self, machine: &mut Machine) -> Outcome<Option<Value>> {
        machine.check_interrupt()?;
        match &mut self.0 {
            Source::Range { next, end, step } => {
                let current = *next;
                let goes_on = if *step > 0 {
                    current < *end
                } else {
                    current > *end
                };
                Ok(goes_on.then(|| {
                    *next = current.checked_add(*step).unwrap_or(*end);
                    Value::Int(current)
                }))
            }
            Source::Iterable(cursor) => cursor.next(machine),
            Source::Adapter(produce) => produce(machine),
            Source::Native(produce) => produce(machine),
            Source::Finished => Ok(None),
            Source::Generator {
                fiber,
                ends_on_error,
            } => {
                let end = match machine.run(fiber) {
                    Ok(Exit::Yield(item)) => return Ok(Some(item)),
                    Ok(Exit::Return(_)) => Ok(None),
                    Ok(Exit::Pending) => {
                        Err(machine.abandon(fiber, Panic::mismatch("a generator cannot await")))
                    }
                    Err(panic) if *ends_on_error && panic.kind.is_catchable() => {
                        machine.host().write(
                            Stream::Stderr,
                            format!("a generator panicked: {panic}\n").as_bytes(),
                        );
                        Ok(None)
                    }
                    Err(panic) => Err(panic),
                };
                self.0 = Source::Finished;
                end
            }
        }
    }

    /// An iterator that goes on from here by itself, if this kind can be copied.
    fn duplicate(&self) -> Option<Self> {
        match &self.0 {
            &Source::Range { next, end, step } => Some(Self(Source::Range { next, end, step })),
            Source::Iterable(cursor) => Some(Self(Source::Iterable(cursor.clone()))),
            Source::Adapter(produce) => Some(Self(Source::Adapter((**produce).duplicate()))),
            _ => None,
        }
    }
}

/// Adapters can nest to any depth.
impl Drop for Iter {
    fn drop(&mut self) {
        if matches!(
            self.0,
            Source::Native(_) | Source::Adapter(_) | Source::Iterable(_)
        ) {
            with_stack(|| self.0 = Source::Finished);
        }
    }
}

impl From<Iter> for Value {
    fn from(iter: Iter) -> Self {
        Self::Iterator(Rc::new(RefCell::new(iter)))
    }
}

impl Value {
    /// An iterator whose items `produce` gives, until it gives `None`.
    pub fn iterator(produce: impl FnMut(&mut Machine) -> Outcome<Option<Value>> + 'static) -> Self {
        Iter(Source::Native(Box::new(produce))).into()
    }
}

impl Machine {
    /// An iterator over whatever a `for` accepts.
    pub fn iterate(&mut self, value: Value) -> Outcome<Iter> {
        Ok(match self.iterable(value)? {
            Value::Iterator(shared) => match Rc::try_unwrap(shared) {
                Ok(own) => own.into_inner(),
                Err(shared) => Iter(Source::Iterable(Cursor {
                    value: Value::Iterator(shared),
                    position: 0,
                })),
            },
            value => Iter(Source::Iterable(Cursor { value, position: 0 })),
        })
    }

    pub(crate) fn cursor(&mut self, value: Value) -> Outcome<Cursor> {
        Ok(Cursor {
            value: self.iterable(value)?,
            position: 0,
        })
    }

    /// All the items of whatever a `for` accepts.
    pub fn collect(&mut self, value: Value) -> Outcome<Vec<Value>> {
        if let Value::List(items) = value {
            return Ok(Rc::unwrap_or_clone(items));
        }
        let mut source = self.iterate(value)?;
        let mut items = Vec::new();
        if let Source::Range { next, end, step } = source.0 {
            check_allocation::<Value>(
                ((i128::from(end) - i128::from(next)) / i128::from(step)).max(0) as usize,
            )?;
        }
        while let Some(item) = source.next(self)? {
            check_allocation::<Value>(items.len() + 1)?;
            items.push(item);
        }
        Ok(items)
    }

    /// What to give [`Self::next_of`] in order to iterate over `value`.
    pub(crate) fn iterable(&mut self, value: Value) -> Outcome {
        match value {
            Value::List(_)
            | Value::Str(_)
            | Value::Bytes(_)
            | Value::Dict(_)
            | Value::Set(_)
            | Value::Tuple(_) => Ok(value),
            Value::Iterator(_) => Ok(value),
            _ => match self.try_protocol(&value, Protocol::Iter, [])? {
                Some(iterator) => Ok(iterator),
                None if self.has_protocol(&value, Protocol::Next)? => Ok(value),
                None => Err(Panic::expected("something to iterate over", &value)),
            },
        }
    }

    /// The next item. `position` starts at zero, and is how a container's place is kept.
    pub(crate) fn next_of(
        &mut self,
        source: &mut Value,
        position: &mut i64,
    ) -> Outcome<Option<Value>> {
        let at = *position as usize;
        let item = match source {
            Value::List(items) => items.get(at).cloned(),
            Value::Tuple(items) => items.get(at).cloned(),
            Value::Set(members) => members.get_index(at).cloned(),
            Value::Bytes(bytes) => bytes.get(at).map(|&byte| byte.into()),
            Value::Dict(entries) if self.follows(Change::DictsYieldKeys) => {
                entries.get_index(at).map(|(key, _)| key.clone())
            }
            Value::Dict(entries) => entries
                .get_index(at)
                .map(|(key, value)| Value::tuple([key.clone(), value.clone()])),
            Value::Str(text) => {
                let Some(character) = text.get(at..).and_then(|rest| rest.chars().next()) else {
                    return Ok(None);
                };
                *position += character.len_utf8() as i64;
                return Ok(Some(self.character(character)));
            }
            Value::Iterator(shared) => {
                let busy = || Panic::runtime("an iterator was advanced from inside itself");
                if Rc::strong_count(shared) > 1 {
                    let own = shared.try_borrow().map_err(|_| busy())?.duplicate();
                    if let Some(own) = own {
                        *shared = Rc::new(RefCell::new(own));
                    }
                }
                return with_stack(|| shared.try_borrow_mut().map_err(|_| busy())?.next(self));
            }
            _ => {
                return Ok(self
                    .call_protocol(source, Protocol::Next, [])?
                    .as_option()
                    .cloned());
            }
        };
        *position += i64::from(item.is_some());
        Ok(item)
    }
}
