//! A host with the real file system, and an environment, a folder and a clock of its own.

use std::collections::BTreeMap;
use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use incan_vm::{
    DiskUsage, FsChange, Host, HostFile, HostResult, HostTemp, Links, Metadata, OpenMode, Stream,
    TempRequest,
};
use tempfile::TempDir;

pub(crate) struct TestHost {
    pub stdout: String,
    pub stderr: String,
    pub env: BTreeMap<String, String>,
    /// Sleeping takes no time, and is all that moves the clock.
    pub slept: Duration,
    cwd: PathBuf,
    scratch: TempDir,
    random: DefaultHasher,
}

impl TestHost {
    pub(crate) fn new() -> Self {
        let scratch = TempDir::new().expect("a temporary folder");
        let cwd = scratch.path().canonicalize().expect("the folder exists");
        let (stdout, stderr, env, slept, random) = Default::default();
        Self {
            stdout,
            stderr,
            env,
            slept,
            cwd,
            scratch,
            random,
        }
    }
}

struct Temp {
    path: PathBuf,
    is_kept: bool,
}

impl HostTemp for Temp {
    fn path(&self) -> &Path {
        &self.path
    }

    fn keep(&mut self) {
        self.is_kept = true;
    }
}

impl Drop for Temp {
    fn drop(&mut self) {
        if !self.is_kept {
            _ = fs::remove_file(&self.path).or_else(|_| fs::remove_dir_all(&self.path));
        }
    }
}

impl Host for TestHost {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        let text = if stream == Stream::Stdout {
            &mut self.stdout
        } else {
            &mut self.stderr
        };
        text.push_str(&String::from_utf8_lossy(bytes));
    }

    fn read_file(&mut self, path: &Path) -> HostResult<Vec<u8>> {
        Ok(fs::read(self.cwd.join(path))?)
    }

    fn write_file(&mut self, path: &Path, contents: &[u8]) -> HostResult<()> {
        Ok(fs::write(self.cwd.join(path), contents)?)
    }

    fn open(&mut self, path: &Path, mode: OpenMode) -> HostResult<Box<dyn HostFile>> {
        Ok(Box::new(
            fs::OpenOptions::from(mode).open(self.cwd.join(path))?,
        ))
    }

    fn metadata(&mut self, path: &Path, links: Links) -> HostResult<Metadata> {
        let path = self.cwd.join(path);
        Ok(if links == Links::Follow {
            path.metadata()
        } else {
            path.symlink_metadata()
        }?
        .into())
    }

    fn read_dir(&mut self, path: &Path) -> HostResult<Vec<PathBuf>> {
        let entries = fs::read_dir(self.cwd.join(path))?
            .map(|entry| entry.map(|entry| entry.file_name().into()));
        let mut names = entries.collect::<Result<Vec<PathBuf>, _>>()?;
        names.sort();
        Ok(names)
    }

    fn read_link(&mut self, path: &Path) -> HostResult<PathBuf> {
        Ok(self.cwd.join(path).read_link()?)
    }

    fn canonicalize(&mut self, path: &Path) -> HostResult<PathBuf> {
        Ok(self.cwd.join(path).canonicalize()?)
    }

    fn disk_usage(&mut self, path: &Path) -> HostResult<DiskUsage> {
        self.cwd.join(path).metadata()?;
        Ok(DiskUsage {
            total: 1000,
            used: 400,
            free: 600,
        })
    }

    fn change(&mut self, change: FsChange<'_>) -> HostResult<()> {
        let at = |path: &Path| self.cwd.join(path);
        Ok(match change {
            FsChange::CreateDir(path) => fs::create_dir(at(path)),
            FsChange::CreateDirAll(path) => fs::create_dir_all(at(path)),
            FsChange::RemoveFile(path) => fs::remove_file(at(path)),
            FsChange::RemoveDir(path) => fs::remove_dir(at(path)),
            FsChange::RemoveDirAll(path) => fs::remove_dir_all(at(path)),
            FsChange::Rename { from, to } => fs::rename(at(from), at(to)),
            FsChange::Copy { from, to } => fs::copy(at(from), at(to)).map(drop),
            FsChange::Symlink { original, link } => std::os::unix::fs::symlink(original, at(link)),
            FsChange::HardLink { original, link } => fs::hard_link(at(original), at(link)),
            FsChange::SetReadonly { path, readonly } => {
                let mut permissions = at(path).metadata()?.permissions();
                permissions.set_readonly(readonly);
                fs::set_permissions(at(path), permissions)
            }
            FsChange::SetTimes {
                path,
                accessed,
                modified,
            } => {
                let times = accessed
                    .into_iter()
                    .fold(fs::FileTimes::new(), fs::FileTimes::set_accessed);
                fs::File::open(at(path))?.set_times(
                    modified
                        .into_iter()
                        .fold(times, fs::FileTimes::set_modified),
                )
            }
            FsChange::Touch(path) => fs::File::open(at(path))?.set_modified(SystemTime::now()),
        }?)
    }

    fn create_temp(&mut self, request: TempRequest<'_>) -> HostResult<Box<dyn HostTemp>> {
        let parent = self.cwd.join(request.parent.unwrap_or(self.scratch.path()));
        let mut builder = tempfile::Builder::new();
        builder
            .prefix(request.prefix)
            .suffix(request.suffix)
            .disable_cleanup(true);
        let path = match request.directory {
            true => builder.tempdir_in(parent)?.path().to_owned(),
            false => builder.tempfile_in(parent)?.path().to_owned(),
        };
        Ok(Box::new(Temp {
            path,
            is_kept: false,
        }))
    }

    fn temp_dir(&mut self) -> HostResult<PathBuf> {
        Ok(self.scratch.path().to_owned())
    }

    fn env_var(&mut self, name: &str) -> HostResult<Option<String>> {
        Ok(self.env.get(name).cloned())
    }

    fn env_vars(&mut self) -> HostResult<Vec<(String, String)>> {
        Ok(self.env.clone().into_iter().collect())
    }

    fn set_env_var(&mut self, name: &str, value: Option<&str>) -> HostResult<()> {
        match value {
            Some(value) => self.env.insert(name.to_owned(), value.to_owned()),
            None => self.env.remove(name),
        };
        Ok(())
    }

    fn current_dir(&mut self) -> HostResult<PathBuf> {
        Ok(self.cwd.clone())
    }

    fn set_current_dir(&mut self, path: &Path) -> HostResult<()> {
        self.cwd = self.canonicalize(path)?;
        Ok(())
    }

    fn args(&mut self) -> HostResult<Vec<String>> {
        Ok(vec!["program".to_owned()])
    }

    fn feature(&mut self, _: &str) -> bool {
        false
    }

    fn now(&mut self) -> HostResult<SystemTime> {
        const NEW_YEAR_2026: Duration = Duration::from_secs(1_767_225_600);
        Ok(SystemTime::UNIX_EPOCH + NEW_YEAR_2026 + self.slept)
    }

    fn monotonic(&mut self) -> HostResult<Duration> {
        Ok(self.slept)
    }

    fn sleep(&mut self, duration: Duration) {
        self.slept += duration;
    }

    fn fill_random(&mut self, buffer: &mut [u8]) -> HostResult<()> {
        buffer.fill_with(|| {
            self.random.write_u8(1);
            self.random.finish() as u8
        });
        Ok(())
    }
}
