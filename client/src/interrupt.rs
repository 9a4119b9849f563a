//! The first Ctrl-C, SIGTERM or SIGHUP stops the run, which still tears down and reports. A second Ctrl-C or SIGTERM
//! ends the process.

use std::sync::Arc;
use std::sync::atomic::{AtomicI32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use incan_daemon::Cancel;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::low_level;

use crate::exit::Exit;

/// One Ctrl-C can arrive twice, through a wrapper and through the process group. A person is slower than this.
const ECHO: Duration = Duration::from_millis(300);

/// The signals that stop a run. SIGHUP is left alone if it is ignored, as under `nohup`.
pub(crate) fn stopping_signals() -> Vec<i32> {
    // SAFETY: with no new action, `sigaction` only fills in `current`, for which zeros are a valid value.
    let hangup_is_ignored = unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(SIGHUP, std::ptr::null(), &raw mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    };
    match hangup_is_ignored {
        true => vec![SIGINT, SIGTERM],
        false => vec![SIGINT, SIGTERM, SIGHUP],
    }
}

pub(crate) struct Interrupt {
    pub(crate) cancel: Cancel,
    since: Instant,
    /// The first signal, or 0.
    signal: AtomicI32,
    /// When it came, in milliseconds after `since`.
    signalled_at: AtomicU64,
}

impl Interrupt {
    /// It needs no thread, whose start and end would be a large part of a cached run.
    pub(crate) fn listen() -> Arc<Self> {
        let interrupt = Arc::new(Self {
            cancel: Cancel::new(),
            since: Instant::now(),
            signal: AtomicI32::new(0),
            signalled_at: AtomicU64::new(u64::MAX),
        });
        for signal in stopping_signals() {
            let shared = Arc::clone(&interrupt);
            // SAFETY: the handler only reads the clock, uses atomics and calls `_exit`, which a handler may do.
            // Without it a signal still ends the process, only less gracefully.
            let _ = unsafe { low_level::register(signal, move || shared.receive(signal)) };
        }
        interrupt
    }

    fn receive(&self, signal: i32) {
        let now = self.since.elapsed().as_millis() as u64;
        let first = self.signalled_at.fetch_min(now, Ordering::Relaxed);
        // A closing terminal and its shell each send SIGHUP, and neither is a person who has lost patience.
        if signal != SIGHUP && Duration::from_millis(now.saturating_sub(first)) > ECHO {
            low_level::exit(Exit::Signal(signal).code().into());
        }
        let _ = self
            .signal
            .compare_exchange(0, signal, Ordering::Relaxed, Ordering::Relaxed);
        self.cancel.cancel();
    }

    pub(crate) fn exit(&self) -> Option<Exit> {
        Some(self.signal.load(Ordering::Relaxed))
            .filter(|&signal| signal != 0)
            .map(Exit::Signal)
    }
}
