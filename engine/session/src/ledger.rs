//! What is remembered of one test file's cases: their passes by key, and how each fared last.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use incan_graph::Moment;
use incan_runner::Trace;
use incan_suite::CaseRef;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use serde::{Deserialize, Serialize};

use crate::pass::{CaseKey, CaseTrace, Pass};

/// How many passes a file keeps beside its current ones, for an undo or a switch of branch: at least this many,
const OLDER_PASSES: usize = 256;
/// and this many for each of its cases.
const OLDER_PASSES_PER_CASE: usize = 8;
const READ_SETS_PER_KEY: usize = 8;

/// A case within its file, whatever its code is: a hash of its test's name, and of its values or its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct CaseName(u64);

impl CaseName {
    /// It stays the same when other cases come and go.
    pub(crate) fn by_values(case: CaseRef<'_>) -> Self {
        Self::of(&(&case.test.name, &case.case.values))
    }

    /// It stays the same when the case's values are edited.
    pub(crate) fn by_id(case: CaseRef<'_>) -> Self {
        Self::of(&(&case.test.name, &case.case.id))
    }

    fn of(parts: &impl Hash) -> Self {
        let mut hasher = FxHasher::default();
        parts.hash(&mut hasher);
        Self(hasher.finish())
    }
}

/// How a case fared when it last had a result. It orders and explains runs, and never makes a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Last {
    pub key: CaseKey,
    /// The beginning of its inputs' hash.
    pub inputs: [u8; 4],
    /// Its name [by id](CaseName::by_id).
    pub id: CaseName,
    /// When its code was as `key` says.
    pub at: Moment,
    pub verdict: LastVerdict,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum LastVerdict {
    Passed,
    Failed,
    /// It failed as expected.
    XFailed,
}

/// What a case did when it last ran, where no pass was kept that could tell.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unkept {
    pub trace: CaseTrace,
    /// Why it was not kept though it passed, in words that follow "it".
    pub reason: Option<String>,
}

/// Under this key, a case gets to something that the embedded engine cannot run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct KnownStop {
    pub key: CaseKey,
    /// What was read on the way there. With other answers, the case might go another way.
    pub traces: Vec<Arc<Trace>>,
    /// `None` if it has no name.
    pub what: Option<String>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// By key, and the newest first for each.
    passes: Vec<KeptPass>,
    /// By each case's name [by values](CaseName::by_values), as are the next two.
    last: FxHashMap<CaseName, Last>,
    unkept: FxHashMap<CaseName, Unkept>,
    stops: FxHashMap<CaseName, KnownStop>,
    /// Keys under which a case failed though a valid pass was stored. They are not trusted until it passes again.
    disputed: Vec<CaseKey>,
    /// Counts the times that it was stored, to date the passes.
    edition: u32,
    #[serde(skip)]
    added: Vec<KeptPass>,
    #[serde(skip)]
    is_changed: bool,
}

#[derive(Debug, Serialize, Deserialize)]
struct KeptPass {
    key: CaseKey,
    /// The edition in which it was last needed.
    used: u32,
    pass: Pass,
}

impl Ledger {
    pub(crate) fn len(&self) -> usize {
        self.passes.len()
    }

    /// The newest first.
    pub(crate) fn passes(&self, key: CaseKey) -> impl Iterator<Item = &Pass> {
        let first = self.passes.partition_point(|kept| kept.key < key);
        self.passes[first..]
            .iter()
            .take_while(move |kept| kept.key == key)
            .map(|kept| &kept.pass)
    }

    /// Keeps the key's passes from being the first to go.
    pub(crate) fn touch(&mut self, key: CaseKey) {
        let first = self.passes.partition_point(|kept| kept.key < key);
        for kept in self.passes[first..]
            .iter_mut()
            .take_while(|kept| kept.key == key)
        {
            kept.used = self.edition;
        }
    }

