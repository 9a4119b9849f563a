//! Who imports whom, and which summaries no longer hold.

use std::hash::Hash;

use incan_check::{Consulted, Fingerprint, Fingerprinter, ModuleId, Part};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::Program;
use super::loading::Loaded;
use crate::Module;

/// Fewer modules than this are not worth another thread's time.
const MODULES_PER_TASK: usize = 64;

impl<Code: Send + Sync> Program<Code> {
    pub(super) fn update_importers(&mut self, loaded: &Loaded<Code>) {
        let mut modules = loaded.rewired.clone();
        if loaded.importers_changed {
            self.importers.clear();
            modules = self.modules.keys().copied().collect();
        }
        for id in modules {
            for imported in self.modules[&id].imported(true) {
                self.importers.entry(imported).or_default().push(id);
            }
        }
    }

    /// These modules and all that import them, however indirectly.
    pub fn with_importers(&self, modules: impl Iterator<Item = ModuleId>) -> FxHashSet<ModuleId> {
        let mut found: FxHashSet<ModuleId> = modules.collect();
        let mut pending: Vec<ModuleId> = found.iter().copied().collect();
        while let Some(id) = pending.pop() {
            let importers = self.importers.get(&id).into_iter().flatten();
            pending.extend(importers.filter(|&&importer| found.insert(importer)));
        }
        found
    }

    /// The modules that must be checked, after what has been loaded.
    pub(super) fn outdated(&self, loaded: &Loaded<Code>) -> Vec<ModuleId> {
        let removed = loaded.removed.iter().map(|module| module.id);
        let changed: FxHashSet<ModuleId> =
            loaded.redeclared.iter().copied().chain(removed).collect();
        let mut doubtful = self.with_importers(changed.iter().copied());
        doubtful.retain(|&id| {
            let consulted = self
                .module(id)
                .map_or(&[][..], |module| &module.analysis.consulted);
            consulted
                .iter()
                .any(|consulted| changed.contains(&consulted.module))
        });
        doubtful.extend(loaded.read.iter().chain(&loaded.rewired));
        Vec::from_iter(doubtful)
            .into_par_iter()
            .with_min_len(MODULES_PER_TASK)
            .filter(|id| {
                let module = &self.modules[id];
                module.is_unchecked()
                    || self.inputs_hash(module, &module.analysis.consulted) != module.summary_hash()
            })
            .collect()
    }

    /// A hash of a module's text, of where its imports lead, and of these parts of other modules as they are now.
    pub(super) fn inputs_hash(
        &self,
        module: &Module<Code>,
        consulted: &[Consulted],
    ) -> Fingerprint {
        let mut hasher = Fingerprinter::default();
        (module.analysis.heading.input, &module.targets).hash(&mut hasher);
        for parts in consulted.chunk_by(|a, b| a.module == b.module) {
            let other = self.module(parts[0].module);
            let surface = other.and_then(|other| other.analysis.heading.surface.as_ref());
            (parts, surface.is_some()).hash(&mut hasher);
            let Some((other, surface)) = other.zip(surface) else {
                continue;
            };
            for consulted in parts {
                surface.hash_part(consulted.part, &mut hasher);
                if let Part::Import(key) = consulted.part {
                    Vec::from_iter(other.imports_by_key(key)).hash(&mut hasher);
                }
            }
        }
        hasher.take_fingerprint()
    }
}
