//! One wave: a set of cases is given to the worker pool, and what comes back is noted.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use incan_check::{DefId, ModuleId};
use incan_report::{Code, Diagnostic, Event, SlowCase};
use incan_runner::{
    Activity, CaseResult, Finished, InstanceId, Job, Observation, PackedUnit, Place, Pool, RunEnd,
    SequenceId, Straggler, Supervisor, TeardownFailure, Trace, Work, Write, WriteKind,
    check_compilation,
};
use incan_suite::{Expectation, Scope};
use rustc_hash::{FxHashMap, FxHashSet};

use super::attempts::{Attempt, AttemptEnding, Attempts, Turn};
use super::order::{Sequences, failures_first, shuffled};
use super::outbox::Outbox;
use super::undo::UndoLog;
use crate::accesses::Traced;
use crate::catalog::{Backend, Program};
use crate::conflicts::{Actor, Resource};
use crate::context::Context;
use crate::ids::{CaseId, FileId, MemberId, TestId};
use crate::ledger::Unkept;
use crate::pass::{Details, Pass};
use crate::plan::RunPlan;
use crate::reporter::Reporter;
use crate::shared_traces::SharedTraces;
use crate::statics::StaticsUse;

pub(super) struct Wave<'a, 'p, 'r> {
    pub context: &'a Context<'a>,
    pub backend: &'a Backend<'a>,
    pub program: &'a mut Program,
    pub plan: &'a mut RunPlan<'p>,
    pub reporter: &'a mut Reporter<'r>,
    pub traces: &'a mut SharedTraces,
    pub attempts: &'a mut Attempts,
    pub outbox: &'a mut Outbox,
    pub undo: &'a mut UndoLog,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WaveEnd {
    /// Every case ran, or `-x` stopped it.
    Ran,
    Interrupted,
    /// The pool cannot go on, and has said why.
    Broken,
}

impl Wave<'_, '_, '_> {
    /// Runs `due`, which is in collection order, with each of `sequences` in one worker.
    pub fn run(mut self, pool: &mut Pool, due: &[CaseId], sequences: &[Vec<CaseId>]) -> WaveEnd {
        let context = self.context;
        let execution = &context.request.execution;
        self.attempts.waves += 1;
        if !self.outbox.is_ordered() {
            self.outbox
                .send_known(None, context, self.program, self.plan, self.reporter);
        }
        let numbered = (0..).map(SequenceId).zip(sequences);
        let sequences: Sequences = numbered
            .flat_map(|(id, cases)| cases.iter().map(move |&case| (case, id)))
            .collect();
        let mut order = match execution.shuffle {
            Some(seed) => shuffled(self.plan, due, &sequences, seed),
            None => failures_first(self.plan, due, &sequences),
        };
        order.retain(|&id| !self.judge_golden(id));
        self.compile(&order);

        let is_full_order =
            execution.jobs.unwrap_or_else(Pool::default_jobs) == 1 && order.is_sorted();
        let members: Vec<MemberId> = self
            .plan
            .files
            .iter()
            .map(|plan| plan.file.member)
            .collect();
        let member_of = |id: &CaseId| members[id.file.0 as usize];
        for (number, cases) in (0..).zip(order.chunk_by(|a, b| member_of(a) == member_of(b))) {
            let is_failing = self.reporter.has_failures()
                || number > 0 && self.outbox.holds_a_failure(self.attempts);
            if execution.exit_first && is_failing {
                break;
            }
            let member = member_of(&cases[0]);
            let root: Arc<Path> = context.member_root(member).into();
            let jobs = jobs(self.plan, cases);
            let sequences: Vec<_> = cases.iter().map(|id| sequences.get(id).copied()).collect();
            let work = Work {
                jobs: &jobs,
                sequences: &sequences,
                root: &root,
                language: context.language(),
                timeout: context.default_timeout(member),
                regime: context.regime(),
            };
            let mut batch = Batch {
                wave: &mut self,
                number,
                member,
                root: Arc::clone(&root),
                cases,
                sequences: &sequences,
                is_full_order,
                results: 0,
                announced: FxHashMap::default(),
                bound_fixtures: FxHashMap::default(),
            };
            match pool.perform(work, context.request, &mut batch) {
                Ok(RunEnd::Completed) => {}
                Ok(RunEnd::StoppedEarly) => break,
                Ok(RunEnd::Cancelled) => return WaveEnd::Interrupted,
                Err(error) => {
                    self.reporter
                        .fail(Diagnostic::error(Code::Internal, error.to_string()));
                    return WaveEnd::Broken;
                }
            }
        }
        if context.job.cancel.is_cancelled() {
            WaveEnd::Interrupted
        } else {
            WaveEnd::Ran
        }
    }

    /// Reports a golden test that the compiler's words decide, and tells whether it did.
    fn judge_golden(&mut self, id: CaseId) -> bool {
        let context = self.context;
        let file = self.plan.file(id);
        let Some(golden) = &file.collection.golden else {
            return false;
        };
        let problems = &self.plan[id.file].golden_problems;
        let root = context.member_root(file.member);
        let compilation =
            check_compilation(golden, problems, &root, context.request.execution.bless);
        if let Some(path) = &compilation.blessed {
            self.reporter.blessed(context, file, path);
        }
        let Some(result) = compilation.result else {
            return false;
        };
        let is_reusable = result.is_plain_pass() && compilation.blessed.is_none();
        self.outbox.note_finished(id);
        self.reporter
            .result(context, self.program, self.plan, id, result);
        if is_reusable {
            let details = Details {
                footprint: context.is_measuring().then(Arc::default),
                ..Details::default()
            };
            self.plan.keep(id, Pass::new(Duration::ZERO, details));
        }
        true
    }

    /// Makes code, on all cores, for the modules whose summaries came from the store.
    fn compile(&mut self, order: &[CaseId]) {
        if self.program.lacks_code() {
            let roots = order
                .iter()
                .flat_map(|&id| self.plan.file(id).roots(TestId::of(self.plan.case(id))));
            let modules: FxHashSet<ModuleId> = self
                .program
                .reached(roots)
                .iter()
                .map(|found| found.id.module)
                .collect();
            self.program.compile(&Vec::from_iter(modules), self.backend);
        }
    }
}

