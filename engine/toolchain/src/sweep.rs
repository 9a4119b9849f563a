//! Choosing folders to run with one call each.
//!
//! A toolchain that batches compiles a folder's files into as many programs as it has jobs, which costs far less than
//! a program for each file. It cannot be told to leave a file out, so a folder qualifies only if all of it is wanted.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use incan_project::{ManifestKind, is_passed_over};

use crate::Assignment;
use crate::manifest::is_workspace;

/// For fewer files, separate calls are as quick, and give their results sooner.
const FEWEST_FILES: usize = 4;

/// One folder, and the assignments for all the test files in it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Sweep {
    /// From the project's root.
    pub folder: PathBuf,
    /// By position.
    pub assignments: Vec<usize>,
}

/// The outermost folders that qualify.
pub(crate) fn choose(root: &Path, assignments: &[Assignment], jobs: usize) -> Vec<Sweep> {
    let can_share = |assignment: &Assignment| {
        !assignment.needs_own_process && !assignment.file.tests.iter().any(|test| test.can_exit)
    };
    let sharing: HashMap<&Path, usize> = assignments
        .iter()
        .enumerate()
        .filter(|(_, assignment)| can_share(assignment))
        .map(|(position, assignment)| (assignment.file.path.as_path(), position))
        .collect();
    // A folder sorts before those in it.
    let folders: BTreeSet<&Path> = sharing
        .keys()
        .flat_map(|file| file.ancestors().skip(1))
        .collect();
    let mut sweeps: Vec<Sweep> = Vec::new();
    for folder in folders {
        if sweeps.iter().any(|sweep| folder.starts_with(&sweep.folder)) {
            continue;
        }
        let inside = sharing.iter().filter(|(file, _)| file.starts_with(folder));
        let mut inside: Vec<usize> = inside.map(|(_, &position)| position).collect();
        inside.sort_unstable();
        let tests = || {
            inside
                .iter()
                .flat_map(|&position| &assignments[position].file.tests)
        };
        let is_worthwhile = inside.len() >= FEWEST_FILES.max(jobs + 1)
            && 2 * tests().filter(|test| test.wanted).count() > tests().count();
        // The toolchain looks for no conftest above its argument.
        let mut above = folder.ancestors().skip(1);
        if is_worthwhile
            && !above.any(|above| root.join(above).join("conftest.incn").is_file())
            && !is_workspace(&root.join(folder))
            && holds_only(root, folder, &|file| sharing.contains_key(file))
        {
            sweeps.push(Sweep {
                folder: folder.to_owned(),
                assignments: inside,
            });
        }
    }
    sweeps
}

/// Whether every file that the toolchain would collect from `folder` is known. In doubt it is not.
fn holds_only(root: &Path, folder: &Path, is_known: &dyn Fn(&Path) -> bool) -> bool {
    let Ok(mut entries) = fs::read_dir(root.join(folder)) else {
        return false;
    };
    entries.all(|entry| {
        let Ok(entry) = entry else {
            return false;
        };
        let name = entry.file_name();
        let path = folder.join(&name);
        let name = name.to_string_lossy();
        if !entry.path().is_dir() {
            return is_known(&path) || !may_hold_tests(&name, &entry.path());
        }
        // A link may lead in a circle.
        is_passed_over(&name)
            || ManifestKind::on_disk(&entry.path()).is_some()
            || !entry.path().is_symlink() && holds_only(root, &path, is_known)
    })
}

fn may_hold_tests(name: &str, path: &Path) -> bool {
    let has_block = || {
        fs::read(path).map_or(true, |bytes| {
            incan_graph::Source::decode(&bytes).may_hold_tests
        })
    };
    incan_graph::is_test_file(name) || incan_graph::is_source(name) && path.is_file() && has_block()
}
