//! Which cases of a file affect each other through statics, as the graph shows it before any of them runs.
//!
//! The toolchain runs each file in a process of its own, so statics join no cases of different files.

use incan_check::DefId;
use incan_graph::Implied;
use incan_runner::{Extent, WriteKind};
use incan_suite::{CaseRef, Scope};
use incan_syntax::{Change, Language};
use rustc_hash::FxHashSet;

use crate::catalog::{Program, TestFile};
use crate::conflicts::{Actor, Conflicts, Dependence, Read, Resource};
use crate::ids::{CaseId, TestId};

/// What the tests of one file can do to statics.
pub(crate) struct StaticsUse {
    read: FxHashSet<DefId>,
    written: FxHashSet<DefId>,
    /// Those that are written as other modules load.
    registries: FxHashSet<DefId>,
}

impl StaticsUse {
    pub(crate) fn of(file: &TestFile) -> Self {
        let all = |statics: fn(&Implied) -> &[DefId]| {
            file.reach
                .iter()
                .flat_map(|reach| statics(&reach.implied))
                .copied()
                .collect()
        };
        Self {
            read: all(|implied| &implied.reads),
            written: all(|implied| &implied.writes),
            registries: all(|implied| &implied.loading_writes),
        }
    }

    /// Whether a session fixture would do or find something else in this file than in another.
    pub(crate) fn binds(&self, fixture: DefId, file: &TestFile, program: &Program) -> bool {
        let fixture = program.scope(&file.modules).reach(&[fixture]).implied;
        let mut read = fixture.reads.iter().chain(&fixture.loading_reads);
        !fixture.writes.is_empty()
            || read.any(|def| self.written.contains(def))
            || fixture
                .reads
                .iter()
                .any(|def| self.registries.contains(def))
            || fixture
                .loading_writes
                .iter()
                .any(|def| self.read.contains(def) || self.written.contains(def))
    }
}

/// The sets of `cases` that must share their statics.
pub(crate) fn sharing_statics<'a>(
    file: &'a TestFile,
    language: Language,
    cases: impl Iterator<Item = (CaseId, CaseRef<'a>)>,
) -> Vec<Vec<CaseId>> {
    let writes =
        |implied: &Implied| !implied.writes.is_empty() || !implied.loading_writes.is_empty();
    if !file.reach.iter().any(|reach| writes(&reach.implied)) {
        return Vec::new();
    }
    let mut plans = file.collection.tests.iter().map(|test| &test.plan);
    let has_shared_fixtures =
        plans.any(|plan| plan.uses_scope(Scope::Module) || plan.uses_scope(Scope::Session));
    if language.has(Change::FreshStatics) && !has_shared_fixtures {
        return Vec::new();
    }
    // A shared fixture runs at its first user's turn, so what a later user reaches through it happened earlier.
    let on_loading = if has_shared_fixtures {
        Dependence::Any
    } else {
        Dependence::Earlier
    };

    let statics = StaticsUse::of(file);
    let mut conflicts = Conflicts::default();
    for (id, case) in cases {
        let implied = &file.reach_of(TestId::of(case)).implied;
        let reader = Actor::Case(id);
        let mut read = |resource, dependence| {
            conflicts.reads.push(Read {
                reader,
                resource,
                extent: Extent::Itself,
                dependence,
            });
        };
        // To change a static is to read it too, as `count += 1` does.
        let used = || implied.reads.iter().chain(&implied.writes);
        let loading = implied.loading_reads.iter().chain(&implied.loading_writes);
        for &def in used()
            .chain(loading)
            .filter(|def| statics.written.contains(def))
        {
            read(Resource::Static(def), Dependence::Any);
        }
        for &def in used().filter(|def| statics.registries.contains(def)) {
            read(Resource::Registry(def), on_loading);
        }
        for &def in &implied.writes {
            conflicts
                .writes
                .add(reader, Resource::Static(def), WriteKind::Patch);
        }
        for &def in implied
            .loading_writes
            .iter()
            .filter(|def| statics.read.contains(def))
        {
            conflicts
                .writes
                .add(reader, Resource::Registry(def), WriteKind::Patch);
        }
    }
    conflicts.groups().sets
}
