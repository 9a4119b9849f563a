//! A temporary project, and the commands run in it.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::{Background, Run};

pub(crate) const INCAN: &str = env!("CARGO_BIN_EXE_incan");
pub(crate) const INCAN_TEST: &str = env!("CARGO_BIN_EXE_incan-test");

const MANIFEST: &str = "[project]\nname = \"sample\"\nversion = \"0.1.0\"\n";

/// Variables of the machine that runs the tests which would change what the binary does.
const AMBIENT: &[&str] = &[
    "CI", "GITHUB_", "NO_COLOR", "CLICOLOR", "INCAN_", "EDITOR", "VISUAL", "COLUMNS", "GIT_",
];

/// Arguments are one string, split at spaces outside quotes: `-m 'db and not slow'`.
pub(crate) struct Project {
    root: PathBuf,
    cwd: PathBuf,
    daemon: bool,
    env: Vec<(OsString, Option<OsString>)>,
    scratch: TempDir,
}

impl Project {
    /// A project whose tests run with `--no-daemon`. Each line `--- PATH` of `files` begins a file, and common
    /// indentation is removed. It gets an incan.toml unless it has one.
    pub(crate) fn new(files: &str) -> Self {
        Self::named("project", files)
    }

    /// A project whose tests run through its daemon, which is stopped when the project is dropped.
    pub(crate) fn with_daemon(files: &str) -> Self {
        Self::new(files).using_daemon()
    }

    /// A project in a folder of this name, which may hold `/`.
    pub(crate) fn named(folder: &str, files: &str) -> Self {
        let scratch = TempDir::new().unwrap();
        let root = scratch.path().canonicalize().unwrap().join(folder);
        let project = Self {
            cwd: root.clone(),
            root,
            daemon: false,
            env: Vec::new(),
            scratch,
        };
        project.write("incan.toml", MANIFEST);
        project.add(files);
        project
    }

    /// A copy of a project of this repository, such as `fixtures/shop`, in a folder of the same name.
    pub(crate) fn copy_of(folder: &str) -> Self {
        let project = Self::named(folder.rsplit('/').next().unwrap(), "");
        copy_tree(
            &Path::new(env!("CARGO_MANIFEST_DIR")).join(folder),
            &project.root,
        );
        project
    }

