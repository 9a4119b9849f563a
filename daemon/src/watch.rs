//! The watch loop: one run for each burst of saves, and a save during a run supersedes it.

mod bless;
mod confirm;
mod interest;
mod monitor;
mod route;

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use incan_project::relative_to;
use incan_report::{Confirmation, Ending, Event, RunRequest, WatchCommand};
use incan_session::{Cancel, Task};
use serde::{Deserialize, Serialize};

use crate::job::{Cause, Job, Progress, Sink, WatchNews, Watching};
use crate::service::Service;
use crate::viewer::Viewer;
use confirm::Confirmer;
use interest::{Interest, Response};
use monitor::{Monitor, Notice, Reach, Touch};

/// Saves that follow each other within this time are one burst.
const QUIET: Duration = Duration::from_millis(15);
/// Saves that never pause still get a run this often.
const LONGEST_BURST: Duration = Duration::from_secs(1);
/// How long after a run, or an event that seems not to matter, the disk is checked for changes that no event told.
const LOOK_DELAY: Duration = Duration::from_millis(60);

/// Where a watch begins, or goes on after its daemon died.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Start {
    pub request: RunRequest,
    pub is_paused: bool,
    /// Whether the toolchain confirms verdicts, if the dashboard's key has said so.
    pub confirms: Option<bool>,
}

impl Start {
    /// Keeps what is lasting in a command.
    pub(crate) fn obey(&mut self, command: &WatchCommand) {
        match command {
            WatchCommand::SetMarkers(markers) => self.request.selection.markers.clone_from(markers),
            WatchCommand::Select(selection) => self.request.selection = (**selection).clone(),
            WatchCommand::Confirm(is_on) => self.confirms = Some(*is_on),
            WatchCommand::CoverEdits(is_on) => self.request.measures.edit_coverage = *is_on,
            WatchCommand::Pause => self.is_paused = true,
            WatchCommand::Resume => self.is_paused = false,
            WatchCommand::RunAll | WatchCommand::Rerun(_) | WatchCommand::Bless(_) => {}
        }
    }
}

/// Whatever wakes the loop.
pub(crate) enum Input {
    Command(WatchCommand),
    Disk(Notice),
    Progress(Progress),
    Close,
}

/// A run that is wanted.
struct Wanted {
    since: Instant,
    due: Instant,
    /// The paths that events named; `None` if they do not tell all that changed.
    saved: Option<Vec<PathBuf>>,
    /// Whether a command asked for it, which a pause does not hold back.
    is_commanded: bool,
    all: bool,
    forced: Vec<String>,
}

/// The job that a watch loop has submitted and not yet seen end.
struct Running {
    cancel: Cancel,
    has_started: bool,
}

/// The state of one client's watch.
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
    /// When to look for changes that no event told of.
    look_due: Option<Instant>,
    /// What was touched during the run, perhaps by its tests.
    undecided: Vec<Touch>,
    confirmer: Confirmer,
    /// What the client was last told of confirmations.
    confirmation: Confirmation,
}

/// Runs the loop until [`Input::Close`]. `sender` leads to `inputs`.
pub(crate) fn watch(
    service: &Service,
    start: Start,
    sender: Sender<Input>,
    inputs: &Receiver<Input>,
    sink: &mut dyn FnMut(Event),
) {
    let notices = sender.clone();
    let mut watch = Loop {
        service,
        monitor: Monitor::new(&start.request, Reach::OF_THIS_PLATFORM, move |notice| {
            let _ = notices.send(Input::Disk(notice));
        }),
        interest: Interest::new(service.root(), &start.request),
        confirmer: Confirmer::new(&start.request, start.confirms),
        confirmation: Confirmation::default(),
        start,
        sender,
        sink,
        viewer: Arc::default(),
        running: None,
        wanted: None,
        look_due: None,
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
            Ok(Input::Disk(notice)) => watch.notice(notice),
            Ok(Input::Progress(progress)) => watch.progress(progress),
            Ok(Input::Close) | Err(RecvTimeoutError::Disconnected) => break,
            Err(RecvTimeoutError::Timeout) => {}
        }
        if watch.next_start().is_some_and(|due| due <= Instant::now()) {
            watch.begin();
        }
    }
    watch.supersede();
}

