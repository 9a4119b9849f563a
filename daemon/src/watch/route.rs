//! The way from a path to the place that it names. A change anywhere on that way can make it name another.

use std::fs;
use std::path::{Component, Path, PathBuf};

/// As many links as Linux follows before it takes them for a loop.
const MOST_LINKS: usize = 40;

/// Follows an absolute path as the kernel does, and gives the real path that it ends at, if anything is there.
///
/// `visit` gets the real path of each folder and link on the way, and of the end or the first part that is missing.
/// It is called before that part is looked at, so a watch that it sets misses no change.
pub(super) fn follow(path: &Path, mut visit: impl FnMut(&Path)) -> Option<PathBuf> {
    let mut reached = PathBuf::new();
    let mut ahead = path.to_owned();
    let mut links = 0;
    loop {
        let mut parts = ahead.components();
        let Some(part) = parts.next() else {
            return Some(reached);
        };
        let mut rest = parts.as_path().to_owned();
        match part {
            Component::CurDir => {}
            Component::ParentDir => {
                reached.pop();
            }
            Component::RootDir | Component::Prefix(_) => reached.push(part),
            Component::Normal(name) => {
                reached.push(name);
                visit(&reached);
                if fs::symlink_metadata(&reached).ok()?.is_symlink() {
                    links += 1;
                    if links > MOST_LINKS {
                        return None;
                    }
                    rest = fs::read_link(&reached).ok()?.join(rest);
                    reached.pop();
                }
            }
        }
        ahead = rest;
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn every_link_and_the_first_missing_part_are_on_the_way() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().canonicalize().unwrap();
        fs::create_dir_all(root.join("all/eu")).unwrap();
        symlink("eu", root.join("all/current")).unwrap();
        symlink("all/../all/current", root.join("region")).unwrap();
        symlink("loop", root.join("loop")).unwrap();
        let route = |path: &str| {
            let mut stops = Vec::new();
            let end = follow(&root.join(path), |stop| {
                stops.extend(
                    stop.strip_prefix(&root)
                        .map(|stop| stop.display().to_string()),
                );
            });
            (stops.join(" ").trim().to_owned(), end)
        };
        let way = "region all all all/current all/eu";
        assert_eq!(route("region"), (way.to_owned(), Some(root.join("all/eu"))));
        assert_eq!(route("region/a/b"), (format!("{way} all/eu/a"), None));
        assert_eq!(route("loop").1, None);
    }
}
