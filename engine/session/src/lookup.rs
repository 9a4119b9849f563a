//! Which cases have a pass that still holds.

use std::collections::BTreeMap;
use std::path::Path;

use incan_runner::{FileHashes, Probe, Trace, Validator};
use incan_suite::Expectation;
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::ids::{CaseId, MemberId};
use crate::pass::{GroupKey, Pass, TraceId};
use crate::plan::{Route, RunPlan, State};
use crate::shared_traces::SharedTraces;
use crate::why;

/// Gives each due case its valid pass, if it has one, and marks it as cached unless it is told to run.
pub(crate) fn look_up(
    context: &Context<'_>,
    plan: &mut RunPlan<'_>,
    traces: &mut SharedTraces,
    hashes: &mut FileHashes,
) {
    let due = plan.ids_where(|planned| planned.state == State::Due { has_pass: false });
    let members: Vec<MemberId> = plan.files.iter().map(|file| file.file.member).collect();
    let member_of = |id: &CaseId| members[id.file.0 as usize];
    let mut groups = StoredGroups::default();
    for cases in due.chunk_by(|a, b| member_of(a) == member_of(b)) {
        let root = context.member_root(member_of(&cases[0]));
        let mut checker = PassChecker {
            context,
            root: &root,
            validator: Validator::new(&root, context.request, hashes),
            traces,
            shared: FxHashMap::default(),
        };
        for &id in cases {
            checker.find_passes(plan, id, &mut groups);
        }
    }
    groups.hand_out(plan);
    for id in due {
        decide(context, plan, id);
    }
}

/// Holds passes to the world as one member's cases see it.
struct PassChecker<'a> {
    context: &'a Context<'a>,
    root: &'a Path,
    validator: Validator<'a>,
    traces: &'a mut SharedTraces,
    /// For each shared fixture's trace that has been checked, what has changed.
    shared: FxHashMap<TraceId, Option<String>>,
}

impl PassChecker<'_> {
    /// Gives the case a pass that it made alone, and offers those that it made in groups. If there is none though the
    /// key is known, it notes why.
    fn find_passes(&mut self, plan: &mut RunPlan<'_>, id: CaseId, groups: &mut StoredGroups) {
        let case = plan.case(id);
        let key = plan[id].key;
        let ledger = &plan[id.file].ledger;
        if case.always_runs() {
            plan[id].reason = Some(why::NO_CACHE.into());
            return;
        }
        if ledger.is_disputed(key) {
            return;
        }
        let timeout = case.timeout(self.context.default_timeout(plan.file(id).member));
        let needs_footprint = self.context.is_measuring() && plan[id].route != Route::Toolchain;
        let mut alone = None;
        let mut reason = None;
        let mut has_group = false;
        for pass in ledger.passes(key) {
            if alone.is_some() && pass.company().is_none() {
                continue;
            }
            if let Some(changed) = self.changed(pass) {
                reason.get_or_insert_with(|| format!("{} -> {changed}: changed", case.test.name));
            } else if timeout.is_some_and(|timeout| pass.duration() > timeout) {
                reason = Some(why::TOO_SLOW.to_owned());
            } else if needs_footprint && pass.footprint().is_none() {
                reason = Some(why::UNMEASURED.to_owned());
            } else if pass.company().is_some() {
                groups.offer(id, pass);
                has_group = true;
            } else {
                alone = Some(pass.clone());
            }
        }
        let planned = &mut plan[id];
        if alone.is_none() && !has_group && reason.is_some() {
            planned.reason = reason.map(Into::into);
        }
        planned.pass = alone;
    }

    /// Names the first thing that the pass read and that would now give something else.
    fn changed(&mut self, pass: &Pass) -> Option<String> {
        let trace = pass.trace()?;
        let own = trace.own.as_ref().and_then(|own| self.changed_in(own));
        own.or_else(|| {
            trace
                .shared
                .iter()
                .find_map(|shared| self.changed_in_shared(shared.id))
        })
    }

    fn changed_in_shared(&mut self, id: TraceId) -> Option<String> {
        if let Some(known) = self.shared.get(&id) {
            return known.clone();
        }
        let changed = match self.traces.get(id) {
            Some(trace) => self.changed_in(&trace),
            None => Some("what is stored of a shared fixture".to_owned()),
        };
        self.shared.insert(id, changed.clone());
        changed
    }

    fn changed_in(&mut self, trace: &Trace) -> Option<String> {
        let changed = self.validator.changed(&trace.reads).map(Probe::to_string);
        if changed.is_none() {
            self.context.job.tell_reads(self.root, trace);
        }
        changed
    }
}

/// The valid passes that cases made in groups. One counts only if the whole of its group is there, in order.
#[derive(Default)]
struct StoredGroups(BTreeMap<GroupKey, Vec<Member>>);

struct Member {
    id: CaseId,
    pass: Pass,
}

impl StoredGroups {
    /// Cases must be offered in collection order.
    fn offer(&mut self, id: CaseId, pass: &Pass) {
        let Some(company) = pass.company() else {
            return;
        };
        let members = self.0.entry(company.group).or_default();
        if company.turn as usize == members.len() && members.last().is_none_or(|last| last.id != id)
        {
            members.push(Member {
                id,
                pass: pass.clone(),
            });
        }
    }

    /// A pass in a larger group outranks one in a smaller, since it was made with more of the selected cases.
    fn hand_out(self, plan: &mut RunPlan<'_>) {
        let size = |members: &[Member]| {
            members
                .first()?
                .pass
                .company()
                .map(|company| company.size as usize)
        };
        let mut whole: Vec<_> = self
            .0
            .into_values()
            .filter(|members| size(members) == Some(members.len()))
            .collect();
        whole.sort_by_key(|members| std::cmp::Reverse(members.len()));
        for members in whole {
            let is_free = |member: &Member| {
                plan[member.id]
                    .pass
                    .as_ref()
                    .and_then(Pass::company)
                    .is_none()
            };
            if members.iter().all(is_free) {
                for Member { id, pass } in members {
                    plan[id].pass = Some(pass);
                }
            }
        }
    }
}

fn decide(context: &Context<'_>, plan: &mut RunPlan<'_>, id: CaseId) {
    let execution = &context.request.execution;
    let forced = context.job.forced;
    let case = plan.case(id);
    let has_pass = plan[id].pass.is_some();
    let reason = if execution.all {
        Some(why::ALL)
    } else if !forced.is_empty() && forced.contains(&case.id(&plan[id.file].id_path)) {
        Some(why::ASKED)
    } else if has_pass && execution.exit_first && context.expectation(case) != Expectation::Pass {
        // Under `-x` an unexpected pass must take its turn, so that the cases after it are left out.
        Some(why::UNEXPECTED_PASS)
    } else {
        None
    };
    let planned = &mut plan[id];
    planned.state = if has_pass && reason.is_none() {
        State::Cached
    } else {
        State::Due { has_pass }
    };
    if let Some(reason) = reason {
        planned.reason = Some(reason.into());
    }
    if has_pass {
        let key = planned.key;
        plan[id.file].ledger.touch(key);
    }
}
