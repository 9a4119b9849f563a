//! Running the due cases on the toolchain, one file at a time.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use incan_graph::Source;
use incan_project::Stamp;
use incan_report::{Diagnostic, Ending, Event, Outcome};
use incan_suite::Expectation;
use incan_toolchain::{
    Cancelled, CaseResult, Driver, Footprint, Observer, Test, Toolchain, Verdict,
};
use rustc_hash::FxHashMap;

use super::{is_declared, record, salted, take_footprint};
use crate::catalog::{Program, TestFile};
use crate::context::Context;
use crate::ids::{CaseId, MemberId};
use crate::job::Job;
use crate::needs::Needs;
use crate::pass::{Details, Pass};
use crate::plan::{FilePlan, Handover, Route, RunPlan};
use crate::reporter::{Reporter, at_test};

pub(super) struct Run<'a, 'r> {
    pub context: &'a Context<'a>,
    pub toolchain: &'a Toolchain,
    pub program: &'a Program,
    pub reporter: &'a mut Reporter<'r>,
}

/// All the attempts at one case.
struct Attempts {
    last: CaseResult,
    retried: Vec<Verdict>,
}

impl Observer for Job<'_> {
    fn cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    fn status(&self, line: String) {
        self.observer.event(Event::Status(line));
    }

    fn output(&self, text: String) {
        self.observer.event(Event::Output(text));
    }
}

impl Run<'_, '_> {
    /// `footprints` are those that the keys were made with. They are left as the toolchain leaves the projects.
    pub fn perform(
        mut self,
        plan: &mut RunPlan<'_>,
        footprints: &mut FxHashMap<PathBuf, Footprint>,
    ) -> Ending {
        let context = self.context;
        let roots: Vec<PathBuf> = (0..context.layout.members.len())
            .map(|member| context.member_root(MemberId(member)))
            .collect();
        let planned_digests: Vec<_> = roots
            .iter()
            .map(|root| footprints.get(root).map(Footprint::digest))
            .collect();
        let mut drivers: Vec<_> = roots
            .iter()
            .map(|root| Driver::new(self.toolchain, context.request, root, context.job))
            .collect();
        let due = plan.ids_where(|planned| planned.is_due());
        for cases in due.chunk_by(|a, b| a.file == b.file) {
            if context.request.execution.exit_first && self.reporter.has_failures() {
                return Ending::StoppedEarly;
            }
            self.reporter.flush();
            let file = plan.file(cases[0]);
            let driver = &mut drivers[file.member.0];
            let stamps = self.stamps_if_unchanged(file);
            let bakes = driver.bakes();
            let Ok(mut attempts) = self.attempt(driver, file, &plan[cases[0].file]) else {
                return Ending::Interrupted;
            };

            // The toolchain reads the disk, so its verdicts belong to our keys only if the disk stood still.
            let mut digests = None;
            if let (Some(before), Ok(after)) = (
                footprints.get_mut(&roots[file.member.0]),
                take_footprint(self.toolchain, context, file.member),
            ) && after.follows_from(before, driver.bakes() > bakes)
                && stamps.is_some_and(|stamps| Some(stamps) == self.stamps_if_unchanged(file))
            {
                digests = planned_digests[file.member.0].map(|planned| [planned, after.digest()]);
                *before = after;
            }
            for &id in cases {
                let planned = &mut plan[id];
                if let Some(attempts) = attempts.remove(&planned.position) {
                    // A case that the embedded engine gave up on has that engine's key.
                    let digests = digests.filter(|_| planned.route != Route::Embedded);
                    planned.key = digests.into_iter().flatten().fold(planned.key, salted);
                    self.report(plan, id, attempts, digests.is_some());
                }
            }
        }
        Ending::Completed
    }

