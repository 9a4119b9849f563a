//! A run's cases and subjects, handed to a campaign of mutation testing; and what it learns, kept in the store.

use std::sync::atomic::{AtomicUsize, Ordering};

use incan_cache::{Key, Kind, Store};
use incan_check::{DefId, Fingerprint, ModuleId};
use incan_mutation::{Baselines, Campaign, Group, Halt, Setting, definitions_in};
use incan_report::{Code, Diagnostic, Ending, Event, MutantTest, Mutants, Ratio, TestNumber};
use incan_runner::Job;
use incan_vm::Footprint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::subjects::{Outlines, Subject};
use super::witnesses::Witnesses;
use crate::catalog::Program;
use crate::context::Context;
use crate::groups::{Participant, conflicts_among};
use crate::ids::{CaseId, FileId, MemberId, StaticsId, TestId};
use crate::pass::Pass;
use crate::plan::RunPlan;
use crate::reporter::Reporter;
use crate::shared_traces::SharedTraces;
use crate::since::Earlier;

/// A campaign tells its progress at most this many times.
const PROGRESS_EVENTS: usize = 500;

/// What mutation testing uses of its run, beside the plan.
pub(crate) struct Mutation<'a> {
    pub context: &'a Context<'a>,
    pub program: &'a Program,
    pub subjects: &'a [Subject],
    pub outlines: &'a Outlines,
    pub store: &'a Store,
    pub traces: &'a mut SharedTraces,
    /// The project at the revision of `--since`.
    pub earlier: Option<&'a Earlier>,
}

impl Mutation<'_> {
    /// Every case of the plan has its result, and the outlines are up to date.
    pub(crate) fn run(mut self, plan: &mut RunPlan<'_>, reporter: &mut Reporter<'_>) -> Ending {
        if reporter.has_failures() {
            let warning = Diagnostic::warning(
                Code::Unmeasured,
                "no mutant was tried, since the tests fail without one",
            );
            reporter.diagnose([warning]);
            return Ending::Completed;
        }
        reporter.flush();
        let context = self.context;
        let sets = self.sets_of_cases(plan);
        let plan = &*plan;
        let witnesses = Witnesses::of(context, plan);
        let settings = Vec::from_iter((0..context.layout.members.len()).map(|member| Setting {
            root: context.member_root(MemberId(member)),
            timeout: context.default_timeout(MemberId(member)),
        }));
        let mut grouper = Grouper {
            context,
            plan,
            traces: self.traces,
            settings: &settings,
            measured: &witnesses.measured,
            statics: FxHashMap::default(),
        };
        let subject_modules = self.subjects.iter().map(|subject| subject.module).collect();
        let groups = grouper.groups(&sets, &subject_modules);

        let told = AtomicUsize::new(0);
        let campaign = Campaign {
            program: self.program,
            program_hash: self.program_hash(plan),
            request: context.request,
            groups: &groups,
            unmeasured_reach: self.reach_of(plan, &witnesses.unmeasured),
            is_cancelled: &|| context.job.cancel.is_cancelled_once_awake(),
            progress: &|done, total| {
                let stage = 1 + done * PROGRESS_EVENTS / total;
                if told.fetch_max(stage, Ordering::Relaxed) < stage {
                    let ratio = Ratio {
                        part: done as u32,
                        whole: total as u32,
                    };
                    context.job.observer.event(Event::Mutating(ratio));
                }
            },
        };
        let mut findings = match self.run_with_store(&campaign) {
            Ok(findings) => findings,
            Err(Halt::Cancelled) => return Ending::Interrupted,
            Err(Halt::Broken(why)) => {
                reporter.fail(Diagnostic::error(Code::Internal, why));
                return Ending::StoppedEarly;
            }
        };
        let tests = (0..)
            .zip(&witnesses.measured)
            .map(|(number, &(id, _))| MutantTest {
                id: plan.case(id).id(&plan[id.file].id_path),
                file: plan[id.file].shown.to_string(),
                left_out: findings.left_out.remove(&TestNumber(number)),
            });
        let tests = tests.collect();
        reporter.emit(Event::Mutants(Box::new(Mutants {
            files: findings.files,
            tests,
            unmeasured: witnesses.unmeasured.len() as u32,
        })));
        Ending::Completed
    }

    /// The sets of cases that affect each other, as this run has shown them.
    fn sets_of_cases(&mut self, plan: &mut RunPlan<'_>) -> Vec<Vec<CaseId>> {
        let selected = plan.ids_where(|planned| !planned.is_left_out);
        let participants = Vec::from_iter(
            selected
                .iter()
                .filter_map(|&id| Participant::as_known(plan, id)),
        );
        let mut sets = conflicts_among(&participants, self.context, plan, self.traces)
            .groups()
            .sets;
        let grouped: FxHashSet<CaseId> = sets.iter().flatten().copied().collect();
        let alone = selected.into_iter().filter(|id| !grouped.contains(id));
        sets.extend(alone.map(|id| vec![id]));
        sets.sort_unstable();
        sets
    }

    fn program_hash(&self, plan: &RunPlan<'_>) -> Fingerprint {
        let tests = plan
            .files
            .iter()
            .flat_map(|plan| &plan.file.modules)
            .copied();
        let subjects = self.subjects.iter().map(|subject| subject.module);
        let modules = self.program.closure(&Vec::from_iter(tests.chain(subjects)));
        Fingerprint::of(&Vec::from_iter(
            modules.iter().map(|module| module.summary_hash()),
        ))
    }

    fn reach_of(&self, plan: &RunPlan<'_>, cases: &[CaseId]) -> FxHashSet<DefId> {
        let roots = cases
            .iter()
            .flat_map(|&id| plan.file(id).roots(TestId::of(plan.case(id))));
        self.program
            .reached(roots)
            .iter()
            .map(|found| found.id)
            .collect()
    }

    /// What an interrupted campaign has learnt is kept too.
    fn run_with_store<Code: Sync>(
        &self,
        campaign: &Campaign<'_, Code>,
    ) -> Result<incan_mutation::Findings, Halt> {
        let reader = self.store.reader();
        let mut keys = Vec::new();
        let mut subjects = Vec::new();
        for (subject, outline) in self.outlines.of_each(self.subjects) {
            let Some(module) = campaign.program.module(subject.module) else {
                continue;
            };
            let key = self.store_key(&module.path());
            keys.push(key);
            subjects.push(incan_mutation::Subject {
                module,
                path: subject.shown.to_string(),
                outline,
                unchanged: self.unchanged_definitions(subject),
                history: reader.get(&key).unwrap_or_default(),
            });
        }
        let key_of_baselines = self.store_key("");
        let mut baselines: Baselines = reader.get(&key_of_baselines).unwrap_or_default();

        let findings = campaign.run(&mut subjects, &mut baselines);

        self.store.put(key_of_baselines, &baselines, 0);
        for (key, subject) in keys.into_iter().zip(&subjects) {
            if subject.history.is_changed() {
                self.store.put(key, &subject.history, 0);
            }
        }
        findings
    }

    fn store_key(&self, module_path: &str) -> Key {
        // No test file's path starts with a NUL.
        Key::new(
            Kind::Results,
            self.context.build,
            &format!("\0mutants of {module_path}"),
        )
    }

    /// As in [`incan_mutation::Subject`].
    fn unchanged_definitions(&self, subject: &Subject) -> Option<Vec<Fingerprint>> {
        let Some(earlier) = self.earlier else {
            return Some(Vec::new());
        };
        let text = earlier.text_if_changed(&subject.path)?;
        let tree = incan_syntax::parse_as(text, self.context.language()).module;
        Some(definitions_in(text, &tree))
    }
}

