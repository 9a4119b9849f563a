//! The command line. The comments on its fields are the text of `--help` and of the man page.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{NonEmptyStringValueParser, Styles};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use clap_complete::Shell;
use incan_report::{Shard, style};
use incan_suite::MarkerExpression;

use crate::name;
use crate::output::Color;
use crate::report_file::{
    CoverageFormat, MutantsFormat, ReportFile, coverage_report, mutants_report,
};

const STYLES: Styles = Styles::styled()
    .header(style::GOOD.bold())
    .usage(style::GOOD.bold())
    .literal(style::ACCENT.bold())
    .placeholder(style::ACCENT);

/// The flags that make no sense of a repeated run.
const NOT_REPEATED: [&str; 5] = ["watch", "list", "cache_info", "cache_clear", "bless"];

/// The flags that would leave out tests which can catch a mutant, or rewrite what judges it.
const NOT_MUTATED: [&str; 3] = ["affected", "failed", "bless"];

const EXIT_CODES: &str = "\
Exit codes:
  0    nothing failed
  1    a failure, an XPASS, a compile or collection error, or no test files
  2    a wrong command line
  130  interrupted";

/// Arguments, and what they do.
const EXAMPLES: [(&str, &str); 8] = [
    ("", "run what your edits can reach"),
    ("--watch", "do so on every save, in a dashboard"),
    ("tests/test_cart.incn:12", "the test at that line"),
    (
        "tests/api -k 'login or token'",
        "one folder, by parts of ids",
    ),
    (
        "-m 'db and not flaky' --slow",
        "by marker, slow tests included",
    ),
    ("--why", "say why each test had to run"),
    ("--since main --list", "what this branch can affect"),
    (
        "--all --junit report.xml",
        "everything, with a report for CI",
    ),
];

/// The sections that follow the flags, in the help and in the man page.
pub(crate) fn closing_sections() -> [String; 3] {
    let program = name::program();
    let daemon = format!(
        "The daemon:\n  {program} daemon status   print its pid, or exit 1 if none runs\n  \
         {program} daemon stop     stop it; the next run starts another"
    );
    let command = name::test_command();
    let examples =
        EXAMPLES.map(|(arguments, meaning)| format!("\n  {command} {arguments:<31} {meaning}"));
    [
        daemon,
        EXIT_CODES.to_owned(),
        format!("Examples:{}", examples.concat()),
    ]
}

/// An incremental test runner for Incan. Commands that are not listed go to the official toolchain.
#[derive(Debug, Parser)]
#[command(name = "incan", version, styles = STYLES, arg_required_else_help = true)]
pub(crate) struct Incan {
    /// When to use colour
    #[arg(long, value_name = "WHEN", value_enum, default_value_t)]
    pub(crate) color: Color,

    /// Accepted for the toolchain's sake
    #[arg(long)]
    pub(crate) no_banner: bool,

    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    Test(Box<TestArgs>),
    /// Inspect or stop the background process of the current project
    #[command(subcommand)]
    Daemon(DaemonCommand),
    // These two never reach the parser: their arguments are the toolchain's. They are here to be listed.
    /// Type-check, then run the affected attached tests (--strict, --no-test)
    Check,
    /// Build with the toolchain, then run the affected attached tests (--strict, --no-test)
    Build,
}

#[derive(Clone, Copy, Debug, Subcommand)]
pub(crate) enum DaemonCommand {
    /// Print the daemon's pid, or exit 1 if none runs
    Status,
    /// Stop the daemon, and return once its store is released
    Stop,
}

/// Run the tests that your edits can reach, and report the rest from the cache
#[derive(Debug, Default, Parser)]
#[command(name = "incan-test", version, styles = STYLES, args_override_self = true)]
#[command(after_help = closing_sections().join("\n\n"))]
pub(crate) struct TestArgs {
    /// Files, folders, ids or FILE:LINE to test [default: the whole project]
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub(crate) paths: Vec<PathBuf>,

    /// Run again on every save: a dashboard on a terminal, plain lines elsewhere
    #[arg(long, short_alias = 'w', conflicts_with_all = ["list", "cache_info", "cache_clear", "bless"])]
    pub(crate) watch: bool,

    /// Print the selected ids, one a line, and run nothing
    #[arg(long, aliases = ["collect-only", "co"], conflicts_with_all = ["cache_info", "cache_clear"])]
    pub(crate) list: bool,

    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", value_enum, exclusive = true)]
    pub(crate) completions: Option<Shell>,

