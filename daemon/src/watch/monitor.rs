//! Events from the file system, or from polling where there are none to be had.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use incan_project::Stamp;
use incan_report::{Code, Diagnostic, RunRequest};
use notify::event::{EventKind, MetadataKind, ModifyKind};
use notify::{
    Config, ErrorKind, EventKindMask, PollWatcher, RecommendedWatcher, RecursiveMode, Watcher,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::job::WarningSlot;

const POLL_INTERVAL: Duration = Duration::from_millis(300);
/// The variable that asks for polling, on file systems that send no events, such as network mounts.
const POLL_VARIABLE: &str = "INCAN_TEST_WATCH_POLL";
/// Folders whose files change without any save.
const UNWATCHED: [&str; 3] = ["/dev", "/proc", "/sys"];

/// What the file system has to say.
pub(crate) enum Notice {
    Touched(Vec<Touch>),
    /// Events were lost.
    Lost,
}

/// Something that happened at a real path.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Touch {
    pub path: PathBuf,
    /// Whether it was only written to, and has not come, gone or been renamed.
    pub is_write: bool,
}

/// How much one watch on a folder of sources takes in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// The folder alone, so that build output and the like cost nothing.
    Folder,
    /// All that is below it. FSEvents takes only some twenty paths, and starts its stream again for each.
    Tree,
}

impl Reach {
    pub(super) const OF_THIS_PLATFORM: Self = if cfg!(target_os = "macos") {
        Self::Tree
    } else {
        Self::Folder
    };
}

/// Tells what happens in the folders that it is asked to watch.
pub(super) struct Monitor {
    tell: Arc<dyn Fn(Notice) + Send + Sync>,
    watcher: Option<Box<dyn Watcher>>,
    reach: Reach,
    is_polling: bool,
    /// The folders, by real path. One that was replaced has no stamp until it is watched again.
    watched: FxHashMap<PathBuf, Option<Stamp>>,
    /// Those of them that are watched with all that is below them.
    trees: FxHashSet<PathBuf>,
    has_new_watches: bool,
    /// Says that it has had to start polling.
    pub warning: WarningSlot,
}

impl Monitor {
    pub(super) fn new(
        request: &RunRequest,
        reach: Reach,
        tell: impl Fn(Notice) + Send + Sync + 'static,
    ) -> Self {
        let mut monitor = Self {
            tell: Arc::new(tell),
            watcher: None,
            reach,
            is_polling: false,
            watched: FxHashMap::default(),
            trees: FxHashSet::default(),
            has_new_watches: false,
            warning: WarningSlot::default(),
        };
        let must_poll = request
            .var(POLL_VARIABLE)
            .is_some_and(|value| !value.is_empty() && value != "0");
        if must_poll {
            monitor.start_polling();
            return monitor;
        }
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        match RecommendedWatcher::new(monitor.handler(), config) {
            Ok(watcher) => monitor.watcher = Some(Box::new(watcher)),
            Err(error) => monitor.fall_back(&error),
        }
        monitor
    }

    /// Watches a folder of sources, given by its real path. Give a folder before those in it.
    pub(super) fn watch_sources(&mut self, folder: &Path) {
        let may_be_tree = self.reach == Reach::Tree && !self.is_polling;
        if may_be_tree && !self.is_inside_tree(folder) && self.trees.insert(folder.to_owned()) {
            self.watched.remove(folder);
        }
        self.watch(folder);
    }

    /// Watches a folder, given by its real path. Anything else is passed over.
    pub(super) fn watch(&mut self, folder: &Path) {
        let Some(stamp) = Stamp::of(folder).filter(|stamp| stamp.kind.is_dir()) else {
            return;
        };
        let known = self.watched.get(folder).copied().flatten();
        if known.is_some_and(|known| known.is_same_file(&stamp))
            || UNWATCHED.iter().any(|system| folder.starts_with(system))
        {
            return;
        }
        self.watched.insert(folder.to_owned(), Some(stamp));
        self.has_new_watches = true;
        if self.is_inside_tree(folder) {
            return;
        }
        let mode = if self.trees.contains(folder) {
            RecursiveMode::Recursive
        } else {
            RecursiveMode::NonRecursive
        };
        let Some(watcher) = &mut self.watcher else {
            return;
        };
        let _ = watcher.unwatch(folder);
        match watcher.watch(folder, mode) {
            Err(error) if !self.is_polling && !is_about_one_folder(&error) => {
                self.fall_back(&error)
            }
            Err(error) => tracing::debug!(%error, "a folder cannot be watched"),
            Ok(()) => {}
        }
    }

    fn is_inside_tree(&self, folder: &Path) -> bool {
        !self.trees.is_empty()
            && folder
                .ancestors()
                .skip(1)
                .any(|above| self.trees.contains(above))
    }

    /// Whether it was asked about this path. A watch on a tree tells of others too.
    pub(super) fn concerns(&self, path: &Path) -> bool {
        path.ancestors()
            .take(2)
            .any(|folder| self.watched.contains_key(folder))
    }

    /// A watch ends with its folder, and a new folder may get the old one's inode.
    pub(super) fn forget_if_replaced(&mut self, path: &Path) {
        if self.is_polling || !self.watched.contains_key(path) {
            return;
        }
        for (folder, stamp) in &mut self.watched {
            if folder.starts_with(path) {
                *stamp = None;
            }
        }
    }

