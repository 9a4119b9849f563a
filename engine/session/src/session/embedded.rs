//! Running the due cases on the embedded engine.

use std::collections::VecDeque;
use std::path::PathBuf;

use incan_check::{DefId, ModuleId};
use incan_project::relative_to;
use incan_report::{Code, Diagnostic, Ending, Event};
use incan_runner::{
    CaseResult, Driver, Evidence, Job, PackedUnit, RunEnd, TeardownFailure, check_compilation,
};
use incan_suite::shuffle;
use rustc_hash::{FxHashMap, FxHashSet};

use super::execute::{Handover, Place, Run, failed_last_time, places};
use super::lookup::read_paths;
use super::plan::{FilePlan, Planned, Route};
use super::report::Texts;
use super::shared_folders::{folder_feeders, reads_shared_folder, wake_folder_readers};
use super::writes::{Writes, feeders, wake_readers};
use super::{Context, Reporter};
use crate::catalog::{Backend, Catalog, Program, TestFile, qualified_name};
use crate::ledger::Pass;

impl Run<'_, '_> {
    /// It runs in waves: a case that writes what a later cached case read makes that one due too.
    pub(super) fn run_embedded(
        &mut self,
        plans: &mut [FilePlan],
        handover: &mut Handover,
    ) -> Ending {
        let is_due = |planned: &Planned| planned.is_due() && planned.route != Route::Toolchain;
        let mut due = places(plans, is_due);
        // Those that read files wait until nothing more can write them.
        let reads_files = |planned: &Planned| {
            planned
                .pass
                .iter()
                .any(|pass| read_paths(pass).next().is_some() || reads_shared_folder(pass))
        };
        let mut known = VecDeque::new();
        for (index, plan) in plans.iter().enumerate() {
            let groups = plan.groups_where(reads_files);
            let waits = |planned: &Planned| {
                planned
                    .group
                    .map_or(reads_files(planned), |group| groups.contains(&group))
            };
            let ready =
                plan.cases.iter().enumerate().filter(|(_, planned)| {
                    !planned.is_due() && (due.is_empty() || !waits(planned))
                });
            known.extend(ready.map(|(at, _)| Place { plan: index, at }));
        }
        loop {
            let mut writes = Writes::new();
            let ending = self.run_wave(&due, plans, &mut known, &mut writes, handover);
            let before: FxHashSet<Place> = places(plans, is_due).into_iter().collect();
            wake_readers(&writes, plans, &self.catalog.files, self.context);
            if ending == Ending::Completed && !writes.is_empty() {
                wake_folder_readers(plans, &self.catalog.files, &self.catalog.program);
            }
            due = places(plans, is_due);
            due.retain(|place| !before.contains(place));
            if ending != Ending::Completed || due.is_empty() {
                return ending;
            }
        }
    }

    fn run_wave(
        &mut self,
        due: &[Place],
        plans: &mut [FilePlan],
        known: &mut VecDeque<Place>,
        writes: &mut Writes,
        handover: &mut Handover,
    ) -> Ending {
        let (context, Catalog { program, files, .. }) = (self.context, &mut *self.catalog);
        let (files, execution) = (&files[..], &context.request.execution);
        let mut conductor = Conductor {
            context,
            backend: Backend::lowering(self.store.reader(), context.build),
            reporter: self.reporter,
            program,
            files,
            plans,
            known,
            writes,
            handover,
            jobs: &[],
            reached: None,
            writers: FxHashMap::default(),
        };
        if execution.jobs != Some(1) || execution.shuffle.is_some() {
            conductor.report_known(None);
        }
        let order = conductor.order(due);
        let order: Vec<Place> = order
            .into_iter()
            .filter(|&place| !conductor.judge_golden(place))
            .collect();
        conductor.compile(&order);
        let members: Vec<usize> = conductor
            .plans
            .iter()
            .map(|plan| files[plan.file].member)
            .collect();
        for batch in order.chunk_by(|a, b| members[a.plan] == members[b.plan]) {
            if execution.exit_first && conductor.reporter.has_failures() {
                return Ending::StoppedEarly;
            }
            conductor.jobs = batch;
            let jobs = conductor.describe_jobs();
            match self.pool.run(
                &context.member_root(members[batch[0].plan]),
                context.request,
                &jobs,
                &mut conductor,
            ) {
                Ok(RunEnd::Completed) => {}
                Ok(RunEnd::StoppedEarly) => return Ending::StoppedEarly,
                Ok(RunEnd::Cancelled) => return Ending::Interrupted,
                Err(error) => {
                    conductor
                        .reporter
                        .fail(Diagnostic::error(Code::Internal, error.to_string()));
                    return Ending::StoppedEarly;
                }
            }
        }
        if conductor.is_cancelled() {
            return Ending::Interrupted;
        }
        if execution.exit_first && conductor.reporter.has_failures() && !conductor.known.is_empty()
        {
            return Ending::StoppedEarly;
        }
        conductor.report_known(None);
        Ending::Completed
    }
}

