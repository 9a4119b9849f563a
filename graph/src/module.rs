//! One module of a program, and the part of it that is worth storing.

use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, OnceLock};

use incan_check::{Consulted, ModuleId, ParsedModule, PartKey, Summary, Surface};
use incan_check::{
    DefId, DefKind, Definition, Fingerprint, INITIALIZER_NAME, Import, ImportTarget,
};
use incan_syntax::{Diagnostic, Language, Span};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::node::{Node, Replacements, is_keyed_alike};
use crate::package::Place;
use crate::{DefinitionChange, Source};

/// How many changes of its definitions a module remembers, beyond those of the latest edit.
const HISTORY_LENGTH: usize = 256;

const INLINE_INITIALIZER_NAME: &str = "tests.<init>";

/// A point in time. Only its order matters.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Moment(pub u64);

/// What was learnt by parsing and checking a module.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Analysis {
    pub(crate) heading: Heading,
    /// A hash of all that `summary` was made from.
    pub(crate) checked: Fingerprint,
    /// What the checker read of other modules, sorted.
    pub(crate) consulted: Vec<Consulted>,
    pub(crate) summary: Summary,
    pub(crate) history: Vec<Revision>,
}

/// What one file's text alone tells.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Heading {
    /// A hash of the text, the package's features and the language.
    pub input: Fingerprint,
    pub imports: Vec<Import>,
    /// `None` if the file cannot be read or parsed at all.
    pub surface: Option<Surface>,
    pub has_inline_tests: bool,
}

/// What other modules could notice of an edit.
#[derive(Clone, Copy, Default)]
pub(crate) struct HeadingChange {
    pub imports: bool,
    pub surface: bool,
}

/// What checking a module gave.
pub(crate) struct Checked<Code> {
    pub summary: Summary,
    pub consulted: Vec<Consulted>,
    /// A hash of all that the summary was made from.
    pub inputs: Fingerprint,
    pub code: Option<Code>,
}

impl<Code> Checked<Code> {
    /// Takes the code out, for one of another type to be put in its place later.
    pub(crate) fn without_code<Other>(self) -> (Checked<Other>, Option<Code>) {
        let rest = Checked {
            summary: self.summary,
            consulted: self.consulted,
            inputs: self.inputs,
            code: None,
        };
        (rest, self.code)
    }
}

/// One change of a definition.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Revision {
    pub def: DefId,
    pub at: Moment,
    /// Its fingerprint until then. `None` if it did not exist.
    pub before: Option<Fingerprint>,
}

pub struct Module<Code> {
    pub(crate) id: ModuleId,
    pub(crate) place: Place,
    pub(crate) source: Source,
    language: Language,
    pub(crate) analysis: Analysis,
    /// Its syntax tree: parsed on demand, and dropped when memory is tidied. `None` if the parser panicked.
    pub(crate) parsed: OnceLock<Option<Box<ParsedModule>>>,
    /// What each of the heading's imports means.
    pub(crate) targets: Vec<ImportTarget>,
    /// The key of each of the heading's imports, which is quicker to compare than its path.
    import_keys: Vec<PartKey>,
    pub(crate) positions: FxHashMap<DefId, u32>,
    initializer: Option<DefId>,
    has_methods: bool,
    /// A node for each of the summary's definitions. `None` until they have joined the program's graph.
    pub(crate) nodes: Option<Vec<Node>>,
    /// What the backend made of it. `None` if it has errors, or if its summary was recalled rather than made.
    pub(crate) code: Option<Code>,
    pub(crate) version: u64,
    /// Its share of [`Program::scope_version`](crate::Program::scope_version).
    pub(crate) scope_version: u64,
}

impl<Code> Module<Code> {
    pub(crate) fn new(place: Place, source: Source, language: Language) -> Self {
        Self {
            id: place.id(),
            place,
            source,
            language,
            analysis: Analysis::default(),
            parsed: OnceLock::new(),
            targets: Vec::new(),
            import_keys: Vec::new(),
            positions: FxHashMap::default(),
            initializer: None,
            has_methods: false,
            nodes: None,
            code: None,
            version: 0,
            scope_version: 0,
        }
    }

    pub fn id(&self) -> ModuleId {
        self.id
    }

    /// Its file, from the project's root. `None` for a module of the standard library.
    pub fn file(&self) -> Option<&str> {
        match &self.place {
            Place::File(_, file) => Some(file),
            Place::Embedded(_) => None,
        }
    }

    /// The path that its id is made from.
    pub fn path(&self) -> String {
        match &self.place {
            Place::File(package, file) => package.module_path(file),
            Place::Embedded(name) => name.clone(),
        }
    }

    /// The name that it is imported by: `shapes.plane`, `std.fs`.
    pub fn name(&self) -> String {
        match &self.place {
            Place::File(package, file) => package.module_name(file),
            Place::Embedded(name) => name.clone(),
        }
    }

