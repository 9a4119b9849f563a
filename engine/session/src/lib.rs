//! A project's tests from run to run: the catalog, planning, the ledger and `--since`.
//!
//! Invariants:
//! - A result is stored under the key of the text that ran.
//! - Nothing here prints, and nothing knows of a socket or a dashboard. A run tells its [`Observer`]: `Started`, then
//!   other events, then one `Finished`.

mod cancel;
mod catalog;
mod job;
mod ledger;
mod remote;
mod session;
mod toolchain;

pub use cancel::Cancel;
pub use catalog::Program;
pub use job::{Edits, FileEdition, Job, Observer, PlannedFile, Task};
pub use session::Session;
