//! The instructions.
//!
//! `first` and `count` name a run of temporaries, which the op empties. A `u32` is a position in one of the tables.

use std::num::NonZeroU32;

use incan_check::ir::{BinaryOp, Conversion, UnaryOp, Wrapper};
use incan_check::{FloatKind, IntKind};
use serde::{Deserialize, Serialize};

use super::{ArgumentSet, Link, Operand, Reg, Target};

#[rustfmt::skip]
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Op {
    Copy { dst: Reg, src: Operand },
    Int { dst: Reg, value: i64 },
    Float { dst: Reg, value: f64 },
    Immediate { dst: Reg, value: Immediate },
    Constant { dst: Reg, constant: u32 },
    Clear { reg: Reg },

    // The common operators have ops of their own, with the numbers' case inline.
    Add { dst: Reg, a: Operand, b: Operand },
    Subtract { dst: Reg, a: Operand, b: Operand },
    Multiply { dst: Reg, a: Operand, b: Operand },
    Divide { dst: Reg, a: Operand, b: Operand },
    AddInt { dst: Reg, a: Operand, b: i64 },
    SubtractInt { dst: Reg, a: Operand, b: i64 },
    MultiplyInt { dst: Reg, a: Operand, b: i64 },
    ModuloInt { dst: Reg, a: Operand, b: NonZeroU32 },
    FloorDivideInt { dst: Reg, a: Operand, b: NonZeroU32 },
    Binary { op: BinaryOp, dst: Reg, a: Operand, b: Operand },
    BinaryInt { op: BinaryOp, dst: Reg, a: Operand, b: i64 },
    /// As `Binary`, but prefers the in-place dunder.
    Update { op: BinaryOp, dst: Reg, a: Operand, b: Operand },
    /// Overflows as an integer of this kind does.
    Sized { op: BinaryOp, kind: IntKind, dst: Reg, a: Operand, b: Operand },
    Unary { op: UnaryOp, kind: IntKind, dst: Reg, src: Operand },
    Convert { conversion: Conversion, to: Numeric, dst: Reg, src: Operand },
    /// As an argument of a test is made to fit its parameter.
    Coerce { reg: Reg, ty: u32 },

    Jump { to: Target },
    JumpIf { when: bool, src: Operand, to: Target },
    JumpIfNone { when: bool, src: Operand, to: Target },
    /// On whether `src` equals a string constant.
    JumpIfText { when: bool, src: Operand, text: u32, to: Target },
    JumpIfIn { when: bool, item: Operand, container: Operand, to: Target },
    JumpIfPresent { param: Reg, to: Target },
    Compare { test: Comparator, a: Operand, b: Operand, to: Target },
    CompareInt { test: Comparator, a: Operand, b: i32, to: Target },
    TestVariant { src: Operand, ty: Link, index: u32, otherwise: Target },
    TestTuple { src: Operand, len: u32, otherwise: Target },
    Unwrap { wrapper: Wrapper, dst: Reg, src: Operand, otherwise: Target },
    /// Jumps with the payload of an `Ok` or `Some`; otherwise leaves `src` as it is.
    Try { dst: Reg, src: Operand, to: Target },
    /// `state` and the two registers after it hold the next number, the end and the step.
    RangeStart { state: Reg },
    RangeNext { dst: Reg, state: Reg, body: Target },
    /// As `RangeNext`, where the step is 1.
    CountNext { dst: Reg, state: Reg, body: Target },
    /// `state` holds what to iterate, and the register after it a position.
    IterStart { state: Reg },
    IterNext { dst: Reg, state: Reg, body: Target },

    /// An `awaited` call is followed by an `Await`, which it skips if it can run the callee on this stack.
    Call { awaited: bool, dst: Reg, first: Reg, count: u16, function: Link, lent: ArgumentSet },
    CallValue { awaited: bool, dst: Reg, first: Reg, site: u32 },
    CallMethod { awaited: bool, dst: Reg, first: Reg, site: u32 },
    /// Calls this function's native with its parameters.
    Native { dst: Reg },
    /// Only the first `live` registers may hold anything.
    Return { src: Reg, live: u16 },
    Yield { dst: Reg, src: Operand },
    /// Replaces a future with its result.
    Await { reg: Reg },
    /// A future of the position and the result of the first of some futures to finish.
    Race { dst: Reg, first: Reg, count: u16 },

    Field { dst: Reg, src: Operand, index: u32 },
    Member { dst: Reg, src: Operand, name: u32 },
    Index { dst: Reg, src: Operand, index: Operand },
    /// Of the subject, the start, the end and the step.
    Slice { dst: Reg, first: Reg },
    Len { dst: Reg, src: Operand },
    Payload { dst: Reg, src: Operand },
    SetField { record: Reg, index: u32, src: Operand },
    SetIndex { container: Reg, index: Operand, src: Operand },
    Push { list: Reg, src: Operand },
    Store { place: u32, src: Operand },
    PushTo { place: u32, src: Operand },
    /// Reads a place, and with `take` leaves a hole there for a `PutBack` or `Store` to fill.
    Borrow { take: bool, dst: Reg, place: u32 },
    /// As `Store`, but what was read from a property or a `__getitem__` has no place to go back to.
    PutBack { place: u32, src: Operand },
    MakeCell { dst: Reg, src: Operand },
    LoadCell { dst: Reg, cell: Reg },
    LoadStatic { dst: Reg, from: Link },
    LoadConst { dst: Reg, from: Link },
    LoadFunction { dst: Reg, function: Link },
    Initialize { initializer: Link },

    Tuple { dst: Reg, first: Reg, count: u16 },
    List { dst: Reg, first: Reg, count: u16 },
    /// Appends all that `src` yields.
    Extend { list: Reg, src: Operand },
    ToSet { dst: Reg, src: Operand },
    Dict { dst: Reg },
    Merge { dict: Reg, src: Operand },
    Record { dst: Reg, first: Reg, count: u16, ty: Link, variant: u32 },
    Wrap { wrapper: Wrapper, dst: Reg, src: Operand },
    Range { inclusive: bool, dst: Reg, start: Operand, end: Operand },
    Format { dst: Reg, format: u32 },
    Closure { dst: Reg, first: Reg, closure: u32 },
    /// Replaces the parameter `name` in the type in `ty`.
    BindType { ty: Reg, name: u32, src: Operand },
    TypeOf { dst: Reg, src: Operand },
    IsInstance { dst: Reg, src: Reg, ty: u32 },

    Fail { assertion: u32, message: Operand },
    /// Jumps if `caught` holds the message of an error of the kind `name`.
    JumpIfRaised { caught: Reg, name: u32, to: Target },
    FailRaises { caught: Reg, name: u32, message: Operand },
    NoMatch { subject: Reg },
    Unsupported { what: u32 },
    /// Counts towards the machine's limit of steps.
    Step,
    /// Stands in for a marked op until control first comes there. No unit holds one.
    Trap,

    // The rest are quicker forms of the ops above, which take their places once a function is finished.
    /// A `Copy` that also does the `Copy` after it.
    CopyTwo { dst: Reg, src: Operand, next_dst: Reg, next_src: Operand },
    /// A `Field` that, on two strings, also does the `IfEqual` or `IfNotEqual` after it, which uses up its result.
    IfFieldEqual { when: bool, dst: Reg, src: Operand, index: u16, other: Operand, to: Target },
    /// An `AddInt` whose operand is its destination.
    Increase { reg: Reg, by: i64 },
    ModuloPowerOfTwo { dst: Reg, a: Operand, b: NonZeroU32 },
    FloorDividePowerOfTwo { dst: Reg, a: Operand, b: NonZeroU32 },
    // `Compare` and `CompareInt`, named for the order of two integers that takes the jump.
    IfLess { test: Comparator, a: Operand, b: Operand, to: Target },
    IfLessOrEqual { test: Comparator, a: Operand, b: Operand, to: Target },
    IfEqual { test: Comparator, a: Operand, b: Operand, to: Target },
    IfNotEqual { test: Comparator, a: Operand, b: Operand, to: Target },
    IfGreater { test: Comparator, a: Operand, b: Operand, to: Target },
    IfGreaterOrEqual { test: Comparator, a: Operand, b: Operand, to: Target },
    IfLessInt { test: Comparator, a: Operand, b: i32, to: Target },
    IfLessOrEqualInt { test: Comparator, a: Operand, b: i32, to: Target },
    IfEqualInt { test: Comparator, a: Operand, b: i32, to: Target },
    IfNotEqualInt { test: Comparator, a: Operand, b: i32, to: Target },
    IfGreaterInt { test: Comparator, a: Operand, b: i32, to: Target },
    IfGreaterOrEqualInt { test: Comparator, a: Operand, b: i32, to: Target },
}

