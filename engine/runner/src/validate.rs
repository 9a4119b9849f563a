//! Whether the world still gives the answers that a cached case got.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use incan_report::RunRequest;
use rustc_hash::FxHashMap;

use crate::reads::{Seen, Stamp, is_special, list};
use crate::{Probe, ReadSet};

/// A file that changed this recently may change again without its stamp showing it.
const SETTLING_TIME: Duration = Duration::from_secs(2);
const MAX_REMEMBERED_FILES: usize = 100_000;

/// The hashes of data files, kept from run to run so that an unchanged file is not read again.
#[derive(Default)]
pub struct FileHashes(FxHashMap<PathBuf, (Stamp, Seen)>);

impl FileHashes {
    fn content(&mut self, path: PathBuf) -> Seen {
        let stamp = match path.metadata() {
            Ok(metadata) if is_special(&metadata) => return Seen::of("special"),
            Ok(metadata) => Stamp::of(&metadata),
            Err(error) => return Seen::error(&error),
        };
        if let Some(&(_, seen)) = self.0.get(&path).filter(|(known, _)| *known == stamp) {
            return seen;
        }
        let settled_before = SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .saturating_sub(SETTLING_TIME);
        let (seen, len) = Seen::content_at(&path);
        // A file whose size is not its length, as under /proc, changes without a new stamp.
        if stamp.changed_nanos < settled_before.as_nanos() as i128 && len == stamp.len && len > 0 {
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
