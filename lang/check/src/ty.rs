//! Types, as the checker infers them and as the engine receives them.

use std::fmt;
use std::sync::Arc;

use incan_syntax::Name;
use serde::{Deserialize, Serialize};

use crate::DefId;

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Ty {
    /// The checker cannot tell; the engine decides from the value.
    Unknown,
    /// The type of `return`, `break` and the like.
    Never,
    /// `None` as a type.
    Unit,
    Bool,
    Int(IntKind),
    Float(FloatKind),
    Decimal {
        precision: u8,
        scale: u8,
    },
    Str,
    Bytes,
    List(Arc<Ty>),
    Set(Arc<Ty>),
    Dict(Arc<Ty>, Arc<Ty>),
    Tuple(Arc<[Ty]>),
    Option(Arc<Ty>),
    Result(Arc<Ty>, Arc<Ty>),
    /// `FrozenList[T]` and its kin, around the plain type. The values are those of the plain type.
    Frozen(Arc<Ty>),
    /// Two or more members, none of them `None`. A value is just the member's value, with no tag.
    Union(Arc<[Ty]>),
    /// A generator, a range or an adapter.
    Iterator(Arc<Ty>),
    /// What calling an `async def` gives.
    Future(Arc<Ty>),
    Function(Arc<FunctionTy>),
    /// A model, class, enum, newtype or trait.
    Named(Arc<NamedTy>),
    /// A type parameter, `Self` in a trait included.
    Param(Arc<Name>),
    /// A type used as a value.
    Type(Arc<Ty>),
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct NamedTy {
    pub def: DefId,
    pub name: Name,
    pub args: Vec<Ty>,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct FunctionTy {
    pub params: Vec<Ty>,
    pub result: Ty,
    /// False if defaults or rest parameters let a call have another number of arguments.
    pub fixed_arity: bool,
    /// The positions of the parameters that are marked `mut`.
    pub mut_params: Vec<usize>,
}

/// `int` is `I64`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum IntKind {
    I8,
    I16,
    I32,
    I64,
    I128,
    Isize,
    U8,
    U16,
    U32,
    U64,
    U128,
    Usize,
}

/// `float` is `F64`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatKind {
    F32,
    F64,
}

impl IntKind {
    pub fn bits(self) -> u32 {
        match self {
            Self::I8 | Self::U8 => 8,
            Self::I16 | Self::U16 => 16,
            Self::I32 | Self::U32 => 32,
            Self::I64 | Self::U64 | Self::Isize | Self::Usize => 64,
            Self::I128 | Self::U128 => 128,
        }
    }

    pub fn is_signed(self) -> bool {
        matches!(
            self,
            Self::I8 | Self::I16 | Self::I32 | Self::I64 | Self::I128 | Self::Isize
        )
    }

    pub fn min(self) -> i128 {
        if self.is_signed() {
            i128::MIN >> (128 - self.bits())
        } else {
            0
        }
    }

    pub fn max(self) -> u128 {
        u128::MAX >> (128 - self.bits() + u32::from(self.is_signed()))
    }

    pub fn holds(self, value: i128) -> bool {
        value >= self.min() && (value < 0 || value.unsigned_abs() <= self.max())
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::I8 => "i8",
            Self::I16 => "i16",
            Self::I32 => "i32",
            Self::I64 => "int",
            Self::I128 => "i128",
            Self::Isize => "isize",
            Self::U8 => "u8",
            Self::U16 => "u16",
            Self::U32 => "u32",
            Self::U64 => "u64",
            Self::U128 => "u128",
            Self::Usize => "usize",
        }
    }
}

impl Ty {
    pub const INT: Self = Self::Int(IntKind::I64);
    pub const FLOAT: Self = Self::Float(FloatKind::F64);

    pub fn list(item: Ty) -> Self {
        Self::List(Arc::new(item))
    }

    pub fn set(item: Ty) -> Self {
        Self::Set(Arc::new(item))
    }

    pub fn dict(key: Ty, value: Ty) -> Self {
        Self::Dict(Arc::new(key), Arc::new(value))
    }

    pub fn option(item: Ty) -> Self {
        Self::Option(Arc::new(item))
    }

    pub fn result(ok: Ty, err: Ty) -> Self {
        Self::Result(Arc::new(ok), Arc::new(err))
    }

