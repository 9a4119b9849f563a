//! What bears on a test file's verdicts on the toolchain, though no reference leads to it from a test.

use incan_check::{DefId, Fingerprint};
use incan_graph::{Library, Package, paths};
use incan_report::EngineChoice;

use crate::catalog::{Module, Program, TestFile};
use crate::compiled::CompiledCode;
use crate::context::Context;
use crate::pass::CaseKey;
use crate::plan::{FilePlan, Planned, Route};

/// Makes the part of a toolchain case's key that comes from its file's modules as a whole.
pub(crate) struct FileKeys<'a> {
    program: &'a Program,
    /// `--engine both` asks whether the compiler agrees, and it can refuse a file for code that no test reaches.
    compiled: Option<CompiledCode>,
}

impl<'a> FileKeys<'a> {
    pub(crate) fn new(context: &Context<'_>, program: &'a Program) -> Self {
        let is_both = context.request.execution.engine == EngineChoice::Both;
        Self {
            program,
            compiled: is_both.then(CompiledCode::default),
        }
    }

    pub(crate) fn of_file(&mut self, plan: &FilePlan<'_>) -> Fingerprint {
        let mut modules = self.program.closure(&plan.file.modules);
        modules.retain(|module| module.file().is_some());
        // The order of imports changes nothing.
        modules.sort_unstable_by_key(|module| module.id());
        let interop = interop_key(plan.file, &modules, self.program);
        match &mut self.compiled {
            Some(compiled) => Fingerprint::of(&(interop, compiled.key_of(&modules))),
            None => interop,
        }
    }

    /// For each case of a file as it was planned, all of its key that the project's Incan sources give.
    pub(crate) fn of_cases(&mut self, plan: &FilePlan<'_>) -> Vec<CaseKey> {
        let mut of_file = None;
        let key = |planned: &Planned| {
            if planned.route == Route::Embedded {
                return planned.key;
            }
            let of_file = *of_file.get_or_insert_with(|| self.of_file(plan));
            Fingerprint::of(&(planned.key, of_file)).into()
        };
        plan.cases.iter().map(key).collect()
    }
}

/// A hash of what the file's modules tell the compiler of Rust, of the definitions that Rust code may call unseen, and
/// of the libraries whose syntax they may use.
fn interop_key(file: &TestFile, modules: &[&Module], program: &Program) -> Fingerprint {
    let interops = || modules.iter().map(|module| &module.summary().interop);

    let declarations: Vec<_> = std::iter::zip(modules, interops())
        .filter_map(|(module, interop)| Some((module.id(), interop.declarations?)))
        .collect();

    let mut exposed: Vec<DefId> = interops()
        .flat_map(|interop| interop.exposed.iter().copied())
        .collect();
    exposed.sort_unstable();
    let handlers = program.scope(&file.modules).reach(&exposed).key;

    // Such syntax expands to calls by exported names, which any line of the library may point elsewhere.
    let uses_syntax = interops().any(|interop| interop.uses_library_syntax);
    let libraries: Vec<Fingerprint> = modules
        .iter()
        .filter(|module| {
            uses_syntax
                && module
                    .file()
                    .is_some_and(|path| is_in_a_library(&file.package, path))
        })
        .map(|module| module.summary_hash())
        .collect();

    Fingerprint::of(&(declarations, handlers, libraries))
}

fn is_in_a_library(package: &Package, path: &str) -> bool {
    package.libraries.iter().any(|(_, library)| match library {
        Library::Source(library) => {
            paths::below(&library.source_root, path).is_some() || is_in_a_library(library, path)
        }
        Library::Compiled => false,
    })
}
