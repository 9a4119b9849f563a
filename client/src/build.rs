//! `incan check` and `incan build`: the toolchain's command, and then the attached tests.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use incan_report::{Detail, EngineChoice, RunRequest, Workspace};
use incan_toolchain::{Missing, Toolchain, entry_points, is_workspace, project_root};

use crate::exit::Exit;
use crate::output::{Color, Stream, complain};
use crate::{check, once, passthrough};

const OUR_HELP: &str = "
After a successful run, the project's affected attached tests run:
      --strict   Exit with 1 if one of them fails
      --no-test  Run none
";

/// The toolchain's flags that take a value, so that a value is not mistaken for the path.
const VALUE_FLAGS: &[&str] = &[
    "--format",
    "--features",
    "--sdk-profile",
    "--interop-target",
    "--member",
    "-p",
    "--exclude",
    "--profile",
    "--substitute",
    "--program-entry",
    "--report",
    "--report-output",
    "--cargo-features",
    "--generated-cargo-target-dir",
];
const POLICY_FLAGS: &[&str] = &[
    "--locked",
    "--no-locked",
    "--offline",
    "--no-offline",
    "--frozen",
    "--no-frozen",
];

/// A command line that is the toolchain's to judge. We take out our own flags, and note those that bear on tests.
#[derive(Default)]
struct Invocation {
    /// What the toolchain gets.
    args: Vec<OsString>,
    /// Where in `args` the file or folder is.
    path_index: Option<usize>,
    strict: bool,
    no_test: bool,
    help: bool,
    json: bool,
    request: RunRequest,
}

/// `options` are the words before `command`, and `rest` those after it.
pub(crate) fn run(
    options: &[OsString],
    command: &str,
    rest: &[OsString],
    color: Color,
) -> ExitCode {
    let invocation = match RunRequest::here() {
        Ok(here) => Invocation::parse(rest, here),
        Err(error) => {
            complain(color, format!("cannot read the current directory: {error}"));
            return Exit::Failure.into();
        }
    };
    let built = match Toolchain::find(&invocation.request) {
        // One that is broken can say so better than we can.
        Ok(Toolchain { path, .. }) | Err(Missing::Broken { path, .. }) => {
            invocation.call(&path, options, command, color)
        }
        Err(Missing::NotInstalled) if invocation.help => {
            Stream::Stdout.write(format!(
                "Usage: incan {command} [OPTIONS] [PATH]\n\nNote: {}\n",
                Missing::NotInstalled
            ));
            Ok(())
        }
        Err(Missing::NotInstalled) if command == "check" => {
            let paths = invocation.path().into_iter().map(Path::to_owned).collect();
            match check::run(
                &RunRequest {
                    paths,
                    ..invocation.request.clone()
                },
                invocation.json,
                color,
            ) {
                Exit::Success => Ok(()),
                exit => Err(exit.into()),
            }
        }
        Err(missing) => {
            complain(color, missing);
            Err(Exit::Failure.into())
        }
    };
    match built {
        Err(code) => code,
        Ok(()) if invocation.help => {
            Stream::Stdout.write(OUR_HELP);
            Exit::Success.into()
        }
        Ok(()) if invocation.no_test => Exit::Success.into(),
        Ok(()) => invocation.test(color).into(),
    }
}

