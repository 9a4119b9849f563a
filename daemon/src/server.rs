//! The daemon's process: accepting clients, and knowing when to leave.

#[expect(unsafe_code, reason = "it closes descriptors that no value owns")]
mod detach;
mod relay;

use std::convert::Infallible;
use std::io::{self, BufReader, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, process, thread};

use incan_project::{ManifestKind, Stamp};

use crate::build_id::BUILD;
use crate::log;
use crate::service::Service;
use crate::socket::wire::{Answer, Greeting, SERVE_ARGUMENT};
use crate::socket::{Address, Verb, inheritance};

const IDLE_LIMIT: Duration = Duration::from_secs(60 * 60);
/// How often it checks that it still has its project and its socket.
const TICK: Duration = Duration::from_secs(2);
/// How many threads wait for a client. One is always left waiting, so with two a lone client never waits for one to
/// start.
const SPARE_ACCEPTORS: usize = 2;
const ACCEPT_RETRY_PAUSE: Duration = Duration::from_millis(25);
/// How long a client may take to say what it wants.
const GREETING_PATIENCE: Duration = Duration::from_secs(10);
const RELEASE_PATIENCE: Duration = Duration::from_secs(1);

/// Becomes a daemon and never returns, if this process was started as one. Call it first thing in `main`.
pub fn serve_if_asked() {
    let mut arguments = env::args_os().skip(1);
    if arguments
        .next()
        .is_some_and(|first| first == SERVE_ARGUMENT)
    {
        let Err(error) = serve(&PathBuf::from(arguments.next().unwrap_or_default()));
        eprintln!("error: `incan test` starts the daemon by itself ({error})");
        process::exit(2);
    }
}

/// What the threads that serve clients share.
struct Daemon {
    service: Service,
    address: Address,
    listener: UnixListener,
    /// What it inherited from its first client. It serves no client that differs.
    inheritance: String,
    /// The file that workers are started from.
    program: Landmark,
    /// How many threads wait for a client.
    acceptors: AtomicUsize,
    /// How many clients are running tests or watching.
    clients: AtomicUsize,
    last_client: Mutex<Instant>,
}

/// A file or folder that the daemon needs, as it was at the start.
struct Landmark {
    path: PathBuf,
    stamp: Option<Stamp>,
}

impl Landmark {
    fn at(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            stamp: Stamp::of(path),
        }
    }

    fn is_replaced(&self) -> bool {
        match (self.stamp, Stamp::of(&self.path)) {
            (Some(then), Some(now)) => !then.is_same_file(&now),
            (then, now) => then != now,
        }
    }
}

fn serve(root: &Path) -> io::Result<Infallible> {
    let (listener, mut lock) = detach::detach()?;
    writeln!(lock, "{}", process::id())?;
    log::start_without_folder();
    tracing::info!(build = BUILD, root = %root.display(), "the daemon starts");
    let address = Address::of(root)?;
    let daemon = Arc::new(Daemon {
        inheritance: inheritance(),
        service: Service::start(root, Some(&address))?,
        address,
        listener,
        program: Landmark::at(&env::current_exe()?),
        acceptors: AtomicUsize::new(0),
        clients: AtomicUsize::new(0),
        last_client: Mutex::new(Instant::now()),
    });
    let socket = Landmark::at(&daemon.address.socket);
    let folder = Landmark::at(root);
    // Editors replace a manifest when they save it, so only its absence counts.
    let manifest = ManifestKind::on_disk(root).map(|kind| root.join(kind.file_name()));
    for _ in 0..SPARE_ACCEPTORS {
        daemon.add_acceptor()?;
    }
    loop {
        thread::sleep(TICK);
        if socket.stamp.is_none() || socket.is_replaced() {
            daemon.exit("its socket is gone");
        } else if folder.is_replaced() || manifest.as_ref().is_some_and(|path| !path.exists()) {
            daemon.exit("its project is gone");
        } else if daemon.is_idle() {
            daemon.exit("it has been idle");
        }
    }
}

impl Daemon {
    fn is_idle(&self) -> bool {
        self.clients.load(Ordering::Relaxed) == 0
            && self
                .last_client
                .lock()
                .is_ok_and(|at| at.elapsed() > IDLE_LIMIT)
    }

