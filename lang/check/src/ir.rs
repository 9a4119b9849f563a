//! Checked code: typed, resolved and desugared. It is all that the engine sees of a program.
//!
//! - Everything is an expression. Comprehensions, `elif`, `if let`, `while let`, chained assignment, partials,
//!   decorators, properties, narrowing and operators on known user types are already rewritten.
//! - Every value is a copy, except through [`ExprKind::Lend`], a shared capture, and `For::write_back`.
//! - A *place* is a `Local`, a `Static`, or a `Field`, `Member` or `Index` of an expression. A write to a place whose
//!   root is neither a local nor a static changes a temporary. [`ExprKind::Copy`] makes such a root.
//! - Types are hints. A value that came through `Ty::Unknown` may not match.
//! - Hashing ignores spans, and every [`DefId`] in a definition is an edge of the dependency graph.

use incan_syntax::{Name, Span};
use serde::{Deserialize, Serialize};

use crate::{DefId, Literal, Ty};

#[derive(Debug, Clone, Hash)]
pub struct Definition {
    pub id: DefId,
    /// As in [`crate::Definition::name`].
    pub name: Name,
    pub code: Code,
}

#[derive(Debug, Clone, Hash)]
pub enum Code {
    /// Also a const (no parameters; see [`ExprKind::Const`]) and a module's initializer.
    Function(Function),
    Type(TypeDef),
    /// Storage only: the module's initializer assigns it.
    Static,
}

#[derive(Debug, Clone, Hash)]
pub struct Function {
    /// What `__name__` gives.
    pub name: Name,
    pub kind: FunctionKind,
    /// The parameter at position `n` is the local `n`. A method's first one is its receiver.
    pub params: Vec<Param>,
    pub locals: Vec<Local>,
    pub body: Body,
    pub span: Span,
}

#[derive(Debug, Clone, Hash)]
pub enum Body {
    /// Its value is the function's result, if it does not `return`.
    Code(Expr),
    /// The key in the engine's native table: `std.builtins.list.append`.
    Native(Name),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FunctionKind {
    Plain,
    /// A call gives a future.
    Async,
    /// A call gives a lazy iterator. An error in the body only ends it.
    Generator,
    /// As `Generator`, but an error in the body reaches the consumer. A fixture that yields has this kind too.
    GeneratorExpression,
    /// An async fixture that yields.
    AsyncGenerator,
}

#[derive(Debug, Clone, Hash)]
pub struct Param {
    pub name: Name,
    pub kind: ParamKind,
    /// `mut`: where the argument is lent, the caller sees the changes.
    pub shared: bool,
    /// Evaluated in the callee, at each call that leaves the argument out.
    pub default: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ParamKind {
    Plain,
    /// `*rest`, a list.
    Rest,
    /// `**rest`, a dict.
    KeywordRest,
    /// A hidden trailing parameter, named `<T>`, that holds a type argument. It always has a default. An unbound call
    /// fills it only by keyword, and drops a keyword in angle brackets that the callee lacks.
    Type,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct LocalId(pub u32);

#[derive(Debug, Clone, Hash)]
pub struct Local {
    pub name: Name,
    pub ty: Ty,
    /// A closure changes it, so this function and the closure share one cell. Set on both sides of the capture.
    pub boxed: bool,
    /// Its value can hold no native handle, so nobody can tell when it is dropped.
    pub plain_data: bool,
}

#[derive(Debug, Clone, Hash)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Ty,
    pub span: Span,
}

#[derive(Debug, Clone, Hash)]
pub enum ExprKind {
    Literal(Literal),
    Local(LocalId),
    Static(DefId),
    /// The result of a function without parameters that always gives the same value, so it may be kept.
    Const(DefId),
    /// A function as a value.
    Function(DefId),
    Closure(Box<Closure>),
    /// A type as a value. Each `Ty::Param` named in `bindings` stands for the type that its expression gives.
    Type {
        ty: Ty,
        bindings: Vec<TypeBinding>,
    },
    /// The type of a value, as a value: without type arguments.
    TypeOf(Box<Expr>),

    Tuple(Vec<Expr>),
    /// An element may be a `Spread`.
    List(Vec<Expr>),
    Set(Vec<Expr>),
    Dict(Vec<DictEntry>),
    /// `*items`, only in a `List` or `Set`.
    Spread(Box<Expr>),
    /// Without validation: fields in declaration order, inherited ones first. A newtype is a record of one field.
    Record {
        def: DefId,
        fields: Vec<Expr>,
    },
    Variant {
        def: DefId,
        index: u32,
        payload: Vec<Expr>,
    },
    Wrap(Wrapper, Box<Expr>),
    /// `a..b` or `a..=b`: an iterator. `range(...)` is a call of the prelude's function.
    Range {
        start: Box<Expr>,
        end: Box<Expr>,
        inclusive: bool,
    },
    Format(Vec<FormatPart>),

