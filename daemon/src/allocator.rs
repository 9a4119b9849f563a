//! The program's allocator: mimalloc, after a small area that is all that a client needs, and behind each thread's
//! spare blocks.
//!
//! It reports every block to the machine, which holds each test to a cap.

mod spares;

use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};

use incan_vm::heap;
use libmimalloc_sys::{
    mi_collect, mi_free, mi_malloc, mi_malloc_aligned, mi_realloc, mi_zalloc, mi_zalloc_aligned,
};

pub use spares::keep_spare_blocks;
pub(crate) use spares::stop_keeping_spare_blocks;
use spares::{SizeClass, free_spare_blocks};

const FIRST_BYTES: usize = 256 << 10;
/// What `malloc` promises, for a block of at least this size.
const NATURAL_ALIGNMENT: usize = 16;

/// The global allocator of both programs. The `mimalloc` crate's own would ask for every block by its alignment, which
/// pads it and takes a slow path.
pub struct Allocator {
    /// The first blocks, handed out in order and never reused. Setting up mimalloc's heap would cost a client a
    /// hundred page faults.
    first: UnsafeCell<[u8; FIRST_BYTES]>,
    used: AtomicUsize,
}

// SAFETY: `used` gives each part of `first` to one caller only.
unsafe impl Sync for Allocator {}

impl Allocator {
    /// It must not move once it has allocated.
    #[expect(clippy::new_without_default, reason = "it is only ever a static")]
    pub const fn new() -> Self {
        Self {
            first: UnsafeCell::new([0; FIRST_BYTES]),
            used: AtomicUsize::new(0),
        }
    }

    /// The block is zeroed.
    #[inline]
    fn take_first(&self, layout: Layout) -> Option<*mut u8> {
        if self.used.load(Ordering::Relaxed) >= FIRST_BYTES {
            None
        } else {
            self.advance(layout)
        }
    }

    #[cold]
    fn advance(&self, layout: Layout) -> Option<*mut u8> {
        let room = (layout.size() + layout.align() - 1).min(FIRST_BYTES + 1);
        let at = self.used.fetch_add(room, Ordering::Relaxed);
        let start =
            (at + room <= FIRST_BYTES).then(|| self.first.get().cast::<u8>().wrapping_add(at))?;
        Some(start.map_addr(|address| address.next_multiple_of(layout.align())))
    }

    /// From mimalloc it is of the class's whole size, so that it can be a spare for any of the class.
    #[inline]
    fn take_small(&self, layout: Layout, class: SizeClass) -> *mut u8 {
        class.take().unwrap_or_else(|| self.take_new(layout, class))
    }

    #[inline(never)]
    fn take_new(&self, layout: Layout, class: SizeClass) -> *mut u8 {
        // SAFETY: any size may be asked for.
        self.take_first(layout)
            .unwrap_or_else(|| unsafe { mi_malloc(class.bytes()) }.cast())
    }

    #[inline]
    fn is_first(&self, block: *mut u8) -> bool {
        block.addr().wrapping_sub(self.first.get().addr()) < FIRST_BYTES
    }
}

#[inline]
fn is_natural(size: usize, alignment: usize) -> bool {
    alignment <= NATURAL_ALIGNMENT && alignment <= size
}

/// Zeros that take no memory until they are written. sled asks for tens of megabytes, and leaves nearly all alone.
#[cfg(target_os = "linux")]
fn untouched_zeros(layout: Layout) -> *mut u8 {
    const LARGEST_PAGE_BYTES: usize = 64 << 10;
    let size = layout.size().next_multiple_of(LARGEST_PAGE_BYTES);
    // SAFETY: the block is whole pages that nothing else uses.
    unsafe {
        let block = mi_malloc_aligned(size, layout.align().max(LARGEST_PAGE_BYTES));
        if !block.is_null() && libc::madvise(block, size, libc::MADV_DONTNEED) != 0 {
            block.write_bytes(0, size);
        }
        block.cast()
    }
}

