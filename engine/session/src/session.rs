//! One project's state, and the life of a run: look at the disk, update the catalog, plan, execute, remember.

mod embedded;
mod execute;
mod lookup;
mod plan;
mod report;
mod shared_folders;
mod since;

mod why;
mod writes;

use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use incan_cache::Store;
use incan_check::ModuleId;
use incan_graph::{Files, Moment, Updated};
use incan_report::{Action, CacheInfo, Code, Diagnostic, Ending, Event, RunRequest, Summary};
use incan_runner::{FileHashes, Pool};
use incan_suite::Selector;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

pub(crate) use execute::{Handover, places};
pub(crate) use plan::{FilePlan, Planned, Route, Settled, State};
pub(crate) use report::{Reporter, Seat};

use crate::catalog::{Backend, Catalog, analysis_key, compile_problems, may_hold_tests};
use crate::job::{Edits, Job, Task};
use crate::ledger::{CaseName, Ledger};
use crate::remote::Remote;
use crate::toolchain::Toolchains;
use incan_project::Sources;
use incan_project::{Layout, MANIFEST, Refusal, Settings, state_directory};

pub struct Session {
    /// Names the program that is running. Results of other builds are never read.
    build: &'static str,
    root: PathBuf,
    sources: Sources,
    /// All that stems from one store. It starts afresh when the store is moved, deleted or lent.
    memory: Option<Memory>,
    data_hashes: FileHashes,
    toolchains: Toolchains,
    remote: Remote,
    now: Moment,
}

struct Memory {
    build: &'static str,
    store: Store,
    catalog: Catalog,
    pool: Pool,
    /// What the store lacks.
    unsaved_modules: FxHashSet<ModuleId>,
    limit: u64,
    /// Why the store could not be had. Each run says so.
    complaint: Option<String>,
}

/// What every step of a run needs to know.
pub(crate) struct Context<'a> {
    pub root: &'a Path,
    pub build: &'static str,
    pub job: &'a Job<'a>,
    pub request: &'a RunRequest,
    pub layout: &'a Layout,
    pub selector: &'a Selector,
    pub now: Moment,
}

impl Context<'_> {
    /// Where a member's tests run.
    pub fn member_root(&self, member: usize) -> PathBuf {
        self.root
            .join(&self.layout.members[member].package.root)
            .components()
            .collect()
    }
}

impl Session {
    pub fn new(root: &Path, build: &'static str) -> Self {
        Self {
            build,
            root: root.to_owned(),
            sources: Sources::new(root),
            memory: None,
            data_hashes: FileHashes::default(),
            toolchains: Toolchains::default(),
            remote: Remote::default(),
            now: Moment::default(),
        }
    }

    /// The project's files as last seen. A run does not look for changes: refresh them first.
    pub fn sources(&mut self) -> &mut Sources {
        &mut self.sources
    }

    /// `started` is when the refresh began.
    pub fn run(&mut self, job: &Job<'_>, started: Instant) {
        let layout = Layout::resolve(&self.root, job.request, &mut self.sources);
        let mut reporter = Reporter::new(job);
        let base = layout.as_ref().map_or("", |layout| &layout.base);
        reporter.emit(Event::Started {
            root: self.root.join(base).components().collect(),
        });
        let ending = self
            .act(job, layout, &mut reporter)
            .unwrap_or_else(|problems| {
                reporter.diagnose(problems);
                Ending::Refused
            });

        let complaint = self
            .memory
            .as_ref()
            .and_then(|memory| memory.complaint.clone().or(memory.store.take_warning()));
        reporter.diagnose(complaint.map(|text| Diagnostic::warning(Code::Cache, text)));
        let summary = Summary {
            ending,
            duration: started.elapsed(),
            ..reporter.summary()
        };
        reporter.emit(Event::Finished(summary));
    }

