//! What counts as a test, and what it is called.

use super::*;

#[test]
pub(super) fn tests_are_found_by_name_and_by_decorator() {
    let project = project(
        r#"
        --- src/math.incn
        def add(a: int, b: int) -> int:
            return a + b

        def test_outside_the_block() -> None:
            assert false

        module tests:
            from testing import test

            def test_by_name() -> None:
                assert add(1, 2) == 3

            @test
            def by_decorator() -> None:
                assert add(2, 2) == 4

            def helper() -> None:
                assert false

        --- tests/test_prefix.incn
        from std.testing import test

        def test_z() -> None:
            pass

        @test
        def a_check() -> None:
            pass

        def testing_helper() -> None:
            assert false

        --- tests/suffix_test.incn
        def test_suffix() -> None:
            pass

        --- tests/helpers.incn
        def test_not_in_a_test_file() -> None:
            assert false
        "#,
    );
    let ids = [
        "src/math.incn::tests::test_by_name",
        "src/math.incn::tests::by_decorator",
        "tests/suffix_test.incn::file::test_suffix",
        "tests/test_prefix.incn::file::test_z",
        "tests/test_prefix.incn::file::a_check",
    ];
    assert_eq!(project.list(""), ids);
    assert_eq!(project.cold_and_cached("-j 1").passes().ids(), ids);
}

#[test]
fn decorators_count_only_when_they_resolve_to_testing() {
    let project = project(
        r#"
        --- tests/test_aliases.incn
        from testing import test as check, skip as later
        import std.testing as t

        @check
        def aliased() -> None:
            pass

        @later("soon")
        def test_skipped() -> None:
            assert false

        @t.parametrize("n", [1])
        def test_qualified(n: int) -> None:
            assert n == 1

        --- tests/test_homonym.incn
        def skip(body: () -> None) -> () -> None:
            return body

        def test(body: () -> None) -> () -> None:
            return body

        @skip
        def test_runs() -> None:
            pass

        @test
        def not_a_test() -> None:
            assert false
        "#,
    );
    let outcomes = [
        "aliased passed",
        "test_qualified[0] passed",
        "test_runs passed",
        "test_skipped skipped",
    ];
    assert_eq!(project.cold_and_cached("").passes().outcomes(), outcomes);
}

#[test]
fn the_id_root_is_a_directory_argument_or_else_the_project() {
    let mut project = project("--- tests/unit/test_a.incn\ndef test_a() -> None:\n    pass\n");
    assert_eq!(
        project.cold_and_cached("tests").ids(),
        ["unit/test_a.incn::file::test_a"]
    );
    assert_eq!(project.list("tests/unit"), ["test_a.incn::file::test_a"]);
    assert_eq!(
        project.list("tests/unit/test_a.incn"),
        ["tests/unit/test_a.incn::file::test_a"]
    );
    assert_eq!(
        project.json("").cached(),
        ["test_a"],
        "the id root is in no key"
    );
    project.remove("incan.toml");
    assert_eq!(project.list(""), ["tests/unit/test_a.incn::file::test_a"]);
    project.write(
        "incan.toml",
        "[project]\nname = \"a\"\nversion = \"0.1.0\"\n",
    );
    project.cd("tests/unit");
    assert_eq!(
        project.list("test_a.incn"),
        ["tests/unit/test_a.incn::file::test_a"]
    );
}

#[test]
fn a_test_file_cannot_hold_an_inline_block() {
    let project = one_file("module tests:\n    def test_inner() -> None:\n        pass\n");
    project
        .cold_and_cached("")
        .fails()
        .stderr_has("tests/test_it.incn:1:")
        .stderr_has("module tests");
}

#[test]
fn two_tests_of_one_name_are_refused() {
    let project =
        one_file("def test_a() -> None:\n    pass\n\ndef test_a() -> None:\n    assert false\n");
    refused(&project, "")
        .stderr_has("duplicate test `test_a`")
        .stderr_has("tests/test_it.incn:4:5");
}

#[test]
fn a_method_cannot_be_a_test() {
    let project = one_file(
        "
        from std.testing import test

        class Suite:
            n: int

            @test
            def check(self) -> None:
                pass
        ",
    );
    refused(&project, "")
        .stderr_has("TST003")
        .stderr_has("tests/test_it.incn:6:");
}

#[test]
fn a_return_value_is_ignored_with_a_warning() {
    let project = one_file(
        r#"
        def test_bool() -> bool:
            return false

        def test_err() -> Result[None, str]:
            return Err("boom")

        def test_ok() -> Result[None, str]:
            return Ok(None)
        "#,
    );
    for _ in ["cold", "cached"] {
        let run = project
            .json("")
            .passes()
            .stderr_has("TST001")
            .stderr_has("Err(\"boom\")");
        assert_eq!(
            run.outcomes(),
            ["test_bool passed", "test_err passed", "test_ok passed"]
        );
        assert!(!run.stderr.contains("`test_ok`"), "{run}");
    }
}

#[test]
fn a_failure_is_located_and_the_run_goes_on() {
    let project = one_file(
        "
        from std.testing import assert_eq

        def third(items: list[int]) -> int:
            return items[2]

        def test_assertion() -> None:
            assert_eq(1 + 1, 3)

        def test_panic() -> None:
            third([1])

        def test_after() -> None:
            pass
        ",
    );
    let run = project.cold_and_cached("").fails();
    assert_eq!(
        run.outcomes(),
        [
            "test_after passed",
            "test_assertion failed",
            "test_panic failed"
        ]
    );
    assert_eq!(
        [code(&run, "test_assertion"), code(&run, "test_panic")],
        ["TST020", "TST021"]
    );
    assert_eq!(run.record("test_assertion")["diagnostic"]["line"], 7);
    assert_eq!(run.record("test_panic")["diagnostic"]["line"], 4);
    project
        .test("-k panic")
        .fails()
        .stdout_has("tests/test_it.incn:10:5");
}

#[test]
fn output_is_shown_under_a_failure_or_live_with_nocapture() {
    let project = one_file(
        r#"
        def test_passes() -> None:
            println("from" + " the pass")

        def test_fails() -> None:
            println("from" + " the failure")
            assert false
        "#,
    );
    project
        .test("")
        .fails()
        .stdout_has("from the failure")
        .never_says("from the pass");
    project
        .test("--nocapture")
        .fails()
        .stdout_has("from the pass");
    assert_eq!(
        project
            .json("--nocapture")
            .stderr_has("from the pass")
            .records()
            .len(),
        2
    );
}

#[test]
fn a_syntax_error_in_a_type_has_no_echo_where_the_type_is_used() {
    let project = Project::new(
        r#"
        --- src/shapes.incn
        pub model Box:
            pub side: int

            def area(self -> int:
                return self.side * self.side

        --- tests/test_box.incn
        from shapes import Box

        def test_area() -> None:
            assert Box(side=3).area() == 9
            assert Box(side=3).volume() == 27

        --- tests/test_apart.incn
        def test_apart() -> None:
            assert unheard_of == 1
        "#,
    );
    project
        .json("")
        .fails()
        .stderr_has("src/shapes.incn:4")
        .stderr_has("unheard_of")
        .never_says("has no method");
    project.replace("src/shapes.incn", "(self ->", "(self) ->");
    project
        .json("")
        .fails()
        .stderr_has("has no method `volume`");
}
