//! Having the toolchain confirm what the embedded engine passed, while the dashboard has nothing else to do.
//!
//! A confirmation is a run under `--engine both`, so its passes are cached as such. The client hears only how things stand.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use incan_report::{
    Confirmation, ConfirmationStage, Detail, Ending, Engine, EngineChoice, Event, Measures, Pick,
    Record, RunRequest, Selection,
};

/// How long saves must pause before the toolchain starts.
const PAUSE: Duration = Duration::from_secs(1);

/// A case that the toolchain is to be asked about.
struct Question {
    pick: Pick,
    urgency: Urgency,
}

/// An edit can leave most files in doubt, and the verdict on the tests that it reached must not wait for those.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    /// The case did not run, but the compiler may refuse the edit all the same.
    #[default]
    InDoubt,
    /// It has just run, or is disputed.
    Pressing,
}

/// What a watch knows of the toolchain's opinion.
#[derive(Default)]
pub(super) struct Confirmer {
    /// The client is a dashboard that left the choice of engine to us, and a toolchain is installed.
    is_possible: bool,
    /// The `confirm` setting.
    pub is_set: bool,
    /// What the dashboard's key chose, which outranks the setting.
    pub is_chosen: Option<bool>,
    /// What the files of records are relative to.
    root: PathBuf,
    /// The cases that the embedded engine passes, by file and id.
    passing: BTreeMap<String, BTreeMap<String, Pick>>,
    /// The cases to ask about, by id.
    open: BTreeMap<String, Question>,
    /// Which of those the last confirmation was for.
    asked: Urgency,
    /// The records of the cases that did not pass on the toolchain, by id.
    disputes: BTreeMap<String, Record>,
    /// When to start, unless something else is wanted by then.
    pub due: Option<Instant>,
    pub is_running: bool,
    has_confirmed: bool,
}