impl Invocation {
    fn parse(words: &[OsString], request: RunRequest) -> Self {
        let mut invocation = Self {
            request,
            ..Self::default()
        };
        let mut words = words.iter();
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            match &*text {
                "--strict" => invocation.strict = true,
                "--no-test" => invocation.no_test = true,
                "--" => invocation
                    .args
                    .extend([word].into_iter().chain(&mut words).cloned()),
                flag if flag.starts_with('-') => {
                    let next = VALUE_FLAGS.contains(&flag).then(|| words.next()).flatten();
                    let value = next
                        .map(|value| value.to_string_lossy())
                        .unwrap_or_default();
                    let (flag, value) = flag.split_once('=').unwrap_or((flag, &value));
                    invocation.note(flag, value);
                    invocation
                        .args
                        .extend([word].into_iter().chain(next).cloned());
                }
                _ => {
                    invocation.path_index.get_or_insert(invocation.args.len());
                    invocation.args.push(word.clone());
                }
            }
        }
        invocation
    }

    fn note(&mut self, flag: &str, value: &str) {
        let RunRequest {
            workspace,
            excluded_members,
            package_features: features,
            toolchain_flags,
            ..
        } = &mut self.request;
        match (flag, &mut *workspace) {
            ("-h" | "--help", _) => self.help = true,
            ("--format", _) => self.json = value == "json",
            ("--workspace", _) => *workspace = Workspace::All,
            ("--exclude", _) => excluded_members.push(value.to_owned()),
            ("--member" | "-p", Workspace::Members(members)) => members.push(value.to_owned()),
            ("--member" | "-p", _) => *workspace = Workspace::Members(vec![value.to_owned()]),
            ("--features", _) => features
                .enabled
                .extend(value.split_terminator(',').map(str::to_owned)),
            ("--no-default-features", _) => features.no_default = true,
            ("--all-features", _) => features.all = true,
            ("--sdk-profile" | "--profile", _) => {
                toolchain_flags.extend([flag, value].map(str::to_owned))
            }
            _ if POLICY_FLAGS.contains(&flag) => toolchain_flags.push(flag.to_owned()),
            _ => {}
        }
    }

    fn path(&self) -> Option<&Path> {
        self.path_index.map(|index| Path::new(&self.args[index]))
    }

    /// The root of the project that the path is in.
    fn project(&self) -> Option<PathBuf> {
        let place = self
            .request
            .cwd
            .join(self.path().unwrap_or(Path::new(".")))
            .canonicalize()
            .ok()?;
        project_root(&place).map(Path::to_owned)
    }

    /// The toolchain's `check` takes no folder, except in a workspace, where it finds each member's program itself.
    fn files_to_check(&self) -> Vec<PathBuf> {
        let RunRequest { cwd, workspace, .. } = &self.request;
        let folder = cwd.join(self.path().unwrap_or(Path::new("")));
        let root = self.project().unwrap_or_else(|| folder.clone());
        if self.help || !folder.is_dir() || *workspace != Workspace::Default || is_workspace(&root)
        {
            return Vec::new();
        }
        let shorten = |file: PathBuf| {
            if root == *cwd {
                file.strip_prefix(cwd).unwrap_or(&file).to_owned()
            } else {
                file
            }
        };
        entry_points(&root).into_iter().map(shorten).collect()
    }

    /// The error is the exit code of the first call that failed.
    fn call(
        &self,
        toolchain: &Path,
        options: &[OsString],
        command: &str,
        color: Color,
    ) -> Result<(), ExitCode> {
        let files = if command == "check" {
            self.files_to_check()
        } else {
            Vec::new()
        };
        let with_file = |file: PathBuf| {
            let flags = self
                .args
                .iter()
                .enumerate()
                .filter(|&(index, _)| Some(index) != self.path_index);
            [file.into_os_string()]
                .into_iter()
                .chain(flags.map(|(_, flag)| flag.clone()))
                .collect()
        };
        let calls = if files.is_empty() {
            vec![self.args.clone()]
        } else {
            files.into_iter().map(with_file).collect()
        };
        for args in calls {
            let ended = passthrough::call(
                Command::new(toolchain)
                    .args(options)
                    .arg(command)
                    .args(args),
            );
            let ended = ended.map_err(|error| {
                complain(
                    color,
                    format!("cannot run {}: {error}", toolchain.display()),
                );
                ExitCode::from(Exit::Failure)
            })?;
            match (ended.status.code(), ended.status.signal().or(ended.signal)) {
                (Some(code @ 1..), _) => return Err(ExitCode::from(code as u8)),
                (_, Some(signal)) => return Err(Exit::Signal(signal).into()),
                _ => {}
            }
        }
        Ok(())
    }

    /// Runs the attached tests of the whole project, whichever of its files was named.
    fn test(&self, color: Color) -> Exit {
        let mut request = self.request.clone();
        match self
            .project()
            .filter(|_| request.workspace == Workspace::Default)
        {
            Some(root) => request.cwd = root,
            // A lone script has no project, and its folder may hold anything.
            None if project_root(&request.cwd).is_none() => {
                request.paths.extend(self.path().map(Path::to_owned))
            }
            None => {}
        }
        request.selection.only_attached = true;
        request.execution.during_build = true;
        request.detail = Detail::Ran;
        match Exit::of_run(&once::run_attached(&request, color), EngineChoice::Auto) {
            Exit::Failure if !self.strict => Exit::Success,
            exit => exit,
        }
    }
}
