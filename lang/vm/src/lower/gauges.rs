//! What lowering can add to code in order to measure it.

use incan_syntax::Span;

use super::builder::Builder;
use super::sites::{Gauge, Site};
use crate::bytecode::{MarkedOp, Op, Target};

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
