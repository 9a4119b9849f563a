//! Checking modules, on all cores.

use std::panic::{self, AssertUnwindSafe};

use incan_check::{ImportPath, ImportTarget, ModuleId, Modules, ParsedModule, Summary, check_module};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::{Backend, DefinitionChange, MODULES_AT_ONCE, Program};
use crate::module::{internal_error, refused};
use crate::{Module, Moment};

impl<Code: Send + Sync> Program<Code> {
    /// Gives code to those of these modules whose summaries were recalled rather than made.
    pub fn compile(&mut self, modules: &[ModuleId], backend: &impl Backend<Code = Code>) {
        let lacking = modules.par_iter().filter_map(|&id| self.module(id)).filter(|module| module.code.is_none());
        let compiled: Vec<_> = lacking.map(|module| (module.id, self.check_one(module, backend).1)).collect();
        self.trees += compiled.len();
        for (id, code) in compiled {
            self.modules.get_mut(&id).expect("it was just compiled").code = code;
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
    ) -> Vec<DefinitionChange> {
        let mut changes = Vec::new();
        for (number, part) in self.in_parts(modules).iter().enumerate() {
            if number > 0 {
                self.tidy();
            }
            let checked: Vec<_> = part.par_iter().map(|id| self.check_one(&self.modules[id], backend)).collect();
            self.trees += checked.len();
            for (id, (summary, code)) in part.iter().zip(checked) {
                let module = self.modules.get_mut(id).expect("it was just checked");
                module.code = code;
                changes.extend(module.adopt(summary, now));
            }
        }
        changes
    }

    /// Each module is near its importers, so that a part parses little beyond its own.
    fn in_parts(&self, modules: &[ModuleId]) -> Vec<Vec<ModuleId>> {
        if modules.len() <= MODULES_AT_ONCE {
            return vec![modules.to_vec()];
        }
        let mut left: FxHashSet<ModuleId> = modules.iter().copied().collect();
        let imports = |id: &ModuleId| {
            self.modules[id]
                .imported(true)
                .filter(|id| self.modules.get(id).is_some_and(|module| module.file().is_some()))
        };
        let (mut pending, others): (Vec<ModuleId>, Vec<ModuleId>) =
            modules.iter().partition(|id| !imports(id).any(|id| left.contains(&id)));
        pending.splice(0..0, others);
        let mut order = Vec::with_capacity(modules.len());
        while let Some(id) = pending.pop() {
            if left.remove(&id) {
                order.push(id);
                pending.extend(
                    self.importers.get(&id).into_iter().flatten().filter(|_| self.modules[&id].file().is_some()),
                );
            }
        }
        order.chunks(MODULES_AT_ONCE / 2).map(<[ModuleId]>::to_vec).collect()
    }

    /// The checked code is compiled at once, as it is many times larger than what is made of it.
    fn check_one(&self, module: &Module<Code>, backend: &impl Backend<Code = Code>) -> (Summary, Option<Code>) {
        if let Some(problem) = &module.source.problem {
            return (refused(problem.as_ref().clone()), None);
        }
        let attempt = panic::catch_unwind(AssertUnwindSafe(|| {
            let checked = check_module(module.parse()?, self);
            let is_sound = !checked.summary.diagnostics.iter().any(|diagnostic| diagnostic.is_error());
            // A copy has no spare capacity, and summaries stay for as long as the program does.
            Some((checked.summary.clone(), is_sound.then(|| backend.compile(checked.code))))
        }));
        attempt.ok().flatten().unwrap_or_else(|| (refused(internal_error()), None))
    }
}

impl<Code> Modules for Program<Code> {
    fn resolve(&self, from: ModuleId, path: &ImportPath) -> ImportTarget {
        let target = self.module(from).and_then(|module| {
            module.targets.get(module.analysis.heading.imports.iter().position(|import| import.path == *path)?)
        });
        target.cloned().unwrap_or(ImportTarget::Missing)
    }

    fn module(&self, id: ModuleId) -> Option<&ParsedModule> {
        Program::module(self, id).filter(|module| module.source.problem.is_none())?.parse()
    }
}
