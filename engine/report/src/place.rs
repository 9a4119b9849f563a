//! From a byte offset in a source file to its line, its column and the text around it.

use std::ops::Range;
use std::sync::Arc;

use crate::{Excerpt, Location};

/// Lines kept above a diagnostic's own.
const LINES_ABOVE: usize = 2;
/// How far an excerpt reaches along a line, on either side of its span. A table of thousands of cases may stand on
/// one line, and each of its failures would otherwise hold a copy.
const LINE_REACH: usize = 400;
/// Of a longer span, only the start is kept.
const SPAN_BYTES: usize = 8 << 10;
/// The distance between the bookmarks of an [`IndexedSource`].
const STRIDE: usize = 512;

/// A source file in which any number of diagnostics can be placed, each in constant time.
#[derive(Clone, Debug)]
pub struct IndexedSource {
    text: Arc<str>,
    /// The position at each multiple of [`STRIDE`], rounded down to a character's start.
    bookmarks: Vec<Position>,
}

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    line: u32,
    column: u32,
}

impl Position {
    pub(crate) const START: Self = Self { line: 1, column: 1 };

    /// The position at the end of `text`, which begins at this one.
    pub(crate) fn after(self, text: &str) -> Self {
        match text.rsplit_once('\n') {
            Some((above, last)) => Self {
                line: self.line + above.bytes().filter(|&byte| byte == b'\n').count() as u32 + 1,
                column: last.chars().count() as u32 + 1,
            },
            None => Self {
                line: self.line,
                column: self.column + text.chars().count() as u32,
            },
        }
    }

    pub(crate) fn in_file(self, file: String) -> Location {
        Location {
            file,
            line: self.line,
            column: self.column,
        }
    }
}

impl IndexedSource {
    pub fn new(text: Arc<str>) -> Self {
        let mut position = Position::START;
        let mut bookmarks = vec![position];
        for end in (STRIDE..=text.len()).step_by(STRIDE) {
            let start = text.floor_char_boundary(end - STRIDE);
            position = position.after(&text[start..text.floor_char_boundary(end)]);
            bookmarks.push(position);
        }
        Self { text, bookmarks }
    }

    pub fn text(&self) -> &Arc<str> {
        &self.text
    }

    /// The place of a byte offset. One past the end counts as the end.
    pub fn location(&self, file: impl Into<String>, offset: u32) -> Location {
        let offset = self.text.floor_char_boundary(offset as usize);
        let bookmark = offset / STRIDE;
        let start = self.text.floor_char_boundary(bookmark * STRIDE);
        self.bookmarks[bookmark]
            .after(&self.text[start..offset])
            .in_file(file.into())
    }
}

impl Excerpt {
    /// The lines of `span`, which begins on line `line`, and a few above them. A span that does not fit is clamped.
    pub(crate) fn around(source: &str, span: Range<u32>, line: u32) -> Self {
        let start = source.floor_char_boundary(span.start as usize);
        let end = (span.end as usize).clamp(start, start + SPAN_BYTES);
        let end = source.ceil_char_boundary(end);
        let end = start + source[start..end].trim_end().len();

        let mut first = source.floor_char_boundary(start.saturating_sub(LINE_REACH));
        let mut first_line = line;
        if let Some(own) = near_line_start(source, start) {
            first = own;
            for _ in 0..LINES_ABOVE {
                match near_line_start(source, first.saturating_sub(1)) {
                    Some(above) if !source[above..first].trim().is_empty() => first = above,
                    _ => break,
                }
                first_line -= 1;
            }
        }

        let after = &source[end..source.floor_char_boundary(end + LINE_REACH)];
        let rest_of_line = after.split('\n').next().unwrap_or_default();
        let last = end + rest_of_line.trim_end_matches('\r').len();
        Self {
            text: source[first..last].to_owned(),
            first_line,
            offset: first as u32,
            span: start as u32..end as u32,
        }
    }

    /// Whether it lacks the start of the line that `location`, its diagnostic's, is on.
    pub(crate) fn begins_mid_line(&self, location: &Location) -> bool {
        let before = self.span.start.saturating_sub(self.offset) as usize;
        self.text
            .get(..before)
            .is_some_and(|before| Position::START.after(before).column != location.column)
    }
}

/// Where the line that holds byte `offset` begins, unless that is out of [reach](LINE_REACH).
fn near_line_start(source: &str, offset: usize) -> Option<usize> {
    let from = offset.saturating_sub(LINE_REACH);
    let newline = source.as_bytes()[from..offset]
        .iter()
        .rposition(|&byte| byte == b'\n');
    match newline {
        Some(newline) => Some(from + newline + 1),
        None => (from == 0).then_some(0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Diagnostic, Renderer};

    #[test]
    fn the_index_agrees_with_counting_from_the_start() {
        let text = format!("{}\n\n{}", "é日x".repeat(300), "ab 😀\n".repeat(400));
        let source = IndexedSource::new(text.as_str().into());
        for offset in 0..text.len() as u32 + 3 {
            assert_eq!(
                source.location("f", offset),
                Location::of("f", &text, offset)
            );
        }
    }

    #[test]
    fn an_excerpt_holds_little_of_a_huge_line_and_keeps_its_column() {
        let table = "1, ".repeat(10_000);
        let text = format!("[{table}oops, {table}]\nassert x\n");
        let within = Diagnostic::error("X", "bad").at("f.incn", &text, 30_001..30_005);
        assert!(within.excerpt.as_ref().unwrap().text.len() < 1000);
        let drawn = Renderer::default().diagnostic(&within);
        assert!(
            drawn.contains("f.incn:1:30002") && drawn.contains("oops"),
            "{drawn}"
        );

        let end = text.len() as u32;
        let below = Diagnostic::error("X", "bad").at("f.incn", &text, end - 2..end - 1);
        assert_eq!(below.excerpt.unwrap().text, "assert x");
    }
}
