//! The daemon answers each client as `--no-daemon` would, or not at all.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

use super::watching::watch;
use super::{GATE, NOTHING, SHOP, wait_for_exit, wait_for_gate, warm};
use crate::support::{INCAN, Project, Run};

/// Runs a script in the project, with our program as `$0`.
fn shell(project: &Project, script: &str) -> Run {
    let mut command = project.command("sh", "-c");
    command.args([script, INCAN]);
    Run::of(command)
}

#[test]
fn another_checkout_at_the_same_path_gets_another_daemon() {
    let project = Project::new(SHOP);
    if shell(&project, "unshare -rm mount --bind src tests").code != 0 {
        // Past the harness, which hides what a passing test prints.
        let note = b"skipped: the test of two mounts needs `unshare -rm`\n";
        return std::io::stderr().write_all(note).unwrap();
    }
    let broken = Project::new(&SHOP.replace("return 20", "return 21"));
    let in_sandbox = |checkout: &Project, command: &str| {
        let app = project.outside("app");
        fs::create_dir_all(&app).unwrap();
        let mut sandbox = project.command("unshare", "-rm sh -c");
        let script = format!(r#"mount --bind "$1" "$2" && cd "$2" && "$0" {command}"#);
        sandbox.args([&script, INCAN]).args([checkout.root(), &app]);
        Run::of(sandbox)
    };
    let runs = [&project, &broken].map(|checkout| in_sandbox(checkout, "test --format json"));
    let stops = [&project, &broken].map(|checkout| in_sandbox(checkout, "daemon stop").stdout);
    let [good, bad] = runs;
    good.passes();
    assert_eq!(bad.fails().failed(), ["test_total"]);
    // `unshare -r` makes anyone root, whose folder of sockets only root can have.
    if rustix::process::geteuid().is_root() {
        assert!(
            stops.iter().all(|stop| stop.contains("stopped")),
            "{stops:?}"
        );
    }
}

const WRITES_A_KEY: &str = r#"
    --- tests/test_key.incn
    from std.testing import mark

    @mark("no_cache")
    def test_writes_a_key() -> None:
        write_file("key.txt", "made up").unwrap()
    "#;

fn take_mode_of_key(project: &Project) -> u32 {
    let mode = project
        .path("key.txt")
        .metadata()
        .unwrap()
        .permissions()
        .mode();
    project.remove("key.txt");
    mode & 0o777
}

#[test]
fn a_client_that_has_inherited_something_else_gets_a_new_daemon() {
    let project = Project::with_daemon(WRITES_A_KEY);
    for (umask, mode) in [("000", 0o666), ("077", 0o600)] {
        shell(&project, &format!("umask {umask}; $0 test"))
            .passes()
            .stderr_is_empty();
        assert_eq!(take_mode_of_key(&project), mode);
    }
    for before in ["ulimit -n 200;", "ulimit -f 100000;", "nice -n 1"] {
        project.test("").passes();
        let usual = project.daemon_pid();
        let [first, second] = [(); 2].map(|()| {
            shell(&project, &format!("{before} $0 test"))
                .passes()
                .stderr_is_empty();
            project.daemon_pid()
        });
        assert!(
            first.is_some() && first != usual && first == second,
            "{before}"
        );
    }
}

#[test]
fn while_others_need_the_daemon_such_a_client_works_alone_and_says_so() {
    let project = Project::with_daemon(SHOP);
    let _watcher = watch(&project, "");
    let pid = project.daemon_pid();
    let run = shell(&project, "umask 057; $0 test --format json").passes();
    assert_eq!(run.ran(), NOTHING);
    assert_eq!(run.stderr.matches("warning").count(), 1, "{run}");
    run.stderr_has("running without the daemon")
        .stderr_has("umask");
    assert_eq!(project.daemon_pid(), pid);
}

#[test]
fn a_daemon_whose_program_was_replaced_makes_way() {
    let project = Project::with_daemon(SHOP);
    let program = project.outside("incan");
    // A copy made by this process could still be open in a child that another test is starting.
    let install = format!(
        r#"cp "$0" "{0}.new" && mv "{0}.new" "{0}""#,
        program.display()
    );
    let pids = [(); 2].map(|()| {
        shell(&project, &install).passes();
        Run::of(project.command(&program, "test --all"))
            .passes()
            .stderr_is_empty();
        project.daemon_pid().unwrap()
    });
    wait_for_exit(&pids[..1]);
}

#[test]
fn a_daemon_leaves_when_another_folder_takes_its_projects_place() {
    let project = warm(SHOP);
    let first = project.daemon_pid().unwrap();
    project.rename("../project", "../old");
    project.add(SHOP);
    project.write("incan.toml", project.read("../old/incan.toml"));
    assert_eq!(project.json("").passes().stderr_is_empty().ran().len(), 3);
    wait_for_exit(&[first]);
}

#[cfg(target_os = "linux")]
#[test]
fn many_threads_fit_in_a_limited_address_space() {
    let project = Project::new(SHOP);
    shell(
        &project,
        "ulimit -v 4000000; RAYON_NUM_THREADS=32 $0 test --no-daemon",
    )
    .passes()
    .stderr_is_empty();
}

#[test]
fn a_run_that_waits_says_for_what() {
    let project = Project::with_daemon(GATE);
    let _watcher = project.spawn("--watch");
    wait_for_gate(&project);
    let mut waiting = project.spawn("-k nothing");
    waiting.wait_for(
        "waiting for watch mode's run in this project: tests/test_gate.incn::file::test_gate",
    );
    project.write("go", "");
    waiting.finish().passes();
}
