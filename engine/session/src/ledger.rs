//! What is remembered of one test file's cases: their passes by key, and how each fared last.

use std::sync::Arc;
use std::time::Duration;

use incan_cache::{Key, Kind};
use incan_check::Fingerprint;
use incan_graph::Moment;
use incan_runner::{Evidence, ReadSet};
use incan_suite::CaseRef;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

/// How many passes a file keeps beside its current ones, for an undo or a switch of branch: at least this many,
const OLDER_PASSES: usize = 256;
/// and this many for each of its cases.
const OLDER_PASSES_PER_CASE: usize = 8;
const READ_SETS_PER_KEY: usize = 8;

/// A hash of everything but its reads that can change a case's outcome.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct CaseKey(#[serde(with = "serde_bytes")] pub [u8; 16]);

impl From<Fingerprint> for CaseKey {
    fn from(hash: Fingerprint) -> Self {
        Self(std::array::from_fn(|at| hash.0[at]))
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Pass {
    seconds: f32,
    /// Most passes have none.
    details: Option<Arc<Details>>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
struct Details {
    reads: ReadSet,
    /// The paths that it changed, from its project's root.
    written: Vec<String>,
    returned_error: Option<String>,
}

impl Pass {
    /// One that rests on its key alone.
    pub fn plain(duration: Duration) -> Self {
        Self {
            seconds: duration.as_secs_f32(),
            details: None,
        }
    }

    pub fn new(
        Evidence {
            duration,
            reads,
            returned_error,
            ..
        }: Evidence,
        written: Vec<String>,
    ) -> Self {
        let is_plain = reads.is_empty() && written.is_empty() && returned_error.is_none();
        Self {
            details: (!is_plain).then(|| {
                Details {
                    reads,
                    written,
                    returned_error,
                }
                .into()
            }),
            ..Self::plain(duration)
        }
    }

    pub fn written(&self) -> &[String] {
        self.details
            .as_ref()
            .map_or(&[], |details| &details.written)
    }

    pub fn is_plain(&self) -> bool {
        self.details.is_none()
    }

    pub fn duration(&self) -> Duration {
        Duration::try_from_secs_f32(self.seconds).unwrap_or(Duration::MAX)
    }

    pub fn reads(&self) -> Option<&ReadSet> {
        self.details
            .as_ref()
            .map(|details| &details.reads)
            .filter(|reads| !reads.is_empty())
    }

    pub fn returned_error(&self) -> Option<&String> {
        self.details.as_ref()?.returned_error.as_ref()
    }
}

/// A case within its file, whatever its code and its values are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct CaseName(u64);

impl CaseName {
    pub fn of(case: CaseRef<'_>) -> Self {
        let test = xxhash_rust::xxh3::xxh3_64(case.test.name.as_bytes());
        Self(xxhash_rust::xxh3::xxh3_64_with_seed(
            case.case.id.as_deref().unwrap_or_default().as_bytes(),
            test,
        ))
    }
}

/// How a case fared when it last had a result. It orders and explains runs, and never makes a pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Last {
    pub key: CaseKey,
    /// The beginning of its inputs' hash.
    pub inputs: [u8; 4],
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

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    /// By key, and the newest first for each.
    passes: Vec<Entry>,
    last: FxHashMap<CaseName, Last>,
    /// Keys under which a case failed though a valid pass was stored. They are not trusted until it passes again.
    disputed: Vec<CaseKey>,
    /// Counts the times that it was stored, to date the entries.
    edition: u32,
    #[serde(skip)]
    added: Vec<Entry>,
    #[serde(skip)]
    is_changed: bool,
}

#[derive(Debug, Serialize, Deserialize)]
struct Entry {
    key: CaseKey,
    used: u32,
    pass: Pass,
}

impl Ledger {
    pub fn store_key(build: &str, file: &str) -> Key {
        Key::new(Kind::Results, build, file)
    }

    pub fn len(&self) -> usize {
        self.passes.len()
    }

    /// The newest first.
    pub fn passes(&self, key: CaseKey) -> impl Iterator<Item = &Pass> {
        let first = self.passes.partition_point(|entry| entry.key < key);
        self.passes[first..]
            .iter()
            .take_while(move |entry| entry.key == key)
            .map(|entry| &entry.pass)
    }

    /// Keeps the key's passes from being the first to go.
    pub fn touch(&mut self, key: CaseKey) {
        let first = self.passes.partition_point(|entry| entry.key < key);
        self.passes[first..]
            .iter_mut()
            .take_while(|entry| entry.key == key)
            .for_each(|entry| entry.used = self.edition);
    }

    /// It is found after the next [`Ledger::merge`].
    pub fn add(&mut self, key: CaseKey, pass: Pass) {
        self.added.push(Entry {
            key,
            used: self.edition,
            pass,
        });
        self.is_changed = true;
    }

    pub fn merge(&mut self) {
        if self.added.is_empty() {
            return;
        }
        let mut all = std::mem::take(&mut self.added);
        all.reverse();
        all.append(&mut self.passes);
        all.sort_by_key(|entry| entry.key);
        let mut first = 0;
        for entry in all {
            if self
                .passes
                .get(first)
                .is_some_and(|known| known.key != entry.key)
            {
                first = self.passes.len();
            }
            let same_key = &self.passes[first..];
            if same_key.len() < READ_SETS_PER_KEY
                && !same_key
                    .iter()
                    .any(|known| known.pass.reads() == entry.pass.reads())
            {
                self.passes.push(entry);
            }
        }
        self.passes.shrink_to_fit();
    }

    pub fn is_disputed(&self, key: CaseKey) -> bool {
        self.disputed.contains(&key)
    }

    pub fn set_disputed(&mut self, key: CaseKey, is_disputed: bool) {
        if self.is_disputed(key) != is_disputed {
            self.disputed.retain(|&other| other != key);
            self.disputed.extend(is_disputed.then_some(key));
            self.is_changed = true;
        }
    }

    pub fn last(&self, case: CaseName) -> Option<&Last> {
        self.last.get(&case)
    }

    pub fn set_last(&mut self, case: CaseName, last: Last) {
        if self
            .last(case)
            .is_none_or(|old| (old.key, old.verdict) != (last.key, last.verdict))
        {
            self.last.insert(case, last);
            self.is_changed = true;
        }
    }

    /// Drops what is too old, and tells whether it must be stored. `cases` are all that the file has now.
    pub fn seal(&mut self, cases: impl ExactSizeIterator<Item = CaseName>) -> bool {
        if !std::mem::take(&mut self.is_changed) {
            return false;
        }
        self.merge();
        let room = cases.len() + OLDER_PASSES.max(OLDER_PASSES_PER_CASE * cases.len());
        if self.last.len() > room {
            let current: FxHashSet<CaseName> = cases.collect();
            self.last.retain(|case, _| current.contains(case));
        }
        if self.passes.len() > room {
            self.passes
                .sort_by_key(|entry| std::cmp::Reverse(entry.used));
            self.passes.truncate(room);
            self.passes.sort_by_key(|entry| entry.key);
            let disputed = std::mem::take(&mut self.disputed);
            self.disputed = disputed
                .into_iter()
                .filter(|&key| self.passes(key).next().is_some())
                .collect();
        }
        self.edition += 1;
        true
    }
}
