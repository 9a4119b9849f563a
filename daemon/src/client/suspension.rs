//! Ctrl-Z stops the client alone, so it has to tell the daemon.

use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use signal_hook::consts::SIGTSTP;
use signal_hook::{SigId, flag, low_level};

use crate::socket::wire::RESUME;

/// The action that stops the process. A signal that once had a handler never gets its default back, so this stays.
static STOP: Mutex<Option<SigId>> = Mutex::new(None);

/// While it lives, Ctrl-Z suspends the run of one connection.
pub(super) struct Suspension {
    socket: UnixStream,
    has_woken: Arc<AtomicBool>,
    actions: [SigId; 2],
}

impl Suspension {
    /// The handler does it all, since the thread may be blocked on a pager that the same key has stopped.
    pub(super) fn relay_to(socket: UnixStream) -> io::Result<Self> {
        let has_woken = Arc::default();
        let mut stop = STOP.lock().unwrap_or_else(PoisonError::into_inner);
        // A signal's actions run in the order that they were registered.
        let tell = low_level::pipe::register(SIGTSTP, socket.try_clone()?)?;
        let always = Arc::new(AtomicBool::new(true));
        if let Some(earlier) = stop.replace(flag::register_conditional_default(SIGTSTP, always)?) {
            low_level::unregister(earlier);
        }
        let wake = flag::register(SIGTSTP, Arc::clone(&has_woken))?;
        Ok(Self {
            socket,
            has_woken,
            actions: [tell, wake],
        })
    }

    /// Lets the run go on, if this process has been stopped since the last call.
    pub(super) fn resume_if_woken(&mut self) {
        if self.has_woken.swap(false, Ordering::Relaxed) {
            // The run may have ended meanwhile.
            let _ = self.socket.write_all(&[RESUME]);
        }
    }
}

impl Drop for Suspension {
    fn drop(&mut self) {
        for action in self.actions {
            low_level::unregister(action);
        }
    }
}