    pub fn iterator(item: Ty) -> Self {
        Self::Iterator(Arc::new(item))
    }

    pub fn function(params: Vec<Ty>, result: Ty) -> Self {
        Self::Function(Arc::new(FunctionTy {
            params,
            result,
            fixed_arity: true,
            mut_params: Vec::new(),
        }))
    }

    pub fn named(def: DefId, name: Name, args: Vec<Ty>) -> Self {
        Self::Named(Arc::new(NamedTy { def, name, args }))
    }

    pub fn param(name: &str) -> Self {
        Self::Param(Arc::new(name.into()))
    }

    /// The plain type of a frozen one, and any other type as it is.
    pub fn thawed(&self) -> &Ty {
        match self {
            Self::Frozen(plain) => plain,
            other => other,
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Float(_))
    }

    /// Whether it is a number that cannot hold every `int` or every `float`.
    pub(crate) fn is_narrow_number(&self) -> bool {
        self.is_number() && !matches!(self, &Self::INT | &Self::FLOAT | Self::Int(IntKind::I128))
    }

    /// Whether Rust copies it, rather than moving or borrowing it.
    pub fn is_scalar(&self) -> bool {
        self.is_number()
            || matches!(
                self,
                Self::Unit | Self::Never | Self::Bool | Self::Decimal { .. }
            )
    }

    /// Whether the toolchain knows that Rust copies it: a scalar, or an `Option` or a tuple of such.
    pub(crate) fn is_plain_copy(&self) -> bool {
        match self {
            Self::Option(item) => item.is_plain_copy(),
            Self::Tuple(parts) => parts.iter().all(Self::is_plain_copy),
            other => other.is_scalar(),
        }
    }

    /// This type, with its unknown parts taken from `other`.
    pub(crate) fn merge(&self, other: &Ty) -> Ty {
        let each =
            |a: &[Ty], b: &[Ty]| a.iter().zip(b).map(|(a, b)| a.merge(b)).collect::<Vec<_>>();
        match (self, other) {
            (Self::Unknown, Self::Never) => Self::Unknown,
            (Self::Unknown | Self::Never, _) => other.clone(),
            (Self::List(a), Self::List(b)) => Self::list(a.merge(b)),
            (Self::Set(a), Self::Set(b)) => Self::set(a.merge(b)),
            (Self::Option(a), Self::Option(b)) => Self::option(a.merge(b)),
            (Self::Dict(a, b), Self::Dict(c, d)) => Self::dict(a.merge(c), b.merge(d)),
            (Self::Result(a, b), Self::Result(c, d)) => Self::result(a.merge(c), b.merge(d)),
            (Self::Tuple(a), Self::Tuple(b)) if a.len() == b.len() => {
                Self::Tuple(each(a, b).into())
            }
            (Self::Named(a), Self::Named(b)) if a.def == b.def && !a.args.is_empty() => {
                Self::named(a.def, a.name.clone(), each(&a.args, &b.args))
            }
            _ => self.clone(),
        }
    }

    /// Whether `test` holds for this type or for one inside it.
    pub fn any(&self, test: &mut impl FnMut(&Ty) -> bool) -> bool {
        test(self)
            || match self {
                Self::List(a)
                | Self::Set(a)
                | Self::Option(a)
                | Self::Frozen(a)
                | Self::Iterator(a)
                | Self::Future(a)
                | Self::Type(a) => a.any(test),
                Self::Dict(a, b) | Self::Result(a, b) => a.any(test) || b.any(test),
                Self::Tuple(items) | Self::Union(items) => items.iter().any(|item| item.any(test)),
                Self::Function(f) => {
                    f.params.iter().any(|param| param.any(test)) || f.result.any(test)
                }
                Self::Named(named) => named.args.iter().any(|arg| arg.any(test)),
                _ => false,
            }
    }

