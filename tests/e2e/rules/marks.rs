//! Marks, conditions and `-m`.

use serde_json::json;

use super::*;

#[test]
pub(super) fn skip_xfail_and_run_xfail() {
    let project = one_file(
        r#"
        from testing import skip, xfail

        @skip("not today")
        def test_skipped() -> None:
            assert false

        @skip
        def test_bare() -> None:
            assert false

        @xfail(reason="known")
        def test_broken() -> None:
            assert false

        @xfail("outdated")
        def test_fixed() -> None:
            pass
        "#,
    );
    let run = project.cold_and_cached("").fails();
    assert_eq!(
        run.outcomes(),
        [
            "test_bare skipped",
            "test_broken xfailed",
            "test_fixed xpassed",
            "test_skipped skipped"
        ]
    );
    assert_eq!(message(&run, "test_skipped"), "not today");
    assert_eq!(run.record("test_broken")["reason"], "known");
    project.cold_and_cached("-k broken").passes();

    let run = project.cold_and_cached("--run-xfail").fails();
    assert_eq!(
        [run.outcome("test_broken"), run.outcome("test_fixed")],
        ["failed", "passed"]
    );
    assert_eq!(
        project.json("-k fixed").fails().outcome("test_fixed"),
        "xpassed"
    );
}

#[test]
pub(super) fn conditions_are_evaluated_afresh_in_each_run() {
    let project = one_file(&format!(
        r#"
        from testing import skipif, xfailif, platform, feature

        const HERE: str = "{}"

        @skipif(platform() == HERE, "not here")
        def test_here() -> None:
            assert false

        @skipif(platform() in ["windows", "plan9"] or 1 > 2)
        def test_elsewhere() -> None:
            pass

        @skipif(not (feature("a") and feature("b")), reason="needs both")
        def test_both() -> None:
            pass

        @xfailif(feature("a") == false, "known bug")
        def test_bug() -> None:
            assert false
        "#,
        std::env::consts::OS
    ));
    let outcomes = |args| {
        let run = project.cold_and_cached(args);
        ["test_here", "test_elsewhere", "test_both", "test_bug"].map(|name| run.outcome(name))
    };
    assert_eq!(
        outcomes("--feature a --feature b"),
        ["skipped", "passed", "passed", "failed"]
    );
    assert_eq!(
        outcomes("--feature a"),
        ["skipped", "passed", "skipped", "failed"]
    );
    assert_eq!(outcomes(""), ["skipped", "passed", "skipped", "xfailed"]);
}

#[test]
fn what_collection_cannot_evaluate_is_refused() {
    let project = one_file(
        r#"
        from testing import skipif, xfailif, timeout

        def is_ci() -> bool:
            return true

        @skipif(is_ci(), "why")
        @xfailif(3)
        @timeout("soon")
        def test_it() -> None:
            pass
        "#,
    );
    refused(&project, "")
        .stderr_has("tests/test_it.incn:6:9")
        .stderr_has("must be a `bool`")
        .stderr_has("`soon` is not a duration");
}

const MARKED: &str = r#"
    --- tests/conftest.incn
    const TEST_MARKERS = ["db", "flaky"]

    --- tests/api/conftest.incn
    const TEST_MARKERS: List[str] = ["integration"]
    const TEST_MARKS: List[str] = ["integration"]

    --- tests/api/test_api.incn
    from testing import mark

    const TEST_MARKERS = ["smoke"]
    const TEST_MARKS = ["smoke"]

    @mark("db")
    def test_api() -> None:
        pass

    --- tests/test_db.incn
    from testing import mark, slow

    @mark("db")
    def test_db() -> None:
        pass

    @mark("db")
    @mark("flaky")
    def test_flaky() -> None:
        pass

    @slow
    @mark("db")
    def test_slow() -> None:
        pass

    @mark("no_cache")
    def test_plain() -> None:
        pass

    --- src/lib.incn
    module tests:
        const TEST_MARKERS = ["unit"]
        const TEST_MARKS = ["unit"]

        def test_unit() -> None:
            pass
