//! The graph read backwards: who refers to a definition, and which methods have a name.

use incan_check::{DefId, DefKind, Definition};
use incan_syntax::Name;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::module::is_initializer;

#[derive(Default)]
pub(crate) struct Index {
    callers: FxHashMap<DefId, Vec<DefId>>,
    methods: FxHashMap<Name, Vec<DefId>>,
}

impl Index {
    /// The definitions whose key or facts are made from this one's.
    pub(crate) fn callers(&self, def: DefId) -> &[DefId] {
        self.callers.get(&def).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn methods(&self, name: &Name) -> &[DefId] {
        self.methods.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn add(&mut self, definition: &Definition) {
        for callee in dependencies(definition) {
            self.callers.entry(callee).or_default().push(definition.id);
        }
        if let DefKind::Method(name) = &definition.kind {
            let namesakes = self.methods.entry(name.clone()).or_default();
            namesakes.push(definition.id);
        }
    }

    /// Takes them all at once, so that a long list is swept once however many of its members go.
    pub(crate) fn remove(&mut self, definitions: &[Definition]) {
        let gone: FxHashSet<DefId> = definitions.iter().map(|old| old.id).collect();
        let callees = definitions.iter().flat_map(dependencies);
        sweep(&mut self.callers, callees.collect(), &gone);
        let names = definitions.iter().filter_map(|old| match &old.kind {
            DefKind::Method(name) => Some(name.clone()),
            _ => None,
        });
        sweep(&mut self.methods, names.collect(), &gone);
    }
}

fn sweep<K: Eq + std::hash::Hash>(
    lists: &mut FxHashMap<K, Vec<DefId>>,
    keys: FxHashSet<K>,
    gone: &FxHashSet<DefId>,
) {
    for key in keys {
        if let Some(list) = lists.get_mut(&key) {
            list.retain(|def| !gone.contains(def));
            if list.is_empty() {
                lists.remove(&key);
            }
        }
    }
}

/// Those of these references that are edges. An initializer is a fact instead: it runs before any test, so what it
/// writes is not its user's doing.
pub(crate) fn callees(references: &[DefId]) -> impl Iterator<Item = DefId> {
    references
        .iter()
        .copied()
        .filter(|&def| !is_initializer(def))
}

/// The definitions whose keys and facts must be known before this one's. Some may come twice.
pub(crate) fn dependencies(definition: &Definition) -> impl Iterator<Item = DefId> {
    let deferred = definition.effects.as_ref();
    let deferred = deferred.map_or(&[][..], |effects| &effects.deferred.references);
    callees(&definition.references).chain(callees(deferred))
}
