//! Expressions and patterns.

use std::hash::{Hash, Hasher};

use super::{Ident, Literal, Opaque, Stmt, TypeExpr};
use crate::{Name, Span};

#[derive(Debug, Clone)]
pub struct Expr {
    pub kind: ExprKind,
    /// Covers its parentheses too.
    pub span: Span,
    pub parenthesized: bool,
}

/// The tree's shape already says what parentheses said.
impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kind.hash(state);
    }
}

#[derive(Debug, Clone, Hash)]
pub enum ExprKind {
    Literal(Literal),
    /// A number and the type after it: `42u16`. With `f32` or `f64`, the number is a float.
    Suffixed(Literal, Name),
    FString(Vec<FStringPart>),
    /// Also `Self`, `cls` and `_`.
    Name(Name),
    SelfValue,
    Unary(UnaryOp, Box<Expr>),
    /// Comparisons do not chain: `a < b < c` is `(a < b) < c`.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    Range {
        start: Box<Expr>,
        end: Box<Expr>,
        inclusive: bool,
    },
    /// A method call is a call whose callee is a `Field` that is not parenthesized.
    Call(Box<Call>),
    /// `partial f(x=1)`. Every argument is a keyword argument.
    Partial(Box<Call>),
    Field(Box<Expr>, Ident),
    /// `pair.0`
    TupleField(Box<Expr>, u32),
    Index(Box<Expr>, Box<Expr>),
    Slice(Box<Slice>),
    /// `value?`
    Try(Box<Expr>),
    Await(Box<Expr>),
    Yield(Option<Box<Expr>>),
    /// `()` is the empty tuple.
    Tuple(Vec<Expr>),
    List(Vec<ListEntry>),
    Set(Vec<Expr>),
    Dict(Vec<DictEntry>),
    Comprehension(Box<Comprehension>),
    Closure(Vec<Ident>, Box<Expr>),
    /// Also a `match` statement.
    Match(Box<Expr>, Vec<MatchArm>),
    If(Box<IfExpr>),
    Loop(Vec<Stmt>),
    Race(Box<Race>),
    Opaque(Box<Opaque>),
}

#[derive(Debug, Clone, Hash)]
pub enum FStringPart {
    /// Ready to print. In Incan 0.5, `{{` and `}}` stay doubled.
    Text(Name),
    /// `debug` is the spec `:?`. Incan 0.5 ignores any other, and so does the tree.
    Value { value: Expr, debug: bool },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Neg,
    Not,
    Invert,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    FloorDiv,
    Mod,
    Pow,
    MatMul,
    BitAnd,
    BitOr,
    BitXor,
    Shl,
    Shr,
    PipeForward,
    PipeBackward,
    Eq,
    NotEq,
    Lt,
    LtEq,
    Gt,
    GtEq,
    In,
    NotIn,
    Is,
    IsNot,
    And,
    Or,
}

impl UnaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Neg => "-",
            Self::Not => "not",
            Self::Invert => "~",
        }
    }
}

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::FloorDiv => "//",
            Self::Mod => "%",
            Self::Pow => "**",
            Self::MatMul => "@",
            Self::BitAnd => "&",
            Self::BitOr => "|",
            Self::BitXor => "^",
            Self::Shl => "<<",
            Self::Shr => ">>",
            Self::PipeForward => "|>",
            Self::PipeBackward => "<|",
            Self::Eq => "==",
            Self::NotEq => "!=",
            Self::Lt => "<",
            Self::LtEq => "<=",
            Self::Gt => ">",
            Self::GtEq => ">=",
            Self::In => "in",
            Self::NotIn => "not in",
            Self::Is => "is",
            Self::IsNot => "is not",
            Self::And => "and",
            Self::Or => "or",
        }
    }
}

#[derive(Debug, Clone)]
pub struct Call {
    pub callee: Expr,
    /// Brackets between a name and `(` are always type arguments, even in `handlers[0](x)`.
    pub type_args: Vec<TypeExpr>,
    pub args: Vec<Arg>,
}

/// These parentheses are not redundant: `(a.f)()` calls a field, and `a.f()` a method.
impl Hash for Call {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let calls_field =
            self.callee.parenthesized && matches!(self.callee.kind, ExprKind::Field(..));
        (calls_field, &self.callee, &self.type_args, &self.args).hash(state);
    }
}

#[derive(Debug, Clone, Hash)]
pub struct Arg {
    pub kind: ArgKind,
    pub value: Expr,
}

#[derive(Debug, Clone, Hash)]
pub enum ArgKind {
    Positional,
    Keyword(Ident),
    /// `*values`
    Spread,
    /// `**values`
    KeywordSpread,
}

#[derive(Debug, Clone, Hash)]
pub struct Slice {
    pub target: Expr,
    pub start: Option<Expr>,
    pub end: Option<Expr>,
    pub step: Option<Expr>,
}

#[derive(Debug, Clone, Hash)]
pub enum ListEntry {
    Item(Expr),
    Spread(Expr),
}

#[derive(Debug, Clone, Hash)]
pub enum DictEntry {
    Pair(Expr, Expr),
    Spread(Expr),
}

#[derive(Debug, Clone, Hash)]
pub struct Comprehension {
    pub output: ComprehensionOutput,
    /// The first is a `For`.
    pub clauses: Vec<Clause>,
}

#[derive(Debug, Clone, Hash)]
pub enum ComprehensionOutput {
    List(Expr),
    Dict(Expr, Expr),
    Generator(Expr),
}

#[derive(Debug, Clone, Hash)]
pub enum Clause {
    /// The pattern is a name, `_`, or a flat tuple of those.
    For(Pattern, Expr),
    If(Expr),
}

/// `if` as a value: it has no `elif` and no `let`.
#[derive(Debug, Clone, Hash)]
pub struct IfExpr {
    pub condition: Expr,
    pub then_body: Vec<Stmt>,
    pub else_body: Option<Vec<Stmt>>,
}

#[derive(Debug, Clone, Hash)]
pub struct MatchArm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: ArmBody,
    pub span: Span,
}

#[derive(Debug, Clone, Hash)]
pub enum ArmBody {
    /// An expression on the line of its `=>`.
    Value(Expr),
    /// Anything else, `case x: value` included.
    Block(Vec<Stmt>),
}

/// `race for binding:`, with arms `await awaitable => body`.
#[derive(Debug, Clone, Hash)]
pub struct Race {
    pub binding: Ident,
    pub arms: Vec<RaceArm>,
}

#[derive(Debug, Clone, Hash)]
pub struct RaceArm {
    pub awaitable: Expr,
    pub body: ArmBody,
}

#[derive(Debug, Clone, Hash)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Debug, Clone, Hash)]
pub enum PatternKind {
    Wildcard,
    /// A bare name.
    Binding(Name),
    /// Also `None`. There are no negative literals in patterns.
    Literal(Literal),
    /// `Some(x)`, `int(n)`, `Point(x=0)`, `Shape.Circle(r)` or `Color.Red`.
    Constructor {
        /// What stands before the qualifier in `shapes.Shape.Circle(r)`.
        modules: Vec<Ident>,
        qualifier: Option<Ident>,
        name: Ident,
        args: Vec<PatternArg>,
    },
    Tuple(Vec<Pattern>),
    Or(Vec<Pattern>),
}

#[derive(Debug, Clone, Hash)]
pub struct PatternArg {
    pub field: Option<Ident>,
    pub pattern: Pattern,
}
