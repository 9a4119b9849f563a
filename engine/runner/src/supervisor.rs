//! What a run is given, and whom it reports to.

use std::path::Path;
use std::time::{Duration, Instant};

use incan_check::{DefId, ModuleId};
use incan_report::RunRequest;
use incan_suite::{CaseRef, Expectation, Probes};
use incan_syntax::{Language, Name};

use crate::protocol::PackedUnit;
use crate::regime::Regime;
use crate::result::{CaseResult, TeardownFailure};
use crate::trace::{InstanceId, Observation, WorkerId, WriteKind};

/// A case to run. It must not be a skipped one.
#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    pub case: CaseRef<'a>,
    /// Jobs of one group share their statics. They must be in one sequence.
    pub group: Option<u32>,
    /// It may run again on the toolchain, so any change outside its temporary folders is [refused](crate::Stop::Refused).
    pub is_tentative: bool,
}

impl Job<'_> {
    pub fn expects_failure(&self, request: &RunRequest) -> bool {
        let probes = Probes::new(&request.selection.features);
        let expectation = self.case.expectation(&probes, request.execution.run_xfail);
        matches!(expectation, Expectation::Fail(_))
    }

    pub(crate) fn file(&self) -> ModuleId {
        self.case.test.plan.function.module
    }
}

/// Jobs of one sequence run in one worker, in the order given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SequenceId(pub u32);

/// All that one run of the pool is to do.
#[derive(Clone, Copy)]
pub struct Work<'a> {
    pub jobs: &'a [Job<'a>],
    /// One for each job.
    pub sequences: &'a [Option<SequenceId>],
    /// The project's root, in which the cases run.
    pub root: &'a Path,
    pub language: Language,
    /// For the cases that have none of their own.
    pub timeout: Option<Duration>,
    pub regime: Regime,
}

/// A job that has run.
#[derive(Debug)]
pub struct Finished {
    pub result: CaseResult,
    /// `None` if there is nothing to tell: it touched nothing, and used no shared fixture.
    pub observation: Option<Box<Observation>>,
    /// A worker's jobs are reported in the order that they ran.
    pub worker: WorkerId,
}

/// Something that has been running for [`SlowCase::THRESHOLD`](incan_report::SlowCase::THRESHOLD) or more.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Straggler {
    pub activity: Activity,
    pub since: Instant,
}

/// What a worker is busy with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Activity {
    Job(usize),
    /// That of the shared fixture with this name.
    Teardown(Name),
}

/// The owner of a run. A `job` is a position among the jobs that the run was given.
pub trait Supervisor {
    /// Asked once for each definition, until its module is [invalidated](crate::Pool::invalidate).
    fn lower(&mut self, def: DefId) -> Option<PackedUnit>;

    /// Whether this session fixture must be set up anew for the job's file, whose statics it depends on or changes.
    fn is_bound_to_file(&mut self, job: usize, fixture: DefId) -> bool;

    /// Asked every few milliseconds. To suspend the run, wait before answering: workers soon begin no other case.
    fn is_cancelled(&self) -> bool;

    /// The job, or a fixture of its, is about to change this absolute path, and waits until this returns.
    fn will_change(&mut self, job: usize, path: &Path, kind: WriteKind);

    /// What a shared fixture's setup did. It comes before the result of any job that used it.
    fn fixture_started(&mut self, instance: InstanceId, setup: Observation);

    /// The fixture was torn down. `whole` tells of its setup and its teardown.
    fn fixture_ended(&mut self, instance: InstanceId, whole: Observation);

    fn finished(&mut self, job: usize, finished: Finished);

    /// All that is taking long, whenever that changes.
    fn straggling(&mut self, _stragglers: &[Straggler]) {}

    /// The job was running when the run was cancelled. `result` is no verdict: it says where the job stood.
    fn interrupted(&mut self, _job: usize, _result: CaseResult) {}

    /// A module or session fixture's teardown failed, which fails the run.
    fn teardown_failed(&mut self, failure: TeardownFailure);

    /// Under `--nocapture`, what a test printed.
    fn output(&mut self, text: String);

    /// The run is about to wait for its workers: a good time to pass on what has been gathered.
    fn flush(&mut self) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunEnd {
    /// Every job has a result.
    Completed,
    /// `-x` left jobs out.
    StoppedEarly,
    Cancelled,
}
