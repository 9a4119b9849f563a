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

use std::path::{Path, PathBuf};
use std::{fs, io};

use incan_report::{Code, Coverage, Diagnostic, Ending, Event, Mutants, Ratio};

pub(crate) use coverage_table::coverage_text;
pub(crate) use figures::Figures;
pub(crate) use mutants_table::mutants_text;

use crate::cli::MeasureArgs;

/// A report that a flag asks for.
#[derive(Clone, Debug)]
pub(crate) struct ReportFile<Format> {
    pub(crate) path: PathBuf,
    format: Format,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum CoverageFormat {
    Lcov,
    Cobertura,
    Html,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum MutantsFormat {
    Json,
    Html,
}

impl<Format: Copy> ReportFile<Format> {
    /// The file's ending picks its format.
    fn named(path: &str, formats: &[(&str, Format)]) -> Result<Self, String> {
        let path = PathBuf::from(path);
        let ending = path.extension().unwrap_or_default();
        match formats
            .iter()
            .find(|(known, _)| ending.eq_ignore_ascii_case(known))
        {
            Some(&(_, format)) => Ok(Self { path, format }),
            None => {
                let endings = Vec::from_iter(formats.iter().map(|(known, _)| format!(".{known}")));
                Err(format!(
                    "expected a name that ends in one of {}",
                    endings.join(", ")
                ))
            }
        }
    }

    fn write(&self, content: io::Result<Vec<u8>>) -> Option<Diagnostic> {
        let written = content.and_then(|content| {
            fs::create_dir_all(self.path.parent().unwrap_or(Path::new("")))?;
            fs::write(&self.path, content)
        });
        let error = written.err()?;
        let message = format!("cannot write the report {}: {error}", self.path.display());
        Some(Diagnostic::error(Code::Report, message))
    }
}

pub(crate) fn coverage_report(path: &str) -> Result<ReportFile<CoverageFormat>, String> {
    use CoverageFormat::{Cobertura, Html, Lcov};
    let formats = [
        ("info", Lcov),
        ("lcov", Lcov),
        ("xml", Cobertura),
        ("html", Html),
    ];
    ReportFile::named(path, &formats)
}

pub(crate) fn mutants_report(path: &str) -> Result<ReportFile<MutantsFormat>, String> {
    ReportFile::named(
        path,
        &[("json", MutantsFormat::Json), ("html", MutantsFormat::Html)],
    )
}

/// `80`, `99.5` or `80%`.
pub(crate) fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
    number
        .filter(|number| (0.0..=100.0).contains(number))
        .ok_or("expected a percentage from 0 to 100")
}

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
