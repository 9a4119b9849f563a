//! What starts a run in watch mode, and what does not.

use super::{GATE, NOTHING, SHOP, wait_for_gate};
use crate::support::{Background, Project, Run, Signal, signal};

pub(super) fn watch(project: &Project, arguments: &str) -> Background {
    let mut watcher = project.spawn(&format!("--watch --format json {arguments}"));
    watcher.next_run();
    watcher
}

/// On a busy machine one save can be seen as two bursts, the first of them half-written.
#[track_caller]
pub(super) fn run_where(watcher: &mut Background, wanted: impl Fn(&Run) -> bool) -> Run {
    std::iter::repeat_with(|| watcher.next_run())
        .find(wanted)
        .unwrap()
}

fn follow_changes(project: &Project) {
    let mut watcher = watch(project, "");
    project.replace("src/tax.incn", "20", "21");
    assert_eq!(
        run_where(&mut watcher, |run| run.failed() == ["test_total"])
            .cached()
            .len(),
        2
    );

    project.write(
        "src/tax.new",
        project.read("src/tax.incn").replace("21", "20"),
    );
    project.rename("src/tax.new", "src/tax.incn");
    assert_eq!(
        run_where(&mut watcher, |run| run.summary()["passed"] == 3).ran(),
        NOTHING
    );

    project.write(
        "tests/new/deep/test_new.incn",
        "def test_new() -> None:\n    assert True\n",
    );
    run_where(&mut watcher, |run| run.summary()["passed"] == 4);
    project.rename("tests/new", "tests/moved");
    run_where(&mut watcher, |run| {
        run.ids().iter().any(|id| id.starts_with("tests/moved/"))
    });
    project.replace("tests/moved/deep/test_new.incn", "True", "False");
    run_where(&mut watcher, |run| run.failed() == ["test_new"]);
    project.remove("tests/moved");
    run_where(&mut watcher, |run| run.records().len() == 3);

    let guard = "from std.testing import fixture\n\n@fixture(autouse=true)\ndef guard() -> None:\n    assert False\n";
    project.write("tests/conftest.incn", guard);
    run_where(&mut watcher, |run| run.failed().len() == 3);
    project.write("incan.toml", "[tool.incan-test]\nwarnigs = false\n");
    watcher.wait_for("warnigs");
}

#[test]
fn new_renamed_and_deleted_files_and_folders_are_changes() {
    follow_changes(&Project::with_daemon(SHOP));
}

#[test]
fn polling_sees_the_same_changes() {
    let mut project = Project::new(SHOP);
    project.set_env("INCAN_TEST_WATCH_POLL", "1");
    follow_changes(&project);
}

#[test]
fn data_files_are_watched_whether_their_test_passed_or_failed() {
    let project = Project::with_daemon(
        r#"
        --- tests/test_it.incn
        def test_it() -> None:
            assert read_file("../data/rate.txt").unwrap() == "20"
        "#,
    );
    let mut watcher = watch(&project, "");
    for (rate, outcome) in [("20", "passed"), ("21", "failed"), ("20", "passed")] {
        project.write("../data/rate.txt", rate);
        run_where(&mut watcher, |run| run.outcome("test_it") == outcome);
    }
}

#[test]
fn a_save_supersedes_a_test_that_never_ends() {
    let project = Project::with_daemon(GATE);
    let mut watcher = project.spawn("--watch --format json");
    wait_for_gate(&project);
    project.write(
        "tests/test_gate.incn",
        "def test_mended() -> None:\n    assert True\n",
    );
    assert_eq!(
        run_where(&mut watcher, |run| !run.records().is_empty()).outcomes(),
        ["test_mended passed"]
    );
}

#[test]
fn what_tests_and_reports_write_starts_no_run() {
    let project = Project::with_daemon(
        r#"
        --- tests/test_it.incn
        from std.testing import mark

        @mark("no_cache")
        def test_counter() -> None:
            before = read_file("tests/count.txt").unwrap_or("")
            write_file("tests/count.txt", before + "x").unwrap()
        "#,
    );
    let mut watcher = watch(&project, "--junit reports/junit.xml");
    for (round, noise) in [
        "notes.md",
        "target/debug/out.incn",
        "tests/.test_it.incn.swp",
    ]
    .into_iter()
    .enumerate()
    {
        project.write(noise, "noise");
        // By the time that another command has had its turn, a loop would have had several.
        project.test("--cache-info").passes();
        project.write(
            "tests/next",
            format!("def test_{round}() -> None:\n    assert True\n"),
        );
        project.rename("tests/next", "tests/test_other.incn");
        assert_eq!(
            watcher.next_run().ran(),
            [format!("test_{round}"), "test_counter".to_owned()]
        );
        assert_eq!(project.read("tests/count.txt").len(), round + 2);
    }
}

#[test]
fn it_outlives_its_daemon() {
    let project = Project::with_daemon(SHOP);
    let mut watcher = watch(&project, "-k total");
    signal(project.daemon_pid().unwrap(), Signal::KILL);
    project.replace("src/tax.incn", "20", "21");
    assert_eq!(
        run_where(&mut watcher, |run| !run.failed().is_empty()).outcomes(),
        ["test_total failed"]
    );
    assert!(project.daemon_pid().is_some());
}