fn jobs<'p>(plan: &RunPlan<'p>, cases: &[CaseId]) -> Vec<Job<'p>> {
    let mut groups = FxHashMap::default();
    let job = |&id: &CaseId| {
        let next = groups.len() as u32;
        let group = plan[id]
            .statics
            .map(|statics| *groups.entry((id.file, statics)).or_insert(next));
        Job {
            case: plan.case(id),
            group,
            is_tentative: plan[id].is_tentative(),
        }
    };
    cases.iter().map(job).collect()
}

/// The session's side of one run of the pool: a stretch of a wave's cases that are all of one member.
struct Batch<'b, 'a, 'p, 'r> {
    wave: &'b mut Wave<'a, 'p, 'r>,
    number: u32,
    member: MemberId,
    root: Arc<Path>,
    /// This and the next have an item for each job.
    cases: &'b [CaseId],
    sequences: &'b [Option<SequenceId>],
    /// One worker runs the wave in collection order.
    is_full_order: bool,
    results: u32,
    /// The changes that unfinished cases began. They are all that is known of a case whose worker dies.
    announced: FxHashMap<CaseId, Vec<Write>>,
    /// The answers so far to [`Supervisor::is_bound_to_file`].
    bound_fixtures: FxHashMap<(FileId, DefId), bool>,
}

impl Batch<'_, '_, '_, '_> {
    /// Tells the observer what a trace read, and adds its writes to those that results are held to.
    fn note_trace(&mut self, actor: Actor, trace: &Arc<Trace>) {
        self.wave.context.job.tell_reads(&self.root, trace);
        let traced = Traced {
            actor,
            root: Arc::clone(&self.root),
            trace: Arc::clone(trace),
        };
        let RunPlan {
            locator, conflicts, ..
        } = self.wave.plan;
        locator.add_writes(&traced, &mut conflicts.writes);
    }

    fn note_fixture(&mut self, instance: InstanceId, observation: Observation) {
        if let Some(trace) =
            self.wave
                .attempts
                .note_fixture(instance, observation, self.wave.traces)
        {
            self.note_trace(Actor::Fixture(instance.fixture), &trace);
        }
    }

