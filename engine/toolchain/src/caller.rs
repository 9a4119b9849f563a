//! Getting a true verdict for each wanted test of a file, with as many calls as that takes.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use crate::batch::{self, Batch};
use crate::command::{Commands, Dialect, Target};
use crate::message::{self, Failure};
use crate::outcome::{Finding, Findings};
use crate::process::{self, Cancelled};
use crate::sweep::Sweep;
use crate::transcript::Transcript;
use crate::{Assignment, Attempts, TestFile, Verdict, expression, harness, isolated, plan};

/// The attempts at a file's tests, by their positions in it.
pub type FileResults = BTreeMap<usize, Attempts>;

/// What a call has to tell while it runs.
pub(crate) enum Notice {
    Status(String),
    Output(String),
}

/// The projects that a run has baked, each once at most. A failed bake keeps what the toolchain said.
///
/// A call holds it for reading and a bake for writing, so no test runs during a bake.
pub(crate) type Bakes = RwLock<HashMap<PathBuf, Result<(), String>>>;

/// Calls the toolchain for one project. Several threads share it.
pub(crate) struct Caller<'a> {
    pub commands: Commands<'a>,
    pub bakes: &'a Bakes,
    pub is_cancelled: &'a AtomicBool,
    pub notify: &'a (dyn Fn(Notice) + Sync),
    /// How many tests of one file may run at once, where each has a process.
    pub jobs_in_file: usize,
}

/// One call for one file, and the tests whose verdicts are taken from it.
struct Call {
    target: Target,
    tests: Vec<usize>,
}