/// The session's side of the worker pool.
struct Conductor<'a, 'r> {
    context: &'a Context<'a>,
    backend: Backend<'a>,
    reporter: &'a mut Reporter<'r>,
    program: &'a mut Program,
    files: &'a [TestFile],
    plans: &'a mut [FilePlan],
    /// Results that are known without a run and are not sent yet, in collection order.
    known: &'a mut VecDeque<Place>,
    writes: &'a mut Writes,
    handover: &'a mut Handover,
    jobs: &'a [Place],
    /// All that is in the key of the test or group that was last asked about.
    reached: Option<(Vec<DefId>, FxHashSet<DefId>)>,
    /// Whether a fixture can write a static.
    writers: FxHashMap<DefId, bool>,
}

impl<'a> Conductor<'a, '_> {
    fn file(&self, place: Place) -> &'a TestFile {
        &self.files[self.plans[place.plan].file]
    }

    fn test(&self, place: Place) -> usize {
        self.file(place).collection.cases[place.planned(self.plans).position].test as usize
    }

    fn failed_last_time(&self, place: Place) -> bool {
        failed_last_time(
            place.planned(self.plans),
            self.file(place),
            &self.plans[place.plan].ledger,
        )
    }

    /// Last run's failures first, or shuffled. A group keeps its own order, and members are not mixed.
    fn order(&self, due: &[Place]) -> Vec<Place> {
        let group = |place: Place| {
            place
                .planned(self.plans)
                .group
                .map(|group| (place.plan, group))
        };
        let mut order = due.to_vec();
        if let Some(seed) = self.context.request.execution.shuffle {
            shuffle(&mut order, seed);
            let mut turns: FxHashMap<_, VecDeque<Place>> = FxHashMap::default();
            due.iter()
                .filter(|&&place| group(place).is_some())
                .for_each(|&place| turns.entry(group(place)).or_default().push_back(place));
            for place in &mut order {
                *place = turns
                    .get_mut(&group(*place))
                    .and_then(VecDeque::pop_front)
                    .unwrap_or(*place);
            }
            order.sort_by_key(|&place| self.file(place).member);
        } else {
            let mut first: FxHashSet<Place> = due
                .iter()
                .copied()
                .filter(|&place| self.failed_last_time(place))
                .collect();
            first.extend(feeders(&first, due, self.plans, self.files, self.context));
            first.extend(folder_feeders(
                &first,
                due,
                self.plans,
                self.files,
                self.program,
            ));
            let failed = |place: Place| first.contains(&place);
            let failed_groups: FxHashSet<_> = due
                .iter()
                .filter_map(|&place| group(place).filter(|_| failed(place)))
                .collect();
            order.sort_by_cached_key(|&place| {
                !group(place).map_or_else(|| failed(place), |group| failed_groups.contains(&group))
            });
        }
        order
    }

    /// Reports a golden test that the compiler's words decide, and tells whether it did.
    fn judge_golden(&mut self, place: Place) -> bool {
        let file = self.file(place);
        let Some(golden) = &file.collection.golden else {
            return false;
        };
        let (root, bless) = (
            self.context.member_root(file.member),
            self.context.request.execution.bless,
        );
        let compilation = check_compilation(
            golden,
            &self.plans[place.plan].golden_problems,
            &root,
            bless,
        );
        compilation
            .blessed
            .iter()
            .for_each(|path| self.reporter.blessed(path, file, self.context));
        let Some(result) = compilation.result else {
            return false;
        };
        let (pass, mut seat) = (
            result.is_plain_pass() && compilation.blessed.is_none(),
            place.seat(self.plans, self.files),
        );
        self.reporter
            .result(&mut seat, result, self.context, self.program);
        if pass {
            seat.keep(Pass::default());
        }
        true
    }

    /// Makes code, on all cores, for the modules whose summaries came from the store.
    fn compile(&mut self, order: &[Place]) {
        if self.program.lacks_code() {
            let roots = order
                .iter()
                .flat_map(|&place| self.file(place).roots(self.test(place)));
            let modules: FxHashSet<ModuleId> = self
                .program
                .reached(roots)
                .iter()
                .map(|found| found.id.module)
                .collect();
            self.program
                .compile(&Vec::from_iter(modules), &self.backend);
        }
    }

    fn describe_jobs(&self) -> Vec<Job<'a>> {
        let mut groups = FxHashMap::default();
        let jobs = self.jobs.iter().map(|&place| {
            let (planned, next) = (place.planned(self.plans), groups.len() as u32);
            let group = planned
                .group
                .map(|group| *groups.entry((place.plan, group)).or_insert(next));
            Job {
                case: self.file(place).collection.case(planned.position),
                group,
            }
        });
        jobs.collect()
    }

    /// Those that come before a case, or all.
    fn report_known(&mut self, before: Option<Place>) {
        while let Some(place) = self
            .known
            .pop_front_if(|place| before.is_none_or(|before| *place < before))
        {
            self.reporter.known(
                &mut place.seat(self.plans, self.files),
                self.context,
                self.program,
            );
        }
    }

    /// The engine checks the graph: a definition of the project that ran must be in the case's key.
    fn outside_key(&mut self, place: Place, dispatched: &[DefId]) -> Option<DefId> {
        let is_ours = |def: &&DefId| {
            self.program
                .module(def.module)
                .is_some_and(|module| module.file().is_some())
        };
        dispatched.iter().find(is_ours)?;
        let (file, plan, group) = (
            self.file(place),
            &self.plans[place.plan],
            place.planned(self.plans).group,
        );
        let members = plan
            .cases
            .iter()
            .filter(|planned| group.is_some() && planned.group == group);
        let tests = members.map(|planned| file.collection.cases[planned.position].test as usize);
        let roots: Vec<DefId> = match group {
            Some(_) => tests.flat_map(|test| file.roots(test)).collect(),
            None => file.roots(self.test(place)).collect(),
        };
        self.reached.take_if(|(known, _)| *known != roots);
        let (_, reached) = self.reached.get_or_insert_with(|| {
            let reached = self
                .program
                .reached(roots.iter().copied())
                .iter()
                .map(|found| found.id)
                .collect();
            (roots, reached)
        });
        dispatched
            .iter()
            .filter(is_ours)
            .copied()
            .find(|def| !reached.contains(def))
    }
}