"#;

#[test]
pub(super) fn expressions_select_by_precedence() {
    let project = project(MARKED);
    let selected = |expression: &str| {
        names(
            project
                .cold_and_cached(&format!("-j 1 -m '{expression}'"))
                .passes()
                .ids(),
        )
    };
    assert_eq!(selected("db and not flaky"), ["test_api", "test_db"]);
    assert_eq!(selected("unit or smoke and flaky"), ["test_unit"]);
    assert_eq!(selected("(unit or smoke) and db"), ["test_api"]);
    assert_eq!(selected("not db and not not unit"), ["test_unit"]);
    assert!(selected("unheard_of").is_empty());
    for (expression, expected) in [
        ("db and", "a marker name"),
        ("(db", "`)`"),
        ("db flaky", "`and`, `or` or the end"),
        ("Db", "snake_case"),
    ] {
        project
            .test(&format!("-m '{expression}'"))
            .exits(2)
            .stderr_has(expected);
    }
}

#[test]
fn default_marks_merge_from_conftests_files_and_blocks() {
    let run = project(MARKED).cold_and_cached("").passes();
    assert_eq!(
        run.record("test_api")["markers"],
        json!(["db", "integration", "smoke"])
    );
    assert_eq!(run.record("test_db")["markers"], json!(["db"]));
    assert_eq!(run.record("test_unit")["markers"], json!(["unit"]));
}

#[test]
fn slow_tests_need_the_flag_even_when_selected_by_marker() {
    let project = project(MARKED);
    assert_eq!(
        project.cold_and_cached("--slow -m slow").outcomes(),
        ["test_slow passed"]
    );
    assert!(project.cold_and_cached("-m slow").records().is_empty());
    assert_eq!(
        project.json("").records().len() + 1,
        project.json("--slow").records().len()
    );
}

#[test]
fn a_no_cache_test_always_runs() {
    let project = project(MARKED);
    project.json("").passes();
    assert_eq!(project.json("").ran(), ["test_plain"]);
}

#[test]
pub(super) fn strict_markers_refuses_unregistered_names_everywhere() {
    let project = project(MARKED);
    project
        .cold_and_cached("--strict-markers -m 'smoke or not slow'")
        .passes();
    refused(&project, "--strict-markers -m smok")
        .stderr_has("unknown marker `smok`")
        .stderr_has("did you mean `smoke`?");
    project.add(
        r#"
        --- tests/test_typos.incn
        from testing import mark, parametrize, case

        const TEST_MARKS = ["integration"]

        @mark("flakey")
        @parametrize("n", [case(1, marks=[mark("network")])])
        def test_typos(n: int) -> None:
            pass
        "#,
    );
    project.cold_and_cached("").passes().stderr_is_empty();
    refused(&project, "--strict-markers")
        .stderr_has("unknown marker `integration`")
        .stderr_has("did you mean `flaky`?")
        .stderr_has("tests/test_typos.incn:5:7")
        .stderr_has("unknown marker `network`");
}

#[test]
fn marker_names_are_snake_case() {
    let project = one_file(
        "from testing import mark\n\nconst TEST_MARKERS = [\"2fast\"]\n\n@mark(\"Bad-Name\")\ndef test_it() -> None:\n    pass\n",
    );
    refused(&project, "")
        .stderr_has("`2fast` is not a valid marker name")
        .stderr_has("`Bad-Name` is not a valid marker name");
}

#[test]
fn inline_tests_are_attached_unless_marked() {
    let project = project(
        r#"
        --- src/lib.incn
        module tests:
            from std.testing import mark

            def test_inline() -> None:
                pass

            @mark("floating")
            def test_floating() -> None:
                pass

        --- tests/test_it.incn
        from std.testing import mark

        def test_file() -> None:
            pass

        @mark("attached")
        def test_attached() -> None:
            pass
        "#,
    );
    assert_eq!(
        project
            .cold_and_cached("--only-attached --strict-markers")
            .outcomes(),
        ["test_attached passed", "test_inline passed"]
    );
}
