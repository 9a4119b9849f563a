//! What the runs so far have reported.

mod disputes;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use incan_report::{
    Change, Confirmation, Counts, Diagnostic, Ending, Event, Filtered, Outcome, Plan, Record,
    Resent, Summary,
};
use indexmap::IndexMap;

#[derive(Default)]
pub(crate) struct Results {
    pub(crate) root: PathBuf,
    /// The version of Incan that the last run spoke.
    pub(crate) language: Option<String>,
    /// By path, once [`Results::sort`] has been called.
    pub(crate) files: IndexMap<String, File>,
    pub(crate) phase: Phase,
    /// Of the newest run, errors first.
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// What the last save changed.
    pub(crate) changes: Vec<Change>,
    /// What a slow step is doing.
    pub(crate) status: Option<String>,
    /// What the newest run's selection left out.
    pub(crate) filtered: Filtered,
    /// How many cases the last plan held.
    pub(crate) selected: u32,
    /// The cases that have been running for some seconds, the oldest first.
    pub(crate) slow: Vec<Slow>,
    /// The summary of the last run that was not superseded.
    pub(crate) last_verdict: Option<Summary>,
    /// The records of the newest run.
    pub(crate) so_far: Counts,
    /// Counts the runs, from 1.
    pub(crate) run: u64,
    /// The last run did not deal with `changes`, so they still stand.
    has_open_changes: bool,
    has_new_files: bool,
    /// What the toolchain makes of the passes.
    pub(crate) confirmation: Confirmation,
    /// The passes in whose place the toolchain's failures are shown.
    overruled: Vec<Record>,
}

pub(crate) struct Slow {
    pub(crate) id: String,
    /// How long it had run when that was reported, and when that was.
    elapsed: Duration,
    reported: Instant,
}

impl Slow {
    pub(crate) fn elapsed(&self) -> Duration {
        self.elapsed + self.reported.elapsed()
    }
}

#[derive(Default)]
pub(crate) enum Phase {
    #[default]
    Collecting,
    Running(Plan),
    Finished(Summary),
}

#[derive(Default)]
pub(crate) struct File {
    /// By id. Once sorted, failures first and then in source order.
    pub(crate) cases: IndexMap<String, Case>,
    /// Of all `cases`, as each was last reported. Right once sorted.
    pub(crate) counts: Counts,
    /// The last run in which one of its cases was executed.
    last_ran: u64,
    /// The newest run reports this file afresh, so its older records no longer hold.
    is_resent: bool,
    is_sorted: bool,
}

pub(crate) struct Case {
    pub(crate) record: Record,
    run: u64,
}

/// What the newest run says of a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Freshness {
    Ran,
    Cached,
    /// Skipped.
    Idle,
    /// Nothing: the result is from older code.
    Stale,
}

impl Results {
    pub(crate) fn apply(&mut self, event: Event) {
        match event {
            Event::Started { root } => {
                self.lift_disputes();
                self.root = root;
                self.run += 1;
                self.phase = Phase::Collecting;
                self.diagnostics.clear();
                self.status = None;
                self.filtered = Filtered::default();
                self.so_far = Counts::default();
                if !self.has_open_changes {
                    self.changes.clear();
                }
            }
            Event::Changed(mut changes) => {
                self.changes
                    .retain(|old| changes.iter().all(|new| new.name != old.name));
                changes.append(&mut self.changes);
                self.changes = changes;
            }
            Event::Diagnostics(diagnostics) => {
                self.diagnostics.extend(diagnostics);
                self.diagnostics
                    .sort_by_key(|diagnostic| !diagnostic.is_error());
            }
            Event::Language(spoken) => self.language = Some(spoken.version),
            Event::Confirmation(confirmation) => self.confirm(confirmation),
            Event::Status(status) => self.status = Some(status),
            Event::Filtered(filtered) => self.filtered = filtered,
            Event::Slow(mut cases) => {
                cases.sort_by_key(|case| std::cmp::Reverse(case.elapsed));
                let cases = cases.into_iter().map(|case| Slow {
                    id: case.id,
                    elapsed: case.elapsed,
                    reported: Instant::now(),
                });
                self.slow = cases.collect();
            }
            Event::Planned(plan) => self.plan(plan),
            Event::Records(records) => records.into_iter().for_each(|record| self.record(record)),
            Event::Passes { ran, cached } => self.so_far.add_passes(ran, cached),
            Event::Finished(summary) => {
                let has_verdicts =
                    matches!(summary.ending, Ending::Completed | Ending::StoppedEarly);
                self.finish(summary);
                if has_verdicts {
                    self.impose_disputes();
                }
            }
            Event::Blessed(_)
            | Event::Interrupted(_)
            | Event::Output(_)
            | Event::Listed(_)
            | Event::Coverage(_)
            | Event::EditCoverage(_)
            | Event::Mutating(_)
            | Event::Mutants(_)
            | Event::Cache(_) => {}
        }
    }

