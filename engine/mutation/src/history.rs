//! What earlier runs have learnt of one file's mutants.

use incan_check::Fingerprint;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::checking::{Finding, Identity};
use crate::group::GroupKey;

/// Beside those of its current mutants, a file keeps the records of this many others, for an undo or another branch.
const OLDER_RECORDS: usize = 2048;

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct History {
    /// The hash of the module's summary, and so of its text, when `findings` were made.
    module: Fingerprint,
    /// That of the whole program, on which the wide ones rest too.
    program: Fingerprint,
    /// By the number of the edit.
    pub(crate) findings: FxHashMap<u32, Finding>,
    pub(crate) records: FxHashMap<Identity, Record>,
    /// Counts the runs that have changed it, to date the records.
    edition: u32,
    #[serde(skip)]
    is_changed: bool,
}

/// How groups have fared against one mutant.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub catch: Option<Catch>,
    /// Sorted.
    pub passed: Vec<GroupKey>,
    edition: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Catch {
    pub group: GroupKey,
    /// The position in the group of the case that did not pass.
    pub turn: usize,
    pub is_timeout: bool,
}

impl History {
    /// Whether it must be stored again.
    pub fn is_changed(&self) -> bool {
        self.is_changed
    }

    /// Forgets the findings that no longer hold.
    pub(crate) fn update(&mut self, module: Fingerprint, program: Fingerprint) {
        if self.module != module {
            self.findings.clear();
        } else if self.program != program {
            self.findings.retain(|_, finding| !finding.is_wide);
        }
        self.module = module;
        self.program = program;
        self.edition += 1;
    }

    pub(crate) fn note_finding(&mut self, edit: u32, finding: Finding) {
        self.is_changed |= self.findings.insert(edit, finding).is_none();
    }

    pub(crate) fn note_record(&mut self, mutant: Identity, mut record: Record) {
        self.is_changed |= self.records.get(&mutant) != Some(&record);
        record.edition = self.edition;
        self.records.insert(mutant, record);
    }

    /// Drops the records that were needed least recently. `edits` is how many the file has now.
    pub(crate) fn trim(&mut self, edits: usize) {
        let mut editions = Vec::from_iter(self.records.values().map(|record| record.edition));
        editions.sort_unstable_by(|a, b| b.cmp(a));
        if let Some(&too_old) = editions.get(edits + OLDER_RECORDS) {
            self.records.retain(|_, record| record.edition > too_old);
        }
    }
}
