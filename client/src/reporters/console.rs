//! Lines or dots for people.

mod ending;

use std::collections::{BTreeMap, HashSet};
use std::time::Duration;

use incan_report::text::{self, duration, number, one_line};
use incan_report::{
    Change, Counts, Event, Filtered, Outcome, Plan, Record, Renderer, RunRequest, SlowCase, style,
};

use super::Reporter;
use super::problems::Problems;
use super::progress::Progress;
use crate::measures::{coverage_text, mutants_text};
use crate::output::{Color, Stream, is_enabled};

const NAMED_CHANGES: usize = 8;

/// What the flags ask the console to show.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Layout {
    /// The run's number, if runs are repeated. One that passes then takes one line.
    pub(crate) round: Option<u32>,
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
    filtered: Filtered,
    counts: Counts,
    progress: Option<Progress>,
    /// Failures and flaky passes.
    troubled: Vec<Record>,
    /// The cases that were running when the run was cancelled.
    interrupted: Vec<Record>,
    /// The ids of the cases that have been named as slow.
    named_as_slow: HashSet<String>,
    /// How many cases no engine can run, by reason.
    unrunnable: BTreeMap<String, usize>,
    timings: Vec<Timing>,
    /// Lines that wait for the end of the run, by their case's file and position.
    held_back: BTreeMap<(String, u32), String>,
    blessed: Vec<String>,
    /// The paragraphs on coverage and mutants.
    measures: Vec<String>,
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
            Event::Filtered(filtered) => {
                self.run.filtered = filtered.clone();
                String::new()
            }
            Event::Language(spoken) if self.layout.verbose => {
                format!("language: Incan {} ({})\n", spoken.version, spoken.basis)
            }
            Event::Slow(cases) => self.slow(cases),
            Event::Interrupted(record) => {
                self.run.interrupted.push((**record).clone());
                String::new()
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
            Event::Coverage(coverage) => {
                let text = coverage_text(coverage, &self.renderer, self.stream.is_terminal());
                self.run.measures.push(text);
                String::new()
            }
            Event::Mutating(tried) => {
                if let Some(progress) = &self.run.progress {
                    progress.set_mutants(*tried);
                }
                String::new()
            }
            Event::Mutants(mutants) => {
                let text = mutants_text(mutants, &self.renderer, self.stream.is_terminal());
                self.run.measures.push(text);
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

    /// A line for each case that has just become slow, so that a log which is cut short shows what hung.
    fn slow(&mut self, cases: &[SlowCase]) -> String {
        if let Some(progress) = &self.run.progress {
            progress.set_slow(cases);
        }
        let mut lines = String::new();
        for case in cases
            .iter()
            .filter(|case| self.run.named_as_slow.insert(case.id.clone()))
        {
            let remark = format!("(still running after {}s)", case.elapsed.as_secs());
            lines += &format!(
                "{} {} {}\n",
                self.renderer.paint(style::CAUTION.bold(), "SLOW "),
                one_line(&case.id),
                self.renderer.paint(style::FAINT, remark)
            );
        }
        if self.run.is_mid_line && !lines.is_empty() {
            lines.insert(0, '\n');
        }
        lines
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
            _ if self.layout.round.is_some() => false,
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
