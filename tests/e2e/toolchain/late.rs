//! The toolchains of Incan 0.6: the late one from dev.8, and the early one, which is 0.5's with other file names.

use super::*;

const LOAF: &str = r#"[project]
name = "sample"
version = "0.1.0"

[dependencies]
crc32fast = { loaf = "crates-io/crc32fast", version = "1.5" }

[tool.incan-test]
inputs = []
"#;

fn late_project(cases: &[&str]) -> (Project, StandIn) {
    let mut project = Project::new("");
    project.remove("incan.toml");
    project.write("loaf.toml", LOAF);
    project.write("src/native.incn", NATIVE);
    project.write("tests/test_native.incn", native_tests(cases));
    let stand_in = StandIn::install(&project, "stand-in-late.sh");
    project.set_env("INCAN_TEST_TOOLCHAIN", stand_in.home.join("incan"));
    (project, stand_in)
}

#[track_caller]
fn assert_reruns_once(project: &Project) {
    assert_eq!(project.json("").passes().ran(), ["test_one"]);
    assert_eq!(project.json("").passes().cached(), ["test_one"]);
}

#[test]
fn a_failure_shows_its_cause_though_its_record_has_none() {
    let (project, toolchain) = late_project(&[
        "fail test_fails",
        "pass test_passes",
        "print test_prints",
        "exit test_exits",
        "err test_errs",
        "overflow test_overflows",
        "spin test_spins",
    ]);
    for flags in ["--timeout 2s", "--timeout 2s --nocapture"] {
        let run = project.json(flags).fails();
        let diagnostic = |name| run.record(name)["diagnostic"].clone();
        assert_eq!(run.failed().len(), 5);
        assert_eq!(
            diagnostic("test_fails")["message"],
            "AssertionError: test_fails is off"
        );
        assert_eq!(
            diagnostic("test_prints")["message"],
            "AssertionError: test_prints is off"
        );
        assert_eq!(
            diagnostic("test_errs")["message"],
            "Error: \"test_errs gave up\""
        );
        assert_eq!(diagnostic("test_overflows")["code"], "TST024");
        assert_eq!(diagnostic("test_spins")["code"], "TST023");
        assert_eq!(
            toolchain.calls().len(),
            1,
            "`exit` needs no call of its own"
        );
    }
}

#[test]
fn a_record_that_a_test_prints_passes_nothing() {
    let (project, _toolchain) = late_project(&["forge test_forges", "pass test_other"]);
    assert_eq!(project.json("").fails().failed(), ["test_forges"]);
}

#[test]
fn a_file_that_does_not_compile_fails_with_what_was_said() {
    let (project, toolchain) = late_project(&["xfail-fail test_one"]);
    toolchain.set("fault", "compile");
    let run = project.json("").fails();
    assert_field_has(&run, "test_one", "message", "has type mismatch");
}

#[test]
fn tests_are_selected_by_an_expression_that_holds_no_case_id() {
    let (project, toolchain) = late_project(&["fail test_Words_too"]);
    project.append(
        "tests/test_native.incn",
        r#"
#> pass test_Words[a (b)]
#> fail test_Words[c or d]
@parametrize("word", ["a (b)", "c or d"])
def test_Words(word: str) -> None:
    assert checksum(word) > 0
"#,
    );
    project.replace(
        "tests/test_native.incn",
        "import xfail",
        "import parametrize",
    );
    let run = project.json("--exact -k test_Words").fails();
    assert_eq!(
        run.outcomes(),
        ["test_Words[0] passed", "test_Words[1] failed"]
    );
    assert_eq!(
        toolchain.calls(),
        [
            "test tests/test_native.incn --format json --run-xfail -k ::test_words and not ::test_words_too"
        ]
    );
}

#[test]
fn tests_that_share_a_process_do_not_share_its_end() {
    for culprit in ["exit test_culprit", "spin test_culprit"] {
        let cases = ["fail test_before", culprit, "pass test_later"];
        let (project, _toolchain) = late_project(&cases);
        project.append("tests/test_native.incn", "#! shared\n");
        let run = project.json("--timeout 2s").fails();
        assert_eq!(run.failed(), ["test_before", "test_culprit"]);
        assert_field_has(&run, "test_before", "message", "test_before is off");
    }
}

