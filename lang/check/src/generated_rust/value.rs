//! What the model knows of an expression or a variable.

use incan_syntax::Span;

use super::typing::{Tuples, Typing};
use super::untyped::Untyped;
use crate::Ty;

/// An expression, as the generated Rust has it.
#[derive(Clone)]
pub(super) struct Value<'a> {
    pub ty: Ty,
    pub span: Span,
    pub form: Form,
    pub spelling: Spelling,
    /// The variable, or the part of one, that it names.
    pub place: Option<Place<'a>>,
    /// Set while rustc knows only that it is, or holds, some kind of number.
    pub untyped: Option<Untyped>,
    pub tuples: Tuples,
    pub typing: Typing,
    /// Whether it refers into a value that has no name, and that Rust drops at the end of the statement.
    pub borrows_temporary: bool,
}

impl Value<'_> {
    /// A value that nothing else holds.
    pub(super) fn new(ty: Ty, span: Span) -> Self {
        Self {
            form: Form::of(&ty),
            ty,
            span,
            spelling: Spelling::default(),
            place: None,
            untyped: None,
            tuples: Tuples::Unknown,
            typing: Typing::Known,
            borrows_temporary: false,
        }
    }

    pub(super) fn held_as(self, form: Form) -> Self {
        Self { form, ..self }
    }

    pub(super) fn is_text(&self) -> bool {
        *self.ty.thawed() == Ty::Str
    }

    /// The variable that it is, if it is a whole one.
    pub(super) fn variable(&self) -> Option<VariableId> {
        self.place
            .as_ref()
            .filter(|place| place.is_whole())
            .map(|place| place.variable)
    }
}

/// How Rust holds a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Owned,
    /// A reference that the toolchain takes for the value itself, such as a loop's variable.
    Borrowed,
    /// A reference that the toolchain knows of: `self`, or a `mut` parameter.
    Lent,
    /// What `dict.get` gives: an `Option` of a reference.
    Lookup,
    /// The reference inside a [`Form::Lookup`]. The toolchain's checker knows of it.
    Found,
    /// A string literal, which is a `&str` until the toolchain converts it.
    Literal,
    /// A const's string: a `FrozenStr`, or a `&str` if the const is annotated as `str`.
    ConstText {
        frozen: bool,
    },
    /// A `&str`, or a collection of those, that the toolchain takes for a `String`.
    BorrowedText,
    /// A list literal of consts' strings, which are converted only where a type is expected.
    ConstItems,
    /// A static, or a part of one.
    Static,
    /// An integer literal where a float is expected. The toolchain writes it as an integer.
    WholeNumber,
    /// A `str` with no size, from `str(...)` of an element. It can only be borrowed.
    Unsized,
    /// An iterator, whatever its type says.
    Lazy(Lazy),
    /// A closure's parameter that the toolchain's checker has no type for.
    Untold,
    /// `abs` of a float, which the toolchain's checker takes for an `int`.
    FloatAsInt,
    /// A sized number from arithmetic, or a value that holds one or a sized literal. The toolchain's checker takes the
    /// number for an `int` or a `float`.
    Widened,
    /// A literal that its place gives a sized type.
    SizedLiteral,
    /// What `resize()` or one of its kin gives, which takes its type from its place.
    Resized,
    /// An element of a type parameter that has no `Clone`, whose `clone()` is then a reference.
    Uncloned,
    /// The name of a type.
    TypeName,
    /// A `match` whose arms are blocks, which have no value there.
    Valueless,
    /// The model cannot tell.
    Unknown,
}

impl Form {
    /// The form of a value of which only the type is known.
    pub(super) fn of(ty: &Ty) -> Self {
        match ty {
            Ty::Unknown | Ty::Never => Self::Unknown,
            Ty::Iterator(_) => Self::Lazy(Lazy::Other),
            _ => Self::Owned,
        }
    }

    /// Whether the toolchain's checker takes a tuple, a set or a `Some` of it for one of a wider number.
    pub(super) fn widens_its_holder(self) -> bool {
        matches!(self, Self::Widened | Self::SizedLiteral)
    }