impl Confirmer {
    pub(super) fn new(request: &RunRequest, is_chosen: Option<bool>) -> Self {
        Self {
            is_possible: request.detail == Detail::Changes
                && request.execution.engine == EngineChoice::Auto
                && incan_toolchain::hand_on_command(request, &[]).is_ok(),
            is_chosen,
            ..Self::default()
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.is_possible && self.is_chosen.unwrap_or(self.is_set)
    }

    /// Follows one of the watch's own runs.
    pub(super) fn overhear(&mut self, event: &Event) {
        match event {
            _ if !self.is_possible => {}
            Event::Started { root } => {
                self.root.clone_from(root);
                self.due = None;
            }
            Event::Records(records) => records.iter().for_each(|record| self.note(record)),
            Event::Finished(summary)
                if matches!(summary.ending, Ending::Completed | Ending::StoppedEarly) =>
            {
                // An edit that these cases do not reach may have mended what the compiler refused.
                for dispute in self.disputes.clone().values() {
                    self.ask_about(dispute);
                }
                self.schedule();
            }
            _ => {}
        }
    }

    fn note(&mut self, record: &Record) {
        let passes = (record.ran() || record.cached)
            && record.engine == Engine::Embedded
            && !record.outcome.fails_the_run();
        if passes {
            let pick = self.pick(record);
            let passing = self.passing.entry(record.file.clone()).or_default();
            passing.insert(record.id.clone(), pick);
        } else if let Some(passing) = self.passing.get_mut(&record.file) {
            passing.remove(&record.id);
        }
        if !record.cached {
            self.disputes.remove(&record.id);
            self.open.remove(&record.id);
            if passes {
                self.ask_about(record);
            }
        }
    }

    /// Takes back what the toolchain said of these files, since their code has changed.
    pub(super) fn doubt(&mut self, files: &[String]) {
        for (id, pick) in files
            .iter()
            .filter_map(|file| self.passing.get(file))
            .flatten()
        {
            self.open.entry(id.clone()).or_insert_with(|| Question {
                pick: pick.clone(),
                urgency: Urgency::InDoubt,
            });
        }
    }

    fn ask_about(&mut self, record: &Record) {
        let question = Question {
            pick: self.pick(record),
            urgency: Urgency::Pressing,
        };
        self.open.insert(record.id.clone(), question);
    }

    fn pick(&self, record: &Record) -> Pick {
        Pick {
            must_exist: false,
            path: self.root.join(&record.file),
            test: Some(record.case_name()),
        }
    }

    pub(super) fn schedule(&mut self) {
        self.due = (!self.open.is_empty()).then(|| Instant::now() + PAUSE);
    }

    /// The request that confirms the most urgent of the open cases.
    pub(super) fn begin(&mut self, watched: &RunRequest) -> RunRequest {
        self.due = None;
        self.is_running = true;
        let urgencies = self.open.values().map(|question| question.urgency);
        self.asked = urgencies.max().unwrap_or_default();
        // To compile a file is the cost, so its other cases come along.
        let urgent = self
            .open
            .values()
            .filter(|question| question.urgency == self.asked);
        let files: BTreeSet<PathBuf> = urgent.map(|question| question.pick.path.clone()).collect();
        let mut picks = Vec::new();
        for question in self.open.values_mut() {
            if files.contains(&question.pick.path) {
                question.urgency = self.asked;
                picks.push(question.pick.clone());
            }
        }
        let mut request = watched.clone();
        request.measures = Measures::default();
        request.selection = Selection {
            picks,
            slow: watched.selection.slow,
            features: watched.selection.features.clone(),
            ..Selection::default()
        };
        request.detail = Detail::Every;
        let execution = &mut request.execution;
        execution.engine = EngineChoice::Both;
        execution.in_background = true;
        execution.all = false;
        execution.bless = false;
        execution.exit_first = false;
        execution.nocapture = false;
        request
    }

    /// Follows the confirming run, and tells whether the client should hear of it.
    pub(super) fn hear(&mut self, event: Event) -> bool {
        match event {
            Event::Records(records) => {
                for record in records {
                    self.judge(record);
                }
                true
            }
            Event::Finished(summary) => {
                self.is_running = false;
                match summary.ending {
                    Ending::Completed => {
                        self.forget_unanswered();
                        self.schedule();
                    }
                    Ending::Interrupted | Ending::Superseded => self.schedule(),
                    Ending::Refused | Ending::StoppedEarly => {}
                }
                true
            }
            _ => false,
        }
    }

    /// A case that was asked about and got no record is gone.
    fn forget_unanswered(&mut self) {
        let asked = self.asked;
        let gone: BTreeMap<_, _> = self
            .open
            .extract_if(.., |_, question| question.urgency == asked)
            .collect();
        self.disputes.retain(|id, _| !gone.contains_key(id));
        for cases in self.passing.values_mut() {
            cases.retain(|id, _| !gone.contains_key(id));
        }
    }

    fn judge(&mut self, record: Record) {
        if self.open.remove(&record.id).is_none() {
            return;
        }
        // What seemed to be a toolchain is none, or is not one for this project.
        self.is_possible &= !record.unrunnable;
        self.has_confirmed |= record.engine == Engine::Toolchain;
        if record.outcome.fails_the_run() {
            self.disputes.insert(record.id.clone(), record);
        } else {
            self.disputes.remove(&record.id);
        }
    }

    /// How things stand.
    pub(super) fn news(&self) -> Confirmation {
        let files: BTreeSet<&PathBuf> = self
            .open
            .values()
            .map(|question| &question.pick.path)
            .collect();
        let files = files.len() as u32;
        let stage = match files {
            _ if !self.is_possible => ConfirmationStage::Impossible,
            _ if !self.is_on() => ConfirmationStage::Off,
            0 if self.has_confirmed => ConfirmationStage::Done,
            0 => ConfirmationStage::Idle,
            _ if self.is_running => ConfirmationStage::Running { files },
            _ => ConfirmationStage::Waiting { files },
        };
        let disputes = self
            .disputes
            .values()
            .filter(|_| self.is_on())
            .cloned()
            .collect();
        Confirmation { stage, disputes }
    }
}
