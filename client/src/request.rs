//! From flags to a request.

use std::hash::{BuildHasher, RandomState};
use std::path::Path;

use incan_daemon::Mode;
use incan_report::{
    Action, Detail, EngineChoice, Execution, Measures, PackageFeatures, Pick, Remote, RunRequest,
    Selection, Workspace,
};

use crate::cli::{Engine, Format, PackageArgs, SelectionArgs, TestArgs};
use crate::output::is_enabled;
use crate::targets::Targets;

/// The mode of a command that has no flag for it.
pub(crate) fn default_mode() -> Mode {
    if is_enabled("CI") {
        Mode::InProcess
    } else {
        Mode::Daemon
    }
}

impl TestArgs {
    pub(crate) fn mode(&self) -> Mode {
        if self.running.no_daemon {
            Mode::InProcess
        } else {
            default_mode()
        }
    }

    /// The error is a sentence for the user.
    pub(crate) fn request(&self) -> Result<RunRequest, String> {
        let here = RunRequest::here()
            .map_err(|error| format!("cannot read the current directory: {error}"))?;
        let Targets { paths, picks } = Targets::of(&self.paths, &here.cwd)?;
        let package = &self.package;
        Ok(RunRequest {
            action: self.action(),
            paths,
            selection: Selection {
                shard: self.selection.shard.filter(|_| !self.measures.mutates()),
                ..self.selection.selection(picks)
            },
            execution: self.execution(),
            workspace: package.workspace(),
            excluded_members: package.excluded_members.clone(),
            package_features: PackageFeatures {
                enabled: package
                    .features
                    .iter()
                    .flat_map(|names| names.split_whitespace())
                    .map(Into::into)
                    .collect(),
                no_default: package.no_default_features,
                all: package.all_features,
            },
            toolchain_flags: package.toolchain_flags(),
            remote: Remote {
                url: self.cache.remote_cache.clone(),
                read_only: self.cache.remote_read_only,
            },
            detail: self.detail(),
            measures: self.measures(&here.cwd),
            report_paths: self
                .output
                .junit
                .iter()
                .map(|path| here.cwd.join(path).components().collect())
                .collect(),
            ..here
        })
    }

    fn measures(&self, cwd: &Path) -> Measures {
        let asked = &self.measures;
        let of_coverage = asked.coverage_reports.iter().map(|report| &report.path);
        let reports = of_coverage.chain(asked.mutants_reports.iter().map(|report| &report.path));
        Measures {
            coverage: asked.covers(),
            edit_coverage: false,
            mutants: asked.mutates(),
            mutant_shard: self.selection.shard.filter(|_| asked.mutates()),
            report_paths: reports
                .map(|path| cwd.join(path).components().collect())
                .collect(),
        }
    }

    fn action(&self) -> Action {
        if self.list {
            Action::List
        } else if self.cache.cache_info {
            Action::CacheInfo
        } else if self.cache.cache_clear {
            Action::CacheClear
        } else {
            Action::Run
        }
    }

    /// Without `--seed`, each call shuffles anew.
    pub(crate) fn execution(&self) -> Execution {
        let Self {
            running, output, ..
        } = self;
        // Short enough to retype, and for any JSON reader to hold exactly.
        let fresh_seed = || RandomState::new().hash_one(std::process::id()) >> 32;
        Execution {
            all: running.all
                || running.repeats()
                || running.shuffle
                || output.nocapture
                || output.durations.is_some(),
            engine: match running.engine {
                Engine::Auto => EngineChoice::Auto,
                Engine::Embedded => EngineChoice::Embedded,
                Engine::Toolchain => EngineChoice::Toolchain,
                Engine::Both => EngineChoice::Both,
            },
            jobs: running.jobs.map(usize::from),
            exit_first: running.exitfirst || running.maxfail.is_some(),
            timeout: running.timeout,
            retries: running.retries.unwrap_or(0),
            run_xfail: running.run_xfail,
            nocapture: output.nocapture,
            shuffle: running
                .shuffle
                .then(|| running.seed.unwrap_or_else(fresh_seed)),
            seed: running.seed,
            bless: running.bless,
            during_build: false,
            in_background: false,
        }
    }

    fn detail(&self) -> Detail {
        let output = &self.output;
        match output.format {
            _ if output.junit.is_some() => Detail::Every,
            Format::Json => Detail::Every,
            Format::Console if output.verbose => Detail::Every,
            _ if output.why || output.durations.is_some() => Detail::Ran,
            Format::Console | Format::Dots => Detail::Counts,
        }
    }
}

impl SelectionArgs {
    fn selection(&self, picks: Vec<Pick>) -> Selection {
        Selection {
            keyword: self.keyword.clone(),
            exact: self.exact,
            markers: self.markers.clone(),
            strict_markers: self.strict_markers,
            slow: self.slow,
            only_attached: self.only_attached,
            affected: self.affected,
            failed: self.failed,
            since: self.since.clone(),
            shard: self.shard,
            features: self.test_features.clone(),
            picks,
        }
    }
}

impl PackageArgs {
    fn workspace(&self) -> Workspace {
        match &self.members[..] {
            _ if self.workspace => Workspace::All,
            [] => Workspace::Default,
            members => Workspace::Members(members.to_vec()),
        }
    }

    fn toolchain_flags(&self) -> Vec<String> {
        let switches = [
            (self.locked, "--locked"),
            (self.offline, "--offline"),
            (self.frozen, "--frozen"),
            (self.no_locked, "--no-locked"),
            (self.no_offline, "--no-offline"),
            (self.no_frozen, "--no-frozen"),
        ];
        let profiles = [
            ("--sdk-profile", &self.sdk_profile),
            ("--profile", &self.profile),
        ];
        let profile = profiles
            .into_iter()
            .filter_map(|(flag, name)| Some([flag, name.as_deref()?]))
            .flatten();
        let switches = switches
            .into_iter()
            .filter_map(|(is_set, flag)| is_set.then_some(flag));
        profile.chain(switches).map(str::to_owned).collect()
    }
}
