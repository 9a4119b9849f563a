//! One worker of a campaign, which runs groups against whichever code it has been given.

use std::path::Path;
use std::time::Duration;

use incan_check::DefId;
use incan_report::{RunRequest, TestNumber};
use incan_runner::{
    Finished, InstanceId, Observation, PackedUnit, Pool, Regime, RunEnd, SequenceId, Stop,
    Supervisor, TeardownFailure, Work, WriteKind,
};
use incan_syntax::Language;
use rustc_hash::FxHashMap;

use crate::code::{Originals, Units};
use crate::group::Group;

/// Why a campaign ended before its last mutant.
#[derive(Debug)]
pub enum Halt {
    Cancelled,
    /// The workers cannot go on, for this reason.
    Broken(String),
}

/// What every trial of a campaign is run with.
pub(crate) struct Conditions<'a> {
    /// For one worker, which begins no case after a failure.
    pub request: RunRequest,
    pub language: Language,
    pub originals: &'a dyn Originals,
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// How far a trial lets each case go.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// `None` to count them.
    pub steps: Option<u64>,
    /// For a case that has no limit of its own. It stops what takes no steps, such as a sleep.
    pub time: Duration,
}

/// What came of running one group.
pub(crate) struct Trial {
    pub ending: Ending,
    /// Whether it would end the same for as long as its group's key and the code stay the same.
    pub is_repeatable: bool,
    /// The most that one of its cases took, with its fixtures.
    pub steps: u64,
    pub duration: Duration,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Passed,
    Failed(TestNumber),
    OverBudget(TestNumber),
    /// It has no verdict. The words follow "it".
    Stopped(String),
}

pub(crate) struct Trials<'a> {
    conditions: &'a Conditions<'a>,
    pool: Pool,
    /// The units that stand in for the program's.
    mutant: Units,
}

impl<'a> Trials<'a> {
    pub(crate) fn new(conditions: &'a Conditions<'a>) -> Self {
        Self {
            conditions,
            pool: Pool::new(),
            mutant: Units::default(),
        }
    }

    /// Takes the last mutant out, and puts this one in.
    pub(crate) fn set_mutant(&mut self, units: Units) {
        for def in self.mutant.keys().chain(units.keys()) {
            self.pool.invalidate(def.module);
        }
        self.mutant = units;
    }

    /// Runs the groups in order until one does not pass. Gives a trial for each of the first so many, and at least one.
    pub(crate) fn run(
        &mut self,
        groups: &[&Group<'_>],
        budget: Budget,
    ) -> Result<Vec<Trial>, Halt> {
        let setting = groups[0].setting;
        let count = groups.iter().take_while(|group| group.setting == setting);
        let groups = &groups[..count.count()];
        let jobs: Vec<_> = groups
            .iter()
            .flat_map(|group| &group.jobs)
            .copied()
            .collect();
        // In one sequence, they keep their order whatever their marks are.
        let sequences = vec![Some(SequenceId(0)); jobs.len()];
        let work = Work {
            jobs: &jobs,
            sequences: &sequences,
            root: &setting.root,
            language: self.conditions.language,
            timeout: Some(setting.timeout.unwrap_or(budget.time)),
            regime: Regime::Contained {
                step_limit: budget.steps,
            },
        };
        let mut watcher = Watcher {
            conditions: self.conditions,
            mutant: &self.mutant,
            finished: jobs.iter().map(|_| None).collect(),
            fixtures: FxHashMap::default(),
            failed_teardowns: Vec::new(),
        };
        match self
            .pool
            .perform(work, &self.conditions.request, &mut watcher)
        {
            Ok(RunEnd::Completed | RunEnd::StoppedEarly) => {}
            Ok(RunEnd::Cancelled) => return Err(Halt::Cancelled),
            Err(error) => return Err(Halt::Broken(error.to_string())),
        }
        let mut trials = Vec::new();
        let mut first_job = 0;
        for group in groups {
            let Some(trial) = watcher.trial(group, first_job) else {
                break;
            };
            let has_passed = trial.ending == Ending::Passed;
            trials.push(trial);
            first_job += group.jobs.len();
            if !has_passed {
                break;
            }
        }
        if trials.is_empty() {
            trials.push(Trial::stopped("could not be run to its end"));
        }
        Ok(trials)
    }
}

impl Trial {
    fn stopped(reason: &str) -> Self {
        Self {
            ending: Ending::Stopped(reason.to_owned()),
            is_repeatable: false,
            steps: 0,
            duration: Duration::ZERO,
        }
    }
}

/// Hears one run of the pool.
struct Watcher<'a> {
    conditions: &'a Conditions<'a>,
    mutant: &'a Units,
    /// By job.
    finished: Vec<Option<Finished>>,
    fixtures: FxHashMap<InstanceId, Observation>,
    failed_teardowns: Vec<TeardownFailure>,
}

