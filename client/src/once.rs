//! One run, from start to exit code.

use incan_report::{Action, Code, Diagnostic, Ending, Event, RunRequest, Summary};

use crate::advice;
use crate::cli::TestArgs;
use crate::exit::Exit;
use crate::interrupt::Interrupt;
use crate::output::{Color, Stream};
use crate::reporters::{Console, Layout, Reporter, Reporters};
use crate::request::default_mode;

pub(crate) fn run(args: &TestArgs, request: &RunRequest, color: Color) -> Exit {
    let interrupt = Interrupt::listen();
    let mut listener = Listener::new(args, request, Reporters::new(args, request, color));
    incan_daemon::run(
        request,
        args.mode(),
        &mut |event| listener.receive(event),
        &interrupt.cancel,
    );
    interrupt.exit().unwrap_or(listener.exit())
}

/// Passes one run's events to its reporters, with the client's own advice and errors, and keeps how it ended.
pub(crate) struct Listener<'a> {
    request: &'a RunRequest,
    reporters: Reporters,
    /// `--fail-on-empty` applies.
    must_select: bool,
    /// Some case was listed, or was selected before the split into shards.
    has_selected: bool,
    /// The run found a mistake in the command line that only the project's version of the language shows.
    is_misused: bool,
    pub(crate) summary: Option<Summary>,
}

impl<'a> Listener<'a> {
    pub(crate) fn new(args: &TestArgs, request: &'a RunRequest, reporters: Reporters) -> Self {
        Self {
            request,
            reporters,
            must_select: args.selection.fail_on_empty
                && matches!(request.action, Action::Run | Action::List),
            has_selected: false,
            is_misused: false,
            summary: None,
        }
    }

    pub(crate) fn receive(&mut self, mut event: Event) {
        match &mut event {
            Event::Listed(ids) => self.has_selected |= !ids.is_empty(),
            Event::Filtered(filtered) if self.request.selection.shard.is_some() => {
                self.has_selected |= filtered.kept > 0;
            }
            Event::Diagnostics(diagnostics) => {
                for diagnostic in diagnostics {
                    advice::explain_path(diagnostic, self.request);
                    self.is_misused |= diagnostic.code == Code::BadKeyword.as_str();
                }
            }
            Event::Finished(summary) if self.must_select && self.is_empty(summary) => {
                summary.errors += 1;
                let message = "no test is selected, and --fail-on-empty was given";
                let error = Diagnostic::error(Code::Project, message);
                self.reporters.report(&mut Event::Diagnostics(vec![error]));
            }
            _ => {}
        }
        self.reporters.report(&mut event);
        if let Event::Finished(summary) = event {
            self.summary = Some(summary);
        }
    }

    fn is_empty(&self, summary: &Summary) -> bool {
        summary.ending == Ending::Completed && !self.has_selected && summary.counts.total() == 0
    }

    pub(crate) fn exit(&self) -> Exit {
        match &self.summary {
            Some(_) if self.is_misused => Exit::Usage,
            Some(summary) => Exit::of_run(summary, self.request.execution.engine),
            None => Exit::Failure,
        }
    }
}

/// The tests of a build, on standard error, where they stay out of its own output. Silent if there are none.
pub(crate) fn run_attached(request: &RunRequest, color: Color) -> Summary {
    let interrupt = Interrupt::listen();
    let mut console = Console::new(Stream::Stderr, Layout::default(), request, color);
    let mut last = Summary::default();
    let mut sink = |event: Event| {
        if let Event::Finished(summary) = &event {
            last = summary.clone();
            if summary.ending == Ending::Completed && summary.counts.total() == 0 {
                return;
            }
        }
        console.report(&event);
    };
    incan_daemon::run(request, default_mode(), &mut sink, &interrupt.cancel);
    last
}
