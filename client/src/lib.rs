//! The `incan` command and its reporters.
//!
//! - The client decides nothing about tests. It turns flags into a request, and events into text and an exit code.
//! - Under `--format json`, standard output holds JSON Lines and nothing else.
//! - Text from a project reaches a terminal or a report only through `incan_report`, which makes it harmless.
//! - Start-up does no work that the command does not need: a cached run is little more than start-up.

#![deny(unsafe_code)]

mod advice;
mod build;
mod check;
mod cli;
mod daemon;
mod exit;
#[expect(unsafe_code, reason = "it asks the system how signals are handled")]
mod interrupt;
mod manual;
mod measures;
mod name;
mod once;
mod output;
mod passthrough;
mod repeat;
mod report_file;
mod reporters;
mod request;
mod targets;
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, FromArgMatches, ValueEnum};
use incan_report::RunRequest;

use cli::{Command, Incan, TestArgs};
use exit::Exit;
use output::{Color, Stream, complain};

/// Which of the two binaries this is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Program {
    #[default]
    Incan,
    /// `incan-test ARGS` is `incan test ARGS`.
    IncanTest,
}

pub fn main(program: Program) -> ExitCode {
    incan_toolchain::answer_probe();
    incan_daemon::serve_if_asked();
    incan_daemon::keep_spare_blocks();
    incan_runner::work_if_asked();

    let args: Vec<OsString> = std::env::args_os().collect();
    let program = name::adopt(program, args.first().map(OsString::as_os_str));
    let words = args.get(1..).unwrap_or_default();
    let (options, rest) = words.split_at(count_options(words));
    let color = color_among(options);
    let command = rest.first().and_then(|word| word.to_str());
    let next = rest.get(1).and_then(|word| word.to_str());

    let exit = match (program, command, next) {
        // Building the parser takes as long as the rest of a cached run's client.
        (Program::IncanTest, ..) if words.is_empty() => test(program, &TestArgs::default(), color),
        (Program::Incan, ..) if words == ["test"] => test(program, &TestArgs::default(), color),
        // No test run has these two PATHs, and without it `incan-test` alone could not stop its daemon.
        (_, Some("daemon"), Some("status" | "stop")) => run_incan(&args, color),
        (Program::IncanTest, ..) => match parse::<TestArgs>(&args, color) {
            Ok(args) => test(Program::IncanTest, &args, color),
            Err(exit) => exit,
        },
        (_, Some("test" | "daemon"), _) | (_, Some("help"), Some("test" | "daemon")) => {
            run_incan(&args, color)
        }
        (_, Some(command @ ("check" | "build")), _) => {
            return build::run(options, command, &rest[1..], color);
        }
        _ if asks_about_us(rest) => run_incan(&args, color),
        _ => return passthrough::hand_on(words),
    };
    match output::lost_output() {
        Some(error) if exit == Exit::Success => {
            complain(color, format!("cannot write to standard output: {error}"));
            Exit::Failure.into()
        }
        _ => exit.into(),
    }
}

/// The help and the version are the toolchain's to print, if there is one.
fn asks_about_us(words: &[OsString]) -> bool {
    let has_toolchain = || {
        RunRequest::here().is_ok_and(|here| incan_toolchain::hand_on_command(&here, words).is_ok())
    };
    words.len() <= 1
        && words.iter().all(|word| {
            ["help", "-h", "--help", "-V", "--version"]
                .iter()
                .any(|asks| word == asks)
        })
        && !has_toolchain()
}

/// How many of the first words are the toolchain's global options.
fn count_options(words: &[OsString]) -> usize {
    let mut count = 0;
    while let Some(word) = words.get(count).and_then(|word| word.to_str()) {
        match word {
            "--color" => count += 2,
            "--no-banner" => count += 1,
            _ if word.starts_with("--color=") => count += 1,
            _ => break,
        }
    }
    count.min(words.len())
}

fn color_among(options: &[OsString]) -> Color {
    let values = options
        .iter()
        .filter_map(|word| word.to_str())
        .map(|word| word.trim_start_matches("--color="));
    values
        .filter_map(|value| Color::from_str(value, false).ok())
        .next_back()
        .unwrap_or_default()
}

/// Prints the help, the version or what is wrong, if that is all there is to do.
fn parse<T: CommandFactory + FromArgMatches>(args: &[OsString], color: Color) -> Result<T, Exit> {
    let matches = T::command()
        .color(ColorChoice::Never)
        .try_get_matches_from(args);
    matches
        .and_then(|mut matches| T::from_arg_matches_mut(&mut matches))
        .map_err(|error| {
            let (stream, exit) = if error.use_stderr() {
                (Stream::Stderr, Exit::Usage)
            } else {
                (Stream::Stdout, Exit::Success)
            };
            let text = advice::improve(error).render();
            stream.write(if stream.renderer(color).color {
                text.ansi().to_string()
            } else {
                text.to_string()
            });
            exit
        })
}

fn run_incan(args: &[OsString], color: Color) -> Exit {
    match parse::<Incan>(args, color).map(|incan| incan.command) {
        Ok(Command::Test(args)) => test(Program::Incan, &args, color),
        Ok(Command::Daemon(command)) => daemon::run(command, color),
        Ok(Command::Check | Command::Build) => Exit::Usage,
        Err(exit) => exit,
    }
}

fn test(program: Program, args: &TestArgs, color: Color) -> Exit {
    let color = args.output.color.unwrap_or(color);
    if let Some(shell) = args.completions {
        Stream::Stdout.write(manual::completions(program, shell));
        return Exit::Success;
    }
    if args.man {
        Stream::Stdout.write(manual::man_page());
        return Exit::Success;
    }
    match args.request() {
        Ok(request) if args.watch => watch::run(args, request, color),
        Ok(request) if args.running.repeats() => repeat::run(args, request, color),
        Ok(request) => once::run(args, &request, color),
        Err(error) => {
            complain(color, error);
            Exit::Failure
        }
    }
}
