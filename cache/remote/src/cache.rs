//! Looking up and storing many entries at once.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crate::Network;
use crate::bundle::{self, Bundle, Key, SharedResult};
use crate::endpoint::{ConfigError, Endpoint};
use crate::http::{CONNECTIONS, Server, Trouble};
use crate::slot::{Rivals, Slot};

/// How long the downloads of one run may take, unless a client says otherwise.
pub const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(2);
const BUNDLES: usize = 16;
/// One more slot, for the last complete run. It is replaced without being read.
const SNAPSHOT: usize = BUNDLES;

/// Which server to use, and how. Not `Debug`, because of the secrets in it.
#[derive(Clone, PartialEq, Eq)]
pub struct Config {
    /// May hold `user:password@`.
    pub url: String,
    pub token: Option<String>,
    /// Certificates in PEM form, to trust in place of the public authorities and the platform's.
    pub certificates: Option<Vec<u8>>,
    /// Keeps apart projects, platforms and releases whose keys could never match.
    pub namespace: String,
    /// How long the downloads of one run may take together, and how long the server may take to answer at all.
    pub time_limit: Duration,
}

/// A client that may serve many runs. It remembers what it saw on the server, so as not to upload that again.
pub struct RemoteCache {
    server: Server,
    slots: Vec<Slot>,
    limits: TimeLimits,
    time_left: TimeLimits,
    trouble: Option<Trouble>,
}

/// The time for all of a run's requests in each direction.
#[derive(Clone, Copy)]
struct TimeLimits {
    downloads: Duration,
    uploads: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Download,
    Upload,
}

