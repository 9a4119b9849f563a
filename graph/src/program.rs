//! The modules that a project's tests import, kept parsed, checked and keyed as their text changes.

mod checking;
mod loading;
mod outdated;
mod supposing;

use std::collections::hash_map::Entry;
use std::sync::{Arc, OnceLock};

use incan_check::{DefId, Definition, Fingerprint, ModuleId, PRELUDE_PATH, ir};
use incan_syntax::{Language, Name};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::FactTable;
use crate::files::NoFiles;
use crate::index::Index;
use crate::node::Replacements;
use crate::reach::Views;
use crate::{Analysis, Changes, Files, Module, Moment, Package, Source};
use checking::Checks;
use loading::Loaded;

/// With more syntax trees than this in memory, tidying drops them.
const KEPT_TREES: usize = 128;
/// Entrypoints are loaded in steps of this many for each thread, so that only one step's trees are in memory.
const ENTRYPOINTS_PER_THREAD: usize = 32;

/// What a program needs from the layers around it. It is called from many threads.
pub trait Backend: Sync {
    /// What is kept of a module's checked code.
    type Code: Send + Sync;

    /// A module of the standard library, by its dotted name.
    fn embedded(&self, name: &str) -> Option<Source>;

    /// The same module as `language` has it, for a library that differs between versions.
    fn embedded_in(&self, name: &str, _language: Language) -> Option<Source> {
        self.embedded(name)
    }

    /// The last analysis of the module at this path, however old.
    fn recall(&self, path: &str) -> Option<Analysis>;

    /// `code` has no errors, and is in the order of the summary's definitions.
    fn compile(&self, code: Vec<ir::Definition>) -> Self::Code;
}

/// A file to load, with all that it imports.
#[derive(Clone, Debug)]
pub struct Entrypoint {
    pub package: Arc<Package>,
    pub file: String,
}

pub struct Update<'a> {
    pub files: &'a mut dyn Files,
    /// How the files differ from those of the last update.
    pub changes: &'a Changes,
    /// Modules of any other package than these and their libraries are forgotten.
    pub packages: &'a [Arc<Package>],
    /// What was loaded earlier stays loaded, and need not be named again.
    pub entrypoints: &'a [Entrypoint],
    pub now: Moment,
}

