//! Finding text in the details.

use std::ops::Range;

use ratatui::style::Stylize;
use ratatui::text::{Line, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Next,
    Previous,
}

/// A search, and its matches in the lines that it last looked through.
#[derive(Default)]
pub(super) struct Search {
    /// In lower case. Empty if there is no search.
    needle: String,
    /// In order.
    matches: Vec<Match>,
    current: usize,
}

/// The part of a match that is on the line where it begins.
struct Match {
    line: usize,
    bytes: Range<usize>,
}

impl Search {
    pub(super) fn new(text: &str) -> Self {
        Self {
            needle: text.to_ascii_lowercase(),
            ..Self::default()
        }
    }

    pub(super) fn is_active(&self) -> bool {
        !self.needle.is_empty()
    }

    pub(super) fn forget_matches(&mut self) {
        self.matches.clear();
    }

    /// Looks through one line of text, which was wrapped into `rows`, the first of which is line `first`.
    pub(super) fn scan(&mut self, first: usize, rows: &[Line]) {
        if !self.is_active() {
            return;
        }
        let mut whole = String::new();
        // For each row: where its text begins in `whole`, and the indentation that wrapping put before it.
        let mut starts = Vec::new();
        for row in rows {
            let indent = if rows.len() > 1 {
                row.spans[0].content.len()
            } else {
                0
            };
            starts.push((whole.len(), indent));
            whole += &row.to_string()[indent..].to_ascii_lowercase();
        }
        for (at, found) in whole.match_indices(&self.needle) {
            let row = starts.partition_point(|&(start, _)| start <= at) - 1;
            let (start, indent) = starts[row];
            let begin = at - start + indent;
            self.matches.push(Match {
                line: first + row,
                bytes: begin..begin + found.len(),
            });
        }
    }

    pub(super) fn step(&mut self, direction: Direction) {
        let count = self.matches.len().max(1);
        self.current = match direction {
            Direction::Next => (self.current + 1) % count,
            Direction::Previous => (self.current + count - 1) % count,
        };
    }

    pub(super) fn current_line(&self) -> Option<usize> {
        self.matches.get(self.current).map(|found| found.line)
    }

    /// `match 2 of 5`
    pub(super) fn position(&self) -> String {
        match self.matches.len() {
            0 => "no match".to_owned(),
            count => format!("match {} of {count}", self.current.min(count - 1) + 1),
        }
    }

    /// Line number `index`, with its matches in reverse.
    pub(super) fn highlight(&self, index: usize, line: &Line<'static>) -> Line<'static> {
        let first = self.matches.partition_point(|found| found.line < index);
        let last = self.matches.partition_point(|found| found.line <= index);
        if first == last {
            return line.clone();
        }
        let mut spans = Vec::new();
        let mut at = 0;
        for span in &line.spans {
            for c in span.content.chars() {
                let plain = Span::styled(c.to_string(), span.style);
                spans.push(
                    match (first..last).find(|&found| self.matches[found].bytes.contains(&at)) {
                        Some(found) if found == self.current => plain.yellow().bold().reversed(),
                        Some(_) => plain.reversed(),
                        None => plain,
                    },
                );
                at += c.len_utf8();
            }
        }
        spans.into()
    }
}
