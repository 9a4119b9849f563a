//! A project's tests from run to run: the catalog, planning, the ledger and `--since`.
//!
//! A run is a pipeline, and no step calls back into an earlier one:
//!
//! ```text
//! sources -> program -> catalog -> plan -> verdicts -> measures -> events and ledger
//! ```
//!
//! Invariants:
//! - A case gets the verdict that it has when every selected case runs, in collection order, on the files as they are.
//! - A result is stored under the key of the text that ran. A group is cached whole or not at all.
//! - Nothing here prints, and nothing knows of a socket or a dashboard. A run tells its [`Observer`]: `Started`, then
//!   other events, then one `Finished`.

#![forbid(unsafe_code)]

mod accesses;
mod cancel;
mod catalog;
mod compiled;
mod conflicts;
mod context;
mod embedded;
mod engine;
mod fallback;
mod groups;
mod ids;
mod interop;
mod job;
mod ledger;
mod lookup;
mod measure;
mod memory;
mod needs;
mod pass;
mod pipeline;
mod plan;
mod planner;
mod reporter;
mod selection;
mod session;
mod shards;
mod shared_traces;
mod since;
mod statics;
mod stores;
#[cfg(test)]
mod testing;
mod toolchain;
mod why;

pub use cancel::Cancel;
pub use catalog::{FileVersion, Program};
pub use job::{Edits, FileEdition, Job, Observer, PlannedFile, Task};
pub use session::Session;
