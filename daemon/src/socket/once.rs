//! One run, wherever it can be done.

use std::io;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use incan_project::{find_root, state_directory};
use incan_report::{Code, Detail, Diagnostic, Ending, Event, RunRequest, Summary};
use incan_session::Task;

use super::connection::{Connection, borrow_store};
use super::resume::Told;
use super::wire::Verb;
use crate::job::{Job, Progress};
use crate::service::Service;
use crate::{Cancel, Mode};

const CANCEL_POLL: Duration = Duration::from_millis(25);
/// After a cancel, tests get a few seconds to tear down.
const CANCEL_PATIENCE: Duration = Duration::from_secs(10);

pub(crate) fn perform(
    task: Task,
    request: &RunRequest,
    mode: Mode,
    sink: &mut dyn FnMut(Event),
    cancel: &Cancel,
) {
    let root = find_root(&request.cwd, &request.paths);
    if mode == Mode::InProcess {
        return in_process(&root, task, request.clone(), sink, cancel);
    }
    let mut told = Told::default();
    let mut forward = |event| {
        told.note(&event);
        sink(event);
    };
    if through_daemon(&root, task, request, &mut forward, cancel).is_err() {
        let detail = if told.has_results() {
            Detail::Every
        } else {
            request.detail
        };
        let mut resume = |event| told.remainder(event).into_iter().for_each(&mut *sink);
        in_process(
            &root,
            task,
            RunRequest {
                detail,
                ..request.clone()
            },
            &mut resume,
            cancel,
        );
    }
}

fn through_daemon(
    root: &Path,
    task: Task,
    request: &RunRequest,
    sink: &mut dyn FnMut(Event),
    cancel: &Cancel,
) -> io::Result<()> {
    let mut connection = Connection::open(root, Verb::Run, &(task, request))?;
    let mut cancelled_at = None;
    loop {
        match connection.receive(Some(CANCEL_POLL))? {
            Some(event @ Event::Finished(_)) => {
                sink(event);
                return Ok(());
            }
            Some(event) => sink(event),
            None => {}
        }
        if cancel.is_cancelled() {
            connection.hang_up();
            if cancelled_at.get_or_insert_with(Instant::now).elapsed() > CANCEL_PATIENCE {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
    }
}

fn in_process(
    root: &Path,
    task: Task,
    request: RunRequest,
    sink: &mut dyn FnMut(Event),
    cancel: &Cancel,
) {
    if cancel.is_cancelled() {
        sink(Event::Started {
            root: root.to_owned(),
        });
        return sink(Event::Finished(Summary {
            ending: Ending::Interrupted,
            ..Summary::default()
        }));
    }
    let Some(service) = start_here(root, &request, sink) else {
        return;
    };
    let (sender, progress) = mpsc::channel();
    let report = Arc::new(move |progress| drop(sender.send(progress)));
    service.submit(Job {
        task,
        request: request.into(),
        cancel: cancel.clone(),
        watching: None,
        sink: report,
    });
    let mut summary = Summary {
        ending: Ending::Refused,
        ..Summary::default()
    };
    for progress in progress {
        match progress {
            Progress::Event(Event::Finished(finished)) => summary = finished,
            Progress::Event(event) => sink(event),
            Progress::Done => break,
            Progress::Folders { .. }
            | Progress::Read(_)
            | Progress::Wrote(_)
            | Progress::Outdated => {}
        }
    }
    if let Some(warning) = service.close() {
        sink(Event::Diagnostics(vec![warning]));
    }
    sink(Event::Finished(summary));
}

/// A service in this process. If there can be none, it reports that as a run.
pub(super) fn start_here(
    root: &Path,
    request: &RunRequest,
    sink: &mut dyn FnMut(Event),
) -> Option<Service> {
    if incan_cache::is_owned(&state_directory(root, request)) {
        borrow_store(root);
    }
    let report = |error: &io::Error| {
        sink(Event::Started {
            root: root.to_owned(),
        });
        sink(Event::Diagnostics(vec![Diagnostic::error(
            Code::Internal,
            format!("cannot start a thread: {error}"),
        )]));
        sink(Event::Finished(Summary {
            ending: Ending::Refused,
            ..Summary::default()
        }));
    };
    Service::start(root).inspect_err(report).ok()
}
