//! `--timeout` and `@timeout`.

use super::*;

#[test]
pub(super) fn a_timeout_stops_a_loop_and_a_sleep_and_the_run_goes_on() {
    let project = one_file(
        r#"
        from testing import fixture, timeout
        from probe import note, pause

        @fixture
        def server() -> int:
            yield 1
            note("-server")

        def test_spins(server: int) -> None:
            while true:
                pass

        @timeout("50ms")
        def test_sleeps() -> None:
            pause(600000)

        @timeout("2m")
        def test_takes_its_time() -> None:
            pause(1100)
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1 --timeout 1s");
    assert_eq!(
        run.outcomes(),
        [
            "test_sleeps failed",
            "test_spins failed",
            "test_takes_its_time passed"
        ]
    );
    assert_eq!(
        [code(&run, "test_spins"), code(&run, "test_sleeps")],
        ["TST023"; 2]
    );
    assert!(
        message(&run, "test_sleeps").contains("timeout of 50ms"),
        "{run}"
    );
    assert_eq!(noted, ["-server"]);
}

#[test]
fn a_cached_pass_that_took_too_long_is_not_reused() {
    let project = one_file("from probe import pause\n\ndef test_it() -> None:\n    pause(100)\n");
    project.json("").passes();
    assert_eq!(project.json("--timeout 20ms").fails().ran(), ["test_it"]);
    project.json("--timeout 1m").passes();
}

#[test]
fn a_teardown_that_never_ends_gets_a_grace_and_no_more() {
    let project = one_file(
        r#"
        from testing import fixture

        @fixture
        def stubborn() -> int:
            yield 1
            while true:
                pass

        @fixture(scope="session")
        def eternal() -> int:
            yield 1
            while true:
                pass

        def test_own(stubborn: int) -> None:
            pass

        def test_shared(eternal: int) -> None:
            pass
        "#,
    );
    let run = project
        .json("-j 1 --timeout 500ms")
        .fails()
        .stderr_has("teardown of fixture `eternal` failed: timed out");
    assert!(
        message(&run, "test_own").contains("teardown of fixture `stubborn` failed: timed out"),
        "{run}"
    );
}

#[test]
fn a_case_that_cannot_be_interrupted_is_killed_and_its_folders_removed() {
    let mut project = one_file(
        r#"
        from std.fs import Path
        from testing import timeout

        def test_before() -> None:
            pass

        @timeout("200ms")
        def test_blocks(tmp_path: Path) -> None:
            Path("pipe").read_bytes().unwrap()

        def test_later() -> None:
            pass
        "#,
    );
    let temp = project.outside("temp");
    std::fs::create_dir(&temp).unwrap();
    project.set_env("TMPDIR", &temp);
    Run::of(project.command("mkfifo", "pipe")).passes();
    let run = project.json("-j 1").fails();
    assert_eq!(
        run.outcomes(),
        [
            "test_before passed",
            "test_blocks failed",
            "test_later passed"
        ]
    );
    assert_eq!(code(&run, "test_blocks"), "TST023");
    assert_eq!(std::fs::read_dir(temp).unwrap().count(), 0);
}
