//! One project's state, and the first steps of a run: from the sources to a catalog that has no errors.

use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use incan_graph::Moment;
use incan_project::{Layout, Refusal, RootPath, Settings, Sources, state_directory};
use incan_report::{Action, CacheInfo, Code, Diagnostic, Ending, Event, Spoken, Summary};
use incan_runner::FileHashes;

use crate::catalog::{
    Backend, Catalog, advise_on_missing_modules, compile_problems, may_hold_tests, near_misses,
};
use crate::context::Context;
use crate::job::{Edits, Job, Task};
use crate::memory::Memory;
use crate::pipeline::Pipeline;
use crate::reporter::Reporter;
use crate::selection;
use crate::since::Earlier;
use crate::stores::RemoteStore;
use crate::toolchain::Toolchains;

/// What is kept of a project from run to run.
pub struct Session {
    /// Names the program that is running. Results of other builds are never read.
    build: &'static str,
    root: PathBuf,
    sources: Sources,
    /// `None` until a run needs the store.
    memory: Option<Memory>,
    data_hashes: FileHashes,
    toolchains: Toolchains,
    remote: RemoteStore,
    /// When the last run began.
    now: Moment,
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
            remote: RemoteStore::default(),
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
        if let Ok(layout) = &layout {
            reporter.emit(Event::Language(Spoken {
                version: layout.language.language.to_string(),
                basis: layout.language.basis.describe().to_owned(),
            }));
        }
        let language = layout.as_ref().map(|layout| layout.language);
        let language = language.unwrap_or_default();
        let ending = match job.request.action {
            Action::CacheInfo | Action::CacheClear => {
                self.manage_cache(job, layout.ok(), &mut reporter)
            }
            Action::Run | Action::List => {
                layout.and_then(|layout| self.act(job, layout, &mut reporter))
            }
        };
        let ending = ending.unwrap_or_else(|mut problems| {
            language.name_if_assumed(&mut problems);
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
        mut layout: Layout,
        reporter: &mut Reporter<'_>,
    ) -> Result<Ending, Refusal> {
        let request = job.request;
        if job.task == Task::Check && request.paths.is_empty() {
            layout.targets = layout
                .members
                .iter()
                .map(|member| RootPath::new(&member.package.source_root))
                .collect();
        }
        let selector = selection::selector(&self.root, request, &layout)?;
        // The clock may go back, and moments must not.
        let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        self.now = Moment((elapsed.as_micros() as u64).max(self.now.0 + 1));
        let context = &Context {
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
        let is_unknown = self.memory.is_none() && layout.manifest.is_none();
        if needs_tests && is_unknown && !may_hold_tests(&layout, &mut self.sources) {
            let mut problems = self.sources.omissions(&layout);
            problems.extend(near_misses(&layout, &mut self.sources));
            problems.push(no_test_files(&layout));
            return Err(problems);
        }
        let directory = state_directory(&self.root, request);
        let memory = Memory::of_store(&mut self.memory, &directory, self.build, job.observer);
        memory.limit = layout.settings.cache_size;
        let updated = memory.update(context, &mut self.sources);
        if context.is_measuring() {
            memory.load_subjects(context, &mut self.sources);
        }
        job.observer.sources_read(&mut self.sources);
        if job.task == Task::Check {
            let problems = check(context, memory, &mut self.sources);
            return reporter
                .refuse_or_warn(problems)
                .map(|()| Ending::Completed);
        }
        let validity = reporter.refuse_or_warn(problems_of_tests(
            context,
            &memory.catalog,
            &mut self.sources,
        ));
        job.observer.edits_found(Edits {
            changes: updated.changes,
            program: &memory.catalog.program,
            layout: &layout,
            is_refused: validity.is_err(),
        });
        validity?;
        job.observer
            .versions_found(&mut memory.catalog.versions(), &layout);

        let store = memory.store.reader();
        let earlier = request
            .selection
            .since
            .as_ref()
            .map(|revision| Earlier::at(revision, context, store));
        let pipeline = Pipeline {
            context,
            backend: Backend::lowering(store, self.build, memory.gauges.marks_code),
            local: &mut memory.local,
            remote: &mut self.remote,
            traces: &mut memory.traces,
            data_hashes: &mut self.data_hashes,
            pool: &mut memory.pool,
            gauges: &mut memory.gauges,
            store: &memory.store,
            toolchains: &mut self.toolchains,
        };
        pipeline.run(&mut memory.catalog, earlier.transpose()?, reporter)
    }

    /// It works without a layout, so that a broken manifest does not keep anyone from clearing the cache.
    fn manage_cache(
        &mut self,
        job: &Job<'_>,
        layout: Option<Layout>,
        reporter: &mut Reporter<'_>,
    ) -> Result<Ending, Refusal> {
        let directory = state_directory(&self.root, job.request);
        let memory = Memory::of_store(&mut self.memory, &directory, self.build, job.observer);
        if let Some(complaint) = memory.complaint.take() {
            self.memory = None;
            return Err(vec![Diagnostic::error(Code::Cache, complaint)]);
        }
        memory.save();
        let contents = memory.store.contents();
        reporter.emit(Event::Cache(CacheInfo {
            directory,
            bytes: contents.bytes,
            limit_bytes: layout
                .map_or_else(Settings::default, |layout| layout.settings)
                .cache_size,
            results: contents.results,
            modules: contents.modules,
        }));
        if job.request.action == Action::CacheClear {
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
                 local,
                 traces,
                 pool,
                 ..
             }| {
                drop(pool);
                drop(traces);
                std::mem::forget((catalog, local));
                store.close()
            },
        );
        std::mem::forget(self);
        warning.map(|text| Diagnostic::warning(Code::Cache, text))
    }
}

/// What the search for files had to leave out, and what the manifests warn of.
fn problems_of_project(layout: &Layout, sources: &mut Sources) -> Vec<Diagnostic> {
    let mut problems = layout.warnings.clone();
    problems.extend(sources.omissions(layout));
    problems
}

/// For `incan check`: the problems of every source file under the targets.
fn check(context: &Context<'_>, memory: &mut Memory, sources: &mut Sources) -> Vec<Diagnostic> {
    let layout = context.layout;
    let modules = memory.load_all(context, sources);
    let mut problems = problems_of_project(layout, sources);
    let found = compile_problems(&memory.catalog.program, &modules, layout);
    problems.extend(
        found
            .into_iter()
            .filter(|problem| problem.is_error() || layout.settings.warnings),
    );
    advise_on_missing_modules(&mut problems, layout, sources);
    if modules.is_empty() {
        problems.push(Diagnostic::error(
            Code::Project,
            format!("no source files in {}", layout.describe_targets()),
        ));
    }
    problems
}

/// An error among them refuses the run, whatever is cached.
fn problems_of_tests(
    context: &Context<'_>,
    catalog: &Catalog,
    sources: &mut Sources,
) -> Vec<Diagnostic> {
    let is_strict = context.request.selection.strict_markers;
    let mut problems = problems_of_project(context.layout, sources);
    problems.extend(catalog.problems(context.layout, is_strict));
    advise_on_missing_modules(&mut problems, context.layout, sources);
    if is_strict {
        problems.extend(
            context
                .selector
                .unregistered_markers(catalog.files.iter().map(|file| &file.collection)),
        );
    }
    if !catalog.files.iter().any(|file| file.holds_tests) && !context.request.execution.during_build
    {
        problems.push(no_test_files(context.layout));
    }
    problems
}

fn no_test_files(layout: &Layout) -> Diagnostic {
    Diagnostic::error(
        Code::Project,
        format!("no test files in {}", layout.describe_targets()),
    )
    .help("name them test_*.incn or *_test.incn, or give a module a `module tests:` block")
}
