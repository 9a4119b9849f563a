//! Doing one client's job, and relaying its events over the socket.

use std::io::{self, BufRead, BufReader, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread;
use std::time::{Duration, Instant};

use incan_report::{Event, RunRequest};
use incan_session::{Cancel, Task};

use crate::job::{Job, Progress, Sink};
use crate::log;
use crate::service::{Service, Ticket};
use crate::socket::{is_readable, wire};
use crate::watch::{self, Input};

const HANG_UP_POLL: Duration = Duration::from_millis(25);
/// Most runs end within this time, and then a warm session answers sooner than a new one could.
const SHORT_WAIT: Duration = Duration::from_millis(100);
/// A run that waits longer than this for another says so.
const QUIET_WAIT: Duration = Duration::from_millis(500);
/// Events are written as soon as there are this many bytes of them.
const WRITE_BYTES: usize = 64 << 10;
/// How much `--nocapture` output may wait for a client. More is dropped, so that the client cannot hold up the run.
const OUTPUT_BACKLOG_BYTES: usize = 64 << 20;

/// The events of one job, on their way from the session's thread to the client's.
struct Outbox {
    progress: Receiver<Progress>,
    /// How many bytes of `--nocapture` output are in it.
    backlog: Arc<AtomicUsize>,
    stage: Stage,
}

/// How far a job has got, by the events that have come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Queued,
    Running,
    Finished,
}

impl Outbox {
    /// An outbox for this thread, and the sink that fills it and wakes the thread.
    fn new() -> (Self, Sink) {
        let (sender, progress) = mpsc::channel();
        let outbox = Self {
            progress,
            backlog: Arc::default(),
            stage: Stage::Queued,
        };
        let backlog = Arc::clone(&outbox.backlog);
        let reader = thread::current();
        let sink = Arc::new(move |progress| {
            if let Progress::Event(Event::Output(text)) = &progress {
                if backlog.load(Ordering::Relaxed) > OUTPUT_BACKLOG_BYTES {
                    return;
                }
                backlog.fetch_add(text.len(), Ordering::Relaxed);
            }
            // Waking this thread and the client for each of these would be much of a cached run's time.
            let can_wait = matches!(
                progress,
                Progress::Event(
                    Event::Started { .. }
                        | Event::Language(_)
                        | Event::Filtered(_)
                        | Event::Planned(_)
                        | Event::Passes { .. }
                )
            );
            let _ = sender.send(progress);
            if !can_wait {
                reader.unpark();
            }
        });
        (outbox, sink)
    }

    /// Frames the events that have come, up to [`WRITE_BYTES`]. It fails if the job was dropped unfinished.
    fn take(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        while self.stage != Stage::Finished && bytes.len() < WRITE_BYTES {
            let event = match self.progress.try_recv() {
                Ok(Progress::Event(event)) => event,
                Ok(_) => continue,
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => return Err(io::ErrorKind::BrokenPipe.into()),
            };
            if let Event::Output(text) = &event {
                self.backlog.fetch_sub(text.len(), Ordering::Relaxed);
            }
            self.stage = match event {
                Event::Finished(_) => Stage::Finished,
                _ => Stage::Running,
            };
            wire::frame(&event, bytes);
        }
        Ok(())
    }
}

/// Serves [`Verb::Run`](wire::Verb::Run).
pub(super) fn run(service: &Service, mut reader: BufReader<&UnixStream>) -> io::Result<()> {
    let (task, request): (Task, RunRequest) = wire::read_frame(&mut reader)?;
    log::start(service.root(), &request);
    let (outbox, sink) = Outbox::new();
    let cancel = Cancel::new();
    let ticket = service.submit(Job {
        task,
        request: request.into(),
        cancel: cancel.clone(),
        watching: None,
        sink,
    });
    let relayed = relay(service, &ticket, outbox, &cancel, reader);
    // Nobody wants a job that is still waiting now.
    ticket.take();
    relayed.inspect_err(|_| cancel.cancel())
}

fn relay(
    service: &Service,
    ticket: &Ticket,
    mut outbox: Outbox,
    cancel: &Cancel,
    mut reader: BufReader<&UnixStream>,
) -> io::Result<()> {
    let mut stream = *reader.get_ref();
    let submitted = Instant::now();
    let mut last_excuse = None;
    let mut was_suspended = false;
    let mut bytes = Vec::new();
    while outbox.stage != Stage::Finished {
        if bytes.len() < WRITE_BYTES {
            thread::park_timeout(HANG_UP_POLL);
        }
        bytes.clear();
        if was_suspended && cancel.is_cancelled() {
            let excuse = "another run needed the daemon while this one was suspended";
            wire::frame(&Event::Status(excuse.to_owned()), &mut bytes);
        }
        outbox.take(&mut bytes)?;
        if outbox.stage == Stage::Queued && submitted.elapsed() > SHORT_WAIT {
            service.overtake(ticket)?;
            if ticket.is_waiting() && !cancel.is_suspended() {
                service.end_suspended_job();
            }
        }
        if outbox.stage == Stage::Queued
            && submitted.elapsed() > QUIET_WAIT
            && ticket.is_waiting()
            && let Some(excuse) = service.reason_to_wait()
            && last_excuse.as_ref() != Some(&excuse)
        {
            wire::frame(&Event::Status(excuse.clone()), &mut bytes);
            last_excuse = Some(excuse);
        }
        // What a run says as the daemon stops it is not this client's verdict.
        if service.is_closing() {
            return Ok(());
        }
        stream.write_all(&bytes)?;
        let has_news = !reader.buffer().is_empty() || is_readable(stream, Some(Duration::ZERO));
        if outbox.stage != Stage::Finished && has_news {
            heed_client(&mut reader, cancel);
            if outbox.stage == Stage::Queued && cancel.is_cancelled() {
                break;
            }
        }
        was_suspended = cancel.is_suspended();
    }
    Ok(())
}

/// Acts on the last thing that a run's client has done: it hung up, was suspended, or goes on.
fn heed_client(reader: &mut BufReader<&UnixStream>, cancel: &Cancel) {
    let news = reader.fill_buf().unwrap_or_default();
    match news.last() {
        None => cancel.cancel(),
        Some(&wire::RESUME) => cancel.resume(),
        Some(_) => cancel.suspend(),
    }
    let length = news.len();
    reader.consume(length);
}

/// Serves [`Verb::Watch`](wire::Verb::Watch), until the client hangs up.
pub(super) fn watch(service: &Service, mut reader: BufReader<&UnixStream>) -> io::Result<()> {
    let start: watch::Start = wire::read_frame(&mut reader)?;
    log::start(service.root(), &start.request);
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
        watch::watch(service, start, sender, &inputs, &mut |event| {
            let mut bytes = Vec::new();
            wire::frame(&event, &mut bytes);
            if !service.is_closing() {
                let _ = stream.write_all(&bytes);
            }
        });
        stream.shutdown(Shutdown::Both)
    })
}
