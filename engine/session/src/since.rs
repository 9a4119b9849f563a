//! `--since`: the cases that may end otherwise than at a git revision.
//!
//! It leaves a case out only where its whole key is the same, and nothing that it could read has changed.

mod fixture_users;
mod git;
mod revision;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use incan_cache::Reader;
use incan_check::Fingerprint;
use incan_graph::{Changes, Files, Library, Package, is_source};
use incan_project::{Layout, Refusal, RootPath, without_dots};
use incan_report::{Code, Diagnostic, RunRequest, Workspace};
use incan_runner::{Extent, FixtureKey, Trace, WriteKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::accesses::{Locator, Traced};
use crate::catalog::{Backend, Catalog, Program};
use crate::conflicts::{Actor, Dependence, Resource, Writes};
use crate::context::Context;
use crate::groups::unseen_paths;
use crate::ids::{CaseId, FileId, TestId};
use crate::interop::FileKeys;
use crate::needs::{IoReach, Needs};
use crate::pass::{CaseKey, CaseTrace, TraceId};
use crate::plan::{Route, RunPlan, State};
use crate::planner::Planner;
use crate::selection::Filters;
use crate::shared_traces::SharedTraces;
pub(crate) use fixture_users::FixtureUsers;
use revision::Revision;

/// The project as it was at the revision.
pub(crate) struct Earlier {
    keys: Keys,
    /// The absolute paths of the files that differ, and of the folders that came or went.
    changed: Vec<PathBuf>,
    /// The top folder of the repository.
    repository: PathBuf,
    /// For `--mutants`: by path from the session's root, what each source file that differs held. A new one held nothing.
    texts: FxHashMap<String, Arc<str>>,
}

/// The keys of the cases that this request would have selected.
#[derive(Default)]
struct Keys {
    by_file: FxHashMap<RootPath, FxHashSet<CaseKey>>,
    /// As in [`FixtureUsers`].
    of_fixture_users: FxHashSet<Fingerprint>,
}

impl Earlier {
    pub(crate) fn at(
        revision: &str,
        context: &Context<'_>,
        store: &Reader,
    ) -> Result<Self, Refusal> {
        let refuse = |error: String| {
            vec![Diagnostic::error(
                Code::Project,
                format!("--since {revision}: {error}"),
            )]
        };
        let mut files = Revision::open(revision, context.root, context.request).map_err(refuse)?;
        let changed = files.changed().map_err(refuse)?;
        let mut texts = FxHashMap::default();
        if context.request.measures.mutants {
            for path in changed.iter().filter(|path| is_source(path)) {
                let text = files.read(path).map(|source| source.text);
                texts.insert(path.clone(), text.unwrap_or_default());
            }
        }
        let changed = changed
            .iter()
            .map(|path| without_dots(&context.root.join(path)))
            .collect();
        // If the project could not even be laid out then, every case is new.
        let layout = earlier_layout(context, &mut files);
        let keys = layout.map(|layout| {
            keys_at(
                &Context {
                    layout: &layout,
                    ..*context
                },
                &mut files,
                store,
            )
        });
        files.finish().map_err(refuse)?;
        let repository = without_dots(&context.root.join(files.top()));
        Ok(Self {
            keys: keys.unwrap_or_default(),
            changed,
            repository,
            texts,
        })
    }

    /// The text that a source file had, unless it has the same now. It is known only under `--mutants`.
    pub(crate) fn text_if_changed(&self, path: &str) -> Option<&str> {
        self.texts.get(path).map(Arc::as_ref)
    }

    pub(crate) fn cases_with_new_keys(
        &self,
        plan: &RunPlan<'_>,
        fixture_users: &[FixtureUsers],
        mut file_keys: FileKeys<'_>,
    ) -> FxHashSet<CaseId> {
        let keys_now: Vec<Vec<CaseKey>> = plan
            .files
            .iter()
            .map(|file| file_keys.of_cases(file))
            .collect();
        let is_new = |id: CaseId| {
            let key = &keys_now[id.file.0 as usize][id.turn as usize];
            self.keys
                .by_file
                .get(&plan.file(id).path)
                .is_none_or(|keys| !keys.contains(key))
        };
        let in_new_company = fixture_users
            .iter()
            .filter(|users| !self.keys.of_fixture_users.contains(&users.keys))
            .flat_map(|users| users.cases.iter().copied());
        plan.cases()
            .map(|(id, _)| id)
            .filter(|&id| is_new(id))
            .chain(in_new_company)
            .collect()
    }

    pub(crate) fn exposure<'a>(
        &'a self,
        context: &'a Context<'a>,
        program: &'a Program,
        traces: &'a mut SharedTraces,
    ) -> Exposure<'a> {
        let mut changes = Writes::default();
        for path in &self.changed {
            let kind = if path.is_file() {
                WriteKind::Replace
            } else {
                WriteKind::Remove
            };
            changes.add(SOMEONE, Resource::Path(path.clone()), kind);
        }
        let mut members = context.layout.members.iter();
        let has_foreign_libraries =
            members.any(|member| self.uses_foreign_library(&member.package, context.root));
        Exposure {
            earlier: self,
            context,
            program,
            traces,
            changes,
            has_foreign_libraries,
            locator: Locator::default(),
            shared: FxHashMap::default(),
            io: None,
            tests: FxHashMap::default(),
        }
    }

    fn uses_foreign_library(&self, package: &Package, root: &Path) -> bool {
        package.libraries.iter().any(|(_, library)| match library {
            Library::Source(library) => {
                !self.holds(&root.join(&library.root)) || self.uses_foreign_library(library, root)
            }
            Library::Compiled => false,
        })
    }

    /// Whether an absolute path lies in the repository.
    fn holds(&self, path: &Path) -> bool {
        without_dots(path).starts_with(&self.repository)
    }
}

