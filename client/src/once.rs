//! One run, from start to exit code.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use incan_daemon::Cancel;
use incan_report::{Action, Code, Diagnostic, Ending, Event, RunRequest, Summary};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::Program;
use crate::cli::TestArgs;
use crate::exit::Exit;
use crate::output::{Color, Stream};
use crate::reporters::{Console, Layout, Reporter, Reporters};
use crate::request::default_mode;

/// One Ctrl-C can arrive twice, through a wrapper and through the process group. A person is slower than this.
const ECHO: Duration = Duration::from_millis(300);

pub(crate) fn run(program: Program, args: &TestArgs, request: &RunRequest, color: Color) -> Exit {
    let interrupt = Interrupt::listen();
    let mut reporters = Reporters::new(program, args, request, color);
    let must_select = args.selection.fail_on_empty && matches!(request.action, Action::Run | Action::List);
    let mut has_listed = false;
    let mut exit = Exit::Failure;
    let mut sink = |mut event: Event| {
        match &mut event {
            Event::Listed(ids) => has_listed |= !ids.is_empty(),
            Event::Diagnostics(diagnostics) => diagnostics.iter_mut().for_each(|error| explain_id(error, request)),
            Event::Finished(summary @ Summary { ending: Ending::Completed, .. })
                if must_select && !has_listed && summary.counts.total() == 0 =>
            {
                summary.errors += 1;
                let error = Diagnostic::error(Code::Project, "no test is selected, and --fail-on-empty was given");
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
        error.help.get_or_insert_with(|| format!("to run one test, give its id as `--exact -k {id}`"));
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

/// The first Ctrl-C or SIGTERM stops the run, which still tears down and reports. The second ends the process.
pub(crate) struct Interrupt {
    pub(crate) cancel: Cancel,
    signal: Arc<OnceLock<i32>>,
}

impl Interrupt {
    pub(crate) fn listen() -> Self {
        let interrupt = Self { cancel: Cancel::new(), signal: Arc::default() };
        let (cancel, first) = (interrupt.cancel.clone(), Arc::clone(&interrupt.signal));
        // Without a handler a signal still ends the process, only less gracefully.
        if let Ok(mut signals) = Signals::new([SIGINT, SIGTERM]) {
            std::thread::spawn(move || {
                let mut since = None;
                for signal in &mut signals {
                    if since.get_or_insert_with(Instant::now).elapsed() > ECHO {
                        signal_hook::low_level::exit(Exit::Signal(signal).code().into());
                    }
                    first.get_or_init(|| signal);
                    cancel.cancel();
                }
            });
        }
        interrupt
    }

    pub(crate) fn exit(&self) -> Option<Exit> {
        self.signal.get().copied().map(Exit::Signal)
    }
}
