//! Turning results into events, in batches and in no more detail than the client wants.

use std::path::PathBuf;

use incan_check::{DefId, ModuleId};
use incan_project::{Layout, Refusal};
use incan_report::{Code, Detail, Diagnostic, Engine, Event, Outcome, Plan, Record, Summary};
use incan_runner::{CaseResult, SourceText};
use incan_suite::{CaseRef, Expectation};

use super::plan::{FilePlan, Route, Settled, State};
use super::{Context, why};
use crate::catalog::{Program, TestFile, qualified_name, shown_path};
use crate::job::Job;
use crate::ledger::{CaseName, Last, LastVerdict, Pass};

const RECORDS_PER_EVENT: usize = 512;

pub(crate) struct Reporter<'a> {
    job: &'a Job<'a>,
    records: Vec<Record>,
    /// Passes without a record that are not sent yet.
    ran: u32,
    cached: u32,
    /// Whether a plain pass that ran needs no record.
    counts_runs: bool,
    summary: Summary,
}

/// One selected case, with what surrounds it.
pub(crate) struct Seat<'a> {
    pub file: &'a TestFile,
    pub plan: &'a mut FilePlan,
    /// Among the plan's cases.
    pub at: usize,
}

impl<'a> Seat<'a> {
    pub fn case(&self) -> CaseRef<'a> {
        self.file.collection.case(self.plan.cases[self.at].position)
    }

    pub fn expectation(&self, context: &Context<'_>) -> Expectation<'a> {
        self.case().expectation(
            &context.selector.probes,
            context.request.execution.run_xfail,
        )
    }

    /// It says which case this is, and why it ran if it is due; nothing of how it ended.
    pub fn record(&self, context: &Context<'_>) -> Record {
        let (case, planned) = (self.case(), &self.plan.cases[self.at]);
        Record {
            file: self.plan.shown.clone(),
            line: self.file.lines[case.case.test as usize],
            why: planned
                .reason
                .as_deref()
                .filter(|_| planned.is_due())
                .map(str::to_owned),
            ..case.record(&self.plan.id_path, &context.selector.probes)
        }
    }

    /// Lets later runs reuse the case's pass.
    pub fn keep(&mut self, pass: Pass) {
        let planned = &mut self.plan.cases[self.at];
        self.plan.ledger.add(planned.key, pass.clone());
        self.plan.ledger.set_disputed(planned.key, false);
        planned.pass = Some(pass);
    }

    fn conclude(&mut self, outcome: Outcome, context: &Context<'_>) {
        let case = self.case();
        let planned = &mut self.plan.cases[self.at];
        let state = std::mem::replace(&mut planned.state, State::Reported);
        if let State::Due { has_pass } = state {
            planned.pass = None;
            if has_pass && matches!(outcome, Outcome::Failed | Outcome::XFailed) {
                self.plan.ledger.set_disputed(planned.key, true);
            }
        }
        let verdict = match outcome {
            Outcome::Skipped => return,
            Outcome::Passed => LastVerdict::Passed,
            Outcome::XFailed => LastVerdict::XFailed,
            Outcome::Failed | Outcome::XPassed => LastVerdict::Failed,
        };
        let inputs = why::inputs_mark(case, context.request.execution.seed);
        self.plan.ledger.set_last(
            CaseName::of(case),
            Last {
                key: planned.key,
                inputs,
                at: context.now,
                verdict,
            },
        );
    }
}

