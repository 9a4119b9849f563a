//! The one thread that owns a project's session, and the queue of jobs before it.

mod lending;
mod threads;

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use incan_report::{Code, Diagnostic, Ending, Event, Summary};
use incan_session::{Cancel, Session};

use crate::build_id::BUILD;
use crate::job::{Job, Progress};
use crate::socket::Address;
use crate::{allocator, log};
use lending::Lender;

/// Results are stored at the first pause this long, so that runs in quick succession share one write.
const SAVE_DELAY: Duration = Duration::from_millis(25);
/// Results that have waited this long for a pause are stored without one.
const LONGEST_UNSAVED: Duration = Duration::from_millis(250);
/// A session that has had no job for this long stores its analyses and gives back what memory it can.
const TIDY_DELAY: Duration = Duration::from_millis(250);

/// A job's place in the queue. Whoever takes the job out of it performs it.
#[derive(Clone)]
pub(crate) struct Ticket(Arc<Mutex<Option<Job>>>);

/// What the session's thread is asked to do.
enum Message {
    Run(Ticket),
    ReleaseStore {
        /// When whoever asked stops waiting. After that, to let go would only make the next run slow.
        deadline: Instant,
        reply: Sender<()>,
    },
    Close(Sender<Option<Diagnostic>>),
}

/// A handle on a session's thread.
pub(crate) struct Service {
    shared: Arc<Shared>,
    queue: Sender<Message>,
}

/// What the handle and the thread both see.
struct Shared {
    root: PathBuf,
    current: Mutex<Option<CurrentJob>>,
    closing: Cancel,
    lender: Lender,
    /// Stops the last job that runs in the background.
    background: Mutex<Option<Cancel>>,
}

/// The job that is under way.
struct CurrentJob {
    cancel: Cancel,
    is_watch: bool,
    /// Whether it has got as far as its tests, which may take for ever.
    is_testing: bool,
    /// What it last said that it was busy with.
    activity: Option<String>,
}

impl Ticket {
    fn job(&self) -> MutexGuard<'_, Option<Job>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn is_waiting(&self) -> bool {
        self.job().is_some()
    }

    /// Takes the job out of the queue, unless it has begun.
    pub(crate) fn take(&self) -> Option<Job> {
        self.job().take()
    }
}

impl Service {
    /// `address` is the daemon's, if this process is one.
    pub(crate) fn start(root: &Path, address: Option<&Address>) -> io::Result<Self> {
        let (queue, messages) = mpsc::channel();
        let shared = Arc::new(Shared {
            root: root.to_owned(),
            current: Mutex::default(),
            closing: Cancel::new(),
            lender: Lender::new(address.map(Address::name).unwrap_or_default()),
            background: Mutex::default(),
        });
        let thread = SessionThread(Arc::clone(&shared));
        threads::spawn(move || thread.serve(&messages))?;
        Ok(Self { shared, queue })
    }

    pub(crate) fn root(&self) -> &Path {
        &self.shared.root
    }

    /// A job in the background keeps nobody waiting: the next one stops it.
    pub(crate) fn submit(&self, job: Job) -> Ticket {
        let mut background = self
            .shared
            .background
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let own = job
            .request
            .execution
            .in_background
            .then(|| job.cancel.clone());
        if let Some(earlier) = std::mem::replace(&mut *background, own) {
            earlier.cancel();
        }
        if job.watching.is_some() {
            self.end_suspended_job();
        }
        let ticket = Ticket(Arc::new(Mutex::new(Some(job))));
        let _ = self.queue.send(Message::Run(ticket.clone()));
        ticket
    }

    /// Begins a job that only reads, if it is waiting for another's tests. It gets threads and a session of its own, and
    /// a view of the store.
    pub(crate) fn overtake(&self, ticket: &Ticket) -> io::Result<()> {
        let is_testing = self
            .shared
            .current()
            .as_ref()
            .is_some_and(|job| job.is_testing);
        let Some(job) = ticket.job().take_if(|job| is_testing && job.only_reads()) else {
            return Ok(());
        };
        tracing::info!("a job that only reads does not wait for the run that is under way");
        let shared = Arc::clone(&self.shared);
        threads::spawn(move || shared.perform_aside(&job))
    }

    /// For someone who waits: a job whose client was stopped with Ctrl-Z would keep them waiting for ever.
    pub(crate) fn end_suspended_job(&self) {
        if let Some(job) = &*self.shared.current()
            && job.cancel.is_suspended()
        {
            job.cancel.cancel();
        }
    }

    /// A line for a client whose job has not begun, if another is under way.
    pub(crate) fn reason_to_wait(&self) -> Option<String> {
        let current = self.shared.current();
        let job = current.as_ref()?;
        let whose = if job.is_watch {
            "watch mode's"
        } else {
            "another"
        };
        let activity = job
            .activity
            .as_ref()
            .map(|activity| format!(": {activity}"));
        Some(format!(
            "waiting for {whose} run in this project{}",
            activity.unwrap_or_default()
        ))
    }

    /// Lets another process have the store, once the jobs before it are done.
    pub(crate) fn release_store(&self, patience: Duration) {
        let (reply, released) = mpsc::channel();
        let deadline = Instant::now() + patience;
        let _ = self.queue.send(Message::ReleaseStore { deadline, reply });
        let _ = released.recv_timeout(patience);
    }

    pub(crate) fn is_closing(&self) -> bool {
        self.shared.closing.is_cancelled()
    }

    /// Stops the run that is under way, drops those that wait, ends the workers and releases the store. It gives a
    /// warning if the store could not be written.
    pub(crate) fn close(&self) -> Option<Diagnostic> {
        self.shared.closing.cancel();
        if let Some(job) = &*self.shared.current() {
            job.cancel.cancel();
        }
        let (reply, closed) = mpsc::channel();
        self.queue.send(Message::Close(reply)).ok()?;
        closed.recv().ok()?
    }
}

