//! Looking up and storing many entries at once.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crate::bundle::{self, Bundle, Entry, Key};
use crate::endpoint::{ConfigError, Endpoint};
use crate::http::{CONNECTIONS, Server, Trouble};
use crate::wire::Digest;

pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(2);
const BUNDLES: usize = 16;
/// One more slot, for the last complete run. It is replaced without being read.
const SNAPSHOT: usize = BUNDLES;
const MAX_ACTION_RESULT_BYTES: u64 = 64 << 10;
/// The protocol has no compare-and-swap, so two machines that upload together can undo each other.
const UPLOAD_ATTEMPTS: usize = 4;

/// Not `Debug`, because of the secrets in it.
#[derive(Clone, PartialEq, Eq)]
pub struct Config {
    /// May hold `user:password@`.
    pub url: String,
    pub token: Option<String>,
    /// In PEM form. They replace the public authorities.
    pub certificates: Option<Vec<u8>>,
    /// Keeps apart projects, platforms and releases whose keys could never match.
    pub namespace: String,
    /// How long one run may wait for the server, all requests together.
    pub time_limit: Duration,
}

/// A client that may serve many runs. It remembers what it saw on the server, so as not to upload that again.
pub struct RemoteCache {
    server: Server,
    slots: Vec<Slot>,
    time_limit: Duration,
    time_left: Duration,
    trouble: Option<Trouble>,
}

/// One bundle's place on the server, and what was last seen there.
struct Slot {
    action_path: String,
    digest: Option<Digest>,
    bundle: Bundle,
}

impl RemoteCache {
    /// Sends nothing.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let server = Server::new(
            Endpoint::parse(&config.url, config.token.as_deref())?,
            config.certificates.as_deref(),
        )?;
        let slot = |index| {
            let name = format!("incan-test/{}/{}/{index}", bundle::FORMAT, config.namespace);
            let action_path = format!("ac/{}", Digest::of(name.as_bytes()).hash);
            Slot {
                action_path,
                digest: None,
                bundle: Bundle::default(),
            }
        };
        let slots = (0..=SNAPSHOT).map(slot).collect();
        Ok(Self {
            server,
            slots,
            time_limit: config.time_limit,
            time_left: config.time_limit,
            trouble: None,
        })
    }

    /// Without credentials.
    pub fn url(&self) -> &str {
        self.server.url()
    }

    /// The entries that have one of `keys`: all of them, unless the server gave trouble.
    pub fn fetch(&mut self, keys: &[Key]) -> Vec<Entry> {
        let wanted: HashSet<&Key> = keys.iter().collect();
        let needed: HashSet<usize> = keys
            .iter()
            .flat_map(|key| [slot_of(key), SNAPSHOT])
            .collect();
        self.in_parallel(
            |index, _| needed.contains(&index),
            |_, slot, server, deadline| slot.refresh(server, deadline),
        );
        let entries = needed
            .iter()
            .flat_map(|&index| &self.slots[index].bundle.entries);
        let found: HashSet<&Entry> = entries
            .filter(|entry| wanted.contains(&entry.key))
            .collect();
        found.into_iter().cloned().collect()
    }

    /// Adds `passed` to what the server has. Pass the cached entries too: it is how they are known to be in use.
    pub fn store(&mut self, passed: Vec<Entry>) {
        let mut by_slot = vec![Vec::new(); BUNDLES];
        for entry in passed {
            by_slot[slot_of(&entry.key)].push(entry);
        }
        let snapshot: HashSet<&Entry> = self.slots[SNAPSHOT].bundle.entries.iter().collect();
        for entries in by_slot
            .iter_mut()
            .filter(|entries| entries.iter().all(|entry| snapshot.contains(entry)))
        {
            entries.clear();
        }
        self.in_parallel(
            |index, slot| index != SNAPSHOT && !slot.bundle.holds_all(&by_slot[index]),
            |index, slot, server, deadline| slot.add(&by_slot[index], server, deadline),
        );
    }

    /// Uploads the passes of a run of the whole suite, in place of the last such run's, and downloads nothing.
    pub fn store_complete_run(&mut self, passed: &[Entry]) {
        self.in_parallel(
            |index, _| index == SNAPSHOT && !passed.is_empty(),
            |_, slot, server, deadline| {
                slot.replace(Bundle::default().merged(passed), server, deadline)
            },
        );
    }

    /// Ends a run, with its one complaint. The next run tries the server afresh.
    pub fn finish_run(&mut self) -> Option<Trouble> {
        self.time_left = self.time_limit;
        self.trouble.take()
    }

    fn in_parallel(
        &mut self,
        needs_work: impl Fn(usize, &Slot) -> bool,
        work: impl Fn(usize, &mut Slot, &Server, Instant) -> Result<(), Trouble> + Sync,
    ) {
        if self.trouble.as_ref().is_some_and(is_fatal) {
            return;
        }
        let jobs: Vec<_> = self
            .slots
            .iter_mut()
            .enumerate()
            .filter(|(index, slot)| needs_work(*index, slot))
            .collect();
        let threads = jobs.len().min(CONNECTIONS);
        let (jobs, trouble, given_up) = (
            Mutex::new(jobs),
            Mutex::new(&mut self.trouble),
            AtomicBool::new(false),
        );
        let deadline = Instant::now() + self.time_left;
        let next_job = || {
            jobs.lock()
                .ok()?
                .pop()
                .filter(|_| !given_up.load(Ordering::Relaxed))
        };
        let worker = || {
            while let Some((index, slot)) = next_job() {
                if let (Err(new), Ok(mut first)) =
                    (work(index, slot, &self.server, deadline), trouble.lock())
                {
                    given_up.fetch_or(is_fatal(&new), Ordering::Relaxed);
                    if !first.as_ref().is_some_and(is_fatal) {
                        **first = Some(new);
                    }
                }
            }
        };
        thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(worker))));
        self.time_left = deadline.saturating_duration_since(Instant::now());
    }
}

