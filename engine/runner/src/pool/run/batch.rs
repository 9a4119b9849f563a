//! Writing a worker's next batch.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Instant;

use incan_check::ModuleId;
use incan_suite::{Plan, Provider, Scope};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Assignment, Run};
use crate::pool::schedule::{FREE, LaneId, TaskId};
use crate::protocol::{Batch, CaseOrder, JobId, Membership, Order, push_frame};
use crate::supervisor::{SequenceId, Supervisor};

/// A job's place in a batch.
struct Turn {
    job: JobId,
    membership: Option<Membership>,
    begins_task: bool,
}

impl Run<'_> {
    /// Gives the worker at `at` the next tasks of `lane`.
    pub(super) fn assign(&mut self, at: usize, lane: LaneId) {
        let tasks = self.schedule.take_batch(lane);
        let worker = &mut self.pool.workers[at];
        if !worker
            .settings
            .as_ref()
            .is_some_and(|sent| Arc::ptr_eq(sent, &self.settings))
        {
            push_frame(
                &mut worker.outbox,
                &Order::Settings(Cow::Borrowed(&self.settings)),
            );
            worker.settings = Some(Arc::clone(&self.settings));
        }
        worker.stock.push_forgotten(&mut worker.outbox);

        let mut last_plan = None;
        let mut announces = false;
        let mut taken: FxHashMap<ModuleId, usize> = FxHashMap::default();
        let mut members = Vec::new();
        for &task in &tasks {
            members.clear();
            members.extend(
                self.schedule
                    .members(task)
                    .iter()
                    .filter(|&&job| self.must_run(job)),
            );
            let mut last_in_group: FxHashMap<u32, JobId> = FxHashMap::default();
            for &job in &members {
                last_in_group.extend(self.jobs[job as usize].group.map(|group| (group, job)));
            }
            let mut file_of_sequence: FxHashMap<SequenceId, ModuleId> = FxHashMap::default();
            for &job in &members {
                let details = self.jobs[job as usize];
                let file = details.file();
                // A file's fixtures end before the next file begins, and the rest of a sequence may notice.
                let earlier_file = self.sequences[job as usize]
                    .and_then(|sequence| file_of_sequence.insert(sequence, file));
                if let Some(earlier_file) = earlier_file.filter(|&earlier| earlier != file) {
                    self.push_close(at, earlier_file);
                }
                let turn = Turn {
                    job,
                    membership: details.group.map(|group| Membership {
                        group,
                        is_last: last_in_group[&group] == job,
                    }),
                    begins_task: job == members[0],
                };
                self.push_case(at, turn, &mut last_plan);

                let progress = self.progress[job as usize];
                announces |= progress.is_suspect;
                if let Some(&unfinished) =
                    self.open_files.get(&file).filter(|_| !progress.is_finished)
                {
                    let taken = taken.entry(file).or_default();
                    *taken += 1;
                    // The rest of the file is in this batch, so its teardown need not wait for the pool.
                    if *taken == unfinished {
                        self.push_close(at, file);
                    }
                }
            }
        }
        self.go(at, lane, tasks, announces);
    }

    /// After a crash, a job that has its result runs again only to give its group the statics that it had.
    fn must_run(&self, job: JobId) -> bool {
        let progress = self.progress[job as usize];
        !progress.is_culprit && (!progress.is_finished || self.jobs[job as usize].group.is_some())
    }

    fn push_close(&mut self, at: usize, file: ModuleId) {
        push_frame(&mut self.pool.workers[at].outbox, &Order::CloseModule(file));
    }

    fn push_case(&mut self, at: usize, turn: Turn, last_plan: &mut Option<*const Plan>) {
        let Turn {
            job,
            membership,
            begins_task,
        } = turn;
        let case = self.jobs[job as usize].case;
        let expects_failure = self.expects_failure(job);
        let plan = &case.test.plan;
        let worker = &mut self.pool.workers[at];
        if last_plan.replace(plan) != Some(plan) {
            plan.needs().for_each(|def| {
                self.pool
                    .units
                    .supply(def, &mut worker.stock, self.supervisor, &mut worker.outbox)
            });
            push_frame(
                &mut worker.outbox,
                &Order::Plan(with_file_bound_fixtures(plan, job, self.supervisor)),
            );
            let state = &mut self.states[at];
            state.has_shared_fixtures |=
                plan.uses_scope(Scope::Module) || plan.uses_scope(Scope::Session);
            let file = plan
                .uses_scope(Scope::Module)
                .then_some(plan.function.module);
            state
                .open_files
                .extend(file.filter(|file| !state.open_files.contains(file)));
        }
        let order = CaseOrder {
            job,
            values: Cow::Borrowed(&case.case.values),
            timeout: case.timeout(self.timeout),
            seed: case.seed(self.execution.seed),
            golden: case.collection.golden.clone(),
            membership,
            begins_task,
            expects_failure,
            is_hermetic: case.is_hermetic(),
            is_tentative: self.jobs[job as usize].is_tentative,
        };
        push_frame(&mut worker.outbox, &Order::Case(order));
    }

    pub(super) fn assign_due_teardowns(&mut self, at: usize) {
        let files = std::mem::take(&mut self.states[at].due_files);
        if !files.is_empty() {
            for file in files {
                self.push_close(at, file);
            }
            self.go(at, FREE, Vec::new(), false);
        }
    }

    pub(super) fn assign_last_teardowns(&mut self, at: usize) {
        if std::mem::take(&mut self.states[at].has_shared_fixtures) {
            push_frame(&mut self.pool.workers[at].outbox, &Order::CloseAll);
            self.go(at, FREE, Vec::new(), false);
        }
    }

    fn go(&mut self, at: usize, lane: LaneId, tasks: Vec<TaskId>, announces: bool) {
        let worker = &mut self.pool.workers[at];
        worker.last_batch = worker.last_batch.wrapping_add(1);
        push_frame(
            &mut worker.outbox,
            &Order::Go(Batch {
                id: worker.last_batch,
                announces,
            }),
        );
        worker.pump();
        self.states[at].assignment = Some(Assignment {
            lane,
            tasks,
            last_tick: Instant::now(),
            started: None,
            closing: None,
            lingering: None,
        });
    }
}

/// Each file starts with fresh statics, so a session fixture that changes one, or reads one that the file changes, must
/// be set up again for that file, and so must those that depend on it. Otherwise the first file to run would decide.
fn with_file_bound_fixtures<'p>(
    plan: &'p Plan,
    job: JobId,
    supervisor: &mut dyn Supervisor,
) -> Cow<'p, Plan> {
    let mut bound = Cow::Borrowed(plan);
    for (at, fixture) in plan
        .fixtures
        .iter()
        .enumerate()
        .filter(|(_, fixture)| fixture.scope == Scope::Session)
    {
        let is_bound = |at: usize| bound.fixtures[at].identity != plan.fixtures[at].identity;
        if fixture
            .arguments
            .iter()
            .any(|argument| is_bound(argument.fixture as usize))
            || matches!(fixture.provider, Provider::Function { def, .. } if supervisor.is_bound_to_file(job as usize, def))
        {
            bound.to_mut().fixtures[at].identity =
                FxBuildHasher.hash_one((fixture.identity, plan.function.module));
        }
    }
    bound
}