    /// It is found after the next [`Ledger::merge`].
    pub(crate) fn add(&mut self, key: CaseKey, pass: Pass) {
        self.added.push(KeptPass {
            key,
            used: self.edition,
            pass,
        });
        self.is_changed = true;
    }

    pub(crate) fn merge(&mut self) {
        if self.added.is_empty() {
            return;
        }
        let mut all = std::mem::take(&mut self.added);
        all.reverse();
        all.append(&mut self.passes);
        all.sort_by_key(|kept| kept.key);
        // Where the passes of the current key begin.
        let mut first = 0;
        for kept in all {
            if self
                .passes
                .get(first)
                .is_some_and(|known| known.key != kept.key)
            {
                first = self.passes.len();
            }
            let same_key = &self.passes[first..];
            let is_known = same_key
                .iter()
                .any(|known| known.pass.details() == kept.pass.details());
            // Cases with equal values have one key, and a pass each in their group.
            let is_full = same_key
                .iter()
                .filter(|known| turn_of(&known.pass) == turn_of(&kept.pass))
                .count()
                >= READ_SETS_PER_KEY;
            if !is_known && !is_full {
                self.passes.push(kept);
            }
        }
        self.passes.shrink_to_fit();
    }

    pub(crate) fn is_disputed(&self, key: CaseKey) -> bool {
        self.disputed.contains(&key)
    }

    pub(crate) fn set_disputed(&mut self, key: CaseKey, is_disputed: bool) {
        if self.is_disputed(key) != is_disputed {
            self.disputed.retain(|&other| other != key);
            self.disputed.extend(is_disputed.then_some(key));
            self.is_changed = true;
        }
    }

    pub(crate) fn last(&self, case: CaseName) -> Option<&Last> {
        self.last.get(&case)
    }

    /// The latest results of cases whose values no case of the file has now, by their ids. A case that has such an id
    /// and no result of its own is that case, edited.
    pub(crate) fn orphans(
        &self,
        cases: impl Iterator<Item = CaseName>,
    ) -> FxHashMap<CaseName, Last> {
        let mut orphans: FxHashMap<CaseName, Last> = FxHashMap::default();
        if self.last.is_empty() {
            return orphans;
        }
        let current: FxHashSet<CaseName> = cases.collect();
        for (_, last) in self.last.iter().filter(|(name, _)| !current.contains(name)) {
            let known = orphans.entry(last.id).or_insert(*last);
            if last.at > known.at {
                *known = *last;
            }
        }
        orphans
    }

    pub(crate) fn set_last(&mut self, case: CaseName, last: Last) {
        if self
            .last(case)
            .is_none_or(|old| (old.key, old.id, old.verdict) != (last.key, last.id, last.verdict))
        {
            self.last.insert(case, last);
            self.is_changed = true;
        }
    }

    pub(crate) fn unkept(&self, case: CaseName) -> Option<&Unkept> {
        self.unkept.get(&case)
    }

    /// An empty one forgets what was known.
    pub(crate) fn set_unkept(&mut self, case: CaseName, unkept: Unkept) {
        if unkept == Unkept::default() {
            self.is_changed |= self.unkept.remove(&case).is_some();
        } else if self.unkept(case) != Some(&unkept) {
            self.unkept.insert(case, unkept);
            self.is_changed = true;
        }
    }

    /// What stops the case on the embedded engine under this key, if that is known.
    pub(crate) fn stop(&self, case: CaseName, key: CaseKey) -> Option<&KnownStop> {
        self.stops.get(&case).filter(|stop| stop.key == key)
    }

    pub(crate) fn set_stop(&mut self, case: CaseName, stop: KnownStop) {
        if self.stops.get(&case) != Some(&stop) {
            self.stops.insert(case, stop);
            self.is_changed = true;
        }
    }

