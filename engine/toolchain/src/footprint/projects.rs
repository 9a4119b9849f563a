//! The files that the toolchain builds a project from, apart from its Incan modules.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use incan_project::ManifestKind;
use toml::{Table, Value};

use super::{Footprint, FootprintError};
use crate::manifest::{entry_points, read_toml};

const CARGO_MANIFEST: &str = "Cargo.toml";
const COMPILED_LIBRARY: &str = "target/lib";
/// The endings of what a C compile can read without the manifest naming it: headers include headers.
const C_ENDINGS: [&str; 13] = [
    "c", "cc", "cpp", "cxx", "def", "h", "hh", "hpp", "hxx", "inc", "inl", "s", "S",
];
/// The tables and keys under which any string may name a file.
const FILE_LISTS: [&str; 4] = ["oven", "interop", "c", "model-bundles"];

/// Adds projects, and all that their manifests name by path, to a footprint. Names are from `root`.
pub(super) struct Projects<'a> {
    footprint: &'a mut Footprint,
    root: &'a Path,
    /// With links resolved.
    seen: BTreeSet<PathBuf>,
}

impl<'a> Projects<'a> {
    pub(super) fn new(footprint: &'a mut Footprint, root: &'a Path) -> Self {
        Self {
            footprint,
            root,
            seen: BTreeSet::new(),
        }
    }

    /// The project under test, or its workspace.
    pub(super) fn add_own(&mut self, folder: &Path) -> Result<(), FootprintError> {
        self.add_project(folder).map(|_| ())
    }

    /// Both manifests count where there are two, since either toolchain may be installed. Gives those that it found.
    fn add_project(&mut self, folder: &Path) -> Result<Vec<Table>, FootprintError> {
        let mut manifests = Vec::new();
        for kind in ManifestKind::BY_RANK {
            let name = folder.join(kind.file_name());
            let mut manifest = read_toml(&self.root.join(&name));
            if let Some(Value::Table(tools)) = manifest.get_mut("tool") {
                tools.retain(|tool, _| tool == "incan");
            }
            // An empty `[rust]` says that there are Rust sources.
            manifest.retain(|key, value| {
                key == "rust" || value.as_table().is_none_or(|table| !table.is_empty())
            });
            self.footprint
                .add(name.display().to_string(), manifest.to_string().as_bytes());
            self.footprint
                .add_file(self.root, &folder.join(kind.lock_name()))?;
            self.add_named_paths(folder, &manifest)?;
            self.add_native_sources(folder, &manifest)?;
            manifests.push(manifest);
        }
        Ok(manifests)
    }

    /// The Rust and C code that a project has of its own.
    fn add_native_sources(
        &mut self,
        folder: &Path,
        manifest: &Table,
    ) -> Result<(), FootprintError> {
        if let Some(rust) = manifest.get("rust") {
            let source_root = rust
                .get("source")
                .and_then(|source| source.get("root")?.as_str());
            let sources: PathBuf = folder
                .join(source_root.unwrap_or_default())
                .join("src")
                .iter()
                .collect();
            // `include_str!` takes any file, and `#[path]` a module from anywhere.
            self.footprint
                .add_tree(self.root, &sources, |file| !is_incan(file))?;
            self.footprint
                .add_tree(self.root, folder, |file| has_ending(file, &["rs"]))?;
        }
        if ["c", "interop", "oven"]
            .iter()
            .any(|table| manifest.contains_key(*table))
        {
            self.footprint
                .add_tree(self.root, folder, |file| has_ending(file, &C_ENDINGS))?;
        }
        Ok(())
    }

    fn add_named_paths(&mut self, folder: &Path, table: &Table) -> Result<(), FootprintError> {
        let mut named = Vec::new();
        named_paths(table, false, &mut named);
        for NamedPath { path, is_crate } in named {
            let name = folder.join(path);
            let Ok(real) = self.root.join(&name).canonicalize() else {
                continue;
            };
            let is_project = ManifestKind::on_disk(&real).is_some();
            if is_crate && is_project {
                self.footprint.add_tree(self.root, &name, is_authored)?;
            }
            if !self.seen.insert(real.clone()) {
                continue;
            }
            if is_project {
                self.add_library(&name, &real)?;
            }
            if !is_project || real.join(CARGO_MANIFEST).is_file() {
                self.footprint.add_tree(self.root, &name, is_authored)?;
                self.add_named_paths(&name, &read_toml(&real.join(CARGO_MANIFEST)))?;
                self.add_cargo_workspace(&name, &real)?;
            }
        }
        Ok(())
    }

    /// An Incan library's modules are in the graph, unless it comes without them or they define syntax.
    fn add_library(&mut self, name: &Path, real: &Path) -> Result<(), FootprintError> {
        let manifests = self.add_project(name)?;
        let has_vocabulary = |manifest: &Table| {
            manifest
                .get("vocab")
                .is_some_and(|vocab| vocab.get("entry").is_some())
        };
        if manifests.iter().any(has_vocabulary) {
            let is_module =
                |file: &Path| is_incan(file) && !incan_graph::is_test_file(&file.to_string_lossy());
            self.footprint.add_tree(self.root, name, is_module)?;
        }
        if entry_points(real).is_empty() {
            self.footprint
                .add_tree(self.root, &name.join(COMPILED_LIBRARY), |_| true)?;
        }
        Ok(())
    }

    /// A crate may inherit dependencies from the Cargo workspace above it.
    fn add_cargo_workspace(&mut self, name: &Path, real: &Path) -> Result<(), FootprintError> {
        let mut above = name.to_owned();
        for folder in real.ancestors().skip(1) {
            above.push("..");
            if let Some(Value::Table(workspace)) =
                read_toml(&folder.join(CARGO_MANIFEST)).get("workspace")
            {
                self.footprint
                    .add_file(self.root, &above.join(CARGO_MANIFEST))?;
                return self.add_named_paths(&above, workspace);
            }
        }
        Ok(())
    }
}

fn is_incan(file: &Path) -> bool {
    has_ending(file, &["incn", "incan"])
}

fn is_authored(file: &Path) -> bool {
    !file.ends_with("Cargo.lock")
}

fn has_ending(file: &Path, endings: &[&str]) -> bool {
    file.extension()
        .is_some_and(|ending| endings.iter().any(|known| ending == *known))
}

/// A file or a folder that a manifest names.
struct NamedPath<'t> {
    path: &'t str,
    /// It is used through `rust::`, so none of it is in the graph.
    is_crate: bool,
}

/// Path dependencies, a vocabulary's crate or entry, C sources and headers, and model bundles.
fn named_paths<'t>(table: &'t Table, in_file_list: bool, found: &mut Vec<NamedPath<'t>>) {
    for (key, value) in table {
        let in_file_list = in_file_list || FILE_LISTS.contains(&key.as_str());
        let names_a_path = in_file_list || matches!(key.as_str(), "path" | "crate" | "entry");
        for item in value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
        {
            match item {
                Value::String(path) if names_a_path && !path.is_empty() => {
                    found.push(NamedPath {
                        path,
                        is_crate: table.contains_key("loaf"),
                    });
                }
                Value::Table(inner) => named_paths(inner, in_file_list, found),
                _ => {}
            }
        }
    }
}
