//! Shows where two values or texts differ.

use std::cell::Cell;
use std::time::{Duration, Instant};

use anstyle::Style;
use similar::{Algorithm, DiffTag};
use unicode_width::UnicodeWidthStr;

use super::{Cutter, Renderer, VALUE_CHARS, layout};
use crate::text::{self, one_line};
use crate::{Comparison, Sides, style};

const CONTEXT_LINES: usize = 2;
const DIFF_LINES: usize = 40;
/// How much of a long line is kept on either side of its difference.
const CONTEXT_CHARS: usize = 40;
const SPACE_MARK: &str = "·";
/// After this the diff gets coarser, but stays right.
const PATIENCE: Duration = Duration::from_millis(250);

/// Paragraphs that explain a comparison.
pub(super) fn compare(
    renderer: &Renderer,
    cutter: &Cutter,
    comparison: &Comparison,
) -> Vec<String> {
    let Comparison { left, right, sides } = comparison;
    let differ = Differ {
        renderer,
        cutter,
        has_marked_spaces: Cell::new(false),
    };
    if *sides == Sides::ExpectedActual {
        return vec![differ.lines(
            ["expected", "actual"],
            &text_lines(left),
            &text_lines(right),
        )];
    }
    let labels = ["left: ", "right:"].map(|label| renderer.paint(style::STRONG, label) + " ");
    let left_lines = layout::spread(left);
    let right_lines = layout::spread(right);
    let is_flat = left_lines.len() == 1 && right_lines.len() == 1;
    // Cut at the same length, two long values might look alike.
    let is_long = left.len().max(right.len()) > VALUE_CHARS;
    if is_flat && left != right && (left.starts_with('"') || is_long) {
        return vec![differ.pair(labels, "       ", left, right).join("\n")];
    }
    let [left_label, right_label] = labels;
    let show = |style, value| renderer.paint(style, one_line(&cutter.cut(value, VALUE_CHARS)));
    let values = format!(
        "{left_label}{}\n{right_label}{}",
        show(style::BAD, left),
        show(style::GOOD, right)
    );
    // `Some(1)` and `None` need no diff to tell them apart.
    let is_wrapper =
        |value: &str, lines: &[String]| lines.len() <= 3 && !value.starts_with(['[', '{', '"']);
    let is_obvious = left.len().max(right.len()) < 30
        && is_wrapper(left, &left_lines)
        && is_wrapper(right, &right_lines);
    if is_flat || is_obvious || left_lines == right_lines {
        return vec![values];
    }
    vec![
        values,
        differ.lines(["left", "right"], &left_lines, &right_lines),
    ]
}

fn text_lines(text: &str) -> Vec<String> {
    let mut lines: Vec<_> = text.split_terminator('\n').map(str::to_owned).collect();
    if !text.is_empty() && !text.ends_with('\n') {
        lines.push("\\ no newline at the end".to_owned());
    }
    lines
}

struct Differ<'a> {
    renderer: &'a Renderer,
    cutter: &'a Cutter,
    has_marked_spaces: Cell<bool>,
}

