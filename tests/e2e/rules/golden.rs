//! Golden tests.

use super::*;

const HELLO: &str = "tests/fixtures/hello::golden::main";

fn hello() -> Project {
    let project = project(
        r#"
        --- src/words.incn
        pub def greeting() -> str:
            return "hello"

        --- tests/fixtures/hello/input.incn
        from words import greeting

        def main() -> None:
            println(greeting())
            println("world")
        "#,
    );
    project.write("tests/fixtures/hello/expected.stdout", "hello\r\nworld\r\n");
    project
}

#[test]
fn a_program_is_held_to_its_output_and_cached_like_any_test() {
    let project = hello();
    assert_eq!(project.json("").passes().ran(), [HELLO]);
    assert_eq!(project.json("-k hello").passes().cached(), [HELLO]);
    assert_eq!(project.list("tests"), ["fixtures/hello::golden::main"]);

    project.write("tests/fixtures/hello/expected.stdout", "hello\nthere\n");
    assert_eq!(code(&project.cold_and_cached("").fails(), HELLO), "TST027");
    project
        .test("")
        .stdout_has("there")
        .stdout_has("world")
        .stdout_has("--bless");
    project.write("tests/fixtures/hello/expected.stdout", "hello\nworld\n");
    project.json("").passes();
    project.replace("src/words.incn", "\"hello\"", "\"goodbye\"");
    project.json("").fails();
}

#[test]
fn without_an_expectation_the_program_must_just_succeed() {
    let project = project(
        r#"
        --- tests/fixtures/fine/input.incn
        def main() -> None:
            println("anything")

        --- tests/fixtures/deep/panics/input.incn
        def main() -> None:
            println([1][1])

        --- tests/fixtures/broken/input.incn
        def main() -> None:
            println(undefined)

        --- tests/fixtures/mainless/input.incn
        def other() -> None:
            pass

        --- tests/fixtures/data/notes.txt
        not a test
        "#,
    );
    let run = project.cold_and_cached("").fails();
    assert_eq!(run.records().len(), 4);
    assert_eq!(
        run.failed(),
        ["broken", "deep/panics", "mainless"]
            .map(|name| format!("tests/fixtures/{name}::golden::main"))
    );
}

#[test]
fn an_error_fixture_must_be_refused_as_its_expectation_says() {
    let project = project(
        r#"
        --- tests/fixtures/errors/unknown/input.incn
        def main() -> None:
            println(no_such_name)

        --- tests/fixtures/errors/unknown/expected.diag
        no_such_name
        input.incn:2:13

        --- tests/fixtures/errors/syntax/input.incn
        def main(:
        "#,
    );
    assert_eq!(
        project
            .cold_and_cached("")
            .passes()
            .stderr_is_empty()
            .records()
            .len(),
        2
    );
    project.append(
        "tests/fixtures/errors/unknown/expected.diag",
        "something else\n",
    );
    project
        .test("")
        .fails()
        .stdout_has("no diagnostic says `something else`");
    project
        .test("--bless")
        .passes()
        .stdout_has("tests/fixtures/errors/unknown/expected.diag");
    project.cold_and_cached("").passes();
    project.replace(
        "tests/fixtures/errors/unknown/input.incn",
        "no_such_name",
        "1",
    );
    project
        .test("--bless")
        .fails()
        .stdout_has("must fail to compile");
}

#[test]
fn bless_rewrites_only_the_selected_expectations_and_says_which() {
    let project = hello();
    project.add("--- tests/fixtures/other/input.incn\ndef main() -> None:\n    println(1)\n");
    for name in ["hello", "other"] {
        project.write(&format!("tests/fixtures/{name}/expected.stdout"), "old\n");
    }
    project
        .test("--bless -k hello")
        .passes()
        .stdout_has("tests/fixtures/hello/expected.stdout");
    assert_eq!(
        project.read("tests/fixtures/hello/expected.stdout"),
        "hello\nworld\n"
    );
    assert_eq!(
        std::fs::read_dir(project.path("tests/fixtures/hello"))
            .unwrap()
            .count(),
        2
    );
    assert_eq!(
        project.cold_and_cached("").failed(),
        ["tests/fixtures/other::golden::main"]
    );
    project.write("tests/fixtures/hello/expected.stdout", "old\n");
    project.json("-k hello").fails();
}

#[test]
fn a_required_feature_skips_the_test_until_it_is_given() {
    let project = hello();
    project.write("tests/fixtures/hello/requires.tsan", "");
    assert_eq!(
        project.cold_and_cached("--feature tsan").outcome(HELLO),
        "passed"
    );
    let run = project.cold_and_cached("").passes();
    assert_eq!(
        [run.outcome(HELLO), message(&run, HELLO)],
        ["skipped", "requires --feature tsan"]
    );
}

#[test]
fn expected_timeout_counts_seconds_and_zero_is_none() {
    let project = project(
        "--- tests/fixtures/hello/input.incn\nfrom probe import pause\n\ndef main() -> None:\n    pause(1200)\n",
    );
    project.write("tests/fixtures/hello/expected.timeout", "1\n");
    assert_eq!(code(&project.json("").fails(), HELLO), "TST023");
    project.write("tests/fixtures/hello/expected.timeout", "0");
    project.cold_and_cached("--timeout 1ms").passes();
    project.write("tests/fixtures/hello/expected.timeout", "soon\n");
    refused(&project, "")
        .stderr_has("tests/fixtures/hello/expected.timeout")
        .stderr_has("whole number of seconds");
}
