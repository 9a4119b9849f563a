//! Checking modules, on all cores.

use std::panic::{self, AssertUnwindSafe};

use incan_check::{
    DefId, ImportPath, ImportTarget, ModuleId, Modules, ParsedModule, PartKey, check_module, ir,
    with_consulted,
};
use incan_syntax::Diagnostic;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Backend, DefinitionChange, KEPT_TREES, Program, drop_aside};
use crate::module::{Checked, internal_error, refused};
use crate::node::Replacements;
use crate::{Module, Moment};

/// Modules are checked in parts of this many for each thread.
const MODULES_PER_THREAD: usize = 128;
/// As many as an edit commonly has checked again.
const FEW_MODULES: usize = 16;

/// What checking some modules gave.
#[derive(Default)]
pub(super) struct Checks {
    pub changes: Vec<DefinitionChange>,
    /// The code of a module that was checked alone. The other threads compile it while this one goes on.
    pub uncompiled: Option<Uncompiled>,
}

pub(super) struct Uncompiled {
    module: ModuleId,
    code: Vec<ir::Definition>,
}

impl<Code: Send + Sync> Program<Code> {
    /// Gives code to those of these modules whose summaries were recalled rather than made.
    pub fn compile(&mut self, modules: &[ModuleId], backend: &impl Backend<Code = Code>) {
        let lacking = modules
            .par_iter()
            .filter_map(|&id| self.module(id))
            .filter(|module| module.code.is_none());
        let compiled: Vec<_> = lacking
            .map(|module| {
                (
                    module.id,
                    self.check_one(module, |code| backend.compile(code)).code,
                )
            })
            .collect();
        self.trees += compiled.len();
        for (id, code) in compiled {
            self.modules
                .get_mut(&id)
                .expect("it was just compiled")
                .code = code;
        }
    }

    /// [Compiles](Self::compile) the modules of all that these definitions reach. It searches each part of the graph once.
    pub fn compile_reached(
        &mut self,
        roots: impl IntoIterator<Item = DefId>,
        backend: &impl Backend<Code = Code>,
    ) {
        if !self.lacks_code() {
            return;
        }
        let mut lacking = FxHashSet::default();
        let mut pending: Vec<DefId> = roots
            .into_iter()
            .filter(|&def| self.with_code.insert(def))
            .collect();
        while let Some(def) = pending.pop() {
            if let Some(module) = self.modules.get(&def.module)
                && let Some(definition) = module.definition(def)
            {
                lacking.extend(module.code.is_none().then_some(def.module));
                let references = definition.references.iter();
                pending.extend(references.filter(|&&callee| self.with_code.insert(callee)));
            }
        }
        self.compile(&Vec::from_iter(lacking), backend);
    }

    /// Drops every module's code, for a backend that now makes it otherwise.
    pub fn forget_code(&mut self) {
        self.has_recalled |= !self.modules.is_empty();
        self.with_code.clear();
        for module in self.modules.values_mut() {
            module.code = None;
        }
    }

    /// Whether some module's summary was recalled, so that it may need [compiling](Self::compile).
    pub fn lacks_code(&self) -> bool {
        self.has_recalled
    }

    /// The place of a module's code: empty if it has errors or was not compiled. What is taken can be compiled again.
    pub fn code(&mut self, module: ModuleId) -> Option<&mut Option<Code>> {
        self.modules.get_mut(&module).map(|module| &mut module.code)
    }

    pub(super) fn check(
        &mut self,
        modules: &[ModuleId],
        now: Moment,
        backend: &impl Backend<Code = Code>,
        replacements: &mut Replacements,
    ) -> Checks {
        if let [id] = *modules {
            let (checked, code) = self
                .check_one(&self.modules[&id], |code| code)
                .without_code();
            self.trees += 1;
            let module = self.modules.get_mut(&id).expect("it was just checked");
            return Checks {
                changes: module.adopt(checked, now, replacements),
                uncompiled: code.map(|code| Uncompiled { module: id, code }),
            };
        }
        let mut changes = Vec::new();
        for part in self.in_parts(modules) {
            let checked: Vec<_> = part
                .par_iter()
                .map(|id| self.check_one(&self.modules[id], |code| backend.compile(code)))
                .collect();
            self.trees += checked.len();
            for (id, checked) in part.iter().zip(checked) {
                let module = self.modules.get_mut(id).expect("it was just checked");
                changes.extend(module.adopt(checked, now, replacements));
            }
            self.drop_spent_trees(&part);
        }
        Checks {
            changes,
            uncompiled: None,
        }
    }

