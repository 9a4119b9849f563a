//! The run loop.

use std::path::{Path, PathBuf};

use incan_report::{Code, Diagnostic, Ending, Event, Summary};

use crate::project::Layout;
use crate::service::{Job, Progress};
use crate::sources::Sources;

#[derive(Default)]
pub(crate) struct Viewer;

pub(crate) struct Session {
    root: PathBuf,
    sources: Sources,
}

impl Session {
    pub fn new(root: &Path) -> Self {
        Self { root: root.to_owned(), sources: Sources::new(root) }
    }

    pub fn run(&mut self, job: &Job) {
        let emit = |event| (job.sink)(Progress::Event(event));
        self.sources.refresh();
        emit(Event::Started { root: self.root.clone() });
        let problems = Layout::resolve(&self.root, &job.request, &mut self.sources).err();
        emit(Event::Diagnostics(problems.unwrap_or_else(|| vec![Diagnostic::error(Code::Internal, "no run loop")])));
        emit(Event::Finished(Summary { ending: Ending::Refused, ..Summary::default() }));
    }

    pub fn settle(&mut self) {}

    pub fn release_store(&mut self) {}

    pub fn close(self) -> Option<Diagnostic> {
        None
    }
}
