//! Collection errors and warnings.

use incan_report::Code;
use incan_syntax::{Diagnostic, Span};
use serde::{Deserialize, Serialize};

use crate::SourceFile;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    /// Relative to the project: the collected file, one of its conftests, or a golden test's companion.
    pub path: String,
    pub diagnostic: Diagnostic,
}

/// Reports the problems of one file.
pub(crate) struct Reporter<'a> {
    pub file: SourceFile<'a>,
    pub problems: &'a mut Vec<Problem>,
}

/// A problem that was just reported, to which notes can be added.
pub(crate) struct Reported<'a>(&'a mut Diagnostic);

impl Reporter<'_> {
    pub(crate) fn error(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
    ) -> Reported<'_> {
        self.report(Diagnostic::error(code.as_str(), message, span))
    }

    pub(crate) fn warning(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
    ) -> Reported<'_> {
        self.report(Diagnostic::warning(code.as_str(), message, span))
    }

    /// Something that RFC 019 forbids and the toolchain accepts: an error only in a file written to the RFC.
    pub(crate) fn nonconforming(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
    ) -> Reported<'_> {
        if self.file.tests.rfc_spelling {
            self.error(code, span, message)
        } else {
            self.warning(code, span, message)
        }
    }

    fn report(&mut self, diagnostic: Diagnostic) -> Reported<'_> {
        let at = self.problems.len();
        self.problems.push(Problem {
            path: self.file.path.to_owned(),
            diagnostic,
        });
        Reported(&mut self.problems[at].diagnostic)
    }
}

impl Reported<'_> {
    pub(crate) fn note(self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    pub(crate) fn suggest<'n>(
        self,
        written: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Self {
        self.0
            .notes
            .extend(incan_syntax::did_you_mean(written, known));
        self
    }
}

/// `1 value`, `2 values`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
