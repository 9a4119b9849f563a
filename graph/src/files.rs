//! The text that a program is made from.

use std::sync::Arc;

use incan_check::Fingerprint;
use incan_syntax::{Diagnostic, Name};

use crate::paths;

/// A tree of files. Paths are as in [`paths`].
pub trait Files {
    /// Sorted by name. Empty if there is no such folder.
    fn list(&mut self, folder: &str) -> Arc<[Entry]>;

    fn read(&mut self, path: &str) -> Option<Source>;

    /// Tells that these will be read, so that they can be read together.
    fn prepare(&mut self, _paths: &[String]) {}

    fn kind(&mut self, path: &str) -> Option<EntryKind> {
        let entries = self.list(paths::parent(path));
        let found = entries.binary_search_by(|entry| entry.name.as_str().cmp(paths::name(path)));
        found.ok().map(|at| entries[at].kind)
    }

    fn is_file(&mut self, path: &str) -> bool {
        self.kind(path) == Some(EntryKind::File)
    }

    fn is_folder(&mut self, path: &str) -> bool {
        self.kind(path).is_some_and(|kind| kind != EntryKind::File)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub name: Name,
    pub kind: EntryKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum EntryKind {
    File,
    Folder,
    /// A link to a folder that holds it: a walk must not enter.
    Loop,
}

/// One file's decoded text.
#[derive(Clone, Debug)]
pub struct Source {
    /// Empty if there is a problem.
    pub text: Arc<str>,
    /// Why it could not be read or decoded.
    pub problem: Option<Arc<Diagnostic>>,
    pub hash: Fingerprint,
}

impl Source {
    pub fn new(text: impl Into<Arc<str>>) -> Self {
        let text = text.into();
        Self { hash: Fingerprint(blake3::hash(text.as_bytes()).into()), text, problem: None }
    }

    pub fn decode(bytes: &[u8]) -> Self {
        incan_syntax::decode(bytes).map_or_else(Self::unreadable, Self::new)
    }

    pub fn unreadable(problem: Diagnostic) -> Self {
        Self { text: "".into(), hash: Fingerprint::of(&(0xFF_u8, &problem.message)), problem: Some(problem.into()) }
    }
}

/// How a tree differs from when it was last asked.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    pub edited: Vec<String>,
    /// A file or a folder came or went.
    pub structure: bool,
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.edited.is_empty() && !self.structure
    }
}
