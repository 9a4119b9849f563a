//! Commands, flags, exit codes and help.

use std::process::Stdio;

use crate::support::{INCAN, INCAN_TEST, Project, Run, Signal};

const PASSING: &str = "
    --- tests/test_math.incn
    def test_add() -> None:
        assert 1 + 1 == 2
";

/// The words of `text` that are long flags.
fn flags(text: &str) -> Vec<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words
        .filter(|word| word.starts_with("--") && word.len() > 3)
        .collect()
}

#[test]
fn a_wrong_command_line_exits_2_and_says_what_was_expected() {
    let project = Project::new(PASSING);
    for (args, expected) in [
        ("--wtach", "--watch"),
        ("-m 'db and'", "expected a marker name"),
        ("-m '(db'", "expected `and`, `or` or `)`"),
        ("--timeout soon", "expected a duration such as 250ms"),
        ("--timeout -1", "expected a duration such as 250ms"),
        ("--shard 0/2", "K from 1 to N"),
        ("--shard 3/2", "K from 1 to N"),
        ("--shard half", "expected K/N"),
        ("-j 0", "1 or more"),
        ("--seed x", "expected a whole number"),
        ("--format xml", "console, dots, json"),
        ("--engine fast", "auto, embedded, toolchain, both"),
        ("--exact", "-k"),
        ("--watch --list", "cannot be used with"),
        ("--workspace --member app", "cannot be used with"),
        ("--locked --no-locked", "cannot be used with"),
    ] {
        let run = project.test(args).exits(2).stderr_has(expected);
        assert_eq!(run.stdout, "", "{args}");
    }
    project.incan("daemon restart").exits(2);
}

#[test]
fn exit_0_when_nothing_fails_and_1_when_something_does() {
    let project = Project::new(PASSING);
    project.test("").passes().stderr_is_empty();
    project
        .test("tests/test_missing.incn")
        .fails()
        .stderr_has("tests/test_missing.incn");
    project.replace("tests/test_math.incn", "== 2", "== 3");
    project.test("").fails();
    project.replace("tests/test_math.incn", "== 3", "==");
    project
        .test("")
        .fails()
        .stderr_has("tests/test_math.incn:2:");
    project.remove("tests/test_math.incn");
    project.test("").fails();
}

#[test]
fn an_empty_selection_fails_only_when_asked() {
    let project = Project::new(PASSING);
    project
        .test("-k nothing")
        .passes()
        .stdout_has("no tests selected");
    project
        .test("-k nothing --fail-on-empty")
        .fails()
        .stderr_has("--fail-on-empty");
    project.test("-k nothing --fail-on-empty --list").fails();
    project.test("--fail-on-empty --list").passes();
    project.test("--fail-on-empty").passes();
    assert_eq!(
        project.json("-k nothing --fail-on-empty").fails().summary()["total"],
        0
    );
}

#[test]
fn a_signal_stops_the_run_and_still_gives_a_summary() {
    let files = r#"
        --- tests/test_spin.incn
        def test_spins() -> None:
            println("spinning")
            while true:
                pass
    "#;
    for project in [Project::new(files), Project::with_daemon(files)] {
        for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143)] {
            let mut running = project.spawn("--nocapture");
            running.wait_for("spinning");
            running.signal(signal);
            running
                .finish()
                .exits(code)
                .stdout_has("interrupted")
                .never_says("passed");
        }
    }
}

#[test]
fn the_toolchains_flags_are_accepted() {
    let project = Project::new(PASSING);
    for args in [
        "-v --format console --markers 'not db' --exitfirst --jobs 2",
        "--sdk-profile full --locked --offline --frozen",
        "--no-locked --no-offline --no-frozen --no-default-features --all-features",
    ] {
        project.test(args).passes().stdout_has("1 passed");
    }
    project
        .incan("--no-banner --color never test --no-daemon")
        .passes();
    project
        .incan("--color=always test --no-daemon")
        .passes()
        .stdout_has("\x1b[32m1 passed");
}

#[test]
fn incan_test_is_incan_test() {
    let project = Project::new(PASSING);
    Run::of(project.command(INCAN_TEST, "--no-daemon --format json"))
        .passes()
        .agrees_with(&project.json(""));
    Run::of(project.command(INCAN_TEST, "daemon status"))
        .fails()
        .stdout_has("no daemon");

    let link = project.outside("incan");
    std::os::unix::fs::symlink(INCAN_TEST, &link).unwrap();
    Run::of(project.command(link, "test --no-daemon"))
        .passes()
        .stdout_has("1 passed");
}

