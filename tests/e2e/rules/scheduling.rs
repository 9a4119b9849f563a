//! `-j`, `@resource`, `@serial`, `-x` and `--retries`.

use super::*;

/// Whether anything else is running between a `+name` and its `-name`.
fn overlaps(noted: &[String], name: &str) -> bool {
    let running_before = |at: usize| {
        noted[..at]
            .iter()
            .map(|line| if line.starts_with('+') { 1 } else { -1 })
            .sum::<i32>()
    };
    let mut starts = (0..noted.len()).filter(|&at| noted[at] == format!("+{name}"));
    starts.any(|at| running_before(at) != 0 || noted[at + 1] != format!("-{name}"))
}

#[test]
fn workers_run_at_once_each_with_its_own_session_fixtures() {
    let project = one_file(
        r#"
        from testing import fixture, parametrize
        from probe import meet, note

        @fixture(scope="session")
        def server() -> int:
            note("+server")
            yield 1
            note("-server")

        @parametrize("me", ["a", "b", "c"])
        def test_meets(me: str, server: int) -> None:
            meet(me, ["a", "b", "c"])
        "#,
    );
    let (run, mut noted) = journaled(&project, "-j 3 --timeout 60s");
    run.passes();
    noted.sort();
    assert_eq!(noted, [["+server"; 3], ["-server"; 3]].concat());
}

#[test]
pub(super) fn a_resource_is_held_by_one_test_while_others_run_beside_it() {
    let project = one_file(
        r#"
        from testing import case, mark, parametrize, resource
        from probe import meet, note, pause, raise_flag, await_flag

        def use_database() -> None:
            note("+db")
            meet("database is in use", ["bystander ran"])
            pause(20)
            note("-db")

        @resource("db")
        @parametrize("n", [1, 2, 3])
        def test_query(n: int) -> None:
            use_database()

        @resource("queue")
        @resource("db")
        def test_both() -> None:
            use_database()

        @parametrize("n", [case(1, marks=[resource("db")])])
        def test_case(n: int) -> None:
            use_database()

        @mark("db")
        def test_bystander() -> None:
            await_flag("database is in use")
            raise_flag("bystander ran")
        "#,
    );
    let (run, noted) = journaled(&project, "-j 4 --timeout 60s");
    run.passes();
    assert_eq!(noted, ["+db", "-db"].repeat(5));
}

#[test]
pub(super) fn a_serial_test_runs_alone() {
    let project = one_file(
        r#"
        from testing import parametrize, serial
        from probe import note, pause

        def work(name: str) -> None:
            note("+" + name)
            pause(30)
            note("-" + name)

        @parametrize("n", [1, 2, 3])
        def test_before(n: int) -> None:
            work("other")

        @serial
        @parametrize("n", [1, 2])
        def test_alone(n: int) -> None:
            work("serial")

        @parametrize("n", [1, 2, 3])
        def test_after(n: int) -> None:
            work("other")
        "#,
    );
    let (run, noted) = journaled(&project, "-j 4");
    run.passes();
    assert_eq!(noted.len(), 16);
    assert!(!overlaps(&noted, "serial"), "{noted:?}");
}

#[test]
fn exit_first_stops_at_a_failure_or_an_xpass_but_not_at_an_xfail() {
    for (mark, body, outcome) in [
        ("", "assert false", "failed"),
        ("@xfail", "pass", "xpassed"),
    ] {
        let project = one_file(&format!(
            r#"
            from testing import fixture, xfail
            from probe import note

            @fixture(scope="session", autouse=true)
            def server() -> None:
                yield
                note("-server")

            @xfail
            def test_a() -> None:
                assert false

            {mark}
            def test_b() -> None:
                {body}

            def test_c() -> None:
                note("c")
            "#
        ));
        assert_eq!(
            project.json("-x -j 1").fails().outcomes(),
            ["test_a xfailed".to_owned(), format!("test_b {outcome}")]
        );
        assert_eq!(journal(&project), ["-server"]);
        assert!(
            project
                .json("--exitfirst -j 1")
                .fails()
                .ran()
                .iter()
                .all(|name| name != "test_c")
        );
        assert!(project.json("").ran().contains(&"test_c".to_owned()));
    }
}

#[test]
fn exit_first_stops_at_a_module_teardown_error() {
    let project = project(
        r#"
        --- tests/test_a.incn
        from testing import fixture

        @fixture(scope="module")
        def server() -> int:
            yield 1
            assert false

        def test_a(server: int) -> None:
            pass

        --- tests/test_b.incn
        def test_b() -> None:
            pass
        "#,
    );
    assert_eq!(
        project.cold_and_cached("-x -j 1").fails().outcomes(),
        ["test_a passed"]
    );
}

#[test]
fn exit_first_lets_running_tests_finish_and_starts_no_other() {
    let project = one_file(
        r#"
        from testing import parametrize
        from probe import meet, pause, raise_flag, await_flag

        def test_fails() -> None:
            meet("waiting", ["started"])
            assert false

        @parametrize("a", [0, 1, 2, 3, 4, 5, 6, 7, 8, 9])
        @parametrize("b", [0, 1, 2, 3, 4, 5, 6, 7, 8, 9])
        def test_long(a: int, b: int) -> None:
            await_flag("waiting")
            raise_flag("started")
            pause(200)
        "#,
    );
    let summary = project.json("-x -j 2").fails().summary();
    assert_eq!(summary["failed"], 1);
    assert!(
        (1..50).contains(&summary["passed"].as_u64().unwrap()),
        "{summary}"
    );
}

#[test]
fn a_retry_gets_fresh_fixtures_and_its_pass_is_flaky_and_not_cached() {
    let project = one_file(
        r#"
        from std.fs import Path
        from testing import fixture, xfail
        from probe import note, first_time

        @fixture
        def folder(tmp_path: Path) -> Path:
            note("+folder")
            assert len(tmp_path.iterdir().unwrap()) == 0
            (tmp_path / "used").write_bytes(b"").unwrap()
            yield tmp_path
            note("-folder")

        def test_flaky(folder: Path) -> None:
            assert not first_time("tried")

        def test_broken() -> None:
            note("broken")
            assert false

        @xfail
        def test_known() -> None:
            note("known")
            assert false
        "#,
    );
    let run = project.json("-j 1 --retries 2").fails();
    assert_eq!(
        run.outcomes(),
        [
            "test_broken failed",
            "test_flaky passed",
            "test_known xfailed"
        ]
    );
    assert_eq!(run.record("test_flaky")["flaky"], true);
    assert_eq!(
        journal(&project),
        [
            &["+folder", "-folder"].repeat(2)[..],
            &["broken"; 3],
            &["known"]
        ]
        .concat()
    );
    assert_eq!(project.json("-k flaky").passes().ran(), ["test_flaky"]);
}

#[test]
fn a_retry_sets_up_a_shared_fixture_that_failed() {
    let project = one_file(
        r#"
        from testing import fixture
        from probe import first_time

        @fixture(scope="session")
        def server() -> int:
            assert not first_time("tried")
            return 1

        def test_it(server: int) -> None:
            pass
        "#,
    );
    assert_eq!(
        project.json("--retries 1 -x").passes().record("test_it")["flaky"],
        true
    );
}
