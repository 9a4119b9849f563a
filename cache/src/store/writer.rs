//! The thread that opens, writes and evicts.

use std::cmp::Reverse;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::{fs, io, thread};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Contents, Shared, now};
use crate::database::{Database, Fault};
use crate::entry::Envelope;
use crate::{Key, Kind, codec};

/// Eviction keeps values up to this part of the limit, since sled needs a few times their size.
const KEPT_SHARE: u64 = 4;
/// This part of the limit is left for what is written on closing.
const SPARE_SHARE: u64 = 8;

/// What the owner asks of the writer's thread. A `Sender` takes the answer.
pub(super) enum Command {
    Commit { limit: u64 },
    Count(Sender<Contents>),
    Clear(Sender<()>),
    Close(Sender<()>),
}

/// The one thread that opens and changes the database.
pub(super) struct Writer {
    shared: Arc<Shared>,
}

impl Writer {
    pub(super) fn start(
        shared: Arc<Shared>,
        existing: Option<PathBuf>,
    ) -> io::Result<Sender<Command>> {
        let (commands, queue) = mpsc::channel();
        thread::Builder::new()
            .name("store".to_owned())
            .spawn(move || {
                let writer = Self { shared };
                stop_preempting();
                if let Some(folder) = existing {
                    writer.open(folder);
                }
                lower_priority();
                for command in queue {
                    writer.obey(command);
                }
            })?;
        Ok(commands)
    }

    fn open(&self, folder: PathBuf) {
        match Database::open(&folder) {
            Ok(database) => self.shared.state().database = Some(database),
            Err(fault @ Fault::Damaged) => self.shared.discard(&fault),
            Err(fault) => self.shared.give_up(&fault),
        }
        self.shared.state().opening = false;
        self.shared.opened.notify_all();
    }

    fn obey(&self, command: Command) {
        match command {
            Command::Commit { limit } => match self.commit(limit) {
                Ok(()) => {}
                Err(fault @ Fault::Damaged) => self.shared.discard(&fault),
                Err(fault) => {
                    self.shared.give_up(&fault);
                    // After a failed write sled refuses everything.
                    self.shared.discard(&fault);
                }
            },
            Command::Count(reply) => {
                let _ = reply.send(self.count());
            }
            Command::Clear(reply) => {
                self.shared.state().database = None;
                Database::remove_others(&self.shared.directory, None);
                let _ = reply.send(());
            }
            Command::Close(reply) => {
                let database = self.shared.state().database.take();
                if let Some(database) = database {
                    let _ = self.save_usage(&database);
                }
                let _ = reply.send(());
            }
        }
    }

    fn database(&self) -> Option<Database> {
        self.shared
            .state()
            .database
            .clone()
            .filter(Database::exists)
    }

    fn adopt(&self, database: &Database) {
        self.shared.state().database = Some(database.clone());
        Database::remove_others(&self.shared.directory, Some(database));
    }

    fn commit(&self, limit: u64) -> Result<(), Fault> {
        let mut batch: Vec<_> = self
            .shared
            .state()
            .pending
            .iter()
            .map(|(key, bytes)| (*key, bytes.clone()))
            .collect();
        // Writing would bring back a project that was moved or deleted.
        if batch.is_empty() || self.shared.is_gone() {
            return Ok(());
        }
        let database = match self.database() {
            Some(database) => database,
            None => Database::create(&self.shared.directory, now())
                .inspect(|created| self.adopt(created))?,
        };
        batch.sort_unstable_by_key(|(key, _)| *key);
        batch
            .iter()
            .try_for_each(|(key, bytes)| database.insert(key, bytes))?;
        database.flush()?;
        let mut state = self.shared.state();
        for (key, bytes) in &batch {
            if state
                .pending
                .get(key)
                .is_some_and(|pending| Arc::ptr_eq(pending, bytes))
            {
                state.pending.remove(key);
            }
        }
        drop(state);
        if database.size_on_disk() > limit - limit / SPARE_SHARE {
            let results = batch
                .iter()
                .map(|(key, _)| *key)
                .filter(|key| key.is(Kind::Results));
            self.shrink(database, limit, &results.collect())?;
        }
        Ok(())
    }

