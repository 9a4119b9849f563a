//! JSON Lines, in the schema `incan.test.v1`.

use std::io::{self, Write};
use std::time::Duration;

use incan_report::{
    Diagnostic, Ending, EngineChoice, Event, Filtered, Parameter, Record, RunRequest, Summary, text,
};
use serde::{Serialize, Serializer};

use super::Reporter;
use super::problems::{Problems, of_interrupted};
use crate::cli::TestArgs;
use crate::measures::Figures;
use crate::output::{Color, Stream};

pub(super) const SCHEMA_VERSION: &str = "incan.test.v1";

pub(super) struct Json {
    problems: Problems,
    verbose: bool,
    shuffle_seed: Option<u64>,
    engine: EngineChoice,
    /// A watched run may be superseded, so nothing of it is printed until it ends.
    holds_back: bool,
    lines: Vec<u8>,
    blessed: Vec<String>,
    measures: Figures,
    filtered: Filtered,
    /// How many cases the run's plan holds.
    selected: u32,
}

impl Json {
    pub(super) fn new(args: &TestArgs, request: &RunRequest, color: Color) -> Self {
        Self {
            problems: Problems::new(request, color, args.output.verbose),
            verbose: args.output.verbose,
            shuffle_seed: request.execution.shuffle,
            engine: request.execution.engine,
            holds_back: args.watch,
            lines: Vec::new(),
            blessed: Vec::new(),
            measures: Figures::default(),
            filtered: Filtered::default(),
            selected: 0,
        }
    }

    fn summary(&mut self, summary: &Summary) -> SummaryLine {
        let counts = summary.counts;
        SummaryLine {
            schema_version: SCHEMA_VERSION,
            summary: Totals {
                total: counts.total(),
                passed: counts.passed,
                failed: counts.failed,
                skipped: counts.skipped,
                xfailed: counts.xfailed,
                xpassed: counts.xpassed,
                duration_ms: summary.duration.as_millis(),
                shuffle_seed: self.shuffle_seed,
            },
            run: Run {
                ok: summary.succeeded(self.engine),
                ending: match summary.ending {
                    Ending::Completed => "completed",
                    Ending::StoppedEarly => "stopped_early",
                    Ending::Refused => "refused",
                    Ending::Interrupted | Ending::Superseded => "interrupted",
                },
                ran: counts.ran,
                cached: counts.cached,
                flaky: counts.flaky,
                cannot_run: counts.unrunnable,
                left_out: std::mem::take(&mut self.filtered).count_left_out(self.selected),
                errors: self.problems.errors,
                saved_ms: summary.saved.as_millis(),
                blessed: std::mem::take(&mut self.blessed),
                measures: std::mem::take(&mut self.measures),
            },
        }
    }
}

impl Reporter for Json {
    fn report(&mut self, event: &Event) {
        self.problems.print(event);
        self.measures.observe(event);
        match event {
            Event::Records(records) => {
                records.iter().for_each(|record| {
                    write_line(&mut self.lines, &CaseLine::new(record, self.verbose))
                });
            }
            Event::Output(output) => Stream::Stderr.write(text::harmless(output).as_bytes()),
            Event::Filtered(filtered) => self.filtered = filtered.clone(),
            Event::Planned(plan) => self.selected = plan.selected,
            Event::Interrupted(record) if !self.holds_back => {
                self.problems
                    .print(&Event::Diagnostics(of_interrupted(record)));
            }
            Event::Blessed(file) => self.blessed.push(file.clone()),
            Event::Finished(Summary {
                ending: Ending::Superseded,
                ..
            }) => {
                self.lines.clear();
                self.filtered = Filtered::default();
            }
            Event::Finished(summary) => {
                let line = self.summary(summary);
                write_line(&mut self.lines, &line);
            }
            _ => {}
        }
        if !self.holds_back || matches!(event, Event::Finished(_)) {
            Stream::Stdout.write(&self.lines);
            self.lines.clear();
        }
    }
}

