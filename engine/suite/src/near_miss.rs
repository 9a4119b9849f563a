//! Tests that are almost in the right place, and that no run would otherwise mention.

use incan_report::{Code, Diagnostic};
use incan_syntax::ast::{Function, Item, ItemKind, Visibility};
use incan_syntax::{Language, Span};

use crate::layout::GOLDEN_INPUT;
use crate::{EXPECTED_DIAGNOSTICS, EXPECTED_STDOUT, FileRole, is_golden_companion};

/// The decorators that make sense on a test alone.
const TEST_DECORATORS: [&str; 6] = ["parametrize", "skip", "skipif", "xfail", "xfailif", "slow"];
/// Endings that a source file gets by mistake.
const WRONG_ENDINGS: [&str; 6] = [".incn", ".incan", ".inc", ".icn", ".inn", ".incn.txt"];

/// A file to look through.
#[derive(Clone, Copy, Debug)]
pub struct Suspect<'a> {
    /// From its project's root.
    pub path: &'a str,
    /// As reports name it.
    pub shown: &'a str,
    pub text: &'a str,
    pub language: Language,
}

/// For the name of a test file whose ending is wrong, such as `test_tax.INCN`: the name that it should have.
pub fn misspelled_test_file(name: &str) -> Option<String> {
    if name.ends_with(".incn") {
        return None;
    }
    let stem = WRONG_ENDINGS.iter().find_map(|ending| {
        let (stem, written) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
        written.eq_ignore_ascii_case(ending).then_some(stem)
    })?;
    let right = format!("{stem}.incn");
    (FileRole::of(&right) != FileRole::Source).then_some(right)
}

/// Warnings of the files of one folder that look like tests or expectations and are not read. `folder` is from the
/// project's root, and `shown` gives a report's name for a file in it.
pub fn misnamed_files(
    folder: &str,
    names: &[&str],
    shown: &dyn Fn(&str) -> String,
) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    let mut warn = |name: &str, problem: &str, help: String| {
        let message = format!("{} {problem}", shown(name));
        warnings.push(Diagnostic::warning(Code::NotCollected, message).help(help));
    };
    let has_input = names.contains(&GOLDEN_INPUT);
    let is_golden_place = FileRole::of(&format!("{folder}/{GOLDEN_INPUT}")) == FileRole::Golden;
    let expectation = [EXPECTED_STDOUT, EXPECTED_DIAGNOSTICS]
        .into_iter()
        .find(|name| names.contains(name));
    for &name in names {
        if let Some(right) = misspelled_test_file(name) {
            warn(name, "is not collected", format!("rename it to {right}"));
        } else if has_input
            && is_golden_place
            && name.starts_with("expected.")
            && !is_golden_companion(name)
        {
            let help =
                format!("a golden test is held to {EXPECTED_STDOUT} or {EXPECTED_DIAGNOSTICS}");
            warn(name, "is not compared with anything", help);
        }
    }
    match expectation {
        Some(name) if is_golden_place && !has_input => {
            let program = names
                .iter()
                .find(|name| name.to_lowercase().ends_with(".incn"));
            let help = match program {
                Some(program) => format!("rename {program} to {GOLDEN_INPUT}"),
                None => format!("put the program in {GOLDEN_INPUT}, beside it"),
            };
            warn(
                name,
                &format!("belongs to no test: its folder has no {GOLDEN_INPUT}"),
                help,
            );
        }
        Some(_) if !is_golden_place && has_input && format!("/{folder}/").contains("/tests/") => {
            let help = "move both to a folder of their own under tests/fixtures/".to_owned();
            warn(GOLDEN_INPUT, "and its expectation are not collected", help);
        }
        _ => {}
    }
    warnings
}

/// Warnings of what looks like a test in a source or test file, and is not collected: one for each kind of mistake.
pub fn uncollected_tests(file: Suspect<'_>) -> Vec<Diagnostic> {
    let role = FileRole::of(file.path);
    if role == FileRole::Golden {
        return Vec::new();
    }
    let is_test_file = role == FileRole::Tests;
    let warning = |span: Span, message: String, help: &str| {
        Diagnostic::warning(Code::NotCollected, message)
            .at(file.shown, file.text, span.start..span.end)
            .help(help)
    };
    let mut warnings = Vec::new();
    if let Some((span, name)) = misnamed_block(file.text) {
        let message = format!("the tests of `module {name}:` are not collected");
        warnings.push(warning(
            span,
            message,
            "rename the block to `module tests:`",
        ));
    }
    // Nearly every file is cleared by a look at its lines, without parsing.
    if !file
        .text
        .lines()
        .any(|line| is_suspect_line(line, is_test_file))
    {
        return warnings;
    }
    let items = incan_syntax::parse_as(file.text, file.language)
        .module
        .items;
    let is_unused = |function: &Function| {
        function.signature.visibility == Visibility::Private
            && mentions(file.text, &function.signature.name.name) == 1
    };
    if !is_test_file {
        let stray = functions(&items).find(|function| {
            let is_named_so =
                function.signature.name.name.starts_with("test_") && !has(function, "fixture");
            // A public one may be a helper that test files import.
            let returns_nothing =
                file.text.get(function.signature.return_type.span.range()) == Some("None");
            let is_in_test_like_file = returns_nothing && tested_subject(file.path).is_some();
            has(function, "test") || is_named_so && (is_unused(function) || is_in_test_like_file)
        });
        if let Some(function) = stray {
            let name = &function.signature.name;
            let message = format!("`{}` is not collected: this is not a test file", name.name);
            warnings.push(warning(
                name.span,
                message,
                &how_to_collect(file.path, role),
            ));
        }
        return warnings;
    }
    for function in
        functions(&items).filter(|function| is_misnamed(function) && is_unused(function))
    {
        let name = &function.signature.name;
        let message = format!("`{}` is not collected", name.name);
        warnings.push(warning(
            name.span,
            message,
            "start its name with `test_`, or mark it `@test`",
        ));
    }
    for item in &items {
        let ItemKind::Type(declared) = &item.kind else {
            continue;
        };
        let mut names = declared.methods.iter().map(|method| &method.signature.name);
        if let Some(name) = names
            .find(|name| name.name.starts_with("test_") && mentions(file.text, &name.name) == 1)
            && declared.name.name.starts_with("Test")
        {
            let message = format!("the methods of `{}` are not collected", declared.name.name);
            warnings.push(warning(
                name.span,
                message,
                "a test is a free function: move it out of the type",
            ));
        }
    }
    warnings
}