#[derive(Debug, Default)]
pub struct Updated {
    /// The modules whose analysis and code are new.
    pub checked: Vec<ModuleId>,
    pub removed: Vec<ModuleId>,
    pub changes: Vec<DefinitionChange>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DefinitionChange {
    pub def: DefId,
    pub name: Name,
    /// Its fingerprint until this update. `None` if it did not exist.
    pub before: Option<Fingerprint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Difference {
    Added,
    Changed,
    Removed,
}

/// The loaded modules of a project, with the key of each definition.
///
/// Checking recurses over syntax trees: use it in a rayon pool whose threads have large stacks.
pub struct Program<Code> {
    pub(crate) modules: FxHashMap<ModuleId, Box<Module<Code>>>,
    packages: Vec<Arc<Package>>,
    language: Language,
    importers: FxHashMap<ModuleId, Vec<ModuleId>>,
    pub(crate) index: Index,
    pub(crate) facts: FactTable,
    pub(crate) views: Views,
    /// The modules that have an error or a warning.
    with_diagnostics: FxHashSet<ModuleId>,
    /// How many trees may have been parsed since the last tidying.
    trees: usize,
    has_recalled: bool,
    /// The definitions that were [compiled with all that they reach](Self::compile_reached), and have kept their keys.
    pub(crate) with_code: FxHashSet<DefId>,
    version: u64,
}

impl<Code> Default for Program<Code> {
    fn default() -> Self {
        Self {
            modules: FxHashMap::default(),
            packages: Vec::new(),
            language: Language::default(),
            importers: FxHashMap::default(),
            index: Index::default(),
            facts: FactTable::default(),
            views: Views::default(),
            with_diagnostics: FxHashSet::default(),
            trees: 0,
            has_recalled: false,
            with_code: FxHashSet::default(),
            version: 0,
        }
    }
}

impl<Code: Send + Sync> Program<Code> {
    /// Does as little as the changes allow: an edit inside a function parses and checks one module.
    pub fn update(&mut self, update: Update<'_>, backend: &impl Backend<Code = Code>) -> Updated {
        let Update {
            files,
            mut changes,
            packages,
            entrypoints,
            now,
        } = update;
        let mut steps = entrypoints.chunks(ENTRYPOINTS_PER_THREAD * rayon::current_num_threads());
        let mut updated = Updated::default();
        let no_changes = Changes::default();
        for entrypoints in std::iter::once(steps.next().unwrap_or_default()).chain(steps) {
            let loaded = self.load(
                Update {
                    files,
                    changes,
                    packages,
                    entrypoints,
                    now,
                },
                PRELUDE_PATH,
                backend,
            );
            self.analyze(loaded, now, backend, &mut updated);
            changes = &no_changes;
        }
        updated
    }

    /// Loads a module of the standard library that nothing imports, but that the engine needs.
    pub fn add_embedded(
        &mut self,
        name: &str,
        now: Moment,
        backend: &impl Backend<Code = Code>,
    ) -> Updated {
        let packages = &self.packages.clone();
        let changes = &Changes::default();
        let loaded = self.load(
            Update {
                files: &mut NoFiles,
                changes,
                packages,
                entrypoints: &[],
                now,
            },
            name,
            backend,
        );
        let mut updated = Updated::default();
        self.analyze(loaded, now, backend, &mut updated);
        updated
    }

    fn analyze(
        &mut self,
        loaded: Loaded<Code>,
        now: Moment,
        backend: &impl Backend<Code = Code>,
        updated: &mut Updated,
    ) {
        self.update_importers(&loaded);
        let outdated = self.outdated(&loaded);
        if outdated.is_empty() && loaded.rewired.is_empty() && loaded.removed.is_empty() {
            return;
        }

        let mut replacements = Replacements::default();
        let removed: Vec<ModuleId> = loaded.removed.iter().map(|module| module.id).collect();
        for module in loaded.removed {
            replacements
                .removed
                .extend(module.analysis.summary.definitions);
        }
        let Checks {
            changes,
            uncompiled,
        } = self.check(&outdated, now, backend, &mut replacements);
        updated.changes.extend(changes);
        let renewed = || outdated.iter().chain(&loaded.rewired).copied();
        for id in renewed() {
            let module = self
                .modules
                .get_mut(&id)
                .expect("it was just read or checked");
            module.join_graph(&mut replacements);
            let summary = module.summary();
            if summary.diagnostics.is_empty() && summary.inline_diagnostics.is_empty() {
                self.with_diagnostics.remove(&id);
            } else {
                self.with_diagnostics.insert(id);
            }
        }

        let mut rekeyed = self.compile_beside(uncompiled, backend, |program| {
            program.compute_keys(&replacements, now)
        });
        self.has_recalled |= renewed().any(|id| self.modules[&id].awaits_code());
        rekeyed.implied_facts.extend(&removed);
        let reimported = loaded.rewired.iter().chain(&rekeyed.implied_facts);
        let reimported = self.with_importers(reimported.copied());
        let with_other_views = self.views.invalidate(&rekeyed, &reimported);

        self.version += 1;
        let declaring = loaded.rewired.iter().chain(&loaded.redeclared).copied();
        let importing = self.with_importers(replacements.modules().chain(declaring));
        self.mark(importing.into_iter().chain(renewed()), |module| {
            &mut module.version
        });
        let with_other_reach = rekeyed.any.into_iter().chain(with_other_views);
        self.mark(with_other_reach.chain(renewed()), |module| {
            &mut module.scope_version
        });
        updated.removed.extend(removed);
        updated.checked.extend(outdated);
    }

    /// Sets a field of these modules, where they are still loaded, to the program's version.
    fn mark(
        &mut self,
        modules: impl Iterator<Item = ModuleId>,
        field: fn(&mut Module<Code>) -> &mut u64,
    ) {
        for id in modules {
            if let Some(module) = self.modules.get_mut(&id) {
                *field(module) = self.version;
            }
        }
    }

    /// Drops syntax trees, which are large and cheap to make again. Tells whether there were enough to bother.
    pub fn tidy(&mut self) -> bool {
        self.views.tidy();
        let has_many = self.trees > KEPT_TREES;
        if has_many {
            self.trees = 0;
            let files = self
                .modules
                .par_iter_mut()
                .filter(|(_, module)| module.file().is_some());
            files.for_each(|(_, module)| module.parsed = OnceLock::new());
        }
        has_many
    }
}

/// Leaves the freeing of syntax trees to a thread that has nothing else to do.
fn drop_aside(trees: Vec<impl Send + 'static>) {
    if !trees.is_empty() && rayon::current_num_threads() > 1 {
        rayon::spawn(move || drop(trees));
    }
}

impl<Code> Program<Code> {
    /// How a definition differs from one that had this fingerprint, or did not exist.
    pub fn difference(&self, def: DefId, before: Option<Fingerprint>) -> Option<Difference> {
        match (
            before,
            self.definition(def)
                .map(|definition| definition.fingerprint),
        ) {
            (before, now) if before == now => None,
            (None, _) => Some(Difference::Added),
            (_, None) => Some(Difference::Removed),
            _ => Some(Difference::Changed),
        }
    }

    pub fn module(&self, id: ModuleId) -> Option<&Module<Code>> {
        self.modules.get(&id).map(Box::as_ref)
    }

    pub fn definition(&self, def: DefId) -> Option<&Definition> {
        self.module(def.module)?.definition(def)
    }

    /// The language of every module: that of the first package of the last update.
    pub fn language(&self) -> Language {
        self.language
    }

    /// A number that grows whenever any module's version does.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Whether any module has an error or a warning.
    pub fn has_diagnostics(&self) -> bool {
        !self.with_diagnostics.is_empty()
    }

    /// These modules and all that they import, each after its imports. Only their own inline tests count.
    pub fn closure(&self, roots: &[ModuleId]) -> Vec<&Module<Code>> {
        let with_inline: FxHashSet<ModuleId> = roots.iter().copied().collect();
        let mut order = Vec::new();
        let mut seen = FxHashSet::default();
        let mut path = Vec::new();
        for &root in roots {
            let mut next = Some(root);
            loop {
                if let Some(module) = next
                    .filter(|&id| seen.insert(id))
                    .and_then(|id| self.module(id))
                {
                    path.push((module, module.imported(with_inline.contains(&module.id))));
                }
                let Some((module, imports)) = path.last_mut() else {
                    break;
                };
                next = imports.next();
                if next.is_none() {
                    order.push(*module);
                    path.pop();
                }
            }
        }
        order
    }

    /// Every definition of every loaded module.
    pub fn definitions(&self) -> impl Iterator<Item = &Definition> {
        let modules = self.modules.values();
        modules.flat_map(|module| &module.summary().definitions)
    }

    /// For each definition whose key covers one of `targets`, the position of the first such. It is one search for all.
    pub fn first_reached(
        &self,
        targets: impl IntoIterator<Item = DefId>,
    ) -> FxHashMap<DefId, usize> {
        let mut first = FxHashMap::default();
        let mut pending = Vec::new();
        for (position, target) in targets.into_iter().enumerate() {
            pending.push(target);
            while let Some(def) = pending.pop() {
                if let Entry::Vacant(entry) = first.entry(def) {
                    entry.insert(position);
                    pending.extend(self.index.callers(def));
                }
            }
        }
        first
    }

    /// Every definition that these reach through their references, themselves included.
    pub fn reached(&self, roots: impl IntoIterator<Item = DefId>) -> Vec<&Definition> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending: Vec<DefId> = roots.into_iter().collect();
        while let Some(def) = pending.pop() {
            if let Some(definition) = seen.insert(def).then(|| self.definition(def)).flatten() {
                pending.extend(&definition.references);
                found.push(definition);
            }
        }
        found
    }
}
