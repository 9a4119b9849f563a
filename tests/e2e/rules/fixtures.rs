//! Injection, scopes, autouse, teardown and conftests.

use super::*;

#[test]
fn a_fixture_is_set_up_once_per_case_and_torn_down_in_reverse_even_after_a_failure() {
    let project = one_file(
        r#"
        from testing import fixture
        from probe import note

        @fixture
        def base() -> int:
            note("+base")
            yield 40
            note("-base")

        @fixture
        def answer(base: int) -> int:
            total = base + 2
            note("+answer")
            yield total
            note(f"-answer {total} {base}")

        def test_passes(answer: int, base: int) -> None:
            assert answer - base == 2

        def test_fails(answer: int) -> None:
            assert answer == 0
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1");
    assert_eq!(
        run.fails().outcomes(),
        ["test_fails failed", "test_passes passed"]
    );
    assert_eq!(
        noted,
        ["+base", "+answer", "-answer 42 40", "-base"].repeat(2)
    );
}

const SCOPES: &str = r#"
    --- tests/conftest.incn
    from testing import fixture
    from probe import note

    @fixture(scope="session")
    def server() -> str:
        note("+session")
        yield "up"
        note("-session")

    @fixture(scope="module")
    def rows(server: str) -> list[int]:
        note("+module")
        yield [1]
        note("-module")

    --- tests/test_a.incn
    from probe import note

    def test_a1(mut rows: list[int]) -> None:
        rows.append(2)
        note("a1")

    def test_a2(rows: list[int]) -> None:
        assert rows == [1], "each case gets a copy"
        note("a2")

    --- tests/test_b.incn
    from probe import note

    def test_b1(rows: list[int]) -> None:
        note("b1")

    def test_b2() -> None:
        note("b2")
"#;

#[test]
fn shared_fixtures_last_for_their_file_or_the_run() {
    let (run, noted) = journaled(&project(SCOPES), "-j 1");
    run.passes();
    let expected = [
        "+session", "+module", "a1", "a2", "-module", "+module", "b1", "b2", "-module", "-session",
    ];
    assert_eq!(noted, expected);
}

#[test]
fn a_shared_fixture_is_set_up_only_for_a_case_that_runs() {
    let project = project(SCOPES);
    journaled(&project, "");
    assert!(project.json("").passes().ran().is_empty());
    assert!(journal(&project).is_empty());
    project.replace("tests/test_b.incn", "\"b2\"", "\"B2\"");
    project.json("").passes();
    assert_eq!(journal(&project), ["B2"]);
}

#[test]
fn a_module_fixture_is_set_up_once_in_a_worker_whatever_the_order() {
    let project = project(SCOPES);
    for seed in 1..=4 {
        project
            .json(&format!("-j 1 --shuffle --seed {seed}"))
            .passes();
        let count = |noted: &[String], line| noted.iter().filter(|noted| *noted == line).count();
        let noted = journal(&project);
        assert_eq!(
            ["+module", "-module", "+session"].map(|line| count(&noted, line)),
            [2, 2, 1],
            "{noted:?}"
        );
    }
}

#[test]
pub(super) fn autouse_follows_scope_dependencies_and_names() {
    let project = project(
        r#"
        --- tests/sub/conftest.incn
        from testing import fixture
        from probe import note

        @fixture(autouse=true, scope="session")
        def c_session() -> None:
            note("session")

        --- tests/sub/test_in.incn
        from testing import fixture
        from probe import note

        @fixture(autouse=true)
        def zebra() -> None:
            note("zebra")
            yield
            note("-zebra")

        @fixture(autouse=true)
        def apple(mango: int) -> None:
            note("apple")

        @fixture
        def mango() -> int:
            note("mango")
            return 1

        @fixture(autouse=true, scope="module")
        def d_module() -> None:
            note("module")

        def test_one() -> None:
            note("one")

        def test_two() -> None:
            note("two")

        --- tests/test_out.incn
        from probe import note

        def test_outside() -> None:
            note("outside")

        --- src/lib.incn
        module tests:
            from testing import fixture
            from probe import note

            @fixture(autouse=true)
            def prepare() -> None:
                note("inline autouse")

            def test_inline() -> None:
                note("inline")
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1");
    run.passes();
    let case = |name| ["mango", "apple", "zebra", name, "-zebra"];
    assert_eq!(
        noted,
        [
            &["inline autouse", "inline", "session", "module"][..],
            &case("one"),
            &case("two"),
            &["outside"]
        ]
        .concat()
    );
}

#[test]
pub(super) fn the_nearest_definition_wins() {
    let project = project(
        r#"
        --- tests/conftest.incn
        from testing import fixture

        @fixture
        def place() -> str:
            return "outer"

        @fixture
        def greeting(place: str) -> str:
            return "hello " + place

        --- tests/deep/conftest.incn
        from testing import fixture

        @fixture
        def place(place: str) -> str:
            return place + "/inner"

        --- tests/deep/er/test_inner.incn
        def test_inner(greeting: str) -> None:
            assert greeting == "hello outer/inner"

        --- tests/deep/test_own.incn
        from testing import fixture

        @fixture
        def place() -> str:
            return "own"

        def test_own(place: str) -> None:
            assert place == "own"

        --- tests/other/test_outer.incn
        def test_outer(place: str) -> None:
            assert place == "outer"
        "#,
    );
    assert_eq!(project.cold_and_cached("").passes().records().len(), 3);
    project.json("--all tests/deep/er").passes();
    project.add("--- tests/other/conftest.incn\nfrom testing import fixture\n\n@fixture\ndef place() -> str:\n    return \"new\"\n");
    let run = project.json("");
    assert_eq!([run.ran(), run.failed()], [["test_outer"], ["test_outer"]]);
}

#[test]
fn a_conftest_serves_only_its_subtree_under_tests() {
    let conftest = "from testing import fixture\n\n@fixture\ndef base() -> int:\n    return 1\n";
    let project = project(
        "
        --- src/lib.incn
        module tests:
            def test_inline(base: int) -> None:
                pass

        --- tests/b/test_sibling.incn
        def test_sibling(base: int) -> None:
            pass
        ",
    );
    for path in [
        "conftest.incn",
        "src/conftest.incn",
        "tests/a/conftest.incn",
    ] {
        project.write(path, conftest);
    }
    refused(&project, "")
        .stderr_has("src/lib.incn:2:21")
        .stderr_has("tests/b/test_sibling.incn:1:18");
}

#[test]
fn collection_runs_nothing_of_a_conftest() {
    let project = project(
        r#"
        --- tests/conftest.incn
        from probe import first_time

        static LOADED: bool = first_time("loaded")

        def test_in_a_conftest() -> None:
            assert false

        --- tests/test_a.incn
        def test_a() -> None:
            pass
        "#,
    );
    assert_eq!(
        project.cold_and_cached("").passes().outcomes(),
        ["test_a passed"]
    );
    assert!(!project.path("loaded").exists());
}

#[test]
pub(super) fn every_resolution_error_is_reported_at_once() {
    let project = project(
        r#"
        --- tests/test_a.incn
        from testing import fixture

        @fixture
        def database() -> int:
            return 1

        @fixture
        def hen(egg: int) -> int:
            return egg

        @fixture
        def egg(hen: int) -> int:
            return hen

        @fixture
        def tmp_path() -> int:
            return 1

        @fixture(scope="modul")
        def twice() -> int:
            return 1

        @fixture
        def twice() -> int:
            return 2

        def test_typo(databse: int) -> None:
            pass

        def test_type(database: str) -> None:
            pass

        --- tests/test_b.incn
        from probe import note

        def test_fine() -> None:
            note("ran")

        def test_missing(nothing: int) -> None:
            pass
        "#,
    );
    refused(&project, "")
        .stderr_has("fixture dependency cycle: hen -> egg -> hen")
        .stderr_has("`tmp_path` is reserved")
        .stderr_has("did you mean `module`?")
        .stderr_has("duplicate fixture `twice`")
        .stderr_has("tests/test_a.incn:27:15")
        .stderr_has("did you mean `database`?")
        .stderr_has("gives `int`, but is received as `str`")
        .stderr_has("missing fixture `nothing`");
    assert!(journal(&project).is_empty());
}

#[test]
fn a_setup_error_fails_its_users_without_running_them() {
    let project = one_file(
        r#"
        from testing import fixture, fail, xfail
        from probe import note

        @fixture
        def early() -> int:
            yield 1
            note("-early")

        @fixture(scope="module")
        def shared() -> int:
            note("+shared")
            fail("no database")
            return 1

        def test_one(early: int, shared: int) -> None:
            note("one")

        @xfail("is about the body")
        def test_two(shared: int) -> None:
            note("two")

        def test_unconcerned() -> None:
            pass
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1");
    assert_eq!(
        run.outcomes(),
        [
            "test_one failed",
            "test_two failed",
            "test_unconcerned passed"
        ]
    );
    assert_eq!(noted, ["+shared", "-early"]);
    assert_eq!(code(&run, "test_two"), "TST028");
    assert!(message(&run, "test_two").contains("no database"), "{run}");
}

#[test]
pub(super) fn teardown_errors_are_all_reported_and_mask_nothing() {
    let project = one_file(
        r#"
        from testing import fixture, fail

        @fixture
        def a() -> int:
            yield 1
            fail("a is" + " stuck")

        @fixture
        def b() -> int:
            yield 2
            fail("b is" + " stuck")

        @fixture
        def c(a: int, b: int) -> int:
            fail("c never" + " started")
            return 3

        def test_setup(c: int) -> None:
            pass

        def test_teardown(a: int) -> None:
            pass
        "#,
    );
    let run = project.cold_and_cached("").fails();
    assert_eq!(
        [code(&run, "test_setup"), code(&run, "test_teardown")],
        ["TST028", "TST029"]
    );
    project
        .test("-k setup")
        .stdout_has("c never started")
        .stdout_has("a is stuck")
        .stdout_has("b is stuck");
}

#[test]
fn a_shared_teardown_error_fails_the_run_and_its_users_are_not_cached() {
    for scope in ["module", "session"] {
        let project = one_file(&format!(
            r#"
            from testing import fixture, fail

            @fixture(scope="{scope}")
            def server() -> int:
                yield 1
                fail("cannot" + " stop")

            def test_user(server: int) -> None:
                pass

            def test_bystander() -> None:
                pass
            "#
        ));
        project
            .json("")
            .fails()
            .stderr_has("cannot stop")
            .stderr_has("test_user");
        assert_eq!(
            project.json("").fails().stderr_has("cannot stop").ran(),
            ["test_user"]
        );
    }
}

#[test]
fn a_fixture_must_yield_exactly_once_when_it_runs() {
    let project = one_file(
        "
        from testing import fixture

        @fixture
        def never() -> int:
            if 1 > 2:
                yield 1

        @fixture
        def twice() -> int:
            yield 1
            yield 2

        def test_never(never: int) -> None:
            pass

        def test_twice(twice: int) -> None:
            pass
        ",
    );
    let run = project.cold_and_cached("").fails();
    assert_eq!(
        [code(&run, "test_never"), code(&run, "test_twice")],
        ["TST028", "TST029"]
    );
}

#[test]
fn cases_that_share_a_static_see_it_as_one_program_would() {
    let project = one_file(
        r#"
        from std.testing import fixture

        static calls: int = 0

        @fixture(scope="module")
        def once() -> int:
            calls += 1
            yield calls
            assert calls == 11

        def test_first(once: int) -> None:
            calls += 10

        def test_unrelated() -> None:
            pass

        def test_second(once: int) -> None:
            assert once == 1 and calls == 11
        "#,
    );
    project.cold_and_cached("-j 1").passes();
    project.json("--all -j 4 --shuffle --seed 3").passes();
}

#[test]
fn a_wide_fixture_gets_its_own_instance_of_a_narrow_one() {
    let project = one_file(
        r#"
        from std.fs import Path
        from std.testing import fixture, parametrize

        @fixture(scope="module")
        def data(tmp_path: Path) -> Path:
            file = tmp_path / "data"
            file.write_bytes(b"rows").unwrap()
            return file

        @parametrize("n", [1, 2])
        def test_reads(n: int, data: Path, tmp_path: Path) -> None:
            assert data.read_bytes().unwrap() == b"rows"
            assert not (tmp_path / "data").exists()
        "#,
    );
    project.json("-j 1").passes();
    assert_eq!(project.json("").passes().cached().len(), 2);
}

#[test]
fn every_file_sees_what_a_session_fixture_did_to_a_static() {
    let project = project(
        r#"
        --- src/config.incn
        static level: int = 0

        pub def raise_level() -> None:
            level += 1

        pub def current_level() -> int:
            return level

        --- tests/conftest.incn
        from std.testing import fixture
        from config import raise_level

        @fixture(scope="session", autouse=true)
        def configured() -> None:
            raise_level()
        "#,
    );
    for path in ["tests/test_a.incn", "tests/test_b.incn"] {
        project.write(
            path,
            "from config import current_level\n\ndef test_it() -> None:\n    assert current_level() == 1\n",
        );
    }
    project.cold_and_cached("-j 1").passes();
}
