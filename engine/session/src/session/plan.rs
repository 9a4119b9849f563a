//! Which cases a run selects, on which engine, and under what key.

use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

use incan_check::{DefId, Fingerprint, Fingerprinter};
use incan_graph::paths;
use incan_report::{Action, Detail, Diagnostic, EngineChoice};
use incan_suite::{CaseRef, Expectation, FileRole, Spelling};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use crate::catalog::{Program, TestFile, compile_problems};
use crate::ledger::{CaseKey, Ledger, Pass};

/// The selected cases of one file.
pub(crate) struct FilePlan {
    /// Among the catalog's.
    pub file: usize,
    /// Its path as ids spell it, and as reports do.
    pub id_path: String,
    pub shown: String,
    /// In collection order.
    pub cases: Vec<Planned>,
    /// The file's, for the length of the run.
    pub ledger: Ledger,
    /// What the compiler says of a golden program.
    pub golden_problems: Vec<Diagnostic>,
}

pub(crate) struct Planned {
    /// In its collection.
    pub position: usize,
    pub key: CaseKey,
    pub route: Route,
    /// Cases that share a written static have the position of the first of them.
    pub group: Option<usize>,
    pub state: State,
    /// What is or may be stored for it, as far as is known yet.
    pub pass: Option<Pass>,
    /// Why it must run, if that is not simply that its key is new.
    pub reason: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    Embedded,
    Toolchain,
    /// The two must agree.
    Both,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Skipped,
    /// With what it needs, and the cure.
    Unrunnable(Arc<str>),
    Cached,
    /// `has_pass`: a valid pass is stored, but the run was told not to use it.
    Due {
        has_pass: bool,
    },
    /// Its result has been sent.
    Reported,
}

impl Planned {
    pub fn is_due(&self) -> bool {
        matches!(self.state, State::Due { .. })
    }
}

/// A file whose selected cases all have a pass that rests on its key alone. Until a key or the conditions change, a
/// run can count them without looking at one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Settled {
    pub conditions: Fingerprint,
    pub passes: u32,
    pub saved: Duration,
}

pub(super) struct Planner<'a> {
    context: &'a Context<'a>,
    spelling: Spelling,
    /// For each member, the part of a key that is the same for all its cases.
    salts: Vec<Fingerprint>,
    /// Of all in the request that decides which cases are selected, and what their keys and records are. `None` if
    /// that takes more than the request.
    pub conditions: Option<Fingerprint>,
}

impl<'a> Planner<'a> {
    pub fn new(context: &'a Context<'a>, files: &[TestFile]) -> Self {
        let (layout, selection, execution) = (
            context.layout,
            &context.request.selection,
            &context.request.execution,
        );
        let mut spelling = Spelling::Rfc;
        if selection.keyword.is_some() {
            let id_paths: Vec<String> = files
                .iter()
                .map(|file| paths::relative(&layout.id_root, &file.path))
                .collect();
            spelling = context.selector.spelling(
                files
                    .iter()
                    .zip(&id_paths)
                    .map(|(file, path)| (&file.collection, &**path)),
            );
        }
        let platform = (std::env::consts::OS, std::env::consts::ARCH);
        let salt = |features| Fingerprint::of(&(context.build, platform, features));
        let salts: Vec<Fingerprint> = layout
            .members
            .iter()
            .map(|member| salt(&member.package.features))
            .collect();
        let is_plain = !selection.affected && !selection.failed && selection.since.is_none();
        let behaviour = (
            execution.engine,
            execution.timeout,
            execution.run_xfail,
            execution.seed,
        );
        let conditions = is_plain.then(|| {
            Fingerprint::of(&(
                selection,
                behaviour,
                spelling,
                &layout.id_root,
                &layout.base,
            ))
        });
        Self {
            context,
            spelling,
            salts,
            conditions,
        }
    }

    /// What stands for the file in this run, if its cases need not be looked at.
    pub fn settled(&self, file: &TestFile) -> Option<Settled> {
        let request = self.context.request;
        let forces = !self.context.job.forced.is_empty();
        let may_count = request.action == Action::Run
            && request.detail != Detail::Every
            && !request.execution.all;
        file.settled
            .filter(|settled| may_count && !forces && Some(settled.conditions) == self.conditions)
    }

