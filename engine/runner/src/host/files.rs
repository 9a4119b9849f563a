//! Reading files and folders, and what each read must record.
//!
//! What a case wrote whole, it may read back for free.

use std::fs;
use std::path::{Path, PathBuf};

use incan_project::Stamp;
use incan_vm::{HostResult, Links};

use super::RecordingHost;
use super::layer::Layer;
use super::target::{Target, resolve};
use crate::reads::{FileId, Probe, Seen, is_special, list};
use crate::trace::{Extent, Place};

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

    /// Every use of a path begins here. `verb` says what the program is about to do, for a hermetic breach.
    pub(super) fn approach(&mut self, path: &Path, links: Links, verb: &str) -> HostResult<Target> {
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
        } else if let Some(owner) = self.view.owner_of(&target.resolved) {
            self.view
                .recording
                .look(Place::FixtureFolder(owner), Extent::Itself);
        }
        Ok(target)
    }

    /// Whether what is there comes from the world rather than from the program.
    pub(super) fn is_input(&self, target: &Target) -> bool {
        target.is_outside && !self.view.recording.owns(&target.resolved)
    }

    /// Records a question about `target`, with its answer if that is an input.
    pub(super) fn observe(
        &mut self,
        target: &Target,
        probe: fn(String) -> Probe,
        seen: impl FnOnce(&Path) -> Seen,
    ) {
        if !target.is_outside {
            return;
        }
        let probe = probe(target.spelled.to_string_lossy().into_owned());
        let extent = Extent::of(&probe);
        if !self.is_input(target) {
            return self.look_back(target, extent);
        }
        if let Some(alias) = target.alias(self.root()) {
            self.view.recording.look(alias, extent);
        }
        for link in target.links(self.root()) {
            // A temporary folder's name differs from run to run, and its links are the program's own.
            if !self.view.layers().any(|layer| layer.holds(&link)) {
                self.view.recording.look(Place::at(&link), Extent::Itself);
            }
        }
        if target.spelled.to_str().is_none() {
            self.view
                .recording
                .mark_volatile("used a path that is not UTF-8");
        }
        self.view.recording.record(probe, seen(&target.real));
    }

    fn look_back(&mut self, target: &Target, extent: Extent) {
        for place in target.places(self.root()) {
            self.view.recording.look_back(place, extent);
        }
    }

    /// Records a read of an input that no hash can stand for. `what` follows "it".
    pub(super) fn observe_unrepeatable(&mut self, target: &Target, extent: Extent, what: &str) {
        for place in target.places(self.root()) {
            self.view.recording.look(place, extent);
        }
        self.view.recording.mark_volatile(what);
    }

    pub(super) fn observe_kind(&mut self, target: &Target) {
        if !self.view.recording.ensured.contains(&target.resolved) {
            self.observe(target, Probe::Kind, Seen::kind_at);
        }
    }

    /// Records the content of a file that the program is about to read by other means.
    pub(super) fn observe_content(&mut self, target: &Target) {
        if self.is_unrepeatable(target) {
            return;
        }
        if self.is_input(target)
            && target.real.is_file()
            && let Some(stamp) = Stamp::of(&target.real)
        {
            self.view
                .recording
                .opened
                .push((target.resolved.clone(), stamp));
        }
        self.observe(target, Probe::Content, |real| Seen::content_at(real).0);
    }

    /// Whether a second run would find other content there, in which case the read is recorded as such.
    fn is_unrepeatable(&mut self, target: &Target) -> bool {
        let found = self
            .is_input(target)
            .then(|| target.real.metadata().ok())
            .flatten();
        let what = match found {
            Some(found) if is_special(&found) => "read a device, a pipe or a socket",
            Some(found) if self.has_patched(&found) => READ_PATCHED,
            _ => return false,
        };
        self.observe_unrepeatable(target, Extent::Itself, what);
        true
    }

    fn has_patched(&self, file: &fs::Metadata) -> bool {
        self.view.recording.patched.contains(&FileId::of(file))
    }

    pub(super) fn read_content(&mut self, path: &Path) -> HostResult<Vec<u8>> {
        let target = self.approach(path, Links::Follow, "read")?;
        let is_recorded = self.is_unrepeatable(&target);
        let bytes = fs::read(&target.real);
        if !is_recorded {
            self.observe(&target, Probe::Content, |_| Seen::content(bytes.as_ref()));
        }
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
            _ if self.view.recording.ensured.contains(&target.resolved) => {}
            Links::Follow => {
                self.observe(&target, Probe::Status, |_| Seen::status(metadata.as_ref()))
            }
            Links::NoFollow => self.observe(&target, Probe::Link, Seen::link_at),
        }
        if metadata.as_ref().is_ok_and(|found| self.has_patched(found)) {
            self.view.recording.mark_volatile(READ_PATCHED);
        }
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
            // The answer holds the project's place, even for a file of its own making.
            let root = Seen::of(self.root().as_os_str());
            self.view.recording.record(Probe::CurrentDirectory, root);
        }
        self.observe(&target, Probe::Canonical, |_| {
            Seen::path(canonical.as_ref())
        });
        Ok(canonical?)
    }
}

pub(super) const READ_PATCHED: &str = "read a file that it had changed in part";
