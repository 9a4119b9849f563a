//! The run loop: select, look up, run what is due, and keep what may be kept.

use std::path::PathBuf;

use incan_cache::Store;
use incan_graph::Explainer;
use incan_project::Refusal;
use incan_report::{Action, Ending, Event, Plan, Record};
use incan_runner::{FileHashes, Pool, Validator};
use incan_suite::{Expectation, FileRole, in_shard};
use rayon::prelude::*;

use super::lookup::{complete_groups, look_up, read_paths};
use super::plan::{FilePlan, Planned, Planner, Route, Settled, State};
use super::report::Seat;
use super::shared_folders::wake_folder_readers;
use super::since::Earlier;
use super::{Context, Reporter, why, writes};
use crate::catalog::{Catalog, TestFile};
use crate::job::PlannedFile;
use crate::ledger::{CaseName, LastVerdict, Ledger};
use crate::remote::Remote;
use crate::toolchain::Toolchains;

const IDS_PER_EVENT: usize = 4096;

pub(crate) struct Run<'a, 'r> {
    pub context: &'a Context<'a>,
    pub reporter: &'a mut Reporter<'r>,
    pub catalog: &'a mut Catalog,
    pub store: &'a Store,
    pub pool: &'a mut Pool,
    pub data_hashes: &'a mut FileHashes,
    pub toolchains: &'a mut Toolchains,
    pub remote: &'a mut Remote,
}

/// A case's place: among the plans, and in its plan. Their order is the collection order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Place {
    pub plan: usize,
    pub at: usize,
}

impl Place {
    pub fn seat<'a>(self, plans: &'a mut [FilePlan], files: &'a [TestFile]) -> Seat<'a> {
        let plan = &mut plans[self.plan];
        Seat {
            file: &files[plan.file],
            plan,
            at: self.at,
        }
    }

    pub fn planned(self, plans: &[FilePlan]) -> &Planned {
        &plans[self.plan].cases[self.at]
    }
}

/// In collection order.
pub(crate) fn places(plans: &[FilePlan], wanted: impl Fn(&Planned) -> bool) -> Vec<Place> {
    let cases = plans
        .iter()
        .enumerate()
        .flat_map(|(plan, file)| (0..file.cases.len()).map(move |at| Place { plan, at }));
    cases.filter(|place| wanted(place.planned(plans))).collect()
}

/// What the embedded engine leaves for the toolchain to finish.
#[derive(Default)]
pub(crate) struct Handover {
    /// The embedded verdicts of cases that run on both engines.
    pub first_opinions: Vec<(Place, Record)>,
    /// Cases in which it met something that it cannot run, and what that was.
    pub given_up: Vec<(Place, String)>,
}

impl Run<'_, '_> {
    pub fn perform(&mut self, earlier: Option<Earlier>) -> Result<Ending, Refusal> {
        let context = self.context;
        let planner = Planner::new(context, &self.catalog.files);
        self.remote.begin(context)?;
        let (settled, mut plans) = self.plan(&planner);
        let ending =
            self.select(&mut plans, earlier.as_ref())
                .map(|()| match context.request.action {
                    Action::List => self.list(&plans),
                    _ => self.execute(&settled, &mut plans),
                });
        self.remote.finish(
            context,
            &plans,
            ending.as_ref().ok().copied(),
            self.reporter,
        );

        let planned: Vec<usize> = plans.iter().map(|plan| plan.file).collect();
        for mut plan in plans {
            let file = &mut self.catalog.files[plan.file];
            if context.request.action == Action::Run {
                file.settled = planner
                    .conditions
                    .filter(|_| ending.is_ok())
                    .and_then(|conditions| settle(&plan, file, conditions, context));
            }
            plan.ledger.merge();
            file.ledger = Some(plan.ledger);
        }
        if ending
            .as_ref()
            .is_ok_and(|&ending| ending == Ending::Completed)
        {
            context.job.observer.files_reported(
                &mut planned
                    .iter()
                    .map(|&file| self.catalog.files[file].edition()),
            );
        }
        ending
    }

    /// Plans the files that are not settled.
    fn plan(&mut self, planner: &Planner<'_>) -> (Vec<Settled>, Vec<FilePlan>) {
        let Catalog { program, files, .. } = &mut *self.catalog;
        let (mut settled, mut open) = (Vec::new(), Vec::new());
        let observer = self.context.job.observer;
        for (index, file) in files.iter_mut().enumerate() {
            match planner.settled(file).filter(|_| {
                !observer.needs_records(file.edition()) && !self.remote.needs_every_pass()
            }) {
                Some(tally) => settled.push(tally),
                None => open.push((index, file)),
            }
        }

        let store = self.store.reader();
        let plans = open.into_par_iter().with_min_len(8).map(|(index, file)| {
            let ledger = file
                .ledger
                .take()
                .or_else(|| store.get(&Ledger::store_key(self.context.build, &file.path)));
            planner.plan(index, file, program, ledger.unwrap_or_default())
        });
        (settled, plans.collect())
    }

