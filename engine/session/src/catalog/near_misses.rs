//! The warnings of tests that are almost in the right place, kept current as the sources change.

use std::collections::BTreeMap;

use incan_graph::{EntryKind, Files, Source};
use incan_project::{Found, Layout, Searched};
use incan_report::Diagnostic;
use incan_suite::{Suspect, misnamed_files, uncollected_tests};
use rayon::prelude::*;

/// Fewer files than this are not worth another thread.
const FILES_PER_TASK: usize = 32;

#[derive(Default)]
pub(crate) struct NearMisses {
    /// Every source file under the targets, sorted.
    sources: Vec<Found>,
    /// By the path of a file or a folder. Most have none, and no entry.
    warnings: BTreeMap<String, Vec<Diagnostic>>,
}

impl NearMisses {
    pub(super) fn among(searched: &Searched, layout: &Layout, files: &mut dyn Files) -> Self {
        let mut misses = Self {
            sources: searched.files.clone(),
            warnings: BTreeMap::new(),
        };
        for folder in &searched.folders {
            misses.set(&folder.path, of_folder(folder, layout, files));
        }
        let texts: Vec<(&Found, Source)> = searched
            .files
            .iter()
            .filter_map(|file| Some((file, files.read(&file.path)?)))
            .collect();
        let warnings: Vec<(&Found, Vec<Diagnostic>)> = texts
            .into_par_iter()
            .with_min_len(FILES_PER_TASK)
            .map(|(file, source)| (file, of_file(file, &source, layout)))
            .collect();
        for (file, warnings) in warnings {
            misses.set(&file.path, warnings);
        }
        misses
    }

    /// Looks again at files whose text has changed.
    pub(super) fn reread(&mut self, edited: &[String], layout: &Layout, files: &mut dyn Files) {
        for path in edited {
            if let Ok(at) = self
                .sources
                .binary_search_by(|file| file.path.as_str().cmp(path))
                && let Some(source) = files.read(path)
            {
                self.set(path, of_file(&self.sources[at], &source, layout));
            }
        }
    }

    /// By path.
    pub(super) fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.warnings.values().flatten().cloned()
    }

    fn set(&mut self, path: &str, warnings: Vec<Diagnostic>) {
        if warnings.is_empty() {
            self.warnings.remove(path);
        } else {
            self.warnings.insert(path.to_owned(), warnings);
        }
    }
}

fn of_folder(folder: &Found, layout: &Layout, files: &mut dyn Files) -> Vec<Diagnostic> {
    let member = &layout.members[folder.member];
    let entries = files.list(&folder.path);
    let names: Vec<&str> = entries
        .iter()
        .filter(|entry| entry.kind == EntryKind::File)
        .map(|entry| entry.name.as_str())
        .filter(|name| !member.settings.exclude.names(&folder.path.join(name)))
        .collect();
    let shown = |name: &str| layout.shown(&folder.path.join(name)).into();
    misnamed_files(&folder.path.within(&member.package), &names, &shown)
}

fn of_file(file: &Found, source: &Source, layout: &Layout) -> Vec<Diagnostic> {
    uncollected_tests(Suspect {
        path: &file.path.within(&layout.members[file.member].package),
        shown: &layout.shown(&file.path),
        text: &source.text,
        language: layout.language.language,
    })
}
