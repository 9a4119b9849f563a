//! Compile and collection problems, placed in the current text.

use std::cell::LazyCell;
use std::sync::Arc;

use incan_check::ModuleId;
use incan_graph::paths;
use incan_project::{Layout, MemberPath, RootPath, ShownPath};
use incan_report::{Diagnostic, IndexedSource, Severity};
use incan_suite::FileRole;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Catalog, Program, TestFile};

fn locate(
    found: &incan_syntax::Diagnostic,
    shown: ShownPath,
    source: &IndexedSource,
) -> Diagnostic {
    let severity = if found.is_error() {
        Severity::Error
    } else {
        Severity::Warning
    };
    let diagnostic = Diagnostic::new(severity, found.code.as_str(), &found.message);
    Diagnostic {
        notes: found.notes.clone(),
        ..diagnostic.at_indexed(shown, source, found.span.start..found.span.end)
    }
}

pub(crate) fn shown_path(
    program: &Program,
    module: ModuleId,
    layout: &Layout,
) -> Option<ShownPath> {
    program
        .module(module)?
        .file()
        .map(|file| layout.shown(&RootPath::new(file)))
}

/// Those of these modules and of all that they import, by file. Warnings are left out where the user cannot act on
/// them: in the standard library, and in libraries outside the project. A module that imports a syntax error shows
/// only its own.
pub(crate) fn compile_problems(
    program: &Program,
    roots: &[ModuleId],
    layout: &Layout,
) -> Vec<Diagnostic> {
    let mut problems = Vec::new();
    if !program.has_diagnostics() {
        return problems;
    }
    let own: FxHashSet<ModuleId> = roots.iter().copied().collect();
    let modules = program.closure(roots);
    let unparsed = modules.iter().filter(|module| {
        let mut found = module.summary().diagnostics.iter();
        found.any(incan_syntax::Diagnostic::is_syntactic)
    });
    // A method or a field with a syntax error seems to be missing, wherever it is used.
    let misled = program.with_importers(unparsed.map(|module| module.id()));
    for module in modules {
        let is_misled = misled.contains(&module.id());
        let summary = module.summary();
        let inline = summary
            .inline_diagnostics
            .iter()
            .filter(|_| own.contains(&module.id()));
        let is_ours = module
            .file()
            .is_some_and(|file| paths::below("", file).is_some());
        let source = LazyCell::new(|| IndexedSource::new(module.text().clone()));
        for found in summary
            .diagnostics
            .iter()
            .chain(inline)
            .filter(|found| found.is_error() || is_ours)
            .filter(|found| found.is_syntactic() || !is_misled)
        {
            let shown = shown_path(program, module.id(), layout)
                .unwrap_or_else(|| ShownPath::new(module.name()));
            problems.push(locate(found, shown, &source));
        }
    }
    problems.sort_by(|a, b| a.location.cmp(&b.location));
    problems.dedup();
    problems
}

impl Catalog {
    /// Golden programs are left out: what the compiler says of one is its case's verdict.
    pub(crate) fn problems(&self, layout: &Layout, strict_markers: bool) -> Vec<Diagnostic> {
        let files = || self.files.iter().filter(|file| file.holds_tests);
        let mut problems = Vec::new();
        if self.program.has_diagnostics() {
            let compiled = files().filter(|file| file.role != FileRole::Golden);
            let roots: Vec<ModuleId> = compiled.flat_map(|file| &file.modules).copied().collect();
            problems = compile_problems(&self.program, &roots, layout);
            problems.retain(|problem| problem.is_error() || layout.settings.warnings);
        }
        // Half a file, or a `@parametrize` that was not imported, gives errors of collection that are not there, such
        // as a fixture that seems to be missing.
        let broken: FxHashSet<&str> = problems
            .iter()
            .filter(|problem| problem.is_error())
            .filter_map(file_of)
            .collect();
        let mut collection = Vec::new();
        let mut indexes: FxHashMap<RootPath, IndexedSource> = FxHashMap::default();
        for file in files() {
            let unregistered = file
                .collection
                .unregistered_markers
                .iter()
                .filter(|_| strict_markers);
            let is_broken = |&id: &ModuleId| {
                shown_path(&self.program, id, layout).is_some_and(|path| broken.contains(&*path))
            };
            if broken.is_empty()
                || !file
                    .modules
                    .iter()
                    .any(|id| is_broken(id) && self.misleads_collection(*id))
            {
                for problem in file.collection.problems.iter().chain(unregistered) {
                    let path = MemberPath::new(&problem.path).to_root(&file.package);
                    let shown = layout.shown(&path);
                    let source = indexes
                        .entry(path)
                        .or_insert_with_key(|path| IndexedSource::new(self.text_of(path, file)));
                    collection.push(locate(&problem.diagnostic, shown, source));
                }
            }
        }
        // A conftest's problems come once for each file under it.
        let mut seen = FxHashSet::default();
        collection.retain(|problem| seen.insert(problem.clone()));
        problems.extend(collection);
        problems.extend(self.near_misses.warnings());
        problems
    }

    /// Whether the module has a syntax error, or an error at the name of a decorator.
    fn misleads_collection(&self, module: ModuleId) -> bool {
        let Some(module) = self.program.module(module) else {
            return false;
        };
        let summary = module.summary();
        let is_at_decorator = |found: &incan_syntax::Diagnostic| {
            let before = module.text().get(..found.span.start as usize);
            found.is_error() && before.is_some_and(|before| before.ends_with('@'))
        };
        summary
            .diagnostics
            .iter()
            .chain(&summary.inline_diagnostics)
            .any(is_at_decorator)
            || !incan_syntax::parse_as(module.text(), module.language())
                .errors
                .is_empty()
    }

    /// The text of `file`, of one of its conftests or of a file beside a golden program.
    fn text_of(&self, path: &RootPath, file: &TestFile) -> Arc<str> {
        let module = self.program.module(file.package.module_id(path));
        let companion = file
            .companions
            .iter()
            .find(|(name, _)| name == paths::name(path));
        let text = module
            .map(|module| module.text())
            .or(companion.map(|(_, source)| &source.text));
        text.cloned().unwrap_or_default()
    }
}

fn file_of(problem: &Diagnostic) -> Option<&str> {
    problem
        .location
        .as_ref()
        .map(|location| location.file.as_str())
}
