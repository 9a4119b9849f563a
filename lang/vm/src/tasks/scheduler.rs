//! Tasks and timers.
//!
//! Timers go by a clock of the scheduler's own, which moves only by turns taken and by sleeping. So the order of events
//! does not depend on how fast the machine is, and a sleep still takes at least as long as it says.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::{Rc, Weak};
use std::task::Poll;
use std::time::Duration;

use super::future::{Future, awaited_twice};
use crate::machine::{Exit, Fiber};
use crate::{Machine, Outcome, Panic, PanicKind, Stream, Value};

/// What a turn costs while a timer is set, so that a task which only ever yields cannot stop the clock.
const TURN: Duration = Duration::from_micros(1);

/// The id of whoever called into the machine. Spawned tasks count from 1.
const ROOT: u64 = 0;

type Queue = RefCell<VecDeque<Rc<Task>>>;
/// By deadline, and then in the order that they were set.
type Timers = RefCell<BTreeMap<(Duration, u64), Waker>>;

#[derive(Default)]
pub(crate) struct Scheduler {
    ready: Rc<Queue>,
    timers: Rc<Timers>,
    timers_set: u64,
    now: Duration,
    /// How far turns have moved the clock without anyone sleeping for it.
    unslept: Duration,
    /// Those that have not ended, by serial.
    tasks: BTreeMap<u64, Rc<Task>>,
    /// How many tasks were ever spawned.
    spawned: u64,
    last_id: u64,
    current: Waker,
}

/// Tasks that are set aside, with their turns and their timers. Dropping this cancels them.
pub(crate) struct ParkedTasks {
    tasks: Vec<Rc<Task>>,
    ready: VecDeque<Rc<Task>>,
    timers: BTreeMap<(Duration, u64), Waker>,
    now: Duration,
    last_id: u64,
}

impl Drop for ParkedTasks {
    fn drop(&mut self) {
        self.tasks
            .iter()
            .for_each(|task| task.end(TaskState::Cancelled));
    }
}

pub(super) struct Task {
    /// What messages call it. Ids start afresh whenever no task is left; serials never do.
    id: u64,
    serial: u64,
    state: RefCell<TaskState>,
    queue: Weak<Queue>,
    is_queued: Cell<bool>,
    is_aborted: Cell<bool>,
    is_kept: Cell<bool>,
    is_parked: Cell<bool>,
    joiners: RefCell<Vec<Waker>>,
}

enum TaskState {
    Running(Value),
    Returned(Value),
    Panicked(String),
    Cancelled,
    Joined,
}

/// Gives a task another turn.
#[derive(Clone, Default)]
pub(super) struct Waker(Weak<Task>);

impl Waker {
    pub(super) fn wake(&self) {
        if let Some(task) = self.0.upgrade()
            && let Some(queue) = task.queue.upgrade()
            && !task.is_queued.replace(true)
            && !task.is_parked.get()
        {
            queue.borrow_mut().push_back(task);
        }
    }
}

impl Task {
    /// It ends at its next turn, unless it has ended already.
    pub(super) fn abort(self: &Rc<Self>) {
        self.is_aborted.set(true);
        Waker(Rc::downgrade(self)).wake();
    }

    fn end(&self, end: TaskState) {
        // Not an assignment: dropping the future may wake this task, so the state must not be borrowed then.
        self.state.replace(end);
        self.joiners.take().iter().for_each(Waker::wake);
    }
}

/// A timer that is set. Dropping it unsets it.
struct Timer {
    key: (Duration, u64),
    timers: Rc<Timers>,
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.timers.borrow_mut().remove(&self.key);
    }
}

impl Scheduler {
    fn task(&self, id: u64, state: TaskState) -> Rc<Task> {
        Rc::new(Task {
            id,
            serial: self.spawned,
            is_parked: Cell::new(false),
            state: RefCell::new(state),
            queue: Rc::downgrade(&self.ready),
            is_queued: Cell::new(false),
            is_aborted: Cell::new(false),
            is_kept: Cell::new(
                self.current
                    .0
                    .upgrade()
                    .is_some_and(|parent| parent.is_kept.get()),
            ),
            joiners: RefCell::default(),
        })
    }

