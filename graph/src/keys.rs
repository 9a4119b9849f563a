//! Merkle keys: each definition's covers its own fingerprint and the keys of all that it refers to.

use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::mem;

use incan_check::{DefId, DefKind, Deferred, Definition, Fingerprinter, ModuleId};
use incan_syntax::Name;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::{Fact, FactId, FactTable, Facts};
use crate::index::{callees, dependencies};
use crate::module::is_initializer;
use crate::need::Need;
use crate::node::{Node, Replacements};
use crate::{Moment, Program};

/// The modules in which computing keys changed something.
#[derive(Default)]
pub(crate) struct Rekeyed {
    /// Some definition has a new key or new facts.
    pub any: FxHashSet<ModuleId>,
    /// One that a test can reach without a reference, an initializer or a method, has a new key.
    pub implied_keys: FxHashSet<ModuleId>,
    /// Those definitions themselves.
    pub implied_definitions: FxHashSet<DefId>,
    /// Such a definition has new facts, or came or went.
    pub implied_facts: FxHashSet<ModuleId>,
}

/// The definitions whose nodes are to be computed, and the edges among them.
#[derive(Default)]
struct Stale<'a> {
    graph: DiGraph<&'a Definition, ()>,
    places: FxHashMap<DefId, NodeIndex>,
}

/// The computing of the stale definitions' nodes, one cycle after another.
struct Computation<'a, Code> {
    program: &'a Program<Code>,
    table: &'a mut FactTable,
    stale: &'a Stale<'a>,
    /// By place in the graph. They hold the default until they are computed.
    nodes: Vec<Node>,
    hasher: Fingerprinter,
    now: Moment,
}

impl<Code> Program<Code> {
    pub(crate) fn node(&self, def: DefId) -> Option<&Node> {
        let module = self.module(def.module)?;
        module.nodes.as_ref()?.get(module.position(def)?)
    }

    /// Brings every key up to date. It looks only at the replaced definitions and at those that reach them.
    pub(crate) fn compute_keys(&mut self, replacements: &Replacements, now: Moment) -> Rekeyed {
        let mut index = mem::take(&mut self.index);
        index.remove(&replacements.removed);
        for added in replacements
            .added
            .iter()
            .filter_map(|&def| self.definition(def))
        {
            index.add(added);
        }
        self.index = index;

        let mut table = mem::take(&mut self.facts);
        let nodes = self.compute_nodes(replacements, &mut table, now);
        self.facts = table;

        let mut rekeyed = Rekeyed {
            implied_facts: self.with_other_members(replacements),
            ..Rekeyed::default()
        };
        for (def, node) in nodes {
            self.set_node(def, node, &mut rekeyed);
        }
        rekeyed
    }

    fn compute_nodes(
        &self,
        replacements: &Replacements,
        table: &mut FactTable,
        now: Moment,
    ) -> Vec<(DefId, Node)> {
        let stale = self.find_stale(replacements);
        let mut computation = Computation {
            program: self,
            table,
            stale: &stale,
            nodes: vec![Node::default(); stale.graph.node_count()],
            hasher: Fingerprinter::default(),
            now,
        };
        // Callees come first.
        for cycle in kosaraju_scc(&stale.graph) {
            computation.compute(cycle);
        }
        let defs = stale.graph.node_weights().map(|definition| definition.id);
        defs.zip(computation.nodes).collect()
    }

