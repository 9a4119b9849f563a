//! What becomes of a run's events. Every reporter draws from the same stream, so their counts agree.

mod console;
mod github;
mod json;
mod junit;
mod listing;
mod problems;
mod progress;
mod rerun;

use incan_report::{Action, Event, RunRequest};

pub(crate) use console::{Console, Layout};
use github::Annotations;
use json::Json;
pub(crate) use junit::Junit;
use listing::Listing;

use crate::cli::{Format, TestArgs};
use crate::measures::Measurer;
use crate::output::{Color, Stream, is_enabled};

pub(crate) trait Reporter: Send {
    fn report(&mut self, event: &Event);
}

/// The reporters that a command line asks for, outside the dashboard.
pub(crate) struct Reporters {
    junit: Option<Junit>,
    measurer: Measurer,
    printers: Vec<Box<dyn Reporter>>,
}

impl Reporters {
    pub(crate) fn new(args: &TestArgs, request: &RunRequest, color: Color) -> Self {
        Self::for_round(args, request, color, None)
    }

    /// `round` is the run's number under `--repeat` or `--until-failure`.
    pub(crate) fn for_round(
        args: &TestArgs,
        request: &RunRequest,
        color: Color,
        round: Option<u32>,
    ) -> Self {
        let output = &args.output;
        if request.action != Action::Run {
            return Self {
                junit: None,
                measurer: Measurer::new(&args.measures),
                printers: vec![Box::new(Listing::new(request, output.format, color))],
            };
        }
        let mut printers: Vec<Box<dyn Reporter>> = Vec::new();
        if output.format == Format::Json {
            printers.push(Box::new(Json::new(args, request, color)));
        } else {
            let layout = Layout {
                round,
                dots: output.format == Format::Dots,
                verbose: output.verbose,
                why: output.why,
                durations: output.durations,
                watch: args.watch,
            };
            // First, so that the console's summary stays the last line.
            printers.extend(
                is_enabled("GITHUB_ACTIONS").then(|| Box::new(Annotations::new(request)) as _),
            );
            printers.push(Box::new(Console::new(
                Stream::Stdout,
                layout,
                request,
                color,
            )));
        }
        Self {
            junit: Junit::new(request, output.junit_style),
            measurer: Measurer::new(&args.measures),
            printers,
        }
    }

    pub(crate) fn write_no_file(&mut self) {
        self.junit = None;
    }

    /// A report that cannot be written is an error of the run, so this may change a summary.
    pub(crate) fn report(&mut self, event: &mut Event) {
        if let Some(mut errors) = self.measurer.observe(event) {
            self.report(&mut errors);
        }
        if let (Event::Interrupted(record), Some(junit)) = (&*event, &mut self.junit) {
            junit.observe(&mut Event::Diagnostics(problems::of_interrupted(record)));
        }
        let failure = self.junit.as_mut().and_then(|junit| junit.observe(event));
        for event in failure.iter().chain([&*event]) {
            self.printers
                .iter_mut()
                .for_each(|printer| printer.report(event));
        }
    }
}
