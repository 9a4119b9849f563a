//! From the declarations of a file and its conftests to cases.

use std::hash::Hash;

use incan_check::{
    DeclaredFunction, DeclaredParam, Fingerprinter, Literal, TestDeclarations, TestScope,
    TestingCall, Ty,
};
use incan_report::Code;
use incan_syntax::{Name, Span};
use rustc_hash::FxHashSet;

use crate::fixtures::Fixtures;
use crate::layout::is_under_tests;
use crate::marks::{Marks, PROPERTY, Registry};
use crate::parametrize::{Table, TableReader, case_count, combination};
use crate::problem::Reporter;
use crate::{
    Argument, Builtin, Case, Collection, Context, FileRole, MAX_CASES_PER_TEST, Plan, Problem, Test,
};

/// The id of the case that follows a property test's examples.
const GENERATED: &str = "generated";
const UNREADABLE_VALUES: &str =
    "the values of its `@parametrize` cannot be evaluated at collection time";

#[derive(Clone, Copy, Debug)]
pub struct SourceFile<'a> {
    /// Relative to the project, with `/`.
    pub path: &'a str,
    pub tests: &'a TestDeclarations,
}

/// `conftests` are those of [`conftest_paths`](crate::conftest_paths) that exist, in that order.
pub fn collect(file: SourceFile<'_>, conftests: &[SourceFile<'_>]) -> Collection {
    let mut problems = Vec::new();
    let (context, scope) = match FileRole::of(file.path) {
        FileRole::Tests => (Context::File, &file.tests.file),
        _ => (Context::Inline, &file.tests.inline),
    };
    check_placement(
        context,
        &mut Reporter {
            file,
            problems: &mut problems,
        },
    );
    let Some(scope) = scope else {
        return Collection {
            context,
            problems,
            ..Collection::default()
        };
    };

    let mut scopes = conftest_scopes(file, conftests, &mut problems);
    scopes.push((file, scope));
    let mut collector = Collector::inherit(&scopes, &mut problems);
    let reporter = &mut Reporter {
        file,
        problems: &mut problems,
    };
    let mut names = FxHashSet::default();
    for function in scope.functions.iter().filter(|function| is_test(function)) {
        if names.insert(&function.name) {
            collector.add_test(function, reporter);
        } else {
            let message = format!(
                "duplicate test `{}`: this scope already has one of that name",
                function.name
            );
            reporter.error(Code::Duplicate, function.span, message);
        }
    }

    problems.sort_by(|a, b| (&a.path, a.diagnostic.span).cmp(&(&b.path, b.diagnostic.span)));
    let Collector {
        tests,
        cases,
        registry,
        ..
    } = collector;
    let Registry {
        registered: registered_markers,
        unregistered: unregistered_markers,
    } = registry;
    Collection {
        context,
        tests,
        cases,
        problems,
        unregistered_markers,
        registered_markers,
        golden: None,
    }
}

fn check_placement(context: Context, reporter: &mut Reporter<'_>) {
    let declared = reporter.file.tests;
    for &span in &declared.tests_on_methods {
        reporter
            .error(Code::TestOnMethod, span, "`@test` cannot mark a method")
            .note("a test is a free function: move it out of the type");
    }
    if let (Context::File, Some(inline)) = (context, &declared.inline) {
        reporter
            .error(
                Code::Collection,
                inline.span,
                "a test file must not contain `module tests:`",
            )
            .note("the whole file is a test context: write its tests at the top level");
    }
}

fn conftest_scopes<'a>(
    file: SourceFile<'a>,
    conftests: &[SourceFile<'a>],
    problems: &mut Vec<Problem>,
) -> Vec<(SourceFile<'a>, &'a TestScope)> {
    let mut scopes = Vec::with_capacity(conftests.len() + 1);
    for &conftest in conftests {
        let Some(scope) = &conftest.tests.file else {
            continue;
        };
        if !is_under_tests(conftest.path) {
            // The toolchain looks above tests/ as well, which the RFC rules out.
            if conftest.tests.rfc_spelling || file.tests.rfc_spelling {
                continue;
            }
            Reporter {
                file: conftest,
                problems,
            }
            .warning(
                Code::Collection,
                Span::default(),
                "a conftest belongs under tests/",
            )
            .note("the toolchain finds this one only when it is run on a folder that holds it");
        }
        scopes.push((conftest, scope));
    }
    scopes
}

