//! What a run reports.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Coverage, Diagnostic, EditCoverage, EngineChoice, Mutants, Outcome, Ratio, Record};

/// One step of a run. A run is `Started`, anything else, then exactly one `Finished`, whatever its action and however it ends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Event {
    /// `root` is absolute, and every `file` of this run is relative to it: the project's root, or across members
    /// the workspace's.
    Started {
        root: PathBuf,
    },
    /// The version of Incan that the run speaks, once the project is laid out.
    Language(Spoken),
    /// The definitions and data files that changed since the previous run. Needed in watch mode only.
    Changed(Vec<Change>),
    /// Warnings; and errors that belong to no one case: compile and collection errors, which end the run as
    /// [`Ending::Refused`], and the teardown errors of shared fixtures, which count in [`Summary::errors`].
    Diagnostics(Vec<Diagnostic>),
    /// What a slow step is doing, such as baking. One line.
    Status(String),
    /// Collection succeeded. It comes before any result.
    Planned(Plan),
    Records(Vec<Record>),
    /// Passes that have no record, as [`Detail`](crate::Detail) allows.
    Passes {
        ran: u32,
        cached: u32,
    },
    /// What a test printed, under `--nocapture`.
    Output(String),
    /// Ids, under `--list`.
    Listed(Vec<String>),
    /// `--bless` rewrote this file.
    Blessed(String),
    /// The answer to `--cache-info`; and to `--cache-clear`, what was thrown away.
    Cache(CacheInfo),
    /// For the dashboard, during a run or between two: what the toolchain makes of the passes so far.
    Confirmation(Confirmation),
    Finished(Summary),
    /// What the selection made of the collected cases. It comes before `Planned`.
    Filtered(Filtered),
    /// The cases that have been running for [`SlowCase::THRESHOLD`] or more. It is sent whenever they change.
    Slow(Vec<SlowCase>),
    /// A case that was running when the run was cancelled, with the line that it had reached and its output so far.
    /// It has no outcome, and is in no count.
    Interrupted(Box<Record>),
    /// This and the next three come after every result of a run that completed, as its [measures](crate::Measures) ask.
    Coverage(Box<Coverage>),
    EditCoverage(EditCoverage),
    /// How many of the edits that may be mutants have been tried.
    Mutating(Ratio),
    Mutants(Box<Mutants>),
}

/// How many cases the flags that need no history let through, and how many each left out. A case counts for the first
/// flag that rules it out, in the order of the fields.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filtered {
    /// Before `--failed`, `--since`, `--affected` and `--shard`.
    pub kept: u32,
    /// By the [picks](crate::Selection::picks).
    pub unpicked: u32,
    pub by_keyword: u32,
    pub by_markers: u32,
    /// By `--only-attached`.
    pub floating: u32,
    /// For want of `--slow`.
    pub slow: u32,
    /// If no case is kept, sentences that say why.
    pub causes: Vec<String>,
}

/// How far the toolchain has confirmed the passes of a watch. Each replaces the one before.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Confirmation {
    pub stage: ConfirmationStage,
    /// Failures, each of which stands in the place of the pass with its id.
    pub disputes: Vec<Record>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ConfirmationStage {
    /// There is no toolchain, or `--engine` chose one engine.
    #[default]
    Impossible,
    Off,
    /// No test has had to run yet.
    Idle,
    /// For saves to pause.
    Waiting {
        files: u32,
    },
    Running {
        files: u32,
    },
    Done,
}

/// A run's version of the language.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spoken {
    /// `0.6.0-dev.9`
    pub version: String,
    /// What decided it, such as `from oven.lock`.
    pub basis: String,
}

/// A case that is still running.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SlowCase {
    pub id: String,
    /// How long it has run.
    pub elapsed: Duration,
}

impl SlowCase {
    pub const THRESHOLD: Duration = Duration::from_secs(2);
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Change {
    /// Such as `cart.total`, or a file's path.
    pub name: String,
    pub kind: ChangeKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ChangeKind {
    Added,
    Changed,
    Removed,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    /// Selected cases: those to run, the cached and the skipped.
    pub selected: u32,
    pub to_run: u32,
    pub resent: Resent,
}

impl Plan {
    /// So many lines can be taken in at a glance.
    pub const FEW: u32 = 40;

    /// Whether each case that runs is worth a line.
    pub fn runs_few(&self) -> bool {
        self.to_run <= Self::FEW
    }
}

/// The files whose cases this run reports one by one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Resent {
    #[default]
    All,
    /// Only under [`Detail::Changes`](crate::Detail::Changes). Every selected case of these files gets a record, and
    /// their other cases are gone; a deleted file is named and gets none. The cases of all other files stand as last
    /// reported, and now count as cached. A file of a run that did not complete must be named again in the next.
    Files(Vec<String>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    pub ending: Ending,
    /// Over all selected cases that have a result, with or without a record.
    pub counts: Counts,
    /// Errors that fail the run though no case carries them.
    pub errors: u32,
    pub duration: Duration,
    /// How long the cached cases took when they ran.
    pub saved: Duration,
}

impl Summary {
    /// Whether the run ended and nothing in it failed. A case that no engine can run fails it, unless the user asked
    /// for the embedded engine alone.
    pub fn succeeded(&self, engine: EngineChoice) -> bool {
        self.ending == Ending::Completed
            && self.counts.failures() == 0
            && self.errors == 0
            && (self.counts.unrunnable == 0 || engine == EngineChoice::Embedded)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    #[default]
    Completed,
    /// `-x` left cases out.
    StoppedEarly,
    /// Nothing ran: a compile or collection error, a bad path or setting, or no test files.
    Refused,
    Interrupted,
    /// In watch mode, a save or a command began a newer run.
    Superseded,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    pub passed: u32,
    pub failed: u32,
    pub skipped: u32,
    pub xfailed: u32,
    pub xpassed: u32,
    /// Cases that were executed in this run.
    pub ran: u32,
    pub cached: u32,
    /// Among `passed`.
    pub flaky: u32,
    /// Among `skipped`: no available engine can run them.
    pub unrunnable: u32,
}

impl Counts {
    /// The count of the cases with this outcome.
    pub fn of(&mut self, outcome: Outcome) -> &mut u32 {
        match outcome {
            Outcome::Passed => &mut self.passed,
            Outcome::Failed => &mut self.failed,
            Outcome::Skipped => &mut self.skipped,
            Outcome::XFailed => &mut self.xfailed,
            Outcome::XPassed => &mut self.xpassed,
        }
    }

    pub fn add(&mut self, record: &Record) {
        *self.of(record.outcome) += 1;
        self.ran += u32::from(record.ran());
        self.cached += u32::from(record.cached);
        self.flaky += u32::from(record.is_flaky());
        self.unrunnable += u32::from(record.unrunnable);
    }

    pub fn add_passes(&mut self, ran: u32, cached: u32) {
        self.passed += ran + cached;
        self.ran += ran;
        self.cached += cached;
    }

    pub fn total(&self) -> u32 {
        self.passed + self.failed + self.skipped + self.xfailed + self.xpassed
    }

    /// Cases that fail the run.
    pub fn failures(&self) -> u32 {
        self.failed + self.xpassed
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CacheInfo {
    pub directory: PathBuf,
    pub bytes: u64,
    pub limit_bytes: u64,
    /// Stored results of cases.
    pub results: u64,
    /// Source files whose analysis is stored.
    pub modules: u64,
}
