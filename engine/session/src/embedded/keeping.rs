//! From a run's attempts to its ledgers: passes for the groups that passed whole, and traces for the rest.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use incan_check::{DefId, Fingerprint};
use incan_project::without_dots;
use incan_report::{Code, Diagnostic};
use incan_runner::{InstanceId, Place, Probe, Trace, WriteKind};
use rustc_hash::{FxHashMap, FxHashSet};

use super::attempts::{Attempt, AttemptEnding, Attempts};
use super::review::Review;
use crate::accesses::Locator;
use crate::catalog::{Program, Walk, qualified_name};
use crate::context::Context;
use crate::ids::{CaseId, FileId, TestId};
use crate::ledger::Unkept;
use crate::pass::{CaseTrace, Company, Details, GroupKey, Pass, shortened};
use crate::plan::{Handover, Route, RunPlan};
use crate::reporter::Reporter;
use crate::shared_traces::SharedTraces;

const READ_PATCHED: &str =
    "read a file that a test or a fixture adds to; write it whole, or keep it under `tmp_path`";

pub(super) struct Keeper<'a, 'p> {
    context: &'a Context<'a>,
    program: &'a Program,
    plan: &'a mut RunPlan<'p>,
    traces: &'a mut SharedTraces,
    attempts: &'a Attempts,
    /// What each shared fixture's setup has changed.
    setups: FxHashMap<InstanceId, ChangedFiles>,
    /// The key that was last asked about, and the search of what it covers.
    covered: Option<(KeyScope, Walk<'a>)>,
}

/// Whose code a case's key covers. Cases that have equal ones share a search.
#[derive(PartialEq)]
struct KeyScope {
    file: FileId,
    /// The first case of its group, if it has others. The file's members that share statics count.
    group: Option<CaseId>,
    /// Its own test, unless that is among those.
    test: Option<TestId>,
}

/// Why a group is not cached.
struct Obstacle {
    case: CaseId,
    /// In words that follow "it". `None` if the case failed, or did not run.
    reason: Option<String>,
}

impl<'a, 'p> Keeper<'a, 'p> {
    pub(super) fn new(
        context: &'a Context<'a>,
        program: &'a Program,
        plan: &'a mut RunPlan<'p>,
        traces: &'a mut SharedTraces,
        attempts: &'a Attempts,
    ) -> Self {
        Self {
            context,
            program,
            plan,
            traces,
            attempts,
            setups: FxHashMap::default(),
            covered: None,
        }
    }

    pub(super) fn keep_all(mut self, review: &Review, reporter: &mut Reporter<'_>) {
        let concurrent: FxHashSet<CaseId> = review.concurrent.iter().flatten().copied().collect();
        for &id in &concurrent {
            // With a trace, the next run would make them take turns.
            let reason =
                Some("ran at the same time as a test that it shares a file with".to_owned());
            self.set_unkept(
                id,
                Unkept {
                    trace: CaseTrace::default(),
                    reason,
                },
            );
        }
        let grouped: FxHashSet<CaseId> = review.groups.iter().flatten().copied().collect();
        for group in review
            .groups
            .iter()
            .filter(|group| !group.iter().any(|id| concurrent.contains(id)))
        {
            self.keep(group, reporter);
        }
        for id in self
            .attempts
            .ids()
            .filter(|id| !grouped.contains(id) && !concurrent.contains(id))
        {
            self.keep(&[id], reporter);
        }
    }

