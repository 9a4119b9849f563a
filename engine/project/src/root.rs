//! The folder that one daemon serves.

use std::fs;
use std::path::{Path, PathBuf};

use crate::manifest::{Manifest, ManifestKind};
use crate::path::{located, real, relative_to};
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
        .filter_map(|folder| Some((folder, ManifestKind::on_disk(folder)?)));
    let root = match holders.next() {
        Some((project, kind)) => holders
            .find(|&(outer, outer_kind)| outer_kind == kind && has_member(outer, kind, project))
            .map_or(project, |(workspace, _)| workspace),
        None => without_manifest(&cwd, &anchor),
    };
    real(root)
}

fn has_member(outer: &Path, kind: ManifestKind, project: &Path) -> bool {
    let text = fs::read_to_string(outer.join(kind.file_name())).unwrap_or_default();
    if !text.contains("workspace") {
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
    // Many people keep all their projects under ~/src, so the name alone says little of a folder above `cwd`.
    let is_above_cwd = |folder: &Path| anchor.starts_with(cwd) && !folder.starts_with(cwd);
    let looks_like_root =
        |folder: &Path| folder.join("src").is_dir() || folder.join("tests").is_dir();
    let is_conventional = |folder: &&Path| {
        if !is_above_cwd(folder) {
            return folder.ends_with("tests") || folder.ends_with("src");
        }
        let is_beside_tests = folder.ends_with("src") && folder.with_file_name("tests").is_dir();
        (folder.ends_with("tests") || is_beside_tests) && !looks_like_root(cwd)
    };
    let own = if anchor.is_dir() {
        anchor
    } else {
        anchor.parent().unwrap_or(anchor)
    };
    let conventional = anchor.ancestors().find(is_conventional);
    conventional.and_then(Path::parent).unwrap_or(own)
}
