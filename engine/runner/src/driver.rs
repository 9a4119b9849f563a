//! The simpler way to own a run: for a caller that caches each case alone, on Incan 0.5.0.

use std::path::{Path, PathBuf};

use incan_check::DefId;
use incan_project::without_dots;
use incan_report::RunRequest;
use incan_syntax::Language;
use rustc_hash::FxHashMap;

use crate::pool::{Pool, PoolError};
use crate::protocol::PackedUnit;
use crate::reads::Probe;
use crate::regime::Regime;
use crate::result::{CaseResult, Evidence, TeardownFailure};
use crate::supervisor::{Finished, Job, RunEnd, SequenceId, Supervisor, Work};
use crate::trace::{InstanceId, Observation, Place, WriteKind};

/// The owner of a run that needs no traces. A `job` is a position in the slice that the run was given.
pub trait Driver {
    /// Asked once for each definition, until its module is [invalidated](Pool::invalidate).
    fn lower(&mut self, def: DefId) -> Option<PackedUnit>;

    /// Whether this session fixture, or anything that it calls, may change a static.
    fn writes_statics(&mut self, fixture: DefId) -> bool;

    /// Asked every few milliseconds.
    fn is_cancelled(&self) -> bool;

    fn finished(&mut self, job: usize, result: CaseResult);

    /// The job's pass may be cached. It comes once the run has ended.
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

impl Pool {
    /// Runs `jobs` in the project at `root`, with each group as a sequence.
    pub fn run(
        &mut self,
        root: &Path,
        request: &RunRequest,
        jobs: &[Job<'_>],
        driver: &mut dyn Driver,
    ) -> Result<RunEnd, PoolError> {
        let sequences: Vec<_> = jobs.iter().map(|job| job.group.map(SequenceId)).collect();
        let work = Work {
            jobs,
            sequences: &sequences,
            root,
            language: Language::default(),
            timeout: request.execution.timeout,
            regime: Regime::Plain,
        };
        let mut adapter = Adapter {
            driver,
            work,
            fixtures: FxHashMap::default(),
            passes: Vec::new(),
        };
        let end = self.perform(work, request, &mut adapter)?;
        adapter.offer_passes();
        Ok(end)
    }
}

struct Adapter<'a> {
    driver: &'a mut dyn Driver,
    work: Work<'a>,
    /// Those that have ended well.
    fixtures: FxHashMap<InstanceId, Observation>,
    passes: Vec<Candidate>,
}

/// A job that ran, and its evidence if it passed cleanly.
struct Candidate {
    job: usize,
    observation: Observation,
    evidence: Option<Evidence>,
}

impl Adapter<'_> {
    fn offer_passes(self) {
        for Candidate {
            job,
            observation,
            evidence,
        } in &self.passes
        {
            // What one member of a group read may reach another through a static.
            let group = self.work.jobs[*job].group;
            let mates = self
                .passes
                .iter()
                .take(if group.is_some() { usize::MAX } else { 0 });
            let mates = mates.filter(|mate| self.work.jobs[mate.job].group == group);
            let cases: Vec<_> = mates
                .map(|mate| &mate.observation)
                .chain([observation])
                .collect();
            let used = cases.iter().flat_map(|case| &case.fixtures);
            let Some(mut all) = used
                .map(|used| self.fixtures.get(used))
                .collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            all.extend(cases);

            let paths = all
                .iter()
                .flat_map(|seen| seen.trace.reads.probes().filter_map(Probe::path));
            self.driver.read(
                *job,
                paths
                    .map(|path| without_dots(&self.work.root.join(path)))
                    .collect(),
            );
            let mut looks = all.iter().flat_map(|seen| &seen.trace.looks);
            let is_shared = looks.any(|look| !matches!(look.place, Place::Path(_)));
            let is_volatile = all.iter().any(|seen| seen.volatility.is_some());
            if let Some(mut evidence) = evidence.clone().filter(|_| !is_shared && !is_volatile) {
                for seen in all {
                    evidence.reads.0.extend(seen.trace.reads.0.iter().cloned());
                    evidence.dispatched.extend(&seen.dispatched);
                }
                evidence.reads.0.sort_by(|a, b| a.0.cmp(&b.0));
                evidence.reads.0.dedup();
                self.driver.reusable(*job, evidence);
            }
        }
    }
}

impl Supervisor for Adapter<'_> {
    fn lower(&mut self, def: DefId) -> Option<PackedUnit> {
        self.driver.lower(def)
    }

    fn is_bound_to_file(&mut self, _: usize, fixture: DefId) -> bool {
        self.driver.writes_statics(fixture)
    }

    fn is_cancelled(&self) -> bool {
        self.driver.is_cancelled()
    }

    fn will_change(&mut self, job: usize, path: &Path, _: WriteKind) {
        self.driver.wrote(job, vec![path.to_owned()]);
    }

    fn fixture_started(&mut self, _: InstanceId, _: Observation) {}

    fn fixture_ended(&mut self, instance: InstanceId, whole: Observation) {
        self.fixtures.insert(instance, whole);
    }

    fn finished(
        &mut self,
        job: usize,
        Finished {
            result,
            observation,
            ..
        }: Finished,
    ) {
        let is_reusable = result.is_clean_pass() && !self.work.jobs[job].case.always_runs();
        let evidence = is_reusable.then(|| Evidence {
            duration: result.duration,
            returned_error: result.returned_error.clone(),
            ..Evidence::default()
        });
        self.passes.push(Candidate {
            job,
            observation: *observation.unwrap_or_default(),
            evidence,
        });
        self.driver.finished(job, result);
    }

    fn teardown_failed(&mut self, failure: TeardownFailure) {
        self.driver.teardown_failed(failure);
    }

    fn output(&mut self, text: String) {
        self.driver.output(text);
    }

    fn flush(&mut self) {
        self.driver.flush();
    }
}
