//! The log: `daemon.log` in the state folder, and one older file beside it.
//!
//! No event may hold a variable's value, a URL with credentials, or what a test printed: the folder is copied into CI
//! caches and bug reports.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::{panic, process};

use incan_project::state_directory;
use incan_report::RunRequest;
use tracing_subscriber::Registry;
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::reload;

const LEVEL_VARIABLE: &str = "INCAN_TEST_LOG";
const FILE_NAME: &str = "daemon.log";
/// A file of this size becomes the older one.
const FILE_BYTES: u64 = 256 << 10;
/// How much is kept in memory until there is a state folder.
const BACKLOG_BYTES: usize = 16 << 10;

static LOG: Mutex<Log> = Mutex::new(Log {
    file: None,
    backlog: Vec::new(),
});

/// Where this process's lines go.
struct Log {
    file: Option<PathBuf>,
    /// The lines that could not be written yet.
    backlog: Vec<u8>,
}

/// What the subscriber writes each whole line to.
struct LineWriter;

/// Whether the client has set a level. A process that is no daemon logs only then, or when it should have had one.
pub(crate) fn is_asked_for(request: &RunRequest) -> bool {
    request
        .var(LEVEL_VARIABLE)
        .is_some_and(|level| !level.is_empty())
}

/// From now on, logs to this request's state folder and at its level.
pub(crate) fn start(root: &Path, request: &RunRequest) {
    log().file = Some(default_file(root, request));
    let asked = request
        .var(LEVEL_VARIABLE)
        .filter(|level| !level.is_empty());
    let level = asked.map(|level| level.to_str()?.parse().ok());
    set_level(level.flatten().unwrap_or(LevelFilter::INFO));
    if level == Some(None) {
        tracing::warn!("{LEVEL_VARIABLE} must be off, error, warn, info, debug or trace");
    }
}

/// Keeps events in memory, until [`start`] names the folder.
pub(crate) fn start_without_folder() {
    set_level(LevelFilter::INFO);
}

/// The file that this process logs to.
pub(crate) fn current_file() -> Option<PathBuf> {
    log().file.clone()
}

fn default_file(root: &Path, request: &RunRequest) -> PathBuf {
    state_directory(root, request).join(FILE_NAME)
}

fn log() -> MutexGuard<'static, Log> {
    LOG.lock().unwrap_or_else(PoisonError::into_inner)
}

fn set_level(level: LevelFilter) {
    static FILTER: OnceLock<reload::Handle<LevelFilter, Registry>> = OnceLock::new();
    let filter = FILTER.get_or_init(|| {
        let (filter, handle) = reload::Layer::new(level);
        let lines = tracing_subscriber::fmt::layer().with_writer(|| LineWriter);
        // A program that uses this crate may have a subscriber of its own, which then gets the events.
        let _ =
            tracing::subscriber::set_global_default(Registry::default().with(filter).with(lines));
        log_panics();
        handle
    });
    if filter.clone_current() != Some(level) {
        let _ = filter.reload(level);
    }
    if level == LevelFilter::OFF {
        log().backlog.clear();
    }
}

fn log_panics() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        // A formatted message may quote any string, so only a literal one is safe to keep.
        let literal = panic.payload().downcast_ref::<&str>().copied();
        let place = panic.location().map(ToString::to_string);
        tracing::error!(place, literal, "panicked");
        print(panic);
    }));
}

impl Write for LineWriter {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        log().add(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Log {
    fn add(&mut self, line: &[u8]) {
        if self.backlog.len() > BACKLOG_BYTES {
            self.backlog.clear();
        }
        // Several processes may share the folder.
        self.backlog.extend(format!("[{}] ", process::id()).bytes());
        self.backlog.extend(line);
        if let Some(file) = &self.file
            && append(file, &self.backlog).is_ok()
        {
            self.backlog.clear();
        }
    }
}

/// Opens the file each time, since it may have been deleted or rotated. It never makes the folder: one that is no
/// project gets no state, and a deleted one must stay deleted.
fn append(path: &Path, lines: &[u8]) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|file| file.len() + lines.len() as u64 > FILE_BYTES) {
        fs::rename(path, path.with_extension("log.1"))?;
    }
    File::options()
        .create(true)
        .append(true)
        .open(path)?
        .write_all(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_wait_for_the_folder_and_old_ones_are_dropped() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = scratch.path().join("state");
        let file = folder.join(FILE_NAME);
        let mut log = Log {
            file: Some(file.clone()),
            backlog: Vec::new(),
        };
        log.add(b"early\n");
        assert!(!folder.exists());
        fs::create_dir(&folder).unwrap();
        log.add(b"late\n");
        let text = fs::read_to_string(&file).unwrap();
        assert!(text.contains("early\n") && text.ends_with("late\n"));

        for number in 0..1000 {
            log.add(format!("{number:1000}\n").as_bytes());
        }
        let sizes: Vec<u64> = fs::read_dir(&folder)
            .unwrap()
            .map(|entry| entry.unwrap().metadata().unwrap().len())
            .collect();
        assert!(
            sizes.len() == 2 && sizes.iter().all(|&size| size <= FILE_BYTES),
            "{sizes:?}"
        );
        assert!(fs::read_to_string(&file).unwrap().ends_with(" 999\n"));
    }
}