fn decorator<'a>(function: &'a DeclaredFunction, name: &str) -> Option<&'a TestingCall> {
    function.decorators.iter().find(|call| call.name == name)
}

fn is_test(function: &DeclaredFunction) -> bool {
    decorator(function, "fixture").is_none()
        && (function.name.starts_with("test_") || decorator(function, "test").is_some())
}

#[derive(Default)]
struct Collector<'a> {
    fixtures: Fixtures<'a>,
    registry: Registry,
    default_marks: Marks,
    tests: Vec<Test>,
    cases: Vec<Case>,
    hasher: Fingerprinter,
}

impl<'a> Collector<'a> {
    /// Gathers what applies to every test of the last of `scopes`.
    fn inherit(scopes: &[(SourceFile<'a>, &'a TestScope)], problems: &mut Vec<Problem>) -> Self {
        let mut collector = Self::default();
        for &(file, scope) in scopes {
            if let Some(list) = &scope.registered_markers {
                collector
                    .registry
                    .register(list, &mut Reporter { file, problems });
            }
        }
        for &(file, scope) in scopes {
            if let Some(list) = &scope.default_marks {
                collector.registry.add_defaults(
                    list,
                    &mut collector.default_marks,
                    &mut Reporter { file, problems },
                );
            }
            for function in &scope.functions {
                if let Some(call) = decorator(function, "fixture") {
                    collector.fixtures.declare(file, function, call, problems);
                }
            }
        }
        collector.fixtures.link(problems);
        collector
    }

    fn add_test(&mut self, function: &DeclaredFunction, reporter: &mut Reporter<'_>) {
        check_signature(function, reporter);
        let mut marks = self.default_marks.clone();
        let mut tables = Vec::new();
        for call in &function.decorators {
            if call.name == "parametrize" {
                tables.push(
                    TableReader {
                        function,
                        registry: &mut self.registry,
                        reporter,
                    }
                    .read(call, &tables),
                );
            } else {
                self.registry.add(call, &mut marks, reporter);
            }
        }
        let is_property = marks.has_label(PROPERTY);
        let Some(plan) = self.plan(function, &tables, is_property, reporter) else {
            return;
        };
        let Some(count) = case_count(&tables).filter(|&count| count <= MAX_CASES_PER_TEST) else {
            let factors: Vec<String> = tables
                .iter()
                .map(|table| table.rows.len().to_string())
                .collect();
            let message = format!(
                "`{}` has too many cases: the limit for one test is {MAX_CASES_PER_TEST}",
                function.name
            );
            reporter
                .error(Code::BadParametrize, function.span, message)
                .note(format!("it asks for {}", factors.join(" x ")));
            return;
        };
        let generates = is_property && !tables.is_empty() && plan.given().next().is_some();
        if let Some(empty) = tables
            .iter()
            .find(|table| table.written_empty && !generates)
        {
            let message = format!(
                "`{}` has no cases: its list of values is empty",
                function.name
            );
            reporter.warning(Code::NoCases, empty.span, message);
        }

        let test = Test {
            name: function.name.clone(),
            span: function.span,
            plan,
            marks,
        };
        let first = self.cases.len();
        for index in 0..count {
            let case = self.example(function, &test, &tables, index, count);
            self.cases.push(case);
        }
        if generates {
            let case = self.case(
                &test,
                Some(GENERATED.into()),
                test.plan.given().map(|_| None).collect(),
                None,
            );
            self.cases.push(Case {
                toolchain_id: case.id.clone(),
                ..case
            });
        }
        // With no case at all, the test would be in no count and no report.
        if tables.iter().any(|table| table.is_unreadable) {
            let marks = Box::new(Marks::skipped(UNREADABLE_VALUES));
            let case = self.case(&test, None, Vec::new(), Some(marks));
            self.cases.push(case);
        }
        make_ids_unique(&mut self.cases[first..]);
        self.tests.push(test);
    }

