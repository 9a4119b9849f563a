//! The daemon's process.

use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::os::fd::AsFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, TryRecvError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, process, thread};

use incan_project::{ManifestKind, Stamp};
use incan_report::{Event, RunRequest};
use incan_session::Task;

use super::address::Address;
use super::connection::is_readable;
use super::wire::{self, Greeting, Verb};
use crate::job::{Job, Progress};
use crate::service::Service;
use crate::watch::{self, Input};
use crate::{BUILD, Cancel};

pub(super) const SERVE_ARGUMENT: &str = "__daemon";

const IDLE_LIMIT: Duration = Duration::from_secs(60 * 60);
/// How often it checks that it still has its project and its socket.
const TICK: Duration = Duration::from_secs(2);
/// Threads that wait for a client. One is always left waiting, so with two a lone client never waits for one to start.
const SPARE_ATTENDANTS: usize = 2;
/// How long a client may take to say what it wants.
const GREETING_PATIENCE: Duration = Duration::from_secs(10);
const HANG_UP_POLL: Duration = Duration::from_millis(25);
const RELEASE_PATIENCE: Duration = Duration::from_secs(1);
/// A run that waits longer than this for another says so.
const QUIET_WAIT: Duration = Duration::from_millis(500);
/// Events are written as soon as there are this many bytes of them.
const WRITE_BYTES: usize = 64 << 10;
/// Of `--nocapture` output that a client has not read. More is dropped, so that the client cannot hold up the run.
const OUTPUT_BACKLOG_BYTES: usize = 64 << 20;

/// Call it first thing in `main`. If this process was started as a daemon, it does not return.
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

struct Daemon {
    service: Service,
    address: Address,
    listener: UnixListener,
    /// How many threads wait for a client.
    attendants: AtomicUsize,
    clients: AtomicUsize,
    last_client: Mutex<Instant>,
}

fn serve(root: &Path) -> io::Result<std::convert::Infallible> {
    let (listener, mut lock) = detach()?;
    writeln!(lock, "{}", process::id())?;
    let daemon = Arc::new(Daemon {
        service: Service::start(root)?,
        address: Address::of(root)?,
        listener,
        attendants: AtomicUsize::new(0),
        clients: AtomicUsize::new(0),
        last_client: Mutex::new(Instant::now()),
    });
    let socket = Stamp::of(&daemon.address.socket);
    let landmark = ManifestKind::on_disk(root)
        .map_or_else(|| root.to_owned(), |kind| root.join(kind.file_name()));
    for _ in 0..SPARE_ATTENDANTS {
        daemon.add_attendant()?;
    }
    loop {
        thread::sleep(TICK);
        let has_socket = socket
            .zip(Stamp::of(&daemon.address.socket))
            .is_some_and(|(a, b)| a.is_same_file(&b));
        if !has_socket || !landmark.exists() || daemon.is_idle() {
            daemon.exit();
        }
    }
}

