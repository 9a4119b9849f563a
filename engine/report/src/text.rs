//! Small pieces of wording, and the defence against text that would drive the terminal.

use std::borrow::Cow;
use std::fmt::Write;
use std::time::Duration;

/// Whether a character could move the cursor, reorder a line or break an XML parser.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// Spells out every unprintable character but newline and tab. CRLF becomes a newline.
pub fn harmless(text: &str) -> Cow<'_, str> {
    if text.contains("\r\n") {
        return escape(&text.replace("\r\n", "\n"), &['\n', '\t'])
            .into_owned()
            .into();
    }
    escape(text, &['\n', '\t'])
}

/// Spells out every unprintable character, so that the text stays on one line.
pub fn one_line(text: &str) -> Cow<'_, str> {
    escape(text, &[])
}

fn escape<'a>(text: &'a str, keep: &[char]) -> Cow<'a, str> {
    let is_escaped = |c: char| is_unprintable(c) && !keep.contains(&c);
    if !text.contains(is_escaped) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 16);
    for c in text.chars() {
        let _ = match c {
            _ if !is_escaped(c) => escaped.write_char(c),
            '\n' | '\r' | '\t' => write!(escaped, "{}", c.escape_default()),
            '\0'..='\u{7f}' => write!(escaped, "\\x{:02x}", c as u32),
            _ => write!(escaped, "{}", c.escape_unicode()),
        };
    }
    escaped.into()
}

/// At most `limit` characters, and then an ellipsis.
pub fn cut(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// `12,345`
pub fn number(number: impl TryInto<u64>) -> String {
    let digits = number.try_into().unwrap_or(u64::MAX).to_string();
    let mut grouped = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            grouped.push(',');
        }
        grouped.push(digit);
    }
    grouped
}

/// `1 error`, `2 errors`
pub fn plural(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!(
        "{} {noun}{}",
        number(count),
        if count == 1 { "" } else { "s" }
    )
}

/// `0.04ms`, `3.2ms`, `140ms`, `1.25s`, `2m 05s`
pub fn duration(duration: Duration) -> String {
    let millis = duration.as_secs_f64() * 1000.0;
    match duration.as_millis() {
        0 => format!("{millis:.2}ms"),
        1..10 => format!("{millis:.1}ms"),
        10..1000 => format!("{millis:.0}ms"),
        1000..60_000 => format!("{:.2}s", millis / 1000.0),
        _ => format!(
            "{}m {:02}s",
            duration.as_secs() / 60,
            duration.as_secs() % 60
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_are_spelled_out() {
        assert_eq!(
            harmless("a\x1b[2J\0\u{9b}\u{202e}\rb\r\n\té"),
            "a\\x1b[2J\\x00\\u{9b}\\u{202e}\\rb\n\té"
        );
        assert_eq!(one_line("a\nb\tc"), "a\\nb\\tc");
    }

    #[test]
    fn figures_read_well() {
        assert_eq!(
            [0, 999, 1000, 1_234_567].map(number),
            ["0", "999", "1,000", "1,234,567"]
        );
        assert_eq!(
            [plural(1, "error"), plural(2, "error")],
            ["1 error", "2 errors"]
        );
        let durations = [40, 3_200, 140_000, 1_250_000, 125_000_000]
            .map(Duration::from_micros)
            .map(duration);
        assert_eq!(durations, ["0.04ms", "3.2ms", "140ms", "1.25s", "2m 05s"]);
        assert_eq!([cut("héllo", 5), cut("héllo", 2)], ["héllo", "hé…"]);
    }
}
