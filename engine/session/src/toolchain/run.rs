//! Running the due cases on the toolchain: one member after another, and a member's files side by side.

use std::cell::RefCell;
use std::ops::ControlFlow;

use incan_project::RootPath;
use incan_report::{Diagnostic, Ending, EngineChoice, Event, Outcome, Record, SlowCase};
use incan_toolchain::{Attempts, Busy, Cancelled, Driver, FileReport, Observer, Toolchain};

use super::keys::Footprints;
use super::snapshot::Snapshot;
use super::{assignment, is_declared, record};
use crate::catalog::Program;
use crate::context::Context;
use crate::ids::{CaseId, FileId, MemberId};
use crate::needs::{KnownIo, Needs, quoted};
use crate::pass::{Details, Pass};
use crate::plan::{Handover, Planned, Route, RunPlan};
use crate::reporter::{Reporter, at_test};

pub(super) struct Run<'a, 'r> {
    pub context: &'a Context<'a>,
    pub toolchain: &'a Toolchain,
    pub program: &'a Program,
    pub reporter: &'a mut Reporter<'r>,
    /// Those that the keys were made with. They are left as the toolchain leaves the projects.
    pub footprints: &'a mut Footprints,
    pub io: &'a mut KnownIo,
}

impl Run<'_, '_> {
    pub(super) fn perform(mut self, plan: &mut RunPlan<'_>) -> Ending {
        let mut files: Vec<FileId> = plan
            .ids_where(Planned::is_due)
            .iter()
            .map(|id| id.file)
            .collect();
        files.dedup();
        for member in (0..self.context.layout.members.len()).map(MemberId) {
            let mut own = files.clone();
            own.retain(|&file| plan[file].file.member == member);
            if own.is_empty() || self.must_stop() {
                continue;
            }
            if self.run_member(plan, member, &own).is_err() {
                return Ending::Interrupted;
            }
        }
        if plan.cases().any(|(_, planned)| planned.is_due()) {
            Ending::StoppedEarly
        } else {
            Ending::Completed
        }
    }

    fn must_stop(&self) -> bool {
        self.context.request.execution.exit_first && self.reporter.has_failures()
    }

