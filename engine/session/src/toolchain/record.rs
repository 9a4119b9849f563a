//! The toolchain's verdicts as our records.

use incan_report::{Code, Diagnostic, Engine, Outcome, Record};
use incan_suite::Expectation;
use incan_toolchain::{Attempts, Verdict};

const SHARED: &str = "the toolchain gives one message for the whole batch, so this may hold other tests' failures too";
/// A longer first line is no headline.
const HEADLINE_CHARS: usize = 200;

/// Fills in how the case ended. `place` locates a diagnostic at the test.
pub(super) fn describe(
    record: &mut Record,
    attempts: Attempts,
    expectation: Expectation<'_>,
    place: impl Fn(Diagnostic) -> Diagnostic,
) {
    let Attempts {
        last: result,
        output,
        retried,
    } = attempts;
    let expected = if let Expectation::Fail(reason) = expectation {
        Some(reason.to_owned())
    } else {
        None
    };
    (record.outcome, record.reason) = match (&result.verdict, expected) {
        (Verdict::Skipped { reason }, _) => (Outcome::Skipped, Some(reason.clone())),
        (Verdict::Passed, None) => (Outcome::Passed, None),
        (Verdict::Passed, reason) => (Outcome::XPassed, reason),
        (
            Verdict::Failed { .. } | Verdict::Crashed { .. } | Verdict::TimedOut { .. },
            reason @ Some(_),
        ) => (Outcome::XFailed, reason),
        _ => (Outcome::Failed, None),
    };
    record.engine = Engine::Toolchain;
    record.duration = result.duration;
    record.retries = retried.len() as u32;
    record.output = output;
    let failures = if result.verdict == Verdict::Passed {
        retried
    } else {
        vec![result.verdict]
    };
    let errors = failures.iter().filter_map(diagnostic);
    record.diagnostics.extend(errors.map(place));
}

fn diagnostic(verdict: &Verdict) -> Option<Diagnostic> {
    Some(match verdict {
        Verdict::Passed | Verdict::Skipped { .. } => return None,
        Verdict::Failed { message, shared } => {
            let code = if message.contains("AssertionError") {
                Code::Assertion
            } else {
                Code::Panic
            };
            let is_headline = !shared
                && !message.is_empty()
                && !message.contains('\n')
                && message.len() < HEADLINE_CHARS;
            let error = if is_headline {
                Diagnostic::error(code, message)
            } else {
                quoting(code, "it failed on the toolchain", message)
            };
            if *shared {
                error
                    .note(SHARED)
                    .help("run it alone, with `-k`, for its own message")
            } else {
                error
            }
        }
        Verdict::Crashed { message } => {
            quoting(Code::Crash, "it crashed on the toolchain", message)
        }
        Verdict::TimedOut { message } => {
            quoting(Code::Timeout, "it timed out on the toolchain", message)
        }
        Verdict::Missing { message } => {
            quoting(Code::Toolchain, "the toolchain gave no verdict", message)
        }
    })
}

fn quoting(code: Code, headline: &str, said: &str) -> Diagnostic {
    let mut error = Diagnostic::error(code, headline);
    error
        .notes
        .extend((!said.is_empty()).then(|| said.to_owned()));
    error
}

/// The record of a case that ran on both engines.
pub(super) fn reconcile(
    mut embedded: Record,
    toolchain: Record,
    place: impl Fn(Diagnostic) -> Diagnostic,
) -> Record {
    if toolchain
        .errors()
        .any(|error| error.code == Code::Toolchain.as_str())
    {
        return toolchain;
    }
    if embedded.outcome != toolchain.outcome {
        let (ours, theirs) = (embedded.outcome.as_str(), toolchain.outcome.as_str());
        let message = format!(
            "the engines disagree: `{}` {ours} on the embedded engine and {theirs} on the toolchain",
            embedded.case_name()
        );
        embedded
            .diagnostics
            .insert(0, place(Diagnostic::error(Code::EnginesDisagree, message)));
        embedded.diagnostics.extend(toolchain.diagnostics);
        (embedded.outcome, embedded.reason) = (Outcome::Failed, None);
    } else if !embedded.is_flaky() && toolchain.is_flaky() {
        return toolchain;
    }
    // The embedded engine says more of a failure.
    Record {
        engine: Engine::Toolchain,
        ..embedded
    }
}
