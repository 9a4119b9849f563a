//! Each thread's small blocks that were freed last, which are the next to be given out.
//!
//! mimalloc reuses a freed block only after the rest of its page, so short-lived values march through memory that has
//! left the processor's cache. Here they get the block that was just used.

use std::alloc::Layout;
use std::cell::Cell;
use std::ptr::NonNull;

use libmimalloc_sys::mi_free;

use super::NATURAL_ALIGNMENT;

const CLASSES: usize = 64;
/// What a thread may keep of each class, so a megabyte in all.
const BYTES_PER_CLASS: usize = 16 << 10;

thread_local! {
    /// It has no destructor, which an allocator must not rely on.
    static STACKS: [Stack; CLASSES] = const { [const { Stack::closed() }; CLASSES] };
}

/// The spare blocks of one class. Each begins with a pointer to the next.
struct Stack {
    top: Cell<Option<NonNull<u8>>>,
    /// How many more it takes.
    room: Cell<usize>,
}

impl Stack {
    const fn closed() -> Self {
        Self {
            top: Cell::new(None),
            room: Cell::new(0),
        }
    }
}

/// The small layouts that one size of block serves.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SizeClass(usize);

impl SizeClass {
    #[inline]
    pub(super) fn of(layout: Layout) -> Option<Self> {
        let index = layout.size().wrapping_sub(1) / NATURAL_ALIGNMENT;
        (index < CLASSES && layout.align() <= NATURAL_ALIGNMENT).then_some(Self(index))
    }

    #[inline]
    pub(super) fn bytes(self) -> usize {
        (self.0 + 1) * NATURAL_ALIGNMENT
    }

    #[inline]
    pub(super) fn take(self) -> Option<*mut u8> {
        STACKS.with(|stacks| {
            let stack = &stacks[self.0];
            let block = stack.top.get()?;
            // SAFETY: `keep` wrote the pointer, and nobody has had the block since.
            stack.top.set(unsafe { block.cast().read() });
            stack.room.set(stack.room.get() + 1);
            Some(block.as_ptr())
        })
    }

    /// Tells whether there was room for the block.
    ///
    /// # Safety
    /// It must be from mimalloc, of this class's size, and no longer in use.
    #[inline]
    pub(super) unsafe fn keep(self, block: *mut u8) -> bool {
        STACKS.with(|stacks| {
            let stack = &stacks[self.0];
            let Some(room) = stack.room.get().checked_sub(1) else {
                return false;
            };
            stack.room.set(room);
            let next = stack.top.replace(NonNull::new(block));
            // SAFETY: the block is ours now, and large and aligned enough for a pointer.
            unsafe { block.cast::<Option<NonNull<u8>>>().write(next) };
            true
        })
    }
}

/// Has this thread keep some freed blocks for itself. One that ends before the process does would lose them.
pub fn keep_spare_blocks() {
    free_spare_blocks();
    STACKS.with(|stacks| {
        for (index, stack) in stacks.iter().enumerate() {
            stack.room.set(BYTES_PER_CLASS / SizeClass(index).bytes());
        }
    });
}

/// For a thread that ends: it gives back its blocks, and keeps no more.
pub(crate) fn stop_keeping_spare_blocks() {
    free_spare_blocks();
    STACKS.with(|stacks| stacks.iter().for_each(|stack| stack.room.set(0)));
}

pub(super) fn free_spare_blocks() {
    for class in (0..CLASSES).map(SizeClass) {
        while let Some(block) = class.take() {
            // SAFETY: mimalloc made it, and only the stack had it.
            unsafe { mi_free(block.cast()) };
        }
    }
}
