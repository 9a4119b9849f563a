//! Why a case ran, in words.

use incan_check::{DefId, ModuleId};
use incan_graph::{Chain, Difference, Explainer};
use incan_suite::CaseRef;

use super::plan::{FilePlan, Planned, Route};
use crate::catalog::{Program, TestFile, qualified_name};
use crate::ledger::{CaseName, Last, LastVerdict};

pub(super) const ALL: &str = "every test was asked to run (--all)";
pub(super) const ASKED: &str = "it was asked to run again";
pub(super) const UNEXPECTED_PASS: &str = "it passed last time though it is expected to fail";
pub(super) const NO_CACHE: &str = "it is marked no_cache";
pub(super) const TOO_SLOW: &str = "its cached pass took longer than this run's timeout";

/// A longer chain loses its middle.
const LONGEST_CHAIN: usize = 12;

pub(super) fn shares_a_static(other: &str) -> String {
    format!("it shares a static with {other}, which runs")
}

pub(super) fn inputs_mark(case: CaseRef<'_>, seed: Option<u64>) -> [u8; 4] {
    let inputs = case.inputs(seed);
    std::array::from_fn(|at| inputs.0[at])
}

/// Gives each due case of the file its reason. It must come before any of them runs.
pub(super) fn explain(
    plan: &mut FilePlan,
    file: &TestFile,
    program: &Program,
    seed: Option<u64>,
    explainer: &mut Explainer<'_, impl Sized>,
) {
    let mut previous = None;
    for planned in plan
        .cases
        .iter_mut()
        .filter(|planned| planned.is_due() && planned.reason.is_none())
    {
        let case = file.collection.case(planned.position);
        let last = plan.ledger.last(CaseName::of(case));
        // The cases of one test mostly have the same story.
        let story = (
            case.case.test,
            planned.group,
            last.map(|last| Story::of(last, planned, case, seed)),
        );
        let reason = previous
            .take_if(|(told, _)| *told == story)
            .map(|(_, reason)| reason)
            .unwrap_or_else(|| {
                let Some(story) = story.2 else {
                    return "it has no earlier result".into();
                };
                let roots = file.roots(case.case.test as usize);
                let chain = story
                    .is_new_key
                    .then(|| explainer.changed_since(roots, story.at))
                    .flatten();
                story
                    .tell(
                        chain.map(|chain| describe(&chain, case, file.module(), program)),
                        planned,
                    )
                    .into()
            });
        planned.reason = Some(reason);
        previous = planned.reason.clone().map(|reason| (story, reason));
    }
}

/// How a case differs from when it last had a result.
#[derive(Clone, Copy, PartialEq)]
struct Story {
    at: incan_graph::Moment,
    verdict: LastVerdict,
    is_new_key: bool,
    has_new_inputs: bool,
}

impl Story {
    fn of(last: &Last, planned: &Planned, case: CaseRef<'_>, seed: Option<u64>) -> Self {
        let (is_new_key, has_new_inputs) = (
            last.key != planned.key,
            last.inputs != inputs_mark(case, seed),
        );
        Self {
            at: last.at,
            verdict: last.verdict,
            is_new_key,
            has_new_inputs,
        }
    }

    fn tell(self, chain: Option<String>, planned: &Planned) -> String {
        let words = match self.verdict {
            _ if chain.is_some() => return chain.unwrap_or_default(),
            _ if self.has_new_inputs => "its parameters, marks, fixtures or expectations changed",
            LastVerdict::Failed => "it failed last time",
            LastVerdict::XFailed => "it is expected to fail, and a failure is never cached",
            _ if !self.is_new_key => {
                "its last pass could not be cached: it read the clock or randomness, used what other cases can change, \
                 was retried, or a teardown failed"
            }
            _ if planned.group.is_some() => "the cases that it shares a static with changed",
            _ if planned.route != Route::Embedded => {
                "the toolchain, its dependencies or the declared inputs changed"
            }
            _ => "what its names resolve to, its engine or the package features changed",
        };
        words.to_owned()
    }
}

/// `test_total -> cart.total -> tax.rate: changed`
fn describe(chain: &Chain, case: CaseRef<'_>, home: ModuleId, program: &Program) -> String {
    let function = case.test.plan.function;
    let steps: Vec<DefId> = [function]
        .into_iter()
        .filter(|first| chain.steps[0] != *first)
        .chain(chain.steps.iter().copied())
        .collect();
    let name = |def: &DefId| qualified_name(program, *def, Some(home));
    let names: Vec<String> = match steps
        .len()
        .checked_sub(LONGEST_CHAIN)
        .filter(|&hidden| hidden > 1)
    {
        Some(hidden) => {
            let (first, last) = (
                &steps[..LONGEST_CHAIN / 2],
                &steps[LONGEST_CHAIN / 2 + hidden..],
            );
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