    /// Print the man page
    #[arg(long, exclusive = true)]
    pub(crate) man: bool,

    #[command(flatten, next_help_heading = "Selection")]
    pub(crate) selection: SelectionArgs,

    #[command(flatten, next_help_heading = "Running")]
    pub(crate) running: RunningArgs,

    #[command(flatten, next_help_heading = "Output")]
    pub(crate) output: OutputArgs,

    #[command(flatten, next_help_heading = "Coverage and mutation testing")]
    pub(crate) measures: MeasureArgs,

    #[command(flatten, next_help_heading = "Cache")]
    pub(crate) cache: CacheArgs,

    #[command(flatten, next_help_heading = "Packages and the toolchain")]
    pub(crate) package: PackageArgs,
}

#[derive(Debug, Default, Args)]
pub(crate) struct SelectionArgs {
    /// Only tests whose id contains this text, or matches as in 'cart and not empty'
    #[arg(short = 'k', value_name = "TEXT")]
    pub(crate) keyword: Option<String>,

    /// -k must equal the whole id, or the function's name
    #[arg(long, requires = "keyword")]
    pub(crate) exact: bool,

    /// Only tests whose markers match, as in 'db and not (flaky or net)'
    #[arg(short, long, value_name = "EXPR", value_parser = markers)]
    pub(crate) markers: Option<String>,

    /// Refuse markers that no TEST_MARKERS lists
    #[arg(long)]
    pub(crate) strict_markers: bool,

    /// Include tests marked @slow
    #[arg(long)]
    pub(crate) slow: bool,

    /// Only tests that have no valid cached result
    #[arg(long)]
    pub(crate) affected: bool,

    /// Only tests that failed last time
    #[arg(long, aliases = ["lf", "last-failed"])]
    pub(crate) failed: bool,

    /// Only tests that reach a change since this git revision
    #[arg(long, value_name = "REF", value_parser = NonEmptyStringValueParser::new())]
    pub(crate) since: Option<String>,

    /// Only tests that run during a build
    #[arg(long)]
    pub(crate) only_attached: bool,

    /// Only the Kth of N parts of the suite, counting from 1
    #[arg(long, value_name = "K/N", value_parser = shard)]
    pub(crate) shard: Option<Shard>,

    /// Make feature("NAME") true; may be repeated
    #[arg(long = "feature", value_name = "NAME")]
    pub(crate) test_features: Vec<String>,

    /// Exit 1 if no test is selected
    #[arg(long)]
    pub(crate) fail_on_empty: bool,
}

#[derive(Debug, Default, Args)]
pub(crate) struct RunningArgs {
    /// Run every selected test, whatever is cached
    #[arg(long)]
    pub(crate) all: bool,

    /// Worker processes [default: one for each logical CPU]
    #[arg(short, long, value_name = "N", value_parser = jobs, allow_negative_numbers = true)]
    pub(crate) jobs: Option<NonZeroUsize>,

    /// Stop after the first failure
    #[arg(short = 'x', long, alias = "fail-fast")]
    pub(crate) exitfirst: bool,

    /// pytest's spelling of -x
    #[arg(long, hide = true, value_name = "N", value_parser = only_one_failure)]
    pub(crate) maxfail: Option<u32>,

    /// Run the selection N times; implies --all
    #[arg(long, value_name = "N", value_parser = rounds, allow_negative_numbers = true, conflicts_with_all = NOT_REPEATED)]
    pub(crate) repeat: Option<NonZeroU32>,

    /// Run the selection until a test fails, or at most --repeat times; implies --all
    #[arg(long, conflicts_with_all = NOT_REPEATED)]
    pub(crate) until_failure: bool,

    /// Fail a test that takes longer, such as 250ms, 5s or 2m; @timeout overrides it
    #[arg(long, value_name = "DURATION", value_parser = duration, allow_negative_numbers = true)]
    pub(crate) timeout: Option<Duration>,

    /// Try a failed test up to N more times; a pass is then reported as flaky
    #[arg(long, value_name = "N")]
    pub(crate) retries: Option<u32>,

    /// Treat tests marked @xfail as ordinary tests
    #[arg(long)]
    pub(crate) run_xfail: bool,

    /// Run in random order, and print the seed; implies --all
    #[arg(long)]
    pub(crate) shuffle: bool,

    /// The seed of --shuffle and of property tests
    #[arg(long, value_name = "N", value_parser = seed, allow_negative_numbers = true)]
    pub(crate) seed: Option<u64>,

