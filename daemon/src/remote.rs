//! The run loop's side of the remote cache.

use incan_report::Ending;

use crate::project::Refusal;
use crate::session::{Context, FilePlan, Reporter};

/// What is kept from run to run.
#[derive(Default)]
pub(crate) struct Remote {}

impl Remote {
    /// Comes before the plan.
    pub fn begin(&mut self, _context: &Context<'_>) -> Result<(), Refusal> {
        Ok(())
    }

    /// If so, settled files are planned like the rest, so that [`Remote::finish`] sees their passes.
    pub fn needs_every_pass(&self) -> bool {
        false
    }

    /// Adds to the plans' ledgers, and merges, what the server has for the cases that are due. Tells whether it did.
    pub fn fetch(&mut self, _plans: &mut [FilePlan]) -> bool {
        false
    }

    /// Comes before the summary. A reported case has a `pass` if it is cached or may be. No ending: it was refused.
    pub fn finish(
        &mut self,
        _context: &Context<'_>,
        _plans: &[FilePlan],
        _ending: Option<Ending>,
        _reporter: &mut Reporter<'_>,
    ) {
    }
}
