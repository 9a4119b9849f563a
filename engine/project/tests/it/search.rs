//! Which files a run covers, and what it says of those that it cannot.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};

use super::*;

struct Search {
    ids: Vec<String>,
    omissions: Vec<String>,
}

fn search(tree: &Tree) -> Search {
    let mut sources = Sources::new(&tree.root());
    let layout = Layout::resolve(&tree.root(), &tree.request, &mut sources).unwrap();
    let found = layout.search(&mut sources);
    let with_severity = |d: &Diagnostic| format!("{}: {}", d.severity.as_str(), d.message);
    Search {
        ids: found
            .iter()
            .map(|file| layout.id_path(&file.path).into())
            .collect(),
        omissions: sources
            .omissions(&layout)
            .iter()
            .map(with_severity)
            .collect(),
    }
}

#[test]
fn other_projects_marked_folders_and_exclusions_are_passed_over() {
    let mut tree = Tree::new(
        r#"
        --- loaf.toml
        tool.incan-test.exclude = ["examples/**", "**/*_old.incn", "./tests/wip/"]
        --- pyvenv.cfg
        --- tests/test_a.incn
        --- tests/test_a_old.incn
        --- tests/wip/test_b.incn
        --- examples/test_c.incn
        --- new/loaf.toml
        --- new/test_d.incn
        --- old/incan.toml
        --- old/test_e.incn
        --- venv/pyvenv.cfg
        --- venv/lib/test_f.incn
        --- build/CACHEDIR.TAG
        --- build/test_g.incn
        "#,
    );
    assert_eq!(search(&tree).ids, ["tests/test_a.incn"]);
    tree.request.paths = vec!["examples/test_c.incn".into(), "tests/wip".into()];
    assert_eq!(
        search(&tree).ids,
        ["examples/test_c.incn", "tests/wip/test_b.incn"]
    );
}

#[test]
fn no_wildcard_of_a_loaf_workspace_crosses_a_slash() {
    let tree = Tree::new(
        r#"
        --- loaf.toml
        workspace = { members = ["libs/**"], exclude = ["libs/old"] }
        --- libs/a/loaf.toml
        --- libs/a/a.incn
        --- libs/a/inner/loaf.toml
        --- libs/a/inner/b.incn
        --- libs/old/loaf.toml
        --- libs/old/c.incn
        "#,
    );
    assert_eq!(search(&tree).ids, ["libs/a/a.incn"]);
    let tree = tree.cd("libs/old");
    assert_eq!(tree.root(), tree.path("libs/old"));
}

#[test]
fn without_a_manifest_ids_start_at_the_working_directory() {
    let files = "--- app/src/calc.incn\n--- app/tests/unit/test_calc.incn";
    let mut tree = Tree::new(files);
    tree.request.paths = vec!["app/tests/unit/test_calc.incn".into()];
    assert_eq!(search(&tree).ids, ["app/tests/unit/test_calc.incn"]);

    let tree = Tree::new(files).cd("app/tests/unit");
    assert_eq!(tree.root(), tree.path("app"));
    assert_eq!(search(&tree).ids, ["test_calc.incn"]);

    let tree = Tree::new("--- src/mine/test_a.incn\n--- src/other/test_b.incn").cd("src/mine");
    assert_eq!(tree.root(), tree.path("src/mine"));
}

#[test]
fn a_dangling_link_and_a_name_that_is_not_utf8_are_named() {
    let tree = Tree::new("--- loaf.toml\n--- tests/test_a.incn\n--- docs/index.md");
    for link in ["tests/test_b.incn", "tests/.#test_a.incn", "docs/latest"] {
        symlink("nowhere", tree.path(link)).unwrap();
    }
    let mut expected = vec!["warning: tests/test_b.incn is a link that leads nowhere"];
    // macOS refuses such names.
    if fs::write(tree.path(OsStr::from_bytes(b"tests/test_\xE9.incn")), "").is_ok() {
        expected.push(
            "warning: tests/test_\u{FFFD}.incn is not searched for tests: its name is not UTF-8",
        );
    }
    assert_eq!(search(&tree).omissions, expected);
}

#[test]
fn a_folder_that_cannot_be_read_is_an_error_where_it_matters() {
    let manifest = "--- loaf.toml\ntool.incan-test.exclude = [\"tests/secret\"]";
    for (folder, mode, severity) in [
        ("tests/api", 0o000, Some("error")),
        ("tests/api", 0o444, Some("error")),
        ("src", 0o000, Some("error")),
        ("volume", 0o000, Some("warning")),
        ("tests/secret", 0o000, None),
    ] {
        let tree = Tree::new(&format!(
            "{manifest}\n--- src/a.incn\n--- {folder}/test_a.incn"
        ));
        let set_mode =
            |mode| fs::set_permissions(tree.path(folder), PermissionsExt::from_mode(mode));
        set_mode(mode).unwrap();
        // Nothing is unreadable to root.
        let is_enforced = fs::read(tree.path(folder).join("test_a.incn")).is_err();
        let omissions = search(&tree).omissions;
        set_mode(0o755).unwrap();
        let expected = severity.filter(|_| is_enforced).map(|severity| {
            format!("{severity}: cannot read the folder {folder}: Permission denied (os error 13)")
        });
        assert_eq!(omissions, Vec::from_iter(expected));
    }
}
