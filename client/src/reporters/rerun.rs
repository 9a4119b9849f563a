//! The command that runs one case again.

use incan_report::{EngineChoice, Record, RunRequest, Workspace, text};

use crate::name;

/// It keeps the run's PATHs, which decide what ids look like, and the flags that can change an outcome.
pub(super) fn command(request: &RunRequest, record: &Record) -> String {
    let RunRequest {
        selection,
        execution,
        package_features: features,
        ..
    } = request;
    let mut words: Vec<String> = request
        .paths
        .iter()
        .map(|path| path.to_string_lossy().into_owned())
        .collect();
    let mut add = |flag: &[&str]| words.extend(flag.iter().map(|&word| word.to_owned()));
    for member in &request.excluded_members {
        add(&["--exclude", member]);
    }
    match &request.workspace {
        Workspace::Default => {}
        Workspace::All => add(&["--workspace"]),
        Workspace::Members(members) => members.iter().for_each(|member| add(&["--member", member])),
    }
    selection
        .features
        .iter()
        .for_each(|feature| add(&["--feature", feature]));
    features
        .enabled
        .iter()
        .for_each(|feature| add(&["--features", feature]));
    let switches = [
        (features.no_default, "--no-default-features"),
        (features.all, "--all-features"),
        (
            record.markers.iter().any(|marker| marker == "slow"),
            "--slow",
        ),
        (execution.run_xfail, "--run-xfail"),
    ];
    switches
        .into_iter()
        .filter(|&(is_set, _)| is_set)
        .for_each(|(_, flag)| add(&[flag]));
    match execution.engine {
        EngineChoice::Auto | EngineChoice::Embedded => {}
        EngineChoice::Toolchain => add(&["--engine", "toolchain"]),
        EngineChoice::Both => add(&["--engine", "both"]),
    }
    if let Some(timeout) = execution.timeout {
        add(&[
            "--timeout",
            &humantime::format_duration(timeout)
                .to_string()
                .replace(' ', ""),
        ]);
    }
    if let Some(seed) = execution.seed {
        add(&["--seed", &seed.to_string()]);
    }
    request.toolchain_flags.iter().for_each(|flag| add(&[flag]));
    add(&["--exact", "-k", &record.id]);

    let quoted = words
        .iter()
        .map(|word| shlex::try_quote(word).unwrap_or(word.into()));
    text::one_line(&format!(
        "{} {}",
        name::test_command(),
        quoted.collect::<Vec<_>>().join(" ")
    ))
    .into_owned()
}
