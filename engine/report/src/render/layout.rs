//! Spreads a rendered value over lines, so that a diff of lines is a diff of elements.

/// A nested value up to this long stays on its line.
const FLAT_BYTES: usize = 60;
const MAX_DEPTH: usize = 12;

/// One line for each element, field or entry; for a string, its own lines. A plain value is one line.
pub(super) fn spread(value: &str) -> Vec<String> {
    if let Some(lines) = string_lines(value) {
        return lines;
    }
    let mut lines = Vec::new();
    spread_into(&mut lines, value, 0);
    lines
}

fn spread_into(lines: &mut Vec<String>, value: &str, depth: usize) {
    let indent = "    ".repeat(depth);
    // Every element ends with a comma, or the last would differ whenever one is added after it.
    let comma = if depth > 0 { "," } else { "" };
    let stays_flat = depth > MAX_DEPTH || (depth > 0 && value.len() <= FLAT_BYTES);
    let Some(mut group) = (if stays_flat {
        None
    } else {
        Group::parse(value)
    }) else {
        return lines.push(format!("{indent}{value}{comma}"));
    };
    // The order of a dict or a set is no difference.
    if group.opening == "{" || group.opening.ends_with(": {") {
        group.items.sort_unstable();
    }
    lines.push(format!("{indent}{}", group.opening));
    for item in group.items {
        spread_into(lines, item, depth + 1);
    }
    lines.push(format!("{indent}{}{comma}", group.closing));
}

/// A value that ends with a bracketed list of items.
struct Group<'a> {
    /// All up to and including the opening bracket.
    opening: &'a str,
    items: Vec<&'a str>,
    closing: &'a str,
}

impl<'a> Group<'a> {
    fn parse(value: &'a str) -> Option<Self> {
        let mut depth = 0_usize;
        // Where the list begins, and where its current item does.
        let mut body = 0;
        let mut item = 0;
        let mut items = Vec::new();
        for (at, byte) in outside_strings(value) {
            match (byte, depth) {
                (b'(' | b'[' | b'{', 0) => {
                    depth = 1;
                    body = at + 1;
                    item = at + 1;
                    items.clear();
                }
                (b'(' | b'[' | b'{', _) => depth += 1,
                (b',', 1) => {
                    items.push(value[item..at].trim());
                    item = at + 1;
                }
                (b')' | b']' | b'}', 1) if at + 1 == value.len() => {
                    items.extend(Some(value[item..at].trim()).filter(|last| !last.is_empty()));
                    return Some(Self {
                        opening: &value[..body],
                        items,
                        closing: &value[at..],
                    });
                }
                (b')' | b']' | b'}', _) => depth = depth.checked_sub(1)?,
                _ => {}
            }
        }
        None
    }
}

fn outside_strings(value: &str) -> impl Iterator<Item = (usize, u8)> {
    let mut in_string = false;
    let mut escaped = false;
    value.bytes().enumerate().filter(move |&(_, byte)| {
        if escaped {
            escaped = false;
        } else if byte == b'"' {
            in_string = !in_string;
        } else if in_string {
            escaped = byte == b'\\';
        } else {
            return true;
        }
        false
    })
}

/// The lines of a quoted string. Other escapes stay as they are, so that a stray `\r` or `\t` can be seen.
pub(super) fn string_lines(value: &str) -> Option<Vec<String>> {
    let mut chars = value.strip_prefix('"')?.strip_suffix('"')?.chars();
    let mut lines = Vec::new();
    let mut line = String::new();
    while let Some(c) = chars.next() {
        match c {
            '\n' => lines.push(std::mem::take(&mut line)),
            '\\' => match chars.next() {
                Some('n') => lines.push(std::mem::take(&mut line)),
                Some('"') => line.push('"'),
                other => line.extend(Some('\\').into_iter().chain(other)),
            },
            _ => line.push(c),
        }
    }
    lines.push(line);
    Some(lines)
}
