//! Which tasks may run next. A task is a job, or a group of jobs that stay together.

use std::collections::VecDeque;
use std::ops::Range;

use incan_syntax::Name;
use rustc_hash::FxHashMap;

use crate::Job;
use crate::protocol::JobId;

/// Enough that a message's cost vanishes, and few enough that workers start while the rest is still being lowered.
const LARGEST_BATCH: usize = 256;
/// Waking a second worker costs more than this many quick cases. If they are not quick, they are taken back.
const SMALLEST_FIRST_BATCH: usize = 16;

pub(super) type TaskId = u32;
pub(super) type LaneId = usize;

/// The lane of the tasks that need no lock.
pub(super) const FREE: LaneId = 0;

pub(super) struct Schedule {
    /// Every job, with the members of a group side by side.
    members: Vec<JobId>,
    tasks: Vec<Task>,
    task_of_job: Vec<TaskId>,
    lanes: Vec<Lane>,
    parallelism: usize,
    smallest_batch: usize,
}

struct Task {
    members: Range<usize>,
    lane: LaneId,
}

/// Tasks that need the same locks.
#[derive(Default)]
struct Lane {
    locks: Locks,
    waiting: VecDeque<TaskId>,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Locks {
    /// Sorted. A lane takes them all at once or not at all, so none can wait for another in a circle.
    resources: Vec<Name>,
    is_serial: bool,
}

impl Locks {
    fn of<'a>(jobs: impl Iterator<Item = &'a Job<'a>> + Clone) -> Self {
        if jobs.clone().any(|job| {
            job.case.is_serial() || job.case.resources().any(|name| name == "__serial__")
        }) {
            return Self {
                resources: Vec::new(),
                is_serial: true,
            };
        }
        let mut resources: Vec<Name> = jobs.flat_map(|job| job.case.resources()).cloned().collect();
        resources.sort_unstable();
        resources.dedup();
        Self {
            resources,
            is_serial: false,
        }
    }

    fn conflict(&self, other: &Self) -> bool {
        self.is_serial
            || other.is_serial
            || self
                .resources
                .iter()
                .any(|name| other.resources.contains(name))
    }
}

impl Schedule {
    pub fn new(jobs: &[Job<'_>], parallelism: usize) -> Self {
        let mut groups: FxHashMap<u32, Vec<JobId>> = FxHashMap::default();
        for (job, group) in jobs
            .iter()
            .enumerate()
            .filter_map(|(at, job)| Some((at as JobId, job.group?)))
        {
            groups.entry(group).or_default().push(job);
        }
        let mut schedule = Self {
            members: Vec::with_capacity(jobs.len()),
            tasks: Vec::with_capacity(jobs.len()),
            task_of_job: vec![0; jobs.len()],
            lanes: vec![Lane::default()],
            parallelism,
            smallest_batch: SMALLEST_FIRST_BATCH,
        };
        let mut lanes = FxHashMap::default();
        for (at, job) in jobs.iter().enumerate() {
            match job.group.map(|group| groups.remove(&group)) {
                None => schedule.add(&[at as JobId], jobs, &mut lanes),
                Some(Some(members)) => schedule.add(&members, jobs, &mut lanes),
                Some(None) => {}
            }
        }
        schedule
    }

    fn add(&mut self, members: &[JobId], jobs: &[Job<'_>], lanes: &mut FxHashMap<Locks, LaneId>) {
        let task = self.tasks.len() as TaskId;
        let locks = Locks::of(members.iter().map(|&job| &jobs[job as usize]));
        // One worker needs no locks, and keeps the order.
        let lane = if self.parallelism == 1 || locks == Locks::default() {
            FREE
        } else {
            *lanes.entry(locks).or_insert_with_key(|locks| {
                self.lanes.push(Lane {
                    locks: locks.clone(),
                    waiting: VecDeque::new(),
                });
                self.lanes.len() - 1
            })
        };
        self.lanes[lane].waiting.push_back(task);
        self.tasks.push(Task {
            members: self.members.len()..self.members.len() + members.len(),
            lane,
        });
        self.members.extend(members);
        members
            .iter()
            .for_each(|&job| self.task_of_job[job as usize] = task);
    }

    pub fn members(&self, task: TaskId) -> &[JobId] {
        &self.members[self.tasks[task as usize].members.clone()]
    }

    pub fn task_of(&self, job: JobId) -> TaskId {
        self.task_of_job[job as usize]
    }

    /// A lane that can start while the lanes in `running` do. Locked ones come first, as they are the longest chains;
    /// the serial one comes last, as it leaves every other worker idle.
    pub fn ready_lane(&self, running: &[LaneId]) -> Option<LaneId> {
        let is_ready = |lane: &Lane| {
            !lane.waiting.is_empty()
                && !running
                    .iter()
                    .any(|&other| self.lanes[other].locks.conflict(&lane.locks))
        };
        let ready = self
            .lanes
            .iter()
            .enumerate()
            .filter(|(_, lane)| is_ready(lane));
        ready
            .min_by_key(|&(at, lane)| (lane.locks.is_serial, at == FREE))
            .map(|(at, _)| at)
    }

    pub fn take_batch(&mut self, lane: LaneId) -> Vec<TaskId> {
        let waiting = &mut self.lanes[lane].waiting;
        let share = match (lane, self.parallelism) {
            (FREE, 2..) => {
                (waiting.len() / self.parallelism.saturating_mul(2)).max(self.smallest_batch)
            }
            _ => LARGEST_BATCH,
        };
        waiting
            .drain(..share.min(LARGEST_BATCH).min(waiting.len()))
            .collect()
    }

    /// Puts tasks that did not run back at the head of their lanes.
    pub fn put_back(&mut self, tasks: impl DoubleEndedIterator<Item = TaskId>) {
        self.smallest_batch = 1;
        tasks.rev().for_each(|task| {
            self.lanes[self.tasks[task as usize].lane]
                .waiting
                .push_front(task)
        });
    }
}