#[derive(Serialize)]
struct CaseLine<'a> {
    schema_version: &'static str,
    id: &'a str,
    test_id: &'a str,
    file: &'a str,
    name: &'a str,
    case_id: Option<&'a str>,
    outcome: &'static str,
    status: &'static str,
    duration_ms: f64,
    cached: bool,
    engine: &'static str,
    markers: &'a [String],
    #[serde(skip_serializing_if = "<[_]>::is_empty", serialize_with = "by_name")]
    parameters: &'a [Parameter],
    #[serde(skip_serializing_if = "Option::is_none")]
    why: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    flaky: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    diagnostic: Option<Cause>,
    #[serde(skip_serializing_if = "str::is_empty")]
    output: &'a str,
}

impl<'a> CaseLine<'a> {
    fn new(record: &'a Record, verbose: bool) -> Self {
        let fails = record.outcome.fails_the_run();
        Self {
            schema_version: SCHEMA_VERSION,
            id: &record.id,
            test_id: &record.toolchain_id,
            file: &record.file,
            name: &record.name,
            case_id: record.case_id.as_deref(),
            outcome: record.outcome.as_str(),
            status: record.outcome.as_str(),
            duration_ms: milliseconds(record.duration),
            cached: record.cached,
            engine: record.engine.as_str(),
            markers: &record.markers,
            parameters: &record.parameters,
            why: record.why.as_deref().filter(|_| record.ran()),
            flaky: record.is_flaky(),
            reason: record.reason.as_deref(),
            message: record.message(verbose),
            diagnostic: if fails {
                record.causes().first().and_then(|cause| Cause::new(cause))
            } else {
                None
            },
            output: if fails { &record.output } else { "" },
        }
    }
}

#[derive(Serialize)]
struct Cause {
    code: String,
    severity: &'static str,
    message: String,
    file: String,
    line: u32,
    column: u32,
}

impl Cause {
    fn new(diagnostic: &Diagnostic) -> Option<Self> {
        let location = diagnostic.location.clone()?;
        Some(Self {
            code: diagnostic.code.clone(),
            severity: diagnostic.severity.as_str(),
            message: diagnostic.message.clone(),
            file: location.file,
            line: location.line,
            column: location.column,
        })
    }
}

#[derive(Serialize)]
struct SummaryLine {
    schema_version: &'static str,
    summary: Totals,
    run: Run,
}

/// Exactly the toolchain's keys.
#[derive(Serialize)]
struct Totals {
    total: u32,
    passed: u32,
    failed: u32,
    skipped: u32,
    xfailed: u32,
    xpassed: u32,
    duration_ms: u128,
    shuffle_seed: Option<u64>,
}

/// What the toolchain's summary has no key for.
#[derive(Serialize)]
struct Run {
    ok: bool,
    ending: &'static str,
    ran: u32,
    cached: u32,
    flaky: u32,
    #[serde(skip_serializing_if = "is_zero")]
    cannot_run: u32,
    #[serde(skip_serializing_if = "is_zero")]
    left_out: u32,
    errors: usize,
    saved_ms: u128,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    blessed: Vec<String>,
    #[serde(flatten)]
    measures: Figures,
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1000.0
}

fn by_name<S: Serializer>(parameters: &[Parameter], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(
        parameters
            .iter()
            .map(|parameter| (&parameter.name, &parameter.value)),
    )
}

pub(super) fn write_line(out: &mut Vec<u8>, value: &impl Serialize) {
    let written = value.serialize(&mut serde_json::Serializer::with_formatter(
        &mut *out, Printable,
    ));
    written.expect("plain data, written to memory");
    out.push(b'\n');
}

/// JSON allows characters that terminals obey and that some readers take for the end of a line. This escapes them.
struct Printable;

impl serde_json::ser::Formatter for Printable {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        writer: &mut W,
        fragment: &str,
    ) -> io::Result<()> {
        if fragment.bytes().all(|byte| byte < 0x7f) {
            return writer.write_all(fragment.as_bytes());
        }
        fragment.chars().try_for_each(|c| {
            if text::is_unprintable(c) {
                write!(writer, "\\u{:04x}", c as u32)
            } else {
                write!(writer, "{c}")
            }
        })
    }
}
