//! From the sites that tests ran to the lines and branches of a file.
//!
//! Invariants:
//! - No I/O: a file comes as its text and its checked code.
//! - What a test ran is known only as [marks](incan_vm::Mark), which hold no position. Lines and comments are looked at
//!   here, when a report is made, so a stored footprint gives the right lines wherever its code has moved.
//! - Only what the source shows is counted, never code of the checker's own making; and no test code.
//! - A count is a number of cases, so those of two shards add up to that of the whole.

#![forbid(unsafe_code)]

mod counts;
mod edit;
mod opt_out;
mod outline;
mod shape;

pub use counts::Counts;
pub use outline::Outline;
