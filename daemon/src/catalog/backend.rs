//! What the graph is given: the standard library, the store, and the engine's compiler.

use std::sync::Mutex;

use incan_cache::{Key, Kind, Reader};
use incan_check::{DefId, ModuleId, ir};
use incan_graph::{Analysis, Moment, Source};
use incan_vm::Unit;

use crate::BUILD;

/// A module's units, in the order of its definitions. The worker pool keeps those that it has been given.
type Units = Mutex<Vec<Option<Unit>>>;

pub(crate) type Program = incan_graph::Program<Units>;

pub(crate) struct Backend<'a> {
    pub store: &'a Reader,
    /// If not, no test will run.
    pub lowers: bool,
}

pub(crate) fn analysis_key(path: &str) -> Key {
    Key::new(Kind::Module, BUILD, path)
}

impl incan_graph::Backend for Backend<'_> {
    type Code = Units;

    fn embedded(&self, name: &str) -> Option<Source> {
        incan_stdlib::source(name).map(|text| Source::new(text.as_ref()))
    }

    fn recall(&self, path: &str) -> Option<Analysis> {
        self.store.get(&analysis_key(path))
    }

    fn compile(&self, code: Vec<ir::Definition>) -> Units {
        Mutex::new(code.into_iter().map(|definition| self.lowers.then(|| incan_vm::lower(&definition))).collect())
    }
}

impl Backend<'_> {
    /// Hands over a definition's unit, making it if need be.
    pub fn take_unit(&self, program: &mut Program, def: DefId, now: Moment) -> Option<Unit> {
        if program.module(def.module).is_none() {
            let name = incan_stdlib::modules().find(|name| ModuleId::new(name) == def.module)?;
            program.add_embedded(&name, now, self);
        }
        let position = program.module(def.module)?.position(def)?;
        let take =
            |program: &mut Program| program.code(def.module)?.as_mut()?.get_mut().ok()?.get_mut(position)?.take();
        take(program).or_else(|| {
            program.code(def.module)?.take();
            program.compile(&[def.module], self);
            take(program)
        })
    }
}
