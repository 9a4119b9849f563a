//! Which cases have a pass that still holds.

use incan_runner::{Probe, Validator};
use incan_suite::{CaseRef, Expectation};

use super::plan::{FilePlan, Planned, State};
use super::{Context, why};
use crate::catalog::TestFile;
use crate::ledger::{Ledger, Pass};

/// Marks as cached each due case that has a valid pass and is not told to run.
pub(super) fn look_up(
    plan: &mut FilePlan,
    file: &TestFile,
    context: &Context<'_>,
    validator: &mut Validator<'_>,
) {
    let FilePlan {
        cases,
        ledger,
        id_path,
        ..
    } = plan;
    let forced = context.job.forced;
    for planned in cases
        .iter_mut()
        .filter(|planned| planned.state == State::Due { has_pass: false })
    {
        let case = file.collection.case(planned.position);
        planned.pass = find_pass(planned, case, ledger, context, validator);
        if context.request.execution.all {
            planned.reason = Some(why::ALL.into());
        } else if !forced.is_empty() && forced.contains(&case.id(id_path)) {
            planned.reason = Some(why::ASKED.into());
        } else if planned.pass.is_some() && would_stop_the_run(case, context) {
            planned.reason = Some(why::UNEXPECTED_PASS.into());
        } else if planned.pass.is_some() {
            planned.state = State::Cached;
        }
        if planned.pass.is_some() {
            ledger.touch(planned.key);
            if planned.is_due() {
                planned.state = State::Due { has_pass: true };
            }
        }
    }
}

/// Under `-x` an unexpected pass must take its turn, so that the cases after it are left out.
fn would_stop_the_run(case: CaseRef<'_>, context: &Context<'_>) -> bool {
    let execution = &context.request.execution;
    execution.exit_first
        && case.expectation(&context.selector.probes, execution.run_xfail) != Expectation::Pass
}

/// If there is none though the key is known, it notes why.
fn find_pass(
    planned: &mut Planned,
    case: CaseRef<'_>,
    ledger: &Ledger,
    context: &Context<'_>,
    validator: &mut Validator<'_>,
) -> Option<Pass> {
    if case.always_runs() {
        planned.reason = Some(why::NO_CACHE.into());
        return None;
    }
    if ledger.is_disputed(planned.key) {
        return None;
    }
    let timeout = case.timeout(context.request.execution.timeout);
    let mut reason = None;
    for pass in ledger.passes(planned.key) {
        if let Some(probe) = pass.reads().and_then(|reads| validator.changed(reads)) {
            reason.get_or_insert_with(|| format!("{} -> {probe}: changed", case.test.name));
        } else if timeout.is_some_and(|timeout| pass.duration() > timeout) {
            reason = Some(why::TOO_SLOW.to_owned());
        } else {
            return Some(pass.clone());
        }
    }
    planned.reason = reason.map(Into::into).or(planned.reason.take());
    None
}

/// A group runs whole or not at all.
pub(super) fn complete_groups(plan: &mut FilePlan, file: &TestFile) {
    for group in plan.groups_where(Planned::is_due) {
        let members = || {
            plan.cases
                .iter()
                .filter(|planned| planned.group == Some(group))
        };
        let due = members()
            .find(|planned| planned.is_due())
            .map(|due| file.collection.case(due.position));
        let reason = due.map(|due| why::shares_a_static(&due.test.name).into());
        for planned in plan
            .cases
            .iter_mut()
            .filter(|planned| planned.group == Some(group))
        {
            if planned.state == State::Cached {
                (planned.state, planned.reason) = (State::Due { has_pass: false }, reason.clone());
            }
        }
    }
}

/// The paths, from its member's root, that a pass rests on.
pub(super) fn read_paths(pass: &Pass) -> impl Iterator<Item = &std::path::Path> {
    pass.reads()
        .into_iter()
        .flat_map(|reads| reads.probes().filter_map(Probe::path))
}
