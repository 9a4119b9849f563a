//! Events from the file system, or from polling where there are none to be had.

use std::path::{Path, PathBuf};
use std::sync::mpsc::Sender;
use std::time::Duration;

use incan_project::Stamp;
use incan_report::RunRequest;
use notify::event::{EventKind, MetadataKind, ModifyKind};
use notify::{Config, EventKindMask, PollWatcher, RecommendedWatcher, RecursiveMode, Watcher};
use rustc_hash::FxHashMap;

use super::Input;

const POLL_INTERVAL: Duration = Duration::from_millis(300);
/// For file systems that send no events, such as network mounts.
const POLL_VARIABLE: &str = "INCAN_TEST_WATCH_POLL";
/// Their files change without any save.
const UNWATCHED: [&str; 3] = ["/dev", "/proc", "/sys"];

/// Watches single folders, so that build output and the like cost nothing.
pub(super) struct Monitor {
    inputs: Sender<Input>,
    watcher: Option<Box<dyn Watcher>>,
    is_polling: bool,
    /// By real path. A folder that was replaced has no stamp until it is watched again.
    watched: FxHashMap<PathBuf, Option<Stamp>>,
    has_new_watches: bool,
}

impl Monitor {
    pub fn new(request: &RunRequest, inputs: Sender<Input>) -> Self {
        let watched = FxHashMap::default();
        let mut monitor = Self {
            inputs,
            watcher: None,
            is_polling: false,
            watched,
            has_new_watches: false,
        };
        let must_poll = request
            .var(POLL_VARIABLE)
            .is_some_and(|value| !value.is_empty() && value != "0");
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        match (!must_poll).then(|| RecommendedWatcher::new(monitor.handler(), config)) {
            Some(Ok(watcher)) => monitor.watcher = Some(Box::new(watcher)),
            _ => monitor.start_polling(),
        }
        monitor
    }

    /// Gives the folder's real path, which is what events name; `None` if it is no folder.
    pub fn watch(&mut self, folder: &Path) -> Option<PathBuf> {
        let stamp = Stamp::of(folder).filter(|stamp| stamp.kind.is_dir())?;
        let real = if self.watched.contains_key(folder) {
            folder.to_owned()
        } else {
            folder.canonicalize().ok()?
        };
        let is_watched = self
            .watched
            .get(&real)
            .copied()
            .flatten()
            .is_some_and(|old| old.is_same_file(&stamp));
        if !is_watched && !UNWATCHED.iter().any(|system| real.starts_with(system)) {
            self.watched.insert(real.clone(), Some(stamp));
            self.has_new_watches = true;
            let watcher = self.watcher.as_mut()?;
            let _ = watcher.unwatch(&real);
            let failure = watcher.watch(&real, RecursiveMode::NonRecursive).err();
            if failure.is_some_and(|error| matches!(error.kind, notify::ErrorKind::MaxFilesWatch))
                && !self.is_polling
            {
                self.start_polling();
            }
        }
        Some(real)
    }

    /// A watch ends with its folder, and a new folder may get the old one's inode.
    pub fn forget_if_replaced(&mut self, path: &Path) {
        if !self.is_polling && self.watched.contains_key(path) {
            self.watched
                .iter_mut()
                .filter(|(folder, _)| folder.starts_with(path))
                .for_each(|(_, stamp)| *stamp = None);
        }
    }

    /// Watches the folders that were replaced. Tells whether any watch has begun since the last call.
    pub fn restore(&mut self) -> bool {
        let lost = self.watched.iter().filter(|(_, stamp)| stamp.is_none());
        for folder in lost.map(|(folder, _)| folder.clone()).collect::<Vec<_>>() {
            self.watch(&folder);
        }
        std::mem::take(&mut self.has_new_watches)
    }

    fn start_polling(&mut self) {
        self.is_polling = true;
        let watcher = PollWatcher::new(
            self.handler(),
            Config::default().with_poll_interval(POLL_INTERVAL),
        );
        self.watcher = watcher.ok().map(|mut watcher| {
            self.watched
                .keys()
                .for_each(|folder| drop(watcher.watch(folder, RecursiveMode::NonRecursive)));
            Box::new(watcher) as _
        });
    }

    fn handler(&self) -> impl FnMut(notify::Result<notify::Event>) + Send + 'static {
        let (inputs, is_polling) = (self.inputs.clone(), self.is_polling);
        move |event| {
            let Ok(mut event) = event else { return };
            if event.need_rescan() {
                return drop(inputs.send(Input::Lost));
            }
            match event.kind {
                EventKind::Access(_) => return,
                // Polling reports a folder's new time as well as the entry that caused it.
                EventKind::Modify(ModifyKind::Metadata(MetadataKind::WriteTime)) if is_polling => {
                    event.paths.retain(|path| !path.is_dir());
                }
                _ => {}
            }
            let _ = inputs.send(Input::Touched(event.paths));
        }
    }
}
