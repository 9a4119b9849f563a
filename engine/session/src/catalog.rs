//! A project's test files, with their cases and what each test reaches, kept current as the sources change.

mod backend;
mod discovery;
mod missing_modules;
mod near_misses;
mod problems;
mod test_file;

use std::sync::Arc;

use incan_check::{DefId, ModuleId};
use incan_graph::{Changes, Entrypoint, Files, Moment, Package, Update, Updated, is_source};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::ids::MemberId;
use near_misses::NearMisses;

pub use backend::Program;
pub(crate) use backend::{Backend, Module, Walk, analysis_key};
pub(crate) use missing_modules::advise_on_missing_modules;
pub(crate) use problems::{compile_problems, shown_path};
pub(crate) use test_file::TestFile;

use incan_project::{Layout, RootPath};
use incan_report::Diagnostic;

#[derive(Default)]
pub(crate) struct Catalog {
    pub program: Program,
    /// Those under the targets of the last update, by path. Some may turn out to hold no tests.
    pub files: Vec<TestFile>,
    /// Those of earlier targets.
    shelved: FxHashMap<String, TestFile>,
    /// What `files` were found with.
    searched: Option<Search>,
    near_misses: NearMisses,
    /// The program's version when `files` were last brought up to date.
    version: Option<u64>,
}

/// What a search for tests depends on, beside the files.
#[derive(PartialEq)]
struct Search {
    packages: Vec<Arc<Package>>,
    targets: Vec<RootPath>,
    /// Its warnings name files from here.
    base: RootPath,
}

/// A test file, with a number that changes whenever its code does, or any code that it imports.
pub struct FileVersion<'a> {
    pub module: ModuleId,
    pub path: &'a RootPath,
    pub version: u64,
}

impl Catalog {
    pub(crate) fn versions(&self) -> impl Iterator<Item = FileVersion<'_>> {
        self.files
            .iter()
            .filter(|file| file.holds_tests)
            .map(|file| {
                let modules = file
                    .modules
                    .iter()
                    .filter_map(|&id| self.program.module(id));
                FileVersion {
                    module: file.module(),
                    path: &file.path,
                    version: modules
                        .map(|module| module.version())
                        .max()
                        .unwrap_or_default(),
                }
            })
    }

    pub(crate) fn update(
        &mut self,
        layout: &Layout,
        files: &mut dyn Files,
        changes: &Changes,
        now: Moment,
        backend: &Backend<'_>,
    ) -> Updated {
        let search = Search {
            packages: layout.packages(),
            targets: layout.targets.clone(),
            base: layout.base.clone(),
        };
        let must_search = changes.structure
            || self.searched.as_ref() != Some(&search)
            || changes
                .edited
                .iter()
                .any(|path| self.may_come_or_go(path, files));
        let entrypoints = if must_search {
            self.search(layout, files)
        } else {
            self.near_misses.reread(&changes.edited, layout, files);
            Vec::new()
        };
        let packages = &self.searched.insert(search).packages;
        let updated = self.program.update(
            Update {
                files,
                changes,
                packages,
                entrypoints: &entrypoints,
                now,
            },
            backend,
        );
        if must_search
            || !updated.removed.is_empty()
            || self.version != Some(self.program.version())
        {
            self.version = Some(self.program.version());
            let stale: Vec<_> = self
                .files
                .iter_mut()
                .filter(|file| file.is_stale(&self.program))
                .collect();
            stale
                .into_par_iter()
                .for_each(|file| file.refresh(&self.program));
        }
        updated
    }

    /// Loads every source file under `targets`, tests or not, and gives their modules.
    pub(crate) fn load_all(
        &mut self,
        layout: &Layout,
        files: &mut dyn Files,
        now: Moment,
        backend: &Backend<'_>,
    ) -> (Vec<ModuleId>, Updated) {
        let found = discovery::sources(layout, files);
        let entrypoints: Vec<Entrypoint> = found
            .into_iter()
            .map(|found| discovery::entrypoint(found, layout))
            .collect();
        let changes = &Changes::default();
        let packages = &layout.packages();
        let updated = self.program.update(
            Update {
                files,
                changes,
                packages,
                entrypoints: &entrypoints,
                now,
            },
            backend,
        );
        (
            entrypoints
                .iter()
                .map(|entrypoint| entrypoint.package.module_id(&entrypoint.file))
                .collect(),
            updated,
        )
    }

    /// Whether this is a test file, of these targets or of earlier ones.
    pub(crate) fn knows(&self, path: &str) -> bool {
        self.is_listed(path) || self.shelved.contains_key(path)
    }

    fn is_listed(&self, path: &str) -> bool {
        self.files
            .binary_search_by(|file| file.path.as_str().cmp(path))
            .is_ok()
    }

    /// Whether the edit can change which files are searched for tests, or a golden test's expectations.
    fn may_come_or_go(&self, path: &str, files: &mut dyn Files) -> bool {
        !is_source(path)
            || !self.is_listed(path) && files.read(path).is_some_and(|source| source.may_hold_tests)
    }

    fn search(&mut self, layout: &Layout, files: &mut dyn Files) -> Vec<Entrypoint> {
        self.shelved.extend(
            self.files
                .drain(..)
                .map(|file| (file.path.to_string(), file)),
        );
        let mut entrypoints = Vec::new();
        let searched = layout.walk(files);
        self.near_misses = NearMisses::among(&searched, layout, files);
        for found in discovery::test_files(searched.files, layout, files) {
            let known = self.shelved.remove(found.path.as_str());
            let package = &layout.members[found.member].package;
            let path = found.path.clone();
            let conftests = discovery::conftests(package, &path, files);
            let mut file = known
                .filter(|known| known.package == *package)
                .unwrap_or_else(|| TestFile::new(package, path));
            file.place(MemberId(found.member), &conftests, files);
            entrypoints.extend(conftests.into_iter().map(|file| Entrypoint {
                package: package.clone(),
                file,
            }));
            entrypoints.push(discovery::entrypoint(found, layout));
            self.files.push(file);
        }
        self.shelved.retain(|path, _| files.is_file(path));
        entrypoints
    }
}

pub(crate) fn may_hold_tests(layout: &Layout, files: &mut dyn Files) -> bool {
    !discovery::test_files(layout.search(files), layout, files).is_empty()
}

/// The warnings of what looks like a test and is not collected, for a project that has no catalog.
pub(crate) fn near_misses(layout: &Layout, files: &mut dyn Files) -> Vec<Diagnostic> {
    NearMisses::among(&layout.walk(files), layout, files)
        .warnings()
        .collect()
}

/// `cart.total`; or just `total`, for a definition of `home`.
pub(crate) fn qualified_name(program: &Program, def: DefId, home: Option<ModuleId>) -> String {
    let Some(module) = program.module(def.module) else {
        return "?".to_owned();
    };
    let name = module
        .definition(def)
        .map_or("?", |definition| &definition.name);
    if home == Some(def.module) {
        name.strip_prefix("tests.").unwrap_or(name).to_owned()
    } else {
        format!("{}.{name}", module.name())
    }
}
