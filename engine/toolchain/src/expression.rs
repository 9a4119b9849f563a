//! Choosing calls, when the toolchain's `-k` is an expression of substrings that ignores case.

use std::collections::BTreeSet;

use crate::matching::function;

/// Linux refuses an argument of more than 128 KiB.
const LONGEST_EXPRESSION: usize = 64 << 10;

/// One call, and the tests whose verdicts are taken from it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Call {
    /// `None` runs the whole file.
    pub keyword: Option<String>,
    pub tests: Vec<usize>,
}

/// One call for all of `pending`, but for the functions that have a case in `apart`, which get one each.
pub(crate) fn calls(
    names: &[&str],
    pending: &BTreeSet<usize>,
    apart: &BTreeSet<usize>,
) -> Vec<Call> {
    let lone: BTreeSet<&str> = apart.iter().map(|&test| function(names[test])).collect();
    let those = |belongs: &dyn Fn(&str) -> bool| -> Vec<usize> {
        pending
            .iter()
            .copied()
            .filter(|&test| belongs(function(names[test])))
            .collect()
    };
    let together = those(&|name| !lone.contains(name));
    let alone = lone.iter().map(|&lone| those(&|name| name == lone));
    std::iter::once(together)
        .chain(alone)
        .filter(|tests| !tests.is_empty())
        .map(|tests| Call {
            keyword: keyword(names, &tests),
            tests,
        })
        .collect()
}

/// Selects the functions of `tests` with all their cases: a case's id may hold spaces and parentheses, which no term can.
fn keyword(names: &[&str], tests: &[usize]) -> Option<String> {
    let term = |name: &str| format!("::{}", function(name).to_lowercase());
    let wanted: BTreeSet<String> = tests.iter().map(|&test| term(names[test])).collect();
    let mut unwanted: BTreeSet<String> = names.iter().map(|name| term(name)).collect();
    unwanted.retain(|term| !wanted.contains(term));
    if unwanted.is_empty() {
        return None;
    }
    let clause = |term: &String| {
        let longer = unwanted
            .range(term.clone()..)
            .take_while(|other| other.starts_with(term));
        // `and` binds tighter than `or`.
        longer.fold(term.clone(), |clause, other| {
            format!("{clause} and not {other}")
        })
    };
    let expression = wanted.iter().map(clause).collect::<Vec<_>>().join(" or ");
    Some(expression).filter(|expression| expression.len() <= LONGEST_EXPRESSION)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keywords(pending: &[usize], apart: &[usize]) -> Vec<String> {
        let names = [
            "test_a",
            "test_ab[(1, 2)]",
            "test_ab[x y]",
            "test_abc",
            "test_Z",
        ];
        let set = |tests: &[usize]| tests.iter().copied().collect();
        let calls = calls(&names, &set(pending), &set(apart));
        calls
            .into_iter()
            .map(|call| call.keyword.unwrap_or_default())
            .collect()
    }

    #[test]
    fn an_expression_selects_just_the_wanted_functions() {
        assert_eq!(keywords(&[0, 1, 3, 4], &[]), [""]);
        assert_eq!(keywords(&[2], &[]), ["::test_ab and not ::test_abc"]);
        assert_eq!(
            keywords(&[0, 3], &[]),
            ["::test_a and not ::test_ab or ::test_abc"]
        );
        assert_eq!(keywords(&[3, 4], &[4]), ["::test_abc", "::test_z"]);
    }
}
