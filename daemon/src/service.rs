//! The one thread that owns a project's session, and the queue of jobs before it.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use incan_report::{Code, Diagnostic, Ending, Event, Summary};
use incan_session::{Cancel, Session};

use crate::job::{Job, Progress};
use crate::{BUILD, allocator};

/// Parsing, checking and lowering recurse over syntax trees. Only the pages that are touched cost memory.
const STACK_BYTES: usize = 256 << 20;

/// Results are stored at the first pause this long, so that runs in quick succession share one write,
const SETTLE_DELAY: Duration = Duration::from_millis(25);
/// or once they have waited this long for one.
const LONGEST_UNSETTLED: Duration = Duration::from_millis(250);
/// A session that has had no job for this long stores its analyses and gives back what memory it can.
const TIDY_DELAY: Duration = Duration::from_millis(250);

enum Message {
    Run(Job),
    ReleaseStore(Sender<()>),
    Close(Sender<Option<Diagnostic>>),
}

pub(crate) struct Service {
    root: PathBuf,
    queue: Sender<Message>,
    /// Runs that are queued or under way.
    load: Arc<AtomicUsize>,
    /// Of the job that is under way.
    current: Arc<Mutex<Cancel>>,
    closing: Cancel,
}

impl Service {
    /// The session runs on a thread of its rayon pool, so that work too small to share never changes thread.
    pub fn start(root: &Path) -> io::Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new()
            .stack_size(STACK_BYTES)
            .build()
            .map_err(io::Error::other)?;
        let (queue, messages) = mpsc::channel();
        let service = Self {
            root: root.to_owned(),
            queue,
            load: Arc::default(),
            current: Arc::default(),
            closing: Cancel::new(),
        };
        let clerk = Clerk {
            root: root.to_owned(),
            load: service.load.clone(),
            current: service.current.clone(),
            closing: service.closing.clone(),
        };
        let pool = Arc::new(pool);
        Arc::clone(&pool).spawn(move || {
            clerk.serve(&messages);
            drop(pool);
        });
        Ok(service)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn submit(&self, job: Job) {
        self.load.fetch_add(1, Ordering::Relaxed);
        let _ = self.queue.send(Message::Run(job));
    }

    /// Whether a job that is submitted now must wait for another.
    pub fn is_busy(&self) -> bool {
        self.load.load(Ordering::Relaxed) > 0
    }

    /// Lets another process have the store, once the jobs before it are done.
    pub fn release_store(&self, patience: Duration) {
        let (reply, released) = mpsc::channel();
        let _ = self.queue.send(Message::ReleaseStore(reply));
        let _ = released.recv_timeout(patience);
    }

    pub fn is_closing(&self) -> bool {
        self.closing.is_cancelled()
    }

    /// Stops the run that is under way, drops those that wait, ends the workers and releases the store. It gives a
    /// warning if the store could not be written.
    pub fn close(&self) -> Option<Diagnostic> {
        self.closing.cancel();
        if let Ok(current) = self.current.lock() {
            current.cancel();
        }
        let (reply, closed) = mpsc::channel();
        self.queue.send(Message::Close(reply)).ok()?;
        closed.recv().ok()?
    }
}

/// The session thread's side of a [`Service`].
struct Clerk {
    root: PathBuf,
    load: Arc<AtomicUsize>,
    current: Arc<Mutex<Cancel>>,
    closing: Cancel,
}

impl Clerk {
    fn serve(&self, messages: &Receiver<Message>) {
        let mut session = Session::new(&self.root, BUILD);
        // When the oldest job with unstored results ended.
        let mut unsettled_since: Option<Instant> = None;
        loop {
            let is_overdue =
                unsettled_since.is_some_and(|ended| ended.elapsed() > LONGEST_UNSETTLED);
            let prompt = (!is_overdue)
                .then(|| messages.recv_timeout(SETTLE_DELAY).ok())
                .flatten();
            let message = prompt.or_else(|| {
                unsettled_since = None;
                self.guard(&mut session, Session::save_results);
                messages.recv_timeout(TIDY_DELAY).ok()
            });
            let message = message.or_else(|| {
                self.guard(&mut session, |session| {
                    if session.tidy() {
                        allocator::release_memory();
                    }
                });
                messages.recv().ok()
            });
            let Some(message) = message else { return };
            match message {
                Message::Run(job) => {
                    self.perform(job, &mut session);
                    unsettled_since.get_or_insert_with(Instant::now);
                }
                Message::ReleaseStore(reply) => {
                    session.release_store();
                    let _ = reply.send(());
                }
                Message::Close(reply) => {
                    let _ = reply.send(session.close());
                    return;
                }
            }
        }
    }

    fn perform(&self, job: Job, session: &mut Session) {
        if let Ok(mut current) = self.current.lock() {
            *current = job.cancel.clone();
        }
        if !self.closing.is_cancelled() && !self.guard(session, |session| job.perform(session)) {
            let error = Diagnostic::error(
                Code::Internal,
                "the test runner crashed, which is a bug of ours",
            );
            let help = "`incan test --no-daemon` shows where; please report it";
            (job.sink)(Progress::Event(Event::Diagnostics(vec![error.help(help)])));
            (job.sink)(Progress::Event(Event::Finished(Summary {
                ending: Ending::Refused,
                ..Summary::default()
            })));
        }
        if let Ok(mut current) = self.current.lock() {
            *current = Cancel::new();
        }
        self.load.fetch_sub(1, Ordering::Relaxed);
        (job.sink)(Progress::Done);
        self.guard(session, Session::prepare_next_run);
    }

    /// Tells whether the work ended well. A session that panicked is replaced.
    fn guard(&self, session: &mut Session, work: impl FnOnce(&mut Session)) -> bool {
        panic::catch_unwind(AssertUnwindSafe(|| work(session)))
            .map_err(|_| *session = Session::new(&self.root, BUILD))
            .is_ok()
    }
}
