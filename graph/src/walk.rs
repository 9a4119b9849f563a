//! A search along references that goes only as far as it is asked to.

use std::collections::VecDeque;

use incan_check::DefId;
use rustc_hash::FxHashSet;

use crate::Program;

/// What some definitions reach, as far as it has been looked for.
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
    ///
    /// It searches from both ends, each time from the one that has less ahead of it, so that they meet early.
    pub fn reaches(&mut self, wanted: DefId) -> bool {
        if self.seen.contains(&wanted) {
            return true;
        }
        let mut leading = FxHashSet::from_iter([wanted]);
        let mut backward = VecDeque::from([wanted]);
        loop {
            if backward.len() < self.pending.len()
                && let Some(def) = backward.pop_front()
            {
                let callers = self.program.index.callers(def);
                if callers.iter().any(|caller| self.seen.contains(caller)) {
                    return true;
                }
                backward.extend(callers.iter().filter(|&&caller| leading.insert(caller)));
                continue;
            }
            // The index has no way back from an initializer, so only the search forward can say no.
            let Some(def) = self.pending.pop_front() else {
                return false;
            };
            let definition = self.program.definition(def);
            let references = definition.map_or(&[][..], |found| &found.references);
            self.pending.extend(
                references
                    .iter()
                    .filter(|&&callee| self.seen.insert(callee)),
            );
            if references.iter().any(|callee| leading.contains(callee)) {
                return true;
            }
        }
    }
}