impl Caller<'_> {
    /// Completes `known`, the results of a sweep, for every wanted test, and retries the failures.
    pub(crate) fn run(
        &self,
        assignment: &Assignment,
        known: FileResults,
    ) -> Result<FileResults, Cancelled> {
        let file = &assignment.file;
        let mut results = known;
        let is_pending = |test: &usize| file.tests[*test].wanted && !results.contains_key(test);
        let pending = (0..file.tests.len()).filter(is_pending).collect();
        results.extend(self.attempt(file, pending)?);
        for _ in 0..self.commands.request.execution.retries {
            let has_failed = |test: &usize| {
                results
                    .get(test)
                    .is_some_and(|so_far| so_far.last.verdict.is_failure())
            };
            let failed: BTreeSet<usize> = assignment
                .may_retry
                .iter()
                .copied()
                .filter(has_failed)
                .collect();
            if failed.is_empty() {
                break;
            }
            for (test, mut again) in self.attempt(file, failed)? {
                if let Some(earlier) = results.remove(&test) {
                    again.retried = earlier.retried;
                    again.retried.push(earlier.last.verdict);
                }
                results.insert(test, again);
            }
        }
        Ok(results)
    }

    /// The results that one call for a whole folder makes certain, for each of the sweep's assignments in turn.
    pub(crate) fn sweep(
        &self,
        sweep: &Sweep,
        assignments: &[Assignment],
        jobs: usize,
    ) -> Result<Vec<FileResults>, Cancelled> {
        let target = Target {
            path: sweep.folder.clone(),
            keyword: None,
            jobs,
        };
        let transcript = self.call(&target)?;
        let logs = batch::logs(&transcript);
        let results = |&position: &usize| {
            let file = &assignments[position].file;
            let findings = Batch::new(file, self.commands.root, &transcript, &logs).findings();
            // Any other result may be the doing of another file.
            let is_own = |verdict: &Verdict| {
                matches!(
                    verdict,
                    Verdict::Passed
                        | Verdict::Skipped { .. }
                        | Verdict::Failed { shared: false, .. }
                )
            };
            let is_certain = |(test, finding): &(usize, Finding)| {
                file.tests[*test].wanted
                    && !findings.is_unbuilt
                    && is_own(&finding.attempts.last.verdict)
            };
            let certain = findings.tests.into_iter().filter(is_certain);
            certain
                .map(|(test, finding)| (test, finding.attempts))
                .collect()
        };
        Ok(sweep.assignments.iter().map(results).collect())
    }

    /// One result for each of `pending`. A test that another cut short is run again without that one.
    fn attempt(
        &self,
        file: &TestFile,
        mut pending: BTreeSet<usize>,
    ) -> Result<FileResults, Cancelled> {
        let mut apart = BTreeSet::new();
        if self.commands.dialect == Dialect::Batched {
            apart.extend((0..file.tests.len()).filter(|&test| file.tests[test].can_exit));
        }
        let mut results = FileResults::new();
        let mut is_unbuilt = false;
        while !pending.is_empty() {
            let known_apart = apart.len();
            let calls = self.plan(file, &std::mem::take(&mut pending), &apart);
            for call in calls {
                let transcript = self.call(&call.target)?;
                let mut findings = self.judge(file, &transcript);
                apart.extend(findings.culprits);
                is_unbuilt |= findings.is_unbuilt;
                for test in call.tests {
                    let finding = findings.tests.remove(&test).unwrap_or_else(|| {
                        let message = transcript.said.clone();
                        Finding::new(Verdict::Missing { message }, Duration::ZERO)
                    });
                    pending.extend(finding.is_provisional.then_some(test));
                    results.insert(test, finding.attempts);
                }
            }
            // Without a new culprit to leave out, the same calls would end the same way.
            if apart.len() == known_apart {
                break;
            }
        }
        for attempts in results.values_mut() {
            attempts.last.storable &= !is_unbuilt;
        }
        Ok(results)
    }

    fn plan(
        &self,
        file: &TestFile,
        pending: &BTreeSet<usize>,
        apart: &BTreeSet<usize>,
    ) -> Vec<Call> {
        let names: Vec<&str> = file.tests.iter().map(|test| test.name.as_str()).collect();
        if self.commands.dialect == Dialect::Batched {
            let call = |call: plan::Call| Call {
                target: self.batch_target(file, &call.prefix),
                tests: call.tests,
            };
            return plan::calls(&names, pending, apart)
                .into_iter()
                .map(call)
                .collect();
        }
        // It tries `-k` on a module's top-level functions first, which rules out those of `module tests:`.
        let takes_keyword = incan_graph::is_test_file(&file.path.to_string_lossy());
        let call = |call: expression::Call| Call {
            target: Target {
                path: file.path.clone(),
                keyword: call.keyword.filter(|_| takes_keyword),
                jobs: self.jobs_in_file,
            },
            tests: call.tests,
        };
        expression::calls(&names, pending, apart)
            .into_iter()
            .map(call)
            .collect()
    }

    /// Selects the tests of `file` whose names start with `prefix`.
    fn batch_target(&self, file: &TestFile, prefix: &str) -> Target {
        let Some(folder) = self.conftest_folder(&file.path) else {
            let is_narrowed = file.tests.iter().any(|test| !test.name.starts_with(prefix));
            return Target {
                path: file.path.clone(),
                keyword: is_narrowed.then(|| format!("::{prefix}")),
                jobs: 1,
            };
        };
        let inner = file.path.strip_prefix(folder).unwrap_or(&file.path);
        Target {
            path: Path::new(".").join(folder),
            keyword: Some(format!("{}::{prefix}", inner.display())),
            jobs: 1,
        }
    }

    /// The folder to name in place of `file`, because the toolchain looks for no conftest above its argument.
    fn conftest_folder<'p>(&self, file: &'p Path) -> Option<&'p Path> {
        let is_under_tests = file.components().any(|part| part.as_os_str() == "tests");
        let above = file.ancestors().skip(2).filter(|_| is_under_tests);
        above
            .filter(|folder| {
                self.commands
                    .root
                    .join(folder)
                    .join("conftest.incn")
                    .is_file()
            })
            .last()
    }

    fn judge(&self, file: &TestFile, transcript: &Transcript) -> Findings {
        let root = self.commands.root;
        match self.commands.dialect {
            Dialect::Batched => {
                Batch::new(file, root, transcript, &batch::logs(transcript)).findings()
            }
            Dialect::Isolated => isolated::findings(file, root, transcript),
        }
    }

    fn call(&self, target: &Target) -> Result<Transcript, Cancelled> {
        let transcript = match self.commands.dialect {
            Dialect::Batched => self.call_baking(target)?,
            Dialect::Isolated => {
                let output =
                    process::run_interleaved(self.commands.test(target), &|| self.is_cancelled())?;
                Transcript::read_interleaved(&output)
            }
        };
        if self.commands.request.execution.nocapture {
            let output = harness::tests_output(&transcript.printed);
            if !output.trim().is_empty() {
                (self.notify)(Notice::Output(output));
            }
        }
        Ok(transcript)
    }

    fn call_baking(&self, target: &Target) -> Result<Transcript, Cancelled> {
        loop {
            let bakes = self.bakes.read().unwrap_or_else(PoisonError::into_inner);
            let output = process::run(self.commands.test(target), &|| self.is_cancelled())?;
            let mut transcript = Transcript::read(&output);
            let Some(project) = self.bake_request(&transcript) else {
                return Ok(transcript);
            };
            match bakes.get(&project) {
                Some(Ok(())) => return Ok(transcript),
                Some(Err(said)) => {
                    transcript.records.clear();
                    transcript.said =
                        format!("it asked for `incan oven bake`, which failed: {said}");
                    return Ok(transcript);
                }
                None => {
                    drop(bakes);
                    let mut bakes = self.bakes.write().unwrap_or_else(PoisonError::into_inner);
                    self.bake(&project, &mut bakes)?;
                }
            }
        }
    }

    fn bake_request(&self, transcript: &Transcript) -> Option<PathBuf> {
        let messages = transcript.records.iter().map(|record| &record.message);
        messages
            .filter(|message| message::classify(message) == Failure::NotBuilt)
            .chain(transcript.records.is_empty().then_some(&transcript.said))
            .find_map(|text| message::bake_request(text, self.commands.root))
    }

    /// Bakes `project` unless the run has tried to, and tells whether it was baked just now.
    fn bake(
        &self,
        project: &Path,
        bakes: &mut HashMap<PathBuf, Result<(), String>>,
    ) -> Result<bool, Cancelled> {
        if bakes.contains_key(project) {
            return Ok(false);
        }
        bakes.insert(project.to_owned(), Ok(()));
        loop {
            let name = project.file_name().unwrap_or_default().display();
            (self.notify)(Notice::Status(format!(
                "running `incan oven bake` in {name}, as the toolchain asks; it can take minutes"
            )));
            let output = process::run(self.commands.bake(project), &|| self.is_cancelled())?;
            if output.succeeded() {
                return Ok(true);
            }
            // A library that this project depends on may have to be baked first.
            let said = output.describe();
            let library = message::bake_request(&said, project);
            if !library.map_or(Ok(false), |library| self.bake(&library, bakes))? {
                bakes.insert(project.to_owned(), Err(said));
                return Ok(false);
            }
        }
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}
