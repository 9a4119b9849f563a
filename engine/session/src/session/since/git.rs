//! A project's files as they were at a git revision. The working tree and the index are left alone.

use std::collections::BTreeSet;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::Arc;

use incan_graph::{Entry, EntryKind, Files, Source, paths};
use incan_project::{Sources, decode, is_tracked};
use incan_report::RunRequest;
use rustc_hash::FxHashMap;

pub(super) struct Revision<'a> {
    git: Git<'a>,
    commit: String,
    /// The project's root, from the repository's.
    prefix: String,
    /// By path from the repository's root.
    folders: FxHashMap<String, BTreeSet<Entry>>,
    reader: Child,
    blobs: BufReader<ChildStdout>,
    failure: Option<io::Error>,
    /// For libraries outside the repository, which have no revision.
    disk: Sources,
}

struct Git<'a> {
    folder: PathBuf,
    request: &'a RunRequest,
}

impl Git<'_> {
    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        command
            .args(arguments)
            .current_dir(&self.folder)
            .env_clear()
            .envs(&self.request.env);
        command.env("GIT_OPTIONAL_LOCKS", "0").stdin(Stdio::null());
        command
    }

    /// The error is git's own.
    fn output(&self, arguments: &[&str]) -> Result<String, String> {
        let output = self
            .command(arguments)
            .output()
            .map_err(|error| format!("cannot run git: {error}"))?;
        let text = |bytes| {
            String::from_utf8_lossy(bytes)
                .trim_end_matches('\n')
                .to_owned()
        };
        if output.status.success() {
            Ok(text(&output.stdout))
        } else {
            Err(text(&output.stderr).replace("fatal: ", ""))
        }
    }
}

impl<'a> Revision<'a> {
    pub fn open(revision: &str, root: &Path, request: &'a RunRequest) -> Result<Self, String> {
        let mut git = Git {
            folder: root.to_owned(),
            request,
        };
        let prefix = paths::join("", &git.output(&["rev-parse", "--show-prefix"])?);
        let commit = git.output(&[
            "rev-parse",
            "--verify",
            "--quiet",
            "--end-of-options",
            &format!("{revision}^{{commit}}"),
        ]);
        let commit =
            commit.map_err(|_| "git knows no such revision; in a shallow clone, fetch it first")?;
        git.folder = git.output(&["rev-parse", "--show-toplevel"])?.into();

        let mut folders: FxHashMap<String, BTreeSet<Entry>> = FxHashMap::default();
        let listing = git.output(&["ls-tree", "-r", "-z", "--name-only", &commit])?;
        for file in listing
            .split('\0')
            .filter(|path| is_tracked(paths::name(path)))
        {
            let (mut path, mut kind) = (file, EntryKind::File);
            while !path.is_empty() {
                folders
                    .entry(paths::parent(path).to_owned())
                    .or_default()
                    .insert(Entry {
                        name: paths::name(path).into(),
                        kind,
                    });
                (path, kind) = (paths::parent(path), EntryKind::Folder);
            }
        }
        let mut command = git.command(&["cat-file", "--batch", "--follow-symlinks"]);
        let reader = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn();
        let mut reader = reader.map_err(|error| format!("cannot run git: {error}"))?;
        let blobs = BufReader::new(reader.stdout.take().expect("it is piped"));
        Ok(Self {
            git,
            commit,
            prefix,
            folders,
            reader,
            blobs,
            failure: None,
            disk: Sources::new(root),
        })
    }

    /// The files that differ now, new ones included, from the project's root.
    pub fn changed(&self) -> Result<Vec<String>, String> {
        let tracked = self.git.output(&[
            "diff",
            "--name-only",
            "--no-renames",
            "-z",
            &self.commit,
            "--",
        ])?;
        let untracked = self
            .git
            .output(&["ls-files", "--others", "--exclude-standard", "-z"])?;
        let paths = tracked
            .split('\0')
            .chain(untracked.split('\0'))
            .filter(|path| !path.is_empty());
        Ok(paths
            .map(|path| paths::relative(&self.prefix, path))
            .collect())
    }

    /// Fails if any file could not be read.
    pub fn finish(&mut self) -> Result<(), String> {
        self.failure.take().map_or(Ok(()), |error| {
            Err(format!("cannot read from git: {error}"))
        })
    }

    /// From the repository's root, unless it lies outside.
    fn locate(&self, path: &str) -> Option<String> {
        Some(paths::join(&self.prefix, path)).filter(|path| paths::below("", path).is_some())
    }

    fn blob(&mut self, path: &str) -> io::Result<Option<Vec<u8>>> {
        let question = format!("{}:{path}\n", self.commit);
        self.reader
            .stdin
            .as_mut()
            .expect("it is piped")
            .write_all(question.as_bytes())?;
        let mut heading = String::new();
        if self.blobs.read_line(&mut heading)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        // `ID blob SIZE`; or `symlink SIZE` and the like, for a link that leads nowhere; or `NAME missing`.
        let Some(Ok(size)) = heading
            .trim_end()
            .rsplit(' ')
            .next()
            .map(str::parse::<usize>)
        else {
            return Ok(None);
        };
        let mut bytes = vec![0; size + 1];
        self.blobs.read_exact(&mut bytes)?;
        bytes.pop();
        Ok(heading.contains(" blob ").then_some(bytes))
    }
}

impl Files for Revision<'_> {
    fn list(&mut self, folder: &str) -> Arc<[Entry]> {
        match self.locate(folder) {
            Some(folder) => self
                .folders
                .get(&folder)
                .into_iter()
                .flatten()
                .cloned()
                .collect(),
            None => self.disk.list(folder),
        }
    }

    fn kind(&mut self, path: &str) -> Option<EntryKind> {
        let Some(path) = self.locate(path) else {
            return self.disk.kind(path);
        };
        let entries = self.folders.get(paths::parent(&path))?;
        let has = |&kind: &EntryKind| {
            entries.contains(&Entry {
                name: paths::name(&path).into(),
                kind,
            })
        };
        [EntryKind::File, EntryKind::Folder].into_iter().find(has)
    }

    fn read(&mut self, path: &str) -> Option<Source> {
        let Some(path) = self.locate(path) else {
            return self.disk.read(path);
        };
        let blob = (!path.contains('\n')).then(|| self.blob(&path))?;
        blob.map_err(|error| self.failure = Some(error))
            .ok()?
            .map(|bytes| decode(&path, &bytes))
    }
}

impl Drop for Revision<'_> {
    fn drop(&mut self) {
        let _ = self.reader.kill();
        let _ = self.reader.wait();
    }
}
