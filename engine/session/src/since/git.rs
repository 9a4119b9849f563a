//! One git repository, at one commit. The working tree and the index are left alone.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use incan_report::RunRequest;

/// The mode of a tree entry that is a submodule.
const SUBMODULE_MODE: &str = "160000";

/// Runs git in a folder, in a client's environment. Errors are git's own words.
#[derive(Clone)]
pub(super) struct Git<'a> {
    pub folder: PathBuf,
    pub request: &'a RunRequest,
    /// Variables such as `GIT_DIR`, which a hook sets, name the outer repository.
    pub is_submodule: bool,
}

/// A file or a submodule of a commit. Its path is from its repository's top folder.
pub(super) struct TreeEntry {
    pub path: String,
    /// The commit, if it is a submodule.
    pub submodule: Option<String>,
}

impl<'a> Git<'a> {
    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new("git");
        command
            .args(arguments)
            .current_dir(&self.folder)
            .env_clear()
            .envs(&self.request.env);
        if self.is_submodule {
            for name in [
                "GIT_DIR",
                "GIT_WORK_TREE",
                "GIT_INDEX_FILE",
                "GIT_COMMON_DIR",
            ] {
                command.env_remove(name);
            }
        }
        command.env("GIT_OPTIONAL_LOCKS", "0").stdin(Stdio::null());
        command
    }

    pub(super) fn output(&self, arguments: &[&str]) -> Result<String, String> {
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

    /// The commit that a user means. As in `git diff`, `A...B` is where the two parted, and a missing side is `HEAD`.
    pub(super) fn commit_meant_by(&self, revision: &str) -> Result<String, String> {
        let Some((first, second)) = revision.split_once("...") else {
            return self.commit(revision);
        };
        let side = |side: &str| self.commit(if side.is_empty() { "HEAD" } else { side });
        let base = self.output(&["merge-base", &side(first)?, &side(second)?]);
        base.map_err(|_| "git knows no commit that the two have in common; in a shallow clone, fetch more history".into())
    }

    pub(super) fn commit(&self, revision: &str) -> Result<String, String> {
        let commit = format!("{revision}^{{commit}}");
        let found = self.output(&[
            "rev-parse",
            "--verify",
            "--quiet",
            "--end-of-options",
            &commit,
        ]);
        found.map_err(|_| {
            "git knows no such revision; in a shallow clone, fetch it first".to_owned()
        })
    }

    /// The submodule at `path`, if it is checked out.
    pub(super) fn submodule(&self, path: &Path) -> Option<Git<'a>> {
        let folder = self.folder.join(path);
        folder.join(".git").exists().then_some(Git {
            folder,
            request: self.request,
            is_submodule: true,
        })
    }

    pub(super) fn tree(&self, commit: &str) -> Result<Vec<TreeEntry>, String> {
        let listing = self.output(&["ls-tree", "-r", "-z", commit])?;
        // Each line is `MODE KIND ID`, a tab, and the path.
        let entries = listing.split('\0').filter_map(|line| line.split_once('\t'));
        let entry = |(details, path): (&str, &str)| {
            let id = details
                .strip_prefix(SUBMODULE_MODE)
                .and_then(|rest| rest.rsplit(' ').next());
            TreeEntry {
                path: path.to_owned(),
                submodule: id.map(str::to_owned),
            }
        };
        Ok(entries.map(entry).collect())
    }

    /// The paths that differ from `commit` in the working tree, new ones included. A submodule counts as one path.
    pub(super) fn changed(&self, commit: &str) -> Result<Vec<String>, String> {
        let diff = [
            "diff",
            "--name-only",
            "--no-renames",
            "--ignore-submodules=none",
            "-z",
            commit,
            "--",
        ];
        let tracked = self.output(&diff)?;
        let untracked = self.output(&["ls-files", "--others", "--exclude-standard", "-z"])?;
        let paths = tracked
            .split('\0')
            .chain(untracked.split('\0'))
            .filter(|path| !path.is_empty());
        Ok(paths
            .map(|path| path.trim_end_matches('/').to_owned())
            .collect())
    }

    pub(super) fn blob_reader(&self) -> io::Result<BlobReader> {
        let mut command = self.command(&["cat-file", "--batch", "--follow-symlinks"]);
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let answers = BufReader::new(process.stdout.take().expect("it is piped"));
        Ok(BlobReader { process, answers })
    }
}

/// One process that gives the content of any number of files.
pub(super) struct BlobReader {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl BlobReader {
    /// `None` if the commit has no file at `path`.
    pub(super) fn read(&mut self, commit: &str, path: &str) -> io::Result<Option<Vec<u8>>> {
        if path.contains('\n') {
            return Ok(None);
        }
        self.process
            .stdin
            .as_mut()
            .expect("it is piped")
            .write_all(format!("{commit}:{path}\n").as_bytes())?;
        let mut heading = String::new();
        if self.answers.read_line(&mut heading)? == 0 {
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
        self.answers.read_exact(&mut bytes)?;
        bytes.pop();
        Ok(heading.contains(" blob ").then_some(bytes))
    }
}

impl Drop for BlobReader {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
