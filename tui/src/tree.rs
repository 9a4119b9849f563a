//! The rows of the list, and which one is selected.

use std::collections::HashMap;

use incan_report::Record;

use crate::keys::Motion;
use crate::results::{File, Freshness, Results};

/// In a larger suite, a file in which nothing happened starts folded.
const SMALL_SUITE: usize = 100;

/// Indexes into [`Results`], good until its next event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Row {
    /// The run's errors and warnings.
    Problems,
    File {
        file: usize,
        is_open: bool,
    },
    Case {
        file: usize,
        case: usize,
    },
}

/// A row's identity across runs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Anchor {
    #[default]
    Problems,
    File(String),
    Case {
        file: String,
        id: String,
    },
}

#[derive(Default)]
pub(crate) struct Tree {
    pub(crate) rows: Vec<Row>,
    pub(crate) cursor: usize,
    /// The first row on screen.
    pub(crate) top: usize,
    pub(crate) filter: String,
    pub(crate) failures_only: bool,
    /// The user chose the selected row, so arriving results do not move the cursor.
    pub(crate) is_pinned: bool,
    pub(crate) anchor: Anchor,
    /// Whether each file that the user folded or unfolded is open.
    choices: HashMap<String, bool>,
}

impl Tree {
    pub(crate) fn selected(&self) -> Option<Row> {
        self.rows.get(self.cursor).copied()
    }

    pub(crate) fn is_filtered(&self) -> bool {
        self.failures_only || !self.filter.is_empty()
    }

    pub(crate) fn shows(&self, record: &Record) -> bool {
        (!self.failures_only || record.outcome.fails_the_run() || record.unrunnable)
            && record.id.contains(&self.filter)
    }

    /// Files that fail come first, then those that just ran.
    pub(crate) fn rebuild(&mut self, results: &Results) {
        let rank = |file: &File| (file.counts.failures() == 0, !results.just_ran(file));
        let mut order: Vec<_> = (0..results.files.len()).collect();
        order.sort_by_key(|&index| rank(&results.files[index]));
        let is_small = results
            .files
            .values()
            .map(|file| file.cases.len())
            .sum::<usize>()
            <= SMALL_SUITE;

        let mut rows = std::mem::take(&mut self.rows);
        rows.clear();
        rows.extend((!results.diagnostics.is_empty()).then_some(Row::Problems));
        for index in order {
            let Some((path, file)) = results.files.get_index(index) else {
                continue;
            };
            let cases = file.cases.values().enumerate();
            let mut shown = cases
                .filter(|(_, case)| !self.is_filtered() || self.shows(&case.record))
                .peekable();
            if shown.peek().is_none() {
                continue;
            }
            let by_default = is_small
                || self.is_filtered()
                || file.counts.failures() > 0
                || results.just_ran(file);
            let is_open = self.choices.get(path).copied().unwrap_or(by_default);
            rows.push(Row::File {
                file: index,
                is_open,
            });
            if is_open {
                rows.extend(shown.map(|(case, _)| Row::Case { file: index, case }));
            }
        }
        self.rows = rows;

        let anchored = self.find_anchor(results);
        let kept = anchored
            .filter(|&row| self.is_pinned || (results.errors() == 0 && self.fails(results, row)));
        let cursor = kept.or_else(|| {
            if self.is_pinned {
                None
            } else {
                self.most_urgent(results)
            }
        });
        self.select(results, cursor.or(anchored).unwrap_or(self.cursor));
    }

    fn find_anchor(&self, results: &Results) -> Option<usize> {
        let (path, id) = match &self.anchor {
            Anchor::Problems => return (self.rows.first() == Some(&Row::Problems)).then_some(0),
            Anchor::File(path) => (path, None),
            Anchor::Case { file, id } => (file, Some(id)),
        };
        let file = results.files.get_index_of(path)?;
        let file_row = self
            .rows
            .iter()
            .position(|row| matches!(row, Row::File { file: other, .. } if *other == file))?;
        let case = id.and_then(|id| results.files[file].cases.get_index_of(id));
        let offset = case.and_then(|case| {
            self.rows[file_row..]
                .iter()
                .position(|&row| row == Row::Case { file, case })
        });
        Some(file_row + offset.unwrap_or(0))
    }