    fn plan(
        &self,
        function: &DeclaredFunction,
        tables: &[Table],
        is_property: bool,
        reporter: &mut Reporter<'_>,
    ) -> Option<Plan> {
        let mut requested = Vec::new();
        let mut complete = true;
        for (at, param) in function.params.iter().enumerate() {
            let listed = tables.iter().any(|table| table.columns.contains(&Some(at)));
            match if listed {
                None
            } else {
                self.fixtures.find(&param.name)
            } {
                Some(source) => {
                    self.fixtures.check_type(source, param, reporter);
                    requested.push((param, source));
                }
                None if is_property => complete &= check_generatable(param, reporter),
                None if listed => {}
                None => {
                    // A decorator whose names could not be read has its own error.
                    if tables
                        .iter()
                        .all(|table| !table.columns.is_empty() || !table.rows.is_empty())
                    {
                        self.fixtures.report_unknown(function, param, reporter);
                    }
                    complete = false;
                }
            }
        }
        let (fixtures, injections) = self.fixtures.plan(&requested);
        let mut injected = requested.iter().zip(injections).peekable();
        let argument = |param: &DeclaredParam| match injected
            .next_if(|((next, _), _)| std::ptr::eq(*next, param))
        {
            Some((_, injection)) => Argument::Fixture(injection),
            None => Argument::Given {
                name: param.name.clone(),
                ty: param.ty.clone(),
            },
        };
        let arguments = function.params.iter().map(argument).collect();
        complete.then_some(Plan {
            function: function.def,
            fixtures,
            arguments,
        })
    }

    fn example(
        &mut self,
        function: &DeclaredFunction,
        test: &Test,
        tables: &[Table],
        index: usize,
        count: usize,
    ) -> Case {
        let mut values = vec![None; function.params.len()];
        let mut id = None::<Name>;
        let mut toolchain_id = None::<Name>;
        let mut marks = None::<Box<Marks>>;
        for (table, row) in combination(tables, index, count) {
            for (column, value) in table.columns.iter().zip(&row.values) {
                if let Some(column) = column {
                    values[*column] = Some(value.clone());
                }
            }
            join(&mut id, &row.id);
            // The toolchain writes no `-` after an empty start.
            toolchain_id.take_if(|id| id.is_empty());
            join(&mut toolchain_id, &row.toolchain_id);
            if let Some(own) = &row.marks {
                marks.get_or_insert_default().merge(own);
            }
        }
        let mut arguments = test.plan.arguments.iter();
        values.retain(|_| matches!(arguments.next(), Some(Argument::Given { .. })));
        Case {
            toolchain_id,
            ..self.case(test, id, values, marks)
        }
    }

    fn case(
        &mut self,
        test: &Test,
        id: Option<Name>,
        values: Vec<Option<Literal>>,
        marks: Option<Box<Marks>>,
    ) -> Case {
        (&test.plan, &test.marks, &values, &marks).hash(&mut self.hasher);
        let inputs = self.hasher.take_fingerprint();
        Case {
            test: self.tests.len() as u32,
            id,
            toolchain_id: None,
            values,
            marks,
            inputs,
        }
    }
}

fn join(id: &mut Option<Name>, part: &Name) {
    match id {
        Some(id) => id.extend(["-", part]),
        None => *id = Some(part.clone()),
    }
}

/// A file written for the toolchain may repeat an id, and still each case needs one of its own.
fn make_ids_unique(cases: &mut [Case]) {
    if cases.len() < 2 {
        return;
    }
    let mut taken = FxHashSet::with_capacity_and_hasher(cases.len(), Default::default());
    for (index, id) in cases
        .iter_mut()
        .filter_map(|case| case.id.as_mut())
        .enumerate()
    {
        while !taken.insert(id.clone()) {
            id.push_str(&format!(".{index}"));
        }
    }
}

fn check_signature(function: &DeclaredFunction, reporter: &mut Reporter<'_>) {
    let name = &function.name;
    if function.yields > 0 {
        reporter
            .error(
                Code::Collection,
                function.span,
                format!("the test `{name}` yields, so its body would never run"),
            )
            .note("only a fixture can use `yield`");
    } else if !matches!(
        function.result,
        Ty::Unit | Ty::Result(..) | Ty::Unknown | Ty::Never
    ) {
        reporter
            .warning(
                Code::ReturnType,
                function.span,
                format!("the test `{name}` returns `{}`", function.result),
            )
            .note("what a test returns is ignored: use `assert` to make it fail");
    }
}

fn check_generatable(param: &DeclaredParam, reporter: &mut Reporter<'_>) -> bool {
    let Some(part) = &param.opaque_part else {
        return true;
    };
    let message = format!(
        "cannot generate values of type `{}` for `{}`",
        param.ty, param.name
    );
    let reported = reporter.error(Code::NotGeneratable, param.span, message);
    let reported = if *part == param.ty {
        reported
    } else {
        reported.note(format!("it holds a `{part}`"))
    };
    reported
        .suggest(&param.name, Builtin::ALL.map(Builtin::name))
        .note("only plain data is generated: provide this parameter with a fixture");
    false
}
