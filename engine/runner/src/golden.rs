//! Holding a golden program to its expectations, and rewriting them.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use incan_report::{Code, Diagnostic};
use incan_suite::{EXPECTED_DIAGNOSTICS, EXPECTED_STDOUT, Golden, golden_text};
use incan_syntax::MAX_SOURCE_BYTES;

use crate::result::Cause;
use crate::{CaseResult, Failure};

const BLESS_HINT: &str = "if the change is intended, run again with `--bless`";

#[derive(Debug, Default)]
pub struct Compilation {
    /// `None` if the program must run to decide the case.
    pub result: Option<CaseResult>,
    /// The expectation that was rewritten, relative to the project.
    pub blessed: Option<String>,
}

/// Judges the errors and warnings of a golden program and of what it imports. `root` is the project's.
pub fn check_compilation(
    golden: &Golden,
    diagnostics: &[Diagnostic],
    root: &Path,
    bless: bool,
) -> Compilation {
    let failed = |verdict| Compilation {
        result: Some(CaseResult::failed(Duration::ZERO, verdict)),
        blessed: None,
    };
    let errors = || {
        diagnostics
            .iter()
            .filter(|diagnostic| diagnostic.is_error())
    };
    match (errors().next().is_some(), golden.must_be_rejected) {
        (false, true) => {
            return failed(verdict(mismatch(
                "this program must fail to compile, but it compiles",
            )));
        }
        (true, false) => {
            let failures = errors()
                .map(|error| Failure::in_test(verdict(error.clone())))
                .collect();
            return Compilation {
                result: Some(CaseResult {
                    failures,
                    ..CaseResult::default()
                }),
                blessed: None,
            };
        }
        (false, false) if !golden.has_main => {
            return failed(verdict(mismatch("this program has no `main` to run")));
        }
        _ => {}
    }

    let mut compilation = Compilation {
        result: golden.must_be_rejected.then(CaseResult::default),
        blessed: None,
    };
    let expected = golden.diagnostics.as_deref().unwrap_or_default();
    let whole: Vec<String> = diagnostics.iter().map(in_full).collect();
    let missing = expected
        .lines()
        .map(str::trim)
        .find(|line| !whole.iter().any(|text| text.contains(line)) && !line.is_empty());
    let actual: String = diagnostics
        .iter()
        .map(|diagnostic| headline(diagnostic) + "\n")
        .collect();
    let difference = match (unreadable(golden, EXPECTED_DIAGNOSTICS), missing) {
        (Some(error), _) => error,
        (None, Some(missing)) => mismatch(format!(
            "no diagnostic says `{missing}`, which {EXPECTED_DIAGNOSTICS} expects"
        ))
        .expected_text(expected, &actual)
        .help(BLESS_HINT),
        (None, None) => return compilation,
    };
    if !bless {
        return failed(verdict(difference.expected_by(EXPECTED_DIAGNOSTICS)));
    }
    if let Err(error) = incan_syntax::decode(actual.as_bytes()) {
        let message = format!(
            "{EXPECTED_DIAGNOSTICS} cannot hold these diagnostics: {}",
            error.message
        );
        return failed(verdict(mismatch(message)));
    }
    match rewrite(root, golden, EXPECTED_DIAGNOSTICS, &actual) {
        Ok(path) => compilation.blessed = Some(path),
        Err(cause) => return failed(cause),
    }
    compilation
}

/// Gives the path of the expectation, if it was rewritten.
pub(crate) fn check_stdout(
    golden: &Golden,
    printed: &[u8],
    root: &Path,
    bless: bool,
) -> Result<Option<String>, Cause> {
    let Some(expected) = &golden.stdout else {
        return Ok(None);
    };
    let printed = comparable(printed).map_err(|problem| {
        let message = format!("the output {problem}, so no {EXPECTED_STDOUT} can hold it");
        verdict(mismatch(message).help("print a summary or a hash of it instead"))
    })?;
    let actual = golden_text(printed);
    let unreadable = unreadable(golden, EXPECTED_STDOUT);
    if unreadable.is_none() && *expected == actual {
        return Ok(None);
    }
    if bless {
        // Reading takes one CR from each line's end, so output with several is written as it is.
        let text = if golden_text(&actual) == actual {
            &actual
        } else {
            printed
        };
        return rewrite(root, golden, EXPECTED_STDOUT, text).map(Some);
    }
    let difference = unreadable.unwrap_or_else(|| {
        mismatch(format!(
            "the output differs from {}/{EXPECTED_STDOUT}",
            golden.folder
        ))
        .expected_text(expected, actual)
        .help(BLESS_HINT)
    });
    Err(verdict(difference.expected_by(EXPECTED_STDOUT)))
}

/// A program's output as text, or what keeps it from being an expectation.
fn comparable(printed: &[u8]) -> Result<&str, String> {
    if printed.len() > MAX_SOURCE_BYTES {
        return Err(format!("is larger than {} MiB", MAX_SOURCE_BYTES >> 20));
    }
    str::from_utf8(printed)
        .map_err(|error| format!("is not UTF-8 from byte {}", error.valid_up_to()))
}

/// The failure for the expectation of this name, if it cannot be read.
fn unreadable(golden: &Golden, name: &str) -> Option<Diagnostic> {
    let file = golden.unreadable.iter().find(|file| file.name == name)?;
    let error = mismatch(format!(
        "cannot use {}/{name}: {}",
        golden.folder, file.reason
    ));
    Some(error.help("save it as UTF-8, or replace it with `--bless`"))
}

/// Without the place, so that a blessed line survives an edit above it.
fn headline(diagnostic: &Diagnostic) -> String {
    format!(
        "{}[{}]: {}",
        diagnostic.severity.as_str(),
        diagnostic.code,
        diagnostic.message
    )
}

fn in_full(diagnostic: &Diagnostic) -> String {
    let place = diagnostic
        .location
        .as_ref()
        .map(|location| format!("{location}: "))
        .unwrap_or_default();
    let notes: String = diagnostic
        .notes
        .iter()
        .chain(&diagnostic.help)
        .map(|note| format!("\nnote: {note}"))
        .collect();
    format!("{place}{}{notes}", headline(diagnostic))
}

fn rewrite(root: &Path, golden: &Golden, name: &str, text: &str) -> Result<String, Cause> {
    let relative = format!("{}/{name}", golden.folder);
    let replace = || -> io::Result<()> {
        // An expectation that is a link stays one.
        let path = root.join(&relative).canonicalize()?;
        let mut file = tempfile::Builder::new()
            .prefix(".bless")
            .tempfile_in(path.parent().unwrap_or(root))?;
        file.write_all(text.as_bytes())?;
        file.as_file()
            .set_permissions(path.metadata()?.permissions())?;
        file.persist(&path)?;
        Ok(())
    };
    replace().map_err(|error| verdict(mismatch(format!("cannot rewrite {relative}: {error}"))))?;
    Ok(relative)
}

fn mismatch(message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Code::GoldenMismatch, message)
}

fn verdict(diagnostic: Diagnostic) -> Cause {
    Cause::Golden(Box::new(diagnostic))
}
