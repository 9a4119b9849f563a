//! Workers that die, and workers whose parent does.

use std::process::Command;

use super::*;
use crate::support::{Background, Signal, signal, wait_until};

const WAITS: &str = r#"
    from probe import raise_flag, await_flag

    def test_before() -> None:
        pass

    def test_waits() -> None:
        raise_flag("started")
        await_flag("go")

    def test_later() -> None:
        pass
"#;

/// The state of a process, or the ids of its children.
fn ask(program: &str, args: &[&str], pid: u32) -> String {
    let output = Command::new(program)
        .args(args)
        .arg(pid.to_string())
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap().trim().to_owned()
}

/// The workers of a run, once its waiting test has begun, or begun again.
fn workers(project: &Project, run: &Background) -> Vec<u32> {
    wait_until("the test starts", || project.path("started").exists());
    project.remove("started");
    ask("pgrep", &["-P"], run.pid())
        .lines()
        .map(|pid| pid.parse().unwrap())
        .collect()
}

fn has_ended(pid: u32) -> bool {
    ask("ps", &["-o", "stat=", "-p"], pid)
        .chars()
        .next()
        .is_none_or(|state| state == 'Z')
}

#[test]
fn a_killed_worker_changes_no_result() {
    let project = one_file(WAITS);
    let run = project.spawn("--format json -j 1");
    workers(&project, &run)
        .into_iter()
        .for_each(|pid| signal(pid, Signal::KILL));
    workers(&project, &run);
    project.write("go", "");
    assert_eq!(
        run.finish().passes().outcomes(),
        [
            "test_before passed",
            "test_later passed",
            "test_waits passed"
        ]
    );
}

#[test]
fn a_case_that_keeps_killing_its_worker_fails_alone() {
    let project = one_file(WAITS);
    let run = project.spawn("--format json -j 1");
    for _ in 0..3 {
        workers(&project, &run)
            .into_iter()
            .for_each(|pid| signal(pid, Signal::KILL));
    }
    let run = run.finish().fails();
    assert_eq!(
        run.outcomes(),
        [
            "test_before passed",
            "test_later passed",
            "test_waits failed"
        ]
    );
    assert_eq!(code(&run, "test_waits"), "TST024");
}

#[test]
fn workers_end_with_their_parent() {
    for how in [Signal::INT, Signal::KILL] {
        let project = one_file(WAITS);
        let run = project.spawn("-j 1");
        let workers = workers(&project, &run);
        assert!(!workers.is_empty());
        run.signal(how);
        run.finish();
        wait_until("the workers end", || workers.iter().copied().all(has_ended));
        project.write("go", "");
        assert!(
            project
                .json("")
                .passes()
                .ran()
                .contains(&"test_waits".to_owned())
        );
    }
}

#[test]
fn an_exit_or_endless_recursion_fails_only_its_own_case() {
    let project = one_file(
        r#"
        from rust::std::process import exit

        def deeper(n: int) -> int:
            return deeper(n + 1) + 1

        def test_exits() -> None:
            exit(0)

        def test_recurses() -> None:
            deeper(0)

        def test_later() -> None:
            pass
        "#,
    );
    let run = project.cold_and_cached("-j 1").fails();
    assert_eq!(
        run.outcomes(),
        [
            "test_exits failed",
            "test_later passed",
            "test_recurses failed"
        ]
    );
}

#[test]
fn a_flood_of_output_keeps_its_two_ends() {
    let project = one_file(
        r#"
        def test_floods() -> None:
            mut line = f"x"
            for _ in range(10):
                line = line + line
            for n in range(8000):
                println(f"{n}: {line}")
            assert false
        "#,
    );
    let run = project.test("-v").fails();
    assert!(
        ["0: x", "are left out", "7999: x"]
            .iter()
            .all(|text| run.stdout.contains(text))
    );
    assert!(run.stdout.len() < 4 << 20);
}

#[test]
fn a_test_that_eats_memory_fails_alone() {
    let project = one_file(
        r#"
        from std.testing import fixture
        from probe import note

        @fixture
        def tidy() -> int:
            yield 1
            note("torn down")

        def piece() -> str:
            mut text = f"0123456789abcdef"
            for _ in range(22):
                text += text
            return text

        def test_eats(tidy: int) -> None:
            text = piece()
            mut kept: list[str] = []
            while true:
                kept.append(text + "!")

        def test_later() -> None:
            assert len(piece()) == 64 * 1024 * 1024
        "#,
    );
    let run = project.json("-j 1").fails();
    assert_eq!(run.outcomes(), ["test_eats failed", "test_later passed"]);
    assert!(message(&run, "test_eats").contains("the limit of 3 GiB"));
    assert_eq!(code(&run, "test_eats"), "TST021");
    assert_eq!(journal(&project), ["torn down"]);
}
