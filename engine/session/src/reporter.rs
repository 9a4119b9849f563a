//! Turning results into events, in batches and in no more detail than the client wants.

use std::sync::Arc;
use std::time::Duration;

use incan_check::{DefId, ModuleId};
use incan_project::{Layout, MemberPath, Refusal};
use incan_report::{
    Code, Detail, Diagnostic, Engine, Event, IndexedSource, Outcome, OutputBudget, Plan, Record,
    Summary,
};
use incan_runner::{CaseResult, SourceText};
use incan_suite::Expectation;
use rustc_hash::FxHashMap;

use crate::catalog::{Program, TestFile, qualified_name, shown_path};
use crate::context::Context;
use crate::ids::CaseId;
use crate::job::Job;
use crate::ledger::{CaseName, Last, LastVerdict};
use crate::plan::{Route, RunPlan, State, Tally};
use crate::why;

const RECORDS_PER_EVENT: usize = 512;

pub(crate) struct Reporter<'a> {
    job: &'a Job<'a>,
    /// Records that are not sent yet.
    records: Vec<Record>,
    /// Passes without a record that are not sent yet: those that ran,
    ran: u32,
    /// and those from the cache.
    cached: u32,
    /// Whether a plain pass that ran needs no record.
    counts_runs: bool,
    summary: Summary,
    output: OutputBudget,
    /// Of the modules that failures have been placed in.
    indexes: FxHashMap<ModuleId, Arc<IndexedSource>>,
}

impl<'a> Reporter<'a> {
    pub(crate) fn new(job: &'a Job<'a>) -> Self {
        Self {
            job,
            records: Vec::new(),
            ran: 0,
            cached: 0,
            counts_runs: false,
            summary: Summary::default(),
            output: OutputBudget::default(),
            indexes: FxHashMap::default(),
        }
    }

    /// The current text, for placing what a worker reports.
    pub(crate) fn texts<'t>(
        &'t mut self,
        context: &Context<'t>,
        program: &'t Program,
    ) -> Texts<'t> {
        Texts {
            program,
            layout: context.layout,
            indexes: &mut self.indexes,
        }
    }

    /// Sends an event, after the results that are waiting.
    pub(crate) fn emit(&mut self, event: Event) {
        self.flush();
        self.job.observer.event(event);
    }

    pub(crate) fn planned(&mut self, plan: Plan) {
        self.counts_runs = self.job.request.detail == Detail::Counts && !plan.runs_few();
        self.emit(Event::Planned(plan));
    }

    pub(crate) fn flush(&mut self) {
        if self.ran + self.cached > 0 {
            let passes = Event::Passes {
                ran: std::mem::take(&mut self.ran),
                cached: std::mem::take(&mut self.cached),
            };
            self.job.observer.event(passes);
        }
        if !self.records.is_empty() {
            self.job
                .observer
                .event(Event::Records(std::mem::take(&mut self.records)));
        }
    }

    pub(crate) fn diagnose(&mut self, diagnostics: impl IntoIterator<Item = Diagnostic>) {
        let diagnostics: Vec<Diagnostic> = diagnostics.into_iter().collect();
        if !diagnostics.is_empty() {
            self.emit(Event::Diagnostics(diagnostics));
        }
    }

    pub(crate) fn refuse_or_warn(&mut self, problems: Vec<Diagnostic>) -> Result<(), Refusal> {
        if problems.iter().any(Diagnostic::is_error) {
            return Err(problems);
        }
        self.diagnose(problems);
        Ok(())
    }

    /// An error that fails the run, though no case carries it.
    pub(crate) fn fail(&mut self, error: Diagnostic) {
        self.summary.errors += 1;
        self.diagnose([error]);
    }

    pub(crate) fn has_failures(&self) -> bool {
        self.summary.counts.failures() > 0 || self.summary.errors > 0
    }

    pub(crate) fn summary(&self) -> Summary {
        self.summary.clone()
    }

    pub(crate) fn counted(&mut self, tally: Tally) {
        self.summary.counts.add_passes(0, tally.passes);
        self.summary.saved += tally.saved;
        if self.job.request.detail != Detail::Changes {
            self.cached += tally.passes;
        }
    }

    /// A case's result, from whichever engine.
    pub(crate) fn record(
        &mut self,
        context: &Context<'_>,
        plan: &mut RunPlan<'_>,
        id: CaseId,
        mut record: Record,
    ) {
        self.output.charge(&mut record);
        conclude(context, plan, id, record.outcome);
        self.summary.counts.add(&record);
        self.records.push(record);
        if self.records.len() >= RECORDS_PER_EVENT {
            self.flush();
        }
    }

    /// The result of a case that ran on the embedded engine.
    pub(crate) fn result(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        plan: &mut RunPlan<'_>,
        id: CaseId,
        result: CaseResult,
    ) {
        let case = plan.case(id);
        let file = plan.file(id);
        let expectation = context.expectation(case);
        let threshold = context.member(file.member).settings.slow_test_threshold;
        let is_slow = context.request.execution.during_build && result.duration > threshold;
        if self.counts_runs
            && result.is_plain_pass()
            && expectation == Expectation::Pass
            && !is_slow
        {
            conclude(context, plan, id, Outcome::Passed);
            self.summary.counts.add_passes(1, 0);
            self.ran += 1;
            return;
        }
        if let Some(blessed) = &result.blessed {
            self.blessed(context, file, blessed);
        }
        let mut record = plan.record(id, context);
        result.describe(
            &mut record,
            case,
            expectation,
            &mut self.texts(context, program),
        );
        if is_slow {
            record
                .diagnostics
                .push(at_test(slow_warning(&record, threshold), program, plan, id));
        }
        self.record(context, plan, id, record);
    }

    /// A case that a cancellation stopped. It stays due, since it has no verdict.
    pub(crate) fn interrupted(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        plan: &RunPlan<'_>,
        id: CaseId,
        result: CaseResult,
    ) {
        let mut record = plan.record(id, context);
        result.describe(
            &mut record,
            plan.case(id),
            Expectation::Pass,
            &mut self.texts(context, program),
        );
        self.emit(Event::Interrupted(Box::new(record)));
    }

    /// `path` is from the root of the file's project.
    pub(crate) fn blessed(&mut self, context: &Context<'_>, file: &TestFile, path: &str) {
        self.emit(Event::Blessed(
            context
                .layout
                .shown(&MemberPath::new(path).to_root(&file.package))
                .into(),
        ));
    }

    /// Reports a case that does not run. One that is due, left out or reported already is left alone.
    pub(crate) fn known(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        plan: &mut RunPlan<'_>,
        id: CaseId,
    ) {
        let record = match &plan[id].state {
            _ if plan[id].is_left_out => return,
            State::Due { .. } | State::Reported => return,
            State::Cached => return self.cached(context, program, plan, id),
            State::Skipped => {
                let (Expectation::Skip(reason) | Expectation::Fail(reason)) =
                    context.expectation(plan.case(id))
                else {
                    return;
                };
                Record {
                    reason: Some(reason.to_owned()),
                    ..plan.record(id, context)
                }
            }
            State::Unrunnable(reason) => Record {
                reason: Some(reason.to_string()),
                unrunnable: true,
                ..plan.record(id, context)
            },
        };
        self.record(
            context,
            plan,
            id,
            Record {
                outcome: Outcome::Skipped,
                ..record
            },
        );
    }

    fn cached(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        plan: &mut RunPlan<'_>,
        id: CaseId,
    ) {
        let Some(pass) = &plan[id].pass else { return };
        let case = plan.case(id);
        let expectation = context.expectation(case);
        self.summary.saved = self.summary.saved.saturating_add(pass.duration());
        let may_count = matches!(context.request.detail, Detail::Ran | Detail::Counts);
        if may_count && expectation == Expectation::Pass && pass.returned_error().is_none() {
            conclude(context, plan, id, Outcome::Passed);
            self.summary.counts.add_passes(0, 1);
            self.cached += 1;
            return;
        }
        let mut record = Record {
            cached: true,
            ..plan.record(id, context)
        };
        let result = CaseResult::reused(pass.duration(), pass.returned_error().cloned());
        result.describe(
            &mut record,
            case,
            expectation,
            &mut self.texts(context, program),
        );
        if plan[id].route != Route::Embedded {
            record.engine = Engine::Toolchain;
        }
        self.record(context, plan, id, record);
    }
}

