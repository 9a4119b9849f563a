//! The methods that are called, or looked for, by code that does not name them.

use compact_str::format_compact;
use incan_syntax::Name;

use crate::ir::BinaryOp;

const FIELD_DEFAULT_PREFIX: &str = "#default:";

/// Declares [`Protocol`] from rows of `Variant = "name"`.
macro_rules! protocols {
    ($($variant:ident = $name:literal,)+) => {
        /// A method that the engine looks up on a type of its own accord.
        ///
        /// The machine and its natives can look up no other, and a type's fingerprint covers each of these that the
        /// type has. So adding, changing or removing one reruns every test that reaches the type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Protocol<'a> {
            $(#[doc = concat!("`", $name, "`.")] $variant,)+
            /// `__add__` and its kin.
            Operator(BinaryOp),
            /// `__iadd__` and its kin.
            InPlaceOperator(BinaryOp),
            /// What the checker makes of the declared default of the field with this name.
            FieldDefault(&'a str),
        }

        impl Protocol<'_> {
            #[inline]
            pub fn name(self) -> Name {
                match self {
                    $(Self::$variant => Name::const_new($name),)+
                    Self::Operator(op) => format_compact!("__{}__", op.dunder_stem()),
                    Self::InPlaceOperator(op) => format_compact!("__i{}__", op.dunder_stem()),
                    Self::FieldDefault(field) => format_compact!("{FIELD_DEFAULT_PREFIX}{field}"),
                }
            }

            /// Whether a method of this name may be one.
            pub fn includes(name: &str) -> bool {
                matches!(name, $($name)|+) || name.starts_with("__") || name.starts_with(FIELD_DEFAULT_PREFIX)
            }
        }
    };
}

protocols! {
    Bool = "__bool__",
    Call = "__call__",
    Contains = "__contains__",
    Equal = "__eq__",
    GetItem = "__getitem__",
    GetSlice = "__getslice__",
    Invert = "__invert__",
    Iter = "__iter__",
    Length = "__len__",
    Less = "__lt__",
    Negate = "__neg__",
    Next = "__next__",
    SetItem = "__setitem__",
    Text = "__str__",

    Clone = "clone",
    Default = "default",
    From = "from",
    Into = "into",
    PlainLength = "len",
    Message = "message",
    Source = "source",
    TryFrom = "try_from",
    TryInto = "try_into",

    FromOrdinalBytes = "from_ordinal_bytes",
    OrdinalBytes = "ordinal_bytes",
    OrdinalBytesEqual = "ordinal_bytes_equal",
    OrdinalEncoding = "ordinal_encoding",
    OrdinalHash = "ordinal_hash",
}