    /// Every case that the filters let through starts out due, or skipped.
    pub fn plan(
        &self,
        index: usize,
        file: &TestFile,
        program: &Program,
        ledger: Ledger,
    ) -> FilePlan {
        let Context {
            layout,
            selector,
            request,
            ..
        } = self.context;
        let id_path = paths::relative(&layout.id_root, &file.path);
        let mut golden_problems = Vec::new();
        if file.role == FileRole::Golden {
            golden_problems = compile_problems(program, &file.modules, layout);
        }
        let mut hasher = Fingerprinter::default();
        let selected = file
            .collection
            .iter()
            .filter(|&case| selector.selects(case, &id_path, self.spelling));
        let cases = selected.map(|case| {
            (
                self.salts[file.member],
                code_and_inputs(file, case, request.execution.seed),
            )
                .hash(&mut hasher);
            // A golden test judges the compiler's words too.
            for problem in &golden_problems {
                let place = problem
                    .location
                    .as_ref()
                    .map(|location| (location.line, location.column));
                let is_judged = file
                    .collection
                    .golden
                    .as_ref()
                    .is_some_and(|golden| golden.diagnostics.is_some());
                (
                    problem.is_error(),
                    is_judged.then_some((&problem.message, &problem.notes, place)),
                )
                    .hash(&mut hasher);
            }
            let state = match case.expectation(&selector.probes, request.execution.run_xfail) {
                Expectation::Skip(_) => State::Skipped,
                Expectation::Pass | Expectation::Fail(_) => State::Due { has_pass: false },
            };
            let (key, route) = (hasher.take_fingerprint().into(), self.route(file, case));
            Planned {
                position: case.position,
                key,
                route,
                group: None,
                state,
                pass: None,
                reason: None,
            }
        });
        let mut cases: Vec<Planned> = cases.collect();
        form_groups(file, &mut cases);
        FilePlan {
            file: index,
            id_path,
            shown: layout.shown(&file.path),
            cases,
            ledger,
            golden_problems,
        }
    }

    /// The engine that it needs, whether or not that one is available.
    fn route(&self, file: &TestFile, case: CaseRef<'_>) -> Route {
        let is_ours_alone = file.role == FileRole::Golden || case.is_generated();
        let is_supported = file.reach[case.case.test as usize]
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
}

/// The part of a case's key that its project's text decides.
pub(super) fn code_and_inputs(
    file: &TestFile,
    case: CaseRef<'_>,
    seed: Option<u64>,
) -> (Fingerprint, Fingerprint) {
    (file.reach[case.case.test as usize].key, case.inputs(seed))
}

/// Joins the cases that touch a static which any of them writes, and puts each group into its members' keys. The
/// toolchain runs each file in a process of its own, so no group spans files.
fn form_groups(file: &TestFile, cases: &mut [Planned]) {
    let implied = |planned: &Planned| {
        &file.reach[file.collection.cases[planned.position].test as usize].implied
    };
    let running = || {
        cases
            .iter()
            .enumerate()
            .filter(|(_, planned)| planned.is_due())
    };
    let written: FxHashSet<DefId> = running()
        .flat_map(|(_, planned)| &implied(planned).writes)
        .copied()
        .collect();
    if written.is_empty() {
        return;
    }
    let mut sets = UnionFind::<usize>::new(cases.len());
    let mut first_users: FxHashMap<DefId, usize> = FxHashMap::default();
    for (at, planned) in running() {
        for def in implied(planned)
            .reads
            .iter()
            .chain(&implied(planned).writes)
            .filter(|def| written.contains(def))
        {
            sets.union(at, *first_users.entry(*def).or_insert(at));
        }
    }
    let mut groups: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
    running().for_each(|(at, _)| groups.entry(sets.find_mut(at)).or_default().push(at));
    for members in groups.values().filter(|members| members.len() > 1) {
        let keys = Fingerprint::of(&members.iter().map(|&at| cases[at].key).collect::<Vec<_>>());
        for (turn, &at) in members.iter().enumerate() {
            cases[at].key = Fingerprint::of(&(keys, turn)).into();
            cases[at].group = Some(cases[members[0]].position);
        }
    }
}

impl FilePlan {
    /// The groups that have a member for which `test` holds.
    pub fn groups_where(&self, mut test: impl FnMut(&Planned) -> bool) -> FxHashSet<usize> {
        self.cases
            .iter()
            .filter_map(|planned| planned.group.filter(|_| test(planned)))
            .collect()
    }

    /// Keeps the cases that `wanted` picks, and those that must run with them.
    pub fn narrow(&mut self, mut wanted: impl FnMut(&Planned, &Ledger) -> bool) {
        let groups = self.groups_where(|planned| wanted(planned, &self.ledger));
        let ledger = &self.ledger;
        self.cases.retain(|planned| {
            planned
                .group
                .map_or_else(|| wanted(planned, ledger), |group| groups.contains(&group))
        });
    }
}