    pub fn text(&self) -> &Arc<str> {
        &self.source.text
    }

    pub fn language(&self) -> Language {
        self.language
    }

    pub fn summary(&self) -> &Summary {
        &self.analysis.summary
    }

    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// A hash that changes whenever the summary does: of the text, and of all that the checker read of other modules.
    pub fn summary_hash(&self) -> Fingerprint {
        self.analysis.checked
    }

    pub fn has_inline_tests(&self) -> bool {
        self.analysis.heading.has_inline_tests
    }

    /// A number that grows whenever it is checked again, or a definition or declaration changes in a module that it
    /// imports, however indirectly.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Whether the update under way has loaded it.
    pub(crate) fn is_new(&self) -> bool {
        self.version == 0
    }

    /// Whether it has no summary yet, made or recalled.
    pub(crate) fn is_unchecked(&self) -> bool {
        self.analysis.checked == Fingerprint::default()
    }

    /// Whether it has no code, though no error stands in the way.
    pub(crate) fn awaits_code(&self) -> bool {
        self.code.is_none() && !self.summary().diagnostics.iter().any(Diagnostic::is_error)
    }

    /// A definition's place among the summary's.
    pub fn position(&self, def: DefId) -> Option<usize> {
        self.positions.get(&def).map(|&at| at as usize)
    }

    pub fn definition(&self, def: DefId) -> Option<&Definition> {
        self.summary().definitions.get(self.position(def)?)
    }

    pub fn initializer(&self) -> Option<DefId> {
        self.initializer
    }

    /// The initializer of its `module tests:` block.
    pub(crate) fn inline_initializer(&self) -> Option<DefId> {
        Some(DefId::new(self.id, INLINE_INITIALIZER_NAME))
            .filter(|def| self.has_inline_tests() && self.positions.contains_key(def))
    }

    pub(crate) fn has_methods(&self) -> bool {
        self.has_methods
    }

    /// The modules that it imports, the prelude first. Those of its inline tests are included only if `with_inline`.
    pub(crate) fn imported(&self, with_inline: bool) -> impl Iterator<Item = ModuleId> {
        let imports = self.analysis.heading.imports.iter().zip(&self.targets);
        let targets = imports.filter(move |(import, _)| with_inline || !import.inline_only);
        let ids = targets.flat_map(|(_, target)| match target {
            ImportTarget::Module(id) => std::slice::from_ref(id),
            ImportTarget::Namespace(ids) => ids,
            ImportTarget::Foreign | ImportTarget::Missing => &[],
        });
        std::iter::once(ModuleId::PRELUDE)
            .chain(ids.copied())
            .filter(|&id| id != self.id)
    }

    /// Its syntax tree, unless the file cannot be read or the parser panics on it.
    pub(crate) fn readable_tree(&self) -> Option<&ParsedModule> {
        if self.source.problem.is_some() {
            return None;
        }
        let parse = || {
            Box::new(ParsedModule::in_language(
                &self.path(),
                self.source.text.clone(),
                self.features(),
                self.language,
            ))
        };
        self.parsed
            .get_or_init(|| panic::catch_unwind(AssertUnwindSafe(parse)).ok())
            .as_deref()
    }

    pub(crate) fn features(&self) -> &[incan_syntax::Name] {
        match &self.place {
            Place::File(package, _) => &package.features,
            Place::Embedded(_) => &[],
        }
    }

    /// Brings the heading up to date with the text, and tells what of it is new.
    pub(crate) fn read_heading(&mut self) -> HeadingChange {
        let input = Fingerprint::of(&(self.source.hash, self.features(), self.language));
        let mut change = HeadingChange::default();
        if self.analysis.heading.input != input {
            let mut heading = Heading {
                input,
                ..Heading::default()
            };
            if let Some(parsed) = self.readable_tree() {
                heading.imports = parsed.imports();
                heading.surface = Some(Surface::of(parsed));
                heading.has_inline_tests = parsed.has_inline_tests();
            }
            change.imports = heading.imports != self.analysis.heading.imports;
            change.surface = heading.surface != self.analysis.heading.surface;
            self.analysis.heading = heading;
        }
        let imports = self.analysis.heading.imports.iter();
        self.import_keys = imports
            .map(|import| PartKey::of_import(&import.path))
            .collect();
        change
    }

    /// The imports whose paths have this key, with their targets.
    pub(crate) fn imports_by_key(
        &self,
        key: PartKey,
    ) -> impl Iterator<Item = (&Import, &ImportTarget)> {
        let imports = self.analysis.heading.imports.iter().zip(&self.targets);
        let keyed = self.import_keys.iter().zip(imports);
        keyed.filter_map(move |(&own, import)| (own == key).then_some(import))
    }

