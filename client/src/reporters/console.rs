//! Lines or dots for people.

use std::collections::BTreeMap;
use std::time::Duration;

use incan_report::text::{self, duration, number, one_line, plural};
use incan_report::{
    Change, Code, Counts, Diagnostic, Ending, Event, Outcome, Plan, Record, Renderer, RunRequest,
    Summary, style,
};

use super::problems::Problems;
use super::progress::Progress;
use super::{Reporter, rerun};
use crate::Program;
use crate::output::{Color, Stream, is_enabled};

/// On a terminal, more failures than this would only scroll the first ones away.
const DETAILED_FAILURES: usize = 10;
const NAMED_CHANGES: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    pub(crate) program: Program,
    pub(crate) dots: bool,
    pub(crate) verbose: bool,
    pub(crate) why: bool,
    pub(crate) durations: Option<usize>,
    pub(crate) watch: bool,
}

pub(crate) struct Console {
    stream: Stream,
    layout: Layout,
    color: Color,
    request: RunRequest,
    renderer: Renderer,
    problems: Problems,
    run: Run,
    has_run_before: bool,
}

/// What is kept of the current run until it ends.
#[derive(Default)]
struct Run {
    plan: Plan,
    counts: Counts,
    progress: Option<Progress>,
    /// Failures and flaky passes.
    troubled: Vec<Record>,
    /// How many cases no engine can run, by reason.
    unrunnable: BTreeMap<String, usize>,
    timings: Vec<Timing>,
    /// Lines that wait for the end of the run, by their case's file and position.
    held_back: BTreeMap<(String, u32), String>,
    blessed: Vec<String>,
    has_printed: bool,
    is_mid_line: bool,
}

struct Timing {
    duration: Duration,
    id: String,
}

impl Console {
    pub(crate) fn new(stream: Stream, layout: Layout, request: &RunRequest, color: Color) -> Self {
        let mut renderer = stream.renderer(color);
        renderer.verbose = layout.verbose;
        let problems = Problems::new(request, color, layout.verbose);
        let request = request.clone();
        Self {
            stream,
            layout,
            color,
            request,
            renderer,
            problems,
            run: Run::default(),
            has_run_before: false,
        }
    }

    fn text(&mut self, event: &Event) -> String {
        match event {
            Event::Started { root } => {
                self.renderer.show_paths_from(&self.request.cwd, root);
                self.run = Run::default();
                if std::mem::replace(&mut self.has_run_before, true) {
                    self.stream.write("\n");
                }
                let has_room = !self.layout.dots && !self.request.execution.nocapture;
                if has_room && Stream::Stderr.is_terminal() && !is_enabled("CI") {
                    self.run.progress = Some(Progress::start(self.color));
                }
                String::new()
            }
            Event::Changed(changes) if self.layout.watch && !changes.is_empty() => {
                self.changes(changes)
            }
            Event::Planned(plan) => self.plan(plan),
            Event::Records(records) => records.iter().map(|record| self.record(record)).collect(),
            Event::Passes { ran, cached } => {
                self.run.counts.add_passes(*ran, *cached);
                let count = if self.layout.dots { ran + cached } else { 0 };
                if count == 0 {
                    String::new()
                } else {
                    self.renderer.paint(style::GOOD, ".".repeat(count as usize))
                }
            }
            Event::Output(output) => text::harmless(output).into_owned(),
            Event::Blessed(file) => {
                let line = format!(
                    "{} {}\n",
                    self.renderer.paint(style::ACCENT, "blessed"),
                    self.renderer.path(file)
                );
                self.run.blessed.push(line);
                String::new()
            }
            Event::Finished(summary) => self.finish(summary),
            _ => String::new(),
        }
    }

    fn changes(&self, changes: &[Change]) -> String {
        let mut names: Vec<_> = changes
            .iter()
            .take(NAMED_CHANGES)
            .map(|change| one_line(&change.name))
            .collect();
        if changes.len() > NAMED_CHANGES {
            names.push(format!("and {} more", number(changes.len() - NAMED_CHANGES)).into());
        }
        format!(
            "{} {}\n",
            self.renderer.paint(style::STRONG, "changed:"),
            names.join(", ")
        )
    }

