//! The types and traits that the language names by itself.

use std::sync::Arc;

use super::union_of;
use crate::{FloatKind, IntKind, Ty};

pub(crate) const DERIVES: [&str; 12] = [
    "Clone",
    "Copy",
    "Debug",
    "Default",
    "Descriptor",
    "Display",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Validate",
];

/// What `assert ... raises` can name.
pub(crate) const PANIC_KINDS: [&str; 7] = [
    "AssertionError",
    "IndexError",
    "JSONDecodeError",
    "KeyError",
    "TypeError",
    "ValueError",
    "ZeroDivisionError",
];

/// Traits that are in scope everywhere, but have no methods of their own there.
const MARKER_TRAITS: [&str; 8] = [
    "Error",
    "From",
    "Into",
    "IntoIterator",
    "Iterable",
    "Sum",
    "TryFrom",
    "TryInto",
];

pub(crate) fn builtin_type(name: &str, args: &[Ty]) -> Option<Ty> {
    let arg = |at: usize| args.get(at).cloned().unwrap_or(Ty::Unknown);
    let frozen = |plain: Ty| Ty::Frozen(Arc::new(plain));
    Some(match name {
        "int" | "i64" | "bigint" | "long" => Ty::INT,
        "str" | "fstring" | "FString" => Ty::Str,
        "None" | "Unit" => Ty::Unit,
        "bool" => Ty::Bool,
        "float" | "f64" | "double" | "fp64" => Ty::FLOAT,
        "f32" | "real" | "fp32" => Ty::Float(FloatKind::F32),
        "i8" => Ty::Int(IntKind::I8),
        "i16" | "short" | "smallint" => Ty::Int(IntKind::I16),
        "i32" | "integer" => Ty::Int(IntKind::I32),
        "i128" | "hugeint" => Ty::Int(IntKind::I128),
        "isize" => Ty::Int(IntKind::Isize),
        "u8" | "byte" => Ty::Int(IntKind::U8),
        "u16" => Ty::Int(IntKind::U16),
        "u32" => Ty::Int(IntKind::U32),
        "u64" => Ty::Int(IntKind::U64),
        "u128" => Ty::Int(IntKind::U128),
        "usize" => Ty::Int(IntKind::Usize),
        "bytes" => Ty::Bytes,
        "list" | "List" | "Vec" => Ty::list(arg(0)),
        "set" | "Set" => Ty::set(arg(0)),
        "dict" | "Dict" | "HashMap" => Ty::dict(arg(0), arg(1)),
        "tuple" | "Tuple" if args.is_empty() => Ty::Unknown,
        "tuple" | "Tuple" => Ty::Tuple(args.into()),
        "Option" | "option" => Ty::option(arg(0)),
        "Result" | "result" => Ty::result(arg(0), arg(1)),
        "Union" => union_of(args.to_vec()),
        "Generator" | "generator" | "Iterator" => Ty::iterator(arg(0)),
        "Awaitable" => Ty::Future(Arc::new(arg(0))),
        "Type" => Ty::Type(Arc::new(arg(0))),
        "FrozenStr" | "frozenstr" => frozen(Ty::Str),
        "FrozenBytes" | "frozenbytes" => frozen(Ty::Bytes),
        "FrozenList" | "frozenlist" => frozen(Ty::list(arg(0))),
        "FrozenSet" | "frozenset" => frozen(Ty::set(arg(0))),
        "FrozenDict" | "frozendict" => frozen(Ty::dict(arg(0), arg(1))),
        _ if [&DERIVES[..], &MARKER_TRAITS, &PANIC_KINDS]
            .iter()
            .any(|names| names.contains(&name)) =>
        {
            Ty::Unknown
        }
        _ => return None,
    })
}

/// A class of the prelude that holds a builtin type's methods.
pub(super) struct MethodHolder {
    pub class: &'static str,
    pub args: Vec<Ty>,
}

/// The classes that hold the methods of a builtin type, the nearest first.
pub(super) fn method_holders(ty: &Ty) -> Vec<MethodHolder> {
    let (plain, frozen, args) = match ty.thawed() {
        Ty::Int(_) => ("int", None, vec![]),
        Ty::Float(_) => ("float", None, vec![]),
        Ty::Bool => ("bool", None, vec![]),
        Ty::Str => ("str", Some("FrozenStr"), vec![]),
        Ty::Bytes => ("bytes", Some("FrozenBytes"), vec![]),
        Ty::List(item) => ("list", Some("FrozenList"), vec![Ty::clone(item)]),
        Ty::Set(item) => ("set", Some("FrozenSet"), vec![Ty::clone(item)]),
        Ty::Dict(key, value) => (
            "dict",
            Some("FrozenDict"),
            vec![Ty::clone(key), Ty::clone(value)],
        ),
        Ty::Option(item) => ("Option", None, vec![Ty::clone(item)]),
        Ty::Result(ok, err) => ("Result", None, vec![Ty::clone(ok), Ty::clone(err)]),
        Ty::Iterator(item) => ("Iterator", None, vec![Ty::clone(item)]),
        _ => return Vec::new(),
    };
    let frozen = frozen.filter(|_| matches!(ty, Ty::Frozen(_)));
    frozen
        .into_iter()
        .chain([plain])
        .map(|class| MethodHolder {
            class,
            args: args.clone(),
        })
        .collect()
}
