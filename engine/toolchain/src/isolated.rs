//! What the records of a call mean from 0.6.0-dev.8, when the toolchain gives each test a process of its own.
//!
//! The tests of a file that uses a module or session fixture still share one.

use std::path::Path;

use crate::harness::{self, End};
use crate::outcome::{Finding, Findings};
use crate::transcript::{Record, Status, Transcript};
use crate::{TestFile, Verdict, matching, message};

/// How the `reason` of a test that ran out of time begins.
const TIMED_OUT: &str = "timed out after ";
/// What is said of each test of a shared process that had not finished when the process ended.
const UNFINISHED: &str = " ended before ";

pub(crate) fn findings(file: &TestFile, root: &Path, transcript: &Transcript) -> Findings {
    let mut own_records = matching::records_of(file, root, &transcript.records);
    if own_records.is_empty() {
        // The first builds name a file from its own folder.
        let is_bare = |record: &&Record| file.path.file_name() == Some(record.file.as_ref());
        own_records.extend(transcript.records.iter().filter(is_bare));
    }
    let records = matching::by_test(file, &own_records);
    let mut findings = Findings::default();
    let mut unfinished = Vec::new();
    let mut timed_out = Vec::new();
    for (&test, record) in &records {
        let mut finding = finding(record, transcript);
        finding.attempts.last.storable &= records.len() == transcript.records.len();
        match finding.attempts.last.verdict {
            Verdict::TimedOut { .. } => timed_out.push(test),
            Verdict::Crashed { .. } if is_unfinished(&record.message) => unfinished.push(test),
            _ => {}
        }
        findings.tests.insert(test, finding);
    }
    // A shared process ended in the first test that it did not finish, and the others never began.
    findings.culprits.extend(unfinished.first());
    let mut doubtful = unfinished.split_off(unfinished.len().min(1));
    // When one runs out of time, all its tests get the same record, so each must be tried alone.
    let is_shared = timed_out.len() > 1
        && timed_out
            .iter()
            .all(|test| records[test].duration() == records[&timed_out[0]].duration());
    if is_shared {
        findings.culprits.extend(&timed_out);
        doubtful.extend(timed_out);
    }
    for test in doubtful {
        findings
            .tests
            .entry(test)
            .and_modify(|finding| finding.is_provisional = true);
    }
    findings
}

fn is_unfinished(text: &str) -> bool {
    text.lines().count() == 1 && text.contains(UNFINISHED) && text.ends_with(" finished")
}

fn finding(record: &Record, transcript: &Transcript) -> Finding {
    let verdict = match record.status {
        Status::Passed | Status::XPassed => Verdict::Passed,
        Status::Skipped => Verdict::Skipped {
            reason: record.reason.clone(),
        },
        Status::Failed | Status::XFailed => return failure(record, transcript),
    };
    Finding::new(verdict, record.duration())
}

fn failure(record: &Record, transcript: &Transcript) -> Finding {
    let text = &record.message;
    let logs = harness::read_logs(text, |_| true);
    let log = logs.first();
    let started = log.and_then(|log| log.tests.first());
    let mut output = started.map_or(text, |started| &started.output).clone();
    let verdict = match (log, started) {
        _ if record.reason.starts_with(TIMED_OUT) => Verdict::TimedOut {
            message: record.reason.clone(),
        },
        (Some(log), Some(started)) if started.end == End::Failed => Verdict::Failed {
            // The harness prints an `Err` that a test returns, without a panic.
            message: message::clean(started.panic.as_ref().unwrap_or(&log.complaints)),
            shared: false,
        },
        _ if text.is_empty() => {
            let failed = |record: &&Record| record.status == Status::Failed;
            Verdict::Failed {
                message: message::paragraphs([record.reason.as_str(), &transcript.printed]),
                shared: transcript.records.iter().filter(failed).count() > 1,
            }
        }
        _ => {
            let panic = started.and_then(|started| started.panic.as_deref());
            let complaints = log.map_or("", |log| &log.complaints);
            let message = message::paragraphs([
                &std::mem::take(&mut output),
                panic.unwrap_or_default(),
                complaints,
            ]);
            if is_unfinished(text) || text.contains("fatal runtime error") {
                Verdict::Crashed { message }
            } else {
                Verdict::Failed {
                    message,
                    shared: false,
                }
            }
        }
    };
    let mut finding = Finding::new(verdict, record.duration());
    finding.attempts.output = output;
    finding
}