    /// The short way, for a case that has nothing to do with any other.
    fn finish_alone(&mut self, id: CaseId, Finished { result, .. }: Finished) {
        let Wave {
            context,
            program,
            plan,
            reporter,
            outbox,
            ..
        } = self.wave;
        let pass = (result.is_clean_pass() && !plan.case(id).always_runs()).then(|| {
            Pass::new(
                result.duration,
                Details {
                    returned_error: result.returned_error.clone(),
                    ..Details::default()
                },
            )
        });
        outbox.send(context, program, plan, reporter, id, result);
        let name = plan[id].name;
        plan[id.file].ledger.set_unkept(name, Unkept::default());
        if let Some(pass) = pass {
            plan.keep_embedded(id, pass);
        }
    }

    fn finish_attempt(&mut self, job: usize, finished: Finished, announced: Option<Vec<Write>>) {
        let id = self.cases[job];
        let case = self.wave.plan.case(id);
        let Finished {
            result,
            observation,
            worker,
        } = finished;
        let mut observation = observation.map_or_else(
            || Observation {
                trace: Trace {
                    writes: announced.unwrap_or_default(),
                    ..Trace::default()
                },
                ..Observation::default()
            },
            |observation| *observation,
        );
        let trace = Arc::new(std::mem::take(&mut observation.trace));
        self.note_trace(Actor::Case(id), &trace);

        let Wave {
            context,
            program,
            plan,
            reporter,
            outbox,
            attempts,
            ..
        } = self.wave;
        let expects_failure = matches!(context.expectation(case), Expectation::Fail(_));
        self.results += 1;
        let attempt = Attempt {
            fails_the_run: result.outcome(expects_failure).fails_the_run(),
            ending: AttemptEnding::of(&result),
            result: Some(result),
            trace,
            observation,
            turn: Turn {
                wave: attempts.waves,
                sequence: self.sequences[job],
                batch: self.number,
                member: self.member,
                worker,
                number: self.results,
                has_late_teardown: !self.is_full_order && case.test.plan.uses_scope(Scope::Module),
            },
        };
        let is_isolated = attempt.trace.is_isolated()
            && attempts
                .fixtures_of(&attempt)
                .all(|fixture| fixture.is_isolated);
        for &instance in &attempt.observation.fixtures {
            let is_open = attempts
                .fixture(instance)
                .is_some_and(|fixture| !fixture.has_ended);
            if is_open && instance.scope == Scope::Module {
                outbox.await_teardown(instance, id.file);
            }
        }
        attempts.add(id, attempt);
        if outbox.offer(plan, id, is_isolated) {
            outbox.send_attempt(context, program, plan, reporter, attempts, id);
        }
    }

    /// Sends the results that were waiting for the cases before them.
    fn send_ready(&mut self) {
        let Wave {
            context,
            program,
            plan,
            reporter,
            outbox,
            attempts,
            ..
        } = self.wave;
        for id in outbox.take_ready(plan, |plan, id| is_affected(context, plan, attempts, id)) {
            outbox.send_attempt(context, program, plan, reporter, attempts, id);
        }
    }
}

/// Whether anyone else is known to write what a case or its fixtures read.
fn is_affected(
    context: &Context<'_>,
    plan: &mut RunPlan<'_>,
    attempts: &Attempts,
    id: CaseId,
) -> bool {
    let Some(attempt) = attempts
        .get(id)
        .filter(|_| !plan.conflicts.writes.is_empty())
    else {
        return false;
    };
    // To look through a fixture's reads for each of its users could cost more than the tests. The review does it once.
    if attempts
        .fixtures_of(attempt)
        .any(|fixture| !fixture.is_isolated)
    {
        return true;
    }
    let root = context.member_root(attempt.turn.member).into();
    let traced = Traced {
        actor: Actor::Case(id),
        root,
        trace: Arc::clone(&attempt.trace),
    };
    let writes = &plan.conflicts.writes;
    plan.locator.reads(&traced).iter().any(|read| {
        let channels = writes.affecting(&read.resource, read.extent);
        channels.into_iter().any(|channel| {
            writes
                .channel(channel)
                .writers
                .iter()
                .any(|&writer| writer != traced.actor)
        })
    })
}

