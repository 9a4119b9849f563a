//! Why a case ran, in words.

use std::sync::Arc;

use incan_check::{DefId, ModuleId};
use incan_graph::{Chain, Difference, Explainer, Moment};
use incan_project::relative_to;
use incan_suite::CaseRef;

use crate::catalog::{Program, qualified_name};
use crate::conflicts::{Actor, Link, Resource};
use crate::context::Context;
use crate::ids::{CaseId, TestId};
use crate::ledger::{Last, LastVerdict};
use crate::plan::{FilePlan, Planned, Route, RunPlan};

pub(crate) const ALL: &str = "every test was asked to run (--all)";
pub(crate) const ASKED: &str = "it was asked to run again";
pub(crate) const UNEXPECTED_PASS: &str = "it passed last time though it is expected to fail";
pub(crate) const NO_CACHE: &str = "it is marked no_cache";
pub(crate) const UNMEASURED: &str = "its cached pass was made without coverage";
pub(crate) const TOO_SLOW: &str = "its cached pass took longer than this run's timeout";

/// A longer chain loses its middle.
const LONGEST_CHAIN: usize = 12;

/// The beginning of the hash of a case's inputs, which is enough to tell that they changed.
pub(crate) fn inputs_mark(case: CaseRef<'_>, seed: Option<u64>) -> [u8; 4] {
    let inputs = case.inputs(seed);
    std::array::from_fn(|at| inputs.0[at])
}

/// Why a case runs with its group. `link` is a conflict of its own, and `cause` a member that must run.
pub(crate) fn in_group(
    context: &Context<'_>,
    plan: &RunPlan<'_>,
    id: CaseId,
    link: Option<&Link>,
    cause: Option<CaseId>,
) -> String {
    let name = |actor: Actor| match actor {
        Actor::Case(case) => plan.case(case).test.name.as_str(),
        Actor::Fixture(_) => "a shared fixture",
    };
    let me = Actor::Case(id);
    let Some(link) = link else {
        return match cause.map(|cause| name(Actor::Case(cause))) {
            Some(cause) if plan[id].statics.is_some() => {
                format!("it shares a static with {cause}, which runs")
            }
            Some(cause) => format!("it shares files or a fixture with {cause}, which runs"),
            None => "the cases that it shares files or a fixture with changed".to_owned(),
        };
    };
    let what = match &link.resource {
        Resource::Path(path) => relative_to(&context.member_root(plan.file(id).member), path),
        Resource::FixtureFolder(_) => "a shared fixture's temporary folder".to_owned(),
        Resource::FixtureValue(_) => "a shared fixture's value".to_owned(),
        Resource::Static(_) | Resource::Registry(_) => "a static".to_owned(),
    };
    if link.reader == me {
        format!("{} -> {what}: written by {}", name(me), name(link.writer))
    } else {
        format!("it writes {what}, which {} reads", name(link.reader))
    }
}

/// Gives each due case of the file its reason. It must come before any of them runs.
pub(crate) fn explain(
    plan: &mut FilePlan<'_>,
    program: &Program,
    seed: Option<u64>,
    explainer: &mut Explainer<'_, impl Sized>,
) {
    let FilePlan {
        file,
        cases,
        ledger,
        ..
    } = plan;
    // The cases of one test mostly differ from their last results in the same way, and then share their reason.
    let mut previous: Option<(_, Arc<str>)> = None;
    for planned in cases
        .iter_mut()
        .filter(|planned| planned.is_due() && planned.reason.is_none())
    {
        let case = file.collection.case(planned.position);
        let test = TestId::of(case);
        let drift = planned
            .last
            .map(|last| Drift::of(&last, planned, case, seed));
        let unkept = ledger
            .unkept(planned.name)
            .and_then(|unkept| unkept.reason.as_deref());
        let situation = (test, planned.statics, drift, unkept);
        let known = previous.take_if(|(known, _)| *known == situation);
        let reason = known.map(|(_, reason)| reason).unwrap_or_else(|| {
            let Some(drift) = drift else {
                return "it has no earlier result".into();
            };
            let chain = drift
                .is_new_key
                .then(|| explainer.changed_since(file.roots(test), drift.since))
                .flatten();
            match chain {
                Some(chain) => describe(&chain, case, file.module(), program).into(),
                None => drift.words(planned, unkept).into(),
            }
        });
        planned.reason = Some(Arc::clone(&reason));
        previous = Some((situation, reason));
    }
}

/// How a case differs from when it last had a result.
#[derive(Clone, Copy, PartialEq)]
struct Drift {
    since: Moment,
    verdict: LastVerdict,
    is_new_key: bool,
    has_new_inputs: bool,
}

impl Drift {
    fn of(last: &Last, planned: &Planned, case: CaseRef<'_>, seed: Option<u64>) -> Self {
        Self {
            since: last.at,
            verdict: last.verdict,
            is_new_key: last.key != planned.key,
            has_new_inputs: last.inputs != inputs_mark(case, seed),
        }
    }

    /// For a case none of whose definitions changed. `unkept` is why its last pass was not kept.
    fn words(self, planned: &Planned, unkept: Option<&str>) -> String {
        let words = match (self.verdict, unkept) {
            _ if self.has_new_inputs => "its parameters, marks, fixtures or expectations changed",
            (LastVerdict::Failed, _) => "it failed last time",
            (LastVerdict::XFailed, _) => "it is expected to fail, and a failure is never cached",
            (_, Some(reason)) if !self.is_new_key => {
                return format!("its last pass could not be cached: it {reason}");
            }
            _ if !self.is_new_key => {
                "its last pass does not hold beside the cases that it shares state with now"
            }
            _ if planned.statics.is_some() => "the cases that it shares a static with changed",
            _ if planned.route != Route::Embedded => {
                "the toolchain, its dependencies, the declared inputs or the Rust that its modules name changed"
            }
            _ => {
                "what its names resolve to, its engine, the language version or the package features changed"
            }
        };
        words.to_owned()
    }
}

/// `test_total -> cart.total -> tax.rate: changed`
fn describe(chain: &Chain, case: CaseRef<'_>, home: ModuleId, program: &Program) -> String {
    let function = case.test.plan.function;
    let start = [function]
        .into_iter()
        .filter(|first| chain.steps[0] != *first);
    let steps: Vec<DefId> = start.chain(chain.steps.iter().copied()).collect();
    let name = |def: &DefId| qualified_name(program, *def, Some(home));
    let names: Vec<String> = match steps
        .len()
        .checked_sub(LONGEST_CHAIN)
        .filter(|&hidden| hidden > 1)
    {
        Some(hidden) => {
            let first = &steps[..LONGEST_CHAIN / 2];
            let last = &steps[LONGEST_CHAIN / 2 + hidden..];
            first
                .iter()
                .map(name)
                .chain([format!("({hidden} more)")])
                .chain(last.iter().map(name))
                .collect()
        }
        None => steps.iter().map(name).collect(),
    };
    let verb = match chain.difference {
        Difference::Added => "added",
        Difference::Changed => "changed",
        Difference::Removed => "removed",
    };
    format!("{}: {verb}", names.join(" -> "))
}