impl Driver for Conductor<'_, '_> {
    fn lower(&mut self, def: DefId) -> Option<PackedUnit> {
        self.backend.take_unit(self.program, def, self.context.now)
    }

    fn writes_statics(&mut self, fixture: DefId) -> bool {
        *self.writers.entry(fixture).or_insert_with(|| {
            !self
                .program
                .scope(&[fixture.module])
                .reach(&[fixture])
                .implied
                .writes
                .is_empty()
        })
    }

    fn is_cancelled(&self) -> bool {
        self.context.job.cancel.is_cancelled()
    }

    fn finished(&mut self, job: usize, result: CaseResult) {
        let place = self.jobs[job];
        if !self.known.is_empty() && !self.failed_last_time(place) {
            self.report_known(Some(place));
        }
        let mut seat = place.seat(self.plans, self.files);
        if let Some(what) = result.unsupported() {
            self.handover.given_up.push((place, what.to_owned()));
        } else if seat.plan.cases[place.at].route == Route::Both {
            let (mut record, expectation) =
                (seat.record(self.context), seat.expectation(self.context));
            let texts = &mut Texts {
                program: self.program,
                layout: self.context.layout,
            };
            result.describe(&mut record, seat.case(), expectation, texts);
            seat.plan.cases[place.at].pass = None;
            self.handover.first_opinions.push((place, record));
        } else {
            self.reporter
                .result(&mut seat, result, self.context, self.program);
        }
    }

    fn reusable(&mut self, job: usize, evidence: Evidence) {
        let place = self.jobs[job];
        if let Some(def) = self.outside_key(place, &evidence.dispatched) {
            let id = place.seat(self.plans, self.files).record(self.context).id;
            let message = format!(
                "{id} ran `{}`, which its cache key does not cover",
                qualified_name(self.program, def, None)
            );
            let warning =
                Diagnostic::warning(Code::Internal, message).note("its result is not cached");
            return self
                .reporter
                .diagnose([warning.help("this is a bug in the test runner: please report it")]);
        }
        let mut seat = place.seat(self.plans, self.files);
        let written = self.writes.get(&place).into_iter().flatten();
        let written =
            written.map(|path| relative_to(&self.context.member_root(seat.file.member), path));
        let pass = Pass::new(evidence, written.collect());
        match seat.plan.cases[place.at].route {
            Route::Embedded => seat.keep(pass),
            // It is kept once the toolchain agrees.
            Route::Both | Route::Toolchain => seat.plan.cases[place.at].pass = Some(pass),
        }
    }

    fn read(&mut self, _: usize, paths: Vec<PathBuf>) {
        self.reporter.depends_on(paths);
    }

    fn wrote(&mut self, job: usize, paths: Vec<PathBuf>) {
        self.writes
            .entry(self.jobs[job])
            .or_default()
            .extend(paths.iter().cloned());
        self.context
            .job
            .observer
            .paths_written(&mut paths.into_iter());
    }

    fn teardown_failed(&mut self, failure: TeardownFailure) {
        let ids = failure.jobs.iter().map(|&job| {
            self.jobs[job]
                .seat(self.plans, self.files)
                .record(self.context)
                .id
        });
        let ids: Vec<String> = ids.collect();
        self.reporter.fail(failure.diagnostic(
            &ids,
            &mut Texts {
                program: self.program,
                layout: self.context.layout,
            },
        ));
    }

    fn output(&mut self, text: String) {
        self.reporter.emit(Event::Output(text));
    }

    fn flush(&mut self) {
        self.reporter.flush();
    }
}
