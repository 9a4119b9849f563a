//! The socket, the job queue and watching.
//!
//! Invariants:
//! - The run loop exists once, in `incan_session`. The daemon and a client without one both drive it through `service`.
//! - The daemon is a speed-up and never a source of truth: a run looks at the disk itself rather than trust watch
//!   events, and a client that loses its daemon finishes on its own.
//! - It serves only a client that sees the same folder, has inherited the same from its parent, and is of its build.
//! - Nothing here prints. Every run is `Started`, then other [`Event`]s, then one `Finished`.

#![deny(unsafe_code)]

#[expect(unsafe_code, reason = "an allocator cannot do without")]
mod allocator;
mod build_id;
mod client;
mod job;
mod log;
mod server;
mod service;
mod socket;
mod viewer;
mod watch;

use incan_report::{Event, RunRequest};
use incan_session::Task;

pub use allocator::{Allocator, keep_spare_blocks};
pub use build_id::BUILD;
pub use client::{Mode, Watch};
pub use incan_session::Cancel;
pub use server::serve_if_asked;
pub use socket::{Status, log_file, status, stop};

/// Does what the request's action asks. It returns after `Finished`, and after a [`Cancel`] once the tests have stopped.
pub fn run(request: &RunRequest, mode: Mode, sink: &mut dyn FnMut(Event), cancel: &Cancel) {
    client::perform(Task::Test, request, mode, sink, cancel);
}

/// Checks the source files at the request's paths, or all of the project's, and runs nothing. Errors end it as
/// `Refused`.
pub fn check(request: &RunRequest, mode: Mode, sink: &mut dyn FnMut(Event), cancel: &Cancel) {
    client::perform(Task::Check, request, mode, sink, cancel);
}

/// Runs now and after every change, until the handle is dropped. It outlives any number of daemons.
pub fn watch(request: RunRequest, mode: Mode, sink: impl FnMut(Event) + Send + 'static) -> Watch {
    Watch::start(request, mode, Box::new(sink))
}
