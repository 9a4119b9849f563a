//! The traces of shared fixtures. Each is kept once, by its hash, however many passes rest on it.

use std::sync::Arc;

use incan_cache::{Key, Kind, Reader, Store};
use incan_runner::Trace;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::pass::{CaseTrace, TraceId};

/// With more than this many in memory, saving drops them. They are read from the store again as they are needed.
const MOST_IN_MEMORY: usize = 4096;

#[derive(Default)]
pub(crate) struct SharedTraces {
    build: &'static str,
    store: Option<Reader>,
    /// `None` for one that the store lacks.
    known: FxHashMap<TraceId, Option<Arc<Trace>>>,
    unsaved: FxHashSet<TraceId>,
}

impl SharedTraces {
    pub(crate) fn new(store: &Reader, build: &'static str) -> Self {
        Self {
            build,
            store: Some(store.clone()),
            ..Self::default()
        }
    }

    /// `None` if it has been evicted, in which case no pass that rests on it holds.
    pub(crate) fn get(&mut self, id: TraceId) -> Option<Arc<Trace>> {
        let load = || {
            self.store
                .as_ref()?
                .get(&store_key(self.build, id))
                .map(Arc::new)
        };
        self.known.entry(id).or_insert_with(load).clone()
    }

    /// It is stored only once [`Self::keep`] has been told of a case that needs it.
    pub(crate) fn add(&mut self, trace: Trace) -> TraceId {
        let id = TraceId::of(&trace);
        self.known
            .entry(id)
            .or_default()
            .get_or_insert_with(|| Arc::new(trace));
        id
    }

    /// The ledger now holds this case's trace.
    pub(crate) fn keep(&mut self, trace: &CaseTrace) {
        self.unsaved
            .extend(trace.shared.iter().map(|shared| shared.id));
    }

    pub(crate) fn save(&mut self, store: &Store) {
        for id in self.unsaved.drain() {
            if let Some(Some(trace)) = self.known.get(&id) {
                store.put(store_key(self.build, id), &**trace, 0);
            }
        }
        if self.known.len() > MOST_IN_MEMORY {
            self.known.clear();
        }
    }
}

fn store_key(build: &str, id: TraceId) -> Key {
    // No test file's path starts with a NUL.
    Key::new(
        Kind::Results,
        build,
        &format!("\0{:032x}", u128::from_le_bytes(id.0)),
    )
}
