//! A failure as a few plain lines, for reports that programs read.

use super::{Cutter, MESSAGE_CHARS, VALUE_CHARS, diff, informative_operands};
use crate::text::one_line;
use crate::{Diagnostic, Record, Sides};

impl Record {
    /// Why it failed, was skipped or is expected to fail. Not yet made harmless.
    pub fn message(&self, verbose: bool) -> Option<String> {
        if !self.outcome.fails_the_run() {
            return self.reason.clone();
        }
        let cutter = Cutter::new(verbose);
        let lines: Vec<_> = self
            .causes()
            .iter()
            .flat_map(|cause| lines(cause, &cutter))
            .collect();
        Some(lines.join("\n"))
    }
}

fn lines(diagnostic: &Diagnostic, cutter: &Cutter) -> Vec<String> {
    let mut lines = vec![cutter.cut(&diagnostic.message, MESSAGE_CHARS).into_owned()];
    if let Some(comparison) = &diagnostic.comparison {
        let names = match comparison.sides {
            Sides::Values => ["left", "right"],
            Sides::ExpectedActual => ["expected", "actual"],
        };
        for (name, side) in names.into_iter().zip([&comparison.left, &comparison.right]) {
            let side = cutter.cut(side, 2 * VALUE_CHARS);
            lines.push(match comparison.sides {
                Sides::Values => format!("{name}: {side}"),
                Sides::ExpectedActual => format!("{name}: {side:?}"),
            });
        }
        let hidden = diff::hidden_difference(&comparison.left, &comparison.right);
        if let Some((at, [left, right])) = hidden.filter(|_| !cutter.verbose) {
            let left = one_line(&left);
            let right = one_line(&right);
            lines.push(format!(
                "they first differ at character {at}: {left} against {right}"
            ));
        }
    }
    let operands = informative_operands(diagnostic).into_iter();
    lines.extend(
        operands
            .map(|(source, value)| format!("where {source} = {}", cutter.cut(value, VALUE_CHARS))),
    );
    lines.extend(
        diagnostic
            .notes
            .iter()
            .map(|note| cutter.cut(note, MESSAGE_CHARS).into_owned()),
    );
    lines
}
