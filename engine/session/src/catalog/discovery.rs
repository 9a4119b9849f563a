//! Finding the files that may hold tests.

use incan_graph::{Entrypoint, Files, Package, paths};
use incan_project::{Found, Layout, RootPath};
use incan_suite::{FileRole, conftest_paths};
use incan_syntax::Change;

pub(super) fn entrypoint(found: Found, layout: &Layout) -> Entrypoint {
    Entrypoint {
        package: layout.members[found.member].package.clone(),
        file: found.path.into(),
    }
}

fn role(found: &Found, layout: &Layout) -> FileRole {
    FileRole::of(&found.path.within(&layout.members[found.member].package))
}

/// Those of the source files that may hold tests.
pub(super) fn test_files(
    mut found: Vec<Found>,
    layout: &Layout,
    files: &mut dyn Files,
) -> Vec<Found> {
    found.retain(|found| match role(found, layout) {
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
    let mut found = layout.search(files);
    found.retain(|found| {
        role(found, layout) != FileRole::Golden || layout.targets.contains(&found.path)
    });
    found
}

/// Outermost first.
pub(super) fn conftests(package: &Package, path: &RootPath, files: &mut dyn Files) -> Vec<String> {
    let path = &path.within(package);
    let mut top = "";
    if package.language.has(Change::ConftestsEndAtTests) {
        let mut folders = path.rmatch_indices('/').map(|(slash, _)| &path[..slash]);
        top = folders
            .find(|folder| paths::name(folder) == "tests")
            .unwrap_or_default();
    }
    let places = conftest_paths(path)
        .into_iter()
        .filter(|place| paths::below(top, place).is_some())
        .filter(|_| FileRole::of(path) != FileRole::Golden);
    places
        .map(|place| paths::join(&package.root, &place))
        .filter(|conftest| files.is_file(conftest))
        .collect()
}
