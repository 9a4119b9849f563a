//! `@parametrize`.

use serde_json::json;

use super::*;

#[test]
pub(super) fn stacked_decorators_multiply_with_the_top_one_slowest() {
    let project = one_file(
        r#"
        from testing import parametrize

        @parametrize("n", [1, 2])
        @parametrize("word, ratio", [("a b", 0.5), ("c", -1.5)])
        def test_plain(word: str, n: int, ratio: float) -> None:
            assert n == 1 or word == "a b"

        @parametrize("n", [1, 2], ids=["one", "v2.0_b"])
        @parametrize("flag", [true])
        def test_named(n: int, flag: bool) -> None:
            pass
        "#,
    );
    let plain = [
        "test_plain[0-0]",
        "test_plain[0-1]",
        "test_plain[1-0]",
        "test_plain[1-1]",
    ];
    assert_eq!(
        names(project.list("")),
        [&plain[..], &["test_named[one-0]", "test_named[v2.0_b-0]"]].concat()
    );
    let run = project.cold_and_cached("").fails();
    assert_eq!(run.failed(), ["test_plain[1-1]"]);
    let record = run.record("test_plain[1-1]");
    assert_eq!(
        record["parameters"],
        json!({"word": "c", "n": "2", "ratio": "-1.5"})
    );
    assert_eq!([&record["name"], &record["case_id"]], ["test_plain", "1-1"]);
    assert_eq!(
        record["test_id"],
        "tests/test_it.incn::test_plain[2-c--1.5]"
    );
    project.test("").stdout_has("n=2").stdout_has("ratio=-1.5");
}

#[test]
pub(super) fn a_case_carries_its_own_marks_and_id() {
    for (module, case) in [("testing", "case"), ("std.testing", "param_case")] {
        let project = one_file(&format!(
            r#"
            from {module} import parametrize, {case}, skip, xfail, slow, mark, resource, serial

            @parametrize("x, y", [
                (1, 1),
                {case}((2, 0), marks=[xfail("bug")]),
                {case}((3, 0), marks=[skip("later")], id="three"),
                {case}((4, 4), marks=[slow]),
                {case}((5, 5), marks=[mark("db"), resource("db"), serial]),
            ])
            def test_x(x: int, y: int) -> None:
                assert x == y
            "#
        ));
        let run = project.cold_and_cached("").passes().stderr_is_empty();
        assert_eq!(
            run.outcomes(),
            [
                "test_x[0] passed",
                "test_x[1] xfailed",
                "test_x[4] passed",
                "test_x[three] skipped"
            ]
        );
        assert_eq!(
            run.record("test_x[4]")["markers"],
            json!(["db", "resource", "serial"])
        );
        assert_eq!(
            names(project.list("--slow -m 'slow or db'")),
            ["test_x[3]", "test_x[4]"]
        );
    }
}

