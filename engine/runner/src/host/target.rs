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
        Place::Path(self.spelled.to_string_lossy().into_owned())
    }

    /// Its other name, if a link lies on the way. The link may be gone by the time that anyone asks.
    pub(super) fn alias(&self, root: &Path) -> Option<Place> {
        let is_linked = self.resolved != without_dots(&self.real);
        let alias = self.resolved.strip_prefix(root).unwrap_or(&self.resolved);
        is_linked.then(|| Place::Path(alias.to_string_lossy().into_owned()))
    }

    /// The links on the way to it.
    pub(super) fn links(&self, root: &Path) -> Vec<Place> {
        if self.resolved == without_dots(&self.real) && !self.real.is_symlink() {
            return Vec::new();
        }
        let place = |link: &PathBuf| {
            let from_root = link.strip_prefix(root).unwrap_or(link);
            Place::Path(from_root.to_string_lossy().into_owned())
        };
        LinkTrail::of(&self.real).links.iter().map(place).collect()
    }

    pub(super) fn places(&self, root: &Path) -> impl Iterator<Item = Place> + use<> {
        [self.place()].into_iter().chain(self.alias(root))
    }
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
