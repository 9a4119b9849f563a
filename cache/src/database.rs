//! The only place that knows sled, which can fail, panic or refuse to reopen: here all of that is an `Err`.

use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use crate::Key;
use crate::entry::FORMAT_VERSION;

/// What sled may keep in memory. With much less, it reads a whole page from disk again for each entry in it.
const MEMORY_BYTES: u64 = 16 << 20;
const SEGMENT_BYTES: usize = 128 << 10;
/// How long sled's threads may hold its lock after its last handle is dropped.
const LINGERING_LOCK: Duration = Duration::from_secs(1);
const FOLDER_PREFIX: &str = "store-";

/// Why a database cannot be used.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("it is damaged")]
    Damaged,
    #[error("{0}")]
    Io(#[from] io::Error),
}

impl From<sled::Error> for Fault {
    fn from(error: sled::Error) -> Self {
        match error {
            sled::Error::Io(error) if error.raw_os_error().is_some() && !is_bad_offset(&error) => {
                Self::Io(error)
            }
            _ => Self::Damaged,
        }
    }
}

fn is_bad_offset(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::InvalidInput | io::ErrorKind::NotFound | io::ErrorKind::IsADirectory
    )
}

/// One sled database, in a folder of its own inside the store's.
#[derive(Clone)]
pub(crate) struct Database {
    db: sled::Db,
    folder: PathBuf,
}

impl Database {
    /// The folder of this format's database in `directory`, if there is one.
    pub(crate) fn find(directory: &Path) -> Option<PathBuf> {
        let prefix = format!("{FOLDER_PREFIX}{FORMAT_VERSION}-");
        folders(directory)
            .filter(|(name, _)| name.starts_with(&prefix))
            .max()
            .map(|(_, path)| path)
    }

    /// Each database gets a new folder, so that nothing left of an old one can be in its way.
    pub(crate) fn create(directory: &Path, now: u64) -> Result<Self, Fault> {
        Self::open(&directory.join(format!("{FOLDER_PREFIX}{FORMAT_VERSION}-{now:016x}")))
    }

    pub(crate) fn open(folder: &Path) -> Result<Self, Fault> {
        // A database that takes the whole process down must not get to do it twice.
        let marker = folder.join("opening");
        if marker.exists() {
            return Err(Fault::Damaged);
        }
        fs::create_dir_all(folder)?;
        wait_for_release(folder);
        fs::write(&marker, "")?;
        let config = sled::Config::new()
            .path(folder)
            .cache_capacity(MEMORY_BYTES)
            .segment_size(SEGMENT_BYTES)
            .flush_every_ms(None);
        let opened = guarded(|| config.open());
        fs::remove_file(marker)?;
        Ok(Self {
            db: opened?,
            folder: folder.to_owned(),
        })
    }

    /// Deletes every database in `directory` but `keep`.
    pub(crate) fn remove_others(directory: &Path, keep: Option<&Self>) {
        for (_, path) in
            folders(directory).filter(|(_, path)| keep.is_none_or(|kept| kept.folder != *path))
        {
            let _ = fs::remove_dir_all(&path).or_else(|_| fs::remove_file(&path));
        }
    }

    pub(crate) fn get(&self, key: &Key) -> Result<Option<impl AsRef<[u8]> + use<>>, Fault> {
        guarded(|| self.db.get(key.as_bytes()))
    }

    pub(crate) fn insert(&self, key: &Key, bytes: &[u8]) -> Result<(), Fault> {
        guarded(|| self.db.insert(key.as_bytes(), bytes).map(drop))
    }

    pub(crate) fn flush(&self) -> Result<(), Fault> {
        guarded(|| self.db.flush().map(drop))
    }

    pub(crate) fn for_each(&self, mut visit: impl FnMut(Key, &[u8])) -> Result<(), Fault> {
        guarded(|| {
            for pair in self.db.iter() {
                let (key, bytes) = pair?;
                if let Some(key) = Key::from_bytes(&key) {
                    visit(key, &bytes);
                }
            }
            Ok(())
        })
    }

    /// The file that says when each value was last read. It lies beside the database, so that a run which only reads
    /// need not wait for sled to flush.
    pub(crate) fn usage_file(&self) -> PathBuf {
        self.folder.join("usage")
    }

    /// Whether its file is still where it was opened.
    pub(crate) fn exists(&self) -> bool {
        self.folder.join("db").exists()
    }

    pub(crate) fn size_on_disk(&self) -> u64 {
        let files = [self.folder.clone(), self.folder.join("blobs")]
            .into_iter()
            .flat_map(fs::read_dir)
            .flatten();
        files
            .flatten()
            .flat_map(|file| file.metadata())
            .filter(fs::Metadata::is_file)
            .map(|file| file.len())
            .sum()
    }
}

/// The databases of any format in `directory`, by name and path.
fn folders(directory: &Path) -> impl Iterator<Item = (String, PathBuf)> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let named =
        entries.filter_map(|entry| Some((entry.file_name().into_string().ok()?, entry.path())));
    // The directory is the user's choice, and may hold things of theirs.
    named.filter(|(name, _)| {
        let parts = name
            .strip_prefix(FOLDER_PREFIX)
            .and_then(|rest| rest.split_once('-'));
        parts.is_some_and(|(format, time)| {
            format.parse::<u8>().is_ok()
                && time.len() == 16
                && u64::from_str_radix(time, 16).is_ok()
        })
    })
}

fn wait_for_release(folder: &Path) {
    let Ok(file) = fs::File::open(folder.join("db")) else {
        return;
    };
    let deadline = Instant::now() + LINGERING_LOCK;
    while file.try_lock().is_err() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(2));
    }
    // A child that was forked just now shares the descriptor, so closing it may not release the lock.
    let _ = file.unlock();
}

/// Turns a panic in sled into an error, and keeps it off the terminal.
fn guarded<T>(operation: impl FnOnce() -> sled::Result<T>) -> Result<T, Fault> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !info
                .location()
                .is_some_and(|location| location.file().contains("/sled"))
            {
                report(info);
            }
        }));
    });
    Ok(panic::catch_unwind(AssertUnwindSafe(operation)).map_err(|_| Fault::Damaged)??)
}