#[test]
fn a_value_is_computed_as_the_test_would_compute_it() {
    let project = one_file(
        r#"
        from testing import parametrize

        const MOST: int = 9223372036854775807

        @parametrize("a, b, quotient, remainder", [(-7, 2, -7 // 2, -7 % 2), (MOST, -2, MOST // -2, MOST % -2)])
        def test_division(a: int, b: int, quotient: int, remainder: int) -> None:
            assert a // b == quotient and a % b == remainder
        "#,
    );
    assert_eq!(project.json("").passes().ran().len(), 2);
}

#[test]
fn values_may_be_consts_operators_and_collections() {
    let project = project(
        r#"
        --- src/limits.incn
        pub const LIMIT: int = 10

        pub enum Light:
            Red
            Green

        pub type Percent = newtype int[ge=0, le=100]

        --- tests/test_it.incn
        from testing import parametrize, case
        from limits import LIMIT, Light, Percent

        @parametrize("n, items, table", [(LIMIT * 2 + 1, [1, 2], {"a": 21})])
        def test_data(n: int, items: list[int], table: dict[str, int]) -> None:
            assert n == table["a"] and items == [1, 2]

        @parametrize("pair", [(1, "a")])
        def test_tuple(pair: tuple[int, str]) -> None:
            assert pair[1] == "a"

        @parametrize("maybe, small, ratio", [(None, 1, 2), case(Some(3), 255, 2.0)])
        def test_conversions(maybe: Option[int], small: u8, ratio: float) -> None:
            assert maybe.unwrap_or(3) == 3 and ratio / 4.0 == 0.5

        @parametrize("light, share", [(Light.Green, 50)])
        def test_own_types(light: Light, share: Percent) -> None:
            assert light == Light.Green and share.0 == 50
        "#,
    );
    assert_eq!(project.cold_and_cached("").passes().records().len(), 5);
    project.replace("src/limits.incn", "= 10\n", "= 11\n");
    assert_eq!(project.json("").failed(), ["test_data[0]"]);
}

#[test]
fn a_new_case_leaves_its_neighbours_cached() {
    let project = one_file(
        "from testing import parametrize\n\n@parametrize(\"n\", [1, 2])\ndef test_n(n: int) -> None:\n    assert n > 0\n",
    );
    project.json("").passes();
    project.replace("tests/test_it.incn", "[1, 2]", "[0, 2, 1]");
    assert_eq!(project.json("").fails().ran(), ["test_n[0]"]);
}

#[test]
fn bad_values_are_refused_in_either_spelling() {
    for module in ["testing", "std.testing"] {
        let project = one_file(&format!(
            r#"
            from {module} import parametrize

            def make() -> int:
                return 1

            @parametrize("a, b", [(1, 2), (1, 2, 3), (make(), 2), (1, "two"), (1, 256)])
            def test_it(a: int, b: u8) -> None:
                pass
            "#
        ));
        refused(&project, "")
            .stderr_has("3 values for 2 parameters")
            .stderr_has("tests/test_it.incn:6:43")
            .stderr_has("cannot be evaluated at collection time")
            .stderr_has("`b` is declared as `u8`, but is given `\"two\"`")
            .stderr_has("is given `256`");
    }
}

const BAD_IDS: &str = r#"
    from testing import parametrize

    @parametrize("n", [1, 2, 3, 4], ids=["same", "same", "a-b"])
    def test_it(n: int) -> None:
        pass
"#;

#[test]
fn bad_ids_are_errors_in_the_rfcs_spelling_and_warnings_in_the_toolchains() {
    let complains = |run: Run| {
        run.stderr_has("3 ids for 4 cases")
            .stderr_has("duplicate case id `same`")
            .stderr_has("`a-b` is not a valid")
    };
    complains(refused(&one_file(BAD_IDS), ""));
    let run = complains(
        one_file(&BAD_IDS.replace("from testing", "from std.testing"))
            .cold_and_cached("-j 1")
            .passes(),
    );
    assert_eq!(
        names(run.ids()),
        [
            "test_it[same]",
            "test_it[same.1]",
            "test_it[a-b]",
            "test_it[3]"
        ]
    );
    refused(
        &one_file(&BAD_IDS.replace(r#""same", "same", "a-b""#, r#""a", "b", "c", 4"#)),
        "",
    )
    .stderr_has("an id must be a string");
}

#[test]
fn an_empty_list_gives_no_cases_and_a_warning() {
    let project = one_file(
        "from testing import parametrize\n\n@parametrize(\"n\", [])\n@parametrize(\"m\", [1])\ndef test_n(n: int, m: int) -> None:\n    pass\n",
    );
    for _ in ["cold", "cached"] {
        assert!(
            project
                .json("")
                .passes()
                .stderr_has("`test_n` has no cases")
                .records()
                .is_empty()
        );
    }
}

fn stacked(decorators: usize) -> Project {
    let lines: String = (0..decorators)
        .map(|n| format!("@parametrize(\"p{n}\", [0, 1, 2, 3, 4, 5, 6, 7, 8, 9])\n"))
        .collect();
    let params: Vec<String> = (0..decorators).map(|n| format!("p{n}: int")).collect();
    one_file(&format!(
        "from std.testing import parametrize\n\n{lines}def test_many({}) -> None:\n    assert p0 < 10\n",
        params.join(", ")
    ))
}

#[test]
fn ten_thousand_cases_work_and_an_absurd_product_is_refused_at_once() {
    assert_eq!(stacked(4).json("").passes().summary()["passed"], 10_000);
    for decorators in [6, 30] {
        refused(&stacked(decorators), "")
            .stderr_has("tests/test_it.incn")
            .stderr_has("the limit for one test is 100000");
    }
}
