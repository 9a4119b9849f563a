//! Handing commands to the toolchain.

use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Command, ExitCode, ExitStatus};
use std::thread;

use incan_report::RunRequest;
use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::exit::Exit;
use crate::output::{Color, complain};

/// Becomes the toolchain, which so inherits our streams, signals and exit code. Returns only if it cannot.
pub(crate) fn hand_on(args: &[OsString]) -> ExitCode {
    // The toolchain may have no need of the current directory, so its loss is not ours to report.
    let here = RunRequest::here().unwrap_or_else(|_| RunRequest {
        cwd: ".".into(),
        env: std::env::vars_os().collect(),
        ..RunRequest::default()
    });
    match incan_toolchain::hand_on_command(&here, args) {
        Ok(mut command) => {
            let error = command.exec();
            complain(
                Color::Auto,
                format!("cannot run {}: {error}", command.get_program().display()),
            );
        }
        Err(missing) => {
            let typed = args.join(OsStr::new(" "));
            complain(
                Color::Auto,
                format!(
                    "`incan {}` is for the toolchain to run, but {missing}",
                    typed.display()
                ),
            );
        }
    }
    Exit::Failure.into()
}

/// How a call ended after which we have more to do.
pub(crate) struct Ended {
    pub(crate) status: ExitStatus,
    /// A signal that we were sent meanwhile.
    pub(crate) signal: Option<i32>,
}

/// Runs `command` on our streams, and passes on the signals that would have ended us.
pub(crate) fn call(command: &mut Command) -> io::Result<Ended> {
    let mut signals = Signals::new([SIGHUP, SIGINT, SIGTERM])?;
    let listening = signals.handle();
    let mut child = command.spawn()?;
    let pid = Pid::from_child(&child);
    let relay = thread::spawn(move || {
        let relayed = signals.forever().inspect(|&signal| {
            // It may have ended already.
            let _ = Signal::from_named_raw(signal).map(|signal| kill_process(pid, signal));
        });
        relayed.last()
    });
    let status = child.wait();
    listening.close();
    Ok(Ended {
        status: status?,
        signal: relay.join().ok().flatten(),
    })
}