    fn run_member(
        &mut self,
        plan: &mut RunPlan<'_>,
        member: MemberId,
        files: &[FileId],
    ) -> Result<(), Cancelled> {
        let context = self.context;
        let root = context.member_root(member);
        let relay = Relay {
            context,
            busy: RefCell::default(),
        };
        let mut driver = Driver::new(self.toolchain, context.request, &root, &relay);
        if context.request.execution.in_background {
            driver = driver.in_background();
        }
        let assignments: Vec<_> = files
            .iter()
            .map(|&file| assignment::of(&plan[file], context, self.program))
            .collect();
        let test_files = files.iter().map(|&file| plan[file].file);
        let snapshot = Snapshot::take(context.root, self.program, test_files);

        self.reporter.flush();
        let ran = driver.run_all(&assignments, &mut |report| {
            self.report_file(plan, files[report.assignment], report, &snapshot);
            self.reporter.flush();
            if self.must_stop() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        if ran.is_err() {
            for path in relay.busy.take() {
                self.reporter.emit(relay.interruption(&path));
            }
        }
        ran
    }

    fn report_file(
        &mut self,
        plan: &mut RunPlan<'_>,
        file: FileId,
        mut report: FileReport,
        snapshot: &Snapshot<'_>,
    ) {
        let member = plan[file].file.member;
        // The toolchain reads the disk, so its verdicts belong to our keys only if the disk stood still.
        let has_stood_still = self.footprints.follow(
            self.toolchain,
            self.context,
            member,
            report.may_have_relocked,
        ) && snapshot.still_holds(plan[file].file);
        for turn in 0..plan[file].cases.len() as u32 {
            let id = CaseId { file, turn };
            let attempts = report.results.remove(&plan[id].position);
            let Some(attempts) = attempts.filter(|_| plan[id].is_due()) else {
                continue;
            };
            let true_key = self
                .footprints
                .followed_key(member, plan[id].key)
                .filter(|_| has_stood_still);
            plan[id].key = true_key.unwrap_or(plan[id].key);
            let is_storable = true_key.is_some() && attempts.last.storable;
            let pass = self.report_case(plan, id, attempts);
            if let Some(pass) = pass.filter(|_| is_storable) {
                plan.keep(id, pass);
            }
        }
    }

    /// Gives the pass that later runs could reuse.
    fn report_case(
        &mut self,
        plan: &mut RunPlan<'_>,
        id: CaseId,
        attempts: Attempts,
    ) -> Option<Pass> {
        let context = self.context;
        let case = plan.case(id);
        let file = plan.file(id);
        let needs = Needs::of(file, case, self.program);
        let handover = plan[id].handover.take().map(|handover| *handover);
        let place = |diagnostic: Diagnostic| at_test(diagnostic, self.program, plan, id);

        let mut record = plan.record(id, context);
        if context.request.execution.engine != EngineChoice::Toolchain
            && let Some(why) = &mut record.why
            && let Some(clause) = why_handed_over(&plan[id], handover.as_ref(), &needs)
        {
            *why = format!("{why}; {clause}");
        }
        let expectation = context.expectation(case);
        record::describe(&mut record, attempts, expectation, place);

        let own_pass = |record: &Record, company| {
            let details = Details {
                company,
                ..Details::default()
            };
            Pass::new(record.duration, details)
        };
        let pass = match handover {
            Some(Handover::FirstOpinion(embedded)) => {
                record = record::reconcile(*embedded, record, place);
                plan[id].pass.clone()
            }
            _ if !is_declared(context, file.member) && self.io.of(&needs).is_some() => None,
            Some(Handover::Joined(company)) => Some(own_pass(&record, Some(company))),
            Some(Handover::GivenUp(_)) => None,
            None => Some(own_pass(&record, None)),
        };
        let is_reusable =
            record.outcome == Outcome::Passed && !record.is_flaky() && !case.always_runs();
        self.reporter.record(context, plan, id, record);
        pass.filter(|_| is_reusable)
    }
}

/// Why the embedded engine does not give the case's verdict. `None` if it gives one.
fn why_handed_over(
    planned: &Planned,
    handover: Option<&Handover>,
    needs: &Needs<'_>,
) -> Option<String> {
    let stopped_at = match handover {
        Some(Handover::GivenUp(what)) => Some(what),
        _ if planned.route != Route::Toolchain => return None,
        _ => planned
            .fallback
            .as_ref()
            .and_then(|fallback| fallback.stopped_at.as_ref()),
    };
    Some(match stopped_at.cloned().or_else(|| needs.first()) {
        Some(what) => format!("it needs the toolchain for {}", quoted(&what)),
        None => "it shares a static with a test that needs the toolchain".to_owned(),
    })
}

/// The driver's observer, which speaks to the job's.
struct Relay<'a> {
    context: &'a Context<'a>,
    /// The files and folders that the toolchain was last said to be busy with.
    busy: RefCell<Vec<RootPath>>,
}

impl Relay<'_> {
    fn id_of(&self, path: &RootPath) -> String {
        match self.context.layout.id_path(path) {
            id if id.is_empty() => "./".to_owned(),
            id => id.into(),
        }
    }

    /// The toolchain does not say which test it is in, so the record is of the whole file or folder.
    fn interruption(&self, path: &RootPath) -> Event {
        let id = self.id_of(path);
        Event::Interrupted(Box::new(Record {
            toolchain_id: id.clone(),
            name: id.clone(),
            id,
            file: self.context.layout.shown(path).into(),
            engine: incan_report::Engine::Toolchain,
            diagnostics: vec![Diagnostic::error(
                incan_report::Code::Toolchain,
                "interrupted while the toolchain was compiling or running it",
            )],
            ..Record::default()
        }))
    }
}

impl Observer for Relay<'_> {
    fn cancelled(&self) -> bool {
        self.context.job.cancel.is_cancelled_once_awake()
    }

    fn status(&self, line: String) {
        self.context.job.observer.event(Event::Status(line));
    }

    fn output(&self, text: String) {
        self.context.job.observer.event(Event::Output(text));
    }

    fn busy(&self, with: Vec<Busy>) {
        let from_root = |busy: &Busy| RootPath::of(self.context.root, &busy.path);
        let slow = with.iter().map(|busy| SlowCase {
            id: format!("{} on the toolchain", self.id_of(&from_root(busy))),
            elapsed: busy.elapsed,
        });
        self.context.job.observer.event(Event::Slow(slow.collect()));
        self.busy.replace(with.iter().map(from_root).collect());
    }
}
