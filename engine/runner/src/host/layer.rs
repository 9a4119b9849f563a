//! What a case or a shared fixture has changed about its surroundings. Dropping a layer undoes it.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::recording::Recording;
use super::scratch::{self, ScratchFolder};
use crate::reads::Environment;
use crate::trace::FixtureKey;

#[derive(Default)]
pub(crate) struct Layer {
    /// `None` hides a variable.
    pub env: BTreeMap<String, Option<String>>,
    /// Absolute, or relative to the project.
    pub directory: Option<PathBuf>,
    /// Where the program's own temporary files go.
    pub private_folder: Option<ScratchFolder>,
    /// Those of `tmp_path` and `tmp_workdir`.
    fixture_folders: Vec<ScratchFolder>,
    /// Temporary files and folders that the program asked to have somewhere else.
    pub(super) placed_temps: Vec<PathBuf>,
    /// The shared fixture whose setup made it.
    pub owner: Option<FixtureKey>,
}

impl Layer {
    pub(crate) fn changes_surroundings(&self) -> bool {
        !self.env.is_empty() || self.directory.is_some()
    }

    pub(super) fn make_temp_folder(&mut self, env: &Environment) -> io::Result<PathBuf> {
        let folder = scratch::create(env)?;
        let path = folder.path().to_owned();
        self.fixture_folders.push(folder);
        Ok(path)
    }

    /// `path` is absolute.
    pub(super) fn holds(&self, path: &Path) -> bool {
        self.temps().any(|temp| path.starts_with(temp))
    }

    pub(super) fn temps(&self) -> impl Iterator<Item = &Path> {
        let folders = self
            .fixture_folders
            .iter()
            .chain(&self.private_folder)
            .map(ScratchFolder::path);
        folders.chain(self.placed_temps.iter().map(PathBuf::as_path))
    }
}

/// The state of the host for whoever runs now.
#[derive(Default)]
pub(crate) struct View {
    /// Those of the shared fixtures in use, from the first that was set up.
    pub inherited: Vec<Rc<Layer>>,
    pub own: Layer,
    pub recording: Recording,
    pub is_hermetic: bool,
    /// As in [`Job`](crate::Job).
    pub is_tentative: bool,
    /// The shared fixture that is being set up or torn down. `None` for a case.
    pub fixture: Option<FixtureKey>,
}

impl View {
    /// From the nearest.
    pub(super) fn layers(&self) -> impl DoubleEndedIterator<Item = &Layer> {
        std::iter::once(&self.own).chain(self.inherited.iter().rev().map(Rc::as_ref))
    }

    /// The shared fixture in whose temporary folders an absolute path lies.
    pub(super) fn owner_of(&self, path: &Path) -> Option<FixtureKey> {
        self.inherited.iter().find(|layer| layer.holds(path))?.owner
    }

    pub(super) fn directory(&self) -> Option<&Path> {
        self.layers().find_map(|layer| layer.directory.as_deref())
    }
}
