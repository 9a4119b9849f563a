//! Statements.

use super::{BinaryOp, Expr, Ident, Opaque, Pattern, TypeExpr};
use crate::Span;

#[derive(Debug, Clone, Hash)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug, Clone, Hash)]
pub enum StmtKind {
    Expr(Expr),
    /// `x = 1`, `let x: int = 1`, `mut x = 1`; several names for `a = b = 1`.
    Bind {
        binding: Binding,
        names: Vec<Ident>,
        ty: Option<Box<TypeExpr>>,
        value: Expr,
    },
    /// `a, b = pair`, where a name may be `_`.
    Unpack {
        binding: Binding,
        names: Vec<Ident>,
        value: Expr,
    },
    /// The target is a `Field`, `TupleField` or `Index`.
    Assign {
        target: Box<Expr>,
        value: Expr,
    },
    /// `xs[0], p.y = pair`: the first target is not a plain name, and the parser does not check the targets.
    AssignTuple {
        targets: Vec<Expr>,
        value: Expr,
    },
    /// `target += value`. The target is a `Name`, `Field`, `TupleField` or `Index`.
    Compound {
        target: Box<Expr>,
        op: BinaryOp,
        value: Expr,
    },
    /// The `if` and each `elif`. An `if let` has one branch and no `else`.
    If {
        branches: Vec<Branch>,
        else_body: Option<Vec<Stmt>>,
    },
    While(Box<Branch>),
    /// The pattern is a name, `_`, or a flat tuple of those.
    For {
        pattern: Box<Pattern>,
        iterable: Expr,
        body: Vec<Stmt>,
    },
    Loop(Vec<Stmt>),
    Unsafe(Vec<Stmt>),
    Return(Option<Expr>),
    Break(Option<Expr>),
    Continue,
    /// `pass` or `...`
    Pass,
    Assert {
        kind: AssertKind,
        message: Option<Box<Expr>>,
    },
    Opaque(Box<Opaque>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Binding {
    /// No keyword: it reassigns a variable that exists, and otherwise makes an immutable one.
    Plain,
    Let,
    Mut,
}

/// A condition and the block that it guards.
#[derive(Debug, Clone, Hash)]
pub struct Branch {
    /// With a pattern, this is `let pattern = condition`.
    pub pattern: Option<Pattern>,
    pub condition: Expr,
    pub body: Vec<Stmt>,
}

#[derive(Debug, Clone, Hash)]
pub enum AssertKind {
    Condition(Expr),
    /// `assert value is Some(x)`, or `Ok`, `Err` or `None`. A name in the pattern is bound after the statement.
    Is(Expr, Box<Pattern>),
    /// `assert call() raises ValueError`
    Raises(Expr, Box<TypeExpr>),
}
