//! The daemon's socket: where it is, what crosses it, and how a client reaches it.
//!
//! A connection opens with a line each way, which every version understands. Frames follow, which only the same
//! build does.

mod address;
mod connection;
mod control;
mod inheritance;
pub(crate) mod wire;

pub(crate) use address::Address;
pub(crate) use connection::{Connection, is_readable};
pub(crate) use control::ask_for_store;
pub use control::{Status, log_file, status, stop};
pub(crate) use inheritance::inheritance;
pub(crate) use wire::Verb;
