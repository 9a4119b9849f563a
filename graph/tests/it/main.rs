//! A few tiny files, an edit, and what it must and must not change.

mod random_edits;
mod random_project;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use incan_check::{DefId, Fingerprint, ModuleId, ir};
use incan_graph::{
    Analysis, Backend, Changes, EntryKind, Entrypoint, Files, FolderEntry, Moment, Package,
};
use incan_graph::{Program, Source, Update, paths};
use incan_syntax::Language;

const TEST_FILE: &str = "test_it.incn";

#[derive(Clone)]
struct Tree(BTreeMap<String, String>);

impl Files for Tree {
    fn list(&mut self, folder: &str) -> Arc<[FolderEntry]> {
        let names = self.0.keys().filter(|path| paths::parent(path) == folder);
        names
            .map(|path| FolderEntry {
                name: paths::name(path).into(),
                kind: EntryKind::File,
            })
            .collect()
    }

    fn is_file(&mut self, path: &str) -> bool {
        self.0.contains_key(path)
    }

    fn read(&mut self, path: &str) -> Option<Source> {
        self.0.get(path).map(|text| Source::new(text.as_str()))
    }
}

#[derive(Default)]
struct Stored(BTreeMap<String, Analysis>);

impl Backend for Stored {
    type Code = ();

    fn embedded(&self, name: &str) -> Option<Source> {
        (name == incan_check::PRELUDE_PATH).then(|| Source::new(""))
    }

    fn recall(&self, path: &str) -> Option<Analysis> {
        self.0.get(path).cloned()
    }

    fn compile(&self, _: Vec<ir::Definition>) {}
}

struct Project {
    tree: Tree,
    language: Language,
    program: Program<()>,
}

impl Project {
    fn new(files: &[(&str, &str)]) -> Self {
        let tree = Tree(
            files
                .iter()
                .map(|&(path, text)| (path.to_owned(), text.to_owned()))
                .collect(),
        );
        let mut project = Self {
            tree,
            language: Language::default(),
            program: Program::default(),
        };
        project.update(&Changes::default(), &Stored::default());
        project
    }

    /// Gives the files that were checked.
    fn update(&mut self, changes: &Changes, stored: &Stored) -> BTreeSet<String> {
        let package = Arc::new(Package {
            language: self.language,
            ..Package::default()
        });
        let entrypoints = &[Entrypoint {
            package: package.clone(),
            file: TEST_FILE.to_owned(),
        }];
        let update = Update {
            files: &mut self.tree,
            changes,
            packages: &[package],
            entrypoints,
            now: Moment(1),
        };
        let checked = self.program.update(update, stored).checked;
        checked
            .iter()
            .filter_map(|&id| self.program.module(id)?.file().map(str::to_owned))
            .collect()
    }

    fn keys(&self) -> BTreeMap<String, Fingerprint> {
        let modules = [ModuleId::new(TEST_FILE)];
        let tests = &self
            .program
            .module(modules[0])
            .unwrap()
            .summary()
            .definitions;
        let key = |def: DefId| self.program.scope(&modules).reach(&[def]).key;
        tests
            .iter()
            .map(|test| (test.name.to_string(), key(test.id)))
            .collect()
    }

    /// Asserts which files are checked again and which tests get a new key, and that a fresh program agrees.
    #[track_caller]
    fn edit(&mut self, path: &str, [old, new]: [&str; 2], checked: &[&str], affected: &[&str]) {
        let before = self.keys();
        let text = self.tree.0.get_mut(path).unwrap();
        assert!(text.contains(old));
        *text = text.replace(old, new);
        let changes = Changes {
            edited: vec![path.to_owned()],
            structure: false,
        };
        assert_eq!(
            Vec::from_iter(self.update(&changes, &Stored::default())),
            checked
        );
        let after = self.keys();
        assert_eq!(
            after
                .keys()
                .filter(|&test| before.get(test) != after.get(test))
                .collect::<Vec<_>>(),
            affected
        );

        let mut fresh = Self {
            tree: self.tree.clone(),
            language: self.language,
            program: Program::default(),
        };
        fresh.update(&Changes::default(), &Stored::default());
        assert_eq!(after, fresh.keys());
    }
}

