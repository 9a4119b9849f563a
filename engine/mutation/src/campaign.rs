//! One run of mutation testing, spread over as many workers as the request allows.

use std::sync::atomic::{AtomicUsize, Ordering};

use incan_check::{DefId, Fingerprint};
use incan_coverage::Outline;
use incan_graph::{Module, Program};
use incan_report::{Execution, Mutant, MutantStatus, MutatedFile, RunRequest, Shard, TestNumber};
use incan_runner::Pool;
use incan_syntax::Diagnostic;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::baseline::{Baseline, Baselines};
use crate::checking::{EditChecker, Finding, FindingKind, Identity, Place};
use crate::code::{MeteredProgram, pack};
use crate::crew::share_out;
use crate::edits::{Edit, Target, targets};
use crate::group::{Group, GroupIndex};
use crate::history::{History, Record};
use crate::judge::{Judge, Verdict};
use crate::trial::{Conditions, Halt, Trials};

/// So many groups have their baselines measured in one batch.
const BASELINES_PER_TASK: usize = 64;
/// A longer definition is split, so that it does not leave all workers but one idle.
const EDITS_PER_TASK: usize = 48;
/// Beside its current baselines, a project keeps this many others.
const OLDER_BASELINES: usize = 4096;

/// A file to mutate.
pub struct Subject<'a, Code> {
    pub module: &'a Module<Code>,
    /// As reports show it.
    pub path: String,
    pub outline: &'a Outline,
    /// The [definitions](crate::definitions_in) to leave alone, since they have not changed. `None` is all of them.
    pub unchanged: Option<Vec<Fingerprint>>,
    pub history: History,
}

pub struct Campaign<'a, Code> {
    pub program: &'a Program<Code>,
    /// A hash of every module that the subjects and the groups can reach.
    pub program_hash: Fingerprint,
    pub request: &'a RunRequest,
    /// In collection order.
    pub groups: &'a [Group<'a>],
    /// What the cases that need the toolchain can reach.
    pub unmeasured_reach: FxHashSet<DefId>,
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
    /// Told how many edits are done, and how many there are. It is called from many threads.
    pub progress: &'a (dyn Fn(usize, usize) + Sync),
}

/// What a campaign found.
pub struct Findings {
    /// One for each subject.
    pub files: Vec<MutatedFile>,
    /// The cases that could run no mutant, each with the reason in words that follow "it".
    pub left_out: FxHashMap<TestNumber, String>,
}

/// Some edits of one definition, which one worker takes in turn.
struct Task<'a> {
    /// A position among the subjects.
    subject: usize,
    target: &'a Target,
    /// Each with its number in the file.
    edits: Vec<(u32, &'a Edit)>,
}

/// What came of one edit.
struct Tried {
    number: u32,
    finding: Finding,
    record: Option<(Identity, Record)>,
    mutant: Option<Mutant>,
}