    /// This type with every part for which `swap` has a replacement replaced, outermost first.
    pub fn replace(&self, swap: &mut impl FnMut(&Ty) -> Option<Ty>) -> Ty {
        if let Some(replacement) = swap(self) {
            return replacement;
        }
        match self {
            Self::List(a) => Self::list(a.replace(swap)),
            Self::Set(a) => Self::set(a.replace(swap)),
            Self::Option(a) => Self::option(a.replace(swap)),
            Self::Frozen(a) => Self::Frozen(Arc::new(a.replace(swap))),
            Self::Iterator(a) => Self::iterator(a.replace(swap)),
            Self::Future(a) => Self::Future(Arc::new(a.replace(swap))),
            Self::Type(a) => Self::Type(Arc::new(a.replace(swap))),
            Self::Dict(a, b) => Self::dict(a.replace(swap), b.replace(swap)),
            Self::Result(a, b) => Self::result(a.replace(swap), b.replace(swap)),
            Self::Tuple(items) => {
                Self::Tuple(items.iter().map(|item| item.replace(swap)).collect())
            }
            Self::Union(items) => {
                Self::Union(items.iter().map(|item| item.replace(swap)).collect())
            }
            Self::Function(f) => Self::Function(Arc::new(FunctionTy {
                params: f.params.iter().map(|param| param.replace(swap)).collect(),
                result: f.result.replace(swap),
                fixed_arity: f.fixed_arity,
                mut_params: f.mut_params.clone(),
            })),
            Self::Named(named) if !named.args.is_empty() => Self::named(
                named.def,
                named.name.clone(),
                named.args.iter().map(|arg| arg.replace(swap)).collect(),
            ),
            other => other.clone(),
        }
    }

    /// This type with each of `params` replaced by the argument at its position, or by `Unknown` if there is none.
    pub fn substitute(&self, params: &[Name], args: &[Ty]) -> Ty {
        if params.is_empty() {
            return self.clone();
        }
        self.replace(&mut |part| match part {
            Self::Param(name) => params
                .iter()
                .position(|param| *param == **name)
                .map(|at| args.get(at).cloned().unwrap_or(Ty::Unknown)),
            _ => None,
        })
    }
}

fn write_list(f: &mut fmt::Formatter<'_>, items: &[Ty], separator: &str) -> fmt::Result {
    items
        .iter()
        .enumerate()
        .try_for_each(|(at, item)| write!(f, "{}{item}", if at == 0 { "" } else { separator }))
}

impl fmt::Display for Ty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown => f.write_str("_"),
            Self::Never => f.write_str("Never"),
            Self::Unit => f.write_str("None"),
            Self::Bool => f.write_str("bool"),
            Self::Int(kind) => f.write_str(kind.name()),
            Self::Float(FloatKind::F32) => f.write_str("f32"),
            Self::Float(FloatKind::F64) => f.write_str("float"),
            Self::Decimal { precision, scale } => write!(f, "decimal[{precision}, {scale}]"),
            Self::Str => f.write_str("str"),
            Self::Bytes => f.write_str("bytes"),
            Self::List(item) => write!(f, "list[{item}]"),
            Self::Set(item) => write!(f, "set[{item}]"),
            Self::Dict(key, value) => write!(f, "dict[{key}, {value}]"),
            Self::Option(item) => write!(f, "Option[{item}]"),
            Self::Result(ok, err) => write!(f, "Result[{ok}, {err}]"),
            Self::Iterator(item) => write!(f, "Iterator[{item}]"),
            Self::Future(item) => write!(f, "Awaitable[{item}]"),
            Self::Type(inner) => write!(f, "Type[{inner}]"),
            Self::Param(name) => f.write_str(name),
            Self::Union(members) => write_list(f, members, " | "),
            Self::Frozen(plain) => {
                let plain = plain.to_string();
                write!(f, "Frozen{}{}", plain[..1].to_uppercase(), &plain[1..])
            }
            Self::Tuple(items) => {
                f.write_str("tuple[")?;
                write_list(f, items, ", ")?;
                f.write_str("]")
            }
            Self::Function(function) => {
                f.write_str("(")?;
                for (at, param) in function.params.iter().enumerate() {
                    let separator = if at == 0 { "" } else { ", " };
                    let mark = if function.mut_params.contains(&at) {
                        "mut "
                    } else {
                        ""
                    };
                    write!(f, "{separator}{mark}{param}")?;
                }
                write!(f, ") -> {}", function.result)
            }
            Self::Named(named) if named.args.is_empty() => f.write_str(&named.name),
            Self::Named(named) => {
                write!(f, "{}[", named.name)?;
                write_list(f, &named.args, ", ")?;
                f.write_str("]")
            }
        }
    }
}
