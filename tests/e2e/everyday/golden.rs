//! Golden tests with misnamed, unreadable or impossible expectations.

use super::project;

const GREETING: &str = r#"
    --- tests/fixtures/greeting/input.incn
    def main() -> None:
        println("hello")
        println("world")
"#;
const EXPECTED: &str = "tests/fixtures/greeting/expected.stdout";

#[test]
fn misnamed_files_are_warned_of_and_bless_says_what_it_needs() {
    let project = project(GREETING);
    project.write("tests/fixtures/greeting/expected.txt", "wrong\n");
    project.write(
        "tests/fixtures/farewell/main.incn",
        "def main() -> None:\n    pass\n",
    );
    project.write("tests/fixtures/farewell/expected.stdout", "bye\n");
    project
        .test("")
        .passes()
        .stderr_has("tests/fixtures/greeting/expected.txt is not compared with anything")
        .stderr_has("rename main.incn to input.incn")
        .never_says("to rewrite");
    project
        .test("--bless")
        .passes()
        .stderr_has(&format!("create an empty {EXPECTED}"));
    project
        .test("--bless -k test_fine")
        .passes()
        .never_says("to rewrite");
}

#[test]
fn an_expectation_that_cannot_be_decoded_fails_alone_and_bless_replaces_it() {
    let project = project(GREETING);
    for bytes in [&b"caf\xe9\n"[..], b"\xff\xfeh\0i\0\n\0"] {
        project.write(EXPECTED, bytes);
        let run = project
            .cold_and_cached("")
            .fails()
            .stdout_has(&format!("cannot use {EXPECTED}"));
        assert_eq!(run.failed(), ["tests/fixtures/greeting::golden::main"]);
        assert_eq!(run.outcome("test_fine"), "passed");
        project.test("--bless").passes().stdout_has("blessed");
        assert_eq!(project.read(EXPECTED), "hello\nworld\n");
    }
}

#[test]
fn an_unreadable_expectation_is_not_an_empty_one() {
    let project = project(
        "
        --- tests/fixtures/quiet/input.incn
        def main() -> None:
            pass
        --- tests/fixtures/quiet/expected.stdout
        --- tests/fixtures/errors/typo/input.incn
        def main() -> None:
            typo()
        --- tests/fixtures/errors/typo/expected.diag
        ",
    );
    project.test("").passes();
    project.write("tests/fixtures/quiet/expected.stdout", b"\xe9");
    project.write("tests/fixtures/errors/typo/expected.diag", b"\xe9");
    assert_eq!(project.json("").fails().failed().len(), 2);
    project.test("--bless").passes();
    project.test("").passes();
    assert!(
        project
            .read("tests/fixtures/errors/typo/expected.diag")
            .contains("typo")
    );
}

#[test]
fn bless_writes_nothing_that_it_cannot_read_back() {
    let project = project(
        r#"
        --- tests/fixtures/greeting/input.incn
        def main() -> None:
            mut line = "x"
            for _ in range(20):
                line = line + line
            for _ in range(33):
                println(line)
        "#,
    );
    project.write(EXPECTED, "old\n");
    project
        .test("--bless")
        .fails()
        .stdout_has("the output is larger than 32 MiB");
    assert_eq!(project.read(EXPECTED), "old\n");

    project.write(
        "tests/fixtures/greeting/input.incn",
        "def main() -> None:\n    println(\"a\\r\\r\")\n",
    );
    project.test("--bless").passes();
    project.test("--all").passes();
}

#[test]
fn a_diff_shows_trailing_spaces() {
    let project = project(GREETING);
    project.write(EXPECTED, "hello \nworld \n");
    project
        .test("")
        .fails()
        .stdout_has("- hello·")
        .stdout_has("- world·");
}
