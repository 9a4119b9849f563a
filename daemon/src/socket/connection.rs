//! Reaching a daemon, and starting one.

use std::io::{self, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use incan_project::find_root;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Signal, kill_process};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::address::{Address, Claim};
use super::server::SERVE_ARGUMENT;
use super::wire::{self, Greeting, Verb};
use crate::BUILD;

/// How long a daemon may take to answer, or an old one to make way.
const PATIENCE: Duration = Duration::from_secs(5);
/// A daemon that is told to stop lets its tests tear down first.
const STOP_PATIENCE: Duration = Duration::from_secs(15);
const RETRY_PAUSE: Duration = Duration::from_millis(2);

/// A daemon that runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Status {
    pub pid: u32,
    pub root: PathBuf,
    pub socket: PathBuf,
    /// Its [`BUILD`]; `None` if it does not answer.
    pub build: Option<String>,
}

/// Of the project that holds `directory`.
pub fn status(directory: &Path) -> Option<Status> {
    let root = find_root(directory, &[]);
    let address = Address::of(&root).ok()?;
    let (pid, build) = match Connection::greet(&address, Verb::Status, &[]) {
        Ok((_, greeting)) => (greeting.word.parse().ok()?, Some(greeting.build)),
        Err(_) => (address.holder()?, None),
    };
    Some(Status {
        pid,
        root,
        socket: address.socket,
        build,
    })
}

/// Stops the daemon of the project that holds `directory`, and gives its pid once it has released the store.
pub fn stop(directory: &Path) -> Option<u32> {
    let address = Address::of(&find_root(directory, &[])).ok()?;
    let pid = match Connection::greet(&address, Verb::Stop, &[]) {
        Ok((mut connection, greeting)) => {
            connection.wait_for_close(STOP_PATIENCE);
            greeting.word.parse().ok()?
        }
        Err(_) => address.holder()?,
    };
    if address.holder() == Some(pid) {
        let _ = kill_process(Pid::from_raw(pid as i32)?, Signal::KILL);
        let deadline = Instant::now() + PATIENCE;
        while address.holder() == Some(pid) && Instant::now() < deadline {
            thread::sleep(RETRY_PAUSE);
        }
    }
    Some(pid)
}

/// Asks the project's daemon, if it has one, to let go of the store.
pub(super) fn borrow_store(root: &Path) {
    if let Ok((mut connection, _)) =
        Address::of(root).and_then(|address| Connection::greet(&address, Verb::Release, &[]))
    {
        connection.wait_for_close(PATIENCE);
    }
}

pub(super) struct Connection {
    stream: BufReader<UnixStream>,
}

impl Connection {
    /// Reaches a daemon of this build, starting one if need be, and sends it `opening`.
    pub fn open(root: &Path, verb: Verb, opening: &impl Serialize) -> io::Result<Self> {
        let address = Address::of(root)?;
        let mut payload = Vec::new();
        wire::frame(opening, &mut payload);
        let deadline = Instant::now() + PATIENCE;
        let mut has_launched = false;
        while Instant::now() < deadline {
            match Self::greet(&address, verb, &payload) {
                Ok((connection, greeting)) if greeting.build == BUILD => return Ok(connection),
                // Our own file was replaced by another build.
                Ok(_) if has_launched => break,
                Ok((mut other_build, _)) => other_build.wait_for_close(PATIENCE),
                Err(_) => match address.claim()? {
                    Some(_) if has_launched => {
                        address.remove();
                        break;
                    }
                    Some(claim) => {
                        launch(root, claim).inspect_err(|_| address.remove())?;
                        has_launched = true;
                    }
                    None => thread::sleep(RETRY_PAUSE),
                },
            }
        }
        Err(io::Error::other("no daemon answers"))
    }

    /// The payload goes with the greeting, which saves a round trip.
    fn greet(address: &Address, verb: Verb, payload: &[u8]) -> io::Result<(Self, Greeting)> {
        let mut stream = UnixStream::connect(&address.socket)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.write_all(&[&Greeting::line(verb.as_str()), payload].concat())?;
        let mut stream = BufReader::with_capacity(1 << 16, stream);
        let greeting = Greeting::read(&mut stream)?;
        Ok((Self { stream }, greeting))
    }

    /// `None` if nothing comes in time.
    pub fn receive<T: DeserializeOwned>(
        &mut self,
        patience: Option<Duration>,
    ) -> io::Result<Option<T>> {
        if self.stream.buffer().is_empty() && !is_readable(self.stream.get_ref(), patience) {
            return Ok(None);
        }
        wire::read_frame(&mut self.stream).map(Some)
    }

    /// For sending from another thread.
    pub fn writer(&self) -> io::Result<UnixStream> {
        self.stream.get_ref().try_clone()
    }

    /// Cancels the run. Its remaining events still come.
    pub fn hang_up(&self) {
        let _ = self.stream.get_ref().shutdown(Shutdown::Write);
    }

    fn wait_for_close(&mut self, patience: Duration) {
        let _ = self.stream.get_ref().set_read_timeout(Some(patience));
        let _ = self.stream.read_to_end(&mut Vec::new());
    }
}

/// Also true once the other side has closed.
pub(super) fn is_readable(socket: &impl std::os::fd::AsFd, patience: Option<Duration>) -> bool {
    let timeout = patience.and_then(|patience| Timespec::try_from(patience).ok());
    poll(&mut [PollFd::new(socket, PollFlags::IN)], timeout.as_ref()).is_ok_and(|ready| ready > 0)
}

/// The daemon inherits a socket that already listens, so nobody has to wait for it to appear.
fn launch(root: &Path, Claim { listener, lock }: Claim) -> io::Result<()> {
    let mut daemon = Command::new(std::env::current_exe()?)
        .arg(SERVE_ARGUMENT)
        .arg(root)
        .current_dir("/")
        .stdin(OwnedFd::from(listener))
        .stdout(lock)
        .stderr(Stdio::null())
        .spawn()?;
    // A client that outlives the daemon must reap it.
    thread::Builder::new()
        .spawn(move || daemon.wait())
        .map(drop)
}
