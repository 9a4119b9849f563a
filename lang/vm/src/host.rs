//! The boundary between a running program and the world.

use std::any::Any;
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::{Panic, PanicKind, Processes};

/// Everything that a program can observe or change outside the machine.
///
/// Paths arrive as the program wrote them: the host resolves relative ones against its own current directory.
pub trait Host: Any {
    fn write(&mut self, stream: Stream, bytes: &[u8]);

    fn read_file(&mut self, path: &Path) -> HostResult<Vec<u8>>;
    fn write_file(&mut self, path: &Path, contents: &[u8]) -> HostResult<()>;
    /// Dropping the handle closes the file and releases its locks.
    fn open(&mut self, path: &Path, mode: OpenMode) -> HostResult<Box<dyn HostFile>>;
    fn metadata(&mut self, path: &Path, links: Links) -> HostResult<Metadata>;
    /// The names in a directory, sorted.
    fn read_dir(&mut self, path: &Path) -> HostResult<Vec<PathBuf>>;
    fn read_link(&mut self, path: &Path) -> HostResult<PathBuf>;
    fn canonicalize(&mut self, path: &Path) -> HostResult<PathBuf>;
    fn disk_usage(&mut self, path: &Path) -> HostResult<DiskUsage>;
    fn change(&mut self, change: FsChange<'_>) -> HostResult<()>;
    /// Creates an empty file or folder with a fresh name.
    fn create_temp(&mut self, request: TempRequest<'_>) -> HostResult<Box<dyn HostTemp>>;
    /// The folder in which temporary files go by default.
    fn temp_dir(&mut self) -> HostResult<PathBuf>;

    fn env_var(&mut self, name: &str) -> HostResult<Option<String>>;
    fn env_vars(&mut self) -> HostResult<Vec<(String, String)>>;
    /// `None` removes the variable.
    fn set_env_var(&mut self, name: &str, value: Option<&str>) -> HostResult<()>;
    fn current_dir(&mut self) -> HostResult<PathBuf>;
    fn set_current_dir(&mut self, path: &Path) -> HostResult<()>;
    fn args(&mut self) -> HostResult<Vec<String>>;
    /// Whether `--feature NAME` was given.
    fn feature(&mut self, name: &str) -> bool;

    fn now(&mut self) -> HostResult<SystemTime>;
    /// A clock that never goes back, from an arbitrary start.
    fn monotonic(&mut self) -> HostResult<Duration>;
    /// The machine sleeps in short slices, and looks at its interrupt flag between them.
    fn sleep(&mut self, duration: Duration);
    fn fill_random(&mut self, buffer: &mut [u8]) -> HostResult<()>;

    /// With `None`, the engine cannot run a program that needs processes.
    fn processes(&mut self) -> Option<&mut dyn Processes> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Stdout,
    Stderr,
}

pub type HostResult<T> = Result<T, HostError>;

#[derive(Debug)]
pub enum HostError {
    /// An ordinary failure, which the program sees as an `Err`.
    Io(io::Error),
    /// A hermetic breach, which ends the test. The text names what was touched.
    Refused(String),
}

impl From<io::Error> for HostError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<HostError> for Panic {
    fn from(error: HostError) -> Self {
        match error {
            HostError::Io(error) => Panic::new(PanicKind::Runtime, error.to_string()),
            HostError::Refused(what) => Panic::new(PanicKind::Hermetic, what),
        }
    }
}

/// Separates a refusal, which ends the test, from an I/O error, which the program may handle.
pub fn permitted<T>(result: HostResult<T>) -> Result<io::Result<T>, Panic> {
    match result {
        Ok(value) => Ok(Ok(value)),
        Err(HostError::Io(error)) => Ok(Err(error)),
        Err(refusal) => Err(refusal.into()),
    }
}

/// As [`std::fs::OpenOptions`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OpenMode {
    pub read: bool,
    pub write: bool,
    pub append: bool,
    pub truncate: bool,
    pub create: bool,
    pub create_new: bool,
}

#[expect(clippy::disallowed_types, reason = "it is for hosts")]
impl From<OpenMode> for std::fs::OpenOptions {
    fn from(mode: OpenMode) -> Self {
        let mut options = Self::new();
        options
            .read(mode.read)
            .write(mode.write)
            .append(mode.append);
        options
            .truncate(mode.truncate)
            .create(mode.create)
            .create_new(mode.create_new);
        options
    }
}

/// An open file or directory.
pub trait HostFile: Read + Write + Seek {
    fn sync(&mut self) -> io::Result<()>;
    fn set_len(&mut self, len: u64) -> io::Result<()>;
    /// Takes an advisory lock if it is free. To wait for one, retry between calls of `Machine::sleep`.
    fn try_lock(&mut self, kind: LockKind) -> io::Result<bool>;
}

#[expect(clippy::disallowed_types, reason = "it is for hosts")]
impl HostFile for std::fs::File {
    fn sync(&mut self) -> io::Result<()> {
        self.sync_all()
    }

