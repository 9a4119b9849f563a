//! Where a path that the program named leads.

use std::path::{Component, Path, PathBuf};

use incan_project::without_dots;
use incan_vm::Links;

use crate::link_trail::{LinkTrail, MAX_LINKS};
use crate::trace::Place;

/// A path that the program named.
pub(super) struct Target {
    /// As a read set holds it: absolute, or relative to the project.
    pub spelled: PathBuf,
    /// What to hand to the system.
    pub real: PathBuf,
    /// Where that leads: absolute, with every link resolved.
    pub resolved: PathBuf,
    /// Whether it is outside the temporary folders.
    pub is_outside: bool,
}

impl Target {
    pub(super) fn place(&self) -> Place {
        Place::at(&self.spelled)
    }

    /// Its other name, if a link lies on the way. The link may be gone by the time that anyone asks.
    pub(super) fn alias(&self, root: &Path) -> Option<Place> {
        self.leads_elsewhere()
            .then(|| Place::at(from_root(root, &self.resolved)))
    }

    fn leads_elsewhere(&self) -> bool {
        self.resolved != without_dots(&self.real)
    }

    /// The links on the way to it, spelled as in a read set.
    pub(super) fn links(&self, root: &Path) -> Vec<PathBuf> {
        // A circle of links can end where it began.
        if !self.leads_elsewhere() && !self.real.is_symlink() {
            return Vec::new();
        }
        let links = LinkTrail::of(&self.real).links;
        links
            .iter()
            .map(|link| from_root(root, link).to_owned())
            .collect()
    }

    pub(super) fn places(&self, root: &Path) -> impl Iterator<Item = Place> + use<> {
        [self.place()].into_iter().chain(self.alias(root))
    }
}

/// A path as a read set holds it: relative if it lies in the project.
pub(super) fn from_root<'a>(root: &Path, path: &'a Path) -> &'a Path {
    path.strip_prefix(root).unwrap_or(path)
}

/// Where an absolute path leads, as the system would resolve it, whether or not its end exists.
pub fn resolve(path: &Path, links: Links) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        // The last name is looked at below, since it may be a link that must not be followed.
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
        let resolved = without_dots(&canonical.join(path.strip_prefix(start).unwrap_or(&path)));
        match (links, resolved.parent()) {
            (Links::Follow, Some(parent)) if let Ok(next) = resolved.read_link() => {
                path = parent.join(next)
            }
            _ => return resolved,
        }
    }
    path
}
