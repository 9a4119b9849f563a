//! Temporary folders. Each is named after its worker, so that a worker that dies leaves none behind.

use std::ffi::OsStr;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use incan_vm::{HostTemp, TempRequest};

use crate::reads::Environment;

/// The request's folder for temporary files, with links resolved.
pub(crate) fn temp_root(env: &Environment) -> PathBuf {
    let named = env
        .get(OsStr::new("TMPDIR"))
        .map(Path::new)
        .filter(|path| path.is_absolute());
    let fallback = Path::new("/tmp");
    named
        .into_iter()
        .chain([fallback])
        .find_map(|path| path.canonicalize().ok())
        .unwrap_or_else(|| fallback.into())
}

fn prefix(worker: u32) -> String {
    format!("incan-test-{worker}-")
}

/// A temporary folder of this worker's, which is removed when it is dropped.
pub(crate) struct ScratchFolder(PathBuf);

impl ScratchFolder {
    pub(crate) fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        remove_tree(&self.0);
    }
}

pub(super) fn create(env: &Environment) -> io::Result<ScratchFolder> {
    let folder = tempfile::Builder::new()
        .prefix(&prefix(std::process::id()))
        .tempdir_in(temp_root(env))?;
    Ok(ScratchFolder(folder.keep()))
}

/// Removes a folder, even if a test took away the right to change it or one inside it.
fn remove_tree(root: &Path) {
    const OWNER_MAY_DO_ALL: u32 = 0o700;
    if !fs::remove_dir_all(root).is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
    {
        return;
    }
    let mut pending = vec![root.to_owned()];
    while let Some(path) = pending.pop() {
        // A link is not followed: what it leads to is not ours.
        if path.symlink_metadata().is_ok_and(|found| found.is_dir()) {
            let _ = fs::set_permissions(&path, fs::Permissions::from_mode(OWNER_MAY_DO_ALL));
            let entries = fs::read_dir(&path).into_iter().flatten().flatten();
            pending.extend(entries.map(|entry| entry.path()));
        }
    }
    let _ = fs::remove_dir_all(root);
}

/// Removes the folders of the worker with this process id.
pub(crate) fn remove_leftovers(temp_root: &Path, worker: u32) {
    let prefix = prefix(worker);
    for entry in fs::read_dir(temp_root).into_iter().flatten().flatten() {
        if entry
            .file_name()
            .as_encoded_bytes()
            .starts_with(prefix.as_bytes())
        {
            remove_tree(&entry.path());
        }
    }
}

/// A file or folder that the program asked for.
pub(super) struct TempEntry {
    path: PathBuf,
    is_folder: bool,
    is_kept: bool,
}

impl TempEntry {
    pub(super) fn create(request: TempRequest<'_>, parent: &Path) -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(request.prefix)
            .suffix(request.suffix)
            .disable_cleanup(true);
        let path = if request.directory {
            builder.tempdir_in(parent)?.path().to_owned()
        } else {
            builder.tempfile_in(parent)?.path().to_owned()
        };
        Ok(Self {
            path,
            is_folder: request.directory,
            is_kept: false,
        })
    }
}

impl HostTemp for TempEntry {
    fn path(&self) -> &Path {
        &self.path
    }

    fn keep(&mut self) {
        self.is_kept = true;
    }
}

impl Drop for TempEntry {
    fn drop(&mut self) {
        if self.is_kept {
            return;
        }
        if self.is_folder {
            remove_tree(&self.path);
        } else {
            let _ = fs::remove_file(&self.path);
        }
    }
}
