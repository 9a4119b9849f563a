//! What is said of common mistakes, and what a failure shows.

use super::{last_line, project};

#[test]
fn a_missing_module_gets_a_suggestion() {
    let project = project(
        "--- src/prices.incn\npub const RATE: int = 1\n--- tests/helpers.incn\npub const N: int = 1",
    );
    for (import, advice) in [
        ("from price import RATE", "`prices`"),
        ("from src.prices import RATE", "`prices`"),
        ("from std.testng import mark", "`std.testing`"),
        ("from json import JsonValue", "`std.json`"),
        (
            "from helpers import N",
            "move the module tests/helpers there",
        ),
        (
            "from tests.helpers import N",
            "move the module tests/helpers there",
        ),
    ] {
        project.write("tests/test_it.incn", format!("{import}\n"));
        project
            .test("")
            .fails()
            .stderr_has("no module")
            .stderr_has(advice);
    }
    project.rename("tests/helpers.incn", "src/helpers.incn");
    project.replace("tests/test_it.incn", "tests.", "");
    project.test("").passes();
}

#[test]
fn a_merge_conflict_or_a_decorator_that_was_not_imported_is_one_error() {
    let project = project("");
    for (text, cause) in [
        (
            "def test_rate() -> None:\n<<<<<<< HEAD\n    assert 5 == 5\n=======\n    assert 6 == 6\n>>>>>>> topic\n",
            "merge conflict",
        ),
        (
            "@parametrize(\"n\", [1])\ndef test_rate(n: int) -> None:\n    pass\n",
            "from std.testing import parametrize",
        ),
        (
            "@fixture\ndef rate() -> int:\n    yield 1\n\ndef test_rate(rate: int) -> None:\n    pass\n",
            "from std.testing import fixture",
        ),
    ] {
        project.write("tests/test_it.incn", text);
        let run = project.test("").fails().stderr_has(cause);
        assert_eq!(last_line(&run), "1 error, so no test ran", "{run}");
    }
}

#[test]
fn pasted_quotes_and_spaces_are_named_in_the_manifest() {
    let project = project("");
    let manifest = project.read("incan.toml");
    for (line, name) in [
        ("timeout = “5s”", "curly"),
        ("timeout\u{a0}= \"5s\"", "U+00A0"),
    ] {
        project.write(
            "incan.toml",
            format!("{manifest}[tool.incan-test]\n{line}\n"),
        );
        project
            .test("")
            .fails()
            .stderr_has("incan.toml:5:")
            .stderr_has(name);
    }
}

#[test]
fn the_first_difference_of_two_huge_values_is_shown() {
    let project = project(
        r#"
        --- tests/test_it.incn
        def test_text() -> None:
            mut filler = "ab"
            for _ in range(14):
                filler = filler + filler
            assert filler + "LE" + "FT" + filler == filler + "RI" + "GHT" + filler

        def test_list() -> None:
            left = [n for n in range(20000)]
            right = [n + n // 15000 * 100000 for n in range(20000)]
            assert left == right
        "#,
    );
    let run = project
        .test("")
        .fails()
        .stdout_has("abLEFTab")
        .stdout_has("abRIGHTab")
        .stdout_has("115000");
    assert!(run.stdout.len() < 10_000, "{run}");
}

#[test]
fn values_that_differ_past_what_is_kept_are_not_passed_off_as_alike() {
    let project = project(
        r#"
        --- tests/test_it.incn
        def test_text() -> None:
            mut filler = "x"
            for _ in range(23):
                filler = filler + filler
            assert filler + "a" == filler + "b"
        "#,
    );
    project
        .test("")
        .fails()
        .stdout_has("differ only past what is kept");
}

#[test]
fn a_failure_shows_the_tests_variables_and_the_run_ends_with_a_list() {
    let project = project(
        r#"
        --- tests/test_it.incn
        from std.testing import fixture, parametrize

        def check(price: int) -> None:
            assert price > 0

        @parametrize("shop", ["north"])
        def test_prices(shop: str) -> None:
            prices = [3, 2, 0]
            for index in range(3):
                check(prices[index])

        @fixture
        def stock() -> int:
            shelves = 0
            return 10 // shelves

        def test_stock(stock: int) -> None:
            assert true
        "#,
    );
    let run = project
        .test("")
        .fails()
        .stdout_has("index = 2")
        .stdout_has("shelves = 0")
        .never_says("shop = ");
    let ending: Vec<&str> = run.stdout.lines().rev().take(5).collect();
    assert_eq!(ending[4], "failures:", "{run}");
    assert!(
        ending[3].contains("test_prices[0] - AssertionError"),
        "{run}"
    );
    assert!(
        ending[2].contains("test_stock - setup of fixture `stock` failed"),
        "{run}"
    );
}
