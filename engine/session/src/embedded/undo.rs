//! What the files that cases change were like before, so that cases which must run again find what they first found.

#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind::NotADirectory, ErrorKind::NotFound};
use std::ops::Bound;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use incan_report::{Code, Diagnostic};
use incan_runner::WriteKind;

use crate::ids::CaseId;

/// How much of files' content one run keeps in memory.
const MOST_SAVED_BYTES: u64 = 64 << 20;
/// What each path counts for beside its content, so that the limit holds for a huge folder too.
const BYTES_PER_PATH: u64 = 1 << 10;

/// Paths are absolute, with the links in their folders resolved. They sort so that a folder comes before its contents.
#[derive(Default)]
pub(super) struct UndoLog {
    /// Each path as it was before its first change in this run.
    saved: BTreeMap<PathBuf, Saved>,
    changers: BTreeMap<PathBuf, BTreeSet<CaseId>>,
    bytes: u64,
}

enum Saved {
    Missing,
    File {
        content: Vec<u8>,
        permissions: Permissions,
        modified: SystemTime,
    },
    Link(PathBuf),
    /// `is_listed`: everything that was in it is saved too.
    Folder {
        permissions: Permissions,
        is_listed: bool,
    },
    /// It was too large, could not be read, or is no ordinary file.
    Lost,
}

impl UndoLog {
    /// For just before `case` changes `path`.
    pub(super) fn save(&mut self, case: CaseId, path: &Path, kind: WriteKind) {
        self.changers
            .entry(path.to_owned())
            .or_default()
            .insert(case);
        self.save_path(path, matches!(kind, WriteKind::Remove | WriteKind::Graft));
    }

    /// Whether what is saved of a folder above tells what was here.
    fn is_covered(&self, path: &Path) -> bool {
        let mut above = path
            .ancestors()
            .skip(1)
            .filter_map(|above| self.saved.get(above));
        above.any(|saved| {
            !matches!(
                saved,
                Saved::Folder {
                    is_listed: false,
                    ..
                }
            )
        })
    }

    fn save_path(&mut self, path: &Path, with_contents: bool) {
        if self.is_covered(path) {
            return;
        }
        if !self.saved.contains_key(path) {
            let saved = self.read(path).unwrap_or(Saved::Lost);
            self.saved.insert(path.to_owned(), saved);
        }
        if with_contents
            && matches!(
                self.saved[path],
                Saved::Folder {
                    is_listed: false,
                    ..
                }
            )
        {
            let listing = fs::read_dir(path)
                .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
            let Ok::<Vec<PathBuf>, _>(children) = listing else {
                self.saved.insert(path.to_owned(), Saved::Lost);
                return;
            };
            for child in children {
                self.save_path(&child, true);
            }
            if let Some(Saved::Folder { is_listed, .. }) = self.saved.get_mut(path) {
                *is_listed = true;
            }
        }
    }

    fn read(&mut self, path: &Path) -> io::Result<Saved> {
        let metadata = match path.symlink_metadata() {
            Err(error) if matches!(error.kind(), NotFound | NotADirectory) => {
                return Ok(Saved::Missing);
            }
            found => found?,
        };
        let size = BYTES_PER_PATH
            + if metadata.is_file() {
                metadata.len()
            } else {
                0
            };
        if self.bytes + size > MOST_SAVED_BYTES {
            return Ok(Saved::Lost);
        }
        self.bytes += size;
        let permissions = metadata.permissions();
        Ok(if metadata.is_symlink() {
            Saved::Link(path.read_link()?)
        } else if metadata.is_dir() {
            Saved::Folder {
                permissions,
                is_listed: false,
            }
        } else if metadata.is_file() {
            Saved::File {
                content: fs::read(path)?,
                permissions,
                modified: metadata.modified()?,
            }
        } else {
            Saved::Lost
        })
    }

