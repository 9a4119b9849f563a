//! What the toolchain's messages mean, and making them fit to show.

use std::path::{Path, PathBuf};

const NO_OUTCOME: &str = "Test runner did not report outcome for `";
pub(crate) const TIMED_OUT: &str = "execution group timed out after ";
const RUSTC_JSON: &str = "{\"$message_type\"";
/// How the lines begin that follow rustc's errors, and add nothing to them: more of its JSON, cut short, and its
/// command line.
const AFTER_RUSTC_ERRORS: [&str; 3] = [
    RUSTC_JSON,
    "… rustc unstructured output truncated",
    "direct rustc invocation: ",
];
const BAKE: &str = "`incan oven bake --project ";

/// What the message of a `failed` record says happened to its test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// It ran and failed. The message may hold its neighbours' failures too.
    Raised,
    /// It ran, printed something and failed. The message is the whole batch's output.
    Printed,
    /// The batch's process died in this test.
    Crashed,
    /// The batch's time ran out in this test.
    TimedOut { started_first: bool },
    /// The batch ended before this test's turn.
    NeverRan,
    /// The file did not compile, or its dependencies are not ready.
    NotBuilt,
}

pub(crate) fn classify(message: &str) -> Failure {
    if let Some((harness, output)) = message
        .strip_prefix(NO_OUTCOME)
        .and_then(|rest| rest.split_once('`'))
    {
        return classify_silence(harness, output);
    }
    let first_line = message.lines().next().unwrap_or_default();
    let kind = first_line.split(':').next().unwrap_or_default();
    let toolchain_speaks = [
        "Oven ",
        "missing Oven ",
        "internal error",
        "code generation error",
        "failed to read test",
        "failed to read conftest",
        "failed to collect source",
        "failed to generate Oven",
    ]
    .iter()
    .any(|start| message.starts_with(start));
    let is_diagnostic =
        (kind.contains("error") || kind.contains("warning")) && message.contains("--> ");
    let is_raised = kind.ends_with("Error") && !kind.contains(' ');
    let is_unbuilt = toolchain_speaks
        || is_diagnostic
        || message.contains("CompileError {")
        || message.contains(BAKE);
    if is_unbuilt && !is_raised {
        Failure::NotBuilt
    } else {
        Failure::Raised
    }
}

/// `output` is that of Rust's test harness, which prints `test NAME ... ` as it starts each test.
fn classify_silence(harness: &str, output: &str) -> Failure {
    let started: Vec<&str> = output
        .lines()
        .filter_map(|line| Some(line.strip_prefix("test ")?.split_once(" ...")?.0))
        .filter(|name| name.contains("incan_harness"))
        .collect();
    match started.iter().position(|name| name.ends_with(harness)) {
        None => Failure::NeverRan,
        Some(place) if place + 1 < started.len() || output.contains("\ntest result: ") => {
            Failure::Printed
        }
        Some(place) if output.contains(TIMED_OUT) => Failure::TimedOut {
            started_first: place == 0,
        },
        Some(_) => Failure::Crashed,
    }
}

/// The project that `text` asks us to bake: the one at `root`, or a library that it depends on.
pub(crate) fn bake_request(text: &str, root: &Path) -> Option<PathBuf> {
    let (named, _) = text.split_once(BAKE)?.1.split_once('`')?;
    let project = root.join(named);
    let project = if incan_project::ManifestKind::on_disk(&project).is_some() {
        project
    } else {
        root.to_owned()
    };
    Some(project.canonicalize().unwrap_or(project))
}

/// Without colour codes, and with rustc's JSON diagnostics as rustc would have printed them.
pub(crate) fn clean(text: &str) -> String {
    let rendered = |line: &str| -> Option<String> {
        let json = line
            .starts_with(RUSTC_JSON)
            .then(|| serde_json::from_str::<serde_json::Value>(line))?;
        Some(json.ok()?.get("rendered")?.as_str()?.trim_end().to_owned())
    };
    let mut lines: Vec<String> = text
        .lines()
        .map(|line| rendered(line).unwrap_or_else(|| line.to_owned()))
        .collect();
    if lines.iter().any(|line| line.starts_with("error[E")) {
        lines.retain(|line| {
            !AFTER_RUSTC_ERRORS
                .iter()
                .any(|start| line.starts_with(start))
        });
    }
    anstream::adapter::strip_str(lines.join("\n").trim()).to_string()
}

/// The parts that say anything, cleaned, each from a new line.
pub(crate) fn paragraphs<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    parts
        .into_iter()
        .map(clean)
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn silence(test: &str, output: &str) -> Failure {
        classify(&format!(
            "{NO_OUTCOME}t::incan_harness_{test}`.\ngenerated-root=`/p` crate=`c`\n\n{output}"
        ))
    }

    #[test]
    fn a_test_without_an_outcome_is_placed_by_the_harness_output() {
        let two = "test t::incan_harness_0_a ... hello\nFAILED\ntest t::incan_harness_1_b ... \n";
        assert_eq!(silence("0_a", two), Failure::Printed);
        assert_eq!(silence("1_b", two), Failure::Crashed);
        assert_eq!(silence("2_c", two), Failure::NeverRan);
        assert_eq!(
            silence("1_b", &format!("{two}FAILED\n\ntest result: FAILED.")),
            Failure::Printed
        );
        let late = format!("{two}Oven native test execution group timed out after 2s");
        assert_eq!(
            silence("1_b", &late),
            Failure::TimedOut {
                started_first: false
            }
        );
    }

    #[test]
    fn build_errors_are_told_from_failures() {
        let type_error = clean(
            "\u{1b}[1m\u{1b}[31mtype error\u{1b}[0m: no\n  \u{1b}[36m-->\u{1b}[0m tests/t.incn:1:1",
        );
        assert_eq!(type_error, "type error: no\n  --> tests/t.incn:1:1");
        assert_eq!(classify(&type_error), Failure::NotBuilt);
        assert_eq!(
            classify("Oven direct-rustc test compilation failed: ..."),
            Failure::NotBuilt
        );
        assert_eq!(
            classify("AssertionError: run `incan oven bake --project .`"),
            Failure::Raised
        );
        assert_eq!(classify("AssertionError"), Failure::Raised);
        assert_eq!(
            classify("called `Option::unwrap()` on a `None` value"),
            Failure::Raised
        );
    }

    #[test]
    fn what_follows_rustcs_errors_is_kept_only_for_want_of_one() {
        let rest = "{\"$message_type\":\"diagn\ndirect rustc invocation: \"rustc\"";
        assert_eq!(
            clean(&format!("error[E0599]: no\n{rest}")),
            "error[E0599]: no"
        );
        assert_eq!(clean(rest), rest);
    }

    #[test]
    fn rustc_diagnostics_are_rendered() {
        let text = "failed:\n{\"$message_type\":\"diagnostic\",\"rendered\":\"error[E0308]: mismatched types\\n\"}";
        assert_eq!(clean(text), "failed:\nerror[E0308]: mismatched types");
    }
}