#[test]
fn the_daemon_starts_on_first_use_but_not_under_ci() {
    let mut project = Project::with_daemon(PASSING);
    project.set_env("CI", "true");
    project.test("").passes();
    assert_eq!(project.daemon_pid(), None);

    project.unset_env("CI");
    project.test("").passes();
    let pid = project.daemon_pid().expect("a daemon");
    project
        .incan("daemon stop")
        .passes()
        .stdout_has(&pid.to_string());
    project.incan("daemon status").fails();
    project
        .incan("daemon stop")
        .passes()
        .stdout_has("no daemon");
}

#[test]
fn flags_that_ask_to_see_tests_run_imply_all() {
    let project = Project::new(PASSING);
    project.json("").passes();
    assert_eq!(project.json("").cached(), ["test_add"]);
    for flag in ["--all", "--nocapture", "--shuffle", "--durations 1"] {
        assert_eq!(project.json(flag).ran(), ["test_add"], "{flag}");
    }
}

#[test]
fn a_closed_stdout_costs_neither_the_verdict_nor_the_report() {
    let project = Project::new(PASSING);
    for args in ["--junit out.xml", "--list", "--format json", "--watch"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = project
            .test_command(args)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!(
            (
                output.status.code(),
                &*String::from_utf8_lossy(&output.stderr)
            ),
            (Some(0), ""),
            "{args}"
        );
    }
    assert!(project.read("out.xml").contains("test_add"));
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_is_lost_fails_the_run() {
    let project = Project::new(PASSING);
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let output = project
        .test_command("--format json")
        .stdout(full)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write to standard output"));
}

#[test]
fn cache_info_and_cache_clear_say_what_they_found() {
    let project = Project::new(PASSING);
    project.test("").passes();
    project
        .test("--cache-info")
        .passes()
        .stdout_has("results: 1\n")
        .stdout_has("of at most 256 MiB");
    assert_eq!(
        project.json("--cache-info").json_lines()[0]["cache"]["results"],
        1
    );
    project
        .test("--cache-clear")
        .passes()
        .stdout_has("cleared 1 result");
    assert_eq!(project.json("").ran(), ["test_add"]);
}

#[test]
fn help_ends_with_examples_and_the_manual_has_every_flag() {
    let project = Project::new("");
    let help = project.incan("test --help").passes().stdout;
    assert!(
        help.rsplit("\n\n")
            .next()
            .unwrap()
            .starts_with("Examples:\n  incan test")
    );
    let flags = flags(&help);
    assert!(flags.len() > 45, "{flags:?}");

    let manual = include_str!("../../docs/cli.md");
    let man_page = project
        .incan("test --man")
        .passes()
        .stdout
        .replace("\\-", "-");
    assert!(man_page.contains(".TH incan-test 1") && man_page.contains(".SH EXAMPLES"));
    for flag in &flags {
        assert!(
            self::flags(manual).contains(flag),
            "docs/cli.md lacks {flag}"
        );
        assert!(man_page.contains(flag), "the man page lacks {flag}");
    }
    for (program, args) in [(INCAN, "test --completions"), (INCAN_TEST, "--completions")] {
        for shell in ["bash", "zsh", "fish"] {
            let script = Run::of(project.command(program, &format!("{args} {shell}")))
                .passes()
                .stdout;
            assert!(
                flags.iter().all(|flag| script.contains(&flag[2..])),
                "{shell} lacks a flag"
            );
        }
    }
}

#[test]
fn bash_completes_a_flag() {
    let project = Project::new("");
    project.write(
        "incan.bash",
        project.incan("test --completions bash").stdout,
    );
    let script = "source incan.bash; COMP_WORDS=(incan test --wat); COMP_CWORD=2; _incan incan --wat test; echo $COMPREPLY";
    assert_eq!(
        Run::of(project.command("bash", &format!("-c '{script}'"))).stdout,
        "--watch\n"
    );
}

#[test]
fn without_a_toolchain_the_help_and_the_version_are_ours() {
    let project = Project::new("");
    project.incan("--help").passes().stdout_has("daemon");
    project
        .incan("--version")
        .passes()
        .stdout_has(env!("CARGO_PKG_VERSION"));
    project.incan("help test").passes().stdout_has("--watch");
    project.incan("").exits(2).stderr_has("Usage:");
}
