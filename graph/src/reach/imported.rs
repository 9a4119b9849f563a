//! What a test file's imports bring within its tests' reach.

use incan_check::{DefId, ModuleId};
use rustc_hash::FxHashSet;

use crate::Program;

/// The part of a test file's imports that its tests can reach without a reference. Both lists are sorted.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Imported {
    /// Those that have an initializer or a method.
    pub modules: Vec<ModuleId>,
    pub initializers: Vec<DefId>,
    /// The test file itself, if it has an initializer.
    pub own_module: Option<ModuleId>,
}

impl Imported {
    pub(super) fn by<Code>(scope: &[ModuleId], program: &Program<Code>) -> Self {
        let mut modules = Vec::new();
        let mut initializers = Vec::new();
        let mut own_module = None;
        for module in program.closure(scope) {
            let inline = module
                .inline_initializer()
                .filter(|_| scope.contains(&module.id()));
            let has_initializer = module.initializer().or(inline).is_some();
            initializers.extend(module.initializer().into_iter().chain(inline));
            if has_initializer || module.has_methods() {
                modules.push(module.id());
            }
            if has_initializer && scope.last() == Some(&module.id()) {
                own_module = Some(module.id());
            }
        }
        modules.sort_unstable();
        initializers.sort_unstable();
        Self {
            modules,
            initializers,
            own_module,
        }
    }

    /// The modules that a scope names itself, sorted. `None` unless they alone decide what is imported, as they do if it
    /// has no initializer and no method of its own.
    pub(super) fn deciding<Code>(
        scope: &[ModuleId],
        program: &Program<Code>,
    ) -> Option<Vec<ModuleId>> {
        let mut named = Vec::new();
        for module in scope.iter().filter_map(|&id| program.module(id)) {
            if module
                .initializer()
                .or(module.inline_initializer())
                .is_some()
                || module.has_methods()
            {
                return None;
            }
            named.extend(module.imported(true));
        }
        named.sort_unstable();
        named.dedup();
        Some(named)
    }

    pub(super) fn has(&self, module: ModuleId) -> bool {
        self.modules.binary_search(&module).is_ok()
    }

    pub(super) fn has_any(&self, modules: &FxHashSet<ModuleId>) -> bool {
        if modules.len() < self.modules.len() {
            modules.iter().any(|&id| self.has(id))
        } else {
            self.modules.iter().any(|id| modules.contains(id))
        }
    }
}
