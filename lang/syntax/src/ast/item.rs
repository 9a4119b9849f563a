//! Declarations and imports.

use super::{Arg, Expr, Ident, Literal, NamedType, Opaque, Stmt, TypeExpr, TypeParam};
use crate::{Name, Span};

#[derive(Debug, Clone, Hash)]
pub struct Item {
    pub kind: ItemKind,
    /// Covers its decorators too.
    pub span: Span,
    /// The package features that enclosing `when feature("...")` blocks require, sorted.
    pub features: Vec<Name>,
}

#[derive(Debug, Clone, Hash)]
pub enum ItemKind {
    Import(Import),
    /// Also `__derives__ = [...]`.
    Const(Box<Global>),
    Static(Box<Global>),
    Function(Box<Function>),
    Type(Box<TypeDecl>),
    /// `type Name[T] = Target`
    TypeAlias(Box<TypeAlias>),
    Alias(Alias),
    /// `module tests:`
    Tests(Vec<Item>),
    Opaque(Box<Opaque>),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Visibility {
    #[default]
    Private,
    Public,
}

#[derive(Debug, Clone, Hash)]
pub struct Import {
    /// Only `from` imports can be public.
    pub visibility: Visibility,
    pub root: ImportRoot,
    /// The path below the root. It can be empty: `from .. import x`, `import std`.
    pub segments: Vec<Ident>,
    pub names: ImportNames,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum ImportRoot {
    Plain,
    Crate,
    /// So many folders up: each `..` or `super` is one.
    Super(u32),
    Std,
    /// The first segment is the crate.
    Rust {
        version: Option<Name>,
        features: Vec<Name>,
    },
    /// The first segment is the library.
    Pub,
    /// The one segment is the package.
    Python,
}

#[derive(Debug, Clone, Hash)]
pub enum ImportNames {
    /// `import a.b as alias`: the last segment may be a module or an item.
    Whole { alias: Option<Ident> },
    /// `from a.b import c, d as e`
    Listed(Vec<ImportedName>),
}

#[derive(Debug, Clone, Hash)]
pub struct ImportedName {
    pub name: Ident,
    pub alias: Option<Ident>,
}

/// A `const` or a `static`.
#[derive(Debug, Clone, Hash)]
pub struct Global {
    pub visibility: Visibility,
    pub name: Ident,
    /// A static always has one.
    pub ty: Option<TypeExpr>,
    pub value: Expr,
}

/// A function, method or property.
#[derive(Debug, Clone, Hash)]
pub struct Function {
    pub decorators: Vec<Decorator>,
    pub signature: Signature,
    /// `None` for a method with no body, or with `...` on the line of its `def`.
    /// A body that was only a docstring is empty.
    pub body: Option<Vec<Stmt>>,
    /// From `def`, or the modifier before it, to the end of the body.
    pub span: Span,
}

#[derive(Debug, Clone, Hash)]
pub struct Signature {
    pub name: Ident,
    /// As written: a method that is not marked is `Private` here, whoever may call it.
    pub visibility: Visibility,
    pub is_async: bool,
    pub type_params: Vec<TypeParam>,
    pub receiver: Option<Receiver>,
    pub params: Vec<Param>,
    /// `def name(self) for Trait -> T`
    pub for_trait: Option<NamedType>,
    pub return_type: TypeExpr,
    /// The path in `-> Borrowed[T] from self.field`. Empty without one.
    pub result_source: Vec<Ident>,
    /// The body holds a `yield`.
    pub is_generator: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Receiver {
    /// `self`, which a property has too.
    Shared,
    /// `mut self`
    Mutable,
    /// `cls`, under `@classmethod`.
    Class,
}

#[derive(Debug, Clone, Hash)]
pub struct Param {
    pub name: Ident,
    pub kind: ParamKind,
    pub mutable: bool,
    /// For `*args` and `**kwargs`, the type of one value.
    pub ty: TypeExpr,
    pub default: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ParamKind {
    Normal,
    /// `*args`
    Rest,
    /// `**kwargs`
    KeywordRest,
}

#[derive(Debug, Clone, Hash)]
pub struct Decorator {
    /// Never empty. A leading `crate`, or a `super` for each level, is a segment of its own.
    pub path: Vec<Ident>,
    pub type_args: Vec<TypeExpr>,
    /// `None` without parentheses. Only positional and keyword arguments occur.
    pub args: Option<Vec<Arg>>,
    /// Arguments of the form `name: Type`, as in `@requires`.
    pub typed_args: Vec<TypedArg>,
    pub span: Span,
}

impl Decorator {
    /// Whether it is written as this one word.
    pub fn is(&self, name: &str) -> bool {
        matches!(&self.path[..], [only] if only.name == name)
    }
}

#[derive(Debug, Clone, Hash)]
pub struct TypedArg {
    pub name: Ident,
    pub ty: TypeExpr,
}

/// A model, class, trait, enum or newtype.
#[derive(Debug, Clone, Hash)]
pub struct TypeDecl {
    pub decorators: Vec<Decorator>,
    pub visibility: Visibility,
    pub name: Ident,
    pub type_params: Vec<TypeParam>,
    pub kind: TypeDeclKind,
    /// What follows `with`: adopted traits, or a trait's supertraits.
    pub traits: Vec<NamedType>,
    pub fields: Vec<Field>,
    pub methods: Vec<Function>,
    pub properties: Vec<Function>,
    /// Aliases and partials of methods; in an enum, aliases of variants. Each target has one segment.
    pub aliases: Vec<Alias>,
}

#[derive(Debug, Clone, Hash)]
pub enum TypeDeclKind {
    Model,
    Class {
        base: Option<Ident>,
    },
    Trait,
    Enum {
        value_type: Option<EnumValueType>,
        variants: Vec<Variant>,
    },
    Newtype(Newtype),
}

#[derive(Debug, Clone, Hash)]
pub struct Field {
    pub visibility: Visibility,
    pub name: Ident,
    pub alias: Option<Name>,
    pub description: Option<Name>,
    /// Entries such as `renamed_from="old"`, which only reflection can see.
    pub lifecycle: Vec<Opaque>,
    /// What `renamed_from` gives.
    pub former_names: Vec<Ident>,
    pub ty: TypeExpr,
    pub default: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum EnumValueType {
    Str,
    Int,
}

#[derive(Debug, Clone, Hash)]
pub struct Variant {
    pub name: Ident,
    pub payload: Vec<TypeExpr>,
    /// In a value enum, a `Str` or an `Int` as its type says.
    pub value: Option<Literal>,
}

#[derive(Debug, Clone, Hash)]
pub struct Newtype {
    pub underlying: TypeExpr,
    /// Declared with `rusttype`.
    pub is_rust: bool,
    pub associated_types: Vec<AssociatedType>,
    pub conversions: Vec<Conversion>,
}

/// `type Name for Trait = Type`
#[derive(Debug, Clone, Hash)]
pub struct AssociatedType {
    pub name: Ident,
    pub for_trait: NamedType,
    pub ty: TypeExpr,
}

/// A line of an `interop:` block: `from str try adapter`, or `into str via adapter`.
#[derive(Debug, Clone, Hash)]
pub struct Conversion {
    pub is_into: bool,
    pub ty: TypeExpr,
    pub is_fallible: bool,
    pub adapter: Expr,
}

#[derive(Debug, Clone, Hash)]
pub struct TypeAlias {
    pub visibility: Visibility,
    pub name: Ident,
    pub type_params: Vec<TypeParam>,
    pub target: TypeExpr,
}

/// `name = target`, `name = alias target` or `name = partial target(x=1)`.
#[derive(Debug, Clone, Hash)]
pub struct Alias {
    pub visibility: Visibility,
    pub name: Ident,
    /// Never empty.
    pub target: Vec<Ident>,
    /// A partial's keyword arguments.
    pub presets: Option<Vec<Arg>>,
}