impl Loop<'_> {
    fn next_start(&self) -> Option<Instant> {
        match &self.wanted {
            _ if self.running.is_some() => None,
            Some(wanted) if wanted.is_commanded || !self.start.is_paused => Some(wanted.due),
            _ => {
                let confirmation_due = self.confirmer.due.filter(|_| self.confirmer.is_on());
                self.look_due
                    .or(confirmation_due)
                    .filter(|_| !self.start.is_paused)
            }
        }
    }

    fn obey(&mut self, command: WatchCommand) {
        self.start.obey(&command);
        match command {
            WatchCommand::RunAll => self.command().all = true,
            WatchCommand::Rerun(ids) => self.command().forced.extend(ids),
            WatchCommand::SetMarkers(_)
            | WatchCommand::Select(_)
            | WatchCommand::CoverEdits(true) => {
                self.command();
            }
            WatchCommand::Bless(picks) => {
                self.command();
                // The queue keeps its order, so the run that was just asked for sees the new expectations.
                self.service
                    .submit(bless::job(&self.start.request, picks, self.job_sink()));
            }
            WatchCommand::Confirm(is_on) => {
                self.confirmer.is_chosen = Some(is_on);
                if self.confirmer.is_running && !is_on {
                    self.supersede();
                }
                self.tell_confirmation();
            }
            WatchCommand::Resume if self.wanted.is_some() => {
                self.want();
            }
            WatchCommand::Pause | WatchCommand::Resume | WatchCommand::CoverEdits(false) => {}
        }
    }

    fn command(&mut self) -> &mut Wanted {
        self.supersede();
        let wanted = self.want();
        wanted.due = Instant::now();
        wanted.saved = None;
        wanted.is_commanded = true;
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
        if let Some(running) = &self.running {
            running.cancel.cancel();
        }
    }

    fn notice(&mut self, notice: Notice) {
        match notice {
            Notice::Touched(touches) => {
                for touch in touches {
                    if self.monitor.concerns(&touch.path) {
                        self.monitor.forget_if_replaced(&touch.path);
                        self.respond_to(touch);
                    }
                }
            }
            Notice::Lost => {
                tracing::info!("file events were lost, so every source is looked at");
                self.interest.distrust_routes();
                self.want().saved = None;
            }
        }
    }

    fn respond_to(&mut self, touch: Touch) {
        let response = self.interest.respond_to(&touch, self.running.is_some());
        // An event in the state folder may be the log's own, so to log those would never end.
        if response == Response::Run {
            tracing::debug!(path = %touch.path.display(), "a change calls for a run");
        }
        match response {
            Response::Run => {
                if let Some(saved) = &mut self.want().saved {
                    saved.push(touch.path);
                }
            }
            // A file that is written all through a long run is kept once.
            Response::DecideAfterRun if self.undecided.last() == Some(&touch) => {}
            Response::DecideAfterRun => self.undecided.push(touch),
            Response::Look => {
                self.look_due
                    .get_or_insert_with(|| Instant::now() + LOOK_DELAY);
            }
            Response::Nothing => {}
        }
    }

    /// Submits the run that is wanted, or else a look at the sources, or else a confirmation.
    fn begin(&mut self) {
        self.interest.follow_again(&mut self.monitor);
        let mut request = self.start.request.clone();
        let mut watching = Watching {
            cause: Cause::Look,
            forced: Vec::new(),
            viewer: Arc::clone(&self.viewer),
        };
        if let Some(wanted) = self.wanted.take() {
            request.execution.all |= wanted.all;
            watching.forced = wanted.forced;
            watching.cause = wanted.saved.map_or(Cause::Asked, |mut saved| {
                saved.sort_unstable();
                saved.dedup();
                let root = self.service.root();
                Cause::Saved(saved.iter().map(|path| relative_to(root, path)).collect())
            });
        } else if self.look_due.is_none() {
            request = self.confirmer.begin(&request);
            // The client sees none of its records, so it must not count as having seen them.
            watching.viewer = Arc::default();
            watching.cause = Cause::Asked;
            self.tell_confirmation();
        }
        self.look_due = None;
        let cancel = Cancel::new();
        self.running = Some(Running {
            cancel: cancel.clone(),
            has_started: false,
        });
        self.service.submit(Job {
            task: Task::Test,
            request: request.into(),
            cancel,
            watching: Some(watching),
            sink: self.job_sink(),
        });
    }

    /// A sink that brings a job's progress back to this loop.
    fn job_sink(&self) -> Sink {
        let sender = self.sender.clone();
        Arc::new(move |progress| {
            let _ = sender.send(Input::Progress(progress));
        })
    }

    fn progress(&mut self, progress: Progress) {
        match progress {
            Progress::Event(event) if self.confirmer.is_running => self.hear_confirmation(event),
            Progress::Event(event) => self.pass_on(event),
            Progress::Watch(WatchNews::ConfirmSetting(is_set)) => self.confirmer.is_set = is_set,
            Progress::Watch(WatchNews::Edited(files)) => self.confirmer.doubt(&files),
            Progress::Watch(WatchNews::Sources { places, watched }) => {
                self.interest.set_sources(places, &mut self.monitor);
                let _ = watched.send(());
            }
            Progress::Watch(WatchNews::Read(paths, dependence)) => {
                self.interest.add_read(paths, dependence, &mut self.monitor);
            }
            Progress::Watch(WatchNews::Wrote(paths)) => self.interest.add_written(paths),
            Progress::Watch(WatchNews::Outdated) => {
                self.want();
            }
            Progress::Done => self.done(),
        }
    }

    fn hear_confirmation(&mut self, event: Event) {
        if matches!(event, Event::Finished(_)) {
            self.interest.stamp_written();
            // It has looked at the disk, perhaps before the event of a save.
            self.look_due = Some(Instant::now() + LOOK_DELAY);
        }
        if self.confirmer.hear(event) {
            self.tell_confirmation();
        }
    }

    fn tell_confirmation(&mut self) {
        let news = self.confirmer.news();
        if news != self.confirmation {
            self.confirmation = news.clone();
            (self.sink)(Event::Confirmation(news));
        }
    }

    fn pass_on(&mut self, mut event: Event) {
        self.confirmer.overhear(&event);
        if matches!(event, Event::Finished(_)) {
            self.tell_confirmation();
        }
        match (&mut event, &mut self.running) {
            (Event::Started { .. }, Some(running)) => running.has_started = true,
            (Event::Finished(summary), _) => {
                self.interest.stamp_written();
                if summary.ending == Ending::Interrupted {
                    summary.ending = Ending::Superseded;
                }
            }
            _ => {}
        }
        self.monitor.warning.pass_on(event, self.sink);
    }

    fn done(&mut self) {
        self.confirmer.is_running = false;
        let has_run = self
            .running
            .take()
            .is_some_and(|running| running.has_started);
        // A folder may have changed before it was watched. Sources that the tests write would make this a loop.
        let has_new_watches = self.monitor.restore();
        if (has_new_watches || has_run) && !self.interest.take_wrote_sources() {
            self.look_due = Some(Instant::now() + LOOK_DELAY);
        }
        for touch in std::mem::take(&mut self.undecided) {
            self.respond_to(touch);
        }
    }
}
