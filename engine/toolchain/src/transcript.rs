//! Reading what one `incan test --format json` printed.

use std::time::Duration;

use serde::Deserialize;

use crate::process::Output;
use crate::{harness, message};

const SCHEMA: &str = "incan.test.v1";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Passed,
    Failed,
    Skipped,
    XFailed,
    XPassed,
}

/// The toolchain's word on one case.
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
    pub(crate) fn duration(&self) -> Duration {
        Duration::from_millis(self.duration_ms)
    }
}

#[derive(Deserialize)]
struct Summary {
    total: usize,
}

/// What a line of JSON from the toolchain holds.
enum Line {
    Record(Record),
    Summary(Summary),
    /// A workspace's `event` record, and the error that it carries, if any.
    Event(String),
}

impl Line {
    /// The text at the start of a line, and the toolchain's JSON after it: a test may end its output in mid-line.
    fn split(line: &str) -> (&str, Option<Self>) {
        let mut starts = line.match_indices("{\"").map(|(start, _)| start);
        let parse = |start| Some((&line[..start], Some(Self::parse(&line[start..])?)));
        let found = line.contains(SCHEMA).then(|| starts.find_map(parse));
        found.flatten().unwrap_or((line, None))
    }

    fn parse(json: &str) -> Option<Self> {
        let mut value: serde_json::Value = serde_json::from_str(json).ok()?;
        if value.get("schema_version")?.as_str()? != SCHEMA {
            None
        } else if value.get("event").is_some() {
            let error = value.get("error").and_then(|error| error.as_str());
            Some(Self::Event(error.unwrap_or_default().to_owned()))
        } else if let Some(summary) = value.get_mut("summary") {
            serde_json::from_value(summary.take())
                .ok()
                .map(Self::Summary)
        } else {
            serde_json::from_value(value).ok().map(Self::Record)
        }
    }
}

/// All that one call printed.
#[derive(Debug, Default)]
pub(crate) struct Transcript {
    /// Empty unless the call came to an orderly end that agrees with its records.
    pub records: Vec<Record>,
    /// The lines of stdout that are no records: what the tests printed, under `--nocapture`.
    pub printed: String,
    /// All that it said outside its records, for a test that got none.
    pub said: String,
}

/// A transcript while it is being read.
#[derive(Default)]
struct Reader {
    transcript: Transcript,
    /// Where each record stands in `printed`, and then the summary.
    offsets: Vec<usize>,
    /// That of the summary, if no record has come since.
    total: Option<usize>,
    errors: String,
}

impl Transcript {
    /// From a toolchain that prints its records after every test has ended.
    pub(crate) fn read(output: &Output) -> Self {
        let mut reader = Reader::of(output);
        // Any before the last were printed by a test.
        let records = &mut reader.transcript.records;
        records.drain(
            ..records
                .len()
                .saturating_sub(reader.total.unwrap_or(usize::MAX)),
        );
        reader.finish(output)
    }

    /// From a toolchain that prints each record as its test ends, and a failure's text after it. That text becomes
    /// the record's message.
    pub(crate) fn read_interleaved(output: &Output) -> Self {
        let mut reader = Reader::of(output);
        let Transcript {
            records, printed, ..
        } = &mut reader.transcript;
        for (record, between) in records.iter_mut().zip(reader.offsets.windows(2)) {
            if record.status == Status::Failed && record.message.is_empty() {
                record.message = message::clean(first_log(&printed[between[0]..between[1]]));
            }
        }
        if reader.total.is_some_and(|total| total != records.len()) {
            keep_worst(records);
        }
        reader.finish(output)
    }
}

/// Under `--nocapture`, the output of a test that passed may follow a failure's.
fn first_log(text: &str) -> &str {
    let mut end = 0;
    for line in text.split_inclusive('\n') {
        if harness::is_header(line.trim_end()) && !text[..end].trim().is_empty() {
            break;
        }
        end += line.len();
    }
    &text[..end]
}

/// A test may print a record, which cannot be told from the toolchain's. So it can fail a test, but never pass one.
fn keep_worst(records: &mut Vec<Record>) {
    let mut kept: Vec<Record> = Vec::new();
    for record in records.drain(..) {
        let is_twin = |other: &&mut Record| other.file == record.file && other.name == record.name;
        match kept.iter_mut().find(is_twin) {
            None => kept.push(record),
            Some(twin) if record.status == Status::Failed || twin.status == Status::Passed => {
                *twin = record
            }
            Some(_) => {}
        }
    }
    *records = kept;
}

impl Reader {
    fn of(output: &Output) -> Self {
        let mut reader = Self::default();
        let mut summary_offset = 0;
        for line in output.stdout.lines() {
            let (text, json) = Line::split(line);
            let printed = &mut reader.transcript.printed;
            printed.push_str(text);
            match json {
                Some(Line::Record(mut record)) => {
                    record.message = message::clean(&record.message);
                    reader.offsets.push(printed.len());
                    reader.transcript.records.push(record);
                    reader.total = None;
                }
                Some(Line::Summary(summary)) => {
                    summary_offset = printed.len();
                    reader.total = Some(summary.total);
                }
                Some(Line::Event(error)) => reader.errors.push_str(&error),
                None => printed.push('\n'),
            }
        }
        reader.offsets.extend(reader.total.map(|_| summary_offset));
        reader
    }

    /// Throws the records away unless the call's end agrees with them.
    fn finish(mut self, output: &Output) -> Transcript {
        let Transcript {
            records,
            printed,
            said,
        } = &mut self.transcript;
        let any_failed = records
            .iter()
            .any(|record| matches!(record.status, Status::Failed | Status::XPassed));
        let complaint = if records.is_empty() {
            ""
        } else if self.total.is_none() {
            "it printed records but no summary, so none of them counts"
        } else if output.code() != Some(i32::from(any_failed)) {
            "that does not agree with its records, so none of them counts"
        } else {
            ""
        };
        if !complaint.is_empty() {
            let mut messages: Vec<String> =
                records.drain(..).map(|record| record.message).collect();
            messages.dedup();
            self.errors
                .extend(messages.iter().map(|message| format!("\n{message}")));
        }
        // Beside records that count, it is the log of other tests.
        let printed = if records.is_empty() { printed } else { "" };
        *said = message::paragraphs([
            output.ending().as_str(),
            complaint,
            &self.errors,
            &output.stderr,
            printed,
        ]);
        self.transcript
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
