//! Running many files on the toolchain at once. The calling thread decides what starts, and hears every result.

use std::collections::{BTreeMap, VecDeque};
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{PoisonError, mpsc};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use incan_report::RunRequest;

use crate::caller::{Bakes, Caller, FileResults, Notice};
use crate::command::{Commands, Dialect};
use crate::process::Cancelled;
use crate::sweep::{self, Sweep};
use crate::{Assignment, CaseResult, TestFile, Toolchain};

/// How often the observer is asked whether to go on.
const TICK: Duration = Duration::from_millis(5);
/// A call that takes longer than this is named.
const SLOW: Duration = Duration::from_secs(2);

/// The run that a [`Driver`] works for.
pub trait Observer {
    /// Asked every few milliseconds.
    fn cancelled(&self) -> bool;
    /// A slow step begins.
    fn status(&self, line: String);
    /// What tests printed, under `--nocapture`.
    fn output(&self, text: String);
    /// What the toolchain has been busy with for some seconds, whenever that changes.
    fn busy(&self, _with: Vec<Busy>) {}
}

/// A file or a folder that the toolchain is running.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Busy {
    /// Absolute.
    pub path: PathBuf,
    pub elapsed: Duration,
}

/// The results of one [`Assignment`].
pub struct FileReport {
    /// The assignment's position among those given.
    pub assignment: usize,
    /// One for every wanted test.
    pub results: FileResults,
    /// The toolchain had cause to rewrite the lock file since the previous report.
    pub may_have_relocked: bool,
}

/// Calls the toolchain for one project during one run.
pub struct Driver<'a> {
    commands: Commands<'a>,
    observer: &'a dyn Observer,
    bakes: Bakes,
}

impl<'a> Driver<'a> {
    /// `root` is the project's, or the workspace member's, and absolute.
    pub fn new(
        toolchain: &'a Toolchain,
        request: &'a RunRequest,
        root: &'a Path,
        observer: &'a dyn Observer,
    ) -> Self {
        let commands = Commands {
            toolchain,
            request,
            root,
            dialect: Dialect::of(toolchain, root),
            is_background: false,
        };
        Self {
            commands,
            observer,
            bakes: Bakes::default(),
        }
    }

    /// Runs the toolchain at the lowest priority, for work that nobody waits for.
    pub fn in_background(mut self) -> Self {
        self.commands.is_background = true;
        self
    }

    /// How many projects it has baked, or tried to.
    pub fn bakes(&self) -> usize {
        self.bakes
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .len()
    }

    /// A result for every wanted test, by its index in `file.tests`.
    pub fn run(&mut self, file: &TestFile) -> Result<BTreeMap<usize, CaseResult>, Cancelled> {
        let assignment = Assignment {
            file: file.clone(),
            ..Assignment::default()
        };
        let mut results = BTreeMap::new();
        self.run_all(&[assignment], &mut |report| {
            results.extend(
                report
                    .results
                    .into_iter()
                    .map(|(test, attempts)| (test, attempts.last)),
            );
            ControlFlow::Continue(())
        })?;
        Ok(results)
    }

    /// Runs the assignments, as many at once as `-j` allows, and reports each as it ends. Once `report` breaks, no
    /// further one starts.
    pub fn run_all(
        &self,
        assignments: &[Assignment],
        report: &mut dyn FnMut(FileReport) -> ControlFlow<()>,
    ) -> Result<(), Cancelled> {
        let execution = &self.commands.request.execution;
        let jobs = match execution.jobs {
            Some(jobs) => jobs.max(1),
            None if execution.exit_first => 1,
            None => thread::available_parallelism().map_or(1, usize::from),
        };
        let (sender, messages) = mpsc::channel();
        let is_cancelled = AtomicBool::new(false);
        // The receiver outlives every sender's thread, so no send fails.
        let notify = |notice| sender.send(Message::Notice(notice)).unwrap_or_default();
        let caller = Caller {
            commands: self.commands,
            bakes: &self.bakes,
            is_cancelled: &is_cancelled,
            notify: &notify,
            // The toolchain runs a file's tests one by one unless it is told otherwise, and suites count on that.
            jobs_in_file: execution
                .jobs
                .map_or(1, |jobs| jobs / assignments.len().max(1)),
        };
        thread::scope(|scope| {
            let mut schedule = Schedule {
                driver: self,
                caller: &caller,
                assignments,
                jobs,
                scope,
                sender: &sender,
                waiting: self.tasks(assignments, jobs),
                running: Vec::new(),
                named_as_slow: Vec::new(),
                bakes_reported: self.bakes(),
            };
            schedule.run(&messages, report)
        })
    }

    /// Sweeps first, and then every file that none covers.
    fn tasks(&self, assignments: &[Assignment], jobs: usize) -> VecDeque<Task> {
        let mut sweeps = Vec::new();
        if self.commands.dialect == Dialect::Batched && !self.commands.request.execution.exit_first
        {
            sweeps = sweep::choose(self.commands.root, assignments, jobs);
        }
        let is_swept = |position: &usize| {
            sweeps
                .iter()
                .any(|sweep| sweep.assignments.binary_search(position).is_ok())
        };
        let files: Vec<Task> = (0..assignments.len())
            .filter(|position| !is_swept(position))
            .map(|position| Task::File(position, FileResults::new()))
            .collect();
        sweeps.into_iter().map(Task::Sweep).chain(files).collect()
    }
}

/// The work of one thread.
enum Task {
    Sweep(Sweep),
    /// An assignment, and the results that a sweep gave for it.
    File(usize, FileResults),
}

