//! Where the toolchain's records say something other than what happened.

use super::*;

#[test]
fn nothing_but_a_printed_verdict_is_a_pass() {
    let said = [
        ("silence", "No tests collected"),
        ("garbage", "all tests passed"),
        ("crash", "the compiler gave up"),
        (
            "collection",
            "Error parsing tests/test_native.incn: missing fixture",
        ),
        ("compile", "type error: has type mismatch"),
    ];
    let (project, toolchain) = project_with(&["pass test_one", "xfail-fail test_expected"]);
    for (fault, text) in said {
        toolchain.set("fault", fault);
        let run = project.json("").fails().never_says("\\u001b");
        assert_eq!(
            run.outcomes(),
            ["test_expected failed", "test_one failed"],
            "{fault}"
        );
        assert_field_has(&run, "test_one", "message", text);
    }
    toolchain.set("fault", "");
    let run = project.json("").passes();
    assert_eq!(run.outcomes(), ["test_expected xfailed", "test_one passed"]);
    assert!(run.cached().is_empty());
}

#[test]
fn a_test_without_a_record_fails_alone() {
    let (project, _toolchain) = project_with(&["pass test_one", "lost test_two"]);
    for _ in 0..2 {
        let run = project.json("").fails();
        assert_eq!(run.outcomes(), ["test_one passed", "test_two failed"]);
        assert_field_has(&run, "test_two", "message", "no verdict");
    }
}

#[test]
fn expected_failures_are_judged_by_us() {
    let (project, _toolchain) = project_with(&["xfail-fail test_known", "xfail-pass test_mended"]);
    assert_eq!(
        project.cold_and_cached("").fails().outcomes(),
        ["test_known xfailed", "test_mended xpassed"]
    );
    assert_eq!(
        project.json("--run-xfail").fails().outcomes(),
        ["test_known failed", "test_mended passed"]
    );
}

#[test]
fn each_failure_of_a_batch_gets_its_own_message() {
    let cases = ["fail test_one", "fail test_two", "print test_three"];
    let (project, _toolchain) = project_with(&cases);
    let run = project.json("").fails().never_says("whole batch");
    for name in ["test_one", "test_two", "test_three"] {
        assert_eq!(
            run.record(name)["diagnostic"]["message"],
            format!("AssertionError: {name} is off")
        );
    }
}

#[test]
fn a_message_of_the_whole_batch_is_marked_as_such() {
    let (project, toolchain) = project_with(&["fail test_one", "fail test_two"]);
    toolchain.set("fault", "no-log");
    assert_field_has(
        &project.json("").fails(),
        "test_one",
        "message",
        "whole batch",
    );
    project
        .json("-k test_one")
        .fails()
        .never_says("whole batch")
        .stdout_has("test_one is off");
}

#[test]
fn a_failure_that_prints_ok_is_a_failure() {
    let (project, _toolchain) = project_with(&["fib test_fibs", "pass test_other"]);
    assert_eq!(project.json("").fails().failed(), ["test_fibs"]);
}

#[test]
fn an_exit_inside_a_crate_passes_no_other_test() {
    let cases = ["pass test_before", "vanish test_exits", "fail test_later"];
    let (project, _toolchain) = project_with(&cases);
    assert_eq!(project.json("").fails().failed(), ["test_later"]);
}

#[test]
fn a_verdict_that_a_test_prints_is_only_output() {
    let (project, toolchain) = project_with(&["fail test_one", "pass test_two"]);
    toolchain.set("fault", "forge");
    let run = project
        .json("--nocapture")
        .fails()
        .stderr_has("output of test_one");
    assert_eq!(run.outcomes(), ["test_one failed", "test_two passed"]);
}

#[test]
fn tests_after_a_crash_run_again_without_the_culprit() {
    let (project, toolchain) = project_with(&[
        "pass test_first",
        "overflow test_overflows",
        "pass test_third",
    ]);
    let run = project.json("").fails();
    assert_eq!(run.failed(), ["test_overflows"]);
    assert_field_has(&run, "test_overflows", "message", "stack overflow");
    assert!(toolchain.calls()[1].ends_with("-k ::test_third"));
}

