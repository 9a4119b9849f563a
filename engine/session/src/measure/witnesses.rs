//! What the cases of a run that is over have run.

use incan_coverage::Counts;
use incan_suite::Expectation;
use incan_vm::Footprint;

use crate::context::Context;
use crate::ids::CaseId;
use crate::plan::RunPlan;

/// The selected cases that are not skipped, by whether it is known what they ran.
pub(super) struct Witnesses<'a> {
    pub measured: Vec<(CaseId, &'a Footprint)>,
    /// Those that need the toolchain.
    pub unmeasured: Vec<CaseId>,
}

impl<'a> Witnesses<'a> {
    pub(super) fn of(context: &Context<'_>, plan: &'a RunPlan<'_>) -> Self {
        let mut measured = Vec::new();
        let mut unmeasured = Vec::new();
        for (id, planned) in plan.cases().filter(|(_, planned)| !planned.is_left_out) {
            let stored = || planned.pass.as_ref()?.footprint();
            match plan.footprints.get(&id).or_else(stored) {
                Some(footprint) => measured.push((id, &**footprint)),
                None if matches!(context.expectation(plan.case(id)), Expectation::Skip(_)) => {}
                // A golden test that fails without running has run nothing.
                None if plan.file(id).collection.golden.is_some() => {}
                None => unmeasured.push(id),
            }
        }
        Self {
            measured,
            unmeasured,
        }
    }

    pub(super) fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        for (_, footprint) in &self.measured {
            counts.add(footprint);
        }
        counts
    }
}
