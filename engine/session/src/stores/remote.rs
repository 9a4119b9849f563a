//! Passes on a server that a team shares.

use std::ffi::OsStr;
use std::fs;
use std::time::Duration;

use incan_cache::codec;
use incan_remote::{Config, DEFAULT_TIME_LIMIT, Network, RemoteCache, SharedResult};
use incan_report::{
    Action, Code, Diagnostic, Ending, EngineChoice, PackageFeatures, RunRequest, Selection,
    Workspace,
};
use incan_runner::Trace;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::PassStore;
use crate::context::Context;
use crate::ids::{CaseId, FileId};
use crate::ledger::LastVerdict;
use crate::pass::{CaseKey, Details, Pass, TraceId};
use crate::plan::{RunPlan, State};
use crate::reporter::Reporter;
use crate::shared_traces::SharedTraces;

const TIME_LIMIT_VARIABLE: &str = "INCAN_TEST_REMOTE_TIMEOUT";
const UPLOAD_TIME_LIMIT_VARIABLE: &str = "INCAN_TEST_REMOTE_UPLOAD_TIMEOUT";
const LONGEST_TIME_LIMIT: Duration = Duration::from_secs(3600);

/// What is kept from run to run.
#[derive(Default)]
pub(crate) struct RemoteStore {
    link: Option<Link>,
    /// Why this run has no remote cache, though it asked for one.
    mistake: Option<String>,
}

/// The client for one server, as one client reaches it.
struct Link {
    config: Config,
    network: Network,
    cache: RemoteCache,
    uploads: bool,
    /// The passes of earlier runs are all on the server.
    is_caught_up: bool,
}

impl RemoteStore {
    /// Comes before the plan.
    pub(crate) fn begin(&mut self, context: &Context<'_>) {
        // What we remember of the server is a kind of cache too.
        let known = self.link.take().filter(|_| !context.request.execution.all);
        match Link::for_run(known, context) {
            Ok(link) => self.link = link,
            Err(mistake) => self.mistake = Some(mistake),
        }
    }

    /// If so, no file may just be counted, since its passes are to be uploaded.
    pub(crate) fn needs_every_pass(&self) -> bool {
        self.link
            .as_ref()
            .is_some_and(|link| link.uploads && !link.is_caught_up)
    }
}

impl PassStore for RemoteStore {
    fn fetch(
        &mut self,
        context: &Context<'_>,
        plan: &mut RunPlan<'_>,
        traces: &mut SharedTraces,
    ) -> bool {
        let Some(link) = self
            .link
            .as_mut()
            .filter(|_| !context.request.execution.all)
        else {
            return false;
        };
        let mut wanted: FxHashMap<CaseKey, FxHashSet<FileId>> = FxHashMap::default();
        for (id, planned) in plan
            .cases()
            .filter(|&(id, _)| may_use_others_pass(plan, id))
        {
            for key in planned.possible_keys() {
                wanted.entry(key).or_default().insert(id.file);
            }
        }
        let entries = link
            .cache
            .fetch(&wanted.keys().map(|key| key.0).collect::<Vec<_>>());
        let mut needed: FxHashSet<TraceId> = FxHashSet::default();
        for entry in &entries {
            let Some(Shared::Pass(details)) = codec::decode(&entry.value) else {
                continue;
            };
            needed.extend(details.trace.shared.iter().map(|shared| shared.id));
            traces.keep(&details.trace);
            let pass = Pass::new(entry.duration, details);
            for &file in wanted.get(&CaseKey(entry.key)).into_iter().flatten() {
                plan[file].ledger.add(CaseKey(entry.key), pass.clone());
            }
        }
        for file in &mut plan.files {
            file.ledger.merge();
        }
        let missing: Vec<_> = needed
            .into_iter()
            .filter(|&id| traces.get(id).is_none())
            .map(|id| id.0)
            .collect();
        if !missing.is_empty() {
            for entry in link.cache.fetch(&missing) {
                if let Some(Shared::FixtureTrace(trace)) = codec::decode(&entry.value) {
                    traces.add(trace);
                }
            }
        }
        !entries.is_empty()
    }