impl<'a, Code: Sync> Campaign<'a, Code> {
    /// It brings `baselines` and the subjects' histories up to date, as far as it gets.
    pub fn run(
        &self,
        subjects: &mut [Subject<'_, Code>],
        baselines: &mut Baselines,
    ) -> Result<Findings, Halt> {
        let originals = MeteredProgram::new(self.program);
        let conditions = Conditions {
            request: self.request_of_trials(),
            language: self.program.language(),
            originals: &originals,
            is_cancelled: self.is_cancelled,
        };
        let workers = (self.request.execution.jobs)
            .unwrap_or_else(Pool::default_jobs)
            .min(rayon::current_num_threads());
        let mut crew: Vec<Trials<'_>> = (0..workers).map(|_| Trials::new(&conditions)).collect();

        let targets: Vec<Vec<Target>> = subjects.par_iter().map(targets_of).collect();
        let tasks = self.tasks(subjects, &targets);
        let measured = self.measure_baselines(&mut crew, !tasks.is_empty(), baselines)?;
        for subject in subjects.iter_mut() {
            (subject.history).update(subject.module.summary_hash(), self.program_hash);
        }

        let index = GroupIndex::new(self.groups);
        let total = tasks.iter().map(|task| task.edits.len()).sum();
        let done = AtomicUsize::new(0);
        let (tried, ending) = share_out(&mut crew, &tasks, |trials, task| {
            let mut judge = Judge {
                index: &index,
                baselines: &measured,
                trials,
                name: &task.target.name,
                catchers: Vec::new(),
            };
            let subject = &subjects[task.subject];
            let try_one = |&(number, edit): &(u32, &Edit)| {
                (self.progress)(done.fetch_add(1, Ordering::Relaxed), total);
                self.try_edit(subject, task.target, number, edit, &mut judge)
            };
            task.edits
                .iter()
                .map(try_one)
                .collect::<Result<Vec<_>, _>>()
        });
        let files = keep(subjects, &targets, tasks.iter().zip(tried));
        ending.map(|()| Findings {
            files,
            left_out: self.left_out(&measured),
        })
    }

    fn request_of_trials(&self) -> RunRequest {
        let asked = &self.request.execution;
        RunRequest {
            execution: Execution {
                jobs: Some(1),
                exit_first: true,
                run_xfail: asked.run_xfail,
                seed: asked.seed,
                ..Execution::default()
            },
            ..self.request.clone()
        }
    }

    /// The edits that this run takes, by file and in source order.
    fn tasks<'t>(
        &self,
        subjects: &[Subject<'_, Code>],
        targets: &'t [Vec<Target>],
    ) -> Vec<Task<'t>> {
        let mut tasks = Vec::new();
        for (at, (subject, targets)) in subjects.iter().zip(targets).enumerate() {
            let mut numbers = 0..;
            for target in targets {
                let mut edits: Vec<(u32, &Edit)> = (target.edits.iter())
                    .zip(&mut numbers)
                    .map(|(edit, number)| (number, edit))
                    .collect();
                let unchanged = subject.unchanged.as_ref();
                if unchanged.is_none_or(|unchanged| unchanged.contains(&target.hash)) {
                    continue;
                }
                edits.retain(|&(number, edit)| {
                    let shard = self.request.measures.mutant_shard;
                    subject.outline.may_mutate(edit.span)
                        && shard.is_none_or(|shard| is_in_shard(shard, &subject.path, number))
                });
                tasks.extend(edits.chunks(EDITS_PER_TASK).map(|edits| Task {
                    subject: at,
                    target,
                    edits: edits.to_vec(),
                }));
            }
        }
        tasks
    }

