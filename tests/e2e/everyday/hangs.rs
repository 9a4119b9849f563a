//! Tests that do not end, and the signals that stop or suspend a run.

use std::fs;
use std::time::Duration;

use super::{as_ordinary_user, set_mode};
use crate::support::{Background, Project, Signal, signal, wait_until};

const SPINS: &str = r#"
    --- tests/test_queue.incn
    from std.testing import fixture

    @fixture
    def server() -> int:
        yield 1
        write_file("torn-down", "").unwrap()

    def test_first() -> None:
        assert true

    def test_spins(server: int) -> None:
        println("waiting for the queue")
        write_file("begun", "").unwrap()
        mut left = 7
        while left > 0:
            left = 7
"#;
const SPINNER: &str = "tests/test_queue.incn::file::test_spins";

fn start_spinning(project: &Project, args: &str) -> Background {
    let run = project.spawn(args);
    wait_until("the test has begun", || project.path("begun").exists());
    run
}

#[test]
fn a_case_that_hangs_is_named_and_an_interrupt_shows_its_line_and_output() {
    for project in [Project::new(SPINS), Project::with_daemon(SPINS)] {
        let mut run = project.spawn("-j 1 --junit report.xml");
        run.wait_for(&format!("SLOW  {SPINNER} (still running after "));
        run.signal(Signal::TERM);
        run.finish()
            .exits(143)
            .stdout_has(&format!("STOP  {SPINNER}"))
            .stdout_has("error[TST030]")
            .stdout_has("while left > 0:")
            .stdout_has("left = 7")
            .stdout_has("│ waiting for the queue")
            .stdout_has("interrupted: 1 passed, 1 not run");
        let report = project.read("report.xml");
        for part in ["<error", SPINNER, "waiting for the queue"] {
            assert!(report.contains(part), "{report}");
        }
    }
}

#[test]
fn under_json_an_interrupted_case_has_no_record_and_goes_to_stderr() {
    let project = Project::new(SPINS);
    let run = start_spinning(&project, "-j 1 --format json");
    run.signal(Signal::INT);
    let run = run
        .finish()
        .exits(130)
        .stderr_has(SPINNER)
        .stderr_has("waiting for the queue");
    assert!(!run.stdout.contains("test_spins"), "{run}");
}

#[test]
fn a_shared_teardown_that_hangs_is_named() {
    let project = Project::new(
        r#"
        --- tests/test_db.incn
        from std.testing import fixture

        @fixture(scope="module")
        def database() -> int:
            yield 1
            while true:
                pass

        def test_query(database: int) -> None:
            assert true
        "#,
    );
    project
        .spawn("")
        .wait_for("SLOW  the teardown of `database`");
}

#[test]
fn the_timeout_setting_is_the_default_and_the_flag_outranks_it() {
    let project = Project::new(SPINS);
    project.append("incan.toml", "[tool.incan-test]\ntimeout = \"200ms\"\n");
    project
        .test("-k spins")
        .fails()
        .stdout_has("its timeout of 200ms");
    project
        .test("-k spins --timeout 100ms")
        .fails()
        .stdout_has("its timeout of 100ms");
}

#[test]
fn a_hangup_tears_fixtures_down() {
    for project in [Project::new(SPINS), Project::with_daemon(SPINS)] {
        let run = start_spinning(&project, "");
        run.signal(Signal::HUP);
        run.finish().exits(129);
        assert!(project.path("torn-down").exists());
    }
}

const WAITS: &str = r#"
    --- tests/test_turns.incn
    from std.fs import Path
    from rust::std::thread import sleep
    from rust::std::time import Duration

    def test_first() -> None:
        write_file("begun", "").unwrap()
        while not Path("go").exists():
            sleep(Duration.from_millis(2))

    def test_second(tmp_path: Path) -> None:
        assert true
"#;

/// Long enough for a run to heed a signal, and for a test to begin if it were going to.
const LULL: Duration = Duration::from_millis(700);

fn suspend(project: &Project, run: &Background) {
    // SIGTSTP does nothing to a process whose group has no shell to wake it, unless the process handles it.
    run.signal(Signal::TSTP);
    if project.daemon_pid().is_none() {
        run.signal(Signal::STOP);
    }
    std::thread::sleep(LULL);
}

#[test]
fn ctrl_z_starts_no_further_test() {
    for mut project in [Project::new(WAITS), Project::with_daemon(WAITS)] {
        // The second test's temporary folder shows that it began, without a word to the stopped process.
        let temp = project.outside("temp");
        fs::create_dir(&temp).unwrap();
        project.set_env("TMPDIR", &temp);
        let last_change = || temp.metadata().unwrap().modified().unwrap();

        let run = start_spinning(&project, "-j 1");
        suspend(&project, &run);
        let before = last_change();
        project.write("go", "");
        std::thread::sleep(LULL);
        assert_eq!(last_change(), before);

        signal(run.pid(), Signal::CONT);
        run.finish().passes().stdout_has("2 passed");
        assert_ne!(last_change(), before);
    }
}

#[test]
fn a_suspended_run_keeps_no_other_waiting() {
    let project = Project::with_daemon(SPINS);
    let run = start_spinning(&project, "-k spins");
    suspend(&project, &run);
    project.test("-k first").passes();
    signal(run.pid(), Signal::CONT);
    run.finish()
        .exits(130)
        .stderr_has("while this one was suspended");
}

#[test]
fn a_temporary_folder_goes_even_if_the_test_made_it_read_only() {
    let mut project = Project::new(
        r#"
        --- tests/test_locked.incn
        from std.fs import Path

        def test_refuses_a_write(tmp_path: Path) -> None:
            locked = tmp_path / "locked"
            locked.mkdir(false, false).unwrap()
            (locked / "a.txt").write_bytes(b"a").unwrap()
            locked.chmod(true).unwrap()
        "#,
    );
    let temp = project.outside("temp");
    fs::create_dir(&temp).unwrap();
    set_mode(&temp, 0o777);
    project.set_env("TMPDIR", &temp);
    as_ordinary_user(&project, "").passes();
    assert_eq!(fs::read_dir(temp).unwrap().count(), 0);
}
