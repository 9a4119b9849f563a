//! The syntax tree. Docstrings and comments are not in it.

mod expr;
mod item;
mod stmt;
mod types;
mod walk;

use std::hash::{Hash, Hasher};

pub use expr::{
    Arg, ArgKind, ArmBody, BinaryOp, Call, Clause, Comprehension, ComprehensionOutput, DictEntry,
    Expr, ExprKind, FStringPart, IfExpr, ListEntry, MatchArm, Pattern, PatternArg, PatternKind,
    Race, RaceArm, Slice, UnaryOp,
};
pub use item::{
    Alias, AssociatedType, Conversion, Decorator, EnumValueType, Field, Function, Global, Import,
    ImportNames, ImportRoot, ImportedName, Item, ItemKind, Newtype, Param, ParamKind, Receiver,
    Signature, TypeAlias, TypeDecl, TypeDeclKind, TypedArg, Variant, Visibility,
};
pub use stmt::{AssertKind, Binding, Branch, Stmt, StmtKind};
pub use types::{Bound, Constraint, NamedType, TypeExpr, TypeKind, TypeParam};
pub use walk::Visitor;

use crate::{Name, Span};

#[derive(Debug, Clone, Default, Hash)]
pub struct Module {
    pub items: Vec<Item>,
    /// The argument of `rust.module("...")`, which backs the module's `@rust.extern` functions.
    pub rust_module: Option<Ident>,
}

/// A name, and where it is written.
#[derive(Debug, Clone, Default, Hash)]
pub struct Ident {
    pub name: Name,
    pub span: Span,
}

impl Ident {
    pub fn as_str(&self) -> &str {
        &self.name
    }
}

/// Syntax that an imported library defines, which only the toolchain can read.
#[derive(Debug, Clone, Hash)]
pub struct Opaque {
    /// Its tokens, without comments and with layout in a normal form.
    pub text: String,
    /// Each identifier in it, once, in order of first appearance.
    pub names: Vec<Ident>,
}

/// A float literal, hashed and compared by its bits.
#[derive(Debug, Clone, Copy)]
pub struct Float(pub f64);

impl Hash for Float {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

impl PartialEq for Float {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

#[derive(Debug, Clone, PartialEq, Hash)]
pub enum Literal {
    /// Never negative: `-1` is a negation.
    Int(u128),
    Float(Float),
    /// The digits of `19.99d`, without underscores or the suffix. They may end in an exponent.
    Decimal(Name),
    Str(Name),
    Bytes(Vec<u8>),
    Bool(bool),
    None,
}
