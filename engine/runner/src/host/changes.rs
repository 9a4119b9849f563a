//! Changing files and folders, and what each change must record.
//!
//! A change reads only what its success rests on, so that a test which leaves a log behind is still cached.

use std::fs::{self, File, FileTimes};
use std::io;
use std::path::Path;
use std::time::SystemTime;

use incan_vm::{FsChange, Host, HostResult, HostTemp, Links, OpenMode, TempRequest};

use super::RecordingHost;
use super::files::READ_PATCHED;
use super::scratch::TempEntry;
use super::target::{Target, from_root, resolve};
use crate::reads::{FileId, Probe, Seen, is_special, list};
use crate::trace::{Extent, Place, WriteKind};

impl RecordingHost {
    /// Runs `change`, and records it if it succeeds. The pool hears of it first, so that it can be undone.
    fn perform<T>(
        &mut self,
        target: &Target,
        kind: WriteKind,
        change: impl FnOnce(&Path) -> io::Result<T>,
    ) -> HostResult<T> {
        if !target.is_outside {
            // A fixture's teardown comes after all who could see what it does to its own folders.
            let owner = self
                .view
                .owner_of(&target.resolved)
                .filter(|&owner| Some(owner) != self.view.fixture);
            if let Some(owner) = owner {
                self.view.recording.write(Place::FixtureFolder(owner), kind);
            }
            return Ok(change(&target.real)?);
        }
        let writes_content = matches!(kind, WriteKind::Replace | WriteKind::Patch);
        if writes_content && target.real.metadata().is_ok_and(|found| is_special(&found)) {
            // What is written to /dev/null or a terminal stays nowhere.
            return Ok(change(&target.real)?);
        }
        self.announce(target, kind)?;
        // Its reads of a file end where its own changes begin.
        self.view.recording.check_files_opened_in(&target.resolved);
        let changed = change(&target.real)?;
        for place in target.places(self.root()) {
            self.view.recording.write(place, kind);
        }
        if matches!(
            kind,
            WriteKind::Replace | WriteKind::Create | WriteKind::Remove | WriteKind::Graft
        ) {
            self.view.recording.owned.insert(target.resolved.clone());
        }
        Ok(changed)
    }

    fn announce(&mut self, target: &Target, kind: WriteKind) -> HostResult<()> {
        self.permit_change(target)?;
        if target.is_outside
            && self
                .view
                .recording
                .announced
                .insert((target.resolved.clone(), kind))
        {
            (self.before_change)(self.job, &target.resolved, kind);
        }
        Ok(())
    }

    fn permit_change(&self, target: &Target) -> HostResult<()> {
        if target.is_outside {
            self.permit_effect(|| format!("changed `{}`", target.spelled.display()))?;
        }
        Ok(())
    }

    fn observe_writable(&mut self, target: &Target) {
        let parent = target.resolved.parent();
        if !parent.is_some_and(|parent| self.view.recording.ensured.contains(parent)) {
            self.observe(target, Probe::Writable, Seen::writable_at);
        }
    }

    /// Runs `write`, which leaves nothing of what the file held.
    pub(super) fn replace<T>(
        &mut self,
        path: &Path,
        write: impl FnOnce(&Path) -> io::Result<T>,
    ) -> HostResult<T> {
        let target = self.approach(path, Links::Follow, "wrote")?;
        self.observe_writable(&target);
        self.perform(&target, WriteKind::Replace, write)
    }

    pub(super) fn open_file(&mut self, path: &Path, mode: OpenMode) -> HostResult<File> {
        let open = |real: &Path| fs::OpenOptions::from(mode).open(real);
        if !mode.write && !mode.append {
            let target = self.approach(path, Links::Follow, "read")?;
            self.observe_content(&target);
            return Ok(open(&target.real)?);
        }
        let target = self.approach(path, Links::Follow, "wrote")?;
        if mode.create_new || !mode.create {
            self.observe_kind(&target);
        }
        self.observe_writable(&target);
        let is_whole = mode.truncate || mode.create_new;
        let kind = if is_whole {
            WriteKind::Replace
        } else {
            WriteKind::Patch
        };
        let file = self.perform(&target, kind, open)?;
        if !is_whole && self.is_input(&target) {
            self.view
                .recording
                .patched
                .push(FileId::of(&file.metadata()?));
            if mode.read {
                self.observe_unrepeatable(&target, Extent::Itself, READ_PATCHED);
            }
        } else if mode.read {
            self.observe_content(&target);
        }
        Ok(file)
    }

