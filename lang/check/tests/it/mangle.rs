//! Turns a program into one that mostly still parses, and makes no sense. The fuzzer uses it too.

/// Text that is put in at random, to reach the parser's corners.
const SCRAPS: [&str; 22] = [
    "(", ")", "[", "]", "{", "}", "\"", "f\"", "\\u{", "\n", "\n    ", ":", "::", ",", ".", "=>",
    "é", "u8", "mut ", "pub ", " if ", " from ",
];

/// A seeded source of choices.
pub(crate) struct Dice(pub u64);

impl Dice {
    pub(crate) fn below(&mut self, limit: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit.max(1)
    }
}

/// The text with one word, line or scrap out of place.
pub(crate) fn mangle(text: &str, dice: &mut Dice) -> String {
    match dice.below(8) {
        0 => insert_scrap(text, dice),
        1 | 2 => copy_line(text, dice),
        _ => swap_word(text, dice),
    }
}

fn insert_scrap(text: &str, dice: &mut Dice) -> String {
    let (before, after) = text.split_at(text.floor_char_boundary(dice.below(text.len() + 1)));
    [before, SCRAPS[dice.below(SCRAPS.len())], after].concat()
}

/// Overwrites a line with another that is indented as far, and opens a block if it does.
fn copy_line(text: &str, dice: &mut Dice) -> String {
    let shape = |line: &str| {
        (
            line.len() - line.trim_start().len(),
            line.trim_end().ends_with(':'),
        )
    };
    let mut lines: Vec<&str> = text.split('\n').collect();
    let target = dice.below(lines.len());
    let alike: Vec<&str> = lines
        .iter()
        .copied()
        .filter(|line| shape(line) == shape(lines[target]))
        .collect();
    lines[target] = alike[dice.below(alike.len())];
    lines.join("\n")
}

/// Overwrites a name or a number with another from the text.
fn swap_word(text: &str, dice: &mut Dice) -> String {
    const KEYWORDS: &str = "and as case class const def else enum error for from if import in is let match model mut not or \
                            pass pub return static trait type while with";
    let is_name =
        |word: &&str| !word.is_empty() && !KEYWORDS.split(' ').any(|keyword| keyword == *word);
    let words: Vec<&str> = text
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(is_name)
        .collect();
    if words.is_empty() {
        return insert_scrap(text, dice);
    }
    let old = words[dice.below(words.len())];
    let start = old.as_ptr().addr() - text.as_ptr().addr();
    [
        &text[..start],
        words[dice.below(words.len())],
        &text[start + old.len()..],
    ]
    .concat()
}
