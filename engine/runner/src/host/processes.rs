//! The processes that a case starts. Nothing records what they read and write, so the worst is assumed.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use incan_vm::{HostProcess, HostResult, Links, ProcessRequest, Processes};
use rustix::process::{Pid, Signal, kill_process_group};

use super::RecordingHost;
use crate::trace::{Extent, Place, WriteKind};

/// The pause between two looks at whether a process has ended.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// A process that leads a group of its own, so that what it starts ends with it.
struct Running {
    child: Child,
    /// Files, since a pipe would block it once full.
    stdout: File,
    stderr: File,
}

impl Processes for RecordingHost {
    fn start(&mut self, request: &ProcessRequest) -> HostResult<Box<dyn HostProcess>> {
        let what = format!("started the process `{}`", request.program);
        self.confine(|| format!("tried to start the process `{}`", request.program))?;
        self.touch_volatile(&what)?;
        self.permit_effect(|| what)?;
        let directory = request.directory.as_deref().unwrap_or(Path::new("."));
        let directory = self.locate(directory, Links::Follow);
        self.assume_the_worst(directory.is_outside || self.names_the_project(request));

        let stdout = tempfile::tempfile()?;
        let stderr = tempfile::tempfile()?;
        let mut command = Command::new(&request.program);
        self.set_variables(&mut command, request);
        let child = command
            .args(&request.args)
            .current_dir(directory.real)
            .stdin(Stdio::null())
            .stdout(stdout.try_clone()?)
            .stderr(stderr.try_clone()?)
            .process_group(0)
            .spawn()?;
        Ok(Box::new(Running {
            child,
            stdout,
            stderr,
        }))
    }

    fn own_id(&mut self) -> HostResult<u32> {
        self.touch_volatile("asked for its process id")?;
        Ok(std::process::id())
    }

    fn own_program(&mut self) -> HostResult<PathBuf> {
        self.touch_volatile("asked which program it runs in")?;
        Ok(std::env::current_exe()?)
    }

    fn is_own_program(&self, path: &Path) -> bool {
        std::env::current_exe().is_ok_and(|own| own == path)
    }
}

impl RecordingHost {
    /// Whether the program, an argument or a variable holds the project's path.
    fn names_the_project(&self, request: &ProcessRequest) -> bool {
        let root = self.root().to_string_lossy();
        let values = request
            .variables
            .iter()
            .filter_map(|(_, value)| value.as_ref());
        let mut texts = request.args.iter().chain([&request.program]).chain(values);
        texts.any(|text| text.contains(&*root))
    }

    /// Records that the case may have read and changed anything that it shares with others.
    fn assume_the_worst(&mut self, reaches_project: bool) {
        let fixtures = self.view.inherited.iter().filter_map(|layer| layer.owner);
        let project = reaches_project.then(|| Place::Path(".".to_owned()));
        for place in fixtures.map(Place::FixtureFolder).chain(project) {
            self.view.recording.look(place.clone(), Extent::Tree);
            self.view.recording.write(place, WriteKind::Patch);
        }
    }

    /// Gives a command the variables that the case sees, and then those that it asks for.
    fn set_variables(&self, command: &mut Command, request: &ProcessRequest) {
        command.env_clear();
        let mut changes = Vec::new();
        if !request.clear_variables {
            command.envs(&self.settings.env);
            changes.extend(self.view.layers().rev().flat_map(|layer| &layer.env));
        }
        changes.extend(request.variables.iter().map(|(name, value)| (name, value)));
        for (name, value) in changes {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
    }
}

fn written_to(file: &mut File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}

impl HostProcess for Running {
    fn wait(&mut self, patience: Duration) -> io::Result<Option<Output>> {
        let deadline = Instant::now() + patience;
        loop {
            if let Some(status) = self.child.try_wait()? {
                return Ok(Some(Output {
                    status,
                    stdout: written_to(&mut self.stdout)?,
                    stderr: written_to(&mut self.stderr)?,
                }));
            }
            if Instant::now() >= deadline {
                return Ok(None);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // Once it is reaped, its id may be another's.
        if matches!(self.child.try_wait(), Ok(None)) {
            let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
            let _ = self.child.wait();
        }
    }
}
