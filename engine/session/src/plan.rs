//! One run's plan: its selected cases, and what is known of each so far. Every later step works on this value.

use std::ops::{Index, IndexMut};
use std::sync::Arc;
use std::time::Duration;

use incan_check::Fingerprint;
use incan_project::{IdPath, ShownPath};
use incan_report::{Diagnostic, Record};
use incan_runner::Trace;
use incan_suite::CaseRef;
use incan_vm::Footprint;
use rustc_hash::FxHashMap;

use crate::accesses::Locator;
use crate::catalog::TestFile;
use crate::conflicts::Conflicts;
use crate::context::Context;

use crate::ids::{CaseId, FileId, StaticsId, TestId};
use crate::ledger::{CaseName, Last, LastVerdict, Ledger};
use crate::pass::{CaseKey, CaseTrace, Company, Pass};

#[derive(Default)]
pub(crate) struct RunPlan<'a> {
    /// The files whose cases are looked at one by one, by path.
    pub files: Vec<FilePlan<'a>>,
    /// Stands for the files whose cases need only be counted.
    pub counted: Vec<Tally>,
    /// A hash of all in the request that decides which cases are selected, and what their keys and records are. `None`
    /// if that takes more than the request.
    pub conditions: Option<Fingerprint>,
    /// As far as earlier runs show them.
    pub conflicts: Conflicts,
    pub locator: Locator,
    /// What the cases that have run on the embedded engine ran, if the run measures.
    pub footprints: FxHashMap<CaseId, Arc<Footprint>>,
}

/// The selected cases of one file.
pub(crate) struct FilePlan<'a> {
    pub file: &'a TestFile,
    pub id_path: IdPath,
    pub shown: ShownPath,
    /// In collection order.
    pub cases: Vec<Planned>,
    /// The file's, for the length of the run.
    pub ledger: Ledger,
    /// What the compiler says of a golden program.
    pub golden_problems: Vec<Diagnostic>,
}

pub(crate) struct Planned {
    /// Its place in its file's collection.
    pub position: usize,
    /// Its name [by values](CaseName::by_values).
    pub name: CaseName,
    pub key: CaseKey,
    pub route: Route,
    pub statics: Option<StaticsId>,
    pub state: State,
    /// `--affected`, `--failed` or `--since` passed over it. It is brought back if a case that runs turns out to be in
    /// its group.
    pub is_left_out: bool,
    /// Its valid pass: a stored one until it runs, and afterwards the one that this run made.
    pub pass: Option<Pass>,
    pub last: Option<Last>,
    /// Why it must run, if that is not simply that its key is new.
    pub reason: Option<Arc<str>>,
    /// What it may read on the toolchain, where we cannot watch it.
    pub unseen_reads: UnseenReads,
    pub handover: Option<Box<Handover>>,
    /// Only if it can reach what the embedded engine cannot run, and may be tried there all the same.
    pub fallback: Option<Box<Fallback>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Route {
    Embedded,
    Toolchain,
    /// The two must agree.
    Both,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Skipped,
    /// With what it needs, and the cure.
    Unrunnable(Arc<str>),
    Cached,
    /// `has_pass`: a valid pass is stored, but the run was told not to use it.
    Due {
        has_pass: bool,
    },
    /// Its result has been sent.
    Reported,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum UnseenReads {
    #[default]
    Nothing,
    /// The files that its project declares as `inputs`.
    Declared,
    Anything,
}

/// What becomes of a case if its try on the embedded engine stops.
pub(crate) struct Fallback {
    /// Its key on the embedded engine alone.
    pub embedded_key: CaseKey,
    /// How it runs on the toolchain, or else the cure for having none.
    pub toolchain: Result<ToolchainKey, String>,
    pub unseen_reads: UnseenReads,
    /// What stopped it, in this run or an earlier one, if that has a name.
    pub stopped_at: Option<String>,
    /// What its try read, once that is over. `None` for nothing.
    pub trace: Option<Arc<Trace>>,
}

/// A case's key on the toolchain.
#[derive(Clone)]
pub(crate) struct ToolchainKey {
    pub key: CaseKey,
    /// Why it may have no pass, if that is not simply that its code is new.
    pub reason: Option<Arc<str>>,
}

/// What the embedded engine leaves for the toolchain to finish.
pub(crate) enum Handover {
    /// The embedded verdict of a case that runs on both engines. Its `pass` is kept once the toolchain agrees.
    FirstOpinion(Box<Record>),
    /// What the embedded engine met and cannot run.
    GivenUp(String),
    /// Embedded cases wrote its inputs, so its pass holds only beside theirs.
    Joined(Company),
}

/// A file whose selected cases all have a pass that rests on its key alone. Until a key or the conditions change, a run
/// can count them without looking at one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tally {
    /// As in [`RunPlan`].
    pub conditions: Fingerprint,
    /// The file's, when it was counted.
    pub edition: u64,
    pub passes: u32,
    pub saved: Duration,
}

impl Planned {
    /// Whether it is to run in this run.
    pub(crate) fn is_due(&self) -> bool {
        matches!(self.state, State::Due { .. }) && !self.is_left_out
    }

