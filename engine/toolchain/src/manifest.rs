//! The little that we read of a manifest in order to call the toolchain, which reports any mistakes in it.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use incan_project::ManifestKind;
use toml::{Table, Value};

/// The manifest that counts in `folder`. Empty if there is none, or it is malformed.
fn read_manifest(folder: &Path) -> Table {
    let path = ManifestKind::on_disk(folder).map(|kind| folder.join(kind.file_name()));
    path.map(|path| read_toml(&path)).unwrap_or_default()
}

/// A TOML file. Empty if the file is missing or malformed.
pub(crate) fn read_toml(path: &Path) -> Table {
    fs::read_to_string(path)
        .ok()
        .and_then(|text| text.parse().ok())
        .unwrap_or_default()
}

/// The nearest folder at or above `path` that has a manifest.
pub fn project_root(path: &Path) -> Option<&Path> {
    path.ancestors()
        .find(|folder| ManifestKind::on_disk(folder).is_some())
}

/// Whether the manifest at `root` has a `[workspace]`.
pub fn is_workspace(root: &Path) -> bool {
    read_manifest(root).contains_key("workspace")
}

/// The files to check for the project at `root`: its scripts, program and library, or else every source file.
pub fn entry_points(root: &Path) -> BTreeSet<PathBuf> {
    let manifest = read_manifest(root);
    let setting = |table: &str, key: &str| manifest.get(table)?.get(key);
    let sources = root.join(
        setting("build", "source-root")
            .and_then(Value::as_str)
            .unwrap_or("src"),
    );
    let sources = if sources.is_dir() { &sources } else { root };
    let scripts = setting("project", "scripts")
        .and_then(Value::as_table)
        .into_iter()
        .flat_map(Table::values);
    let scripts = scripts
        .filter_map(Value::as_str)
        .map(|script| root.join(script));
    let conventional = ["main.incn", "lib.incn"].map(|name| sources.join(name));
    let entries: BTreeSet<_> = scripts
        .chain(conventional.into_iter().filter(|path| path.is_file()))
        .collect();
    if !entries.is_empty() {
        return entries;
    }
    let files = ignore::WalkBuilder::new(sources)
        .require_git(false)
        .build()
        .flatten()
        .map(ignore::DirEntry::into_path);
    files
        .filter(|path| {
            path.extension()
                .is_some_and(|extension| extension == "incn")
        })
        .collect()
}
