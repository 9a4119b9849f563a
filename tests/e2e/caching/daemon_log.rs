//! The daemon's log.

use super::{GATE, SHOP, wait_for_gate, warm};
use crate::support::{Project, Signal, signal};

const LOG: &str = ".incan/test/daemon.log";

#[test]
fn status_names_the_log_which_tells_of_the_daemons_life() {
    let project = warm(SHOP);
    let status = project.incan("daemon status").passes();
    status.stdout_has(&format!("log:     {}\n", project.path(LOG).display()));
    project.incan("daemon stop").passes();
    let log = project.read(LOG);
    for line in ["the daemon starts", "ran=3 cached=0", "told to stop"] {
        assert!(log.contains(line), "{line}\n{log}");
    }
}

#[test]
fn each_client_sets_the_level_and_no_secret_gets_in() {
    const SECRET: &str = "open-sesame";
    let mut project = Project::with_daemon(
        r#"
        --- tests/test_it.incn
        from std.testing import TestEnv

        def test_it(env: TestEnv) -> None:
            println(env.get("PASSWORD").unwrap())
            assert env.get("PASSWORD").unwrap() == "wrong"
        "#,
    );
    project.set_env("PASSWORD", SECRET);
    project.set_env("INCAN_TEST_REMOTE_TOKEN", SECRET);
    project.set_env("INCAN_TEST_REMOTE_CACHE", format!("ci:{SECRET}@127.0.0.1"));
    project.set_env("INCAN_TEST_LOG", "off");
    project.test("").fails().stdout_has(SECRET);
    project.incan("daemon stop").passes();
    assert!(!project.path(LOG).exists());

    project.test("").fails();
    project.set_env("INCAN_TEST_LOG", "trace");
    project.test("").fails();
    project.incan("daemon stop").passes();
    let log = project.read(LOG);
    assert!(log.contains("to_run=1") && !log.contains(SECRET), "{log}");
}

#[test]
fn without_a_daemon_there_is_a_log_only_if_asked_for() {
    let mut project = Project::new(SHOP);
    project.test("").passes();
    assert!(!project.path(LOG).exists());
    project.set_env("INCAN_TEST_LOG", "info");
    project.test("").passes();
    assert!(project.read(LOG).contains("cached=3"));
}

#[test]
fn losing_the_daemon_is_said_once_and_logged() {
    let project = Project::with_daemon(GATE);
    let client = project.spawn("");
    wait_for_gate(&project);
    signal(project.daemon_pid().unwrap(), Signal::KILL);
    wait_for_gate(&project);
    project.write("go", "");
    let run = client.finish().passes();
    assert_eq!(
        run.stderr
            .matches("running without the daemon: it ended")
            .count(),
        1,
        "{run}"
    );
    assert!(
        project
            .read(LOG)
            .contains("a client works without the daemon")
    );
}
