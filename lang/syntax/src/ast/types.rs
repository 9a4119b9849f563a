//! Types as they are written.

use super::Ident;
use crate::Span;

#[derive(Debug, Clone, Hash)]
pub struct TypeExpr {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Debug, Clone, Hash)]
pub enum TypeKind {
    /// `int`, `List[T]`, `json.Serialize`; also `None`, `Self`, `_` and `Union[A, B]`.
    Named(NamedType),
    /// `a::b::C`, below an imported Rust module.
    RustPath(Vec<Ident>),
    /// `A | B`
    Union(Vec<TypeExpr>),
    /// `(A, B)`, or `()`.
    Tuple(Vec<TypeExpr>),
    /// `(A, B) -> R`, or `Callable[(A, B), R]`.
    Function(Vec<TypeExpr>, Box<TypeExpr>),
    /// `mut T`, as a parameter of a function type.
    Mutable(Box<TypeExpr>),
    /// `&T` or `&mut T`
    Reference {
        mutable: bool,
        target: Box<TypeExpr>,
    },
    /// `int[ge=0, lt=10]`, or the same on `float`.
    Constrained(Ident, Vec<Constraint>),
    /// An argument such as those of `decimal[10, 2]`.
    Int(u128),
}

/// A type or trait, by name.
#[derive(Debug, Clone, Hash)]
pub struct NamedType {
    /// What stands before the last dot.
    pub qualifier: Vec<Ident>,
    pub name: Ident,
    pub args: Vec<TypeExpr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Constraint {
    pub bound: Bound,
    pub value: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Bound {
    Ge,
    Gt,
    Le,
    Lt,
}

/// `T`, or `T with (A, B)`.
#[derive(Debug, Clone, Hash)]
pub struct TypeParam {
    pub name: Ident,
    pub bounds: Vec<NamedType>,
}
