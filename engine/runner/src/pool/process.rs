//! One worker process, as the pool holds it.

use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;

use rustix::process::{Pid, Signal as OsSignal, kill_process_group};

use super::program::ProgramFile;
use super::units::Stock;
use crate::host::remove_leftovers;
use crate::protocol::{BatchId, Inbox, Settings, Signal, SignalKind, WORKER_ARGUMENT};
use crate::trace::WorkerId;

pub(super) struct Worker {
    child: Child,
    pub socket: UnixStream,
    signals: UnixStream,
    pub inbox: Inbox,
    /// Orders that the socket has not yet taken, from `written` on.
    pub outbox: Vec<u8>,
    written: usize,
    pub stock: Stock,
    /// As last sent.
    pub settings: Option<Arc<Settings>>,
    pub last_batch: BatchId,
    is_reaped: bool,
}

/// How a worker ended.
pub(super) struct Death {
    pub description: String,
    /// It was killed from outside, so the case that it ran may be innocent.
    pub was_killed: bool,
    /// An allocation failed: it was far beyond the cap on a test's memory, or the system had no more.
    pub lacked_memory: bool,
}

impl Worker {
    pub(super) fn spawn() -> io::Result<Self> {
        let (socket, their_socket) = UnixStream::pair()?;
        let (signals, their_signals) = UnixStream::pair()?;
        socket.set_nonblocking(true)?;
        signals.set_nonblocking(true)?;
        let child = Command::new(ProgramFile::own().path_to_start()?)
            .arg(WORKER_ARGUMENT)
            .stdin(OwnedFd::from(their_socket))
            .stdout(Stdio::null())
            .stderr(OwnedFd::from(their_signals))
            .process_group(0)
            .spawn()?;
        let (inbox, outbox, stock) = Default::default();
        Ok(Self {
            child,
            socket,
            signals,
            inbox,
            outbox,
            written: 0,
            stock,
            settings: None,
            last_batch: 0,
            is_reaped: false,
        })
    }

    pub(super) fn id(&self) -> WorkerId {
        WorkerId(self.child.id())
    }

    /// Writes what the socket takes now. A worker that is gone shows when it is next read.
    pub(super) fn pump(&mut self) {
        while self.written < self.outbox.len() {
            match (&self.socket).write(&self.outbox[self.written..]) {
                Ok(count) => self.written += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return,
                Err(_) => break,
            }
        }
        self.outbox.clear();
        self.written = 0;
    }

    /// Whether the worker is still there.
    pub(super) fn receive(&mut self) -> bool {
        match self.inbox.fill(&self.socket) {
            Ok(count) => count > 0,
            Err(error) => matches!(
                error.kind(),
                io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
            ),
        }
    }

    /// A signal that does not fit is dropped: the next tick repeats it.
    pub(super) fn signal(&self, kind: SignalKind) {
        let _ = (&self.signals).write(
            &Signal {
                kind,
                batch: self.last_batch,
            }
            .encode(),
        );
    }

    /// Ends the worker if it lives, and removes its temporary folders.
    pub(super) fn bury(mut self, temp_root: &Path) -> Death {
        let status = self.reap();
        remove_leftovers(temp_root, self.child.id());
        let mut last_words = Vec::new();
        let _ = (&self.signals).take(2000).read_to_end(&mut last_words);
        let signal = status
            .as_ref()
            .ok()
            .and_then(ExitStatusExt::signal)
            .and_then(OsSignal::from_named_raw);
        let status = status.map_or_else(|error| error.to_string(), |status| status.to_string());
        let description = format!("{status}\n{}", String::from_utf8_lossy(&last_words).trim())
            .trim_end()
            .to_owned();
        Death {
            // The standard library's last words, before it aborts.
            lacked_memory: last_words.starts_with(b"memory allocation of "),
            description,
            was_killed: matches!(signal, Some(OsSignal::KILL | OsSignal::TERM)),
        }
    }

    fn reap(&mut self) -> io::Result<std::process::ExitStatus> {
        // Once it is reaped, its id may be another process's.
        if !std::mem::replace(&mut self.is_reaped, true) {
            let _ = kill_process_group(Pid::from_child(&self.child), OsSignal::KILL);
        }
        self.child.wait()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.reap();
    }
}
