//! Runs Incan programs without the runner.
//!
//! A folder under tests/programs/ is a project. In its files every `test_fails_*` must panic as the compiled program
//! would, and every other `test_*` must pass: `program_tests!("language": strings = "tests/test_strings.incn")`.

mod host;

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use incan_check::{DefId, DefKind, ModuleId, Project, ir};
use incan_syntax::{Language, LineIndex, Span};
use incan_vm::{Machine, Outcome, Panic, PanicKind, Value, lower, with_stack};

pub(crate) use host::TestHost;

/// One `#[test]` per file of the project tests/programs/FOLDER.
#[macro_export]
macro_rules! program_tests {
    ($folder:literal: $($name:ident = $file:literal),* $(,)?) => {$(
        #[test]
        fn $name() {
            $crate::support::Program::from_folder($folder, $file).assert_outcomes();
        }
    )*};
}

/// As [`program_tests`], in each version from `$first` on.
#[macro_export]
macro_rules! program_tests_since {
    ($first:ident, $folder:literal: $($name:ident = $file:literal),* $(,)?) => {$(
        #[test]
        fn $name() {
            use incan_syntax::Language;
            for language in Language::ALL.into_iter().filter(|&language| language >= Language::$first) {
                eprintln!("in {language}");
                $crate::support::Program::from_folder_in(language, $folder, $file).assert_outcomes();
            }
        }
    )*};
}

/// A module and all that it imports, free of errors, on a machine of its own.
pub(crate) struct Program {
    pub machine: Machine,
    entry: ModuleId,
    project: Project,
    /// The entry's tests, in source order.
    tests: Vec<String>,
}

impl Program {
    pub(crate) fn from_source(source: &str) -> Self {
        Self::from_source_in(Language::default(), source)
    }

    pub(crate) fn from_source_in(language: Language, source: &str) -> Self {
        const ENTRY: &str = "tests/test_inline.incn";
        Self::load(language, ENTRY, |path| {
            (path == ENTRY).then(|| source.to_owned())
        })
    }

    pub(crate) fn from_folder(folder: &str, entry: &str) -> Self {
        Self::from_folder_in(Language::default(), folder, entry)
    }

    pub(crate) fn from_folder_in(language: Language, folder: &str, entry: &str) -> Self {
        let root = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/programs")
            .join(folder);
        Self::load(language, entry, |path| {
            std::fs::read_to_string(root.join(path)).ok()
        })
    }

    /// `read` gives the project's own files.
    pub(crate) fn load(
        language: Language,
        entry: &str,
        read: impl Fn(&str) -> Option<String>,
    ) -> Self {
        let read = |path: &str| match path.ends_with(".incn") {
            true => read(path),
            false => incan_stdlib::source_in(language, path).map(String::from),
        };
        assert!(read(entry).is_some(), "there is no module {entry}");
        let project = Project::load_as(entry, language, read);
        let entry = ModuleId::new(entry);
        let mut code = HashMap::<DefId, ir::Definition>::new();
        let mut errors = Vec::new();
        let mut tests = Vec::new();
        for module in project.parsed() {
            let checked = with_stack(|| project.check(module.id)).expect("the module was parsed");
            let summary = &checked.summary;
            let diagnostics = summary
                .diagnostics
                .iter()
                .chain(&summary.inline_diagnostics)
                .filter(|found| found.is_error());
            errors.extend(diagnostics.map(|error| {
                format!(
                    "{}: {}",
                    place(&project, module.id, error.span),
                    error.message
                )
            }));
            if module.id == entry {
                let prefix = if module.has_inline_tests() {
                    "tests.test_"
                } else {
                    "test_"
                };
                let functions = summary
                    .definitions
                    .iter()
                    .filter(|definition| definition.kind == DefKind::Function);
                let names = functions.map(|definition| definition.name.to_string());
                tests.extend(names.filter(|name| name.starts_with(prefix) && !name.contains('#')));
            }
            code.extend(
                checked
                    .code
                    .into_iter()
                    .map(|definition| (definition.id, definition)),
            );
        }
        assert!(
            errors.is_empty(),
            "the program does not compile:\n{}",
            errors.join("\n")
        );
        let code = Rc::new(code);
        let loader = Box::new(move |id| code.get(&id).map(lower).into_iter().collect());
        let mut machine = Machine::new(incan_stdlib::natives(), Box::new(TestHost::new()), loader);
        machine.set_language(language);
        Self {
            machine,
            entry,
            project,
            tests,
        }
    }

    /// A definition of the entry module.
    pub(crate) fn id(&self, name: &str) -> DefId {
        DefId::new(self.entry, name)
    }

    /// Calls a function of the entry module, with fresh statics.
    pub(crate) fn call(&mut self, name: &str, args: impl IntoIterator<Item = Value>) -> Outcome {
        self.machine.reset_statics();
        self.machine.call(self.id(name), args)
    }

    pub(crate) fn host(&mut self) -> &mut TestHost {
        self.machine.host_as().expect("the host is a TestHost")
    }

    /// The source text of a span in a module.
    pub(crate) fn text(&self, module: ModuleId, span: Span) -> &str {
        let module = self
            .project
            .parsed()
            .find(|parsed| parsed.id == module)
            .expect("the module was parsed");
        &module.text[span.range()]
    }

    pub(crate) fn explain(&self, panic: &Panic) -> String {
        let parts = panic.parts.iter().map(|part| {
            format!(
                "\n  {} = {}",
                self.text(panic.trace[0].def.module, part.span),
                part.value
            )
        });
        let trace = panic.trace.iter().take(6).map(|entry| {
            format!(
                "\n  at {}",
                place(&self.project, entry.def.module, entry.span)
            )
        });
        format!(
            "{:?}: {panic}{}",
            panic.kind,
            parts.chain(trace).collect::<String>()
        )
    }

    /// Runs every test of the entry module.
    pub(crate) fn assert_outcomes(&mut self) {
        assert!(!self.tests.is_empty(), "the module has no tests");
        let mut wrong = Vec::new();
        for name in self.tests.clone() {
            match (self.call(&name, []), name.contains("test_fails_")) {
                (Ok(_), false) => {}
                (Ok(_), true) => wrong.push(format!("{name} passed, but should fail")),
                (Err(panic), true)
                    if panic.kind.is_catchable() || panic.kind == PanicKind::Limit => {}
                (Err(panic), _) => wrong.push(format!("{name}: {}", self.explain(&panic))),
            }
        }
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    }
}

fn place(project: &Project, module: ModuleId, span: Span) -> String {
    let module = project
        .parsed()
        .find(|parsed| parsed.id == module)
        .expect("the module was parsed");
    let position = LineIndex::new(&module.text).position(&module.text, span.start);
    format!("{}:{}:{}", module.path, position.line, position.column)
}
