//! The embedded engine: it runs the due cases so that each gets the verdict that it has in a full run.
//!
//! Cases that are known to conflict run as sequences. If the traces show a conflict that the plan did not know, and the
//! cases did not happen to run in order, their verdicts are not results: their changes to files are undone, and they run
//! again as a sequence, in another wave, with the cached members of their groups.

mod attempts;
mod keeping;
mod order;
mod outbox;
mod review;
mod run;
mod undo;
mod wave;

use std::collections::BTreeSet;

use incan_report::{Code, Diagnostic, Ending};
use incan_runner::Pool;

use crate::catalog::{Backend, Program};
use crate::context::Context;
use crate::engine::Engine;
use crate::ids::CaseId;
use crate::plan::{Handover, Route, RunPlan};
use crate::reporter::{Reporter, at_test};
use crate::shared_traces::SharedTraces;
use attempts::Attempts;
use keeping::Keeper;
use outbox::Outbox;
use review::Review;
use run::Run;
use undo::UndoLog;
use wave::{Wave, WaveEnd};

pub(crate) struct Embedded<'a> {
    pub pool: &'a mut Pool,
    pub backend: &'a Backend<'a>,
    pub traces: &'a mut SharedTraces,
}

impl Engine for Embedded<'_> {
    fn run(
        &mut self,
        context: &Context<'_>,
        program: &mut Program,
        plan: &mut RunPlan<'_>,
        reporter: &mut Reporter<'_>,
    ) -> Ending {
        let exit_first = context.request.execution.exit_first;
        let mut attempts = Attempts::default();
        let mut undo = UndoLog::default();
        let mut due = unattempted(plan, &attempts);
        let mut outbox = Outbox::new(context, plan, &due);
        let mut sequences = plan
            .conflicts
            .sequences(|id| due.binary_search(&id).is_ok())
            .sets;
        // Every set that has been run again. They only ever merge, so the waves come to an end.
        let mut rerun: Vec<Vec<CaseId>> = Vec::new();

        let (end, review) = loop {
            let wave = Wave {
                run: Run {
                    context,
                    program,
                    plan,
                    reporter,
                },
                backend: self.backend,
                traces: self.traces,
                attempts: &mut attempts,
                outbox: &mut outbox,
                undo: &mut undo,
            };
            let end = wave.run(self.pool, &due, &sequences);
            outbox.hold_everything();
            let review = Review::of(context, plan, &attempts, self.traces, &rerun);
            let out_of_order: BTreeSet<CaseId> =
                review.out_of_order.iter().flatten().copied().collect();
            outbox.discard(&out_of_order);
            for &id in &out_of_order {
                attempts.discard(id);
                plan[id].handover = None;
            }
            if end != WaveEnd::Ran {
                break (end, review);
            }
            if out_of_order.is_empty() {
                // Only `-x` leaves cases unattempted, and the failure that it stopped at may not have been one.
                due = unattempted(plan, &attempts);
                if due.is_empty() || reporter.has_failures() || outbox.holds_a_failure(&attempts) {
                    break (end, review);
                }
                sequences = plan
                    .conflicts
                    .sequences(|id| due.binary_search(&id).is_ok())
                    .sets;
            } else if exit_first && reporter.has_failures() {
                break (end, review);
            } else {
                tracing::debug!(
                    cases = out_of_order.len(),
                    "cases that conflict run again, in order"
                );
                reporter.diagnose(undo.restore(&out_of_order));
                due = out_of_order.into_iter().collect();
                sequences = review.out_of_order;
                rerun.extend(sequences.iter().cloned());
            }
        };

        outbox.send_held(
            &mut Run {
                context,
                program,
                plan,
                reporter,
            },
            &mut attempts,
        );
        for cases in &review.concurrent {
            reporter.diagnose([concurrency_warning(program, plan, &attempts, cases)]);
        }
        if context.is_measuring() {
            note_footprints(plan, &attempts);
        }
        Keeper::new(context, program, plan, self.traces, &attempts).keep_all(&review, reporter);

        let has_stopped = exit_first && reporter.has_failures();
        match end {
            WaveEnd::Interrupted => Ending::Interrupted,
            WaveEnd::Broken => Ending::StoppedEarly,
            WaveEnd::Ran
                if has_stopped
                    && (outbox.has_known() || !unattempted(plan, &attempts).is_empty()) =>
            {
                Ending::StoppedEarly
            }
            WaveEnd::Ran => {
                outbox.send_known(
                    None,
                    &mut Run {
                        context,
                        program,
                        plan,
                        reporter,
                    },
                );
                Ending::Completed
            }
        }
    }
}

/// A case that this engine gave up on has none, since it ran only in part.
fn note_footprints(plan: &mut RunPlan<'_>, attempts: &Attempts) {
    for id in attempts.ids() {
        let is_given_up = plan[id].route == Route::Toolchain
            || matches!(plan[id].handover.as_deref(), Some(Handover::GivenUp(_)));
        if let Some(attempt) = attempts.get(id).filter(|_| !is_given_up) {
            plan.footprints
                .insert(id, attempts.footprint_of(attempt).into());
        }
    }
}

/// The due cases that this engine has yet to run, in collection order.
fn unattempted(plan: &RunPlan<'_>, attempts: &Attempts) -> Vec<CaseId> {
    let mut due = plan.ids_where(|planned| {
        planned.is_due() && planned.route != Route::Toolchain && planned.handover.is_none()
    });
    due.retain(|&id| attempts.get(id).is_none());
    due
}

fn concurrency_warning(
    program: &Program,
    plan: &RunPlan<'_>,
    attempts: &Attempts,
    cases: &[CaseId],
) -> Diagnostic {
    let waiter = cases
        .iter()
        .copied()
        .find(|&id| attempts.has_waited(id))
        .unwrap_or(cases[0]);
    let message = format!(
        "`{}` waited for a file that another test changed meanwhile",
        plan.case(waiter).test.name
    );
    let warning = Diagnostic::warning(Code::Interference, message)
        .note("their results depend on running at the same time, so they are not cached, and `-j 1` may differ")
        .help("give each test its own files, under `tmp_path`");
    at_test(warning, program, plan, waiter)
}
