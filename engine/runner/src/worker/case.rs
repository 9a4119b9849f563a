//! Running one case: its attempts, its time limit, and its report.

use std::path::Path;
use std::time::{Duration, Instant};

use incan_suite::{Argument, Golden, Plan};
use incan_syntax::Change;
use incan_vm::{Machine, Outcome, PanicKind, Value};

use super::Executor;
use crate::golden::check_stdout;
use crate::host::Layer;
use crate::property::{self, Subject};
use crate::protocol::{CaseOrder, Report};
use crate::result::{Cause, blame_timeout};
use crate::trace::{InstanceId, Observation};
use crate::{CaseResult, Failure, Stop};

impl Executor {
    pub(super) fn run_case(&mut self, plan: &Plan, order: &CaseOrder<'_>) {
        self.enter_statics(order.membership);
        let host = self.host();
        host.job = order.job;
        host.view.is_hermetic = order.is_hermetic;
        host.view.is_tentative = order.is_tentative;

        let mut result = self.attempt(plan, order);
        self.statics.has_stopped |= has_stopped(order, &result);
        let mut retried = Vec::new();
        while !result.failures.is_empty()
            && !self.statics.has_stopped
            && !order.expects_failure
            && retried.len() < self.settings.retries as usize
            && !self.link.is_cancelled()
        {
            retried.push(result.failures.swap_remove(0));
            self.forget_failed_fixtures();
            let earlier = result.duration;
            self.restart(order);
            result = self.attempt(plan, order);
            result.duration += earlier;
        }
        result.retried = retried;
        let fixtures = std::mem::take(&mut self.shared.used);
        if result.failures.is_empty() || !self.link.is_cancelled() {
            self.report(order, result, fixtures);
        } else if result.failures.iter().any(Failure::is_interruption) {
            self.link
                .send_now(&Report::Interrupted(order.job, Box::new(result)));
        }
    }

    /// Prepares to run a case again. In a group the statics belong to the other members too, so they stay.
    fn restart(&mut self, order: &CaseOrder<'_>) {
        if order.membership.is_none() {
            self.reset_statics();
        }
    }

    fn attempt(&mut self, plan: &Plan, order: &CaseOrder<'_>) -> CaseResult {
        if order.is_tentative && self.statics.has_stopped {
            let stop = incan_vm::Panic::unsupported("an earlier test that shares a static with it");
            return CaseResult::failed(Duration::ZERO, Cause::Panic(stop));
        }
        let started = Instant::now();
        self.link.watch_case(order.job, started, order.timeout);
        let mut result = match (&order.golden, order.seed) {
            (Some(golden), _) => self.run_golden(plan, golden),
            (None, Some(seed)) => property::search(
                &mut Property {
                    executor: self,
                    plan,
                    order,
                },
                plan,
                &order.values,
                seed,
            ),
            (None, None) => self.invoke(plan, order, &[]),
        };
        result.duration = started.elapsed().saturating_sub(self.link.excused());
        // A result must not depend on when a tick happened to come.
        if let Some(limit) = order.timeout.filter(|&limit| result.duration > limit) {
            blame_timeout(&mut result.failures, limit);
        }
        result
    }

    /// Sets up, calls the test once, and tears down. `generated` are the values that the order leaves out.
    fn invoke(&mut self, plan: &Plan, order: &CaseOrder<'_>, generated: &[Value]) -> CaseResult {
        let mut result = CaseResult::default();
        let mut fixtures = Vec::with_capacity(plan.fixtures.len());
        let returned = self.set_up(plan, order, &mut fixtures).and_then(|()| {
            let arguments = self.arguments(plan, order, generated, &fixtures);
            let returned =
                arguments.and_then(|arguments| self.machine.call(plan.function, arguments));
            returned.map_err(|panic| Failure::in_test(Cause::Panic(panic)))
        });
        match &returned {
            Ok(Value::Err(error)) if self.settings.language.has(Change::ReturnedErrorFails) => {
                result
                    .failures
                    .push(Failure::in_test(Cause::ReturnedError(error.describe())));
            }
            Ok(Value::Err(error)) => result.returned_error = Some(error.describe()),
            Ok(_) => {}
            Err(failure) => result.failures.push(failure.clone()),
        }
        drop(returned);
        if !fixtures.is_empty() {
            self.tear_down(plan, fixtures, &mut result.failures);
        }
        let host = self.host();
        result.output = host.capture.take();
        host.view.inherited.clear();
        // A static may hold one of the program's temporary files, so their folder lasts as long as the statics do.
        let private_folder = host.view.own.private_folder.take();
        host.view.own = Layer::default();
        host.view.own.private_folder = private_folder;
        result
    }

