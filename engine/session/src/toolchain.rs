//! The run loop's side of the toolchain engine.

mod needs;
mod record;
mod run;

use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::path::PathBuf;
use std::sync::Arc;

use incan_check::Fingerprint;
use incan_project::Refusal;
use incan_report::{Code, Diagnostic, Ending, EngineChoice};
use incan_toolchain::{Declared, Footprint, FootprintError, Toolchain};
use rustc_hash::FxHashMap;

use crate::catalog::{Catalog, TestFile};
use crate::ledger::CaseKey;
use crate::session::{Context, FilePlan, Handover, Reporter, Route, State, places};
use needs::Needs;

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
        plans: &mut [FilePlan],
        catalog: &Catalog,
        reporter: &mut Reporter<'_>,
    ) -> Result<(), Refusal> {
        self.found = None;
        self.footprints.clear();
        plans.iter_mut().for_each(keep_groups_together);
        let mut members: FxHashMap<usize, Salt> = FxHashMap::default();
        for place in places(plans, |planned| {
            planned.is_due() && planned.route != Route::Embedded
        }) {
            let seat = place.seat(plans, &catalog.files);
            let (case, member) = (seat.case(), seat.file.member);
            let needs = Needs::of(seat.file, case, &catalog.program);
            let planned = &mut seat.plan.cases[place.at];
            let toolchain = match needs
                .cannot_use_toolchain()
                .map_or_else(|| find(&mut self.found, context), Err)
            {
                Ok(toolchain) => toolchain,
                Err(cure) => {
                    planned.state =
                        State::Unrunnable(needs.no_engine(planned.group.is_some(), cure).into());
                    continue;
                }
            };
            if let Entry::Vacant(salt) = members.entry(member) {
                let footprint = take_footprint(toolchain, context, member)
                    .map_err(|error| vec![Diagnostic::error(Code::Project, error.to_string())])?;
                reporter.depends_on(footprint.paths().map(PathBuf::from));
                let root = context.member_root(member);
                salt.insert(Salt::new(&footprint, self.earlier.get(&root)));
                self.footprints.insert(root, footprint);
            }
            let undeclared = undeclared_io(seat.file, &needs, context);
            planned.key = salted(
                rehashed(planned.key, (planned.route as u8, undeclared.is_some())),
                members[&member].digest,
            );
            planned.reason = match undeclared {
                Some(path) => Some(asks_for_declaration(&path).into()),
                None => members[&member].change.clone(),
            };
        }
        Ok(())
    }

    /// Comes after the embedded engine, and reports every case that is still due.
    pub fn run(
        &mut self,
        context: &Context<'_>,
        plans: &mut [FilePlan],
        handover: Handover,
        catalog: &Catalog,
        reporter: &mut Reporter<'_>,
    ) -> Ending {
        for (place, what) in handover.given_up {
            let seat = place.seat(plans, &catalog.files);
            let needs = Needs::of(seat.file, seat.case(), &catalog.program);
            if let Err(cure) = needs
                .cannot_use_toolchain()
                .map_or_else(|| find(&mut self.found, context), Err)
            {
                seat.plan.cases[place.at].state =
                    State::Unrunnable(needs::no_engine(&what, cure).into());
            }
        }
        let Some(Ok(toolchain)) = &self.found else {
            return Ending::Completed;
        };
        let first_opinions = handover
            .first_opinions
            .into_iter()
            .map(|(place, record)| ((place.plan, place.at), record));
        let run = run::Run {
            context,
            toolchain,
            catalog,
            reporter,
            first_opinions: first_opinions.collect(),
        };
        let ending = run.perform(plans, &mut self.footprints);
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

fn rehashed(key: CaseKey, more: impl Hash) -> CaseKey {
    Fingerprint::of(&(key, more)).into()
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

/// Cases that share a static must share a process, and so an engine.
fn keep_groups_together(plan: &mut FilePlan) {
    let groups = plan.groups_where(|planned| planned.route == Route::Toolchain);
    for planned in plan
        .cases
        .iter_mut()
        .filter(|planned| planned.group.is_some_and(|group| groups.contains(&group)))
    {
        planned.route = Route::Toolchain;
    }
}

fn declared<'a>(context: &'a Context<'_>, member: usize) -> Declared<'a> {
    let settings = &context.layout.members[member].settings;
    Declared {
        inputs: settings.inputs.as_deref(),
        env: settings.env.as_deref(),
    }
}

fn take_footprint(
    toolchain: &Toolchain,
    context: &Context<'_>,
    member: usize,
) -> Result<Footprint, FootprintError> {
    Footprint::take(
        toolchain,
        context.request,
        &context.member_root(member),
        declared(context, member),
    )
}

/// What keeps a case from being cached: a way to read things that the project has not declared.
fn undeclared_io(file: &TestFile, needs: &Needs<'_>, context: &Context<'_>) -> Option<String> {
    let Declared { inputs, env } = declared(context, file.member);
    (inputs.is_none() && env.is_none())
        .then(|| needs.io())
        .flatten()
}

fn asks_for_declaration(path: &str) -> String {
    format!(
        "it reaches `{path}`, and what it reads on the toolchain cannot be seen; to cache it, declare `inputs` (globs) \
         and `env` (names) under [tool.incan-test], even as empty lists"
    )
}
