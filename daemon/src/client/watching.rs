//! A watching client's side: it follows one daemon after another, or watches by itself.

use std::io::{self, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use incan_project::find_root;
use incan_report::{Diagnostic, Ending, Event, RunRequest, Summary, WatchCommand};

use super::local::{Mode, fallback_warning, start_service};
use crate::job::WarningSlot;
use crate::socket::{Connection, Verb, wire};
use crate::watch::{self, Input, Start};

/// After this many daemons in a row that each lived less than [`SHORT_LIFE`], it watches by itself.
const ATTEMPTS: u32 = 4;
const SHORT_LIFE: Duration = Duration::from_secs(2);

type Sink = Box<dyn FnMut(Event) + Send>;

/// A handle on watch mode. Dropping it stops the run that is under way.
pub struct Watch {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

/// What a [`Watch`] and its thread both see.
struct Shared(Mutex<State>);

/// Where a watch is, and where its commands go.
struct State {
    /// What the next daemon must be told.
    start: Start,
    link: Link,
}

/// Where commands go.
enum Link {
    Connecting,
    Daemon(UnixStream),
    Here(Sender<Input>),
    Closed,
}

impl Watch {
    pub(crate) fn start(request: RunRequest, mode: Mode, mut sink: Sink) -> Self {
        let root = find_root(&request.cwd, &request.paths);
        let state = State {
            start: Start {
                request,
                is_paused: false,
                confirms: None,
            },
            link: Link::Connecting,
        };
        let shared = Arc::new(Shared(Mutex::new(state)));
        let follower = Arc::clone(&shared);
        let thread = thread::spawn(move || {
            let warning = match mode {
                Mode::Daemon => follower.follow_daemons(&root, &mut sink),
                Mode::InProcess => None,
            };
            let mut warning = WarningSlot(warning);
            follower.watch_here(&root, &mut |event| warning.pass_on(event, &mut sink));
        });
        Self {
            shared,
            thread: Some(thread),
        }
    }

    pub fn send(&self, command: WatchCommand) {
        let mut state = self.shared.state();
        state.start.obey(&command);
        match &mut state.link {
            Link::Daemon(stream) => {
                let mut bytes = Vec::new();
                wire::frame(&command, &mut bytes);
                let _ = stream.write_all(&bytes);
            }
            Link::Here(inputs) => {
                let _ = inputs.send(Input::Command(command));
            }
            // A new link begins with a run anyway.
            Link::Connecting | Link::Closed => {}
        }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        match std::mem::replace(&mut self.shared.state().link, Link::Closed) {
            Link::Daemon(stream) => {
                let _ = stream.shutdown(Shutdown::Both);
            }
            Link::Here(inputs) => {
                let _ = inputs.send(Input::Close);
            }
            Link::Connecting | Link::Closed => {}
        }
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives what to start from, unless the watch was dropped.
    fn link(&self, link: Link) -> Option<Start> {
        let mut state = self.state();
        if matches!(state.link, Link::Closed) {
            return None;
        }
        state.link = link;
        Some(state.start.clone())
    }

    /// Returns when the watch is dropped; or, with a warning, when no daemon is to be had.
    fn follow_daemons(&self, root: &Path, sink: &mut Sink) -> Option<Diagnostic> {
        let mut short_lives = 0;
        loop {
            let start = self.link(Link::Connecting)?;
            let connection = if short_lives < ATTEMPTS {
                Connection::open(root, Verb::Watch, &start)
            } else {
                Err(io::Error::other("it keeps ending"))
            };
            let connection = match connection {
                Ok(connection) => connection,
                Err(cause) => return fallback_warning(root, &start.request, &cause),
            };
            let born = Instant::now();
            let mut is_running = false;
            let _ = self.follow(connection, &start, &mut |event| {
                match event {
                    Event::Started { .. } => is_running = true,
                    Event::Finished(_) => is_running = false,
                    _ => {}
                }
                sink(event);
            });
            if is_running {
                sink(Event::Finished(Summary {
                    ending: Ending::Superseded,
                    ..Summary::default()
                }));
            }
            short_lives = if born.elapsed() < SHORT_LIFE {
                short_lives + 1
            } else {
                0
            };
        }
    }

    fn follow(
        &self,
        mut connection: Connection,
        start: &Start,
        sink: &mut dyn FnMut(Event),
    ) -> io::Result<()> {
        // A command that came while connecting was not sent, so start again from what it left.
        if self.link(Link::Daemon(connection.writer()?)).as_ref() != Some(start) {
            return connection.writer()?.shutdown(Shutdown::Both);
        }
        loop {
            if let Some(event) = connection.receive(None)? {
                sink(event);
            }
        }
    }

    fn watch_here(&self, root: &Path, sink: &mut dyn FnMut(Event)) {
        let (sender, inputs) = mpsc::channel();
        let Some(start) = self.link(Link::Here(sender.clone())) else {
            return;
        };
        let Some(service) = start_service(root, &start.request, sink) else {
            return;
        };
        watch::watch(&service, start, sender, &inputs, sink);
        service.close();
    }
}