    pub(super) fn spawn(&mut self, future: Value) -> Rc<Task> {
        self.last_id += 1;
        self.spawned += 1;
        let task = self.task(self.last_id, TaskState::Running(future));
        self.tasks.insert(task.serial, Rc::clone(&task));
        Waker(Rc::downgrade(&task)).wake();
        task
    }

    pub(super) fn waker(&self) -> Waker {
        self.current.clone()
    }

    pub(crate) fn time_passed(&mut self, duration: Duration) {
        self.now = self.now.saturating_add(duration);
    }

    pub(crate) fn keep_tasks(&mut self) {
        self.tasks.values().for_each(|task| task.is_kept.set(true));
    }

    pub(crate) fn spawned(&self) -> u64 {
        self.spawned
    }

    pub(crate) fn park_unkept_tasks(&mut self) -> ParkedTasks {
        let unkept = self.tasks.extract_if(.., |_, task| !task.is_kept.get());
        let tasks: Vec<_> = unkept.map(|(_, task)| task).collect();
        tasks.iter().for_each(|task| task.is_parked.set(true));
        let (ready, others) = self
            .ready
            .take()
            .into_iter()
            .partition(|task| task.is_parked.get());
        self.ready.replace(others);
        let wakes_parked =
            |waker: &Waker| waker.0.upgrade().is_some_and(|task| task.is_parked.get());
        let timers = self
            .timers
            .borrow_mut()
            .extract_if(.., |_, waker| wakes_parked(waker))
            .collect();
        let parked = ParkedTasks {
            tasks,
            ready,
            timers,
            now: self.now,
            last_id: self.last_id,
        };
        self.drop_unkept_tasks();
        parked
    }

    pub(crate) fn resume(&mut self, mut parked: ParkedTasks) {
        // Unless another timer goes by the clock, no time has passed for these.
        if self.timers.borrow().is_empty() {
            self.now = parked.now;
        }
        self.timers.borrow_mut().append(&mut parked.timers);
        self.last_id = self.last_id.max(parked.last_id);
        // Those that were ready go first, in their order, and then those that were woken meanwhile.
        for task in parked.ready.iter().chain(&parked.tasks) {
            if task.is_parked.replace(false) && task.is_queued.get() {
                self.ready.borrow_mut().push_back(Rc::clone(task));
            }
        }
        self.tasks
            .extend(parked.tasks.drain(..).map(|task| (task.serial, task)));
    }

    pub(crate) fn drop_all_tasks(&mut self) {
        self.tasks.values().for_each(|task| task.is_kept.set(false));
        self.drop_unkept_tasks();
    }

    pub(crate) fn drop_unkept_tasks(&mut self) {
        if !self.tasks.is_empty() {
            let unkept: Vec<_> = self
                .tasks
                .extract_if(.., |_, task| !task.is_kept.get())
                .collect();
            unkept
                .iter()
                .for_each(|(_, task)| task.end(TaskState::Cancelled));
            self.ready.borrow_mut().retain(|task| task.is_kept.get());
        }
        if self.tasks.is_empty() {
            self.last_id = ROOT;
        }
    }
}

/// A future that ends when `duration` has passed since it was first polled.
pub(super) fn sleep(duration: Duration) -> Value {
    let mut timer: Option<Timer> = None;
    Future::native(move |machine| {
        let scheduler = &mut machine.scheduler;
        let is_new = timer.is_none();
        let Timer { key, timers } = timer.get_or_insert_with(|| {
            scheduler.timers_set += 1;
            Timer {
                key: (scheduler.now.saturating_add(duration), scheduler.timers_set),
                timers: Rc::clone(&scheduler.timers),
            }
        });
        // Even a sleep of nothing lets the other tasks have a turn, as the compiled program's timer does.
        if !is_new && !timers.borrow().contains_key(key) {
            return Ok(Poll::Ready(Value::Unit));
        }
        timers.borrow_mut().insert(*key, scheduler.waker());
        Ok(Poll::Pending)
    })
}

