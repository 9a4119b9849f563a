//! The steps from the catalog to the ledger: plan, look up, group, select, run, measure and keep.

use incan_cache::Store;
use incan_check::Fingerprint;
use incan_graph::Explainer;
use incan_project::Refusal;
use incan_report::{Action, Detail, Ending, Event, Plan};
use incan_runner::{FileHashes, Pool};

use crate::catalog::{Backend, Catalog, Program, TestFile};
use crate::context::Context;
use crate::embedded::Embedded;
use crate::engine::Engine;
use crate::interop::FileKeys;
use crate::job::{FileEdition, PlannedFile};
use crate::lookup::look_up;
use crate::measure::{Gauges, Mutation};
use crate::plan::{RunPlan, State};
use crate::planner::Planner;
use crate::reporter::Reporter;
use crate::selection::Filters;
use crate::shared_traces::SharedTraces;
use crate::since::{Earlier, FixtureUsers};
use crate::stores::{LocalStore, PassStore, RemoteStore};
use crate::toolchain::Toolchains;
use crate::{groups, why};

const IDS_PER_EVENT: usize = 4096;

/// What a run uses of its session, beside the catalog.
pub(crate) struct Pipeline<'a> {
    pub context: &'a Context<'a>,
    pub backend: Backend<'a>,
    pub local: &'a mut LocalStore,
    pub remote: &'a mut RemoteStore,
    pub traces: &'a mut SharedTraces,
    pub data_hashes: &'a mut FileHashes,
    pub pool: &'a mut Pool,
    pub gauges: &'a mut Gauges,
    pub store: &'a Store,
    pub toolchains: &'a mut Toolchains,
}

