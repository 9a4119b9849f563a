//! Merkle keys: each definition's covers its own fingerprint and the keys of all that it refers to.

use std::hash::Hash;

use incan_check::{DefId, DefKind, Deferred, Definition, Fingerprint, Fingerprinter, ModuleId};
use incan_syntax::Name;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::{Fact, Facts};
use crate::module::initializers_of;
use crate::{Module, Program};

#[derive(Clone, Debug, Default)]
pub(crate) struct Node {
    /// The members of a cycle share theirs.
    pub key: Fingerprint,
    pub facts: Facts,
}

/// A definition whose key is to be computed.
struct Stale<'a> {
    definition: &'a Definition,
    initializer: Option<DefId>,
}

impl<Code> Program<Code> {
    pub(crate) fn node(&self, def: DefId) -> Option<&Node> {
        let module = self.module(def.module)?;
        module.nodes.as_ref()?.get(module.position(def)?)
    }

    /// The keys of all other modules must be current.
    pub(crate) fn compute_keys(&mut self, stale: &FxHashSet<ModuleId>) {
        let mut graph = DiGraph::<Stale<'_>, ()>::default();
        let mut first_nodes: FxHashMap<ModuleId, (usize, &Module<Code>)> = FxHashMap::default();
        for module in stale.iter().filter_map(|&id| self.module(id)) {
            first_nodes.insert(module.id, (graph.node_count(), module));
            let initializer = module.initializer();
            for definition in &module.summary().definitions {
                graph.add_node(Stale {
                    definition,
                    initializer,
                });
            }
        }
        let index = |def: DefId| {
            let (first, module) = first_nodes.get(&def.module)?;
            Some(NodeIndex::new(first + module.position(def)?))
        };
        for from in graph.node_indices() {
            for to in callees(&graph[from].definition.references).filter_map(index) {
                graph.add_edge(from, to, ());
            }
        }

        let mut nodes = vec![Node::default(); graph.node_count()];
        let mut hasher = Fingerprinter::default();
        // Callees come first. Within a cycle they still hold the default, which is the same every time.
        for mut cycle in kosaraju_scc(&graph) {
            cycle.sort_unstable_by_key(|&member| graph[member].definition.id);
            let node_of = |def: DefId| {
                index(def)
                    .map(|at| &nodes[at.index()])
                    .or_else(|| self.node(def))
            };
            let is_member = |def: DefId| {
                cycle
                    .binary_search_by_key(&def, |&member| graph[member].definition.id)
                    .is_ok()
            };
            self.language().hash(&mut hasher);
            let mut facts = Facts::default();
            for member in cycle.iter().map(|&member| &graph[member]) {
                let definition = member.definition;
                (
                    definition.id.module,
                    &definition.name,
                    definition.fingerprint,
                )
                    .hash(&mut hasher);
                for def in callees(&definition.references) {
                    let callee = node_of(def);
                    callee.map(|callee| callee.key).hash(&mut hasher);
                    if let Some(callee) = callee.filter(|_| !self.is_only_assigned(def, definition))
                    {
                        facts.extend(&callee.facts);
                    }
                }
                facts.extend(&own_facts(member));
            }
            for effects in cycle
                .iter()
                .filter_map(|&member| graph[member].definition.effects.as_ref())
            {
                let facts_of = |def: DefId| {
                    if is_member(def) {
                        Some(&facts)
                    } else {
                        Some(&node_of(def)?.facts)
                    }
                };
                let deferred = deferred_facts(&effects.deferred, facts_of);
                facts.extend(&deferred);
            }
            let node = Node {
                key: hasher.take_fingerprint(),
                facts,
            };
            cycle
                .iter()
                .for_each(|member| nodes[member.index()] = node.clone());
        }

        let mut nodes = nodes.into_iter();
        for id in stale {
            if let Some(module) = self.modules.get_mut(id) {
                module.nodes = Some(
                    nodes
                        .by_ref()
                        .take(module.analysis.summary.definitions.len())
                        .collect(),
                );
            }
        }
    }

    /// An initializer sets its module's statics before anyone else can, so it does not count as their reader.
    fn is_only_assigned(&self, def: DefId, by: &Definition) -> bool {
        by.kind == DefKind::Initializer
            && def.module == by.id.module
            && self
                .definition(def)
                .is_some_and(|definition| definition.kind == DefKind::Static)
    }
}

fn is_initializer(def: DefId) -> bool {
    initializers_of(def.module).contains(&def)
}

/// An initializer is a fact rather than an edge: it runs before any test, so what it writes is not its user's doing.
fn callees(references: &[DefId]) -> impl Iterator<Item = DefId> {
    references
        .iter()
        .copied()
        .filter(|&def| !is_initializer(def))
}

fn deferred_facts<'a>(deferred: &Deferred, facts_of: impl Fn(DefId) -> Option<&'a Facts>) -> Facts {
    let called = callees(&deferred.references).filter_map(facts_of);
    let own = named_facts(&deferred.dynamic_methods, &deferred.written_statics);
    Facts::new(
        called
            .flat_map(Facts::as_slice)
            .cloned()
            .chain(own)
            .filter_map(Fact::deferred)
            .collect(),
    )
}

fn named_facts(dynamic_methods: &[Name], written_statics: &[DefId]) -> impl Iterator<Item = Fact> {
    let dispatches = dynamic_methods.iter().cloned().map(Fact::Dispatches);
    dispatches.chain(written_statics.iter().copied().map(Fact::Writes))
}

fn own_facts(
    Stale {
        definition,
        initializer,
    }: &Stale<'_>,
) -> Facts {
    let others = definition
        .references
        .iter()
        .filter(|&&def| is_initializer(def));
    let mut facts: Vec<Fact> = initializer
        .iter()
        .chain(others)
        .copied()
        .map(Fact::Loads)
        .collect();
    if definition.kind == DefKind::Static {
        facts.push(Fact::Reads(definition.id));
    }
    if let Some(effects) = &definition.effects {
        facts.extend(named_facts(
            &effects.dynamic_methods,
            &effects.written_statics,
        ));
        facts.extend(
            effects
                .unsupported
                .first()
                .map(|_| Fact::Unsupported(definition.id)),
        );
    }
    Facts::new(facts)
}