#[test]
fn flags_that_are_gone_are_not_passed_on() {
    let (project, toolchain) = late_project(&["pass test_one"]);
    project
        .test("--sdk-profile full --frozen --offline")
        .passes();
    assert!(toolchain.calls()[0].ends_with("--run-xfail --locked"));
}

#[test]
fn the_key_holds_the_lock_the_crates_and_the_variables() {
    let (mut project, _toolchain) = late_project(&["pass test_one"]);
    assert_reruns_once(&project);
    project.replace("loaf.toml", "\"1.5\"", "\"1.6\"");
    assert_reruns_once(&project);
    for variable in ["INCAN_HOME", "INCAN_C_COMPILER", "INCAN_ENGINE"] {
        project.set_env(variable, "set");
        assert_reruns_once(&project);
    }
    project.replace("oven.lock", "this machine", "another");
    assert_eq!(project.json("").passes().ran(), ["test_one"]);
}

#[test]
fn the_key_holds_local_rust_and_c_sources() {
    let (project, _toolchain) = late_project(&["pass test_one"]);
    project.replace(
        "loaf.toml",
        "\"crates-io/crc32fast\", version = \"1.5\"",
        "\"crc\", path = \"../crc\"",
    );
    project.append(
        "loaf.toml",
        r#"
[envs.test.dependencies]
zlib = { path = "../zlib" }
[rust]
[[interop.c.targets]]
headers = ["interop/bridge.api"]
"#,
    );
    project.write(
        "../crc/loaf.toml",
        "[rust]\ndependencies.table.path = \"../table\"",
    );
    project.write("../table/loaf.toml", "[rust]");
    project.write("../zlib/loaf.toml", "[[c.compile]]\nsources = [\"c/*.c\"]");
    project.write("../zlib/src/lib.incn", "");
    assert_reruns_once(&project);
    for file in [
        "../crc/src/lib.rs",
        "../crc/table.bin",
        "../table/src/lib.rs",
        "../zlib/c/inflate.c",
        "../zlib/c/private/tree.h",
        "src/lib.rs",
        "interop/bridge.api",
    ] {
        project.write(file, "changed");
        assert_reruns_once(&project);
    }
    project.write("../crc/target/incan/out.rs", "built");
    project.write("src/other.incn", "const UNUSED: int = 1\n");
    assert_eq!(project.json("").passes().cached(), ["test_one"]);
}

#[test]
fn the_lock_that_it_writes_starts_no_run() {
    let (project, _toolchain) = late_project(&["pass test_one"]);
    let project = project.using_daemon();
    let mut watch = project.spawn("--watch --format json");
    assert_eq!(watch.next_run().ran(), ["test_one"]);
    project.write("tests/test_native.incn", native_tests(&["pass test_two"]));
    assert_eq!(watch.next_run().ran(), ["test_two"]);
}

#[test]
fn the_early_toolchain_bakes_and_takes_the_old_flags() {
    let (project, toolchain) = project_with(&["pass test_one"]);
    project.rename("incan.toml", "loaf.toml");
    toolchain.set("version", "incan 0.6.0-dev.6");
    toolchain.set("unbaked", "record");
    project.test("--offline").passes();
    let calls = toolchain.calls();
    assert!(
        calls[1] == "oven bake --project ." && calls[2].ends_with("--offline"),
        "{calls:?}"
    );
    assert_eq!(project.json("--offline").passes().cached(), ["test_one"]);
}

#[test]
fn a_toolchain_that_does_not_read_the_manifest_is_named_and_not_called() {
    let (project, toolchain) = project_with(&["pass test_one"]);
    project.rename("incan.toml", "loaf.toml");
    let run = project.json("").fails();
    assert_field_has(&run, "test_one", "message", "does not read loaf.toml");
    assert!(toolchain.calls().is_empty());
}

#[test]
fn a_profile_is_passed_on_and_is_in_the_key() {
    let (project, toolchain) = late_project(&["pass test_one"]);
    assert_reruns_once(&project);
    let run = project.json("--profile release").passes();
    assert_eq!(run.ran(), ["test_one"]);
    assert!(toolchain.calls()[1].ends_with("--profile release"));
}

#[test]
fn files_that_run_side_by_side_are_cached_under_the_lock_that_they_leave() {
    let (project, _toolchain) = late_project(&["pass test_one"]);
    project.write("tests/test_other.incn", native_tests(&["pass test_two"]));
    project.json("-j 2").passes();
    assert_eq!(project.json("-j 2").passes().cached().len(), 2);
}
