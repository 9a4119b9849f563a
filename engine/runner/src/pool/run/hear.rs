//! Acting on a worker's reports, and on its death.

use std::path::Path;
use std::time::{Duration, Instant};

use incan_vm::Panic;

use super::{Halt, Run};
use crate::host::temp_root;
use crate::pool::PoolError;
use crate::pool::schedule::TaskId;
use crate::protocol::{JobId, Order, Report, SignalKind, push_frame};
use crate::result::{CaseResult, Cause, Failure, Stage, TeardownFailure};
use crate::supervisor::{Activity, Finished, Straggler};
use crate::trace::{Observation, WorkerId};

/// For each worker that may run at once.
const MAX_DEATHS_WITHOUT_PROGRESS: usize = 8;

/// What a worker was stuck in when it was killed for it: a job, or a shared fixture's teardown.
pub(super) struct Stuck(Option<JobId>);

impl Run<'_> {
    pub(super) fn hear(&mut self, at: usize) -> Result<(), PoolError> {
        self.pool.workers[at].pump();
        let is_alive = self.pool.workers[at].receive();
        while let Some(report) = self.pool.workers[at].inbox.take() {
            if let Some(stuck) = self.act_on(report, at) {
                return self.bury(at, Some(stuck));
            }
        }
        if is_alive {
            Ok(())
        } else {
            self.bury(at, None)
        }
    }

    fn act_on(&mut self, report: Report, at: usize) -> Option<Stuck> {
        match report {
            Report::Started(job) => self.states[at].assignment.as_mut()?.started = Some(job),
            Report::Passed { job, nanos } => {
                let duration = Duration::from_nanos(nanos);
                self.finish(
                    at,
                    job,
                    CaseResult {
                        duration,
                        ..CaseResult::default()
                    },
                    None,
                );
            }
            Report::Finished(job, result, observation) => {
                self.finish(at, job, *result, observation)
            }
            Report::Slow(job, elapsed) => {
                self.states[at].assignment.as_mut()?.lingering = Some(Straggler {
                    activity: Activity::Job(job as usize),
                    since: Instant::now().checked_sub(elapsed)?,
                });
            }
            Report::Interrupted(job, result) => self.supervisor.interrupted(job as usize, *result),
            Report::FixtureStarted(instance, setup) => {
                self.supervisor.fixture_started(instance, *setup)
            }
            Report::FixtureEnded(instance, whole) => {
                self.supervisor.fixture_ended(instance, *whole)
            }
            Report::WillChange(job, path, kind) => {
                self.supervisor
                    .will_change(job as usize, Path::new(&path), kind);
                let worker = &mut self.pool.workers[at];
                push_frame(&mut worker.outbox, &Order::Proceed);
                worker.pump();
            }
            Report::Output(text) => self.supervisor.output(text),
            Report::Closing(site) => {
                let assignment = self.states[at].assignment.as_mut()?;
                assignment.lingering = site.as_ref().map(|site| Straggler {
                    activity: Activity::Teardown(site.name.clone()),
                    since: Instant::now(),
                });
                assignment.closing = site;
            }
            Report::TeardownFailed(failure) => self.fail_teardown(*failure),
            Report::Need(def) => {
                let worker = &mut self.pool.workers[at];
                self.pool
                    .units
                    .supply(def, &mut worker.stock, self.supervisor, &mut worker.outbox);
                push_frame(&mut worker.outbox, &Order::EndOfUnits);
                worker.pump();
            }
            Report::Returned(jobs) => {
                let mut tasks: Vec<TaskId> = jobs
                    .into_iter()
                    .map(|job| self.schedule.task_of(job))
                    .collect();
                tasks.dedup();
                self.states[at]
                    .assignment
                    .as_mut()?
                    .tasks
                    .retain(|task| !tasks.contains(task));
                self.schedule.put_back(tasks.into_iter());
            }
            Report::Stuck(job) => return Some(Stuck(job)),
            Report::Idle => self.states[at].assignment = None,
        }
        None
    }

    fn finish(
        &mut self,
        at: usize,
        job: JobId,
        result: CaseResult,
        mut observation: Option<Box<Observation>>,
    ) {
        if let Some(assignment) = &mut self.states[at].assignment {
            assignment.started = None;
            assignment.lingering = None;
        }
        if self.progress[job as usize].is_tainted {
            observation.get_or_insert_default().volatility =
                Some("ran again after its worker had died".to_owned());
        }
        self.pool.is_bloated |= result.failures.iter().any(Failure::is_out_of_memory);
        let worker = self.pool.workers[at].id();
        self.conclude(
            job,
            Finished {
                result,
                observation,
                worker,
            },
        );
    }

    fn conclude(&mut self, job: JobId, finished: Finished) {
        // A group starts over after a crash, and its earlier members have had their say.
        if std::mem::replace(&mut self.progress[job as usize].is_finished, true) {
            return;
        }
        self.unfinished -= 1;
        self.deaths_without_progress = 0;
        let details = self.jobs[job as usize];
        if self.execution.exit_first
            && finished
                .result
                .outcome(self.expects_failure(job))
                .fails_the_run()
        {
            self.stop();
        }
        let file = details.file();
        if let Some(remaining) = self.open_files.get_mut(&file) {
            *remaining -= 1;
            for state in self.states.iter_mut().filter(|_| *remaining == 0) {
                state
                    .due_files
                    .extend(state.open_files.extract_if(.., |open| *open == file));
            }
        }
        self.supervisor.finished(job as usize, finished);
    }

    fn fail_teardown(&mut self, failure: TeardownFailure) {
        if self.execution.exit_first {
            self.stop();
        }
        self.supervisor.teardown_failed(failure);
    }

    fn stop(&mut self) {
        if self.halt.is_none() {
            self.halt = Some(Halt::Stopped);
            self.signal_busy(SignalKind::Stop);
        }
    }

    /// Removes a worker that died or must, blames what is known to be at fault, and queues the rest again.
    ///
    /// Results travel in batches, so the first death tells only which cases are suspects. They run again with each
    /// announced, and a second death names the case. One that was killed from outside gets a third try.
    pub(super) fn bury(&mut self, at: usize, stuck: Option<Stuck>) -> Result<(), PoolError> {
        let worker = self.pool.workers[at].id();
        let death = self
            .pool
            .workers
            .remove(at)
            .bury(&temp_root(&self.settings.env));
        let assignment = self.states.remove(at).assignment;
        let Some(assignment) = assignment else {
            return Ok(());
        };
        if matches!(self.halt, Some(Halt::Cancelled(_))) {
            if let Some(Stuck(Some(job))) = stuck {
                self.supervisor.interrupted(
                    job as usize,
                    CaseResult::failed(Duration::ZERO, Cause::Unheeding),
                );
            }
            return Ok(());
        }
        self.deaths_without_progress += 1;

        let crash = || {
            if death.lacked_memory {
                Cause::Panic(Panic::allocation_refused())
            } else {
                Cause::Crash(death.description.clone())
            }
        };
        match (&stuck, assignment.started) {
            (Some(Stuck(Some(job))), _) => {
                let limit = self.jobs[*job as usize]
                    .case
                    .timeout(self.timeout)
                    .unwrap_or_default();
                self.blame(*job, worker, limit, Cause::Timeout { limit, stop: None });
            }
            (None, Some(job))
                if !death.was_killed || self.progress[job as usize].was_killed_once =>
            {
                self.blame(job, worker, Duration::ZERO, crash());
            }
            (None, Some(job)) => self.progress[job as usize].was_killed_once = true,
            (Some(Stuck(None)), _) | (None, None) => {
                if let Some(site) = assignment
                    .closing
                    .filter(|_| stuck.is_some() || !death.was_killed)
                {
                    let cause = if stuck.is_some() {
                        Cause::Crash("it was killed, long after its timeout".into())
                    } else {
                        crash()
                    };
                    let failure = Failure {
                        stage: Stage::Teardown(site),
                        cause,
                    };
                    self.fail_teardown(TeardownFailure {
                        failure,
                        jobs: Vec::new(),
                        output: String::new(),
                    });
                }
            }
        }
        self.requeue(assignment.tasks);
        if self.deaths_without_progress > MAX_DEATHS_WITHOUT_PROGRESS * (self.states.len() + 1) {
            return Err(PoolError::NoProgress(death.description));
        }
        Ok(())
    }

    fn blame(&mut self, job: JobId, worker: WorkerId, duration: Duration, cause: Cause) {
        self.progress[job as usize].is_culprit = true;
        self.conclude(
            job,
            Finished {
                result: CaseResult::failed(duration, cause),
                observation: None,
                worker,
            },
        );
    }

    fn requeue(&mut self, mut tasks: Vec<TaskId>) {
        tasks.retain(|&task| {
            self.schedule
                .members(task)
                .iter()
                .any(|&job| !self.progress[job as usize].is_finished)
        });
        for members in tasks.iter().map(|&task| self.schedule.members(task)) {
            // What had run of it is lost: its statics, and the state of its fixtures.
            let is_broken = members
                .iter()
                .any(|&job| self.progress[job as usize].is_finished);
            for &job in members {
                let progress = &mut self.progress[job as usize];
                progress.is_suspect = true;
                progress.is_tainted |= is_broken;
            }
        }
        self.schedule.put_back(tasks.into_iter());
    }
}
