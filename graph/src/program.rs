//! The modules that a project's tests import, kept parsed, checked and keyed as their text changes.

mod checking;
mod linking;
mod loading;

use std::sync::Arc;

use incan_check::{DefId, Definition, Fingerprint, ModuleId, PRELUDE_PATH, ir};
use incan_syntax::{Language, Name};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::files::NoFiles;
use crate::{Analysis, Changes, Files, Module, Moment, Package, Source};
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
    /// Since the last update.
    pub changes: &'a Changes,
    /// Modules of any other package than these and their libraries are forgotten.
    pub packages: &'a [Arc<Package>],
    /// What was loaded earlier stays loaded, and need not be named again.
    pub entrypoints: &'a [Entrypoint],
    pub now: Moment,
}

#[derive(Debug, Default)]
pub struct Updated {
    /// Their analysis is new, and so is their code.
    pub checked: Vec<ModuleId>,
    pub removed: Vec<ModuleId>,
    pub changes: Vec<DefinitionChange>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DefinitionChange {
    pub def: DefId,
    pub name: Name,
    /// `None` if it did not exist.
    pub before: Option<Fingerprint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Difference {
    Added,
    Changed,
    Removed,
}

/// Checking recurses over syntax trees: use it in a rayon pool whose threads have large stacks.
pub struct Program<Code> {
    pub(crate) modules: FxHashMap<ModuleId, Box<Module<Code>>>,
    packages: Vec<Arc<Package>>,
    language: Language,
    importers: FxHashMap<ModuleId, Vec<ModuleId>>,
    /// Those with an error or a warning.
    troubled: FxHashSet<ModuleId>,
    /// How many trees may have been parsed since the last tidying.
    trees: usize,
    has_recalled: bool,
    version: u64,
}

impl<Code> Default for Program<Code> {
    fn default() -> Self {
        Self {
            modules: FxHashMap::default(),
            packages: Vec::new(),
            language: Language::default(),
            importers: FxHashMap::default(),
            troubled: FxHashSet::default(),
            trees: 0,
            has_recalled: false,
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
        let (mut updated, no_changes) = (Updated::default(), Changes::default());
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
        let (packages, changes) = (&self.packages.clone(), &Changes::default());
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
        loaded: Loaded,
        now: Moment,
        backend: &impl Backend<Code = Code>,
        updated: &mut Updated,
    ) {
        updated.removed.extend(loaded.removed);
        let mut unsure = loaded.read;
        if loaded.interfaces_changed {
            unsure = self.modules.keys().copied().collect();
            self.importers.clear();
            self.link(&unsure);
        } else {
            // Nothing that was here before imports a new module.
            self.link(&loaded.rewired);
        }
        unsure.retain(|id| self.modules[id].wanted_hash() != self.modules[id].summary_hash());
        if unsure.is_empty() && loaded.rewired.is_empty() {
            return;
        }
        updated.changes.extend(self.check(&unsure, now, backend));

        let mut origins = loaded.rewired;
        origins.extend(unsure.iter().filter(|id| self.modules[id].nodes.is_none()));
        self.has_recalled |= origins.iter().any(|id| self.modules[id].code.is_none());
        let stale = self.with_importers(origins);
        self.version += 1;
        for id in stale.iter().chain(&unsure) {
            let module = self.modules.get_mut(id).expect("stale modules are loaded");
            module.version = self.version;
            if module.summary().diagnostics.is_empty()
                && module.summary().inline_diagnostics.is_empty()
            {
                self.troubled.remove(id);
            } else {
                self.troubled.insert(*id);
            }
        }
        self.compute_keys(&stale);
        updated.checked.extend(unsure);
    }

    /// Drops syntax trees, which are large and cheap to make again. Tells whether there were enough to bother.
    pub fn tidy(&mut self) -> bool {
        let has_many = self.trees > KEPT_TREES;
        if has_many {
            self.trees = 0;
            let files = self
                .modules
                .par_iter_mut()
                .filter(|(_, module)| module.file().is_some());
            files.for_each(|(_, module)| drop(module.parsed.take()));
        }
        has_many
    }

    fn with_importers(&self, mut pending: Vec<ModuleId>) -> FxHashSet<ModuleId> {
        let mut found = FxHashSet::default();
        while let Some(id) = pending.pop() {
            if found.insert(id) {
                pending.extend(self.importers.get(&id).into_iter().flatten());
            }
        }
        found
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

    /// Grows whenever any module's version does.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Whether any module has an error or a warning.
    pub fn has_diagnostics(&self) -> bool {
        !self.troubled.is_empty()
    }

    /// These modules and all that they import, each after its imports. Only their own inline tests count.
    pub fn closure(&self, roots: &[ModuleId]) -> Vec<&Module<Code>> {
        let with_inline: FxHashSet<ModuleId> = roots.iter().copied().collect();
        let (mut order, mut seen, mut path) = (Vec::new(), FxHashSet::default(), Vec::new());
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

    /// Every definition that these reach through their references, themselves included.
    pub fn reached(&self, roots: impl IntoIterator<Item = DefId>) -> Vec<&Definition> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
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
