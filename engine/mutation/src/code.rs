//! The program as trials run it: unmutated, and lowered so that it counts its steps.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use incan_check::{DefId, DefKind, Definition, ModuleId, Modules, Project, check_module, ir};
use incan_graph::Program;
use incan_runner::PackedUnit;
use incan_vm::lower_metered;
use rustc_hash::FxHashMap;

pub(crate) type Units = FxHashMap<DefId, PackedUnit>;

pub(crate) fn pack(code: &[ir::Definition]) -> Units {
    let mut scratch = Vec::new();
    let mut unit = |definition| PackedUnit::new(lower_metered(definition), &mut scratch);
    code.iter()
        .map(|definition| (definition.id, unit(definition)))
        .collect()
}

/// Where the units that no mutant replaces come from.
pub(crate) trait Originals: Sync {
    fn unit(&self, def: DefId) -> Option<PackedUnit>;
}

/// It lowers each module when a trial first needs it, once for all threads.
pub(crate) struct MeteredProgram<'a, Code> {
    program: &'a Program<Code>,
    modules: Mutex<FxHashMap<ModuleId, Arc<OnceLock<Units>>>>,
}

impl<'a, Code> MeteredProgram<'a, Code> {
    pub(crate) fn new(program: &'a Program<Code>) -> Self {
        Self {
            program,
            modules: Mutex::default(),
        }
    }

    fn checked_code(&self, module: ModuleId) -> Option<Vec<ir::Definition>> {
        if let Some(tree) = Modules::module(self.program, module) {
            return Some(check_module(tree, self.program).code);
        }
        // A module of the library that nothing imports, but that the engine needs.
        let language = self.program.language();
        let read = |path: &str| incan_stdlib::source_in(language, path).map(String::from);
        let library = Project::load_as(&incan_stdlib::module_path(module)?, language, read);
        Some(library.check(module)?.code)
    }
}

impl<Code: Sync> Originals for MeteredProgram<'_, Code> {
    fn unit(&self, def: DefId) -> Option<PackedUnit> {
        // Only the toolchain can make values of such a type, so a trial that needs it must stop.
        let is_foreign_type = |definition: &Definition| {
            let mut effects = definition.effects.iter();
            definition.kind == DefKind::Type
                && effects.any(|effects| !effects.unsupported.is_empty())
        };
        if self.program.definition(def).is_some_and(is_foreign_type) {
            return None;
        }
        let slot = {
            let mut modules = self.modules.lock().unwrap_or_else(PoisonError::into_inner);
            Arc::clone(modules.entry(def.module).or_default())
        };
        let units = slot.get_or_init(|| pack(&self.checked_code(def.module).unwrap_or_default()));
        units.get(&def).cloned()
    }
}
