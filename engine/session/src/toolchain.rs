//! The toolchain engine.

mod record;
mod run;

use std::collections::hash_map::Entry;
use std::path::PathBuf;
use std::sync::Arc;

use incan_check::Fingerprint;
use incan_project::Refusal;
use incan_report::{Code, Diagnostic, Ending, EngineChoice};
use incan_toolchain::{Declared, Footprint, FootprintError, Toolchain};
use rustc_hash::FxHashMap;

use crate::catalog::Program;
use crate::context::Context;
use crate::engine::Engine;
use crate::ids::MemberId;
use crate::needs::{self, Needs};
use crate::pass::CaseKey;
use crate::plan::{Handover, Route, RunPlan, State, UnseenReads};
use crate::reporter::Reporter;

/// What is kept from run to run.
#[derive(Default)]
pub(crate) struct Toolchains {
    /// This run's toolchain, or what to do for want of one. `None` until a case needs it.
    found: Option<Result<Toolchain, String>>,
    /// By the member's root: what this run's keys were made with.
    footprints: FxHashMap<PathBuf, Footprint>,
    /// Those of the last run that was completed, to say what has changed since.
    earlier: FxHashMap<PathBuf, Footprint>,
}

impl Toolchains {
    /// Comes before the lookup. Each due case whose route is not `Embedded` gets its final key, or becomes
    /// `Unrunnable`.
    pub fn route(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        plan: &mut RunPlan<'_>,
    ) -> Result<(), Refusal> {
        self.found = None;
        self.footprints.clear();
        let mut members: FxHashMap<MemberId, Salt> = FxHashMap::default();
        for id in plan.ids_where(|planned| planned.is_due() && planned.route != Route::Embedded) {
            let member = plan.file(id).member;
            let needs = Needs::of(plan.file(id), plan.case(id), program);
            let planned = &mut plan[id];
            let io = needs.io();
            let is_declared = is_declared(context, member);
            // On both engines, the embedded one sees what it reads.
            if planned.route == Route::Toolchain && io.is_some() {
                planned.unseen_reads = if is_declared {
                    UnseenReads::Declared
                } else {
                    UnseenReads::Anything
                };
            }
            let toolchain = match needs
                .cannot_use_toolchain()
                .map_or_else(|| find(&mut self.found, context), Err)
            {
                Ok(toolchain) => toolchain,
                Err(cure) => {
                    planned.state =
                        State::Unrunnable(needs.no_engine(planned.statics.is_some(), cure).into());
                    continue;
                }
            };
            if let Entry::Vacant(salt) = members.entry(member) {
                let footprint = take_footprint(toolchain, context, member)
                    .map_err(|error| vec![Diagnostic::error(Code::Project, error.to_string())])?;
                context
                    .job
                    .observer
                    .paths_read(&mut footprint.paths().map(PathBuf::from));
                let root = context.member_root(member);
                salt.insert(Salt::new(&footprint, self.earlier.get(&root)));
                self.footprints.insert(root, footprint);
            }
            let undeclared = io.filter(|_| !is_declared);
            let routed = Fingerprint::of(&(planned.key, planned.route as u8, undeclared.is_some()));
            planned.key = salted(routed.into(), members[&member].digest);
            planned.reason = match undeclared {
                Some(path) => Some(asks_for_declaration(&path).into()),
                None => members[&member].change.clone(),
            };
        }
        Ok(())
    }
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
            if let Err(cure) = needs
                .cannot_use_toolchain()
                .map_or_else(|| find(&mut self.found, context), Err)
            {
                plan[id].state = State::Unrunnable(needs::no_engine(what, cure).into());
            }
        }
        let Some(Ok(toolchain)) = &self.found else {
            return Ending::Completed;
        };
        let ending = run::Run {
            context,
            toolchain,
            program,
            reporter,
        }
        .perform(plan, &mut self.footprints);
        if ending == Ending::Completed {
            self.earlier.extend(self.footprints.drain());
        }
        ending
    }
}

/// A member's part of its toolchain cases' keys.
struct Salt {
    digest: [u8; 32],
    /// Why it is not what it was in the last run.
    change: Option<Arc<str>>,
}

impl Salt {
    fn new(footprint: &Footprint, earlier: Option<&Footprint>) -> Self {
        let change = earlier.and_then(|earlier| footprint.changes_since(earlier).pop_first());
        Self {
            digest: footprint.digest(),
            change: change.map(|name| format!("{name}: changed").into()),
        }
    }
}

/// Salting twice undoes it, so a key can follow the lock file that the toolchain writes as it runs.
fn salted(key: CaseKey, digest: [u8; 32]) -> CaseKey {
    CaseKey(std::array::from_fn(|at| key.0[at] ^ digest[at]))
}

fn find<'a>(
    found: &'a mut Option<Result<Toolchain, String>>,
    context: &Context<'_>,
) -> Result<&'a Toolchain, &'a str> {
    let found = found.get_or_insert_with(|| match context.request.execution.engine {
        EngineChoice::Embedded => {
            Err("run it on the Incan toolchain, without `--engine embedded`".to_owned())
        }
        _ => Toolchain::find(context.request).map_err(|missing| missing.to_string()),
    });
    found.as_ref().map_err(String::as_str)
}

/// Whether the project says what its tests read on the toolchain. If not, one that can do I/O is not cached.
fn is_declared(context: &Context<'_>, member: MemberId) -> bool {
    let settings = &context.member(member).settings;
    settings.inputs.is_some() || settings.env.is_some()
}

fn take_footprint(
    toolchain: &Toolchain,
    context: &Context<'_>,
    member: MemberId,
) -> Result<Footprint, FootprintError> {
    let settings = &context.member(member).settings;
    let declared = Declared {
        inputs: settings.inputs.as_deref(),
        env: settings.env.as_deref(),
    };
    Footprint::take(
        toolchain,
        context.request,
        &context.member_root(member),
        declared,
    )
}

fn asks_for_declaration(path: &str) -> String {
    format!(
        "it reaches `{path}`, and what it reads on the toolchain cannot be seen; to cache it, declare `inputs` (globs) \
         and `env` (names) under [tool.incan-test], even as empty lists"
    )
}