    fn set_len(&mut self, len: u64) -> io::Result<()> {
        Self::set_len(self, len)
    }

    fn try_lock(&mut self, kind: LockKind) -> io::Result<bool> {
        let attempt = match kind {
            LockKind::Shared => self.try_lock_shared(),
            LockKind::Exclusive => Self::try_lock(self),
        };
        match attempt {
            Ok(()) => Ok(true),
            Err(std::fs::TryLockError::WouldBlock) => Ok(false),
            Err(std::fs::TryLockError::Error(error)) => Err(error),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LockKind {
    Shared,
    Exclusive,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Links {
    Follow,
    NoFollow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    File,
    Directory,
    Symlink,
    Other,
}

/// A native that shows the program one of the times also calls [`Host::now`], since no read set can vouch for them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Metadata {
    pub kind: FileKind,
    pub len: u64,
    pub readonly: bool,
    pub modified: Option<SystemTime>,
    pub accessed: Option<SystemTime>,
    pub created: Option<SystemTime>,
    pub device: u64,
    pub inode: u64,
}

impl From<std::fs::Metadata> for Metadata {
    fn from(metadata: std::fs::Metadata) -> Self {
        use std::os::unix::fs::MetadataExt;
        let kind = match metadata.file_type() {
            kind if kind.is_file() => FileKind::File,
            kind if kind.is_dir() => FileKind::Directory,
            kind if kind.is_symlink() => FileKind::Symlink,
            _ => FileKind::Other,
        };
        Self {
            kind,
            len: metadata.len(),
            readonly: metadata.permissions().readonly(),
            modified: metadata.modified().ok(),
            accessed: metadata.accessed().ok(),
            created: metadata.created().ok(),
            device: metadata.dev(),
            inode: metadata.ino(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DiskUsage {
    pub total: u64,
    pub used: u64,
    pub free: u64,
}

/// A change to the file system other than writing a file's contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FsChange<'a> {
    CreateDir(&'a Path),
    CreateDirAll(&'a Path),
    RemoveFile(&'a Path),
    RemoveDir(&'a Path),
    RemoveDirAll(&'a Path),
    Rename {
        from: &'a Path,
        to: &'a Path,
    },
    Copy {
        from: &'a Path,
        to: &'a Path,
    },
    Symlink {
        original: &'a Path,
        link: &'a Path,
    },
    HardLink {
        original: &'a Path,
        link: &'a Path,
    },
    SetReadonly {
        path: &'a Path,
        readonly: bool,
    },
    SetTimes {
        path: &'a Path,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    },
    /// Sets the times of a file to now, without telling the program what time it is.
    Touch(&'a Path),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TempRequest<'a> {
    pub directory: bool,
    pub prefix: &'a str,
    pub suffix: &'a str,
    /// Where to create it; by default in [`Host::temp_dir`].
    pub parent: Option<&'a Path>,
}

/// A temporary file or folder, deleted when this is dropped.
pub trait HostTemp {
    fn path(&self) -> &Path;
    /// Gives up the deletion.
    fn keep(&mut self);
}
