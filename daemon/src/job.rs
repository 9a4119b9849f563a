//! One job in the queue, and what it tells its client.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use incan_cache::Store;
use incan_check::ModuleId;
use incan_project::{Layout, Sources};
use incan_report::{Action, Detail, Diagnostic, Ending, Event, Resent, RunRequest};
use incan_session::{
    Cancel, Edits, FileEdition, FileVersion, Observer, PlannedFile, Session, Task,
};

use crate::viewer::{Dependence, Viewer};

/// How long a job waits for its folders to be watched. A loop whose client has stopped reading must not hold it up.
const WATCH_PATIENCE: Duration = Duration::from_secs(2);

/// One request for a session, with the way back to its client.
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

/// Why a watch loop submits a job.
pub(crate) enum Cause {
    /// Events named these paths.
    Saved(Vec<String>),
    /// A command, the first run, or events that were lost.
    Asked,
    /// Nothing is known to have changed. The job only looks.
    Look,
}

/// What a job sends to its [`Sink`].
pub(crate) enum Progress {
    Event(Event),
    Watch(WatchNews),
    /// The last thing that a job sends.
    Done,
}

/// What a job tells only a watch loop.
pub(crate) enum WatchNews {
    Sources {
        places: SourcePlaces,
        /// Gets a message once they are watched.
        watched: Sender<()>,
    },
    /// Some case depends on these paths.
    Read(Vec<PathBuf>, Dependence),
    Wrote(Vec<PathBuf>),
    /// The project's `confirm` setting.
    ConfirmSetting(bool),
    /// The test files, as records name them, for which the toolchain would now compile other code.
    Edited(Vec<String>),
    /// The sources have changed since the last run began.
    Outdated,
}

/// Where the sources were looked for, by absolute paths that may pass through links.
#[derive(Default)]
pub(crate) struct SourcePlaces {
    pub folders: Vec<PathBuf>,
    /// What lies in none of those folders, or is missing: a library that is not there, say.
    pub outlying: Vec<PathBuf>,
}

/// Opens the store in a folder. The flag says whether it may wait for another process to release it.
pub(crate) type OpenStore<'a> = &'a (dyn Fn(&Path, bool) -> Store + Sync);

/// A job while a session performs it.
struct Performance<'a> {
    job: &'a Job,
    open_store: OpenStore<'a>,
}

/// A warning that waits for a run to carry it, since a client expects no event between runs.
#[derive(Default)]
pub(crate) struct WarningSlot(pub Option<Diagnostic>);

impl WarningSlot {
    /// Passes an event on, after the warning if the event ends a run that the client will show.
    pub(crate) fn pass_on(&mut self, event: Event, sink: &mut dyn FnMut(Event)) {
        if matches!(&event, Event::Finished(summary) if summary.ending != Ending::Superseded)
            && let Some(warning) = self.0.take()
        {
            sink(Event::Diagnostics(vec![warning]));
        }
        sink(event);
    }
}

impl Job {
    /// Whether it runs no test and leaves the store as it is, so that it can be done beside another.
    pub(crate) fn only_reads(&self) -> bool {
        self.task == Task::Check || matches!(self.request.action, Action::List | Action::CacheInfo)
    }

