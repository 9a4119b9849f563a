//! The places at which code can be measured, and the ways to measure it.

use incan_syntax::Span;

/// A place in a definition at which the machine can note that it has been.
///
/// A definition's sites are numbered in an order that its checked code decides and its spans do not. So a number means
/// the same site for as long as the definition's fingerprint stays the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Site {
    /// The start of an item of a block, of a condition, or of the body of an arm or a function.
    Start(Span),
    /// One of the ways on from a fork, counted from 0: true and false, a round and the end, or the arms in order.
    Way(Fork, u32),
}

/// An `if`, a loop or a `match`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fork {
    pub whole: Span,
    /// The condition, the items or the subject. It tells the forks of one `elif` chain apart.
    pub tested: Span,
}

/// How the unit that is being lowered is measured.
pub(super) enum Gauge {
    Off,
    /// With the sites so far.
    Marks(Vec<Site>),
    /// Each call and each round of a loop is a step.
    Steps,
}