impl Pipeline<'_> {
    /// `earlier` is the project at the revision of `--since`.
    pub(crate) fn run(
        mut self,
        catalog: &mut Catalog,
        earlier: Option<Earlier>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Ending, Refusal> {
        let context = self.context;
        let Catalog { program, files, .. } = catalog;
        let filters = Filters::new(context, files);
        reporter.refuse_or_warn(filters.problems())?;
        self.remote.begin(context);
        let mut plan = self.plan(program, &filters);
        self.local.fetch(context, &mut plan, self.traces);

        let selected = self.select(program, &mut plan, earlier.as_ref());
        if let Some(filtered) = filters.survey(plan.selected()) {
            reporter.emit(Event::Filtered(filtered));
        }
        let ending = match (&selected, context.request.action) {
            (Err(_), _) => Ending::Refused,
            (Ok(()), Action::List) => list(&plan, reporter),
            (Ok(()), _) => self.execute(program, files, &mut plan, reporter),
        };

        let last_ending = match ending {
            Ending::Completed if context.is_measuring() => {
                self.measure(program, &mut plan, earlier.as_ref(), reporter)
            }
            _ => ending,
        };

        for store in [&mut *self.remote as &mut dyn PassStore, self.local] {
            store.keep(context, &mut plan, self.traces, ending, reporter);
        }
        if ending == Ending::Completed {
            context
                .job
                .observer
                .files_reported(&mut plan.files.iter().map(|plan| self.edition(plan.file)));
        }
        selected.map(|()| last_ending)
    }

    fn measure(
        &mut self,
        program: &Program,
        plan: &mut RunPlan<'_>,
        earlier: Option<&Earlier>,
        reporter: &mut Reporter<'_>,
    ) -> Ending {
        let context = self.context;
        self.gauges.measure(context, program, plan, reporter);
        if !context.request.measures.mutants {
            return Ending::Completed;
        }
        let mutation = Mutation {
            context,
            program,
            subjects: &self.gauges.subjects,
            outlines: &self.gauges.outlines,
            store: self.store,
            traces: self.traces,
            earlier,
        };
        mutation.run(plan, reporter)
    }

    /// Plans the files whose cases cannot just be counted.
    fn plan<'f>(&self, program: &Program, filters: &Filters<'f>) -> RunPlan<'f> {
        let Context { request, job, .. } = self.context;
        let planner = Planner::new(self.context, program, filters);
        let may_count = request.action == Action::Run
            && request.detail != Detail::Every
            && !request.execution.all
            && job.forced.is_empty()
            && !request.measures.any()
            && !self.remote.needs_every_pass();
        let mut counted = Vec::new();
        let mut open = Vec::new();
        for file in filters.files {
            let tally = self
                .local
                .tally(file)
                .filter(|tally| may_count && Some(tally.conditions) == planner.conditions);
            match tally.filter(|_| {
                request.detail != Detail::Changes || !job.observer.needs_records(self.edition(file))
            }) {
                Some(tally) => counted.push(tally),
                None => open.push(file),
            }
        }
        RunPlan {
            counted,
            ..planner.plan(open)
        }
    }

    fn edition(&self, file: &TestFile) -> FileEdition {
        let tally = self.local.tally(file);
        let records = tally.map(|tally| Fingerprint::of(&(tally.conditions, file.collected_from)));
        FileEdition {
            module: file.module(),
            records,
        }
    }

    /// Decides what is cached, and applies the filters that need keys and history.
    fn select(
        &mut self,
        program: &Program,
        plan: &mut RunPlan<'_>,
        earlier: Option<&Earlier>,
    ) -> Result<(), Refusal> {
        let context = self.context;
        let selection = &context.request.selection;
        if context.request.action == Action::List && plan.conditions.is_some() {
            return Ok(());
        }
        // Routing gives toolchain cases keys that hold this machine's toolchain, so the comparison comes first.
        let fixture_users = earlier.map_or_else(Vec::new, |_| FixtureUsers::of(plan));
        let new_keys = earlier.map(|earlier| {
            earlier.cases_with_new_keys(plan, &fixture_users, FileKeys::new(context, program))
        });
        self.toolchains.route(context, program, plan)?;
        self.look_up(program, plan);
        if self.remote.fetch(context, plan, self.traces) {
            self.look_up(program, plan);
        }
        plan.expect_handovers();
        let groups = groups::form(context, plan, self.traces);
        if selection.failed {
            groups::narrow(plan, &groups, |plan, id| plan[id].failed_last_time());
        }
        if let Some((earlier, new_keys)) = earlier.zip(new_keys) {
            let mut exposure = earlier.exposure(context, program, self.traces);
            let suspected = fixture_users.into_iter().map(|users| users.cases);
            groups::narrow(plan, &groups.joined_with(suspected), |plan, id| {
                new_keys.contains(&id) || exposure.may_see_a_change(plan, id)
            });
        }
        if selection.affected {
            groups::narrow(plan, &groups, |plan, id| {
                matches!(
                    plan[id].state,
                    State::Due { has_pass: false } | State::Unrunnable(_)
                )
            });
        }
        Ok(())
    }

    fn look_up(&mut self, program: &Program, plan: &mut RunPlan<'_>) {
        if !self.context.request.execution.all {
            plan.hand_over_known_stops(self.context, program, self.data_hashes);
        }
        look_up(self.context, plan, self.traces, self.data_hashes);
    }

    fn execute(
        &mut self,
        program: &mut Program,
        files: &[TestFile],
        plan: &mut RunPlan<'_>,
        reporter: &mut Reporter<'_>,
    ) -> Ending {
        let context = self.context;
        announce(context, files, plan, reporter);
        // It takes a search of the graph for each test.
        if context.request.detail != Detail::Counts {
            let mut explainer = Explainer::new(program);
            for file in &mut plan.files {
                why::explain(
                    file,
                    program,
                    context.request.execution.seed,
                    &mut explainer,
                );
            }
        }

        let mut embedded = Embedded {
            pool: self.pool,
            backend: &self.backend,
            traces: self.traces,
        };
        for engine in [&mut embedded as &mut dyn Engine, self.toolchains] {
            let ending = engine.run(context, program, plan, reporter);
            if ending != Ending::Completed {
                return ending;
            }
        }
        for id in plan.ids_where(|planned| planned.state != State::Reported) {
            reporter.known(context, program, plan, id);
        }
        Ending::Completed
    }
}

fn announce(
    context: &Context<'_>,
    files: &[TestFile],
    plan: &RunPlan<'_>,
    reporter: &mut Reporter<'_>,
) {
    let mut planned = plan.files.iter().map(|plan| PlannedFile {
        module: plan.file.module(),
        shown: &plan.shown,
    });
    reporter.planned(Plan {
        selected: plan.selected(),
        to_run: plan.cases().filter(|(_, planned)| planned.is_due()).count() as u32,
        resent: context
            .job
            .observer
            .files_planned(&mut planned, &mut files.iter().map(TestFile::module)),
    });
    for &tally in &plan.counted {
        reporter.counted(tally);
    }
}

fn list(plan: &RunPlan<'_>, reporter: &mut Reporter<'_>) -> Ending {
    let selected = plan.cases().filter(|(_, planned)| !planned.is_left_out);
    let ids: Vec<String> = selected
        .map(|(id, _)| plan.case(id).id(&plan[id.file].id_path))
        .collect();
    reporter.emit(Event::Planned(Plan {
        selected: ids.len() as u32,
        ..Plan::default()
    }));
    for ids in ids.chunks(IDS_PER_EVENT) {
        reporter.emit(Event::Listed(ids.to_vec()));
    }
    Ending::Completed
}
