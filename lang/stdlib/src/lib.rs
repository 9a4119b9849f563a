//! The standard library of the embedded engine: Incan modules, and the natives that they rest on.
//!
//! Invariants:
//! - A module here is checked, hashed and lowered like a user's, and declares only what the toolchain has.
//! - A native reaches the world only through the machine's [`incan_vm::Host`].

mod effects;
mod natives;

use std::borrow::Cow;

use incan_vm::Natives;
use rust_embed::Embed;

pub use effects::changes_files;

#[derive(Embed)]
#[folder = "incan"]
struct Sources;

const EXTENSION: &str = ".incn";

/// The text of the module with this dotted path: `std.fs`, `std.async.time`, `rust.std.path`.
pub fn source(path: &str) -> Option<Cow<'static, str>> {
    let stem = path.replace('.', "/");
    let file = Sources::get(&format!("{stem}{EXTENSION}"))
        .or_else(|| Sources::get(&format!("{stem}/mod{EXTENSION}")))?;
    match file.data {
        Cow::Borrowed(bytes) => str::from_utf8(bytes).ok().map(Cow::Borrowed),
        Cow::Owned(bytes) => String::from_utf8(bytes).ok().map(Cow::Owned),
    }
}

/// The dotted path of every module.
pub fn modules() -> impl Iterator<Item = String> {
    Sources::iter().filter_map(|file| {
        Some(
            file.strip_suffix(EXTENSION)?
                .trim_end_matches("/mod")
                .replace('/', "."),
        )
    })
}

/// Every native that the modules declare.
pub fn natives() -> Natives {
    let mut natives = Natives::core();
    natives::register(&mut natives);
    natives
}
