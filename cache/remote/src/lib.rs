//! A shared store of results, on any server that speaks Bazel's HTTP cache protocol.
//!
//! - Keys and values are opaque here. A value comes back only under the key that it was stored with, from a download
//!   that matched its digest; whether it may be reused is the caller's decision.
//! - The server is a speed-up. Whatever it does, a run waits for it no longer than its time limits and gets one
//!   complaint at most.
//! - Credentials go to the configured host alone, through the client's proxy if it has one, and appear in no message.
//!
//! Entries are spread by key over a fixed number of bundles, so the number of requests does not grow with the suite.
//! A bundle is a blob under `/cas/`, and its `/ac/` entry names the current one.

#![forbid(unsafe_code)]

mod bundle;
mod cache;
mod endpoint;
mod http;
mod network;
mod proxy;
mod slot;
mod tls;
mod wire;

pub use bundle::{Key, SharedResult};
pub use cache::{Config, DEFAULT_TIME_LIMIT, RemoteCache};
pub use endpoint::ConfigError;
pub use http::Trouble;
pub use network::{DEFAULT_UPLOAD_TIME_LIMIT, Network};

/// Another name for [`SharedResult`].
pub type Entry = SharedResult;
