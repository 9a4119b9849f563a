//! The project's folders and source files as last seen, and what has changed since.

mod disk;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use incan_graph::{Changes, Entry, EntryKind, Files, Source, paths};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use rustix::fs::{FileType, Mode, OFlags};

use crate::manifest::OVEN_LOCK;
use crate::passed_over::{is_marked_as_no_source, is_passed_over};
use crate::stamp::Stamp;
pub(crate) use disk::Omission;
use disk::{Listing, Seen, list_folder, read_file};
pub use disk::{decode, is_tracked};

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

impl Sources {
    pub fn new(root: &Path) -> Self {
        Self {
            root: root.to_owned(),
            folders: FxHashMap::default(),
            files: FxHashMap::default(),
            changes: Changes::default(),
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
        let folders = suspects(&self.folders, stamp);
        let files = suspects(&self.files, stamp);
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
        let mut changed = false;
        for folder in folders {
            changed |= self.list_again(&folder);
        }
        for (path, new) in self.read_files(files) {
            let hash = |seen: &Seen<Option<Source>>| seen.value.as_ref().map(|source| source.hash);
            let Some(old) = self.files.get_mut(&path) else {
                continue;
            };
            if hash(old) == hash(&new) {
                old.stamp = new.stamp;
                old.is_stamp_reliable = new.is_stamp_reliable;
                continue;
            }
            changed = true;
            self.changes.structure |= old.value.is_none() || new.value.is_none();
            *old = new;
            self.changes.edited.push(path);
        }
        self.generation += u64::from(changed);
    }

    /// Whether a file came or went, in the folder or in a new one below it.
    fn list_again(&mut self, folder: &str) -> bool {
        let new = list_folder(&self.root, folder);
        let entries = Arc::clone(&new.value.entries);
        let Some(old) = self.folders.insert(folder.to_owned(), new) else {
            return false;
        };
        let new = &self.folders[folder];
        if old.value == new.value {
            return false;
        }
        let mut changed = old.value.omissions != new.value.omissions;
        self.changes.structure = true;
        self.shape += 1;
        let old = old.value.entries;
        // The toolchain writes the lock as it runs tests, which must start no further run.
        let is_file = |entry: &&Entry| entry.kind == EntryKind::File && entry.name != OVEN_LOCK;
        let old_files = old.iter().filter(is_file);
        changed |= !old_files.eq(entries.iter().filter(is_file));
        let added = entries
            .iter()
            .filter(|entry| old.binary_search(entry).is_err());
        let mut new_folders: Vec<String> = searched(folder, added).collect();
        while let Some(folder) = new_folders.pop() {
            if !is_marked_as_no_source(&folder, self) {
                let entries = self.list(&folder);
                changed |= entries.iter().any(|entry| entry.kind == EntryKind::File);
                new_folders.extend(searched(&folder, entries.iter()));
            }
        }
        changed
    }

    /// Those of every folder that has been listed, sorted by path.
    pub(crate) fn known_omissions(&self) -> Vec<(String, Omission)> {
        let listings = self.folders.values().map(|seen| &seen.value);
        let mut all: Vec<_> = listings
            .flat_map(|listing| &listing.omissions)
            .cloned()
            .collect();
        all.sort_by(|a, b| a.0.cmp(&b.0));
        all
    }

    fn read_files(&self, paths: Vec<String>) -> Vec<(String, Seen<Option<Source>>)> {
        let read = |path: String| {
            let seen = read_file(&self.root, &path);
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

    /// Changes whenever [`Sources::folders`] or [`Sources::outlying`] may have.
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

    /// What was asked for and shows in no listing: the folders that are missing, and the files of unlisted folders.
    pub fn outlying(&self) -> Vec<PathBuf> {
        let missing = self.folders.iter().filter(|(_, seen)| seen.stamp.is_none());
        let unlisted = self
            .files
            .keys()
            .filter(|file| !self.is_in_listed_folder(file));
        let paths = missing.map(|(folder, _)| folder).chain(unlisted);
        paths.map(|path| self.root.join(path)).collect()
    }

    fn is_in_listed_folder(&self, path: &str) -> bool {
        self.folders.contains_key(paths::parent(path))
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
        let seen = list_folder(&self.root, folder);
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
        let seen = read_file(&self.root, path);
        self.shape += u64::from(!self.is_in_listed_folder(path));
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

/// The paths that may have changed since they were read.
fn suspects<T: Sync>(
    known: &FxHashMap<String, Seen<T>>,
    stamp: impl Fn(&str) -> Option<Stamp> + Sync,
) -> Vec<String> {
    let known: Vec<_> = known.iter().collect();
    let known = known.into_par_iter().with_min_len(FILES_PER_TASK);
    known
        .filter(|(path, seen)| !seen.is_stamp_reliable || stamp(path) != seen.stamp)
        .map(|(path, _)| path.clone())
        .collect()
}

/// The paths whose stamps were too new to rely on when they were read, and are no longer.
fn ripe<T>(known: &FxHashMap<String, Seen<T>>, now: SystemTime) -> Vec<String> {
    let is_ripe = |seen: &Seen<T>| {
        !seen.is_stamp_reliable && seen.stamp.is_some_and(|stamp| stamp.is_settled(now))
    };
    known
        .iter()
        .filter(|(_, seen)| is_ripe(seen))
        .map(|(path, _)| path.clone())
        .collect()
}
