//! Whether the world still gives the answers that a cached case got.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use incan_project::Stamp;
use incan_report::RunRequest;
use rustc_hash::FxHashMap;
use rustix::fs::FileType;

use crate::reads::{Seen, list};
use crate::{Probe, ReadSet};

const MAX_REMEMBERED_FILES: usize = 100_000;

/// The hashes of data files, kept from run to run so that an unchanged file is not read again.
#[derive(Default)]
pub struct FileHashes(FxHashMap<PathBuf, (Stamp, Seen)>);

impl FileHashes {
    fn content(&mut self, path: PathBuf) -> Seen {
        let Some(stamp) = Stamp::of(&path) else {
            return Seen::content_at(&path).0;
        };
        if !matches!(stamp.kind, FileType::RegularFile | FileType::Directory) {
            // Opening it could block.
            return Seen::of("special");
        }
        if let Some(&(_, seen)) = self.0.get(&path).filter(|(known, _)| *known == stamp) {
            return seen;
        }
        let read_at = SystemTime::now();
        let (seen, len) = Seen::content_at(&path);
        // A file whose size is not its length, as under /proc, changes without a new stamp.
        if stamp.is_settled(read_at) && len == stamp.size && len > 0 {
            if self.0.len() >= MAX_REMEMBERED_FILES {
                self.0.clear();
            }
            self.0.insert(path, (stamp, seen));
        }
        seen
    }
}

/// Asks each question at most once, so make a new one for each run, and again after cases have written files.
pub struct Validator<'a> {
    root: &'a Path,
    request: &'a RunRequest,
    hashes: &'a mut FileHashes,
    answers: FxHashMap<Probe, Seen>,
}

impl<'a> Validator<'a> {
    /// `root` is the project's, as given to [`Pool::run`](crate::Pool::run).
    pub fn new(root: &'a Path, request: &'a RunRequest, hashes: &'a mut FileHashes) -> Self {
        Self {
            root,
            request,
            hashes,
            answers: FxHashMap::default(),
        }
    }

    /// The first read that would now give something else.
    pub fn changed<'r>(&mut self, reads: &'r ReadSet) -> Option<&'r Probe> {
        reads
            .0
            .iter()
            .find(|(probe, seen)| self.answer(probe) != *seen)
            .map(|(probe, _)| probe)
    }

    fn answer(&mut self, probe: &Probe) -> Seen {
        if let Some(&seen) = self.answers.get(probe) {
            return seen;
        }
        let seen = match probe {
            Probe::Content(path) => self.hashes.content(self.root.join(path)),
            Probe::Listing(path) => Seen::listing(list(&self.root.join(path)).as_ref()),
            Probe::Status(path) => Seen::status(self.root.join(path).metadata().as_ref()),
            Probe::Link(path) => Seen::link_at(&self.root.join(path)),
            Probe::Kind(path) => Seen::kind_at(&self.root.join(path)),
            Probe::Canonical(path) => Seen::path(self.root.join(path).canonicalize().as_ref()),
            Probe::Writable(path) => Seen::writable_at(&self.root.join(path)),
            Probe::Folder(path) => Seen::folder_at(&self.root.join(path)),
            Probe::Variable(name) => Seen::variable(&self.request.env, name),
            Probe::AllVariables => Seen::of(&self.request.env),
            Probe::CurrentDirectory => Seen::of(self.root.as_os_str()),
            Probe::Feature(name) => Seen::of(&self.request.selection.features.contains(name)),
            Probe::SharedFolder => Seen::of(&()),
        };
        self.answers.insert(probe.clone(), seen);
        seen
    }
}
