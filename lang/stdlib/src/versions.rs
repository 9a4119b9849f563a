//! The parts of a module's text that only some versions of the language have.
//!
//! They stand between lines of their own, which name a [`Change`] and may nest:
//!
//! ```text
//! #if FullMatchTriesAll
//! what holds from that change on
//! #else
//! what held before it
//! #end
//! ```
//!
//! A module of which a version has no line does not exist in that version.

use std::borrow::Cow;

use incan_syntax::{Change, Language};

/// The text that `language` has, if any. The lines that it lacks are left empty, so that the others keep their numbers.
pub(crate) fn select(text: Cow<'static, str>, language: Language) -> Option<Cow<'static, str>> {
    if !text.contains("#if ") {
        return Some(text);
    }
    let mut selected = String::with_capacity(text.len());
    // For each open `#if`, whether its current branch is taken.
    let mut branches: Vec<bool> = Vec::new();
    for line in text.lines() {
        let directive = line.trim();
        if let Some(name) = directive.strip_prefix("#if ") {
            let change = Change::named(name).expect("the library names only changes that exist");
            branches.push(language.has(change));
        } else if directive == "#else" {
            let taken = branches.last_mut().expect("an `#else` follows an `#if`");
            *taken = !*taken;
        } else if directive == "#end" {
            branches.pop().expect("an `#end` follows an `#if`");
        } else if !branches.contains(&false) {
            selected.push_str(line);
        }
        selected.push('\n');
    }
    assert!(branches.is_empty(), "an `#if` lacks its `#end`");
    (!selected.trim().is_empty()).then_some(Cow::Owned(selected))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_version_gets_its_own_lines_in_their_places() {
        let text = "a\n#if TomlModule\nb\n  #if PrimitivesCrate\nc\n  #end\n#else\nd\n#end\n";
        let selected = |language| select(text.into(), language).unwrap();
        assert_eq!(selected(Language::V0_5_1), "a\n\n\n\n\n\n\nd\n\n");
        assert_eq!(selected(Language::Dev8), "a\n\nb\n\n\n\n\n\n\n");
        assert_eq!(selected(Language::Dev9), "a\n\nb\n\nc\n\n\n\n\n");
    }

    #[test]
    fn a_module_without_lines_does_not_exist() {
        assert_eq!(
            select("#if TomlModule\na\n#end\n".into(), Language::V0_5_0),
            None
        );
    }
}