    /// A field of a record, a variant or a tuple, by position. The payload of a `Some`, `Ok` or `Err` is its field 0.
    Field(Box<Expr>, u32),
    /// By name: a field, a field's alias, a property, a position in a tuple or newtype, or a function's `__name__`.
    Member(Box<Expr>, Name),
    /// An element of a list, dict, string, bytes or tuple; on other values it calls `__getitem__` or `__setitem__`.
    Index(Box<Expr>, Box<Expr>),
    Slice(Box<Slice>),
    /// The payload of a `Some`, after narrowing. Any other value passes unchanged.
    Payload(Box<Expr>),
    /// The same value, but not a place.
    Copy(Box<Expr>),
    /// Only as an argument: a place, which receives the callee's changes if the parameter is `shared`.
    Lend(Box<Expr>),

    Unary(UnaryOp, Box<Expr>),
    /// Operands may mix ints and floats. On records and variants it calls the dunder method if there is one, and
    /// otherwise compares as a derive would.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// To this expression's numeric type (inside the `Option`, for `Checked`).
    Convert(Conversion, Box<Expr>),
    /// A bool. If true, the pattern's bindings are set.
    Matches(Box<Expr>, Box<Pattern>),
    Call(Box<Call>),
    /// `?`: the payload of an `Ok` or `Some`; an `Err` or `None` is returned.
    Try(Box<Expr>),
    Await(Box<Expr>),
    Race(Vec<RaceArm>),
    Yield(Box<Expr>),

