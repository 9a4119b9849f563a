//! The run loop's side of the remote cache.

use std::ffi::OsStr;
use std::fs;

use incan_cache::codec;
use incan_project::{MANIFEST, Refusal};
use incan_remote::{Config, DEFAULT_TIME_LIMIT, Entry, RemoteCache};
use incan_report::{
    Action, Code, Diagnostic, Ending, EngineChoice, PackageFeatures, Selection, Workspace,
};
use incan_runner::{Evidence, ReadSet};
use rustc_hash::FxHashMap;

use crate::catalog::TestFile;
use crate::ledger::{CaseKey, CaseName, LastVerdict, Pass};
use crate::session::{Context, FilePlan, Planned, Reporter, State};

const TIME_LIMIT_VARIABLE: &str = "INCAN_TEST_REMOTE_TIMEOUT";

/// What is kept from run to run.
#[derive(Default)]
pub(crate) struct Remote {
    link: Option<Link>,
    /// Why this run has no remote cache, though it asked for one.
    mistake: Option<String>,
}

struct Link {
    config: Config,
    cache: RemoteCache,
    uploads: bool,
    /// The passes of earlier runs are all on the server.
    is_caught_up: bool,
}

impl Remote {
    /// Comes before the plan.
    pub fn begin(&mut self, context: &Context<'_>) -> Result<(), Refusal> {
        // What we remember of the server is a kind of cache too.
        let known = self.link.take().filter(|_| !context.request.execution.all);
        match Link::for_run(known, context) {
            Ok(link) => self.link = link,
            Err(mistake) => self.mistake = Some(mistake),
        }
        Ok(())
    }

    /// If so, settled files are planned like the rest, so that [`Remote::finish`] sees their passes.
    pub fn needs_every_pass(&self) -> bool {
        self.link
            .as_ref()
            .is_some_and(|link| link.uploads && !link.is_caught_up)
    }

    /// Adds to the plans' ledgers, and merges, what the server has for the cases that are due. Tells whether it did.
    pub fn fetch(&mut self, plans: &mut [FilePlan], files: &[TestFile]) -> bool {
        let Some(link) = &mut self.link else {
            return false;
        };
        let mut wanted: FxHashMap<CaseKey, Vec<usize>> = FxHashMap::default();
        for (index, plan) in plans.iter().enumerate() {
            for planned in plan
                .cases
                .iter()
                .filter(|planned| may_use_others_pass(planned, plan, &files[plan.file]))
            {
                wanted.entry(planned.key).or_default().push(index);
            }
        }
        let entries = link
            .cache
            .fetch(&wanted.keys().map(|key| key.0).collect::<Vec<_>>());
        for entry in &entries {
            if let (Some(pass), Some(owners)) = (to_pass(entry), wanted.get(&CaseKey(entry.key))) {
                owners
                    .iter()
                    .for_each(|&plan| plans[plan].ledger.add(CaseKey(entry.key), pass.clone()));
            }
        }
        plans.iter_mut().for_each(|plan| plan.ledger.merge());
        !entries.is_empty()
    }

    /// Comes before the summary. A reported case has a `pass` if it is cached or may be. No ending: it was refused.
    pub fn finish(
        &mut self,
        context: &Context<'_>,
        plans: &[FilePlan],
        ending: Option<Ending>,
        reporter: &mut Reporter<'_>,
    ) {
        let mut complaint = self.mistake.take();
        if let Some(link) = &mut self.link {
            // Whoever interrupts a run does not want to wait for uploads.
            let uploads =
                link.uploads && matches!(ending, Some(Ending::Completed | Ending::StoppedEarly));
            if uploads {
                reporter.flush();
                let reported = plans
                    .iter()
                    .flat_map(|plan| &plan.cases)
                    .filter(|planned| planned.state == State::Reported);
                let passed: Vec<Entry> = reported
                    .filter_map(|planned| Some(to_entry(planned.key, planned.pass.as_ref()?)))
                    .collect();
                if ending == Some(Ending::Completed) && reruns_whole_suite(context) {
                    link.cache.store_complete_run(&passed);
                } else {
                    link.cache.store(passed);
                }
            }
            complaint = link
                .cache
                .finish_run()
                .map(|trouble| format!("the remote cache at {} {trouble}", link.cache.url()));
            link.is_caught_up = uploads && complaint.is_none();
        }
        let warn = |text| {
            Diagnostic::warning(Code::RemoteCache, text)
                .note("tests without a local result run here")
        };
        reporter.diagnose(complaint.map(warn));
    }
}

