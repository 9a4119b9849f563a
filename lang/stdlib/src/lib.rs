//! The standard library of the embedded engine: Incan modules, and the natives that they rest on.
//!
//! Invariants:
//! - A module here is checked, hashed and lowered like a user's, and declares only what the toolchain has.
//! - What differs between versions of the language is marked in the modules' text, by the rows of [`incan_syntax::Change`].
//! - A native reaches the world only through the machine's [`incan_vm::Host`].

#![forbid(unsafe_code)]

mod effects;
mod natives;
mod versions;

use std::borrow::Cow;

use incan_check::ModuleId;
use incan_syntax::Language;
use incan_vm::Natives;

use embedded::Sources;

pub use effects::changes_files;

#[allow(
    clippy::disallowed_methods,
    reason = "a debug build reads the library's own text from the disk"
)]
mod embedded {
    #[derive(rust_embed::Embed)]
    #[folder = "incan"]
    pub(crate) struct Sources;
}

const EXTENSION: &str = ".incn";

/// As [`source_in`], for Incan 0.5.0.
pub fn source(path: &str) -> Option<Cow<'static, str>> {
    source_in(Language::V0_5_0, path)
}

/// The text of the module with this dotted path: `std.fs`, `std.async.time`, `rust.std.path`.
pub fn source_in(language: Language, path: &str) -> Option<Cow<'static, str>> {
    let stem = path.replace('.', "/");
    let file = Sources::get(&format!("{stem}{EXTENSION}"))
        .or_else(|| Sources::get(&format!("{stem}/mod{EXTENSION}")))?;
    let text = match file.data {
        Cow::Borrowed(bytes) => Cow::Borrowed(str::from_utf8(bytes).ok()?),
        Cow::Owned(bytes) => Cow::Owned(String::from_utf8(bytes).ok()?),
    };
    versions::select(text, language)
}

/// As [`modules_in`], for Incan 0.5.0.
pub fn modules() -> impl Iterator<Item = String> {
    modules_in(Language::V0_5_0)
}

/// The dotted path of every module that this version has.
pub fn modules_in(language: Language) -> impl Iterator<Item = String> {
    modules_in_any_version().filter(move |path| source_in(language, path).is_some())
}

/// The dotted path of the module with this id, whichever versions have it.
pub fn module_path(id: ModuleId) -> Option<String> {
    modules_in_any_version().find(|path| ModuleId::new(path) == id)
}

fn modules_in_any_version() -> impl Iterator<Item = String> {
    Sources::iter().filter_map(|file| {
        let stem = file.strip_suffix(EXTENSION)?.trim_end_matches("/mod");
        Some(stem.replace('/', "."))
    })
}

/// Every native that the modules declare.
pub fn natives() -> Natives {
    let mut natives = Natives::core();
    natives::register(&mut natives);
    natives
}
