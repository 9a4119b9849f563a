//! What the pool and a worker say to each other. Both are one binary, so nothing here needs a version.
//!
//! The worker's standard input is a socket for frames, each a length and a message. The pool sends a batch of orders
//! that ends in [`Order::Go`], and no other until the worker is [`Report::Idle`]. Its standard error is a second
//! socket, on which the pool sends [`Signal`]s to a thread that listens while a case runs.

use std::borrow::Cow;
use std::ffi::OsString;
use std::time::Duration;

use incan_check::{DefId, Literal, ModuleId};
use incan_suite::{Golden, Plan};
use incan_syntax::Language;
use incan_vm::Unit;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::reads::Environment;
use crate::regime::Regime;
use crate::result::{CaseResult, FixtureSite, TeardownFailure};
use crate::trace::{InstanceId, Observation, WriteKind};

/// The first argument of a worker process.
pub(crate) const WORKER_ARGUMENT: &str = "__incan-test-worker";

/// A position in a run's jobs.
pub(crate) type JobId = u32;

/// Tells a late [`Signal`] from one that is meant for the current batch.
pub(crate) type BatchId = u32;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub root: OsString,
    pub language: Language,
    pub env: Environment,
    pub features: Vec<String>,
    pub retries: u32,
    pub exit_first: bool,
    pub nocapture: bool,
    pub bless: bool,
    pub regime: Regime,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Order<'a> {
    Settings(Cow<'a, Settings>),
    Forget(ModuleId),

    Unit(Unit),
    /// Ends the units that answer a [`Report::Need`].
    EndOfUnits,
    /// The answer to [`Report::WillChange`].
    Proceed,
    /// For the cases that follow.
    Plan(Cow<'a, Plan>),
    Case(CaseOrder<'a>),
    /// Tear down the module fixtures of this file.
    CloseModule(ModuleId),
    /// Tear down every shared fixture.
    CloseAll,
    Go(Batch),
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Batch {
    pub id: BatchId,
    /// Send [`Report::Started`] before each case, since one of them may have killed a worker.
    pub announces: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CaseOrder<'a> {
    pub job: JobId,
    pub values: Cow<'a, [Option<Literal>]>,
    pub timeout: Option<Duration>,
    pub seed: Option<u64>,
    pub golden: Option<Box<Golden>>,
    /// `None` if it has statics of its own.
    pub membership: Option<Membership>,
    /// It need not run in the same worker as the case before it.
    pub begins_task: bool,
    pub expects_failure: bool,
    pub is_hermetic: bool,
    pub is_tentative: bool,
}

/// A case's place among those that share their statics.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Membership {
    pub group: u32,
    pub is_last: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Report {
    Started(JobId),
    /// The common case in few bytes: a pass that used no shared fixture, and read and printed nothing.
    Passed {
        job: JobId,
        nanos: u64,
    },
    Finished(JobId, Box<CaseResult>, Option<Box<Observation>>),
    /// It has been running for [`SlowCase::THRESHOLD`](incan_report::SlowCase::THRESHOLD), or rather for this long.
    Slow(JobId, Duration),
    /// A cancellation stopped it. The result says where, and holds its output.
    Interrupted(JobId, Box<CaseResult>),
    FixtureStarted(InstanceId, Box<Observation>),
    FixtureEnded(InstanceId, Box<Observation>),
    /// It waits for [`Order::Proceed`].
    WillChange(JobId, OsString, WriteKind),
    Output(String),
    /// A shared fixture's teardown begins, or with `None` has ended.
    Closing(Option<FixtureSite>),
    TeardownFailed(Box<TeardownFailure>),
    Need(DefId),
    /// The answer to [`SignalKind::Yield`]: these will not run here.
    Returned(Vec<JobId>),
    /// It is past its timeout and its grace, and does not heed the interrupt. `None` is a shared teardown.
    Stuck(Option<JobId>),
    Idle,
}

#[derive(Clone, Copy)]
pub(crate) struct Signal {
    pub kind: SignalKind,
    pub batch: BatchId,
}

/// Each also has the effect of the first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SignalKind {
    /// Send what is finished, and look at the deadline. Cases may go on beginning.
    Tick,
    /// Give back the cases that have not begun.
    Yield,
    /// Begin no other case.
    Stop,
    /// Also interrupt the current one.
    Cancel,
}

impl Signal {
    pub(crate) const SIZE: usize = 5;

    pub(crate) fn encode(self) -> [u8; Self::SIZE] {
        let [a, b, c, d] = self.batch.to_le_bytes();
        [self.kind as u8, a, b, c, d]
    }

    pub(crate) fn decode([kind, batch @ ..]: [u8; Self::SIZE]) -> Option<Self> {
        let kinds = [
            SignalKind::Tick,
            SignalKind::Yield,
            SignalKind::Stop,
            SignalKind::Cancel,
        ];
        Some(Self {
            kind: *kinds.get(usize::from(kind))?,
            batch: BatchId::from_le_bytes(batch),
        })
    }
}

const LENGTH_BYTES: usize = size_of::<u32>();

pub(crate) fn push_frame(buffer: &mut Vec<u8>, message: &impl Serialize) {
    let start = buffer.len();
    buffer.extend_from_slice(&[0; LENGTH_BYTES]);
    bincode::serde::encode_into_std_write(message, buffer, bincode::config::standard())
        .expect("messages hold nothing that fails to encode");
    let length = (buffer.len() - start - LENGTH_BYTES) as u32;
    buffer[start..start + LENGTH_BYTES].copy_from_slice(&length.to_le_bytes());
}

/// Bytes from a socket, handed out a frame at a time.
#[derive(Default)]
pub(crate) struct Inbox {
    bytes: Vec<u8>,
    start: usize,
    end: usize,
}

impl Inbox {
    /// Reads once. Gives the number of bytes, which is 0 when the other side is gone.
    pub(crate) fn fill(&mut self, mut source: impl std::io::Read) -> std::io::Result<usize> {
        const ROOM: usize = 64 << 10;
        if self.start > 0 {
            self.bytes.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
        }
        if self.bytes.len() < self.end + ROOM {
            self.bytes.resize(2 * self.end + ROOM, 0);
        }
        let count = source.read(&mut self.bytes[self.end..])?;
        self.end += count;
        Ok(count)
    }

    /// `None` until a whole frame is there.
    pub(crate) fn take<T: DeserializeOwned>(&mut self) -> Option<T> {
        let (length, rest) = self.bytes[self.start..self.end].split_first_chunk()?;
        let frame = rest.get(..u32::from_le_bytes(*length) as usize)?;
        self.start += LENGTH_BYTES + frame.len();
        let decoded = bincode::serde::decode_from_slice(frame, bincode::config::standard());
        Some(decoded.expect("a worker and its pool are one program").0)
    }
}

/// A unit as it is sent, which is a fraction of its size in memory.
#[derive(Clone)]
pub struct PackedUnit {
    pub(crate) frame: Box<[u8]>,
    pub(crate) links: Box<[DefId]>,
}

impl PackedUnit {
    /// `scratch` is only to save allocations.
    pub fn new(unit: Unit, scratch: &mut Vec<u8>) -> Self {
        let links = unit.links().into();
        scratch.clear();
        push_frame(scratch, &Order::Unit(unit));
        Self {
            frame: scratch.as_slice().into(),
            links,
        }
    }
}