impl Link {
    fn for_run(known: Option<Self>, context: &Context<'_>) -> Result<Option<Self>, String> {
        let (request, settings) = (context.request, &context.layout.settings);
        let Some(config) = configure(context)? else {
            return Ok(None);
        };
        let uploads = request.action == Action::Run
            && !request.remote.read_only
            && !settings.remote_read_only;
        Ok(Some(match known.filter(|known| known.config == config) {
            Some(known) => Self { uploads, ..known },
            None => {
                let cache = RemoteCache::new(&config).map_err(|error| error.to_string())?;
                Self {
                    config,
                    cache,
                    uploads,
                    is_caught_up: false,
                }
            }
        }))
    }
}

fn configure(context: &Context<'_>) -> Result<Option<Config>, String> {
    let request = context.request;
    let variable = |name| {
        request
            .var(name)
            .map(OsStr::to_string_lossy)
            .map(String::from)
    };
    let url = request
        .remote
        .url
        .clone()
        .or_else(|| variable("INCAN_TEST_REMOTE_CACHE"));
    let url = url.or_else(|| context.layout.settings.remote_cache.clone());
    let Some(url) = url.filter(|url| !url.is_empty()) else {
        return Ok(None);
    };

    let time_limit = variable(TIME_LIMIT_VARIABLE).filter(|text| !text.is_empty()).map(|text| {
        let limit = humantime::parse_duration(&text).ok().filter(|limit| limit.as_secs() <= 3600);
        limit.ok_or_else(|| {
            format!("{TIME_LIMIT_VARIABLE} must be a duration of up to an hour, such as 10s, not `{text}`")
        })
    });
    let trusted = request
        .var("SSL_CERT_FILE")
        .filter(|file| !file.is_empty() && url.starts_with("https:"));
    let certificates = trusted.map(|file| {
        fs::read(request.cwd.join(file))
            .map_err(|error| format!("cannot read SSL_CERT_FILE, {}: {error}", file.display()))
    });
    let manifest = fs::read_to_string(context.root.join(MANIFEST))
        .ok()
        .and_then(|text| text.parse::<toml::Table>().ok());
    let project = manifest
        .as_ref()
        .and_then(|manifest| manifest.get("project")?.get("name")?.as_str());
    Ok(Some(Config {
        url,
        token: variable("INCAN_TEST_REMOTE_TOKEN"),
        certificates: certificates.transpose()?,
        namespace: [
            context.build,
            std::env::consts::OS,
            std::env::consts::ARCH,
            project.unwrap_or_default(),
        ]
        .join("/"),
        time_limit: time_limit.transpose()?.unwrap_or(DEFAULT_TIME_LIMIT),
    }))
}

/// A failure seen here outranks a pass seen elsewhere.
fn may_use_others_pass(planned: &Planned, plan: &FilePlan, file: &TestFile) -> bool {
    planned.state == State::Due { has_pass: false } && {
        let case = file.collection.case(planned.position);
        let last = plan.ledger.last(CaseName::of(case));
        !case.always_runs()
            && last
                .is_none_or(|last| last.key != planned.key || last.verdict == LastVerdict::Passed)
    }
}

/// Only such a run can stand in for the last one of its kind.
fn reruns_whole_suite(context: &Context<'_>) -> bool {
    let request = context.request;
    let Selection {
        slow,
        strict_markers,
        ..
    } = request.selection;
    request.execution.all
        && request.execution.engine == EngineChoice::Auto
        && request.selection
            == Selection {
                slow,
                strict_markers,
                ..Selection::default()
            }
        && request.package_features == PackageFeatures::default()
        && request.paths.is_empty()
        && !matches!(request.workspace, Workspace::Members(_))
        && context.layout.base.is_empty()
}

/// The value's layout needs no version of its own: the namespace holds the build.
fn to_entry(key: CaseKey, pass: &Pass) -> Entry {
    Entry {
        key: key.0,
        value: codec::encode(&(pass.reads(), pass.written(), pass.returned_error())),
        duration: pass.duration(),
    }
}

fn to_pass(entry: &Entry) -> Option<Pass> {
    let (reads, written, returned_error): (Option<ReadSet>, _, _) = codec::decode(&entry.value)?;
    let reads = reads.unwrap_or_default();
    Some(Pass::new(
        Evidence {
            duration: entry.duration,
            reads,
            returned_error,
            dispatched: Vec::new(),
        },
        written,
    ))
}
