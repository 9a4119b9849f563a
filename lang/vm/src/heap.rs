//! The cap on the memory that one call from outside the machine takes: a test, or a fixture's setup or teardown.
//!
//! The program's allocator reports every block here. What a thread has taken and not given back since the call began
//! counts against the cap, so neither an earlier test's leftovers nor the timing of anything can change a verdict.
//! Under an allocator that reports nothing, there is no cap.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::MAX_HEAP_BYTES;

/// The room of a thread that runs no call. It can neither run out nor overflow.
const UNLIMITED: isize = isize::MAX / 2;

thread_local! {
    /// How many more bytes this thread may take. Below zero, the cap is passed.
    static ROOM: Cell<isize> = const { Cell::new(UNLIMITED) };
    static STANDING: Cell<Standing> = const { Cell::new(Standing::Within) };
    /// The interrupt flag of the machine whose call is running.
    static INTERRUPT: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Within,
    /// `owns_interrupt`: the flag was set for this and for nothing else, so it is lifted when the call ends.
    Exceeded {
        owns_interrupt: bool,
    },
}

/// Counts a block that is about to be allocated, and tells whether it may be.
///
/// An allocation cannot fail a test, so the one that passes the cap is granted, and the machine stops at its next loop or
/// call. Only native code that goes on to twice the cap is refused, which ends the process.
#[inline]
#[must_use]
pub fn admit(bytes: usize) -> bool {
    let room = ROOM.get().wrapping_sub_unsigned(bytes);
    ROOM.set(room);
    room >= 0 || admit_beyond_cap(bytes, room)
}

/// Counts a block that is freed.
#[inline]
pub fn release(bytes: usize) {
    ROOM.set(ROOM.get().wrapping_add_unsigned(bytes));
}

#[cold]
fn admit_beyond_cap(bytes: usize, room: isize) -> bool {
    if !is_exceeded() {
        let interrupt = |flag: &RefCell<Option<Arc<AtomicBool>>>| {
            let flag = flag.try_borrow().ok()?;
            Some(!flag.as_ref()?.swap(true, Ordering::Relaxed))
        };
        let owns_interrupt = INTERRUPT.try_with(interrupt) == Ok(Some(true));
        STANDING.set(Standing::Exceeded { owns_interrupt });
    }
    let is_admitted = room.unsigned_abs() <= MAX_HEAP_BYTES;
    if !is_admitted {
        release(bytes);
    }
    is_admitted
}

/// Whether the running call has passed the cap, even if it has freed memory since.
pub(crate) fn is_exceeded() -> bool {
    STANDING.get() != Standing::Within
}

/// Holds this thread to the cap until it is dropped.
pub(crate) struct Allowance {
    /// A call within a call shares the outer one's allowance.
    is_outermost: bool,
}

impl Allowance {
    pub(crate) fn begin(interrupt: &Arc<AtomicBool>) -> Self {
        let is_outermost = INTERRUPT.with_borrow(Option::is_none);
        if is_outermost {
            INTERRUPT.set(Some(Arc::clone(interrupt)));
            STANDING.set(Standing::Within);
            ROOM.set(MAX_HEAP_BYTES as isize);
        }
        Self { is_outermost }
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        if !self.is_outermost {
            return;
        }
        ROOM.set(UNLIMITED);
        let standing = STANDING.replace(Standing::Within);
        if let Some(interrupt) = INTERRUPT.take()
            && matches!(standing, Standing::Exceeded { owns_interrupt } if owns_interrupt)
        {
            interrupt.store(false, Ordering::Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passing_the_cap_interrupts_that_call_alone() {
        let interrupt = Arc::default();
        let allowance = Allowance::begin(&interrupt);
        for _ in 0..3 {
            assert!(admit(MAX_HEAP_BYTES));
            release(MAX_HEAP_BYTES);
        }
        assert!(admit(MAX_HEAP_BYTES));
        assert!(!is_exceeded() && !interrupt.load(Ordering::Relaxed));

        drop(Allowance::begin(&interrupt));
        assert!(admit(1));
        release(MAX_HEAP_BYTES);
        assert!(is_exceeded() && interrupt.load(Ordering::Relaxed));

        drop(allowance);
        assert!(admit(4 * MAX_HEAP_BYTES));
        assert!(!is_exceeded() && !interrupt.load(Ordering::Relaxed));
    }

    #[test]
    fn twice_the_cap_is_refused_and_an_earlier_interrupt_stays() {
        let interrupt = Arc::new(AtomicBool::new(true));
        let allowance = Allowance::begin(&interrupt);
        assert!(!admit(2 * MAX_HEAP_BYTES + 1));
        assert!(admit(2 * MAX_HEAP_BYTES));
        drop(allowance);
        assert!(interrupt.load(Ordering::Relaxed));
    }
}