    /// Rewrite the expectations of the selected golden tests
    #[arg(long, short_alias = 'u', alias = "update")]
    pub(crate) bless: bool,

    /// What runs the tests; `both` fails where the two disagree
    #[arg(long, value_enum, default_value_t)]
    pub(crate) engine: Engine,

    /// Leave no background process; the default when CI is set
    #[arg(long)]
    pub(crate) no_daemon: bool,
}

impl RunningArgs {
    pub(crate) fn repeats(&self) -> bool {
        self.repeat.is_some() || self.until_failure
    }
}

#[derive(Debug, Default, Args)]
pub(crate) struct OutputArgs {
    /// List every test, and show more of long values and output
    #[arg(short, long)]
    pub(crate) verbose: bool,

    /// Lines for people, a character a test, or JSON Lines
    #[arg(long, value_enum, default_value_t)]
    pub(crate) format: Format,

    /// Also write a JUnit XML report
    #[arg(long, aliases = ["junitxml", "junit-xml"], value_name = "PATH", value_hint = ValueHint::FilePath)]
    pub(crate) junit: Option<PathBuf>,

    /// Whom the JUnit report is shaped for
    #[arg(
        long,
        value_name = "STYLE",
        value_enum,
        default_value_t,
        env = "INCAN_TEST_JUNIT_STYLE",
        hide_env_values = true
    )]
    pub(crate) junit_style: JunitStyle,

    /// Print why each test ran: the chain from the test to the change
    #[arg(long)]
    pub(crate) why: bool,

    /// Print the N slowest tests, or all for 0; implies --all
    #[arg(long, value_name = "N")]
    pub(crate) durations: Option<usize>,

    /// Show what tests print as they print it; implies --all
    #[arg(long, short_alias = 's', alias = "no-capture")]
    pub(crate) nocapture: bool,

    /// When to use colour [default: on a terminal, unless NO_COLOR is set]
    #[arg(long, value_name = "WHEN", value_enum)]
    pub(crate) color: Option<Color>,

    #[arg(long, hide = true)]
    pub(crate) no_banner: bool,
}

#[derive(Clone, Debug, Default, Args)]
#[group(multiple = true, conflicts_with_all = ["list", "cache_info", "cache_clear"])]
pub(crate) struct MeasureArgs {
    /// Print which lines and branches of the sources the tests ran
    #[arg(long, alias = "cov")]
    pub(crate) coverage: bool,

    /// Also write it as .info or .lcov, .xml (Cobertura) or .html; may be repeated
    #[arg(long = "coverage-report", value_name = "PATH", value_parser = coverage_report, value_hint = ValueHint::FilePath)]
    pub(crate) coverage_reports: Vec<ReportFile<CoverageFormat>>,

    /// Exit 1 if the tests ran a smaller share of the lines
    #[arg(long, value_name = "PERCENT", value_parser = percentage, allow_negative_numbers = true)]
    pub(crate) coverage_min: Option<f64>,

    /// Make small changes to the sources, in memory, and print those that no test notices
    #[arg(long, conflicts_with_all = NOT_MUTATED)]
    pub(crate) mutants: bool,

    /// Also write them as .json (mutation-testing-report-schema) or .html; may be repeated
    #[arg(long = "mutants-report", value_name = "PATH", value_parser = mutants_report, value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = NOT_MUTATED)]
    pub(crate) mutants_reports: Vec<ReportFile<MutantsFormat>>,

    /// Exit 1 if the tests catch a smaller share of the mutants
    #[arg(long, value_name = "PERCENT", value_parser = percentage, allow_negative_numbers = true)]
    #[arg(conflicts_with_all = NOT_MUTATED)]
    pub(crate) mutants_min: Option<f64>,
}

impl MeasureArgs {
    pub(crate) fn covers(&self) -> bool {
        self.coverage || self.coverage_min.is_some() || !self.coverage_reports.is_empty()
    }

    pub(crate) fn mutates(&self) -> bool {
        self.mutants || self.mutants_min.is_some() || !self.mutants_reports.is_empty()
    }
}

/// `80`, `99.5` or `80%`.
fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
    number
        .filter(|number| (0.0..=100.0).contains(number))
        .ok_or("expected a percentage from 0 to 100")
}

#[derive(Debug, Default, Args)]
pub(crate) struct CacheArgs {
    /// Share results through a Bazel HTTP cache
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    pub(crate) remote_cache: Option<String>,

