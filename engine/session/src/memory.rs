//! All that a session knows from one store. It starts afresh when the store is moved, deleted or lent.

use std::path::Path;

use incan_cache::Store;
use incan_check::ModuleId;
use incan_graph::Updated;
use incan_project::{Layout, RootPath, Settings, Sources};
use incan_report::Action;
use incan_runner::Pool;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::catalog::{Backend, Catalog, analysis_key};
use crate::context::Context;
use crate::job::{Observer, Task};
use crate::measure::{Gauges, subjects_among};
use crate::shared_traces::SharedTraces;
use crate::stores::LocalStore;

pub(crate) struct Memory {
    build: &'static str,
    pub store: Store,
    pub catalog: Catalog,
    pub local: LocalStore,
    pub traces: SharedTraces,
    pub pool: Pool,
    pub gauges: Gauges,
    /// The modules whose analyses the store lacks.
    unsaved_modules: FxHashSet<ModuleId>,
    /// The store's size limit, in bytes.
    pub limit: u64,
    /// Why the store could not be had. Each run says so.
    pub complaint: Option<String>,
}

impl Memory {
    /// The memory in `slot`, if it is of the store in `directory`; or else a new one.
    pub(crate) fn of_store<'a>(
        slot: &'a mut Option<Self>,
        directory: &Path,
        build: &'static str,
        observer: &dyn Observer,
    ) -> &'a mut Self {
        if let Some(mut left) =
            slot.take_if(|memory| memory.store.directory() != directory || memory.store.is_gone())
        {
            left.save_results();
        }
        if slot.as_ref().is_some_and(|memory| !memory.store.is_owner()) {
            let store = observer.open_store(directory, false);
            if store.is_owner() {
                *slot = Some(Self::new(store, build));
            }
        }
        slot.get_or_insert_with(|| Self::new(observer.open_store(directory, true), build))
    }

    fn new(store: Store, build: &'static str) -> Self {
        Self {
            build,
            complaint: if store.is_owner() {
                None
            } else {
                store.take_warning()
            },
            catalog: Catalog::default(),
            local: LocalStore::new(store.reader(), build),
            traces: SharedTraces::new(store.reader(), build),
            store,
            pool: Pool::new(),
            gauges: Gauges::default(),
            unsaved_modules: FxHashSet::default(),
            limit: Settings::default().cache_size,
        }
    }

    /// Brings the program and the catalog up to date with the sources.
    pub(crate) fn update(&mut self, context: &Context<'_>, sources: &mut Sources) -> Updated {
        let execution = &context.request.execution;
        let runs = context.job.task == Task::Test && context.request.action == Action::Run;
        // A confirmation between two runs that measure can do with their code.
        if runs && !execution.in_background {
            self.set_marking(context.is_measuring());
        }
        if runs && (self.store.is_blank() || execution.all) {
            // They start while the project is being checked.
            self.pool.warm(
                execution
                    .jobs
                    .unwrap_or_else(rayon::current_num_threads)
                    .min(2),
            );
        }
        let changes = sources.take_changes();
        self.outdate_edited(&changes.edited, context.layout);
        let last_edit = &mut self.gauges.last_edit;
        last_edit.note(&changes, &self.catalog.program, context.layout);
        let backend = Backend::lowering(self.store.reader(), self.build, self.gauges.marks_code);
        let updated = self
            .catalog
            .update(context.layout, sources, &changes, context.now, &backend);
        self.note(&updated);
        updated
    }

    /// The workers drop the code of edited files while those are being checked.
    fn outdate_edited(&mut self, edited: &[String], layout: &Layout) {
        for path in edited {
            for member in &layout.members {
                self.pool.invalidate(member.package.module_id(path));
            }
        }
        self.pool.announce_invalidations();
    }

    /// Marked code is a little slower, so a run that does not measure never has it.
    fn set_marking(&mut self, marks: bool) {
        if std::mem::replace(&mut self.gauges.marks_code, marks) != marks {
            self.catalog.program.forget_code();
            self.pool = Pool::new();
        }
    }

    /// Loads the modules to measure, of which some may be in no test's reach.
    pub(crate) fn load_subjects(&mut self, context: &Context<'_>, sources: &mut Sources) {
        let members = context.layout.members.iter();
        let layout = &Layout {
            targets: members
                .map(|member| RootPath::new(&member.package.source_root))
                .collect(),
            ..context.layout.clone()
        };
        let modules = self.load_all(&Context { layout, ..*context }, sources);
        self.gauges.subjects = subjects_among(&modules, &self.catalog.program, layout);
    }

    /// Loads every source file under the targets, tests or not, and gives their modules.
    pub(crate) fn load_all(
        &mut self,
        context: &Context<'_>,
        sources: &mut Sources,
    ) -> Vec<ModuleId> {
        let backend = Backend::lowering(self.store.reader(), self.build, self.gauges.marks_code);
        let (modules, updated) =
            self.catalog
                .load_all(context.layout, sources, context.now, &backend);
        self.note(&updated);
        modules
    }

    fn note(&mut self, updated: &Updated) {
        for &module in updated.checked.iter().chain(&updated.removed) {
            self.pool.invalidate(module);
        }
        self.unsaved_modules.extend(&updated.checked);
    }

    /// Analyses are large and only save time, so they wait until the session is idle or gives up its store.
    pub(crate) fn save(&mut self) {
        let unsaved = std::mem::take(&mut self.unsaved_modules);
        let Self {
            store,
            catalog,
            build,
            ..
        } = &*self;
        unsaved
            .par_iter()
            .filter_map(|&id| catalog.program.module(id))
            .for_each(|module| {
                store.put(
                    analysis_key(build, &module.path()),
                    module.analysis(),
                    usize::from(module.file().is_some()),
                );
            });
        self.save_results();
        self.local.retain(|path| self.catalog.knows(path));
    }

    pub(crate) fn save_results(&mut self) {
        self.traces.save(&self.store);
        self.local.save(&self.store);
        self.store.commit(self.limit);
    }
}
