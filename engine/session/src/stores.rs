//! Where passes are kept between runs: on this machine, and on a server.

mod local;
mod remote;

use incan_report::Ending;

use crate::context::Context;
use crate::plan::RunPlan;
use crate::reporter::Reporter;
use crate::shared_traces::SharedTraces;

pub(crate) use local::LocalStore;
pub(crate) use remote::RemoteStore;

pub(crate) trait PassStore {
    /// Gives the plan's ledgers what it has for the cases that are due. Tells whether there may be anything new.
    fn fetch(
        &mut self,
        context: &Context<'_>,
        plan: &mut RunPlan<'_>,
        traces: &mut SharedTraces,
    ) -> bool;

    /// Takes the passes of a run that is over. A reported case has a `pass` if it is cached or may be.
    fn keep(
        &mut self,
        context: &Context<'_>,
        plan: &mut RunPlan<'_>,
        traces: &mut SharedTraces,
        ending: Ending,
        reporter: &mut Reporter<'_>,
    );
}
