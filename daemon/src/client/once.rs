//! One run, wherever it can be done.

use std::io;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use incan_project::find_root;
use incan_report::{Detail, Ending, Event, RunRequest, Summary};
use incan_session::{Cancel, Task};

use super::local::{Mode, fallback_warning, start_service};
use super::resume::Reported;
use super::suspension::Suspension;
use crate::job::{Job, Progress, WarningSlot};
use crate::socket::{Connection, Verb};

const CANCEL_POLL: Duration = Duration::from_millis(25);
/// How long a cancelled run may take to end. Its tests get a few seconds to tear down.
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
    let mut reported = Reported::default();
    let mut forward = |event| {
        reported.note(&event);
        sink(event);
    };
    let Err(cause) = through_daemon(&root, task, request, &mut forward, cancel) else {
        return;
    };
    let mut warning = WarningSlot::default();
    // The daemon hangs up on a client that was interrupted while it waited its turn, which is no failure.
    if !cancel.is_cancelled() {
        warning.0 = fallback_warning(&root, request, &cause);
    }
    let mut request = request.clone();
    if reported.has_results() {
        request.detail = Detail::Every;
    }
    let mut resume = |event| {
        if let Some(event) = reported.remainder(event) {
            warning.pass_on(event, sink);
        }
    };
    in_process(&root, task, request, &mut resume, cancel);
}

fn through_daemon(
    root: &Path,
    task: Task,
    request: &RunRequest,
    sink: &mut dyn FnMut(Event),
    cancel: &Cancel,
) -> io::Result<()> {
    let mut connection = Connection::open(root, Verb::Run, &(task, request))?;
    let mut suspension = Suspension::relay_to(connection.writer()?)?;
    let mut cancelled_at = None;
    loop {
        suspension.resume_if_woken();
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
    let Some(service) = start_service(root, &request, sink) else {
        return;
    };
    let (sender, progress) = mpsc::channel();
    service.submit(Job {
        task,
        request: request.into(),
        cancel: cancel.clone(),
        watching: None,
        sink: Arc::new(move |progress| {
            let _ = sender.send(progress);
        }),
    });
    let mut summary = Summary {
        ending: Ending::Refused,
        ..Summary::default()
    };
    for progress in progress {
        match progress {
            // It is held back, since closing the store may add a warning to the run.
            Progress::Event(Event::Finished(finished)) => summary = finished,
            Progress::Event(event) => sink(event),
            Progress::Done => break,
            Progress::Watch(_) => {}
        }
    }
    if let Some(warning) = service.close() {
        sink(Event::Diagnostics(vec![warning]));
    }
    sink(Event::Finished(summary));
}
