//! What a run asks of an engine.

use incan_report::Ending;

use crate::catalog::Program;
use crate::context::Context;
use crate::plan::RunPlan;
use crate::reporter::Reporter;

pub(crate) trait Engine {
    /// Runs the due cases that are routed to it, reports them, and keeps their passes in the plan's ledgers. What it
    /// cannot finish stays due for the next engine, with a [`Handover`](crate::plan::Handover).
    fn run(
        &mut self,
        context: &Context<'_>,
        program: &mut Program,
        plan: &mut RunPlan<'_>,
        reporter: &mut Reporter<'_>,
    ) -> Ending;
}
