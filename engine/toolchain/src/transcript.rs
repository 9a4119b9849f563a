//! Reading what one `incan test --format json` printed.

use std::time::Duration;

use serde::Deserialize;

use crate::message;
use crate::process::Output;

const SCHEMA: &str = "incan.test.v1";
/// The keys of a record are sorted, so this is how one begins.
const RECORD_START: &str = "{\"duration_ms\"";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Passed,
    Failed,
    Skipped,
    XFailed,
    XPassed,
}

#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Record {
    /// Relative, `./`-prefixed or absolute.
    pub file: String,
    /// With the case's id in brackets.
    pub name: String,
    pub status: Status,
    #[serde(default)]
    pub message: String,
    #[serde(default)]
    pub reason: String,
    #[serde(default)]
    duration_ms: u64,
}

impl Record {
    pub fn duration(&self) -> Duration {
        Duration::from_millis(self.duration_ms)
    }
}

#[derive(Deserialize)]
struct Summary {
    total: usize,
}

enum Line {
    Record(Record),
    Summary(Summary),
    /// A workspace's `event` record, and the error that it carries, if any.
    Event(String),
    Text,
}

impl Line {
    fn parse(line: &str) -> Self {
        let Ok(mut value) = serde_json::from_str::<serde_json::Value>(line) else {
            return Self::Text;
        };
        if value
            .get("schema_version")
            .and_then(|version| version.as_str())
            != Some(SCHEMA)
        {
            Self::Text
        } else if value.get("event").is_some() {
            Self::Event(
                value
                    .get("error")
                    .and_then(|error| error.as_str())
                    .unwrap_or_default()
                    .to_owned(),
            )
        } else if let Some(summary) = value.get_mut("summary") {
            serde_json::from_value(summary.take()).map_or(Self::Text, Self::Summary)
        } else {
            serde_json::from_value(value).map_or(Self::Text, Self::Record)
        }
    }
}

#[derive(Debug)]
pub(crate) struct Transcript {
    /// Empty unless the call came to an orderly end that agrees with its records.
    pub records: Vec<Record>,
    /// The lines of stdout that are no records: what the tests printed, under `--nocapture`.
    pub printed: String,
    /// All that it said outside its records, for a test that got none.
    pub said: String,
}

impl Transcript {
    pub fn read(output: &Output) -> Self {
        let mut records = Vec::new();
        let mut total = None;
        let (mut printed, mut errors) = (String::new(), String::new());
        for line in output.stdout.lines() {
            // A test that exits in mid-line leaves its text in front of the first record.
            let (text, json) = line.split_at(
                line.rfind(RECORD_START)
                    .filter(|_| !line.starts_with('{'))
                    .unwrap_or(0),
            );
            match Line::parse(json) {
                Line::Record(mut record) => {
                    record.message = message::clean(&record.message);
                    records.push(record);
                    printed.push_str(text);
                    total = None;
                }
                Line::Summary(summary) => total = Some(summary.total),
                Line::Event(error) => errors.push_str(&error),
                Line::Text => printed.extend([line, "\n"]),
            }
        }
        // The toolchain prints its records after every test has ended. Any before those were printed by a test.
        records.drain(..records.len().saturating_sub(total.unwrap_or(usize::MAX)));

        let any_failed = records
            .iter()
            .any(|record| matches!(record.status, Status::Failed | Status::XPassed));
        let complaint = if records.is_empty() {
            ""
        } else if total.is_none() {
            "it printed records but no summary, so none of them counts"
        } else if output.code() != Some(i32::from(any_failed)) {
            "that does not agree with its records, so none of them counts"
        } else {
            ""
        };
        if !complaint.is_empty() {
            errors.extend(
                records
                    .drain(..)
                    .map(|record| format!("\n{}", record.message)),
            );
        }
        let said = message::paragraphs([
            output.ending().as_str(),
            complaint,
            &errors,
            &output.stderr,
            &printed,
        ]);
        Self {
            records,
            printed,
            said,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::process::ExitStatusExt;
    use std::process::ExitStatus;

    use super::*;

    fn record(name: &str, status: &str) -> String {
        format!(
            r#"{{"duration_ms":1,"file":"t.incn","name":"{name}","schema_version":"{SCHEMA}","status":"{status}"}}"#
        )
    }

    fn summary(total: usize) -> String {
        format!(r#"{{"schema_version":"{SCHEMA}","summary":{{"duration_ms":1,"total":{total}}}}}"#)
    }

    fn read(lines: &[&str], code: i32) -> Transcript {
        let status = Ok(ExitStatus::from_raw(code << 8));
        Transcript::read(&Output {
            status,
            stdout: lines.join("\n"),
            stderr: String::new(),
        })
    }

    #[test]
    fn records_that_a_test_prints_are_not_verdicts() {
        let (forged, real) = (
            record("a", "passed"),
            format!("test a ... {}", record("a", "failed")),
        );
        let transcript = read(&[&forged, &summary(1), &real, &summary(1)], 1);
        assert_eq!(
            transcript
                .records
                .iter()
                .map(|record| record.status)
                .collect::<Vec<_>>(),
            [Status::Failed]
        );
        assert_eq!(transcript.printed, "test a ... ");
    }

    #[test]
    fn a_pass_needs_a_summary_and_an_exit_code_that_agrees() {
        let pass = record("a", "passed");
        assert_eq!(read(&[&pass, &summary(1)], 0).records.len(), 1);
        assert!(read(&[&pass], 0).records.is_empty());
        assert!(read(&[&pass, &summary(1)], 101).records.is_empty());
        assert!(
            read(&[&pass.replace(SCHEMA, "incan.test.v2"), &summary(1)], 0)
                .records
                .is_empty()
        );
    }
}
