//! The cases that may meet in a shared fixture's value, such as a channel or a buffer.
//!
//! A run learns of that from its traces. `--since` must work with an empty store, so it goes by the fixture's type.

use std::collections::BTreeMap;

use incan_check::{DefId, Fingerprint};
use incan_suite::{Provider, Scope};

use crate::ids::{CaseId, FileId};
use crate::plan::RunPlan;

/// The users of one shared fixture whose value may be more than plain data.
pub(crate) struct FixtureUsers {
    /// In collection order.
    pub cases: Vec<CaseId>,
    /// A hash of their keys, in that order.
    pub keys: Fingerprint,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SharedValue {
    fixture: DefId,
    /// `None` for a session fixture.
    file: Option<FileId>,
}

impl FixtureUsers {
    pub(crate) fn of(plan: &RunPlan<'_>) -> Vec<Self> {
        let mut users: BTreeMap<SharedValue, Vec<CaseId>> = BTreeMap::new();
        for (id, _) in plan.cases() {
            for fixture in &plan.case(id).test.plan.fixtures {
                if let Provider::Function { def, .. } = fixture.provider
                    && fixture.scope != Scope::Function
                    && fixture.may_hold_state
                {
                    let value = SharedValue {
                        fixture: def,
                        file: (fixture.scope == Scope::Module).then_some(id.file),
                    };
                    users.entry(value).or_default().push(id);
                }
            }
        }
        let with_keys = |cases: Vec<CaseId>| Self {
            keys: Fingerprint::of(&Vec::from_iter(cases.iter().map(|&id| plan[id].key))),
            cases,
        };
        users.into_values().map(with_keys).collect()
    }
}
