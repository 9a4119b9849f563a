//! What a worker's two threads share: the queue, the reports not yet sent, and the current deadline.
//!
//! The pool's ticks drive every timeout, so a case arms no timer, and a quick batch wakes no second thread. They
//! also tell that the pool is awake: once they stop, as after Ctrl-Z, no other case begins until they come again.

use std::collections::VecDeque;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use incan_check::ModuleId;
use incan_report::SlowCase;
use incan_suite::Plan;

use crate::host::remove_leftovers;
use crate::protocol::{Batch, BatchId, CaseOrder, JobId, Report, Signal, SignalKind, push_frame};

/// How long teardown may take after a timeout or a cancellation.
pub(crate) const TEARDOWN_GRACE: Duration = Duration::from_secs(3);
/// How long an interrupt may go unheeded after that.
const LAST_GRACE: Duration = Duration::from_millis(500);
/// A pool that has been silent for this long is taken to be suspended.
const LONGEST_SILENCE: Duration = Duration::from_millis(50);

pub(super) enum Step {
    Case(Arc<Plan>, CaseOrder<'static>),
    CloseModule(ModuleId),
    CloseAll,
}

pub(super) struct Link {
    state: Mutex<State>,
    /// Notified when a signal ends a silence.
    pool_woke: Condvar,
    interrupt: OnceLock<Arc<AtomicBool>>,
    /// Apart from the state, whose holder may be blocked on the socket.
    temp_root: Mutex<Option<PathBuf>>,
}

struct State {
    socket: UnixStream,
    outbox: Vec<u8>,
    batch: Batch,
    queue: VecDeque<Step>,
    /// A signal can overtake its batch, so these name the batch that they are for.
    stopped: Option<BatchId>,
    cancelled: Option<BatchId>,
    watch: Watch,
    /// When the pool last sent a batch or a signal.
    last_heard: Instant,
    /// Whether the next case is waiting for a silence to end.
    is_held: bool,
}

/// The time limit of what is running.
#[derive(Default)]
struct Watch {
    job: Option<JobId>,
    /// When the case began, until it is reported as slow.
    began: Option<Instant>,
    deadline: Option<Instant>,
    /// The clock stands while an answer of the pool is awaited.
    is_waiting_for_pool: bool,
    /// How long it has waited for a pool that was suspended.
    excused: Duration,
    phase: Phase,
    is_tearing_down: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    InTime,
    /// The body is interrupted, and teardown may still run.
    Grace,
    /// Teardown is interrupted too.
    Overdue,
}

impl Link {
    pub(super) fn new(socket: UnixStream) -> Self {
        let (outbox, batch, queue, watch) = Default::default();
        let state = State {
            socket,
            outbox,
            batch,
            queue,
            stopped: None,
            cancelled: None,
            watch,
            last_heard: Instant::now(),
            is_held: false,
        };
        Self {
            state: Mutex::new(state),
            pool_woke: Condvar::new(),
            interrupt: OnceLock::new(),
            temp_root: Mutex::new(None),
        }
    }

    pub(super) fn attach(&self, interrupt: Arc<AtomicBool>) {
        self.interrupt.get_or_init(|| interrupt);
    }

    pub(super) fn set_temp_root(&self, root: PathBuf) {
        *lock(&self.temp_root) = Some(root);
    }

    pub(super) fn exit(&self) -> ! {
        if let Some(root) = &*lock(&self.temp_root) {
            remove_leftovers(root, std::process::id());
        }
        std::process::exit(0)
    }

    pub(super) fn begin_batch(&self, batch: Batch, steps: Vec<Step>) {
        let mut state = lock(&self.state);
        state.batch = batch;
        state.queue = steps.into();
        state.last_heard = Instant::now();
    }

    pub(super) fn next_step(&self) -> Option<Step> {
        let mut state = lock(&self.state);
        state.watch = Watch::default();
        if matches!(state.queue.front(), Some(Step::Case(..)))
            && state.last_heard.elapsed() > LONGEST_SILENCE
        {
            state.is_held = true;
            state = self
                .pool_woke
                .wait_while(state, |state| state.is_held)
                .unwrap_or_else(PoisonError::into_inner);
        }
        if state.stopped == Some(state.batch.id) {
            state.queue.retain(|step| !matches!(step, Step::Case(..)));
        }
        let step = state.queue.pop_front()?;
        if let (Step::Case(_, order), true) = (&step, state.batch.announces) {
            push_frame(&mut state.outbox, &Report::Started(order.job));
            self.flush(&mut state);
        }
        Some(step)
    }

    /// Begins no other case of this batch.
    pub(super) fn stop(&self) {
        let mut state = lock(&self.state);
        state.stopped = Some(state.batch.id);
    }

    /// Starts the clock of one attempt at a case.
    pub(super) fn watch_case(&self, job: JobId, began: Instant, limit: Option<Duration>) {
        let mut state = lock(&self.state);
        state.watch = Watch {
            job: Some(job),
            began: Some(began),
            deadline: limit.and_then(|limit| began.checked_add(limit)),
            ..Watch::default()
        };
        self.set_interrupt(false);
        if state.is_cancelled() {
            self.begin_grace(&mut state.watch);
        }
    }

