//! Reaching a daemon, and starting one.

use std::io::{self, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::address::{Address, Claim};
use super::inheritance::inheritance;
use super::wire::{self, Answer, Greeting, SERVE_ARGUMENT, Verb};

/// How long a daemon may take to answer, or an old one to make way.
pub(super) const PATIENCE: Duration = Duration::from_secs(5);
/// How long a daemon may take to stop. It lets its tests tear down first.
pub(super) const STOP_PATIENCE: Duration = Duration::from_secs(15);
pub(super) const RETRY_PAUSE: Duration = Duration::from_millis(2);
/// Variables that libraries in the daemon would read behind our back. Each request brings its own.
const CLIENT_VARIABLES: [&str; 2] = ["SSL_CERT_DIR", "SSL_CERT_FILE"];

/// A client's end of the socket.
pub(crate) struct Connection {
    stream: BufReader<UnixStream>,
}

impl Connection {
    /// Reaches a daemon that will serve this process, starting one if need be, and sends it `opening`. An error reads
    /// as the reason why there is no daemon.
    pub(crate) fn open(root: &Path, verb: Verb, opening: &impl Serialize) -> io::Result<Self> {
        let address = Address::of(root)?;
        // The opening goes with the greeting, which saves a round trip.
        let mut message = Greeting::line(verb.as_str(), &inheritance());
        wire::frame(opening, &mut message);
        let deadline = Instant::now() + PATIENCE;
        let mut has_launched = false;
        while Instant::now() < deadline {
            if let Ok((mut connection, greeting)) = Self::send(&address, &message) {
                match greeting.answer() {
                    Answer::Serving => return Ok(connection),
                    Answer::Busy => {
                        return Err(io::Error::other(
                            "it is serving a client with other groups, limits, umask, niceness or namespaces",
                        ));
                    }
                    Answer::Leaving if has_launched => {
                        return Err(io::Error::other("a new one differs from this process too"));
                    }
                    Answer::Leaving => connection.read_until_closed(PATIENCE),
                };
                continue;
            }
            match address.claim()? {
                Some(_) if has_launched => {
                    address.remove();
                    return Err(io::Error::other("it ended as soon as it was started"));
                }
                Some(claim) => {
                    launch(root, claim).inspect_err(|_| address.remove())?;
                    has_launched = true;
                }
                None => thread::sleep(RETRY_PAUSE),
            }
        }
        Err(io::Error::other("it does not answer"))
    }

    /// Asks for something that needs no more than a greeting.
    pub(super) fn ask(address: &Address, verb: Verb) -> io::Result<(Self, Greeting)> {
        Self::send(address, &Greeting::line(verb.as_str(), ""))
    }

    fn send(address: &Address, message: &[u8]) -> io::Result<(Self, Greeting)> {
        let mut stream = UnixStream::connect(&address.socket)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        // A daemon that turns us down may close before it has read all of it, and its answer is still there.
        let _ = stream.write_all(message);
        let mut stream = BufReader::with_capacity(1 << 16, stream);
        let greeting = Greeting::read(&mut stream)?;
        Ok((Self { stream }, greeting))
    }

    /// The next frame, or `None` if nothing comes in time.
    pub(crate) fn receive<T: DeserializeOwned>(
        &mut self,
        patience: Option<Duration>,
    ) -> io::Result<Option<T>> {
        if self.stream.buffer().is_empty() && !is_readable(self.stream.get_ref(), patience) {
            return Ok(None);
        }
        wire::read_frame(&mut self.stream).map(Some)
    }

    /// A handle for sending from another thread.
    pub(crate) fn writer(&self) -> io::Result<UnixStream> {
        self.stream.get_ref().try_clone()
    }

    /// Cancels the run. Its remaining events still come.
    pub(crate) fn hang_up(&self) {
        let _ = self.stream.get_ref().shutdown(Shutdown::Write);
    }

    pub(super) fn read_until_closed(&mut self, patience: Duration) -> Vec<u8> {
        let mut rest = Vec::new();
        let _ = self.stream.get_ref().set_read_timeout(Some(patience));
        let _ = self.stream.read_to_end(&mut rest);
        rest
    }
}

/// Whether there is something to read, or the other side has closed.
pub(crate) fn is_readable(socket: &impl std::os::fd::AsFd, patience: Option<Duration>) -> bool {
    let timeout = patience.and_then(|patience| Timespec::try_from(patience).ok());
    poll(&mut [PollFd::new(socket, PollFlags::IN)], timeout.as_ref()).is_ok_and(|ready| ready > 0)
}

/// The daemon inherits a socket that already listens, so nobody has to wait for it to appear.
fn launch(root: &Path, Claim { listener, lock }: Claim) -> io::Result<()> {
    if let Ok((mut old, _)) =
        Address::of_first_release(root).and_then(|old| Connection::ask(&old, Verb::Stop))
    {
        old.read_until_closed(STOP_PATIENCE);
    }
    let mut command = Command::new(std::env::current_exe()?);
    for name in CLIENT_VARIABLES {
        command.env_remove(name);
    }
    let mut daemon = command
        .arg(SERVE_ARGUMENT)
        .arg(root)
        .current_dir("/")
        .stdin(OwnedFd::from(listener))
        .stdout(lock)
        .stderr(Stdio::null())
        .spawn()
        .map_err(|error| io::Error::other(format!("it cannot be started: {error}")))?;
    // A client that outlives the daemon must reap it.
    thread::Builder::new().spawn(move || daemon.wait())?;
    Ok(())
}
