//! What a request's filters mean in a project, and what the user should hear of them.

use std::path::Path;

use incan_project::{IdPath, Layout, Refusal, RootPath};
use incan_report::{Action, Code, Diagnostic, Filtered, RunRequest};
use incan_suite::{Collection, EXPECTED_STDOUT, Selector, Spelling, Surroundings};

use crate::catalog::TestFile;
use crate::context::Context;

/// `root` is the session's.
pub(crate) fn selector(
    root: &Path,
    request: &RunRequest,
    layout: &Layout,
) -> Result<Selector, Refusal> {
    let id_root = match layout.id_prefix.is_empty() {
        true => root.join(&layout.id_root),
        false => request.cwd.clone(),
    };
    let surroundings = Surroundings {
        language: layout.language.language,
        id_root: &id_root,
        id_path: &|path| layout.id_path(&RootPath::of(root, path)).into(),
    };
    Selector::within(&request.selection, surroundings).map_err(|error| {
        vec![Diagnostic::error(
            Code::BadMarker,
            format!("bad `-m` expression: {error}"),
        )]
    })
}

/// The filters that need no history, held against a catalog's files.
pub(crate) struct Filters<'a> {
    context: &'a Context<'a>,
    /// All of the catalog's.
    pub files: &'a [TestFile],
    /// For each file, its path as ids spell it. Empty if no filter looks at paths.
    id_paths: Vec<IdPath>,
    pub spelling: Spelling,
}

impl<'a> Filters<'a> {
    pub(crate) fn new(context: &'a Context<'a>, files: &'a [TestFile]) -> Self {
        let named = files.iter().filter(|_| context.selector.needs_paths());
        let mut filters = Self {
            context,
            files,
            id_paths: named
                .map(|file| context.layout.id_path(&file.path))
                .collect(),
            spelling: Spelling::Rfc,
        };
        filters.spelling = context.selector.spelling(filters.collections());
        filters
    }

    /// An error refuses the run.
    pub(crate) fn problems(&self) -> Vec<Diagnostic> {
        let Context {
            selector, request, ..
        } = self.context;
        let mut problems = Vec::new();
        if selector.needs_paths() {
            problems = selector.errors(&Vec::from_iter(self.collections()), self.spelling);
        }
        if request.execution.bless && request.action == Action::Run {
            problems.extend(self.nothing_to_bless());
        }
        problems
    }

    /// What each filter left out, unless all the cases are among the `selected`.
    pub(crate) fn survey(&self, selected: u32) -> Option<Filtered> {
        let collected: usize = self
            .files
            .iter()
            .map(|file| file.collection.cases.len())
            .sum();
        (collected > selected as usize).then(|| {
            self.context
                .selector
                .survey(&Vec::from_iter(self.collections()), self.spelling)
        })
    }

    /// A warning for each selected golden test that has no expectation.
    fn nothing_to_bless(&self) -> impl Iterator<Item = Diagnostic> {
        let Context {
            selector, layout, ..
        } = self.context;
        let is_bare = |collection: &Collection| {
            let golden = collection.golden.as_ref();
            golden.is_some_and(|golden| !golden.has_expectation() && !golden.must_be_rejected)
        };
        let bare =
            self.files
                .iter()
                .zip(self.collections())
                .filter(move |(_, (collection, path))| {
                    is_bare(collection)
                        && collection
                            .iter()
                            .any(|case| selector.selects(case, path, self.spelling))
                });
        bare.map(|(file, _)| {
            let folder = layout.shown(&file.path.parent());
            Diagnostic::warning(
                Code::GoldenMismatch,
                format!("{folder} has no {EXPECTED_STDOUT} to rewrite"),
            )
            .help(format!(
                "create an empty {folder}/{EXPECTED_STDOUT}, and bless again"
            ))
        })
    }

    fn collections(&self) -> impl Iterator<Item = (&Collection, &str)> {
        let id_paths = self
            .id_paths
            .iter()
            .map(IdPath::as_str)
            .chain(std::iter::repeat(""));
        self.files.iter().map(|file| &file.collection).zip(id_paths)
    }
}
