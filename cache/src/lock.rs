//! The lock that gives a store to one process, and how another process asks for it.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

const LOCK_FILE: &str = "lock";
const RETRY_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_NAME: u64 = 200;

/// How processes that share a store ask each other for it. The owner's name is written in the lock file.
pub struct Handover<'a> {
    /// What another process needs to know to ask this one; empty if it cannot be asked.
    pub own_name: &'a str,
    /// Asks the owner of this name to let go. It is called again and again until the store is free.
    pub ask: &'a dyn Fn(&str),
    /// How long to go on asking. With no patience at all, the owner is asked once.
    pub patience: Duration,
}

/// A process's claim on a store's directory. The system releases it if the process dies.
pub(crate) struct Lock {
    file: File,
    is_held: AtomicBool,
}

/// Whether some process has the store in `directory` open.
pub fn is_owned(directory: &Path) -> bool {
    File::open(directory.join(LOCK_FILE))
        .is_ok_and(|file| file.try_lock().map(|()| file.unlock()).is_err())
}

impl Lock {
    /// Takes the lock of `directory`, making the directory if need be.
    pub(crate) fn take(
        directory: &Path,
        patience: Duration,
        handover: Option<&Handover<'_>>,
    ) -> io::Result<Self> {
        fs::create_dir_all(directory)?;
        let path = directory.join(LOCK_FILE);
        let mut file = File::options().create(true).append(true).open(&path)?;
        let deadline = Instant::now() + patience;
        while !try_lock(&file)? {
            if let Some(handover) = handover {
                (handover.ask)(&owner_name(&path).unwrap_or_default());
                if try_lock(&file)? {
                    break;
                }
            }
            if Instant::now() >= deadline {
                return Err(io::Error::other("another process is using it"));
            }
            thread::sleep(RETRY_PAUSE);
        }
        let own_name = handover.map_or("", |handover| handover.own_name);
        // Without its name the owner only cannot be asked, which is no reason to do without the store.
        let _ = file
            .set_len(0)
            .and_then(|()| file.write_all(own_name.as_bytes()));
        let ignore_file = directory.join(".gitignore");
        if !ignore_file.exists() {
            fs::write(ignore_file, "*\n")?;
        }
        Ok(Self {
            file,
            is_held: AtomicBool::new(true),
        })
    }

    pub(crate) fn is_held(&self) -> bool {
        self.is_held.load(Ordering::Relaxed)
    }

    /// Lets go now. Readers may keep the file open for longer.
    pub(crate) fn release(&self) {
        self.is_held.store(false, Ordering::Relaxed);
        let _ = self.file.unlock();
    }

    /// Whether `directory` was deleted or replaced since the lock was taken.
    pub(crate) fn is_gone(&self, directory: &Path) -> bool {
        let identity =
            |file: io::Result<fs::Metadata>| file.ok().map(|file| (file.dev(), file.ino()));
        let named = identity(fs::metadata(directory.join(LOCK_FILE)));
        named.is_none() || named != identity(self.file.metadata())
    }
}

/// Tells whether it got the lock.
fn try_lock(file: &File) -> io::Result<bool> {
    match file.try_lock() {
        Ok(()) => Ok(true),
        Err(TryLockError::WouldBlock) => Ok(false),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

fn owner_name(lock_file: &Path) -> io::Result<String> {
    io::read_to_string(File::open(lock_file)?.take(LONGEST_NAME))
}
