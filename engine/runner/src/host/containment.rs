//! Keeping a contained program from changing anything outside its temporary folders.
//!
//! A mutant computes its paths wrongly, so every change is judged here before it is begun, by where the system would
//! make it. In a case of doubt it is refused.

use std::path::{Component, Path};

use incan_vm::{FsChange, HostError, HostResult, Links, OpenMode, TempRequest};

use super::RecordingHost;
use crate::Regime;

impl RecordingHost {
    fn is_contained(&self) -> bool {
        matches!(self.settings.regime, Regime::Contained { .. })
    }

    /// Refuses an act of a contained program. `what` follows "it", as "tried to start a process" does.
    pub(super) fn confine(&mut self, what: impl FnOnce() -> String) -> HostResult<()> {
        if !self.is_contained() {
            return Ok(());
        }
        let what = what();
        let message = format!("a contained test {what}");
        self.view.recording.measured.breach.get_or_insert(what);
        Err(HostError::Refused(message))
    }

    pub(super) fn admit_write(&mut self, path: &Path) -> HostResult<()> {
        if path == Path::new("/dev/null") {
            return Ok(());
        }
        self.admit(path, Links::Follow)
    }

    pub(super) fn admit_open(&mut self, path: &Path, mode: OpenMode) -> HostResult<()> {
        let only_reads = OpenMode {
            read: mode.read,
            ..OpenMode::default()
        };
        if mode == only_reads {
            return Ok(());
        }
        self.admit_write(path)
    }

    pub(super) fn admit_change(&mut self, change: FsChange<'_>) -> HostResult<()> {
        match change {
            FsChange::CreateDirAll(path) => self.admit_folders(path),
            FsChange::CreateDir(path)
            | FsChange::RemoveFile(path)
            | FsChange::RemoveDir(path)
            | FsChange::RemoveDirAll(path)
            // A link may lead anywhere. What is done through it is judged by where it leads.
            | FsChange::Symlink { link: path, .. } => self.admit_entry(path),
            FsChange::Rename { from, to } => {
                self.admit_entry(from)?;
                self.admit_entry(to)
            }
            // What is written through the new name changes the original.
            FsChange::HardLink { original, link } => {
                self.admit_entry(original)?;
                self.admit(original, Links::Follow)?;
                self.admit_entry(link)
            }
            FsChange::Copy { to: path, .. }
            | FsChange::SetReadonly { path, .. }
            | FsChange::SetTimes { path, .. }
            | FsChange::Touch(path) => self.admit(path, Links::Follow),
        }
    }

    pub(super) fn admit_temp(&mut self, request: TempRequest<'_>) -> HostResult<()> {
        if request.prefix.contains('/') || request.suffix.contains('/') {
            self.confine(|| "tried to make a temporary file whose name holds a `/`".to_owned())?;
        }
        request
            .parent
            .map_or(Ok(()), |parent| self.admit(parent, Links::Follow))
    }

    /// For a change to a name in a folder, and not to what a link of that name leads to.
    fn admit_entry(&mut self, path: &Path) -> HostResult<()> {
        self.admit(path, Links::NoFollow)?;
        // The system does follow a link that is spelled `link/` or `link/.`.
        let spelling = path.as_os_str().as_encoded_bytes();
        if spelling.ends_with(b"/") || spelling.ends_with(b"/.") {
            self.admit(path, Links::Follow)?;
        }
        Ok(())
    }

    /// For making a folder and those above it.
    fn admit_folders(&mut self, path: &Path) -> HostResult<()> {
        if !self.is_contained() {
            return Ok(());
        }
        let real = self.locate(path, Links::Follow).real;
        let missing = Vec::from_iter(real.ancestors().take_while(|folder| !folder.exists()));
        // Once the folder before it is made, a `..` leads somewhere that cannot be looked at now.
        let goes_back =
            |folder: &&Path| folder.components().next_back() == Some(Component::ParentDir);
        if missing.iter().any(goes_back) {
            self.refuse_change(path)?;
        }
        match missing.last() {
            Some(topmost) if self.locate(topmost, Links::Follow).is_outside => {
                self.refuse_change(path)
            }
            _ => Ok(()),
        }
    }

    fn admit(&mut self, path: &Path, links: Links) -> HostResult<()> {
        if self.is_contained() && self.locate(path, links).is_outside {
            self.refuse_change(path)?;
        }
        Ok(())
    }

    fn refuse_change(&mut self, path: &Path) -> HostResult<()> {
        self.confine(|| {
            let path = path.display();
            format!("tried to change `{path}`, outside its temporary folders")
        })
    }
}
