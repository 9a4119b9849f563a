//! The daemon's socket, from both sides.
//!
//! A connection opens with a line each way, which every version understands. Frames follow, which only the same
//! build does.

mod address;
mod connection;
mod once;
mod resume;
mod server;
mod watching;
mod wire;

pub use connection::{Status, status, stop};
pub(crate) use once::perform;
pub use server::serve_if_asked;
pub use watching::Watch;
