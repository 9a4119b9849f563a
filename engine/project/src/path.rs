//! Paths that say by their type where they start, and the ways from one to another.
//!
//! Each is text in the form of [`incan_graph::paths`]. The graph and [`Files`](incan_graph::Files) know only one base,
//! the session's root, and so take plain text.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::path::{Component, Path, PathBuf};

use incan_graph::{Package, paths};

/// A path from the session's root: the workspace's if there is one. Modules and stored results go by it.
pub type RootPath = Relative<base::Root>;
/// A path from the root of a file's own project. Its tests run there, and the toolchain is called there.
pub type MemberPath = Relative<base::Member>;
/// A path as reports show it. See [`Layout::shown`](crate::Layout::shown).
pub type ShownPath = Relative<base::Reports>;
/// A path as ids spell it. See [`Layout::id_path`](crate::Layout::id_path).
pub type IdPath = Relative<base::Ids>;

mod base {
    #[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Root;

    #[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Member;

    #[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Reports;

    #[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Ids;
}

/// A path from the folder that `Base` stands for. The default is that folder itself.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Relative<Base>(String, PhantomData<Base>);

impl<Base> Relative<Base> {
    /// Takes the caller's word for where `text` starts.
    pub fn new(text: impl Into<String>) -> Self {
        Self(text.into(), PhantomData)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn join(&self, rest: &str) -> Self {
        Self::new(paths::join(self, rest))
    }

    pub fn parent(&self) -> Self {
        Self::new(paths::parent(self))
    }
}

impl RootPath {
    /// `root` is the session's, and both are absolute.
    pub fn of(root: &Path, path: &Path) -> Self {
        Self::new(relative_to(root, path))
    }

    /// A path that lies outside `package` stays as it is.
    pub fn within(&self, package: &Package) -> MemberPath {
        MemberPath::new(paths::below(&package.root, self).unwrap_or(self))
    }
}

impl MemberPath {
    /// `package` is the one that it starts from.
    pub fn to_root(&self, package: &Package) -> RootPath {
        RootPath::new(paths::join(&package.root, self))
    }
}

impl<Base> Deref for Relative<Base> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl<Base> AsRef<Path> for Relative<Base> {
    fn as_ref(&self) -> &Path {
        self.0.as_ref()
    }
}

impl<Base> From<Relative<Base>> for String {
    fn from(path: Relative<Base>) -> Self {
        path.0
    }
}

impl<Base> fmt::Display for Relative<Base> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl<Base> fmt::Debug for Relative<Base> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The path with links resolved, as far as it exists.
pub(crate) fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| without_dots(path))
}

/// The path without `.` and `..`, by its spelling alone.
pub fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => {
                plain.pop();
            }
            other => plain.push(other),
        }
    }
    plain
}

/// An absolute path without dots. Links are resolved only if it does not lie in `base` as it is spelled.
pub(crate) fn located(base: &Path, path: &Path) -> PathBuf {
    Some(without_dots(path))
        .filter(|plain| plain.starts_with(base))
        .unwrap_or_else(|| real(path))
}

/// An absolute path as seen from `root`, which may be any folder.
pub fn relative_to(root: &Path, path: &Path) -> String {
    let path = located(root, path);
    let shared = root
        .components()
        .zip(path.components())
        .take_while(|(a, b)| a == b)
        .count();
    let ups = root.components().skip(shared).map(|_| "..".into());
    let downs = path
        .components()
        .skip(shared)
        .map(|part| part.as_os_str().to_string_lossy());
    ups.chain(downs).collect::<Vec<_>>().join("/")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_goes_from_the_root_to_its_member_and_back() {
        let package = Package {
            root: "apps/shop".to_owned(),
            ..Package::default()
        };
        let path = RootPath::of(Path::new("/w"), Path::new("/w/apps/./shop/src/../a.incn"));
        assert_eq!(path.as_str(), "apps/shop/a.incn");
        assert_eq!(path.within(&package).as_str(), "a.incn");
        assert_eq!(path.within(&package).to_root(&package), path);
    }
}
