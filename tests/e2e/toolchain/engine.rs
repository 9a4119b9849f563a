//! Which tests go to the toolchain, and how their results come back.

use super::*;
use crate::support::Signal;

const MIXED: &str = r#"
    --- tests/test_mixed.incn
    from std.testing import parametrize
    from native import checksum

    #> pass test_plain
    def test_plain() -> None:
        assert 1 + 1 == 2

    #> pass test_words[a b-3]
    #> fail test_words[é-]-3]
    #> pass test_words[-1]
    @parametrize("word, size", [("a b", 3), ("é-]", 3), ("", 1)])
    def test_words(word: str, size: int) -> None:
        assert checksum(word) == size

    --- tests/test_pure.incn
    #> pass test_pure
    def test_pure() -> None:
        assert 2 * 2 == 4
    "#;

#[test]
fn each_test_goes_to_the_engine_that_can_run_it() {
    let (project, toolchain) = project(MIXED);
    let run = project.json("").fails();
    assert_eq!(run.failed(), ["test_words[1]"]);
    assert_eq!(run.record("test_plain")["engine"], "embedded");
    let case = run.record("test_words[1]");
    assert_eq!(
        (&case["engine"], &case["parameters"]["size"]),
        (&"toolchain".into(), &"3".into())
    );
    assert_eq!(
        toolchain.calls(),
        ["test tests/test_mixed.incn --format json --run-xfail --nocapture -k ::test_words["]
    );
    assert_eq!(project.json("").fails().ran(), ["test_words[1]"]);
}

#[test]
fn cases_are_matched_by_order_where_the_toolchain_spells_them_otherwise() {
    let (project, _toolchain) = project(
        &MIXED
            .replace("[a b-3]", "[?-3]")
            .replace("[é-]-3]", "[?-3]"),
    );
    assert_eq!(project.json("").fails().failed(), ["test_words[1]"]);
}

#[test]
fn only_affected_files_are_run() {
    let (project, toolchain) = project_with(&["pass test_one"]);
    project.write("tests/test_other.incn", native_tests(&["pass test_two"]));
    project.cold_and_cached("").passes();
    assert_eq!(toolchain.calls().len(), 2);
    project.replace("tests/test_other.incn", "> 0", "> 1");
    assert_eq!(project.json("").passes().ran(), ["test_two"]);
    assert_eq!(
        toolchain.calls(),
        ["test tests/test_other.incn --format json --run-xfail --nocapture"]
    );
}

#[test]
fn selection_and_reports_cover_both_engines() {
    let (project, toolchain) = project(MIXED);
    assert_eq!(project.list("").len(), 5);
    assert_eq!(
        project.json("-k test_p").passes().ran(),
        ["test_plain", "test_pure"]
    );
    assert!(toolchain.calls().is_empty());
    assert_eq!(
        project.json("-k 'test_words[0]'").passes().outcomes(),
        ["test_words[0] passed"]
    );
    project
        .test("--junit report.xml")
        .fails()
        .stdout_has("test_words[é-]-3] is off");
    assert_eq!(project.read("report.xml").matches("<testcase ").count(), 5);
}

#[test]
fn only_flags_that_it_accepts_are_passed_on() {
    let (project, toolchain) = project_with(&["pass test_one"]);
    project.append("incan.toml", "\n[project.features]\nfast = []\n");
    let ours = "--all --why --shard 1/1 --retries 1 -j 2 --shuffle --seed 1 --junit out.xml --engine toolchain";
    let theirs = "--feature db --timeout 90000ms --slow --features fast --no-default-features";
    project
        .test(&format!("{ours} {theirs} --sdk-profile full --offline"))
        .passes();
    let calls = toolchain.calls();
    assert!(calls.len() == 1 && calls[0].contains(theirs), "{calls:?}");
    assert!(
        calls[0].contains("--sdk-profile full") && calls[0].contains("--offline"),
        "{calls:?}"
    );
}

#[test]
fn without_a_toolchain_such_tests_are_skipped_and_the_run_fails() {
    let (mut project, _toolchain) = project(MIXED);
    project.unset_env("INCAN_TEST_TOOLCHAIN");
    for (args, code) in [("", 1), ("--engine embedded", 0)] {
        let run = project.json(args).exits(code);
        assert_eq!(
            (run.outcome("test_plain"), run.outcome("test_words[0]")),
            ("passed".into(), "skipped".into())
        );
        assert_eq!(run.record("test_words[0]")["engine"], "none");
        assert_field_has(&run, "test_words[0]", "message", "crc32fast");
        assert_field_has(&run, "test_words[0]", "message", "toolchain");
    }
    project.json("--engine toolchain -k test_pure").fails();
    project.json("--engine both -k test_pure").fails();
}