    /// One for each group, unless none `is_needed`.
    fn measure_baselines(
        &self,
        crew: &mut [Trials<'_>],
        is_needed: bool,
        stored: &mut Baselines,
    ) -> Result<Vec<Option<Baseline>>, Halt> {
        if !is_needed {
            return Ok(vec![None; self.groups.len()]);
        }
        let recall = |group: &Group<'_>| stored.0.get(&group.key?).cloned();
        let mut baselines: Vec<Option<Baseline>> = self.groups.iter().map(recall).collect();
        let unknown: Vec<usize> = (0..baselines.len())
            .filter(|&at| baselines[at].is_none())
            .collect();
        let size = (unknown.len() / crew.len()).clamp(1, BASELINES_PER_TASK);
        let batches: Vec<&[usize]> = unknown.chunks(size).collect();
        let (measured, ending) = share_out(crew, &batches, |trials, batch| {
            let groups = Vec::from_iter(batch.iter().map(|&at| &self.groups[at]));
            Baseline::measure(trials, &groups)
        });
        ending?;
        if stored.0.len() > self.groups.len() + OLDER_BASELINES {
            let current: FxHashSet<_> = self.groups.iter().filter_map(|group| group.key).collect();
            stored.0.retain(|key, _| current.contains(key));
        }
        for (&at, measured) in unknown.iter().zip(measured.into_iter().flatten().flatten()) {
            if let Some(key) = self.groups[at].key.filter(|_| measured.is_repeatable) {
                stored.0.insert(key, measured.baseline.clone());
            }
            baselines[at] = Some(measured.baseline);
        }
        Ok(baselines)
    }

    fn try_edit(
        &self,
        subject: &Subject<'_, Code>,
        target: &Target,
        number: u32,
        edit: &Edit,
        judge: &mut Judge<'_, '_>,
    ) -> Result<Tried, Halt> {
        if (self.is_cancelled)() {
            return Err(Halt::Cancelled);
        }
        let checker = EditChecker {
            program: self.program,
            module: subject.module,
            program_hash: self.program_hash,
        };
        let check = || checker.check(edit, target.item, subject.outline.marks_around(edit.span));
        let (finding, code) = match subject.history.findings.get(&number) {
            Some(finding) => (finding.clone(), None),
            None => {
                let (finding, code) = check();
                (finding, Some(code))
            }
        };
        let mut covered_by = Vec::new();
        let mut record = None;
        let verdict = match &finding.kind {
            FindingKind::NoMutant => None,
            FindingKind::ChangesCollection => {
                let reason = "it changes the tests' own cases";
                Some(Verdict::untried(MutantStatus::Ignored, Some(reason)))
            }
            FindingKind::Mutant { identity, place } => {
                let covering = judge.index.covering(place);
                covered_by.extend(
                    covering
                        .iter()
                        .flat_map(|&id| judge.index.get(id).tests_at(place)),
                );
                Some(if covering.is_empty() {
                    self.uncovered(place)
                } else {
                    let known = subject.history.records.get(identity).cloned();
                    let (_, record) = record.insert((*identity, known.unwrap_or_default()));
                    judge.judge(&covering, record, || {
                        pack(&code.unwrap_or_else(|| check().1))
                    })?
                })
            }
        };
        let mutant = verdict.map(|verdict| Mutant {
            number,
            mutator: edit.mutator.to_owned(),
            definition: target.name.clone(),
            span: edit.span.start..edit.span.end,
            replacement: edit.replacement.clone(),
            status: verdict.status,
            reason: verdict.reason,
            covered_by,
            caught_by: verdict.caught_by,
            is_cached: verdict.is_cached,
        });
        Ok(Tried {
            number,
            finding,
            record,
            mutant,
        })
    }

    fn uncovered(&self, place: &Place) -> Verdict {
        let is_reached = |def: &DefId| self.unmeasured_reach.contains(def);
        let may_be_run = match place {
            Place::Sites(marks) => marks.iter().any(|mark| is_reached(&mark.def)),
            Place::Definitions(defs) => defs.iter().any(is_reached),
            Place::Anywhere => !self.unmeasured_reach.is_empty(),
        };
        if may_be_run {
            let reason = "only tests that need the toolchain may run it";
            Verdict::untried(MutantStatus::Ignored, Some(reason))
        } else {
            Verdict::untried(MutantStatus::NoCoverage, None)
        }
    }

    fn left_out(&self, baselines: &[Option<Baseline>]) -> FxHashMap<TestNumber, String> {
        let mut left_out = FxHashMap::default();
        for (group, baseline) in self.groups.iter().zip(baselines) {
            if let Some(Baseline::LeftOut(reason)) = baseline {
                let reason = match group.tests.len() {
                    1 => reason.clone(),
                    _ => format!("runs with other tests, one of which {reason}"),
                };
                left_out.extend(group.tests.iter().map(|&test| (test, reason.clone())));
            }
        }
        left_out
    }
}

/// A file that has errors has no mutant that type-checks.
fn targets_of<Code>(subject: &Subject<'_, Code>) -> Vec<Target> {
    let module = subject.module;
    if module
        .summary()
        .diagnostics
        .iter()
        .any(Diagnostic::is_error)
    {
        return Vec::new();
    }
    let parsed = incan_syntax::parse_as(module.text(), module.language());
    targets(module.text(), &parsed.module)
}

/// A file's edits are dealt out in turn, from a shard that its path picks.
fn is_in_shard(shard: Shard, path: &str, edit: u32) -> bool {
    let first = u64::from(Fingerprint::of(&path).0[0]);
    (first + u64::from(edit)) % u64::from(shard.count) + 1 == u64::from(shard.index)
}

/// Notes what was learnt in the subjects' histories, and gives each subject's mutants.
fn keep<'t, Code>(
    subjects: &mut [Subject<'_, Code>],
    targets: &[Vec<Target>],
    results: impl Iterator<Item = (&'t Task<'t>, Option<Vec<Tried>>)>,
) -> Vec<MutatedFile> {
    let file = |subject: &Subject<'_, Code>| MutatedFile {
        path: subject.path.clone(),
        source: subject.module.text().to_string(),
        mutants: Vec::new(),
    };
    let mut files: Vec<MutatedFile> = subjects.iter().map(file).collect();
    for (task, tried) in results {
        let history = &mut subjects[task.subject].history;
        for tried in tried.into_iter().flatten() {
            history.note_finding(tried.number, tried.finding);
            if let Some((identity, record)) = tried.record {
                history.note_record(identity, record);
            }
            files[task.subject].mutants.extend(tried.mutant);
        }
    }
    for (subject, targets) in subjects.iter_mut().zip(targets) {
        let edits = targets.iter().map(|target| target.edits.len()).sum();
        subject.history.trim(edits);
    }
    files
}
