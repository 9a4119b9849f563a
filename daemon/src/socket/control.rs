//! What any build can ask of a daemon: whether it runs, to stop, and to let go of its store.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Instant;

use incan_project::find_root;
use rustix::process::{Pid, Signal, kill_process};

use super::address::Address;
use super::connection::{Connection, PATIENCE, RETRY_PAUSE, STOP_PATIENCE};
use super::wire::Verb;

/// A daemon that runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Status {
    pub pid: u32,
    pub root: PathBuf,
    pub socket: PathBuf,
    /// Its [`BUILD`](crate::BUILD); `None` if it does not answer.
    pub build: Option<String>,
}

/// The daemon of the project that holds `directory`.
pub fn status(directory: &Path) -> Option<Status> {
    let root = find_root(directory, &[]);
    Address::all_of(&root).find_map(|address| {
        let greeting = Connection::ask(&address, Verb::Status)
            .ok()
            .map(|(_, greeting)| greeting);
        Some(Status {
            pid: match &greeting {
                Some(greeting) => greeting.word.parse().ok()?,
                None => address.holder()?,
            },
            root: root.clone(),
            socket: address.socket,
            build: greeting.map(|greeting| greeting.build),
        })
    })
}

/// The file that the daemon of the project that holds `directory` logs to.
pub fn log_file(directory: &Path) -> Option<PathBuf> {
    let address = Address::of(&find_root(directory, &[])).ok()?;
    let (mut connection, _) = Connection::ask(&address, Verb::Status).ok()?;
    let path = connection.read_until_closed(PATIENCE);
    (!path.is_empty()).then(|| OsString::from_vec(path).into())
}

/// Stops the daemon of the project that holds `directory`, and gives its pid once it has released the store.
pub fn stop(directory: &Path) -> Option<u32> {
    let root = find_root(directory, &[]);
    let stopped: Vec<u32> = Address::all_of(&root)
        .filter_map(|address| stop_at(&address))
        .collect();
    stopped.first().copied()
}

fn stop_at(address: &Address) -> Option<u32> {
    let pid = match Connection::ask(address, Verb::Stop) {
        Ok((mut connection, greeting)) => {
            connection.read_until_closed(STOP_PATIENCE);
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

/// Asks the daemon that left this name in a store to let go of it, and waits for the answer. Version 0.1.0 left no name,
/// so its daemon for `root` is asked too.
pub(crate) fn ask_for_store(owner: &str, root: &Path) {
    let addresses = [Address::named(owner), Address::of_first_release(root).ok()];
    for address in addresses.iter().flatten() {
        if let Ok((mut connection, _)) = Connection::ask(address, Verb::Release) {
            connection.read_until_closed(PATIENCE);
        }
    }
}
