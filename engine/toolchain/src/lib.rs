//! Finding and driving the official Incan toolchain.
//!
//! - A pass is a record that the toolchain printed for a test that ran. Silence, a crash and an exit code of 0 are not.
//! - The toolchain is never this program, whatever PATH, copies, links and wrappers there are.
//! - It runs in the client's environment, never the daemon's, and a cancelled call leaves no process behind.
//! - This crate knows tests by file and by the toolchain's name for them. It has never heard of keys or the graph.

#![deny(unsafe_code)]

mod batch;
mod caller;
mod command;
mod driver;
mod expression;
mod find;
mod footprint;
mod harness;
mod isolated;
mod manifest;
mod matching;
mod message;
mod outcome;
mod plan;
#[expect(unsafe_code, reason = "it prepares a child between fork and exec")]
mod process;
mod reach;
mod sweep;
mod transcript;

pub use caller::FileResults;
pub use driver::{Busy, Driver, FileReport, Observer};
pub use find::{Missing, Toolchain, answer_probe, hand_on_command};
pub use footprint::{Declared, Footprint, FootprintError};
pub use manifest::{entry_points, is_workspace, project_root};
pub use outcome::{Assignment, Attempts, CaseResult, Test, TestFile, Verdict};
pub use process::Cancelled;
pub use reach::{can_exit, does_io};