// SAFETY: every block is as large and as aligned as asked, and goes back to where it came from.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let size = layout.size();
        let alignment = layout.align();
        if !heap::admit(size) {
            return ptr::null_mut();
        }
        if let Some(class) = SizeClass::of(layout) {
            return self.take_small(layout, class);
        }
        // SAFETY: a layout's alignment is a power of two.
        self.take_first(layout).unwrap_or_else(|| unsafe {
            if is_natural(size, alignment) {
                mi_malloc(size)
            } else {
                mi_malloc_aligned(size, alignment)
            }
            .cast()
        })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        let size = layout.size();
        let alignment = layout.align();
        if !heap::admit(size) {
            return ptr::null_mut();
        }
        if let Some(class) = SizeClass::of(layout) {
            let block = self.take_small(layout, class);
            if !block.is_null() {
                // SAFETY: the block has at least this size.
                unsafe { block.write_bytes(0, size) };
            }
            return block;
        }
        #[cfg(target_os = "linux")]
        if size > FIRST_BYTES {
            return untouched_zeros(layout);
        }
        // SAFETY: a layout's alignment is a power of two.
        self.take_first(layout).unwrap_or_else(|| unsafe {
            if is_natural(size, alignment) {
                mi_zalloc(size)
            } else {
                mi_zalloc_aligned(size, alignment)
            }
            .cast()
        })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        heap::release(layout.size());
        if self.is_first(block) {
            return;
        }
        // SAFETY: mimalloc made it, and a small block has the size of its class.
        unsafe {
            if !SizeClass::of(layout).is_some_and(|class| class.keep(block)) {
                mi_free(block.cast());
            }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the new size.
        let wanted = unsafe { Layout::from_size_align_unchecked(size, layout.align()) };
        let is_large = SizeClass::of(layout).or(SizeClass::of(wanted)).is_none();
        if is_large && !self.is_first(block) && is_natural(size.min(layout.size()), layout.align())
        {
            if !heap::admit(size.saturating_sub(layout.size())) {
                return ptr::null_mut();
            }
            heap::release(layout.size().saturating_sub(size));
            // SAFETY: mimalloc made it.
            return unsafe { mi_realloc(block.cast(), size) }.cast();
        }
        // SAFETY: the caller vouches for the block, and the two blocks are apart.
        unsafe {
            let moved = self.alloc(wanted);
            if !moved.is_null() {
                ptr::copy_nonoverlapping(block, moved, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

/// Gives freed memory back to the system. mimalloc does so only as it is used, and an idle daemon does not use it.
pub(crate) fn release_memory() {
    // Each thread of the current rayon pool has a heap of its own.
    rayon::broadcast(|_| {
        free_spare_blocks();
        // SAFETY: it frees only what no block uses.
        unsafe { mi_collect(true) }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_aligned_and_keep_their_bytes_on_both_sides_of_the_first_area() {
        static ALLOCATOR: Allocator = Allocator::new();
        keep_spare_blocks();
        let layouts = (1..400)
            .flat_map(|size| (0..8).map(move |power| Layout::from_size_align(size, 1 << power)));
        // SAFETY: each block is used within its size, and freed once with its layout.
        unsafe {
            let make = |(number, layout): (usize, Layout)| {
                let block = if number % 3 == 0 {
                    ALLOCATOR.alloc(layout)
                } else {
                    ALLOCATOR.alloc_zeroed(layout)
                };
                assert!(block.addr().is_multiple_of(layout.align()), "{layout:?}");
                assert!(number % 3 == 0 || (0..layout.size()).all(|at| *block.add(at) == 0));
                block.write_bytes(number as u8, layout.size());
                (block, layout, number as u8)
            };
            let blocks: Vec<_> = layouts.flatten().enumerate().map(make).collect();
            assert!(
                ALLOCATOR.is_first(blocks[0].0) && !ALLOCATOR.is_first(blocks[blocks.len() - 1].0)
            );
            for (block, layout, byte) in blocks {
                let size = usize::from(byte) * 5 + 1;
                let block = ALLOCATOR.realloc(block, layout, size);
                assert!(
                    block.addr().is_multiple_of(layout.align()),
                    "{layout:?} to {size}"
                );
                assert!((0..size.min(layout.size())).all(|at| *block.add(at) == byte));
                ALLOCATOR.dealloc(
                    block,
                    Layout::from_size_align_unchecked(size, layout.align()),
                );
            }
        }
    }

    #[test]
    fn a_freed_block_is_the_next_of_its_class_and_can_be_had_zeroed() {
        static ALLOCATOR: Allocator = Allocator::new();
        ALLOCATOR.used.store(FIRST_BYTES, Ordering::Relaxed);
        keep_spare_blocks();
        let [short, long] = [33, 48].map(|size| Layout::from_size_align(size, 16).unwrap());
        // SAFETY: each block is used within its size, and freed once with its layout.
        unsafe {
            let first = ALLOCATOR.alloc(short);
            first.write_bytes(1, short.size());
            ALLOCATOR.dealloc(first, short);
            let second = ALLOCATOR.alloc_zeroed(long);
            assert_eq!(first, second);
            assert_eq!(std::slice::from_raw_parts(second, long.size()), [0; 48]);
            stop_keeping_spare_blocks();
            ALLOCATOR.dealloc(second, long);
        }
        assert_eq!(SizeClass::of(long).unwrap().take(), None);
    }

    #[test]
    fn a_large_block_is_zeroed_though_its_memory_was_used() {
        static ALLOCATOR: Allocator = Allocator::new();
        let layout = Layout::from_size_align(2 * FIRST_BYTES + 1, 8).unwrap();
        for _ in 0..20 {
            // SAFETY: the block is used within its size, and freed once with its layout.
            unsafe {
                let block =
                    std::slice::from_raw_parts_mut(ALLOCATOR.alloc_zeroed(layout), layout.size());
                assert!(block.iter().all(|&byte| byte == 0));
                block.fill(1);
                ALLOCATOR.dealloc(block.as_mut_ptr(), layout);
            }
        }
    }
}
