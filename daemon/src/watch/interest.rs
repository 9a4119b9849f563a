//! Which changes on disk call for a run.

use std::fs;
use std::path::{Path, PathBuf};

use incan_project::{OVEN_LOCK, Stamp, is_passed_over, is_tracked, state_directory};
use incan_report::RunRequest;
use rustc_hash::{FxHashMap, FxHashSet};

use super::monitor::{Monitor, Touch};
use super::route;
use crate::job::SourcePlaces;
use crate::viewer::Dependence;

/// What a [`Touch`] calls for.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Response {
    Run,
    /// The running tests may be writing it, or may turn out to read it.
    DecideAfterRun,
    /// Probably nothing, but only a look at the sources can tell.
    Look,
    Nothing,
}

/// What the sources and the tests depend on. Events name real paths, so it keeps each path as it was named, and
/// where that leads now.
#[derive(Default)]
pub(super) struct Interest {
    root: PathBuf,
    /// Our own state, and the client's reports.
    ours: Vec<PathBuf>,
    named_sources: SourcePlaces,
    named_reads: FxHashSet<(PathBuf, Dependence)>,
    real: RealPaths,
    /// Whether something on the way to a named path has changed since `real` was worked out.
    needs_following: bool,
    /// What tests wrote, as they left it.
    written: FxHashMap<PathBuf, Option<Stamp>>,
    just_written: Vec<PathBuf>,
    wrote_sources: bool,
}

/// Where the named paths lead.
#[derive(Default)]
struct RealPaths {
    source_folders: FxHashSet<PathBuf>,
    /// The folders, links and missing entries on the way to the sources.
    way_to_sources: FxHashSet<PathBuf>,
    /// The files whose contents a test read.
    contents: FxHashSet<PathBuf>,
    /// The files and folders that a test read or looked for. It may have listed the folders.
    read: FxHashSet<PathBuf>,
    /// Those, and the folders, links and missing entries on the way to them.
    way_to_read: FxHashSet<PathBuf>,
}

impl Interest {
    pub(super) fn new(root: &Path, request: &RunRequest) -> Self {
        let mut ours = request.report_paths.clone();
        ours.extend_from_slice(&request.measures.report_paths);
        ours.push(state_directory(root, request));
        Self {
            root: root.to_owned(),
            ours: ours.into_iter().flat_map(spellings).collect(),
            ..Self::default()
        }
    }

    pub(super) fn set_sources(&mut self, mut places: SourcePlaces, monitor: &mut Monitor) {
        places.folders.sort_unstable();
        self.named_sources = places;
        self.follow_sources(monitor);
    }

    pub(super) fn add_read(
        &mut self,
        paths: Vec<PathBuf>,
        dependence: Dependence,
        monitor: &mut Monitor,
    ) {
        for path in paths {
            self.real
                .follow_read(&self.root, &path, dependence, monitor);
            self.named_reads.insert((path, dependence));
        }
    }

    /// Brings the watches up to date before a job: what was missing may be there now, and a link may lead elsewhere.
    pub(super) fn follow_again(&mut self, monitor: &mut Monitor) {
        if !std::mem::take(&mut self.needs_following) {
            return;
        }
        self.real = RealPaths::default();
        self.follow_sources(monitor);
        for (path, dependence) in &self.named_reads {
            self.real
                .follow_read(&self.root, path, *dependence, monitor);
        }
    }

    /// Notes that events were lost, so any path may lead elsewhere now.
    pub(super) fn distrust_routes(&mut self) {
        self.needs_following = true;
    }

    fn follow_sources(&mut self, monitor: &mut Monitor) {
        let root = &self.root;
        let RealPaths {
            source_folders,
            way_to_sources,
            ..
        } = &mut self.real;
        source_folders.clear();
        way_to_sources.clear();
        for named in &self.named_sources.folders {
            let Some(folder) = watch_way(root, named, way_to_sources, monitor) else {
                continue;
            };
            monitor.watch_sources(&folder);
            // A link that leads nowhere is in no listing yet, and one to a file has a target outside these folders.
            for link in links_in(&folder) {
                watch_way(root, &link, way_to_sources, monitor);
            }
            source_folders.insert(folder);
        }
        for named in &self.named_sources.outlying {
            watch_way(root, named, way_to_sources, monitor);
        }
    }

