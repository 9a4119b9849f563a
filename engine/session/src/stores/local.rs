//! The ledgers of a project's test files, in memory and in its store.

use std::time::Duration;

use incan_cache::{Key, Kind, Reader, Store};
use incan_check::Fingerprint;
use incan_project::RootPath;
use incan_report::{Action, Ending};
use incan_suite::{Expectation, FileRole};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::PassStore;
use crate::catalog::TestFile;
use crate::context::Context;
use crate::ledger::{CaseName, Ledger};
use crate::plan::{FilePlan, Route, RunPlan, State, Tally};
use crate::reporter::Reporter;
use crate::shared_traces::SharedTraces;

/// Fewer files than this are not worth another thread.
const FILES_PER_TASK: usize = 8;

pub(crate) struct LocalStore {
    build: &'static str,
    store: Reader,
    /// A run takes out those that it plans, and puts them back.
    files: FxHashMap<RootPath, FileResults>,
}

struct FileResults {
    ledger: Ledger,
    tally: Option<Tally>,
}

impl LocalStore {
    pub(crate) fn new(store: &Reader, build: &'static str) -> Self {
        Self {
            build,
            store: store.clone(),
            files: FxHashMap::default(),
        }
    }

    /// What stands for the file's cases, if none has changed since a run found them all plain passes.
    pub(crate) fn tally(&self, file: &TestFile) -> Option<Tally> {
        self.files
            .get(&file.path)?
            .tally
            .filter(|tally| tally.edition == file.edition)
    }

    pub(crate) fn save(&mut self, store: &Store) {
        for (path, FileResults { ledger, .. }) in &mut self.files {
            if ledger.seal() {
                store.put(store_key(self.build, path), ledger, ledger.len());
            }
        }
    }

    /// Drops from memory the ledgers of files that are gone. Save first.
    pub(crate) fn retain(&mut self, is_known: impl Fn(&str) -> bool) {
        self.files.retain(|path, _| is_known(path));
    }
}

fn store_key(build: &str, file: &str) -> Key {
    Key::new(Kind::Results, build, file)
}

impl PassStore for LocalStore {
    fn fetch(&mut self, _: &Context<'_>, plan: &mut RunPlan<'_>, _: &mut SharedTraces) -> bool {
        let known: Vec<_> = plan
            .files
            .iter()
            .map(|plan| self.files.remove(&plan.file.path))
            .collect();
        plan.files
            .par_iter_mut()
            .zip(known)
            .with_min_len(FILES_PER_TASK)
            .for_each(|(plan, known)| {
                let stored = || self.store.get(&store_key(self.build, &plan.file.path));
                plan.ledger = known
                    .map(|known| known.ledger)
                    .or_else(stored)
                    .unwrap_or_default();
                recall_last_results(plan);
            });
        true
    }

    fn keep(
        &mut self,
        context: &Context<'_>,
        plan: &mut RunPlan<'_>,
        _: &mut SharedTraces,
        ending: Ending,
        _: &mut Reporter<'_>,
    ) {
        let has_run = context.request.action == Action::Run && ending != Ending::Refused;
        let conditions = plan.conditions.filter(|_| has_run);
        for plan in &mut plan.files {
            let tally = conditions.and_then(|conditions| tally(plan, conditions, context));
            let mut ledger = std::mem::take(&mut plan.ledger);
            ledger.trim(plan.file.collection.iter().map(CaseName::by_values));
            self.files
                .insert(plan.file.path.clone(), FileResults { ledger, tally });
        }
    }
}

/// A result follows a case's values. Where those were edited, it follows its id.
fn recall_last_results(plan: &mut FilePlan<'_>) {
    let collection = &plan.file.collection;
    let mut orphans = None;
    for planned in &mut plan.cases {
        planned.last = plan.ledger.last(planned.name).copied().or_else(|| {
            let orphans = orphans.get_or_insert_with(|| {
                plan.ledger
                    .orphans(collection.iter().map(CaseName::by_values))
            });
            let is_first_run = orphans.is_empty();
            (!is_first_run)
                .then(|| orphans.get(&CaseName::by_id(collection.case(planned.position))))?
                .copied()
        });
    }
}

/// What the next run can take for granted of a file, after this one.
fn tally(plan: &FilePlan<'_>, conditions: Fingerprint, context: &Context<'_>) -> Option<Tally> {
    // A golden test's key also holds the compiler's words, which no edition tracks.
    if plan.file.role == FileRole::Golden {
        return None;
    }
    let default_timeout = context.default_timeout(plan.file.member);
    let mut tally = Tally {
        conditions,
        edition: plan.file.edition,
        passes: 0,
        saved: Duration::ZERO,
    };
    for planned in &plan.cases {
        let case = plan.case(planned);
        let pass = planned.pass.as_ref()?;
        let is_plain = planned.state == State::Reported
            && planned.route == Route::Embedded
            && pass.is_plain()
            && context.expectation(case) == Expectation::Pass
            && case
                .timeout(default_timeout)
                .is_none_or(|timeout| pass.duration() <= timeout);
        if !is_plain {
            return None;
        }
        tally.passes += 1;
        tally.saved = tally.saved.saturating_add(pass.duration());
    }
    Some(tally)
}