    /// Each member of a cycle reaches all the others, so a cycle is stale as a whole or not at all.
    fn find_stale(&self, replacements: &Replacements) -> Stale<'_> {
        let mut stale = Stale::default();
        stale.places.reserve(replacements.added.len());
        let mut pending = replacements.added.clone();
        for removed in &replacements.removed {
            pending.extend(self.index.callers(removed.id));
        }
        while let Some(def) = pending.pop() {
            if let Entry::Vacant(place) = stale.places.entry(def)
                && let Some(definition) = self.definition(def)
            {
                place.insert(stale.graph.add_node(definition));
                pending.extend(self.index.callers(def));
            }
        }
        for caller in stale.graph.node_indices() {
            for callee in dependencies(stale.graph[caller]) {
                if let Some(&callee) = stale.places.get(&callee) {
                    stale.graph.add_edge(caller, callee, ());
                }
            }
        }
        stale
    }

    /// The modules that have gained or lost an initializer or a method.
    fn with_other_members(&self, replacements: &Replacements) -> FxHashSet<ModuleId> {
        let is_member = |kind: &DefKind| matches!(kind, DefKind::Initializer | DefKind::Method(_));
        let old_kinds: FxHashMap<DefId, &DefKind> = replacements
            .removed
            .iter()
            .map(|old| (old.id, &old.kind))
            .collect();
        let has_other_kind = |def: &&DefId| {
            let old = old_kinds.get(def).copied();
            let new = self.definition(**def).map(|new| &new.kind);
            old != new && old.into_iter().chain(new).any(is_member)
        };
        let replaced = old_kinds.keys().chain(&replacements.added);
        replaced
            .filter(has_other_kind)
            .map(|def| def.module)
            .collect()
    }

    fn set_node(&mut self, def: DefId, new: Node, rekeyed: &mut Rekeyed) -> Option<()> {
        let module = self.modules.get_mut(&def.module)?;
        let position = module.position(def)?;
        let node = &mut module.nodes.as_mut()?[position];
        if node.key == new.key && node.facts == new.facts {
            return None;
        }
        let old = mem::replace(node, new);
        self.with_code.remove(&def);
        rekeyed.any.insert(def.module);
        let can_be_implied = match &module.analysis.summary.definitions[position].kind {
            DefKind::Initializer => true,
            DefKind::Method(name) => self.facts.is_dispatched(name),
            _ => false,
        };
        if can_be_implied {
            rekeyed.implied_keys.insert(def.module);
            rekeyed.implied_definitions.insert(def);
            if old.facts != node.facts {
                rekeyed.implied_facts.insert(def.module);
            }
        }
        Some(())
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

impl<Code> Computation<'_, Code> {
    /// Within the cycle, callees still hold the default node, which is the same every time.
    fn compute(&mut self, mut cycle: Vec<NodeIndex>) {
        let graph = &self.stale.graph;
        cycle.sort_unstable_by_key(|&member| graph[member].id);
        let members = || cycle.iter().map(|&member| graph[member]);

        self.program.language().hash(&mut self.hasher);
        let mut facts = Facts::default();
        for member in members() {
            self.add_member(member, &mut facts);
        }
        let is_member = |def: DefId| {
            cycle
                .binary_search_by_key(&def, |&member| graph[member].id)
                .is_ok()
        };
        for effects in members().filter_map(|member| member.effects.as_ref()) {
            let deferred = self.deferred_facts(&effects.deferred, &facts, is_member);
            facts.add_all(&deferred);
        }
        let node = Node {
            key: self.hasher.take_fingerprint(),
            facts,
            since: self.now,
        };
        for member in cycle {
            self.nodes[member.index()] = node.clone();
        }
    }

    fn add_member(&mut self, member: &Definition, facts: &mut Facts) {
        (member.id.module, &member.name, member.fingerprint).hash(&mut self.hasher);
        for def in callees(&member.references) {
            let callee = self.stale.node(def, &self.nodes, self.program);
            callee.map(|callee| callee.key).hash(&mut self.hasher);
            if let Some(callee) = callee
                && !self.program.is_only_assigned(def, member)
            {
                facts.add_all(&callee.facts);
            }
        }
        facts.add_all(&self.own_facts(member));
    }

    fn own_facts(&mut self, definition: &Definition) -> Facts {
        let module = self.program.module(definition.id.module);
        let own_initializer = module.and_then(|module| module.initializer());
        let references = definition.references.iter().copied();
        let initializers = references.filter(|&def| is_initializer(def));
        let mut facts: Vec<Fact> = initializers
            .chain(own_initializer)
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
            if definition.kind == DefKind::Static && effects.holds_functions {
                facts.push(Fact::ReadsFunctions);
            }
            if let Some(need) = Need::first_of(definition) {
                facts.push(Fact::Unsupported(definition.id, need));
            }
        }
        facts
            .into_iter()
            .map(|fact| self.table.intern(fact))
            .collect()
    }

    fn deferred_facts(
        &mut self,
        deferred: &Deferred,
        cycle_facts: &Facts,
        is_member: impl Fn(DefId) -> bool,
    ) -> Facts {
        let mut called = Facts::default();
        for def in callees(&deferred.references) {
            if is_member(def) {
                called.add_all(cycle_facts);
            } else if let Some(callee) = self.stale.node(def, &self.nodes, self.program) {
                called.add_all(&callee.facts);
            }
        }
        let own = named_facts(&deferred.dynamic_methods, &deferred.written_statics);
        let own: Vec<FactId> = own.map(|fact| self.table.intern(fact)).collect();
        let all = called.iter().chain(own);
        all.filter_map(|id| self.table.deferred(id)).collect()
    }
}

impl Stale<'_> {
    /// A stale definition's node among `computed`, and any other's in the program.
    fn node<'n, Code>(
        &self,
        def: DefId,
        computed: &'n [Node],
        program: &'n Program<Code>,
    ) -> Option<&'n Node> {
        match self.places.get(&def) {
            Some(place) => Some(&computed[place.index()]),
            None => program.node(def),
        }
    }
}

fn named_facts(dynamic_methods: &[Name], written_statics: &[DefId]) -> impl Iterator<Item = Fact> {
    let dispatches = dynamic_methods.iter().cloned().map(Fact::Dispatches);
    dispatches.chain(written_statics.iter().copied().map(Fact::Writes))
}
