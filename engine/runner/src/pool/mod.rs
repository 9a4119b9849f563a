//! The worker processes, which outlive a run so that the next one finds its code loaded.

mod process;
mod program;
mod run;
mod schedule;
mod units;

use std::io;
use std::num::NonZero;

use incan_check::ModuleId;
use incan_report::RunRequest;

use crate::supervisor::{RunEnd, Supervisor, Work};
use process::Worker;
use program::ProgramFile;

use units::Units;

#[derive(Debug, thiserror::Error)]
pub enum PoolError {
    #[error("cannot start a worker process: {0}")]
    Spawn(io::Error),
    #[error("cannot wait for the worker processes: {0}")]
    Wait(io::Error),
    #[error("worker processes keep ending before they run a test: {0}")]
    NoProgress(String),
}

/// Dropping it ends its workers and waits for them.
#[derive(Default)]
pub struct Pool {
    workers: Vec<Worker>,
    units: Units,
    /// A case of this run passed the cap on memory, so its worker may be left holding gigabytes.
    is_bloated: bool,
}

impl Pool {
    /// Starts no process yet. A worker is this program, whose `main` must call [`work_if_asked`](crate::work_if_asked).
    pub fn new() -> Self {
        ProgramFile::own();
        Self::default()
    }

    /// The default of `-j`: one for each logical CPU.
    pub fn default_jobs() -> usize {
        static JOBS: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
        *JOBS.get_or_init(|| std::thread::available_parallelism().map_or(1, NonZero::get))
    }

    /// Starts workers until there are `count`, and does not wait for them. A run reports one that cannot start.
    pub fn warm(&mut self, count: usize) {
        while self.workers.len() < count {
            let Ok(worker) = Worker::spawn() else { return };
            self.workers.push(worker);
        }
    }

    /// The module was checked again, or is gone, so its definitions must be lowered again.
    pub fn invalidate(&mut self, module: ModuleId) {
        if self.units.invalidate(module) {
            self.workers
                .iter_mut()
                .for_each(|worker| worker.stock.forget(module));
        }
    }

    /// Has the workers drop what is [invalid](Self::invalidate) now, and not with their next batch.
    pub fn announce_invalidations(&mut self) {
        for worker in &mut self.workers {
            worker.stock.push_forgotten(&mut worker.outbox);
            worker.pump();
        }
    }

    /// Runs the jobs in their order, as far as `-j` and their marks allow.
    pub fn perform(
        &mut self,
        work: Work<'_>,
        request: &RunRequest,
        supervisor: &mut dyn Supervisor,
    ) -> Result<RunEnd, PoolError> {
        if work.jobs.is_empty() {
            return Ok(RunEnd::Completed);
        }
        let end = run::Run::new(self, work, request, supervisor).drive();
        if std::mem::take(&mut self.is_bloated) || end.is_err() {
            self.workers.clear();
        }
        end
    }
}
