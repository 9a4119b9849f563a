//! One module of a program, and the part of it that is worth storing.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, OnceLock};

use incan_check::{
    DefId, DefKind, Definition, Fingerprint, INITIALIZER_NAME, Import, ImportTarget,
};
use incan_check::{ModuleId, ParsedModule, Summary};
use incan_syntax::{Diagnostic, Language, Span};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::keys::Node;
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
    /// Of the text and the context that `summary` holds for.
    pub(crate) checked: Fingerprint,
    pub(crate) summary: Summary,
    pub(crate) history: Vec<Revision>,
}

/// What one file's text alone tells.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Heading {
    /// Of the text, the package's features and the language.
    pub input: Fingerprint,
    pub imports: Vec<Import>,
    pub surface: Fingerprint,
    pub has_inline_tests: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Revision {
    pub def: DefId,
    pub at: Moment,
    /// `None` if it did not exist.
    pub before: Option<Fingerprint>,
}

pub struct Module<Code> {
    pub(crate) id: ModuleId,
    pub(crate) place: Place,
    pub(crate) source: Source,
    language: Language,
    pub(crate) analysis: Analysis,
    /// Parsed on demand, and dropped when memory is tidied. `None` if the parser panicked.
    pub(crate) parsed: OnceLock<Option<Box<ParsedModule>>>,
    /// What each of the heading's imports means.
    pub(crate) targets: Vec<ImportTarget>,
    /// Of the surfaces of all that it imports, however indirectly, and of where those imports lead.
    pub(crate) context: Fingerprint,
    /// What it adds to the context of a module that imports it.
    pub(crate) interface: Fingerprint,
    pub(crate) positions: FxHashMap<DefId, u32>,
    /// One for each of the summary's definitions. `None` while they are to be computed.
    pub(crate) nodes: Option<Vec<Node>>,
    /// `None` if it has errors, or if its summary was recalled rather than made.
    pub(crate) code: Option<Code>,
    pub(crate) version: u64,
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
            context: Fingerprint::default(),
            interface: Fingerprint::default(),
            positions: FxHashMap::default(),
            nodes: None,
            code: None,
            version: 0,
        }
    }

    pub fn id(&self) -> ModuleId {
        self.id
    }

    /// `None` for a module of the standard library.
    pub fn file(&self) -> Option<&str> {
        match &self.place {
            Place::File(_, file) => Some(file),
            Place::Embedded(_) => None,
        }
    }

    /// What its id is made from.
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

    /// The same exactly when the summary is: of the text, and of all that the checker read of other modules.
    pub fn summary_hash(&self) -> Fingerprint {
        self.analysis.checked
    }

    pub fn has_inline_tests(&self) -> bool {
        self.analysis.heading.has_inline_tests
    }

    /// Grows whenever it is checked again, or a definition in a module that it imports, however indirectly, changes.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Among the summary's definitions.
    pub fn position(&self, def: DefId) -> Option<usize> {
        self.positions.get(&def).map(|&at| at as usize)
    }

    pub fn definition(&self, def: DefId) -> Option<&Definition> {
        self.summary().definitions.get(self.position(def)?)
    }

    pub fn initializer(&self) -> Option<DefId> {
        Some(DefId::new(self.id, INITIALIZER_NAME)).filter(|def| self.positions.contains_key(def))
    }

    /// The initializer of its `module tests:` block.
    pub(crate) fn inline_initializer(&self) -> Option<DefId> {
        let [_, inline] = initializers_of(self.id);
        Some(inline).filter(|def| self.positions.contains_key(def))
    }

    pub(crate) fn methods(&self) -> impl Iterator<Item = (&str, DefId)> {
        self.summary()
            .definitions
            .iter()
            .filter_map(|definition| match &definition.kind {
                DefKind::Method(name) => Some((name.as_str(), definition.id)),
                _ => None,
            })
    }

    /// The prelude first. Those of its inline tests are included only if `with_inline`.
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

    pub(crate) fn parse(&self) -> Option<&ParsedModule> {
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

    fn features(&self) -> &[incan_syntax::Name] {
        match &self.place {
            Place::File(package, _) => &package.features,
            Place::Embedded(_) => &[],
        }
    }

    /// Brings the heading up to date with the text. Tells whether other modules could notice.
    pub(crate) fn read_heading(&mut self) -> bool {
        let input = Fingerprint::of(&(self.source.hash, self.features(), self.language));
        if self.analysis.heading.input == input {
            return false;
        }
        let heading = self.parse().map_or(
            Heading {
                input,
                ..Heading::default()
            },
            |parsed| Heading {
                input,
                imports: parsed.imports(),
                surface: parsed.surface(),
                has_inline_tests: parsed.has_inline_tests(),
            },
        );
        let old = std::mem::replace(&mut self.analysis.heading, heading);
        (old.surface, &old.imports)
            != (
                self.analysis.heading.surface,
                &self.analysis.heading.imports,
            )
    }

    /// What [`Module::summary_hash`] must be for the summary to be current.
    pub(crate) fn wanted_hash(&self) -> Fingerprint {
        Fingerprint::of(&(self.analysis.heading.input, self.context))
    }

    pub(crate) fn index(&mut self) {
        let definitions = self.analysis.summary.definitions.iter();
        self.positions = definitions
            .enumerate()
            .map(|(at, definition)| (definition.id, at as u32))
            .collect();
    }

    /// Replaces the summary, and tells which definitions differ. A module's first summary differs from nothing.
    /// Its keys are kept if they all still hold, and dropped if not.
    pub(crate) fn adopt(&mut self, summary: Summary, now: Moment) -> Vec<DefinitionChange> {
        let is_first = self.analysis.checked == Fingerprint::default();
        self.analysis.checked = self.wanted_hash();
        let old = std::mem::replace(&mut self.analysis.summary, summary);
        let old_positions = std::mem::take(&mut self.positions);
        self.index();
        let kept = self.summary().definitions.iter().map(|new| {
            let at = *old_positions.get(&new.id)? as usize;
            let Definition {
                fingerprint,
                references,
                effects,
                ..
            } = &old.definitions[at];
            let is_same = (fingerprint, references, effects)
                == (&new.fingerprint, &new.references, &new.effects);
            self.nodes.as_ref()?.get(at).filter(|_| is_same).cloned()
        });
        self.nodes = kept
            .collect::<Option<Vec<Node>>>()
            .filter(|kept| kept.len() == old.definitions.len());

        let mut changes = Vec::new();
        if is_first {
            return changes;
        }
        let history = &mut self.analysis.history;
        history.drain(..history.len().saturating_sub(HISTORY_LENGTH));
        let mut note = |definition: &Definition, before: Option<Fingerprint>| {
            history.push(Revision {
                def: definition.id,
                at: now,
                before,
            });
            changes.push(DefinitionChange {
                def: definition.id,
                name: definition.name.clone(),
                before,
            });
        };
        for new in &self.analysis.summary.definitions {
            let before = old_positions
                .get(&new.id)
                .map(|&at| old.definitions[at as usize].fingerprint);
            if before != Some(new.fingerprint) {
                note(new, before);
            }
        }
        for gone in old
            .definitions
            .iter()
            .filter(|old| !self.positions.contains_key(&old.id))
        {
            note(gone, Some(gone.fingerprint));
        }
        changes
    }
}

/// The ids of a module's initializer, and of that of its `module tests:` block, whether or not it has them.
pub(crate) fn initializers_of(module: ModuleId) -> [DefId; 2] {
    [INITIALIZER_NAME, INLINE_INITIALIZER_NAME].map(|name| DefId::new(module, name))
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