    /// Whether it would run in a full run, and has no result yet in this one.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.state, State::Due { .. } | State::Cached)
    }

    pub(crate) fn failed_last_time(&self) -> bool {
        self.last
            .is_some_and(|last| last.verdict == LastVerdict::Failed)
    }

    /// Makes it run, though it is cached or was left out.
    pub(crate) fn wake(&mut self, reason: impl FnOnce() -> String) {
        if self.state == State::Cached {
            self.state = State::Due { has_pass: false };
            self.reason = Some(reason().into());
        } else if self.is_left_out {
            self.reason.get_or_insert_with(|| reason().into());
        }
        self.is_left_out = false;
    }
}

impl<'a> FilePlan<'a> {
    pub(crate) fn case(&self, planned: &Planned) -> CaseRef<'a> {
        self.file.collection.case(planned.position)
    }

    /// The best guess at what a case reads and writes. For a cached one it is certain.
    pub(crate) fn known_trace<'p>(&'p self, planned: &'p Planned) -> Option<&'p CaseTrace> {
        if let Some(pass) = &planned.pass {
            return pass.trace();
        }
        if let Some(unkept) = self.ledger.unkept(planned.name) {
            return Some(&unkept.trace);
        }
        let mut keys = [planned.key]
            .into_iter()
            .chain(planned.last.map(|last| last.key));
        keys.find_map(|key| self.ledger.passes(key).next())?.trace()
    }
}

impl<'a> RunPlan<'a> {
    /// Every selected case, in collection order.
    pub(crate) fn cases(&self) -> impl Iterator<Item = (CaseId, &Planned)> {
        let files = (0..).map(FileId).zip(&self.files);
        files.flat_map(|(file, plan)| {
            (0..)
                .map(move |turn| CaseId { file, turn })
                .zip(&plan.cases)
        })
    }

    /// How many cases the run will report.
    pub(crate) fn selected(&self) -> u32 {
        let counted: u32 = self.counted.iter().map(|tally| tally.passes).sum();
        counted
            + self
                .cases()
                .filter(|(_, planned)| !planned.is_left_out)
                .count() as u32
    }

    pub(crate) fn ids_where(&self, wanted: impl Fn(&Planned) -> bool) -> Vec<CaseId> {
        self.cases()
            .filter(|(_, planned)| wanted(planned))
            .map(|(id, _)| id)
            .collect()
    }

    pub(crate) fn case(&self, id: CaseId) -> CaseRef<'a> {
        self[id.file].case(&self[id])
    }

    pub(crate) fn file(&self, id: CaseId) -> &'a TestFile {
        self[id.file].file
    }

    /// A record that says which case this is, and why it ran if it is due; nothing of how it ended.
    pub(crate) fn record(&self, id: CaseId, context: &Context<'_>) -> Record {
        let plan = &self[id.file];
        let planned = &self[id];
        let case = self.case(id);
        Record {
            file: plan.shown.to_string(),
            line: plan.file.line_of(TestId::of(case)),
            why: planned
                .reason
                .as_deref()
                .filter(|_| planned.is_due())
                .map(str::to_owned),
            ..case.record(&plan.id_path, &context.selector.probes)
        }
    }

    /// Keeps a pass that the embedded engine made, unless the toolchain has yet to agree.
    pub(crate) fn keep_embedded(&mut self, id: CaseId, pass: Pass) {
        match self[id].route {
            Route::Embedded => self.keep(id, pass),
            Route::Both | Route::Toolchain => self[id].pass = Some(pass),
        }
    }

    /// Lets later runs reuse the case's pass.
    pub(crate) fn keep(&mut self, id: CaseId, pass: Pass) {
        let key = self[id].key;
        let ledger = &mut self[id.file].ledger;
        ledger.add(key, pass.clone());
        ledger.set_disputed(key, false);
        self[id].pass = Some(pass);
    }
}

impl<'a> Index<FileId> for RunPlan<'a> {
    type Output = FilePlan<'a>;

    fn index(&self, id: FileId) -> &FilePlan<'a> {
        &self.files[id.0 as usize]
    }
}

impl IndexMut<FileId> for RunPlan<'_> {
    fn index_mut(&mut self, id: FileId) -> &mut Self::Output {
        &mut self.files[id.0 as usize]
    }
}

impl Index<CaseId> for RunPlan<'_> {
    type Output = Planned;

    fn index(&self, id: CaseId) -> &Planned {
        &self[id.file].cases[id.turn as usize]
    }
}

impl IndexMut<CaseId> for RunPlan<'_> {
    fn index_mut(&mut self, id: CaseId) -> &mut Planned {
        &mut self[id.file].cases[id.turn as usize]
    }
}
