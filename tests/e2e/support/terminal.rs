//! A command in a pseudo-terminal, and the screen that it draws.

use std::fs::File;
use std::io::{Read, Write};
use std::num::NonZeroU16;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Instant;

use rustix::fs::{Mode, OFlags};
use rustix::io::FdFlags;
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, LocalModes, Winsize};

use super::{DEADLINE, Signal};

/// Killed when dropped.
pub(crate) struct Terminal {
    child: Child,
    master: File,
    output: Receiver<Vec<u8>>,
    emulator: vt100::Parser,
    /// Every byte that was drawn, escapes included.
    pub transcript: Vec<u8>,
}

impl Terminal {
    pub(crate) fn start(mut command: Command, columns: u16, rows: u16) -> Self {
        let (master, slave) = open_terminal(columns, rows);
        command.env("TERM", "xterm-256color");
        command
            .stdin(slave.try_clone().unwrap())
            .stdout(slave.try_clone().unwrap())
            .stderr(slave);
        let take_terminal = || {
            rustix::process::setsid()?;
            Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
        };
        // SAFETY: the closure makes two system calls and touches no memory that another thread could have locked.
        let child = unsafe { command.pre_exec(take_terminal) }.spawn().unwrap();

        let mut reader = master.try_clone().unwrap();
        let (sender, output) = mpsc::channel();
        std::thread::spawn(move || {
            let mut buffer = [0; 1 << 16];
            while let Ok(length @ 1..) = reader.read(&mut buffer) {
                let _ = sender.send(buffer[..length].to_vec());
            }
        });
        let emulator = vt100::Parser::new(nonzero(rows), nonzero(columns), 0);
        Self {
            child,
            master,
            output,
            emulator,
            transcript: Vec::new(),
        }
    }

    pub(crate) fn pid(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn press(&mut self, keys: &str) {
        self.master.write_all(keys.as_bytes()).unwrap();
    }

    pub(crate) fn signal(&self, signal: Signal) {
        super::signal(self.pid(), signal);
    }

    pub(crate) fn resize(&mut self, columns: u16, rows: u16) {
        self.emulator
            .screen_mut()
            .set_size(nonzero(rows), nonzero(columns));
        termios::tcsetwinsize(&self.master, size(columns, rows)).unwrap();
    }

    pub(crate) fn screen(&self) -> &vt100::Screen {
        self.emulator.screen()
    }

    /// One line for each row.
    pub(crate) fn text(&self) -> String {
        self.screen()
            .rows(0, self.screen().size().1.get())
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// Waits until the screen shows all of `texts` at once.
    #[track_caller]
    pub(crate) fn wait_for(&mut self, texts: &[&str]) {
        self.wait_until(&format!("{texts:?}"), |screen| {
            texts.iter().all(|text| screen.contains(text))
        });
    }

    #[track_caller]
    pub(crate) fn wait_until(&mut self, what: &str, holds: impl Fn(&str) -> bool) {
        let deadline = Instant::now() + DEADLINE;
        while !holds(&self.text()) {
            assert!(
                self.receive(deadline, what),
                "it ended without showing {what}\n{}",
                self.text()
            );
        }
    }

    /// Waits for the process to end, checks that it left the terminal as it found it, and returns its exit code.
    #[track_caller]
    pub(crate) fn finish(&mut self) -> i32 {
        let deadline = Instant::now() + DEADLINE;
        while self.receive(deadline, "its end") {}
        let status = self.child.wait().unwrap();
        assert!(
            !self.screen().alternate_screen(),
            "it left the alternate screen on"
        );
        assert!(!self.screen().hide_cursor(), "it left the cursor hidden");
        let modes = termios::tcgetattr(&self.master).unwrap().local_modes;
        assert!(
            modes.contains(LocalModes::ICANON | LocalModes::ECHO),
            "it left raw mode on"
        );
        status
            .code()
            .unwrap_or_else(|| 128 + status.signal().unwrap())
    }

    /// Returns false once nothing holds the terminal.
    #[track_caller]
    fn receive(&mut self, deadline: Instant, what: &str) -> bool {
        match self
            .output
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            Ok(bytes) => {
                self.emulator.process(&bytes);
                self.transcript.extend(bytes);
                true
            }
            Err(RecvTimeoutError::Disconnected) => false,
            Err(RecvTimeoutError::Timeout) => panic!("gave up waiting for {what}\n{}", self.text()),
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A new pseudo-terminal: the side that we hold, and the side for a program.
pub(crate) fn open_terminal(columns: u16, rows: u16) -> (File, File) {
    let master = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    rustix::io::fcntl_setfd(&master, FdFlags::CLOEXEC).unwrap();
    pty::grantpt(&master)
        .and_then(|()| pty::unlockpt(&master))
        .unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let slave = rustix::fs::open(
        pty::ptsname(&master, Vec::new()).unwrap(),
        flags,
        Mode::empty(),
    )
    .unwrap();
    termios::tcsetwinsize(&slave, size(columns, rows)).unwrap();

    (master.into(), slave.into())
}

fn size(columns: u16, rows: u16) -> Winsize {
    Winsize {
        ws_col: columns,
        ws_row: rows,
        ws_xpixel: 0,
        ws_ypixel: 0,
    }
}

fn nonzero(length: u16) -> NonZeroU16 {
    NonZeroU16::new(length).unwrap()
}