    /// Evicts until the database fits in `limit`, and warns if that costs any of the results that were just written.
    fn shrink(
        &self,
        mut database: Database,
        limit: u64,
        new_results: &FxHashSet<Key>,
    ) -> Result<(), Fault> {
        let mut room = limit / KEPT_SHARE;
        while database.size_on_disk() > limit - limit / SPARE_SHARE && room > 0 {
            database = self.evict(&database, room, new_results)?;
            room /= 2;
        }
        for key in new_results {
            if database.get(key)?.is_none() {
                self.shared.warn_too_large();
                break;
            }
        }
        Ok(())
    }

    /// sled's file never shrinks, so the most recently used entries move to a new database, up to `room` bytes.
    fn evict(
        &self,
        old: &Database,
        mut room: u64,
        new_results: &FxHashSet<Key>,
    ) -> Result<Database, Fault> {
        let read = self.usage(old);
        let mut entries = Vec::new();
        old.for_each(|key, bytes| {
            if let Some(entry) = Envelope::unseal(&key, bytes) {
                entries.push((
                    Reverse(entry.written.max(read.get(&key).copied().unwrap_or(0))),
                    key,
                    bytes.len(),
                ));
            }
        })?;
        entries.sort_unstable();
        // A lost analysis costs a moment, and a lost result a test's whole time.
        entries.sort_by_key(|(_, key, _)| !new_results.contains(key));
        let new = Database::create(&self.shared.directory, now())?;
        let mut kept = FxHashMap::default();
        for (Reverse(used), key, size) in entries {
            let Some(left) = room.checked_sub(size as u64) else {
                continue;
            };
            if let Some(bytes) = old.get(&key)? {
                new.insert(&key, bytes.as_ref())?;
                kept.insert(key, used);
                room = left;
            }
        }
        new.flush()?;
        tracing::info!(
            kept = kept.len(),
            "the store was too large, and has dropped its oldest values"
        );
        self.adopt(&new);
        self.shared.state().read = kept;
        Ok(new)
    }

    /// When each entry was last read, by this process or an earlier one.
    fn usage(&self, database: &Database) -> FxHashMap<Key, u64> {
        let key = usage_key();
        let stored = fs::read(database.usage_file()).ok();
        let stored = stored.and_then(|bytes| codec::decode(Envelope::unseal(&key, &bytes)?.value));
        let mut usage: FxHashMap<Key, u64> = stored.unwrap_or_default();
        usage.extend(&self.shared.state().read);
        usage
    }

    fn save_usage(&self, database: &Database) -> Result<(), Fault> {
        if self.shared.state().read.is_empty() {
            return Ok(());
        }
        let entry = Envelope {
            written: now(),
            items: 0,
            value: &codec::encode(&self.usage(database)),
        };
        Ok(fs::write(database.usage_file(), entry.seal(&usage_key()))?)
    }

    fn count(&self) -> Contents {
        let Some(database) = self.database() else {
            return Contents::default();
        };
        let mut contents = Contents {
            bytes: database.size_on_disk(),
            ..Contents::default()
        };
        let counted = database.for_each(|key, bytes| {
            let items = Envelope::unseal(&key, bytes).map_or(0, |entry| u64::from(entry.items));
            if key.is(Kind::Module) {
                contents.modules += items;
            } else if key.is(Kind::Results) {
                contents.results += items;
            }
        });
        counted
            .inspect_err(|fault| self.shared.discard(fault))
            .map_or(Contents::default(), |()| contents)
    }
}

/// Keeps this thread, and those that sled starts from it, from taking the processor as they wake. sled's first threads
/// spin until the one that starts them is done, which it cannot be while they have its place.
#[cfg_attr(
    target_os = "linux",
    expect(unsafe_code, reason = "only libc offers this call for one thread")
)]
fn stop_preempting() {
    // Elsewhere it would apply to the whole process.
    #[cfg(target_os = "linux")]
    // SAFETY: it changes only how this thread is scheduled, and zeros are a valid `sched_param`.
    unsafe {
        libc::sched_setscheduler(0, libc::SCHED_BATCH, &std::mem::zeroed());
    }
}

/// Lowers this thread's priority. Nobody waits for a write, so this thread and those that sled starts from it must not
/// hold up the next run.
#[cfg_attr(
    target_os = "linux",
    expect(unsafe_code, reason = "only libc offers this call for one thread")
)]
fn lower_priority() {
    // Elsewhere it would apply to the whole process.
    #[cfg(target_os = "linux")]
    // SAFETY: it changes only how this thread is scheduled.
    unsafe {
        const NICENESS: libc::c_int = 10;
        libc::nice(NICENESS);
    }
}

fn usage_key() -> Key {
    Key::new(Kind::Usage, "", "")
}
