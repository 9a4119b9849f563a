//! The comments that leave code out of a measure: `# pragma: no cover` and `# pragma: no mutate`.

use std::ops::RangeInclusive;

use incan_syntax::LineIndex;

use crate::shape::Shape;

/// The lines that such comments leave out: each one's own line, and the block that the line opens.
#[derive(Default)]
pub(crate) struct OptOuts(pub Vec<RangeInclusive<u32>>);

impl OptOuts {
    /// `measure` is `cover` or `mutate`.
    pub(crate) fn find(measure: &str, text: &str, lines: &LineIndex, shape: &Shape) -> Self {
        let file = File { text, lines, shape };
        let comments = text.match_indices('#').filter(|&(at, _)| {
            is_pragma(&text[at + 1..], measure) && !shape.is_in_string(at as u32)
        });
        let blocks = comments.map(|(at, _)| file.block_at(lines.line(at as u32)));
        Self(blocks.collect())
    }

    pub(crate) fn holds(&self, line: u32) -> bool {
        self.0.iter().any(|lines| lines.contains(&line))
    }
}

/// Whether the text after a `#` starts with `pragma: no MEASURE`, spaced in any way.
fn is_pragma(comment: &str, measure: &str) -> bool {
    let rest = ["pragma", ":", "no", measure]
        .iter()
        .try_fold(comment, |rest, word| {
            rest.trim_start_matches([' ', '\t']).strip_prefix(word)
        });
    rest.is_some_and(|rest| !rest.starts_with(char::is_alphanumeric))
}

struct File<'a> {
    text: &'a str,
    lines: &'a LineIndex,
    shape: &'a Shape,
}

impl File<'_> {
    /// The whole of the heading that `line` is a part of, and what is indented under it.
    fn block_at(&self, line: u32) -> RangeInclusive<u32> {
        let headings =
            self.shape.headings.iter().map(|span| {
                self.lines.line(span.start)..=self.lines.line(span.end.saturating_sub(1))
            });
        let heading = headings
            .filter(|lines| lines.contains(&line))
            .max_by_key(|lines| *lines.start());
        let (first, mut last) = heading.unwrap_or(line..=line).into_inner();
        let depth = self.line(first).map_or(0, |(indent, _)| indent);
        for next in last + 1.. {
            let Some((indent, code)) = self.line(next) else {
                break;
            };
            if code.is_empty() || code.starts_with('#') {
                continue;
            }
            if indent <= depth && !code.starts_with([')', ']', '}']) && !self.is_in_string(next) {
                break;
            }
            last = next;
        }
        first..=last
    }

    /// The width of a line's indentation, and the rest of it.
    fn line(&self, number: u32) -> Option<(usize, &str)> {
        let text = &self.text[self.lines.line_span(self.text, number)?.range()];
        let code = text.trim_start();
        Some((text.len() - code.len(), code))
    }

    fn is_in_string(&self, line: u32) -> bool {
        self.lines
            .line_span(self.text, line)
            .is_some_and(|span| self.shape.is_in_string(span.start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn left_out(text: &str) -> Vec<RangeInclusive<u32>> {
        let parsed = incan_syntax::parse(text);
        assert!(parsed.errors.is_empty(), "{:?}", parsed.errors);
        OptOuts::find(
            "cover",
            text,
            &LineIndex::new(text),
            &Shape::of(&parsed.module),
        )
        .0
    }

    #[test]
    fn a_comment_leaves_out_its_clause_and_not_the_next() {
        let text = "\
def f(n: int) -> int:
    if n > 0:  # pragma: no cover
        n = 1

# A comment does not end the block.
        return 1
    else:  #pragma:no cover, since it cannot happen
        return 2
    return 3
";
        assert_eq!(left_out(text), [2..=6, 7..=8]);
    }

    #[test]
    fn any_line_of_a_heading_or_a_statement_stands_for_all_of_it() {
        let text = "\
@logged  # pragma: no cover
def f(
    n: int,
) -> int:
    return n

def g() -> int:
    println(
        1,  # pragma: no cover
    )
    return 2
";
        assert_eq!(left_out(text), [1..=5, 8..=10]);
    }

    #[test]
    fn strings_and_other_words_are_no_such_comment() {
        let text = "\
def f() -> str:  # pragma: no mutate
    a = \"# pragma: no cover\"
    return f\"{a} # pragma: no cover\"  # pragma: no covering
";
        assert_eq!(left_out(text), []);
    }
}