    fn keep(&mut self, group: &[CaseId], reporter: &mut Reporter<'_>) {
        let mut embedded = group.to_vec();
        embedded.retain(|&id| self.plan[id].route != Route::Toolchain);
        let inputs = self
            .check(&embedded, reporter)
            .and_then(|()| self.outside_inputs(&embedded));
        let traces = match inputs {
            Ok(traces) => traces,
            Err(obstacle) => return self.note_obstacle(&embedded, &obstacle),
        };
        // Cases that share nothing but statics have their group in their keys.
        let needs_company = group.len() > 1 && traces.iter().any(|trace| !trace.is_empty());
        let keys: Vec<_> = group.iter().map(|&id| self.plan[id].key).collect();
        let group_key =
            needs_company.then(|| GroupKey(shortened(Fingerprint::of(&(keys, &traces)))));
        let mut traces = traces.into_iter();
        for (turn, &id) in (0..).zip(group) {
            let company = group_key.map(|key| Company {
                group: key,
                turn,
                size: group.len() as u32,
            });
            if self.plan[id].route == Route::Toolchain {
                self.plan[id].handover = company.map(|company| Box::new(Handover::Joined(company)));
            } else if let Some(attempt) = self.attempts.get(id)
                && let AttemptEnding::Passed {
                    duration,
                    returned_error,
                } = &attempt.ending
                && let Some(trace) = traces.next()
            {
                self.set_unkept(id, Unkept::default());
                self.traces.keep(&trace);
                let details = Details {
                    trace,
                    company,
                    returned_error: returned_error.clone(),
                    footprint: self.plan.footprints.get(&id).cloned(),
                };
                self.plan.keep_embedded(id, Pass::new(*duration, details));
            }
        }
    }

    fn note_obstacle(&mut self, members: &[CaseId], obstacle: &Obstacle) {
        let culprit = &self.plan.case(obstacle.case).test.name;
        for &id in members {
            let Some(attempt) = self.attempts.get(id) else {
                continue;
            };
            let reason = match &obstacle.reason {
                reason if id == obstacle.case => reason.clone(),
                Some(reason) => Some(format!("shares state with {culprit}, which {reason}")),
                None => Some(format!("shares state with {culprit}, which did not pass")),
            };
            self.set_unkept(
                id,
                Unkept {
                    trace: self.attempts.trace_of(attempt),
                    reason,
                },
            );
        }
    }

    fn set_unkept(&mut self, id: CaseId, unkept: Unkept) {
        self.traces.keep(&unkept.trace);
        let name = self.plan[id].name;
        self.plan[id.file].ledger.set_unkept(name, unkept);
    }

    /// Whether every member passed, and in a way that a later run can rely on.
    fn check(&mut self, members: &[CaseId], reporter: &mut Reporter<'_>) -> Result<(), Obstacle> {
        let attempts = self.attempts;
        for &case in members {
            let obstacle = |reason: &str| {
                Err(Obstacle {
                    case,
                    reason: Some(reason.to_owned()),
                })
            };
            let Some(attempt) = attempts.get(case) else {
                return Err(Obstacle { case, reason: None });
            };
            match attempt.ending {
                AttemptEnding::Failed => return Err(Obstacle { case, reason: None }),
                AttemptEnding::Excused(reason) => return obstacle(reason),
                AttemptEnding::Passed { .. } => {}
            }
            if self.plan.case(case).always_runs() {
                return obstacle("is marked no_cache");
            }
            if let Some(reason) = &attempt.observation.volatility {
                return obstacle(reason);
            }
            for &instance in &attempt.observation.fixtures {
                match attempts
                    .fixture(instance)
                    .filter(|fixture| fixture.has_ended)
                {
                    None => return obstacle("used a fixture that was not torn down"),
                    Some(fixture) if let Some(reason) = &fixture.volatility => {
                        return obstacle(reason);
                    }
                    Some(_) => {}
                }
            }
            if let Some(def) = self.outside_key(case, attempt, members) {
                reporter.diagnose([self.uncovered_warning(case, def)]);
                return obstacle("ran code that its key does not cover");
            }
        }
        Ok(())
    }

