//! What a session is asked to do, and whom it tells.

use std::path::{Path, PathBuf};

use incan_cache::Store;
use incan_check::{Fingerprint, ModuleId};
use incan_graph::DefinitionChange;
use incan_project::{Layout, Sources, without_dots};
use incan_report::{Event, Resent, RunRequest};
use incan_runner::{Place, Probe, Trace};
use serde::{Deserialize, Serialize};

use crate::cancel::Cancel;
use crate::catalog::{FileVersion, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Task {
    Test,
    Check,
}

/// One run's orders.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub task: Task,
    pub request: &'a RunRequest,
    pub cancel: &'a Cancel,
    /// The ids of cases that run whatever is cached.
    pub forced: &'a [String],
    pub observer: &'a dyn Observer,
}

impl Job<'_> {
    /// Tells the observer of the paths that a trace read. Its relative ones start at `root`.
    pub(crate) fn tell_reads(&self, root: &Path, trace: &Trace) {
        let absolute = |path: &Path| without_dots(&root.join(path));
        // What was probed only in order to write there starts no run.
        let read = |wanted: fn(&Probe) -> bool| {
            trace
                .reads
                .probes()
                .filter(move |probe| wanted(probe))
                .filter_map(Probe::path)
                .map(absolute)
        };
        let looked_at = trace.looks.iter().filter_map(|look| match &look.place {
            Place::Path(path) if !look.is_own => Some(absolute(Path::new(path))),
            _ => None,
        });
        let contents =
            read(|probe| matches!(probe, Probe::Content(_) | Probe::Status(_) | Probe::Link(_)));
        self.observer.paths_read(&mut contents.chain(looked_at));
        self.observer.names_read(&mut read(|probe| {
            matches!(
                probe,
                Probe::Listing(_) | Probe::Kind(_) | Probe::Canonical(_)
            )
        }));
    }
}

/// Whoever follows a run. One that follows just this run needs only [`Observer::event`].
pub trait Observer: Sync {
    fn event(&self, event: Event);

    /// Opens the store for the session. `may_wait`: for another process to release it.
    fn open_store(&self, directory: &Path, may_wait: bool) -> Store {
        if may_wait {
            Store::open(directory)
        } else {
            Store::open_if_free(directory)
        }
    }

    /// Every folder and source file that the run needs has been read. No test has run yet.
    fn sources_read(&self, _sources: &mut Sources) {}

    /// The program is up to date.
    fn edits_found(&self, _edits: Edits<'_>) {}

    /// The test files that there are now.
    fn versions_found(&self, _files: &mut dyn Iterator<Item = FileVersion<'_>>, _layout: &Layout) {}

    /// Some case depends on the contents or absence of these absolute paths.
    fn paths_read(&self, _paths: &mut dyn Iterator<Item = PathBuf>) {}

    /// Some case depends on whether these absolute paths exist, and on the names in them, but on no file's contents.
    fn names_read(&self, paths: &mut dyn Iterator<Item = PathBuf>) {
        self.paths_read(paths);
    }

    /// Some case is about to change these absolute paths.
    fn paths_written(&self, _paths: &mut dyn Iterator<Item = PathBuf>) {}

    /// Whether it wants a record for each case of a file that could just be counted.
    fn needs_records(&self, _file: FileEdition) -> bool {
        false
    }

    /// Records will follow for the cases of `planned`. `all` are the test files that there are now. The answer goes
    /// into the run's plan.
    fn files_planned(
        &self,
        _planned: &mut dyn Iterator<Item = PlannedFile<'_>>,
        _all: &mut dyn ExactSizeIterator<Item = ModuleId>,
    ) -> Resent {
        Resent::All
    }

    /// The run completed, so every record of these planned files has been sent.
    fn files_reported(&self, _files: &mut dyn Iterator<Item = FileEdition>) {}
}

/// The definitions that differ from those of the session's last run.
pub struct Edits<'a> {
    pub changes: Vec<DefinitionChange>,
    pub program: &'a Program,
    pub layout: &'a Layout,
    /// The project has an error, so no test will run.
    pub is_refused: bool,
}

/// A test file, with a hash that stays the same while its records do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileEdition {
    pub module: ModuleId,
    /// `None` unless its cases are all plain passes.
    pub records: Option<Fingerprint>,
}

/// A test file whose cases a run looks at one by one.
#[derive(Clone, Copy, Debug)]
pub struct PlannedFile<'a> {
    pub module: ModuleId,
    /// Its path as reports show it.
    pub shown: &'a str,
}
