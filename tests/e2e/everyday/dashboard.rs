//! The dashboard's keys that bless, narrow and search, and its ends.

use std::process::Stdio;

use super::project;
use crate::support::{INCAN, Project, Terminal, wait_until};

const CART: &str = r#"
    --- tests/test_cart.incn
    def test_empty() -> None:
        assert true

    def test_total() -> None:
        for line in range(70):
            println(f"line {line}")
        assert 2 == 3
"#;

const GREETING: &str = r#"
    --- tests/fixtures/greeting/input.incn
    def main() -> None:
        println("hello")
        println("world")

    --- tests/fixtures/greeting/expected.stdout
    hello
    moon
"#;

const ESCAPE: &str = "\x1b";

#[track_caller]
fn watch(project: &Project, args: &str, verdict: &str) -> Terminal {
    let mut terminal = Terminal::start(project.test_command(&format!("--watch {args}")), 100, 36);
    terminal.wait_for(&[verdict, "q quit"]);
    terminal
}

#[test]
fn u_blesses_the_selection() {
    let project = project(GREETING).using_daemon();
    let mut terminal = watch(&project, "", "press u to bless it");
    terminal.press("u");
    terminal.wait_for(&["✓ PASS", "2 passed"]);
    assert_eq!(
        project.read("tests/fixtures/greeting/expected.stdout"),
        "hello\nworld\n"
    );
}

#[test]
fn o_opens_a_golden_tests_expectation_where_it_differs() {
    let mut project = project(GREETING);
    let opened = project.outside("opened");
    let editor = project.outside("vim");
    std::fs::write(
        &editor,
        format!("#!/bin/sh\necho \"$@\" > {}\n", opened.display()),
    )
    .unwrap();
    super::set_mode(&editor, 0o755);
    project.set_env("EDITOR", editor);
    let mut terminal = watch(&project, "", "1 failed, 1 passed");
    terminal.press("o");
    let arguments = || std::fs::read_to_string(&opened).unwrap_or_default();
    wait_until("the editor has run", || arguments().ends_with('\n'));
    assert!(
        arguments().starts_with("+2 ") && arguments().contains("greeting/expected.stdout"),
        "{}",
        arguments()
    );
}

#[test]
fn keys_narrow_the_runs_until_told_otherwise() {
    let project = project(CART).using_daemon();
    let mut terminal = watch(&project, "--slow", "1 failed, 2 passed");
    terminal.wait_for(&["--slow"]);

    terminal.press("tfine\r");
    terminal.wait_for(&["✓ PASS", "-k fine", "1 passed"]);
    terminal.press(ESCAPE);
    terminal.wait_for(&["1 failed, 2 passed"]);

    terminal.press("s");
    terminal.wait_until("one case alone", |screen| {
        screen.contains("only test_total") && !screen.contains("passed")
    });
    terminal.press(ESCAPE);
    terminal.wait_for(&["1 failed, 2 passed"]);

    terminal.press("F");
    terminal.wait_until("the failures alone", |screen| {
        screen.contains("only the failures") && !screen.contains("passed")
    });
    project.replace("tests/test_cart.incn", "2 == 3", "3 == 3");
    terminal.wait_for(&["✓ PASS", "1 passed", "only the failures"]);
    // A case that a key chose may go without the user's being at fault.
    project.replace("tests/test_cart.incn", "test_total", "test_sum");
    terminal.wait_for(&["NO TESTS"]);
    terminal.press("F");
    terminal.wait_for(&["✓ PASS", "3 passed"]);
}

#[test]
fn the_details_can_be_searched() {
    let project = project(CART);
    let mut terminal = watch(&project, "", "1 failed, 2 passed");
    assert!(!terminal.text().contains("│ line 57"));
    terminal.press("Sline 57\r");
    terminal.wait_for(&["│ line 57"]);
}

#[test]
fn n_reaches_a_test_that_cannot_run() {
    let project = project(
        r#"
        --- tests/test_url.incn
        from rust::url import Url

        def test_url() -> None:
            Url.parse("x")
        "#,
    );
    let mut terminal = watch(&project, "", "1 cannot run");
    terminal.press("G");
    terminal.wait_until("another selection", |screen| !screen.contains("rust::url"));
    terminal.press("n");
    terminal.wait_for(&["rust::url"]);
}

#[test]
fn a_slow_case_is_named() {
    let project = project(
        "--- tests/test_loop.incn\ndef test_spins() -> None:\n    while true:\n        pass",
    );
    let mut terminal = Terminal::start(project.test_command("--watch"), 100, 36);
    terminal.wait_for(&["test_spins"]);
}

#[test]
fn quitting_leaves_the_verdict_and_its_failures() {
    let project = project(GREETING);
    let mut terminal = watch(&project, "", "1 failed, 1 passed");
    terminal.press("q");
    assert_eq!(terminal.finish(), 0);
    terminal.wait_for(&[
        "- moon",
        "failures:",
        "greeting::golden::main",
        "1 failed, 1 passed in ",
    ]);
}

#[test]
fn it_draws_on_a_terminal_that_gives_no_size() {
    let project = project("");
    let mut shell = project.command("sh", "-c");
    shell
        .args([
            r#"stty rows 0 cols 0 && exec "$0" test --watch --no-daemon"#,
            INCAN,
        ])
        .env_remove("LINES");
    Terminal::start(shell, 80, 24).wait_for(&["✓ PASS", "q quit"]);
}

#[test]
fn it_ends_with_its_terminal_though_no_signal_comes() {
    use std::io::Read;

    let project = project("");
    let (mut master, slave) = crate::support::open_terminal(80, 24);
    let mut command = project.test_command("--watch");
    // It is not the controlling terminal, so closing it sends no SIGHUP.
    command
        .stdin(slave.try_clone().unwrap())
        .stdout(slave)
        .stderr(Stdio::null());
    let mut dashboard = command.spawn().unwrap();
    drop(command);
    master.read_exact(&mut [0; 100]).unwrap();
    drop(master);
    wait_until("the dashboard has ended", || {
        dashboard.try_wait().unwrap().is_some()
    });
}
