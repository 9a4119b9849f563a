//! The modules that are measured: those under a source root that are no test code.

use incan_check::{Fingerprint, ModuleId, Modules, check_module};
use incan_coverage::Outline;
use incan_graph::{Module, Package, paths};
use incan_project::{Layout, RootPath, ShownPath};
use incan_report::{Code, Diagnostic};
use incan_suite::FileRole;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::catalog::Program;

pub(crate) struct Subject {
    pub module: ModuleId,
    pub path: RootPath,
    pub shown: ShownPath,
}

/// Whether a file, given from the session's root, is one of the package's to measure.
pub(super) fn is_measured(package: &Package, path: &str) -> bool {
    let tests = paths::join(&package.root, "tests");
    let is_under = |folder: &str, path: &str| paths::below(folder, path).is_some();
    // Without a folder of its own for sources, a project has its tests under the source root too.
    let is_test_helper = is_under(&tests, path) && !is_under(&tests, &package.source_root);
    is_under(&package.source_root, path)
        && FileRole::of(path) == FileRole::Source
        && !is_test_helper
}

/// `modules` are those of the files under the source roots.
pub(crate) fn subjects_among(
    modules: &[ModuleId],
    program: &Program,
    layout: &Layout,
) -> Vec<Subject> {
    let subject = |&module: &ModuleId| {
        let path = &RootPath::new(program.module(module)?.file()?);
        let mut packages = layout.members.iter().map(|member| &member.package);
        packages
            .any(|package| is_measured(package, path) && package.module_id(path) == module)
            .then(|| Subject {
                module,
                path: path.clone(),
                shown: layout.shown(path),
            })
    };
    modules.iter().filter_map(subject).collect()
}

/// One for each subject that has errors. No test imports it, or the run would have been refused.
pub(super) fn warnings(program: &Program, subjects: &[Subject]) -> Vec<Diagnostic> {
    let warning = |subject: &Subject| {
        let module = program.module(subject.module)?;
        let error = first_error(module)?;
        let message = format!(
            "{} has errors, so it counts as not run and has no mutants",
            subject.shown
        );
        let warning = Diagnostic::warning(Code::Unmeasured, message)
            .at(
                subject.shown.as_str(),
                module.text(),
                error.span.start..error.span.end,
            )
            .note(error.message.to_string());
        Some(warning)
    };
    subjects.iter().filter_map(warning).collect()
}

fn first_error<Code>(module: &Module<Code>) -> Option<&incan_syntax::Diagnostic> {
    let mut diagnostics = module.summary().diagnostics.iter();
    diagnostics.find(|diagnostic| diagnostic.is_error())
}

/// The subjects' outlines. Each is made again only when its module has been checked again.
#[derive(Default)]
pub(crate) struct Outlines(FxHashMap<ModuleId, Dated>);

struct Dated {
    /// The hash of the summary that it was made with.
    summary: Fingerprint,
    outline: Outline,
}

impl Outlines {
    pub(super) fn update(&mut self, program: &Program, subjects: &[Subject]) {
        let modules = subjects
            .iter()
            .filter_map(|subject| program.module(subject.module));
        let known: Vec<_> = modules
            .map(|module| (module, self.0.remove(&module.id())))
            .collect();
        let current = known.into_par_iter().map(|(module, known)| {
            let summary = module.summary_hash();
            let dated = known
                .filter(|known| known.summary == summary)
                .unwrap_or_else(|| Dated {
                    summary,
                    outline: outline(program, module),
                });
            (module.id(), dated)
        });
        self.0 = current.collect();
    }

    pub(super) fn of_each<'a>(
        &'a self,
        subjects: &'a [Subject],
    ) -> impl Iterator<Item = (&'a Subject, &'a Outline)> {
        subjects
            .iter()
            .filter_map(|subject| Some((subject, &self.0.get(&subject.module)?.outline)))
    }
}

fn outline<Code>(program: &Program, module: &Module<Code>) -> Outline {
    // It is `None` where the parser itself failed.
    let Some(parsed) = Modules::module(program, module.id()) else {
        return Outline::new(module.text(), &Default::default(), None);
    };
    let code = first_error(module)
        .is_none()
        .then(|| check_module(parsed, program).code);
    let tree = incan_syntax::parse_as(module.text(), module.language()).module;
    Outline::new(module.text(), &tree, code.as_deref())
}
