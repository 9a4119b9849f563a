//! The way from a test to a change.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use incan_check::{DefId, Fingerprint, ModuleId};
use rustc_hash::FxHashMap;

use crate::{Difference, Moment, Program};

/// How many definitions one run's explanations may visit together, so that they cannot cost more than the run.
const BUDGET: usize = 4_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// The definitions on the way from one of the roots to what changed.
    pub steps: Vec<DefId>,
    pub difference: Difference,
}

pub struct Explainer<'a, Code> {
    program: &'a Program<Code>,
    budget: usize,
    /// What a module's definitions were at a moment, of those that changed since.
    earlier: FxHashMap<(ModuleId, Moment), FxHashMap<DefId, Option<Fingerprint>>>,
}

impl<'a, Code> Explainer<'a, Code> {
    pub fn new(program: &'a Program<Code>) -> Self {
        Self {
            program,
            budget: BUDGET,
            earlier: FxHashMap::default(),
        }
    }

    /// The shortest chain to a definition that is not what it was at `then`.
    pub fn changed_since(
        &mut self,
        roots: impl IntoIterator<Item = DefId>,
        then: Moment,
    ) -> Option<Chain> {
        let mut callers: FxHashMap<DefId, Option<DefId>> = FxHashMap::default();
        let mut queue: VecDeque<DefId> = roots
            .into_iter()
            .filter(|&def| callers.insert(def, None).is_none())
            .collect();
        while let Some(def) = queue.pop_front() {
            self.budget = self.budget.checked_sub(1)?;
            if let Some(difference) = self.difference(def, then) {
                let mut steps: Vec<DefId> =
                    std::iter::successors(Some(def), |step| callers[step]).collect();
                steps.reverse();
                return Some(Chain { steps, difference });
            }
            // An initializer is in no key, but those that matter are among the roots.
            if self
                .program
                .node(def)
                .is_some_and(|node| node.since <= then)
            {
                continue;
            }
            for &callee in self
                .program
                .definition(def)
                .iter()
                .flat_map(|definition| &definition.references)
            {
                if let Entry::Vacant(entry) = callers.entry(callee) {
                    entry.insert(Some(def));
                    queue.push_back(callee);
                }
            }
        }
        None
    }

    fn difference(&mut self, def: DefId, then: Moment) -> Option<Difference> {
        let module = self.program.module(def.module)?;
        let history = &module.analysis.history;
        if history.last()?.at <= then {
            return None;
        }
        let earlier = self.earlier.entry((def.module, then)).or_insert_with(|| {
            let since = history
                .iter()
                .rev()
                .take_while(|revision| revision.at > then);
            since
                .map(|revision| (revision.def, revision.before))
                .collect()
        });
        self.program.difference(def, *earlier.get(&def)?)
    }
}
