//! Each page in tests/pages is an Incan file whose comments say what must be reported. Any other report fails it.

use crate::support::{assert_diagnostics, check};

macro_rules! pages {
    ($($name:ident),* $(,)?) => {$(
        #[test]
        fn $name() {
            assert_diagnostics(include_str!(concat!("../pages/", stringify!($name), ".incn")));
        }
    )*};
}

pages!(
    accepted,
    calls,
    constants,
    declarations,
    names,
    patterns,
    pitfalls,
    statics,
    traits,
    types,
    variables
);

#[test]
fn only_the_rfcs_spelling_gets_its_shorthand() {
    let test = "def test_it(tmp_path: Path) -> None:\n    (tmp_path / \"a\").write_text(\"{}\")?\n    text = tmp_path.read_text()?\n";
    assert_diagnostics(&format!("from testing import tmp_path\n{test}"));
    let codes = check(&format!("from std.fs import Path\n{test}"))
        .summary
        .diagnostics
        .into_iter()
        .map(|found| found.code);
    assert_eq!(
        codes.collect::<Vec<_>>(),
        [
            "not-compiled",
            "arguments",
            "control-flow",
            "arguments",
            "control-flow"
        ]
    );
}

#[test]
fn a_near_miss_gets_a_suggestion() {
    let summary = check("def area(height: int) -> int:\n    return heigth\n").summary;
    assert_eq!(summary.diagnostics[0].notes, ["did you mean `height`?"]);
}

#[test]
fn a_syntax_error_is_not_echoed_by_type_errors() {
    let summary =
        check("def broken( -> int:\n    return 1\n\ndef user() -> int:\n    return broken()\n")
            .summary;
    assert!(!summary.diagnostics.is_empty());
    assert!(
        summary
            .diagnostics
            .iter()
            .all(|diagnostic| diagnostic.code != "unknown-name"),
        "{:?}",
        summary.diagnostics
    );
}
