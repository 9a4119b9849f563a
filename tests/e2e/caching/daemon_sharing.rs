//! Commands that meet: behind a test that hangs, or at one state folder.

use super::watching::{run_where, watch};
use super::{GATE, NOTHING, SHOP, wait_for_gate, warm};
use crate::support::Project;

#[test]
fn what_only_reads_does_not_wait_for_a_test_that_hangs() {
    let project = warm(SHOP);
    // It stores the results so far.
    project.test("--cache-info").passes();
    project.add(GATE);
    let hung = project.spawn("");
    wait_for_gate(&project);

    project.write("tests/test_new.incn", "def test_new() -> None:\n    pass\n");
    assert_eq!(project.list("").len(), 5);
    assert_eq!(
        project.list("--affected"),
        [
            "tests/test_gate.incn::file::test_gate",
            "tests/test_new.incn::file::test_new"
        ]
    );
    let info = project.json("--cache-info").passes().stderr_is_empty();
    assert_eq!(info.json_lines()[0]["cache"]["results"], 3);
    project
        .incan("check --no-test")
        .passes()
        .never_says("warning");

    project.write("go", "");
    hung.finish().passes().stderr_is_empty();
    assert_eq!(project.json("-k shop").passes().ran(), NOTHING);
}

fn two_checkouts() -> [Project; 2] {
    let mut checkouts = [(); 2].map(|()| Project::with_daemon(SHOP));
    let folder = checkouts[0].outside("results");
    for checkout in &mut checkouts {
        checkout.set_env("INCAN_TEST_CACHE_DIR", &folder);
    }
    checkouts
}

#[test]
fn two_checkouts_take_turns_at_one_cache_folder() {
    let [first, second] = two_checkouts();
    assert_eq!(first.json("").passes().ran().len(), 3);
    let pid = first.daemon_pid();
    assert_eq!(second.json("").passes().stderr_is_empty().ran(), NOTHING);

    second.replace("src/tax.incn", "20", "21");
    for arguments in ["", "--no-daemon", ""] {
        let broken = second.json(arguments).fails().stderr_is_empty();
        assert_eq!(broken.ran(), ["test_total"]);
        let sound = first.json("").passes().stderr_is_empty();
        assert_eq!(sound.ran(), NOTHING);
    }
    assert_eq!(first.daemon_pid(), pid);
}

#[test]
fn a_watch_lends_its_store_between_runs() {
    let [first, second] = two_checkouts();
    let mut watcher = watch(&first, "");
    for project in [&second, &first] {
        project.replace("src/tax.incn", "return 20", "return 10 + 10");
        project.replace("src/tax.incn", "\"VAT\"", "\"GST\"");
        second.json("").fails().stderr_is_empty();
    }
    let run = run_where(&mut watcher, |run| run.failed() == ["test_label"]);
    assert_eq!(run.stderr_is_empty().cached(), ["test_alone", "test_total"]);
}
