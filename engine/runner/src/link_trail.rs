//! The links that the system follows on its way along a path.

use std::path::{Component, Path, PathBuf};

/// As many links as the kernel follows in one path.
pub(crate) const MAX_LINKS: usize = 40;

pub(crate) struct LinkTrail {
    /// Where each link lies, in the order that they are followed. Whoever changes one changes where the path leads.
    pub links: Vec<PathBuf>,
    /// Where it leads, whether or not that exists.
    pub end: PathBuf,
}

impl LinkTrail {
    /// `path` is absolute.
    pub(crate) fn of(path: &Path) -> Self {
        let mut trail = Self {
            links: Vec::new(),
            end: PathBuf::new(),
        };
        trail.follow(path);
        trail
    }

    fn follow(&mut self, path: &Path) {
        for component in path.components() {
            match component {
                Component::CurDir => continue,
                Component::ParentDir => {
                    self.end.pop();
                    continue;
                }
                other => self.end.push(other),
            }
            if self.links.len() < MAX_LINKS
                && let Ok(target) = self.end.read_link()
            {
                self.links.push(self.end.clone());
                self.end.pop();
                self.follow(&target);
            }
        }
    }
}
