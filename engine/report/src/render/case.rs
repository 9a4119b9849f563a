//! All that there is to say about one case.

use std::borrow::Cow;

use super::{Cutter, Renderer, VALUE_CHARS};
use crate::text::{self, harmless, one_line};
use crate::{Code, Diagnostic, Location, Outcome, Record, style};

/// Of long output, the first and the last lines are kept.
const OUTPUT_HEAD: usize = 20;
const OUTPUT_TAIL: usize = 60;
const OUTPUT_LINE_CHARS: usize = 1000;

impl Record {
    /// Its errors. A case that fails the run always has one, and each has a location.
    pub fn causes(&self) -> Vec<Cow<'_, Diagnostic>> {
        let mut causes: Vec<_> = self.errors().map(Cow::Borrowed).collect();
        if causes.is_empty() && self.outcome.fails_the_run() {
            let reason = self.reason.as_deref().filter(|reason| !reason.is_empty());
            let cause = if self.outcome == Outcome::XPassed {
                let reason = reason
                    .map(|reason| format!(": {reason}"))
                    .unwrap_or_default();
                Diagnostic::error(
                    Code::UnexpectedPass,
                    format!("passed, but was expected to fail{reason}"),
                )
                .help("remove its xfail mark")
            } else {
                Diagnostic::error(Code::Panic, reason.unwrap_or("the test failed"))
            };
            causes.push(Cow::Owned(cause));
        }
        for cause in causes.iter_mut().filter(|cause| cause.location.is_none()) {
            cause.to_mut().location = Some(Location {
                file: self.file.clone(),
                line: self.line.max(1),
                column: 1,
            });
        }
        causes
    }
}

impl Renderer {
    /// `PASS`, `FAIL` and the like, five columns wide.
    pub fn verdict(&self, record: &Record) -> String {
        let (style, word) = match record.outcome {
            Outcome::Passed if record.is_flaky() => (style::CAUTION, "FLAKY"),
            Outcome::Passed => (style::GOOD, "PASS "),
            Outcome::Failed => (style::BAD, "FAIL "),
            Outcome::Skipped => (style::CAUTION, "SKIP "),
            Outcome::XFailed => (style::CAUTION, "XFAIL"),
            Outcome::XPassed => (style::BAD, "XPASS"),
        };
        self.paint(style.bold(), word)
    }

    /// Its parameters, errors and captured output. Empty, or ends with a newline.
    pub fn case(&self, record: &Record) -> String {
        let mut out = String::new();
        if !record.parameters.is_empty() {
            out += &format!(
                "{} {}\n",
                self.paint(style::STRONG, "parameters:"),
                self.parameters(record)
            );
        }
        for cause in record.causes() {
            out += &self.diagnostic(&cause);
            out.push('\n');
        }
        out + &self.output(&record.output)
    }

    /// `a=1, b="x"`
    pub fn parameters(&self, record: &Record) -> String {
        let cutter = Cutter::new(self.verbose);
        let pairs = record.parameters.iter().map(|parameter| {
            format!(
                "{}={}",
                one_line(&parameter.name),
                one_line(&cutter.cut(&parameter.value, VALUE_CHARS))
            )
        });
        pairs.collect::<Vec<_>>().join(", ")
    }

    /// Captured output, behind a rule so that none of it can pass for ours. Empty, or ends with a newline.
    pub fn output(&self, output: &str) -> String {
        if output.is_empty() {
            return String::new();
        }
        let cutter = Cutter::new(self.verbose);
        let count = output.lines().count();
        let is_long = count > OUTPUT_HEAD + OUTPUT_TAIL + 1 && cutter.must_cut();
        let hidden = if is_long {
            OUTPUT_HEAD..count - OUTPUT_TAIL
        } else {
            0..0
        };
        let rule = self.paint(style::FAINT, "  │");
        let mut out = self.paint(style::STRONG, "output:") + "\n";
        for (index, line) in output.lines().enumerate() {
            if !hidden.contains(&index) {
                let line = harmless(&cutter.cut(line, OUTPUT_LINE_CHARS)).into_owned();
                out += &format!("{rule}{}{line}\n", if line.is_empty() { "" } else { " " });
            } else if index == hidden.start {
                out += &self.paint(
                    style::FAINT,
                    format!("  … {}", text::plural(hidden.len(), "more line")),
                );
                out.push('\n');
            }
        }
        if cutter.has_cut() {
            out += &format!("  {}\n", self.cut_notice());
        }
        out
    }
}
