//! Which records of a batch can be believed. Up to 0.6.0-dev.7, the toolchain runs many tests in one process.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use crate::harness::{End, Log, Started};
use crate::matching;
use crate::message::{self, Failure};
use crate::outcome::{Finding, Findings};
use crate::transcript::{Record, Status, Transcript};
use crate::{TestFile, Verdict};

/// What the name of each test's Rust function holds, before its number in the batch.
const HARNESS_PREFIX: &str = "incan_harness_";

/// The logs of a call's batches: those that `--nocapture` printed, or else any that a record quotes.
pub(crate) fn logs(transcript: &Transcript) -> Vec<Log> {
    let quoted = transcript.records.iter().map(|record| &record.message);
    std::iter::once(&transcript.printed)
        .chain(quoted)
        .map(|text| crate::harness::read_logs(text, |name| name.contains(HARNESS_PREFIX)))
        .find(|logs| !logs.is_empty())
        .unwrap_or_default()
}

/// The records and logs of one call, matched with the tests of one of its files.
pub(crate) struct Batch<'a> {
    file: &'a TestFile,
    records: BTreeMap<usize, &'a Record>,
    /// Records that match no test: such a test might have done anything to the batch.
    has_strangers: bool,
    /// The log's part for each test that can be told apart in it.
    started: BTreeMap<usize, &'a Started>,
    /// A process ended before its last test, or a failure in the logs belongs to no test that we can name.
    is_log_troubled: bool,
    /// The call's records that failed, and all of them, in any file.
    failed_count: usize,
    record_count: usize,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(
        file: &'a TestFile,
        root: &Path,
        transcript: &'a Transcript,
        logs: &'a [Log],
    ) -> Self {
        let own_records = matching::records_of(file, root, &transcript.records);
        let records = matching::by_test(file, &own_records);
        let all_started = || logs.iter().flat_map(|log| &log.tests);
        let failed = transcript
            .records
            .iter()
            .filter(|record| record.status == Status::Failed);
        let failed_count = failed.count();
        let failed_in_logs = all_started()
            .filter(|test| test.end == End::Failed && HarnessName::parse(&test.name).is_some())
            .count();
        Self {
            file,
            has_strangers: own_records.len() > records.len(),
            started: match_logs(&file.path, &records, logs),
            records,
            is_log_troubled: failed_in_logs > failed_count
                || all_started().any(|test| test.end == End::CutShort),
            failed_count,
            record_count: transcript.records.len(),
        }
    }

    pub(crate) fn findings(&self) -> Findings {
        let ended = |(_, failure): &(usize, Failure)| {
            matches!(failure, Failure::Crashed | Failure::TimedOut { .. })
        };
        let by_record = self.failures().filter(ended).map(|(test, _)| test);
        let cut_short = self
            .started
            .iter()
            .filter(|(_, started)| started.end == End::CutShort);
        Findings {
            tests: self
                .records
                .iter()
                .map(|(&test, record)| (test, self.finding(test, record)))
                .collect(),
            culprits: by_record.chain(cut_short.map(|(&test, _)| test)).collect(),
            is_unbuilt: self
                .failures()
                .any(|(_, failure)| failure == Failure::NotBuilt),
        }
    }

    fn failures(&self) -> impl Iterator<Item = (usize, Failure)> {
        let failed = self
            .records
            .iter()
            .filter(|(_, record)| record.status == Status::Failed);
        failed.map(|(&test, record)| (test, message::classify(&record.message)))
    }

    fn finding(&self, test: usize, record: &Record) -> Finding {
        let started = self.started.get(&test).copied();
        let failure = (record.status == Status::Failed).then(|| message::classify(&record.message));
        let verdict = match (record.status, failure) {
            (_, Some(failure)) => self.failure_verdict(record, failure, started),
            (Status::Skipped, _) => Verdict::Skipped {
                reason: record.reason.clone(),
            },
            (Status::XFailed, _) => self.expected_failure_verdict(started),
            _ => self.pass_verdict(test, record, started),
        };
        let is_unconfirmed_pass = failure.is_none() && matches!(verdict, Verdict::Missing { .. });
        let is_ended_here = matches!(verdict, Verdict::Crashed { .. } | Verdict::TimedOut { .. });
        let mut finding = Finding::new(verdict, record.duration());
        finding.attempts.last.storable &= !self.has_strangers;
        // The output of a test in which the process ended is its message.
        if let Some(started) = started.filter(|_| !is_ended_here) {
            finding.attempts.output = started.output.clone();
        }
        // The tests before one that timed out spent some of its time, or all.
        finding.is_provisional = is_unconfirmed_pass
            || matches!(
                failure,
                Some(
                    Failure::TimedOut {
                        started_first: false
                    } | Failure::NeverRan
                )
            );
        finding
    }

    /// The toolchain passes every test that it finds no verdict for, if the process exits with 0. It also takes a
    /// line `ok` that a test prints for that test's verdict.
    fn pass_verdict(&self, test: usize, record: &Record, started: Option<&Started>) -> Verdict {
        if let Some(started) = started {
            return match started.end {
                End::Failed => own_failure(started),
                End::Passed | End::CutShort => Verdict::Passed,
            };
        }
        let name = &record.name;
        let message = match self.exit_before(test) {
            Some(other) => format!(
                "it cannot select `{name}` without `{other}`, which can exit the process and so pass tests that never \
                 ran; rename one, so that neither name starts with the other"
            ),
            None if self.is_log_troubled => {
                format!(
                    "it passed `{name}`, but its log does not show that the test ran to its end"
                )
            }
            None => return Verdict::Passed,
        };
        Verdict::Missing { message }
    }

    /// A test that may have ended the process before `test` began. Only the first of a batch is safe from that.
    fn exit_before(&self, test: usize) -> Option<&str> {
        let mut ran = self
            .records
            .iter()
            .filter(|(_, record)| record.status != Status::Skipped)
            .map(|(&test, _)| test);
        let first = ran.next().filter(|&first| first != test)?;
        let exiting = std::iter::once(first)
            .chain(ran)
            .find(|&other| other != test && self.file.tests[other].can_exit);
        exiting.map(|other| self.file.tests[other].name.as_str())
    }

    /// "xfailed" hides the cause, which is why we ask for `--run-xfail`. The neighbours may still tell.
    fn expected_failure_verdict(&self, started: Option<&Started>) -> Verdict {
        match self
            .failures()
            .find(|&(_, failure)| failure == Failure::NotBuilt)
        {
            Some((other, _)) => Verdict::Missing {
                message: self.records[&other].message.clone(),
            },
            None => Verdict::Failed {
                message: started
                    .and_then(|started| started.panic.clone())
                    .unwrap_or_default(),
                shared: false,
            },
        }
    }

    fn failure_verdict(
        &self,
        record: &Record,
        failure: Failure,
        started: Option<&Started>,
    ) -> Verdict {
        let message = record.message.clone();
        let last_words = || {
            started.map_or(message.clone(), |started| {
                message::paragraphs([
                    started.output.as_str(),
                    started.panic.as_deref().unwrap_or_default(),
                ])
            })
        };
        match (failure, started) {
            (_, Some(started)) if started.end == End::Failed && started.panic.is_some() => {
                own_failure(started)
            }
            (Failure::Raised, _) => Verdict::Failed {
                message,
                shared: self.failed_count > 1,
            },
            (Failure::Printed, _) => Verdict::Failed {
                message,
                shared: self.record_count > 1,
            },
            (Failure::Crashed, _) => Verdict::Crashed {
                message: last_words(),
            },
            (Failure::TimedOut { .. }, _) => Verdict::TimedOut {
                message: last_words(),
            },
            (Failure::NeverRan | Failure::NotBuilt, _) => Verdict::Missing { message },
        }
    }
}

