//! A name in a function, and where its value is kept.

use incan_syntax::Name;

use crate::ir::LocalId;
use crate::{DefId, Ty};

#[derive(Clone)]
pub(crate) struct Variable {
    pub name: Name,
    pub ty: Ty,
    pub role: Role,
    pub storage: Storage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Immutable,
    Mutable,
    Parameter,
    MutableParameter,
}

#[derive(Clone, Copy)]
pub(crate) enum Storage {
    Local(LocalId),
    /// A local that a test has shown to hold a narrower type, perhaps inside a `Some`.
    Narrowed {
        local: LocalId,
        unwrap: bool,
    },
    /// `x = some_static` is a live alias.
    Alias(DefId),
    /// An alias that is `mut`, of a value that cannot be changed in place.
    Detachable(Detachable),
}

/// The storage of an alias that may have been assigned.
#[derive(Clone, Copy)]
pub(crate) struct Detachable {
    pub source: DefId,
    /// The value that it was last assigned.
    pub own: LocalId,
    /// A bool: whether it has been assigned.
    pub detached: LocalId,
}
