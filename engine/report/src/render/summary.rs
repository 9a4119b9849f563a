//! The words that end a run: the list of its failures, and its last line.

use super::Renderer;
use crate::text::{self, duration, number, one_line, plural};
use crate::{Counts, Ending, EngineChoice, Filtered, Record, Selection, Summary, style};

/// How much of a failure's message its line in the list shows.
const HEADLINE_CHARS: usize = 100;

impl Filtered {
    /// `5 left out by -k, 1 without --slow`; empty if none is. `selected` is the number in the run's plan.
    pub fn left_out(&self, selection: &Selection, selected: u32) -> String {
        let narrowing = format!("by {}", selection.narrowing_flags().join(" "));
        let causes = [
            (self.by_keyword, "by -k"),
            (self.by_markers, "by -m"),
            (self.floating, "by --only-attached"),
            (self.kept.saturating_sub(selected), &narrowing),
            (self.slow, "without --slow"),
            (self.unpicked, "as not named"),
        ];
        let mut parts = Vec::new();
        for (count, cause) in causes.into_iter().filter(|&(count, _)| count > 0) {
            let verb = if parts.is_empty() { " left out" } else { "" };
            parts.push(format!("{}{verb} {cause}", number(count)));
        }
        one_line(&parts.join(", ")).into_owned()
    }

    /// How many collected cases are not among the `selected`.
    pub fn count_left_out(&self, selected: u32) -> u32 {
        let ruled_out =
            self.unpicked + self.by_keyword + self.by_markers + self.floating + self.slow;
        ruled_out + self.kept.saturating_sub(selected)
    }
}

impl Renderer {
    /// `2 failed, 21 passed, 1 skipped`, leaving out the zeros.
    pub fn outcomes(&self, counts: &Counts) -> String {
        self.outcomes_on(counts, EngineChoice::Auto)
    }

    /// As [`Self::outcomes`]. The engine that was asked for decides whether a case that cannot run fails the run.
    pub fn outcomes_on(&self, counts: &Counts, engine: EngineChoice) -> String {
        let passed = if counts.flaky > 0 {
            format!("passed ({} flaky)", number(counts.flaky))
        } else {
            "passed".into()
        };
        let unrunnable = if engine == EngineChoice::Embedded {
            style::CAUTION
        } else {
            style::BAD.bold()
        };
        let parts = [
            (counts.failed, "failed", style::BAD.bold()),
            (counts.xpassed, "xpassed", style::BAD.bold()),
            (counts.unrunnable, "cannot run", unrunnable),
            (counts.passed, &passed, style::GOOD),
            (
                counts.skipped.saturating_sub(counts.unrunnable),
                "skipped",
                style::CAUTION,
            ),
            (counts.xfailed, "xfailed", style::CAUTION),
        ];
        let shown = parts.into_iter().filter(|&(count, ..)| count > 0);
        let words = shown
            .map(|(count, word, style)| self.paint(style, format!("{} {word}", number(count))));
        words.collect::<Vec<_>>().join(", ")
    }

    /// `1 failed, 22 passed in 14ms (3 ran, 20 cached)`, for a run that was not refused. `selected` is the number in
    /// its plan.
    pub fn totals(&self, summary: &Summary, selected: u32, engine: EngineChoice) -> String {
        let Summary { counts, ending, .. } = summary;
        let bad = |text: &str| self.paint(style::BAD.bold(), text);
        let mut parts = Vec::new();
        if summary.errors > 0 {
            parts.push(bad(&plural(summary.errors, "error")));
        }
        if counts.total() > 0 {
            parts.push(self.outcomes_on(counts, engine));
        }
        if selected > counts.total() {
            parts.push(format!("{} not run", number(selected - counts.total())));
        }
        if parts.is_empty() {
            let words = match ending {
                Ending::Completed => "no tests selected",
                _ => "no results",
            };
            parts.push(self.paint(style::CAUTION, words));
        }
        let lead = match ending {
            Ending::Interrupted => bad("interrupted: "),
            Ending::StoppedEarly => "stopped at the first failure: ".into(),
            _ => String::new(),
        };
        format!(
            "{lead}{} in {} ({} ran, {} cached)",
            parts.join(", "),
            duration(summary.duration),
            number(counts.ran),
            number(counts.cached)
        )
    }

    /// A heading, and a line for each of the first `limit` failures. Empty, or ends with a newline.
    pub fn failure_list(&self, failures: &[&Record], limit: usize) -> String {
        if failures.is_empty() {
            return String::new();
        }
        let mut out = self.paint(style::BAD.bold(), "failures:") + "\n";
        for record in failures.iter().take(limit) {
            let causes = record.causes();
            let headline = causes
                .first()
                .and_then(|cause| cause.message.lines().next());
            let headline = text::cut(headline.unwrap_or_default(), HEADLINE_CHARS);
            let remark = self.paint(style::FAINT, format!("- {}", one_line(&headline)));
            out += &format!("  {} {remark}\n", one_line(&record.id));
        }
        if failures.len() > limit {
            out += &format!("  … and {} more\n", number(failures.len() - limit));
        }
        out
    }
}
