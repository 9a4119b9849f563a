//! Which project a request means, what its manifests say, and its source files as last seen.
//!
//! Invariants:
//! - It only reads. It knows nothing of tests' results, stores or sockets.
//! - A manifest is read through [`Files`](incan_graph::Files), so a project can be laid out at any revision.

#![forbid(unsafe_code)]

mod dependencies;
mod exclusions;
mod features;
mod language;
mod layout;
mod manifest;
mod omissions;
mod packages;
mod passed_over;
mod path;
mod refusal;
mod requirement;
mod root;
mod search;
mod settings;
mod sources;
mod stamp;
mod workspace;

pub use exclusions::Exclusions;
pub use language::{LanguageBasis, LanguageChoice};
pub use layout::{Layout, Member, state_directory};
pub use manifest::{LOAF_MANIFEST, LOCK, MANIFEST, ManifestKind, OVEN_LOCK, is_manifest};
pub use passed_over::is_passed_over;
pub use path::{IdPath, MemberPath, Relative, RootPath, ShownPath, relative_to, without_dots};
pub use refusal::Refusal;
pub use requirement::language_of_toolchain;
pub use root::find_root;
pub use search::{Found, Searched};
pub use settings::Settings;
pub use sources::{Sources, decode, is_tracked};
pub use stamp::Stamp;
