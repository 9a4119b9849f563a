//! What is asked of the toolchain, and what comes of it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

/// A file that holds tests.
#[derive(Clone, Debug, Default)]
pub struct TestFile {
    /// Relative to the project's root.
    pub path: PathBuf,
    /// All of its cases, wanted or not, in collection order.
    pub tests: Vec<Test>,
}

/// One case of a [`TestFile`].
#[derive(Clone, Debug, Default)]
pub struct Test {
    /// As the toolchain spells it: `test_add[1-2-3]`.
    pub name: String,
    pub wanted: bool,
    /// It can reach something for which [`can_exit`](crate::can_exit) holds.
    pub can_exit: bool,
}

/// What happened to a test. `xfail` is left to the caller: the toolchain would apply it to a compile error too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    Skipped {
        reason: String,
    },
    /// It ran and failed. A `shared` message speaks of other tests of the batch too.
    Failed {
        message: String,
        shared: bool,
    },
    Crashed {
        message: String,
    },
    TimedOut {
        message: String,
    },
    /// The toolchain did not run it, or did not say. This fails even a test that is expected to fail.
    Missing {
        message: String,
    },
}

/// One attempt at one case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CaseResult {
    pub verdict: Verdict,
    /// Its own; or before 0.6.0-dev.8 the batch's time, compiling included, shared out among its tests.
    pub duration: Duration,
    /// Whether it is a pass that is certain enough to be reused.
    pub storable: bool,
}

impl Verdict {
    /// Whether the test ran and did not pass.
    pub fn is_failure(&self) -> bool {
        matches!(
            self,
            Self::Failed { .. } | Self::Crashed { .. } | Self::TimedOut { .. }
        )
    }
}

/// A file to run, and what it may run beside.
#[derive(Clone, Debug, Default)]
pub struct Assignment {
    pub file: TestFile,
    /// One of its tests is `@serial`, so no other file runs meanwhile.
    pub is_serial: bool,
    /// The `@resource` names of its tests.
    pub resources: BTreeSet<String>,
    /// Its verdicts could change if it shared a process, and so statics and fixtures, with other files.
    pub needs_own_process: bool,
    /// The tests that `--retries` applies to, by their positions in the file.
    pub may_retry: BTreeSet<usize>,
}

/// All the attempts at one case.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attempts {
    pub last: CaseResult,
    /// What the last attempt printed, if that is known.
    pub output: String,
    /// The failures before it.
    pub retried: Vec<Verdict>,
}

/// What one call says of one test.
pub(crate) struct Finding {
    pub attempts: Attempts,
    /// Another test cut the call short. The result stands only if no other call is possible.
    pub is_provisional: bool,
}

impl Finding {
    pub(crate) fn new(verdict: Verdict, duration: Duration) -> Self {
        let last = CaseResult {
            storable: verdict == Verdict::Passed,
            verdict,
            duration,
        };
        Self {
            attempts: Attempts {
                last,
                output: String::new(),
                retried: Vec::new(),
            },
            is_provisional: false,
        }
    }
}

/// What one call says of one file.
#[derive(Default)]
pub(crate) struct Findings {
    /// By position in the file. A test that got no record is missing.
    pub tests: BTreeMap<usize, Finding>,
    /// The tests in which a process ended that other tests were to run in.
    pub culprits: Vec<usize>,
    /// Some of the file did not compile, so none of its passes is certain.
    pub is_unbuilt: bool,
}