/// One damaged bundle says nothing of the others, and an upload mends it.
fn is_fatal(trouble: &Trouble) -> bool {
    !matches!(trouble, Trouble::Garbage(_))
}

fn slot_of(key: &Key) -> usize {
    usize::from(key[0]) % BUNDLES
}

impl Slot {
    /// Catches up with the server. What it has lost or damaged counts as empty.
    fn refresh(&mut self, server: &Server, deadline: Instant) -> Result<(), Trouble> {
        let known = self.digest.take();
        let known_bundle = std::mem::take(&mut self.bundle);
        let Some(action) = server.get(&self.action_path, MAX_ACTION_RESULT_BYTES, deadline)? else {
            return Ok(());
        };
        let digest = Digest::from_action_result(&action)
            .ok_or(Trouble::Garbage("an entry that cannot be read"))?;
        if known.as_ref() == Some(&digest) {
            (self.digest, self.bundle) = (known, known_bundle);
            return Ok(());
        }
        if digest.size > bundle::MAX_BYTES {
            return Err(Trouble::Garbage("an entry beyond the size limit"));
        }
        let Some(blob) = server.get(&format!("cas/{}", digest.hash), digest.size, deadline)? else {
            return Ok(());
        };
        if Digest::of(&blob) != digest {
            return Err(Trouble::Garbage("data that does not match its digest"));
        }
        self.bundle =
            Bundle::decode(&blob).ok_or(Trouble::Garbage("results that cannot be read"))?;
        self.digest = Some(digest);
        Ok(())
    }

    /// Merges `passed` into the server's bundle, and again if a look afterwards shows that another upload won.
    fn add(&mut self, passed: &[Entry], server: &Server, deadline: Instant) -> Result<(), Trouble> {
        let mut uploaded = None;
        for _ in 0..UPLOAD_ATTEMPTS {
            match self.refresh(server, deadline) {
                Err(trouble) if is_fatal(&trouble) || uploaded.is_some() => return Err(trouble),
                _ if self.bundle.holds_all(passed) => break,
                // What is missing did not fit, or the server keeps nothing.
                _ if uploaded.is_some() && (self.digest.is_none() || self.digest == uploaded) => {
                    break;
                }
                _ => {}
            }
            self.replace(self.bundle.merged(passed), server, deadline)?;
            uploaded = self.digest.clone();
        }
        Ok(())
    }

    fn replace(
        &mut self,
        bundle: Bundle,
        server: &Server,
        deadline: Instant,
    ) -> Result<(), Trouble> {
        let blob = bundle.encode();
        let digest = Digest::of(&blob);
        // The blob first: no reader may find an entry that names nothing.
        server.put(&format!("cas/{}", digest.hash), &blob, deadline)?;
        server.put(&self.action_path, &digest.to_action_result(), deadline)?;
        (self.digest, self.bundle) = (Some(digest), bundle);
        Ok(())
    }
}
