//! The folder that one daemon serves.

use std::fs;
use std::path::{Component, Path, PathBuf};

use crate::manifest::{MANIFEST, Manifest};
use crate::sources::Sources;
use crate::workspace;

/// The root of the project that holds the first path, or `cwd`; or of the workspace that it is a member of.
pub fn find_root(cwd: &Path, paths: &[PathBuf]) -> PathBuf {
    let cwd = real(cwd);
    let anchor = paths
        .first()
        .map(|path| cwd.join(path))
        .filter(|path| path.exists());
    let anchor = anchor.map_or_else(|| cwd.clone(), |path| located(&cwd, &path));
    let mut holders = anchor
        .ancestors()
        .filter(|folder| folder.join(MANIFEST).is_file());
    let root = match holders.next() {
        Some(project) => holders
            .find(|outer| has_member(outer, project))
            .unwrap_or(project),
        None => without_manifest(&cwd, &anchor),
    };
    real(root)
}

fn has_member(outer: &Path, project: &Path) -> bool {
    if !fs::read_to_string(outer.join(MANIFEST)).is_ok_and(|text| text.contains("workspace")) {
        return false;
    }
    let mut files = Sources::new(outer);
    let member = relative_to(outer, project);
    let top = Manifest::read("", &mut files).ok().flatten();
    top.is_some_and(|top| {
        workspace::member_roots(&top, &mut files).is_ok_and(|roots| roots.contains(&member))
    })
}

/// `tests/` and `src/` belong to the folder above them.
fn without_manifest<'a>(cwd: &'a Path, anchor: &'a Path) -> &'a Path {
    let is_inside = anchor.starts_with(cwd);
    let mut folders = anchor
        .ancestors()
        .take_while(|folder| !is_inside || folder.starts_with(cwd));
    let conventional = folders.find(|folder| folder.ends_with("tests") || folder.ends_with("src"));
    let own = if anchor.is_dir() {
        anchor
    } else {
        anchor.parent().unwrap_or(anchor)
    };
    conventional.and_then(Path::parent).unwrap_or(own)
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| without_dots(path))
}

pub fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => drop(plain.pop()),
            other => plain.push(other),
        }
    }
    plain
}

/// An absolute path without dots. Links are resolved only if it does not lie in `base` as it is spelled.
fn located(base: &Path, path: &Path) -> PathBuf {
    Some(without_dots(path))
        .filter(|plain| plain.starts_with(base))
        .unwrap_or_else(|| real(path))
}

/// An absolute path as seen from `root`, in the form of [`incan_graph::paths`].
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
