//! Mistakes in a manifest that the TOML parser misses, or explains badly.

use std::ops::Range;

use toml::de::{DeTable, DeValue};

/// The spellings that a misnamed settings table is near, as [`letters`] gives them.
const SETTINGS_SPELLINGS: [&str; 3] = ["toolincantest", "incantest", "toolincantesting"];
/// `[tool.incan.test]` has three parts.
const DEEPEST_TABLE: usize = 3;

pub(super) struct MisnamedTable {
    /// With dots: `tool.incan_test`.
    pub name: String,
    pub span: Range<usize>,
}

/// The tables whose name is nearly `tool.incan-test`.
pub(super) fn misnamed_settings(text: &str) -> Vec<MisnamedTable> {
    let mut found = Vec::new();
    if let Ok(root) = DeTable::parse(text) {
        search(root.get_ref(), &mut Vec::new(), &mut found);
    }
    found
}

fn search<'t>(table: &'t DeTable<'_>, path: &mut Vec<&'t str>, found: &mut Vec<MisnamedTable>) {
    for (key, value) in table {
        let DeValue::Table(inner) = value.get_ref() else {
            continue;
        };
        path.push(key.get_ref());
        let letters = letters(path);
        let is_near = |spelling: &&str| strsim::osa_distance(&letters, spelling) <= 1;
        if SETTINGS_SPELLINGS.iter().any(is_near) {
            if *path != ["tool", "incan-test"] {
                found.push(MisnamedTable {
                    name: path.join("."),
                    span: key.span(),
                });
            }
        } else if path.len() < DEEPEST_TABLE {
            search(inner, path, found);
        }
        path.pop();
    }
}

/// A table's name in lower case, without what separates its words.
fn letters(path: &[&str]) -> String {
    let characters = path.iter().flat_map(|part| part.chars());
    characters
        .filter(char::is_ascii_alphanumeric)
        .map(|letter| letter.to_ascii_lowercase())
        .collect()
}

/// A character that a word processor or a web page put in the place of a plain one.
pub(super) struct PastedCharacter {
    pub span: Range<usize>,
    pub message: String,
    pub help: &'static str,
}

/// The first such character in the line that holds `offset`, outside strings and comments, where any is allowed.
pub(super) fn pasted_character(text: &str, offset: usize) -> Option<PastedCharacter> {
    let offset = text.floor_char_boundary(offset);
    let line_start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[line_start..].lines().next()?;
    let describe = |(at, character): (usize, char)| {
        let (kind, help) = look_alike(character)?;
        let start = line_start + at;
        Some(PastedCharacter {
            span: start..start + character.len_utf8(),
            message: format!("this is {kind} (U+{:04X})", u32::from(character)),
            help,
        })
    };
    let mut open_quote = None;
    for (at, character) in line.char_indices() {
        match (open_quote, character) {
            (None, '#') => break,
            (None, '"' | '\'') => open_quote = Some(character),
            (None, _) if look_alike(character).is_some() => return describe((at, character)),
            (Some(quote), _) if quote == character => open_quote = None,
            _ => {}
        }
    }
    // A string that a straight quote opens may end in a curly one.
    open_quote?;
    let mut backwards = line.char_indices().rev();
    backwards
        .find(|&(_, character)| is_curly_quote(character))
        .and_then(describe)
}

fn is_curly_quote(character: char) -> bool {
    matches!(character, '\u{2018}'..='\u{201F}' | '«' | '»' | '\u{FF02}')
}

/// What the character is, and what to write instead.
fn look_alike(character: char) -> Option<(&'static str, &'static str)> {
    Some(match character {
        _ if character.is_ascii() => return None,
        _ if is_curly_quote(character) => ("a curly quote", "strings take straight quotes: \""),
        _ if character.is_whitespace() => ("not a plain space", "type a space in its place"),
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => {
            ("an invisible character", "delete it")
        }
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a dash", "type a hyphen in its place: -"),
        _ => return None,
    })
}
