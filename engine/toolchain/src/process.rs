//! Running one call to its end, or stopping it with all that it started.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, setsid};

use crate::message;

/// How long a cancelled call may take to release its locks.
const GRACE: Duration = Duration::from_millis(500);
const LOWEST_PRIORITY: i32 = 19;
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// The run was interrupted or superseded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

/// How a call ended, and what it printed.
#[derive(Debug)]
pub(crate) struct Output {
    pub status: io::Result<ExitStatus>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    pub(crate) fn code(&self) -> Option<i32> {
        self.status.as_ref().ok().and_then(ExitStatus::code)
    }

    pub(crate) fn succeeded(&self) -> bool {
        self.code() == Some(0)
    }

    pub(crate) fn ending(&self) -> String {
        match &self.status {
            Err(error) => format!("it could not be run: {error}"),
            Ok(status) => match status.code() {
                Some(code) => format!("it exited with code {code}"),
                None => format!(
                    "it was killed by signal {}",
                    status.signal().unwrap_or_default()
                ),
            },
        }
    }

    /// How it ended, and all that it printed.
    pub(crate) fn describe(&self) -> String {
        message::paragraphs([self.ending().as_str(), &self.stderr, &self.stdout])
    }
}

/// Runs `command` in a session of its own. `cancelled` is asked every few milliseconds.
pub(crate) fn run(command: Command, cancelled: &dyn Fn() -> bool) -> Result<Output, Cancelled> {
    run_into(command, Streams::Apart, cancelled)
}

/// Like [`run`], but all that it prints goes to `stdout`, in the order in which it was written.
pub(crate) fn run_interleaved(
    command: Command,
    cancelled: &dyn Fn() -> bool,
) -> Result<Output, Cancelled> {
    run_into(command, Streams::Interleaved, cancelled)
}

/// Gives the command, and all that it starts, the lowest priority.
pub(crate) fn lower_priority(command: &mut Command) {
    // SAFETY: the closure makes one system call, which is allowed between fork and exec.
    unsafe {
        command.pre_exec(|| {
            // It does its work at any priority.
            let _ = rustix::process::setpriority_process(None, LOWEST_PRIORITY);
            Ok(())
        });
    }
}

#[derive(Clone, Copy)]
enum Streams {
    Apart,
    Interleaved,
}

fn run_into(
    command: Command,
    streams: Streams,
    cancelled: &dyn Fn() -> bool,
) -> Result<Output, Cancelled> {
    try_run(command, streams, cancelled)
        .unwrap_or_else(|error| {
            Some(Output {
                status: Err(error),
                stdout: String::new(),
                stderr: String::new(),
            })
        })
        .ok_or(Cancelled)
}

fn try_run(
    mut command: Command,
    streams: Streams,
    cancelled: &dyn Fn() -> bool,
) -> io::Result<Option<Output>> {
    if cancelled() {
        return Ok(None);
    }
    // Files, because a process that a test leaves behind would keep a pipe open.
    let stdout = tempfile::tempfile()?;
    let stderr = tempfile::tempfile()?;
    let stderr_sink = match streams {
        Streams::Apart => &stderr,
        Streams::Interleaved => &stdout,
    };
    command
        .stdin(Stdio::null())
        .stdout(stdout.try_clone()?)
        .stderr(stderr_sink.try_clone()?);
    // SAFETY: the closure makes system calls only, which is allowed between fork and exec.
    unsafe {
        command.pre_exec(|| {
            setsid()?;
            #[cfg(target_os = "linux")]
            rustix::process::set_parent_process_death_signal(Some(Signal::KILL))?;
            Ok(())
        });
    }
    let mut child = command.spawn()?;
    let mut pause = Duration::from_millis(1);
    loop {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(Output {
                status: Ok(status),
                stdout: read_text(stdout)?,
                stderr: read_text(stderr)?,
            }));
        }
        if cancelled() {
            stop(&mut child);
            return Ok(None);
        }
        thread::sleep(pause);
        pause = (pause + pause / 2).min(LONGEST_PAUSE);
    }
}

fn read_text(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Stops the whole session: the toolchain puts rustc, Cargo and timed tests in process groups of their own.
fn stop(child: &mut Child) {
    let session = Pid::from_child(child);
    signal_session(session, Signal::TERM);
    let deadline = Instant::now() + GRACE;
    while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(2));
    }
    // Twice, for a process that was forked during the first pass.
    signal_session(session, Signal::KILL);
    signal_session(session, Signal::KILL);
    let _ = child.kill();
    let _ = child.wait();
}

fn signal_session(session: Pid, signal: Signal) {
    // SAFETY: getsid takes any number and touches no memory.
    let members = all_processes()
        .into_iter()
        .filter(|&pid| unsafe { libc::getsid(pid) } == session.as_raw_pid());
    for pid in members.filter_map(Pid::from_raw) {
        // It may have ended since it was listed.
        let _ = kill_process(pid, signal);
    }
}

#[cfg(not(target_os = "macos"))]
fn all_processes() -> Vec<libc::pid_t> {
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    entries
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect()
}

#[cfg(target_os = "macos")]
fn all_processes() -> Vec<libc::pid_t> {
    // The kernel's pids stay below 100,000.
    let mut pids: Vec<libc::pid_t> = vec![0; 100_000];
    // SAFETY: the pointer and the size in bytes describe `pids`.
    let count = unsafe {
        libc::proc_listallpids(
            pids.as_mut_ptr().cast(),
            size_of_val(pids.as_slice()) as libc::c_int,
        )
    };
    pids.truncate(usize::try_from(count).unwrap_or(0));
    pids
}
