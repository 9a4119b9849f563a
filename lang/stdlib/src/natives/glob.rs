//! `std.fs.glob`. A `*` crosses `/`, nothing escapes, and a `[` that never closes is itself.

use incan_vm::Natives;

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.fs.glob.matches", |_, args| {
        let [text, pattern] =
            [args.str(0)?, args.str(1)?].map(|text| text.chars().collect::<Vec<_>>());
        Ok(matches(&text, &pattern).into())
    });
}

fn matches(mut text: &[char], mut pattern: &[char]) -> bool {
    // Where to try again, with one more character given to the last `*`.
    let mut retry = None;
    loop {
        match (text, pattern) {
            ([], []) => return true,
            (_, ['*', rest @ ..]) => {
                pattern = rest;
                retry = Some((text, rest));
            }
            ([first, others @ ..], _) if let Some(rest) = after_match(*first, pattern) => {
                text = others;
                pattern = rest;
            }
            _ => {
                let Some(([_, others @ ..], rest)) = retry else {
                    return false;
                };
                text = others;
                pattern = rest;
                retry = Some((others, rest));
            }
        }
    }
}

/// The rest of the pattern, if its first element matches.
fn after_match(character: char, pattern: &[char]) -> Option<&[char]> {
    let (&first, rest) = pattern.split_first()?;
    let class = if first == '[' {
        class(character, rest)
    } else {
        None
    };
    let (is_match, rest) = class.unwrap_or((first == '?' || first == character, rest));
    is_match.then_some(rest)
}

/// Whether the class after a `[` holds the character, and what follows its `]`.
fn class(character: char, pattern: &[char]) -> Option<(bool, &[char])> {
    let is_negated = matches!(pattern, ['!' | '^', ..]);
    let mut rest = &pattern[usize::from(is_negated)..];
    let mut holds = false;
    loop {
        let (low, high, after) = match rest {
            [] => return None,
            [']', after @ ..] => return Some((holds != is_negated, after)),
            [low, '-', high, after @ ..] if *high != ']' => (low, high, after),
            [only, after @ ..] => (only, only, after),
        };
        holds |= (low..=high).contains(&&character);
        rest = after;
    }
}
