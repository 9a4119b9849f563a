//! What becomes of a run's coverage and mutants: the report files, and the minimums that they are held to.

mod cobertura;
mod coverage_page;
mod coverage_table;
mod figures;
mod lcov;
mod mutants_json;
mod mutants_page;
mod mutants_table;
mod page;
mod table;

use std::path::PathBuf;

use incan_report::{Code, Coverage, Diagnostic, Ending, Event, Mutants, Ratio};

pub(crate) use coverage_table::coverage_text;
pub(crate) use figures::Figures;
pub(crate) use mutants_table::mutants_text;

use crate::cli::MeasureArgs;
use crate::report_file::{CoverageFormat, MutantsFormat};

/// Acts on the measures of each run as its flags ask.
pub(crate) struct Measurer {
    args: MeasureArgs,
    root: PathBuf,
    /// What is wrong with the current run's measures.
    errors: Vec<Diagnostic>,
}

impl Measurer {
    pub(crate) fn new(args: &MeasureArgs) -> Self {
        Self {
            args: args.clone(),
            root: PathBuf::new(),
            errors: Vec::new(),
        }
    }

    /// When a run ends, counts its errors in the summary and returns them as an event.
    pub(crate) fn observe(&mut self, event: &mut Event) -> Option<Event> {
        match event {
            Event::Started { root } => {
                self.root.clone_from(root);
                self.errors.clear();
            }
            Event::Coverage(coverage) => self.coverage(coverage),
            Event::Mutants(mutants) => self.mutants(mutants),
            Event::Finished(summary)
                if summary.ending != Ending::Superseded && !self.errors.is_empty() =>
            {
                summary.errors += self.errors.len() as u32;
                return Some(Event::Diagnostics(std::mem::take(&mut self.errors)));
            }
            _ => {}
        }
        None
    }

    fn coverage(&mut self, coverage: &Coverage) {
        for report in &self.args.coverage_reports {
            let content = match report.format {
                CoverageFormat::Lcov => Ok(lcov::text(coverage).into()),
                CoverageFormat::Cobertura => cobertura::document(coverage, &self.root),
                CoverageFormat::Html => Ok(coverage_page::html(coverage).into()),
            };
            self.errors.extend(report.write(content));
        }
        let minimum = self.args.coverage_min;
        self.hold_to(minimum, "--coverage-min", "line coverage", coverage.lines());
    }

    fn mutants(&mut self, mutants: &Mutants) {
        for report in &self.args.mutants_reports {
            let content = match report.format {
                MutantsFormat::Json => mutants_json::document(mutants, &self.root),
                MutantsFormat::Html => Ok(mutants_page::html(mutants).into()),
            };
            self.errors.extend(report.write(content));
        }
        let minimum = self.args.mutants_min;
        self.hold_to(
            minimum,
            "--mutants-min",
            "the mutation score",
            mutants.score(),
        );
    }

    fn hold_to(&mut self, minimum: Option<f64>, flag: &str, what: &str, ratio: Ratio) {
        if let Some(minimum) = minimum.filter(|&minimum| ratio.percent() < minimum) {
            let message = format!("{what} is {ratio}, below the {minimum}% of {flag}");
            self.errors
                .push(Diagnostic::error(Code::BelowMinimum, message));
        }
    }
}
