//! Whatever the text and the version, the parser and the checker do not panic, and report only places that exist.

use incan_syntax::Language;

use crate::mangle::{Dice, mangle};
use crate::support::check_in;

const PAGES: [&str; 9] = [
    include_str!("../pages/accepted.incn"),
    include_str!("../pages/declarations.incn"),
    include_str!("../pages/patterns.incn"),
    include_str!("../pages/next/changes.incn"),
    include_str!("../pages/next/dev9.incn"),
    include_str!("../pages/next/matches.incn"),
    include_str!("../pages/next/values.incn"),
    include_str!("../../../stdlib/tests/programs/next/test_changes_in_place.incn"),
    include_str!("../../../stdlib/tests/programs/next/test_checked_forms.incn"),
];

#[test]
fn no_mangled_program_makes_it_panic() {
    let rounds = std::env::var("MUTATION_ROUNDS").map_or(450, |rounds| rounds.parse().unwrap());
    let mut dice = Dice(0x2545_f491_4f6c_dd1d);
    let mut checked = [0; Language::ALL.len()];
    for round in 0..rounds {
        let version = round % Language::ALL.len();
        let mut text = PAGES[round % PAGES.len()].to_owned();
        for _ in 0..3 {
            text = mangle(&text, &mut dice);
        }
        let result = check_in(Language::ALL[version], &text);
        for diagnostic in &result.summary.diagnostics {
            assert!(
                text.get(diagnostic.span.range()).is_some(),
                "{diagnostic:?} in\n{text}"
            );
        }
        checked[version] += usize::from(!result.code.is_empty());
    }
    assert!(
        checked.iter().all(|&count| count > rounds / 50),
        "too few of the programs parsed: {checked:?}"
    );
}
