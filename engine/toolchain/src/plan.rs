//! Choosing calls, when all that the toolchain offers is one `-k` substring.
//!
//! Each call compiles the file anew, so few calls are worth more than exact ones: a test that nobody asked for may
//! run along, unless it could end the batch.

use std::collections::BTreeSet;

/// One call, which runs every test whose name starts with `prefix`.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Call {
    pub prefix: String,
    /// The tests whose verdicts are taken from it.
    pub tests: Vec<usize>,
}

/// Covers `pending` with calls that hold no test of `apart`, as far as names allow. Those get a call each.
pub(crate) fn calls(
    names: &[&str],
    pending: &BTreeSet<usize>,
    apart: &BTreeSet<usize>,
) -> Vec<Call> {
    let mut shared: Vec<usize> = pending.difference(apart).copied().collect();
    shared.sort_by_key(|&test| names[test]);
    let mut calls: Vec<Call> = Vec::new();
    for test in shared {
        if let Some(call) = calls.last_mut() {
            let wider = common_prefix(&call.prefix, names[test]);
            if !apart.iter().any(|&other| names[other].starts_with(wider)) {
                call.prefix.truncate(wider.len());
                call.tests.push(test);
                continue;
            }
        }
        calls.push(Call {
            prefix: names[test].to_owned(),
            tests: vec![test],
        });
    }
    calls.extend(pending.intersection(apart).map(|&test| Call {
        prefix: names[test].to_owned(),
        tests: vec![test],
    }));
    for call in &mut calls {
        call.tests.sort_unstable();
        widen_to_function(&mut call.prefix, apart.iter().map(|&test| names[test]));
    }
    calls.sort_by_key(|call| call.tests[0]);
    calls
}

/// Case ids are rendered values, which the toolchain may spell otherwise than we do. Rely on one only if we must.
fn widen_to_function<'a>(prefix: &mut String, mut apart: impl Iterator<Item = &'a str>) {
    if let Some(bracket) = prefix.find('[')
        && !apart.any(|name| name.starts_with(&prefix[..=bracket]))
    {
        prefix.truncate(bracket + 1);
    }
}

fn common_prefix<'a>(left: &str, right: &'a str) -> &'a str {
    let length = left
        .chars()
        .zip(right.chars())
        .take_while(|(a, b)| a == b)
        .map(|(a, _)| a.len_utf8())
        .sum();
    &right[..length]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn prefixes(names: &[&str], pending: &[usize], apart: &[usize]) -> Vec<String> {
        let set = |tests: &[usize]| tests.iter().copied().collect();
        calls(names, &set(pending), &set(apart))
            .into_iter()
            .map(|call| call.prefix)
            .collect()
    }

    #[test]
    fn one_call_serves_a_file_and_is_as_narrow_as_it_can_be() {
        let names = ["test_add[é]", "test_add[è]", "test_all", "test_sub"];
        assert_eq!(prefixes(&names, &[0, 1, 2, 3], &[]), ["test_"]);
        assert_eq!(prefixes(&names, &[0, 2], &[]), ["test_a"]);
        assert_eq!(prefixes(&names, &[0, 1], &[]), ["test_add["]);
    }

    #[test]
    fn a_test_that_can_end_the_batch_shares_no_call() {
        let names = ["test_before", "test_exits", "test_later", "test_last"];
        assert_eq!(
            prefixes(&names, &[0, 1, 2, 3], &[1]),
            ["test_before", "test_exits", "test_la"]
        );
        assert_eq!(
            prefixes(&names, &[0, 2], &[1]),
            ["test_before", "test_later"]
        );
        assert_eq!(
            prefixes(&["t[1]", "t[2]"], &[0, 1], &[0, 1]),
            ["t[1]", "t[2]"]
        );
    }
}
