//! Running a module's initializer, or repeating what it did before.
//!
//! Statics are emptied between tests, so each test would run the same initializers again. But a run is deterministic: if
//! an initializer asks nothing of the host, all that it does follows from the statics that it uses. So the machine
//! records those, before and after. When they next hold what they held before, it gives them what they held after.
//!
//! A recording shares its values with every test that gets them. That is sound because a write to a shared value copies
//! it first. For the same reason a value that is still the same allocation is still the same value. A value with shared
//! mutable insides has neither property, so an initializer that meets one is never repeated.

use rustc_hash::FxHashMap;

use super::Machine;
use super::link::Program;
use crate::bytecode::Link;
use crate::{Outcome, Value};

/// How many states an initializer is recorded in. What it finds may depend on which modules were initialized before it.
const RECORDINGS_EACH: usize = 16;

/// What initializers have done.
#[derive(Default)]
pub(super) struct Recordings {
    by_initializer: FxHashMap<Link, History>,
    /// That of the outermost running initializer that has one.
    current: Option<Recording>,
    /// How many recordings were begun, which numbers the current one.
    begun: u64,
    /// By address, the values that are known to have no mutable insides. Holding them keeps their addresses taken.
    immutable: FxHashMap<usize, Value>,
}

#[derive(Default)]
struct History {
    recordings: Vec<Recording>,
    is_unrepeatable: bool,
}

#[derive(Default)]
struct Recording {
    /// The statics that it used, and the initializers, whose slots say whether they have run.
    uses: Vec<Use>,
    dispatched_methods: Vec<Link>,
}

struct Use {
    link: Link,
    before: Value,
    after: Value,
}

impl Recordings {
    #[inline(always)]
    pub(super) fn is_recording(&self) -> bool {
        self.current.is_some()
    }

    /// Gives up the current recording, since the initializer does something that cannot be repeated.
    #[inline]
    pub(super) fn abandon(&mut self) {
        self.current = None;
    }

    pub(super) fn clear(&mut self) {
        self.abandon();
        self.by_initializer.clear();
        self.immutable.clear();
    }

    /// Whether nothing in it can change without being copied.
    fn is_immutable(&mut self, value: &Value) -> bool {
        let mut seen = FxHashMap::default();
        let mut pending = vec![value];
        while let Some(value) = pending.pop() {
            let is_new = |address| {
                !self.immutable.contains_key(&address)
                    && seen.insert(address, value.clone()).is_none()
            };
            if matches!(value, Value::Str(_)) || !value.address().is_some_and(is_new) {
                continue;
            }
            match value {
                Value::List(items) => pending.extend(items.iter()),
                Value::Tuple(items) => pending.extend(items.iter()),
                Value::Set(members) => pending.extend(members.iter()),
                Value::Dict(entries) => pending.extend(entries.keys().chain(entries.values())),
                Value::Some(payload) | Value::Ok(payload) | Value::Err(payload) => {
                    pending.push(payload)
                }
                Value::Record(record) => pending.extend(record.fields.iter()),
                Value::Function(closure) => pending.extend(closure.captures()),
                Value::Handle(handle) if handle.is_constant => {}
                Value::Handle(_) | Value::Iterator(_) | Value::Future(_) | Value::Cell(_) => {
                    return false;
                }
                Value::Unit
                | Value::None
                | Value::Absent
                | Value::Bool(_)
                | Value::Int(_)
                | Value::Float(_)
                | Value::Float32(_)
                | Value::Str(_)
                | Value::Bytes(_)
                | Value::Wide(_)
                | Value::Decimal(_)
                | Value::NumericDecimal(_)
                | Value::Type(_) => {}
            }
        }
        self.immutable.extend(seen);
        true
    }
}

impl Program {
    /// The value of a static, or whether an initializer has started. Every use of either goes through here.
    #[inline(always)]
    pub(super) fn state(&mut self, link: Link) -> &mut Value {
        if self.recordings.is_recording() {
            self.record_use(link);
        }
        &mut self.slot(link).value
    }