    /// Upload nothing to the remote cache
    #[arg(long)]
    pub(crate) remote_read_only: bool,

    /// Print the cache's size and contents, and run nothing
    #[arg(long, conflicts_with = "cache_clear")]
    pub(crate) cache_info: bool,

    /// Empty the cache, and run nothing
    #[arg(long)]
    pub(crate) cache_clear: bool,
}

#[derive(Debug, Default, Args)]
pub(crate) struct PackageArgs {
    /// Test every member of the workspace
    #[arg(long, conflicts_with = "members")]
    pub(crate) workspace: bool,

    /// Test this member of the workspace; may be repeated
    #[arg(short = 'p', long = "member", value_name = "NAME_OR_PATH")]
    pub(crate) members: Vec<String>,

    /// Leave out this member of the workspace; may be repeated
    #[arg(long = "exclude", value_name = "NAME_OR_PATH")]
    pub(crate) excluded_members: Vec<String>,

    /// Package features to enable, separated by commas
    #[arg(long, value_name = "FEATURES", value_delimiter = ',')]
    pub(crate) features: Vec<String>,

    /// Leave out the package's default features
    #[arg(long)]
    pub(crate) no_default_features: bool,

    /// Enable every feature of the package
    #[arg(long)]
    pub(crate) all_features: bool,

    /// For the toolchain, from Incan 0.6.0-dev.8: the profile to build with, such as release
    #[arg(long, value_name = "NAME")]
    pub(crate) profile: Option<String>,

    /// For the toolchain: the SDK profile to build with
    #[arg(long, value_name = "PROFILE")]
    pub(crate) sdk_profile: Option<String>,

    /// For the toolchain: require an up-to-date lock file
    #[arg(long)]
    pub(crate) locked: bool,

    /// For the toolchain: use no network
    #[arg(long)]
    pub(crate) offline: bool,

    /// For the toolchain: both --locked and --offline
    #[arg(long)]
    pub(crate) frozen: bool,

    /// For the toolchain: ignore INCAN_LOCKED
    #[arg(long, conflicts_with_all = ["locked", "frozen"])]
    pub(crate) no_locked: bool,

    /// For the toolchain: ignore INCAN_OFFLINE
    #[arg(long, conflicts_with_all = ["offline", "frozen"])]
    pub(crate) no_offline: bool,

    /// For the toolchain: ignore INCAN_FROZEN
    #[arg(long, conflicts_with = "frozen")]
    pub(crate) no_frozen: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[default]
    Console,
    Dots,
    Json,
}

/// Whom a JUnit report is shaped for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum JunitStyle {
    /// Cases are named by their ids, and classes by their files
    #[default]
    Ids,
    /// Dotted class names, and a skipped case if nothing is selected
    Jenkins,
    /// The same, and each case names its file
    Gitlab,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Engine {
    #[default]
    Auto,
    Embedded,
    Toolchain,
    Both,
}

pub(crate) fn check_markers(text: &str) -> Result<(), String> {
    match text.parse::<MarkerExpression>() {
        Ok(_) => Ok(()),
        Err(error) => Err(error.to_string()),
    }
}

fn markers(text: &str) -> Result<String, String> {
    check_markers(text).map(|()| text.to_owned())
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    incan_suite::parse_duration(text).ok_or("expected a duration such as 250ms, 5s or 2m")
}

fn jobs(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse()
        .map_err(|_| "expected a number of workers, 1 or more")
}

fn rounds(text: &str) -> Result<NonZeroU32, &'static str> {
    text.parse()
        .map_err(|_| "expected a number of runs, 1 or more")
}

fn only_one_failure(text: &str) -> Result<u32, &'static str> {
    match text {
        "1" => Ok(1),
        _ => Err("a run stops at its first failure, with -x, or not at all"),
    }
}

fn seed(text: &str) -> Result<u64, String> {
    let seed = text
        .strip_prefix("0x")
        .map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16));
    seed.map_err(|_| format!("expected a whole number from 0 to {}", u64::MAX))
}

fn shard(text: &str) -> Result<Shard, String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    match numbers {
        Some((index, count)) if (1..=count).contains(&index) => Ok(Shard { index, count }),
        Some(_) => Err("expected K/N with K from 1 to N, such as 1/4".into()),
        None => Err("expected K/N, two numbers such as 1/4".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_is_what_an_empty_command_line_means() {
        assert_eq!(
            format!("{:?}", TestArgs::parse_from(["incan-test"])),
            format!("{:?}", TestArgs::default())
        );
    }
}
