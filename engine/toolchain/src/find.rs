//! Which program is the toolchain.
//!
//! A link to this program is known by its inode, but a copy or a wrapper script only by running it. So each of the two
//! ways of calling a candidate leaves a mark in the environment, which this program recognises when it is the callee.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use incan_project::{MANIFEST, ManifestKind};
use incan_report::RunRequest;
use incan_syntax::{Change, Language};

use crate::{message, process};

const TOOLCHAIN_VARIABLE: &str = "INCAN_TEST_TOOLCHAIN";
/// Set while we ask a candidate for its version.
const PROBE_VARIABLE: &str = "INCAN_TEST_PROBE";
const PROBE_ANSWER: &str = "incan-test: not the toolchain";
const PROBE_TIMEOUT: Duration = Duration::from_secs(30);
/// The hand-overs that led to this process, as `PROGRAM-ARGUMENTS` pairs of short hashes.
const TRAIL_VARIABLE: &str = "INCAN_TEST_TRAIL";
/// The toolchain may call `incan` again, as `incan env run` does. Deeper than this, it is a wrapper around us.
const MAX_NESTING: usize = 4;

/// The official compiler, which has told us its version.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Toolchain {
    pub path: PathBuf,
    /// What `--version` printed.
    pub version: String,
}

/// Why there is no toolchain. Each message names its cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Missing {
    #[error(
        "the Incan toolchain is not installed: install it (https://github.com/encero-systems/incan), \
         then put its `incan` on PATH or set {TOOLCHAIN_VARIABLE}"
    )]
    NotInstalled,
    #[error("{TOOLCHAIN_VARIABLE} is `{}`, which is not a program: set it to the toolchain's `incan`", .0.display())]
    NotAProgram(PathBuf),
    #[error("{TOOLCHAIN_VARIABLE} is `{}`, which is this test runner: set it to the toolchain's `incan`", .0.display())]
    Ourselves(PathBuf),
    #[error("`{} --version` failed, so repair that toolchain or set {TOOLCHAIN_VARIABLE}: {said}", path.display())]
    Broken { path: PathBuf, said: String },
}

/// Ends this process if another copy of this program started it to learn whether it is the toolchain.
///
/// Every binary calls this before anything else.
pub fn answer_probe() {
    if env::var_os(PROBE_VARIABLE).is_some() {
        println!("{PROBE_ANSWER}");
        std::process::exit(0);
    }
}

impl Toolchain {
    /// The toolchain of the client that sent `request`. It costs one `--version` for each candidate.
    pub fn find(request: &RunRequest) -> Result<Self, Missing> {
        let search = Search::new(request)?;
        for path in &search.candidates {
            let version = ask_version(path, request).map_err(|said| Missing::Broken {
                path: path.clone(),
                said,
            })?;
            if !version.contains(PROBE_ANSWER) {
                return Ok(Self {
                    path: path.clone(),
                    version,
                });
            }
        }
        Err(search.exhausted)
    }

    /// The nearest language that we know to its own, if its version can be read.
    pub fn language(&self) -> Option<Language> {
        incan_project::language_of_toolchain(&self.version)
    }

    /// Why it cannot run the project at `root`, with the cure, where it would not say so itself.
    pub fn cannot_read(&self, root: &Path) -> Option<String> {
        let is_too_old = !self.language()?.has(Change::LoafManifest)
            && ManifestKind::on_disk(root) == Some(ManifestKind::Loaf)
            && !root.join(MANIFEST).is_file();
        is_too_old.then(|| {
            format!(
                "the toolchain is `{}`, which does not read loaf.toml: install Incan 0.6, or set {TOOLCHAIN_VARIABLE}",
                self.version
            )
        })
    }

    /// A call in the client's environment and directory.
    pub(crate) fn command(&self, request: &RunRequest) -> Command {
        command_for(&self.path, request)
    }
}

/// The command that should replace this process, to hand `args` to the toolchain. Nothing is run to find it.
pub fn hand_on_command(request: &RunRequest, args: &[OsString]) -> Result<Command, Missing> {
    let search = Search::new(request)?;
    let trail = request
        .var(TRAIL_VARIABLE)
        .and_then(OsStr::to_str)
        .unwrap_or_default();
    let arguments = short_hash(args.iter().map(OsString::as_os_str));
    for path in &search.candidates {
        let program = short_hash([path.as_os_str()]);
        let step = format!("{program}-{arguments}");
        if !trail.contains(&step) && trail.matches(&program).count() < MAX_NESTING {
            let mut command = command_for(path, request);
            command
                .args(args)
                .env(TRAIL_VARIABLE, format!("{trail} {step}").trim_start());
            return Ok(command);
        }
    }
    Err(search.exhausted)
}

/// The programs that may be the toolchain.
struct Search {
    /// In order of preference, without links to this program.
    candidates: Vec<PathBuf>,
    /// What to say if they all turn out to be us.
    exhausted: Missing,
}

impl Search {
    fn new(request: &RunRequest) -> Result<Self, Missing> {
        let (mut candidates, exhausted) = match request
            .var(TOOLCHAIN_VARIABLE)
            .filter(|name| !name.is_empty())
        {
            Some(name) => match programs_named(name, request) {
                found if found.is_empty() => return Err(Missing::NotAProgram(name.into())),
                found => (found, Missing::Ourselves(name.into())),
            },
            None => (
                programs_named(OsStr::new("incan"), request),
                Missing::NotInstalled,
            ),
        };
        let ours = env::current_exe().ok().and_then(|path| inode(&path));
        candidates.retain(|path| inode(path) != ours);
        Ok(Self {
            candidates,
            exhausted,
        })
    }
}

/// As a shell would look it up: a name with a slash is a path, and any other is searched for on PATH.
fn programs_named(name: &OsStr, request: &RunRequest) -> Vec<PathBuf> {
    let mut paths = if name.as_bytes().contains(&b'/') {
        vec![request.cwd.join(name)]
    } else {
        let folders = request.var("PATH").into_iter().flat_map(env::split_paths);
        folders
            .map(|folder| request.cwd.join(folder).join(name))
            .collect()
    };
    paths.retain(|path| {
        fs::metadata(path)
            .is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    });
    paths
}

fn inode(path: &Path) -> Option<(u64, u64)> {
    fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

fn command_for(program: &Path, request: &RunRequest) -> Command {
    let mut command = Command::new(program);
    command
        .env_clear()
        .envs(&request.env)
        .current_dir(&request.cwd);
    command
}

fn ask_version(program: &Path, request: &RunRequest) -> Result<String, String> {
    let mut command = command_for(program, request);
    command.arg("--version").env(PROBE_VARIABLE, "1");
    let deadline = Instant::now() + PROBE_TIMEOUT;
    let output = process::run(command, &|| Instant::now() > deadline)
        .map_err(|_| format!("no answer in {} seconds", PROBE_TIMEOUT.as_secs()))?;
    match output.stdout.trim() {
        version if output.succeeded() && !version.is_empty() => Ok(message::clean(version)),
        _ => Err(output.describe()),
    }
}

fn short_hash<'a>(parts: impl IntoIterator<Item = &'a OsStr>) -> String {
    let mut hasher = blake3::Hasher::new();
    for part in parts {
        hasher.update(part.as_bytes()).update(&[0]);
    }
    hasher.finalize().to_hex()[..12].to_owned()
}
