//! A finished command, and what can be asserted of it.

use std::fmt;
use std::process::Command;

use serde_json::Value;

use super::Background;

/// A failed assertion prints the command and all that it printed.
pub(crate) struct Run {
    pub command: String,
    /// 128 plus the signal's number, if a signal ended it.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    #[track_caller]
    pub(crate) fn of(command: Command) -> Self {
        Background::start(command).finish()
    }

    #[track_caller]
    pub(crate) fn exits(self, code: i32) -> Self {
        assert!(self.code == code, "expected exit code {code}\n{self}");
        self
    }

    #[track_caller]
    pub(crate) fn passes(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub(crate) fn fails(self) -> Self {
        self.exits(1)
    }

    #[track_caller]
    pub(crate) fn stdout_has(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text),
            "expected {text:?} on stdout\n{self}"
        );
        self
    }

    #[track_caller]
    pub(crate) fn stderr_has(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text),
            "expected {text:?} on stderr\n{self}"
        );
        self
    }

    /// On neither stream.
    #[track_caller]
    pub(crate) fn never_says(self, text: &str) -> Self {
        assert!(
            !self.stdout.contains(text) && !self.stderr.contains(text),
            "did not expect {text:?}\n{self}"
        );
        self
    }

    #[track_caller]
    pub(crate) fn stderr_is_empty(self) -> Self {
        assert!(self.stderr.is_empty(), "expected nothing on stderr\n{self}");
        self
    }

    /// Every line of stdout, which must all be JSON.
    #[track_caller]
    pub(crate) fn json_lines(&self) -> Vec<Value> {
        let parse = |line| {
            serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}\n{self}"))
        };
        self.stdout.lines().map(parse).collect()
    }

    /// The records of cases, in the order printed.
    #[track_caller]
    pub(crate) fn records(&self) -> Vec<Value> {
        self.json_lines()
            .into_iter()
            .filter(|line| line.get("id").is_some())
            .collect()
    }

    /// The one record whose id is `name` or ends with `::name`, such as `test_add[2]`.
    #[track_caller]
    pub(crate) fn record(&self, name: &str) -> Value {
        let suffix = format!("::{name}");
        let mut found = self.records();
        found.retain(|record| id(record) == name || id(record).ends_with(&suffix));
        assert!(
            found.len() == 1,
            "{} records are named {name}\n{self}",
            found.len()
        );
        found.remove(0)
    }

    #[track_caller]
    pub(crate) fn outcome(&self, name: &str) -> String {
        self.record(name)["outcome"].as_str().unwrap().to_owned()
    }

    /// `"test_add[2] passed"` for each case, sorted.
    #[track_caller]
    pub(crate) fn outcomes(&self) -> Vec<String> {
        let line =
            |record: &Value| format!("{} {}", name(record), record["outcome"].as_str().unwrap());
        sorted(self.records().iter().map(line))
    }

    /// Whole ids, in the order printed.
    #[track_caller]
    pub(crate) fn ids(&self) -> Vec<String> {
        self.records()
            .iter()
            .map(|record| id(record).to_owned())
            .collect()
    }

    /// The cases that were executed, as `test_add[2]`, sorted.
    #[track_caller]
    pub(crate) fn ran(&self) -> Vec<String> {
        self.names(|record| record["cached"] == false && record["outcome"] != "skipped")
    }

    /// The cases that came from the cache, as `test_add[2]`, sorted.
    #[track_caller]
    pub(crate) fn cached(&self) -> Vec<String> {
        self.names(|record| record["cached"] == true)
    }

    /// The cases that failed, as `test_add[2]`, sorted.
    #[track_caller]
    pub(crate) fn failed(&self) -> Vec<String> {
        self.names(|record| record["outcome"] == "failed")
    }

    /// The object under `summary` in the last line.
    #[track_caller]
    pub(crate) fn summary(&self) -> Value {
        let summary = self
            .json_lines()
            .pop()
            .and_then(|line| line.get("summary").cloned());
        summary.unwrap_or_else(|| panic!("no summary\n{self}"))
    }

    /// Asserts the same exit code and records, but for `cached`, `why`, timings and order.
    #[track_caller]
    pub(crate) fn agrees_with(&self, other: &Run) {
        let same = self.code == other.code && self.verdicts() == other.verdicts();
        assert!(same, "the runs disagree\n{other}\n{self}");
    }

    #[track_caller]
    fn verdicts(&self) -> Vec<String> {
        sorted(self.records().into_iter().map(|mut record| {
            record
                .as_object_mut()
                .unwrap()
                .retain(|key, _| !["cached", "why", "duration_ms"].contains(&key.as_str()));
            record.to_string()
        }))
    }

    #[track_caller]
    fn names(&self, keep: impl Fn(&Value) -> bool) -> Vec<String> {
        sorted(
            self.records()
                .iter()
                .filter(|record| keep(record))
                .map(|record| name(record).to_owned()),
        )
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            command,
            code,
            stdout,
            stderr,
        } = self;
        write!(
            f,
            "$ {command}\n{stdout}--- stderr\n{stderr}--- exit {code}"
        )
    }
}

fn id(record: &Value) -> &str {
    record["id"].as_str().unwrap()
}

/// A golden test is known by its whole id, since all of them are named `main`.
fn name(record: &Value) -> &str {
    let id = id(record);
    if id.ends_with("::golden::main") {
        id
    } else {
        id.splitn(3, "::").last().unwrap()
    }
}

fn sorted(items: impl Iterator<Item = String>) -> Vec<String> {
    let mut items: Vec<_> = items.collect();
    items.sort();
    items
}
