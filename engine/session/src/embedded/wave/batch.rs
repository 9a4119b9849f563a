//! What the worker pool tells of a wave's cases, as it happens.

use std::path::Path;
use std::sync::Arc;

use incan_check::DefId;
use incan_report::{Event, SlowCase};
use incan_runner::{
    Activity, CaseResult, Finished, InstanceId, Observation, PackedUnit, Place, SequenceId,
    Straggler, Supervisor, TeardownFailure, Trace, Write, WriteKind,
};
use incan_suite::{Expectation, Scope};
use rustc_hash::FxHashMap;

use super::Wave;
use crate::accesses::Traced;
use crate::conflicts::{Actor, Resource};
use crate::context::Context;
use crate::embedded::attempts::{Attempt, AttemptEnding, Attempts, Turn};
use crate::embedded::run::Run;
use crate::ids::{CaseId, FileId, MemberId};
use crate::ledger::Unkept;
use crate::pass::{Details, Pass};
use crate::plan::RunPlan;
use crate::statics::StaticsUse;

/// The session's side of one run of the pool: a stretch of a wave's cases that are all of one member.
pub(super) struct Batch<'b, 'a, 'p, 'r> {
    pub wave: &'b mut Wave<'a, 'p, 'r>,
    pub number: u32,
    pub member: MemberId,
    pub root: Arc<Path>,
    /// This and the next have an item for each job.
    pub cases: &'b [CaseId],
    pub sequences: &'b [Option<SequenceId>],
    /// One worker runs the wave in collection order.
    pub is_full_order: bool,
    pub results: u32,
    /// The changes that unfinished cases began. They are all that is known of a case whose worker dies.
    pub announced: FxHashMap<CaseId, Vec<Write>>,
    /// The answers so far to [`Supervisor::is_bound_to_file`].
    pub bound_fixtures: FxHashMap<(FileId, DefId), bool>,
}

impl Batch<'_, '_, '_, '_> {
    /// Tells the observer what a trace read, and adds its writes to those that results are held to.
    fn note_trace(&mut self, actor: Actor, trace: &Arc<Trace>) {
        self.wave.run.context.job.tell_reads(&self.root, trace);
        let traced = Traced {
            actor,
            root: Arc::clone(&self.root),
            trace: Arc::clone(trace),
        };
        let RunPlan {
            locator, conflicts, ..
        } = self.wave.run.plan;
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
        let Wave { run, outbox, .. } = self.wave;
        let pass = (result.is_clean_pass() && !run.plan.case(id).always_runs()).then(|| {
            Pass::new(
                result.duration,
                Details {
                    returned_error: result.returned_error.clone(),
                    ..Details::default()
                },
            )
        });
        outbox.send(run, id, result);
        let name = run.plan[id].name;
        run.plan[id.file].ledger.set_unkept(name, Unkept::default());
        if let Some(pass) = pass {
            run.plan.keep_embedded(id, pass);
        }
    }

    fn finish_attempt(&mut self, job: usize, finished: Finished, announced: Option<Vec<Write>>) {
        let id = self.cases[job];
        let case = self.wave.run.plan.case(id);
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
            run,
            outbox,
            attempts,
            ..
        } = self.wave;
        let expects_failure = matches!(run.context.expectation(case), Expectation::Fail(_));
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
        if outbox.offer(run.plan, id, is_isolated) {
            outbox.send_attempt(run, attempts, id);
        }
    }

    /// Sends the results that were waiting for the cases before them.
    fn send_ready(&mut self) {
        let Wave {
            run,
            outbox,
            attempts,
            ..
        } = self.wave;
        for id in outbox.take_ready(run.plan, |plan, id| {
            is_affected(run.context, plan, attempts, id)
        }) {
            outbox.send_attempt(run, attempts, id);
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
            .take_unit(self.wave.run.program, def, self.wave.run.context.now)
    }

    fn is_bound_to_file(&mut self, job: usize, fixture: DefId) -> bool {
        let id = self.cases[job];
        let file = self.wave.run.plan.file(id);
        *self
            .bound_fixtures
            .entry((id.file, fixture))
            .or_insert_with(|| StaticsUse::of(file).binds(fixture, file, self.wave.run.program))
    }

    fn is_cancelled(&self) -> bool {
        self.wave.run.context.job.cancel.is_cancelled_once_awake()
    }

    fn will_change(&mut self, job: usize, path: &Path, kind: WriteKind) {
        let id = self.cases[job];
        self.wave.undo.save(id, path, kind);
        self.wave.run.plan.conflicts.writes.add(
            Actor::Case(id),
            Resource::Path(path.to_owned()),
            kind,
        );
        self.wave
            .run
            .context
            .job
            .observer
            .paths_written(&mut [path.to_owned()].into_iter());
        let place = Place::at(path);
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
        let Run { plan, program, .. } = &mut self.wave.run;
        if plan.hand_over_if_stopped(id, &finished, program) {
            if let Some(seen) = &finished.observation {
                self.wave
                    .run
                    .context
                    .job
                    .tell_reads(&self.root, &seen.trace);
            }
            return self.send_ready();
        }
        let planned = &mut self.wave.run.plan[id];
        planned.pass = None;
        let is_alone = finished.observation.is_none()
            && announced.is_none()
            && planned.statics.is_none()
            && !self.wave.run.context.is_measuring()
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
        let plan = &self.wave.run.plan;
        let slow = stragglers.iter().map(|straggler| SlowCase {
            id: match &straggler.activity {
                &Activity::Job(job) => plan
                    .case(self.cases[job])
                    .id(&plan[self.cases[job].file].id_path),
                Activity::Teardown(fixture) => format!("the teardown of `{fixture}`"),
            },
            elapsed: straggler.since.elapsed(),
        });
        self.wave.run.reporter.emit(Event::Slow(slow.collect()));
    }

    fn interrupted(&mut self, job: usize, result: CaseResult) {
        let wave = &mut *self.wave;
        wave.run.reporter.interrupted(
            wave.run.context,
            wave.run.program,
            wave.run.plan,
            self.cases[job],
            result,
        );
    }

    fn teardown_failed(&mut self, failure: TeardownFailure) {
        let Wave { run, outbox, .. } = self.wave;
        let users: Vec<CaseId> = failure.jobs.iter().map(|&job| self.cases[job]).collect();
        let ids: Vec<String> = users
            .iter()
            .map(|&id| run.plan.case(id).id(&run.plan[id.file].id_path))
            .collect();
        let error = failure.diagnostic(&ids, &mut run.reporter.texts(run.context, run.program));
        outbox.hold_teardown_error(users, error);
    }

    fn output(&mut self, text: String) {
        self.wave.run.reporter.emit(Event::Output(text));
    }

    fn flush(&mut self) {
        self.wave.run.reporter.flush();
    }
}
