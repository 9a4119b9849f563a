//! The loop that owns one run: it hands out batches, hears reports, and decides what a worker's death means.

mod batch;
mod hear;

use std::sync::Arc;
use std::time::{Duration, Instant};

use incan_check::ModuleId;
use incan_report::{Execution, RunRequest, SlowCase};
use incan_suite::{Expectation, Probes, Scope};
use rustc_hash::FxHashMap;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::process::Worker;
use super::schedule::{Demand, FREE, LaneId, Locks, Schedule, TaskId};
use super::{Pool, PoolError};
use crate::protocol::{JobId, Settings, SignalKind};
use crate::result::FixtureSite;
use crate::supervisor::{Job, RunEnd, SequenceId, Straggler, Supervisor, Work};

/// How often a busy worker is asked for its results and made to look at its deadline.
const TICK: Duration = Duration::from_millis(5);
/// A cancelled worker that is still busy after this long no longer listens, and is killed.
const CANCEL_PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Run<'r> {
    pool: &'r mut Pool,
    jobs: &'r [Job<'r>],
    sequences: &'r [Option<SequenceId>],
    supervisor: &'r mut dyn Supervisor,
    execution: &'r Execution,
    /// For the cases that have none of their own.
    timeout: Option<Duration>,
    probes: Probes,
    settings: Arc<Settings>,
    parallelism: usize,
    schedule: Schedule,
    /// One for each worker that this run may use.
    states: Vec<WorkerState>,
    progress: Vec<Progress>,
    unfinished: usize,
    /// For each file that has module fixtures, how many of its jobs have no result.
    open_files: FxHashMap<ModuleId, usize>,
    halt: Option<Halt>,
    deaths_without_progress: usize,
    /// As the supervisor last heard of them.
    stragglers: Vec<Straggler>,
}

/// What a worker is doing in this run.
#[derive(Default)]
struct WorkerState {
    assignment: Option<Assignment>,
    has_shared_fixtures: bool,
    /// The files whose module fixtures it may hold.
    open_files: Vec<ModuleId>,
    /// Those among them that have no case left to run.
    due_files: Vec<ModuleId>,
}

struct Assignment {
    lane: LaneId,
    tasks: Vec<TaskId>,
    last_tick: Instant,
    /// Known only in a batch that announces its cases.
    started: Option<JobId>,
    closing: Option<FixtureSite>,
    /// The slow job that it runs, or the teardown, which may yet become slow.
    lingering: Option<Straggler>,
}

#[derive(Clone, Copy, Default)]
struct Progress {
    is_finished: bool,
    /// It was in a batch whose worker died.
    is_suspect: bool,
    /// A worker was killed while it was known to be running this job.
    was_killed_once: bool,
    /// It ended a worker, and runs no more.
    is_culprit: bool,
    /// Its pass says nothing of a whole run: it ran again, or without a member of its group.
    is_tainted: bool,
}

#[derive(Clone, Copy)]
enum Halt {
    /// `-x`
    Stopped,
    Cancelled(Instant),
}

impl<'r> Run<'r> {
    pub(super) fn new(
        pool: &'r mut Pool,
        work: Work<'r>,
        request: &'r RunRequest,
        supervisor: &'r mut dyn Supervisor,
    ) -> Self {
        let Work {
            jobs, sequences, ..
        } = work;
        let execution = &request.execution;
        let parallelism = execution.jobs.unwrap_or_else(Pool::default_jobs).max(1);
        let users = jobs
            .iter()
            .filter(|job| job.case.test.plan.uses_scope(Scope::Module));
        let mut open_files: FxHashMap<_, _> = users.map(|job| (job.file(), 0)).collect();
        for job in jobs {
            if let Some(count) = open_files.get_mut(&job.file()) {
                *count += 1;
            }
        }
        Self {
            states: pool
                .workers
                .iter()
                .take(parallelism)
                .map(|_| WorkerState::default())
                .collect(),
            settings: settings(pool, work, request),
            pool,
            jobs,
            sequences,
            supervisor,
            execution,
            timeout: work.timeout,
            probes: Probes::new(&request.selection.features),
            parallelism,
            schedule: Schedule::new(&demands(work), parallelism),
            progress: vec![Progress::default(); jobs.len()],
            unfinished: jobs.len(),
            open_files,
            halt: None,
            deaths_without_progress: 0,
            stragglers: Vec::new(),
        }
    }

    pub(super) fn drive(mut self) -> Result<RunEnd, PoolError> {
        loop {
            if !matches!(self.halt, Some(Halt::Cancelled(_))) && self.supervisor.is_cancelled() {
                self.halt = Some(Halt::Cancelled(Instant::now()));
                self.signal_busy(SignalKind::Cancel);
            }
            let wants_more = self.dispatch()?;
            self.tell_of_stragglers();
            if self.states.iter().all(|state| state.assignment.is_none()) {
                return Ok(match self.halt {
                    Some(Halt::Cancelled(_)) => RunEnd::Cancelled,
                    Some(Halt::Stopped) if self.unfinished > 0 => RunEnd::StoppedEarly,
                    _ => RunEnd::Completed,
                });
            }
            self.supervisor.flush();
            self.wait(if wants_more { Duration::ZERO } else { TICK })?;
            self.tick()?;
        }
    }