    /// Whether using this initializer's module needs nothing done.
    #[inline(always)]
    pub(super) fn is_initialized(&mut self, initializer: Link) -> bool {
        let slot = self.slot(initializer);
        matches!(slot.value, Value::Unit)
            && slot.failure.is_none()
            && !self.recordings.is_recording()
    }

    /// Whether this is the first time that the current recording meets the slot.
    fn is_new_to_recording(&mut self, link: Link) -> bool {
        let current = self.recordings.begun;
        std::mem::replace(&mut self.slot(link).last_recording, current) != current
    }

    #[cold]
    fn record_use(&mut self, link: Link) {
        if !self.is_new_to_recording(link) {
            return;
        }
        let before = self.slot(link).value.clone();
        if self.slot(link).failure.is_some() || !self.recordings.is_immutable(&before) {
            self.recordings.abandon();
        }
        if let Some(recording) = &mut self.recordings.current {
            recording.uses.push(Use {
                link,
                before,
                after: Value::Absent,
            });
        }
    }

    #[cold]
    pub(super) fn record_dispatch(&mut self, method: Link) {
        if self.is_new_to_recording(method)
            && let Some(recording) = &mut self.recordings.current
        {
            recording.dispatched_methods.push(method);
        }
    }

    /// Gives whether the statics were as in one of the initializer's recordings.
    fn repeat(&mut self, initializer: Link) -> bool {
        let Some(history) = self.recordings.by_initializer.remove(&initializer) else {
            return false;
        };
        let matching = history.recordings.iter().find(|recording| {
            recording.uses.iter().all(|used| {
                let slot = self.slot(used.link);
                slot.value.is_identical(&used.before) && slot.failure.is_none()
            })
        });
        let is_repeated = matching.is_some();
        if let Some(recording) = matching {
            for used in &recording.uses {
                self.state(used.link).assign(used.after.clone());
                if matches!(used.before, Value::Absent) {
                    self.touched.push(used.link);
                }
            }
            for &method in &recording.dispatched_methods {
                self.note_dispatch(method);
            }
        }
        self.recordings.by_initializer.insert(initializer, history);
        is_repeated
    }

    /// Gives whether it began one.
    fn begin_recording(&mut self, initializer: Link) -> bool {
        let recordings = &mut self.recordings;
        let history = recordings.by_initializer.entry(initializer).or_default();
        if recordings.current.is_some()
            || history.is_unrepeatable
            || history.recordings.len() == RECORDINGS_EACH
        {
            return false;
        }
        recordings.current = Some(Recording::default());
        recordings.begun += 1;
        true
    }

    fn end_recording(&mut self, initializer: Link) {
        let finished = self.recordings.current.take().and_then(|mut recording| {
            for used in &mut recording.uses {
                used.after = self.slot(used.link).value.clone();
                if self.slot(used.link).failure.is_some()
                    || !self.recordings.is_immutable(&used.after)
                {
                    return None;
                }
            }
            Some(recording)
        });
        let history = self
            .recordings
            .by_initializer
            .entry(initializer)
            .or_default();
        match finished {
            Some(recording) => history.recordings.push(recording),
            None => history.is_unrepeatable = true,
        }
    }
}

impl Machine {
    /// Runs an initializer, unless it has run or is running. After a failure it fails again.
    pub(super) fn initialize(&mut self, link: Link) -> Outcome<()> {
        if !matches!(self.program.state(link), Value::Absent) {
            return self.program.slot(link).failure.clone().map_or(Ok(()), Err);
        }
        if self.program.repeat(link) {
            return Ok(());
        }
        let is_recorded = self.program.begin_recording(link);
        let tasks_before = self.scheduler.spawned();
        *self.program.state(link) = Value::Unit;
        self.program.touched.push(link);
        let outcome = self
            .program
            .code(link)
            .and_then(|code| self.invoke(code, []));
        self.program.slot(link).failure = outcome.as_ref().err().cloned();
        if self.scheduler.spawned() != tasks_before {
            self.program.recordings.abandon();
        }
        if is_recorded {
            self.program.end_recording(link);
        }
        outcome.map(|_| ())
    }
}
