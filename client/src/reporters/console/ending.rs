//! What the console prints when a run ends: the failures, what could not run, and the last line.

use std::collections::{BTreeMap, HashSet};

use incan_report::text::{duration, number, one_line, plural};
use incan_report::{Code, Diagnostic, Ending, EngineChoice, Record, Summary, style};

use super::{Console, Timing};
use crate::reporters::rerun;

/// On a terminal, more failures than this would only scroll the first ones away.
const DETAILED_FAILURES: usize = 10;
/// Likewise for the lines of the list that follows them.
const LISTED_FAILURES: usize = 40;

impl Console {
    pub(super) fn finish(&mut self, summary: &Summary) -> String {
        self.run.progress = None;
        let mut out = String::new();
        if self.run.is_mid_line {
            out.push('\n');
        }
        if summary.ending == Ending::Superseded {
            return out + "superseded by a newer change\n";
        }
        self.run.blessed.sort();
        out.extend(
            self.run
                .held_back
                .values()
                .chain(&self.run.blessed)
                .map(String::as_str),
        );

        let mut troubled = std::mem::take(&mut self.run.troubled);
        troubled.sort_by(|a, b| {
            (a.is_flaky(), &a.file, a.position).cmp(&(b.is_flaky(), &b.file, b.position))
        });
        let repeats = drop_repeated_causes(&mut troubled);
        let mut paragraphs = self.failures(&mut troubled);
        paragraphs.extend(self.interrupted());
        paragraphs.extend(self.unrunnable());
        paragraphs.extend(self.slowest());
        paragraphs.append(&mut self.run.measures);
        paragraphs.push(self.failure_list(&troubled, repeats));
        paragraphs.push(self.emptiness() + &self.last_line(summary));
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        if self.run.has_printed || !out.is_empty() {
            out.push('\n');
        }
        out + &paragraphs.join("\n")
    }

    /// `few` on a terminal, unless the flags ask for everything.
    fn limit(&self, few: usize) -> usize {
        if self.stream.is_terminal() && !self.layout.verbose && !self.layout.dots {
            few
        } else {
            usize::MAX
        }
    }

    fn failures(&self, troubled: &mut [Record]) -> Vec<String> {
        let shown = troubled.len().min(self.limit(DETAILED_FAILURES));
        let mut advice_given = HashSet::new();
        let mut paragraphs = Vec::new();
        for record in &mut troubled[..shown] {
            for error in record
                .diagnostics
                .iter_mut()
                .filter(|diagnostic| diagnostic.is_error())
            {
                error
                    .help
                    .take_if(|help| !advice_given.insert(help.clone()));
            }
            paragraphs.push(self.details(self.renderer.verdict(record), record));
        }
        if shown < troubled.len() {
            paragraphs.push(format!(
                "… and {} more; -v shows them all\n",
                number(troubled.len() - shown)
            ));
        }
        paragraphs
    }

    fn failure_list(&self, troubled: &[Record], repeats: usize) -> String {
        let failures: Vec<&Record> = troubled
            .iter()
            .filter(|record| !record.is_flaky())
            .collect();
        let list = self
            .renderer
            .failure_list(&failures, self.limit(LISTED_FAILURES));
        match repeats {
            0 => list,
            count => format!(
                "{list}and {} failed for a cause that is shown above\n",
                plural(count, "more test")
            ),
        }
    }

    fn interrupted(&self) -> impl Iterator<Item = String> {
        let word = || self.renderer.paint(style::BAD.bold(), "STOP ");
        self.run
            .interrupted
            .iter()
            .map(move |record| self.details(word(), record))
    }

    /// A case under a rule that begins with `verdict`, and the command that runs it again.
    fn details(&self, verdict: String, record: &Record) -> String {
        let renderer = &self.renderer;
        let id = one_line(&record.id);
        let rule_width = renderer
            .width
            .min(100)
            .saturating_sub(id.chars().count() + 10);
        let heading = [
            renderer.paint(style::FAINT, "──"),
            verdict,
            renderer.paint(style::STRONG, id),
            renderer.paint(style::FAINT, "─".repeat(rule_width.max(2))),
        ];
        format!(
            "{}\n{}{} {}\n",
            heading.join(" "),
            renderer.case(record),
            renderer.paint(style::STRONG, "rerun:"),
            rerun::command(&self.request, record)
        )
    }

