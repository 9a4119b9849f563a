//! File operations, each with what it must record.
//!
//! A read records what it saw. A write records only what its success rests on, so that a test which leaves a log
//! behind is still cached. What a case wrote whole, it may read back for free.

use std::fs::{self, File, FileTimes};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use incan_vm::{FsChange, Host, HostResult, HostTemp, Links, OpenMode, TempRequest};

use super::scratch::TempEntry;
use super::{Layer, RecordingHost};
use crate::Probe;
use crate::reads::{FileId, Seen, Stamp, is_special, list, tidy};

/// As many links as the kernel follows in one path.
const MAX_LINKS: usize = 40;

/// A path that the program named.
pub(super) struct Target {
    /// As a read set holds it: absolute, or relative to the project.
    pub spelled: PathBuf,
    /// What to hand to the system.
    pub real: PathBuf,
    /// Where that leads: absolute, with every link resolved.
    resolved: PathBuf,
    /// Whether it is outside the temporary folders.
    is_outside: bool,
}

impl RecordingHost {
    pub(super) fn root(&self) -> &Path {
        Path::new(&self.settings.root)
    }

    pub(super) fn locate(&self, path: &Path, links: Links) -> Target {
        if path.as_os_str().is_empty() {
            // It names nothing, whatever the world is like.
            return Target {
                spelled: path.into(),
                real: path.into(),
                resolved: path.into(),
                is_outside: false,
            };
        }
        let spelled = self
            .view
            .directory()
            .map_or_else(|| path.to_owned(), |directory| directory.join(path));
        let real = self.root().join(&spelled);
        let resolved = resolve(&real, links);
        let is_outside = !self.view.layers().any(|layer| layer.holds(&resolved));
        Target {
            spelled,
            real,
            resolved,
            is_outside,
        }
    }

    /// `verb` says what the program is about to do there, for a hermetic breach.
    fn approach(&mut self, path: &Path, links: Links, verb: &str) -> HostResult<Target> {
        let target = self.locate(path, links);
        if target.is_outside {
            // A temporary folder's name differs from run to run, and a report should not.
            let inside = self
                .view
                .layers()
                .flat_map(Layer::temps)
                .find_map(|temp| path.strip_prefix(temp).ok());
            let start = if inside.is_some() {
                "<temporary folder>/"
            } else {
                ""
            };
            let shown = inside.unwrap_or(path).display();
            self.touch(|| {
                format!("{verb} `{start}{shown}`, which is outside its temporary folders")
            })?;
        } else if let Some(layer) = self
            .view
            .inherited
            .iter()
            .find(|layer| layer.holds(&target.resolved))
        {
            self.view.trace.is_volatile |= self.view.is_case && layer.is_disturbed.get();
            self.view.trace.record(Probe::SharedFolder, Seen::of(&()));
        }
        Ok(target)
    }

    fn approach_to_change(&mut self, path: &Path, links: Links, verb: &str) -> HostResult<Target> {
        let target = self.approach(path, links, verb)?;
        if target.is_outside {
            self.view.trace.written.insert(target.resolved.clone());
            // Its reads of a file end where its own changes begin.
            self.view.trace.settle_at(&target.resolved);
        } else if let Some(layer) = self
            .view
            .inherited
            .iter()
            .find(|layer| layer.holds(&target.resolved))
            && self.view.is_case
        {
            layer.is_disturbed.set(true);
            self.view.trace.is_volatile = true;
        }
        Ok(target)
    }

    /// Whether what is there comes from the world rather than from the program.
    fn is_input(&self, target: &Target) -> bool {
        target.is_outside && !self.view.trace.owns(&target.resolved)
    }

    fn observe(
        &mut self,
        target: &Target,
        probe: fn(String) -> Probe,
        seen: impl FnOnce(&Path) -> Seen,
    ) {
        if self.is_input(target) {
            match target.spelled.to_str() {
                Some(path) => self
                    .view
                    .trace
                    .record(probe(path.to_owned()), seen(&target.real)),
                None => self.view.trace.is_volatile = true,
            }
        }
    }

    fn observe_kind(&mut self, target: &Target) {
        if !self.view.trace.ensured.contains(&target.resolved) {
            self.observe(target, Probe::Kind, Seen::kind_at);
        }
    }

    fn observe_writable(&mut self, target: &Target) {
        let is_new_in_ensured = target
            .resolved
            .parent()
            .is_some_and(|parent| self.view.trace.ensured.contains(parent));
        if !is_new_in_ensured {
            self.observe(target, Probe::Writable, Seen::writable_at);
        }
    }

    /// Records the content of a file that the program is about to read by other means.
    fn observe_content(&mut self, target: &Target) {
        if !self.is_input(target) {
            return;
        }
        match target.real.metadata() {
            Ok(metadata) if self.is_unrepeatable(&metadata) => self.view.trace.is_volatile = true,
            metadata => {
                self.observe(target, Probe::Content, |real| Seen::content_at(real).0);
                let file = metadata.ok().filter(fs::Metadata::is_file);
                self.view
                    .trace
                    .opened
                    .extend(file.map(|file| (target.resolved.clone(), Stamp::of(&file))));
            }
        }
    }