    pub(super) fn add_written(&mut self, paths: Vec<PathBuf>) {
        for path in paths.into_iter().flat_map(spellings) {
            self.wrote_sources |= has_tracked_name(&path);
            self.written.insert(path.clone(), None);
            self.just_written.push(path);
        }
    }

    /// Notes how the run's tests left what they wrote. From then on, another stamp means that someone else wrote.
    pub(super) fn stamp_written(&mut self) {
        for path in self.just_written.drain(..) {
            let stamp = Stamp::of(&path);
            self.written.insert(path, stamp);
        }
    }

    pub(super) fn take_wrote_sources(&mut self) -> bool {
        std::mem::take(&mut self.wrote_sources)
    }

    pub(super) fn respond_to(&mut self, touch: &Touch, is_running: bool) -> Response {
        let path = touch.path.as_path();
        let real = &self.real;
        let parent = path.parent().unwrap_or(path);
        let is_among_sources = real.source_folders.contains(parent);
        let leads_to_sources = real.way_to_sources.contains(path);
        let leads_to_read = real.way_to_read.contains(path);
        self.needs_following |= !touch.is_write
            && (leads_to_sources || leads_to_read || is_among_sources && path.is_symlink());

        let name = path
            .file_name()
            .and_then(|name| name.to_str())
            .unwrap_or_default();
        let is_build_output = matches!(name, "target" | "incan.lock" | ".incan" | ".git");
        if self.is_ours(path) || is_build_output && !leads_to_read && !leads_to_sources {
            return Response::Nothing;
        }
        if let Some((written, left)) = path
            .ancestors()
            .find_map(|above| self.written.get_key_value(above))
        {
            if is_running {
                return Response::DecideAfterRun;
            }
            let now = Stamp::of(path);
            let is_as_left = if written == path {
                now == *left
            } else {
                // What a test removes with its folder is not recorded one by one.
                now.is_none() && Stamp::of(written) == *left
            };
            if is_as_left {
                return Response::Nothing;
            }
        }
        // The toolchain rewrites its lock as it runs tests. Only a look can tell if the version of the language is new.
        let is_source =
            has_tracked_name(path) && name != OVEN_LOCK && (is_among_sources || leads_to_sources)
                || is_among_sources && !is_passed_over(name) && holds_sources(path);
        // A listing depends on the names in a folder, so a write to one of its files changes nothing. Our own output
        // may be going there.
        let moves_read = !touch.is_write
            && (real.read.contains(parent) || leads_to_read && !real.source_folders.contains(path));
        if is_source || real.contents.contains(path) || moves_read && !is_running {
            Response::Run
        } else if is_running {
            Response::DecideAfterRun
        } else if is_among_sources || leads_to_sources || real.source_folders.contains(path) {
            Response::Look
        } else {
            Response::Nothing
        }
    }

    /// Whether it is our state or a report, or a folder that was made for one.
    fn is_ours(&self, path: &Path) -> bool {
        let real = &self.real;
        let holds_sources =
            real.source_folders.contains(path) || real.way_to_sources.contains(path);
        self.ours
            .iter()
            .any(|ours| path.starts_with(ours) || ours.starts_with(path) && !holds_sources)
    }
}

impl RealPaths {
    fn follow_read(
        &mut self,
        root: &Path,
        named: &Path,
        dependence: Dependence,
        monitor: &mut Monitor,
    ) {
        let Some(path) = watch_way(root, named, &mut self.way_to_read, monitor) else {
            return;
        };
        monitor.watch(&path);
        if dependence == Dependence::Contents {
            self.contents.insert(path.clone());
        }
        self.read.insert(path);
    }
}

/// Watches each step from `named` to its real path, and adds it to `way`. Gives the real path, if anything is there.
fn watch_way(
    root: &Path,
    named: &Path,
    way: &mut FxHashSet<PathBuf>,
    monitor: &mut Monitor,
) -> Option<PathBuf> {
    route::follow(named, |step| {
        // If a folder above the project moves, the project is gone. One at the top of the disk does not move.
        if let Some(folder) = step.parent().filter(|folder| folder.parent().is_some())
            && !root.starts_with(step)
        {
            way.insert(step.to_owned());
            monitor.watch(folder);
        }
    })
}

/// The links in a folder that an import or a search for tests could take.
fn links_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_symlink()))
        .filter(|entry| !is_passed_over(&entry.file_name().to_string_lossy()))
        .map(|entry| entry.path())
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
