//! Tests that start processes, through `rust::std::process`.

use crate::support::{Project, wait_until};

const SHELL: &str = r#"
    --- src/shell.incn
    from rust::std::process import Command
    from rust::std::string import String as RustString
    pub def run(script: str) -> str:
        output = Command.new(f"sh").arg(f"-c").arg(script).output().unwrap()
        return RustString.from_utf8(output.stdout).unwrap()
    "#;

fn project(files: &str) -> Project {
    let project = Project::new(SHELL);
    project.add(files);
    project
}

#[test]
fn a_test_that_starts_a_process_runs_every_time_and_says_why() {
    let project = project(
        r#"
        --- tests/test_shell.incn
        from shell import run
        def test_echo() -> None:
            assert run("printf hello") == "hello"
        def test_plain() -> None:
            assert 1 + 1 == 2
        "#,
    );
    project.test("").passes();
    let run = project.json("--why").passes();
    assert_eq!(run.record("test_plain")["cached"], true);
    assert_eq!(run.record("test_echo")["cached"], false);
    run.stdout_has("started the process `sh`");
}

#[test]
fn a_process_has_the_tests_own_folder_and_variables() {
    let project = project(
        r#"
        --- tests/test_shell.incn
        from rust::incan_stdlib::testing import TestEnv
        from rust::std::path import PathBuf
        from shell import run
        def test_surroundings(tmp_workdir: PathBuf, mut env: TestEnv) -> None:
            env.set("GREETING", "hi")
            run("printf $GREETING > note")
            assert read_file("note").unwrap() == "hi"
        "#,
    );
    project.test("").passes();
    assert!(!project.path("note").exists());
}

#[test]
fn a_reader_is_not_reported_from_before_a_process_changed_its_file() {
    let project = project(
        r#"
        --- state.txt
        good
        --- tests/test_shell.incn
        from shell import run
        def test_writes() -> None:
            run("echo good > state.txt")
        def test_reads() -> None:
            assert read_file("state.txt").unwrap().strip() == "good"
        "#,
    );
    project.test("").passes();
    project.replace("tests/test_shell.incn", "echo good", "echo bad");
    assert_eq!(project.json("").fails().outcome("test_reads"), "failed");
}

#[test]
fn a_hermetic_test_cannot_start_a_process() {
    let project = project(
        r#"
        --- tests/test_shell.incn
        from std.testing import mark
        from shell import run
        @mark("hermetic")
        def test_sealed() -> None:
            run("touch escaped")
        "#,
    );
    project
        .test("")
        .fails()
        .stdout_has("a hermetic test started the process `sh`");
    assert!(!project.path("escaped").exists());
}

#[test]
fn a_timeout_ends_a_process_and_its_children() {
    let project = project(
        r#"
        --- tests/test_shell.incn
        from shell import run
        def test_hangs() -> None:
            run("sleep 600 & echo $! > child.pid; wait")
        "#,
    );
    project.test("--timeout 2s").fails();
    let child = project.read("child.pid");
    wait_until("the end of the process's child", || {
        let mut state = project.command("ps", &format!("-o stat= -p {}", child.trim()));
        matches!(
            state.output().unwrap().stdout.trim_ascii().first(),
            None | Some(b'Z')
        )
    });
}