    /// Clients in the middle of a run see the connection close, and finish by themselves.
    fn exit(&self, reason: &str) -> ! {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _held = ONE_AT_A_TIME.lock();
        tracing::info!(reason, "the daemon exits");
        self.service.close();
        if self.address.holder() == Some(process::id()) {
            self.address.remove();
        }
        process::exit(0)
    }

    fn add_acceptor(self: &Arc<Self>) -> io::Result<()> {
        let daemon = Arc::clone(self);
        thread::Builder::new()
            .name("client".to_owned())
            .spawn(move || daemon.accept_clients())?;
        Ok(())
    }

    /// Serves one client after another, until enough other threads wait for them.
    fn accept_clients(self: &Arc<Self>) {
        let join = |waiting: usize| (waiting < SPARE_ACCEPTORS).then_some(waiting + 1);
        while self
            .acceptors
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, join)
            .is_ok()
        {
            let accepted = self.listener.accept();
            let was_last = self.acceptors.fetch_sub(1, Ordering::Relaxed) == 1;
            let Ok((stream, _)) = accepted else {
                thread::sleep(ACCEPT_RETRY_PAUSE);
                continue;
            };
            if was_last && let Err(error) = self.add_acceptor() {
                tracing::warn!(%error, "cannot start a thread for the next client");
            }
            if let Err(error) = self.serve_client(&stream) {
                tracing::debug!(%error, "a client talked nonsense or went away");
            }
            if let Ok(mut last) = self.last_client.lock() {
                *last = Instant::now();
            }
        }
    }

    fn serve_client(&self, mut stream: &UnixStream) -> io::Result<()> {
        stream.set_read_timeout(Some(GREETING_PATIENCE))?;
        let mut reader = BufReader::new(stream);
        let greeting = Greeting::read(&mut reader)?;
        let verb = Verb::parse(&greeting.word).ok_or(io::ErrorKind::InvalidData)?;
        if self.service.is_closing() && verb != Verb::Stop {
            return Ok(());
        }
        let answer = match verb {
            Verb::Run | Verb::Watch => self.admit(&greeting)?,
            Verb::Status | Verb::Stop | Verb::Release => Answer::Serving,
        };
        stream.write_all(&Greeting::line(&process::id().to_string(), answer.as_str()))?;
        match (answer, verb) {
            (Answer::Leaving, _) => self.exit("a client needs a daemon of another kind"),
            (Answer::Busy, _) => Ok(()),
            (_, Verb::Status) => {
                let file = log::current_file().unwrap_or_default();
                stream.write_all(file.as_os_str().as_encoded_bytes())
            }
            (_, Verb::Stop) => self.exit("it was told to stop"),
            (_, Verb::Release) => {
                self.service.release_store(RELEASE_PATIENCE);
                Ok(())
            }
            (_, Verb::Run) => self.as_client(|| relay::run(&self.service, reader)),
            (_, Verb::Watch) => self.as_client(|| relay::watch(&self.service, reader)),
        }
    }

    /// Whether this daemon would do for the client just what the client would do by itself.
    fn admit(&self, client: &Greeting) -> io::Result<Answer> {
        if client.build != BUILD || self.program.is_replaced() {
            tracing::info!("the program has been replaced, or the client is of another build");
            return Ok(Answer::Leaving);
        }
        if *client.detail.as_ref().ok_or(io::ErrorKind::InvalidData)? == self.inheritance {
            return Ok(Answer::Serving);
        }
        tracing::info!("a client has other groups, limits, umask, niceness or namespaces");
        // A client that has just had its answer may not have been counted out yet.
        let deadline = Instant::now() + ACCEPT_RETRY_PAUSE * 4;
        while self.clients.load(Ordering::Relaxed) > 0 {
            if Instant::now() > deadline {
                return Ok(Answer::Busy);
            }
            thread::sleep(ACCEPT_RETRY_PAUSE / 5);
        }
        Ok(Answer::Leaving)
    }

    fn as_client(&self, serve: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        self.clients.fetch_add(1, Ordering::Relaxed);
        let served = serve();
        self.clients.fetch_sub(1, Ordering::Relaxed);
        served
    }
}
