//! Results, collections and hashes on disk.
//!
//! Invariants:
//! - The store is disposable. Whatever is wrong with it, a read finds nothing and a write is dropped; the caller
//!   gets one line to show, and never an error.
//! - A value that is returned is one that was put under that very key, by this format: each carries a checksum.
//! - One process owns a store at a time. Another can ask it to let go, through a [`Handover`].
//! - Opening and writing happen on a thread of their own.
//! - It knows nothing of what the values mean.

#![deny(unsafe_code)]

pub mod codec;
mod database;
mod entry;
mod lock;
mod store;

pub use entry::{Key, Kind};
pub use lock::{Handover, is_owned};
pub use store::{Contents, Reader, Store};
