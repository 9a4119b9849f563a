//! The order in which a wave starts its cases.

use std::collections::VecDeque;

use incan_runner::SequenceId;
use incan_suite::shuffle;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ids::CaseId;
use crate::plan::RunPlan;

pub(super) type Sequences = FxHashMap<CaseId, SequenceId>;

/// Last run's failures first, each with all of its sequence. `due` is in collection order.
pub(super) fn failures_first(
    plan: &RunPlan<'_>,
    due: &[CaseId],
    sequences: &Sequences,
) -> Vec<CaseId> {
    let failed = due.iter().filter(|&&id| plan[id].failed_last_time());
    let failed_sequences: FxHashSet<&SequenceId> =
        failed.filter_map(|id| sequences.get(id)).collect();
    let goes_first = |id: &CaseId| {
        plan[*id].failed_last_time()
            || sequences
                .get(id)
                .is_some_and(|sequence| failed_sequences.contains(sequence))
    };
    let (mut order, rest): (Vec<CaseId>, Vec<CaseId>) = due.iter().copied().partition(goes_first);
    order.extend(rest);
    order
}

/// A sequence keeps its own order, and the members of a workspace are not mixed.
pub(super) fn shuffled(
    plan: &RunPlan<'_>,
    due: &[CaseId],
    sequences: &Sequences,
    seed: u64,
) -> Vec<CaseId> {
    let mut order = due.to_vec();
    shuffle(&mut order, seed);
    let mut turns: FxHashMap<SequenceId, VecDeque<CaseId>> = FxHashMap::default();
    let mut first_of_member = FxHashMap::default();
    for &id in due {
        first_of_member.entry(plan.file(id).member).or_insert(id);
        if let Some(&sequence) = sequences.get(&id) {
            turns.entry(sequence).or_default().push_back(id);
        }
    }
    // The places that a sequence was dealt go to its members in turn.
    for id in &mut order {
        if let Some(next) = sequences
            .get(id)
            .and_then(|sequence| turns.get_mut(sequence)?.pop_front())
        {
            *id = next;
        }
    }
    order.sort_by_key(|&id| first_of_member[&plan.file(id).member]);
    order
}
