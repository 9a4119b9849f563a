//! What a session is asked to do, and whom it tells.

use std::path::PathBuf;

use incan_check::{Fingerprint, ModuleId};
use incan_graph::DefinitionChange;
use incan_project::{Layout, Sources};
use incan_report::{Event, Resent, RunRequest};
use serde::{Deserialize, Serialize};

use crate::cancel::Cancel;
use crate::catalog::Program;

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

/// Whoever follows a run. One that follows just this run needs only [`Observer::event`].
pub trait Observer: Sync {
    fn event(&self, event: Event);

    /// Every folder and source file that the run needs has been read. No test has run yet.
    fn sources_read(&self, _sources: &mut Sources) {}

    /// The program is up to date.
    fn edits_found(&self, _edits: Edits<'_>) {}

    /// Some case depends on the contents, listing or absence of these absolute paths.
    fn paths_read(&self, _paths: &mut dyn Iterator<Item = PathBuf>) {}

    /// Some case changed these absolute paths.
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