    fn arguments(
        &mut self,
        plan: &Plan,
        order: &CaseOrder<'_>,
        generated: &[Value],
        fixtures: &[super::fixtures::Live],
    ) -> Outcome<Vec<Value>> {
        let (mut listed, mut generated) = (order.values.iter(), generated.iter());
        let argument = |argument: &Argument| match argument {
            Argument::Fixture(injection) => self.inject(plan, *injection, fixtures),
            Argument::Given { ty, .. } => match listed.next() {
                Some(Some(literal)) => {
                    let value = self.machine.literal(literal)?;
                    self.machine.coerce(value, ty)
                }
                _ => Ok(generated.next().cloned().unwrap_or(Value::Absent)),
            },
        };
        plan.arguments.iter().map(argument).collect()
    }

    fn run_golden(&mut self, plan: &Plan, golden: &Golden) -> CaseResult {
        self.host().capture.stdout = Some(Vec::new());
        let ended = match self.machine.call(plan.function, []) {
            Ok(returned) => match &returned {
                Value::Err(error) => Err(incan_vm::Panic::runtime(format!(
                    "`main` returned `Err({error:?})`"
                ))),
                _ => Ok(()),
            },
            Err(panic) if panic.kind == PanicKind::Exit(0) => Ok(()),
            Err(panic) => Err(panic),
        };
        let stdout = self.host().capture.stdout.take().unwrap_or_default();
        let (root, bless) = (Path::new(&self.settings.root), self.settings.bless);
        let mut result = match ended
            .map_err(Cause::Panic)
            .and_then(|()| check_stdout(golden, &stdout, root, bless))
        {
            Ok(blessed) => CaseResult {
                blessed,
                ..CaseResult::default()
            },
            Err(cause) => CaseResult::failed(Duration::ZERO, cause),
        };
        let output = self.host().capture.take();
        // A mismatch shows the output already, in its diff.
        if !result
            .failures
            .iter()
            .any(|failure| matches!(failure.cause, Cause::Golden(_)))
        {
            result.output = output;
        }
        result
    }

    /// Moves what the machine knows of the code that ran into the current recording.
    pub(super) fn update_recording(&mut self) {
        self.update_measures();
        let mut dispatched = self.machine.take_dispatched_methods();
        dispatched.append(&mut self.orders.borrow_mut().fetched);
        let recording = &mut self.host().view.recording;
        recording.dispatched.append(&mut dispatched);
        recording.check_opened_files();
    }

    fn report(&mut self, order: &CaseOrder<'_>, result: CaseResult, fixtures: Vec<InstanceId>) {
        self.update_recording();
        let recording = std::mem::take(&mut self.host().view.recording);
        self.note_group_reads(&recording);
        let stops =
            self.settings.exit_first && result.outcome(order.expects_failure).fails_the_run();
        if stops {
            self.link.stop();
        }
        let is_blank = recording.is_blank() && fixtures.is_empty();
        if is_blank && result.is_plain_pass() && result.output.is_empty() && !stops {
            return self.link.send(&Report::Passed {
                job: order.job,
                nanos: result.duration.as_nanos() as u64,
            });
        }
        let observation = (!is_blank).then(|| {
            Box::new(Observation {
                fixtures,
                ..recording.into_observation()
            })
        });
        let has_written = observation
            .as_ref()
            .is_some_and(|seen| !seen.trace.writes.is_empty());
        let finished = Report::Finished(order.job, Box::new(result), observation);
        // A crash later in the batch must not have a case's writes repeated.
        if stops || has_written {
            self.link.send_now(&finished);
        } else {
            self.link.send(&finished);
        }
    }
}

/// Whether it was a try that the toolchain must make again.
fn has_stopped(order: &CaseOrder<'_>, result: &CaseResult) -> bool {
    order.is_tentative
        && result
            .stop()
            .is_some_and(|stop| stop != Stop::Refused || !order.is_hermetic)
}

struct Property<'a> {
    executor: &'a mut Executor,
    plan: &'a Plan,
    order: &'a CaseOrder<'a>,
}

impl Subject for Property<'_> {
    fn machine(&mut self) -> &mut Machine {
        &mut self.executor.machine
    }

    fn try_input(&mut self, values: &[Value]) -> CaseResult {
        self.executor.restart(self.order);
        self.executor.invoke(self.plan, self.order, values)
    }
}
