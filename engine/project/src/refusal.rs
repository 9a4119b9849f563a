//! Why a project cannot be run.

use incan_report::Diagnostic;

/// Something that the user must put right before anything can run.
pub type Refusal = Vec<Diagnostic>;

/// Help for a name that is not one of `known`.
pub(crate) fn suggest(typed: &str, kind: &str, known: &[&str]) -> String {
    incan_syntax::did_you_mean(typed, known.iter().copied()).unwrap_or_else(|| match known {
        [] => format!("there are no {kind}"),
        _ => format!("the {kind} are: {}", known.join(", ")),
    })
}
