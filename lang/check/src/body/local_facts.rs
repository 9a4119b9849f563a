//! What may be done with a local, by the rules of Incan 0.6.

use crate::ir::LocalId;

/// What the rules about changes know of a local.
#[derive(Default)]
pub(crate) struct LocalFacts {
    /// Why nothing may be changed through it, if so.
    pub fixed: Option<Fixed>,
    /// Whether code is sure to change it, rather than only lending it to code that we cannot see.
    pub changed: bool,
    pub is_loop_variable: bool,
    /// Whether it is a `mut` parameter whose changes the caller sees.
    pub is_lent: bool,
    pub holds_capturing_closure: bool,
    /// Whether it holds what a call of an async function gave.
    pub holds_async_call: bool,
    /// Whether it is an iterator that is sure to be used up by a loop, as a `zip` is and a range is not.
    pub is_single_pass: bool,
    /// The list that it is an iterator over, or holds one over.
    pub reads_list: Option<LocalId>,
}

/// Why a local cannot be changed.
#[derive(Clone, Copy)]
pub(crate) enum Fixed {
    WithoutMut,
    /// It is a closure's copy.
    Captured,
    /// A loop or a pattern bound it from this local, which has no `mut`.
    PartOf(LocalId),
    PartOfStatic,
    PartOfDictValue,
}
