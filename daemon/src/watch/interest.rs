//! Which changes on disk call for a run.

use std::fs;
use std::path::{Path, PathBuf};

use incan_project::{Stamp, is_passed_over, is_tracked, state_directory, without_dots};
use incan_report::RunRequest;
use rustc_hash::{FxHashMap, FxHashSet};

use super::monitor::Monitor;

pub(super) enum Verdict {
    Matters,
    /// The running tests may be writing it, or may turn out to read it.
    AfterTheRun,
    /// Probably nothing, but only a look at the sources can tell.
    Doubtful,
    Noise,
}

pub(super) struct Interest {
    /// Our own state, and the client's reports.
    ours: Vec<PathBuf>,
    folders: FxHashSet<PathBuf>,
    /// What tests read, as they named it; and in every spelling that an event can have.
    asked: FxHashSet<PathBuf>,
    read: FxHashSet<PathBuf>,
    /// The folders above what was read: if one is moved, so is that.
    above_read: FxHashSet<PathBuf>,
    /// What tests wrote, as they left it.
    written: FxHashMap<PathBuf, Option<Stamp>>,
    just_written: Vec<PathBuf>,
    wrote_sources: bool,
}

impl Interest {
    pub fn new(root: &Path, request: &RunRequest) -> Self {
        let mut ours = request.report_paths.clone();
        ours.push(state_directory(root, request));
        let (folders, asked, read, above_read, written) = Default::default();
        Self {
            ours,
            folders,
            asked,
            read,
            above_read,
            written,
            just_written: Vec::new(),
            wrote_sources: false,
        }
    }

    pub fn set_folders(&mut self, folders: Vec<PathBuf>, monitor: &mut Monitor) {
        self.folders = folders
            .iter()
            .filter_map(|folder| monitor.watch(folder))
            .collect();
    }

    pub fn add_read(&mut self, paths: Vec<PathBuf>, monitor: &mut Monitor) {
        for path in paths {
            self.follow(&path, monitor);
            self.asked.insert(path);
        }
    }

    /// For before a run: a folder that was missing may be there now, and a link may lead elsewhere.
    pub fn follow_again(&mut self, saved: &[PathBuf], monitor: &mut Monitor) {
        if saved
            .iter()
            .any(|path| self.read.contains(path) || self.above_read.contains(path))
        {
            self.asked
                .clone()
                .iter()
                .for_each(|path| self.follow(path, monitor));
        }
    }

    /// Events name real paths, and both a link and its target can change.
    fn follow(&mut self, path: &Path, monitor: &mut Monitor) {
        for path in spellings(without_dots(path)) {
            monitor.watch(&path);
            // Up to a folder of sources; or outside the project, to the first folder that exists.
            let is_inside = path
                .ancestors()
                .skip(1)
                .any(|folder| self.folders.contains(folder));
            for folder in path
                .ancestors()
                .skip(1)
                .take_while(|folder| !self.folders.contains(*folder))
            {
                self.above_read.insert(folder.to_owned());
                if monitor.watch(folder).is_some() && !is_inside {
                    break;
                }
            }
            self.read.insert(path);
        }
    }

    pub fn add_written(&mut self, paths: Vec<PathBuf>) {
        for path in paths.into_iter().flat_map(spellings) {
            self.wrote_sources |= has_tracked_name(&path);
            self.written.insert(path.clone(), None);
            self.just_written.push(path);
        }
    }

    /// For the end of a run. From then on, another stamp means that someone else wrote.
    pub fn stamp_written(&mut self) {
        for path in self.just_written.drain(..) {
            let stamp = Stamp::of(&path);
            self.written.insert(path, stamp);
        }
    }

    pub fn take_wrote_sources(&mut self) -> bool {
        std::mem::take(&mut self.wrote_sources)
    }

    pub fn judge(&self, path: &Path, is_running: bool) -> Verdict {
        let name = path
            .file_name()
            .and_then(|name| name.to_str())
            .unwrap_or_default();
        let is_read = self.read.contains(path);
        let is_ours = |ours: &PathBuf| {
            path.starts_with(ours) || ours.starts_with(path) && !self.folders.contains(path)
        };
        if self.ours.iter().any(is_ours)
            || !is_read && matches!(name, "target" | "incan.lock" | ".incan" | ".git")
        {
            return Verdict::Noise;
        }
        // The toolchain rewrites it as it runs tests. Only a new version of the language in it calls for a run.
        if name == incan_project::OVEN_LOCK && !is_read {
            return if is_running {
                Verdict::AfterTheRun
            } else {
                Verdict::Doubtful
            };
        }
        if let Some((written, left)) = path
            .ancestors()
            .find_map(|above| self.written.get_key_value(above))
        {
            if is_running {
                return Verdict::AfterTheRun;
            }
            // What a test removes with its folder is not recorded one by one.
            let now = Stamp::of(path);
            if written == path && now == *left
                || written != path && now.is_none() && Stamp::of(written) == *left
            {
                return Verdict::Noise;
            }
        }
        let is_among_sources = path
            .parent()
            .is_some_and(|folder| self.folders.contains(folder));
        let is_source = is_among_sources
            && (has_tracked_name(path) || !is_passed_over(name) && holds_sources(path));
        let is_listed = path
            .parent()
            .is_some_and(|folder| self.read.contains(folder));
        if is_source || is_read || (is_listed || self.above_read.contains(path)) && !is_running {
            Verdict::Matters
        } else if is_running {
            Verdict::AfterTheRun
        } else {
            Verdict::Doubtful
        }
    }
}

fn has_tracked_name(path: &Path) -> bool {
    path.file_name()
        .and_then(|name| name.to_str())
        .is_some_and(|name| is_tracked(name) && !name.starts_with('.'))
}

fn holds_sources(folder: &Path) -> bool {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .any(|entry| has_tracked_name(&entry.path()))
}

/// The path as given, in its real folder, and with every link resolved.
fn spellings(path: PathBuf) -> Vec<PathBuf> {
    let in_real_folder = path
        .parent()
        .zip(path.file_name())
        .and_then(|(up, name)| Some(up.canonicalize().ok()?.join(name)));
    let mut all: Vec<PathBuf> = in_real_folder
        .into_iter()
        .chain(path.canonicalize())
        .chain([path])
        .collect();
    all.dedup();
    all
}
