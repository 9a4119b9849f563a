//! Advice for an import of a module that does not exist. It depends on every file of the project, so it is added to
//! the error when that is reported, and is no part of a module's stored analysis.

use incan_graph::{Files, paths};
use incan_project::{Layout, RootPath};
use incan_report::Diagnostic;
use incan_syntax::did_you_mean;
use rustc_hash::FxHashMap;

/// A module that an import could have meant.
struct Candidate {
    /// Its dotted path from the source root; or, if it lies outside that, from its project's root.
    name: String,
    is_outside_source_root: bool,
}

/// Gives help to each error among `problems` that says that a module is missing.
pub(crate) fn advise_on_missing_modules(
    problems: &mut [Diagnostic],
    layout: &Layout,
    files: &mut dyn Files,
) {
    let mut candidates = None;
    let mut advice: FxHashMap<String, Option<String>> = FxHashMap::default();
    for problem in problems {
        let Some(written) = missing_module(problem) else {
            continue;
        };
        let candidates = candidates.get_or_insert_with(|| all_modules(layout, files));
        let help = advice
            .entry(written.to_owned())
            .or_insert_with(|| advise(written, candidates));
        problem.help.clone_from(help);
    }
}

/// The path in the checker's error, unless that has a note of its own.
fn missing_module(problem: &Diagnostic) -> Option<&str> {
    let written = problem
        .message
        .strip_prefix("no module `")?
        .strip_suffix('`')?;
    problem.notes.is_empty().then_some(written)
}

fn all_modules(layout: &Layout, files: &mut dyn Files) -> Vec<Candidate> {
    let roots = layout
        .members
        .iter()
        .map(|member| RootPath::new(&member.package.root));
    let whole = Layout {
        targets: roots.collect(),
        ..layout.clone()
    };
    let own = whole.search(files).into_iter().filter_map(|found| {
        let package = &layout.members[found.member].package;
        let inside = paths::below(&package.source_root, &found.path);
        let (stem, _extension) = inside
            .or(paths::below(&package.root, &found.path))?
            .rsplit_once('.')?;
        let stem = stem.trim_end_matches("/mod").trim_end_matches("/__init__");
        Some(Candidate {
            name: stem.replace('/', "."),
            is_outside_source_root: inside.is_none(),
        })
    });
    let standard = incan_stdlib::modules_in(layout.language.language)
        .filter(|name| name.starts_with("std.") && !name.contains("._"))
        .map(|name| Candidate {
            name,
            is_outside_source_root: false,
        });
    own.chain(standard).collect()
}

fn advise(written: &str, candidates: &[Candidate]) -> Option<String> {
    let written = written.trim_start_matches("crate.");
    let is_tail_of = |long: &str, short: &str| {
        long.strip_suffix(short)
            .is_some_and(|head| head.ends_with('.'))
    };
    let has_other_folders = |candidate: &&Candidate| {
        is_tail_of(&candidate.name, written) || is_tail_of(written, &candidate.name)
    };
    let misplaced = candidates.iter().find(|candidate| {
        has_other_folders(candidate)
            || candidate.is_outside_source_root && candidate.name == written
    });
    match misplaced {
        Some(Candidate {
            name,
            is_outside_source_root: true,
        }) => Some(format!(
            "a test file's imports start at the source root: move the module {} there",
            name.replace('.', "/")
        )),
        Some(Candidate { name, .. }) => Some(format!("did you mean `{name}`?")),
        None => {
            let importable = candidates
                .iter()
                .filter(|candidate| !candidate.is_outside_source_root);
            did_you_mean(written, importable.map(|candidate| candidate.name.as_str()))
        }
    }
}