    /// Watches the folders that were replaced. Tells whether any watch has begun since the last call.
    pub(super) fn restore(&mut self) -> bool {
        let lost = self.watched.iter().filter(|(_, stamp)| stamp.is_none());
        let lost: Vec<PathBuf> = lost.map(|(folder, _)| folder.clone()).collect();
        for folder in lost {
            self.watch(&folder);
        }
        std::mem::take(&mut self.has_new_watches)
    }

    fn fall_back(&mut self, error: &notify::Error) {
        tracing::warn!(%error, "watch mode falls back to polling");
        let cause = match &error.kind {
            ErrorKind::MaxFilesWatch => {
                "the system's limit on watched folders is reached".to_owned()
            }
            _ => error.to_string(),
        };
        let limits = if cfg!(target_os = "linux") {
            "the sysctls fs.inotify.max_user_watches and fs.inotify.max_user_instances"
        } else {
            "`ulimit -n`"
        };
        let message = format!(
            "looking for saves every {POLL_INTERVAL:?}, since there are no file events: {cause}"
        );
        let help = format!("raise {limits}, or set {POLL_VARIABLE}=1 to poll without this warning");
        self.warning.0 = Some(Diagnostic::warning(Code::Cache, message).help(help));
        self.start_polling();
    }

    fn start_polling(&mut self) {
        self.is_polling = true;
        self.trees.clear();
        let config = Config::default().with_poll_interval(POLL_INTERVAL);
        self.watcher = PollWatcher::new(self.handler(), config)
            .ok()
            .map(|mut watcher| {
                for folder in self.watched.keys() {
                    let _ = watcher.watch(folder, RecursiveMode::NonRecursive);
                }
                Box::new(watcher) as _
            });
    }

    fn handler(&self) -> impl FnMut(notify::Result<notify::Event>) + Send + 'static {
        let tell = Arc::clone(&self.tell);
        let is_polling = self.is_polling;
        move |event| {
            let Ok(mut event) = event else { return };
            if event.need_rescan() {
                return tell(Notice::Lost);
            }
            let is_write = match event.kind {
                EventKind::Access(_) => return,
                // Polling reports a folder's new time as well as the entry that caused it.
                EventKind::Modify(ModifyKind::Metadata(MetadataKind::WriteTime)) if is_polling => {
                    event.paths.retain(|path| !path.is_dir());
                    true
                }
                EventKind::Modify(ModifyKind::Data(_)) => true,
                _ => false,
            };
            let touches = event.paths.into_iter().map(|path| Touch { path, is_write });
            tell(Notice::Touched(touches.collect()));
        }
    }
}

/// Whether a folder has just gone or may not be read, which polling would not help.
fn is_about_one_folder(error: &notify::Error) -> bool {
    match &error.kind {
        ErrorKind::PathNotFound => true,
        ErrorKind::Io(error) => matches!(
            error.kind(),
            io::ErrorKind::NotFound
                | io::ErrorKind::NotADirectory
                | io::ErrorKind::PermissionDenied
        ),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::sync::mpsc;

    use incan_report::{Event, Summary};

    use super::*;

    #[test]
    fn one_watch_on_a_tree_serves_all_the_folders_in_it() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().canonicalize().unwrap();
        let deep = root.join("src/deep");
        fs::create_dir_all(&deep).unwrap();
        fs::create_dir(root.join("target")).unwrap();
        let (sender, notices) = mpsc::channel();
        let mut monitor = Monitor::new(&RunRequest::default(), Reach::Tree, move |notice| {
            let _ = sender.send(notice);
        });
        for folder in [&root, &root.join("src"), &deep] {
            monitor.watch_sources(folder);
        }
        assert_eq!(monitor.trees, FxHashSet::from_iter([root.clone()]));

        let saved = deep.join("a.incn");
        fs::write(&saved, "").unwrap();
        while !matches!(
            notices.recv_timeout(Duration::from_secs(60)).unwrap(),
            Notice::Touched(touches) if touches.iter().any(|touch| touch.path == saved)
        ) {}
        assert!(monitor.concerns(&saved));
        assert!(!monitor.concerns(&root.join("target/out.incn")));
    }

    #[test]
    fn falling_back_to_polling_is_said_once_and_asking_for_it_is_not() {
        let mut monitor = Monitor::new(&RunRequest::default(), Reach::Folder, |_| {});
        monitor.fall_back(&notify::Error::new(ErrorKind::MaxFilesWatch));
        assert!(monitor.is_polling);
        let mut events = Vec::new();
        for _ in 0..2 {
            let finished = Event::Finished(Summary::default());
            monitor
                .warning
                .pass_on(finished, &mut |event| events.push(event));
        }
        assert!(matches!(
            &events[..],
            [Event::Diagnostics(said), Event::Finished(_), Event::Finished(_)] if said[0].message.contains("limit")
        ));

        let mut request = RunRequest::default();
        request.env.insert(POLL_VARIABLE.into(), "1".into());
        let monitor = Monitor::new(&request, Reach::Folder, |_| {});
        assert!(monitor.is_polling && monitor.warning.0.is_none());
    }
}
