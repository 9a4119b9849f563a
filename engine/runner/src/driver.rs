//! What a run is given, and whom it reports to.

use std::path::PathBuf;

use incan_check::{DefId, ModuleId};
use incan_suite::CaseRef;

use crate::{CaseResult, Evidence, PackedUnit, TeardownFailure};

/// A case to run. It must not be a skipped one.
#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    pub case: CaseRef<'a>,
    /// Jobs of one group run in one worker, in the order given, and share their statics.
    pub group: Option<u32>,
}

impl Job<'_> {
    pub(crate) fn file(&self) -> ModuleId {
        self.case.test.plan.function.module
    }
}

/// The owner of a run. A `job` is a position in the slice that the run was given.
pub trait Driver {
    /// Asked once for each definition, until its module is [invalidated](crate::Pool::invalidate).
    fn lower(&mut self, def: DefId) -> Option<PackedUnit>;

    /// Whether this session fixture, or anything that it calls, may change a static.
    fn writes_statics(&mut self, fixture: DefId) -> bool;

    /// Asked every few milliseconds.
    fn is_cancelled(&self) -> bool;

    fn finished(&mut self, job: usize, result: CaseResult);

    /// The job's pass may be cached. It follows [`Self::finished`]: at once, or when its shared fixtures have ended.
    fn reusable(&mut self, job: usize, evidence: Evidence);

    /// The job, or a fixture of its, looked at these absolute paths, however it ended.
    fn read(&mut self, job: usize, paths: Vec<PathBuf>);

    /// The job, or a fixture of its, changed these absolute paths. See [`ReadSet::touches`](crate::ReadSet::touches).
    fn wrote(&mut self, job: usize, paths: Vec<PathBuf>);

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
