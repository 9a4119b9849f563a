//! What lowering makes and the machine loads.

mod op;
mod verify;

use std::cell::Cell;
use std::ops::Range;

use incan_check::ir::{BinaryOp, FunctionKind, ParamKind, TypeDef};
use incan_check::{DefId, Literal, Ty};
use incan_syntax::{Name, Span};
use serde::{Deserialize, Serialize};

pub(crate) use op::{Comparator, Immediate, Numeric, Op};

/// One definition, ready to load. It is meant for a machine of the same build, and is not a stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Unit {
    pub(crate) id: DefId,
    pub(crate) links: Vec<DefId>,
    pub(crate) content: Content,
}

impl Unit {
    pub fn id(&self) -> DefId {
        self.id
    }

    /// The definitions that its code names.
    pub fn links(&self) -> &[DefId] {
        &self.links
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Content {
    Function(Box<Bytecode>),
    Type(Box<TypeDef>),
    Static,
}

/// A function or closure. Its registers are its locals, parameters first, and then its temporaries.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Bytecode {
    pub name: Name,
    pub kind: FunctionKind,
    pub params: Vec<Parameter>,
    /// The parameters whose changes a lender must see.
    pub shared: ArgumentSet,
    /// Those, and the ones that the body neither changes nor moves: each may be lent in place.
    pub lendable: ArgumentSet,
    /// Where a closure's captures go.
    pub captures: Vec<Reg>,
    pub registers: u16,
    pub native_name: Option<Name>,
    pub ops: Vec<Op>,
    /// One per op.
    pub spans: Vec<Span>,
    pub tables: Tables,
}

/// What does not fit in an op.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Tables {
    pub constants: Vec<Constant>,
    pub closures: Vec<Bytecode>,
    pub places: Vec<Place>,
    pub calls: Vec<CallSite>,
    pub formats: Vec<Vec<Piece>>,
    pub assertions: Vec<Assertion>,
    /// Inner ones first.
    pub handlers: Vec<Handler>,
    /// In the order of their declaration.
    pub variables: Vec<Variable>,
    /// By position. Only [marked](crate::lower_marked) code has any.
    pub marks: Vec<MarkedOp>,
}

/// The op that runs first at one of a definition's [sites](crate::Site).
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct MarkedOp {
    pub at: u32,
    pub site: u32,
}

/// A local that the source names, for a failure to show.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Variable {
    pub name: Name,
    pub reg: Reg,
    /// The ops at which it is in scope.
    pub scope: Range<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Parameter {
    pub name: Name,
    pub kind: ParamKind,
    pub has_default: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Constant {
    Literal(Literal),
    Type(Ty),
}

/// A register, held as twice its number: that is its offset in words, which an address can scale for free.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Reg(u16);

impl Reg {
    pub(crate) const LIMIT: usize = 1 << 15;

    /// Lowering refuses a function that needs [`Self::LIMIT`] registers.
    pub(crate) fn new(index: usize) -> Self {
        Self((index << 1) as u16)
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        usize::from(self.0 >> 1)
    }

    #[inline(always)]
    pub(crate) fn words(self) -> usize {
        usize::from(self.0)
    }

    #[inline(always)]
    pub(crate) fn plus(self, count: usize) -> Self {
        Self(self.0.wrapping_add((count << 1) as u16))
    }

    pub(crate) fn borrowed(self) -> Operand {
        Operand(self.0)
    }

    pub(crate) fn owned(self) -> Operand {
        Operand(self.0 | 1)
    }
}

/// A register to read. The op empties an *owned* one, so that no stale reference forces a copy or keeps a handle alive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Operand(u16);

impl Operand {
    #[inline(always)]
    pub(crate) fn reg(self) -> Reg {
        Reg(self.0 & !1)
    }

    #[inline(always)]
    pub(crate) fn is_owned(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) fn borrowed(self) -> Self {
        self.reg().borrowed()
    }
}

/// Another definition: a position in the unit's links, which loading turns into one of the machine's slots.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Link(pub u32);

/// Where to go on, counted from the next op. Until a function is finished it is the number of a label.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Target(pub i32);

/// Positions among a call's arguments.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ArgumentSet(u32);

impl ArgumentSet {
    pub(crate) const CAPACITY: usize = 32;
    pub(crate) const EMPTY: Self = Self(0);
    pub(crate) const FIRST: Self = Self(1);

    pub(crate) fn insert(&mut self, at: usize) {
        self.0 |= 1u32.checked_shl(at as u32).unwrap_or(0);
    }

    #[inline(always)]
    pub(crate) fn contains(self, at: usize) -> bool {
        at < Self::CAPACITY && self.0 >> at & 1 == 1
    }

    #[inline(always)]
    pub(crate) fn is_subset(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// The same arguments, counted from the second.
    pub(crate) fn without_first(self) -> Self {
        Self(self.0 >> 1)
    }
}

/// Somewhere to write.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Place {
    pub root: Root,
    pub steps: Vec<Step>,
}

impl Place {
    /// Whether one may be a part of the other.
    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let diverge = |steps| match steps {
            (&Step::Field(a), &Step::Field(b)) => a != b,
            (Step::Member(a), Step::Member(b)) => a != b,
            _ => false,
        };
        self.root == other.root && !self.steps.iter().zip(&other.steps).any(diverge)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Root {
    Register(Operand),
    Cell(Reg),
    Static(Link),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Step {
    Field(u32),
    Member(Name),
    Index(Operand),
}

/// A call whose arguments the machine binds. Its first argument is the callee or the receiver.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct CallSite {
    pub count: u16,
    /// One per argument, or none if all are positional.
    pub passing: Vec<Passing>,
    pub lent: ArgumentSet,
    pub method: Name,
    pub via: Option<Ty>,
    /// The method that was found here last, with the serial of the receiver's type.
    #[serde(skip)]
    pub remembered: Cell<Option<(u64, Link)>>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Passing {
    Positional,
    Keyword(Name),
    Spread,
    KeywordSpread,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Piece {
    Text(Name),
    Display(Operand),
    /// A frozen collection, which shows its elements as `Display` does.
    Frozen(Operand),
    Debug(Operand),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Assertion {
    pub expected: Expected,
    /// If it is a comparison, the first two are its sides.
    pub parts: Vec<Probe>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Expected {
    True,
    Comparison(BinaryOp),
    Some,
    None,
    Ok,
    Err,
}

/// Where a part of an assertion has left its value.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Probe {
    pub span: Span,
    pub reg: Reg,
    /// Showing its value would only repeat the source.
    pub is_literal: bool,
}

/// What to do when one of some ops fails.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Handler {
    pub covers: Range<u32>,
    pub action: Recovery,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Recovery {
    /// Runs these ops, which return lent values to their places, and goes on failing.
    Restore(Range<u32>),
    /// Puts the message in a register, empties those above it, and goes on at this op.
    Catch { message: Reg, resume: u32 },
}