    /// Its value is the last expression's, or unit if it is empty. Locals that a `Let` directly in it binds end with it.
    Block(Vec<Expr>),
    /// The pattern cannot fail, unless a tuple of unknown type has another length.
    Let(Box<Pattern>, Box<Expr>),
    /// The value is evaluated before the place's indices.
    Assign {
        place: Box<Expr>,
        value: Box<Expr>,
    },
    /// `place op= value`. On records it prefers the in-place dunder (`__iadd__`), whose result it assigns.
    Update {
        place: Box<Expr>,
        op: BinaryOp,
        value: Box<Expr>,
    },
    /// A condition of unknown type calls `__bool__` on a record. Without `otherwise`, the value is unit.
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Option<Box<Expr>>,
    },
    /// If no arm matches, it fails.
    Match(Box<Expr>, Vec<Arm>),
    While {
        condition: Box<Expr>,
        body: Box<Expr>,
    },
    /// Its value is that of its `Break`.
    Loop(Box<Expr>),
    For(Box<For>),
    Break(Option<Box<Expr>>),
    Continue,
    Return(Box<Expr>),
    Assert(Box<Assert>),
    /// Runs a module's initializer, unless it has run or is running. After a failure it fails again.
    Initialize(DefId),
    /// Something that the engine cannot run. The summary names it too, so that no test should get here.
    Unsupported(Name),
}

#[derive(Debug, Clone, Hash)]
pub struct TypeBinding {
    pub param: Name,
    pub value: Expr,
}

#[derive(Debug, Clone, Hash)]
pub struct Closure {
    pub function: Function,
    pub captures: Vec<Capture>,
}

/// A copy made with the closure, unless the local is `boxed`.
#[derive(Debug, Clone, Copy, Hash)]
pub struct Capture {
    pub outer: LocalId,
    pub inner: LocalId,
}

#[derive(Debug, Clone, Hash)]
pub enum DictEntry {
    Pair { key: Expr, value: Expr },
    Spread(Expr),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Wrapper {
    Some,
    Ok,
    Err,
}

#[derive(Debug, Clone, Hash)]
pub enum FormatPart {
    Text(Name),
    /// `{x}`. Collections, tuples, `Option` and `Result` print as with `Debug`.
    Display(Expr),
    Debug(Expr),
}

#[derive(Debug, Clone, Hash)]
pub struct Slice {
    pub base: Expr,
    pub start: Option<Expr>,
    pub end: Option<Expr>,
    pub step: Option<Expr>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum UnaryOp {
    Negate,
    Not,
    Invert,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    FloorDivide,
    Modulo,
    /// The power of two ints is an int: where the result is a float, the checker converts the base.
    Power,
    MatrixMultiply,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
    PipeForward,
    PipeBackward,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    /// The left operand is in the right one.
    In,
    NotIn,
}

impl BinaryOp {
    /// The method that gives a user's type this operator, without its underscores.
    pub fn dunder_stem(self) -> &'static str {
        match self {
            Self::Add => "add",
            Self::Subtract => "sub",
            Self::Multiply => "mul",
            Self::Divide => "div",
            Self::FloorDivide => "floordiv",
            Self::Modulo => "mod",
            Self::Power => "pow",
            Self::MatrixMultiply => "matmul",
            Self::BitAnd => "and",
            Self::BitOr => "or",
            Self::BitXor => "xor",
            Self::ShiftLeft => "lshift",
            Self::ShiftRight => "rshift",
            Self::PipeForward => "pipe_forward",
            Self::PipeBackward => "pipe_backward",
            Self::Equal => "eq",
            Self::NotEqual => "ne",
            Self::Less => "lt",
            Self::LessOrEqual => "le",
            Self::Greater => "gt",
            Self::GreaterOrEqual => "ge",
            Self::In | Self::NotIn => "contains",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Conversion {
    /// As Rust's `as`: for `resize`, `wrapping_resize` and implicit conversions.
    Cast,
    /// `try_resize`.
    Checked,
    /// `saturating_resize`.
    Saturating,
}

#[derive(Debug, Clone, Hash)]
pub enum Call {
    /// One argument per parameter, in their order; `None` takes the default. Rest arguments are already packed.
    Bound {
        function: DefId,
        args: Vec<Option<Expr>>,
    },
    /// The engine binds the arguments. The callee is a function, a closure, or a record with `__call__`.
    Value { callee: Expr, args: Vec<Argument> },
    /// By name, on the type of the receiver, which may be a `Lend`. Failing that, in the prelude's classes (`_Record`,
    /// `_Enum`, `_ValueEnum`, `_Any`), and then a field that holds a function. If the receiver is a type, the method is
    /// a static one (or else the derived `default`) and the receiver is not passed. Among methods of one name, the one
    /// whose `implements` is `via` is meant; if that leaves a doubt, the engine cannot run the call.
    Method {
        receiver: Expr,
        name: Name,
        via: Option<Ty>,
        args: Vec<Argument>,
    },
}

#[derive(Debug, Clone, Hash)]
pub enum Argument {
    Positional(Expr),
    Keyword(Name, Expr),
    /// `*items`.
    Spread(Expr),
    /// `**entries`.
    KeywordSpread(Expr),
}

#[derive(Debug, Clone, Hash)]
pub enum Pattern {
    Wildcard,
    Bind(LocalId),
    Literal(Literal),
    Tuple(Vec<Pattern>),
    Wrapped(Wrapper, Box<Pattern>),
    Variant {
        def: DefId,
        index: u32,
        payload: Vec<Pattern>,
    },
    /// One pattern per field. It also tests the type, as the subject may be a union.
    Record {
        def: DefId,
        fields: Vec<Pattern>,
    },
    /// A member of a union, or `isinstance`. Type arguments count only as far as the value's elements show them.
    Instance(Ty, Box<Pattern>),
    /// Alternatives bind the same locals.
    Or(Vec<Pattern>),
}

#[derive(Debug, Clone, Hash)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

#[derive(Debug, Clone, Hash)]
pub struct RaceArm {
    pub future: Expr,
    pub binding: LocalId,
    pub body: Expr,
}

/// A loop over a list, set, string, bytes (as ints), dict (as pairs), iterator, or a record with `__iter__` or `__next__`.
#[derive(Debug, Clone, Hash)]
pub struct For {
    pub pattern: Pattern,
    pub iterable: Expr,
    pub body: Expr,
    /// The iterable is a place that holds a list and the pattern is one binding, which the body changes: however a
    /// round ends, the element receives those changes.
    pub write_back: bool,
}

#[derive(Debug, Clone, Hash)]
pub struct Assert {
    pub claim: Claim,
    /// Evaluated only on failure.
    pub message: Option<Expr>,
}

#[derive(Debug, Clone, Hash)]
pub enum Claim {
    /// With a `Matches`, its bindings last to the end of the enclosing block.
    True(Expr),
    /// `kind` is as `ValueError`.
    Raises { action: Expr, kind: Name },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TypeDef {
    pub name: Name,
    pub kind: TypeKind,
    pub params: Vec<Name>,
    /// Inherited ones first. A newtype has one, named `0`.
    pub fields: Vec<Field>,
    pub variants: Vec<Variant>,
    /// Its own, inherited ones and the defaults of its traits.
    pub methods: Vec<Method>,
    /// The traits that it adopts, with their supertraits.
    pub traits: Vec<DefId>,
    pub derives: Vec<Name>,
    /// The check of a newtype with constraints or `from_underlying`: from the underlying value to `Result[Self, _]`.
    pub validator: Option<DefId>,
}

/// Reaching a type does not reach its ordinary methods, so they are left out.
impl std::hash::Hash for TypeDef {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        let Self {
            name,
            kind,
            params,
            fields,
            variants,
            methods,
            traits,
            derives,
            validator,
        } = self;
        (
            name, kind, params, fields, variants, traits, derives, validator,
        )
            .hash(state);
        methods
            .iter()
            .filter(|method| method.implicit)
            .for_each(|method| method.hash(state));
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum TypeKind {
    Model,
    Class,
    Enum,
    Newtype,
    Trait,
    /// A class of the standard library whose values natives make.
    Native,
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct Field {
    pub name: Name,
    pub ty: Ty,
    pub alias: Option<Name>,
    pub description: Option<Name>,
    /// Whether reflection shows it.
    pub visible: bool,
    pub has_default: bool,
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct Variant {
    pub name: Name,
    pub payload: Vec<Ty>,
    /// Its value, in a value enum.
    pub value: Option<Literal>,
}

#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct Method {
    pub name: Name,
    pub def: DefId,
    pub kind: MethodKind,
    /// The trait that it is for, where several methods have one name.
    pub implements: Option<Ty>,
    /// Code that never names it can call it: a dunder, a trait's method or an override. Reaching the type reaches it.
    pub implicit: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum MethodKind {
    Instance,
    /// A class method too: `cls` is not a parameter.
    Static,
    Property,
}
