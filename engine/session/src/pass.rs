//! A stored pass, and all that it rests on beside its key.

use std::sync::Arc;
use std::time::Duration;

use incan_check::Fingerprint;
use incan_runner::{FixtureKey, Trace};
use incan_vm::Footprint;
use serde::{Deserialize, Serialize};

/// A hash of everything but its reads and its company that can change a case's outcome.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct CaseKey(#[serde(with = "serde_bytes")] pub [u8; 16]);

impl From<Fingerprint> for CaseKey {
    fn from(hash: Fingerprint) -> Self {
        Self(shortened(hash))
    }
}

/// The hash of a shared fixture's trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct TraceId(#[serde(with = "serde_bytes")] pub [u8; 16]);

impl TraceId {
    pub(crate) fn of(trace: &Trace) -> Self {
        Self(shortened(Fingerprint::of(trace)))
    }
}

pub(crate) fn shortened(hash: Fingerprint) -> [u8; 16] {
    std::array::from_fn(|at| hash.0[at])
}

/// What a case and its shared fixtures read and wrote. Empty traces are left out.
#[derive(Clone, Debug, Default, PartialEq, Hash, Serialize, Deserialize)]
pub(crate) struct CaseTrace {
    pub own: Option<Arc<Trace>>,
    pub shared: Vec<FixtureTrace>,
}

/// A shared fixture's trace, which is kept once for all its users.
#[derive(Clone, Copy, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub(crate) struct FixtureTrace {
    pub fixture: FixtureKey,
    pub id: TraceId,
}

impl CaseTrace {
    pub(crate) fn is_empty(&self) -> bool {
        self.own.is_none() && self.shared.is_empty()
    }
}

/// The group that a case passed in. Its pass holds only while every member has one with the same `group`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Company {
    pub group: GroupKey,
    /// The case's place in the group, from 0.
    pub turn: u32,
    pub size: u32,
}

/// A hash of a group's members in order: their keys, and what each read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct GroupKey(pub [u8; 16]);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Pass {
    seconds: f32,
    /// Most passes have none.
    details: Option<Arc<Details>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Details {
    pub trace: CaseTrace,
    pub company: Option<Company>,
    /// The `Err` that the test returned, of which a reused pass must warn again.
    pub returned_error: Option<String>,
    /// What it ran, with its shared fixtures. Only a run that measures knows.
    pub footprint: Option<Arc<Footprint>>,
}

impl Pass {
    pub(crate) fn new(duration: Duration, details: Details) -> Self {
        let details = (details != Details::default()).then(|| Arc::new(details));
        Self {
            seconds: duration.as_secs_f32(),
            details,
        }
    }

    /// Whether it rests on its key alone, and has nothing to warn of.
    pub(crate) fn is_plain(&self) -> bool {
        self.details().is_none_or(|details| {
            let but_for_footprint = Details {
                footprint: details.footprint.clone(),
                ..Details::default()
            };
            *details == but_for_footprint
        })
    }

    pub(crate) fn details(&self) -> Option<&Details> {
        self.details.as_deref()
    }

    pub(crate) fn duration(&self) -> Duration {
        Duration::try_from_secs_f32(self.seconds).unwrap_or(Duration::MAX)
    }

    pub(crate) fn trace(&self) -> Option<&CaseTrace> {
        Some(&self.details()?.trace).filter(|trace| !trace.is_empty())
    }

    pub(crate) fn footprint(&self) -> Option<&Arc<Footprint>> {
        self.details()?.footprint.as_ref()
    }

    pub(crate) fn company(&self) -> Option<Company> {
        self.details()?.company
    }

    pub(crate) fn returned_error(&self) -> Option<&String> {
        self.details()?.returned_error.as_ref()
    }
}
