//! What the steps before the engine hand to it.

use crate::catalog::Program;
use crate::context::Context;
use crate::plan::RunPlan;
use crate::reporter::Reporter;

/// The run that the engine has a part in: its request, its code, its cases, and where their results go.
pub(super) struct Run<'a, 'p, 'r> {
    pub context: &'a Context<'a>,
    pub program: &'a mut Program,
    pub plan: &'a mut RunPlan<'p>,
    pub reporter: &'a mut Reporter<'r>,
}
