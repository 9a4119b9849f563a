//! After a wave: the groups that its traces show, and whether their cases ran as a full run would have run them.

use rustc_hash::FxHashSet;

use super::attempts::{Attempts, Turn};
use crate::conflicts::Partition;
use crate::context::Context;
use crate::groups::{self, Participant};
use crate::ids::CaseId;
use crate::plan::{Route, RunPlan, State};
use crate::shared_traces::SharedTraces;

#[derive(Default)]
pub(super) struct Review {
    /// The groups that have a member which ran.
    pub groups: Vec<Vec<CaseId>>,
    /// Sequences that did not run whole and in order, so that their verdicts are not results.
    pub out_of_order: Vec<Vec<CaseId>>,
    /// Sequences whose cases waited for each other. One after another they would wait for ever, so their verdicts
    /// stand, with a warning.
    pub concurrent: Vec<Vec<CaseId>>,
}

impl Review {
    /// It makes due the cached cases that turn out to be in a group with one that ran. `rerun` are the sets that
    /// earlier reviews found out of order.
    pub(super) fn of(
        context: &Context<'_>,
        plan: &mut RunPlan<'_>,
        attempts: &Attempts,
        traces: &mut SharedTraces,
        rerun: &[Vec<CaseId>],
    ) -> Self {
        let mut review = Self::default();
        if attempts.is_empty() {
            return review;
        }
        let has_run = |id: CaseId| attempts.get(id).is_some();
        let participants = participants(plan, attempts);
        let mut conflicts = groups::conflicts_among(&participants, context, plan, traces);

        let Partition { sets, links } = conflicts.groups();
        let mut woken = FxHashSet::default();
        for group in sets
            .into_iter()
            .filter(|group| group.iter().any(|&id| has_run(id)))
        {
            groups::wake(
                context,
                plan,
                &group,
                &links,
                group.iter().copied().find(|&id| has_run(id)),
            );
            woken.extend(
                group
                    .iter()
                    .copied()
                    .filter(|&id| !has_run(id) && plan[id].route != Route::Toolchain),
            );
            conflicts.bond(&group);
            review.groups.push(group);
        }
        for cases in rerun {
            conflicts.bond(cases);
        }
        for sequence in conflicts
            .sequences(|id| has_run(id) || woken.contains(&id))
            .sets
        {
            let turns: Option<Vec<(CaseId, Turn)>> = sequence
                .iter()
                .map(|&id| Some((id, attempts.get(id)?.turn)))
                .collect();
            match turns {
                Some(turns) if is_in_order(&turns) => {}
                Some(_) if sequence.iter().any(|&id| attempts.has_waited(id)) => {
                    review.concurrent.push(sequence)
                }
                _ => review.out_of_order.push(sequence),
            }
        }
        review
    }
}

/// The cases that ran, and those that a full run would have run but this engine is not about to.
fn participants(plan: &RunPlan<'_>, attempts: &Attempts) -> Vec<Participant> {
    let participants = plan.cases().filter_map(|(id, planned)| {
        let is_idle = planned.state == State::Cached
            || planned.is_left_out
            || planned.route == Route::Toolchain;
        match attempts.get(id) {
            Some(attempt) => Some(Participant {
                id,
                trace: attempts.trace_of(attempt),
            }),
            None if planned.is_open() && is_idle => Participant::as_known(plan, id),
            None => None,
        }
    });
    participants.collect()
}

/// Whether each of these cases began only after the one before it had ended, with its fixtures as a full run has them.
fn is_in_order(turns: &[(CaseId, Turn)]) -> bool {
    turns.windows(2).all(|pair| {
        let [(first_id, first), (second_id, second)] = [pair[0], pair[1]];
        let was_planned = first.sequence.is_some() && first.sequence == second.sequence;
        let follows = if first.batch == second.batch {
            let is_torn_down = first_id.file == second_id.file || !first.has_late_teardown;
            first.worker == second.worker && first.number < second.number && is_torn_down
        } else {
            first.batch < second.batch && first.member != second.member
        };
        first.wave == second.wave && (was_planned || follows)
    })
}
