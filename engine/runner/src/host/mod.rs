//! The real world as a case sees it: with a directory and an environment of its own, and every read recorded.

mod changes;
mod containment;
mod files;
mod layer;
mod output;
mod processes;
mod recording;
mod scratch;
mod target;

use std::ffi::OsStr;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use incan_vm::{
    DiskUsage, FsChange, Host, HostError, HostFile, HostResult, HostTemp, Links, Metadata,
    OpenMode, Processes, Stream, TempRequest,
};

pub(crate) use layer::{Layer, View};
pub(crate) use output::Capture;
pub(crate) use recording::Recording;
pub(crate) use scratch::{ScratchFolder, remove_leftovers, temp_root};
pub use target::resolve;

use crate::Probe;
use crate::protocol::{JobId, Settings};
use crate::reads::Seen;
use crate::trace::WriteKind;

/// Told of each change to an absolute path before it is made.
type ChangeListener = Box<dyn FnMut(JobId, &Path, WriteKind)>;

pub(crate) struct RecordingHost {
    /// The job that is running, or the last to use the fixture that is being torn down.
    pub job: JobId,
    before_change: ChangeListener,
    pub settings: Rc<Settings>,
    pub view: View,
    pub capture: Capture,
    started: Instant,
}

impl RecordingHost {
    pub(crate) fn new(capture: Capture, before_change: ChangeListener) -> Self {
        Self {
            job: 0,
            before_change,
            settings: Rc::default(),
            view: View::default(),
            capture,
            started: Instant::now(),
        }
    }

    /// A fresh folder that lasts as long as the current layer.
    pub(crate) fn make_temp_folder(&mut self) -> io::Result<PathBuf> {
        self.view.own.make_temp_folder(&self.settings.env)
    }

    /// Every look at or change to the outside passes here. `what` is as "read `data.txt`".
    fn touch(&mut self, what: impl FnOnce() -> String) -> HostResult<()> {
        if self.view.is_hermetic {
            return Err(HostError::Refused(format!("a hermetic test {}", what())));
        }
        self.view.recording.first_touch.get_or_insert_with(what);
        Ok(())
    }

    /// Every act that the outside could notice passes here first. `what` is as "changed `data.txt`".
    fn permit_effect(&self, what: impl FnOnce() -> String) -> HostResult<()> {
        if self.view.is_tentative {
            let message = format!("a test that may need the toolchain {}", what());
            return Err(HostError::Refused(message));
        }
        Ok(())
    }

    /// A read that gives something else each time.
    fn touch_volatile(&mut self, what: &str) -> HostResult<()> {
        self.touch(|| what.to_owned())?;
        self.view.recording.mark_volatile(what);
        Ok(())
    }
}

