//! The command lines of the three toolchains: 0.5, early 0.6, which takes the same, and late 0.6.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use incan_project::ManifestKind;
use incan_report::RunRequest;
use incan_syntax::{Change, Language};

use crate::{Toolchain, process};

/// How a toolchain runs tests, and so how it is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// Many tests share a process. `-k` is one substring, and Rust dependencies are baked on request.
    Batched,
    /// Each test has a process. `-k` is an expression, and a failure's text follows its record on stderr.
    Isolated,
}

impl Dialect {
    /// That of `toolchain` in the project at `root`.
    pub(crate) fn of(toolchain: &Toolchain, root: &Path) -> Self {
        let language = match ManifestKind::on_disk(root) {
            // No later toolchain takes this project, however it is asked.
            Some(ManifestKind::Incan) => Language::default(),
            Some(ManifestKind::Loaf) => toolchain.language().unwrap_or(Language::NEWEST),
            None => toolchain.language().unwrap_or_default(),
        };
        if language.has(Change::OvenCommandLine) {
            Self::Isolated
        } else {
            Self::Batched
        }
    }

    /// Those of the flags for the toolchain that this one takes, in its spelling. Any other would end the call.
    pub(crate) fn flags(self, given: &[String]) -> Vec<&str> {
        let mut kept = Vec::new();
        let mut words = given.iter().map(String::as_str);
        while let Some(flag) = words.next() {
            let value = matches!(flag, "--sdk-profile" | "--profile")
                .then(|| words.next())
                .flatten();
            let spelling = match (self, flag) {
                (Self::Batched, "--profile") => continue,
                (Self::Batched, _) | (Self::Isolated, "--profile") => flag,
                // It never uses the network, so `--frozen` is all of it.
                (Self::Isolated, "--locked" | "--frozen") if !kept.contains(&"--locked") => {
                    "--locked"
                }
                (Self::Isolated, _) => continue,
            };
            kept.push(spelling);
            kept.extend(value);
        }
        kept
    }
}

/// What one `incan test` runs.
pub(crate) struct Target {
    /// A file or a folder, from the project's root.
    pub path: PathBuf,
    /// `-k`
    pub keyword: Option<String>,
    /// `-j`
    pub jobs: usize,
}

/// Makes the commands for one project during one run.
#[derive(Clone, Copy)]
pub(crate) struct Commands<'a> {
    pub toolchain: &'a Toolchain,
    pub request: &'a RunRequest,
    pub root: &'a Path,
    pub dialect: Dialect,
    /// Nobody waits for the calls, so they yield the processor to all else.
    pub is_background: bool,
}

impl Commands<'_> {
    pub(crate) fn test(&self, target: &Target) -> Command {
        let selection = &self.request.selection;
        let execution = &self.request.execution;
        let mut command = self.in_folder(self.root);
        command.arg("test").arg(operand(&target.path));
        command.args(["--format", "json", "--run-xfail"]);
        // Only the harness's log tells the tests of a batch apart.
        if execution.nocapture || self.dialect == Dialect::Batched {
            command.arg("--nocapture");
        }
        if target.jobs > 1 {
            command.args(["-j", &target.jobs.to_string()]);
        }
        if let Some(keyword) = &target.keyword {
            command.args(["-k", keyword.trim_start_matches('-')]);
        }
        if let Some(markers) = &selection.markers {
            command.args(["-m", markers]);
        }
        for feature in &selection.features {
            command.args(["--feature", feature]);
        }
        if let Some(timeout) = execution.timeout {
            command.args(["--timeout", &format!("{}ms", timeout.as_millis().max(1))]);
        }
        command.args(selection.slow.then_some("--slow"));
        self.add_package_features(&mut command);
        command.args(self.dialect.flags(&self.request.toolchain_flags));
        command
    }

    /// `project` is this one or a library, with links resolved.
    pub(crate) fn bake(&self, project: &Path) -> Command {
        let mut command = self.in_folder(project);
        command.args(["oven", "bake", "--project", "."]);
        if self.root.canonicalize().is_ok_and(|root| root == project) {
            self.add_package_features(&mut command);
        }
        command
    }

    fn in_folder(&self, folder: &Path) -> Command {
        let mut command = self.toolchain.command(self.request);
        command.current_dir(folder);
        if self.is_background {
            process::lower_priority(&mut command);
        }
        command
    }

    fn add_package_features(&self, command: &mut Command) {
        let features = &self.request.package_features;
        if !features.enabled.is_empty() {
            command.args(["--features", &features.enabled.join(",")]);
        }
        command.args(features.no_default.then_some("--no-default-features"));
        command.args(features.all.then_some("--all-features"));
    }
}

/// A path that cannot be taken for a flag.
fn operand(path: &Path) -> OsString {
    match path.to_string_lossy().chars().next() {
        None => ".".into(),
        Some('-') => Path::new(".").join(path).into(),
        Some(_) => path.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_toolchain_gets_the_flags_that_it_takes() {
        let given = "--sdk-profile full --profile release --locked --offline --frozen --no-offline";
        let given: Vec<String> = given.split(' ').map(str::to_owned).collect();
        assert_eq!(
            Dialect::Isolated.flags(&given),
            ["--profile", "release", "--locked"]
        );
        assert_eq!(
            Dialect::Batched.flags(&given).join(" "),
            "--sdk-profile full --locked --offline --frozen --no-offline"
        );
    }
}
