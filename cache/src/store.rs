//! The store as its owner sees it.

mod writer;

use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::database::{Database, Fault};
use crate::entry::Entry;
use crate::{Key, codec};
use writer::{Command, Writer};

const LOCK_FILE: &str = "lock";
/// How long to wait for another process to finish with the store.
const OWNER_PATIENCE: Duration = Duration::from_secs(2);
/// A damaged database must not hang the run.
const DISK_PATIENCE: Duration = Duration::from_secs(30);

/// A bounded store in one directory. Dropping it writes what is pending and releases it.
pub struct Store {
    reader: Reader,
    /// Absent when the directory cannot be used: values then last as long as the process.
    commands: Option<mpsc::Sender<Command>>,
}

/// Reads a [`Store`] from any thread.
#[derive(Clone)]
pub struct Reader(Arc<Shared>);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Contents {
    pub bytes: u64,
    pub modules: u64,
    pub results: u64,
}

struct Shared {
    directory: PathBuf,
    lock: OnceLock<File>,
    state: Mutex<State>,
    opened: Condvar,
}

#[derive(Default)]
struct State {
    opening: bool,
    database: Option<Database>,
    /// Sealed entries that are not in the database yet.
    pending: FxHashMap<Key, Arc<[u8]>>,
    /// When entries were last read.
    read: FxHashMap<Key, u64>,
    warning: Option<String>,
}

impl Store {
    /// Takes the directory, making it if need be, and starts to open what is in it.
    pub fn open(directory: &Path) -> Self {
        Self::take(directory, OWNER_PATIENCE)
    }

    /// As [`Store::open`], but does not wait for another owner to finish.
    pub fn open_if_free(directory: &Path) -> Self {
        Self::take(directory, Duration::ZERO)
    }

    fn take(directory: &Path, patience: Duration) -> Self {
        let (held, state, opened) = Default::default();
        let shared = Arc::new(Shared {
            directory: directory.to_owned(),
            lock: held,
            state,
            opened,
        });
        let commands = lock(directory, patience).and_then(|lock| {
            let existing = Database::find(directory);
            shared.state().opening = existing.is_some();
            Writer::start(Arc::clone(&shared), existing).inspect(|_| drop(shared.lock.set(lock)))
        });
        let commands = commands.inspect_err(|error| shared.give_up(error)).ok();
        Self {
            reader: Reader(shared),
            commands,
        }
    }

    pub fn directory(&self) -> &Path {
        &self.reader.0.directory
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    /// Whether it is known, without waiting, to hold nothing on disk.
    pub fn is_blank(&self) -> bool {
        let state = self.reader.0.state();
        !state.opening && state.database.is_none()
    }

    /// Whether this process got the directory.
    pub fn is_owner(&self) -> bool {
        self.commands.is_some()
    }

    /// Whether the directory was deleted or replaced since it was taken.
    pub fn is_gone(&self) -> bool {
        self.reader.0.is_gone()
    }

    /// Reads see the value at once; the disk does after the next [`Store::commit`]. `items` is for [`Contents`].
    pub fn put(&self, key: Key, value: &impl Serialize, items: usize) {
        let entry = Entry {
            written: now(),
            items: items as u32,
            value: &codec::encode(value),
        };
        let sealed = entry.seal(&key).into();
        self.reader.0.state().pending.insert(key, sealed);
    }

    /// Starts to write what was put, and then to evict if the store is larger than `limit` bytes.
    pub fn commit(&self, limit: u64) {
        if let Some(commands) = self
            .commands
            .as_ref()
            .filter(|_| !self.reader.0.state().pending.is_empty())
        {
            let _ = commands.send(Command::Commit { limit });
        }
    }

    /// What is on disk, once earlier commits are done.
    pub fn contents(&self) -> Contents {
        self.ask(Command::Count).unwrap_or_default()
    }

    pub fn clear(&self) {
        self.reader.0.state().pending.clear();
        self.ask(Command::Clear);
    }

    /// The first thing that went wrong since the last call.
    pub fn take_warning(&self) -> Option<String> {
        self.reader.0.state().warning.take()
    }

    /// Releases the store, and tells what went wrong on the way.
    pub fn close(mut self) -> Option<String> {
        self.release();
        self.take_warning()
    }

    fn release(&mut self) {
        self.ask(Command::Close);
        if let Some(lock) = self.commands.take().and(self.reader.0.lock.get()) {
            let _ = lock.unlock();
        }
    }

    fn ask<T>(&self, command: impl FnOnce(mpsc::Sender<T>) -> Command) -> Option<T> {
        let (reply, answer) = mpsc::channel();
        self.commands.as_ref()?.send(command(reply)).ok()?;
        answer.recv_timeout(DISK_PATIENCE).ok()
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        self.release();
    }
}

impl Reader {
    /// Waits for the store to open, unless it is known to be empty.
    pub fn get<T: DeserializeOwned>(&self, key: &Key) -> Option<T> {
        let decode =
            |bytes: &[u8]| Entry::unseal(key, bytes).and_then(|entry| codec::decode(entry.value));
        let waited = self
            .0
            .opened
            .wait_timeout_while(self.0.state(), DISK_PATIENCE, |state| state.opening);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        state.opening = false;
        if let Some(sealed) = state.pending.get(key).cloned() {
            drop(state);
            return decode(&sealed);
        }
        let database = state.database.clone()?;
        drop(state);
        match database.get(key) {
            Ok(found) => {
                let value = decode(found?.as_ref());
                self.0.state().read.insert(*key, now());
                value
            }
            Err(fault) => {
                self.0.discard(&fault);
                None
            }
        }
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_gone(&self) -> bool {
        self.lock.get().is_some_and(|lock| {
            let (held, named) = (lock.metadata(), fs::metadata(self.directory.join(LOCK_FILE)));
            !matches!((held, named), (Ok(held), Ok(named)) if (held.dev(), held.ino()) == (named.dev(), named.ino()))
        })
    }

    /// Throws the database away. The next commit makes a new one.
    fn discard(&self, fault: &Fault) {
        let mut state = self.state();
        state.database = None;
        state.read.clear();
        Database::remove_others(&self.directory, None);
        let directory = self.directory.display();
        state
            .warning
            .get_or_insert_with(|| format!("the cache in {directory} starts afresh: {fault}"));
    }

    fn give_up(&self, cause: &impl Display) {
        let mut state = self.state();
        state.opening = false;
        let directory = self.directory.display();
        state
            .warning
            .get_or_insert_with(|| format!("the cache in {directory} cannot be used: {cause}"));
    }
}

/// Whether some process has the store in `directory` open.
pub fn is_owned(directory: &Path) -> bool {
    File::open(directory.join(LOCK_FILE))
        .is_ok_and(|file| file.try_lock().map(|()| file.unlock()).is_err())
}

fn lock(directory: &Path, patience: Duration) -> io::Result<File> {
    fs::create_dir_all(directory)?;
    let file = File::options()
        .create(true)
        .append(true)
        .open(directory.join(LOCK_FILE))?;
    let deadline = Instant::now() + patience;
    loop {
        match file.try_lock() {
            Ok(()) => break,
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                thread::sleep(Duration::from_millis(5))
            }
            Err(TryLockError::WouldBlock) => {
                return Err(io::Error::other("another process is using it"));
            }
            Err(TryLockError::Error(error)) => return Err(error),
        }
    }
    let ignore_file = directory.join(".gitignore");
    if !ignore_file.exists() {
        fs::write(ignore_file, "*\n")?;
    }
    Ok(file)
}

/// Microseconds since the Unix epoch.
fn now() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_micros() as u64)
}