    pub(super) fn is_reference(self) -> bool {
        matches!(self, Self::Borrowed | Self::Lent | Self::Found)
    }
}

/// What an iterator came from. The toolchain's checker types the first five as lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lazy {
    Range,
    Keys,
    Values,
    /// `split_whitespace()`.
    Words,
    Enumerate,
    Generator,
    /// An `Iterator[T]`: `iter()`, `zip`, or an adapter of those.
    Adapter,
    /// A generator or an adapter.
    Other,
}

impl Lazy {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Range => "a `range`",
            Self::Keys => "`keys()`",
            Self::Values => "`values()`",
            Self::Words => "`split_whitespace()`",
            Self::Enumerate => "`enumerate(...)`",
            Self::Generator => "a generator",
            Self::Adapter | Self::Other => "an iterator",
        }
    }

    /// How to make a list of it.
    pub(super) fn collection_advice(self) -> &'static str {
        match self {
            Self::Range => "make a list of it, as `[i for i in range(...)]`",
            Self::Keys => "make a list of it, as `[k for k in d.keys()]`",
            Self::Values => "make a list of it, as `[d[k] for k in d.keys()]`",
            Self::Words => "write `[word for word in text.split(\" \") if word != \"\"]`",
            Self::Enumerate => "make a list of it, as `[(i, x) for i, x in enumerate(items)]`",
            Self::Generator | Self::Adapter | Self::Other => "call `.collect()` on it first",
        }
    }
}

/// The outline of an expression's Rust, which decides what happens when more is written beside it.
#[derive(Clone, Copy, Default)]
pub(super) struct Spelling {
    pub outermost: Operator,
    /// Whether its last token is the type of an `as`.
    pub ends_in_cast: bool,
    /// A constructor in it that no brackets enclose.
    pub open_constructor: Option<Span>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Operator {
    /// A name, a literal, a call or anything else that binds as tightly.
    #[default]
    None,
    /// `-`, `!`.
    Prefix,
    /// The `*` that copies a number out of a list or dict.
    Dereference,
    Cast,
    /// With its precedence: more binds tighter.
    Infix(u8),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct VariableId(pub usize);

pub(super) struct Variable<'a> {
    pub name: &'a str,
    /// How many blocks were open at its declaration.
    pub depth: usize,
    pub form: Form,
    pub immutable: Option<Immutable>,
    pub untyped: Option<Untyped>,
    pub tuples: Tuples,
    /// Its type, where a declaration in the function gives one.
    pub ty: Ty,
    pub typing: Typing,
    /// Whether it was declared empty and without a type, and nothing has told rustc its items' since.
    pub is_unfilled: bool,
    /// Whether its annotation names an alias of a union.
    pub is_aliased: bool,
    /// Whether it has a change that makes the toolchain add `mut`, which then serves every other change too.
    pub is_made_mutable: bool,
    /// The first change that needs that `mut`.
    pub needs_mut_at: Option<Span>,
}

/// Why Rust will not let a variable change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Immutable {
    Receiver,
    Parameter,
    /// A parameter of a test or a fixture.
    Fixture,
    /// Declared without `mut`. The toolchain adds it for the changes that it recognizes.
    Local,
    /// The variable of a loop over a list, which the toolchain lends mutably for the changes that it recognizes.
    ListItem,
    /// The variable of a loop over a list that cannot change.
    FixedListItem,
    /// The variable of any other loop.
    Item,
    /// Declared as another name for what a loop borrows.
    Reference,
    Pattern,
    /// Narrowed by `is None` or `is not None`, in the block at this depth. `present` if it is the payload there.
    Narrowed {
        depth: usize,
        present: bool,
    },
}

/// A variable, or a field of one, however deep.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Place<'a> {
    pub variable: VariableId,
    pub fields: Vec<Part<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part<'a> {
    Field(&'a str),
    Position(u32),
}

impl Place<'_> {
    pub(super) fn whole(variable: VariableId) -> Self {
        Self {
            variable,
            fields: Vec::new(),
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.fields.is_empty()
    }

    /// Whether one of the two is the other, or a part of it.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        self.variable == other.variable
            && self.fields.iter().zip(&other.fields).all(|(a, b)| a == b)
    }
}
