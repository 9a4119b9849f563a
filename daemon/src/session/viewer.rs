//! What one watching client already knows, so that each run tells it only the rest.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::sync::{MutexGuard, PoisonError};
use std::time::Duration;

use incan_check::{DefId, Fingerprint, ModuleId};
use incan_graph::{DefinitionChange, Difference, Updated, is_source};
use incan_report::{Change, ChangeKind, Detail, Event, Resent};
use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::FilePlan;
use super::{Context, Reporter};
use crate::catalog::{Program, TestFile};
use crate::service::{Cause, Job, Progress};
use crate::sources::Sources;

/// A checkout can change thousands of definitions, and a screen shows a few.
const MOST_CHANGES: usize = 200;
/// A watch loop whose client has stopped reading must not hold up the session.
const WATCH_PATIENCE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) struct Viewer {
    /// Of the sources, at its last run.
    generation: Option<u64>,
    shape: Option<u64>,
    read: FxHashSet<PathBuf>,
    untold: BTreeMap<DefId, DefinitionChange>,
    /// `None` before its first plan.
    files: Option<FxHashMap<ModuleId, Shown>>,
}

struct Shown {
    path: String,
    /// What the file's records were made from, if they were all plain passes.
    origin: Option<(Fingerprint, Fingerprint)>,
}

fn viewer(job: &Job) -> Option<MutexGuard<'_, Viewer>> {
    Some(
        job.watching
            .as_ref()?
            .viewer
            .lock()
            .unwrap_or_else(PoisonError::into_inner),
    )
}

/// The viewer, if the client keeps records from run to run.
fn keeper(job: &Job) -> Option<MutexGuard<'_, Viewer>> {
    viewer(job).filter(|_| job.request.detail == Detail::Changes)
}

fn origin(file: &TestFile) -> Option<(Fingerprint, Fingerprint)> {
    file.settled
        .map(|settled| (settled.conditions, file.collected_from))
}

/// False for a job that came of a doubt. If that finds a change, its event may be on the way, and one run serves both.
pub(super) fn needs_run(job: &Job, sources: &Sources) -> bool {
    let is_doubt = job
        .watching
        .as_ref()
        .is_some_and(|watching| matches!(watching.cause, Cause::Doubt));
    if is_doubt {
        tell_if_outdated(job, sources);
    } else if let Some(mut viewer) = viewer(job) {
        viewer.generation = Some(sources.generation());
    }
    !is_doubt
}

fn tell_if_outdated(job: &Job, sources: &Sources) {
    if viewer(job).is_some_and(|viewer| viewer.generation != Some(sources.generation())) {
        (job.sink)(Progress::Outdated);
    }
}

/// A save from before its folder was watched sent no event. This looks for one now, since the run may never end.
pub(super) fn watch_folders(job: &Job, sources: &mut Sources) {
    if let Some(watched) = send_folders(job, sources) {
        let _ = watched.recv_timeout(WATCH_PATIENCE);
        sources.refresh();
        tell_if_outdated(job, sources);
    }
}

/// If they may have changed. What it gives tells when they are watched.
pub(super) fn send_folders(job: &Job, sources: &Sources) -> Option<Receiver<()>> {
    let is_news = viewer(job)?.shape.replace(sources.shape()) != Some(sources.shape());
    is_news.then(|| {
        let (watched, reply) = mpsc::channel();
        (job.sink)(Progress::Folders {
            folders: sources.folders(),
            watched,
        });
        reply
    })
}

pub(super) fn send_read(job: &Job, paths: impl IntoIterator<Item = PathBuf>) {
    let Some(mut viewer) = viewer(job) else {
        return;
    };
    let new: Vec<PathBuf> = paths
        .into_iter()
        .filter(|path| viewer.read.insert(path.clone()))
        .collect();
    if !new.is_empty() {
        (job.sink)(Progress::Read(new));
    }
}

/// A file with an error has lost definitions that the user did not remove. So a refused run names just the files that
/// were saved, and the next one tells the difference from the last that was not refused.
pub(super) fn report_changes(
    context: &Context<'_>,
    updated: Updated,
    program: &Program,
    is_refused: bool,
    reporter: &mut Reporter<'_>,
) {
    let (Some(watching), Some(mut viewer)) = (&context.job.watching, viewer(context.job)) else {
        return;
    };
    for change in updated
        .changes
        .into_iter()
        .filter(|change| !change.name.contains('#'))
    {
        viewer.untold.entry(change.def).or_insert(change);
    }
    let untold = if is_refused {
        BTreeMap::new()
    } else {
        std::mem::take(&mut viewer.untold)
    };
    let definitions = untold.into_values().filter_map(|change| {
        let module = program
            .module(change.def.module)
            .filter(|module| module.file().is_some())?;
        let kind = match program.difference(change.def, change.before)? {
            Difference::Added => ChangeKind::Added,
            Difference::Changed => ChangeKind::Changed,
            Difference::Removed => ChangeKind::Removed,
        };
        Some(Change {
            name: format!("{}.{}", module.name(), change.name),
            kind,
        })
    });
    let saved = if let Cause::Saved(paths) = &watching.cause {
        paths.as_slice()
    } else {
        &[]
    };
    let files = saved.iter().filter(|path| is_refused || !is_source(path));
    let files = files.map(|path| Change {
        name: context.layout.shown(path),
        kind: ChangeKind::Changed,
    });
    let mut changes: Vec<Change> = definitions.chain(files).take(MOST_CHANGES).collect();
    changes.sort_by(|a, b| a.name.cmp(&b.name));
    reporter.emit(Event::Changed(changes));
}

/// Tells of a settled file whether the client can do without its records.
pub(super) fn holds(job: &Job) -> impl Fn(&TestFile) -> bool {
    let (keeps, viewer) = (job.request.detail == Detail::Changes, keeper(job));
    move |file| {
        let shown = viewer
            .as_ref()
            .and_then(|viewer| viewer.files.as_ref()?.get(&file.module()));
        !keeps || shown.is_some_and(|shown| shown.origin.is_some() && shown.origin == origin(file))
    }
}

/// The files whose records this run replaces.
pub(super) fn resent(job: &Job, plans: &[FilePlan], files: &[TestFile]) -> Resent {
    let Some(mut viewer) = keeper(job) else {
        return Resent::All;
    };
    let is_first = viewer.files.is_none();
    let shown = viewer.files.get_or_insert_default();
    let mut paths = Vec::new();
    for plan in plans {
        shown.insert(
            files[plan.file].module(),
            Shown {
                path: plan.shown.clone(),
                origin: None,
            },
        );
        paths.push(plan.shown.clone());
    }
    if shown.len() > files.len() {
        let current: FxHashSet<ModuleId> = files.iter().map(TestFile::module).collect();
        paths.extend(
            shown
                .extract_if(|module, _| !current.contains(module))
                .map(|(_, gone)| gone.path),
        );
    }
    if is_first {
        Resent::All
    } else {
        Resent::Files(paths)
    }
}

/// For a run that completed.
pub(super) fn note_shown<'a>(job: &Job, files: impl Iterator<Item = &'a TestFile>) {
    let Some(mut viewer) = keeper(job) else {
        return;
    };
    for file in files {
        if let Some(shown) = viewer
            .files
            .as_mut()
            .and_then(|shown| shown.get_mut(&file.module()))
        {
            shown.origin = origin(file);
        }
    }
}