    /// Does `work`, and meanwhile compiles what [checking](Self::check) has left.
    pub(super) fn compile_beside<T: Send>(
        &mut self,
        uncompiled: Option<Uncompiled>,
        backend: &impl Backend<Code = Code>,
        work: impl FnOnce(&mut Self) -> T + Send,
    ) -> T {
        let Some(Uncompiled { module, code }) = uncompiled else {
            return work(self);
        };
        let (result, code) = rayon::join(
            || work(self),
            || unless_it_panics(|| Some(backend.compile(code))),
        );
        self.modules
            .get_mut(&module)
            .expect("it was just checked")
            .code = code;
        result
    }

    /// Drops the trees of the checked modules and of their imports, but for those that a second module imports. Their
    /// memory serves the next part. The few of an edit stay, since the next edit is likely to need them.
    fn drop_spent_trees(&mut self, checked: &[ModuleId]) {
        if self.modules.len() <= KEPT_TREES || checked.len() <= FEW_MODULES {
            return;
        }
        let used = checked
            .iter()
            .flat_map(|&id| self.modules[&id].imported(true).chain([id]));
        let spent: Vec<ModuleId> = used
            .filter(|id| self.importers.get(id).is_none_or(|all| all.len() < 2))
            .collect();
        let trees = spent
            .iter()
            .filter_map(|id| self.modules.get_mut(id)?.parsed.take());
        drop_aside(trees.collect());
    }

    /// Splits the modules into parts. Each module is near its importers, so that a part parses little beyond its own.
    fn in_parts(&self, modules: &[ModuleId]) -> Vec<Vec<ModuleId>> {
        let size = MODULES_PER_THREAD * rayon::current_num_threads();
        if modules.len() <= size {
            return vec![modules.to_vec()];
        }
        let mut left: FxHashSet<ModuleId> = modules.iter().copied().collect();
        let imports = |id: &ModuleId| {
            self.modules[id].imported(true).filter(|id| {
                self.modules
                    .get(id)
                    .is_some_and(|module| module.file().is_some())
            })
        };
        let (mut pending, others): (Vec<ModuleId>, Vec<ModuleId>) = modules
            .iter()
            .partition(|id| !imports(id).any(|id| left.contains(&id)));
        pending.splice(0..0, others);
        let mut order = Vec::with_capacity(modules.len());
        while let Some(id) = pending.pop() {
            if left.remove(&id) {
                order.push(id);
                pending.extend(
                    self.importers
                        .get(&id)
                        .into_iter()
                        .flatten()
                        .filter(|_| self.modules[&id].file().is_some()),
                );
            }
        }
        order.chunks(size).map(<[ModuleId]>::to_vec).collect()
    }

    /// `compile` gets the code at once if it has no errors, as that is many times larger than what is made of it.
    fn check_one<T>(
        &self,
        module: &Module<Code>,
        compile: impl FnOnce(Vec<ir::Definition>) -> T,
    ) -> Checked<T> {
        let (checked, consulted) = with_consulted(module.id, self, |modules| {
            unless_it_panics(|| Some(check_module(module.readable_tree()?, modules)))
        });
        // Outside the noting, since a backend may share out its work, and this thread take up another check meanwhile.
        let compiled = checked.and_then(|checked| {
            let is_sound = !checked.summary.diagnostics.iter().any(Diagnostic::is_error);
            // A copy has no spare capacity, and summaries stay for as long as the program does.
            let summary = checked.summary.clone();
            unless_it_panics(|| Some((summary, is_sound.then(|| compile(checked.code)))))
        });
        let (summary, code) = compiled.unwrap_or_else(|| {
            let problem = module.source.problem.as_deref().cloned();
            (refused(problem.unwrap_or_else(internal_error)), None)
        });
        Checked {
            summary,
            inputs: self.inputs_hash(module, &consulted),
            consulted,
            code,
        }
    }
}

fn unless_it_panics<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).ok().flatten()
}

impl<Code> Modules for Program<Code> {
    fn resolve(&self, from: ModuleId, path: &ImportPath) -> ImportTarget {
        let found = self.module(from).and_then(|module| {
            let mut imports = module.imports_by_key(PartKey::of_import(path));
            imports.find(|(import, _)| import.path == *path)
        });
        found.map_or(ImportTarget::Missing, |(_, target)| target.clone())
    }

    fn module(&self, id: ModuleId) -> Option<&ParsedModule> {
        Program::module(self, id)?.readable_tree()
    }
}
