//! `incan daemon status` and `incan daemon stop`.

use std::path::PathBuf;

use incan_daemon::{BUILD, Status};
use incan_report::text::harmless;

use crate::cli::DaemonCommand;
use crate::exit::Exit;
use crate::output::{Color, Stream, complain};

const NONE_RUNS: &str = "no daemon runs for this project\n";

pub(crate) fn run(command: DaemonCommand, color: Color) -> Exit {
    let directory = match std::env::current_dir() {
        Ok(directory) => directory,
        Err(error) => {
            complain(color, format!("cannot read the current directory: {error}"));
            return Exit::Failure;
        }
    };
    let (text, exit) = match command {
        DaemonCommand::Status => match incan_daemon::status(&directory) {
            Some(status) => {
                let log = status
                    .build
                    .as_ref()
                    .and_then(|_| incan_daemon::log_file(&directory));
                (describe(&status, log), Exit::Success)
            }
            None => (NONE_RUNS.into(), Exit::Failure),
        },
        DaemonCommand::Stop => match incan_daemon::stop(&directory) {
            Some(pid) => (format!("stopped the daemon, pid {pid}\n"), Exit::Success),
            None => (NONE_RUNS.into(), Exit::Success),
        },
    };
    Stream::Stdout.write(harmless(&text).as_bytes());
    exit
}

/// The pid comes first, since scripts take the first number for it.
fn describe(status: &Status, log: Option<PathBuf>) -> String {
    let remark = match status.build.as_deref() {
        Some(BUILD) => "",
        Some(_) => " (another version: the next run replaces it)",
        None => " (not answering)",
    };
    let log = log.map(|file| format!("log:     {}\n", file.display()));
    format!(
        "pid:     {}{remark}\nproject: {}\nsocket:  {}\n{}",
        status.pid,
        status.root.display(),
        status.socket.display(),
        log.unwrap_or_default()
    )
}
