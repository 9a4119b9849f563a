//! Seeded random edits of projects with a facade, a registry and cycles. After each, the program that was updated must
//! be the program that a fresh start gives.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use incan_check::{DefId, Fingerprint, ModuleId};
use incan_graph::{Changes, Entrypoint, Implied, Moment, Package, Program, Update, Walk};

use crate::random_project::{Dice, RandomProject};
use crate::{Stored, Tree};

const PROJECTS: u64 = 3;
const EDITS: usize = 40;

/// What one test file's scope says of its definitions.
#[derive(Debug, PartialEq)]
struct Reaches(BTreeMap<DefId, (Fingerprint, Arc<Implied>)>);

/// What a caller that keeps reaches between updates holds for a test file.
struct Kept {
    scope_version: Option<u64>,
    reaches: Reaches,
}

fn update(program: &mut Program<()>, project: &RandomProject, changes: &Changes, stored: &Stored) {
    let package = Arc::new(Package::default());
    let entrypoints = project
        .scopes()
        .concat()
        .into_iter()
        .map(|file| Entrypoint {
            package: package.clone(),
            file,
        });
    let update = Update {
        files: &mut Tree(project.files()),
        changes,
        entrypoints: &entrypoints.collect::<Vec<_>>(),
        packages: &[package],
        now: Moment(1),
    };
    program.update(update, stored);
}

fn changes(before: &BTreeMap<String, String>, after: &BTreeMap<String, String>) -> Changes {
    let edited = after
        .keys()
        .filter(|&path| before.get(path).is_some_and(|old| *old != after[path]));
    Changes {
        edited: edited.cloned().collect(),
        structure: !before.keys().eq(after.keys()),
    }
}

fn ids(files: &[String]) -> Vec<ModuleId> {
    files.iter().map(|file| ModuleId::new(file)).collect()
}

fn reaches(program: &Program<()>, modules: &[ModuleId]) -> Reaches {
    let mut scope = program.scope(modules);
    let definitions = modules
        .iter()
        .flat_map(|&id| &program.module(id).unwrap().summary().definitions);
    let reaches = definitions.map(|definition| {
        let reach = scope.reach(&[definition.id]);
        assert_searches_agree(program, definition.id, &reach.implied);
        (definition.id, (reach.key, reach.implied))
    });
    Reaches(reaches.collect())
}

/// The quick ways to ask what a test reaches give what a plain search does.
fn assert_searches_agree(program: &Program<()>, test: DefId, implied: &Implied) {
    let roots = || implied.roots().chain([test]);
    let reached: BTreeSet<DefId> = program
        .reached(roots())
        .iter()
        .map(|found| found.id)
        .collect();
    let mut walk = Walk::new(program, roots());
    for definition in program.definitions() {
        assert_eq!(
            walk.reaches(definition.id),
            reached.contains(&definition.id)
        );
    }

    let foreign = program
        .definitions()
        .filter(|found| found.name == "foreign");
    let foreign: Vec<DefId> = foreign.map(|found| found.id).collect();
    let is_reached = foreign.iter().any(|def| reached.contains(def));
    let first = program.first_reached(foreign);
    assert_eq!(roots().any(|root| first.contains_key(&root)), is_reached);
    assert_eq!(
        implied.first_need.is_some(),
        !implied.unsupported.is_empty()
    );
}

/// The summaries of these modules and of all that they import, with the positions in them.
fn summaries(program: &Program<()>, modules: &[ModuleId]) -> Vec<String> {
    let closure = program.closure(modules).into_iter();
    closure
        .map(|module| format!("{}: {:?}", module.path(), module.summary()))
        .collect()
}

fn store(program: &Program<()>, project: &RandomProject) -> Stored {
    let modules = program.closure(&ids(&project.scopes().concat()));
    let analyses = modules
        .iter()
        .map(|module| (module.path(), module.analysis().clone()));
    Stored(analyses.collect())
}

fn filled_lists(implied: &Implied) -> impl Iterator<Item = &'static str> {
    let lists = [
        ("initializers", &implied.initializers),
        ("methods", &implied.methods),
        ("reads", &implied.reads),
        ("writes", &implied.writes),
        ("loading_reads", &implied.loading_reads),
        ("loading_writes", &implied.loading_writes),
        ("unsupported", &implied.unsupported),
    ];
    let filled = lists.into_iter().filter(|(_, list)| !list.is_empty());
    filled.map(|(name, _)| name)
}

fn number_from_environment(name: &str) -> Option<u64> {
    #[allow(clippy::disallowed_methods)]
    let text = std::env::var(name).ok()?;
    Some(text.parse().expect("it must be a number"))
}

#[test]
fn an_updated_program_is_what_a_fresh_one_would_be() {
    let first_seed = number_from_environment("INCAN_TEST_SEED").unwrap_or(0);
    let edits = number_from_environment("INCAN_TEST_RANDOM_EDITS").unwrap_or(0);
    let projects = PROJECTS.max(edits / EDITS as u64);
    let mut filled = BTreeSet::new();
    let mut scopes_skipped = 0;
    for seed in first_seed..first_seed + projects {
        let mut dice = Dice::new(seed);
        let mut project = RandomProject::new(&mut dice);
        let mut program = Program::default();
        let mut stored = Stored::default();
        let mut kept: BTreeMap<Vec<String>, Kept> = BTreeMap::new();
        let mut files = BTreeMap::new();
        for edit in 0..EDITS {
            match dice.below(16) {
                0 => stored = store(&program, &project),
                1 => {
                    program = Program::default();
                    kept.clear();
                }
                2 => {
                    program.tidy();
                }
                _ => {}
            }
            project.edit(&mut dice);
            let before = std::mem::replace(&mut files, project.files());
            update(&mut program, &project, &changes(&before, &files), &stored);

            let mut fresh = Program::default();
            update(
                &mut fresh,
                &project,
                &Changes::default(),
                &Stored::default(),
            );
            for scope in project.scopes() {
                let place = format!("seed {seed}, edit {edit}, {scope:?}");
                let modules = ids(&scope);
                assert_eq!(
                    summaries(&program, &modules),
                    summaries(&fresh, &modules),
                    "{place}"
                );

                // As the catalog does, ask again only if the version says so.
                let scope_version = program.scope_version(&modules);
                let known = kept.remove(&scope);
                let known = known.filter(|known| known.scope_version == scope_version);
                scopes_skipped += usize::from(known.is_some());
                let current = known.unwrap_or_else(|| Kept {
                    scope_version,
                    reaches: reaches(&program, &modules),
                });
                assert_eq!(current.reaches, reaches(&fresh, &modules), "{place}");
                let implied = current.reaches.0.values();
                filled.extend(implied.flat_map(|(_, implied)| filled_lists(implied)));
                kept.insert(scope, current);
            }
        }
    }
    assert_eq!(filled.len(), 7, "the projects filled only {filled:?}");
    assert!(scopes_skipped > 0);
}
