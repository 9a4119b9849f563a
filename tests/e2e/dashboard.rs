//! `--watch` as people and programs see it: the real binary in a pseudo-terminal, and on a pipe.

use std::process::Command;

use incan_tui::{Dashboard, Options};

use crate::support::{Project, Signal, Terminal, signal};

const FILES: &str = r#"
    --- src/math.incn
    pub def double(n: int) -> int:
        return n * 2

    --- tests/test_math.incn
    from math import double
    from std.testing import mark

    def test_double() -> None:
        println("doubling")
        assert double(2) == 4

    @mark("quick")
    def test_other() -> None:
        assert true
"#;

/// Edits by renaming, so that however busy the machine, no run sees half a file.
fn save(project: &Project, path: &str, old: &str, new: &str) {
    let (text, draft) = (project.read(path), project.outside("draft"));
    assert!(text.contains(old), "{old:?} is not in {text:?}");
    std::fs::write(&draft, text.replacen(old, new, 1)).unwrap();
    std::fs::rename(draft, project.path(path)).unwrap();
}

fn watch(project: &Project, args: &str) -> Terminal {
    let mut terminal = Terminal::start(project.test_command(&format!("--watch {args}")), 100, 36);
    terminal.wait_for(&["✓ PASS", "q quit"]);
    terminal
}

#[test]
fn break_it_see_it_fail_mend_it_see_it_pass_and_quit() {
    for project in [Project::with_daemon(FILES), Project::new(FILES)] {
        let mut terminal = watch(&project, "");
        terminal.wait_for(&["2 passed", "2 ran · 0 cached"]);

        save(&project, "src/math.incn", "n * 2", "n * 3");
        terminal.wait_for(&[
            "✗ FAIL",
            "1 failed, 1 passed",
            "1 ran · 1 cached",
            "changed math.double",
        ]);
        terminal.wait_for(&[
            "assert double(2) == 4",
            "left:  6",
            "right: 4",
            "│ doubling",
            "why: test_double -> math.double",
        ]);

        save(&project, "src/math.incn", "n * 3", "n + n");
        terminal.wait_for(&["✓ PASS", "2 passed", "1 ran · 1 cached"]);
        terminal.press("q");
        assert_eq!(terminal.finish(), 0);
    }
}

#[test]
fn a_syntax_error_leaves_stale_results_until_the_next_save() {
    let project = Project::with_daemon(FILES);
    let mut terminal = watch(&project, "");
    save(&project, "src/math.incn", "-> int:", "-> int");
    terminal.wait_for(&[
        "✗ ERROR",
        "src/math.incn:1:",
        "pub def double(n: int) -> int",
        "test_double",
        "stale",
    ]);
    save(&project, "src/math.incn", "-> int", "-> int:");
    terminal.wait_until("recovery", |screen| {
        screen.contains("0 ran · 2 cached") && !screen.contains("stale")
    });
}

#[test]
fn tests_and_files_come_and_go() {
    let project = Project::with_daemon(FILES);
    let mut terminal = watch(&project, "");
    project.write(
        "tests/new/test_more.incn",
        "def test_more() -> None:\n    pass\n",
    );
    terminal.wait_for(&["3 passed", "tests/new/test_more.incn"]);
    save(
        &project,
        "tests/test_math.incn",
        "test_other",
        "test_renamed",
    );
    terminal.wait_until("the rename", |screen| {
        screen.contains("✓ test_renamed") && !screen.contains("✓ test_other")
    });
    project.remove("tests/new");
    terminal.wait_until("the removal", |screen| {
        screen.contains("2 passed") && !screen.contains("✓ test_more")
    });
}

#[test]
fn keys_run_filter_and_select() {
    let project = Project::with_daemon(FILES);
    project.test("").passes();
    let mut terminal = watch(&project, "");
    terminal.wait_for(&["0 ran · 2 cached"]);
    terminal.press("r");
    terminal.wait_for(&["1 ran · 1 cached"]);
    terminal.press("a");
    terminal.wait_for(&["2 ran · 0 cached"]);

    terminal.press("/other");
    terminal.wait_until("the filter", |screen| {
        screen.contains("/other") && !screen.contains("test_double")
    });
    terminal.press("\x1b");
    terminal.wait_for(&["test_double", "q quit"]);

    terminal.press("mquick\r");
    terminal.wait_until("the markers", |screen| {
        screen.contains("1 passed") && !screen.contains("test_double")
    });
    terminal.press("\x1b");
    terminal.wait_for(&["2 passed", "test_double"]);
    terminal.press("?");
    terminal.wait_for(&["open in $EDITOR"]);
}

#[test]
fn a_save_while_paused_runs_on_resuming() {
    let project = Project::with_daemon(FILES);
    let mut terminal = watch(&project, "");
    terminal.press("p");
    terminal.wait_for(&["PAUSED"]);
    // A second watcher tells when the save has been noticed.
    let mut witness = project.spawn("--watch --format json");
    witness.next_run();
    save(&project, "src/math.incn", "n * 2", "n * 3");
    assert_eq!(witness.next_run().failed(), ["test_double"]);
    terminal.press("?");
    terminal.wait_for(&["this help"]);
    assert!(terminal.text().contains("✓ PASS"));
    terminal.press(" p");
    terminal.wait_for(&["✗ FAIL"]);
}