    fn is_unrepeatable(&self, metadata: &fs::Metadata) -> bool {
        is_special(metadata) || self.view.trace.patched.contains(&FileId::of(metadata))
    }

    /// From now on, what is at `target` is the program's own doing, if `result` is a success.
    fn claim<T>(&mut self, target: Target, result: io::Result<T>) -> HostResult<T> {
        if result.is_ok() && target.is_outside {
            self.view.trace.owned.insert(target.resolved);
        }
        Ok(result?)
    }

    pub(super) fn read_content(&mut self, path: &Path) -> HostResult<Vec<u8>> {
        let target = self.approach(path, Links::Follow, "read")?;
        if self.is_input(&target) {
            self.view.trace.is_volatile |= target
                .real
                .metadata()
                .is_ok_and(|found| self.is_unrepeatable(&found));
        }
        let bytes = fs::read(&target.real);
        self.observe(&target, Probe::Content, |_| Seen::content(bytes.as_ref()));
        Ok(bytes?)
    }

    pub(super) fn status(&mut self, path: &Path, links: Links) -> HostResult<fs::Metadata> {
        let target = self.approach(path, links, "looked for")?;
        let metadata = if links == Links::Follow {
            target.real.metadata()
        } else {
            target.real.symlink_metadata()
        };
        match links {
            _ if self.view.trace.ensured.contains(&target.resolved) => {}
            Links::Follow => {
                self.observe(&target, Probe::Status, |_| Seen::status(metadata.as_ref()))
            }
            Links::NoFollow => self.observe(&target, Probe::Link, Seen::link_at),
        }
        let trace = &mut self.view.trace;
        trace.is_volatile |= metadata
            .as_ref()
            .is_ok_and(|found| trace.patched.contains(&FileId::of(found)));
        Ok(metadata?)
    }

    pub(super) fn listing(&mut self, path: &Path) -> HostResult<Vec<PathBuf>> {
        let target = self.approach(path, Links::Follow, "listed")?;
        let names = list(&target.real);
        self.observe(&target, Probe::Listing, |_| Seen::listing(names.as_ref()));
        Ok(names?)
    }

    pub(super) fn link_target(&mut self, path: &Path) -> HostResult<PathBuf> {
        let target = self.approach(path, Links::NoFollow, "read the link")?;
        self.observe(&target, Probe::Link, Seen::link_at);
        Ok(target.real.read_link()?)
    }

    pub(super) fn canonical(&mut self, path: &Path) -> HostResult<PathBuf> {
        let target = self.approach(path, Links::Follow, "resolved")?;
        let canonical = target.real.canonicalize();
        if target.is_outside && !self.is_input(&target) {
            self.view
                .trace
                .record(Probe::CurrentDirectory, Seen::of(self.root().as_os_str()));
        }
        self.observe(&target, Probe::Canonical, |_| {
            Seen::path(canonical.as_ref())
        });
        Ok(canonical?)
    }

    /// Runs `write`, which leaves nothing of what the file held.
    pub(super) fn replace<T>(
        &mut self,
        path: &Path,
        write: impl FnOnce(&Path) -> io::Result<T>,
    ) -> HostResult<T> {
        let target = self.approach_to_change(path, Links::Follow, "wrote")?;
        self.observe_writable(&target);
        let result = write(&target.real);
        if target.is_outside && target.real.metadata().is_ok_and(|found| is_special(&found)) {
            return Ok(result?);
        }
        self.claim(target, result)
    }

    pub(super) fn open_file(&mut self, path: &Path, mode: OpenMode) -> HostResult<File> {
        let open = |real: &Path| fs::OpenOptions::from(mode).open(real);
        if !mode.write && !mode.append {
            let target = self.approach(path, Links::Follow, "read")?;
            self.observe_content(&target);
            return Ok(open(&target.real)?);
        }
        let target = self.approach_to_change(path, Links::Follow, "wrote")?;
        if mode.create_new || !mode.create {
            self.observe_kind(&target);
        }
        if mode.truncate || mode.create_new {
            return self.replace(path, open);
        }
        self.observe_writable(&target);
        let file = open(&target.real)?;
        if self.is_input(&target) {
            self.view.trace.is_volatile |= mode.read;
            self.view.trace.patched.push(FileId::of(&file.metadata()?));
        }
        Ok(file)
    }