    fn plan(&mut self, plan: &Plan) -> String {
        self.run.plan = plan.clone();
        let seed = self.request.execution.shuffle;
        seed.map(|seed| format!("shuffle seed: {seed} (repeat with --shuffle --seed {seed})\n"))
            .unwrap_or_default()
    }

    fn record(&mut self, record: &Record) -> String {
        self.run.counts.add(record);
        let is_troubled = record.outcome.fails_the_run() || record.is_flaky();
        if is_troubled {
            self.run.troubled.push(record.clone());
        }
        if record.unrunnable {
            *self
                .run
                .unrunnable
                .entry(record.reason.clone().unwrap_or_default())
                .or_default() += 1;
        }
        if self.layout.durations.is_some() && record.ran() {
            self.run.timings.push(Timing {
                duration: record.duration,
                id: record.id.clone(),
            });
        }
        let is_explained = self.layout.why && record.ran();
        let is_one_of_few = match record.outcome {
            Outcome::Skipped => self.run.plan.selected <= Plan::FEW,
            _ => record.ran() && self.run.plan.runs_few(),
        };
        let has_line = is_explained
            || (!self.layout.dots && (is_troubled || is_one_of_few || self.layout.verbose));
        let line = if has_line {
            self.line(record)
        } else {
            String::new()
        };
        if self.layout.dots {
            self.dot(record)
        } else {
            line
        }
    }

    /// What to print now of a case's line. A few lines read best in order, unless the order of running is the point.
    fn line(&mut self, record: &Record) -> String {
        let line = self.result(record);
        let execution = &self.request.execution;
        let shows_order =
            execution.shuffle.is_some() || execution.jobs == Some(1) || execution.nocapture;
        if self.layout.dots || (self.run.plan.runs_few() && !shows_order) {
            *self
                .run
                .held_back
                .entry((record.file.clone(), record.position))
                .or_default() += &line;
            String::new()
        } else if std::mem::take(&mut self.run.is_mid_line) {
            format!("\n{line}")
        } else {
            line
        }
    }

    fn dot(&self, record: &Record) -> String {
        let (style, dot) = match record.outcome {
            Outcome::Passed if record.is_flaky() => (style::CAUTION, 'r'),
            Outcome::Passed => (style::GOOD, '.'),
            Outcome::Failed => (style::BAD, 'F'),
            Outcome::Skipped => (style::CAUTION, 's'),
            Outcome::XFailed => (style::CAUTION, 'x'),
            Outcome::XPassed => (style::BAD, 'X'),
        };
        self.renderer.paint(style, dot)
    }

    fn result(&self, record: &Record) -> String {
        let reason = record.reason.as_deref().filter(|reason| !reason.is_empty());
        let remark = match reason {
            _ if record.is_flaky() => format!("flaky: passed on attempt {}", record.retries + 1),
            _ if record.unrunnable => "no engine can run it".to_owned(),
            Some(reason) => text::cut(&one_line(reason), 200).into_owned(),
            None if record.cached => "cached".to_owned(),
            None if record.ran() => duration(record.duration),
            None => "skipped".to_owned(),
        };
        let remark = self.renderer.paint(style::FAINT, format!("({remark})"));
        let mut line = format!(
            "{} {} {remark}\n",
            self.renderer.verdict(record),
            one_line(&record.id)
        );
        if let Some(why) = record.why.as_deref().filter(|_| self.layout.why) {
            line += &format!(
                "      {}\n",
                self.renderer.paint(style::ACCENT, one_line(why))
            );
        }
        line
    }

    fn finish(&mut self, summary: &Summary) -> String {
        self.run.progress = None;
        let mut out = if self.run.is_mid_line {
            "\n".to_owned()
        } else {
            String::new()
        };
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
        let mut paragraphs = self.failures();
        paragraphs.extend(self.unrunnable());
        paragraphs.extend(self.slowest());
        paragraphs.push(self.summary(summary));
        if self.run.has_printed || !out.is_empty() {
            out.push('\n');
        }
        out + &paragraphs.join("\n")
    }

