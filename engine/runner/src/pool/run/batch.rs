//! Writing a worker's next batch.

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Instant;

use incan_check::ModuleId;
use incan_suite::{Plan, Provider, Scope};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Assignment, Run};
use crate::Driver;
use crate::pool::schedule::{FREE, LaneId, TaskId};
use crate::protocol::{Batch, CaseOrder, JobId, Membership, Order, push_frame};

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
        let (mut members, mut completed) = (Vec::new(), Vec::new());
        for &task in &tasks {
            members.clear();
            members.extend(
                self.schedule
                    .members(task)
                    .iter()
                    .filter(|&&job| !self.progress[job as usize].is_culprit),
            );
            for (position, &job) in members.iter().enumerate() {
                let membership = match position {
                    _ if members.len() == 1 => Membership::Alone,
                    0 => Membership::First,
                    _ => Membership::Later,
                };
                self.push_case(at, job, membership, &mut last_plan);
                let progress = self.progress[job as usize];
                announces |= progress.is_suspect;
                let file = self.jobs[job as usize].file();
                if let Some(&unfinished) =
                    self.open_files.get(&file).filter(|_| !progress.is_finished)
                {
                    let taken = taken.entry(file).or_default();
                    *taken += 1;
                    completed.extend((*taken == unfinished).then_some(file));
                }
            }
            // The rest of the file is in this batch, so its teardown can come before the next file begins.
            completed.drain(..).for_each(|file| {
                push_frame(&mut self.pool.workers[at].outbox, &Order::CloseModule(file))
            });
        }
        self.go(at, lane, tasks, announces);
    }

    fn push_case(
        &mut self,
        at: usize,
        job: JobId,
        membership: Membership,
        last_plan: &mut Option<*const Plan>,
    ) {
        let (case, expects_failure) = (self.jobs[job as usize].case, self.expects_failure(job));
        let (plan, worker) = (&case.test.plan, &mut self.pool.workers[at]);
        if last_plan.replace(plan) != Some(plan) {
            plan.needs().for_each(|def| {
                self.pool
                    .units
                    .supply(def, &mut worker.stock, self.driver, &mut worker.outbox)
            });
            push_frame(
                &mut worker.outbox,
                &Order::Plan(with_file_bound_fixtures(plan, self.driver)),
            );
            let seat = &mut self.seats[at];
            seat.has_shared_fixtures |=
                plan.uses_scope(Scope::Module) || plan.uses_scope(Scope::Session);
            let file = plan
                .uses_scope(Scope::Module)
                .then_some(plan.function.module);
            seat.open_files
                .extend(file.filter(|file| !seat.open_files.contains(file)));
        }
        let order = CaseOrder {
            job,
            values: Cow::Borrowed(&case.case.values),
            timeout: case.timeout(self.execution.timeout),
            seed: case.seed(self.execution.seed),
            golden: case.collection.golden.clone(),
            membership,
            expects_failure,
            is_hermetic: case.is_hermetic(),
            always_runs: case.always_runs(),
        };
        push_frame(&mut worker.outbox, &Order::Case(order));
    }

    pub(super) fn assign_due_teardowns(&mut self, at: usize) {
        let files = std::mem::take(&mut self.seats[at].due_files);
        if !files.is_empty() {
            files.into_iter().for_each(|file| {
                push_frame(&mut self.pool.workers[at].outbox, &Order::CloseModule(file))
            });
            self.go(at, FREE, Vec::new(), false);
        }
    }

    pub(super) fn assign_last_teardowns(&mut self, at: usize) {
        if std::mem::take(&mut self.seats[at].has_shared_fixtures) {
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
        self.seats[at].assignment = Some(Assignment {
            lane,
            tasks,
            last_tick: Instant::now(),
            started: None,
            closing: None,
        });
    }
}

/// Each file starts with fresh statics, so a session fixture that changes one must be set up again for each file, and
/// so must those that depend on it. Otherwise only the first file to run would see the change.
fn with_file_bound_fixtures<'p>(plan: &'p Plan, driver: &mut dyn Driver) -> Cow<'p, Plan> {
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
            || matches!(fixture.provider, Provider::Function { def, .. } if driver.writes_statics(def))
        {
            bound.to_mut().fixtures[at].identity =
                FxBuildHasher.hash_one((fixture.identity, plan.function.module));
        }
    }
    bound
}