/// Notes in the plan and its ledger that the case has been reported.
fn conclude(context: &Context<'_>, plan: &mut RunPlan<'_>, id: CaseId, outcome: Outcome) {
    let case = plan.case(id);
    let planned = &mut plan[id];
    let state = std::mem::replace(&mut planned.state, State::Reported);
    if matches!(state, State::Due { .. }) {
        planned.pass = None;
    }
    let key = planned.key;
    let name = planned.name;
    let ledger = &mut plan[id.file].ledger;
    if state == (State::Due { has_pass: true })
        && matches!(outcome, Outcome::Failed | Outcome::XFailed)
    {
        ledger.set_disputed(key, true);
    }
    let verdict = match outcome {
        Outcome::Skipped => return,
        Outcome::Passed => LastVerdict::Passed,
        Outcome::XFailed => LastVerdict::XFailed,
        Outcome::Failed | Outcome::XPassed => LastVerdict::Failed,
    };
    let inputs = why::inputs_mark(case, context.request.execution.seed);
    ledger.set_last(
        name,
        Last {
            key,
            inputs,
            id: CaseName::by_id(case),
            at: context.now,
            verdict,
        },
    );
}

fn slow_warning(record: &Record, threshold: Duration) -> Diagnostic {
    let took = record.duration.as_millis();
    let limit = humantime::format_duration(threshold);
    let message = format!(
        "`{}` is slow: it took {took}ms, and slow-test-threshold is {limit}",
        record.case_name()
    );
    Diagnostic::warning(Code::SlowTest, message)
        .help("keep it out of builds with `@mark(\"floating\")`")
}

/// Places a diagnostic at the name of a case's test.
pub(crate) fn at_test(
    diagnostic: Diagnostic,
    program: &Program,
    plan: &RunPlan<'_>,
    id: CaseId,
) -> Diagnostic {
    let span = plan.case(id).test.span;
    let text = program
        .module(plan.file(id).module())
        .map_or("", |module| module.text());
    diagnostic.at(plan[id.file].shown.as_str(), text, span.start..span.end)
}

/// The current text, for placing what a worker reports.
pub(crate) struct Texts<'a> {
    program: &'a Program,
    layout: &'a Layout,
    indexes: &'a mut FxHashMap<ModuleId, Arc<IndexedSource>>,
}

impl incan_runner::Sources for Texts<'_> {
    fn text(&mut self, module: ModuleId) -> Option<SourceText> {
        let path = shown_path(self.program, module, self.layout)?.into();
        Some(SourceText {
            path,
            text: self.program.module(module)?.text().clone(),
        })
    }

    fn name(&mut self, def: DefId) -> String {
        qualified_name(self.program, def, Some(def.module))
    }

    fn index(&mut self, module: ModuleId, text: &Arc<str>) -> Arc<IndexedSource> {
        let build = || Arc::new(IndexedSource::new(Arc::clone(text)));
        Arc::clone(self.indexes.entry(module).or_insert_with(build))
    }
}
