//! What the keys do with the selected row.

use incan_report::{Diagnostic, Location, Pick, Record, WatchCommand};

use super::App;
use crate::editor::Target;
use crate::scope::Focus;
use crate::tree::Row;

impl App {
    pub(super) fn rerun(&mut self) -> Option<WatchCommand> {
        let ids: Vec<_> = self
            .selected_records()
            .map(|record| record.id.clone())
            .collect();
        self.awaits_rerun = !ids.is_empty();
        Some(WatchCommand::Rerun(ids))
    }

    pub(super) fn bless(&mut self) -> Option<WatchCommand> {
        let mismatched = self
            .selected_records()
            .filter(|record| mismatch(record).is_some());
        let picks: Vec<Pick> = mismatched.map(|record| self.pick(record)).collect();
        if picks.is_empty() {
            self.notice = Some(
                "nothing to bless: select a golden test that differs from its expectation".into(),
            );
            return None;
        }
        Some(WatchCommand::Bless(picks))
    }

    /// Narrows the runs to the selected file or case, or takes that back.
    pub(super) fn run_only_selection(&mut self) -> Option<WatchCommand> {
        let Some(record) = self.selected_records().next() else {
            self.notice = Some("select a file or a test first".into());
            return None;
        };
        let mut pick = self.pick(record);
        let mut name = record.case_name();
        if record.is_golden() || matches!(self.tree.selected(), Some(Row::File { .. })) {
            pick.test = None;
            name = self.options.renderer.path(&record.file);
        }
        let focus = Focus::Row(name);
        self.awaits_rerun = true;
        Some(match self.scope.focus() == Some(&focus) {
            true => self.scope.drop_focus(),
            false => self.scope.narrow(focus, vec![pick]),
        })
    }

    /// Narrows the runs to the cases that now fail, or takes that back.
    pub(super) fn run_only_failures(&mut self) -> Option<WatchCommand> {
        if self.scope.focus() == Some(&Focus::Failures) {
            return Some(self.scope.drop_focus());
        }
        let cases = self
            .results
            .files
            .values()
            .flat_map(|file| file.cases.values());
        let failures = cases.filter(|case| case.record.outcome.fails_the_run());
        let picks: Vec<Pick> = failures.map(|case| self.pick(&case.record)).collect();
        if picks.is_empty() {
            self.notice = Some("nothing fails".into());
            return None;
        }
        Some(self.scope.narrow(Focus::Failures, picks))
    }

    /// Where the selection failed, or else where it is defined. A golden test fails in its expectation.
    pub(super) fn place_of_failure(&self) -> Option<Target> {
        let Some(record) = self.selected_records().next() else {
            let mut diagnostics = self.results.diagnostics.iter();
            return diagnostics
                .find_map(|diagnostic| Some(self.target(diagnostic.location.as_ref()?)));
        };
        if let Some((cause, expectation)) = mismatch(record) {
            return Some(Target {
                path: self
                    .results
                    .root
                    .join(&record.file)
                    .with_file_name(expectation),
                line: first_differing_line(cause),
                column: 1,
            });
        }
        match record
            .causes()
            .first()
            .and_then(|cause| cause.location.as_ref())
        {
            Some(location) => Some(self.target(location)),
            None => self.place_of_test(),
        }
    }

    pub(super) fn place_of_test(&self) -> Option<Target> {
        let record = self.selected_records().next()?;
        Some(Target {
            path: self.results.root.join(&record.file),
            line: record.line.max(1),
            column: 1,
        })
    }

    /// The selected case, or the cases of the selected file that the filters let through.
    fn selected_records(&self) -> impl Iterator<Item = &Record> {
        let cases = match self.tree.selected() {
            Some(Row::File { file, .. }) => Some(self.results.files[file].cases.as_slice()),
            Some(Row::Case { file, case }) => self.results.files[file].cases.get_range(case..=case),
            Some(Row::Problems) | None => None,
        };
        cases
            .into_iter()
            .flatten()
            .map(|(_, case)| &case.record)
            .filter(|record| self.tree.shows(record))
    }

    fn pick(&self, record: &Record) -> Pick {
        Pick {
            path: self.results.root.join(&record.file),
            test: Some(record.case_name()),
            must_exist: false,
        }
    }

    fn target(&self, location: &Location) -> Target {
        Target {
            path: self.results.root.join(&location.file),
            line: location.line,
            column: location.column,
        }
    }
}

/// A golden test's failure that blessing would mend, and the name of the expectation's file.
fn mismatch(record: &Record) -> Option<(&Diagnostic, &str)> {
    record
        .errors()
        .find_map(|error| Some((error, error.expectation.as_deref()?)))
}

fn first_differing_line(cause: &Diagnostic) -> u32 {
    let shared = cause.comparison.as_ref().map_or(0, |comparison| {
        let pairs = comparison.left.lines().zip(comparison.right.lines());
        pairs
            .take_while(|(expected, actual)| expected == actual)
            .count()
    });
    shared as u32 + 1
}
