//! The groups of a plan: finding its conflicts, and making each group run, or be left out, as a whole.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use incan_runner::Extent;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::accesses::{Traced, glob_base};
use crate::conflicts::{Actor, Conflicts, Dependence, Link, Partition, Read, Resource};
use crate::context::Context;
use crate::ids::{CaseId, MemberId};
use crate::ledger::{Last, LastVerdict};
use crate::pass::{CaseTrace, Company, Pass};
use crate::plan::{Planned, Route, RunPlan, State, UnseenReads};
use crate::shared_traces::SharedTraces;
use crate::why;

/// A case that may affect another, and what is known of how.
pub(crate) struct Participant {
    pub id: CaseId,
    pub trace: CaseTrace,
}

impl Participant {
    /// A case as earlier runs show it. `None` if nothing joins it with any other.
    pub(crate) fn as_known(plan: &RunPlan<'_>, id: CaseId) -> Option<Self> {
        let planned = &plan[id];
        let trace = plan[id.file]
            .known_trace(planned)
            .filter(|_| planned.route != Route::Toolchain);
        let is_joined = planned.statics.is_some() || company_of(planned).is_some();
        let takes_part =
            trace.is_some() || is_joined || planned.unseen_reads != UnseenReads::Nothing;
        takes_part.then(|| Self {
            id,
            trace: trace.cloned().unwrap_or_default(),
        })
    }
}

fn company_of(planned: &Planned) -> Option<Company> {
    planned.pass.as_ref().and_then(Pass::company)
}

/// Finds the conflicts that earlier runs show, and makes due every member of a group that is not cached as a whole.
pub(crate) fn form(
    context: &Context<'_>,
    plan: &mut RunPlan<'_>,
    traces: &mut SharedTraces,
) -> Partition {
    let open = plan.cases().filter(|(_, planned)| planned.is_open());
    let participants: Vec<Participant> = open
        .filter_map(|(id, _)| Participant::as_known(plan, id))
        .collect();
    plan.conflicts = conflicts_among(&participants, context, plan, traces);
    let groups = plan.conflicts.groups();
    for group in &groups.sets {
        if !is_cached_whole(plan, group) {
            let is_cause = |&id: &CaseId| plan[id].is_due() && !lacks_only_its_group(plan, id);
            let cause = group.iter().copied().find(is_cause);
            wake(context, plan, group, &groups.links, cause);
        }
    }
    groups
}

/// Whether its members' passes were all made together, or rest on nothing but their keys, which hold the group.
fn is_cached_whole(plan: &RunPlan<'_>, group: &[CaseId]) -> bool {
    let stored_with = |id: &CaseId| company_of(&plan[*id]).map(|company| company.group);
    let is_traced = |id: &CaseId| plan[*id].pass.as_ref().and_then(Pass::trace).is_some();
    group.iter().all(|&id| plan[id].state == State::Cached)
        && group
            .iter()
            .all(|id| stored_with(id) == stored_with(&group[0]))
        && (stored_with(&group[0]).is_some() || !group.iter().any(is_traced))
}

/// Makes every member of a group run. `cause` is a member that can be named as the reason.
pub(crate) fn wake(
    context: &Context<'_>,
    plan: &mut RunPlan<'_>,
    group: &[CaseId],
    links: &FxHashMap<CaseId, Link>,
    cause: Option<CaseId>,
) {
    for &id in group {
        if plan[id].state == State::Cached || plan[id].is_left_out {
            let reason = why::in_group(context, plan, id, links.get(&id), cause);
            plan[id].wake(|| reason);
        } else if lacks_only_its_group(plan, id) {
            plan[id].reason = Some(why::in_group(context, plan, id, links.get(&id), cause).into());
        }
    }
}

/// Whether a case is due though it passed under this key, and nothing of its own is known to be the reason.
fn lacks_only_its_group(plan: &RunPlan<'_>, id: CaseId) -> bool {
    let planned = &plan[id];
    let has_passed = |last: Last| last.key == planned.key && last.verdict == LastVerdict::Passed;
    planned.reason.is_none()
        && planned.last.is_some_and(has_passed)
        && plan[id.file].ledger.unkept(planned.name).is_none()
}