    /// Merges, and drops what is too old. `cases` are all that the file has now.
    pub(crate) fn trim(&mut self, cases: impl ExactSizeIterator<Item = CaseName>) {
        self.merge();
        let room = cases.len() + OLDER_PASSES.max(OLDER_PASSES_PER_CASE * cases.len());
        if self.last.len().max(self.stops.len()) > room {
            let current: FxHashSet<CaseName> = cases.collect();
            self.last.retain(|case, _| current.contains(case));
            self.unkept.retain(|case, _| current.contains(case));
            self.stops.retain(|case, _| current.contains(case));
        }
        if self.passes.len() > room {
            self.passes.sort_by_key(|kept| std::cmp::Reverse(kept.used));
            self.passes.truncate(room);
            self.passes.sort_by_key(|kept| kept.key);
            let disputed = std::mem::take(&mut self.disputed);
            self.disputed = disputed
                .into_iter()
                .filter(|&key| self.passes(key).next().is_some())
                .collect();
        }
    }

    /// Tells whether it must be stored, and takes it that it will be.
    pub(crate) fn seal(&mut self) -> bool {
        self.edition += u32::from(self.is_changed);
        std::mem::take(&mut self.is_changed)
    }
}

fn turn_of(pass: &Pass) -> Option<u32> {
    pass.company().map(|company| company.turn)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::pass::Details;

    fn key(number: u16) -> CaseKey {
        CaseKey(u128::from(number).to_le_bytes())
    }

    /// Passes with different `error`s count as different.
    fn pass(error: u32, seconds: u64) -> Pass {
        let details = Details {
            returned_error: Some(error.to_string()),
            ..Details::default()
        };
        Pass::new(Duration::from_secs(seconds), details)
    }

    fn last(id: u64, at: u64) -> Last {
        Last {
            key: key(0),
            inputs: [0; 4],
            id: CaseName(id),
            at: Moment(at),
            verdict: LastVerdict::Failed,
        }
    }

    #[test]
    fn a_key_keeps_its_newest_passes_and_each_only_once() {
        let mut ledger = Ledger::default();
        for error in 0..10 {
            ledger.add(key(1), pass(error, 1));
        }
        ledger.merge();
        ledger.add(key(1), pass(5, 2));
        ledger.merge();
        let errors: Vec<_> = ledger
            .passes(key(1))
            .map(|pass| pass.returned_error().unwrap().as_str())
            .collect();
        assert_eq!(errors, ["5", "9", "8", "7", "6", "4", "3", "2"]);
        assert_eq!(
            ledger.passes(key(1)).next().unwrap().duration().as_secs(),
            2
        );
        assert_eq!(ledger.passes(key(2)).count(), 0);
    }

    #[test]
    fn the_passes_that_were_needed_least_recently_go_first() {
        let mut ledger = Ledger::default();
        ledger.add(key(0), Pass::default());
        ledger.add(key(1), Pass::default());
        ledger.merge();
        assert!(ledger.seal());
        ledger.touch(key(1));
        for number in 2..2 + OLDER_PASSES as u16 {
            ledger.add(key(number), Pass::default());
        }
        ledger.trim([CaseName(0)].into_iter());
        assert_eq!(ledger.passes(key(0)).count(), 0);
        assert_eq!(ledger.passes(key(1)).count(), 1);
    }

    #[test]
    fn it_is_stored_only_after_a_change() {
        let mut ledger = Ledger::default();
        ledger.set_last(CaseName(1), last(1, 1));
        assert!(ledger.seal());
        ledger.set_last(CaseName(1), last(1, 2));
        ledger.set_unkept(CaseName(1), Unkept::default());
        ledger.set_disputed(key(1), false);
        assert!(!ledger.seal());
    }

    #[test]
    fn an_orphan_is_the_latest_result_whose_values_are_gone() {
        let mut ledger = Ledger::default();
        ledger.set_last(CaseName(10), last(1, 1));
        ledger.set_last(CaseName(11), last(1, 2));
        ledger.set_last(CaseName(12), last(2, 3));
        let orphans = ledger.orphans([CaseName(12)].into_iter());
        assert_eq!(Vec::from_iter(orphans), [(CaseName(1), last(1, 2))]);
    }
}
