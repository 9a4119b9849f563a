//! A problem at a place in one file.

use serde::{Deserialize, Serialize};

use crate::{Name, Span};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Diagnostic {
    pub severity: Severity,
    /// A stable name for this kind of problem.
    pub code: Name,
    pub message: String,
    pub span: Span,
    /// Further lines, such as what to write instead.
    pub notes: Vec<String>,
}

impl Diagnostic {
    pub fn error(code: impl Into<Name>, message: impl Into<String>, span: Span) -> Self {
        Self {
            severity: Severity::Error,
            code: code.into(),
            message: message.into(),
            span,
            notes: Vec::new(),
        }
    }

    pub fn warning(code: impl Into<Name>, message: impl Into<String>, span: Span) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(code, message, span)
        }
    }

    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Whether it is an error of this layer, for which a tree lacks parts.
    pub fn is_syntactic(&self) -> bool {
        self.is_error() && [code::ENCODING, code::LIMIT, code::SYNTAX].contains(&self.code.as_str())
    }
}

/// The codes that this layer reports.
pub(crate) mod code {
    pub(crate) const ENCODING: &str = "encoding";
    pub(crate) const LIMIT: &str = "limit";
    pub(crate) const SYNTAX: &str = "syntax";
}