    fn failures(&mut self) -> Vec<String> {
        let mut troubled = std::mem::take(&mut self.run.troubled);
        troubled.sort_by(|a, b| {
            (a.is_flaky(), &a.file, a.position).cmp(&(b.is_flaky(), &b.file, b.position))
        });
        let is_limited = self.stream.is_terminal() && !self.layout.verbose && !self.layout.dots;
        let shown = if is_limited {
            troubled.len().min(DETAILED_FAILURES)
        } else {
            troubled.len()
        };
        let mut paragraphs: Vec<_> = troubled[..shown]
            .iter()
            .map(|record| self.failure(record))
            .collect();
        if shown < troubled.len() {
            paragraphs.push(format!(
                "… and {} more; -v shows them all\n",
                number(troubled.len() - shown)
            ));
        }
        paragraphs
    }

    fn failure(&self, record: &Record) -> String {
        let renderer = &self.renderer;
        let id = one_line(&record.id);
        let rule = "─".repeat(
            renderer
                .width
                .min(100)
                .saturating_sub(id.chars().count() + 10)
                .max(2),
        );
        let heading = [
            renderer.paint(style::FAINT, "──"),
            renderer.verdict(record),
            renderer.paint(style::STRONG, id),
            renderer.paint(style::FAINT, rule),
        ];
        let rerun = rerun::command(self.layout.program, &self.request, record);
        format!(
            "{}\n{}{} {rerun}\n",
            heading.join(" "),
            renderer.case(record),
            renderer.paint(style::STRONG, "rerun:")
        )
    }

    fn unrunnable(&self) -> impl Iterator<Item = String> {
        self.run.unrunnable.iter().map(|(reason, &count)| {
            let message = format!("{} cannot run: {reason}", plural(count, "test"));
            let is_expected = self.request.execution.engine == incan_report::EngineChoice::Embedded;
            let diagnostic = if is_expected {
                Diagnostic::warning
            } else {
                Diagnostic::error
            };
            self.renderer
                .diagnostic(&diagnostic(Code::NoEngine, message))
                + "\n"
        })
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

    /// `1 failed, 22 passed in 14ms (3 ran, 20 cached)`
    fn summary(&self, summary: &Summary) -> String {
        let Summary { counts, ending, .. } = summary;
        let bad = |text: String| self.renderer.paint(style::BAD.bold(), text);
        if *ending == Ending::Refused {
            return format!(
                "{}, so no test ran\n",
                bad(plural(self.problems.errors.max(1), "error"))
            );
        }
        let mut parts = Vec::new();
        parts.extend((summary.errors > 0).then(|| bad(plural(summary.errors, "error"))));
        parts.extend((counts.total() > 0).then(|| self.renderer.outcomes(counts)));
        let left_out = self.run.plan.selected.saturating_sub(counts.total());
        parts.extend((left_out > 0).then(|| format!("{} not run", number(left_out))));
        if parts.is_empty() {
            let words = if *ending == Ending::Completed {
                "no tests selected"
            } else {
                "no results"
            };
            parts.push(self.renderer.paint(style::CAUTION, words));
        }
        let lead = match ending {
            Ending::Interrupted => bad("interrupted: ".into()),
            Ending::StoppedEarly => "stopped at the first failure: ".into(),
            _ => String::new(),
        };
        let (ran, cached) = (number(counts.ran), number(counts.cached));
        format!(
            "{lead}{} in {} ({ran} ran, {cached} cached)\n",
            parts.join(", "),
            duration(summary.duration)
        )
    }
}

impl Reporter for Console {
    fn report(&mut self, event: &Event) {
        let problems = self.problems.text(event);
        let mut text = self.text(event);
        if let Some(progress) = &self.run.progress {
            progress.update(self.run.counts, self.run.plan.to_run);
        }
        if !text.is_empty() {
            self.run.has_printed = true;
            self.run.is_mid_line = !text.ends_with('\n');
        }
        if !problems.is_empty()
            && self.stream.is_terminal()
            && std::mem::take(&mut self.run.is_mid_line)
        {
            text.push('\n');
        }
        let print = || {
            self.stream.write(&text);
            Stream::Stderr.write(&problems);
        };
        match &self.run.progress {
            _ if text.is_empty() && problems.is_empty() => {}
            Some(progress) => progress.suspend(print),
            None => print(),
        }
    }
}