    /// Looks at the disk, and runs unless that was all that it was asked to do.
    pub(crate) fn perform(&self, session: &mut Session, open_store: OpenStore<'_>) {
        let started = Instant::now();
        let sources = session.sources();
        let cause = self.watching.as_ref().map(|watching| &watching.cause);
        match cause {
            Some(Cause::Saved(paths)) => sources.refresh_named(paths),
            _ => sources.refresh(),
        }
        if matches!(cause, Some(Cause::Look)) {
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
                observer: &Performance {
                    job: self,
                    open_store,
                },
            };
            session.run(&job, started);
        }
        self.send_folders(session.sources());
    }

    fn tell_watch(&self, news: WatchNews) {
        (self.sink)(Progress::Watch(news));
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
            self.tell_watch(WatchNews::Outdated);
        }
    }

    /// Tells the watch loop of those paths that it has not heard of.
    fn tell_reads(&self, paths: &mut dyn Iterator<Item = PathBuf>, dependence: Dependence) {
        let Some(mut viewer) = self.viewer() else {
            return;
        };
        let new: Vec<PathBuf> = paths
            .filter(|path| viewer.read.insert((path.clone(), dependence)))
            .collect();
        if !new.is_empty() {
            self.tell_watch(WatchNews::Read(new, dependence));
        }
    }

    /// Sends the folders of the sources, if they may have changed. What it gives tells when they are watched.
    fn send_folders(&self, sources: &Sources) -> Option<Receiver<()>> {
        let is_news = self.viewer()?.shape.replace(sources.shape()) != Some(sources.shape());
        is_news.then(|| {
            let (watched, reply) = mpsc::channel();
            let places = SourcePlaces {
                folders: sources.folders(),
                outlying: sources.outlying(),
            };
            self.tell_watch(WatchNews::Sources { places, watched });
            reply
        })
    }
}

impl Observer for Performance<'_> {
    fn open_store(&self, directory: &Path, may_wait: bool) -> Store {
        (self.open_store)(directory, may_wait)
    }

    fn event(&self, event: Event) {
        (self.job.sink)(Progress::Event(event));
    }

    /// A save from before its folder was watched sent no event. This looks for one now, since the run may never end.
    fn sources_read(&self, sources: &mut Sources) {
        if let Some(watched) = self.job.send_folders(sources) {
            let _ = watched.recv_timeout(WATCH_PATIENCE);
            sources.refresh();
            self.job.tell_if_outdated(sources);
        }
    }

    fn edits_found(&self, edits: Edits<'_>) {
        let saved = match self.job.watching.as_ref().map(|watching| &watching.cause) {
            Some(Cause::Saved(paths)) => paths.as_slice(),
            _ => &[],
        };
        if let Some(mut viewer) = self.job.viewer() {
            self.job
                .tell_watch(WatchNews::ConfirmSetting(edits.layout.settings.confirm));
            self.event(Event::Changed(viewer.changes(edits, saved)));
        }
    }

    fn versions_found(&self, files: &mut dyn Iterator<Item = FileVersion<'_>>, layout: &Layout) {
        if let Some(mut viewer) = self.job.viewer() {
            let edited = files.filter(|file| viewer.finds_edited(file));
            let shown = edited.map(|file| layout.shown(file.path).into());
            self.job.tell_watch(WatchNews::Edited(shown.collect()));
        }
    }

    fn paths_read(&self, paths: &mut dyn Iterator<Item = PathBuf>) {
        self.job.tell_reads(paths, Dependence::Contents);
    }

    fn names_read(&self, paths: &mut dyn Iterator<Item = PathBuf>) {
        self.job.tell_reads(paths, Dependence::Names);
    }

    fn paths_written(&self, paths: &mut dyn Iterator<Item = PathBuf>) {
        if self.job.watching.is_some() {
            self.job.tell_watch(WatchNews::Wrote(paths.collect()));
        }
    }

    fn needs_records(&self, file: FileEdition) -> bool {
        self.job.request.detail == Detail::Changes
            && !self.job.viewer().is_some_and(|viewer| viewer.holds(file))
    }

    fn files_planned(
        &self,
        planned: &mut dyn Iterator<Item = PlannedFile<'_>>,
        all: &mut dyn ExactSizeIterator<Item = ModuleId>,
    ) -> Resent {
        self.job
            .keeping_viewer()
            .map_or(Resent::All, |mut viewer| viewer.resent(planned, all))
    }

    fn files_reported(&self, files: &mut dyn Iterator<Item = FileEdition>) {
        if let Some(mut viewer) = self.job.keeping_viewer() {
            viewer.note_shown(files);
        }
    }
}