impl Differ<'_> {
    fn lines(&self, [old_name, new_name]: [&str; 2], old: &[String], new: &[String]) -> String {
        let deadline = Some(Instant::now() + PATIENCE);
        let operations =
            similar::capture_diff_slices_deadline(Algorithm::Myers, old, new, deadline);
        let gap = |count| {
            self.renderer.paint(
                style::FAINT,
                format!("  … {}", text::plural(count, "equal line")),
            )
        };
        let mut lines = Vec::new();
        let mut shown_to = 0;
        for operation in similar::group_diff_ops(operations, CONTEXT_LINES)
            .into_iter()
            .flatten()
        {
            let (tag, old_range, new_range) = operation.as_tag_tuple();
            match old_range.start.saturating_sub(shown_to) {
                0 => {}
                1 => lines.push(self.line(Style::new(), ' ', &old[shown_to])),
                skipped => lines.push(gap(skipped)),
            }
            shown_to = shown_to.max(old_range.end);
            match (tag, &old[old_range], &new[new_range]) {
                (DiffTag::Equal, same, _) => {
                    lines.extend(same.iter().map(|line| self.line(Style::new(), ' ', line)))
                }
                (_, removed, added) => lines.extend(self.change(removed, added)),
            }
            if lines.len() > DIFF_LINES && self.cutter.must_cut() {
                lines.push("  …".to_owned());
                shown_to = old.len();
                break;
            }
        }
        match old.len() - shown_to {
            0 => {}
            1 => lines.push(self.line(Style::new(), ' ', &old[shown_to])),
            skipped => lines.push(gap(skipped)),
        }
        let mut legend = format!(
            "{} {} {}",
            self.renderer.paint(style::STRONG, "diff:"),
            self.renderer.paint(style::BAD, format!("- {old_name}")),
            self.renderer.paint(style::GOOD, format!("+ {new_name}")),
        );
        if self.has_marked_spaces.take() {
            legend += &format!(" ({SPACE_MARK} is a trailing space)");
        }
        format!("{legend}\n{}", lines.join("\n"))
    }

    /// Lines that stand where others did.
    fn change(&self, removed: &[String], added: &[String]) -> Vec<String> {
        let signs = || {
            [
                self.renderer.paint(style::BAD, "- "),
                self.renderer.paint(style::GOOD, "+ "),
            ]
        };
        if let ([old], [new]) = (removed, added) {
            return self.pair(signs(), "  ", &self.visible(old), &self.visible(new));
        }
        let mut lines = Vec::new();
        for (style, sign, side) in [(style::BAD, '-', removed), (style::GOOD, '+', added)] {
            let shown = self.cutter.keep(side.iter().collect(), DIFF_LINES / 3);
            lines.extend(
                shown
                    .iter()
                    .map(|line| self.line(style, sign, &self.visible(line))),
            );
            if shown.len() < side.len() {
                let more = text::plural(side.len() - shown.len(), "more line");
                lines.push(self.renderer.paint(style, format!("{sign} … {more}")));
            }
        }
        if let (Some(old), Some(new)) = (removed.first(), added.first())
            && differ_past_the_cut(old, new)
            && !self.renderer.verbose
        {
            lines.push(self.renderer.paint(style::STRONG, "the first difference:"));
            lines.extend(self.pair(signs(), "  ", old, new));
        }
        lines
    }

    /// A changed line, with a mark for each space at its end.
    fn visible(&self, line: &str) -> String {
        let trimmed = line.trim_end_matches(' ');
        let spaces = line.len() - trimmed.len();
        if spaces > 0 {
            self.has_marked_spaces.set(true);
        }
        trimmed.to_owned() + &SPACE_MARK.repeat(spaces)
    }

    fn line(&self, style: Style, sign: char, line: &str) -> String {
        self.renderer.paint(
            style,
            format!("{sign} {}", one_line(&self.cutter.cut(line, VALUE_CHARS))),
        )
    }

    /// Two lines, and under them carets from where they part to where they meet again. `margin` is as wide as a lead.
    fn pair(&self, leads: [String; 2], margin: &str, old: &str, new: &str) -> Vec<String> {
        let start = shared_bytes(old.chars(), new.chars());
        let end = shared_bytes(old[start..].chars().rev(), new[start..].chars().rev());
        let before = one_line(&self.last_chars(&old[..start])).into_owned();
        let after =
            one_line(&self.cutter.cut(&old[old.len() - end..], 2 * CONTEXT_CHARS)).into_owned();
        let middles = [old, new].map(|line| {
            one_line(
                &self
                    .cutter
                    .cut(&line[start..line.len() - end], 2 * CONTEXT_CHARS),
            )
            .into_owned()
        });

        let mut lines = Vec::new();
        for ((lead, middle), style) in leads.iter().zip(&middles).zip([style::BAD, style::GOOD]) {
            let paint = |style, text: &str| self.renderer.paint(style, text);
            let before = paint(style, &before);
            let after = paint(style, &after);
            lines.push(format!(
                "{lead}{before}{}{after}",
                paint(style.bold().underline(), middle)
            ));
        }
        let carets = middles
            .iter()
            .map(|middle| middle.width())
            .max()
            .unwrap_or(0)
            .max(1);
        let has_landmarks =
            before.contains(char::is_alphanumeric) || after.contains(char::is_alphanumeric);
        if has_landmarks && before.width() + carets < self.renderer.width {
            let carets = self.renderer.paint(style::CAUTION, "^".repeat(carets));
            lines.push(format!("{margin}{}{carets}", " ".repeat(before.width())));
        }
        lines
    }

    fn last_chars(&self, text: &str) -> String {
        match text.char_indices().nth_back(CONTEXT_CHARS) {
            Some((at, _)) if at > CONTEXT_CHARS && self.cutter.must_cut() => {
                format!("…{}", &text[at..])
            }
            _ => text.to_owned(),
        }
    }
}

/// Whether two texts are the same as far as a cut value is shown.
fn differ_past_the_cut(a: &str, b: &str) -> bool {
    a != b && a.chars().take(VALUE_CHARS).eq(b.chars().take(VALUE_CHARS))
}

/// For two texts that look alike when cut: the number of the character where they part, from 1, and each from a
/// little before it.
pub(super) fn hidden_difference(left: &str, right: &str) -> Option<(usize, [String; 2])> {
    if !differ_past_the_cut(left, right) {
        return None;
    }
    let shared = &left[..shared_bytes(left.chars(), right.chars())];
    let from = shared
        .char_indices()
        .nth_back(CONTEXT_CHARS)
        .map_or(0, |(at, _)| at);
    let sides =
        [left, right].map(|side| format!("…{}", text::cut(&side[from..], 2 * CONTEXT_CHARS)));
    Some((shared.chars().count() + 1, sides))
}

fn shared_bytes(a: impl Iterator<Item = char>, b: impl Iterator<Item = char>) -> usize {
    a.zip(b)
        .take_while(|(a, b)| a == b)
        .map(|(c, _)| c.len_utf8())
        .sum()
}
