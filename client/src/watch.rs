//! `--watch`: the dashboard on a terminal, and the ordinary reporters elsewhere.

use std::fs::File;
use std::io::{self, IsTerminal};

use clap::ValueEnum;
use incan_report::{Detail, RunRequest};
use incan_tui::{Dashboard, Options, Quit};
use signal_hook::iterator::Signals;

use crate::cli::{Engine, Format, TestArgs, check_markers};
use crate::exit::Exit;
use crate::interrupt::stopping_signals;
use crate::measures::Measurer;
use crate::output::{Color, Stream, complain, stdout_is_closed};
use crate::reporters::{Junit, Reporters};

pub(crate) fn run(args: &TestArgs, request: RunRequest, color: Color) -> Exit {
    let has_keyboard = || io::stdin().is_terminal() || File::open("/dev/tty").is_ok();
    let result = if args.output.format == Format::Console
        && Stream::Stdout.is_terminal()
        && has_keyboard()
    {
        dashboard(args, request, color)
    } else {
        plain(args, request, color)
    };
    result.unwrap_or_else(|error| {
        complain(color, format!("cannot go on watching: {error}"));
        Exit::Failure
    })
}

/// Until a signal comes, or the reader goes.
fn plain(args: &TestArgs, request: RunRequest, color: Color) -> io::Result<Exit> {
    let mut signals = Signals::new(stopping_signals())?;
    let listening = signals.handle();
    let mut reporters = Reporters::new(args, &request, color);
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
    let mut junit = Junit::new(&request, args.output.junit_style);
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
    })
    .with_arguments(fixed_arguments(args));
    let mut measurer = Measurer::new(&args.measures);
    let mut show = dashboard.sink();
    let watch = incan_daemon::watch(request, args.mode(), move |mut event| {
        measurer.observe(&mut event).into_iter().for_each(&mut show);
        let failure = junit.as_mut().and_then(|junit| junit.observe(&mut event));
        failure.into_iter().chain([event]).for_each(&mut show);
    });
    Ok(match dashboard.run(|command| watch.send(command))? {
        Quit::Asked => Exit::Success,
        Quit::Signal(signal) => Exit::Signal(signal),
    })
}

/// The arguments that bear on what is run, and that are no part of the request's selection.
fn fixed_arguments(args: &TestArgs) -> Vec<String> {
    let mut words: Vec<String> = args
        .paths
        .iter()
        .map(|path| path.to_string_lossy().into_owned())
        .collect();
    let package = &args.package;
    words.extend(package.workspace.then(|| "--workspace".to_owned()));
    words.extend(
        package
            .members
            .iter()
            .map(|member| format!("--member {member}")),
    );
    if !package.features.is_empty() {
        words.push(format!("--features {}", package.features.join(",")));
    }
    if let Some(engine) = args
        .running
        .engine
        .to_possible_value()
        .filter(|_| args.running.engine != Engine::Auto)
    {
        words.push(format!("--engine {}", engine.get_name()));
    }
    words
}
