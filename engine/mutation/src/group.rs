//! The cases that mutants are run against.

use std::path::PathBuf;
use std::time::Duration;

use incan_check::{DefId, Fingerprint};
use incan_report::TestNumber;
use incan_runner::{Job, Probe};
use incan_vm::Footprint;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::checking::Place;

/// Cases that run whole and in order, since they affect each other. Nearly always it is one case.
pub struct Group<'a> {
    /// In collection order. No other group's have the same numbers for their statics.
    pub jobs: Vec<Job<'a>>,
    /// One for each job.
    pub tests: Vec<TestNumber>,
    pub setting: &'a Setting,
    /// For each job, what it runs of the unmutated program.
    pub footprints: Vec<&'a Footprint>,
    /// `None` if its passes cannot be cached, in which case nor can what it makes of a mutant.
    pub key: Option<GroupKey>,
    /// The questions whose answers the key holds.
    pub reads: FxHashSet<Probe>,
}

impl Group<'_> {
    /// The definitions that its cases run, each once.
    pub fn definitions(&self) -> FxHashSet<DefId> {
        self.footprints
            .iter()
            .flat_map(|footprint| footprint.definitions())
            .collect()
    }

    /// Those of its cases that run a place.
    pub(crate) fn tests_at(&self, place: &Place) -> impl Iterator<Item = TestNumber> {
        let runs_it = move |footprint: &Footprint| match place {
            Place::Sites(marks) => marks.iter().any(|&mark| footprint.contains(mark)),
            Place::Definitions(defs) => footprint.definitions().any(|def| defs.contains(&def)),
            Place::Anywhere => true,
        };
        let cases = self.tests.iter().zip(&self.footprints);
        cases.filter_map(move |(&test, footprint)| runs_it(footprint).then_some(test))
    }
}

/// What the cases of one project have in common.
#[derive(Debug, PartialEq)]
pub struct Setting {
    /// Where they run.
    pub root: PathBuf,
    /// For those that have no time limit of their own.
    pub timeout: Option<Duration>,
}

/// A hash of all that a group's outcome rests on: its cases' keys, what they read, and how they are judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct GroupKey([u8; 12]);

impl From<Fingerprint> for GroupKey {
    fn from(hash: Fingerprint) -> Self {
        Self(std::array::from_fn(|at| hash.0[at]))
    }
}

/// A position among a campaign's groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct GroupId(pub usize);

/// Which groups run each definition.
pub(crate) struct GroupIndex<'a> {
    groups: &'a [Group<'a>],
    by_definition: FxHashMap<DefId, Vec<GroupId>>,
    /// For each group, how many definitions it runs.
    breadths: Vec<usize>,
}

impl<'a> GroupIndex<'a> {
    pub(crate) fn new(groups: &'a [Group<'a>]) -> Self {
        let mut by_definition: FxHashMap<DefId, Vec<GroupId>> = FxHashMap::default();
        let mut breadths = Vec::new();
        for (at, group) in groups.iter().enumerate() {
            let definitions = group.definitions();
            breadths.push(definitions.len());
            for def in definitions {
                by_definition.entry(def).or_default().push(GroupId(at));
            }
        }
        Self {
            groups,
            by_definition,
            breadths,
        }
    }

    pub(crate) fn get(&self, id: GroupId) -> &'a Group<'a> {
        &self.groups[id.0]
    }

    /// The groups that run a place, in collection order.
    pub(crate) fn covering(&self, place: &Place) -> Vec<GroupId> {
        let running = |def: &DefId| self.by_definition.get(def).into_iter().flatten().copied();
        let mut found: Vec<GroupId> = match place {
            Place::Sites(marks) => marks
                .iter()
                .map(|mark| &mark.def)
                .flat_map(running)
                .collect(),
            Place::Definitions(defs) => defs.iter().flat_map(running).collect(),
            Place::Anywhere => (0..self.groups.len()).map(GroupId).collect(),
        };
        found.sort_unstable();
        found.dedup();
        found.retain(|&id| self.get(id).tests_at(place).next().is_some());
        found
    }

    /// Puts first the groups most likely to catch a mutant of the definition `name`: those that caught its others, the
    /// latest first; then those named after it; then those that run the least else.
    pub(crate) fn sort_by_promise(&self, ids: &mut [GroupId], name: &str, catchers: &[GroupId]) {
        let name = name.rsplit('.').next().unwrap_or(name).trim_matches('_');
        ids.sort_by_cached_key(|&id| {
            let mut jobs = self.get(id).jobs.iter();
            let is_namesake = jobs.any(|job| job.case.test.name.contains(name));
            let last_catch = catchers.iter().rposition(|&catcher| catcher == id);
            (
                std::cmp::Reverse(last_catch),
                !is_namesake,
                self.breadths[id.0],
            )
        });
    }
}
