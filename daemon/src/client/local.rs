//! Working without a daemon.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use incan_report::{Code, Diagnostic, Ending, Event, RunRequest, Summary};

use crate::log;
use crate::service::Service;

/// Where the work is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// In the project's daemon, which is started if need be; in this process if that fails.
    Daemon,
    InProcess,
}

/// A service in this process. If there can be none, it reports that as a run.
pub(super) fn start_service(
    root: &Path,
    request: &RunRequest,
    sink: &mut dyn FnMut(Event),
) -> Option<Service> {
    if log::is_asked_for(request) {
        log::start(root, request);
    }

    let report = |error: &io::Error| {
        let error = Diagnostic::error(Code::Internal, format!("cannot start a thread: {error}"));
        sink(Event::Started {
            root: root.to_owned(),
        });
        sink(Event::Diagnostics(vec![error]));
        sink(Event::Finished(Summary {
            ending: Ending::Refused,
            ..Summary::default()
        }));
    };
    Service::start(root, None).inspect_err(report).ok()
}

/// The warning that this process works without a daemon after all. It is given once, whatever number of runs follow.
pub(super) fn fallback_warning(
    root: &Path,
    request: &RunRequest,
    cause: &io::Error,
) -> Option<Diagnostic> {
    static HAS_WARNED: AtomicBool = AtomicBool::new(false);
    let cause = match cause.kind() {
        io::ErrorKind::UnexpectedEof
        | io::ErrorKind::ConnectionReset
        | io::ErrorKind::BrokenPipe => "it ended during the run".to_owned(),
        _ => cause.to_string(),
    };
    log::start(root, request);
    tracing::warn!(cause, "a client works without the daemon");
    let warning = Diagnostic::warning(Code::Cache, format!("running without the daemon: {cause}"));
    (!HAS_WARNED.swap(true, Ordering::Relaxed))
        .then(|| warning.note("the results are the same, but each run starts more slowly"))
}