    /// Sends a report, and waits for the pool's answer. If the pool is suspended meanwhile, the case is not to blame.
    pub(super) fn ask<T>(&self, question: &Report, receive_answer: impl FnOnce() -> T) -> T {
        let asked = Instant::now();
        lock(&self.state).watch.is_waiting_for_pool = true;
        self.send_now(question);
        let answer = receive_answer();
        let waited = asked.elapsed();
        let watch = &mut lock(&self.state).watch;
        watch.is_waiting_for_pool = false;
        if waited > LONGEST_SILENCE {
            watch.excused += waited;
            watch.began = watch.began.map(|began| began + waited);
            watch.deadline = watch
                .deadline
                .and_then(|deadline| deadline.checked_add(waited));
        }
        answer
    }

    /// How much of the current attempt's time was not its own.
    pub(super) fn excused(&self) -> Duration {
        lock(&self.state).watch.excused
    }

    /// Starts the clock of a shared fixture's teardown.
    pub(super) fn watch_teardown(&self, deadline: Option<Instant>) {
        lock(&self.state).watch = Watch {
            deadline,
            is_tearing_down: true,
            ..Watch::default()
        };
        self.set_interrupt(false);
    }

    /// From here an interrupt that was meant for the body is lifted, until the grace is used up.
    pub(super) fn begin_teardown(&self) {
        let mut state = lock(&self.state);
        state.watch.is_tearing_down = true;
        self.set_interrupt(state.watch.phase == Phase::Overdue);
    }

    pub(super) fn end_teardown(&self) {
        let mut state = lock(&self.state);
        state.watch.is_tearing_down = false;
        self.set_interrupt(state.watch.phase != Phase::InTime);
    }

    /// Whether no other case of this batch will begin.
    pub(super) fn is_stopped(&self) -> bool {
        let state = lock(&self.state);
        state.stopped == Some(state.batch.id)
    }

    pub(super) fn is_cancelled(&self) -> bool {
        lock(&self.state).is_cancelled()
    }

    /// The report leaves with the batch's end, or at the next tick.
    pub(super) fn send(&self, report: &Report) {
        push_frame(&mut lock(&self.state).outbox, report);
    }

    pub(super) fn send_now(&self, report: &Report) {
        let mut state = lock(&self.state);
        push_frame(&mut state.outbox, report);
        self.flush(&mut state);
    }

    pub(super) fn heed(&self, signal: Signal) {
        let state = &mut *lock(&self.state);
        match signal.kind {
            SignalKind::Yield if signal.batch == state.batch.id => state.give_back(),
            SignalKind::Tick | SignalKind::Yield => {}
            SignalKind::Stop => state.stopped = Some(signal.batch),
            SignalKind::Cancel => {
                (state.stopped, state.cancelled) = (Some(signal.batch), Some(signal.batch))
            }
        }
        let now = Instant::now();
        state.last_heard = now;
        if std::mem::take(&mut state.is_held) {
            self.pool_woke.notify_one();
        }
        state.report_if_slow(now);
        let is_late = !state.watch.is_waiting_for_pool
            && state.watch.deadline.is_some_and(|deadline| deadline <= now);
        match state.watch.phase {
            Phase::InTime if is_late || state.is_cancelled() => self.begin_grace(&mut state.watch),
            Phase::Grace if is_late => {
                self.set_interrupt(true);
                state.watch.phase = Phase::Overdue;
                state.watch.deadline = Some(Instant::now() + LAST_GRACE);
            }
            Phase::Overdue if is_late => {
                state.watch.deadline = None;
                push_frame(&mut state.outbox, &Report::Stuck(state.watch.job));
            }
            _ => {}
        }
        self.flush(state);
    }

    fn begin_grace(&self, watch: &mut Watch) {
        self.set_interrupt(!watch.is_tearing_down);
        watch.phase = Phase::Grace;
        watch.deadline = Some(Instant::now() + TEARDOWN_GRACE);
    }

    fn set_interrupt(&self, interrupted: bool) {
        if let Some(flag) = self.interrupt.get() {
            flag.store(interrupted, Ordering::Relaxed);
        }
    }

    fn flush(&self, state: &mut State) {
        if (&state.socket).write_all(&state.outbox).is_err() {
            self.exit();
        }
        state.outbox.clear();
    }
}

impl State {
    fn is_cancelled(&self) -> bool {
        self.cancelled == Some(self.batch.id)
    }

    fn report_if_slow(&mut self, now: Instant) {
        let watch = &mut self.watch;
        if let Some(job) = watch.job.filter(|_| !watch.is_waiting_for_pool)
            && let Some(began) = watch
                .began
                .take_if(|began| now - *began >= SlowCase::THRESHOLD)
        {
            push_frame(&mut self.outbox, &Report::Slow(job, now - began));
        }
    }

    /// Keeps the first case if none has begun, and the rest of a task that has.
    fn give_back(&mut self) {
        let begins_task = |step: &Step| matches!(step, Step::Case(_, order) if order.begins_task);
        let kept = usize::from(self.watch.job.is_none());
        let Some(first) = self
            .queue
            .iter()
            .enumerate()
            .filter(|(_, step)| begins_task(step))
            .nth(kept)
        else {
            return;
        };
        let (mut jobs, mut modules) = (Vec::new(), Vec::new());
        for step in self.queue.split_off(first.0) {
            match step {
                Step::Case(plan, order) => {
                    jobs.push(order.job);
                    modules.push(plan.function.module);
                }
                // The file's cases may come back here, and must find its fixtures as they are.
                Step::CloseModule(module) if modules.contains(&module) => {}
                other => self.queue.push_back(other),
            }
        }
        push_frame(&mut self.outbox, &Report::Returned(jobs));
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
