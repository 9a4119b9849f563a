//! Help for people who type what another test runner takes.

use std::path::Path;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use incan_report::{Code, Diagnostic, RunRequest};

use crate::{name, targets};

/// Flags of pytest, Vitest, Jest and nextest that are not ours, and what to do instead.
const FOREIGN_FLAGS: &[(&[&str], &str)] = &[
    (
        &["--bail", "--max-fail", "--sw", "--stepwise"],
        "'-x' stops at the first failure",
    ),
    (
        &["--no-fail-fast"],
        "a run goes on after a failure, unless '-x' is given",
    ),
    (
        &["--ff", "--failed-first"],
        "the last run's failures go first anyway; '--failed' runs only them",
    ),
    (
        &["--onlyFailures", "--only-failures", "-f"],
        "use '--failed', or '--watch' to run on every save",
    ),
    (
        &[
            "-t",
            "--testNamePattern",
            "--test-name-pattern",
            "--grep",
            "--filter",
            "-E",
        ],
        "use '-k TEXT'",
    ),
    (&["--skip", "--deselect"], "use -k 'not TEXT'"),
    (
        &[
            "-n",
            "--numprocesses",
            "--test-threads",
            "--maxWorkers",
            "--max-workers",
            "--workers",
        ],
        "use '-j N'",
    ),
    (&["--runInBand", "--no-file-parallelism"], "use '-j 1'"),
    (&["--capture", "--show-output"], "use '--nocapture'"),
    (&["-q", "--quiet", "--silent"], "use '--format dots'"),
    (
        &["--reporter", "--message-format", "--json", "--outputFile"],
        "use '--format' or '--junit PATH'",
    ),
    (
        &["--changed", "--changedSince", "--onlyChanged", "--testmon"],
        "use '--since REF' or '--affected'",
    ),
    (&["--partition"], "use '--shard K/N'"),
    (&["--retry", "--reruns"], "use '--retries N'"),
    (
        &["--count", "--stress-count", "--rerun-each"],
        "use '--repeat N' or '--until-failure'",
    ),
    (
        &["--ignore", "--ignore-glob"],
        "list the paths in the setting 'exclude', under [tool.incan-test]",
    ),
    (
        &[
            "--ignored",
            "--include-ignored",
            "--run-ignored",
            "--runslow",
        ],
        "'--slow' includes the tests marked @slow",
    ),
    (&["--watchAll", "--looponfail"], "use '--watch'"),
    (
        &["--run", "--no-watch"],
        "the tests run once, unless '--watch' is given",
    ),
    (&["--updateSnapshot", "--snapshot-update"], "use '--bless'"),
    (
        &["--testTimeout", "--test-timeout"],
        "use '--timeout DURATION'",
    ),
    (
        &["--random-order", "--randomize", "--sequence.shuffle"],
        "use '--shuffle'",
    ),
    (&["--no-cache", "--force"], "use '--all'"),
    (
        &["-l", "--showlocals"],
        "a failure shows the test's variables anyway",
    ),
    (
        &["--tb", "-r", "-rA", "-ra"],
        "every failure is shown and listed anyway; '-v' shows more",
    ),
    (
        &["--cov", "--cov-report", "--cov-fail-under"],
        "use '--coverage', '--coverage-report PATH' or '--coverage-min PERCENT'",
    ),
    (&["--runxfail"], "use '--run-xfail'"),
];

/// Replaces the parser's guess at a wrong flag, where we know what was meant.
pub(crate) fn improve(mut error: clap::Error) -> clap::Error {
    let typed = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let flag = typed(ContextKind::InvalidArg);
    let prior_flag = typed(ContextKind::PriorArg);
    let tip = match error.kind() {
        ErrorKind::UnknownArgument => {
            // The parser would advise passing it as a PATH, after `--`.
            error.remove(ContextKind::Suggested);
            let known = FOREIGN_FLAGS
                .iter()
                .find(|(flags, _)| flags.contains(&flag.as_str()));
            known.map(|&(_, tip)| tip)
        }
        ErrorKind::ArgumentConflict => {
            let both = flag + &prior_flag;
            (both.contains("--watch") && both.contains("--bless"))
                .then_some("in the dashboard, 'u' blesses the selected golden test")
        }
        _ => None,
    };
    if let Some(tip) = tip {
        error.remove(ContextKind::SuggestedArg);
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![tip.into()]),
        );
    }
    error
}

/// Adds help to the error for a PATH that does not exist.
pub(crate) fn explain_path(error: &mut Diagnostic, request: &RunRequest) {
    if error.code != Code::Project.as_str() || error.help.is_some() {
        return;
    }
    let mut paths = request.paths.iter().filter_map(|path| path.to_str());
    let is_missing = |path: &&str| {
        error
            .message
            .ends_with(path.trim_start_matches("./").trim_end_matches('/'))
            && !request.cwd.join(path).exists()
    };
    error.help = match paths.find(is_missing) {
        Some(word) if !word.contains(['/', '.']) => Some(advise_on_word(word)),
        Some(path) => similar_path(Path::new(path), &request.cwd),
        None => None,
    };
}

/// Asks after a file that is `path` but for its folders, its ending or a slip of the fingers.
fn similar_path(path: &Path, cwd: &Path) -> Option<String> {
    let source = path.with_extension("incn");
    if let Ok(found) = targets::find(&source, cwd)
        && cwd.join(&found).exists()
    {
        return Some(format!("did you mean `{}`?", found.display()));
    }
    let folder = path.parent()?;
    let siblings = std::fs::read_dir(cwd.join(folder)).ok()?.flatten();
    let siblings: Vec<String> = siblings
        .map(|entry| folder.join(entry.file_name()).display().to_string())
        .collect();
    incan_syntax::did_you_mean(path.to_str()?, siblings.iter().map(String::as_str))
}

/// For a word that is no path, and may be another runner's command or a part of a test's name.
fn advise_on_word(word: &str) -> String {
    let program = name::program();
    let command = name::test_command();
    match word {
        "daemon" | "status" | "stop" => {
            format!(
                "the daemon's commands are `{program} daemon status` and `{program} daemon stop`"
            )
        }
        "watch" | "dev" => format!("to run on every save, use `{command} --watch`"),
        "run" | "test" => format!("`{command}` alone runs the tests"),
        "list" | "help" | "version" | "failed" | "all" | "bless" => {
            format!("did you mean `{command} --{word}`?")
        }
        _ => {
            let word = shlex::try_quote(word).unwrap_or(word.into());
            format!("to run the tests whose id contains it, use `{command} -k {word}`")
        }
    }
}