/// Whether a line may begin something that [`uncollected_tests`] warns of.
fn is_suspect_line(line: &str, is_test_file: bool) -> bool {
    let definition = line.strip_prefix("pub ").unwrap_or(line);
    let definition = definition.strip_prefix("async ").unwrap_or(definition);
    let function = definition
        .strip_prefix("def ")
        .and_then(|rest| rest.split(['(', '[']).next());
    if !is_test_file {
        return function.is_some_and(|name| name.starts_with("test_"))
            || line.starts_with('@') && line.trim_end().ends_with("test");
    }
    function.is_some_and(resembles_test_name) || definition.starts_with("class Test")
}

/// Whether a name that does not begin with `test_` nearly does, or has the word at its other end.
fn resembles_test_name(name: &str) -> bool {
    if name.starts_with("test_") {
        return false;
    }
    let lowercase = name.to_lowercase();
    let after_test = name.strip_prefix("test").unwrap_or_default();
    ["test_", "tests_", "tset_", "tes_", "tst_", "tets_"]
        .iter()
        .any(|start| lowercase.starts_with(start))
        || after_test.starts_with(|c: char| c.is_ascii_uppercase() || c.is_ascii_digit())
        || name.ends_with("_test")
}

/// Whether a function of a test file was meant to be a test, and is none.
fn is_misnamed(function: &Function) -> bool {
    let name = &function.signature.name.name;
    // Any other decorator may be `@test` or `@fixture` under an alias.
    let has_only_marks = function.decorators.iter().all(|decorator| {
        decorator
            .path
            .last()
            .is_some_and(|last| TEST_DECORATORS.contains(&last.as_str()))
    });
    resembles_test_name(name) && has_only_marks
}

/// The first `module NAME:` at the top level whose name is nearly `tests`.
fn misnamed_block(text: &str) -> Option<(Span, &str)> {
    // This search is many times quicker than the next.
    if !text.contains("module ") {
        return None;
    }
    text.match_indices("module ").find_map(|(start, _)| {
        if start > 0 && !text[..start].ends_with('\n') {
            return None;
        }
        let line = text[start..].lines().next()?;
        let name = line["module ".len()..].split_once(':')?.0.trim();
        let is_near = name != "tests"
            && (name.to_lowercase().contains("test") && !name.contains(' ')
                || incan_syntax::did_you_mean(name, ["tests"]).is_some());
        is_near.then_some((Span::new(start as u32, (start + line.len()) as u32), name))
    })
}

fn functions(items: &[Item]) -> impl Iterator<Item = &Function> {
    items.iter().filter_map(|item| match &item.kind {
        ItemKind::Function(function) => Some(&**function),
        _ => None,
    })
}

fn has(function: &Function, decorator: &str) -> bool {
    let mut decorators = function.decorators.iter();
    decorators.any(|written| {
        written
            .path
            .last()
            .is_some_and(|last| last.name == decorator)
    })
}

/// How often `name` stands in `text` as a whole word, counting no further than 2.
fn mentions(text: &str, name: &str) -> usize {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let is_whole = |&(at, _): &(usize, &str)| {
        !text[..at].ends_with(is_word) && !text[at + name.len()..].starts_with(is_word)
    };
    text.match_indices(name).filter(is_whole).take(2).count()
}

/// The subject of a file whose name says that it holds tests: `cart` for `cart_tests.incn` or `TestCart.incn`.
fn tested_subject(path: &str) -> Option<String> {
    let name = path.rsplit('/').next()?.to_lowercase();
    let stem = name.strip_suffix(".incn")?;
    let by_start = ["tests", "test"]
        .iter()
        .find_map(|word| stem.strip_prefix(word));
    let by_end = ["tests", "test", "spec"]
        .iter()
        .find_map(|word| stem.strip_suffix(word));
    let subject = by_end
        .or(by_start)
        .filter(|_| !["conftest", "testing"].contains(&stem))?;
    Some(subject.trim_matches(['_', '-', '.']).to_owned())
}

fn how_to_collect(path: &str, role: FileRole) -> String {
    let stem = || {
        path.rsplit('/')
            .next()
            .unwrap_or(path)
            .trim_end_matches(".incn")
            .to_owned()
    };
    match tested_subject(path) {
        _ if role == FileRole::Conftest => {
            "a conftest holds fixtures: move the test to a test_*.incn".to_owned()
        }
        Some(subject) if subject.is_empty() => "rename the file to test_main.incn".to_owned(),
        Some(subject) => format!("rename the file to test_{subject}.incn"),
        None if crate::layout::is_under_tests(path) => {
            format!("rename the file to test_{}.incn", stem())
        }
        None => format!(
            "move it into a `module tests:` block, or to tests/test_{}.incn",
            stem()
        ),
    }
}
