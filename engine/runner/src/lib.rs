//! Runs cases on the embedded engine, in a pool of worker processes.
//!
//! - One loop, [`Pool::perform`], decides the order of events. Workers share no state with it and report by message.
//! - Every job gets exactly one result, unless the run stops early. A worker's death fails at most the case that it
//!   was running.
//! - Each case and each shared fixture leaves a [`Trace`] of what it read and wrote, however it ended. What no
//!   [`ReadSet`] can vouch for is marked volatile. No file is changed before the [`Supervisor`] has heard of it.
//! - A case sees its request's directory and environment, never the worker's, and leaves neither changed.
//! - A case that passes quietly costs no system call. This layer knows nothing of keys, stores or source text.

#![forbid(unsafe_code)]

mod diagnose;
mod driver;
mod golden;
mod host;
mod link_trail;
mod pool;
mod property;
mod protocol;
mod reads;
mod regime;
mod result;
mod supervisor;
mod trace;
mod validate;
mod worker;

pub use diagnose::{SourceText, Sources};
pub use driver::Driver;
pub use golden::{Compilation, check_compilation};
pub use host::resolve;
pub use pool::{Pool, PoolError};
pub use protocol::PackedUnit;
pub use reads::{Probe, ReadSet};
pub use regime::{Measured, Regime};
pub use result::{CaseResult, Evidence, Failure, Stop, TeardownFailure};
pub use supervisor::{Activity, Finished, Job, RunEnd, SequenceId, Straggler, Supervisor, Work};
pub use trace::{
    Extent, FixtureKey, InstanceId, Look, Observation, Place, Trace, WorkerId, Write, WriteKind,
};
pub use validate::{FileHashes, Validator};
pub use worker::work_if_asked;
