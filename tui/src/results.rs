//! What the runs so far have reported.

use std::path::PathBuf;

use incan_report::{
    Change, Counts, Diagnostic, Ending, Event, Outcome, Plan, Record, Resent, Summary,
};
use indexmap::IndexMap;

#[derive(Default)]
pub(crate) struct Results {
    pub(crate) root: PathBuf,
    /// By path, once [`Results::sort`] has been called.
    pub(crate) files: IndexMap<String, File>,
    pub(crate) phase: Phase,
    /// Of the newest run, errors first.
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// What the last save changed.
    pub(crate) changes: Vec<Change>,
    /// What a slow step is doing, or what was blessed.
    pub(crate) status: Option<String>,
    /// The records of the newest run.
    pub(crate) so_far: Counts,
    /// Counts the runs, from 1.
    pub(crate) run: u64,
    /// The last run did not deal with `changes`, so they still stand.
    has_open_changes: bool,
    has_new_files: bool,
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
                self.root = root;
                self.run += 1;
                self.phase = Phase::Collecting;
                self.diagnostics.clear();
                self.status = None;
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
            Event::Status(status) => self.status = Some(status),
            Event::Blessed(file) => self.status = Some(format!("blessed {file}")),
            Event::Planned(plan) => self.plan(plan),
            Event::Records(records) => records.into_iter().for_each(|record| self.record(record)),
            Event::Passes { ran, cached } => self.so_far.add_passes(ran, cached),
            Event::Finished(summary) => self.finish(summary),
            Event::Output(_) | Event::Listed(_) | Event::Cache(_) => {}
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
        self.has_open_changes = summary.ending == Ending::Superseded;
        if summary.ending == Ending::Completed {
            for file in self.files.values_mut().filter(|file| file.is_resent) {
                file.cases.retain(|_, case| case.run == self.run);
                (file.is_resent, file.is_sorted) = (false, false);
            }
            self.files.retain(|_, file| !file.cases.is_empty());
        }
        self.phase = if self.has_open_changes {
            Phase::Collecting
        } else {
            Phase::Finished(summary)
        };
    }

    /// Costs only as much as changed.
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
