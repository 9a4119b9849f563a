//! Reading modules and following their imports.

use std::sync::Arc;

use incan_check::{ImportTarget, ModuleId};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Backend, Program, Update, drop_aside};
use crate::module::HeadingChange;
use crate::package::{Place, Resolved};
use crate::{Files, Module, Package};

/// More modules than this in one wave are parsed twice rather than all held at once.
const LARGEST_HELD_WAVE: usize = 2048;

/// What loading has changed.
pub(super) struct Loaded<Code> {
    /// The modules that are new, or have new text.
    pub read: Vec<ModuleId>,
    /// The modules that are new, or whose imports lead elsewhere than before.
    pub rewired: Vec<ModuleId>,
    pub removed: Vec<Module<Code>>,
    /// The modules that were there before, and whose declarations or imports differ.
    pub redeclared: Vec<ModuleId>,
    /// Whether one that was there before is gone, or imports other modules.
    pub importers_changed: bool,
}

/// Modules that were found, and whose headings are not read yet.
type Wave<Code> = FxHashMap<ModuleId, Box<Module<Code>>>;

impl<Code: Send + Sync> Program<Code> {
    pub(super) fn load(
        &mut self,
        update: Update<'_>,
        embedded: &str,
        backend: &impl Backend<Code = Code>,
    ) -> Loaded<Code> {
        let Update {
            files,
            changes,
            packages,
            entrypoints,
            ..
        } = update;
        let mut loaded = Loaded {
            removed: self.unload(packages, changes.structure, files),
            read: Vec::new(),
            rewired: Vec::new(),
            redeclared: Vec::new(),
            importers_changed: false,
        };
        let mut wave = self.take_edited(&changes.edited, files);
        self.find(
            Place::Embedded(embedded.to_owned()),
            &mut wave,
            files,
            backend,
        );
        for entrypoint in entrypoints {
            self.find(
                Place::File(entrypoint.package.clone(), entrypoint.file.clone()),
                &mut wave,
                files,
                backend,
            );
        }
        let mut with_new_imports = FxHashSet::default();
        let mut unresolved = Vec::new();
        if changes.structure || !loaded.removed.is_empty() {
            unresolved.extend(self.modules.keys());
        }
        while !(wave.is_empty() && unresolved.is_empty()) {
            let mut modules: Vec<_> = wave.drain().map(|(_, module)| module).collect();
            let is_crowded = modules.len() > LARGEST_HELD_WAVE;
            let heading_changes = modules.par_iter_mut().map(|module| {
                if module.is_new()
                    && let Some(analysis) = backend.recall(&module.path())
                {
                    module.analysis = analysis;
                    module.index();
                }
                let change = module.read_heading();
                if is_crowded && module.file().is_some() {
                    module.parsed.take();
                }
                change
            });
            let heading_changes: Vec<HeadingChange> = heading_changes.collect();
            self.trees += modules.len();
            for (module, change) in modules.into_iter().zip(heading_changes) {
                if change.surface && !module.is_new() {
                    loaded.redeclared.push(module.id);
                }
                if change.imports || module.is_new() {
                    with_new_imports.insert(module.id);
                }
                loaded.read.push(module.id);
                unresolved.push(module.id);
                self.modules.insert(module.id, module);
            }
            for id in unresolved.drain(..) {
                let targets = self.resolve_imports(&self.modules[&id], &mut wave, files, backend);
                let module = self.modules.get_mut(&id).expect("it was just read");
                if with_new_imports.remove(&id) || module.targets != targets {
                    module.targets = targets;
                    loaded.rewired.push(id);
                    if !module.is_new() {
                        loaded.redeclared.push(id);
                        loaded.importers_changed = true;
                    }
                }
            }
        }
        loaded.importers_changed |= !loaded.removed.is_empty();
        loaded
    }

    /// Forgets the modules whose file or package is gone, and all of them if the language has changed.
    fn unload(
        &mut self,
        packages: &[Arc<Package>],
        check_files: bool,
        files: &mut dyn Files,
    ) -> Vec<Module<Code>> {
        let mut current = Vec::new();
        packages
            .iter()
            .for_each(|package| package.gather(&mut current));
        if current == self.packages && !check_files {
            return Vec::new();
        }
        self.language = current
            .first()
            .map_or(self.language, |first| first.language);
        self.packages = current;
        let gone = self.modules.extract_if(|_, module| match &module.place {
            _ if module.language() != self.language => true,
            Place::File(package, file) => !self.packages.contains(package) || !files.is_file(file),
            Place::Embedded(_) => false,
        });
        let gone: Vec<Module<Code>> = gone.map(|(_, module)| *module).collect();
        for module in &gone {
            self.with_diagnostics.remove(&module.id);
        }
        gone
    }

    fn take_edited(&mut self, edited: &[String], files: &mut dyn Files) -> Wave<Code> {
        let mut wave = Wave::default();
        let mut trees = Vec::new();
        for (file, package) in edited
            .iter()
            .flat_map(|file| self.packages.iter().map(move |package| (file, package)))
        {
            let id = package.module_id(file);
            if self.modules.contains_key(&id)
                && let Some(source) = files.read(file)
                && let Some(mut module) = self.modules.remove(&id)
            {
                module.source = source;
                trees.extend(module.parsed.take());
                wave.insert(id, module);
            }
        }
        drop_aside(trees);
        wave
    }

    /// The module's id, if it exists. One that is not loaded joins the wave.
    fn find(
        &self,
        place: Place,
        wave: &mut Wave<Code>,
        files: &mut dyn Files,
        backend: &impl Backend,
    ) -> Option<ModuleId> {
        let id = place.id();
        if !self.modules.contains_key(&id) && !wave.contains_key(&id) {
            let source = match &place {
                Place::File(_, file) => files.read(file),
                Place::Embedded(name) => backend.embedded_in(name, self.language),
            };
            wave.insert(id, Box::new(Module::new(place, source?, self.language)));
        }
        Some(id)
    }

    fn resolve_imports(
        &self,
        module: &Module<Code>,
        wave: &mut Wave<Code>,
        files: &mut dyn Files,
        backend: &impl Backend,
    ) -> Vec<ImportTarget> {
        let imports = module.analysis.heading.imports.iter();
        let targets = imports.map(|import| match module.place.resolve(&import.path, files) {
            Resolved::Module(place) => self
                .find(place, wave, files, backend)
                .map_or(ImportTarget::Missing, ImportTarget::Module),
            Resolved::Namespace(places) => ImportTarget::Namespace(
                places
                    .into_iter()
                    .filter_map(|place| self.find(place, wave, files, backend))
                    .collect(),
            ),
            Resolved::Foreign => ImportTarget::Foreign,
            Resolved::Missing => ImportTarget::Missing,
        });
        targets.collect()
    }
}
