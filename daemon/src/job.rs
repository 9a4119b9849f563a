//! One job in the queue, and what it tells its client.

use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use incan_check::ModuleId;
use incan_project::Sources;
use incan_report::{Detail, Event, Resent, RunRequest};
use incan_session::{Cancel, Edits, FileEdition, Observer, PlannedFile, Session, Task};

use crate::viewer::Viewer;

/// A watch loop whose client has stopped reading must not hold up the session.
const WATCH_PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct Job {
    pub task: Task,
    pub request: Arc<RunRequest>,
    pub cancel: Cancel,
    pub watching: Option<Watching>,
    pub sink: Sink,
}

pub(crate) type Sink = Arc<dyn Fn(Progress) + Send + Sync>;

/// What a watch loop adds to a job.
pub(crate) struct Watching {
    pub cause: Cause,
    /// The ids of cases that run whatever is cached.
    pub forced: Vec<String>,
    pub viewer: Arc<Mutex<Viewer>>,
}

pub(crate) enum Cause {
    /// Events named these paths.
    Saved(Vec<String>),
    /// A command, the first run, or events that were lost.
    Asked,
    /// Nothing is known to have changed. The job only looks.
    Doubt,
}

pub(crate) enum Progress {
    Event(Event),
    /// All the folders that hold sources. This and the next three go only to a watch loop.
    Folders {
        folders: Vec<PathBuf>,
        watched: Sender<()>,
    },
    /// Paths whose contents, listing or absence some case depends on.
    Read(Vec<PathBuf>),
    Wrote(Vec<PathBuf>),
    /// The sources have changed since the last run began.
    Outdated,
    /// The last thing that a job sends.
    Done,
}

impl Job {
    /// Looks at the disk, and runs unless that was all that it was asked to do.
    pub fn perform(&self, session: &mut Session) {
        let started = Instant::now();
        let sources = session.sources();
        let cause = self.watching.as_ref().map(|watching| &watching.cause);
        match cause {
            Some(Cause::Saved(paths)) => sources.refresh_named(paths),
            _ => sources.refresh(),
        }
        if matches!(cause, Some(Cause::Doubt)) {
            // If the look found a change, its event may be on the way, and one run serves both.
            self.tell_if_outdated(sources);
        } else {
            if let Some(mut viewer) = self.viewer() {
                viewer.generation = Some(sources.generation());
            }
            let job = incan_session::Job {
                task: self.task,
                request: &self.request,
                cancel: &self.cancel,
                forced: self
                    .watching
                    .as_ref()
                    .map_or(&[], |watching| &watching.forced),
                observer: self,
            };
            session.run(&job, started);
        }
        self.send_folders(session.sources());
    }

    fn viewer(&self) -> Option<MutexGuard<'_, Viewer>> {
        Some(
            self.watching
                .as_ref()?
                .viewer
                .lock()
                .unwrap_or_else(PoisonError::into_inner),
        )
    }

    /// The viewer, if the client keeps records from run to run.
    fn keeping_viewer(&self) -> Option<MutexGuard<'_, Viewer>> {
        self.viewer()
            .filter(|_| self.request.detail == Detail::Changes)
    }

    fn tell_if_outdated(&self, sources: &Sources) {
        if self
            .viewer()
            .is_some_and(|viewer| viewer.generation != Some(sources.generation()))
        {
            (self.sink)(Progress::Outdated);
        }
    }

    /// Sends the folders of the sources, if they may have changed. What it gives tells when they are watched.
    fn send_folders(&self, sources: &Sources) -> Option<Receiver<()>> {
        let is_news = self.viewer()?.shape.replace(sources.shape()) != Some(sources.shape());
        is_news.then(|| {
            let (watched, reply) = mpsc::channel();
            (self.sink)(Progress::Folders {
                folders: sources.folders(),
                watched,
            });
            reply
        })
    }
}

impl Observer for Job {
    fn event(&self, event: Event) {
        (self.sink)(Progress::Event(event));
    }

    /// A save from before its folder was watched sent no event. This looks for one now, since the run may never end.
    fn sources_read(&self, sources: &mut Sources) {
        if let Some(watched) = self.send_folders(sources) {
            let _ = watched.recv_timeout(WATCH_PATIENCE);
            sources.refresh();
            self.tell_if_outdated(sources);
        }
    }

    fn edits_found(&self, edits: Edits<'_>) {
        let saved = match self.watching.as_ref().map(|watching| &watching.cause) {
            Some(Cause::Saved(paths)) => paths.as_slice(),
            _ => &[],
        };
        if let Some(mut viewer) = self.viewer() {
            self.event(Event::Changed(viewer.changes(edits, saved)));
        }
    }

    fn paths_read(&self, paths: &mut dyn Iterator<Item = PathBuf>) {
        let Some(mut viewer) = self.viewer() else {
            return;
        };
        let new: Vec<PathBuf> = paths
            .filter(|path| viewer.read.insert(path.clone()))
            .collect();
        if !new.is_empty() {
            (self.sink)(Progress::Read(new));
        }
    }

    fn paths_written(&self, paths: &mut dyn Iterator<Item = PathBuf>) {
        if self.watching.is_some() {
            (self.sink)(Progress::Wrote(paths.collect()));
        }
    }

    fn needs_records(&self, file: FileEdition) -> bool {
        self.request.detail == Detail::Changes
            && !self.viewer().is_some_and(|viewer| viewer.holds(file))
    }

    fn files_planned(
        &self,
        planned: &mut dyn Iterator<Item = PlannedFile<'_>>,
        all: &mut dyn ExactSizeIterator<Item = ModuleId>,
    ) -> Resent {
        self.keeping_viewer()
            .map_or(Resent::All, |mut viewer| viewer.resent(planned, all))
    }

    fn files_reported(&self, files: &mut dyn Iterator<Item = FileEdition>) {
        if let Some(mut viewer) = self.keeping_viewer() {
            viewer.note_shown(files);
        }
    }
}