/// Makes groups of a plan's sets of cases.
struct Grouper<'a, 'p> {
    context: &'a Context<'a>,
    plan: &'a RunPlan<'p>,
    traces: &'a mut SharedTraces,
    /// One for each member.
    settings: &'p [Setting],
    /// In collection order. A case's position here is its number in the report.
    measured: &'a [(CaseId, &'p Footprint)],
    /// A number for each set of cases that share statics.
    statics: FxHashMap<(FileId, StaticsId), u32>,
}

impl<'p> Grouper<'_, 'p> {
    /// Those that run any of `subjects`.
    fn groups(&mut self, sets: &[Vec<CaseId>], subjects: &FxHashSet<ModuleId>) -> Vec<Group<'p>> {
        let groups = sets.iter().map(|set| self.group(set));
        groups
            .filter(|group| {
                group
                    .definitions()
                    .iter()
                    .any(|def| subjects.contains(&def.module))
            })
            .collect()
    }

    fn group(&mut self, set: &[CaseId]) -> Group<'p> {
        let plan = self.plan;
        let setting = &self.settings[plan.file(set[0]).member.0];
        let mut group = Group {
            jobs: Vec::new(),
            tests: Vec::new(),
            setting,
            footprints: Vec::new(),
            key: None,
            reads: FxHashSet::default(),
        };
        let mut members = Vec::new();
        for &id in set {
            let Ok(number) = self.measured.binary_search_by_key(&id, |&(id, _)| id) else {
                continue;
            };
            group.tests.push(TestNumber(number as u32));
            group.footprints.push(self.measured[number].1);
            let job = self.job(id);
            group.jobs.push(job);
            let judged_by = (
                job.expects_failure(self.context.request),
                job.case.timeout(setting.timeout),
            );
            let pass = plan[id].pass.as_ref();
            members.push(pass.map(|pass| (plan[id].key, pass.trace(), judged_by)));
            if let Some(trace) = pass.and_then(Pass::trace) {
                let shared = trace
                    .shared
                    .iter()
                    .filter_map(|shared| self.traces.get(shared.id));
                for trace in trace.own.iter().cloned().chain(shared) {
                    group.reads.extend(trace.reads.probes().cloned());
                }
            }
        }
        let members: Option<Vec<_>> = members.into_iter().collect();
        group.key = members.map(|members| Fingerprint::of(&members).into());
        group
    }

    fn job(&mut self, id: CaseId) -> Job<'p> {
        let next = self.statics.len() as u32;
        let statics = self.plan[id].statics;
        Job {
            case: self.plan.case(id),
            // Containment is the stricter rule.
            is_tentative: false,
            group: statics.map(|statics| *self.statics.entry((id.file, statics)).or_insert(next)),
        }
    }
}