impl Host for RecordingHost {
    fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.capture.write(stream, bytes);
    }

    fn read_file(&mut self, path: &Path) -> HostResult<Vec<u8>> {
        self.read_content(path)
    }

    fn write_file(&mut self, path: &Path, contents: &[u8]) -> HostResult<()> {
        self.admit_write(path)?;
        self.replace(path, |real| std::fs::write(real, contents))
    }

    fn open(&mut self, path: &Path, mode: OpenMode) -> HostResult<Box<dyn HostFile>> {
        self.admit_open(path, mode)?;
        Ok(Box::new(self.open_file(path, mode)?))
    }

    fn metadata(&mut self, path: &Path, links: Links) -> HostResult<Metadata> {
        self.status(path, links).map(Metadata::from)
    }

    fn read_dir(&mut self, path: &Path) -> HostResult<Vec<PathBuf>> {
        self.listing(path)
    }

    fn read_link(&mut self, path: &Path) -> HostResult<PathBuf> {
        self.link_target(path)
    }

    fn canonicalize(&mut self, path: &Path) -> HostResult<PathBuf> {
        self.canonical(path)
    }

    fn disk_usage(&mut self, path: &Path) -> HostResult<DiskUsage> {
        self.touch_volatile("asked how full a disk is")?;
        let disk =
            rustix::fs::statvfs(self.locate(path, Links::Follow).real).map_err(io::Error::from)?;
        let bytes = |blocks: u64| blocks.saturating_mul(disk.f_frsize);
        let used = bytes(disk.f_blocks.saturating_sub(disk.f_bfree));
        Ok(DiskUsage {
            total: bytes(disk.f_blocks),
            used,
            free: bytes(disk.f_bavail),
        })
    }

    fn change(&mut self, change: FsChange<'_>) -> HostResult<()> {
        self.admit_change(change)?;
        self.apply(change)
    }

    fn create_temp(&mut self, request: TempRequest<'_>) -> HostResult<Box<dyn HostTemp>> {
        self.admit_temp(request)?;
        Ok(Box::new(self.temp_entry(request)?))
    }

    /// A private one, so that tests cannot meet in it and what they keep there is no input.
    fn temp_dir(&mut self) -> HostResult<PathBuf> {
        if let Some(folder) = &self.view.own.private_folder {
            return Ok(folder.path().to_owned());
        }
        let folder = scratch::create(&self.settings.env)?;
        Ok(self
            .view
            .own
            .private_folder
            .insert(folder)
            .path()
            .to_owned())
    }

    fn env_var(&mut self, name: &str) -> HostResult<Option<String>> {
        if let Some(overridden) = self.view.layers().find_map(|layer| layer.env.get(name)) {
            return Ok(overridden.clone());
        }
        self.touch(|| format!("read the environment variable `{name}`"))?;
        self.view.recording.record(
            Probe::Variable(name.to_owned()),
            Seen::variable(&self.settings.env, name),
        );
        Ok(self
            .settings
            .env
            .get(OsStr::new(name))
            .map(|value| value.to_string_lossy().into_owned()))
    }

    fn env_vars(&mut self) -> HostResult<Vec<(String, String)>> {
        self.touch(|| "listed the environment".to_owned())?;
        self.view
            .recording
            .record(Probe::AllVariables, Seen::of(&self.settings.env));
        let text = |text: &OsStr| text.to_string_lossy().into_owned();
        let real = self
            .settings
            .env
            .iter()
            .map(|(name, value)| (text(name), Some(text(value))));
        let mut all: std::collections::BTreeMap<_, _> = real.collect();
        self.view
            .layers()
            .rev()
            .for_each(|layer| all.extend(layer.env.clone()));
        Ok(all
            .into_iter()
            .filter_map(|(name, value)| Some((name, value?)))
            .collect())
    }

    fn set_env_var(&mut self, name: &str, value: Option<&str>) -> HostResult<()> {
        if name.is_empty()
            || name.contains(['=', '\0'])
            || value.is_some_and(|value| value.contains('\0'))
        {
            let message =
                format!("cannot set the environment variable {name:?}: no process can have it");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message).into());
        }
        self.view
            .own
            .env
            .insert(name.to_owned(), value.map(str::to_owned));
        Ok(())
    }

    fn current_dir(&mut self) -> HostResult<PathBuf> {
        if self.view.directory().is_some() {
            return self.canonical(Path::new("."));
        }
        self.touch(|| "asked for the current directory".to_owned())?;
        self.view
            .recording
            .record(Probe::CurrentDirectory, Seen::of(self.root().as_os_str()));
        Ok(self.root().to_owned())
    }

    fn set_current_dir(&mut self, path: &Path) -> HostResult<()> {
        if !self.status(path, Links::Follow)?.is_dir() {
            return Err(io::Error::from(rustix::io::Errno::NOTDIR).into());
        }
        self.view.own.directory = Some(self.locate(path, Links::Follow).spelled);
        Ok(())
    }

    fn processes(&mut self) -> Option<&mut dyn Processes> {
        Some(self)
    }

    fn args(&mut self) -> HostResult<Vec<String>> {
        Ok(vec!["incan-test".to_owned()])
    }

    fn feature(&mut self, name: &str) -> bool {
        let enabled = self.settings.features.iter().any(|feature| feature == name);
        self.view
            .recording
            .record(Probe::Feature(name.to_owned()), Seen::of(&enabled));
        enabled
    }

    fn now(&mut self) -> HostResult<SystemTime> {
        self.touch_volatile("read the clock")?;
        Ok(SystemTime::now())
    }

    fn monotonic(&mut self) -> HostResult<Duration> {
        self.touch_volatile("read the clock")?;
        Ok(self.started.elapsed())
    }

    fn sleep(&mut self, duration: Duration) {
        self.view.recording.has_slept = true;
        std::thread::sleep(duration);
    }

    fn fill_random(&mut self, buffer: &mut [u8]) -> HostResult<()> {
        self.touch_volatile("used randomness")?;
        Ok(std::fs::File::open("/dev/urandom")?.read_exact(buffer)?)
    }
}
