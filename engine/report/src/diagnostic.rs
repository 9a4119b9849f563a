//! Compile errors, collection errors, warnings and failures, in one shape.

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::place::Position;
use crate::{IndexedSource, Parameter};

/// An error or a warning, with all that is needed to draw it.
///
/// All spans are byte offsets into the whole source of the location's file.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Diagnostic {
    /// A [`Code`](crate::Code), or one of the parser's or the checker's.
    pub code: String,
    pub severity: Severity,
    /// Without the code, the place or the words `TestCollectionError`: the renderer adds those.
    pub message: String,
    pub location: Option<Location>,
    pub excerpt: Option<Excerpt>,
    pub labels: Vec<Label>,
    /// The values of an assertion's parts.
    pub operands: Vec<Operand>,
    pub comparison: Option<Comparison>,
    /// For a golden test's mismatch, the name of the file beside its program that `--bless` would rewrite.
    pub expectation: Option<String>,
    /// The variables of the test function when it failed.
    pub locals: Vec<Parameter>,
    /// The calls that led here, innermost first, the test last. Empty when the failure is in the test's own body.
    pub calls: Vec<Frame>,
    pub notes: Vec<String>,
    /// What to do about it.
    pub help: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Location {
    /// Relative to the run's root, with `/`.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

impl Location {
    /// The place of a byte offset in `source`.
    pub fn of(file: impl Into<String>, source: &str, offset: u32) -> Self {
        let before = &source[..source.floor_char_boundary(offset as usize)];
        Position::START.after(before).in_file(file.into())
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Lines of a source file: whole ones, unless they are very long.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Excerpt {
    pub text: String,
    /// The number of the first line of `text`.
    pub first_line: u32,
    /// Where `text` begins in its file.
    pub offset: u32,
    /// What the diagnostic is about.
    pub span: Range<u32>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Label {
    pub span: Range<u32>,
    pub text: String,
}

/// A part of an assertion, and what it evaluated to.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Operand {
    pub span: Range<u32>,
    /// Rendered whole, on one line, strings in quotes.
    pub value: String,
}

/// Two things that should have been equal. The renderer lays them out, diffs them and cuts them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Comparison {
    pub left: String,
    pub right: String,
    pub sides: Sides,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sides {
    /// Values, each rendered like an [`Operand`]'s.
    Values,
    /// Plain text: `left` was expected, and `right` was produced.
    ExpectedActual,
}

/// A function that was running, and the place it had reached.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Frame {
    pub function: String,
    pub location: Location,
}

impl Diagnostic {
    pub fn new(severity: Severity, code: impl Into<String>, message: impl Into<String>) -> Self {
        Self {
            code: code.into(),
            severity,
            message: message.into(),
            location: None,
            excerpt: None,
            labels: Vec::new(),
            operands: Vec::new(),
            comparison: None,
            expectation: None,
            locals: Vec::new(),
            calls: Vec::new(),
            notes: Vec::new(),
            help: None,
        }
    }

    pub fn error(code: impl Into<String>, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, code, message)
    }

    pub fn warning(code: impl Into<String>, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, code, message)
    }

    /// Sets the location and the excerpt. A span that does not fit `source` is clamped.
    ///
    /// It counts the lines from the top. For many diagnostics in one file, use [`Self::at_indexed`].
    #[must_use]
    pub fn at(self, file: impl Into<String>, source: &str, span: Range<u32>) -> Self {
        self.placed(Location::of(file, source, span.start), source, span)
    }

    /// As [`Self::at`], in constant time.
    #[must_use]
    pub fn at_indexed(
        self,
        file: impl Into<String>,
        source: &IndexedSource,
        span: Range<u32>,
    ) -> Self {
        self.placed(source.location(file, span.start), source.text(), span)
    }

    fn placed(mut self, location: Location, source: &str, span: Range<u32>) -> Self {
        self.excerpt = Some(Excerpt::around(source, span, location.line));
        self.located(location)
    }

    /// Sets a location whose text is not at hand.
    #[must_use]
    pub fn located(mut self, location: Location) -> Self {
        self.location = Some(location);
        self
    }

    /// Text under a span of the excerpt. Outside the excerpt it is shown as a note.
    #[must_use]
    pub fn label(mut self, span: Range<u32>, text: impl Into<String>) -> Self {
        self.labels.push(Label {
            span,
            text: text.into(),
        });
        self
    }

    #[must_use]
    pub fn operand(mut self, span: Range<u32>, value: impl Into<String>) -> Self {
        self.operands.push(Operand {
            span,
            value: value.into(),
        });
        self
    }

    #[must_use]
    pub fn compared(mut self, left: impl Into<String>, right: impl Into<String>) -> Self {
        self.comparison = Some(Comparison {
            left: left.into(),
            right: right.into(),
            sides: Sides::Values,
        });
        self
    }

    #[must_use]
    pub fn expected_text(mut self, expected: impl Into<String>, actual: impl Into<String>) -> Self {
        let sides = Sides::ExpectedActual;
        self.comparison = Some(Comparison {
            left: expected.into(),
            right: actual.into(),
            sides,
        });
        self
    }

    /// Names the [file](Self::expectation) that holds what was expected.
    #[must_use]
    pub fn expected_by(mut self, file_name: impl Into<String>) -> Self {
        self.expectation = Some(file_name.into());
        self
    }

    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}
