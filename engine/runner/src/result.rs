//! How a case ended.

use std::time::Duration;

use incan_check::DefId;
use incan_report::{Diagnostic, Outcome, Parameter};
use incan_syntax::{Name, Span};
use incan_vm::{Panic, PanicKind};
use serde::{Deserialize, Serialize};

use crate::ReadSet;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct CaseResult {
    pub duration: Duration,
    /// Of the last attempt: the cause, then any errors in teardown. Empty for a pass.
    pub failures: Vec<Failure>,
    /// The cause of each earlier attempt's failure.
    pub retried: Vec<Failure>,
    /// The `Err` that the test returned, in a version of the language where that does not fail it.
    pub returned_error: Option<String>,
    pub output: String,
    /// The expectation that `--bless` rewrote, relative to the project.
    pub blessed: Option<String>,
    pub(crate) counter_example: Option<Box<CounterExample>>,
}

impl CaseResult {
    /// The result of a case whose pass came from the cache.
    pub fn reused(duration: Duration, returned_error: Option<String>) -> Self {
        Self {
            duration,
            returned_error,
            ..Self::default()
        }
    }

    pub(crate) fn failed(duration: Duration, cause: Cause) -> Self {
        Self {
            duration,
            failures: vec![Failure::in_test(cause)],
            ..Self::default()
        }
    }

    pub fn outcome(&self, expects_failure: bool) -> Outcome {
        match (self.failures.is_empty(), expects_failure) {
            (true, false) => Outcome::Passed,
            (true, true) => Outcome::XPassed,
            (false, true) if self.failures.iter().all(Failure::can_be_expected) => Outcome::XFailed,
            (false, _) => Outcome::Failed,
        }
    }

    pub fn has_timed_out(&self) -> bool {
        let mut causes = self.failures.iter().map(|failure| &failure.cause);
        causes.any(|cause| matches!(cause, Cause::Timeout { .. }))
    }

    /// Whether the clock or the death of a worker ended it, so that it might end otherwise another time.
    pub fn ended_by_chance(&self) -> bool {
        let mut causes = self.failures.iter().map(|failure| &failure.cause);
        causes.any(|cause| matches!(cause, Cause::Timeout { .. } | Cause::Crash(_)))
    }

    /// Whether it passed at once, as it stands.
    pub fn is_clean_pass(&self) -> bool {
        self.failures.is_empty() && self.retried.is_empty() && self.blessed.is_none()
    }

    /// Whether it passed at once and left nothing to warn of, so that counting it is report enough.
    pub fn is_plain_pass(&self) -> bool {
        self.is_clean_pass() && self.returned_error.is_none()
    }

    /// What the engine met and could not run, in which case the failure is no verdict on the test.
    pub fn unsupported(&self) -> Option<&str> {
        match self.failures.first()?.stop()? {
            Stop::Unsupported(what) => Some(what),
            Stop::Refused | Stop::Fault => None,
        }
    }

    /// The first failure, of any attempt or teardown, that was the engine's doing and not the program's.
    pub fn stop(&self) -> Option<Stop<'_>> {
        let mut failures = self.retried.iter().chain(&self.failures);
        failures.find_map(Failure::stop)
    }
}

/// Why the engine did not let a case go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop<'a> {
    /// It cannot run this: an import's path, or a few words.
    Unsupported(&'a str),
    /// The case is hermetic or tentative, and was about to touch the outside.
    Refused,
    /// It lacks a definition, or met a value that it did not expect.
    Fault,
}

/// What a cached pass rests on, beside its key.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evidence {
    pub duration: Duration,
    pub reads: ReadSet,
    /// Definitions that ran though no code names them. Each that is the project's must be in the case's key.
    pub dispatched: Vec<DefId>,
    /// As in [`CaseResult`]: a reused pass must warn again.
    pub returned_error: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TeardownFailure {
    pub failure: Failure,
    /// Those that used the fixture.
    pub jobs: Vec<usize>,
    /// What the teardown printed.
    pub output: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    pub(crate) stage: Stage,
    pub(crate) cause: Cause,
}

impl Failure {
    pub(crate) fn in_test(cause: Cause) -> Self {
        Self {
            stage: Stage::Test,
            cause,
        }
    }

    /// `@xfail` speaks of the test's body, so it excuses neither a broken fixture nor a fault of ours.
    fn can_be_expected(&self) -> bool {
        let ours = match &self.cause {
            Cause::Panic(panic) => {
                matches!(
                    panic.kind,
                    PanicKind::Unsupported | PanicKind::Internal | PanicKind::Mismatch
                )
            }
            Cause::Crash(_) | Cause::Ungenerated(_) => true,
            _ => false,
        };
        matches!(self.stage, Stage::Test) && !ours
    }

    fn stop(&self) -> Option<Stop<'_>> {
        let Cause::Panic(panic) = &self.cause else {
            return None;
        };
        match panic.kind {
            PanicKind::Unsupported => {
                let what = panic
                    .message
                    .strip_prefix("the embedded engine cannot run ");
                Some(Stop::Unsupported(what.unwrap_or(&panic.message)))
            }
            PanicKind::Hermetic => Some(Stop::Refused),
            PanicKind::Internal | PanicKind::Mismatch => Some(Stop::Fault),
            _ => None,
        }
    }

    pub(crate) fn is_out_of_memory(&self) -> bool {
        matches!(&self.cause, Cause::Panic(panic) if panic.is_out_of_memory())
    }

    pub(crate) fn is_interruption(&self) -> bool {
        matches!(&self.cause, Cause::Panic(panic) if panic.kind == PanicKind::Interrupted)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Stage {
    Test,
    Setup(FixtureSite),
    Teardown(FixtureSite),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FixtureSite {
    pub name: Name,
    /// A built-in fixture has none.
    pub definition: Option<(DefId, Span)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Cause {
    Panic(Panic),
    Timeout {
        limit: Duration,
        /// The interruption that stopped it, if one did.
        stop: Option<Panic>,
    },
    /// It did not stop for a cancellation, and its worker was killed.
    Unheeding,
    /// The `Err` that the test returned.
    ReturnedError(String),
    /// How the worker ended.
    Crash(String),
    /// Why a property test's input could not be made.
    Ungenerated(String),
    /// A golden test's verdict, which needs no source text.
    Golden(Box<Diagnostic>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct CounterExample {
    pub seed: u64,
    /// The generated values, as they would be written.
    pub inputs: Vec<Parameter>,
    /// How many inputs passed before one failed.
    pub passed: u32,
}

/// Turns interruptions into timeouts; and if there was no failure at all, the timeout is one.
pub(crate) fn blame_timeout(failures: &mut Vec<Failure>, limit: Duration) {
    for failure in failures
        .iter_mut()
        .filter(|failure| failure.is_interruption())
    {
        if let Cause::Panic(panic) = &failure.cause {
            failure.cause = Cause::Timeout {
                limit,
                stop: Some(panic.clone()),
            };
        }
    }
    if failures.is_empty() {
        failures.push(Failure {
            stage: Stage::Test,
            cause: Cause::Timeout { limit, stop: None },
        });
    }
}