impl Shared {
    fn current(&self) -> MutexGuard<'_, Option<CurrentJob>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn perform_aside(&self, job: &Job) {
        let open_store = |directory: &Path, may_wait| {
            self.lender
                .view_of(directory)
                .unwrap_or_else(|| Lender::new(String::new()).open(&self.root, directory, may_wait))
        };
        let work = || job.perform(&mut Session::new(&self.root, BUILD), &open_store);
        if panic::catch_unwind(AssertUnwindSafe(work)).is_err() {
            report_crash(job);
        }
        (job.sink)(Progress::Done);
    }

    /// Notes what an event of the current job tells those who wait for it.
    fn overhear(&self, event: &Event) {
        let activity = match event {
            Event::Planned(_) => None,
            Event::Status(status) => Some(status.clone()),
            Event::Slow(cases) => cases.first().map(|first| match cases.len() - 1 {
                0 => format!("{} is still running", first.id),
                others => format!("{} and {others} more are still running", first.id),
            }),
            _ => return,
        };
        if let Some(job) = &mut *self.current() {
            job.activity = activity;
            job.is_testing |= matches!(event, Event::Planned(plan) if plan.to_run > 0);
        }
    }
}

/// The other end of a [`Service`].
struct SessionThread(Arc<Shared>);

impl SessionThread {
    fn serve(&self, messages: &Receiver<Message>) {
        let mut session = Session::new(&self.0.root, BUILD);
        // When the oldest job with unstored results ended.
        let mut unsaved_since = None;
        while let Some(message) = self.next_message(messages, &mut session, &mut unsaved_since) {
            match message {
                Message::Run(ticket) => {
                    if let Some(job) = ticket.take() {
                        self.perform(job, &mut session);
                        unsaved_since.get_or_insert_with(Instant::now);
                    }
                }
                Message::ReleaseStore { deadline, reply } if Instant::now() < deadline => {
                    tracing::info!("another process gets the store");
                    self.guard(&mut session, Session::release_store);
                    let _ = reply.send(());
                }
                Message::ReleaseStore { .. } => {}
                Message::Close(reply) => {
                    let _ = reply.send(session.close());
                    return;
                }
            }
        }
    }

    /// Waits for a message, and uses the pause to store and to tidy.
    fn next_message(
        &self,
        messages: &Receiver<Message>,
        session: &mut Session,
        unsaved_since: &mut Option<Instant>,
    ) -> Option<Message> {
        let is_overdue = unsaved_since.is_some_and(|ended| ended.elapsed() > LONGEST_UNSAVED);
        if !is_overdue && let Ok(message) = messages.recv_timeout(SAVE_DELAY) {
            return Some(message);
        }
        *unsaved_since = None;
        self.guard(session, Session::save_results);
        if let Ok(message) = messages.recv_timeout(TIDY_DELAY) {
            return Some(message);
        }
        self.guard(session, |session| {
            if session.tidy() {
                allocator::release_memory();
            }
        });
        messages.recv().ok()
    }

    fn perform(&self, mut job: Job, session: &mut Session) {
        *self.0.current() = Some(CurrentJob {
            cancel: job.cancel.clone(),
            is_watch: job.watching.is_some(),
            is_testing: false,
            activity: None,
        });
        let client = Arc::clone(&job.sink);
        let shared = Arc::clone(&self.0);
        job.sink = Arc::new(move |progress| match progress {
            Progress::Event(Event::Finished(summary)) => {
                // The client first: it should not wait for the log.
                client(Progress::Event(Event::Finished(summary.clone())));
                log_run(&summary);
            }
            Progress::Event(event) => {
                log_decisions(&event);
                shared.overhear(&event);
                client(Progress::Event(event));
            }
            other => client(other),
        });
        let open_store =
            |directory: &Path, may_wait| self.0.lender.open(&self.0.root, directory, may_wait);
        let work = |session: &mut Session| job.perform(session, &open_store);
        if !self.0.closing.is_cancelled() && !self.guard(session, work) {
            report_crash(&job);
        }
        *self.0.current() = None;
        (job.sink)(Progress::Done);
        self.guard(session, Session::prepare_next_run);
    }

    /// Tells whether the work ended well. A session that panicked is replaced.
    fn guard(&self, session: &mut Session, work: impl FnOnce(&mut Session)) -> bool {
        let ended_well = panic::catch_unwind(AssertUnwindSafe(|| work(session))).is_ok();
        if !ended_well {
            tracing::error!("the session crashed, and starts afresh");
            *session = Session::new(&self.0.root, BUILD);
        }
        ended_well
    }
}

fn log_decisions(event: &Event) {
    if let Event::Planned(plan) = event {
        tracing::debug!(
            selected = plan.selected,
            to_run = plan.to_run,
            "a run is planned"
        );
    }
}

fn log_run(summary: &Summary) {
    tracing::info!(
        ending = ?summary.ending,
        ran = summary.counts.ran,
        cached = summary.counts.cached,
        failed = summary.counts.failures(),
        errors = summary.errors,
        duration = ?summary.duration,
        "a run ends"
    );
}

fn report_crash(job: &Job) {
    let error = Diagnostic::error(
        Code::Internal,
        "the test runner crashed, which is a bug of ours",
    );
    let help = match log::current_file() {
        Some(file) => format!("{} shows where; please report it", file.display()),
        None => "please report it".to_owned(),
    };
    (job.sink)(Progress::Event(Event::Diagnostics(vec![error.help(help)])));
    (job.sink)(Progress::Event(Event::Finished(Summary {
        ending: Ending::Refused,
        ..Summary::default()
    })));
}
