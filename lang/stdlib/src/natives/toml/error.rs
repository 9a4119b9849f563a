//! `TomlError` and `TomlLocation`.

use std::ops::Range;

use incan_vm::{Machine, Outcome, Value};

use super::MODULE;
use crate::natives::support::{Fault, StdType};

const ERROR: StdType = StdType::new(MODULE, "TomlError");
const ERROR_KIND: StdType = StdType::new(MODULE, "TomlErrorKind");
const LOCATION: StdType = StdType::new(MODULE, "TomlLocation");

/// The variants of `TomlErrorKind`, by name.
#[derive(Clone, Copy, Debug)]
pub enum ErrorKind {
    Decode,
    Encode,
    Missing,
    InvalidPath,
    Type,
}

pub struct TomlError {
    pub kind: ErrorKind,
    pub detail: String,
    /// Where in the document a lookup failed.
    pub path: Option<String>,
    pub location: Option<Location>,
}

impl TomlError {
    /// The failure to read a whole document.
    pub fn decoding(source: &str, error: &toml::de::Error) -> Self {
        Self {
            kind: ErrorKind::Decode,
            detail: error.message().to_owned(),
            path: None,
            location: error.span().map(|span| Location::new(source, span)),
        }
    }
}

impl Fault for TomlError {
    fn into_value(self, machine: &mut Machine) -> Outcome {
        let kind = ERROR_KIND.variant(machine, &format!("{:?}", self.kind))?;
        let numbers = self
            .location
            .map_or([None; 4], |location| location.numbers().map(Some));
        let fields = [kind, self.detail.into(), self.path.into()];
        ERROR.record(machine, fields.into_iter().chain(numbers.map(Value::from)))
    }
}

/// A span of the source, with the line and the character at which it starts, both counted from 1.
pub struct Location {
    line: usize,
    column: usize,
    span: Range<usize>,
}

impl Location {
    pub fn new(source: &str, span: Range<usize>) -> Self {
        let before = &source[..source.floor_char_boundary(span.start)];
        Self {
            line: before.matches('\n').count() + 1,
            column: before
                .chars()
                .rev()
                .take_while(|&character| character != '\n')
                .count()
                + 1,
            span,
        }
    }

    pub fn record(&self, machine: &mut Machine) -> Outcome {
        LOCATION.record(machine, self.numbers().map(Value::from))
    }

    /// In the order of the fields of both models.
    fn numbers(&self) -> [usize; 4] {
        [self.line, self.column, self.span.start, self.span.end]
    }
}
