//! What a case learned from the world: each question that it asked, with a hash of the answer.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::hash::Hash;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fmt, fs, io};

use incan_check::Fingerprint;
use incan_project::without_dots;
use rustix::fs::Access;
use serde::{Deserialize, Serialize};

use crate::link_trail::LinkTrail;

pub(crate) type Environment = BTreeMap<OsString, OsString>;

/// A path is as the program gave it: relative ones start at the project, so they hold in any checkout.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Probe {
    Content(String),
    Listing(String),
    /// Its kind, size and permissions, with links followed.
    Status(String),
    /// The same of the link itself, and its target.
    Link(String),
    /// Whether there is a file, a folder, a link or nothing.
    Kind(String),
    Canonical(String),
    /// Whether a file can be written there, no matter if one exists.
    Writable(String),
    /// Whether a folder is there or can be made, with its parents.
    Folder(String),
    Variable(String),
    AllVariables,
    CurrentDirectory,
    Feature(String),
    /// Never recorded: a [`Trace`](crate::Trace) has a place for a shared fixture's temporary folders.
    SharedFolder,
}

impl Probe {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Content(path)
            | Self::Listing(path)
            | Self::Status(path)
            | Self::Link(path)
            | Self::Kind(path)
            | Self::Canonical(path)
            | Self::Writable(path)
            | Self::Folder(path) => Some(Path::new(path)),
            Self::Variable(_)
            | Self::AllVariables
            | Self::CurrentDirectory
            | Self::Feature(_)
            | Self::SharedFolder => None,
        }
    }
}

/// The thing that was looked at, as `--why` names it.
impl fmt::Display for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Listing(path) => write!(f, "the listing of {path}"),
            Self::Variable(name) => write!(f, "${name}"),
            Self::AllVariables => f.write_str("the environment"),
            Self::CurrentDirectory => f.write_str("the current directory"),
            Self::Feature(name) => write!(f, "--feature {name}"),
            Self::SharedFolder => f.write_str("a shared fixture's temporary folder"),
            other => other.path().map_or(Ok(()), |path| path.display().fmt(f)),
        }
    }
}

/// Sorted, with each probe once.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ReadSet(pub(crate) Vec<(Probe, Seen)>);

impl ReadSet {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn probes(&self) -> impl Iterator<Item = &Probe> {
        self.0.iter().map(|(probe, _)| probe)
    }

    /// A read that a change at `written`, an absolute path, can alter. Writing to the same place is no such read.
    pub fn touches(&self, root: &Path, written: &Path) -> Option<&Probe> {
        self.probes().find(|probe| {
            let Some(path) = probe.path().map(|path| without_dots(&root.join(path))) else {
                return false;
            };
            let is_at = |path: &Path| match probe {
                Probe::Writable(_) | Probe::Folder(_) => false,
                Probe::Listing(_) if written.parent() == Some(path) => true,
                _ => path.starts_with(written),
            };
            is_at(&path) || path.canonicalize().is_ok_and(|real| is_at(&real))
        })
    }
}

/// A hash of an answer. The host and the validator both make theirs here, so that they cannot disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Seen([u8; 16]);

impl Seen {
    pub(crate) fn of(answer: &(impl Hash + ?Sized)) -> Self {
        Self::cut(Fingerprint::of(answer).0)
    }

    fn cut(hash: [u8; 32]) -> Self {
        Self(std::array::from_fn(|at| hash[at]))
    }

    pub(crate) fn error(error: &io::Error) -> Self {
        Self::of(&("error", error.raw_os_error()))
    }

    pub(crate) fn content(bytes: Result<&Vec<u8>, &io::Error>) -> Self {
        bytes.map_or_else(Self::error, |bytes| {
            Self::cut(
                blake3::Hasher::new_derive_key(CONTENT)
                    .update(bytes)
                    .finalize()
                    .into(),
            )
        })
    }