#[test]
fn a_timeout_is_one_tests_own() {
    let (project, toolchain) =
        project_with(&["pass test_quick", "spin test_spins", "pass test_unrun"]);
    let run = project.json("--timeout 2s").fails();
    assert_eq!(run.failed(), ["test_spins"]);
    assert_eq!(run.record("test_spins")["diagnostic"]["code"], "TST023");
    assert!(
        toolchain.calls()[1].contains("-k ::test_spins"),
        "it gets the whole limit to itself"
    );
}

#[test]
fn a_test_that_exits_passes_no_other() {
    let (project, _toolchain) =
        project_with(&["pass test_before", "exit test_exits", "fail test_later"]);
    let run = project.cold_and_cached("").fails();
    assert_eq!(
        run.outcomes(),
        [
            "test_before passed",
            "test_exits passed",
            "test_later failed"
        ]
    );
}

#[test]
fn a_test_that_cannot_be_parted_from_an_exit_has_no_verdict() {
    let (project, _toolchain) = project_with(&["exit test_run_and_exit", "fail test_run"]);
    let run = project.json("").fails();
    assert_eq!(run.failed(), ["test_run"]);
    assert_field_has(&run, "test_run", "message", "rename");
}

#[test]
fn a_request_to_bake_is_met_once() {
    for place in ["record", "stderr"] {
        let (project, toolchain) = project_with(&["pass test_one"]);
        project.write("tests/test_other.incn", native_tests(&["pass test_two"]));
        toolchain.set("unbaked", place);
        let run = project.test("-j 1").passes();
        assert!(
            format!("{}{}", run.stdout, run.stderr).contains("incan oven bake"),
            "{run}"
        );
        let calls = toolchain.calls();
        assert!(
            calls.len() == 4 && calls[1] == "oven bake --project .",
            "{calls:?}"
        );
        assert_eq!(
            project.json("").passes().cached().len(),
            2,
            "the lock file that the bake wrote costs no run"
        );
    }
}

#[test]
fn a_bake_that_does_not_help_is_shown_and_not_repeated() {
    for (fault, text) in [
        ("bake", "no C compiler"),
        ("bake-in-vain", "rerun `incan oven bake"),
    ] {
        let (project, toolchain) = project_with(&["pass test_one"]);
        project.write(
            "tests/test_other.incn",
            native_tests(&["xfail-fail test_two"]),
        );
        toolchain.set("unbaked", "record");
        toolchain.set("fault", fault);
        let run = project.json("").fails();
        assert_eq!(run.failed(), ["test_one", "test_two"]);
        assert_field_has(&run, "test_two", "message", text);
        assert_eq!(
            toolchain
                .calls()
                .iter()
                .filter(|call| call.starts_with("oven"))
                .count(),
            1
        );
    }
}

#[test]
fn a_conftest_above_the_file_is_kept_in_reach() {
    let (project, toolchain) = project("--- tests/conftest.incn\nconst UNUSED: int = 1\n");
    project.write(
        "tests/unit/test_deep.incn",
        native_tests(&["pass test_deep"]),
    );
    project.json("").passes();
    assert_eq!(
        toolchain.calls(),
        ["test ./tests --format json --run-xfail --nocapture -k unit/test_deep.incn::test_deep"]
    );
}

#[test]
fn what_the_toolchain_writes_starts_no_run() {
    let (project, toolchain) = project_with(&["pass test_one"]);
    let project = project.using_daemon();
    toolchain.set("unbaked", "record");
    let mut watch = project.spawn("--watch --format json");
    assert_eq!(watch.next_run().ran(), ["test_one"]);
    project.write(
        "tests/test_plain.incn",
        "def test_plain() -> None:\n    assert true\n",
    );
    assert_eq!(watch.next_run().ran(), ["test_plain"]);
}
