//! Running the due cases on the toolchain, one file at a time.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use incan_graph::Source;
use incan_project::Stamp;
use incan_report::{Diagnostic, Ending, Event, Outcome, Record};
use incan_suite::Expectation;
use incan_toolchain::{
    Cancelled, CaseResult, Driver, Footprint, Observer, Test, Toolchain, Verdict,
};
use rustc_hash::FxHashMap;

use super::needs::Needs;
use super::{record, salted, take_footprint, undeclared_io};
use crate::catalog::{Catalog, TestFile};
use crate::job::Job;
use crate::ledger::Pass;
use crate::session::{Context, FilePlan, Planned, Reporter, Route, Seat};

pub(super) struct Run<'a, 'r> {
    pub context: &'a Context<'a>,
    pub toolchain: &'a Toolchain,
    pub catalog: &'a Catalog,
    pub reporter: &'a mut Reporter<'r>,
    /// The embedded verdicts of cases that run on both engines, by plan and place in it.
    pub first_opinions: FxHashMap<(usize, usize), Record>,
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
        plans: &mut [FilePlan],
        footprints: &mut FxHashMap<PathBuf, Footprint>,
    ) -> Ending {
        let context = self.context;
        let roots: Vec<PathBuf> = (0..context.layout.members.len())
            .map(|member| context.member_root(member))
            .collect();
        let planned_digests: Vec<_> = roots
            .iter()
            .map(|root| footprints.get(root).map(Footprint::digest))
            .collect();
        let mut drivers: Vec<_> = roots
            .iter()
            .map(|root| Driver::new(self.toolchain, context.request, root, context.job))
            .collect();
        for (index, plan) in plans
            .iter_mut()
            .enumerate()
            .filter(|(_, plan)| plan.cases.iter().any(Planned::is_due))
        {
            if context.request.execution.exit_first && self.reporter.has_failures() {
                return Ending::StoppedEarly;
            }
            self.reporter.flush();
            let file = &self.catalog.files[plan.file];
            let driver = &mut drivers[file.member];
            let (stamps, bakes) = (self.stamps_if_unchanged(file), driver.bakes());
            let Ok(mut attempts) = self.attempt(driver, file, plan) else {
                return Ending::Interrupted;
            };

            // The toolchain reads the disk, so its verdicts belong to our keys only if the disk stood still.
            let mut digests = None;
            if let (Some(before), Ok(after)) = (
                footprints.get_mut(&roots[file.member]),
                take_footprint(self.toolchain, context, file.member),
            ) && after.follows_from(before, driver.bakes() > bakes)
                && stamps.is_some_and(|stamps| Some(stamps) == self.stamps_if_unchanged(file))
            {
                digests = planned_digests[file.member].map(|planned| [planned, after.digest()]);
                *before = after;
            }
            for at in 0..plan.cases.len() {
                let planned = &mut plan.cases[at];
                if let Some(attempts) = attempts
                    .remove(&planned.position)
                    .filter(|_| planned.is_due())
                {
                    // A case that the embedded engine gave up on has that engine's key.
                    let digests = digests.filter(|_| planned.route != Route::Embedded);
                    planned.key = digests.into_iter().flatten().fold(planned.key, salted);
                    self.report(Seat { file, plan, at }, index, attempts, digests.is_some());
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
        plan: &FilePlan,
    ) -> Result<BTreeMap<usize, Attempts>, Cancelled> {
        let mut exits = FxHashMap::default();
        let tests = file.collection.iter().map(|case| {
            let can_exit = *exits
                .entry(case.case.test)
                .or_insert_with(|| Needs::of(file, case, &self.catalog.program).can_exit());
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
        let groups = plan.groups_where(Planned::is_due);
        for planned in &plan.cases {
            batch.tests[planned.position].wanted =
                planned.is_due() || planned.group.is_some_and(|group| groups.contains(&group));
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

    fn report(&mut self, mut seat: Seat<'_>, plan: usize, attempts: Attempts, has_true_key: bool) {
        let (context, program, case, file) =
            (self.context, &self.catalog.program, seat.case(), seat.file);
        let (text, span) = (
            program
                .module(file.module())
                .map_or("", |module| module.text()),
            case.test.span,
        );
        let place =
            |diagnostic: Diagnostic| diagnostic.at(&seat.plan.shown, text, span.start..span.end);
        let mut record = seat.record(context);
        record::describe(
            &mut record,
            &attempts.last,
            &attempts.retried,
            seat.expectation(context),
            place,
        );
        if let Some(embedded) = self.first_opinions.remove(&(plan, seat.at)) {
            record = record::reconcile(embedded, record, place);
        }

        let planned = &seat.plan.cases[seat.at];
        let pass = if planned.route == Route::Both {
            planned.pass.clone()
        } else {
            Some(Pass::plain(record.duration))
        };
        let is_reusable = has_true_key
            && attempts.last.storable
            && record.outcome == Outcome::Passed
            && !record.is_flaky()
            && !case.always_runs()
            && undeclared_io(file, &Needs::of(file, case, program), context).is_none();
        self.reporter.record(&mut seat, record, context);
        pass.filter(|_| is_reusable)
            .into_iter()
            .for_each(|pass| seat.keep(pass));
    }

    /// The stamps of all that the file imports, unless some text on disk is not the one that its keys were made from.
    fn stamps_if_unchanged(&self, file: &TestFile) -> Option<Vec<Stamp>> {
        let modules = self.catalog.program.closure(&file.modules);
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
