//! Temporary folders. Each is named after its worker, so that a worker that dies leaves none behind.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::{fs, io};

use incan_vm::{HostTemp, TempRequest};
use tempfile::TempDir;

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

pub(super) fn create(env: &Environment) -> io::Result<TempDir> {
    tempfile::Builder::new()
        .prefix(&prefix(std::process::id()))
        .tempdir_in(temp_root(env))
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
            let _ = fs::remove_dir_all(entry.path());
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
    pub fn create(request: TempRequest<'_>, parent: &Path) -> io::Result<Self> {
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
        if !self.is_kept {
            let _ = if self.is_folder {
                fs::remove_dir_all(&self.path)
            } else {
                fs::remove_file(&self.path)
            };
        }
    }
}
