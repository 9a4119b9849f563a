//! A project in memory, taken through the steps that need no disk and no process.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use incan_graph::{Changes, Entry, EntryKind, Files, Moment, Source, paths};
use incan_project::Layout;
use incan_report::{Event, RunRequest};
use incan_suite::Selector;

use crate::cancel::Cancel;
use crate::catalog::{Backend, Catalog};
use crate::context::Context;
use crate::job::{Job, Observer, Task};
use crate::plan::RunPlan;
use crate::planner::Planner;
use crate::selection::Filters;

struct Texts(BTreeMap<String, String>);

impl Files for Texts {
    fn list(&mut self, folder: &str) -> Arc<[Entry]> {
        let entries = self
            .0
            .keys()
            .filter_map(|path| paths::below(folder, path))
            .map(|rest| match rest.split_once('/') {
                Some((name, _)) => Entry {
                    name: name.into(),
                    kind: EntryKind::Folder,
                },
                None => Entry {
                    name: rest.into(),
                    kind: EntryKind::File,
                },
            });
        entries.collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn read(&mut self, path: &str) -> Option<Source> {
        self.0.get(path).map(|text| Source::new(text.as_str()))
    }
}

struct Nobody;

impl Observer for Nobody {
    fn event(&self, _: Event) {}
}

/// Plans a run, and gives the plan to `look`. Each line `--- PATH` of `files` begins a file.
pub(crate) fn with_plan<T>(
    files: &str,
    request: RunRequest,
    look: impl FnOnce(&Context<'_>, RunPlan<'_>) -> T,
) -> T {
    let sections = files
        .split("--- ")
        .filter_map(|section| section.split_once('\n'));
    let mut texts = Texts(
        sections
            .skip(1)
            .map(|(path, text)| (path.to_owned(), text.to_owned()))
            .collect(),
    );
    let root = Path::new("/");
    let request = &RunRequest {
        cwd: root.to_owned(),
        ..request
    };
    let layout = &Layout::resolve(root, request, &mut texts).unwrap();
    let job = &Job {
        task: Task::Test,
        request,
        cancel: &Cancel::new(),
        forced: &[],
        observer: &Nobody,
    };
    let selector = &Selector::new(&request.selection).unwrap();
    let context = Context {
        build: "test",
        root,
        job,
        request,
        layout,
        selector,
        now: Moment(1),
    };

    let mut catalog = Catalog::default();
    let backend = Backend {
        store: None,
        build: context.build,
        lowers: false,
        marks: false,
    };
    catalog.update(
        layout,
        &mut texts,
        &Changes::default(),
        context.now,
        &backend,
    );
    let errors: Vec<_> = catalog
        .problems(layout, false)
        .into_iter()
        .filter(|problem| problem.is_error())
        .collect();
    assert_eq!(errors, []);
    let filters = Filters::new(&context, &catalog.files);
    let plan =
        Planner::new(&context, &catalog.program, &filters).plan(catalog.files.iter().collect());
    look(&context, plan)
}
