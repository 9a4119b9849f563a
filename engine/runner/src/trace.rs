//! What a case or a shared fixture read and wrote, where another could notice.

use std::path::Path;

use incan_check::DefId;
use incan_suite::Scope;
use serde::{Deserialize, Serialize};

use crate::reads::{Probe, ReadSet};
use crate::regime::Measured;

/// Paths are as in a [`Probe`]. A path that leads through a link appears in both spellings.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Trace {
    /// The questions whose answers a cached pass rests on.
    pub reads: ReadSet,
    /// Every other look at something that a case could change. Sorted.
    pub looks: Vec<Look>,
    /// Sorted.
    pub writes: Vec<Write>,
}

impl Trace {
    pub fn is_empty(&self) -> bool {
        self.reads.is_empty() && self.looks.is_empty() && self.writes.is_empty()
    }

    /// Whether it has nothing to do with any other case, as one that only reads variables has not.
    pub fn is_isolated(&self) -> bool {
        self.looks.is_empty()
            && self.writes.is_empty()
            && self.reads.probes().all(|probe| probe.path().is_none())
    }

    /// Turns the reads that `is_decided_by_others` picks into looks: they still join cases, but no answer is kept.
    pub fn forget_answers(&mut self, mut is_decided_by_others: impl FnMut(&Probe) -> bool) {
        let forgotten = self
            .reads
            .0
            .extract_if(.., |(probe, _)| is_decided_by_others(probe));
        self.looks
            .extend(forgotten.filter_map(|(probe, _)| Look::of(&probe)));
        self.looks.sort_unstable();
        self.looks.dedup();
    }
}

/// One value of a module or session fixture. It is the same in every worker and every run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FixtureKey(pub u64);

/// Somewhere that two cases can meet.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Place {
    Path(String),
    /// Anything in a shared fixture's temporary folders.
    FixtureFolder(FixtureKey),
    /// A shared fixture's value whose copies affect each other, as those of a lock or an open file do.
    FixtureValue(FixtureKey),
}

impl Place {
    pub fn at(path: &Path) -> Self {
        Self::Path(path.to_string_lossy().into_owned())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Look {
    pub place: Place,
    pub extent: Extent,
    /// It looked at what it had put there itself, so only a case that runs at the same time could alter the answer.
    pub is_own: bool,
}

impl Look {
    /// `None` for a probe of something other than a path.
    pub fn of(probe: &Probe) -> Option<Self> {
        Some(Self {
            place: Place::at(probe.path()?),
            extent: Extent::of(probe),
            is_own: false,
        })
    }
}

/// How much of a place an answer tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Extent {
    /// What is there: its kind, attributes or content.
    Itself,
    /// That, and the names in it.
    Listing,
    /// That, and all that is under it.
    Tree,
    /// Only whether a file can be written there.
    Writable,
    /// Only whether a folder is there or can be made.
    Creatable,
}

impl Extent {
    pub fn of(probe: &Probe) -> Self {
        match probe {
            Probe::Listing(_) => Self::Listing,
            Probe::Writable(_) => Self::Writable,
            Probe::Folder(_) => Self::Creatable,
            _ => Self::Itself,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Write {
    pub place: Place,
    pub kind: WriteKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum WriteKind {
    /// A file's whole content.
    Replace,
    /// A part of it, as by appending: doing that twice differs from doing it once.
    Patch,
    /// A new, empty folder, where there must have been none.
    Create,
    /// A folder that is made unless it is there.
    Ensure,
    /// A file, or a folder with all that is in it, is taken away.
    Remove,
    /// Something that exists elsewhere appears here: by a link, or by being moved.
    Graft,
    /// Permissions or times.
    Attributes,
}

impl WriteKind {
    pub const ALL: [Self; 7] = [
        Self::Replace,
        Self::Patch,
        Self::Create,
        Self::Ensure,
        Self::Remove,
        Self::Graft,
        Self::Attributes,
    ];
}

/// What a worker saw of one case, or of one setup and teardown of a shared fixture.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Observation {
    pub trace: Trace,
    /// Why no pass that rests on it may be kept, in words that follow "it": "read the clock".
    pub volatility: Option<String>,
    /// It slept, asked a question again and got another answer: it counts on something that runs at the same time.
    pub has_waited: bool,
    /// Definitions that ran though no code names them. Each that is the project's must be in the case's key.
    pub dispatched: Vec<DefId>,
    /// The shared fixtures that a case used, in the order of setup.
    pub fixtures: Vec<InstanceId>,
    pub measured: Measured,
}

/// A worker process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct WorkerId(pub u32);

/// One setup of a shared fixture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct InstanceId {
    pub fixture: FixtureKey,
    pub worker: WorkerId,
    /// Counts the worker's setups.
    pub number: u32,
    pub scope: Scope,
}
