//! The record of what a case or a shared fixture did.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use incan_check::DefId;

use crate::reads::{FileId, Seen, Stamp};
use crate::{Probe, ReadSet};

#[derive(Clone, Default)]
pub(crate) struct Trace {
    reads: BTreeMap<Probe, Seen>,
    /// It learned something that no read set can vouch for.
    pub is_volatile: bool,
    /// Its first contact with the outside, in the words of a hermetic breach.
    pub first_touch: Option<String>,
    pub dispatched: Vec<DefId>,
    /// Absolute paths outside its temporary folders.
    pub written: BTreeSet<PathBuf>,
    /// Paths that it replaced, created or removed whole. What it finds at or under them is its own doing.
    pub(super) owned: BTreeSet<PathBuf>,
    /// Folders that it made sure of, whether or not they were there.
    pub(super) ensured: BTreeSet<PathBuf>,
    /// Files that it changed in part. A second run would find them otherwise, however they look now.
    pub(super) patched: Vec<FileId>,
    /// Files that it opened, as they were when they were hashed.
    pub(super) opened: Vec<(PathBuf, Stamp)>,
}

impl Trace {
    pub(super) fn record(&mut self, probe: Probe, seen: Seen) {
        self.is_volatile |= *self.reads.entry(probe).or_insert(seen) != seen;
    }

    /// Without those that were probed only in order to write there.
    pub fn paths_read(&self) -> impl Iterator<Item = &Path> {
        self.reads
            .keys()
            .filter(|probe| !matches!(probe, Probe::Writable(_) | Probe::Folder(_)))
            .filter_map(Probe::path)
    }

    pub(super) fn owns(&self, path: &Path) -> bool {
        !self.owned.is_empty()
            && path
                .ancestors()
                .any(|ancestor| self.owned.contains(ancestor))
    }

    /// An open file is read after it is hashed, so the hash counts only if the file has stayed as it was.
    pub fn settle(&mut self) {
        if !self.opened.is_empty() {
            self.settle_at(Path::new("/"));
        }
    }

    pub(super) fn settle_at(&mut self, folder: &Path) {
        for (path, stamp) in self
            .opened
            .extract_if(.., |(path, _)| path.starts_with(folder))
        {
            self.is_volatile |= !path.metadata().is_ok_and(|now| Stamp::of(&now) == stamp);
        }
    }

    /// Makes this one depend on all that `other` depends on.
    pub fn absorb(&mut self, other: &Self) {
        other
            .reads
            .iter()
            .for_each(|(probe, &seen)| self.record(probe.clone(), seen));
        self.is_volatile |= other.is_volatile;
        self.dispatched.extend(&other.dispatched);
    }

    /// `None` if it is volatile.
    pub fn into_inputs(mut self) -> Option<(ReadSet, Vec<DefId>)> {
        self.dispatched.sort_unstable();
        self.dispatched.dedup();
        (!self.is_volatile).then(|| (ReadSet(self.reads.into_iter().collect()), self.dispatched))
    }
}
