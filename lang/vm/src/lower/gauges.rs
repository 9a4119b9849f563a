//! What lowering can add to code in order to measure it.

use incan_syntax::Span;

use super::builder::Builder;
use crate::bytecode::{MarkedOp, Op, Target};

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

impl Builder<'_> {
    pub(super) fn is_marking(&self) -> bool {
        matches!(self.gauge, Gauge::Marks(_))
    }

    /// Puts a site at the next op.
    #[inline]
    pub(super) fn site(&mut self, site: Site) {
        let at = self.position();
        if let Gauge::Marks(sites) = self.gauge {
            let number = sites.len() as u32;
            self.tables.marks.push(MarkedOp { at, site: number });
            sites.push(site);
        }
    }

    /// Gives a site that has no op yet one of its own, since the next op can be reached without passing the site.
    #[inline]
    pub(super) fn settle_site(&mut self) {
        let last = self.tables.marks.last();
        if last.is_some_and(|mark| mark.at == self.position()) {
            let to: Target = self.label_at(self.position() + 1);
            self.emit(Op::Jump { to }, Span::default());
        }
    }

    #[inline]
    pub(super) fn count_step(&mut self, span: Span) {
        if matches!(self.gauge, Gauge::Steps) {
            self.emit(Op::Step, span);
        }
    }
}
