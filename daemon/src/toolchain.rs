//! The run loop's side of the toolchain engine.

use incan_report::{Ending, EngineChoice};

use crate::catalog::{Catalog, Program, TestFile};
use crate::project::Refusal;
use crate::session::{Context, FilePlan, Handover, Reporter, Route, State, places};
use crate::sources::Sources;

/// What is kept from run to run.
#[derive(Default)]
pub(crate) struct Toolchains {}

impl Toolchains {
    /// Comes before the lookup. Each due case whose route is not `Embedded` gets its final key, or becomes
    /// `Unrunnable`.
    pub fn route(
        &mut self,
        context: &Context<'_>,
        plans: &mut [FilePlan],
        catalog: &Catalog,
        _reporter: &mut Reporter<'_>,
    ) -> Result<(), Refusal> {
        for place in places(plans, |planned| planned.is_due() && planned.route != Route::Embedded) {
            let seat = place.seat(plans, &catalog.files);
            let need = unsupported(seat.file, seat.case().case.test as usize, &catalog.program);
            seat.plan.cases[place.at].state = State::Unrunnable(no_engine(need.as_deref(), context).into());
        }
        Ok(())
    }

    /// Comes after the embedded engine, and reports every case that is still due.
    pub fn run(
        &mut self,
        context: &Context<'_>,
        plans: &mut [FilePlan],
        handover: Handover,
        _catalog: &Catalog,
        _sources: &mut Sources,
        _reporter: &mut Reporter<'_>,
    ) -> Ending {
        for (place, what) in handover.given_up {
            plans[place.plan].cases[place.at].state = State::Unrunnable(no_engine(Some(&what), context).into());
        }
        Ending::Completed
    }
}

/// The first thing within a test's reach that the embedded engine cannot run.
fn unsupported(file: &TestFile, test: usize, program: &Program) -> Option<String> {
    let definitions = file.reach[test].implied.unsupported.iter().filter_map(|&def| program.definition(def));
    let needs =
        definitions.filter_map(|definition| definition.effects.as_ref()).flat_map(|effects| &effects.unsupported);
    needs.map(|need| &need.what).min().map(|what| format!("the embedded engine cannot run `{what}`"))
}

fn no_engine(need: Option<&str>, context: &Context<'_>) -> String {
    let cure = match context.request.execution.engine {
        EngineChoice::Embedded => "run it without `--engine embedded`, with the Incan toolchain installed",
        _ => "install the Incan toolchain, or set INCAN_TEST_TOOLCHAIN to it",
    };
    format!("{}: {cure}", need.unwrap_or("there is no toolchain to run it"))
}
