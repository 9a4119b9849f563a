//! The folders that no search enters, whatever the settings are.

use incan_graph::{Files, paths};

/// The files by which a folder says that it holds no sources: a Python environment, or a tool's cache.
pub(crate) const NO_SOURCE_MARKERS: [&str; 2] = ["pyvenv.cfg", "CACHEDIR.TAG"];

/// Whether a search for tests passes over a folder of this name, as the toolchain's does.
pub fn is_passed_over(name: &str) -> bool {
    name.starts_with('.') || matches!(name, "target" | "node_modules")
}

pub(crate) fn is_marked_as_no_source(folder: &str, files: &mut dyn Files) -> bool {
    NO_SOURCE_MARKERS
        .iter()
        .any(|marker| files.is_file(&paths::join(folder, marker)))
}
