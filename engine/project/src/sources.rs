//! The project's folders and source files as last seen, and what has changed since.

use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use incan_graph::{Changes, Entry, EntryKind, Files, Source, is_source, paths};
use incan_syntax::{Diagnostic, MAX_SOURCE_BYTES, Span};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use rustix::fs::{FileType, Mode, OFlags};

use crate::manifest::MANIFEST;
use crate::stamp::Stamp;

/// Fewer files than this are not worth another thread.
const FILES_PER_TASK: usize = 128;

/// Folders and files are read when first asked for, and then stay as they were until [`Sources::refresh`].
pub struct Sources {
    root: PathBuf,
    folders: FxHashMap<String, Seen<Listing>>,
    files: FxHashMap<String, Seen<Option<Source>>>,
    changes: Changes,
    generation: u64,
    shape: u64,
}

struct Seen<T> {
    value: T,
    stamp: Option<Stamp>,
    /// While the stamp stays the same, so does the value.
    is_settled: bool,
}

#[derive(PartialEq)]
struct Listing {
    entries: Arc<[Entry]>,
    has_links: bool,
}

/// Whether a file of this name can affect what is collected.
pub fn is_tracked(name: &str) -> bool {
    is_source(name)
        || name == MANIFEST
        || name.starts_with("expected.")
        || name.starts_with("requires.")
}

/// A golden test's expectation is a program's output, which may hold what source must not, such as a lone CR.
pub fn decode(path: &str, bytes: &[u8]) -> Source {
    let is_output =
        paths::name(path) == incan_suite::EXPECTED_STDOUT && bytes.len() <= MAX_SOURCE_BYTES;
    let output = is_output.then(|| str::from_utf8(bytes).ok()).flatten();
    output.map_or_else(|| Source::decode(bytes), Source::new)
}

/// Whether a search for tests passes over a folder of this name, as the toolchain's does.
pub fn is_passed_over(name: &str) -> bool {
    name.starts_with('.') || matches!(name, "target" | "node_modules")
}

impl Sources {
    pub fn new(root: &Path) -> Self {
        let (folders, files, changes) = Default::default();
        Self {
            root: root.to_owned(),
            folders,
            files,
            changes,
            generation: 0,
            shape: 0,
        }
    }

    /// Looks at every known folder and file, so every save that ended before the call is seen.
    pub fn refresh(&mut self) {
        let root = rustix::fs::open(
            &self.root,
            OFlags::DIRECTORY | OFlags::CLOEXEC,
            Mode::empty(),
        )
        .ok();
        let stamp =
            |path: &str| Stamp::within(root.as_ref()?, if path.is_empty() { "." } else { path });
        let (folders, files) = (suspects(&self.folders, stamp), suspects(&self.files, stamp));
        self.look_again(folders, files);
    }

    /// Reads again what was too new to be known by its stamp and no longer is, so that the next refresh need not.
    pub fn settle(&mut self) {
        let now = SystemTime::now();
        self.look_again(ripe(&self.folders, now), ripe(&self.files, now));
    }

    /// Looks only at what watch events named, which is enough unless one was lost.
    pub fn refresh_named(&mut self, named: &[String]) {
        let mut files = Vec::new();
        for path in named {
            let exists = || {
                Stamp::of(&self.root.join(path))
                    .is_some_and(|stamp| stamp.kind == FileType::RegularFile)
            };
            if !self
                .files
                .get(path)
                .is_some_and(|seen| seen.value.is_some() && exists())
            {
                return self.refresh();
            }
            files.push(path.clone());
        }
        self.look_again(Vec::new(), files);
    }