impl RemoteCache {
    /// A client with the proxies and certificates of this process's environment. It sends nothing yet.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        Self::with_network(config, &Network::of_this_process())
    }

    /// A client that reaches the server by way of `network`. It sends nothing yet.
    pub fn with_network(config: &Config, network: &Network) -> Result<Self, ConfigError> {
        let server = Server::new(
            Endpoint::parse(&config.url, config.token.as_deref())?,
            config.certificates.as_deref(),
            network,
            config.time_limit,
        )?;
        let slot = |index| {
            Slot::named(&format!(
                "incan-test/{}/{}/{index}",
                bundle::FORMAT,
                config.namespace
            ))
        };
        let limits = TimeLimits {
            downloads: config.time_limit,
            uploads: network.upload_time_limit.max(config.time_limit),
        };
        Ok(Self {
            server,
            slots: (0..=SNAPSHOT).map(slot).collect(),
            limits,
            time_left: limits,
            trouble: None,
        })
    }

    /// The server's URL, without credentials.
    pub fn url(&self) -> &str {
        self.server.url()
    }

    /// The entries that have one of `keys`: all of them, unless the server gave trouble.
    pub fn fetch(&mut self, keys: &[Key]) -> Vec<SharedResult> {
        let wanted: HashSet<&Key> = keys.iter().collect();
        let needed: HashSet<usize> = keys
            .iter()
            .flat_map(|key| [slot_of(key), SNAPSHOT])
            .collect();
        self.in_parallel(
            Direction::Download,
            |index, _| needed.contains(&index),
            |_, slot, server, deadline| slot.refresh(server, deadline),
        );
        tracing::debug!(
            keys = keys.len(),
            bundles = needed.len(),
            "results are fetched from the remote cache"
        );
        let entries = needed
            .iter()
            .flat_map(|&index| &self.slots[index].bundle.entries);
        let found: HashSet<&SharedResult> = entries
            .filter(|entry| wanted.contains(&entry.key))
            .collect();
        found.into_iter().cloned().collect()
    }

    /// Adds `passed` to what the server has. Pass the cached entries too: it is how they are known to be in use.
    pub fn store(&mut self, passed: Vec<SharedResult>) {
        self.add(passed, Rivals::Unlikely);
    }

    /// As [`RemoteCache::store`], for one of several machines that end at about the same time. It takes twice as long.
    pub fn store_shard(&mut self, passed: Vec<SharedResult>) {
        self.add(passed, Rivals::Likely);
    }

    fn add(&mut self, passed: Vec<SharedResult>, rivals: Rivals) {
        let mut by_slot = vec![Vec::new(); BUNDLES];
        for entry in passed {
            by_slot[slot_of(&entry.key)].push(entry);
        }
        let snapshot: HashSet<&SharedResult> = self.slots[SNAPSHOT].bundle.entries.iter().collect();
        for entries in by_slot
            .iter_mut()
            .filter(|entries| entries.iter().all(|entry| snapshot.contains(entry)))
        {
            entries.clear();
        }
        self.in_parallel(
            Direction::Upload,
            |index, slot| index != SNAPSHOT && !slot.bundle.holds_all(&by_slot[index]),
            |index, slot, server, deadline| slot.add(&by_slot[index], rivals, server, deadline),
        );
        if !by_slot.iter().all(|passed| Bundle::has_room_for(passed)) {
            self.trouble.get_or_insert(Trouble::TooLarge);
        }
    }

    /// Uploads the passes of a run of the whole suite, in place of the last such run's, and downloads nothing.
    pub fn store_complete_run(&mut self, passed: &[SharedResult]) {
        if !Bundle::has_room_for(passed) {
            // Spread over all the bundles, they may fit.
            return self.store(passed.to_vec());
        }
        self.in_parallel(
            Direction::Upload,
            |index, _| index == SNAPSHOT && !passed.is_empty(),
            |_, slot, server, deadline| {
                slot.replace(Bundle::default().merged(passed), server, deadline)
            },
        );
    }

    /// Ends a run, with its one complaint. The next run tries the server afresh.
    pub fn finish_run(&mut self) -> Option<Trouble> {
        self.time_left = self.limits;
        self.server.forget_answers();
        self.trouble
            .take()
            .inspect(|trouble| tracing::warn!(%trouble, "the remote cache gave trouble"))
    }

    /// Whether the trouble so far leaves any point in trying.
    fn is_worth_trying(&self, direction: Direction) -> bool {
        match &self.trouble {
            None => true,
            // A server that is only far away still gets the uploads, which have more time.
            Some(Trouble::Slow) => direction == Direction::Upload && self.server.has_answered(),
            Some(trouble) => !trouble.is_fatal(),
        }
    }

    /// Does `work` on each slot that `needs_work`, until the time is up or the server fails.
    fn in_parallel(
        &mut self,
        direction: Direction,
        needs_work: impl Fn(usize, &Slot) -> bool,
        work: impl Fn(usize, &mut Slot, &Server, Instant) -> Result<(), Trouble> + Sync,
    ) {
        if !self.is_worth_trying(direction) {
            return;
        }
        let time_left = match direction {
            Direction::Download => &mut self.time_left.downloads,
            Direction::Upload => &mut self.time_left.uploads,
        };
        let deadline = Instant::now() + *time_left;
        let jobs: Vec<_> = self
            .slots
            .iter_mut()
            .enumerate()
            .filter(|(index, slot)| needs_work(*index, slot))
            .collect();
        let threads = jobs.len().min(CONNECTIONS);
        let jobs = Mutex::new(jobs);
        let trouble = Mutex::new(&mut self.trouble);
        let has_given_up = AtomicBool::new(false);
        let next_job = || {
            let job = jobs.lock().ok()?.pop();
            job.filter(|_| !has_given_up.load(Ordering::Relaxed))
        };
        let worker = || {
            while let Some((index, slot)) = next_job() {
                if let Err(new) = work(index, slot, &self.server, deadline)
                    && let Ok(mut known) = trouble.lock()
                    // The first fatal trouble is the one to report.
                    && !has_given_up.fetch_or(new.is_fatal(), Ordering::Relaxed)
                {
                    **known = Some(new);
                }
            }
        };
        thread::scope(|scope| {
            // This thread is one of them, so the work is done even if no other can be started.
            for _ in 1..threads {
                let _ = thread::Builder::new().spawn_scoped(scope, worker);
            }
            worker();
        });
        *time_left = deadline.saturating_duration_since(Instant::now());
    }
}

fn slot_of(key: &Key) -> usize {
    usize::from(key[0]) % BUNDLES
}