    pub(super) fn apply(&mut self, change: FsChange<'_>) -> HostResult<()> {
        match change {
            FsChange::CreateDir(path) => {
                self.create_or_remove(path, WriteKind::Create, |real| fs::create_dir(real))
            }
            FsChange::CreateDirAll(path) => self.ensure_folder(path),
            FsChange::RemoveFile(path) => {
                self.create_or_remove(path, WriteKind::Remove, |real| fs::remove_file(real))
            }
            FsChange::RemoveDirAll(path) => {
                self.create_or_remove(path, WriteKind::Remove, |real| fs::remove_dir_all(real))
            }
            FsChange::RemoveDir(path) => {
                let target = self.locate(path, Links::NoFollow);
                self.observe(&target, Probe::Listing, |real| {
                    Seen::listing(list(real).as_ref())
                });
                self.create_or_remove(path, WriteKind::Remove, |real| fs::remove_dir(real))
            }
            FsChange::Copy { from, to } => {
                let source = self.approach(from, Links::Follow, "read")?;
                self.observe_content(&source);
                self.replace(to, |real| fs::copy(&source.real, real).map(|_| ()))
            }
            FsChange::Rename { from, to } => self.rename(from, to),
            FsChange::Symlink { original, link } => {
                self.create_or_remove(link, WriteKind::Graft, |real| {
                    std::os::unix::fs::symlink(original, real)
                })
            }
            FsChange::HardLink { original, link } => {
                let source = self.approach(original, Links::NoFollow, "linked to")?;
                // What is written through the link changes the original.
                self.permit_change(&source)?;
                self.observe_graft(&source);
                self.create_or_remove(link, WriteKind::Graft, |real| {
                    fs::hard_link(&source.real, real)
                })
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

    /// What the world put at `source` is about to get a name under which reads are not recorded.
    fn observe_graft(&mut self, source: &Target) {
        if self.is_input(source) {
            self.observe_unrepeatable(
                source,
                Extent::Tree,
                "moved or linked a file that it had not made",
            );
        } else {
            self.observe_kind(source);
        }
    }

    fn rename(&mut self, from: &Path, to: &Path) -> HostResult<()> {
        let source = self.approach(from, Links::NoFollow, "moved")?;
        let destination = self.approach(to, Links::NoFollow, "wrote")?;
        self.observe_graft(&source);
        if source.real.is_dir() {
            self.observe_kind(&destination);
        }
        self.observe_writable(&destination);
        self.announce(&source, WriteKind::Remove)?;
        self.perform(&destination, WriteKind::Graft, |real| {
            fs::rename(&source.real, real)
        })?;
        self.perform(&source, WriteKind::Remove, |_| Ok(()))
    }

    /// Runs `change`, whose success rests on what is at `path`, and after which that is known.
    fn create_or_remove(
        &mut self,
        path: &Path,
        kind: WriteKind,
        change: impl FnOnce(&Path) -> io::Result<()>,
    ) -> HostResult<()> {
        let verb = if kind == WriteKind::Remove {
            "removed"
        } else {
            "created"
        };
        let target = self.approach(path, Links::NoFollow, verb)?;
        self.observe_kind(&target);
        if target.real.symlink_metadata().is_err() {
            self.observe_writable(&target);
        }
        self.perform(&target, kind, change)
    }

    fn ensure_folder(&mut self, path: &Path) -> HostResult<()> {
        let target = self.approach(path, Links::Follow, "created")?;
        self.observe(&target, Probe::Folder, Seen::folder_at);
        let create = |_: &Path| fs::create_dir_all(&target.real);
        match target
            .resolved
            .ancestors()
            .take_while(|folder| !folder.exists())
            .last()
        {
            Some(topmost) => {
                let topmost = Target {
                    spelled: from_root(self.root(), topmost).to_owned(),
                    real: topmost.to_owned(),
                    resolved: topmost.to_owned(),
                    is_outside: target.is_outside,
                };
                self.perform(&topmost, WriteKind::Ensure, create)?;
            }
            None => create(&target.real)?,
        }
        if target.is_outside {
            self.view
                .recording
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
        let target = self.approach(path, Links::Follow, "changed")?;
        self.observe_kind(&target);
        self.perform(&target, WriteKind::Attributes, change)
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
