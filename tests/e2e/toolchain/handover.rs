//! A test that can reach Rust is tried on the embedded engine, and handed over only when it gets there.

use super::*;

const BRANCHES: &str = r#"
    --- src/sums.incn
    from native import checksum

    pub def sum_of(text: str) -> int:
        if text == "":
            return 0
        return checksum(text)

    --- tests/test_sums.incn
    from sums import sum_of

    #> pass test_empty
    def test_empty() -> None:
        assert sum_of("") == 0

    #> pass test_word
    def test_word() -> None:
        assert sum_of("word") > 0
    "#;

#[track_caller]
fn assert_engines(run: &Run, expected: &[(&str, &str)]) {
    for (test, engine) in expected {
        assert_eq!(run.record(test)["engine"], *engine, "{test}\n{run}");
    }
}

#[test]
fn only_a_test_that_gets_to_rust_is_handed_over() {
    let (project, toolchain) = project(BRANCHES);
    let engines = [("test_empty", "embedded"), ("test_word", "toolchain")];
    let run = project.json("").passes();
    assert_engines(&run, &engines);
    assert_field_has(&run, "test_word", "why", "`rust::crc32fast::hash`");
    assert!(toolchain.calls()[0].ends_with("-k ::test_word"));

    let run = project.json("").passes();
    assert_eq!(run.cached(), ["test_empty", "test_word"]);
    assert_engines(&run, &engines);

    project.replace("src/sums.incn", "text == \"\"", "text == \"word\"");
    let run = project.json("").fails();
    assert_eq!(run.failed(), ["test_word"]);
    assert_engines(
        &run,
        &[("test_empty", "toolchain"), ("test_word", "embedded")],
    );
}

#[test]
fn without_a_toolchain_only_a_test_that_gets_to_rust_cannot_run() {
    let (mut project, _toolchain) = project(BRANCHES);
    project.unset_env("INCAN_TEST_TOOLCHAIN");
    for _ in 0..2 {
        let run = project.json("").fails();
        assert_eq!(run.outcomes(), ["test_empty passed", "test_word skipped"]);
        let message = run.record("test_word")["message"].to_string();
        let start = "\"the embedded engine cannot run `rust::crc32fast::hash`; the Incan toolchain";
        assert!(message.starts_with(start), "{message}");
    }
    project.json("-k test_empty").passes();
}

#[test]
fn a_failure_on_the_toolchain_disputes_its_stored_pass() {
    let (project, _toolchain) = project(BRANCHES);
    project.json("").passes();
    project.replace("tests/test_sums.incn", "pass test_word", "fail test_word");
    project.json("--all").fails();
    assert_eq!(project.json("").fails().failed(), ["test_word"]);
}

#[test]
fn a_try_changes_nothing_outside_its_temporary_folders() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_files.incn
        from std.fs import Path
        from native import checksum

        def sum_of(text: str) -> int:
            if text == "":
                return 0
            return checksum(text)

        #> pass test_writes_outside
        def test_writes_outside() -> None:
            Path("log.txt").write_text("once", "utf-8", "strict", None).unwrap()
            assert sum_of("") == 0

        #> pass test_writes_inside
        def test_writes_inside(tmp_path: Path) -> None:
            (tmp_path / "log.txt").write_text("once", "utf-8", "strict", None).unwrap()
            assert sum_of("") == 0
        "#,
    );
    assert_engines(
        &project.json("").passes(),
        &[
            ("test_writes_outside", "toolchain"),
            ("test_writes_inside", "embedded"),
        ],
    );
    assert!(!project.path("log.txt").exists());
}

#[test]
fn a_try_starts_no_process() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_shell.incn
        from rust::std::process import Command
        from native import checksum

        #> pass test_touches
        def test_touches() -> None:
            if not Command.new("touch").arg("started").status().unwrap().success():
                checksum("a")
        "#,
    );
    assert_engines(&project.json("").passes(), &[("test_touches", "toolchain")]);
    assert!(!project.path("started").exists());
}

#[test]
fn a_stop_is_forgotten_when_a_file_that_led_to_it_changes() {
    let (project, _toolchain) = project(BRANCHES);
    project.replace(
        "tests/test_sums.incn",
        "sum_of(\"word\")",
        "sum_of(read_file(\"word.txt\").unwrap())",
    );
    project.write("word.txt", "word");
    let run = project.json("--engine embedded").passes();
    assert_eq!(run.outcome("test_word"), "skipped");
    project.write("word.txt", "");
    let run = project.json("--engine embedded").fails();
    assert_eq!(run.failed(), ["test_word"]);
}

