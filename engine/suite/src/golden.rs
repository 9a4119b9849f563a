//! Golden tests: a folder with a program, and what the program must print or be refused with.

use std::time::Duration;

use incan_check::{DefId, Fingerprint, ModuleId};
use incan_report::Code;
use incan_syntax::{Diagnostic, Span};
use serde::{Deserialize, Serialize};

use crate::condition::Condition;
use crate::marks::{Guard, Marks};
use crate::{Case, Collection, Context, Plan, Problem, SourceFile, Test};

pub const EXPECTED_STDOUT: &str = "expected.stdout";
pub const EXPECTED_DIAGNOSTICS: &str = "expected.diag";
const EXPECTED_TIMEOUT: &str = "expected.timeout";
const REQUIRES: &str = "requires.";

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

/// A golden test's expectations. They have `\n` for every line break.
#[derive(Clone, Debug, Default, Hash, Serialize, Deserialize)]
pub struct Golden {
    /// Relative to the project.
    pub folder: String,
    pub must_be_rejected: bool,
    pub has_main: bool,
    pub stdout: Option<String>,
    pub diagnostics: Option<String>,
    /// The expectations that exist and cannot be read. Their text above is empty.
    pub unreadable: Vec<UnreadableExpectation>,
}

/// An expectation that is too large, is not UTF-8, or cannot be opened.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub struct UnreadableExpectation {
    /// The file's name.
    pub name: String,
    pub reason: String,
}

impl Golden {
    /// Whether there is a file for `--bless` to rewrite.
    pub fn has_expectation(&self) -> bool {
        self.stdout.is_some() || self.diagnostics.is_some()
    }
}

impl Collection {
    /// Makes a golden test fail for an expectation that it was collected with, whatever passed before.
    pub fn add_unreadable(&mut self, expectation: UnreadableExpectation) {
        for case in &mut self.cases {
            case.inputs = Fingerprint::of(&(case.inputs, &expectation));
        }
        if let Some(golden) = &mut self.golden {
            golden.unreadable.push(expectation);
        }
    }
}

/// A file beside `input.incn`.
#[derive(Clone, Copy, Debug)]
pub struct GoldenFile<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
}

/// Whether a file of this name, beside an `input.incn`, is an input of [`collect_golden`].
pub fn is_golden_companion(name: &str) -> bool {
    [EXPECTED_STDOUT, EXPECTED_DIAGNOSTICS, EXPECTED_TIMEOUT].contains(&name)
        || name.starts_with(REQUIRES)
}

/// One case, `main`. It is collected whether or not `input` compiles.
pub fn collect_golden(input: SourceFile<'_>, companions: &[GoldenFile<'_>]) -> Collection {
    let folder = input.path.rsplit_once('/').map_or("", |(folder, _)| folder);
    let text = |name| {
        companions
            .iter()
            .find(|file| file.name == name)
            .map(|file| golden_text(&String::from_utf8_lossy(file.bytes)))
    };
    let stdout = text(EXPECTED_STDOUT);
    let diagnostics = text(EXPECTED_DIAGNOSTICS);
    let must_be_rejected = input.path.starts_with("tests/fixtures/errors/")
        || diagnostics.is_some() && stdout.is_none();
    let has_main = input.tests.main.is_some();
    let golden = Golden {
        folder: folder.to_owned(),
        must_be_rejected,
        has_main,
        stdout,
        diagnostics,
        unreadable: Vec::new(),
    };

    let mut marks = Marks {
        skips: requirements(companions),
        ..Marks::default()
    };
    let mut problems = Vec::new();
    if let Some(text) = text(EXPECTED_TIMEOUT) {
        marks.timeout = text.trim().parse().ok().map(Duration::from_secs);
        if marks.timeout.is_none() {
            let span = Span::new(0, text.lines().next().map_or(0, str::len) as u32);
            let message = "expected a whole number of seconds, or 0 for no limit";
            let diagnostic = Diagnostic::error(Code::Collection.as_str(), message, span);
            problems.push(Problem {
                path: format!("{folder}/{EXPECTED_TIMEOUT}"),
                diagnostic,
            });
        }
    }

    let function = input
        .tests
        .main
        .unwrap_or_else(|| DefId::new(ModuleId::new(input.path), "main"));
    let inputs = Fingerprint::of(&(
        function,
        must_be_rejected,
        &golden.stdout,
        &golden.diagnostics,
        &marks,
    ));
    let plan = Plan {
        function,
        fixtures: Vec::new(),
        arguments: Vec::new(),
    };
    Collection {
        context: Context::Golden,
        tests: vec![Test {
            name: "main".into(),
            span: Span::default(),
            plan,
            marks,
        }],
        cases: vec![Case {
            test: 0,
            id: None,
            toolchain_id: None,
            values: Vec::new(),
            marks: None,
            inputs,
        }],
        problems,
        golden: Some(Box::new(golden)),
        ..Collection::default()
    }
}

fn requirements(companions: &[GoldenFile<'_>]) -> Vec<Guard> {
    let mut features: Vec<&str> = companions
        .iter()
        .filter_map(|file| file.name.strip_prefix(REQUIRES))
        .collect();
    features.sort_unstable();
    let guard = |name: &str| Guard {
        condition: Condition::Feature(name.into()).negated(),
        reason: format!("requires --feature {name}").into(),
    };
    features.into_iter().map(guard).collect()
}

/// An expectation or a program's output as they are compared: without a byte-order mark, and with LF for CRLF.
pub fn golden_text(text: &str) -> String {
    text.strip_prefix('\u{feff}')
        .unwrap_or(text)
        .replace("\r\n", "\n")
}
