//! What this run has seen of the cases and shared fixtures that may affect each other.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use incan_check::DefId;
use incan_runner::{CaseResult, InstanceId, Observation, SequenceId, Trace, WorkerId};
use incan_vm::Footprint;
use rustc_hash::FxHashMap;

use crate::ids::{CaseId, MemberId};
use crate::pass::{CaseTrace, FixtureTrace};
use crate::shared_traces::SharedTraces;

#[derive(Default)]
pub(super) struct Attempts {
    cases: BTreeMap<CaseId, Attempt>,
    fixtures: FxHashMap<InstanceId, FixtureRun>,
    /// How many waves have begun.
    pub waves: u32,
}

/// One run of a case.
pub(super) struct Attempt {
    /// `None` once it has been sent.
    pub result: Option<CaseResult>,
    pub fails_the_run: bool,
    pub ending: AttemptEnding,
    pub trace: Arc<Trace>,
    /// All else that the worker saw. Its trace has been taken out.
    pub observation: Observation,
    pub turn: Turn,
}

/// What is left to know of a result once it has been sent.
pub(super) enum AttemptEnding {
    Passed {
        duration: Duration,
        returned_error: Option<String>,
    },
    /// It passed in the end, but not as it stands. The words follow "it".
    Excused(&'static str),
    Failed,
}

impl AttemptEnding {
    pub(super) fn of(result: &CaseResult) -> Self {
        if result.is_clean_pass() {
            Self::Passed {
                duration: result.duration,
                returned_error: result.returned_error.clone(),
            }
        } else if !result.failures.is_empty() {
            Self::Failed
        } else if result.retried.is_empty() {
            Self::Excused("had its expectation rewritten")
        } else {
            Self::Excused("needed a retry")
        }
    }
}

/// When and where a case ran.
#[derive(Clone, Copy)]
pub(super) struct Turn {
    pub wave: u32,
    /// The sequence that the wave put it in.
    pub sequence: Option<SequenceId>,
    /// Counts the wave's runs of the pool. Each is for one member, and ends every fixture.
    pub batch: u32,
    pub member: MemberId,
    pub worker: WorkerId,
    /// Counts the wave's results. One worker's come in the order that its cases ran.
    pub number: u32,
    /// It used a module fixture that may have outlasted the cases of its file, which a full run's does not.
    pub has_late_teardown: bool,
}

/// One setup of a shared fixture, and its teardown.
pub(super) struct FixtureRun {
    pub setup: Arc<Trace>,
    /// Of the setup, and once it has ended of the teardown too. `None` if that is empty.
    pub trace: Option<FixtureTrace>,
    pub has_ended: bool,
    /// As in [`Trace::is_isolated`].
    pub is_isolated: bool,
    pub volatility: Option<String>,
    pub has_waited: bool,
    pub dispatched: Vec<DefId>,
    pub footprint: Footprint,
}

impl Attempts {
    pub(super) fn is_empty(&self) -> bool {
        self.cases.is_empty()
    }

    pub(super) fn get(&self, id: CaseId) -> Option<&Attempt> {
        self.cases.get(&id)
    }

    /// In collection order.
    pub(super) fn ids(&self) -> impl Iterator<Item = CaseId> {
        self.cases.keys().copied()
    }

    pub(super) fn add(&mut self, id: CaseId, attempt: Attempt) {
        self.cases.insert(id, attempt);
    }

    pub(super) fn discard(&mut self, id: CaseId) {
        self.cases.remove(&id);
    }

    pub(super) fn take_result(&mut self, id: CaseId) -> Option<CaseResult> {
        self.cases.get_mut(&id)?.result.take()
    }

    /// Whether a result that is not sent yet would fail the run.
    pub(super) fn holds_a_failure(&self) -> bool {
        self.cases
            .values()
            .any(|attempt| attempt.fails_the_run && attempt.result.is_some())
    }

    pub(super) fn fixture(&self, instance: InstanceId) -> Option<&FixtureRun> {
        self.fixtures.get(&instance)
    }

    /// Notes what a fixture has done so far, and gives its trace.
    pub(super) fn note_fixture(
        &mut self,
        instance: InstanceId,
        observation: Observation,
        traces: &mut SharedTraces,
    ) -> Option<Arc<Trace>> {
        let Observation {
            trace,
            volatility,
            has_waited,
            dispatched,
            measured,
            ..
        } = observation;
        let id = (!trace.is_empty()).then(|| traces.add(trace));
        let whole = id.and_then(|id| traces.get(id));
        // The first word of an instance is of its setup, and the second of its end.
        let setup = self.fixtures.remove(&instance).map(|started| started.setup);
        let run = FixtureRun {
            has_ended: setup.is_some(),
            is_isolated: whole.as_ref().is_none_or(|trace| trace.is_isolated()),
            setup: setup.or_else(|| whole.clone()).unwrap_or_default(),
            trace: id.map(|id| FixtureTrace {
                fixture: instance.fixture,
                id,
            }),
            volatility,
            has_waited,
            dispatched,
            footprint: measured.footprint,
        };
        self.fixtures.insert(instance, run);
        whole
    }

    pub(super) fn fixtures_of<'a>(
        &'a self,
        attempt: &'a Attempt,
    ) -> impl Iterator<Item = &'a FixtureRun> {
        attempt
            .observation
            .fixtures
            .iter()
            .filter_map(|&instance| self.fixture(instance))
    }

    pub(super) fn trace_of(&self, attempt: &Attempt) -> CaseTrace {
        CaseTrace {
            own: (!attempt.trace.is_empty()).then(|| Arc::clone(&attempt.trace)),
            shared: self
                .fixtures_of(attempt)
                .filter_map(|fixture| fixture.trace)
                .collect(),
        }
    }

    /// What a case ran, with the setups and teardowns of its shared fixtures.
    pub(super) fn footprint_of(&self, attempt: &Attempt) -> Footprint {
        let mut footprint = attempt.observation.measured.footprint.clone();
        for fixture in self.fixtures_of(attempt) {
            footprint.add_all(&fixture.footprint);
        }
        footprint
    }

    /// Whether the case, or a fixture of its, counted on something that ran at the same time.
    pub(super) fn has_waited(&self, id: CaseId) -> bool {
        self.get(id).is_some_and(|attempt| {
            attempt.observation.has_waited
                || self.fixtures_of(attempt).any(|fixture| fixture.has_waited)
        })
    }
}