#[test]
fn a_stop_is_no_failure_to_expect_catch_or_stop_at() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_stops.incn
        from std.testing import xfail
        from native import checksum

        #> fail test_expected
        @xfail("known")
        def test_expected() -> None:
            assert checksum("a") == 0

        #> pass test_raises
        def test_raises() -> None:
            assert checksum("a") raises ValueError

        def test_plain() -> None:
            assert true
        "#,
    );
    let run = project.json("-x -j 1 --retries 1").passes();
    assert_engines(
        &run,
        &[
            ("test_expected", "toolchain"),
            ("test_raises", "toolchain"),
            ("test_plain", "embedded"),
        ],
    );
}

/// No expression marks the place where these part from what the toolchain does.
#[test]
fn what_rust_has_a_hand_in_is_never_run() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_kinds.incn
        from rust::std::string import String as RustString
        from rust::tracing import instrument

        type Name = rusttype RustString

        @rust.derive("serde::Serialize")
        model Point:
            x: int

        @instrument
        def traced() -> int:
            return 1

        #> pass test_rusttype
        def test_rusttype() -> None:
            name = Name("a")

        #> pass test_derive
        def test_derive() -> None:
            point = Point(x=1)
            assert point.x == 1

        #> pass test_decorator
        def test_decorator() -> None:
            assert traced() == 1
        "#,
    );
    let run = project.json("").passes();
    for test in ["test_rusttype", "test_derive", "test_decorator"] {
        assert_engines(&run, &[(test, "toolchain")]);
    }
}

#[test]
fn a_test_whose_shared_fixture_may_need_rust_is_not_tried() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_shared.incn
        from std.testing import fixture
        from native import checksum

        @fixture(scope="module")
        def server() -> int:
            yield 1
            checksum("closing")

        #> pass test_one
        def test_one(server: int) -> None:
            assert server == 1
        "#,
    );
    assert_engines(&project.json("").passes(), &[("test_one", "toolchain")]);
}

#[test]
fn both_engines_judge_a_test_that_never_gets_to_rust() {
    let (project, toolchain) = project(BRANCHES);
    project.json("--engine both").passes();
    assert_eq!(project.json("--engine both").passes().cached().len(), 2);
    assert_eq!(toolchain.calls().len(), 1);

    project.replace("src/sums.incn", "return 0", "return 1");
    let run = project.json("--engine both").fails();
    assert_eq!(run.record("test_empty")["diagnostic"]["code"], "TST072");
}

#[test]
fn a_handed_over_test_runs_again_with_the_writer_of_its_input() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    project.replace("incan.toml", "inputs = []", "inputs = [\"made.txt\"]");
    project.write(
        "tests/test_maker.incn",
        "def test_makes() -> None:\n    write_file(\"made.txt\", \"1\").unwrap()\n",
    );
    project.json("").passes();
    project.json("").passes();
    assert_eq!(project.json("").passes().ran(), [""; 0]);
    project.replace("tests/test_maker.incn", "\"1\"", "\"2\"");
    assert_eq!(project.json("").passes().ran(), ["test_makes", "test_one"]);
}

const COUNTING: &str = r#"
    --- tests/test_count.incn
    from native import checksum

    static count: int = 0

    #> pass test_first
    def test_first() -> None:
        count += 1

    #> pass test_native
    def test_native() -> None:
        if count == 1:
            checksum("a")
            count += 1

    #> pass test_last
    def test_last() -> None:
        assert count == 2
    "#;

#[test]
fn of_cases_that_share_a_static_those_from_the_first_stop_are_handed_over() {
    let (project, toolchain) = project(COUNTING);
    let run = project.cold_and_cached("").passes();
    assert_engines(
        &run,
        &[
            ("test_first", "embedded"),
            ("test_native", "toolchain"),
            ("test_last", "toolchain"),
        ],
    );
    assert_eq!(
        toolchain.calls(),
        ["test tests/test_count.incn --format json --run-xfail --nocapture"],
        "the first runs along"
    );
    for args in ["--engine embedded", "--engine embedded --all -x"] {
        assert_eq!(
            project.cold_and_cached(args).passes().outcomes(),
            [
                "test_first passed",
                "test_last skipped",
                "test_native skipped"
            ]
        );
    }
}

#[test]
fn a_stop_is_forgotten_when_what_an_earlier_case_read_changes() {
    let (project, _toolchain) = project(&COUNTING.replacen(
        "count += 1",
        "count += len(read_file(\"word.txt\").unwrap())",
        1,
    ));
    project.write("word.txt", "a");
    project.json("--engine embedded").passes();
    let run = project.json("--engine embedded").passes();
    assert_eq!(run.cached(), ["test_first"]);
    project.write("word.txt", "abc");
    let run = project.json("--engine embedded").fails();
    assert_eq!(run.failed(), ["test_last"]);
}