/// Leaves out the cases that `wanted` does not pick, but for those in a group with one that it does.
pub(crate) fn narrow(
    plan: &mut RunPlan<'_>,
    groups: &Partition,
    mut wanted: impl FnMut(&RunPlan<'_>, CaseId) -> bool,
) {
    let mut unwanted: FxHashSet<CaseId> = plan
        .cases()
        .map(|(id, _)| id)
        .filter(|&id| !wanted(plan, id))
        .collect();
    for group in &groups.sets {
        if !group.iter().all(|id| unwanted.contains(id)) {
            for id in group {
                unwanted.remove(id);
            }
        }
    }
    for id in unwanted {
        plan[id].is_left_out = true;
    }
}

/// `participants` are in collection order.
pub(crate) fn conflicts_among(
    participants: &[Participant],
    context: &Context<'_>,
    plan: &mut RunPlan<'_>,
    traces: &mut SharedTraces,
) -> Conflicts {
    let mut conflicts = Conflicts::default();
    let mut roots: FxHashMap<MemberId, Arc<Path>> = FxHashMap::default();
    let mut traced = Vec::new();
    let mut seen_fixtures = FxHashSet::default();
    let mut first_with_statics = FxHashMap::default();
    let mut first_in_company = FxHashMap::default();
    for &Participant { id, ref trace } in participants {
        let member = plan.file(id).member;
        let root = roots
            .entry(member)
            .or_insert_with(|| context.member_root(member).into());
        if let Some(own) = &trace.own {
            traced.push(Traced {
                actor: Actor::Case(id),
                root: Arc::clone(root),
                trace: Arc::clone(own),
            });
        }
        for shared in &trace.shared {
            conflicts
                .users
                .entry(shared.fixture)
                .or_default()
                .insert(id);
            if seen_fixtures.insert((shared.fixture, shared.id))
                && let Some(trace) = traces.get(shared.id)
            {
                traced.push(Traced {
                    actor: Actor::Fixture(shared.fixture),
                    root: Arc::clone(root),
                    trace,
                });
            }
        }
        let planned = &plan[id];
        if let Some(statics) = planned.statics {
            conflicts.bonds.push([
                *first_with_statics.entry((id.file, statics)).or_insert(id),
                id,
            ]);
        }
        if let Some(company) = company_of(planned) {
            conflicts
                .bonds
                .push([*first_in_company.entry(company.group).or_insert(id), id]);
        }
    }
    for traced in &traced {
        plan.locator.add_writes(traced, &mut conflicts.writes);
    }
    // Most suites write nothing, and then no read needs to be located.
    if !conflicts.writes.is_empty() {
        for traced in &traced {
            conflicts.reads.extend(plan.locator.reads(traced));
        }
        for participant in participants {
            add_unseen_reads(participant.id, context, plan, &mut conflicts);
        }
    }
    conflicts
}

/// The toolchain runs after the embedded engine, so what it reads depends on every embedded writer.
fn add_unseen_reads(
    id: CaseId,
    context: &Context<'_>,
    plan: &mut RunPlan<'_>,
    conflicts: &mut Conflicts,
) {
    for base in unseen_paths(plan[id].unseen_reads, plan.file(id).member, context) {
        conflicts
            .reads
            .extend(plan.locator.spellings(&base).map(|path| Read {
                reader: Actor::Case(id),
                resource: Resource::Path(path),
                extent: Extent::Tree,
                dependence: Dependence::Any,
            }));
    }
}

/// The absolute paths at or under which a case on the toolchain may read.
pub(crate) fn unseen_paths(
    unseen: UnseenReads,
    member: MemberId,
    context: &Context<'_>,
) -> Vec<PathBuf> {
    match unseen {
        UnseenReads::Nothing => Vec::new(),
        UnseenReads::Declared => {
            let globs = context.member(member).settings.inputs.iter().flatten();
            globs
                .map(|glob| context.member_root(member).join(glob_base(glob)))
                .collect()
        }
        UnseenReads::Anything => vec![PathBuf::from("/")],
    }
}