    /// Puts back what only `cases` changed, and warns if it cannot. What another case changed too is read by none, or
    /// that case would be among them.
    pub(super) fn restore(&self, cases: &BTreeSet<CaseId>) -> Option<Diagnostic> {
        let mut warning = None;
        let mut restored: Option<&Path> = None;
        for path in self.changers.keys() {
            let is_theirs = || {
                at_and_under(&self.changers, path).all(|(_, changers)| changers.is_subset(cases))
            };
            if restored.is_some_and(|above| path.starts_with(above)) || !is_theirs() {
                continue;
            }
            restored = Some(path);
            if let Err(error) = self.restore_tree(path) {
                warning.get_or_insert_with(|| {
                    let message = format!("cannot put {} back as it was before the run: {error}", path.display());
                    Diagnostic::warning(Code::Interference, message)
                        .note("the tests that share it run again, in order, and find what their first try left")
                });
            }
        }
        warning
    }

    fn restore_tree(&self, root: &Path) -> io::Result<()> {
        if !self.saved.contains_key(root) {
            // A folder above is saved whole, and did not hold this.
            let is_lost = root
                .ancestors()
                .any(|above| matches!(self.saved.get(above), Some(Saved::Lost)));
            return if is_lost {
                Err(not_saved())
            } else {
                remove(root)
            };
        }
        let paths: Vec<_> = at_and_under(&self.saved, root).collect();
        // As much as can be is put back, whatever else fails.
        let mut results: Vec<_> = paths
            .iter()
            .map(|(path, saved)| self.restore_path(path, saved))
            .collect();
        for (path, saved) in paths.into_iter().rev() {
            if let Saved::Folder { permissions, .. } = saved {
                results.push(fs::set_permissions(path, permissions.clone()));
            }
        }
        results.into_iter().collect()
    }

    /// A folder is left open to its owner, so that its contents can be put back.
    fn restore_path(&self, path: &Path, saved: &Saved) -> io::Result<()> {
        let now = path.symlink_metadata().ok();
        match saved {
            Saved::Lost => Err(not_saved()),
            Saved::Missing => remove(path),
            Saved::Link(target) => {
                remove(path).and_then(|()| std::os::unix::fs::symlink(target, path))
            }
            Saved::File {
                content,
                permissions,
                modified,
            } => {
                // It is written in place if it can be, so that it keeps its owner and its hard links.
                if now.is_some_and(|now| now.is_file()) {
                    let _ = fs::set_permissions(
                        path,
                        Permissions::from_mode(permissions.mode() | 0o600),
                    );
                } else {
                    remove(path)?;
                }
                fs::write(path, content)?;
                File::open(path)?.set_modified(*modified)?;
                fs::set_permissions(path, permissions.clone())
            }
            Saved::Folder {
                permissions,
                is_listed,
            } => {
                if !now.is_some_and(|now| now.is_dir()) {
                    remove(path)?;
                    fs::create_dir(path)?;
                }
                fs::set_permissions(path, Permissions::from_mode(permissions.mode() | 0o700))?;
                for entry in fs::read_dir(path)?.filter(|_| *is_listed) {
                    let child = entry?.path();
                    if !self.saved.contains_key(&child) {
                        remove(&child)?;
                    }
                }
                Ok(())
            }
        }
    }
}

fn at_and_under<'a, T>(
    map: &'a BTreeMap<PathBuf, T>,
    root: &'a Path,
) -> impl Iterator<Item = (&'a PathBuf, &'a T)> {
    let from_root = map.range::<Path, _>((Bound::Included(root), Bound::Unbounded));
    from_root.take_while(move |(path, _)| path.starts_with(root))
}

fn not_saved() -> io::Error {
    io::Error::other(format!(
        "it is no ordinary file, or tests changed over {} MiB",
        MOST_SAVED_BYTES >> 20
    ))
}

fn remove(path: &Path) -> io::Result<()> {
    match path.symlink_metadata() {
        Err(_) => Ok(()),
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
    }
}