    /// Makes the tables that follow from the summary.
    pub(crate) fn index(&mut self) {
        let definitions = &self.analysis.summary.definitions;
        self.positions = definitions
            .iter()
            .enumerate()
            .map(|(at, definition)| (definition.id, at as u32))
            .collect();
        self.initializer = Some(DefId::new(self.id, INITIALIZER_NAME))
            .filter(|def| self.positions.contains_key(def));
        self.has_methods = definitions
            .iter()
            .any(|definition| matches!(definition.kind, DefKind::Method(_)));
    }

    /// Has the definitions of a new module join the graph.
    pub(crate) fn join_graph(&mut self, replacements: &mut Replacements) {
        if self.nodes.is_none() {
            self.nodes = Some(vec![Node::default(); self.summary().definitions.len()]);
            replacements.added.extend(self.positions.keys());
        }
    }

    /// Replaces the summary, and tells which definitions differ. A module's first summary differs from nothing.
    pub(crate) fn adopt(
        &mut self,
        checked: Checked<Code>,
        now: Moment,
        replacements: &mut Replacements,
    ) -> Vec<DefinitionChange> {
        let is_first = self.is_unchecked();
        self.analysis.checked = checked.inputs;
        self.analysis.consulted = checked.consulted;
        self.code = checked.code;
        let old = Earlier {
            definitions: mem::replace(&mut self.analysis.summary, checked.summary).definitions,
            positions: mem::take(&mut self.positions),
            initializer: self.initializer,
        };
        self.index();
        let changes = if is_first {
            Vec::new()
        } else {
            self.changes_since(&old)
        };
        let history = &mut self.analysis.history;
        history.drain(..history.len().saturating_sub(HISTORY_LENGTH));
        history.extend(changes.iter().map(|change| Revision {
            def: change.def,
            at: now,
            before: change.before,
        }));
        self.carry_nodes_over(old, replacements);
        changes
    }

    fn changes_since(&self, old: &Earlier) -> Vec<DefinitionChange> {
        let change = |definition: &Definition, before| DefinitionChange {
            def: definition.id,
            name: definition.name.clone(),
            before,
        };
        let mut changes = Vec::new();
        for new in &self.summary().definitions {
            let before = old.definition(new.id).map(|old| old.fingerprint);
            if before != Some(new.fingerprint) {
                changes.push(change(new, before));
            }
        }
        for old in &old.definitions {
            if !self.positions.contains_key(&old.id) {
                changes.push(change(old, Some(old.fingerprint)));
            }
        }
        changes
    }

    /// A replaced definition keeps its old node too, so that the new one can be compared with it.
    fn carry_nodes_over(&mut self, old: Earlier, replacements: &mut Replacements) {
        let Some(old_nodes) = self.nodes.take() else {
            return;
        };
        let old_node =
            |new: &Definition| Some(old_nodes[*old.positions.get(&new.id)? as usize].clone());
        let definitions = self.summary().definitions.iter();
        self.nodes = Some(
            definitions
                .map(|new| old_node(new).unwrap_or_default())
                .collect(),
        );

        // Every definition of a module has the fact that it loads the module's initializer.
        let is_kept = |def: DefId| {
            let versions = old.definition(def).zip(self.definition(def));
            old.initializer == self.initializer
                && versions.is_some_and(|(old, new)| is_keyed_alike(old, new))
        };
        let added = self.positions.keys().filter(|&&def| !is_kept(def));
        replacements.added.extend(added);
        let removed = old.positions.keys().filter(|&&def| !is_kept(def));
        replacements
            .removed
            .extend(removed.filter_map(|&def| old.definition(def)).cloned());
    }
}

/// A module's definitions before it was checked again.
struct Earlier {
    definitions: Vec<Definition>,
    positions: FxHashMap<DefId, u32>,
    initializer: Option<DefId>,
}

impl Earlier {
    fn definition(&self, def: DefId) -> Option<&Definition> {
        self.definitions.get(*self.positions.get(&def)? as usize)
    }
}

/// Whether this is the id of a module's initializer, or of that of its `module tests:` block.
pub(crate) fn is_initializer(def: DefId) -> bool {
    const OF_MODULE: DefId = DefId::prelude(INITIALIZER_NAME);
    const OF_BLOCK: DefId = DefId::prelude(INLINE_INITIALIZER_NAME);
    let mut same_name = def;
    same_name.module = ModuleId::PRELUDE;
    same_name == OF_MODULE || same_name == OF_BLOCK
}

/// The summary of a module that could not be checked at all.
pub(crate) fn refused(problem: Diagnostic) -> Summary {
    Summary {
        diagnostics: vec![problem],
        ..Summary::default()
    }
}

pub(crate) fn internal_error() -> Diagnostic {
    let message = "the checker crashed on this file, which is a bug in the test runner";
    Diagnostic::error("internal", message, Span::default())
        .with_note("please report it, with the file")
}
