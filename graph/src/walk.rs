//! A search along references that goes only as far as it is asked to.

use std::collections::VecDeque;

use incan_check::DefId;
use rustc_hash::FxHashSet;

use crate::Program;

/// What some definitions reach, the nearest first.
pub struct Walk<'a, Code> {
    program: &'a Program<Code>,
    seen: FxHashSet<DefId>,
    /// Those of `seen` whose references are not there yet.
    pending: VecDeque<DefId>,
}

impl<'a, Code> Walk<'a, Code> {
    pub fn new(program: &'a Program<Code>, roots: impl IntoIterator<Item = DefId>) -> Self {
        let mut seen = FxHashSet::default();
        let pending = roots.into_iter().filter(|&def| seen.insert(def)).collect();
        Self {
            program,
            seen,
            pending,
        }
    }

    /// Whether it is one of the roots, or they refer to it, however indirectly.
    pub fn reaches(&mut self, wanted: DefId) -> bool {
        while !self.seen.contains(&wanted) {
            let Some(def) = self.pending.pop_front() else {
                return false;
            };
            if let Some(definition) = self.program.definition(def) {
                let references = definition.references.iter();
                self.pending
                    .extend(references.filter(|&&callee| self.seen.insert(callee)));
            }
        }
        true
    }
}
