//! Watch mode, while the place of a source or of a test's data changes.

use std::os::unix::fs::symlink;

use super::watching::{run_where, watch};
use crate::support::{Background, Project};

const TEST: &str = r#"
    --- tests/test_money.incn
    from region.money import cents

    def test_cents() -> None:
        assert cents() == 100

    --- src/main.incn
    def main() -> None:
        pass
    "#;

/// Each `spelling` is another program, so a run of it cannot be mistaken for a run of an earlier one.
fn cents(spelling: &str) -> String {
    format!("pub def cents() -> int:\n    return {spelling}\n")
}

/// As `ln -sfn`.
fn link(project: &Project, path: &str, target: &str) {
    let new = project.outside("new-link");
    symlink(target, &new).unwrap();
    std::fs::create_dir_all(project.path(path).parent().unwrap()).unwrap();
    std::fs::rename(new, project.path(path)).unwrap();
}

#[track_caller]
fn wait_for_verdict(watcher: &mut Background, outcome: &str) {
    run_where(watcher, |run| {
        run.ran().len() == 1 && run.summary()[outcome] == 1
    });
}

#[test]
fn a_link_that_is_pointed_elsewhere_is_followed() {
    // The link that changes, its target for a region, and a link that leads to it.
    for (moving, target, fixed) in [
        ("src/region", "../.variants/REGION", None),
        (
            "src/region/money.incn",
            "../../.variants/REGION/money.incn",
            None,
        ),
        (".variants/current", "REGION", Some("../.variants/current")),
        (
            "../current",
            "project/.variants/REGION",
            Some("../../current"),
        ),
    ] {
        let project = Project::with_daemon(TEST);
        project.write(".variants/eu/money.incn", cents("50 * 2"));
        project.write(".variants/us/money.incn", cents("100"));
        link(&project, moving, &target.replace("REGION", "eu"));
        if let Some(target) = fixed {
            link(&project, "src/region", target);
        }
        let mut watcher = watch(&project, "");
        link(&project, moving, &target.replace("REGION", "us"));
        wait_for_verdict(&mut watcher, "passed");
        // Each save may be found by the look that follows a run, but hardly all of them.
        for wrong in 1..4 {
            project.test("--cache-info").passes();
            project.write(".variants/us/money.incn", cents(&wrong.to_string()));
            wait_for_verdict(&mut watcher, "failed");
        }
    }
}

#[test]
fn a_link_that_leads_nowhere_is_followed_once_its_target_is_made() {
    let project = Project::with_daemon(TEST);
    link(&project, "src/region", "../../far/away");
    let mut watcher = watch(&project, "");
    project.write("../far/away/money.incn", cents("100"));
    wait_for_verdict(&mut watcher, "passed");
}

#[test]
fn a_library_may_be_missing_come_go_and_come_back() {
    let project = Project::with_daemon(
        r#"
        --- tests/test_money.incn
        from pub::money import cents

        def test_cents() -> None:
            assert cents() == 100
        "#,
    );
    project.append(
        "incan.toml",
        "[dependencies]\nmoney = { path = \"../libs/money\" }\n",
    );
    let make_library = |spelling| {
        project.write(
            "../libs/money/incan.toml",
            "[project]\nname = \"money\"\nversion = \"0.1.0\"\n",
        );
        project.write("../libs/money/src/lib.incn", cents(spelling));
    };
    let mut watcher = watch(&project, "");
    let removals: [&dyn Fn(); 3] = [
        &|| project.remove("../libs/money"),
        &|| project.remove("../libs"),
        &|| project.rename("../libs", "../old-libs"),
    ];
    for (remove, spelling) in removals.into_iter().zip(["100", "50 * 2", "25 * 4"]) {
        make_library(spelling);
        wait_for_verdict(&mut watcher, "passed");
        project.write("../libs/money/src/lib.incn", cents("1"));
        wait_for_verdict(&mut watcher, "failed");
        remove();
        run_where(&mut watcher, |run| run.ran().is_empty());
    }
}

#[test]
fn data_behind_a_link_is_followed_too() {
    let project = Project::with_daemon(
        r#"
        --- tests/test_it.incn
        def test_it() -> None:
            assert read_file("data/rate.txt").unwrap().startswith("2")
        "#,
    );
    project.write("../v1/rate.txt", "20");
    project.write("../v2/rate.txt", "21");
    link(&project, "../latest", "v1");
    link(&project, "data", "../latest");
    let mut watcher = watch(&project, "");
    link(&project, "../latest", "v2");
    wait_for_verdict(&mut watcher, "passed");
    project.write("../v2/rate.txt", "30");
    wait_for_verdict(&mut watcher, "failed");
}

#[test]
fn a_write_in_a_folder_that_a_test_lists_starts_no_run_but_a_new_name_does() {
    let project = Project::with_daemon(
        r#"
        --- tests/test_layout.incn
        from std.fs import Path

        def test_one_manifest() -> None:
            assert len(Path(".").glob("*.toml").unwrap()) == 1
        "#,
    );
    project.write("watch.log", "");
    let mut watcher = watch(&project, "");
    for line in ["one\n", "two\n"] {
        project.append("watch.log", line);
        // By the time that another command has had its turn, a run would have begun.
        project.test("--cache-info").passes();
    }
    project.write("second.toml", "");
    assert_eq!(watcher.next_run().failed(), ["test_one_manifest"]);
}
