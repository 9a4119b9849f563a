//! Mutants: making them, checking them, and running the cases that can catch them.
//!
//! ```text
//! syntax -> edits -> checked mutants -> trials -> statuses
//! ```
//!
//! Invariants:
//! - A mutant is an edit of a file's text, parsed and checked as any edit is. So its replacement, written over its
//!   place, gives the very program that ran. No file is written.
//! - A mutant runs only on the embedded engine, [contained](incan_runner::Regime::Contained), and with a limit of steps.
//! - A stored outcome is of one mutated code and one group of cases, each named by a hash, and holds for those alone.
//! - It knows nothing of stores, plans or events.

#![forbid(unsafe_code)]

mod baseline;
mod campaign;
mod checking;
mod code;
mod crew;
mod edits;
mod group;
mod history;
mod judge;
mod trial;

pub use baseline::Baselines;
pub use campaign::{Campaign, Findings, Subject};
pub use edits::definitions_in;
pub use group::{Group, GroupKey, Setting};
pub use history::History;
pub use trial::Halt;