    /// Applies the filters that need keys and history, and decides what is cached.
    fn select(&mut self, plans: &mut [FilePlan], earlier: Option<&Earlier>) -> Result<(), Refusal> {
        let (context, selection) = (self.context, &self.context.request.selection);
        for plan in plans.iter_mut() {
            let file = &self.catalog.files[plan.file];
            if let Some(shard) = selection.shard {
                plan.narrow(|planned, _| {
                    in_shard(shard, &file.path, planned.group.unwrap_or(planned.position))
                });
            }
            if selection.failed {
                plan.narrow(|planned, ledger| failed_last_time(planned, file, ledger));
            }
            if let Some(earlier) = earlier {
                earlier.narrow(plan, file, &self.catalog.program, context);
            }
        }
        if context.request.action == Action::List && !selection.affected {
            return Ok(());
        }
        self.toolchains
            .route(context, plans, self.catalog, self.reporter)?;
        self.look_up(plans);
        if !context.request.execution.all && self.remote.fetch(plans, &self.catalog.files) {
            self.look_up(plans);
        }
        writes::wake_writers(plans, &self.catalog.files, context);
        for plan in plans.iter_mut() {
            complete_groups(plan, &self.catalog.files[plan.file]);
        }
        wake_folder_readers(plans, &self.catalog.files, &self.catalog.program);
        for plan in plans.iter_mut().filter(|_| selection.affected) {
            plan.narrow(|planned, _| {
                matches!(
                    planned.state,
                    State::Due { has_pass: false } | State::Unrunnable(_)
                )
            });
        }
        Ok(())
    }

    fn look_up(&mut self, plans: &mut [FilePlan]) {
        let (context, files) = (self.context, &self.catalog.files);
        for plans in plans.chunk_by_mut(|a, b| files[a.file].member == files[b.file].member) {
            let root = context.member_root(files[plans[0].file].member);
            let mut validator = Validator::new(&root, context.request, self.data_hashes);
            plans
                .iter_mut()
                .for_each(|plan| look_up(plan, &files[plan.file], context, &mut validator));
            let passes = plans
                .iter()
                .flat_map(|plan| &plan.cases)
                .filter_map(|planned| planned.pass.as_ref());
            self.reporter.depends_on(
                passes
                    .flat_map(read_paths)
                    .map(|path| -> PathBuf { root.join(path) }),
            );
        }
    }

    fn list(&mut self, plans: &[FilePlan]) -> Ending {
        let ids = plans.iter().flat_map(|plan| {
            let collection = &self.catalog.files[plan.file].collection;
            plan.cases
                .iter()
                .map(|planned| collection.case(planned.position).id(&plan.id_path))
        });
        let ids: Vec<String> = ids.collect();
        self.reporter.emit(Event::Planned(Plan {
            selected: ids.len() as u32,
            ..Plan::default()
        }));
        ids.chunks(IDS_PER_EVENT)
            .for_each(|ids| self.reporter.emit(Event::Listed(ids.to_vec())));
        Ending::Completed
    }

    fn execute(&mut self, settled: &[Settled], plans: &mut [FilePlan]) -> Ending {
        let (context, Catalog { program, files, .. }) = (self.context, &*self.catalog);
        let cases = || plans.iter().flat_map(|plan| &plan.cases);
        self.reporter.planned(Plan {
            selected: settled.iter().map(|settled| settled.passes).sum::<u32>()
                + cases().count() as u32,
            to_run: cases().filter(|planned| planned.is_due()).count() as u32,
            resent: context.job.observer.files_planned(
                &mut plans.iter().map(|plan| PlannedFile {
                    module: files[plan.file].module(),
                    shown: &plan.shown,
                }),
                &mut files.iter().map(TestFile::module),
            ),
        });
        settled
            .iter()
            .for_each(|&settled| self.reporter.settled(settled));
        let mut explainer = Explainer::new(program);
        for plan in plans.iter_mut() {
            why::explain(
                plan,
                &files[plan.file],
                program,
                context.request.execution.seed,
                &mut explainer,
            );
        }

        let mut handover = Handover::default();
        let mut ending = self.run_embedded(plans, &mut handover);
        if ending == Ending::Completed {
            ending = self
                .toolchains
                .run(context, plans, handover, self.catalog, self.reporter);
        }
        if ending == Ending::Completed {
            for place in places(plans, |planned| planned.state != State::Reported) {
                self.reporter.known(
                    &mut place.seat(plans, &self.catalog.files),
                    context,
                    &self.catalog.program,
                );
            }
        }
        ending
    }
}

pub(super) fn failed_last_time(planned: &Planned, file: &TestFile, ledger: &Ledger) -> bool {
    let last = ledger.last(CaseName::of(file.collection.case(planned.position)));
    last.is_some_and(|last| last.verdict == LastVerdict::Failed)
}

/// What the next run can take for granted of a file, after this one.
fn settle(
    plan: &FilePlan,
    file: &TestFile,
    conditions: incan_check::Fingerprint,
    context: &Context<'_>,
) -> Option<Settled> {
    let execution = &context.request.execution;
    let mut settled = Settled {
        conditions,
        passes: 0,
        saved: std::time::Duration::ZERO,
    };
    for planned in &plan.cases {
        let (case, pass) = (
            file.collection.case(planned.position),
            planned.pass.as_ref()?,
        );
        let is_plain = planned.state == State::Reported
            && planned.route == Route::Embedded
            && pass.is_plain()
            && case.expectation(&context.selector.probes, execution.run_xfail) == Expectation::Pass
            && case
                .timeout(execution.timeout)
                .is_none_or(|timeout| pass.duration() <= timeout);
        is_plain.then_some(())?;
        settled.passes += 1;
        settled.saved = settled.saved.saturating_add(pass.duration());
    }
    // A golden test's key also holds the compiler's words, which no version tracks.
    (file.role != FileRole::Golden).then_some(settled)
}
