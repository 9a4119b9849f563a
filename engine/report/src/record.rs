//! The result of one case.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Code, Diagnostic, Severity};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// `tests/test_math.incn::file::test_add[2]`
    pub id: String,
    /// The id as the toolchain spells it: `tests/test_math.incn::test_add[1-2-3]`.
    pub toolchain_id: String,
    /// Relative to the run's root, with `/`.
    pub file: String,
    /// Where the test is defined, from 1.
    pub line: u32,
    /// The case's place among those of its file, in collection order. Reports sort by `file`, then by this.
    pub position: u32,
    /// The function's name.
    pub name: String,
    /// What stands between the id's brackets.
    pub case_id: Option<String>,
    /// For a property test that failed, the smallest input.
    pub parameters: Vec<Parameter>,
    pub markers: Vec<String>,
    pub outcome: Outcome,
    /// For a cached case, how long it took when it ran.
    pub duration: Duration,
    pub cached: bool,
    pub engine: Engine,
    /// Skipped because no available engine can run it. `reason` names the import, and after `; ` the cure.
    pub unrunnable: bool,
    /// Why it was skipped, or is expected to fail.
    pub reason: Option<String>,
    /// Why it ran.
    pub why: Option<String>,
    /// For a failure, its cause and then any teardown errors. For a flaky pass, the failure of each earlier attempt.
    /// Any case may also carry warnings.
    pub diagnostics: Vec<Diagnostic>,
    /// What it printed. Needed only for a case that ran.
    pub output: String,
    /// The attempts that failed before the last one.
    pub retries: u32,
}

impl Record {
    /// Whether it was executed in this run.
    pub fn ran(&self) -> bool {
        !self.cached && self.outcome != Outcome::Skipped
    }

    /// What the toolchain said in place of a verdict, as it may for hundreds of cases: a failed bake, a compile error.
    pub fn shared_cause(&self) -> Option<&str> {
        let error = self.errors().next()?;
        let said = error.notes.first().map(String::as_str);
        said.filter(|_| error.code == Code::Toolchain.as_str())
    }

    pub fn is_flaky(&self) -> bool {
        self.outcome == Outcome::Passed && self.retries > 0
    }

    pub fn is_golden(&self) -> bool {
        self.id.ends_with("::golden::main")
    }

    /// Its name and its case's: `test_add[2]`.
    pub fn case_name(&self) -> String {
        match &self.case_id {
            Some(case) => format!("{}[{case}]", self.name),
            None => self.name.clone(),
        }
    }

    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.severity == Severity::Error)
    }

    pub fn warnings(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.severity == Severity::Warning)
    }
}

/// A test's parameter or variable.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Parameter {
    pub name: String,
    /// As text.
    pub value: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Outcome {
    Passed,
    /// The default, so that a forgotten field cannot make a pass.
    #[default]
    Failed,
    Skipped,
    XFailed,
    XPassed,
}

impl Outcome {
    pub fn fails_the_run(self) -> bool {
        matches!(self, Self::Failed | Self::XPassed)
    }

    /// As JSON spells it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Skipped => "skipped",
            Self::XFailed => "xfailed",
            Self::XPassed => "xpassed",
        }
    }
}

/// The engine that gave a verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Engine {
    Embedded,
    Toolchain,
    #[default]
    None,
}

impl Engine {
    /// As JSON spells it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Embedded => "embedded",
            Self::Toolchain => "toolchain",
            Self::None => "none",
        }
    }
}