    fn look_again(&mut self, folders: Vec<String>, files: Vec<String>) {
        let (mut changed, mut new_folders) = (false, Vec::new());
        for folder in folders {
            let new = list_folder(&self.root.join(&folder));
            let entries = Arc::clone(&new.value.entries);
            let Some(old) = self.folders.insert(folder.clone(), new) else {
                continue;
            };
            if old.value != self.folders[&folder].value {
                self.changes.structure = true;
                self.shape += 1;
                let (old, is_file) = (&old.value.entries, |entry: &&Entry| {
                    entry.kind == EntryKind::File
                });
                changed |= !old
                    .iter()
                    .filter(is_file)
                    .eq(entries.iter().filter(is_file));
                let added = entries
                    .iter()
                    .filter(|entry| old.binary_search(entry).is_err());
                new_folders.extend(searched(&folder, added));
            }
        }
        while let Some(folder) = new_folders.pop() {
            let entries = self.list(&folder);
            changed |= entries.iter().any(|entry| entry.kind == EntryKind::File);
            new_folders.extend(searched(&folder, entries.iter()));
        }
        for (path, new) in self.read_files(files) {
            let hash = |seen: &Seen<Option<Source>>| seen.value.as_ref().map(|source| source.hash);
            let Some(old) = self.files.get_mut(&path) else {
                continue;
            };
            if hash(old) == hash(&new) {
                (old.stamp, old.is_settled) = (new.stamp, new.is_settled);
                continue;
            }
            changed = true;
            self.changes.structure |= old.value.is_none() || new.value.is_none();
            *old = new;
            self.changes.edited.push(path);
        }
        self.generation += u64::from(changed);
    }

    fn read_files(&self, paths: Vec<String>) -> Vec<(String, Seen<Option<Source>>)> {
        let read = |path: String| {
            let seen = read_file(&self.root.join(&path));
            (path, seen)
        };
        paths
            .into_par_iter()
            .with_min_len(FILES_PER_TASK / 8)
            .map(read)
            .collect()
    }

    /// Since the last call.
    pub fn take_changes(&mut self) -> Changes {
        std::mem::take(&mut self.changes)
    }

    /// Grows whenever a refresh finds that a file came, went or changed. A folder without any does not count.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// Changes whenever [`Sources::folders`] may have.
    pub fn shape(&self) -> u64 {
        self.shape
    }

    /// The folders that were listed, and those that hold the target of a source file that is a link.
    pub fn folders(&self) -> Vec<PathBuf> {
        let mut found = Vec::new();
        for (folder, seen) in self.folders.iter().filter(|(_, seen)| seen.stamp.is_some()) {
            let folder = self.root.join(folder);
            let links = seen
                .value
                .entries
                .iter()
                .filter(|entry| seen.value.has_links && entry.kind == EntryKind::File);
            let targets = links
                .map(|entry| folder.join(&entry.name))
                .filter(|path| path.is_symlink());
            found.extend(
                targets.filter_map(|link| Some(link.canonicalize().ok()?.parent()?.to_owned())),
            );
            found.push(folder);
        }
        found
    }
}

impl Files for Sources {
    fn list(&mut self, folder: &str) -> Arc<[Entry]> {
        if let Some(seen) = self.folders.get(folder) {
            return Arc::clone(&seen.value.entries);
        }
        // Its parent's listing already tells when it appears.
        if self.folders.contains_key(paths::parent(folder))
            && !paths::name(folder).starts_with('.')
            && !self.is_folder(folder)
        {
            return Arc::default();
        }
        let seen = list_folder(&self.root.join(folder));
        self.shape += 1;
        Arc::clone(
            &self
                .folders
                .entry(folder.to_owned())
                .or_insert(seen)
                .value
                .entries,
        )
    }

    fn read(&mut self, path: &str) -> Option<Source> {
        if let Some(seen) = self.files.get(path) {
            return seen.value.clone();
        }
        let seen = read_file(&self.root.join(path));
        self.files
            .entry(path.to_owned())
            .or_insert(seen)
            .value
            .clone()
    }

    fn prepare(&mut self, paths: &[String]) {
        let unread = paths
            .iter()
            .filter(|path| !self.files.contains_key(*path))
            .cloned()
            .collect();
        let read = self.read_files(unread);
        self.files.extend(read);
    }
}