    /// One message for each cure, with what the tests need listed under it.
    fn unrunnable(&self) -> Vec<String> {
        let mut by_cure: BTreeMap<&str, BTreeMap<&str, usize>> = BTreeMap::new();
        for (reason, &count) in &self.run.unrunnable {
            let (need, cure) = reason.split_once("; ").unwrap_or(("", reason));
            by_cure.entry(cure).or_default().insert(need, count);
        }
        let engine = self.request.execution.engine;
        let mut way_round = (engine == EngineChoice::Auto)
            .then_some("or run the rest with `--engine embedded`, which skips these and does not fail for them");
        let mut paragraphs = Vec::new();
        for (cure, needs) in by_cure {
            let message = format!(
                "{} cannot run",
                plural(needs.values().sum::<usize>(), "test")
            );
            let mut diagnostic = match engine {
                EngineChoice::Embedded => Diagnostic::warning(Code::NoEngine, message),
                _ => Diagnostic::error(Code::NoEngine, message),
            };
            for (need, count) in needs.into_iter().filter(|(need, _)| !need.is_empty()) {
                diagnostic = diagnostic.note(format!("{need} ({})", plural(count, "test")));
            }
            diagnostic = match way_round.take() {
                Some(way_round) => diagnostic.help(format!("{cure}\n{way_round}")),
                None => diagnostic.help(cure),
            };
            paragraphs.push(self.renderer.diagnostic(&diagnostic) + "\n");
        }
        paragraphs
    }

    fn slowest(&mut self) -> Option<String> {
        let limit = self
            .layout
            .durations
            .filter(|_| !self.run.timings.is_empty())?;
        let timings = &mut self.run.timings;
        timings.sort_by(|a, b| b.duration.cmp(&a.duration).then_with(|| a.id.cmp(&b.id)));
        timings.truncate(if limit == 0 { usize::MAX } else { limit });
        let heading = self.renderer.paint(
            style::STRONG,
            format!("slowest {}:", plural(timings.len(), "test")),
        );
        let lines = timings.iter().map(|Timing { duration: time, id }| {
            format!("{:>8} {}\n", duration(*time), one_line(id))
        });
        Some(format!("{heading}\n{}", lines.collect::<String>()))
    }

    /// What emptied the selection, if something did.
    fn emptiness(&self) -> String {
        let label = self.renderer.paint(style::CAUTION.bold(), "note");
        let causes = self.run.filtered.causes.iter();
        causes
            .map(|cause| format!("{label}: {}\n", one_line(cause)))
            .collect()
    }

    /// `1 failed, 22 passed in 14ms (3 ran, 20 cached); 2 left out without --slow`
    fn last_line(&self, summary: &Summary) -> String {
        if summary.ending == Ending::Refused {
            let errors = plural(self.problems.errors.max(1), "error");
            return format!(
                "{}, so no test ran\n",
                self.renderer.paint(style::BAD.bold(), errors)
            );
        }
        let selected = self.run.plan.selected;
        let mut line = self
            .renderer
            .totals(summary, selected, self.request.execution.engine);
        if let Some(round) = self.layout.round {
            line.insert_str(0, &format!("run {}: ", number(round)));
        }
        let left_out = self
            .run
            .filtered
            .left_out(&self.request.selection, selected);
        // A build was never meant to run the floating tests.
        if !left_out.is_empty() && !self.request.execution.during_build {
            line += &format!("; {left_out}");
        }
        line + "\n"
    }
}

/// Keeps one failure for each cause that many share, and tells how many it dropped.
fn drop_repeated_causes(troubled: &mut Vec<Record>) -> usize {
    let count = troubled.len();
    let mut shown = HashSet::new();
    troubled.retain(|record| {
        let cause = record.shared_cause();
        cause.is_none_or(|cause| shown.insert(cause.to_owned()))
    });
    count - troubled.len()
}
