//! The step after the verdicts: from what each case ran to coverage, and on to the mutants.

mod last_edit;
mod mutants;
mod subjects;
mod witnesses;

use incan_report::{Coverage, EditCoverage, Event};

use crate::catalog::Program;
use crate::context::Context;
use crate::plan::RunPlan;
use crate::reporter::Reporter;

pub(crate) use last_edit::LastEdit;
pub(crate) use mutants::Mutation;
pub(crate) use subjects::{Outlines, Subject, subjects_among};
use witnesses::Witnesses;

/// What a session keeps for its measures.
#[derive(Default)]
pub(crate) struct Gauges {
    /// Whether the program's code is marked, as that of a run which measures must be.
    pub marks_code: bool,
    /// The modules to measure, by path, as the last run that measured found them.
    pub subjects: Vec<Subject>,
    pub outlines: Outlines,
    pub last_edit: LastEdit,
}

impl Gauges {
    /// Brings the outlines up to date, and sends the coverage that the request asks for. Every case of the plan has its result.
    pub(crate) fn measure(
        &mut self,
        context: &Context<'_>,
        program: &Program,
        plan: &RunPlan<'_>,
        reporter: &mut Reporter<'_>,
    ) {
        let measures = &context.request.measures;
        self.outlines.update(program, &self.subjects);
        reporter.diagnose(subjects::warnings(program, &self.subjects));
        if !measures.coverage && !measures.edit_coverage {
            return;
        }
        let witnesses = Witnesses::of(context, plan);
        let counts = witnesses.counts();
        let unmeasured = witnesses.unmeasured.len() as u32;
        let outlined = || self.outlines.of_each(&self.subjects);
        if measures.coverage {
            let files = outlined()
                .map(|(subject, outline)| outline.coverage(subject.shown.to_string(), &counts))
                .collect();
            reporter.emit(Event::Coverage(Box::new(Coverage { files, unmeasured })));
        }
        if measures.edit_coverage {
            let files = outlined()
                .filter_map(|(subject, outline)| self.last_edit.coverage(subject, outline, &counts))
                .collect();
            reporter.emit(Event::EditCoverage(EditCoverage { files, unmeasured }));
        }
    }
}