    /// As [`Self::content`], without holding the file in memory. Also says how long it was.
    pub(crate) fn content_at(path: &Path) -> (Self, u64) {
        let mut hasher = blake3::Hasher::new_derive_key(CONTENT);
        match fs::File::open(path).and_then(|file| hasher.update_reader(file).map(drop)) {
            Ok(()) => (Self::cut(hasher.finalize().into()), hasher.count()),
            Err(error) => (Self::error(&error), 0),
        }
    }

    pub(crate) fn listing(names: Result<&Vec<PathBuf>, &io::Error>) -> Self {
        names.map_or_else(Self::error, |names| {
            Self::of(
                &names
                    .iter()
                    .map(|name| name.as_os_str().as_bytes())
                    .collect::<Vec<_>>(),
            )
        })
    }

    pub(crate) fn status(metadata: Result<&fs::Metadata, &io::Error>) -> Self {
        metadata.map_or_else(Self::error, |metadata| {
            // A folder's size is the file system's business.
            let len = if metadata.is_dir() { 0 } else { metadata.len() };
            Self::of(&(kind(metadata), len, metadata.permissions().readonly()))
        })
    }

    pub(crate) fn link_at(path: &Path) -> Self {
        Self::of(&(
            Self::status(path.symlink_metadata().as_ref()),
            Self::path(path.read_link().as_ref()),
        ))
    }

    pub(crate) fn kind_at(path: &Path) -> Self {
        Self::of(
            &[path.symlink_metadata(), path.metadata()]
                .map(|metadata| metadata.as_ref().ok().map(kind)),
        )
    }

    pub(crate) fn path(path: Result<&PathBuf, &io::Error>) -> Self {
        path.map_or_else(Self::error, |path| Self::of(path.as_os_str().as_bytes()))
    }

    pub(crate) fn writable_at(path: &Path) -> Self {
        let can_be_made = |path: &Path| path.parent().is_some_and(is_writable_folder);
        // To write through a link makes what it leads to, but to move something there replaces the link itself.
        let as_link = path.is_symlink().then(|| can_be_made(path));
        let is_writable = match path.metadata() {
            Ok(metadata) => {
                !metadata.is_dir() && rustix::fs::access(path, Access::WRITE_OK).is_ok()
            }
            Err(error) => {
                error.kind() == io::ErrorKind::NotFound && can_be_made(&LinkTrail::of(path).end)
            }
        };
        Self::of(&(is_writable, as_link))
    }

    pub(crate) fn folder_at(path: &Path) -> Self {
        let nearest = path
            .ancestors()
            .find(|ancestor| ancestor.symlink_metadata().is_ok());
        Self::of(&nearest.is_some_and(is_writable_folder))
    }

    /// The name is hashed too, so that equal values of two variables cannot be told to be equal.
    pub(crate) fn variable(environment: &Environment, name: &str) -> Self {
        Self::of(&(name, environment.get(OsStr::new(name))))
    }
}

const CONTENT: &str = "incan-test file content";

fn kind(metadata: &fs::Metadata) -> u32 {
    const KIND_BITS: u32 = 0o170_000;
    metadata.mode() & KIND_BITS
}

fn is_writable_folder(path: &Path) -> bool {
    path.is_dir() && rustix::fs::access(path, Access::WRITE_OK).is_ok()
}

/// The names in a folder, sorted.
pub(crate) fn list(path: &Path) -> io::Result<Vec<PathBuf>> {
    let mut names = fs::read_dir(path)?
        .map(|entry| Ok(entry?.file_name().into()))
        .collect::<io::Result<Vec<PathBuf>>>()?;
    names.sort_unstable();
    Ok(names)
}

/// Whether reading it may block, or give something else each time: a device, a pipe or a socket.
pub(crate) fn is_special(metadata: &fs::Metadata) -> bool {
    !metadata.is_file() && !metadata.is_dir()
}

/// Which file this is, under whatever name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub(crate) fn of(metadata: &fs::Metadata) -> Self {
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        }
    }
}
