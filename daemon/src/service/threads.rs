//! The threads that a session works on.

use std::io;
use std::sync::Arc;

use incan_runner::Pool;
use rayon::{ThreadPool, ThreadPoolBuilder};
use rustix::process::{Resource, getrlimit};

use crate::allocator::{keep_spare_blocks, stop_keeping_spare_blocks};

/// Each thread's stack, since parsing, checking and lowering recurse over syntax trees. Only the pages that are touched
/// cost memory, but all of them count against `ulimit -v` and `ulimit -d`.
const STACK_BYTES: usize = 256 << 20;
/// Under such a limit, the stacks together take at most this part of it.
const STACKS_SHARE: u64 = 4;

/// Does the work on a thread of a new rayon pool, so that any part too small to share never changes thread.
pub(super) fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let pool = Arc::new(pool()?);
    Arc::clone(&pool).spawn(move || {
        work();
        // The pool's other threads end with this one.
        drop(pool);
    });
    Ok(())
}

fn pool() -> io::Result<ThreadPool> {
    let mut builder = ThreadPoolBuilder::new()
        .stack_size(STACK_BYTES)
        .start_handler(|_| keep_spare_blocks())
        .exit_handler(|_| stop_keeping_spare_blocks());
    let limits = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
    if let Some(limit) = limits.into_iter().flatten().min() {
        let room = usize::try_from(limit / STACKS_SHARE).unwrap_or(usize::MAX);
        let threads = (room / STACK_BYTES).clamp(1, Pool::default_jobs());
        tracing::info!(threads, "the address space is limited");
        builder = builder
            .num_threads(threads)
            .stack_size(STACK_BYTES.min(room));
    }
    builder.build().map_err(io::Error::other)
}
