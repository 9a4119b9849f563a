//! Which source files a request covers.

use incan_graph::{EntryKind, Files, is_source, paths};

use crate::layout::{Layout, Member};
use crate::manifest::ManifestKind;
use crate::passed_over::{is_marked_as_no_source, is_passed_over};
use crate::path::RootPath;

/// All that a search came upon.
#[derive(Clone, Debug, Default)]
pub struct Searched {
    /// The source files, sorted.
    pub files: Vec<Found>,
    /// The folders that it entered, sorted.
    pub folders: Vec<Found>,
}

/// A source file or a folder under a layout's targets.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    pub path: RootPath,
    /// Its project's position in [`Layout::members`].
    pub member: usize,
}

fn is_project(folder: &str, files: &mut dyn Files) -> bool {
    ManifestKind::in_folder(folder, files).is_some()
}

impl Member {
    /// Whether a search goes on into this folder from the one above.
    fn enters(&self, folder: &str, files: &mut dyn Files) -> bool {
        !is_passed_over(paths::name(folder))
            && !self.settings.exclude.names(folder)
            && !is_project(folder, files)
            && !is_marked_as_no_source(folder, files)
    }

    /// Where a search of this member for `target` begins. What is named outright is searched, excluded or not.
    fn start_for<'a>(&'a self, target: &'a str, files: &mut dyn Files) -> Option<&'a str> {
        let root = self.package.root.as_str();
        if paths::below(target, root).is_some() {
            return Some(root);
        }
        paths::below(root, target)?;
        let is_nested = up_to(root, target).any(|folder| is_project(folder, files));
        (!is_nested).then_some(target)
    }
}

/// `path` and the folders above it, short of `top`, which holds it.
fn up_to<'a>(top: &'a str, path: &'a str) -> impl Iterator<Item = &'a str> {
    std::iter::successors(Some(path), |path| Some(paths::parent(path)))
        .take_while(move |folder| *folder != top)
}

impl Layout {
    /// The source files under the targets, sorted. Like the toolchain, it enters no hidden folder, no build output
    /// and no other project.
    pub fn search(&self, files: &mut dyn Files) -> Vec<Found> {
        self.walk(files).files
    }

    /// As [`Self::search`], with the folders too.
    pub fn walk(&self, files: &mut dyn Files) -> Searched {
        let mut found = Vec::new();
        let mut entered = Vec::new();
        for (position, member) in self.members.iter().enumerate() {
            let mut add = |path: String| {
                found.push(Found {
                    path: RootPath::new(path),
                    member: position,
                });
            };
            let mut folders = Vec::new();
            for target in &self.targets {
                match member.start_for(target, files) {
                    Some(file) if is_source(file) && files.is_file(file) => add(file.to_owned()),
                    Some(folder) => folders.push(folder.to_owned()),
                    None => {}
                }
            }
            while let Some(folder) = folders.pop() {
                for entry in files.list(&folder).iter() {
                    let path = paths::join(&folder, &entry.name);
                    match entry.kind {
                        EntryKind::File
                            if is_source(&path) && !member.settings.exclude.names(&path) =>
                        {
                            add(path);
                        }
                        EntryKind::Folder if member.enters(&path, files) => folders.push(path),
                        _ => {}
                    }
                }
                entered.push(Found {
                    path: RootPath::new(folder),
                    member: position,
                });
            }
        }
        found.sort_unstable();
        found.dedup();
        let found_paths: Vec<String> = found.iter().map(|found| found.path.to_string()).collect();
        files.prepare(&found_paths);
        entered.sort_unstable();
        entered.dedup();
        Searched {
            files: found,
            folders: entered,
        }
    }

    /// The member whose search comes upon this file or folder, if any does.
    pub(crate) fn searcher_of(&self, path: &str, files: &mut dyn Files) -> Option<&Member> {
        self.members.iter().find(|member| {
            self.targets.iter().any(|target| {
                let start = member.start_for(target, files);
                match start.filter(|start| paths::below(start, path).is_some()) {
                    None => false,
                    Some(start) if start == path => true,
                    Some(start) => {
                        !member.settings.exclude.names(path)
                            && !is_passed_over(paths::name(path))
                            && up_to(start, paths::parent(path))
                                .all(|folder| member.enters(folder, files))
                    }
                }
            })
        })
    }
}