    /// The engine checks the graph: a definition of the project that ran must be in the key of the case or its group.
    fn outside_key(&mut self, id: CaseId, attempt: &Attempt, members: &[CaseId]) -> Option<DefId> {
        let program = self.program;
        let is_ours = |def: &DefId| {
            program
                .module(def.module)
                .is_some_and(|module| module.file().is_some())
        };
        // Nearly all are among the methods that the graph expects, which spares a search.
        let test = TestId::of(self.plan.case(id));
        let expected = &self.plan.file(id).reach_of(test).implied.methods;
        let of_fixtures = self
            .attempts
            .fixtures_of(attempt)
            .flat_map(|fixture| &fixture.dispatched);
        let mut ran = attempt
            .observation
            .dispatched
            .iter()
            .chain(of_fixtures)
            .copied()
            .filter(|def| expected.binary_search(def).is_err() && is_ours(def))
            .peekable();
        ran.peek()?;
        let plan = &*self.plan;
        let group = (members.len() > 1).then(|| members[0]);
        let scope = KeyScope {
            file: id.file,
            group,
            test: (group.is_none() || plan[id].statics.is_none()).then_some(test),
        };
        self.covered.take_if(|(known, _)| *known != scope);
        let (_, walk) = self.covered.get_or_insert_with(|| {
            let mates = members.iter().filter(|&&mate| {
                mate == id || mate.file == id.file && plan[mate].statics.is_some()
            });
            let roots = mates.flat_map(|&mate| plan.file(mate).roots(TestId::of(plan.case(mate))));
            (scope, Walk::new(program, roots))
        });
        ran.find(|&def| !walk.reaches(def))
    }

    fn uncovered_warning(&self, id: CaseId, def: DefId) -> Diagnostic {
        let case = self.plan.case(id).id(&self.plan[id.file].id_path);
        let definition = qualified_name(self.program, def, None);
        Diagnostic::warning(
            Code::Internal,
            format!("{case} ran `{definition}`, which its cache key does not cover"),
        )
        .note("its result is not cached")
        .help("this is a bug in the test runner: please report it")
    }

    /// Each member's trace, with answers only for what came from outside the group. What a fixture or an earlier member
    /// wrote whole follows from their keys and reads, and may be gone by the next run.
    fn outside_inputs(&mut self, members: &[CaseId]) -> Result<Vec<CaseTrace>, Obstacle> {
        let attempts = self.attempts;
        let mut earlier = ChangedFiles::default();
        let mut fixtures: Vec<InstanceId> = Vec::new();
        let mut traces = Vec::new();
        for (case, attempt) in members
            .iter()
            .filter_map(|&id| Some((id, attempts.get(id)?)))
        {
            let mut trace = attempts.trace_of(attempt);
            if trace.is_empty() {
                traces.push(trace);
                continue;
            }
            let root = self.context.member_root(attempt.turn.member);
            for &instance in &attempt.observation.fixtures {
                if let Some(fixture) = attempts
                    .fixture(instance)
                    .filter(|_| !fixtures.contains(&instance))
                {
                    let whole = fixture
                        .trace
                        .and_then(|trace| self.traces.get(trace.id))
                        .unwrap_or_default();
                    self.setups
                        .entry(instance)
                        .or_insert_with(|| ChangedFiles::of_fixture(&root, &fixture.setup, &whole));
                    fixtures.push(instance);
                }
            }
            let changes: Vec<&ChangedFiles> = fixtures
                .iter()
                .map(|used| &self.setups[used])
                .chain([&earlier])
                .collect();
            if let Some(own) = trace
                .own
                .as_mut()
                .filter(|_| changes.iter().any(|changed| !changed.is_empty()))
            {
                Arc::make_mut(own).forget_answers(|probe| is_decided_by(&changes, &root, probe));
                if reads_patched(&changes, &root, own, &mut self.plan.locator) {
                    return Err(Obstacle {
                        case,
                        reason: Some(READ_PATCHED.to_owned()),
                    });
                }
            }
            earlier.add(&root, &attempt.trace);
            traces.push(trace);
        }
        self.check_fixture_reads(members[0], &fixtures, &earlier)
            .map(|()| traces)
    }

