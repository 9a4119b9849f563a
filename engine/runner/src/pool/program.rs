//! The file that workers are started from. They trust the bytecode that they are sent, so it must be this very build.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, io};

use incan_project::Stamp;

/// On Linux, this names the running program even after its file is replaced.
const RUNNING_PROGRAM: &str = "/proc/self/exe";

/// A program's file, as it was when first looked at.
pub(super) struct ProgramFile {
    path: PathBuf,
    stamp: Option<Stamp>,
}

impl ProgramFile {
    /// This process's. Call it early, so that a later upgrade is noticed.
    pub(super) fn own() -> &'static Self {
        static OWN: OnceLock<ProgramFile> = OnceLock::new();
        OWN.get_or_init(|| Self::at(env::current_exe().unwrap_or_default()))
    }

    fn at(path: PathBuf) -> Self {
        Self {
            stamp: Stamp::of(&path),
            path,
        }
    }

    /// A path that starts this program. Its own is preferred, since `ps` shows it.
    pub(super) fn path_to_start(&self) -> io::Result<&Path> {
        let stamps = self.stamp.zip(Stamp::of(&self.path));
        if stamps.is_some_and(|(then, now)| then.has_same_contents(&now)) {
            Ok(&self.path)
        } else if cfg!(target_os = "linux") {
            Ok(Path::new(RUNNING_PROGRAM))
        } else {
            Err(io::Error::other(
                "the program has been replaced since this command began: start it again",
            ))
        }
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_file_that_was_replaced_is_not_started() {
        let folder = tempfile::tempdir().unwrap();
        let [path, upgrade] = ["program", "upgrade"].map(|name| folder.path().join(name));
        fs::write(&path, "old").unwrap();
        let program = ProgramFile::at(path.clone());
        assert_eq!(program.path_to_start().unwrap(), path);
        fs::write(&upgrade, "new").unwrap();
        fs::rename(&upgrade, &path).unwrap();
        assert_ne!(program.path_to_start().ok(), Some(path.as_path()));
    }
}
