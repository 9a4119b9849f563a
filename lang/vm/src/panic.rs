//! How a call fails.

use std::fmt;
use std::ops::{Deref, DerefMut};

use incan_check::DefId;
use incan_check::ir::BinaryOp;
use incan_syntax::Span;
use serde::{Deserialize, Serialize};

use crate::{MAX_HEAP_BYTES, Value, heap};

/// The result of anything that runs Incan code.
pub type Outcome<T = Value> = Result<T, Panic>;

/// Boxed, so that an [`Outcome`] is no larger than a value.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Panic(Box<PanicDetails>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PanicDetails {
    pub kind: PanicKind,
    /// As the compiled program prints it: `IndexError: pop from empty list`.
    pub message: String,
    /// Of a failed assertion: the values of those parts that were evaluated, in source order. Literals are left out.
    pub parts: Vec<Part>,
    /// Of a failed assertion that compares two values.
    pub comparison: Option<Comparison>,
    /// Innermost first: where it failed, then each call that led there. Frames of the standard library are included.
    pub trace: Vec<TraceEntry>,
    /// How many calls are left out of the middle of a long `trace`.
    pub omitted_calls: u32,
    /// Of the outermost few calls: the variables that were in scope and still held a value, in the order of their
    /// declaration. See [`Self::locals_of`].
    pub locals: Vec<LocalValue>,
}

impl PanicDetails {
    /// The variables of the outermost call of this definition, such as a test.
    pub fn locals_of(&self, def: DefId) -> impl Iterator<Item = &LocalValue> {
        let of_def = move |local: &&LocalValue| local.def == def;
        let outermost = self
            .locals
            .iter()
            .filter(of_def)
            .map(|local| local.depth)
            .min();
        self.locals
            .iter()
            .filter(of_def)
            .filter(move |local| Some(local.depth) == outermost)
    }
}

/// A variable as a failure found it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LocalValue {
    /// The function that it belongs to.
    pub def: DefId,
    /// How many calls were around that function's.
    pub depth: u32,
    pub name: String,
    /// As [`Value::describe`] gives it, but cut after a line or two.
    pub value: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum PanicKind {
    Assertion,
    ValueError,
    TypeError,
    ZeroDivisionError,
    IndexError,
    KeyError,
    JsonDecodeError,
    ValidationError,
    /// A panic without a name in Incan: an overflow, or `unwrap` of nothing.
    Runtime,
    /// Recursion too deep, too much memory, or tasks that all wait for each other.
    Limit,
    /// A value has the wrong type where the checker could not tell. The toolchain would not compile the program.
    Mismatch,
    Interrupted,
    Hermetic,
    /// The program asked to end the process, with this status.
    Exit(i32),
    /// The engine cannot run this, so the test has no verdict.
    Unsupported,
    /// A fault of the engine's own.
    Internal,
}

impl PanicKind {
    /// The name that `raises` knows it by, which also opens its message.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::Assertion => "AssertionError",
            Self::ValueError => "ValueError",
            Self::TypeError => "TypeError",
            Self::ZeroDivisionError => "ZeroDivisionError",
            Self::IndexError => "IndexError",
            Self::KeyError => "KeyError",
            Self::JsonDecodeError => "JSONDecodeError",
            Self::ValidationError => "ValidationError",
            _ => return None,
        })
    }

    /// Whether the compiled program would see it as a panic, which `raises`, a task or a generator can stop.
    pub fn is_catchable(self) -> bool {
        self == Self::Runtime || self.name().is_some()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Part {
    /// In the module of the first entry of the trace.
    pub span: Span,
    /// See [`Value::describe`].
    pub value: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Comparison {
    /// What should have held.
    pub op: BinaryOp,
    pub left: Part,
    pub right: Part,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct TraceEntry {
    /// A closure counts as the definition that holds it.
    pub def: DefId,
    pub span: Span,
}

/// How many entries a trace keeps at each of its ends.
const TRACE_END: usize = 32;

impl Panic {
    /// A kind that has a name puts it before `text`.
    #[cold]
    pub fn new(kind: PanicKind, text: impl Into<String>) -> Self {
        let text = text.into();
        match kind.name() {
            Some(name) if text.is_empty() => Self::verbatim(kind, name),
            Some(name) => Self::verbatim(kind, format!("{name}: {text}")),
            None => Self::verbatim(kind, text),
        }
    }

    #[cold]
    pub fn verbatim(kind: PanicKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(PanicDetails {
            kind,
            message,
            parts: vec![],
            comparison: None,
            trace: vec![],
            omitted_calls: 0,
            locals: vec![],
        }))
    }

    pub fn value_error(text: impl Into<String>) -> Self {
        Self::new(PanicKind::ValueError, text)
    }

    pub fn runtime(text: impl Into<String>) -> Self {
        Self::new(PanicKind::Runtime, text)
    }

    pub fn unsupported(what: impl fmt::Display) -> Self {
        Self::new(
            PanicKind::Unsupported,
            format!("the embedded engine cannot run {what}"),
        )
    }

    pub fn exit(status: i32) -> Self {
        Self::new(
            PanicKind::Exit(status),
            format!("the program exited with status {status}"),
        )
    }

    /// `found` is not what the code needs, such as `"a list"`.
    #[cold]
    pub fn expected(what: &str, found: &Value) -> Self {
        Self::mismatch(format!("expected {what}, found {}", found.type_name()))
    }

    pub fn mismatch(text: impl fmt::Display) -> Self {
        Self::new(PanicKind::Mismatch, format!("type mismatch: {text}"))
    }

    /// Of a call whose process ended because an allocation failed.
    pub fn allocation_refused() -> Self {
        let limit = MAX_HEAP_BYTES >> 30;
        Self::new(
            PanicKind::Limit,
            format!(
                "out of memory: it needs more than the limit of {limit} GiB, or than the system gives"
            ),
        )
    }

    /// Of a call that passed the cap on its memory.
    pub(crate) fn out_of_memory() -> Self {
        let limit = MAX_HEAP_BYTES >> 30;
        Self::new(
            PanicKind::Limit,
            format!("out of memory: it holds more than the limit of {limit} GiB"),
        )
    }

    pub fn is_out_of_memory(&self) -> bool {
        self.kind == PanicKind::Limit && self.message == Self::out_of_memory().message
    }

    /// Of a call that finds the interrupt flag set.
    #[cold]
    #[inline(never)]
    pub(crate) fn interrupted() -> Self {
        if heap::is_exceeded() {
            Self::out_of_memory()
        } else {
            Self::new(PanicKind::Interrupted, "interrupted")
        }
    }

    pub(crate) fn internal(text: impl fmt::Display) -> Self {
        Self::new(
            PanicKind::Internal,
            format!("internal error in the embedded engine: {text}"),
        )
    }

    pub fn into_details(self) -> PanicDetails {
        *self.0
    }

    pub(crate) fn called_from(&mut self, entry: TraceEntry) {
        if self.trace.len() == 2 * TRACE_END {
            self.trace.remove(TRACE_END);
            self.omitted_calls += 1;
        }
        self.trace.push(entry);
    }
}

/// Whether a panic with this message is what `raises NAME` expects. The toolchain too goes by the text alone.
pub(crate) fn is_raised_as(message: &str, name: &str) -> bool {
    message
        .strip_prefix(name)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
}

impl Deref for Panic {
    type Target = PanicDetails;

    fn deref(&self) -> &PanicDetails {
        &self.0
    }
}

impl DerefMut for Panic {
    fn deref_mut(&mut self) -> &mut PanicDetails {
        &mut self.0
    }
}

impl fmt::Display for Panic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Panic {}
