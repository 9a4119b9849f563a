//! The watch loop: one run for each burst of saves, and a save during a run supersedes it.

mod bless;
mod interest;
mod monitor;

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use incan_project::relative_to;
use incan_report::{Ending, Event, RunRequest, WatchCommand};
use incan_session::Task;
use serde::{Deserialize, Serialize};

use crate::Cancel;
use crate::job::{Cause, Job, Progress, Watching};
use crate::service::Service;
use crate::viewer::Viewer;
use interest::{Interest, Verdict};
use monitor::Monitor;

/// Saves that follow each other within this time are one burst.
const QUIET: Duration = Duration::from_millis(15);
/// Saves that never pause still get a run this often.
const LONGEST_BURST: Duration = Duration::from_secs(1);
/// How long after a run, or an event that seems not to matter, the disk is checked for changes that no event told.
const DOUBT_DELAY: Duration = Duration::from_millis(60);

/// Where a watch begins, or goes on after its daemon died.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Start {
    pub request: RunRequest,
    pub is_paused: bool,
}

impl Start {
    /// Keeps what is lasting in a command.
    pub fn obey(&mut self, command: &WatchCommand) {
        match command {
            WatchCommand::SetMarkers(markers) => self.request.selection.markers.clone_from(markers),
            WatchCommand::Select(selection) => self.request.selection = (**selection).clone(),
            WatchCommand::Pause => self.is_paused = true,
            WatchCommand::Resume => self.is_paused = false,
            WatchCommand::RunAll | WatchCommand::Rerun(_) | WatchCommand::Bless(_) => {}
        }
    }
}

pub(crate) enum Input {
    Command(WatchCommand),
    /// Something happened to these paths.
    Touched(Vec<PathBuf>),
    /// Events were lost.
    Lost,
    Progress(Progress),
    Close,
}

/// A run that is wanted.
struct Wanted {
    since: Instant,
    due: Instant,
    /// `None` if the events do not tell all that changed.
    saved: Option<Vec<PathBuf>>,
    /// By a command, which a pause does not hold back.
    is_commanded: bool,
    all: bool,
    forced: Vec<String>,
}

struct Running {
    cancel: Cancel,
    has_started: bool,
}

struct Loop<'a> {
    service: &'a Service,
    start: Start,
    sender: Sender<Input>,
    sink: &'a mut dyn FnMut(Event),
    monitor: Monitor,
    interest: Interest,
    viewer: Arc<Mutex<Viewer>>,
    running: Option<Running>,
    wanted: Option<Wanted>,
    doubt: Option<Instant>,
    /// Touched during the run, perhaps by its tests.
    undecided: Vec<PathBuf>,
}

/// Returns on [`Input::Close`]. `sender` leads to `inputs`.
pub(crate) fn watch(
    service: &Service,
    start: Start,
    sender: Sender<Input>,
    inputs: &Receiver<Input>,
    sink: &mut dyn FnMut(Event),
) {
    let mut watch = Loop {
        service,
        monitor: Monitor::new(&start.request, sender.clone()),
        interest: Interest::new(service.root(), &start.request),
        start,
        sender,
        sink,
        viewer: Arc::default(),
        running: None,
        wanted: None,
        doubt: None,
        undecided: Vec::new(),
    };
    watch.command();
    loop {
        let input = match watch.next_start() {
            Some(due) => inputs.recv_timeout(due.saturating_duration_since(Instant::now())),
            None => inputs.recv().map_err(RecvTimeoutError::from),
        };
        match input {
            Ok(Input::Command(command)) => watch.obey(command),
            Ok(Input::Touched(paths)) => paths.into_iter().for_each(|path| watch.touched(path)),
            Ok(Input::Lost) => watch.want().saved = None,
            Ok(Input::Progress(progress)) => watch.progress(progress),
            Ok(Input::Close) | Err(RecvTimeoutError::Disconnected) => break,
            Err(RecvTimeoutError::Timeout) => {}
        }
        if watch.next_start().is_some_and(|due| due <= Instant::now()) {
            watch.begin();
        }
    }
    watch
        .running
        .iter()
        .for_each(|running| running.cancel.cancel());
}

