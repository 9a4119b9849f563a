//! The totals of a run's measures, as the JSON summary has them.

use incan_report::{Event, MutantStatus};
use serde::Serialize;

#[derive(Default, Serialize)]
pub(crate) struct Figures {
    #[serde(skip_serializing_if = "Option::is_none")]
    coverage: Option<CoverageFigures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mutants: Option<MutantFigures>,
}

#[derive(Serialize)]
struct CoverageFigures {
    lines: u32,
    lines_run: u32,
    branches: u32,
    branches_taken: u32,
    unmeasured_tests: u32,
}

#[derive(Serialize)]
struct MutantFigures {
    total: usize,
    killed: usize,
    timed_out: usize,
    survived: usize,
    not_covered: usize,
    not_judged: usize,
    cached: usize,
}

impl Figures {
    pub(crate) fn observe(&mut self, event: &Event) {
        match event {
            Event::Started { .. } => *self = Self::default(),
            Event::Coverage(coverage) => {
                let lines = coverage.lines();
                let branches = coverage.branches();
                self.coverage = Some(CoverageFigures {
                    lines: lines.whole,
                    lines_run: lines.part,
                    branches: branches.whole,
                    branches_taken: branches.part,
                    unmeasured_tests: coverage.unmeasured,
                });
            }
            Event::Mutants(mutants) => {
                let count = |status| {
                    mutants
                        .files
                        .iter()
                        .map(|file| file.count(status))
                        .sum::<usize>()
                };
                self.mutants = Some(MutantFigures {
                    total: mutants.all().count(),
                    killed: count(MutantStatus::Killed),
                    timed_out: count(MutantStatus::Timeout),
                    survived: count(MutantStatus::Survived),
                    not_covered: count(MutantStatus::NoCoverage),
                    not_judged: count(MutantStatus::Stopped) + count(MutantStatus::Ignored),
                    cached: mutants.all().filter(|mutant| mutant.is_cached).count(),
                });
            }
            _ => {}
        }
    }
}
