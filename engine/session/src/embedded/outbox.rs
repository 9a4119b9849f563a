//! When results are sent: as soon as no other case can turn out to have affected them.

use std::collections::{BTreeSet, VecDeque};

use incan_report::{Code, Diagnostic};
use incan_runner::{CaseResult, InstanceId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::attempts::Attempts;
use super::run::Run;
use crate::context::Context;
use crate::ids::{CaseId, FileId, StaticsId};
use crate::plan::{Handover, Planned, Route, RunPlan, State, UnseenReads};
use crate::reporter::at_test;

pub(super) struct Outbox {
    /// With one worker, results leave in the order that they came, with the known ones in their places.
    is_ordered: bool,
    /// Cases that do not run, and that no case which does can affect. In collection order.
    known: VecDeque<CaseId>,
    /// The due cases that have not finished.
    unfinished: BTreeSet<CaseId>,
    /// The module fixtures whose teardowns are to come, with their files. A later file's cases must find what those do.
    teardowns: FxHashMap<InstanceId, FileId>,
    /// Results that are not sent yet, in the order that they came. Only if `is_ordered`.
    queue: VecDeque<CaseId>,
    /// Those that read something, and wait for the cases before them, any of which may yet write there.
    unproven: BTreeSet<CaseId>,
    /// Those that wait for the review at the end of a wave.
    held: FxHashSet<CaseId>,
    /// For cases that share statics: whether the worst of their results so far is held, or just unproven.
    doubted_statics: FxHashMap<(FileId, StaticsId), bool>,
    holds_everything: bool,
    /// They wait for the last review too, since a teardown may fail only because its users ran out of order.
    teardown_errors: Vec<TeardownError>,
    /// Whether each result that was sent from an attempt was a pass, in case it runs again.
    sent: FxHashMap<CaseId, bool>,
}

struct TeardownError {
    users: Vec<CaseId>,
    error: Diagnostic,
}

impl Outbox {
    /// `due` are the cases that the engine will run.
    pub(super) fn new(context: &Context<'_>, plan: &RunPlan<'_>, due: &[CaseId]) -> Self {
        let execution = &context.request.execution;
        let can_be_woken = |planned: &Planned| {
            let pass = planned.pass.as_ref();
            pass.is_some_and(|pass| pass.trace().is_some() || pass.company().is_some())
                || planned.unseen_reads != UnseenReads::Nothing
        };
        let is_known = |planned: &Planned| {
            !planned.is_left_out && !planned.is_due() && (due.is_empty() || !can_be_woken(planned))
        };
        Self {
            is_ordered: execution.jobs == Some(1) && execution.shuffle.is_none(),
            known: plan.ids_where(is_known).into(),
            unfinished: due.iter().copied().collect(),
            teardowns: FxHashMap::default(),
            queue: VecDeque::new(),
            unproven: BTreeSet::new(),
            held: FxHashSet::default(),
            doubted_statics: FxHashMap::default(),
            holds_everything: false,
            teardown_errors: Vec::new(),
            sent: FxHashMap::default(),
        }
    }

    pub(super) fn is_ordered(&self) -> bool {
        self.is_ordered
    }

    pub(super) fn has_known(&self) -> bool {
        !self.known.is_empty()
    }

    /// Whether a result that touched nothing can be sent at once.
    pub(super) fn is_open(&self) -> bool {
        self.queue.is_empty() && !self.holds_everything
    }

    /// For the waves after the first, whose cases are in doubt from the start.
    pub(super) fn hold_everything(&mut self) {
        self.holds_everything = true;
    }

    pub(super) fn hold_teardown_error(&mut self, users: Vec<CaseId>, error: Diagnostic) {
        self.teardown_errors.push(TeardownError { users, error });
    }

    /// Forgets what came of cases that will run again.
    pub(super) fn discard(&mut self, cases: &BTreeSet<CaseId>) {
        self.teardown_errors
            .retain(|held| !held.users.iter().any(|user| cases.contains(user)));
    }

    /// Whether something that is not sent yet would fail the run.
    pub(super) fn holds_a_failure(&self, attempts: &Attempts) -> bool {
        !self.teardown_errors.is_empty() || attempts.holds_a_failure()
    }

    pub(super) fn note_finished(&mut self, id: CaseId) {
        self.unfinished.remove(&id);
    }

    pub(super) fn await_teardown(&mut self, fixture: InstanceId, file: FileId) {
        self.teardowns.insert(fixture, file);
    }

    pub(super) fn note_teardown(&mut self, fixture: InstanceId) {
        self.teardowns.remove(&fixture);
    }

    /// Whether all that comes before the case in a full run has ended.
    fn is_next(&self, id: CaseId) -> bool {
        self.unfinished
            .first()
            .is_none_or(|&unfinished| id < unfinished)
            && self.teardowns.values().all(|&file| id.file <= file)
    }

    /// Takes an attempt's result. `is_isolated`: it read nothing that a case could write. Tells whether it may be sent
    /// now; if not, [`Self::take_ready`] or [`Self::send_held`] gives it later.
    pub(super) fn offer(&mut self, plan: &RunPlan<'_>, id: CaseId, is_isolated: bool) -> bool {
        let statics = plan[id].statics.map(|statics| (id.file, statics));
        let follows_a_doubt =
            statics.is_some_and(|statics| self.doubted_statics.contains_key(&statics));
        if self.holds_everything {
            return false;
        }
        if is_isolated && !follows_a_doubt && self.queue.is_empty() {
            return true;
        }
        if !is_isolated || follows_a_doubt {
            self.unproven.insert(id);
            if let Some(statics) = statics {
                self.doubted_statics.entry(statics).or_default();
            }
        }
        if self.is_ordered {
            self.queue.push_back(id);
        }
        false
    }

    /// The results that may be sent now. `is_affected` tells whether another case writes what a case read.
    pub(super) fn take_ready(
        &mut self,
        plan: &mut RunPlan<'_>,
        mut is_affected: impl FnMut(&mut RunPlan<'_>, CaseId) -> bool,
    ) -> Vec<CaseId> {
        let mut ready = Vec::new();
        while let Some(&id) = self.unproven.first().filter(|_| !self.holds_everything)
            && self.is_next(id)
        {
            self.unproven.remove(&id);
            let mates = plan[id]
                .statics
                .and_then(|statics| self.doubted_statics.get_mut(&(id.file, statics)));
            if mates.as_deref() == Some(&true) || is_affected(plan, id) {
                self.held.insert(id);
                if let Some(is_held) = mates {
                    *is_held = true;
                }
            } else if !self.is_ordered {
                ready.push(id);
            }
        }
        while let Some(id) = self
            .queue
            .pop_front_if(|id| !self.held.contains(id) && !self.unproven.contains(id))
        {
            ready.push(id);
        }
        ready
    }

    /// Sends every result that is left, once the last review has found them sound.
    pub(super) fn send_held(&mut self, run: &mut Run<'_, '_, '_>, attempts: &mut Attempts) {
        let ids: Vec<CaseId> = std::mem::take(&mut self.queue)
            .into_iter()
            .chain(attempts.ids())
            .collect();
        for id in ids {
            self.send_attempt(run, attempts, id);
        }
        for held in std::mem::take(&mut self.teardown_errors) {
            run.reporter.fail(held.error);
        }
    }

    pub(super) fn send_attempt(
        &mut self,
        run: &mut Run<'_, '_, '_>,
        attempts: &mut Attempts,
        id: CaseId,
    ) {
        let Some(result) = attempts.take_result(id) else {
            return;
        };
        let has_passed = result.failures.is_empty();
        let first_time = *self.sent.entry(id).or_insert(has_passed);
        if run.plan[id].state != State::Reported {
            self.send(run, id, result);
        } else if first_time != has_passed {
            run.reporter.fail(at_test(
                changed_verdict(run.plan, id, has_passed),
                run.program,
                run.plan,
                id,
            ));
        }
    }

    /// Reports a result, or leaves it for the toolchain.
    pub(super) fn send(&mut self, run: &mut Run<'_, '_, '_>, id: CaseId, result: CaseResult) {
        if !run.plan[id].failed_last_time() {
            self.send_known(Some(id), run);
        }
        if let Some(what) = result.unsupported() {
            run.plan[id].handover = Some(Box::new(Handover::GivenUp(what.to_owned())));
        } else if run.plan[id].route == Route::Both {
            let case = run.plan.case(id);
            let mut record = run.plan.record(id, run.context);
            result.describe(
                &mut record,
                case,
                run.context.expectation(case),
                &mut run.reporter.texts(run.context, run.program),
            );
            run.plan[id].handover = Some(Box::new(Handover::FirstOpinion(Box::new(record))));
        } else {
            run.reporter
                .result(run.context, run.program, run.plan, id, result);
        }
    }

    /// Reports the cases that do not run: those that come before a case, or all.
    pub(super) fn send_known(&mut self, before: Option<CaseId>, run: &mut Run<'_, '_, '_>) {
        while let Some(id) = self
            .known
            .pop_front_if(|id| before.is_none_or(|before| *id < before))
        {
            run.reporter.known(run.context, run.program, run.plan, id);
        }
    }
}

/// For the rare case that was reported, and then ended otherwise after cases before it had run again.
fn changed_verdict(plan: &RunPlan<'_>, id: CaseId, has_passed: bool) -> Diagnostic {
    let verb = if has_passed { "passes" } else { "fails" };
    let message = format!(
        "`{}` {verb} when it runs in order with the tests that use its files",
        plan.case(id).test.name
    );
    Diagnostic::error(Code::Interference, message)
        .note("it had been reported otherwise before that conflict showed")
        .help("run again: the order is now known")
}