    fn act(
        &mut self,
        job: &Job<'_>,
        layout: Result<Layout, Refusal>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Ending, Refusal> {
        let request = job.request;
        if matches!(request.action, Action::CacheInfo | Action::CacheClear) {
            let settings = layout.map_or_else(|_| Settings::default(), |layout| layout.settings);
            return self.manage_cache(request, &settings, reporter);
        }
        let mut layout = layout?;
        if job.task == Task::Check && request.paths.is_empty() {
            layout.targets = layout
                .members
                .iter()
                .map(|member| member.package.source_root.clone())
                .collect();
        }
        let selector = Selector::new(&request.selection).map_err(|error| {
            vec![Diagnostic::error(
                Code::BadMarker,
                format!("bad `-m` expression: {error}"),
            )]
        })?;
        let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        self.now = Moment((elapsed.as_micros() as u64).max(self.now.0 + 1));
        let context = Context {
            build: self.build,
            root: &self.root,
            job,
            request,
            layout: &layout,
            selector: &selector,
            now: self.now,
        };

        // A folder that is no project gets no state.
        let needs_tests = job.task == Task::Test && !request.execution.during_build;
        if needs_tests
            && self.memory.is_none()
            && !self.sources.is_file(MANIFEST)
            && !may_hold_tests(&layout, &mut self.sources)
        {
            return Err(vec![no_test_files(&layout)]);
        }
        let memory = Memory::for_request(&mut self.memory, &self.root, self.build, request);
        memory.limit = layout.settings.cache_size;
        let updated = memory.update(&context, &mut self.sources);
        job.observer.sources_read(&mut self.sources);
        if job.task == Task::Check {
            return memory.check(&context, &mut self.sources, reporter);
        }
        let validity = memory.validate(&context, reporter);
        job.observer.edits_found(Edits {
            changes: updated.changes,
            program: &memory.catalog.program,
            layout: &layout,
            is_refused: validity.is_err(),
        });
        validity?;

        let earlier = request
            .selection
            .since
            .as_ref()
            .map(|revision| since::Earlier::at(revision, &context, &memory.store));
        let mut run = execute::Run {
            context: &context,
            reporter,
            catalog: &mut memory.catalog,
            store: &memory.store,
            pool: &mut memory.pool,
            data_hashes: &mut self.data_hashes,
            toolchains: &mut self.toolchains,
            remote: &mut self.remote,
        };
        run.perform(earlier.transpose()?)
    }

    fn manage_cache(
        &mut self,
        request: &RunRequest,
        settings: &Settings,
        reporter: &mut Reporter<'_>,
    ) -> Result<Ending, Refusal> {
        let memory = Memory::for_request(&mut self.memory, &self.root, self.build, request);
        if let Some(complaint) = memory.complaint.take() {
            self.memory = None;
            return Err(vec![Diagnostic::error(Code::Cache, complaint)]);
        }
        memory.save();
        let (directory, contents) = (memory.store.directory().to_owned(), memory.store.contents());
        let (bytes, results, modules) = (contents.bytes, contents.results, contents.modules);
        reporter.emit(Event::Cache(CacheInfo {
            directory,
            bytes,
            limit_bytes: settings.cache_size,
            results,
            modules,
        }));
        if request.action == Action::CacheClear {
            memory.store.clear();
            self.memory = None;
        }
        Ok(Ending::Completed)
    }

    /// For when a run's client has its answer.
    pub fn prepare_next_run(&mut self) {
        self.sources.settle();
    }

    /// Stores the results, which no client needs to wait for.
    pub fn save_results(&mut self) {
        if let Some(memory) = &mut self.memory {
            memory.save_results();
        }
    }

    fn save(&mut self) {
        if let Some(memory) = &mut self.memory {
            memory.save();
        }
    }

    /// Stores all that is unsaved, and drops what is cheap to make again. Tells whether that freed much memory.
    pub fn tidy(&mut self) -> bool {
        self.save();
        self.memory
            .as_mut()
            .is_some_and(|memory| memory.catalog.program.tidy())
    }

    pub fn release_store(&mut self) {
        self.save();
        self.memory = None;
    }

    /// For a process that is about to exit, which frees the rest faster than we could.
    pub fn close(mut self) -> Option<Diagnostic> {
        self.save();
        let warning = self.memory.take().and_then(
            |Memory {
                 store,
                 catalog,
                 pool,
                 ..
             }| {
                drop(pool);
                std::mem::forget(catalog);
                store.close()
            },
        );
        std::mem::forget(self);
        warning.map(|text| Diagnostic::warning(Code::Cache, text))
    }
}

fn no_test_files(layout: &Layout) -> Diagnostic {
    Diagnostic::error(
        Code::Project,
        format!("no test files in {}", layout.describe_targets()),
    )
    .help("name them test_*.incn or *_test.incn, or give a module a `module tests:` block")
}

impl Memory {
    fn for_request<'a>(
        slot: &'a mut Option<Self>,
        root: &Path,
        build: &'static str,
        request: &RunRequest,
    ) -> &'a mut Self {
        let directory = state_directory(root, request);
        if let Some(mut left) =
            slot.take_if(|memory| memory.store.directory() != directory || memory.store.is_gone())
        {
            left.save_results();
        }
        if slot.as_ref().is_some_and(|memory| !memory.store.is_owner()) {
            let store = Store::open_if_free(&directory);
            if store.is_owner() {
                *slot = Some(Self::new(store, build));
            }
        }
        slot.get_or_insert_with(|| Self::new(Store::open(&directory), build))
    }

    fn new(store: Store, build: &'static str) -> Self {
        Self {
            build,
            complaint: if store.is_owner() {
                None
            } else {
                store.take_warning()
            },
            store,
            catalog: Catalog::default(),
            pool: Pool::new(),
            unsaved_modules: FxHashSet::default(),
            limit: Settings::default().cache_size,
        }
    }

    fn update(&mut self, context: &Context<'_>, sources: &mut Sources) -> Updated {
        let (request, runs) = (
            context.request,
            context.job.task == Task::Test && context.request.action == Action::Run,
        );
        if runs && (self.store.is_blank() || request.execution.all) {
            // They start while the project is being checked.
            self.pool.warm(
                request
                    .execution
                    .jobs
                    .unwrap_or_else(rayon::current_num_threads)
                    .min(2),
            );
        }
        let changes = sources.take_changes();
        if self.catalog.may_drop_files(context.layout, &changes) {
            self.save_results();
        }
        let backend = Backend::lowering(self.store.reader(), self.build);
        let updated = self
            .catalog
            .update(context.layout, sources, &changes, context.now, &backend);
        self.note(&updated);
        updated
    }

    fn note(&mut self, updated: &Updated) {
        updated
            .checked
            .iter()
            .chain(&updated.removed)
            .for_each(|&module| self.pool.invalidate(module));
        self.unsaved_modules.extend(&updated.checked);
    }

    fn check(
        &mut self,
        context: &Context<'_>,
        sources: &mut Sources,
        reporter: &mut Reporter<'_>,
    ) -> Result<Ending, Refusal> {
        let backend = Backend::lowering(self.store.reader(), self.build);
        let (modules, updated) =
            self.catalog
                .load_all(context.layout, sources, context.now, &backend);
        self.note(&updated);
        let mut problems = compile_problems(&self.catalog.program, &modules, context.layout);
        problems.retain(|problem| problem.is_error() || context.layout.settings.warnings);
        if modules.is_empty() {
            problems.push(Diagnostic::error(
                Code::Project,
                format!("no source files in {}", context.layout.describe_targets()),
            ));
        }
        reporter
            .refuse_or_warn(problems)
            .map(|()| Ending::Completed)
    }

    /// Refuses a run that has a compile or collection error, cached or not.
    fn validate(&self, context: &Context<'_>, reporter: &mut Reporter<'_>) -> Result<(), Refusal> {
        let (files, strict) = (
            &self.catalog.files,
            context.request.selection.strict_markers,
        );
        let mut problems = self.catalog.problems(context.layout, strict);
        if strict {
            problems.extend(
                context
                    .selector
                    .unregistered_markers(files.iter().map(|file| &file.collection)),
            );
        }
        if !files.iter().any(|file| file.holds_tests) && !context.request.execution.during_build {
            problems.push(no_test_files(context.layout));
        }
        reporter.refuse_or_warn(problems)
    }

    /// Analyses are large and only save time, so they wait until the session is idle or gives up its store.
    fn save(&mut self) {
        let (store, catalog) = (&self.store, &self.catalog);
        let unsaved = std::mem::take(&mut self.unsaved_modules);
        unsaved
            .par_iter()
            .filter_map(|&id| catalog.program.module(id))
            .for_each(|module| {
                store.put(
                    analysis_key(self.build, &module.path()),
                    module.analysis(),
                    usize::from(module.file().is_some()),
                );
            });
        self.save_results();
    }

    fn save_results(&mut self) {
        let store = &self.store;
        for file in self.catalog.known_files() {
            if let Some(ledger) = &mut file.ledger
                && ledger.seal(file.collection.iter().map(CaseName::of))
            {
                store.put(
                    Ledger::store_key(self.build, &file.path),
                    ledger,
                    ledger.len(),
                );
            }
        }
        store.commit(self.limit);
    }
}