impl Loop<'_> {
    fn next_start(&self) -> Option<Instant> {
        match &self.wanted {
            _ if self.running.is_some() => None,
            Some(wanted) if wanted.is_commanded || !self.start.is_paused => Some(wanted.due),
            _ => self.doubt.filter(|_| !self.start.is_paused),
        }
    }

    fn obey(&mut self, command: WatchCommand) {
        self.start.obey(&command);
        match command {
            WatchCommand::RunAll => self.command().all = true,
            WatchCommand::Rerun(ids) => self.command().forced.extend(ids),
            WatchCommand::SetMarkers(_) | WatchCommand::Select(_) => {
                self.command();
            }
            WatchCommand::Bless(picks) => {
                self.command();
                // The queue keeps its order, so the run that was just asked for sees the new expectations.
                self.service
                    .submit(bless::job(&self.start.request, picks, self.sender.clone()));
            }
            WatchCommand::Resume if self.wanted.is_some() => drop(self.want()),
            WatchCommand::Pause | WatchCommand::Resume => {}
        }
    }

    fn command(&mut self) -> &mut Wanted {
        self.supersede();
        let wanted = self.want();
        (wanted.due, wanted.saved, wanted.is_commanded) = (Instant::now(), None, true);
        wanted
    }

    /// Asks for a run once things are quiet.
    fn want(&mut self) -> &mut Wanted {
        if !self.start.is_paused {
            self.supersede();
        }
        let now = Instant::now();
        let wanted = self.wanted.get_or_insert_with(|| Wanted {
            since: now,
            due: now,
            saved: Some(Vec::new()),
            is_commanded: false,
            all: false,
            forced: Vec::new(),
        });
        wanted.due = (now + QUIET).min(wanted.since + LONGEST_BURST);
        wanted
    }

    fn supersede(&self) {
        self.running
            .iter()
            .for_each(|running| running.cancel.cancel());
    }

    fn touched(&mut self, path: PathBuf) {
        self.monitor.forget_if_replaced(&path);
        match self.interest.judge(&path, self.running.is_some()) {
            Verdict::Matters => self
                .want()
                .saved
                .iter_mut()
                .for_each(|saved| saved.push(path.clone())),
            Verdict::AfterTheRun => self.undecided.push(path),
            Verdict::Doubtful => drop(
                self.doubt
                    .get_or_insert_with(|| Instant::now() + DOUBT_DELAY),
            ),
            Verdict::Noise => {}
        }
    }

    fn begin(&mut self) {
        let mut request = self.start.request.clone();
        let (mut cause, mut forced) = (Cause::Doubt, Vec::new());
        if let Some(wanted) = self.wanted.take() {
            request.execution.all |= wanted.all;
            forced = wanted.forced;
            cause = wanted.saved.map_or(Cause::Asked, |mut saved| {
                saved.sort_unstable();
                saved.dedup();
                self.interest.follow_again(&saved, &mut self.monitor);
                Cause::Saved(
                    saved
                        .iter()
                        .map(|path| relative_to(self.service.root(), path))
                        .collect(),
                )
            });
        }
        self.doubt = None;
        let (cancel, sender) = (Cancel::new(), self.sender.clone());
        self.running = Some(Running {
            cancel: cancel.clone(),
            has_started: false,
        });
        self.service.submit(Job {
            task: Task::Test,
            request: request.into(),
            cancel,
            watching: Some(Watching {
                cause,
                forced,
                viewer: Arc::clone(&self.viewer),
            }),
            sink: Arc::new(move |progress| drop(sender.send(Input::Progress(progress)))),
        });
    }

    fn progress(&mut self, progress: Progress) {
        match progress {
            Progress::Event(mut event) => {
                match &mut event {
                    Event::Started { .. } => self
                        .running
                        .iter_mut()
                        .for_each(|running| running.has_started = true),
                    Event::Finished(summary) => {
                        self.interest.stamp_written();
                        if summary.ending == Ending::Interrupted {
                            summary.ending = Ending::Superseded;
                        }
                    }
                    _ => {}
                }
                (self.sink)(event);
            }
            Progress::Folders { folders, watched } => {
                self.interest.set_folders(folders, &mut self.monitor);
                let _ = watched.send(());
            }
            Progress::Read(paths) => self.interest.add_read(paths, &mut self.monitor),
            Progress::Wrote(paths) => self.interest.add_written(paths),
            Progress::Outdated => drop(self.want()),
            Progress::Done => self.done(),
        }
    }

    fn done(&mut self) {
        let has_run = self
            .running
            .take()
            .is_some_and(|running| running.has_started);
        // A folder may have changed before it was watched. Sources that the tests write would make this a loop.
        let is_doubtful = self.monitor.restore() | has_run;
        if is_doubtful && !self.interest.take_wrote_sources() {
            self.doubt = Some(Instant::now() + DOUBT_DELAY);
        }
        std::mem::take(&mut self.undecided)
            .into_iter()
            .for_each(|path| self.touched(path));
    }
}