    /// The errors; else the first failure; else the first case that just ran; else the first case.
    fn most_urgent(&self, results: &Results) -> Option<usize> {
        if results.errors() > 0 {
            return Some(0);
        }
        let just_ran = |row: &Row| {
            let Row::Case { file, case } = *row else {
                return false;
            };
            let file = &results.files[file];
            results.freshness(file, &file.cases[case]) == Freshness::Ran
        };
        (0..self.rows.len())
            .find(|&row| self.fails(results, row))
            .or_else(|| self.rows.iter().position(just_ran))
            .or_else(|| {
                self.rows
                    .iter()
                    .take(3)
                    .position(|row| matches!(row, Row::Case { .. }))
            })
            .or_else(|| {
                self.rows
                    .iter()
                    .position(|row| matches!(row, Row::File { .. }))
            })
    }

    /// A failing case, or a folded file that hides one.
    fn fails(&self, results: &Results, row: usize) -> bool {
        match self.rows[row] {
            Row::Case { file, case } => results.files[file].cases[case]
                .record
                .outcome
                .fails_the_run(),
            Row::File { file, is_open } => !is_open && results.files[file].counts.failures() > 0,
            Row::Problems => false,
        }
    }

    /// A case that no engine can run, or a folded file that hides one.
    fn cannot_run(&self, results: &Results, row: usize) -> bool {
        match self.rows[row] {
            Row::Case { file, case } => results.files[file].cases[case].record.unrunnable,
            Row::File { file, is_open } => !is_open && results.files[file].counts.unrunnable > 0,
            Row::Problems => false,
        }
    }

    fn select(&mut self, results: &Results, row: usize) {
        self.cursor = row.min(self.rows.len().saturating_sub(1));
        let path = |file| {
            results
                .files
                .get_index(file)
                .map(|(path, _)| path.clone())
                .unwrap_or_default()
        };
        self.anchor = match self.selected() {
            None | Some(Row::Problems) => Anchor::Problems,
            Some(Row::File { file, .. }) => Anchor::File(path(file)),
            Some(Row::Case { file, case }) => Anchor::Case {
                file: path(file),
                id: results.files[file].cases[case].record.id.clone(),
            },
        };
    }

    pub(crate) fn go(&mut self, results: &Results, motion: Motion, page: usize) {
        self.is_pinned = true;
        self.select(
            results,
            motion.apply(self.cursor, page, self.rows.len().saturating_sub(1)),
        );
    }

    /// Goes to the next case that fails or cannot run, wrapping around. Returns whether there is one.
    pub(crate) fn go_to_next_failure(&mut self, results: &Results) -> bool {
        let count = self.rows.len();
        let next = (1..=count)
            .map(|step| (self.cursor + step) % count)
            .find(|&row| self.fails(results, row) || self.cannot_run(results, row));
        if let Some(row) = next {
            self.is_pinned = true;
            self.select(results, row);
        }
        next.is_some()
    }

    /// Opens or folds the selected file, or the file of the selected case.
    pub(crate) fn set_open(&mut self, results: &Results, is_open: bool) {
        if let Anchor::File(path) | Anchor::Case { file: path, .. } = &self.anchor {
            self.choices.insert(path.clone(), is_open);
            self.is_pinned = true;
            self.rebuild(results);
        }
    }

    /// Scrolls as little as keeps the cursor among `height` rows, with the row above it if there is room.
    pub(crate) fn scroll_into_view(&mut self, height: usize) {
        if !self.is_pinned {
            self.top = 0;
        }
        let margin = usize::from(height > 2);
        let lowest = (self.cursor + margin + 1).saturating_sub(height);
        let highest = self.cursor.saturating_sub(margin);
        self.top = self
            .top
            .max(lowest)
            .min(highest)
            .min(self.rows.len().saturating_sub(height));
    }
}
