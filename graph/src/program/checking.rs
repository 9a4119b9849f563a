//! Checking modules, on all cores.

use std::panic::{self, AssertUnwindSafe};

use incan_check::{ImportPath, ImportTarget, ModuleId, Modules, ParsedModule, Summary, check_module};
use rayon::prelude::*;

use super::{Backend, DefinitionChange, Program};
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
        let checked: Vec<_> = modules.par_iter().map(|id| self.check_one(&self.modules[id], backend)).collect();
        self.trees += checked.len();
        let mut changes = Vec::new();
        for (id, (summary, code)) in modules.iter().zip(checked) {
            let module = self.modules.get_mut(id).expect("it was just checked");
            module.code = code;
            changes.extend(module.adopt(summary, now));
        }
        changes
    }

    /// The checked code is compiled at once, as it is many times larger than what is made of it.
    fn check_one(&self, module: &Module<Code>, backend: &impl Backend<Code = Code>) -> (Summary, Option<Code>) {
        if let Some(problem) = &module.source.problem {
            return (refused(problem.as_ref().clone()), None);
        }
        let attempt = panic::catch_unwind(AssertUnwindSafe(|| {
            let checked = check_module(module.parse()?, self);
            let is_sound = !checked.summary.diagnostics.iter().any(|diagnostic| diagnostic.is_error());
            Some((checked.summary, is_sound.then(|| backend.compile(checked.code))))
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