const _: () = assert!(size_of::<Op>() == 16);

/// The dispatch loop has a table of these, in this order.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Immediate {
    Unit,
    None,
    Absent,
    True,
    False,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Numeric {
    Int(IntKind),
    Float(FloatKind),
}

/// A comparison, and which of its answers takes the jump.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Comparator {
    pub op: BinaryOp,
    pub when: bool,
}

impl Comparator {
    /// `None` if `op` is not one of the six comparisons.
    pub(crate) fn new(op: BinaryOp, when: bool) -> Option<Self> {
        opposite(op).map(|_| Self { op, when })
    }

    pub(crate) fn equal(when: bool) -> Self {
        Self {
            op: BinaryOp::Equal,
            when,
        }
    }

    pub(crate) fn negated(self) -> Self {
        Self {
            op: self.op,
            when: !self.when,
        }
    }

    /// The comparison of two integers that holds when the jump is taken.
    pub(crate) fn jumping_order(self) -> BinaryOp {
        opposite(self.op).filter(|_| !self.when).unwrap_or(self.op)
    }
}

/// The comparison that holds of two integers when this one does not.
fn opposite(op: BinaryOp) -> Option<BinaryOp> {
    Some(match op {
        BinaryOp::Less => BinaryOp::GreaterOrEqual,
        BinaryOp::LessOrEqual => BinaryOp::Greater,
        BinaryOp::Equal => BinaryOp::NotEqual,
        BinaryOp::NotEqual => BinaryOp::Equal,
        BinaryOp::Greater => BinaryOp::LessOrEqual,
        BinaryOp::GreaterOrEqual => BinaryOp::Less,
        _ => return None,
    })
}

