//! From an edit to a mutant: whether it type-checks, and which definitions it changes.

use incan_check::{
    Checked, DefId, Definition, Fingerprint, ImportPath, ImportTarget, ModuleId, Modules,
    ParsedModule, Surface, check_item, check_module, ir,
};
use incan_graph::{Module, Program};
use incan_syntax::{Diagnostic, Span};
use incan_vm::Mark;
use serde::{Deserialize, Serialize};

use crate::edits::Edit;

/// The code of the checker's warning that the toolchain would refuse to build something.
const NOT_COMPILED: &str = "not-compiled";

/// What is worth remembering of checking an edit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finding {
    /// Whether it rests on more of the program than the edited module's own summary does.
    pub is_wide: bool,
    pub kind: FindingKind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FindingKind {
    /// It does not type-check, or changes nothing.
    NoMutant,
    /// It changes a const that decides which cases there are, or what their values are.
    ChangesCollection,
    Mutant {
        identity: Identity,
        place: Place,
    },
}

/// A hash of the code that a mutant puts in the place of the program's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Identity(Fingerprint);

/// What a case must have run for a mutant to make any difference to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Place {
    Sites(Vec<Mark>),
    /// Any part of one of these.
    Definitions(Vec<DefId>),
    /// A type has changed, whose use leaves no mark.
    Anywhere,
}

/// Checks the edits of one module.
pub(crate) struct EditChecker<'a, Code> {
    pub program: &'a Program<Code>,
    pub module: &'a Module<Code>,
    /// A hash of every module that the run can reach.
    pub program_hash: Fingerprint,
}

/// A definition as a mutant has it.
struct Changed {
    summary: Definition,
    code: ir::Definition,
}

impl<Code> EditChecker<'_, Code> {
    /// Also gives the definitions that differ. `item` is where the edit is, and `marks` are those of its statement.
    pub(crate) fn check(
        &self,
        edit: &Edit,
        item: Span,
        marks: &[Mark],
    ) -> (Finding, Vec<ir::Definition>) {
        let text = edit.applied_to(self.module.text());
        let parsed = self.module.parse_instead(text.into());
        let edited = Edited {
            program: self.program,
            parsed: &parsed,
        };
        // An edit inside a body is nearly always invisible from outside it, and then one item is all there is to check.
        let readers = self.program.readers_of(parsed.id, &Surface::of(&parsed));
        let is_wide = readers.is_some();
        let changes = match readers {
            None => {
                let checked = check_item(&parsed, &edited, edit.span.start);
                self.changes_in(self.module, checked, Some(item))
            }
            Some(readers) => self.changes_among(&readers, &edited),
        };
        match changes {
            Ok(changes) if !changes.is_empty() => self.mutant(changes, marks, is_wide),
            other => {
                let kind = other.err().unwrap_or(FindingKind::NoMutant);
                (Finding { is_wide, kind }, Vec::new())
            }
        }
    }

    fn changes_among(
        &self,
        readers: &[&Module<Code>],
        edited: &Edited<'_, Code>,
    ) -> Result<Vec<Changed>, FindingKind> {
        let mut changes = Vec::new();
        let mut changes_collection = false;
        for &module in [self.module].iter().chain(readers) {
            // One that had errors before is in no test's reach, or the run would have been refused.
            let was_sound = !module
                .summary()
                .diagnostics
                .iter()
                .any(Diagnostic::is_error);
            let Some(tree) = edited.module(module.id()).filter(|_| was_sound) else {
                continue;
            };
            let checked = check_module(tree, edited);
            changes_collection |=
                Fingerprint::of(&checked.summary.tests) != Fingerprint::of(&module.summary().tests);
            changes.extend(self.changes_in(module, checked, None)?);
        }
        match changes_collection {
            true => Err(FindingKind::ChangesCollection),
            false => Ok(changes),
        }
    }

    /// `checked` is of all the module, or of the item that was at `only`.
    fn changes_in(
        &self,
        module: &Module<Code>,
        checked: Checked,
        only: Option<Span>,
    ) -> Result<Vec<Changed>, FindingKind> {
        let Checked { summary, code } = checked;
        let is_fault = |found: &&Diagnostic| found.is_error() || found.code == NOT_COMPILED;
        let before = module.summary();
        let faults_before = (before.diagnostics.iter())
            .chain(&before.inline_diagnostics)
            .filter(is_fault)
            .filter(|found| only.is_none_or(|item| item.contains(found.span)));
        let faults = (summary.diagnostics.iter())
            .chain(&summary.inline_diagnostics)
            .filter(is_fault);
        if summary.diagnostics.iter().any(Diagnostic::is_error)
            || faults.count() > faults_before.count()
        {
            return Err(FindingKind::NoMutant);
        }
        let definitions = summary.definitions.into_iter().zip(code);
        let changed = definitions.filter(|(new, _)| {
            module
                .definition(new.id)
                .is_none_or(|old| old.fingerprint != new.fingerprint)
        });
        Ok(changed
            .map(|(summary, code)| Changed { summary, code })
            .collect())
    }

    fn mutant(
        &self,
        changes: Vec<Changed>,
        marks: &[Mark],
        is_wide: bool,
    ) -> (Finding, Vec<ir::Definition>) {
        // A case's key covers what the original reaches, and no more.
        let reaches_further = changes
            .iter()
            .any(|changed| self.reaches_further(&changed.summary));
        let fingerprints = changes
            .iter()
            .map(|changed| (changed.summary.id, changed.summary.fingerprint));
        let identity = Identity(Fingerprint::of(&(
            Vec::from_iter(fingerprints),
            reaches_further.then_some(self.program_hash),
        )));
        let code: Vec<ir::Definition> = changes.into_iter().map(|changed| changed.code).collect();
        let has_mark = |changed: &ir::Definition| marks.iter().any(|mark| mark.def == changed.id);
        let is_type = |changed: &ir::Definition| matches!(changed.code, ir::Code::Type(_));
        let place = if code.iter().any(is_type) {
            Place::Anywhere
        } else if code.iter().all(has_mark) {
            Place::Sites(marks.to_vec())
        } else {
            Place::Definitions(code.iter().map(|changed| changed.id).collect())
        };
        let finding = Finding {
            is_wide: is_wide || reaches_further,
            kind: FindingKind::Mutant { identity, place },
        };
        (finding, code)
    }

    /// Whether it may call code of the project's that the original does not.
    fn reaches_further(&self, new: &Definition) -> bool {
        let Some(old) = self.program.definition(new.id) else {
            return true;
        };
        let is_ours = |def: &&DefId| {
            self.program
                .module(def.module)
                .is_some_and(|module| module.file().is_some())
        };
        let mut references = new.references.iter().filter(is_ours);
        let by_name = |definition: &Definition| {
            let effects = definition.effects.as_deref();
            effects.map_or_else(Vec::new, |effects| effects.dynamic_methods.clone())
        };
        let old_names = by_name(old);
        references.any(|def| !old.references.contains(def))
            || by_name(new).iter().any(|name| !old_names.contains(name))
    }
}

/// The program, with one module's text replaced. An edit changes no import.
struct Edited<'a, Code> {
    program: &'a Program<Code>,
    parsed: &'a ParsedModule,
}

impl<Code> Modules for Edited<'_, Code> {
    fn resolve(&self, from: ModuleId, path: &ImportPath) -> ImportTarget {
        self.program.resolve(from, path)
    }

    fn module(&self, id: ModuleId) -> Option<&ParsedModule> {
        match id == self.parsed.id {
            true => Some(self.parsed),
            false => Modules::module(self.program, id),
        }
    }
}
