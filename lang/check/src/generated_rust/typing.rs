//! What the toolchain's checker knows of a value's type.

use incan_syntax::ast::{self, TypeKind};

/// Why the toolchain knows no type for a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    /// It was unpacked from a `tuple[A, B]`, which unlike `(A, B)` is taken for some generic type.
    Unpacked,
    /// It comes from a collection that was declared as `[]` or `{}`, with no type.
    Undeclared,
    /// It is the result of a method of `self`, in a trait's default method.
    InTrait,
    /// It is an element of `bytes`.
    Byte,
    /// It is read from a const's list, by its index.
    ConstElement,
}

impl Loss {
    pub(super) fn cure(self) -> &'static str {
        match self {
            Self::Unpacked => {
                "write the type of the tuple that it comes from as `(A, B)`, not `tuple[A, B]`"
            }
            Self::Undeclared => {
                "declare the type of the collection that it comes from, as `mut items: list[int] = []`"
            }
            Self::Byte => "convert the byte first, as `int(data[i])`",
            Self::ConstElement => {
                "put a number in a variable with its type first, and a string in an f-string, as `f\"{NAMES[i]}\"`"
            }
            Self::InTrait => {
                "in a trait, put the result of a method in a variable with a type, as `n: int = self.count()`"
            }
        }
    }
}

/// How the tuples in a value's type were declared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tuples {
    /// By their values, or as `(A, B)`.
    Plain,
    /// As `tuple[A, B]`.
    Generic,
    Unknown,
}

impl Tuples {
    /// What the toolchain knows of the parts, once they are unpacked.
    pub(super) fn parts(self) -> Typing {
        match self {
            Self::Plain => Typing::Known,
            Self::Generic => Typing::Lost(Loss::Unpacked),
            Self::Unknown => Typing::Unsure,
        }
    }

    /// Those of the first tuple in an annotation.
    pub(super) fn of(annotation: &ast::TypeExpr) -> Self {
        match &annotation.kind {
            TypeKind::Tuple(_) => Self::Plain,
            TypeKind::Named(named) if named.name.name.eq_ignore_ascii_case("tuple") => {
                Self::Generic
            }
            TypeKind::Named(named) => named
                .args
                .iter()
                .map(Self::of)
                .find(|found| *found != Self::Unknown)
                .unwrap_or(Self::Unknown),
            _ => Self::Unknown,
        }
    }
}

/// Whether the toolchain knows a value's type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Typing {
    Known,
    Lost(Loss),
    /// A list of such values, or a dict with such keys or values.
    ItemsLost(Loss),
    /// The model cannot tell, and so warns of nothing that compiles either way.
    Unsure,
}

impl Typing {
    pub(super) fn is_lost(self) -> bool {
        matches!(self, Self::Lost(_))
    }

    /// That of a collection's items.
    pub(super) fn of_item(self) -> Self {
        match self {
            Self::ItemsLost(loss) => Self::Lost(loss),
            other => other,
        }
    }

    /// That of a collection of such values.
    pub(super) fn of_collection(self) -> Self {
        match self {
            Self::Lost(loss) => Self::ItemsLost(loss),
            _ => Self::Known,
        }
    }
}