/// Takes the socket and the lock from the standard streams, and lets go of all else that the client had open.
fn detach() -> io::Result<(UnixListener, File)> {
    UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?).local_addr()?;
    let _ = rustix::process::setsid();
    let inherited = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let inherited: Vec<i32> = inherited
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect();
    for descriptor in inherited.into_iter().filter(|&descriptor| descriptor > 2) {
        // SAFETY: this process has one thread and has opened nothing yet, so no value owns the descriptor.
        unsafe { libc::close(descriptor) };
    }
    let listener = UnixListener::from(io::stdin().as_fd().try_clone_to_owned()?);
    let lock = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let null = File::options().read(true).write(true).open("/dev/null")?;
    rustix::stdio::dup2_stdin(&null)?;
    rustix::stdio::dup2_stdout(&null)?;
    Ok((listener, lock))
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
    fn exit(&self) -> ! {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _held = ONE_AT_A_TIME.lock();
        self.service.close();
        if self.address.holder() == Some(process::id()) {
            self.address.remove();
        }
        process::exit(0)
    }

    fn add_attendant(self: &Arc<Self>) -> io::Result<()> {
        let daemon = Arc::clone(self);
        thread::Builder::new()
            .name("client".to_owned())
            .spawn(move || daemon.attend())
            .map(drop)
    }

    /// Serves one client after another, until enough other threads wait for them.
    fn attend(self: &Arc<Self>) {
        let join = |waiting: usize| (waiting < SPARE_ATTENDANTS).then_some(waiting + 1);
        while self
            .attendants
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, join)
            .is_ok()
        {
            let accepted = self.listener.accept();
            let is_last = self.attendants.fetch_sub(1, Ordering::Relaxed) == 1;
            let Ok((stream, _)) = accepted else {
                thread::sleep(HANG_UP_POLL);
                continue;
            };
            if is_last {
                let _ = self.add_attendant();
            }
            self.clients.fetch_add(1, Ordering::Relaxed);
            // A client that talks nonsense or goes away is simply dropped.
            let _ = self.converse(&stream);
            if let Ok(mut last) = self.last_client.lock() {
                *last = Instant::now();
            }
            self.clients.fetch_sub(1, Ordering::Relaxed);
        }
    }

    fn converse(&self, mut stream: &UnixStream) -> io::Result<()> {
        stream.set_read_timeout(Some(GREETING_PATIENCE))?;
        let mut reader = BufReader::new(stream);
        let greeting = Greeting::read(&mut reader)?;
        let verb = Verb::parse(&greeting.word).ok_or(io::ErrorKind::InvalidData)?;
        if self.service.is_closing() && verb != Verb::Stop {
            return Ok(());
        }
        stream.write_all(&Greeting::line(&process::id().to_string()))?;
        match verb {
            Verb::Status => Ok(()),
            Verb::Stop => self.exit(),
            Verb::Release => {
                self.service.release_store(RELEASE_PATIENCE);
                Ok(())
            }
            _ if greeting.build != BUILD => self.exit(),
            Verb::Run => {
                let (task, request) = wire::read_frame(&mut reader)?;
                let cancel = Cancel::new();
                self.run(task, request, &cancel, stream)
                    .inspect_err(|_| cancel.cancel())
            }
            Verb::Watch => self.watch(reader),
        }
    }

    fn run(
        &self,
        task: Task,
        request: RunRequest,
        cancel: &Cancel,
        mut stream: &UnixStream,
    ) -> io::Result<()> {
        let (sender, progress) = mpsc::channel();
        let backlog = Arc::new(AtomicUsize::new(0));
        let (unread, attendant) = (Arc::clone(&backlog), thread::current());
        let sink = Arc::new(move |progress| {
            if let Progress::Event(Event::Output(text)) = &progress {
                if unread.load(Ordering::Relaxed) > OUTPUT_BACKLOG_BYTES {
                    return;
                }
                unread.fetch_add(text.len(), Ordering::Relaxed);
            }
            // Waking this thread and the client for each of these would be much of a cached run's time.
            let can_wait = matches!(
                progress,
                Progress::Event(Event::Started { .. } | Event::Planned(_) | Event::Passes { .. })
            );
            let _ = sender.send(progress);
            if !can_wait {
                attendant.unpark();
            }
        });
        let mut waiting_since = self.service.is_busy().then(Instant::now);
        self.service.submit(Job {
            task,
            request: request.into(),
            cancel: cancel.clone(),
            watching: None,
            sink,
        });
        let (mut bytes, mut has_started, mut is_over) = (Vec::new(), false, false);
        while !is_over {
            if bytes.len() < WRITE_BYTES {
                thread::park_timeout(HANG_UP_POLL);
            }
            bytes.clear();
            while !is_over && bytes.len() < WRITE_BYTES {
                let event = match progress.try_recv() {
                    Ok(Progress::Event(event)) => event,
                    Ok(_) => continue,
                    Err(TryRecvError::Empty) => break,
                    Err(TryRecvError::Disconnected) => return Ok(()),
                };
                is_over = matches!(event, Event::Finished(_));
                if let Event::Output(text) = &event {
                    backlog.fetch_sub(text.len(), Ordering::Relaxed);
                }
                (waiting_since, has_started) = (None, true);
                wire::frame(&event, &mut bytes);
            }
            if waiting_since
                .take_if(|since| since.elapsed() > QUIET_WAIT)
                .is_some()
            {
                wire::frame(
                    &Event::Status("waiting for another run in this project".to_owned()),
                    &mut bytes,
                );
            }
            // What a run says as the daemon stops it is not this client's verdict.
            if self.service.is_closing() {
                return Ok(());
            }
            stream.write_all(&bytes)?;
            if !is_over && is_readable(stream, Some(Duration::ZERO)) {
                cancel.cancel();
                is_over = !has_started;
            }
        }
        Ok(())
    }

    fn watch(&self, mut reader: BufReader<&UnixStream>) -> io::Result<()> {
        let start: watch::Start = wire::read_frame(&mut reader)?;
        let mut stream = *reader.get_ref();
        stream.set_read_timeout(None)?;
        let (sender, inputs) = mpsc::channel();
        let commands = sender.clone();
        thread::scope(|scope| {
            thread::Builder::new().spawn_scoped(scope, move || {
                while let Ok(command) = wire::read_frame(&mut reader) {
                    let _ = commands.send(Input::Command(command));
                }
                let _ = commands.send(Input::Close);
            })?;
            watch::watch(&self.service, start, sender, &inputs, &mut |event| {
                let mut bytes = Vec::new();
                wire::frame(&event, &mut bytes);
                if !self.service.is_closing() {
                    let _ = stream.write_all(&bytes);
                }
            });
            stream.shutdown(std::net::Shutdown::Both)
        })
    }
}
