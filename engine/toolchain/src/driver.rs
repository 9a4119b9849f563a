//! Getting a true verdict for each wanted test of a file, out of a toolchain that runs the file as one batch.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use incan_report::RunRequest;

use crate::Toolchain;
use crate::batch::{Batch, Finding};
use crate::message::{self, Failure};
use crate::plan::{self, Call};
use crate::process::{self, Cancelled};
use crate::transcript::Transcript;

#[derive(Clone, Debug, Default)]
pub struct TestFile {
    /// Relative to the project's root.
    pub path: PathBuf,
    /// All of its cases, wanted or not, in collection order.
    pub tests: Vec<Test>,
}

#[derive(Clone, Debug, Default)]
pub struct Test {
    /// As the toolchain spells it: `test_add[1-2-3]`.
    pub name: String,
    pub wanted: bool,
    /// It can reach something for which [`can_exit`](crate::can_exit) holds.
    pub can_exit: bool,
}

/// What happened to a test. `xfail` is left to the caller: the toolchain would apply it to a compile error too.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    Skipped {
        reason: String,
    },
    /// It ran and failed. A `shared` message speaks of other tests of the batch too.
    Failed {
        message: String,
        shared: bool,
    },
    Crashed {
        message: String,
    },
    TimedOut {
        message: String,
    },
    /// The toolchain did not run it, or did not say. This fails even a test that is expected to fail.
    Missing {
        message: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CaseResult {
    pub verdict: Verdict,
    /// The batch's time, compiling included, shared out among its tests.
    pub duration: Duration,
    /// Whether it is a pass that is certain enough to be reused.
    pub storable: bool,
}

/// The run that a [`Driver`] works for.
pub trait Observer {
    /// Asked every few milliseconds.
    fn cancelled(&self) -> bool;
    /// A slow step begins.
    fn status(&self, line: String);
    /// What tests printed, under `--nocapture`.
    fn output(&self, text: String);
}

/// Calls the toolchain for one project during one run.
pub struct Driver<'a> {
    toolchain: &'a Toolchain,
    request: &'a RunRequest,
    root: &'a Path,
    observer: &'a dyn Observer,
    /// Each project is baked once in a run at most. A failed bake keeps what the toolchain said.
    baked: HashMap<PathBuf, Result<(), String>>,
}

impl<'a> Driver<'a> {
    /// `root` is the project's, or the workspace member's, and absolute.
    pub fn new(
        toolchain: &'a Toolchain,
        request: &'a RunRequest,
        root: &'a Path,
        observer: &'a dyn Observer,
    ) -> Self {
        Self {
            toolchain,
            request,
            root,
            observer,
            baked: HashMap::new(),
        }
    }

    /// How many projects it has baked, or tried to.
    pub fn bakes(&self) -> usize {
        self.baked.len()
    }

    /// A result for every wanted test, by its index in `file.tests`.
    pub fn run(&mut self, file: &TestFile) -> Result<BTreeMap<usize, CaseResult>, Cancelled> {
        let names: Vec<&str> = file.tests.iter().map(|test| test.name.as_str()).collect();
        let those = |keep: fn(&Test) -> bool| {
            (0..names.len())
                .filter(|&test| keep(&file.tests[test]))
                .collect()
        };
        let mut pending: BTreeSet<usize> = those(|test| test.wanted);
        let mut apart: BTreeSet<usize> = those(|test| test.can_exit);
        let mut results = BTreeMap::new();
        let mut built = true;
        while !pending.is_empty() {
            let known_apart = apart.len();
            let mut again = BTreeSet::new();
            for call in plan::calls(&names, &pending, &apart) {
                let transcript = self.call_baking(file, &call)?;
                let batch = Batch::new(file, self.root, &transcript);
                apart.extend(batch.culprits());
                built &= batch.built();
                for test in call.tests {
                    let result = match batch.finding(test) {
                        Finding::Final(result) => result,
                        Finding::Again(result) => {
                            again.insert(test);
                            result
                        }
                    };
                    results.insert(test, result);
                }
            }
            // Without a new culprit to leave out, the same calls would end the same way.
            pending = if apart.len() > known_apart {
                again
            } else {
                BTreeSet::new()
            };
        }
        for result in results.values_mut() {
            result.storable &= built && !self.request.execution.nocapture;
        }
        Ok(results)
    }

