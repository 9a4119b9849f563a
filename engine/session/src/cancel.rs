//! Stopping or suspending a run from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

/// A signal handler may cancel a run and cannot notify anyone, so a suspended run looks this often.
const SUSPENDED_POLL: Duration = Duration::from_millis(20);

/// One run's handle. Its clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<Flags>);

#[derive(Debug, Default)]
struct Flags {
    is_cancelled: AtomicBool,
    is_suspended: AtomicBool,
}

impl Cancel {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Ordering::Relaxed)
    }

    /// The run starts no other test until it is resumed.
    pub fn suspend(&self) {
        self.0.is_suspended.store(true, Ordering::Relaxed);
    }

    pub fn resume(&self) {
        self.0.is_suspended.store(false, Ordering::Relaxed);
    }

    pub fn is_suspended(&self) -> bool {
        self.0.is_suspended.load(Ordering::Relaxed) && !self.is_cancelled()
    }

    /// Waits while the run is suspended, and then tells whether it is cancelled.
    pub(crate) fn is_cancelled_once_awake(&self) -> bool {
        while self.is_suspended() {
            std::thread::sleep(SUSPENDED_POLL);
        }
        self.is_cancelled()
    }
}