enum Message {
    Notice(Notice),
    /// The task on this path has ended, perhaps in a panic.
    Ended(PathBuf, thread::Result<Result<Outcome, Cancelled>>),
}

enum Outcome {
    /// A sweep leaves a task for each of its files, to finish what it left uncertain.
    Swept(Vec<Task>),
    Ran(usize, FileResults),
}

struct Running {
    /// From the project's root.
    path: PathBuf,
    /// `None` for a sweep, which takes every job.
    assignment: Option<usize>,
    since: Instant,
}

/// The state of one [`Driver::run_all`].
struct Schedule<'scope, 'env> {
    driver: &'env Driver<'env>,
    caller: &'env Caller<'env>,
    assignments: &'env [Assignment],
    jobs: usize,
    scope: &'scope Scope<'scope, 'env>,
    sender: &'env mpsc::Sender<Message>,
    waiting: VecDeque<Task>,
    running: Vec<Running>,
    named_as_slow: Vec<PathBuf>,
    bakes_reported: usize,
}

impl Schedule<'_, '_> {
    fn run(
        &mut self,
        messages: &mpsc::Receiver<Message>,
        report: &mut dyn FnMut(FileReport) -> ControlFlow<()>,
    ) -> Result<(), Cancelled> {
        let observer = self.driver.observer;
        loop {
            if observer.cancelled() {
                return Err(Cancelled);
            }
            self.start_what_fits();
            self.name_slow_calls();
            if self.running.is_empty() {
                return Ok(());
            }
            match messages.recv_timeout(TICK) {
                Ok(Message::Notice(Notice::Status(line))) => observer.status(line),
                Ok(Message::Notice(Notice::Output(text))) => observer.output(text),
                Ok(Message::Ended(path, outcome)) => {
                    self.running.retain(|running| running.path != path);
                    match outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))? {
                        Outcome::Swept(tasks) => tasks
                            .into_iter()
                            .rev()
                            .for_each(|task| self.waiting.push_front(task)),
                        Outcome::Ran(assignment, results) => {
                            if report(self.file_report(assignment, results)).is_break() {
                                self.waiting.clear();
                            }
                        }
                    }
                }
                Err(_) => {}
            }
        }
    }

    fn file_report(&mut self, assignment: usize, results: FileResults) -> FileReport {
        // A bake that is under way holds the lock, and this thread must stay free to hear of a cancellation.
        let bakes = self.driver.bakes.try_read().ok().map(|bakes| bakes.len());
        let has_baked =
            bakes.is_some_and(|bakes| std::mem::replace(&mut self.bakes_reported, bakes) < bakes);
        FileReport {
            assignment,
            results,
            may_have_relocked: has_baked || self.caller.commands.dialect == Dialect::Isolated,
        }
    }

    fn start_what_fits(&mut self) {
        while self.running.len() < self.jobs
            && let Some(next) = self.waiting.iter().position(|task| self.fits(task))
            && let Some(task) = self.waiting.remove(next)
        {
            self.start(task);
        }
    }

    /// Whether the task may run beside all that is running.
    fn fits(&self, task: &Task) -> bool {
        self.running.iter().all(|running| {
            let (Task::File(position, _), Some(other)) = (task, running.assignment) else {
                return false;
            };
            let one = &self.assignments[*position];
            let other = &self.assignments[other];
            // From 0.6.0-dev.8, files of one name are compiled to one place.
            !one.is_serial
                && !other.is_serial
                && one.resources.is_disjoint(&other.resources)
                && one.file.path.file_stem() != other.file.path.file_stem()
        })
    }

    fn start(&mut self, task: Task) {
        let Self {
            caller,
            assignments,
            jobs,
            sender,
            ..
        } = *self;
        let running = match &task {
            Task::Sweep(sweep) => Running {
                path: sweep.folder.clone(),
                assignment: None,
                since: Instant::now(),
            },
            Task::File(position, _) => Running {
                path: assignments[*position].file.path.clone(),
                assignment: Some(*position),
                since: Instant::now(),
            },
        };
        let path = running.path.clone();
        self.running.push(running);
        self.scope.spawn(move || {
            let outcome =
                panic::catch_unwind(AssertUnwindSafe(|| task.perform(caller, assignments, jobs)));
            sender
                .send(Message::Ended(path, outcome))
                .unwrap_or_default();
        });
    }

    fn name_slow_calls(&mut self) {
        let slow = || {
            self.running
                .iter()
                .filter(|running| running.since.elapsed() >= SLOW)
        };
        if slow().map(|running| &running.path).eq(&self.named_as_slow) {
            return;
        }
        self.named_as_slow = slow().map(|running| running.path.clone()).collect();
        let busy = slow().map(|running| Busy {
            path: self.caller.commands.root.join(&running.path),
            elapsed: running.since.elapsed(),
        });
        self.driver.observer.busy(busy.collect());
    }
}

/// However the schedule ends, its threads stop their calls, so that the scope can join them.
impl Drop for Schedule<'_, '_> {
    fn drop(&mut self) {
        self.caller.is_cancelled.store(true, Ordering::Relaxed);
    }
}

impl Task {
    fn perform(
        self,
        caller: &Caller<'_>,
        assignments: &[Assignment],
        jobs: usize,
    ) -> Result<Outcome, Cancelled> {
        Ok(match self {
            Self::File(position, known) => {
                Outcome::Ran(position, caller.run(&assignments[position], known)?)
            }
            Self::Sweep(sweep) => {
                let results = caller.sweep(&sweep, assignments, jobs)?;
                let files = std::iter::zip(sweep.assignments, results);
                Outcome::Swept(
                    files
                        .map(|(position, known)| Self::File(position, known))
                        .collect(),
                )
            }
        })
    }
}
