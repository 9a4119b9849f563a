//! From the catalog to a plan: which cases a run selects, on which engine, and under what key.

#[cfg(test)]
mod tests;

use std::hash::Hash;

use incan_check::{Fingerprint, Fingerprinter};
use incan_report::{Diagnostic, EngineChoice};
use incan_suite::{CaseRef, Expectation, FileRole, Spelling};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::catalog::{Program, TestFile, compile_problems};
use crate::context::Context;
use crate::ids::{CaseId, FileId, StaticsId, TestId};
use crate::ledger::{CaseName, Ledger};
use crate::plan::{FilePlan, Planned, Route, RunPlan, State, UnseenReads};
use crate::selection::Filters;
use crate::shards::{Lot, Share};
use crate::statics::sharing_statics;

/// Fewer files than this are not worth another thread.
const FILES_PER_TASK: usize = 8;

pub(crate) struct Planner<'a> {
    context: &'a Context<'a>,
    program: &'a Program,
    spelling: Spelling,
    /// For each member, the part of a key that is the same for all its cases.
    salts: Vec<Fingerprint>,
    /// The cases of `--shard`.
    share: Option<Share>,
    /// As in [`RunPlan`].
    pub conditions: Option<Fingerprint>,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(
        context: &'a Context<'a>,
        program: &'a Program,
        filters: &Filters<'_>,
    ) -> Self {
        let Filters {
            files, spelling, ..
        } = *filters;
        let Context {
            layout, request, ..
        } = context;
        let selection = &request.selection;
        let execution = &request.execution;
        let platform = (std::env::consts::OS, std::env::consts::ARCH);
        let salt =
            |features| Fingerprint::of(&(context.build, platform, context.language(), features));
        let salts = layout
            .members
            .iter()
            .map(|member| salt(&member.package.features))
            .collect();

        let needs_history = selection.affected || selection.failed || selection.since.is_some();
        let timeouts: Vec<_> = layout
            .members
            .iter()
            .map(|member| member.settings.timeout)
            .collect();
        let behaviour = (
            execution.engine,
            execution.timeout,
            timeouts,
            execution.run_xfail,
            execution.seed,
        );
        let paths = (&layout.id_root, &layout.id_prefix, &layout.base);
        let conditions =
            (!needs_history).then(|| Fingerprint::of(&(selection, behaviour, spelling, paths)));
        let mut planner = Self {
            context,
            program,
            spelling,
            salts,
            share: None,
            conditions,
        };
        if let Some(shard) = selection.shard {
            let lots = files.iter().flat_map(|file| planner.lots(file));
            let share = Share::of(shard, lots.collect());
            planner.conditions = conditions.map(|rest| Fingerprint::of(&(rest, share.fingerprint)));
            planner.share = Some(share);
        }
        planner
    }

    /// A file's selected cases, as they are dealt to shards. Skipped ones count, since another machine may run them.
    fn lots<'f>(&self, file: &'f TestFile) -> Vec<Lot<'f>> {
        let id_path = self.context.layout.id_path(&file.path);
        let cases: Vec<CaseRef<'f>> = self.selected(file, &id_path).collect();
        let mut sets = sharing_statics(
            file,
            self.context.language(),
            numbered(cases.iter().copied()),
        );
        let grouped: FxHashSet<CaseId> = sets.iter().flatten().copied().collect();
        let singles = numbered(&cases).filter(|(id, _)| !grouped.contains(id));
        sets.extend(singles.map(|(id, _)| vec![id]));

        let mut lots = Vec::new();
        // The toolchain compiles a file's tests as one program, which a second shard would compile again.
        let mut compiled = Vec::new();
        for set in sets {
            let members = set.iter().map(|id| cases[id.turn as usize]);
            let positions = members.clone().map(|case| case.position);
            if members
                .clone()
                .any(|case| self.route(file, case) != Route::Embedded)
            {
                compiled.extend(positions);
            } else {
                lots.push(Lot {
                    file,
                    positions: positions.collect(),
                    uses_toolchain: false,
                });
            }
        }
        if !compiled.is_empty() {
            compiled.sort_unstable();
            lots.push(Lot {
                file,
                positions: compiled,
                uses_toolchain: true,
            });
        }
        lots
    }

    /// The cases that the filters let through, in every shard.
    fn selected<'f>(&self, file: &'f TestFile, id_path: &str) -> impl Iterator<Item = CaseRef<'f>> {
        let selector = self.context.selector;
        file.collection
            .iter()
            .filter(move |&case| selector.selects(case, id_path, self.spelling))
    }

    /// Every case that the filters let through starts out due, or skipped.
    pub(crate) fn plan<'f>(&self, files: Vec<&'f TestFile>) -> RunPlan<'f> {
        let plans = files
            .into_par_iter()
            .with_min_len(FILES_PER_TASK)
            .map(|file| self.plan_file(file));
        RunPlan {
            files: plans.collect(),
            conditions: self.conditions,
            ..RunPlan::default()
        }
    }

    fn plan_file<'f>(&self, file: &'f TestFile) -> FilePlan<'f> {
        let Context {
            layout, request, ..
        } = self.context;
        let id_path = layout.id_path(&file.path);
        let mut golden_problems = Vec::new();
        if file.role == FileRole::Golden {
            golden_problems = compile_problems(self.program, &file.modules, layout);
        }
        let mut hasher = Fingerprinter::default();
        let selected = self.selected(file, &id_path).filter(|case| {
            self.share
                .as_ref()
                .is_none_or(|share| share.holds(file, case.position))
        });
        let cases = selected.map(|case| {
            let code = file.reach_of(TestId::of(case)).key;
            (
                self.salts[file.member.0],
                code,
                case.inputs(request.execution.seed),
            )
                .hash(&mut hasher);
            hash_compilation(file, &golden_problems, &mut hasher);
            Planned {
                position: case.position,
                name: CaseName::by_values(case),
                key: hasher.take_fingerprint().into(),
                route: self.route(file, case),
                statics: None,
                state: match self.context.expectation(case) {
                    Expectation::Skip(_) => State::Skipped,
                    Expectation::Pass | Expectation::Fail(_) => State::Due { has_pass: false },
                },
                is_left_out: false,
                pass: None,
                last: None,
                reason: None,
                unseen_reads: UnseenReads::Nothing,
                handover: None,
                fallback: None,
            }
        });
        let mut cases: Vec<Planned> = cases.collect();
        self.share_statics(file, &mut cases);
        FilePlan {
            file,
            id_path,
            shown: layout.shown(&file.path),
            cases,
            ledger: Ledger::default(),
            golden_problems,
        }
    }

    /// The engine that it needs, whether or not that one is available.
    fn route(&self, file: &TestFile, case: CaseRef<'_>) -> Route {
        let is_ours_alone = file.role == FileRole::Golden || case.is_generated();
        let is_supported = file
            .reach_of(TestId::of(case))
            .implied
            .unsupported
            .is_empty();
        match self.context.request.execution.engine {
            _ if !is_supported => Route::Toolchain,
            _ if is_ours_alone => Route::Embedded,
            EngineChoice::Auto | EngineChoice::Embedded => Route::Embedded,
            EngineChoice::Toolchain => Route::Toolchain,
            EngineChoice::Both => Route::Both,
        }
    }

    /// Marks the cases that share statics, and puts each such set, in order, into its members' keys.
    fn share_statics(&self, file: &TestFile, cases: &mut [Planned]) {
        let running = numbered(&*cases).filter(|(_, planned)| planned.is_due());
        let running = running.map(|(id, planned)| (id, file.collection.case(planned.position)));
        for set in sharing_statics(file, self.context.language(), running) {
            let members: Vec<usize> = set.iter().map(|id| id.turn as usize).collect();
            let keys =
                Fingerprint::of(&members.iter().map(|&at| cases[at].key).collect::<Vec<_>>());
            let statics = StaticsId(cases[members[0]].position);
            // Cases that share statics must share a process, and so an engine.
            let needs_toolchain = members
                .iter()
                .any(|&at| cases[at].route == Route::Toolchain);
            for (turn, &at) in members.iter().enumerate() {
                cases[at].key = Fingerprint::of(&(keys, turn)).into();
                cases[at].statics = Some(statics);
                if needs_toolchain {
                    cases[at].route = Route::Toolchain;
                }
            }
        }
    }
}

/// Gives a file's cases ids that only tell them apart from each other.
fn numbered<T>(cases: impl IntoIterator<Item = T>) -> impl Iterator<Item = (CaseId, T)> {
    let file = FileId(0);
    (0..).map(move |turn| CaseId { file, turn }).zip(cases)
}

/// A golden test judges whether its program compiles, and with `expected.diag` the compiler's words too.
fn hash_compilation(file: &TestFile, problems: &[Diagnostic], hasher: &mut Fingerprinter) {
    let is_judged = file
        .collection
        .golden
        .as_ref()
        .is_some_and(|golden| golden.diagnostics.is_some());
    for problem in problems {
        let place = problem
            .location
            .as_ref()
            .map(|location| (location.line, location.column));
        (
            problem.is_error(),
            is_judged.then_some((&problem.message, &problem.notes, place)),
        )
            .hash(hasher);
    }
}
