//! The text that a program is made from.

use std::sync::Arc;

use incan_check::Fingerprint;
use incan_syntax::{Diagnostic, Name};

use crate::paths;

/// A tree of files. Paths are as in [`paths`].
pub trait Files {
    /// A folder's entries, sorted by name. Empty if there is no such folder.
    fn list(&mut self, folder: &str) -> Arc<[FolderEntry]>;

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

/// The earlier name of [`FolderEntry`].
pub type Entry = FolderEntry;

/// One name in a folder's listing.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FolderEntry {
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
    /// The text, or nothing if there is a problem.
    pub text: Arc<str>,
    /// Why it could not be read or decoded.
    pub problem: Option<Arc<Diagnostic>>,
    pub hash: Fingerprint,
    /// Whether a line starts as `module tests:` does. Only such files need parsing to find a project's inline tests.
    pub may_hold_tests: bool,
}

impl Source {
    pub fn new(text: impl Into<Arc<str>>) -> Self {
        let text = text.into();
        let hash = Fingerprint(blake3::hash(text.as_bytes()).into());
        Self {
            hash,
            may_hold_tests: may_hold_tests(&text),
            text,
            problem: None,
        }
    }

    pub fn decode(bytes: &[u8]) -> Self {
        incan_syntax::decode(bytes)
            .map(Self::new)
            .unwrap_or_else(|problem| {
                let ascii: String = bytes
                    .iter()
                    .filter(|byte| (1..128).contains(*byte))
                    .map(|&byte| byte as char)
                    .collect();
                let hash = Fingerprint(blake3::hash(bytes).into());
                Self {
                    hash,
                    may_hold_tests: may_hold_tests(&ascii),
                    ..Self::unreadable(problem)
                }
            })
    }

    pub fn unreadable(problem: Diagnostic) -> Self {
        let hash = Fingerprint::of(&(0xFF_u8, &problem.message));
        Self {
            text: "".into(),
            hash,
            may_hold_tests: true,
            problem: Some(problem.into()),
        }
    }
}

fn may_hold_tests(text: &str) -> bool {
    let opens_block = |line: &str| {
        line.trim_start()
            .strip_prefix("module")
            .is_some_and(|rest| rest.trim_start().starts_with("tests"))
    };
    text.contains("module") && text.lines().any(opens_block)
}

/// A tree with nothing in it.
pub(crate) struct NoFiles;

impl Files for NoFiles {
    fn list(&mut self, _: &str) -> Arc<[FolderEntry]> {
        Arc::default()
    }

    fn read(&mut self, _: &str) -> Option<Source> {
        None
    }
}

/// How a tree differs from when it was last asked.
#[derive(Clone, Debug, Default)]
pub struct Changes {
    pub edited: Vec<String>,
    /// Whether a file or a folder came or went.
    pub structure: bool,
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        self.edited.is_empty() && !self.structure
    }
}
