//! What a toolchain verdict depends on, beyond the Incan definitions that the test reaches.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use blake3::{Hash, Hasher};
use globset::GlobBuilder;
use ignore::WalkBuilder;
use incan_report::RunRequest;
use toml::{Table, Value};

use crate::Toolchain;
use crate::manifest::{MANIFEST, entry_points, is_workspace, read_toml};

const LOCK: &str = "incan.lock";
const COMPILED_LIBRARY: &str = "target/lib";
/// The toolchain's own variables that change what it builds, or whether it agrees to.
const TOOLCHAIN_VARIABLES: &[&str] = &[
    "INCAN_LOCKED",
    "INCAN_FROZEN",
    "INCAN_OFFLINE",
    "INCAN_STDLIB",
    "INCAN_STDLIB_DIR",
    "INCAN_STDLIB_PATH",
];

/// The `inputs` and `env` settings. An empty list is a declaration; an absent one is not.
#[derive(Clone, Copy, Debug, Default)]
pub struct Declared<'a> {
    pub inputs: Option<&'a [String]>,
    pub env: Option<&'a [String]>,
}

#[derive(Debug, thiserror::Error)]
pub enum FootprintError {
    #[error("`inputs` under [tool.incan-test] has a bad pattern: {0}")]
    Pattern(#[from] globset::Error),
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("cannot list the files that toolchain tests depend on: {0}")]
    Walk(#[from] ignore::Error),
}

/// Hashes by name. Names and hashes hold no absolute path, so they are the same in every checkout.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Footprint {
    parts: BTreeMap<String, Hash>,
    /// Apart, because the toolchain rewrites them as it runs.
    locks: BTreeMap<String, Hash>,
    paths: BTreeSet<PathBuf>,
}

impl Footprint {
    /// Reads the manifests, lock files, path dependencies and declared inputs of the project at `root`.
    pub fn take(
        toolchain: &Toolchain,
        request: &RunRequest,
        root: &Path,
        declared: Declared,
    ) -> Result<Self, FootprintError> {
        let mut footprint = Self::default();
        footprint.add("the toolchain's version", toolchain.version.as_bytes());
        footprint.add(
            "the toolchain's flags",
            request.toolchain_flags.join("\0").as_bytes(),
        );
        let declared_names = declared.env.unwrap_or_default().iter().map(String::as_str);
        for name in declared_names.chain(TOOLCHAIN_VARIABLES.iter().copied()) {
            if let Some(value) = request.var(name) {
                footprint.add(format!("${name}"), value.as_bytes());
            }
        }
        let mut seen = BTreeSet::new();
        footprint.add_project(root, Path::new(""), &mut seen)?;
        let mut above = PathBuf::new();
        for folder in root.ancestors().skip(1) {
            above.push("..");
            if is_workspace(folder) {
                footprint.add_project(root, &above, &mut seen)?;
                break;
            }
        }
        for pattern in declared.inputs.unwrap_or_default() {
            footprint.add_matches(root, pattern)?;
        }
        Ok(footprint)
    }

    pub fn digest(&self) -> [u8; 32] {
        let mut hasher = Hasher::new();
        for (name, hash) in self.parts.iter().chain(&self.locks) {
            hasher
                .update(name.as_bytes())
                .update(&[0])
                .update(hash.as_bytes());
        }
        hasher.finalize().into()
    }

    /// Whether all that changed since `earlier` can be the toolchain's doing: it writes a missing lock file, and
    /// rewrites one when it has `baked`.
    pub fn follows_from(&self, earlier: &Self, baked: bool) -> bool {
        self.parts == earlier.parts
            && (baked
                || earlier
                    .locks
                    .iter()
                    .all(|(name, hash)| self.locks.get(name) == Some(hash)))
    }

    /// The names of what differs, such as `data/rates.csv` or `$TZ`.
    pub fn changes_since<'a>(&'a self, earlier: &'a Self) -> BTreeSet<&'a str> {
        let differing = |ours: &'a BTreeMap<String, Hash>, theirs: &'a BTreeMap<String, Hash>| {
            let names = ours.keys().chain(theirs.keys());
            names
                .filter(move |name| ours.get(*name) != theirs.get(*name))
                .map(String::as_str)
        };
        differing(&self.parts, &earlier.parts)
            .chain(differing(&self.locks, &earlier.locks))
            .collect()
    }