const ONE: &str = "pub def one() -> int:\n    return 1\n";
const TWO: &str = "pub def two() -> int:\n    return 2\n";

fn chain() -> Project {
    Project::new(&[
        ("base.incn", &format!("{ONE}{TWO}")),
        (
            "middle.incn",
            "from base import one\npub def next() -> int:\n    return one() + 1\n",
        ),
        (
            TEST_FILE,
            "from middle import next\nfrom base import two\ndef a() -> int:\n    return next()\ndef b() -> int:\n    return two()\n",
        ),
    ])
}

#[test]
fn an_edit_in_a_body_checks_one_module_and_changes_the_keys_that_reach_it() {
    chain().edit(
        "base.incn",
        ["return 1", "return 3"],
        &["base.incn"],
        &["a"],
    );
}

#[test]
fn the_first_need_is_the_least_import_within_reach() {
    let base = "from rust::b import far\nfrom rust::c import near\npub def one() -> int:\n    return far()\npub def two() -> int:\n    return near() + one()\n";
    let mut project = Project::new(&[
        ("base.incn", base),
        (
            TEST_FILE,
            "from base import two\ndef a() -> int:\n    return two()\n",
        ),
    ]);
    let first_need = |project: &Project| {
        let modules = [ModuleId::new(TEST_FILE)];
        let reach = project
            .program
            .scope(&modules)
            .reach(&[DefId::new(modules[0], "a")]);
        reach.implied.first_need.clone().unwrap()
    };
    assert_eq!(first_need(&project), "rust::b::far");
    project.edit("base.incn", ["rust::b", "rust::d"], &["base.incn"], &["a"]);
    assert_eq!(first_need(&project), "rust::c::near");
}

#[test]
fn a_comment_changes_no_key() {
    chain().edit(
        "base.incn",
        ["return 1", "return 1  # one"],
        &["base.incn"],
        &[],
    );
}

#[test]
fn a_new_declaration_checks_only_the_modules_that_looked_it_up() {
    let mut project = chain();
    let swapped = [&*format!("{ONE}{TWO}"), &format!("{TWO}{ONE}")];
    project.edit("base.incn", swapped, &["base.incn"], &[]);
    project.edit(
        "base.incn",
        ["two()", "two(n: int = 0)"],
        &["base.incn", TEST_FILE],
        &["b"],
    );
    project.edit(
        "base.incn",
        ["one()", "one(n: int = 0)"],
        &["base.incn", "middle.incn"],
        &["a"],
    );
}

#[test]
fn a_name_is_followed_through_a_facade_and_so_is_its_absence() {
    let mut project = Project::new(&[
        (
            "base.incn",
            &format!("{ONE}{TWO}pub const LIMIT: int = 5\n"),
        ),
        ("facade.incn", "pub from base import one, LIMIT\n"),
        (
            TEST_FILE,
            "from facade import one as pick\nfrom base import three\ndef a() -> int:\n    return pick()\n",
        ),
    ]);
    let all = ["base.incn", "facade.incn", TEST_FILE];
    project.edit(
        "base.incn",
        ["pub const", "pub const three: int = 3\npub const"],
        &["base.incn", TEST_FILE],
        &[],
    );
    project.edit("base.incn", ["= 5", "= 6"], &all[..1], &[]);
    project.edit("base.incn", ["= 6", "= 3 + 3"], &all[..2], &[]);
    project.edit(
        "facade.incn",
        ["LIMIT", "LIMIT, two"],
        &["facade.incn"],
        &[],
    );
    project.edit("facade.incn", ["one,", "two as one,"], &all[1..], &["a"]);
    project.edit("base.incn", ["two()", "two(n: int = 0)"], &all, &["a"]);
}

