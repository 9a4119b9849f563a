//! `--since`: the cases whose key differs from that at a git revision.

mod git;

use std::path::Path;

use incan_cache::Store;
use incan_check::Fingerprint;
use incan_graph::{Changes, is_source, paths};
use incan_project::{Layout, Refusal, is_tracked};
use incan_report::{Code, Diagnostic, RunRequest, Workspace};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Context;
use super::plan::{FilePlan, Planned, Route, code_and_inputs};
use crate::catalog::{Backend, Catalog, Program, TestFile};
use crate::ledger::Ledger;
use git::Revision;

pub(super) struct Earlier {
    /// By test file, what the text then decided of each case's key.
    keys: FxHashMap<String, FxHashSet<(Fingerprint, Fingerprint)>>,
    /// Files that differ and that are no sources, from the session's root.
    data: Vec<String>,
    has_new_manifest: bool,
}

impl Earlier {
    pub fn at(revision: &str, context: &Context<'_>, store: &Store) -> Result<Self, Refusal> {
        let refuse = |error: String| {
            vec![Diagnostic::error(
                Code::Project,
                format!("--since {revision}: {error}"),
            )]
        };
        let mut files = Revision::open(revision, context.root, context.request).map_err(refuse)?;
        let mut data = files.changed().map_err(refuse)?;
        let has_new_manifest = data
            .iter()
            .any(|path| paths::name(path) == incan_project::MANIFEST);
        data.retain(|path| is_source(path) || !is_tracked(paths::name(path)));

        // If the project could not even be laid out then, every case is new.
        let mut catalog = Catalog::default();
        if let Some(layout) = earlier_layout(context, &mut files) {
            let backend = Backend {
                build: context.build,
                store: store.reader(),
                lowers: false,
            };
            catalog.update(
                &layout,
                &mut files,
                &Changes::default(),
                context.now,
                &backend,
            );
        }
        files.finish().map_err(refuse)?;
        let seed = context.request.execution.seed;
        let keys = |file: &TestFile| {
            file.collection
                .iter()
                .map(|case| code_and_inputs(file, case, seed))
                .collect()
        };
        let keys = catalog
            .files
            .iter()
            .map(|file| (file.path.clone(), keys(file)))
            .collect();
        Ok(Self {
            keys,
            data,
            has_new_manifest,
        })
    }

    pub fn narrow(
        &self,
        plan: &mut FilePlan,
        file: &TestFile,
        program: &Program,
        context: &Context<'_>,
    ) {
        let known = self.keys.get(&file.path);
        // A group that lost a member differs too.
        let current = || {
            file.collection
                .iter()
                .map(|case| code_and_inputs(file, case, context.request.execution.seed))
        };
        let has_groups = plan.cases.iter().any(|planned| planned.group.is_some());
        let lost_cases = has_groups
            && known.is_some_and(|known| known.len() > current().collect::<FxHashSet<_>>().len());
        plan.narrow(|planned, ledger| {
            let key = code_and_inputs(
                file,
                file.collection.case(planned.position),
                context.request.execution.seed,
            );
            known.is_none_or(|known| !known.contains(&key))
                || lost_cases && planned.group.is_some()
                || self.may_have_read_a_change(planned, ledger, file, program, context)
        });
    }

    /// Where no pass tells what a case reads, it is enough that it could read files.
    fn may_have_read_a_change(
        &self,
        planned: &Planned,
        ledger: &Ledger,
        file: &TestFile,
        program: &Program,
        context: &Context<'_>,
    ) -> bool {
        let mut data = self
            .data
            .iter()
            .filter(|path| !is_source(path) && !is_prose(path));
        if planned.route != Route::Embedded {
            return self.has_new_manifest || data.next().is_some();
        }
        let root = context.member_root(file.member);
        let mut passes = ledger.passes(planned.key).peekable();
        if passes.peek().is_some() {
            let mut reads = passes.filter_map(|pass| pass.reads());
            return reads.any(|reads| {
                self.data
                    .iter()
                    .any(|path| reads.touches(&root, &context.root.join(path)).is_some())
            });
        }
        let test = file.collection.cases[planned.position].test as usize;
        self.data.iter().any(|path| !is_source(path)) && reads_files(file, test, program)
    }
}

fn is_prose(path: &str) -> bool {
    Path::new(path)
        .extension()
        .is_some_and(|extension| extension == "md")
}

fn reads_files(file: &TestFile, test: usize, program: &Program) -> bool {
    program.reached(file.roots(test)).iter().any(|definition| {
        let module = program
            .module(definition.id.module)
            .filter(|module| module.file().is_none());
        module.is_some_and(|module| {
            let path = format!("{}.{}", module.name(), definition.name);
            let path = path.strip_prefix("rust.").map_or(path.clone(), |rest| {
                format!("rust::{}", rest.replace('.', "::"))
            });
            incan_toolchain::does_io(&path)
        })
    })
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
        targets: layout.targets.clone(),
        ..earlier
    })
}
