//! Cases that can reach what the embedded engine cannot run, and are tried there all the same.
//!
//! Such a try changes nothing outside the case's temporary folders. If it gets to what the engine cannot run, or is
//! about to make such a change, it is forgotten, and the case goes on as if it had been routed to the toolchain. So do
//! the later cases that share its statics, since nobody knows what it would have left in them.

use std::sync::Arc;

use incan_runner::{FileHashes, Finished, Stop, Validator};

use crate::catalog::Program;
use crate::context::Context;
use crate::ids::CaseId;
use crate::ledger::KnownStop;
use crate::needs::{Needs, no_engine};
use crate::pass::CaseKey;
use crate::plan::{Planned, Route, RunPlan, State, ToolchainKey, UnseenReads};

impl Planned {
    /// Whether it is on the embedded engine only for as long as that can run it.
    pub(crate) fn is_tentative(&self) -> bool {
        self.fallback.is_some() && self.route != Route::Toolchain
    }

    /// Its key, and the one that it would have once handed over.
    pub(crate) fn possible_keys(&self) -> impl Iterator<Item = CaseKey> {
        let later = self
            .fallback
            .iter()
            .flat_map(|fallback| &fallback.toolchain);
        std::iter::once(self.key).chain(later.map(|toolchain| toolchain.key))
    }
}

impl RunPlan<'_> {
    /// Hands over, untried, the cases that earlier runs show to get to what the embedded engine cannot run.
    pub(crate) fn hand_over_known_stops(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        hashes: &mut FileHashes,
    ) {
        let is_open = |planned: &Planned| {
            planned.is_tentative() && planned.state == State::Due { has_pass: false }
        };
        for id in self.ids_where(is_open) {
            let ledger = &self[id.file].ledger;
            let Some(fallback) = &self[id].fallback else {
                continue;
            };
            let stop = ledger
                .stop(self[id].name, fallback.embedded_key)
                .filter(|stop| {
                    let root = context.member_root(self.file(id).member);
                    let mut validator = Validator::new(&root, context.request, hashes);
                    stop.traces.iter().all(|trace| {
                        context.job.tell_reads(&root, trace);
                        validator.changed(&trace.reads).is_none()
                    })
                });
            if stop.is_some() || self.has_toolchain_pass(id) || self.follows_a_handover(id) {
                let what = stop.and_then(|stop| stop.what.clone());
                self.hand_over(id, what, program);
            }
        }
    }

    /// Takes the end of a case's run on the embedded engine. Tells whether it was a try that stopped, and so no result.
    pub(crate) fn hand_over_if_stopped(
        &mut self,
        id: CaseId,
        finished: &Finished,
        program: &Program,
    ) -> bool {
        if !self[id].is_tentative() || !self[id].is_due() {
            return false;
        }
        if let Some(fallback) = &mut self[id].fallback {
            let trace = finished.observation.as_ref().map(|seen| &seen.trace);
            fallback.trace = trace
                .filter(|trace| !trace.is_empty())
                .cloned()
                .map(Arc::new);
        }
        let follows_a_handover = self.follows_a_handover(id);
        let what = match finished.result.stop() {
            _ if follows_a_handover => None,
            Some(Stop::Unsupported(what)) => Some(what.to_owned()),
            Some(Stop::Fault) => None,
            Some(Stop::Refused) if !self.case(id).is_hermetic() => None,
            Some(Stop::Refused) | None => {
                self[id].unseen_reads = UnseenReads::Nothing;
                return false;
            }
        };
        if !follows_a_handover {
            self.remember_stop(id, what.clone());
        }
        self.hand_over(id, what, program);
        // The stored pass is now the toolchain's, which a failure must dispute.
        let has_pass = self.has_toolchain_pass(id);
        if self[id].is_due() {
            self[id].state = State::Due { has_pass };
        }
        true
    }

    fn remember_stop(&mut self, id: CaseId, what: Option<String>) {
        let planned = &self[id];
        let Some(key) = planned.fallback.as_ref().map(|own| own.embedded_key) else {
            return;
        };
        // What the earlier cases read, they may have left in a static.
        let traces = self
            .earlier_mates(id)
            .chain([planned])
            .filter_map(|case| case.fallback.as_ref()?.trace.clone())
            .collect();
        let name = planned.name;
        self[id.file]
            .ledger
            .set_stop(name, KnownStop { key, traces, what });
    }

    fn follows_a_handover(&self, id: CaseId) -> bool {
        self.earlier_mates(id)
            .next_back()
            .is_some_and(|mate| mate.route == Route::Toolchain)
    }

    /// The cases before this one that share its statics.
    fn earlier_mates(&self, id: CaseId) -> impl DoubleEndedIterator<Item = &Planned> {
        let statics = self[id].statics;
        let count = if statics.is_some() { id.turn } else { 0 };
        let earlier = self[id.file].cases[..count as usize].iter();
        earlier.filter(move |mate| mate.statics == statics)
    }

    fn has_toolchain_pass(&self, id: CaseId) -> bool {
        let mut later = self[id].possible_keys().skip(1);
        later.any(|key| self[id.file].ledger.passes(key).next().is_some())
    }

    /// `what` stopped the case.
    fn hand_over(&mut self, id: CaseId, what: Option<String>, program: &Program) {
        let needs = Needs::of(self.file(id), self.case(id), program);
        let planned = &mut self[id];
        planned.route = Route::Toolchain;
        planned.pass = None;
        let Some(fallback) = &mut planned.fallback else {
            return;
        };
        match &fallback.toolchain {
            Ok(ToolchainKey { key, reason }) => {
                planned.key = *key;
                planned.unseen_reads = fallback.unseen_reads;
                planned.reason = reason.clone().or(planned.reason.take());
            }
            Err(cure) => {
                let message = match &what {
                    Some(what) => no_engine(what, cure),
                    None => needs.no_engine(planned.statics.is_some(), cure),
                };
                planned.state = State::Unrunnable(message.into());
            }
        }
        fallback.stopped_at = what;
    }

    /// Comes after the lookup. Until its try is over, a due case may yet read on the toolchain what others write.
    pub(crate) fn expect_handovers(&mut self) {
        for id in self.ids_where(|planned| planned.is_tentative() && planned.is_due()) {
            let planned = &mut self[id];
            if let Some(fallback) = &planned.fallback
                && fallback.toolchain.is_ok()
            {
                planned.unseen_reads = fallback.unseen_reads;
            }
        }
    }
}
