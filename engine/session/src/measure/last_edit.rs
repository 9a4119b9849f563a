//! The last edit of the project's sources, for the dashboard to show its coverage.

use std::sync::Arc;

use incan_coverage::{Counts, Outline};
use incan_graph::{Changes, is_source};
use incan_project::Layout;
use incan_report::EditedFile;
use rustc_hash::FxHashMap;

use super::subjects::{Subject, is_measured};
use crate::catalog::Program;

/// By path from the session's root, the texts that the edit replaced. An edit of tests alone is not one.
#[derive(Default)]
pub(crate) struct LastEdit(FxHashMap<String, Arc<str>>);

impl LastEdit {
    /// `program` has yet to hear of `changes`. A file that it does not know counts as written whole.
    pub(crate) fn note(&mut self, changes: &Changes, program: &Program, layout: &Layout) {
        let earlier = |path: &String| {
            let mut packages = layout.members.iter().map(|member| &member.package);
            let package = packages.find(|package| is_source(path) && is_measured(package, path))?;
            let module = program.module(package.module_id(path));
            let text = module.map(|module| Arc::clone(module.text()));
            Some((path.clone(), text.unwrap_or_default()))
        };
        let edited: FxHashMap<_, _> = changes.edited.iter().filter_map(earlier).collect();
        if !edited.is_empty() {
            self.0 = edited;
        }
    }

    /// `None` if the edit did not touch the subject.
    pub(super) fn coverage(
        &self,
        subject: &Subject,
        outline: &Outline,
        counts: &Counts,
    ) -> Option<EditedFile> {
        Some(EditedFile {
            path: subject.shown.to_string(),
            lines: outline.edited_lines(self.0.get(subject.path.as_str())?, counts),
        })
    }
}
