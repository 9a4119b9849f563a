//! What keeps a runaway program from taking the process with it.

use crate::{Outcome, Panic, PanicKind};

/// How many calls may be in progress.
pub const MAX_CALL_DEPTH: usize = 200_000;

/// How many of them may pass through a native, a generator or a dunder method, each of which uses the real stack.
pub const MAX_NESTED_RUNS: usize = 25_000;

/// The most that one string, list or other container may take.
pub const MAX_ALLOCATION_BYTES: usize = 2 << 30;

/// The most that a test, or a fixture's setup or teardown, may hold of what it allocates. See [`heap`](crate::heap).
pub const MAX_HEAP_BYTES: usize = 3 << 30;

/// Refuses a container of `count` items of type `T` that would pass [`MAX_ALLOCATION_BYTES`].
#[inline]
pub fn check_allocation<T>(count: usize) -> Outcome<()> {
    if count <= MAX_ALLOCATION_BYTES / size_of::<T>().max(1) {
        Ok(())
    } else {
        Err(too_large(count))
    }
}

#[cold]
fn too_large(count: usize) -> Panic {
    let limit = MAX_ALLOCATION_BYTES >> 30;
    Panic::new(
        PanicKind::Limit,
        format!("out of memory: a value of length {count} would take more than {limit} GiB"),
    )
}

#[cold]
pub(crate) fn too_deep(limit: usize) -> Panic {
    Panic::new(
        PanicKind::Limit,
        format!("stack overflow: recursion is more than {limit} calls deep"),
    )
}

/// Runs one level of a recursion whose depth the program chooses, on a new piece of stack if this one is nearly full.
#[inline]
pub fn with_stack<R>(level: impl FnOnce() -> R) -> R {
    const HEADROOM: usize = 256 << 10;
    const PIECE: usize = 8 << 20;
    stacker::maybe_grow(HEADROOM, PIECE, level)
}
