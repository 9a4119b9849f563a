//! Which tasks may run next. A task is a job, or jobs that stay together.

use std::collections::VecDeque;
use std::ops::Range;

use incan_suite::CaseRef;
use incan_syntax::Name;
use rustc_hash::FxHashMap;

use crate::protocol::JobId;
use crate::supervisor::SequenceId;

/// Enough that a message's cost vanishes, and few enough that workers start while the rest is still being lowered.
const LARGEST_BATCH: usize = 256;
/// Waking a second worker costs more than this many quick cases. If they are not quick, they are taken back.
const SMALLEST_FIRST_BATCH: usize = 16;

pub(super) type TaskId = u32;
pub(super) type LaneId = usize;

/// The lane of the tasks that need no lock.
pub(super) const FREE: LaneId = 0;

pub(super) struct Schedule {
    /// Every job, with the members of a task side by side.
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

/// What a job asks of the schedule.
#[derive(Clone, Default)]
pub(super) struct Demand {
    pub sequence: Option<SequenceId>,
    pub locks: Locks,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Locks {
    /// Sorted. A lane takes them all at once or not at all, so none can wait for another in a circle.
    resources: Vec<Name>,
    is_serial: bool,
}

impl Locks {
    pub(super) fn of(case: CaseRef<'_>) -> Self {
        Self {
            resources: case.resources().cloned().collect(),
            is_serial: case.is_serial() || case.resources().any(|name| name == "__serial__"),
        }
    }

    /// What a task with these members takes.
    fn union<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        if all.clone().any(|locks| locks.is_serial) {
            return Self {
                resources: Vec::new(),
                is_serial: true,
            };
        }
        let mut resources: Vec<Name> = all.flat_map(|locks| &locks.resources).cloned().collect();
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
    /// `jobs` has a demand for each job, in the order to run them.
    pub(super) fn new(jobs: &[Demand], parallelism: usize) -> Self {
        let mut sequences: FxHashMap<SequenceId, Vec<JobId>> = FxHashMap::default();
        for (job, demand) in (0..).zip(jobs) {
            if let Some(sequence) = demand.sequence {
                sequences.entry(sequence).or_default().push(job);
            }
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
        // The jobs so far that one worker keeps together, and the last job that will join them.
        let mut span = Vec::new();
        let mut span_end = 0;
        for (job, demand) in (0..).zip(jobs) {
            let members = demand.sequence.map(|sequence| sequences.remove(&sequence));
            if parallelism == 1 {
                // A sequence takes in the jobs between its members, so that the order holds.
                let last = members
                    .flatten()
                    .and_then(|members| members.last().copied());
                span_end = span_end.max(last.unwrap_or(job));
                span.push(job);
                if job == span_end {
                    schedule.add(&span, jobs, &mut lanes);
                    span.clear();
                }
                continue;
            }
            match members {
                None => schedule.add(&[job], jobs, &mut lanes),
                Some(Some(members)) => schedule.add(&members, jobs, &mut lanes),
                // It is in the task of its sequence's first member.
                Some(None) => {}
            }
        }
        schedule
    }

    fn add(&mut self, members: &[JobId], jobs: &[Demand], lanes: &mut FxHashMap<Locks, LaneId>) {
        let task = self.tasks.len() as TaskId;
        let locks = Locks::union(members.iter().map(|&job| &jobs[job as usize].locks));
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

    pub(super) fn members(&self, task: TaskId) -> &[JobId] {
        &self.members[self.tasks[task as usize].members.clone()]
    }

    pub(super) fn task_of(&self, job: JobId) -> TaskId {
        self.task_of_job[job as usize]
    }

    /// A lane that can start while the lanes in `running` do. Locked ones come first, as they are the longest chains;
    /// the serial one comes last, as it leaves every other worker idle.
    pub(super) fn ready_lane(&self, running: &[LaneId]) -> Option<LaneId> {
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

    pub(super) fn take_batch(&mut self, lane: LaneId) -> Vec<TaskId> {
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
    pub(super) fn put_back(&mut self, tasks: impl DoubleEndedIterator<Item = TaskId>) {
        self.smallest_batch = 1;
        tasks.rev().for_each(|task| {
            self.lanes[self.tasks[task as usize].lane]
                .waiting
                .push_front(task)
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_sequence(sequence: u32) -> Demand {
        Demand {
            sequence: Some(SequenceId(sequence)),
            ..Demand::default()
        }
    }

    fn holding(resource: &str) -> Demand {
        Demand {
            sequence: None,
            locks: Locks {
                resources: vec![resource.into()],
                is_serial: false,
            },
        }
    }

    fn take(schedule: &mut Schedule, lane: LaneId) -> Vec<Vec<JobId>> {
        let tasks = schedule.take_batch(lane);
        tasks
            .iter()
            .map(|&task| schedule.members(task).to_vec())
            .collect()
    }

    fn interleaved() -> [Demand; 6] {
        [
            in_sequence(0),
            Demand::default(),
            in_sequence(1),
            in_sequence(0),
            in_sequence(1),
            Demand::default(),
        ]
    }

    #[test]
    fn a_sequence_is_one_task() {
        let mut schedule = Schedule::new(&interleaved(), 2);
        assert_eq!(
            take(&mut schedule, FREE),
            [vec![0, 3], vec![1], vec![2, 4], vec![5]]
        );
    }

    #[test]
    fn one_worker_keeps_the_order_around_sequences() {
        let mut schedule = Schedule::new(&interleaved(), 1);
        assert_eq!(take(&mut schedule, FREE), [vec![0, 1, 2, 3, 4], vec![5]]);
    }

    #[test]
    fn a_resource_waits_for_its_holder_and_a_serial_job_for_everyone() {
        let serial = Demand {
            sequence: None,
            locks: Locks {
                resources: Vec::new(),
                is_serial: true,
            },
        };
        let mut schedule = Schedule::new(&[serial, holding("db"), Demand::default()], 2);
        let database = schedule.ready_lane(&[]).unwrap();
        assert_eq!(schedule.ready_lane(&[database]), Some(FREE));
        assert_eq!(take(&mut schedule, database), [[1]]);
        assert_eq!(take(&mut schedule, FREE), [[2]]);
        assert_eq!(schedule.ready_lane(&[FREE]), None);
        let alone = schedule.ready_lane(&[]).unwrap();
        assert_eq!(take(&mut schedule, alone), [[0]]);
    }

    #[test]
    fn tasks_that_come_back_are_next() {
        let mut schedule = Schedule::new(&interleaved(), 1);
        let tasks = schedule.take_batch(FREE);
        schedule.put_back(tasks[1..].iter().copied());
        assert_eq!(take(&mut schedule, FREE), [[5]]);
    }
}
