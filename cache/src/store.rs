//! The store as its owner sees it.

mod writer;

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::database::{Database, Fault};
use crate::entry::Envelope;
use crate::lock::{Handover, Lock};
use crate::{Key, codec};
use writer::{Command, Writer};

/// How long to wait for another process to finish with the store.
const OWNER_PATIENCE: Duration = Duration::from_secs(2);
/// How long the database may take over anything. A damaged one must not hang the run.
const DISK_PATIENCE: Duration = Duration::from_secs(30);

/// A bounded store in one directory. Dropping it writes what is pending and releases it.
pub struct Store {
    reader: Reader,
    /// The way to the writer's thread. It is absent when the directory cannot be used: values then last as long as the
    /// process.
    commands: Option<mpsc::Sender<Command>>,
    /// Whether it is another `Store`'s [view](Store::view).
    is_view: bool,
}

/// A handle that reads a [`Store`] from any thread.
#[derive(Clone)]
pub struct Reader(Arc<Shared>);

/// How much a store holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Contents {
    pub bytes: u64,
    pub modules: u64,
    pub results: u64,
}

/// What a store's owner, its readers and its writer all see.
struct Shared {
    directory: PathBuf,
    lock: OnceLock<Lock>,
    state: Mutex<State>,
    opened: Condvar,
}

/// The part of [`Shared`] that changes.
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
        Self::take(directory, OWNER_PATIENCE, None)
    }

    /// As [`Store::open`], but does not wait for another owner to finish.
    pub fn open_if_free(directory: &Path) -> Self {
        Self::take(directory, Duration::ZERO, None)
    }

    /// As [`Store::open`], but asks another owner to let go, and leaves word of how this one can be asked in turn.
    pub fn open_shared(directory: &Path, handover: &Handover<'_>) -> Self {
        Self::take(directory, handover.patience, Some(handover))
    }

    fn take(directory: &Path, patience: Duration, handover: Option<&Handover<'_>>) -> Self {
        let shared = Arc::new(Shared {
            directory: directory.to_owned(),
            lock: OnceLock::new(),
            state: Mutex::default(),
            opened: Condvar::new(),
        });
        let commands = Lock::take(directory, patience, handover).and_then(|lock| {
            let existing = Database::find(directory);
            shared.state().opening = existing.is_some();
            let commands = Writer::start(Arc::clone(&shared), existing)?;
            let _ = shared.lock.set(lock);
            Ok(commands)
        });
        let commands = commands.inspect_err(|error| shared.give_up(error)).ok();
        Self {
            reader: Reader(shared),
            commands,
            is_view: false,
        }
    }

    /// A store that reads and counts what this one holds, and changes nothing. `None` unless this one is open.
    pub fn view(&self) -> Option<Self> {
        let is_open = self.is_owner() && self.reader.0.lock.get().is_some_and(Lock::is_held);
        is_open.then(|| Self {
            reader: self.reader.clone(),
            commands: self.commands.clone(),
            is_view: true,
        })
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
        if self.is_view {
            return;
        }
        let value = codec::encode(value);
        if value.len() > codec::MAX_BYTES {
            return self.reader.0.warn_too_large();
        }
        let envelope = Envelope {
            written: now(),
            items: items as u32,
            value: &value,
        };
        let sealed = envelope.seal(&key).into();
        self.reader.0.state().pending.insert(key, sealed);
    }

    /// Starts to write what was put, and then to evict if the store is larger than `limit` bytes.
    pub fn commit(&self, limit: u64) {
        if let Some(commands) = &self.commands
            && !self.is_view
            && !self.reader.0.state().pending.is_empty()
        {
            let _ = commands.send(Command::Commit { limit });
        }
    }

    /// What is on disk, once earlier commits are done.
    pub fn contents(&self) -> Contents {
        self.ask(Command::Count).unwrap_or_default()
    }

    pub fn clear(&self) {
        if !self.is_view {
            self.reader.0.state().pending.clear();
            self.ask(Command::Clear);
        }
    }

    /// The first thing that went wrong since the last call.
    pub fn take_warning(&self) -> Option<String> {
        self.reader.0.state().warning.take_if(|_| !self.is_view)
    }

    /// Releases the store, and tells what went wrong on the way.
    pub fn close(mut self) -> Option<String> {
        self.release();
        self.take_warning()
    }

    fn release(&mut self) {
        if self.is_view {
            return;
        }
        self.ask(Command::Close);
        if let Some(lock) = self.commands.take().and(self.reader.0.lock.get()) {
            lock.release();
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
        let decode = |bytes: &[u8]| {
            Envelope::unseal(key, bytes).and_then(|entry| codec::decode(entry.value))
        };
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
        self.lock
            .get()
            .is_some_and(|lock| lock.is_gone(&self.directory))
    }

    /// Throws the database away. The next commit makes a new one.
    fn discard(&self, fault: &Fault) {
        tracing::warn!(%fault, "the store starts afresh");
        let mut state = self.state();
        state.database = None;
        state.read.clear();
        Database::remove_others(&self.directory, None);
        let directory = self.directory.display();
        state
            .warning
            .get_or_insert_with(|| format!("the cache in {directory} starts afresh: {fault}"));
    }

    fn warn_too_large(&self) {
        tracing::warn!("some new results are too large for the store");
        let directory = self.directory.display();
        self.state().warning.get_or_insert_with(|| {
            format!(
                "some results are too large for the cache in {directory}, so their tests will run again: \
                 raise `cache-size` under [tool.incan-test], or have those tests read fewer files"
            )
        });
    }

    fn give_up(&self, cause: &impl Display) {
        tracing::warn!(%cause, "the store cannot be used");
        let mut state = self.state();
        state.opening = false;
        let directory = self.directory.display();
        state
            .warning
            .get_or_insert_with(|| format!("the cache in {directory} cannot be used: {cause}"));
    }
}

/// Microseconds since the Unix epoch.
fn now() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |elapsed| elapsed.as_micros() as u64)
}