impl Watcher<'_> {
    /// `None` if the run stopped before the group had ended.
    fn trial(&self, group: &Group<'_>, first_job: usize) -> Option<Trial> {
        let mut trial = Trial {
            ending: Ending::Passed,
            is_repeatable: true,
            steps: 0,
            duration: Duration::ZERO,
        };
        for (job, (details, &test)) in (first_job..).zip(group.jobs.iter().zip(&group.tests)) {
            let Finished {
                result,
                observation,
                ..
            } = self.finished[job].as_ref()?;
            let own = observation.as_deref();
            let used = own.iter().flat_map(|own| &own.fixtures);
            let fixtures = used.filter_map(|instance| self.fixtures.get(instance));
            let seen: Vec<&Observation> = own.into_iter().chain(fixtures).collect();

            trial.steps = trial
                .steps
                .max(seen.iter().map(|seen| seen.measured.steps).sum());
            trial.duration = trial.duration.max(result.duration);
            trial.is_repeatable &= !result.ended_by_chance()
                && seen.iter().all(|seen| {
                    let mut reads = seen.trace.reads.probes();
                    seen.volatility.is_none() && reads.all(|probe| group.reads.contains(probe))
                });
            let outcome = result.outcome(details.expects_failure(&self.conditions.request));
            let breach = seen.iter().find_map(|seen| seen.measured.breach.clone());
            let unsupported = match result.stop() {
                Some(Stop::Unsupported(what)) => {
                    Some(format!("got to {what}, which needs the toolchain"))
                }
                Some(Stop::Fault) => {
                    Some("got to something that the embedded engine cannot run".to_owned())
                }
                Some(Stop::Refused) | None => None,
            };
            trial.ending = if let Some(reason) = breach.or(unsupported) {
                Ending::Stopped(reason)
            } else if result.has_timed_out()
                || seen.iter().any(|seen| seen.measured.is_out_of_steps)
            {
                Ending::OverBudget(test)
            } else if outcome.fails_the_run() || self.broke_a_teardown(job) {
                Ending::Failed(test)
            } else {
                continue;
            };
            break;
        }
        Some(trial)
    }

    /// A teardown that killed its worker names no job, and counts against them all.
    fn broke_a_teardown(&self, job: usize) -> bool {
        self.failed_teardowns
            .iter()
            .any(|failure| failure.jobs.is_empty() || failure.jobs.contains(&job))
    }
}

impl Supervisor for Watcher<'_> {
    fn lower(&mut self, def: DefId) -> Option<PackedUnit> {
        let mutated = self.mutant.get(&def).cloned();
        mutated.or_else(|| self.conditions.originals.unit(def))
    }

    /// Setting a fixture up again for each file is always right, and a trial has few files.
    fn is_bound_to_file(&mut self, _: usize, _: DefId) -> bool {
        true
    }

    fn is_cancelled(&self) -> bool {
        (self.conditions.is_cancelled)()
    }

    /// A contained case changes nothing that would be announced.
    fn will_change(&mut self, _: usize, _: &Path, _: WriteKind) {}

    fn fixture_started(&mut self, instance: InstanceId, setup: Observation) {
        self.fixtures.insert(instance, setup);
    }

    fn fixture_ended(&mut self, instance: InstanceId, whole: Observation) {
        self.fixtures.insert(instance, whole);
    }

    fn finished(&mut self, job: usize, finished: Finished) {
        self.finished[job] = Some(finished);
    }

    fn teardown_failed(&mut self, failure: TeardownFailure) {
        self.failed_teardowns.push(failure);
    }

    fn output(&mut self, _: String) {}
}