    /// By position in the file's collection.
    fn attempt(
        &self,
        driver: &mut Driver<'_>,
        file: &TestFile,
        plan: &FilePlan<'_>,
    ) -> Result<BTreeMap<usize, Attempts>, Cancelled> {
        let mut exits = FxHashMap::default();
        let tests = file.collection.iter().map(|case| {
            let can_exit = *exits
                .entry(case.case.test)
                .or_insert_with(|| Needs::of(file, case, self.program).can_exit());
            Test {
                name: case.toolchain_name(),
                wanted: false,
                can_exit,
            }
        });
        let mut batch = incan_toolchain::TestFile {
            path: file.project_path().into(),
            tests: tests.collect(),
        };
        for planned in &plan.cases {
            batch.tests[planned.position].wanted = planned.is_due();
        }

        let first = |(position, last)| {
            (
                position,
                Attempts {
                    last,
                    retried: Vec::new(),
                },
            )
        };
        let mut attempts: BTreeMap<usize, Attempts> =
            driver.run(&batch)?.into_iter().map(first).collect();
        let execution = &self.context.request.execution;
        for _ in 0..execution.retries {
            for (case, test) in file.collection.iter().zip(&mut batch.tests) {
                let verdict = attempts
                    .get(&case.position)
                    .map(|attempts| &attempts.last.verdict);
                test.wanted = matches!(
                    verdict,
                    Some(
                        Verdict::Failed { .. } | Verdict::Crashed { .. } | Verdict::TimedOut { .. }
                    )
                ) && case
                    .expectation(&self.context.selector.probes, execution.run_xfail)
                    == Expectation::Pass;
            }
            let again = driver.run(&batch)?;
            if again.is_empty() {
                break;
            }
            for (position, result) in again {
                attempts.entry(position).and_modify(|so_far| {
                    so_far
                        .retried
                        .push(std::mem::replace(&mut so_far.last, result).verdict)
                });
            }
        }
        Ok(attempts)
    }

    fn report(
        &mut self,
        plan: &mut RunPlan<'_>,
        id: CaseId,
        attempts: Attempts,
        has_true_key: bool,
    ) {
        let context = self.context;
        let case = plan.case(id);
        let file = plan.file(id);
        let handover = plan[id].handover.take();
        let place = |diagnostic: Diagnostic| at_test(diagnostic, self.program, plan, id);
        let mut record = plan.record(id, context);
        record::describe(
            &mut record,
            &attempts.last,
            &attempts.retried,
            context.expectation(case),
            place,
        );
        let mut company = None;
        match handover.map(|handover| *handover) {
            Some(Handover::FirstOpinion(embedded)) => {
                record = record::reconcile(*embedded, record, place)
            }
            Some(Handover::Joined(joined)) => company = Some(joined),
            Some(Handover::GivenUp(_)) | None => {}
        }

        let pass = match plan[id].route {
            Route::Both => plan[id].pass.clone(),
            _ => Some(Pass::new(
                record.duration,
                Details {
                    company,
                    ..Details::default()
                },
            )),
        };
        let is_reusable = has_true_key
            && attempts.last.storable
            && record.outcome == Outcome::Passed
            && !record.is_flaky()
            && !case.always_runs()
            && (is_declared(context, file.member)
                || Needs::of(file, case, self.program).io().is_none());
        self.reporter.record(context, plan, id, record);
        if let Some(pass) = pass.filter(|_| is_reusable) {
            plan.keep(id, pass);
        }
    }

    /// The stamps of all that the file imports, unless some text on disk is not the one that its keys were made from.
    fn stamps_if_unchanged(&self, file: &TestFile) -> Option<Vec<Stamp>> {
        let modules = self.program.closure(&file.modules);
        let on_disk = modules
            .iter()
            .filter_map(|module| Some((self.context.root.join(module.file()?), module.text())));
        on_disk
            .map(|(path, text)| {
                Stamp::of(&path).filter(|_| {
                    fs::read(&path).is_ok_and(|bytes| Source::decode(&bytes).text == *text)
                })
            })
            .collect()
    }
}