#[test]
fn a_new_literal_in_a_declaration_checks_only_the_modules_that_evaluate_it() {
    let mut project = Project::new(&[
        ("typed.incn", "pub const TYPED: int = 5\n"),
        ("untyped.incn", "pub const UNTYPED = 5\n"),
        ("mark.incn", "pub const MARK: str = \"five\"\n"),
        (
            "observed.incn",
            "def tag[F](n: int) -> (F) -> F:\n    return (f) => f\n@tag(5)\npub def one() -> int:\n    return 1\n",
        ),
        (
            "replaced.incn",
            "def same(f: () -> int) -> () -> int:\n    return f\ndef wrap(n: int) -> (() -> int) -> () -> int:\n    return same\n@wrap(5)\npub def two() -> int:\n    return 2\n",
        ),
        (
            TEST_FILE,
            "from typed import TYPED\nfrom untyped import UNTYPED\nfrom mark import MARK\nfrom observed import one\nfrom replaced import two\n\
             const TEST_MARKS = [MARK]\n\
             def a() -> int:\n    return TYPED + UNTYPED\ndef b() -> int:\n    return one() + two()\n",
        ),
    ]);
    assert!(!project.program.has_diagnostics());
    project.edit("typed.incn", ["5", "6"], &["typed.incn"], &["a"]);
    project.edit(
        "untyped.incn",
        ["5", "6"],
        &[TEST_FILE, "untyped.incn"],
        &["a"],
    );
    project.edit(
        "mark.incn",
        ["five", "six"],
        &["mark.incn", TEST_FILE],
        &["TEST_MARKS"],
    );
    project.edit("observed.incn", ["5", "6"], &["observed.incn"], &["b"]);
    project.edit(
        "replaced.incn",
        ["5", "6"],
        &["replaced.incn", TEST_FILE],
        &["b"],
    );
}

#[test]
fn a_cycle_across_modules_hashes_as_one_unit() {
    let mut project = Project::new(&[
        (
            "ping.incn",
            "from pong import pong\npub def ping() -> int:\n    return pong() + 1\n",
        ),
        (
            "pong.incn",
            "from ping import ping\npub def pong() -> int:\n    return ping() + 2\n",
        ),
        (
            TEST_FILE,
            "from ping import ping\ndef a() -> int:\n    return ping()\n",
        ),
    ]);
    project.edit("pong.incn", ["+ 2", "+ 2  # two"], &["pong.incn"], &[]);
    project.edit("pong.incn", ["+ 2", "+ 3"], &["pong.incn"], &["a"]);
}

#[test]
fn a_restart_checks_only_what_changed_meanwhile() {
    let mut project = chain();
    let modules = project.program.closure(&[ModuleId::new(TEST_FILE)]);
    let stored = Stored(
        modules
            .iter()
            .map(|module| (module.path(), module.analysis().clone()))
            .collect(),
    );
    let keys = project.keys();
    project.program = Program::default();
    assert_eq!(
        project.update(&Changes::default(), &stored),
        BTreeSet::new()
    );
    assert_eq!(project.keys(), keys);

    project.tree.0.insert(
        "base.incn".to_owned(),
        format!("{ONE}{}", TWO.replace('2', "4")),
    );
    project.program = Program::default();
    assert_eq!(
        Vec::from_iter(project.update(&Changes::default(), &stored)),
        ["base.incn"]
    );
    assert_ne!(project.keys()["b"], keys["b"]);
}

