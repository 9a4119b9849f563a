//! The socket, the job queue and watching.
//!
//! Invariants:
//! - The run loop exists once, in `incan_session`. The daemon and a client without one both drive it through [`service`].
//! - The daemon is a speed-up and never a source of truth: a run looks at the disk itself rather than trust watch
//!   events, and a client that loses its daemon finishes on its own.
//! - Nothing here prints. Every run is `Started`, then other [`Event`]s, then one `Finished`.

mod allocator;
mod job;
mod service;
mod socket;
mod viewer;
mod watch;

use incan_report::{Event, RunRequest};
use incan_session::Task;

pub use allocator::Allocator;
pub use incan_session::Cancel;
pub use socket::{Status, Watch, serve_if_asked, status, stop};

/// Differs between any two builds whose sources differ.
pub const BUILD: &str = env!("INCAN_TEST_BUILD");

/// Where the work is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// In the project's daemon, which is started if need be; in this process if that fails.
    Daemon,
    InProcess,
}

/// Does what the request's action asks. It returns after `Finished`, and after a [`Cancel`] once the tests have stopped.
pub fn run(request: &RunRequest, mode: Mode, sink: &mut dyn FnMut(Event), cancel: &Cancel) {
    socket::perform(Task::Test, request, mode, sink, cancel);
}

/// Checks the source files at the request's paths, or all of the project's, and runs nothing. Errors end it as
/// `Refused`.
pub fn check(request: &RunRequest, mode: Mode, sink: &mut dyn FnMut(Event), cancel: &Cancel) {
    socket::perform(Task::Check, request, mode, sink, cancel);
}

/// Runs now and after every change, until the handle is dropped. It outlives any number of daemons.
pub fn watch(request: RunRequest, mode: Mode, sink: impl FnMut(Event) + Send + 'static) -> Watch {
    Watch::start(request, mode, Box::new(sink))
}
