//! Telling that a file has not changed without reading it.

use std::os::fd::AsFd;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustix::fs::{AtFlags, CWD, FileType, Stat};

/// The kernel dates files by a clock that advances in ticks of up to 10 ms.
const CLOCK_TICK: Duration = Duration::from_millis(20);
/// Some file systems keep only even seconds.
const COARSE_TICK: Duration = Duration::from_secs(3);

/// Links are followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    device: u64,
    inode: u64,
    pub size: u64,
    modified: Duration,
    /// Unlike `modified`, no program can set it back.
    changed: Duration,
    pub kind: FileType,
}

impl Stamp {
    pub fn of(path: &Path) -> Option<Self> {
        Self::within(CWD, path)
    }

    pub fn within(folder: impl AsFd, path: impl rustix::path::Arg) -> Option<Self> {
        rustix::fs::statat(folder, path, AtFlags::empty())
            .ok()
            .map(Self::from)
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        (self.device, self.inode) == (other.device, other.inode)
    }

    /// Whether it is the same file with the same contents, though its permissions or links may have changed.
    pub fn has_same_contents(&self, other: &Self) -> bool {
        self.is_same_file(other) && (self.size, self.modified) == (other.size, other.modified)
    }

    /// Whether a write after `read_at` would have had to change the stamp. If not, the file must be read again.
    pub fn is_settled(&self, read_at: SystemTime) -> bool {
        let tick = if self.changed.subsec_nanos() == 0 {
            COARSE_TICK
        } else {
            CLOCK_TICK
        };
        let read_at = read_at
            .duration_since(SystemTime::UNIX_EPOCH)
            .unwrap_or_default();
        self.changed.max(self.modified).saturating_add(tick) < read_at
    }
}

impl From<Stat> for Stamp {
    #[allow(
        clippy::unnecessary_cast,
        reason = "the fields' types differ between platforms"
    )]
    fn from(stat: Stat) -> Self {
        let time =
            |seconds: i64, nanoseconds: u32| Duration::new(seconds.max(0) as u64, nanoseconds);
        Self {
            device: stat.st_dev as u64,
            inode: stat.st_ino as u64,
            size: stat.st_size as u64,
            modified: time(stat.st_mtime as i64, stat.st_mtime_nsec as u32),
            changed: time(stat.st_ctime as i64, stat.st_ctime_nsec as u32),
            kind: FileType::from_raw_mode(stat.st_mode),
        }
    }
}