#[test]
fn a_project_that_is_checked_in_parts_is_checked_whole() {
    const MODULES: usize = 2100;
    let link = |at: usize| {
        format!(
            "from m{0} import f{0}\npub def f{at}() -> int:\n    return f{0}()\n",
            at + 1
        )
    };
    let mut files: Vec<(String, String)> = (0..MODULES)
        .map(|at| (format!("m{at}.incn"), link(at)))
        .collect();
    files.push((
        format!("m{MODULES}.incn"),
        format!("pub def f{MODULES}() -> int:\n    return 1\n"),
    ));
    files.push((
        TEST_FILE.to_owned(),
        "from m0 import f0\ndef a() -> int:\n    return f0()\n".to_owned(),
    ));
    let mut project = Project::new(
        &files
            .iter()
            .map(|(path, text)| (&**path, &**text))
            .collect::<Vec<_>>(),
    );
    assert!(!project.program.has_diagnostics());
    let last = format!("m{MODULES}.incn");
    project.edit(&last, ["return 1", "return 2"], &[&last], &["a"]);
}

#[test]
fn what_is_loaded_in_steps_hashes_as_it_does_when_all_is_loaded() {
    const MODULES: usize = 300;
    let mut tree = Tree(BTreeMap::from([(
        "m0.incn".to_owned(),
        "pub def f0() -> int:\n    return 0\n".to_owned(),
    )]));
    for module in 1..MODULES {
        // Each pair imports each other, and a parent.
        let parent = module / 3;
        let twin = module ^ 1;
        let twin = if twin == parent {
            String::new()
        } else {
            format!("from m{twin} import f{twin}\n")
        };
        let body = format!("pub def f{module}() -> int:\n    return f{parent}() + 1\n");
        tree.0.insert(
            format!("m{module}.incn"),
            format!("from m{parent} import f{parent}\n{twin}{body}"),
        );
    }
    let packages = &[Arc::new(Package::default())];
    let entrypoint = |file: &String| Entrypoint {
        package: packages[0].clone(),
        file: file.clone(),
    };
    let entrypoints: &[Entrypoint] = &tree.0.keys().map(entrypoint).collect::<Vec<_>>();
    let one_thread = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    let mut program = Program::<()>::default();
    let mut checked = |tree: &mut Tree, edited: &[&str]| {
        let changes = &Changes {
            edited: edited.iter().map(|&path| path.to_owned()).collect(),
            structure: false,
        };
        let count = one_thread.install(|| {
            let update = Update {
                files: tree,
                changes,
                packages,
                entrypoints,
                now: Moment(1),
            };
            program.update(update, &Stored::default()).checked.len()
        });
        assert!(!program.has_diagnostics());
        count
    };
    assert_eq!(
        checked(&mut tree, &[]),
        MODULES + 1,
        "each module once, and the prelude"
    );
    let first = tree.0.get_mut("m0.incn").unwrap();
    *first = first.replace("f0()", "f0(n: int = 0)");
    assert_eq!(checked(&mut tree, &["m0.incn"]), 3);
    // Saving every file compares each module with what it read when it was loaded.
    let paths: Vec<String> = tree.0.keys().cloned().collect();
    assert_eq!(
        checked(&mut tree, &Vec::from_iter(paths.iter().map(String::as_str))),
        0
    );
}

#[test]
fn another_language_checks_every_module_again_and_changes_every_key() {
    let mut project = chain();
    let before = project.keys();
    let modules = project.program.closure(&[ModuleId::new(TEST_FILE)]);
    let analyses = modules
        .iter()
        .map(|module| (module.path(), module.analysis().clone()));
    let stored = Stored(analyses.collect());

    project.language = Language::Dev8;
    let checked = project.update(&Changes::default(), &stored);
    assert_eq!(
        Vec::from_iter(checked),
        ["base.incn", "middle.incn", TEST_FILE]
    );
    let prelude = project.program.module(ModuleId::PRELUDE).unwrap();
    assert_eq!(prelude.language(), Language::Dev8);
    assert!(
        project
            .keys()
            .iter()
            .all(|(test, key)| before[test] != *key)
    );

    project.language = Language::V0_5_0;
    project.update(&Changes::default(), &Stored::default());
    assert_eq!(project.keys(), before);
}