#[test]
fn a_save_supersedes_a_test_that_never_ends() {
    let project = Project::with_daemon(FILES);
    let mut terminal = watch(&project, "");
    save(
        &project,
        "src/math.incn",
        "    return",
        "    while n > 0:\n        pass\n    return",
    );
    terminal.wait_for(&["RUNNING", "0/1 ran", "stale"]);
    save(&project, "src/math.incn", "n > 0", "n < 0");
    terminal.wait_for(&["✓ PASS", "1 ran · 1 cached"]);
}

#[test]
fn it_outlives_its_daemon() {
    let project = Project::with_daemon(FILES);
    let mut terminal = watch(&project, "");
    signal(project.daemon_pid().unwrap(), Signal::KILL);
    save(&project, "src/math.incn", "n * 2", "n * 3");
    terminal.wait_for(&["✗ FAIL", "1 failed, 1 passed"]);
}

#[test]
fn the_editor_gets_the_failing_line_and_the_keyboard() {
    let mut project = Project::with_daemon(FILES);
    let editor = project.outside("editor");
    std::fs::write(
        &editor,
        "echo \"editing $*\"\nread typed\necho \"$typed\" > \"$0.typed\"\n",
    )
    .unwrap();
    project.set_env("EDITOR", format!("sh {} --wait", editor.display()));
    let mut terminal = watch(&project, "");
    save(&project, "src/math.incn", "n * 2", "n * 3");
    terminal.wait_for(&["✗ FAIL"]);

    terminal.press("o");
    terminal.wait_for(&["editing --wait +6 /"]);
    assert!(!terminal.screen().alternate_screen());
    terminal.press("quit now\r");
    terminal.wait_for(&["✗ FAIL", "q quit"]);
    assert_eq!(
        std::fs::read_to_string(project.outside("editor.typed")).unwrap(),
        "quit now\n"
    );
}

#[test]
fn it_follows_resizes_down_to_60_by_15() {
    let project = Project::with_daemon(FILES);
    let mut terminal = watch(&project, "-k double");
    save(&project, "src/math.incn", "n * 2", "n * 3");
    terminal.wait_for(&["✗ FAIL", "-k double"]);
    for (columns, rows) in [(60, 15), (160, 50), (80, 24)] {
        terminal.resize(columns, rows);
        terminal.wait_until("a redrawn screen", |screen| {
            let footer = screen
                .lines()
                .nth(usize::from(rows) - 1)
                .unwrap_or("")
                .trim_end();
            footer.ends_with("q quit")
                && footer.chars().count() == usize::from(columns) - 1
                && screen.contains("right: 4")
        });
    }
}

#[test]
fn every_way_out_restores_the_terminal() {
    let project = Project::with_daemon(FILES);
    let mut terminal = watch(&project, "");
    terminal.press("\x03");
    assert_eq!(terminal.finish(), 130);
    for (signal, code) in [(Signal::TERM, 143), (Signal::INT, 130), (Signal::HUP, 129)] {
        let mut terminal = watch(&project, "");
        terminal.signal(signal);
        assert_eq!(terminal.finish(), code);
    }
}

/// The product has no way to ask for a panic, so this test runs itself again, as a dashboard that is given one.
#[test]
fn a_panic_restores_the_terminal_and_can_be_read() {
    const IS_CHILD: &str = "IS_PANICKING_DASHBOARD";
    if std::env::var_os(IS_CHILD).is_some() {
        let options = Options {
            renderer: Default::default(),
            cwd: "/".into(),
            selection: Default::default(),
            engine: Default::default(),
            check_markers: |_| panic!("a planted bug"),
        };
        Dashboard::new(options).run(drop).unwrap();
        return;
    }
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--nocapture", "a_panic_restores_the_terminal"])
        .env(IS_CHILD, "1")
        .env("RUST_BACKTRACE", "0");
    let mut terminal = Terminal::start(command, 100, 50);
    terminal.wait_for(&["q quit"]);
    terminal.press("mx\r");
    assert_eq!(terminal.finish(), 101);
    assert!(
        terminal.text().contains("a planted bug"),
        "{}",
        terminal.text()
    );
}

#[test]
fn without_a_terminal_it_prints_lines() {
    let project = Project::with_daemon(FILES);
    let mut watching = project.spawn("--watch --junit out/junit.xml");
    watching.wait_for("(2 ran, 0 cached)").never_says("\x1b");
    save(&project, "src/math.incn", "n * 2", "n * 3");
    watching
        .wait_for("(1 ran, 1 cached)")
        .stdout_has("changed: math.double")
        .stdout_has("left:  6");
    assert!(
        project
            .read("out/junit.xml")
            .contains(r#"tests="2" failures="1""#)
    );
    watching.signal(Signal::INT);
    assert_eq!(
        watching.finish().exits(130).stdout,
        "",
        "the report started no run"
    );
}

#[test]
fn as_json_each_run_is_whole_and_ends_with_a_summary() {
    let project = Project::with_daemon(FILES);
    let mut watching = project.spawn("--watch --format json");
    assert_eq!(watching.next_run().ran(), ["test_double", "test_other"]);

    save(&project, "src/math.incn", "-> int:", "-> int");
    assert_eq!(
        watching.next_run().json_lines()[0]["run"]["ending"],
        "refused"
    );

    save(
        &project,
        "src/math.incn",
        "int\n    return n * 2",
        "int:\n    return n * 3",
    );
    let run = watching.next_run();
    assert_eq!(
        (run.failed(), run.cached()),
        (
            vec!["test_double".to_owned()],
            vec!["test_other".to_owned()]
        )
    );
}
