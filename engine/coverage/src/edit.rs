//! Which of the lines that an edit wrote have run.

use std::time::{Duration, Instant};

use incan_report::EditedLine;
use incan_syntax::Span;
use similar::{Algorithm, capture_diff_slices_deadline};

use crate::{Counts, Outline};

/// After this long, what is left to compare counts as rewritten.
const PATIENCE: Duration = Duration::from_millis(100);

impl Outline {
    /// The lines of code that differ from those of `earlier`, a text that the file had.
    pub fn edited_lines(&self, earlier: &str, counts: &Counts) -> Vec<EditedLine> {
        let old = Vec::from_iter(earlier.lines());
        let new = Vec::from_iter(self.text.lines());
        let deadline = Some(Instant::now() + PATIENCE);
        capture_diff_slices_deadline(Algorithm::Myers, &old, &new, deadline)
            .iter()
            .filter(|change| change.tag() != similar::DiffTag::Equal)
            .flat_map(similar::DiffOp::new_range)
            .filter_map(|index| self.edited_line(index as u32 + 1, counts))
            .collect()
    }

    /// `None` for a line that has nothing to run.
    fn edited_line(&self, number: u32, counts: &Counts) -> Option<EditedLine> {
        let span = self.lines.line_span(&self.text, number)?;
        let text = &self.text[span.range()];
        let code = text.trim_start();
        if code.is_empty() || code.starts_with('#') || self.uncovered.holds(number) {
            return None;
        }
        let step = self.shape.steps_within(span).next().or_else(|| {
            let start = span.end - code.len() as u32;
            let first_character = Span::new(start, start + 1);
            let mut headings = self.shape.headings.iter();
            let goes_on = headings.any(|heading| heading.contains(first_character));
            self.shape.step_around(first_character).filter(|_| goes_on)
        })?;
        self.is_counted(step).then(|| EditedLine {
            number,
            text: text.to_owned(),
            has_run: counts.of(&self.step_marks[step]) > 0,
        })
    }
}
