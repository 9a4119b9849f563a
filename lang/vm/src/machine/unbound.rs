//! A call that has not begun, and how it began.

use super::fiber::Fiber;
use crate::Value;
use crate::bytecode::{ArgumentSet, Passing};

pub(super) enum Start {
    /// The callee is the fiber's innermost frame, or else its result is already in place.
    Called,
    /// The callee is async, and runs as the innermost frame instead of giving a future.
    Awaiting,
}

/// Arguments on the stack that are not yet matched to parameters.
#[derive(Clone, Copy)]
pub(super) struct Unbound<'a> {
    pub first: usize,
    pub count: usize,
    /// Empty if all are positional.
    pub passing: &'a [Passing],
    pub lent: ArgumentSet,
    /// Where the result goes.
    pub result: usize,
    pub awaited: bool,
}

impl Unbound<'_> {
    /// Without the callee or the receiver, which is dropped unless it was lent.
    #[inline(always)]
    pub(super) fn without_head(self, fiber: &mut Fiber) -> Self {
        if !self.lent.contains(0) {
            fiber.stack[self.first].assign(Value::Unit);
        }
        let passing = self.passing.get(1..).unwrap_or_default();
        Self {
            first: self.first + 1,
            count: self.count - 1,
            passing,
            lent: self.lent.without_first(),
            ..self
        }
    }
}