/// Stands for whoever changed the files.
const SOMEONE: Actor = Actor::Fixture(FixtureKey(0));

/// Tells whether a case whose key is the same as at the revision could see one of the changes.
pub(crate) struct Exposure<'a> {
    earlier: &'a Earlier,
    context: &'a Context<'a>,
    program: &'a Program,
    traces: &'a mut SharedTraces,
    changes: Writes,
    /// Some library lies outside the repository, so that nothing tells what it was like.
    has_foreign_libraries: bool,
    locator: Locator,
    /// For each shared fixture's trace that has been asked about, whether it read a change.
    shared: FxHashMap<TraceId, bool>,
    /// `None` until a test is asked about.
    io: Option<IoReach>,
    tests: FxHashMap<(FileId, TestId), Abilities>,
}

/// What a test's code shows.
#[derive(Clone, Copy)]
struct Abilities {
    does_io: bool,
    reaches_foreign_library: bool,
}

impl Exposure<'_> {
    pub(crate) fn may_see_a_change(&mut self, plan: &RunPlan<'_>, id: CaseId) -> bool {
        let planned = &plan[id];
        if planned.state == State::Skipped {
            return false;
        }
        if self.has_foreign_libraries && self.abilities(plan, id).reaches_foreign_library {
            return true;
        }
        let may_use_toolchain = planned.route != Route::Embedded || planned.fallback.is_some();
        if may_use_toolchain && self.toolchain_may_see_a_change(plan, id) {
            return true;
        }
        if planned.route == Route::Toolchain {
            return false;
        }
        let holds = matches!(planned.state, State::Cached | State::Due { has_pass: true });
        match &planned.pass {
            Some(pass) if holds => pass
                .trace()
                .is_some_and(|trace| self.has_read_a_change(plan, id, trace)),
            // What it once read is now otherwise, whether or not git knows of that.
            _ if plan[id.file]
                .ledger
                .passes(planned.key)
                .any(|pass| pass.trace().is_some()) =>
            {
                true
            }
            _ => !self.earlier.changed.is_empty() && self.abilities(plan, id).does_io,
        }
    }

    /// Whatever is not Incan source may be in a toolchain's footprint: a manifest, a lock, a crate's sources.
    fn toolchain_may_see_a_change(&mut self, plan: &RunPlan<'_>, id: CaseId) -> bool {
        let does_io = self.abilities(plan, id).does_io;
        let may_matter = |path: &PathBuf| {
            let is_prose = path.extension().is_some_and(|extension| extension == "md");
            !is_source(&path.to_string_lossy()) && (does_io || !is_prose)
        };
        let fallback = plan[id].fallback.as_ref();
        let unseen = fallback.map_or(plan[id].unseen_reads, |fallback| fallback.unseen_reads);
        let unseen = unseen_paths(unseen, plan.file(id).member, self.context);
        let is_changed = |path: &PathBuf| {
            !self
                .changes
                .affecting(&Resource::Path(without_dots(path)), Extent::Tree)
                .is_empty()
        };
        self.earlier.changed.iter().any(may_matter) || unseen.iter().any(is_changed)
    }

    fn has_read_a_change(&mut self, plan: &RunPlan<'_>, id: CaseId, trace: &CaseTrace) -> bool {
        let root: Arc<Path> = self.context.member_root(plan.file(id).member).into();
        trace
            .own
            .as_ref()
            .is_some_and(|own| self.reads_a_change(&root, own))
            || trace.shared.iter().any(|shared| {
                if let Some(&known) = self.shared.get(&shared.id) {
                    return known;
                }
                let has_read = self
                    .traces
                    .get(shared.id)
                    .is_none_or(|trace| self.reads_a_change(&root, &trace));
                self.shared.insert(shared.id, has_read);
                has_read
            })
    }

    fn reads_a_change(&mut self, root: &Arc<Path>, trace: &Arc<Trace>) -> bool {
        let reads = self.locator.reads(&Traced {
            actor: SOMEONE,
            root: Arc::clone(root),
            trace: Arc::clone(trace),
        });
        let mut inputs = reads
            .iter()
            .filter(|read| read.dependence != Dependence::Concurrent);
        inputs.any(|read| {
            !self
                .changes
                .affecting(&read.resource, read.extent)
                .is_empty()
        })
    }

    fn abilities(&mut self, plan: &RunPlan<'_>, id: CaseId) -> Abilities {
        let file = plan.file(id);
        let case = plan.case(id);
        let test = TestId::of(case);
        *self.tests.entry((id.file, test)).or_insert_with(|| {
            let is_foreign = |module| {
                let path = self.program.module(module).and_then(|module| module.file());
                path.is_some_and(|path| !self.earlier.holds(&self.context.root.join(path)))
            };
            let io = self.io.get_or_insert_with(|| IoReach::of(self.program));
            Abilities {
                does_io: io.within(&Needs::of(file, case, self.program)).is_some(),
                reaches_foreign_library: self.has_foreign_libraries
                    && self
                        .program
                        .reached(file.roots(test))
                        .iter()
                        .any(|found| is_foreign(found.id.module)),
            }
        })
    }
}

