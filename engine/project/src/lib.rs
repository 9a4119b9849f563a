//! Which project a request means, what its manifests say, and its source files as last seen.
//!
//! Invariants:
//! - It only reads. It knows nothing of tests' results, stores or sockets.
//! - A manifest is read through [`Files`](incan_graph::Files), so a project can be laid out at any revision.

#![forbid(unsafe_code)]

mod features;
mod layout;
mod manifest;
mod refusal;
mod root;
mod settings;
mod sources;
mod stamp;
mod workspace;

pub use layout::{Layout, Member, state_directory};
pub use manifest::MANIFEST;
pub use refusal::Refusal;
pub use root::{find_root, relative_to, without_dots};
pub use settings::Settings;
pub use sources::{Sources, decode, is_passed_over, is_tracked};
pub use stamp::Stamp;