    fn call_baking(&mut self, file: &TestFile, call: &Call) -> Result<Transcript, Cancelled> {
        loop {
            let output =
                process::run(self.test_command(file, call), &|| self.observer.cancelled())?;
            let mut transcript = Transcript::read(&output);
            let unbuilt = transcript.records.iter().map(|record| &record.message);
            let unbuilt = unbuilt.filter(|message| message::classify(message) == Failure::NotBuilt);
            let request = unbuilt
                .chain(transcript.records.is_empty().then_some(&transcript.said))
                .find_map(|text| message::bake_request(text, self.root));
            if let Some(project) = request {
                if self.bake(&project)? {
                    continue;
                }
                if let Some(Err(said)) = self.baked.get(&project) {
                    transcript.records.clear();
                    transcript.said =
                        format!("it asked for `incan oven bake`, which failed: {said}");
                }
            }
            if self.request.execution.nocapture && !transcript.printed.trim().is_empty() {
                self.observer.output(transcript.printed.clone());
            }
            return Ok(transcript);
        }
    }

    /// Whether `project` was baked just now, so that another try is worthwhile.
    fn bake(&mut self, project: &Path) -> Result<bool, Cancelled> {
        if self.baked.contains_key(project) {
            return Ok(false);
        }
        self.baked.insert(project.to_owned(), Ok(()));
        loop {
            let name = project.file_name().unwrap_or_default().display();
            self.observer.status(format!(
                "running `incan oven bake` in {name}, as the toolchain asks; it can take minutes"
            ));
            let mut command = self.toolchain.command(self.request);
            command
                .current_dir(project)
                .args(["oven", "bake", "--project", "."]);
            if self.root.canonicalize().is_ok_and(|root| root == project) {
                self.add_package_features(&mut command);
            }
            let output = process::run(command, &|| self.observer.cancelled())?;
            if output.succeeded() {
                return Ok(true);
            }
            // A library that this project depends on may have to be baked first.
            let said = output.describe();
            if !message::bake_request(&said, project)
                .map_or(Ok(false), |library| self.bake(&library))?
            {
                self.baked.insert(project.to_owned(), Err(said));
                return Ok(false);
            }
        }
    }

    fn test_command(&self, file: &TestFile, call: &Call) -> Command {
        let RunRequest {
            selection,
            execution,
            ..
        } = self.request;
        let mut command = self.toolchain.command(self.request);
        command.current_dir(self.root).arg("test");
        let narrowed = file
            .tests
            .iter()
            .any(|test| !test.name.starts_with(&call.prefix));
        let keyword = match self.conftest_folder(&file.path) {
            Some(folder) => {
                command.arg(Path::new(".").join(folder));
                Some(format!(
                    "{}::{}",
                    file.path
                        .strip_prefix(folder)
                        .unwrap_or(&file.path)
                        .display(),
                    call.prefix
                ))
            }
            None => {
                command.arg(if file.path.to_string_lossy().starts_with('-') {
                    Path::new(".").join(&file.path)
                } else {
                    file.path.clone()
                });
                narrowed.then(|| format!("::{}", call.prefix))
            }
        };
        command.args(["--format", "json", "--run-xfail"]);
        if let Some(keyword) = keyword {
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
        command
            .args(selection.slow.then_some("--slow"))
            .args(execution.nocapture.then_some("--nocapture"));
        self.add_package_features(&mut command);
        command.args(&self.request.toolchain_flags);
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

    /// The folder to name in place of `file`, because the toolchain looks for no conftest above its argument.
    fn conftest_folder<'p>(&self, file: &'p Path) -> Option<&'p Path> {
        let under_tests = file.components().any(|part| part.as_os_str() == "tests");
        let above = file.ancestors().skip(2).filter(|_| under_tests);
        above
            .filter(|folder| self.root.join(folder).join("conftest.incn").is_file())
            .last()
    }
}
