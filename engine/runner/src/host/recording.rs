//! The record of what a case or a shared fixture is doing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use incan_check::DefId;
use incan_project::Stamp;

use crate::reads::{FileId, Probe, ReadSet, Seen};
use crate::regime::Measured;
use crate::trace::{Extent, Look, Observation, Place, Trace, Write, WriteKind};

#[derive(Clone, Default)]
pub(crate) struct Recording {
    reads: BTreeMap<Probe, Seen>,
    looks: BTreeSet<Look>,
    writes: BTreeSet<Write>,
    /// As in [`Observation`].
    volatility: Option<String>,
    has_waited: bool,
    pub(super) has_slept: bool,
    /// Its first contact with the outside, in the words of a hermetic breach.
    pub first_touch: Option<String>,
    pub dispatched: Vec<DefId>,
    pub measured: Measured,
    /// The changes that the pool has been told of. This and the next three hold absolute paths with links resolved.
    pub(super) announced: BTreeSet<(PathBuf, WriteKind)>,
    /// Paths that it replaced, created or removed whole. What it finds at or under them is its own doing.
    pub(super) owned: BTreeSet<PathBuf>,
    /// Folders that it made sure of, whether or not they were there.
    pub(super) ensured: BTreeSet<PathBuf>,
    /// Files that it opened, as they were when they were hashed.
    pub(super) opened: Vec<(PathBuf, Stamp)>,
    /// Files that it changed in part. A second run would find them otherwise, however they look now.
    pub(super) patched: Vec<FileId>,
}

impl Recording {
    pub(super) fn record(&mut self, probe: Probe, seen: Seen) {
        match self.reads.get(&probe) {
            Some(&first) if first != seen => {
                self.has_waited |= self.has_slept;
                self.mark_volatile(&format!("saw {probe} change"));
            }
            Some(_) => {}
            None => {
                self.reads.insert(probe, seen);
            }
        }
    }

    pub(crate) fn look(&mut self, place: Place, extent: Extent) {
        self.looks.insert(Look {
            place,
            extent,
            is_own: false,
        });
    }

    /// A look at what it has put there itself.
    pub(super) fn look_back(&mut self, place: Place, extent: Extent) {
        self.looks.insert(Look {
            place,
            extent,
            is_own: true,
        });
    }

    pub(crate) fn write(&mut self, place: Place, kind: WriteKind) {
        self.writes.insert(Write { place, kind });
    }

    /// It learned something that no read set can vouch for. `what` follows "it", as "read the clock" does.
    pub(crate) fn mark_volatile(&mut self, what: &str) {
        self.volatility.get_or_insert_with(|| what.to_owned());
    }

    pub(super) fn owns(&self, path: &Path) -> bool {
        !self.owned.is_empty()
            && path
                .ancestors()
                .any(|ancestor| self.owned.contains(ancestor))
    }

    /// An open file is read after it is hashed, so the hash counts only if the file has stayed as it was.
    pub(crate) fn check_opened_files(&mut self) {
        if !self.opened.is_empty() {
            self.check_files_opened_in(Path::new("/"));
        }
    }

    pub(super) fn check_files_opened_in(&mut self, folder: &Path) {
        let due = self
            .opened
            .extract_if(.., |(path, _)| path.starts_with(folder));
        let changed = due.filter(|(path, stamp)| Stamp::of(path) != Some(*stamp));
        if changed.count() > 0 {
            self.mark_volatile("had a file open while the file changed");
        }
    }

    /// Makes this one depend on all that `other` has read.
    pub(crate) fn absorb(&mut self, other: &Self) {
        for (probe, &seen) in &other.reads {
            self.record(probe.clone(), seen);
        }
        self.looks.extend(other.looks.iter().cloned());
        if let Some(what) = &other.volatility {
            self.mark_volatile(what);
        }
    }

    /// Whether there is nothing to tell of it.
    pub(crate) fn is_blank(&self) -> bool {
        self.reads.is_empty()
            && self.looks.is_empty()
            && self.writes.is_empty()
            && self.volatility.is_none()
            && self.dispatched.is_empty()
            && self.measured == Measured::default()
    }

    pub(crate) fn into_observation(mut self) -> Observation {
        self.dispatched.sort_unstable();
        self.dispatched.dedup();
        Observation {
            trace: Trace {
                reads: ReadSet(self.reads.into_iter().collect()),
                looks: self.looks.into_iter().collect(),
                writes: self.writes.into_iter().collect(),
            },
            volatility: self.volatility,
            has_waited: self.has_waited,
            dispatched: self.dispatched,
            measured: self.measured,
            fixtures: Vec::new(),
        }
    }
}
