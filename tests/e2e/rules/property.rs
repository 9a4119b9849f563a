//! `@mark("property")`.

use serde_json::json;

use super::*;

const TYPES: &str = r#"from std.testing import mark

type Percent = newtype int[ge=0, le=100]

type Even = newtype int:
    def from_underlying(n: int) -> Result[Even, ValidationError]:
        if n % 2 != 0:
            return Err(ValidationError("must be even"))
        return Ok(Even(n))

model Order:
    count: int
    share: Percent

enum Tree:
    Node(list[Tree])
    Leaf(int)

enum Chain:
    Link(Chain, Chain)
    End

def length(chain: Chain) -> int:
    match chain:
        Chain.Link(left, right) => return 1 + length(left) + length(right)
        Chain.End => return 0

def total(tree: Tree) -> int:
    match tree:
        Tree.Node(trees) => return sum([total(inner) for inner in trees])
        Tree.Leaf(n) => return n % 10

def is_ascii(text: str) -> bool:
    return len(text) == len([c for c in text])
"#;

/// One property for each type and claim, named by its position.
fn properties<'a>(claims: impl IntoIterator<Item = (&'a str, &'a str)>) -> Project {
    let test = |(n, (ty, claim))| {
        format!("\n@mark(\"property\")\ndef test_{n}(x: {ty}) -> None:\n    assert {claim}\n")
    };
    one_file(&(TYPES.to_owned() + &claims.into_iter().enumerate().map(test).collect::<String>()))
}

#[test]
fn a_failure_shrinks_to_the_smallest_input_under_any_seed() {
    let cases = [
        ("int", "x < 100", "100"),
        ("int", "x > -7", "-7"),
        ("int", "x != 9223372036854775807", "9223372036854775807"),
        ("u8", "x < 255", "255"),
        ("float", "x < 100.0", "100.0"),
        ("bool", "not x", "true"),
        ("str", "len([c for c in x]) < 3", "aaa"),
        ("bytes", "len(x) < 2", "[0, 0]"),
        ("list[int]", "len(set(x)) == len(x)", "[0, 0]"),
        ("list[list[int]]", "len(x) < 2", "[[], []]"),
        ("set[int]", "len(x) < 2", "{0, 1}"),
        ("dict[str, int]", "len(x) == 0", "{\"\": 0}"),
        ("tuple[int, bool]", "x[0] < 5 or not x[1]", "(5, true)"),
        ("Option[int]", "x.unwrap_or(0) < 3", "Some(3)"),
        ("Result[int, str]", "x is Ok(_)", "Err(\"\")"),
        (
            "Order",
            "x.share.0 < 50",
            "Order { count: 0, share: Percent(50) }",
        ),
        ("Even", "x.0 < 1", "Even(2)"),
        ("Tree", "total(x) < 1", "Leaf(1)"),
        ("Chain", "length(x) < 2", "Link(End, Link(End, End))"),
    ];
    let project = properties(cases.map(|(ty, claim, _)| (ty, claim)));
    for args in ["", "--seed 1", "--seed 2"] {
        let run = project.json(args).fails();
        let found =
            (0..cases.len()).map(|n| run.record(&format!("test_{n}"))["parameters"]["x"].clone());
        assert_eq!(
            found.collect::<Vec<_>>(),
            cases.map(|(_, _, smallest)| smallest),
            "{args}"
        );
    }
}

#[test]
fn strings_go_beyond_ascii_and_validated_types_stay_valid() {
    let project = properties([
        ("str", "is_ascii(x)"),
        ("Order", "x.share.0 >= 0 and x.share.0 <= 100"),
        ("list[Even]", "sum([e.0 % 2 for e in x]) == 0"),
    ]);
    let run = project.cold_and_cached("");
    assert_eq!(run.failed(), ["test_0"]);
    assert_eq!(code(&run, "test_0"), "TST026");
}

#[test]
fn examples_come_first_then_a_hundred_seeded_inputs_each_with_fresh_fixtures() {
    let project = one_file(
        r#"
        from std.testing import fixture, mark, parametrize
        from probe import note

        @fixture
        def base() -> int:
            note("+base")
            return 7

        @mark("property")
        @parametrize("x", [12345])
        def test_it(x: int, base: int) -> None:
            assert base == 7
            note(f"{x}")
        "#,
    );
    let (run, noted) = journaled(&project, "-j 1");
    assert_eq!(
        run.outcomes(),
        ["test_it[0] passed", "test_it[generated] passed"]
    );
    assert_eq!((noted.len(), noted[1].as_str()), (2 * 101, "12345"));
    project.json("-j 1 --all tests");
    assert_eq!(
        journal(&project),
        noted,
        "the seed does not depend on the id root"
    );
    assert_eq!(
        project.json("--seed 5").ran(),
        ["test_it[generated]"],
        "the seed is in the key"
    );
    assert_ne!(journal(&project), noted[2..]);
    assert!(project.json("--seed 5").ran().is_empty());
}

#[test]
fn a_counter_example_names_its_seed_and_its_values() {
    let project = one_file(
        "from std.testing import mark\n\n@mark(\"property\")\ndef test_it(a: int, b: int) -> None:\n    assert a != b or a < 3\n",
    );
    project
        .test("--seed 42")
        .fails()
        .stdout_has("seed 42")
        .stdout_has("a = 3, b = 3")
        .stdout_has("tests/test_it.incn:5:");
    assert_eq!(
        project.cold_and_cached("").record("test_it")["parameters"],
        json!({"a": "3", "b": "3"})
    );
}

#[test]
fn a_type_that_cannot_be_generated_is_named() {
    let project = one_file(
        r#"
        from std.testing import mark

        model Button:
            on_click: (int) -> int

        @mark("property")
        def test_it(buttons: list[Button]) -> None:
            pass
        "#,
    );
    refused(&project, "")
        .stderr_has("list[Button]")
        .stderr_has("(int) -> int")
        .stderr_has("tests/test_it.incn:7:13");
}

#[test]
fn a_validator_that_refuses_everything_fails_the_test() {
    let project = properties([("Secret", "true")]);
    project.append(
        "tests/test_it.incn",
        "\ntype Secret = newtype int[ge=918273645, le=918273645]\n",
    );
    assert!(
        message(&project.cold_and_cached("").fails(), "test_0")
            .contains("cannot generate a valid `Secret`")
    );
}

#[test]
fn a_misspelt_builtin_fixture_gets_no_generated_path() {
    let project = one_file(
        r#"
        from std.fs import Path
        from std.testing import mark

        @mark("property")
        def test_it(tmp_pth: Path, n: int) -> None:
            pass
        "#,
    );
    refused(&project, "")
        .stderr_has("cannot generate values of type `Path`")
        .stderr_has("did you mean `tmp_path`?");
}
