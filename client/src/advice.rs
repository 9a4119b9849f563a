//! Help for people who type what another test runner takes.

use clap::error::{ContextKind, ContextValue, ErrorKind};
use incan_report::{Code, Diagnostic, RunRequest};

use crate::name;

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
    (&["--runxfail"], "use '--run-xfail'"),
];

/// Replaces the parser's guess at a wrong flag, where we know what was meant.
pub(crate) fn improve(mut error: clap::Error) -> clap::Error {
    let typed = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let flag = typed(ContextKind::InvalidArg);
    let tip = match error.kind() {
        ErrorKind::UnknownArgument => {
            let known = FOREIGN_FLAGS
                .iter()
                .find(|(flags, _)| flags.contains(&flag.as_str()));
            known.map(|&(_, tip)| tip)
        }
        ErrorKind::ArgumentConflict => {
            let both = flag + &typed(ContextKind::PriorArg);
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

/// Adds help to the error for a PATH that does not exist, if it is a bare word.
pub(crate) fn explain_word(error: &mut Diagnostic, request: &RunRequest) {
    if error.code != Code::Project.as_str() || error.help.is_some() {
        return;
    }
    let mut paths = request.paths.iter().filter_map(|path| path.to_str());
    let Some(word) = paths.find(|word| {
        !word.contains(['/', '.'])
            && error.message.ends_with(word)
            && !request.cwd.join(word).exists()
    }) else {
        return;
    };
    let program = name::program();
    let command = name::test_command();
    error.help = Some(match word {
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
    });
}
