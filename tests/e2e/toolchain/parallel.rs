//! Several files at once, and what the user hears of them.

use super::*;
use crate::support::Signal;

/// A file for each case.
fn project_of_files(cases: &[&str]) -> (Project, StandIn) {
    let (project, toolchain) = project("");
    for (number, case) in cases.iter().enumerate() {
        project.write(&format!("tests/test_{number}.incn"), native_tests(&[case]));
    }
    (project, toolchain)
}

const FIVE: [&str; 5] = [
    "pass test_a",
    "fail test_b",
    "pass test_c",
    "print test_d",
    "pass test_e",
];

#[test]
fn files_run_side_by_side() {
    let (project, _toolchain) = project_of_files(&["meet test_one", "meet test_two"]);
    assert_eq!(project.json("-j 2").passes().ran().len(), 2);
    assert_eq!(project.json("-j 2").passes().cached().len(), 2);
}

#[test]
fn serial_tests_and_users_of_one_resource_take_turns() {
    for (mark, import) in [("@serial", "serial"), ("@resource(\"db\")", "resource")] {
        let (project, _toolchain) = project_of_files(&["crowd test_one", "crowd test_two"]);
        for file in ["tests/test_0.incn", "tests/test_1.incn"] {
            project.replace(file, "import xfail", &format!("import {import}"));
            project.replace(file, "def test_", &format!("{mark}\ndef test_"));
        }
        project.json("-j 2").passes();
    }
}

#[test]
fn a_folder_that_is_wanted_whole_gets_one_call() {
    let (project, toolchain) = project_of_files(&FIVE);
    let run = project.json("-j 2").fails();
    assert_eq!(run.failed(), ["test_b", "test_d"]);
    assert_eq!(
        run.record("test_b")["diagnostic"]["message"],
        "AssertionError: test_b is off"
    );
    let calls = toolchain.calls();
    assert!(calls.len() == 1 && calls[0].ends_with("-j 2"), "{calls:?}");
    assert_eq!(project.json("-j 2").fails().ran(), ["test_b", "test_d"]);
}

#[test]
fn a_file_that_writes_a_static_shares_no_process() {
    let (project, toolchain) = project_of_files(&FIVE);
    project.append(
        "tests/test_0.incn",
        "    count += 1\n\nstatic count: int = 0\n",
    );
    project.json("-j 2").fails();
    assert_eq!(toolchain.calls().len(), 5);
}

#[test]
fn a_failure_shows_its_own_output_and_no_other() {
    let (project, _toolchain) = project_with(&["print test_one", "print test_two"]);
    let run = project.test("").fails();
    for name in ["test_one", "test_two"] {
        let output = format!("printed by {name}");
        assert_eq!(run.stdout.matches(&output).count(), 1, "{run}");
    }
    run.never_says("incan_harness");
}

#[test]
fn one_cause_is_shown_once() {
    let (project, toolchain) = project_of_files(&FIVE);
    toolchain.set("unbaked", "record");
    toolchain.set("fault", "bake");
    let run = project.test("").fails().stdout_has("5 failed");
    assert_eq!(run.stdout.matches("── FAIL").count(), 1, "{run}");
    run.stdout_has("no C compiler")
        .stdout_has("4 more tests failed for a cause that is shown above");
    assert_eq!(project.json("").fails().failed().len(), 5);
}

#[test]
fn the_file_that_the_toolchain_is_busy_with_is_named() {
    let (project, _toolchain) = project_with(&["spin test_spins"]);
    let mut running = project.spawn("");
    running.wait_for("SLOW  tests/test_native.incn");
    running.signal(Signal::INT);
    running
        .finish()
        .exits(130)
        .stdout_has("STOP  tests/test_native.incn");
}