#[test]
fn one_engines_pass_is_not_the_others() {
    let (project, _toolchain) = project(&MIXED.replace("pass test_pure", "fail test_pure"));
    project.json("-k test_pure").passes();
    let run = project.json("-k test_pure --engine toolchain").fails();
    assert_eq!(run.record("test_pure")["engine"], "toolchain");
}

#[test]
fn a_pass_on_retry_is_flaky_and_not_cached() {
    let (project, toolchain) = project_with(&["pass test_steady", "flake test_flaky"]);
    let run = project.json("--retries 2").passes();
    assert_eq!(run.record("test_flaky")["flaky"], true);
    assert_eq!(toolchain.calls().len(), 2);
    assert_eq!(project.json("").passes().ran(), ["test_flaky"]);
}

#[test]
fn exit_first_calls_it_for_no_more_files() {
    let (project, toolchain) = project_with(&["fail test_one"]);
    project.write("tests/test_other.incn", native_tests(&["pass test_two"]));
    assert_eq!(project.json("-x").fails().outcomes(), ["test_one failed"]);
    assert_eq!(toolchain.calls().len(), 1);
}

#[test]
fn cases_that_share_a_static_share_the_engine() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_count.incn
        from native import checksum

        static count: int = 0

        #> pass test_writes
        def test_writes() -> None:
            count += 1
            assert checksum("a") > 0

        #> pass test_reads
        def test_reads() -> None:
            assert count == 1
        "#,
    );
    assert_eq!(
        project.cold_and_cached("").passes().record("test_reads")["engine"],
        "toolchain"
    );
}

#[test]
fn both_engines_must_agree() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_both.incn
        from native import checksum

        #> pass test_agreed
        def test_agreed() -> None:
            assert true

        #> fail test_only_we_pass
        def test_only_we_pass() -> None:
            assert 1 == 1

        #> pass test_only_they_pass
        def test_only_they_pass() -> None:
            assert 1 == 2

        #> pass test_native
        def test_native() -> None:
            assert checksum("a") > 0
        "#,
    );
    project.json("").fails();
    let run = project.cold_and_cached("--engine both").fails();
    assert_eq!(run.records().len(), 4);
    assert_eq!(run.failed(), ["test_only_they_pass", "test_only_we_pass"]);
    assert_eq!(
        run.record("test_only_we_pass")["diagnostic"]["code"],
        "TST072"
    );
    assert_field_has(
        &run,
        "test_only_we_pass",
        "message",
        "passed on the embedded engine and failed on the toolchain",
    );
    assert_field_has(
        &run,
        "test_only_they_pass",
        "message",
        "failed on the embedded engine and passed on the toolchain",
    );
}

#[test]
fn syntax_of_a_library_is_hashed_as_text() {
    let (project, _toolchain) = project(
        r#"
        --- src/limits.incn
        pub def least() -> int:
            return 10

        --- tests/test_query.incn
        import pub::tables
        from limits import least

        #> pass test_query
        def test_query() -> None:
            rows = query { FROM orders WHERE .amount > least() SELECT .id }
            assert rows.count() == 1

        #> pass test_plain
        def test_plain() -> None:
            assert true
        "#,
    );
    project.replace(
        "incan.toml",
        "[rust-dependencies]",
        "[dependencies]\ntables = { path = \"../tables\" }\n[rust-dependencies]",
    );
    project.write(
        "../tables/incan.toml",
        "[project]\nname = \"tables\"\nversion = \"0.1.0\"\n[vocab]\ncrate = \"vocab\"\n",
    );
    project.write("../tables/src/lib.incn", "pub const VERSION: int = 1\n");
    assert_eq!(
        project.json("").passes().record("test_query")["engine"],
        "toolchain"
    );
    project.replace("tests/test_query.incn", "SELECT .id", "SELECT .name");
    assert_eq!(project.json("").passes().ran(), ["test_query"]);
    project.replace("src/limits.incn", "10", "20");
    assert_eq!(project.json("").passes().ran(), ["test_query"]);
}

#[test]
fn ctrl_c_stops_all_that_the_toolchain_started() {
    for daemon in [false, true] {
        let (project, toolchain) = project_with(&["spin test_spins"]);
        let project = if daemon {
            project.using_daemon()
        } else {
            project
        };
        let running = project.spawn("");
        let test = toolchain.spinning();
        running.signal(Signal::INT);
        running.finish().exits(130);
        wait_until_dead(test);
    }
}

#[test]
fn a_save_supersedes_the_toolchains_run() {
    let (project, toolchain) = project_with(&["spin test_one"]);
    let project = project.using_daemon();
    let mut watch = project.spawn("--watch --format json");
    let test = toolchain.spinning();
    project.write("tests/test_native.incn", native_tests(&["pass test_two"]));
    wait_until_dead(test);
    watch.wait_for("test_two").stdout_has("\"passed\"");
}