/// The paths of those entries of a folder that a search for tests enters.
fn searched<'a>(
    folder: &str,
    entries: impl Iterator<Item = &'a Entry>,
) -> impl Iterator<Item = String> {
    let is_inside = paths::below("", folder).is_some();
    let entries = entries.filter(move |entry| {
        is_inside && entry.kind == EntryKind::Folder && !is_passed_over(&entry.name)
    });
    entries.map(|entry| paths::join(folder, &entry.name))
}

fn suspects<T: Sync>(
    known: &FxHashMap<String, Seen<T>>,
    stamp: impl Fn(&str) -> Option<Stamp> + Sync,
) -> Vec<String> {
    let known: Vec<_> = known.iter().collect();
    let known = known.into_par_iter().with_min_len(FILES_PER_TASK);
    known
        .filter(|(path, seen)| !seen.is_settled || stamp(path) != seen.stamp)
        .map(|(path, _)| path.clone())
        .collect()
}

fn ripe<T>(known: &FxHashMap<String, Seen<T>>, now: SystemTime) -> Vec<String> {
    let is_ripe =
        |seen: &Seen<T>| !seen.is_settled && seen.stamp.is_some_and(|stamp| stamp.is_settled(now));
    known
        .iter()
        .filter(|(_, seen)| is_ripe(seen))
        .map(|(path, _)| path.clone())
        .collect()
}

fn list_folder(path: &Path) -> Seen<Listing> {
    let (now, stamp) = (SystemTime::now(), Stamp::of(path));
    let (mut entries, mut has_links) = (Vec::new(), false);
    for entry in fs::read_dir(path).into_iter().flatten().flatten() {
        let (Ok(name), Ok(file_type)) = (entry.file_name().into_string(), entry.file_type()) else {
            continue;
        };
        let kind = match file_type {
            _ if file_type.is_symlink() => {
                has_links = true;
                kind_of_link(&entry.path())
            }
            _ if file_type.is_dir() => Some(EntryKind::Folder),
            _ => file_type.is_file().then_some(EntryKind::File),
        };
        // No import can name a hidden file or folder, and editors and our own state make many.
        if let Some(kind) = kind.filter(|&kind| {
            !name.starts_with('.') && (kind != EntryKind::File || is_tracked(&name))
        }) {
            entries.push(Entry {
                name: name.into(),
                kind,
            });
        }
    }
    entries.sort_unstable();
    // A link's target can come and go without touching the link's folder.
    let is_settled = !has_links && stamp.is_none_or(|stamp| stamp.is_settled(now));
    Seen {
        value: Listing {
            entries: entries.into(),
            has_links,
        },
        stamp,
        is_settled,
    }
}

fn kind_of_link(link: &Path) -> Option<EntryKind> {
    match Stamp::of(link)?.kind {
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

fn read_file(path: &Path) -> Seen<Option<Source>> {
    let now = SystemTime::now();
    let read = || -> io::Result<(Stamp, Option<Source>)> {
        // Opening a pipe must not block.
        let file = rustix::fs::open(
            path,
            OFlags::RDONLY | OFlags::CLOEXEC | OFlags::NONBLOCK,
            Mode::empty(),
        )?;
        let stamp = Stamp::from(rustix::fs::fstat(&file)?);
        if stamp.kind != FileType::RegularFile {
            return Ok((stamp, None));
        }
        let limit = MAX_SOURCE_BYTES as u64 + 1;
        let mut bytes = Vec::with_capacity(stamp.size.min(limit) as usize + 1);
        fs::File::from(file).take(limit).read_to_end(&mut bytes)?;
        Ok((stamp, Some(decode(&path.to_string_lossy(), &bytes))))
    };
    match read() {
        Ok((stamp, value)) => Seen {
            value,
            stamp: Some(stamp),
            is_settled: stamp.is_settled(now),
        },
        Err(_) if Stamp::of(path).is_none() => Seen {
            value: None,
            stamp: None,
            is_settled: true,
        },
        Err(error) => {
            let problem = Diagnostic::error(
                "unreadable",
                format!("cannot read this file: {error}"),
                Span::default(),
            );
            Seen {
                value: Some(Source::unreadable(problem)),
                stamp: None,
                is_settled: false,
            }
        }
    }
}
