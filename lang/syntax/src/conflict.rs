//! The markers that git leaves in a file that it could not merge.

use crate::diagnostic::code;
use crate::{Diagnostic, Span};

/// The one error that stands for all of `errors`, if one of them is at a conflict's marker. A marker inside a string
/// causes no error, and so is not taken for one.
pub(crate) fn explain(text: &str, errors: &[Diagnostic]) -> Option<Diagnostic> {
    if errors.is_empty() {
        return None;
    }
    let has_error = |line: &Span| {
        errors
            .iter()
            .any(|error| (line.start..=line.end).contains(&error.span.start))
    };
    let marker = markers(text).find(has_error)?;
    let error = Diagnostic::error(
        code::SYNTAX,
        "this file has an unresolved merge conflict",
        marker,
    );
    Some(error.with_note(
        "keep the lines that you want, and delete those with `<<<<<<<`, `=======` and `>>>>>>>`",
    ))
}

/// The lines that begin with a marker.
fn markers(text: &str) -> impl Iterator<Item = Span> {
    let lines = text.split_inclusive('\n').scan(0, |start, line| {
        let span = Span::new(*start, *start + line.trim_end().len() as u32);
        *start += line.len() as u32;
        Some((span, line))
    });
    let is_marker = |line: &str| {
        ["<<<<<<<", "|||||||", "=======", ">>>>>>>"]
            .iter()
            .any(|marker| line.starts_with(marker))
    };
    lines
        .filter(move |(_, line)| is_marker(line))
        .map(|(span, _)| span)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_conflict_is_one_error_wherever_it_stands() {
        let conflict = |ours: &str, theirs: &str| {
            format!("<<<<<<< HEAD\n{ours}\n=======\n{theirs}\n>>>>>>> it's a topic\n")
        };
        for text in [
            conflict("import a", "import b"),
            format!("def f() -> None:\n{}", conflict("    a()", "    b()")),
            format!("const A = [\n{}]\n", conflict("    1,", "    2,")),
            format!("{}    1)\n", conflict("const A = f(", "const A = g(")),
            format!("model M:\n    a: int\n{}", conflict("    b: int", "")),
            "def f() -> None:\n    pass\n>>>>>>> topic\n".to_owned(),
        ] {
            let errors = crate::parse(&text).errors;
            assert!(
                matches!(&errors[..], [only] if only.message.contains("merge conflict")),
                "{text}\n{errors:?}"
            );
        }
    }
}
