//! `--repeat` and `--until-failure`: one run after another, each reported as any run is.

use std::collections::HashSet;

use incan_report::text::{number, plural};
use incan_report::{Event, RunRequest, style};

use crate::cli::{Format, TestArgs};
use crate::exit::Exit;
use crate::interrupt::Interrupt;
use crate::once::Listener;
use crate::output::{Color, Stream, stdout_is_closed};
use crate::reporters::Reporters;

pub(crate) fn run(args: &TestArgs, mut request: RunRequest, color: Color) -> Exit {
    let interrupt = Interrupt::listen();
    let limit = args.running.repeat.map_or(u32::MAX, u32::from);
    let stops_at_failure = args.running.until_failure || request.execution.exit_first;
    let mut warned = HashSet::new();
    let mut tally = Tally::default();
    while tally.runs < limit {
        request.execution = args.execution();
        let mut reporters = Reporters::for_round(args, &request, color, Some(tally.runs + 1));
        if tally.failed > 0 {
            // The report of the first run that failed stands.
            reporters.write_no_file();
        }
        let mut listener = Listener::new(args, &request, reporters);
        let mut sink = |mut event| {
            if let Event::Diagnostics(diagnostics) = &mut event {
                diagnostics.retain(|one| one.is_error() || warned.insert(one.clone()));
            }
            listener.receive(event);
        };
        incan_daemon::run(&request, args.mode(), &mut sink, &interrupt.cancel);
        if interrupt.exit().is_some() {
            break;
        }
        tally.runs += 1;
        tally.failed += u32::from(listener.exit() != Exit::Success);
        let has_run_tests = listener
            .summary
            .is_some_and(|summary| summary.counts.ran > 0);
        if !has_run_tests {
            // Another run would say the same.
            return tally.exit();
        }
        if (stops_at_failure && tally.failed > 0)
            || (args.running.repeat.is_none() && stdout_is_closed())
        {
            break;
        }
    }
    if args.output.format != Format::Json {
        Stream::Stdout.write(tally.line(interrupt.exit().is_some(), color));
    }
    interrupt.exit().unwrap_or(tally.exit())
}

/// The runs that came to an end.
#[derive(Default)]
struct Tally {
    runs: u32,
    failed: u32,
}

impl Tally {
    fn exit(&self) -> Exit {
        match self.failed {
            0 => Exit::Success,
            _ => Exit::Failure,
        }
    }

    fn line(&self, is_interrupted: bool, color: Color) -> String {
        let renderer = Stream::Stdout.renderer(color);
        let runs = plural(self.runs, "run");
        let verdict = match self.failed {
            0 => renderer.paint(style::GOOD, format!("{runs} passed")),
            failed => renderer.paint(
                style::BAD.bold(),
                format!("{} of {runs} failed", number(failed)),
            ),
        };
        match is_interrupted {
            true => format!(
                "\n{}{verdict}\n",
                renderer.paint(style::BAD.bold(), "interrupted: ")
            ),
            false => format!("\n{verdict}\n"),
        }
    }
}