    #[must_use]
    pub(crate) fn using_daemon(mut self) -> Self {
        self.daemon = true;
        self
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    /// A path outside the project that is removed with it.
    pub(crate) fn outside(&self, path: &str) -> PathBuf {
        self.scratch.path().canonicalize().unwrap().join(path)
    }

    /// Sets a variable for every later command.
    pub(crate) fn set_env(&mut self, name: &str, value: impl AsRef<OsStr>) {
        self.env
            .push((name.into(), Some(value.as_ref().to_owned())));
    }

    pub(crate) fn unset_env(&mut self, name: &str) {
        self.env.push((name.into(), None));
    }

    /// Runs every later command in this folder, given from the root.
    pub(crate) fn cd(&mut self, folder: &str) {
        self.cwd = self.root.join(folder);
    }

    /// Writes more files, given as to [`Project::new`].
    pub(crate) fn add(&self, files: &str) {
        let files = format!("\n{}", dedent(files));
        let mut sections = files.split("\n--- ");
        assert_eq!(
            sections.next().map(str::trim),
            Some(""),
            "text before the first `--- PATH`"
        );
        for section in sections {
            let (path, text) = section.split_once('\n').unwrap_or((section, ""));
            let text = text.trim_end_matches('\n');
            self.write(
                path.trim(),
                if text.is_empty() {
                    String::new()
                } else {
                    format!("{text}\n")
                },
            );
        }
    }

    /// Writes exactly these bytes.
    pub(crate) fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    #[track_caller]
    pub(crate) fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path))
            .unwrap_or_else(|error| panic!("cannot read {path}: {error}"))
    }

    /// Replaces text that occurs exactly once.
    #[track_caller]
    pub(crate) fn replace(&self, path: &str, old: &str, new: &str) {
        let text = self.read(path);
        assert_eq!(
            text.matches(old).count(),
            1,
            "{old:?} must occur once in {path}:\n{text}"
        );
        self.write(path, text.replace(old, new));
    }

    pub(crate) fn append(&self, path: &str, text: &str) {
        self.write(path, self.read(path) + text);
    }

    /// Removes a file or a folder.
    pub(crate) fn remove(&self, path: &str) {
        let path = self.path(path);
        if path.symlink_metadata().unwrap().is_dir() {
            fs::remove_dir_all(path)
        } else {
            fs::remove_file(path)
        }
        .unwrap();
    }

    pub(crate) fn rename(&self, from: &str, to: &str) {
        fs::create_dir_all(self.path(to).parent().unwrap()).unwrap();
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// `incan test ARGS`
    #[track_caller]
    pub(crate) fn test(&self, args: &str) -> Run {
        Run::of(self.test_command(args))
    }

    /// `incan test --format json ARGS`
    #[track_caller]
    pub(crate) fn json(&self, args: &str) -> Run {
        self.test(&format!("--format json {args}"))
    }

    /// Runs `json(args)` twice, checks that the second run reports what the first did, and returns the first.
    #[track_caller]
    pub(crate) fn cold_and_cached(&self, args: &str) -> Run {
        let cold = self.json(args);
        self.json(args).agrees_with(&cold);
        cold
    }

    /// Runs `json(args)`, checks that `--all` then reports the same, and returns the incremental run.
    #[track_caller]
    pub(crate) fn checked_against_all(&self, args: &str) -> Run {
        let incremental = self.json(args);
        self.json(&format!("--all {args}"))
            .agrees_with(&incremental);
        incremental
    }

    /// What every run is held to: all cases, in order, with an empty store, in a copy of the project as it is now.
    #[track_caller]
    pub(crate) fn full_run(&self) -> Run {
        let copy = self.outside("full-run");
        copy_tree(&self.root, &copy);
        let mut command = self.command(INCAN, "test --no-daemon --all -j 1 --format json");
        command.current_dir(copy.join(self.cwd.strip_prefix(&self.root).unwrap()));
        let run = Run::of(command);
        fs::remove_dir_all(copy).unwrap();
        run
    }

    /// Runs `json(args)`, and checks that it gives the outcomes of a full run.
    #[track_caller]
    pub(crate) fn checked_against_full_run(&self, args: &str) -> Run {
        let full = self.full_run();
        let run = self.json(args);
        let agrees = run.code == full.code && run.outcomes() == full.outcomes();
        assert!(agrees, "the runs disagree\n{full}\n{run}");
        run
    }

    /// The ids that `incan test --list ARGS` prints.
    #[track_caller]
    pub(crate) fn list(&self, args: &str) -> Vec<String> {
        self.test(&format!("--list {args}"))
            .passes()
            .stdout
            .lines()
            .map(str::to_owned)
            .collect()
    }

    /// `incan ARGS`, with nothing added.
    #[track_caller]
    pub(crate) fn incan(&self, args: &str) -> Run {
        Run::of(self.command(INCAN, args))
    }

    /// `incan test ARGS`, left running.
    pub(crate) fn spawn(&self, args: &str) -> Background {
        Background::start(self.test_command(args))
    }

    /// The daemon's pid, if one runs.
    pub(crate) fn daemon_pid(&self) -> Option<u32> {
        let status = self.incan("daemon status");
        let number = status
            .stdout
            .split(|c: char| !c.is_ascii_digit())
            .find(|digits| !digits.is_empty());
        (status.code == 0).then(|| number.expect("a pid").parse().unwrap())
    }

    pub(crate) fn test_command(&self, args: &str) -> Command {
        self.command(
            INCAN,
            &format!(
                "test {} {args}",
                if self.daemon { "" } else { "--no-daemon" }
            ),
        )
    }

    /// Any program, in the project, in a clean environment with no toolchain on its PATH.
    pub(crate) fn command(&self, program: impl AsRef<OsStr>, args: &str) -> Command {
        let mut command = Command::new(program);
        command
            .args(split(args))
            .current_dir(&self.cwd)
            .stdin(Stdio::null());
        for (name, _) in std::env::vars_os() {
            if AMBIENT
                .iter()
                .any(|prefix| name.as_encoded_bytes().starts_with(prefix.as_bytes()))
            {
                command.env_remove(name);
            }
        }
        let path = std::env::var_os("PATH").unwrap_or_default();
        let folders = std::env::split_paths(&path).filter(|folder| !folder.join("incan").exists());
        command.env("PATH", std::env::join_paths(folders).unwrap());
        for (name, value) in &self.env {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        command
    }
}

impl Drop for Project {
    fn drop(&mut self) {
        // Any command may have started one. If the root is gone, the daemon leaves by itself.
        let _ = self
            .command(INCAN, "daemon stop")
            .current_dir(&self.root)
            .output();
    }
}

/// Removes the first line if it is blank, and the indentation that all lines share.
pub(crate) fn dedent(text: &str) -> String {
    let text = text
        .strip_prefix('\n')
        .unwrap_or(text)
        .trim_end_matches(' ');
    let indent = |line: &str| line.len() - line.trim_start_matches(' ').len();
    let shared = text
        .lines()
        .filter(|line| !line.trim().is_empty())
        .map(indent)
        .min()
        .unwrap_or(0);
    text.split_inclusive('\n')
        .map(|line| &line[indent(line).min(shared)..])
        .collect()
}

fn split(args: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut quote = None;
    for c in args.chars() {
        match (quote, c) {
            (None, ' ') => words.extend(word.take()),
            (None, '\'' | '"') => {
                quote = Some(c);
                word.get_or_insert_default();
            }
            (Some(open), _) if c == open => quote = None,
            _ => word.get_or_insert_default().push(c),
        }
    }
    words.extend(word);
    words
}

fn copy_tree(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if let Ok(original) = entry.path().read_link() {
            std::os::unix::fs::symlink(original, target).unwrap();
        } else if !entry.path().is_dir() {
            fs::copy(entry.path(), target).unwrap();
        } else if entry.file_name() != ".incan" && entry.file_name() != ".git" {
            copy_tree(&entry.path(), &target);
        }
    }
}
