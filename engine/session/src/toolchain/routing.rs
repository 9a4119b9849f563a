//! Before the lookup: the engine that each case starts on, and its key there.

use incan_check::Fingerprint;
use incan_project::Refusal;
use incan_report::{Code, Diagnostic, EngineChoice};
use incan_suite::Scope;
use rustc_hash::FxHashMap;

use super::{Search, Toolchains, is_declared};
use crate::catalog::Program;
use crate::context::Context;
use crate::ids::{CaseId, FileId};
use crate::interop::FileKeys;
use crate::needs::Needs;
use crate::plan::{Fallback, Route, RunPlan, State, ToolchainKey, UnseenReads};

impl Toolchains {
    /// Each due case whose route is not `Embedded` gets its final key, becomes `Unrunnable`, or is set to be
    /// [tried](crate::fallback) on the embedded engine.
    pub(crate) fn route(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        plan: &mut RunPlan<'_>,
    ) -> Result<(), Refusal> {
        self.search = Search::default();
        self.footprints.begin_run();
        self.io.begin_run();
        let mut router = Router {
            toolchains: self,
            context,
            program,
            file_keys: FileKeys::new(context, program),
            known_file_keys: FxHashMap::default(),
        };
        for id in plan.ids_where(|planned| planned.is_due() && planned.route != Route::Embedded) {
            router.route(plan, id)?;
        }
        Ok(())
    }
}

struct Router<'a> {
    toolchains: &'a mut Toolchains,
    context: &'a Context<'a>,
    program: &'a Program,
    file_keys: FileKeys<'a>,
    known_file_keys: FxHashMap<FileId, Fingerprint>,
}

impl Router<'_> {
    fn route(&mut self, plan: &mut RunPlan<'_>, id: CaseId) -> Result<(), Refusal> {
        let needs = Needs::of(plan.file(id), plan.case(id), self.program);
        if plan[id].route == Route::Toolchain {
            let toolchain = self.key(plan, id, Route::Toolchain)?;
            // It takes a search of the graph, which is spared where nothing will ask.
            let is_asked = toolchain.is_ok() || self.context.request.selection.since.is_some();
            let unseen_reads = if is_asked {
                self.unseen_reads(plan, id)
            } else {
                UnseenReads::Nothing
            };
            let Some(first_route) = self.route_of_try(plan, id, &needs) else {
                plan[id].unseen_reads = unseen_reads;
                assign(plan, id, toolchain, &needs);
                return Ok(());
            };
            let planned = &mut plan[id];
            planned.route = first_route;
            planned.fallback = Some(Box::new(Fallback {
                embedded_key: planned.key,
                toolchain,
                unseen_reads,
                stopped_at: None,
                trace: None,
            }));
        }
        if plan[id].route == Route::Both {
            let both = self.key(plan, id, Route::Both)?;
            assign(plan, id, both, &needs);
        }
        Ok(())
    }

    /// The route of a case that may need the toolchain, for as long as it does not. `None` if it cannot be tried.
    fn route_of_try(&self, plan: &RunPlan<'_>, id: CaseId, needs: &Needs<'_>) -> Option<Route> {
        let fixtures = &plan.case(id).test.plan;
        // Other cases would see what a stopped try did to these, and their teardowns come after its result.
        let shares_fixtures =
            fixtures.uses_scope(Scope::Module) || fixtures.uses_scope(Scope::Session);
        match self.context.request.execution.engine {
            _ if shares_fixtures => None,
            _ if needs.cannot_use_toolchain().is_some() => Some(Route::Embedded),
            EngineChoice::Auto | EngineChoice::Embedded => Some(Route::Embedded),
            EngineChoice::Both => Some(Route::Both),
            EngineChoice::Toolchain => None,
        }
    }

    /// The case's key for `route`, or else the cure for having no toolchain.
    fn key(
        &mut self,
        plan: &RunPlan<'_>,
        id: CaseId,
        route: Route,
    ) -> Result<Result<ToolchainKey, String>, Refusal> {
        let Toolchains {
            search,
            footprints,
            io,
        } = self.toolchains;
        let context = self.context;
        let member = plan.file(id).member;
        let needs = Needs::of(plan.file(id), plan.case(id), self.program);
        let toolchain = match search.for_case(context, member, &needs) {
            Ok(toolchain) => toolchain,
            Err(cure) => return Ok(Err(cure)),
        };
        // On both engines, the embedded one sees what it reads.
        let is_seen = route == Route::Both || is_declared(context, member);
        let undeclared = if is_seen { None } else { io.of(&needs) };
        let file_key = *self
            .known_file_keys
            .entry(id.file)
            .or_insert_with(|| self.file_keys.of_file(&plan[id.file]));
        let code_part =
            Fingerprint::of(&(plan[id].key, file_key, route as u8, undeclared.is_some()));
        let key = footprints
            .key(toolchain, context, member, code_part)
            .map_err(|error| vec![Diagnostic::error(Code::Project, error.to_string())])?;
        let reason = match undeclared {
            Some(path) => Some(asks_for_declaration(path)),
            None => footprints
                .change(member)
                .map(|name| format!("{name}: changed")),
        };
        Ok(Ok(ToolchainKey {
            key,
            reason: reason.map(Into::into),
        }))
    }

    fn unseen_reads(&mut self, plan: &RunPlan<'_>, id: CaseId) -> UnseenReads {
        let file = plan.file(id);
        let needs = Needs::of(file, plan.case(id), self.program);
        match self.toolchains.io.of(&needs) {
            None => UnseenReads::Nothing,
            Some(_) if is_declared(self.context, file.member) => UnseenReads::Declared,
            Some(_) => UnseenReads::Anything,
        }
    }
}

fn assign(
    plan: &mut RunPlan<'_>,
    id: CaseId,
    toolchain: Result<ToolchainKey, String>,
    needs: &Needs<'_>,
) {
    let planned = &mut plan[id];
    match toolchain {
        Ok(ToolchainKey { key, reason }) => {
            planned.key = key;
            planned.reason = reason;
        }
        Err(cure) => {
            let message = needs.no_engine(planned.statics.is_some(), &cure);
            planned.state = State::Unrunnable(message.into());
        }
    }
}

fn asks_for_declaration(path: &str) -> String {
    format!(
        "it reaches `{path}`, and what it reads on the toolchain cannot be seen; to cache it, declare `inputs` (globs) \
         and `env` (names) under [tool.incan-test], even as empty lists"
    )
}
