//! Who imports whom, and the hash of all that the checker may read of a module's imports.

use std::hash::Hash;

use incan_check::{Fingerprint, Fingerprinter, ModuleId};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::Program;
use crate::Module;

impl<Code> Program<Code> {
    /// No other module may import these, and none of these may be among the importers yet.
    pub(super) fn link(&mut self, ids: &[ModuleId]) {
        let mut graph = DiGraph::<ModuleId, ()>::with_capacity(ids.len(), ids.len() * 3);
        let nodes: FxHashMap<ModuleId, NodeIndex> =
            ids.iter().map(|&id| (id, graph.add_node(id))).collect();
        for id in ids {
            let module = self.modules.get_mut(id).expect("linked modules are loaded");
            module.interface = Fingerprint::default();
            for imported in module
                .imported(false)
                .filter_map(|imported| nodes.get(&imported))
            {
                graph.add_edge(nodes[id], *imported, ());
            }
            module
                .imported(true)
                .for_each(|imported| self.importers.entry(imported).or_default().push(*id));
        }

        let mut hasher = Fingerprinter::default();
        // Imports come first. Within a cycle they still hold the default, and so a cycle hashes as one unit.
        for cycle in kosaraju_scc(&graph) {
            let mut cycle: Vec<ModuleId> = cycle.into_iter().map(|node| graph[node]).collect();
            cycle.sort_unstable();
            for module in cycle.iter().map(|id| &self.modules[id]) {
                (
                    module.id,
                    module.analysis.heading.surface,
                    module.source.problem.is_some(),
                )
                    .hash(&mut hasher);
                self.hash_imports(module, false, &mut hasher);
            }
            let interface = hasher.take_fingerprint();
            for id in cycle {
                self.modules
                    .entry(id)
                    .and_modify(|module| module.interface = interface);
            }
        }
        for &id in ids {
            self.hash_imports(&self.modules[&id], true, &mut hasher);
            self.modules
                .entry(id)
                .and_modify(|module| module.context = hasher.take_fingerprint());
        }
    }

    fn hash_imports(&self, module: &Module<Code>, with_inline: bool, hasher: &mut Fingerprinter) {
        let imports = module.analysis.heading.imports.iter().zip(&module.targets);
        imports
            .filter(|(import, _)| with_inline || !import.inline_only)
            .for_each(|pair| pair.hash(hasher));
        for imported in module.imported(with_inline) {
            self.module(imported)
                .map(|module| module.interface)
                .hash(hasher);
        }
    }
}
