//! The toolchain engine: which cases go there, under what keys, and running them.

mod assignment;
mod keys;
mod record;
mod routing;
mod run;
mod snapshot;

use incan_report::{Ending, EngineChoice};
use incan_toolchain::Toolchain;

use crate::catalog::Program;
use crate::context::Context;
use crate::engine::Engine;
use crate::ids::MemberId;
use crate::needs::{self, KnownIo, Needs};
use crate::plan::{Handover, RunPlan, State};
use crate::reporter::Reporter;
use keys::Footprints;

/// What the toolchain engine keeps from run to run.
#[derive(Default)]
pub(crate) struct Toolchains {
    search: Search,
    footprints: Footprints,
    io: KnownIo,
}

impl Engine for Toolchains {
    /// It comes after the embedded engine, and reports every case that is still due.
    fn run(
        &mut self,
        context: &Context<'_>,
        program: &mut Program,
        plan: &mut RunPlan<'_>,
        reporter: &mut Reporter<'_>,
    ) -> Ending {
        for id in plan.ids_where(|planned| planned.handover.is_some()) {
            let Some(Handover::GivenUp(what)) = plan[id].handover.as_deref() else {
                continue;
            };
            let needs = Needs::of(plan.file(id), plan.case(id), program);
            if let Err(cure) = self.search.for_case(context, plan.file(id).member, &needs) {
                plan[id].state = State::Unrunnable(needs::no_engine(what, &cure).into());
            }
        }
        let Some(Ok(toolchain)) = &self.search.0 else {
            return Ending::Completed;
        };
        let run = run::Run {
            context,
            toolchain,
            program,
            reporter,
            footprints: &mut self.footprints,
            io: &mut self.io,
        };
        let ending = run.perform(plan);
        if ending == Ending::Completed {
            self.footprints.end_run();
        }
        ending
    }
}

/// One run's toolchain, or what to do for want of one. `None` until a case needs it.
#[derive(Default)]
struct Search(Option<Result<Toolchain, String>>);

impl Search {
    /// The toolchain that can run a case of `member`, or else the cure.
    fn for_case(
        &mut self,
        context: &Context<'_>,
        member: MemberId,
        needs: &Needs<'_>,
    ) -> Result<&Toolchain, String> {
        if let Some(cure) = needs.cannot_use_toolchain() {
            return Err(cure.to_owned());
        }
        let request = context.request;
        let found = self
            .0
            .get_or_insert_with(|| match request.execution.engine {
                EngineChoice::Embedded => {
                    Err("run it on the Incan toolchain, without `--engine embedded`".to_owned())
                }
                _ => Toolchain::find(request).map_err(|missing| missing.to_string()),
            });
        let toolchain = found.as_ref().map_err(String::clone)?;
        match toolchain.cannot_read(&context.member_root(member)) {
            Some(cure) => Err(cure),
            None => Ok(toolchain),
        }
    }
}

/// Whether the project says what its tests read on the toolchain. If not, one that can do I/O is not cached.
fn is_declared(context: &Context<'_>, member: MemberId) -> bool {
    let settings = &context.member(member).settings;
    settings.inputs.is_some() || settings.env.is_some()
}