    pub(super) fn apply(&mut self, change: FsChange<'_>) -> HostResult<()> {
        match change {
            FsChange::CreateDir(path) => {
                self.create_or_remove(path, "created", |real| fs::create_dir(real))
            }
            FsChange::CreateDirAll(path) => self.ensure_folder(path),
            FsChange::RemoveFile(path) => {
                self.create_or_remove(path, "removed", |real| fs::remove_file(real))
            }
            FsChange::RemoveDirAll(path) => {
                self.create_or_remove(path, "removed", |real| fs::remove_dir_all(real))
            }
            FsChange::RemoveDir(path) => {
                let target = self.locate(path, Links::NoFollow);
                self.observe(&target, Probe::Listing, |real| {
                    Seen::listing(list(real).as_ref())
                });
                self.create_or_remove(path, "removed", |real| fs::remove_dir(real))
            }
            FsChange::Copy { from, to } => {
                let source = self.approach(from, Links::Follow, "read")?;
                self.observe_content(&source);
                self.replace(to, |real| fs::copy(&source.real, real).map(drop))
            }
            FsChange::Rename { from, to } => {
                let source = self.approach_to_change(from, Links::NoFollow, "moved")?;
                let destination = self.approach_to_change(to, Links::NoFollow, "wrote")?;
                // What the world put there moves to where reads are not recorded.
                self.view.trace.is_volatile |= self.is_input(&source);
                if source.real.is_dir() {
                    self.observe_kind(&destination);
                }
                self.observe_writable(&destination);
                let result = fs::rename(&source.real, &destination.real);
                self.claim(destination, result)
            }
            FsChange::Symlink { original, link } => {
                self.create_or_remove(link, "created", |real| {
                    std::os::unix::fs::symlink(original, real)
                })
            }
            FsChange::HardLink { original, link } => {
                let source = self.approach(original, Links::NoFollow, "linked to")?;
                self.view.trace.is_volatile |= self.is_input(&source);
                self.create_or_remove(link, "created", |real| fs::hard_link(&source.real, real))
            }
            FsChange::SetReadonly { path, readonly } => self.set_attribute(path, |real| {
                let mut permissions = real.metadata()?.permissions();
                permissions.set_readonly(readonly);
                fs::set_permissions(real, permissions)
            }),
            FsChange::SetTimes {
                path,
                accessed,
                modified,
            } => self.set_times(path, accessed, modified),
            FsChange::Touch(path) => {
                self.set_times(path, Some(SystemTime::now()), Some(SystemTime::now()))
            }
        }
    }

    /// Runs `change`, whose success rests on what is at `path`, and after which that is known.
    fn create_or_remove(
        &mut self,
        path: &Path,
        verb: &str,
        change: impl FnOnce(&Path) -> io::Result<()>,
    ) -> HostResult<()> {
        let target = self.approach_to_change(path, Links::NoFollow, verb)?;
        self.observe_kind(&target);
        if target.real.symlink_metadata().is_err() {
            self.observe_writable(&target);
        }
        let result = change(&target.real);
        self.claim(target, result)
    }

    fn ensure_folder(&mut self, path: &Path) -> HostResult<()> {
        let target = self.locate(path, Links::Follow);
        if !target.is_outside && target.real.is_dir() {
            return Ok(());
        }
        let target = self.approach(path, Links::Follow, "created")?;
        self.observe(&target, Probe::Folder, Seen::folder_at);
        if let Some(topmost) = target
            .resolved
            .ancestors()
            .take_while(|folder| !folder.exists())
            .last()
        {
            self.approach_to_change(topmost, Links::Follow, "created")?;
        }
        fs::create_dir_all(&target.real)?;
        if target.is_outside {
            self.view
                .trace
                .ensured
                .extend(target.resolved.ancestors().map(Path::to_owned));
        }
        Ok(())
    }

    fn set_times(
        &mut self,
        path: &Path,
        accessed: Option<SystemTime>,
        modified: Option<SystemTime>,
    ) -> HostResult<()> {
        let times =
            accessed.map_or_else(FileTimes::new, |time| FileTimes::new().set_accessed(time));
        let times = modified.map_or(times, |time| times.set_modified(time));
        self.set_attribute(path, |real| File::open(real)?.set_times(times))
    }

    fn set_attribute(
        &mut self,
        path: &Path,
        change: impl FnOnce(&Path) -> io::Result<()>,
    ) -> HostResult<()> {
        let target = self.approach_to_change(path, Links::Follow, "changed")?;
        self.observe_kind(&target);
        Ok(change(&target.real)?)
    }

    pub(super) fn temp_entry(&mut self, request: TempRequest<'_>) -> HostResult<TempEntry> {
        let Some(parent) = request.parent else {
            return Ok(TempEntry::create(request, &self.temp_dir()?)?);
        };
        let parent = self.approach(parent, Links::Follow, "made a temporary file in")?;
        self.observe_kind(&parent);
        let entry = TempEntry::create(request, &parent.real)?;
        self.view
            .own
            .placed_temps
            .push(resolve(entry.path(), Links::NoFollow));
        Ok(entry)
    }
}

/// Where an absolute path leads, as the system would resolve it, whether or not its end exists.
fn resolve(path: &Path, links: Links) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let kept = usize::from(matches!(
            path.components().next_back(),
            Some(Component::Normal(_))
        ));
        let existing = path
            .ancestors()
            .skip(kept)
            .find_map(|start| Some((start.canonicalize().ok()?, start)));
        let Some((canonical, start)) = existing else {
            break;
        };
        let resolved = tidy(&canonical.join(path.strip_prefix(start).unwrap_or(&path)));
        match (links, resolved.parent()) {
            (Links::Follow, Some(parent)) if let Ok(next) = resolved.read_link() => {
                path = parent.join(next)
            }
            _ => return resolved,
        }
    }
    path
}