    /// The files that were read and the folders that were listed, for a watcher. Lock files are left out.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().map(PathBuf::as_path)
    }

    fn add(&mut self, name: impl Into<String>, content: &[u8]) {
        self.parts.insert(name.into(), blake3::hash(content));
    }

    fn add_file(&mut self, root: &Path, name: &Path) -> Result<(), FootprintError> {
        let path = root.join(name);
        let mut hasher = Hasher::new();
        match fs::File::open(&path).and_then(|file| hasher.update_reader(file).map(drop)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(source) => return Err(FootprintError::Read { path, source }),
            Ok(()) if name.ends_with(LOCK) => drop(
                self.locks
                    .insert(name.display().to_string(), hasher.finalize()),
            ),
            Ok(()) => {
                self.parts
                    .insert(name.display().to_string(), hasher.finalize());
                self.paths.insert(path);
            }
        }
        Ok(())
    }

    /// The manifest and lock file in `folder`, and what the manifest names by path.
    fn add_project(
        &mut self,
        root: &Path,
        folder: &Path,
        seen: &mut BTreeSet<PathBuf>,
    ) -> Result<(), FootprintError> {
        let mut manifest = read_toml(&root.join(folder).join(MANIFEST));
        if let Some(Value::Table(tools)) = manifest.get_mut("tool") {
            tools.remove("incan-test");
        }
        manifest.retain(|_, value| value.as_table().is_none_or(|table| !table.is_empty()));
        self.add(
            folder.join(MANIFEST).display().to_string(),
            manifest.to_string().as_bytes(),
        );
        self.add_file(root, &folder.join(LOCK))?;
        self.add_named_paths(root, folder, &manifest, seen)
    }

    fn add_named_paths(
        &mut self,
        root: &Path,
        folder: &Path,
        table: &Table,
        seen: &mut BTreeSet<PathBuf>,
    ) -> Result<(), FootprintError> {
        let mut named = Vec::new();
        named_paths(table, false, &mut named);
        for name in named.into_iter().map(|name| folder.join(name)) {
            let Ok(path) = root.join(&name).canonicalize() else {
                continue;
            };
            if !seen.insert(path.clone()) {
                continue;
            }
            let is_library = path.join(MANIFEST).is_file();
            if is_library {
                self.add_project(root, &name, seen)?;
            }
            if !is_library || path.join("Cargo.toml").is_file() {
                self.add_tree(root, &name, |file| !file.ends_with("Cargo.lock"))?;
                self.add_named_paths(root, &name, &read_toml(&path.join("Cargo.toml")), seen)?;
                self.add_cargo_workspace(root, &name, seen)?;
            } else if entry_points(&path).is_empty() {
                // An Incan library's sources are in the graph, unless it comes without them.
                self.add_tree(root, &name.join(COMPILED_LIBRARY), |_| true)?;
            }
        }
        Ok(())
    }

    /// A crate may inherit dependencies from the Cargo workspace above it.
    fn add_cargo_workspace(
        &mut self,
        root: &Path,
        name: &Path,
        seen: &mut BTreeSet<PathBuf>,
    ) -> Result<(), FootprintError> {
        let mut above = name.to_owned();
        for _ in root
            .join(name)
            .canonicalize()
            .iter()
            .flat_map(|path| path.ancestors().skip(1))
        {
            above.push("..");
            let manifest = above.join("Cargo.toml");
            if let Some(Value::Table(workspace)) = read_toml(&root.join(&manifest)).get("workspace")
            {
                self.add_file(root, &manifest)?;
                return self.add_named_paths(root, &above, workspace, seen);
            }
        }
        Ok(())
    }

    fn add_matches(&mut self, root: &Path, pattern: &str) -> Result<(), FootprintError> {
        let pattern = pattern.trim_start_matches("./").trim_end_matches('/');
        let glob = GlobBuilder::new(pattern)
            .literal_separator(true)
            .build()?
            .compile_matcher();
        let is_literal =
            |part: &&OsStr| !part.as_bytes().iter().any(|byte| b"*?[{\\".contains(byte));
        let base: PathBuf = Path::new(pattern).iter().take_while(is_literal).collect();
        // A folder that matches stands for all that is in it.
        self.add_tree(root, &base, |name| {
            name.ancestors()
                .any(|path| path == Path::new(pattern) || glob.is_match(path))
        })
    }

    /// The files at or under `top` that `keep` accepts, ignored by git or not, but for what builds write.
    fn add_tree(
        &mut self,
        root: &Path,
        top: &Path,
        keep: impl Fn(&Path) -> bool,
    ) -> Result<(), FootprintError> {
        let start = root.join(top);
        self.paths.insert(start.clone());
        let mut walk = WalkBuilder::new(&start);
        walk.standard_filters(false)
            .follow_links(true)
            .filter_entry(|entry| !is_build_output(entry.path()));
        for entry in walk.build() {
            let entry = match entry {
                Err(error)
                    if error
                        .io_error()
                        .is_some_and(|error| error.kind() == io::ErrorKind::NotFound) =>
                {
                    continue;
                }
                entry => entry?,
            };
            let name: PathBuf = top
                .join(entry.path().strip_prefix(&start).unwrap_or(entry.path()))
                .iter()
                .collect();
            match entry.file_type() {
                Some(kind) if kind.is_dir() => drop(self.paths.insert(entry.into_path())),
                Some(kind) if kind.is_file() && keep(&name) => self.add_file(root, &name)?,
                _ => {}
            }
        }
        Ok(())
    }
}

fn is_build_output(path: &Path) -> bool {
    let beside = |manifest| path.with_file_name(manifest).is_file();
    path.ends_with(".git")
        || path.ends_with(".incan")
        || path.ends_with("target") && (beside(MANIFEST) || beside("Cargo.toml"))
}

/// Path dependencies, the vocabulary's companion crate, and the C sources and headers under `[oven]`.
fn named_paths<'a>(table: &'a Table, every_string: bool, found: &mut Vec<&'a str>) {
    for (key, value) in table.iter().filter(|(key, _)| *key != "tool") {
        for item in value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
        {
            match item {
                Value::String(path)
                    if (every_string && !path.is_empty()) || key == "path" || key == "crate" =>
                {
                    found.push(path)
                }
                Value::Table(inner) => named_paths(inner, every_string || key == "oven", found),
                _ => {}
            }
        }
    }
}