impl Machine {
    /// Runs a fiber until it returns or yields, and the other tasks whenever it waits.
    pub(crate) fn block_on(&mut self, fiber: &mut Fiber) -> Outcome {
        let root = self.scheduler.task(ROOT, TaskState::Joined);
        let outer = std::mem::replace(&mut self.scheduler.current, Waker(Rc::downgrade(&root)));
        let outcome = loop {
            match self.run(fiber) {
                Ok(Exit::Pending) => {}
                Ok(Exit::Return(value) | Exit::Yield(value)) => break Ok(value),
                Err(panic) => break Err(panic),
            }
            if let Err(panic) = self.run_others(&root) {
                break Err(self.abandon(fiber, panic));
            }
        };
        self.scheduler.current = outer;
        outcome
    }

    /// Gives turns until it is that of `root`.
    fn run_others(&mut self, root: &Rc<Task>) -> Outcome<()> {
        loop {
            self.check_interrupt()?;
            self.advance_clock()?;
            let Some(task) = self.scheduler.ready.borrow_mut().pop_front() else {
                return Err(Panic::new(
                    PanicKind::Limit,
                    "deadlock: every task is waiting, and nothing can wake one",
                ));
            };
            task.is_queued.set(false);
            self.scheduler.current = Waker(Rc::downgrade(&task));
            if Rc::ptr_eq(&task, root) {
                return Ok(());
            }
            self.give_turn(&task)?;
        }
    }

    /// Fires the timers that are due, after sleeping for the first one if no task is ready.
    fn advance_clock(&mut self) -> Outcome<()> {
        loop {
            let scheduler = &mut self.scheduler;
            let Some(key @ (deadline, _)) = scheduler.timers.borrow().keys().next().copied() else {
                scheduler.unslept = Duration::ZERO;
                return Ok(());
            };
            if deadline > scheduler.now && !scheduler.ready.borrow().is_empty() {
                scheduler.now += TURN;
                scheduler.unslept += TURN;
                return Ok(());
            }
            let owed = deadline
                .saturating_sub(scheduler.now)
                .saturating_add(std::mem::take(&mut scheduler.unslept));
            scheduler.now = scheduler.now.max(deadline);
            let waker = scheduler.timers.borrow_mut().remove(&key);
            if let Some(waker) = waker {
                waker.wake();
            }
            self.wait(owed)?;
        }
    }

    fn give_turn(&mut self, task: &Rc<Task>) -> Outcome<()> {
        let future = match &*task.state.borrow() {
            TaskState::Running(future) => future.clone(),
            _ => return Ok(()),
        };
        let (end, outcome) = match (!task.is_aborted.get()).then(|| self.poll(&future)) {
            None => (TaskState::Cancelled, Ok(())),
            Some(Ok(Poll::Pending)) => return Ok(()),
            Some(Ok(Poll::Ready(value))) => (TaskState::Returned(value), Ok(())),
            Some(Err(panic)) if panic.kind.is_catchable() => {
                self.host().write(
                    Stream::Stderr,
                    format!("task {} panicked: {panic}\n", task.id).as_bytes(),
                );
                (TaskState::Panicked(panic.into_details().message), Ok(()))
            }
            Some(Err(panic)) => (TaskState::Cancelled, Err(panic)),
        };
        drop(future);
        self.scheduler.tasks.remove(&task.serial);
        task.end(end);
        outcome
    }

    /// What awaiting a task's handle gives.
    pub(super) fn join(&mut self, task: &Task) -> Outcome<Poll<Value>> {
        if matches!(*task.state.borrow(), TaskState::Running(_)) {
            let waker = self.scheduler.waker();
            let mut joiners = task.joiners.borrow_mut();
            if !joiners.iter().any(|known| known.0.ptr_eq(&waker.0)) {
                joiners.push(waker);
            }
            return Ok(Poll::Pending);
        }
        let (message, panicked) = match task.state.replace(TaskState::Joined) {
            TaskState::Returned(value) => return Ok(Poll::Ready(Value::ok(value))),
            TaskState::Panicked(message) => (
                format!("task {} panicked with message {message:?}", task.id),
                true,
            ),
            TaskState::Cancelled => (format!("task {} was cancelled", task.id), false),
            TaskState::Running(_) | TaskState::Joined => return Err(awaited_twice()),
        };
        let error = self.std_type("std.async.task", "TaskJoinError")?;
        Ok(Poll::Ready(Value::err(error.record([
            message.into(),
            (!panicked).into(),
            panicked.into(),
        ]))))
    }
}