impl Op {
    pub(crate) fn target_mut(&mut self) -> Option<&mut Target> {
        match self {
            Self::Jump { to }
            | Self::JumpIf { to, .. }
            | Self::JumpIfNone { to, .. }
            | Self::JumpIfText { to, .. }
            | Self::JumpIfIn { to, .. }
            | Self::JumpIfPresent { to, .. }
            | Self::JumpIfRaised { to, .. }
            | Self::Compare { to, .. }
            | Self::CompareInt { to, .. }
            | Self::IfFieldEqual { to, .. }
            | Self::IfLess { to, .. }
            | Self::IfLessOrEqual { to, .. }
            | Self::IfEqual { to, .. }
            | Self::IfNotEqual { to, .. }
            | Self::IfGreater { to, .. }
            | Self::IfGreaterOrEqual { to, .. }
            | Self::IfLessInt { to, .. }
            | Self::IfLessOrEqualInt { to, .. }
            | Self::IfEqualInt { to, .. }
            | Self::IfNotEqualInt { to, .. }
            | Self::IfGreaterInt { to, .. }
            | Self::IfGreaterOrEqualInt { to, .. }
            | Self::CountNext { body: to, .. }
            | Self::Try { to, .. }
            | Self::TestVariant { otherwise: to, .. }
            | Self::TestTuple { otherwise: to, .. }
            | Self::Unwrap { otherwise: to, .. }
            | Self::RangeNext { body: to, .. }
            | Self::IterNext { body: to, .. } => Some(to),
            _ => None,
        }
    }

    pub(crate) fn link_mut(&mut self) -> Option<&mut Link> {
        match self {
            Self::TestVariant { ty: link, .. }
            | Self::Record { ty: link, .. }
            | Self::Call { function: link, .. }
            | Self::LoadFunction { function: link, .. }
            | Self::LoadStatic { from: link, .. }
            | Self::LoadConst { from: link, .. }
            | Self::Initialize { initializer: link } => Some(link),
            _ => None,
        }
    }
}
