//! `--watch`: the dashboard on a terminal, and the ordinary reporters elsewhere.

use std::fs::File;
use std::io::{self, IsTerminal};

use incan_report::{Detail, RunRequest};
use incan_tui::{Dashboard, Options, Quit};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::Program;
use crate::cli::{Format, TestArgs, check_markers};
use crate::exit::Exit;
use crate::output::{Color, Stream, complain, stdout_is_closed};
use crate::reporters::{Junit, Reporters};

pub(crate) fn run(program: Program, args: &TestArgs, request: RunRequest, color: Color) -> Exit {
    let has_keyboard = || io::stdin().is_terminal() || File::open("/dev/tty").is_ok();
    let result = if args.output.format == Format::Console
        && Stream::Stdout.is_terminal()
        && has_keyboard()
    {
        dashboard(args, request, color)
    } else {
        plain(program, args, request, color)
    };
    result.unwrap_or_else(|error| {
        complain(color, format!("cannot go on watching: {error}"));
        Exit::Failure
    })
}

/// Until a signal comes, or the reader goes.
fn plain(program: Program, args: &TestArgs, request: RunRequest, color: Color) -> io::Result<Exit> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    let listening = signals.handle();
    let mut reporters = Reporters::new(program, args, &request, color);
    let _watch = incan_daemon::watch(request, args.mode(), move |mut event| {
        if !listening.is_closed() {
            reporters.report(&mut event);
        }
        if stdout_is_closed() {
            listening.close();
        }
    });
    let signal = signals.forever().next();
    signals.handle().close();
    Ok(signal.map_or(Exit::Success, Exit::Signal))
}

fn dashboard(args: &TestArgs, mut request: RunRequest, color: Color) -> io::Result<Exit> {
    let mut junit = Junit::new(&request);
    request.detail = if junit.is_some() {
        Detail::Every
    } else {
        Detail::Changes
    };
    // The details pane shows each test's output.
    request.execution.nocapture = false;
    let mut renderer = Stream::Stdout.renderer(color);
    renderer.verbose = args.output.verbose;
    let dashboard = Dashboard::new(Options {
        renderer,
        cwd: request.cwd.clone(),
        selection: request.selection.clone(),
        engine: request.execution.engine,
        check_markers,
    });
    let mut show = dashboard.sink();
    let watch = incan_daemon::watch(request, args.mode(), move |mut event| {
        let failure = junit.as_mut().and_then(|junit| junit.observe(&mut event));
        failure.into_iter().chain([event]).for_each(&mut show);
    });
    Ok(match dashboard.run(|command| watch.send(command))? {
        Quit::Asked => Exit::Success,
        Quit::Signal(signal) => Exit::Signal(signal),
    })
}