impl Supervisor for Batch<'_, '_, '_, '_> {
    fn lower(&mut self, def: DefId) -> Option<PackedUnit> {
        self.wave
            .backend
            .take_unit(self.wave.program, def, self.wave.context.now)
    }

    fn is_bound_to_file(&mut self, job: usize, fixture: DefId) -> bool {
        let id = self.cases[job];
        let file = self.wave.plan.file(id);
        *self
            .bound_fixtures
            .entry((id.file, fixture))
            .or_insert_with(|| StaticsUse::of(file).binds(fixture, file, self.wave.program))
    }

    fn is_cancelled(&self) -> bool {
        self.wave.context.job.cancel.is_cancelled_once_awake()
    }

    fn will_change(&mut self, job: usize, path: &Path, kind: WriteKind) {
        let id = self.cases[job];
        self.wave.undo.save(id, path, kind);
        self.wave
            .plan
            .conflicts
            .writes
            .add(Actor::Case(id), Resource::Path(path.to_owned()), kind);
        self.wave
            .context
            .job
            .observer
            .paths_written(&mut [path.to_owned()].into_iter());
        let place = Place::Path(path.to_string_lossy().into_owned());
        self.announced
            .entry(id)
            .or_default()
            .push(Write { place, kind });
    }

    fn fixture_started(&mut self, instance: InstanceId, setup: Observation) {
        self.note_fixture(instance, setup);
    }

    fn fixture_ended(&mut self, instance: InstanceId, whole: Observation) {
        self.note_fixture(instance, whole);
        self.wave.outbox.note_teardown(instance);
        self.send_ready();
    }

    fn finished(&mut self, job: usize, finished: Finished) {
        let id = self.cases[job];
        let announced = self.announced.remove(&id);
        self.wave.outbox.note_finished(id);
        let Wave { plan, program, .. } = self.wave;
        if plan.hand_over_if_stopped(id, &finished, program) {
            if let Some(seen) = &finished.observation {
                self.wave.context.job.tell_reads(&self.root, &seen.trace);
            }
            return self.send_ready();
        }
        let planned = &mut self.wave.plan[id];
        planned.pass = None;
        let is_alone = finished.observation.is_none()
            && announced.is_none()
            && planned.statics.is_none()
            && !self.wave.context.is_measuring()
            && !matches!(
                AttemptEnding::of(&finished.result),
                AttemptEnding::Excused(_)
            );
        if is_alone && self.wave.outbox.is_open() {
            self.finish_alone(id, finished);
        } else {
            self.finish_attempt(job, finished, announced);
        }
        self.send_ready();
    }

    fn straggling(&mut self, stragglers: &[Straggler]) {
        let plan = &self.wave.plan;
        let slow = stragglers.iter().map(|straggler| SlowCase {
            id: match &straggler.activity {
                &Activity::Job(job) => plan
                    .case(self.cases[job])
                    .id(&plan[self.cases[job].file].id_path),
                Activity::Teardown(fixture) => format!("the teardown of `{fixture}`"),
            },
            elapsed: straggler.since.elapsed(),
        });
        self.wave.reporter.emit(Event::Slow(slow.collect()));
    }

    fn interrupted(&mut self, job: usize, result: CaseResult) {
        let wave = &mut *self.wave;
        wave.reporter.interrupted(
            wave.context,
            wave.program,
            wave.plan,
            self.cases[job],
            result,
        );
    }

    fn teardown_failed(&mut self, failure: TeardownFailure) {
        let Wave {
            context,
            program,
            plan,
            reporter,
            outbox,
            ..
        } = self.wave;
        let users: Vec<CaseId> = failure.jobs.iter().map(|&job| self.cases[job]).collect();
        let ids: Vec<String> = users
            .iter()
            .map(|&id| plan.case(id).id(&plan[id.file].id_path))
            .collect();
        let error = failure.diagnostic(&ids, &mut reporter.texts(context, program));
        outbox.hold_teardown_error(users, error);
    }

    fn output(&mut self, text: String) {
        self.wave.reporter.emit(Event::Output(text));
    }

    fn flush(&mut self) {
        self.wave.reporter.flush();
    }
}