/// Plans the request on the earlier files, so that keys hold all that they hold now: groups, and a golden program's
/// problems.
fn keys_at(context: &Context<'_>, files: &mut Revision<'_>, store: &Reader) -> Keys {
    let mut catalog = Catalog::default();
    let backend = Backend {
        store: Some(store),
        build: context.build,
        lowers: false,
        marks: false,
    };
    catalog.update(
        context.layout,
        files,
        &Changes::default(),
        context.now,
        &backend,
    );
    // A case that was in another shard then is no less the same case.
    let mut request = context.request.clone();
    request.selection.shard = None;
    let context = Context {
        request: &request,
        ..*context
    };
    let filters = Filters::new(&context, &catalog.files);
    let plan =
        Planner::new(&context, &catalog.program, &filters).plan(catalog.files.iter().collect());
    let mut file_keys = FileKeys::new(&context, &catalog.program);
    let keys = plan.files.iter().map(|plan| {
        (
            plan.file.path.clone(),
            file_keys.of_cases(plan).into_iter().collect(),
        )
    });
    Keys {
        by_file: keys.collect(),
        of_fixture_users: FixtureUsers::of(&plan)
            .iter()
            .map(|users| users.keys)
            .collect(),
    }
}

/// The same members and targets as now, with the manifests of then.
fn earlier_layout(context: &Context<'_>, files: &mut Revision<'_>) -> Option<Layout> {
    let layout = context.layout;
    let is_alone = layout.members.len() == 1 && layout.members[0].package.root.is_empty();
    let roots = layout
        .members
        .iter()
        .map(|member| format!("./{}", member.package.root));
    let request = RunRequest {
        cwd: context.root.to_owned(),
        package_features: context.request.package_features.clone(),
        workspace: if is_alone {
            context.request.workspace.clone()
        } else {
            Workspace::Members(roots.collect())
        },
        ..RunRequest::default()
    };
    let earlier = Layout::resolve(context.root, &request, files).ok()?;
    Some(Layout {
        members: earlier.members,
        language: earlier.language,
        manifest: earlier.manifest,
        ..layout.clone()
    })
}
