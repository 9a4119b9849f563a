//! What one watching client already knows, so that each run tells it only the rest.

use std::collections::BTreeMap;
use std::path::PathBuf;

use incan_check::{DefId, Fingerprint, ModuleId};
use incan_graph::{DefinitionChange, Difference, is_source};
use incan_project::RootPath;
use incan_report::{Change, ChangeKind, Resent};
use incan_session::{Edits, FileEdition, FileVersion, PlannedFile};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many changes a run names. A checkout can change thousands of definitions, and a screen shows a few.
const MOST_CHANGES: usize = 200;

/// What one watching client has been told so far.
#[derive(Default)]
pub(crate) struct Viewer {
    /// The generation of the sources at its last run.
    pub generation: Option<u64>,
    /// The shape of the sources when it was last sent their folders.
    pub shape: Option<u64>,
    /// The paths that it was told cases read.
    pub read: FxHashSet<(PathBuf, Dependence)>,
    /// The changes of runs that were refused.
    unreported: BTreeMap<DefId, DefinitionChange>,
    /// The files whose records it holds. `None` before its first plan.
    files: Option<FxHashMap<ModuleId, ShownFile>>,
    /// The version of each test file at its last run.
    versions: FxHashMap<ModuleId, u64>,
}

/// What about a path a case depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Dependence {
    Contents,
    /// Whether it exists, and the names in it.
    Names,
}

/// A test file whose records a client holds.
struct ShownFile {
    path: String,
    /// The hash of its records, as in [`FileEdition`].
    records: Option<Fingerprint>,
}

impl Viewer {
    /// What to tell it has changed. `saved` are the paths whose events started the run.
    ///
    /// A file with an error has lost definitions that the user did not remove. So a refused run names just the files
    /// that were saved, and the next one tells the difference from the last that was not refused.
    pub(crate) fn changes(&mut self, edits: Edits<'_>, saved: &[String]) -> Vec<Change> {
        let Edits {
            changes,
            program,
            layout,
            is_refused,
        } = edits;
        // The checker's own definitions have a `#` in their names.
        for change in changes
            .into_iter()
            .filter(|change| !change.name.contains('#'))
        {
            self.unreported.entry(change.def).or_insert(change);
        }
        let unreported = if is_refused {
            BTreeMap::new()
        } else {
            std::mem::take(&mut self.unreported)
        };
        let definitions = unreported.into_values().filter_map(|change| {
            let module = program
                .module(change.def.module)
                .filter(|module| module.file().is_some())?;
            let kind = match program.difference(change.def, change.before)? {
                Difference::Added => ChangeKind::Added,
                Difference::Changed => ChangeKind::Changed,
                Difference::Removed => ChangeKind::Removed,
            };
            Some(Change {
                name: format!("{}.{}", module.name(), change.name),
                kind,
            })
        });
        let files = saved.iter().filter(|path| is_refused || !is_source(path));
        let files = files.map(|path| Change {
            name: layout.shown(&RootPath::new(path)).into(),
            kind: ChangeKind::Changed,
        });
        let mut changes: Vec<Change> = definitions.chain(files).take(MOST_CHANGES).collect();
        changes.sort_by(|a, b| a.name.cmp(&b.name));
        changes
    }

    /// Whether the file's code, or any that it imports, has changed since this was last asked.
    pub(crate) fn finds_edited(&mut self, file: &FileVersion<'_>) -> bool {
        let earlier = self.versions.insert(file.module, file.version);
        earlier.is_some_and(|version| version != file.version)
    }

    /// Whether it holds the records of this edition of the file.
    pub(crate) fn holds(&self, file: FileEdition) -> bool {
        let shown = self
            .files
            .as_ref()
            .and_then(|files| files.get(&file.module));
        file.records.is_some() && shown.is_some_and(|shown| shown.records == file.records)
    }

    /// The files whose records a run replaces: those that it planned, and those that are gone.
    pub(crate) fn resent<'a>(
        &mut self,
        planned: impl Iterator<Item = PlannedFile<'a>>,
        all: impl ExactSizeIterator<Item = ModuleId>,
    ) -> Resent {
        let is_first = self.files.is_none();
        let shown = self.files.get_or_insert_default();
        let mut paths = Vec::new();
        for file in planned {
            shown.insert(
                file.module,
                ShownFile {
                    path: file.shown.to_owned(),
                    records: None,
                },
            );
            paths.push(file.shown.to_owned());
        }
        if shown.len() > all.len() {
            let current: FxHashSet<ModuleId> = all.collect();
            paths.extend(
                shown
                    .extract_if(|module, _| !current.contains(module))
                    .map(|(_, gone)| gone.path),
            );
        }
        if is_first {
            Resent::All
        } else {
            Resent::Files(paths)
        }
    }

    /// Notes that it has been sent every record of these files.
    pub(crate) fn note_shown(&mut self, files: impl Iterator<Item = FileEdition>) {
        for file in files {
            if let Some(shown) = self
                .files
                .as_mut()
                .and_then(|shown| shown.get_mut(&file.module))
            {
                shown.records = file.records;
            }
        }
    }
}
