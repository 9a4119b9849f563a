//! Finding the files that may hold tests.

use incan_graph::{EntryKind, Entrypoint, Files, Package, is_source, paths};
use incan_project::{Layout, MANIFEST, is_passed_over};
use incan_suite::{FileRole, conftest_paths};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Found {
    pub path: String,
    /// Among the layout's.
    pub member: usize,
}

impl Found {
    pub fn entrypoint(self, layout: &Layout) -> Entrypoint {
        Entrypoint {
            package: layout.members[self.member].package.clone(),
            file: self.path,
        }
    }

    fn role(&self, layout: &Layout) -> FileRole {
        FileRole::of(within(&layout.members[self.member].package, &self.path))
    }
}

/// A path from its own project's root.
pub(super) fn within<'a>(package: &Package, path: &'a str) -> &'a str {
    paths::below(&package.root, path).unwrap_or(path)
}

/// Sorted.
pub(super) fn test_files(layout: &Layout, files: &mut dyn Files) -> Vec<Found> {
    let mut found = walk(layout, files);
    found.retain(|found| match found.role(layout) {
        FileRole::Tests | FileRole::Golden => true,
        FileRole::Conftest => false,
        FileRole::Source => files
            .read(&found.path)
            .is_some_and(|source| source.may_hold_tests),
    });
    found
}

/// All but golden programs, some of which are meant not to compile.
pub(super) fn sources(layout: &Layout, files: &mut dyn Files) -> Vec<Found> {
    let mut found = walk(layout, files);
    found.retain(|found| {
        found.role(layout) != FileRole::Golden || layout.targets.contains(&found.path)
    });
    found
}

/// Outermost first.
pub(super) fn conftests(package: &Package, path: &str, files: &mut dyn Files) -> Vec<String> {
    let path = within(package, path);
    let places = conftest_paths(path)
        .into_iter()
        .filter(|_| FileRole::of(path) != FileRole::Golden);
    places
        .map(|place| paths::join(&package.root, &place))
        .filter(|conftest| files.is_file(conftest))
        .collect()
}

/// Like the toolchain, it enters no hidden folder, no build output and no other project.
fn walk(layout: &Layout, files: &mut dyn Files) -> Vec<Found> {
    let mut found = Vec::new();
    for (member, root) in layout
        .members
        .iter()
        .map(|member| member.package.root.as_str())
        .enumerate()
    {
        let mut folders = Vec::new();
        for target in &layout.targets {
            if paths::below(target, root).is_some() {
                folders.push(root.to_owned());
            } else if paths::below(root, target).is_none()
                || is_in_nested_project(root, target, files)
            {
            } else if is_source(target) && files.is_file(target) {
                found.push(Found {
                    path: target.clone(),
                    member,
                });
            } else {
                folders.push(target.clone());
            }
        }
        while let Some(folder) = folders.pop() {
            for entry in files.list(&folder).iter() {
                let path = paths::join(&folder, &entry.name);
                match entry.kind {
                    EntryKind::File if is_source(&path) => found.push(Found { path, member }),
                    EntryKind::Folder
                        if !is_passed_over(&entry.name) && !is_project(&path, files) =>
                    {
                        folders.push(path)
                    }
                    _ => {}
                }
            }
        }
    }
    found.sort_unstable();
    found.dedup();
    files.prepare(
        &found
            .iter()
            .map(|found| found.path.clone())
            .collect::<Vec<_>>(),
    );
    found
}

fn is_project(folder: &str, files: &mut dyn Files) -> bool {
    files.is_file(&paths::join(folder, MANIFEST))
}

fn is_in_nested_project(root: &str, target: &str, files: &mut dyn Files) -> bool {
    let folders = std::iter::successors(Some(target), |path| Some(paths::parent(path)));
    folders
        .take_while(|folder| *folder != root)
        .any(|folder| is_project(folder, files))
}
