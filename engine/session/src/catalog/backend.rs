//! What the graph is given: the standard library, the store, and the engine's compiler.

use incan_cache::{Key, Kind, Reader};
use incan_check::{DefId, DefKind, Definition, ir};
use incan_graph::{Analysis, Moment, Source};
use incan_runner::PackedUnit;
use incan_syntax::Language;
use incan_vm::Unit;
use rayon::prelude::*;

/// Fewer definitions than this are not worth another thread.
const DEFINITIONS_PER_TASK: usize = 16;
/// Most units fit in this.
const USUAL_UNIT_BYTES: usize = 2048;

/// A module's units, in the order of its definitions. The worker pool keeps those that it has been given.
type Units = Vec<Option<PackedUnit>>;

pub type Program = incan_graph::Program<Units>;
pub(crate) type Module = incan_graph::Module<Units>;
pub(crate) type Walk<'a> = incan_graph::Walk<'a, Units>;

pub(crate) struct Backend<'a> {
    /// Where earlier analyses are.
    pub store: Option<&'a Reader>,
    pub build: &'static str,
    /// Whether checked code is lowered to bytecode. It need not be if no test will run.
    pub lowers: bool,
    /// Whether the project's code is marked, so that its cases leave footprints.
    pub marks: bool,
}

pub(crate) fn analysis_key(build: &str, path: &str) -> Key {
    Key::new(Kind::Module, build, path)
}

impl incan_graph::Backend for Backend<'_> {
    type Code = Units;

    fn embedded(&self, name: &str) -> Option<Source> {
        incan_stdlib::source(name).map(|text| Source::new(text.as_ref()))
    }

    fn embedded_in(&self, name: &str, language: Language) -> Option<Source> {
        incan_stdlib::source_in(language, name).map(|text| Source::new(text.as_ref()))
    }

    fn recall(&self, path: &str) -> Option<Analysis> {
        self.store?.get(&analysis_key(self.build, path))
    }

    fn compile(&self, code: Vec<ir::Definition>) -> Units {
        let is_ours = |first: &ir::Definition| incan_stdlib::module_path(first.id.module).is_none();
        let lower: fn(&ir::Definition) -> Unit =
            match self.marks && code.first().is_some_and(is_ours) {
                true => |definition| incan_vm::lower_marked(definition).0,
                false => incan_vm::lower,
            };
        let pack = |scratch: &mut Vec<u8>, definition: ir::Definition| {
            self.lowers
                .then(|| PackedUnit::new(lower(&definition), scratch))
        };
        code.into_par_iter()
            .with_min_len(DEFINITIONS_PER_TASK)
            .map_init(|| Vec::with_capacity(USUAL_UNIT_BYTES), pack)
            .collect()
    }
}

impl<'a> Backend<'a> {
    /// For a program whose tests may run.
    pub(crate) fn lowering(store: &'a Reader, build: &'static str, marks: bool) -> Self {
        Self {
            build,
            store: Some(store),
            lowers: true,
            marks,
        }
    }

    /// Hands over a definition's unit, making it if need be.
    pub(crate) fn take_unit(
        &self,
        program: &mut Program,
        def: DefId,
        now: Moment,
    ) -> Option<PackedUnit> {
        if program.module(def.module).is_none() {
            let name = incan_stdlib::module_path(def.module)?;
            program.add_embedded(&name, now, self);
        }
        // Other code stops by itself where the engine cannot go on.
        if program.definition(def).is_some_and(is_foreign_type) {
            return None;
        }
        let position = program.module(def.module)?.position(def)?;
        let take = |program: &mut Program| {
            program
                .code(def.module)?
                .as_mut()?
                .get_mut(position)?
                .take()
        };
        take(program).or_else(|| {
            program.code(def.module)?.take();
            program.compile(&[def.module], self);
            take(program)
        })
    }
}

/// Whether it is a type that only the toolchain can make values of, such as a `rusttype`.
fn is_foreign_type(definition: &Definition) -> bool {
    let effects = definition.effects.as_ref();
    definition.kind == DefKind::Type
        && effects.is_some_and(|effects| !effects.unsupported.is_empty())
}
