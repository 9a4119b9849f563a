//! Which records of a batch can be believed.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::time::Duration;

use crate::message::{self, Failure};
use crate::transcript::{Record, Status, Transcript};
use crate::{CaseResult, Test, TestFile, Verdict};

/// What one call says of one test.
pub(crate) enum Finding {
    Final(CaseResult),
    /// Another test cut the batch short. The result stands if no other call is possible.
    Again(CaseResult),
}

/// The records of one call, matched with the file's tests.
pub(crate) struct Batch<'a> {
    file: &'a TestFile,
    transcript: &'a Transcript,
    records: BTreeMap<usize, &'a Record>,
}

impl<'a> Batch<'a> {
    pub fn new(file: &'a TestFile, root: &Path, transcript: &'a Transcript) -> Self {
        let resolve = |path: &Path| {
            root.join(path)
                .canonicalize()
                .unwrap_or_else(|_| root.join(path))
        };
        let ours = resolve(&file.path);
        let mut printed: HashMap<&str, Vec<&Record>> = HashMap::new();
        for record in transcript
            .records
            .iter()
            .filter(|record| resolve(record.file.as_ref()) == ours)
        {
            printed
                .entry(function(&record.name))
                .or_default()
                .push(record);
        }
        let mut expected: HashMap<&str, Vec<usize>> = HashMap::new();
        for (index, test) in file.tests.iter().enumerate() {
            expected
                .entry(function(&test.name))
                .or_default()
                .push(index);
        }
        let mut records = BTreeMap::new();
        for (name, tests) in expected {
            records.extend(match_cases(
                &file.tests,
                &tests,
                printed.remove(name).unwrap_or_default(),
            ));
        }
        Self {
            file,
            transcript,
            records,
        }
    }

    fn failures(&self) -> impl Iterator<Item = (usize, Failure)> {
        let failed = self
            .records
            .iter()
            .filter(|(_, record)| record.status == Status::Failed);
        failed.map(|(&test, record)| (test, message::classify(&record.message)))
    }

    /// The tests in which the batch's process ended.
    pub fn culprits(&self) -> impl Iterator<Item = usize> {
        let ended = |failure| matches!(failure, Failure::Crashed | Failure::TimedOut { .. });
        self.failures()
            .filter(move |&(_, failure)| ended(failure))
            .map(|(test, _)| test)
    }

    pub fn built(&self) -> bool {
        self.failures()
            .all(|(_, failure)| failure != Failure::NotBuilt)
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

    pub fn finding(&self, test: usize) -> Finding {
        let record = self.records.get(&test);
        let verdict = match record {
            Some(record) => self.verdict(test, record),
            None => Verdict::Missing {
                message: self.transcript.said.clone(),
            },
        };
        // Tests that we did not expect in the batch might have done anything to it.
        let storable =
            verdict == Verdict::Passed && self.records.len() == self.transcript.records.len();
        let result = CaseResult {
            verdict,
            duration: record.map_or(Duration::ZERO, |record| record.duration()),
            storable,
        };
        match record
            .filter(|record| record.status == Status::Failed)
            .map(|record| message::classify(&record.message))
        {
            // The tests before it spent some of its time, or all.
            Some(
                Failure::TimedOut {
                    started_first: false,
                }
                | Failure::NeverRan,
            ) => Finding::Again(result),
            _ => Finding::Final(result),
        }
    }

    fn verdict(&self, test: usize, record: &Record) -> Verdict {
        let message = record.message.clone();
        match record.status {
            Status::Skipped => Verdict::Skipped { reason: record.reason.clone() },
            Status::Passed | Status::XPassed => self.exit_before(test).map_or(Verdict::Passed, |other| {
                let message = format!(
                    "it cannot select `{}` without `{other}`, which can exit the process and so pass tests that never \
                     ran; rename one, so that neither name starts with the other",
                    record.name
                );
                Verdict::Missing { message }
            }),
            // It hides the cause, which is why we ask for `--run-xfail`. The neighbours may still tell.
            Status::XFailed => match self.failures().find(|&(_, failure)| failure == Failure::NotBuilt) {
                Some((other, _)) => Verdict::Missing { message: self.records[&other].message.clone() },
                None => Verdict::Failed { message, shared: false },
            },
            Status::Failed => match message::classify(&message) {
                Failure::Raised => Verdict::Failed { message, shared: self.failures().any(|(other, _)| other != test) },
                Failure::Printed => Verdict::Failed { message, shared: self.records.len() > 1 },
                Failure::Crashed => Verdict::Crashed { message },
                Failure::TimedOut { .. } => Verdict::TimedOut { message },
                Failure::NeverRan | Failure::NotBuilt => Verdict::Missing { message },
            },
        }
    }
}

fn function(name: &str) -> &str {
    name.split_once('[').map_or(name, |(function, _)| function)
}

/// Pairs the cases of one function with its records: by name, or by order where only the spelling differs.
fn match_cases<'a>(
    tests: &[Test],
    cases: &[usize],
    records: Vec<&'a Record>,
) -> Vec<(usize, &'a Record)> {
    let mut by_name: HashMap<&str, Vec<&Record>> = HashMap::new();
    for record in records.iter().rev() {
        by_name.entry(&record.name).or_default().push(record);
    }
    let named = |&case: &usize| Some((case, by_name.get_mut(tests[case].name.as_str())?.pop()?));
    let matched: Vec<_> = cases.iter().filter_map(named).collect();
    let in_order: Vec<_> = cases.iter().copied().zip(records.iter().copied()).collect();
    let order_agrees = |&(case, record): &(usize, &Record)| {
        cases
            .binary_search(&case)
            .is_ok_and(|place| std::ptr::eq(records[place], record))
    };
    if records.len() == cases.len() && matched.iter().all(order_agrees) {
        in_order
    } else {
        matched
    }
}
