//! One run, from start to exit code.

use incan_report::{Action, Code, Diagnostic, Ending, Event, RunRequest, Summary};

use crate::Program;
use crate::cli::TestArgs;
use crate::exit::Exit;
use crate::interrupt::Interrupt;
use crate::output::{Color, Stream};
use crate::reporters::{Console, Layout, Reporter, Reporters};
use crate::request::default_mode;

pub(crate) fn run(program: Program, args: &TestArgs, request: &RunRequest, color: Color) -> Exit {
    let interrupt = Interrupt::listen();
    let mut reporters = Reporters::new(program, args, request, color);
    let must_select =
        args.selection.fail_on_empty && matches!(request.action, Action::Run | Action::List);
    let mut has_listed = false;
    let mut exit = Exit::Failure;
    let mut sink = |mut event: Event| {
        match &mut event {
            Event::Listed(ids) => has_listed |= !ids.is_empty(),
            Event::Diagnostics(diagnostics) => diagnostics
                .iter_mut()
                .for_each(|error| explain_id(error, request)),
            Event::Finished(
                summary @ Summary {
                    ending: Ending::Completed,
                    ..
                },
            ) if must_select && !has_listed && summary.counts.total() == 0 => {
                summary.errors += 1;
                let error = Diagnostic::error(
                    Code::Project,
                    "no test is selected, and --fail-on-empty was given",
                );
                reporters.report(&mut Event::Diagnostics(vec![error]));
            }
            _ => {}
        }
        reporters.report(&mut event);
        if let Event::Finished(summary) = &event {
            exit = Exit::of_run(summary, request.execution.engine);
        }
    };
    incan_daemon::run(request, args.mode(), &mut sink, &interrupt.cancel);
    interrupt.exit().unwrap_or(exit)
}

/// Those who come from pytest give an id where a PATH belongs.
fn explain_id(error: &mut Diagnostic, request: &RunRequest) {
    let mut paths = request.paths.iter().filter_map(|path| path.to_str());
    let id = paths.find(|&path| path.contains("::") && error.message.contains(path));
    if let Some(id) = id.and_then(|id| shlex::try_quote(id).ok()) {
        error
            .help
            .get_or_insert_with(|| format!("to run one test, give its id as `--exact -k {id}`"));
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
