//! Holding a golden program to its expectations, and rewriting them.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use incan_report::{Code, Diagnostic};
use incan_suite::{EXPECTED_DIAGNOSTICS, EXPECTED_STDOUT, Golden};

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
    let Some(missing) = expected
        .lines()
        .map(str::trim)
        .find(|line| !whole.iter().any(|text| text.contains(line)) && !line.is_empty())
    else {
        return compilation;
    };
    let actual: String = diagnostics
        .iter()
        .map(|diagnostic| headline(diagnostic) + "\n")
        .collect();
    if !bless {
        let message =
            format!("no diagnostic says `{missing}`, which {EXPECTED_DIAGNOSTICS} expects");
        return failed(verdict(
            mismatch(message)
                .expected_text(expected, actual)
                .help(BLESS_HINT),
        ));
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
    let actual = String::from_utf8_lossy(printed).replace("\r\n", "\n");
    match &golden.stdout {
        Some(expected) if *expected == actual.trim_start_matches('\u{feff}') => Ok(None),
        Some(_) if bless => rewrite(root, golden, EXPECTED_STDOUT, &actual).map(Some),
        Some(expected) => {
            let message = format!(
                "the output differs from {}/{EXPECTED_STDOUT}",
                golden.folder
            );
            Err(verdict(
                mismatch(message)
                    .expected_text(expected, actual)
                    .help(BLESS_HINT),
            ))
        }
        None => Ok(None),
    }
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