impl<'a> Reporter<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        Self {
            job,
            records: Vec::new(),
            ran: 0,
            cached: 0,
            counts_runs: false,
            summary: Summary::default(),
        }
    }

    /// After the results that are waiting.
    pub fn emit(&mut self, event: Event) {
        self.flush();
        self.send(event);
    }

    fn send(&self, event: Event) {
        self.job.observer.event(event);
    }

    pub fn planned(&mut self, plan: Plan) {
        self.counts_runs = self.job.request.detail == Detail::Counts && !plan.runs_few();
        self.emit(Event::Planned(plan));
    }

    pub fn flush(&mut self) {
        if self.ran + self.cached > 0 {
            let (ran, cached) = (
                std::mem::take(&mut self.ran),
                std::mem::take(&mut self.cached),
            );
            self.send(Event::Passes { ran, cached });
        }
        if !self.records.is_empty() {
            let records = std::mem::take(&mut self.records);
            self.send(Event::Records(records));
        }
    }

    pub fn diagnose(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        let diagnostics: Vec<Diagnostic> = diagnostics.into_iter().collect();
        if !diagnostics.is_empty() {
            self.emit(Event::Diagnostics(diagnostics));
        }
    }

    pub fn refuse_or_warn(&mut self, problems: Vec<Diagnostic>) -> Result<(), Refusal> {
        if problems.iter().any(Diagnostic::is_error) {
            return Err(problems);
        }
        self.diagnose(problems);
        Ok(())
    }

    /// An error that fails the run, though no case carries it.
    pub fn fail(&mut self, error: Diagnostic) {
        self.summary.errors += 1;
        self.diagnose([error]);
    }

    /// Tells a watch loop that a change at these absolute paths calls for a run.
    pub fn depends_on(&mut self, paths: impl IntoIterator<Item = PathBuf>) {
        self.job.observer.paths_read(&mut paths.into_iter());
    }

    pub fn has_failures(&self) -> bool {
        self.summary.counts.failures() > 0 || self.summary.errors > 0
    }

    pub fn summary(&self) -> Summary {
        self.summary.clone()
    }

    pub fn settled(&mut self, settled: Settled) {
        self.summary.counts.add_passes(0, settled.passes);
        self.summary.saved += settled.saved;
        if self.job.request.detail != Detail::Changes {
            self.cached += settled.passes;
        }
    }

    /// A case's result, from whichever engine.
    pub fn record(&mut self, seat: &mut Seat<'_>, record: Record, context: &Context<'_>) {
        seat.conclude(record.outcome, context);
        self.summary.counts.add(&record);
        self.records.push(record);
        if self.records.len() >= RECORDS_PER_EVENT {
            self.flush();
        }
    }

    /// The result of a case that ran on the embedded engine.
    pub fn result(
        &mut self,
        seat: &mut Seat<'_>,
        result: CaseResult,
        context: &Context<'_>,
        program: &Program,
    ) {
        let expectation = seat.expectation(context);
        let threshold = context.layout.members[seat.file.member]
            .settings
            .slow_test_threshold;
        let is_slow = context.request.execution.during_build && result.duration > threshold;
        if self.counts_runs
            && result.is_plain_pass()
            && expectation == Expectation::Pass
            && !is_slow
        {
            seat.conclude(Outcome::Passed, context);
            self.summary.counts.add_passes(1, 0);
            self.ran += 1;
            return;
        }
        if let Some(blessed) = &result.blessed {
            self.blessed(blessed, seat.file, context);
        }
        let mut record = seat.record(context);
        result.describe(
            &mut record,
            seat.case(),
            expectation,
            &mut Texts {
                program,
                layout: context.layout,
            },
        );
        if is_slow {
            record
                .diagnostics
                .push(slow_warning(&record, threshold, seat, context, program));
        }
        self.record(seat, record, context);
    }

    /// `path` is from the root of the file's project.
    pub fn blessed(&mut self, path: &str, file: &TestFile, context: &Context<'_>) {
        self.emit(Event::Blessed(
            context
                .layout
                .shown(&incan_graph::paths::join(&file.package.root, path)),
        ));
    }

    /// Reports a case that does not run. One that is due, or reported already, is left alone.
    pub fn known(&mut self, seat: &mut Seat<'_>, context: &Context<'_>, program: &Program) {
        let record = match &seat.plan.cases[seat.at].state {
            State::Due { .. } | State::Reported => return,
            State::Cached => return self.cached(seat, context, program),
            State::Skipped => {
                let (Expectation::Skip(reason) | Expectation::Fail(reason)) =
                    seat.expectation(context)
                else {
                    return;
                };
                Record {
                    reason: Some(reason.to_owned()),
                    ..seat.record(context)
                }
            }
            State::Unrunnable(reason) => Record {
                reason: Some(reason.to_string()),
                unrunnable: true,
                ..seat.record(context)
            },
        };
        self.record(
            seat,
            Record {
                outcome: Outcome::Skipped,
                ..record
            },
            context,
        );
    }

    fn cached(&mut self, seat: &mut Seat<'_>, context: &Context<'_>, program: &Program) {
        let planned = &seat.plan.cases[seat.at];
        let Some(pass) = &planned.pass else { return };
        let expectation = seat.expectation(context);
        self.summary.saved = self.summary.saved.saturating_add(pass.duration());
        let may_count = matches!(context.request.detail, Detail::Ran | Detail::Counts);
        if may_count && expectation == Expectation::Pass && pass.returned_error().is_none() {
            seat.conclude(Outcome::Passed, context);
            self.summary.counts.add_passes(0, 1);
            self.cached += 1;
            return;
        }
        let mut record = Record {
            cached: true,
            ..seat.record(context)
        };
        let result = CaseResult::reused(pass.duration(), pass.returned_error().cloned());
        result.describe(
            &mut record,
            seat.case(),
            expectation,
            &mut Texts {
                program,
                layout: context.layout,
            },
        );
        if planned.route != Route::Embedded {
            record.engine = Engine::Toolchain;
        }
        self.record(seat, record, context);
    }
}

fn slow_warning(
    record: &Record,
    threshold: std::time::Duration,
    seat: &Seat<'_>,
    context: &Context<'_>,
    program: &Program,
) -> Diagnostic {
    let (took, limit) = (
        record.duration.as_millis(),
        humantime::format_duration(threshold),
    );
    let message = format!(
        "`{}` is slow: it took {took}ms, and slow-test-threshold is {limit}",
        record.case_name()
    );
    let warning = Diagnostic::warning(Code::SlowTest, message)
        .help("keep it out of builds with `@mark(\"floating\")`");
    let (span, module) = (seat.case().test.span, program.module(seat.file.module()));
    warning.at(
        context.layout.shown(&seat.file.path),
        module.map_or("", |module| module.text()),
        span.start..span.end,
    )
}

/// The current text, for placing what a worker reports.
pub(crate) struct Texts<'a> {
    pub program: &'a Program,
    pub layout: &'a Layout,
}

impl incan_runner::Sources for Texts<'_> {
    fn text(&mut self, module: ModuleId) -> Option<SourceText> {
        let path = shown_path(self.program, module, self.layout)?;
        Some(SourceText {
            path,
            text: self.program.module(module)?.text().clone(),
        })
    }

    fn name(&mut self, def: DefId) -> String {
        qualified_name(self.program, def, Some(def.module))
    }
}