    /// Gives work to idle workers, and starts at most one more. Says whether yet another could be used.
    fn dispatch(&mut self) -> Result<bool, PoolError> {
        let is_over = self.halt.is_some() || self.unfinished == 0;
        for at in 0..self.states.len() {
            if self.states[at].assignment.is_some() {
                continue;
            }
            match self.ready_lane() {
                _ if is_over => self.assign_last_teardowns(at),
                // A serial test runs alone, so it waits for the teardowns that are due.
                Some(lane) if self.states[at].due_files.is_empty() => self.assign(at, lane),
                _ => self.assign_due_teardowns(at),
            }
        }
        let lane = self
            .ready_lane()
            .filter(|_| !is_over && self.states.len() < self.parallelism);
        let Some(lane) = lane else { return Ok(false) };
        if self.pool.workers.len() == self.states.len() {
            match Worker::spawn() {
                Ok(worker) => self.pool.workers.push(worker),
                Err(error) if self.states.is_empty() => return Err(PoolError::Spawn(error)),
                Err(_) => {
                    self.parallelism = self.states.len();
                    return Ok(false);
                }
            }
        }
        self.states.push(WorkerState::default());
        self.assign(self.states.len() - 1, lane);
        Ok(true)
    }

    fn assignments(&self) -> impl Iterator<Item = (usize, &Assignment)> {
        self.states
            .iter()
            .enumerate()
            .filter_map(|(at, state)| Some((at, state.assignment.as_ref()?)))
    }

    fn ready_lane(&self) -> Option<LaneId> {
        let running: Vec<LaneId> = self
            .assignments()
            .map(|(_, assignment)| assignment.lane)
            .collect();
        self.schedule.ready_lane(&running)
    }

    fn wait(&mut self, patience: Duration) -> Result<(), PoolError> {
        let busy: Vec<usize> = self.assignments().map(|(at, _)| at).collect();
        let mut fds: Vec<PollFd<'_>> = Vec::with_capacity(busy.len());
        for worker in busy.iter().map(|&at| &self.pool.workers[at]) {
            let wanted = if worker.outbox.is_empty() {
                PollFlags::IN
            } else {
                PollFlags::IN | PollFlags::OUT
            };
            fds.push(PollFd::new(&worker.socket, wanted));
        }
        match poll(&mut fds, Timespec::try_from(patience).ok().as_ref()) {
            Ok(_) | Err(rustix::io::Errno::INTR) => {}
            Err(error) => return Err(PoolError::Wait(error.into())),
        }
        let ready: Vec<usize> = busy
            .into_iter()
            .zip(&fds)
            .filter(|(_, fd)| !fd.revents().is_empty())
            .map(|(at, _)| at)
            .collect();
        // From the last, since a death removes its state.
        ready.into_iter().rev().try_for_each(|at| self.hear(at))
    }

    fn tick(&mut self) -> Result<(), PoolError> {
        let now = Instant::now();
        let has_room = self.assignments().count() < self.parallelism && self.ready_lane().is_none();
        for at in (0..self.states.len()).rev() {
            let Some(assignment) = &mut self.states[at].assignment else {
                continue;
            };
            if now - assignment.last_tick < TICK {
                continue;
            }
            assignment.last_tick = now;
            let kind = match self.halt {
                Some(Halt::Cancelled(since)) if now - since > CANCEL_PATIENCE => {
                    self.bury(at, None)?;
                    continue;
                }
                Some(Halt::Cancelled(_)) => SignalKind::Cancel,
                Some(Halt::Stopped) => SignalKind::Stop,
                None if has_room && assignment.lane == FREE => SignalKind::Yield,
                None => SignalKind::Tick,
            };
            self.pool.workers[at].signal(kind);
        }
        Ok(())
    }

    fn tell_of_stragglers(&mut self) {
        let stragglers: Vec<Straggler> = self
            .assignments()
            .filter_map(|(_, assignment)| assignment.lingering.clone())
            .filter(|straggler| straggler.since.elapsed() >= SlowCase::THRESHOLD)
            .collect();
        if stragglers != self.stragglers {
            self.supervisor.straggling(&stragglers);
            self.stragglers = stragglers;
        }
    }

    fn expects_failure(&self, job: JobId) -> bool {
        matches!(
            self.jobs[job as usize]
                .case
                .expectation(&self.probes, self.execution.run_xfail),
            Expectation::Fail(_)
        )
    }

    fn signal_busy(&self, kind: SignalKind) {
        self.assignments()
            .for_each(|(at, _)| self.pool.workers[at].signal(kind));
    }
}

fn demands(work: Work<'_>) -> Vec<Demand> {
    let jobs = work.jobs.iter().zip(work.sequences);
    jobs.map(|(job, &sequence)| Demand {
        sequence,
        locks: Locks::of(job.case),
    })
    .collect()
}

/// Those of the last run if they are the same, so that they need not be sent again.
fn settings(pool: &Pool, work: Work<'_>, request: &RunRequest) -> Arc<Settings> {
    let Execution {
        retries,
        exit_first,
        nocapture,
        bless,
        ..
    } = request.execution;
    let settings = Settings {
        root: work.root.into(),
        language: work.language,
        regime: work.regime,
        env: request.env.clone(),
        features: request.selection.features.clone(),
        retries,
        exit_first,
        nocapture,
        bless,
    };
    let last = pool
        .workers
        .first()
        .and_then(|worker| worker.settings.as_ref());
    last.filter(|last| ***last == settings)
        .cloned()
        .unwrap_or_else(|| Arc::new(settings))
}
