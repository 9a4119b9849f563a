//! What a client asks for.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// One `incan test` command line, with the circumstances it was typed in.
///
/// Flags that only change how results are printed stay in the client.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RunRequest {
    pub action: Action,
    /// The client's directory, absolute.
    pub cwd: PathBuf,
    /// The client's whole environment. Tests see this one, never the daemon's.
    pub env: BTreeMap<OsString, OsString>,
    /// The PATH arguments as typed: absolute, or relative to `cwd`.
    pub paths: Vec<PathBuf>,
    pub selection: Selection,
    pub execution: Execution,
    pub workspace: Workspace,
    /// `--exclude`: members, by name or by path from the workspace's root.
    pub excluded_members: Vec<String>,
    pub package_features: PackageFeatures,
    /// Flags that only the toolchain understands, ready to pass on: `--profile X`, `--locked` and the like.
    pub toolchain_flags: Vec<String>,
    pub remote: Remote,
    pub detail: Detail,
    /// Absolute paths of the reports that the client writes. Changes to them start no run.
    pub report_paths: Vec<PathBuf>,
    pub measures: Measures,
}

impl RunRequest {
    /// A plain `incan test` in this process's directory and environment.
    pub fn here() -> std::io::Result<Self> {
        Ok(Self {
            cwd: std::env::current_dir()?,
            env: std::env::vars_os().collect(),
            ..Self::default()
        })
    }

    /// One of the client's environment variables.
    pub fn var(&self, name: &str) -> Option<&OsStr> {
        self.env.get(OsStr::new(name)).map(OsString::as_os_str)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Action {
    #[default]
    Run,
    /// `--list`
    List,
    /// `--cache-info`
    CacheInfo,
    /// `--cache-clear`
    CacheClear,
}

/// Which cases take part. A case must satisfy every field.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Selection {
    /// `-k`
    pub keyword: Option<String>,
    /// `--exact`
    pub exact: bool,
    /// `-m`. The client has checked that it parses.
    pub markers: Option<String>,
    pub strict_markers: bool,
    pub slow: bool,
    pub only_attached: bool,
    pub affected: bool,
    pub failed: bool,
    /// `--since`: a git revision.
    pub since: Option<String>,
    pub shard: Option<Shard>,
    /// `--feature`, for `feature(name)` and `requires.NAME`.
    pub features: Vec<String>,
    /// If there are any, a case must belong to one of them.
    pub picks: Vec<Pick>,
}

impl Selection {
    /// The flags that ask for it, each with its value and unquoted. The picks are left out.
    pub fn flags(&self) -> Vec<String> {
        let valued =
            |flag: &str, value: Option<&String>| value.map(|value| format!("{flag} {value}"));
        let switch = |flag: &str, is_set: bool| is_set.then(|| flag.to_owned());
        let flags = [
            valued("-m", self.markers.as_ref()),
            valued("-k", self.keyword.as_ref()),
            switch("--exact", self.exact),
            switch("--slow", self.slow),
            switch("--only-attached", self.only_attached),
        ];
        let features = self.features.iter().map(|name| format!("--feature {name}"));
        flags
            .into_iter()
            .flatten()
            .chain(self.narrowing_flags())
            .chain(features)
            .collect()
    }

    /// Those of its flags that narrow what [`Filtered`](crate::Filtered) kept.
    pub fn narrowing_flags(&self) -> Vec<String> {
        let flags = [
            self.failed.then(|| "--failed".to_owned()),
            self.affected.then(|| "--affected".to_owned()),
            self.since
                .as_ref()
                .map(|revision| format!("--since {revision}")),
            self.shard
                .map(|Shard { index, count }| format!("--shard {index}/{count}")),
        ];
        flags.into_iter().flatten().collect()
    }
}

/// Tests that are asked for by name: by an id or a `file:line` on the command line, or by a key of the dashboard.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Pick {
    /// A file or a folder. Absolute.
    pub path: PathBuf,
    /// `test_add` for all its cases, or `test_add[2]` in either spelling. `None` is every test at `path`.
    pub test: Option<String>,
    /// Whether it is an error that no such test exists: so it is for a typed name, but not for one that an edit removed.
    pub must_exist: bool,
}

