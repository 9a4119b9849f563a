//! Reading one folder or one file.

use std::fs;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use incan_graph::{Entry, EntryKind, Source, is_source, paths};
use incan_syntax::{Diagnostic, MAX_SOURCE_BYTES, Span};
use rustix::fs::{FileType, Mode, OFlags};

use crate::language::version_in_lock;
use crate::manifest::{OVEN_LOCK, is_manifest};
use crate::passed_over::NO_SOURCE_MARKERS;
use crate::stamp::Stamp;

/// What a file or folder held when it was last read.
pub(super) struct Seen<T> {
    pub value: T,
    pub stamp: Option<Stamp>,
    /// While the stamp stays the same, so does the value.
    pub is_stamp_reliable: bool,
}

#[derive(PartialEq)]
pub(super) struct Listing {
    pub entries: Arc<[Entry]>,
    pub has_links: bool,
    /// By their paths from the session's root: the folder's own, and those of what is not among the entries.
    pub omissions: Vec<(String, Omission)>,
}

/// Something about a file or folder that may keep tests from being collected.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Omission {
    /// A folder that cannot be listed, and the system's reason.
    UnreadableFolder(String),
    DanglingLink,
    NotUnicode,
}

/// Whether a file of this name can affect what is collected.
pub fn is_tracked(name: &str) -> bool {
    is_source(name)
        || is_manifest(name)
        || name == OVEN_LOCK
        || name.starts_with("expected.")
        || name.starts_with("requires.")
        || NO_SOURCE_MARKERS.contains(&name)
        || incan_suite::misspelled_test_file(name).is_some()
}

/// The text that a run sees of a file.
///
/// A golden test's expectation is a program's output, which may hold what source must not, such as a lone CR. Of
/// oven.lock only the toolchain's version is kept, because the toolchain rewrites the rest as it runs tests.
pub fn decode(path: &str, bytes: &[u8]) -> Source {
    match (paths::name(path), str::from_utf8(bytes)) {
        (incan_suite::EXPECTED_STDOUT, Ok(output)) if bytes.len() <= MAX_SOURCE_BYTES => {
            Source::new(output)
        }
        (OVEN_LOCK, _) => {
            version_in_lock(&String::from_utf8_lossy(bytes)).map_or_else(unreadable, Source::new)
        }
        _ => Source::decode(bytes),
    }
}

fn unreadable(message: String) -> Source {
    Source::unreadable(Diagnostic::error("unreadable", message, Span::default()))
}

/// `folder` is from `root`.
pub(super) fn list_folder(root: &Path, folder: &str) -> Seen<Listing> {
    let path = root.join(folder);
    let now = SystemTime::now();
    let stamp = Stamp::of(&path);
    let mut lister = Lister {
        folder,
        entries: Vec::new(),
        has_links: false,
        omissions: Vec::new(),
    };
    // Without the right to search a folder, its names can be listed but its files cannot be opened.
    let listed = fs::metadata(path.join("."))
        .and_then(|_| fs::read_dir(&path))
        .and_then(|mut entries| entries.try_for_each(|entry| lister.add(&entry?)));
    if let Err(error) = listed
        && stamp.is_some_and(|stamp| stamp.kind == FileType::Directory)
    {
        let omission = Omission::UnreadableFolder(error.to_string());
        lister.omissions.push((folder.to_owned(), omission));
    }
    lister.entries.sort_unstable();
    lister.omissions.sort_by(|a, b| a.0.cmp(&b.0));
    // A link's target can come and go without touching the link's folder.
    let is_stamp_reliable = !lister.has_links && stamp.is_none_or(|stamp| stamp.is_settled(now));
    Seen {
        value: Listing {
            entries: lister.entries.into(),
            has_links: lister.has_links,
            omissions: lister.omissions,
        },
        stamp,
        is_stamp_reliable,
    }
}

/// A folder's listing while it is being made.
struct Lister<'a> {
    folder: &'a str,
    entries: Vec<Entry>,
    has_links: bool,
    omissions: Vec<(String, Omission)>,
}

impl Lister<'_> {
    fn add(&mut self, entry: &fs::DirEntry) -> io::Result<()> {
        let raw_name = entry.file_name();
        let name = raw_name.to_string_lossy();
        // No import can name a hidden file or folder, and editors and our own state make many.
        if name.starts_with('.') {
            return Ok(());
        }
        let file_type = match entry.file_type() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            file_type => file_type?,
        };
        self.has_links |= file_type.is_symlink();
        let kind = if file_type.is_symlink() {
            let Some(target) = Stamp::of(&entry.path()) else {
                self.omit(&name, Omission::DanglingLink);
                return Ok(());
            };
            kind_of_link(&entry.path(), target)
        } else if file_type.is_dir() {
            Some(EntryKind::Folder)
        } else {
            file_type.is_file().then_some(EntryKind::File)
        };
        match kind {
            Some(EntryKind::File) if !is_tracked(&name) => {}
            Some(_) if raw_name.to_str().is_none() => self.omit(&name, Omission::NotUnicode),
            Some(kind) => self.entries.push(Entry {
                name: name.into(),
                kind,
            }),
            None => {}
        }
        Ok(())
    }

    fn omit(&mut self, name: &str, omission: Omission) {
        self.omissions
            .push((paths::join(self.folder, name), omission));
    }
}

fn kind_of_link(link: &Path, target: Stamp) -> Option<EntryKind> {
    match target.kind {
        FileType::RegularFile => Some(EntryKind::File),
        FileType::Directory => {
            let target = link.canonicalize().ok()?;
            let mut holders = link.ancestors().skip(1).flat_map(Path::canonicalize);
            Some(if holders.any(|holder| holder.starts_with(&target)) {
                EntryKind::Loop
            } else {
                EntryKind::Folder
            })
        }
        _ => None,
    }
}

/// `file` is from `root`.
pub(super) fn read_file(root: &Path, file: &str) -> Seen<Option<Source>> {
    let path = root.join(file);
    let now = SystemTime::now();
    let mut seen = Seen {
        value: None,
        stamp: None,
        is_stamp_reliable: true,
    };
    match read_bytes(&path) {
        Ok((stamp, bytes)) => {
            seen.value = bytes.map(|bytes| decode(file, &bytes));
            seen.stamp = Some(stamp);
            seen.is_stamp_reliable = stamp.is_settled(now);
        }
        Err(_) if Stamp::of(&path).is_none() => {}
        Err(error) => {
            seen.value = Some(unreadable(format!("cannot read this file: {error}")));
            seen.is_stamp_reliable = false;
        }
    }

    seen
}

/// No bytes for what is not a regular file, and at most one more than a source may have.
fn read_bytes(path: &Path) -> io::Result<(Stamp, Option<Vec<u8>>)> {
    // Opening a pipe must not block.
    let flags = OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK;
    let file = rustix::fs::open(path, flags, Mode::empty())?;
    let stamp = Stamp::from(rustix::fs::fstat(&file)?);
    if stamp.kind != FileType::RegularFile {
        return Ok((stamp, None));
    }
    let limit = MAX_SOURCE_BYTES as u64 + 1;
    let mut bytes = Vec::with_capacity(stamp.size.min(limit) as usize + 1);
    fs::File::from(file).take(limit).read_to_end(&mut bytes)?;
    Ok((stamp, Some(bytes)))
}