    fn keep(
        &mut self,
        context: &Context<'_>,
        plan: &mut RunPlan<'_>,
        traces: &mut SharedTraces,
        ending: Ending,
        reporter: &mut Reporter<'_>,
    ) {
        let mut complaint = self.mistake.take();
        if let Some(link) = &mut self.link {
            // Whoever interrupts a run does not want to wait for uploads.
            let uploads =
                link.uploads && matches!(ending, Ending::Completed | Ending::StoppedEarly);
            if uploads {
                reporter.flush();
                let passed = entries(plan, traces);
                if ending == Ending::Completed && reruns_whole_suite(context) {
                    link.cache.store_complete_run(&passed);
                } else if context.request.selection.shard.is_some() {
                    link.cache.store_shard(passed);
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
        let request = context.request;
        let settings = &context.layout.settings;
        let Some(config) = configure(context)? else {
            return Ok(None);
        };
        let uploads = request.action == Action::Run
            && !request.remote.read_only
            && !settings.remote_read_only;
        let mut network =
            Network::from_variables(&request.cwd, |name| request.var(name).map(OsStr::to_owned));
        if let Some(limit) = time_limit(request, UPLOAD_TIME_LIMIT_VARIABLE)? {
            network.upload_time_limit = limit;
        }
        let known = known.filter(|known| known.config == config && known.network == network);
        Ok(Some(match known {
            Some(known) => Self { uploads, ..known },
            None => {
                let cache = RemoteCache::with_network(&config, &network)
                    .map_err(|error| error.to_string())?;
                Self {
                    config,
                    network,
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

    let trusted = request
        .var("SSL_CERT_FILE")
        .filter(|file| !file.is_empty() && url.to_ascii_lowercase().starts_with("https:"));
    let certificates = trusted.map(|file| {
        fs::read(request.cwd.join(file))
            .map_err(|error| format!("cannot read SSL_CERT_FILE, {}: {error}", file.display()))
    });
    let project = context.layout.name.as_deref();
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
        time_limit: time_limit(request, TIME_LIMIT_VARIABLE)?.unwrap_or(DEFAULT_TIME_LIMIT),
    }))
}

/// The duration in a variable, if it is set.
fn time_limit(request: &RunRequest, variable: &str) -> Result<Option<Duration>, String> {
    let Some(text) = request.var(variable).filter(|text| !text.is_empty()) else {
        return Ok(None);
    };
    let text = text.to_string_lossy();
    match humantime::parse_duration(&text) {
        Ok(limit) if limit <= LONGEST_TIME_LIMIT => Ok(Some(limit)),
        _ => Err(format!(
            "{variable} must be a duration of up to an hour, such as 10s, not `{text}`"
        )),
    }
}

/// A failure seen here outranks a pass seen elsewhere.
fn may_use_others_pass(plan: &RunPlan<'_>, id: CaseId) -> bool {
    let planned = &plan[id];
    planned.state == State::Due { has_pass: false }
        && !plan.case(id).always_runs()
        && planned
            .last
            .is_none_or(|last| last.key != planned.key || last.verdict == LastVerdict::Passed)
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

/// The value of an entry. Its layout needs no version of its own: the namespace holds the build.
#[derive(Serialize, Deserialize)]
enum Shared {
    Pass(Details),
    /// Under its own hash, once for all the passes that rest on it.
    FixtureTrace(Trace),
}

/// The passes of the cases that were reported, and the traces of their shared fixtures.
fn entries(plan: &RunPlan<'_>, traces: &mut SharedTraces) -> Vec<SharedResult> {
    let mut entries = Vec::new();
    let mut fixtures = FxHashSet::default();
    for (_, planned) in plan
        .cases()
        .filter(|(_, planned)| planned.state == State::Reported)
    {
        let Some(pass) = &planned.pass else { continue };
        let value = codec::encode(&Shared::Pass(pass.details().cloned().unwrap_or_default()));
        entries.push(SharedResult {
            key: planned.key.0,
            value,
            duration: pass.duration(),
        });
        for shared in pass.trace().iter().flat_map(|trace| &trace.shared) {
            if fixtures.insert(shared.id)
                && let Some(trace) = traces.get(shared.id)
            {
                let value = codec::encode(&Shared::FixtureTrace(Trace::clone(&trace)));
                entries.push(SharedResult {
                    key: shared.id.0,
                    value,
                    duration: Duration::ZERO,
                });
            }
        }
    }
    entries
}