    /// A fixture reads both before and after its users, so it must read nothing that anyone else in the group adds to.
    fn check_fixture_reads(
        &mut self,
        case: CaseId,
        fixtures: &[InstanceId],
        cases: &ChangedFiles,
    ) -> Result<(), Obstacle> {
        for instance in fixtures {
            let others = fixtures
                .iter()
                .filter(|other| *other != instance)
                .map(|other| &self.setups[other]);
            let changes: Vec<&ChangedFiles> = others.chain([cases]).collect();
            let trace = self
                .attempts
                .fixture(*instance)
                .and_then(|fixture| self.traces.get(fixture.trace?.id));
            let root = &self.setups[instance].root;
            if trace
                .is_some_and(|trace| reads_patched(&changes, root, &trace, &mut self.plan.locator))
            {
                return Err(Obstacle {
                    case,
                    reason: Some(format!("used a fixture that {READ_PATCHED}")),
                });
            }
        }
        Ok(())
    }
}

/// The absolute paths that some cases or a fixture changed.
#[derive(Default)]
struct ChangedFiles {
    /// Where a fixture's relative paths start.
    root: PathBuf,
    /// What is at or under these is all their doing.
    whole: FxHashSet<PathBuf>,
    /// These would hold something else after a second run.
    patched: FxHashSet<PathBuf>,
    /// They made a link or moved something, so a path's spelling no longer tells whose doing it is.
    has_grafts: bool,
}

impl ChangedFiles {
    /// Only the setup comes before a user's reads, but the teardown of one file's fixture comes before the next file's.
    fn of_fixture(root: &Path, setup: &Trace, whole: &Trace) -> Self {
        let mut changed = Self {
            root: root.to_owned(),
            ..Self::default()
        };
        changed.add(root, setup);
        let by_setup = changed.whole.clone();
        changed.add(root, whole);
        Self {
            whole: by_setup,
            ..changed
        }
    }

    fn is_empty(&self) -> bool {
        self.whole.is_empty() && self.patched.is_empty()
    }

    fn add(&mut self, root: &Path, trace: &Trace) {
        for write in &trace.writes {
            let Place::Path(path) = &write.place else {
                continue;
            };
            let path = without_dots(&root.join(path));
            match write.kind {
                WriteKind::Replace | WriteKind::Create | WriteKind::Remove => {
                    self.whole.extend([path])
                }
                WriteKind::Patch => self.patched.extend([path]),
                WriteKind::Graft => self.has_grafts = true,
                WriteKind::Ensure | WriteKind::Attributes => {}
            }
        }
    }
}

fn is_decided_by(changes: &[&ChangedFiles], root: &Path, probe: &Probe) -> bool {
    // A canonical path holds the project's place too.
    let path = probe
        .path()
        .filter(|_| !matches!(probe, Probe::Canonical(_)));
    let Some(path) = path.map(|path| without_dots(&root.join(path))) else {
        return false;
    };
    !changes.iter().any(|changed| changed.has_grafts)
        && changes
            .iter()
            .any(|changed| path.ancestors().any(|above| changed.whole.contains(above)))
}

/// Whether the answer to one of its questions would differ after a second run of those who made `changes`.
fn reads_patched(
    changes: &[&ChangedFiles],
    root: &Path,
    trace: &Trace,
    locator: &mut Locator,
) -> bool {
    if changes.iter().all(|changed| changed.patched.is_empty()) {
        return false;
    }
    let sees_content =
        |probe: &&Probe| matches!(probe, Probe::Content(_) | Probe::Status(_) | Probe::Link(_));
    let mut paths = trace
        .reads
        .probes()
        .filter(sees_content)
        .filter_map(Probe::path);
    paths.any(|path| {
        let mut spellings = locator.spellings(&root.join(path));
        spellings.any(|path| {
            changes
                .iter()
                .any(|changed| changed.patched.contains(&path))
        })
    })
}
