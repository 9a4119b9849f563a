//! One string holds a whole project: `#- src/name.incn` starts a file, and the text before any is the test file.

use incan_check::{Checked, ModuleId, Project};
use incan_syntax::{Language, LineIndex};

pub(crate) const ENTRY: &str = "tests/test_it.incn";

pub(crate) fn project(text: &str) -> Project {
    project_in(Language::default(), text)
}

pub(crate) fn project_in(language: Language, text: &str) -> Project {
    let mut sections = text.split("#- ");
    let entry = sections.next().map(|text| (ENTRY, text));
    let files: Vec<(&str, &str)> = entry
        .into_iter()
        .chain(sections.filter_map(|section| section.split_once('\n')))
        .collect();
    Project::load_as(ENTRY, language, |path| {
        match files.iter().find(|(name, _)| *name == path) {
            Some((_, text)) => Some((*text).to_owned()),
            None => incan_stdlib::source_in(language, path).map(Into::into),
        }
    })
}

pub(crate) fn check(text: &str) -> Checked {
    check_in(Language::default(), text)
}

pub(crate) fn check_in(language: Language, text: &str) -> Checked {
    project_in(language, text)
        .check(ModuleId::new(ENTRY))
        .unwrap()
}

/// Holds the test file to its comments: `# error: code` or `# warning: code` on each line that must get one.
#[track_caller]
pub(crate) fn assert_diagnostics(text: &str) {
    assert_diagnostics_in(Language::default(), text);
}

#[track_caller]
pub(crate) fn assert_diagnostics_in(language: Language, text: &str) {
    let summary = check_in(language, text).summary;
    let index = LineIndex::new(text);
    let found = summary
        .diagnostics
        .iter()
        .chain(&summary.inline_diagnostics);
    let label = |diagnostic: &incan_syntax::Diagnostic| {
        let severity = if diagnostic.is_error() {
            "error"
        } else {
            "warning"
        };
        (
            index.line(diagnostic.span.start) as usize,
            format!("{severity}: {}", diagnostic.code),
        )
    };
    let marks = text
        .lines()
        .enumerate()
        .filter_map(|(at, line)| Some((at + 1, line.split_once("  # ")?.1.to_owned())));
    assert_eq!(
        found.clone().map(label).collect::<Vec<_>>(),
        marks.collect::<Vec<_>>(),
        "in {language}: {:#?}",
        found.collect::<Vec<_>>()
    );
}