fn own_failure(started: &Started) -> Verdict {
    Verdict::Failed {
        message: message::clean(started.panic.as_deref().unwrap_or_default()),
        shared: false,
    }
}

/// The parts of `tests::test_cart::__incan_file_tests::incan_harness_3_test_total`.
struct HarnessName<'n> {
    /// The last module before the harness's own. Only a batch of several files has one.
    module: Option<&'n str>,
    number: usize,
    slug: &'n str,
}

impl<'n> HarnessName<'n> {
    fn parse(name: &'n str) -> Option<Self> {
        let mut segments = name.rsplit("::");
        let (number, slug) = segments
            .next()?
            .strip_prefix(HARNESS_PREFIX)?
            .split_once('_')?;
        Some(Self {
            module: segments.nth(1),
            number: number.parse().ok()?,
            slug,
        })
    }
}

/// A name as the toolchain spells it in Rust: its letters and digits, with one `_` for all between them.
fn slug(name: &str) -> String {
    let words = name.split(|character: char| !character.is_ascii_alphanumeric());
    words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// Finds the file's tests in the logs. Those of one slug go by their order, and only if their numbers agree.
fn match_logs<'a>(
    file: &Path,
    records: &BTreeMap<usize, &Record>,
    logs: &'a [Log],
) -> BTreeMap<usize, &'a Started> {
    let stem = slug(&file.file_stem().unwrap_or_default().to_string_lossy());
    let mut in_module: HashMap<&str, Vec<&Started>> = HashMap::new();
    let mut at_top: HashMap<&str, Vec<&Started>> = HashMap::new();
    for log in logs {
        let named = |started: &'a Started| Some((HarnessName::parse(&started.name)?, started));
        let mut tests: Vec<_> = log.tests.iter().filter_map(named).collect();
        // The harness runs them by the alphabet, so 10 comes before 2.
        tests.sort_by_key(|(name, _)| name.number);
        for (name, started) in tests {
            match name.module {
                None => at_top.entry(name.slug).or_default().push(started),
                Some(module) if slug(module) == stem => {
                    in_module.entry(name.slug).or_default().push(started)
                }
                Some(_) => {}
            }
        }
    }
    let mut by_slug: HashMap<String, Vec<usize>> = HashMap::new();
    for (&test, record) in records
        .iter()
        .filter(|(_, record)| record.status != Status::Skipped)
    {
        by_slug.entry(slug(&record.name)).or_default().push(test);
    }
    let mut matched = BTreeMap::new();
    for (slug, tests) in by_slug {
        let started = in_module.get(slug.as_str()).or(at_top.get(slug.as_str()));
        if let Some(started) = started.filter(|started| started.len() == tests.len()) {
            matched.extend(std::iter::zip(tests, started.iter().copied()));
        }
    }
    matched
}
