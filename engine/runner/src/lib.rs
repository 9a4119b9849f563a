//! Runs cases on the embedded engine, in a pool of worker processes.
//!
//! - One loop, [`Pool::run`], decides the order of events. Workers share no state with it and report by message.
//! - Every job gets exactly one result, unless the run stops early. A worker's death fails at most the case that it
//!   was running.
//! - A pass is offered for the cache only by [`Driver::reusable`], once all its fixtures are torn down, and with all
//!   that it read. Whatever no [`ReadSet`] can vouch for is never offered.
//! - A case sees its request's directory and environment, never the worker's, and leaves neither changed.
//! - A case that passes quietly costs no system call. This layer knows nothing of keys, stores or source text.

mod diagnose;
mod driver;
mod golden;
mod host;
mod pool;
mod property;
mod protocol;
mod reads;
mod result;
mod validate;
mod worker;

pub use diagnose::{SourceText, Sources};
pub use driver::{Driver, Job, RunEnd};
pub use golden::{Compilation, check_compilation};
pub use pool::{PackedUnit, Pool, PoolError};
pub use reads::{Probe, ReadSet};
pub use result::{CaseResult, Evidence, Failure, TeardownFailure};
pub use validate::{FileHashes, Validator};
pub use worker::work_if_asked;
