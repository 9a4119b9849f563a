//! A command that is still running.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Instant;

use super::{DEADLINE, Run, Signal};

enum Line {
    Stdout(String),
    Stderr(String),
}

/// Killed when dropped.
pub(crate) struct Background {
    child: Child,
    lines: Receiver<Line>,
    /// What has been printed and not yet returned.
    seen: Run,
}

impl Background {
    pub(crate) fn start(mut command: Command) -> Self {
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .expect("the program starts");
        let (sender, lines) = mpsc::channel();
        forward(child.stdout.take().unwrap(), sender.clone(), Line::Stdout);
        forward(child.stderr.take().unwrap(), sender, Line::Stderr);
        let args: Vec<_> = command
            .get_args()
            .map(|arg| arg.to_string_lossy())
            .collect();
        let command = format!("{} {}", command.get_program().display(), args.join(" "));
        Self {
            child,
            lines,
            seen: Run {
                command,
                code: 0,
                stdout: String::new(),
                stderr: String::new(),
            },
        }
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn signal(&self, signal: Signal) {
        super::signal(self.pid(), signal);
    }

    /// Waits for a new line, on either stream, that contains `text`. Returns what was printed since the last wait;
    /// its exit code means nothing.
    #[track_caller]
    pub(crate) fn wait_for(&mut self, text: &str) -> Run {
        let deadline = Instant::now() + DEADLINE;
        loop {
            match self.receive(deadline) {
                Some(line) if line.contains(text) => return self.take(),
                Some(_) => {}
                None => panic!("it ended without printing {text:?}\n{}", self.seen),
            }
        }
    }

    /// Under `--watch --format json`: the records up to the next summary.
    #[track_caller]
    pub(crate) fn next_run(&mut self) -> Run {
        self.wait_for("\"summary\":")
    }

    /// Waits for the process to end, and for all that holds its streams. Returns what was printed since the last wait.
    #[track_caller]
    pub(crate) fn finish(mut self) -> Run {
        let deadline = Instant::now() + DEADLINE;
        while self.receive(deadline).is_some() {}
        let status = self.child.wait().unwrap();
        self.seen.code = status
            .code()
            .unwrap_or_else(|| 128 + status.signal().unwrap());
        let run = self.take();
        assert!(!run.stderr.contains("panicked at"), "it panicked\n{run}");
        run
    }

    /// The next line, or `None` once both streams are closed.
    #[track_caller]
    fn receive(&mut self, deadline: Instant) -> Option<String> {
        let (stream, line) = match self
            .lines
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            Ok(Line::Stdout(line)) => (&mut self.seen.stdout, line),
            Ok(Line::Stderr(line)) => (&mut self.seen.stderr, line),
            Err(RecvTimeoutError::Disconnected) => return None,
            Err(RecvTimeoutError::Timeout) => panic!("gave up waiting\n{}", self.seen),
        };
        stream.push_str(&line);
        Some(line)
    }

    fn take(&mut self) -> Run {
        let Run {
            command,
            code,
            stdout,
            stderr,
        } = &mut self.seen;
        Run {
            command: command.clone(),
            code: *code,
            stdout: std::mem::take(stdout),
            stderr: std::mem::take(stderr),
        }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn forward(stream: impl Read + Send + 'static, sender: Sender<Line>, tag: fn(String) -> Line) {
    std::thread::spawn(move || {
        let mut reader = BufReader::new(stream);
        let mut line = Vec::new();
        while reader
            .read_until(b'\n', &mut line)
            .is_ok_and(|length| length > 0)
        {
            if sender
                .send(tag(String::from_utf8_lossy(&line).into_owned()))
                .is_err()
            {
                return;
            }
            line.clear();
        }
    });
}
