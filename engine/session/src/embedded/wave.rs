//! One wave: a set of cases is given to the worker pool, and what comes back is noted.

mod batch;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use incan_report::{Code, Diagnostic};
use incan_runner::{Job, Pool, RunEnd, SequenceId, Work, check_compilation};
use rustc_hash::FxHashMap;

use super::attempts::Attempts;
use super::order::{Sequences, failures_first, shuffled};
use super::outbox::Outbox;
use super::run::Run;
use super::undo::UndoLog;
use crate::catalog::Backend;
use crate::ids::{CaseId, MemberId, TestId};
use crate::pass::{Details, Pass};
use crate::plan::RunPlan;
use crate::shared_traces::SharedTraces;
use batch::Batch;

pub(super) struct Wave<'a, 'p, 'r> {
    pub run: Run<'a, 'p, 'r>,
    pub backend: &'a Backend<'a>,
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
    pub(super) fn run(
        mut self,
        pool: &mut Pool,
        due: &[CaseId],
        sequences: &[Vec<CaseId>],
    ) -> WaveEnd {
        let context = self.run.context;
        let execution = &context.request.execution;
        self.attempts.waves += 1;
        if !self.outbox.is_ordered() {
            self.outbox.send_known(None, &mut self.run);
        }
        let numbered = (0..).map(SequenceId).zip(sequences);
        let sequences: Sequences = numbered
            .flat_map(|(id, cases)| cases.iter().map(move |&case| (case, id)))
            .collect();
        let mut order = match execution.shuffle {
            Some(seed) => shuffled(self.run.plan, due, &sequences, seed),
            None => failures_first(self.run.plan, due, &sequences),
        };
        order.retain(|&id| !self.judge_golden(id));
        self.compile(&order);

        let is_full_order =
            execution.jobs.unwrap_or_else(Pool::default_jobs) == 1 && order.is_sorted();
        let members: Vec<MemberId> = self
            .run
            .plan
            .files
            .iter()
            .map(|plan| plan.file.member)
            .collect();
        let member_of = |id: &CaseId| members[id.file.0 as usize];
        for (number, cases) in (0..).zip(order.chunk_by(|a, b| member_of(a) == member_of(b))) {
            let is_failing = self.run.reporter.has_failures()
                || number > 0 && self.outbox.holds_a_failure(self.attempts);
            if execution.exit_first && is_failing {
                break;
            }
            let member = member_of(&cases[0]);
            let root: Arc<Path> = context.member_root(member).into();
            let jobs = jobs(self.run.plan, cases);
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
                    self.run
                        .reporter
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
        let context = self.run.context;
        let file = self.run.plan.file(id);
        let Some(golden) = &file.collection.golden else {
            return false;
        };
        let problems = &self.run.plan[id.file].golden_problems;
        let root = context.member_root(file.member);
        let compilation =
            check_compilation(golden, problems, &root, context.request.execution.bless);
        if let Some(path) = &compilation.blessed {
            self.run.reporter.blessed(context, file, path);
        }
        let Some(result) = compilation.result else {
            return false;
        };
        let is_reusable = result.is_plain_pass() && compilation.blessed.is_none();
        self.outbox.note_finished(id);
        self.run
            .reporter
            .result(context, self.run.program, self.run.plan, id, result);
        if is_reusable {
            let details = Details {
                footprint: context.is_measuring().then(Arc::default),
                ..Details::default()
            };
            self.run.plan.keep(id, Pass::new(Duration::ZERO, details));
        }
        true
    }

    /// Makes code, on all cores, for the modules whose summaries came from the store.
    fn compile(&mut self, order: &[CaseId]) {
        let Run { plan, program, .. } = &mut self.run;
        let roots = order
            .iter()
            .flat_map(|&id| plan.file(id).roots(TestId::of(plan.case(id))));
        program.compile_reached(roots, self.backend);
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
