//! One file that may hold tests.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use incan_check::{DefId, Fingerprint, ModuleId};
use incan_graph::{Files, Module, Package, Reach, Source, paths};
use incan_project::{MemberPath, RootPath};
use incan_suite::{
    Collection, EXPECTED_DIAGNOSTICS, EXPECTED_STDOUT, FileRole, GoldenFile, SourceFile,
    UnreadableExpectation, collect, collect_golden, is_golden_companion,
};
use incan_syntax::{Change, LineIndex, Name};

use super::Program;
use crate::ids::{MemberId, TestId};

pub(crate) struct TestFile {
    pub path: RootPath,
    pub package: Arc<Package>,
    pub member: MemberId,
    pub role: FileRole,
    /// Its conftests, outermost first, and then itself.
    pub modules: Vec<ModuleId>,
    /// A golden test's expectations.
    pub companions: Vec<(Name, Source)>,
    /// False for a source file that only looked as if it had a `module tests:` block.
    pub holds_tests: bool,
    pub collection: Collection,
    /// Of all that `collection` was made from.
    pub collected_from: Fingerprint,
    /// What each of the collection's tests reaches.
    pub reach: Vec<Reach>,
    /// The line of each of the collection's tests.
    lines: Vec<u32>,
    /// The [version of its scope](incan_graph::Program::scope_version) when `reach` was computed.
    version: Option<u64>,
    /// Changes whenever any of its cases or their keys does. No other file ever has the same.
    pub edition: u64,
}

impl TestFile {
    pub(super) fn new(package: &Arc<Package>, path: RootPath) -> Self {
        Self {
            role: FileRole::of(&path.within(package)),
            path,
            package: Arc::clone(package),
            member: MemberId::default(),
            modules: Vec::new(),
            companions: Vec::new(),
            holds_tests: false,
            collection: Collection::default(),
            collected_from: Fingerprint::default(),
            reach: Vec::new(),
            lines: Vec::new(),
            version: None,
            edition: next_edition(),
        }
    }

    pub(crate) fn module(&self) -> ModuleId {
        self.modules[self.modules.len() - 1]
    }

    pub(crate) fn reach_of(&self, test: TestId) -> &Reach {
        &self.reach[test.0 as usize]
    }

    pub(crate) fn line_of(&self, test: TestId) -> u32 {
        self.lines[test.0 as usize]
    }

    pub(crate) fn member_path(&self) -> MemberPath {
        self.path.within(&self.package)
    }

    /// Where a search for all that a test reaches starts.
    pub(crate) fn roots(&self, test: TestId) -> impl Iterator<Item = DefId> {
        self.collection.tests[test.0 as usize]
            .needs()
            .chain(self.reach_of(test).implied.roots())
    }

    /// Notes what surrounds it.
    pub(super) fn place(&mut self, member: MemberId, conftests: &[String], files: &mut dyn Files) {
        self.member = member;
        let modules: Vec<_> = conftests
            .iter()
            .map(String::as_str)
            .chain([self.path.as_str()])
            .map(|path| self.package.module_id(path))
            .collect();
        if self.role == FileRole::Golden {
            let folder = paths::parent(&self.path);
            let entries = files.list(folder);
            let names = entries
                .iter()
                .map(|entry| &entry.name)
                .filter(|name| is_golden_companion(name));
            let read = |name: &Name| Some((name.clone(), files.read(&paths::join(folder, name))?));
            self.companions = names.filter_map(read).collect();
        }
        if modules != self.modules || self.role == FileRole::Golden {
            self.modules = modules;
            self.version = None;
        }
    }

    pub(super) fn is_stale(&self, program: &Program) -> bool {
        self.version.is_none() || self.version != program.scope_version(&self.modules)
    }

    pub(super) fn refresh(&mut self, program: &Program) {
        self.version = program.scope_version(&self.modules);
        let summaries: Vec<_> = self
            .modules
            .iter()
            .map(|&id| (id, program.module(id).map(Module::summary_hash)))
            .collect();
        let companions: Vec<_> = self
            .companions
            .iter()
            .map(|(name, source)| (name, source.hash))
            .collect();
        let origin = Fingerprint::of(&(summaries, companions));
        if origin != self.collected_from {
            self.collected_from = origin;
            self.edition = next_edition();
            self.collect(program);
        }
        let mut scope = program.scope(&self.modules);
        let mut roots = Vec::new();
        let reach = self.collection.tests.iter().map(|test| {
            roots.clear();
            roots.extend(test.needs());
            scope.reach(&roots)
        });
        let reach: Vec<Reach> = reach.collect();
        if !reach
            .iter()
            .map(|reach| reach.key)
            .eq(self.reach.iter().map(|reach| reach.key))
        {
            self.edition = next_edition();
        }
        self.reach = reach;
    }

    fn unreadable_expectations(&self) -> impl Iterator<Item = UnreadableExpectation> {
        let expectations = self
            .companions
            .iter()
            .filter(|(name, _)| [EXPECTED_STDOUT, EXPECTED_DIAGNOSTICS].contains(&name.as_str()));
        expectations.filter_map(|(name, source)| {
            Some(UnreadableExpectation {
                name: name.to_string(),
                reason: source.problem.as_ref()?.message.clone(),
            })
        })
    }

    fn collect(&mut self, program: &Program) {
        let source = |id: ModuleId| {
            let module = program.module(id)?;
            let path = module.file()?;
            Some(SourceFile {
                path: paths::below(&self.package.root, path).unwrap_or(path),
                tests: &module.summary().tests,
            })
        };
        let (Some(own), Some(module)) = (source(self.module()), program.module(self.module()))
        else {
            self.holds_tests = false;
            self.collection = Collection::default();
            return;
        };
        // An error may be what hides the block.
        let has_errors = module
            .summary()
            .diagnostics
            .iter()
            .any(|diagnostic| diagnostic.is_error());
        self.holds_tests = self.role != FileRole::Source || module.has_inline_tests() || has_errors;
        self.collection = if self.role == FileRole::Golden {
            let companions = self.companions.iter().map(|(name, source)| GoldenFile {
                name,
                bytes: source.text.as_bytes(),
            });
            let mut collection = collect_golden(own, &companions.collect::<Vec<_>>());
            for expectation in self.unreadable_expectations() {
                collection.add_unreadable(expectation);
            }
            collection
        } else {
            let conftests = self.modules[..self.modules.len() - 1]
                .iter()
                .filter_map(|&id| source(id));
            collect(own, &conftests.collect::<Vec<_>>())
        };
        if self.package.language.has(Change::ProbesSeePackageFeatures) {
            self.collection.assume_features(&self.package.features);
        }
        let lines = LineIndex::new(module.text());
        self.lines = self
            .collection
            .tests
            .iter()
            .map(|test| lines.line(test.span.start))
            .collect();
    }
}

fn next_edition() -> u64 {
    static EDITIONS: AtomicU64 = AtomicU64::new(0);
    EDITIONS.fetch_add(1, Ordering::Relaxed)
}
