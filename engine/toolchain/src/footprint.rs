//! What a toolchain verdict depends on, beyond the Incan definitions that the test reaches.

mod projects;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use blake3::{Hash, Hasher};
use globset::GlobBuilder;
use ignore::WalkBuilder;
use incan_project::{LOCK, ManifestKind, OVEN_LOCK};
use incan_report::RunRequest;

use crate::Toolchain;
use crate::manifest::is_workspace;
use projects::Projects;

/// The toolchain's own variables that change what it builds, or whether it agrees to.
const TOOLCHAIN_VARIABLES: &[&str] = &[
    "INCAN_C_COMPILER",
    "INCAN_ENGINE",
    "INCAN_HOME",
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

/// The hashes of all that, by name. Names and hashes hold no absolute path, so they are the same in every checkout.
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
        let mut projects = Projects::new(&mut footprint, root);
        projects.add_own(Path::new(""))?;
        let mut above = PathBuf::new();
        for folder in root.ancestors().skip(1) {
            above.push("..");
            if is_workspace(folder) {
                projects.add_own(&above)?;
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
    /// rewrites one when it has `baked`, or from 0.6.0-dev.8 in any call.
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
        let read = fs::File::open(&path).and_then(|file| hasher.update_reader(file));
        match read.map(|hasher| hasher.finalize()) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(source) => return Err(FootprintError::Read { path, source }),
            Ok(hash) if name.ends_with(LOCK) || name.ends_with(OVEN_LOCK) => {
                self.locks.insert(name.display().to_string(), hash);
            }
            Ok(hash) => {
                self.parts.insert(name.display().to_string(), hash);
                self.paths.insert(path);
            }
        }
        Ok(())
    }

    /// The files that one glob of `inputs` names.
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
                Some(kind) if kind.is_dir() => {
                    self.paths.insert(entry.into_path());
                }
                Some(kind) if kind.is_file() && keep(&name) => self.add_file(root, &name)?,
                _ => {}
            }
        }
        Ok(())
    }
}

fn is_build_output(path: &Path) -> bool {
    let is_project = |folder: &Path| {
        ManifestKind::on_disk(folder).is_some() || folder.join("Cargo.toml").is_file()
    };
    path.ends_with(".git")
        || path.ends_with(".incan")
        || path.ends_with("target") && path.parent().is_some_and(is_project)
}