    fn plan(&mut self, plan: Plan) {
        match &plan.resent {
            Resent::All => self
                .files
                .values_mut()
                .for_each(|file| file.is_resent = true),
            Resent::Files(paths) => {
                for path in paths {
                    if let Some(file) = self.files.get_mut(path) {
                        file.is_resent = true;
                    }
                }
            }
        }
        self.selected = plan.selected;
        self.phase = Phase::Running(plan);
    }

    fn record(&mut self, record: Record) {
        self.so_far.add(&record);
        let index = self.files.get_index_of(&record.file).unwrap_or_else(|| {
            self.has_new_files = true;
            self.files
                .insert_full(
                    record.file.clone(),
                    File {
                        is_resent: true,
                        ..File::default()
                    },
                )
                .0
        });
        let file = &mut self.files[index];
        file.is_sorted = false;
        if record.ran() {
            file.last_ran = self.run;
        }
        file.cases.insert(
            record.id.clone(),
            Case {
                record,
                run: self.run,
            },
        );
    }

    fn finish(&mut self, summary: Summary) {
        self.slow.clear();
        self.has_open_changes = summary.ending == Ending::Superseded;
        if summary.ending == Ending::Completed {
            for file in self.files.values_mut().filter(|file| file.is_resent) {
                file.cases.retain(|_, case| case.run == self.run);
                file.is_resent = false;
                file.is_sorted = false;
            }
            self.files.retain(|_, file| !file.cases.is_empty());
        }
        self.phase = if self.has_open_changes {
            Phase::Collecting
        } else {
            self.last_verdict = Some(summary.clone());
            Phase::Finished(summary)
        };
    }

    /// Puts the files and their cases in order, at a cost that follows what has changed.
    pub(crate) fn sort(&mut self) {
        if std::mem::take(&mut self.has_new_files) {
            self.files.sort_unstable_keys();
        }
        for file in self.files.values_mut().filter(|file| !file.is_sorted) {
            file.cases.sort_by_key(|_, case| {
                (!case.record.outcome.fails_the_run(), case.record.position)
            });
            file.counts = Counts::default();
            file.cases
                .values()
                .for_each(|case| file.counts.add(&case.record));
            file.is_sorted = true;
        }
    }

    pub(crate) fn freshness(&self, file: &File, case: &Case) -> Freshness {
        let is_new = case.run == self.run;
        if self.all_stale() || (file.is_resent && !is_new) {
            Freshness::Stale
        } else if case.record.outcome == Outcome::Skipped {
            Freshness::Idle
        } else if is_new && !case.record.cached {
            Freshness::Ran
        } else {
            Freshness::Cached
        }
    }

    /// Stale if any case is; otherwise the most that happened to one.
    pub(crate) fn file_freshness(&self, file: &File) -> Freshness {
        if self.all_stale()
            || (file.is_resent && file.cases.values().any(|case| case.run != self.run))
        {
            Freshness::Stale
        } else if self.just_ran(file) {
            Freshness::Ran
        } else if file.counts.skipped == file.counts.total() {
            Freshness::Idle
        } else {
            Freshness::Cached
        }
    }

    pub(crate) fn is_running(&self) -> bool {
        !matches!(self.phase, Phase::Finished(_))
    }

    pub(crate) fn just_ran(&self, file: &File) -> bool {
        file.last_ran == self.run
    }

    pub(crate) fn errors(&self) -> usize {
        self.diagnostics.partition_point(Diagnostic::is_error)
    }

    fn all_stale(&self) -> bool {
        matches!(
            self.phase,
            Phase::Collecting
                | Phase::Finished(Summary {
                    ending: Ending::Refused,
                    ..
                })
        )
    }
}