/// `--shard K/N`, with `1 <= index <= count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

/// What a run measures, beside its verdicts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Measures {
    /// Send [`Event::Coverage`](crate::Event::Coverage).
    pub coverage: bool,
    /// Send [`Event::EditCoverage`](crate::Event::EditCoverage).
    pub edit_coverage: bool,
    /// Send [`Event::Mutants`](crate::Event::Mutants), unless a test fails.
    pub mutants: bool,
    /// With `--mutants`, `--shard` divides the mutants, and every shard has all the cases.
    pub mutant_shard: Option<Shard>,
    /// As [`RunRequest::report_paths`], for the reports of these measures.
    pub report_paths: Vec<PathBuf>,
}

impl Measures {
    pub fn any(&self) -> bool {
        self.coverage || self.edit_coverage || self.mutants
    }
}

/// How the selected cases run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Execution {
    /// `--all`, or a flag that implies it.
    pub all: bool,
    pub engine: EngineChoice,
    /// `-j`, at least 1. `None` is one worker for each logical CPU.
    pub jobs: Option<usize>,
    /// `-x`
    pub exit_first: bool,
    pub timeout: Option<Duration>,
    pub retries: u32,
    pub run_xfail: bool,
    /// Output is sent as [`Event::Output`](crate::Event::Output) as it is printed.
    pub nocapture: bool,
    /// `--shuffle`, with its seed: `--seed`, or one that the client made up.
    pub shuffle: Option<u64>,
    /// `--seed` as typed. It replaces the seed of property tests.
    pub seed: Option<u64>,
    pub bless: bool,
    /// For `incan check` and `incan build`: having no tests is no error, and a slow test is warned of.
    pub during_build: bool,
    /// Nobody waits for the run, so the toolchain gets the lowest priority and any other run stops it.
    pub in_background: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum EngineChoice {
    #[default]
    Auto,
    Embedded,
    Toolchain,
    Both,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Workspace {
    /// Neither flag was given.
    #[default]
    Default,
    /// `--workspace`
    All,
    /// `--member`: names, or paths from the workspace's root.
    Members(Vec<String>),
}

/// The package's own features, as opposed to `--feature`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PackageFeatures {
    /// `--features`, split at commas.
    pub enabled: Vec<String>,
    /// `--no-default-features`
    pub no_default: bool,
    /// `--all-features`
    pub all: bool,
}

/// The remote cache's flags. The environment and the settings fill in what they leave unsaid.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Remote {
    /// May hold a password: never print it.
    pub url: Option<String>,
    pub read_only: bool,
}

/// How much the client needs to hear about cases that simply passed. Sending more is always correct.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Detail {
    /// A record for every selected case.
    #[default]
    Every,
    /// Cached passes may be counted in [`Event::Passes`](crate::Event::Passes).
    Ran,
    /// So may every pass that has no diagnostic and is not flaky, unless [few cases run](crate::Plan::runs_few).
    /// No record need say why its case ran.
    Counts,
    /// For the dashboard: like `Every`, but a file whose records the client already holds may be left out, as
    /// [`Resent`](crate::Resent) describes.
    Changes,
}

/// What a watching client can ask for between saves. Any of them that starts a run supersedes the current one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum WatchCommand {
    /// One run with `--all`.
    RunAll,
    /// One run in which the cases with these ids run whatever is cached.
    Rerun(Vec<String>),
    /// Replace `-m` from now on, and run.
    SetMarkers(Option<String>),
    /// Whether the toolchain confirms the embedded engine's passes from now on.
    Confirm(bool),
    /// Start no run on a save.
    Pause,
    /// Run at once if anything was saved while paused.
    Resume,
    /// Replace the whole selection from now on, and run.
    Select(Box<Selection>),
    /// Rewrite the expectations of these golden tests, and run.
    Bless(Vec<Pick>),
    /// Whether runs tell the coverage of the last edit from now on. Turning it on starts one.
    CoverEdits(bool),
}
