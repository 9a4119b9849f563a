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

/// Swaps names in the pages, so that the checker meets programs that make no sense.
#[test]
fn no_program_makes_it_panic() {
    let pages = [
        include_str!("../pages/accepted.incn"),
        include_str!("../pages/declarations.incn"),
        include_str!("../pages/patterns.incn"),
    ];
    let mut state: u64 = 0x2545_f491_4f6c_dd1d;
    let mut below = |limit: usize| {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % limit
    };
    let rounds = std::env::var("MUTATION_ROUNDS").map_or(150, |rounds| rounds.parse().unwrap());
    let mut reached_checker = 0;
    for round in 0..rounds {
        let page = pages[round % pages.len()];
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let mut pieces: Vec<&str> = page
            .split_inclusive(|c| !is_word(c))
            .flat_map(|piece| {
                let word = piece.trim_end_matches(|c| !is_word(c));
                [word, &piece[word.len()..]]
            })
            .collect();
        let is_name = |word: &str| {
            word.starts_with(char::is_uppercase)
                || word.len() == 1
                || ["int", "str", "list", "self"].contains(&word)
        };
        let names: Vec<usize> = (0..pieces.len())
            .step_by(2)
            .filter(|&at| is_name(pieces[at]))
            .collect();
        for _ in 0..3 {
            pieces[names[below(names.len())]] = pieces[names[below(names.len())]];
        }
        reached_checker += usize::from(!check(&pieces.concat()).code.is_empty());
    }
    assert!(
        reached_checker > rounds / 10,
        "only {reached_checker} of the programs parsed"
    );
}
