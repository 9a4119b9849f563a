//! Giving freed memory back to the system. The allocator does so only as it is used, and an idle daemon does not use it.

use mimalloc as _;

unsafe extern "C" {
    safe fn mi_collect(force: bool);
}

/// Each thread of the current rayon pool has a heap of its own.
pub(crate) fn release_memory() {
    rayon::broadcast(|_| mi_collect(true));
}
