//! The daemon's life, and the clients that it survives.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Stdio;

use super::{GATE, NOTHING, SHOP, children, wait_for_exit, wait_for_gate, warm};
use crate::support::{Project, Signal, signal, wait_until};

fn socket(project: &Project) -> PathBuf {
    let status = project.incan("daemon status").passes();
    status
        .stdout
        .split_whitespace()
        .find(|word| word.ends_with(".sock"))
        .expect("the socket's path")
        .into()
}

/// The daemon, and then its workers.
fn family(project: &Project) -> Vec<u32> {
    let daemon = project.daemon_pid().expect("a daemon");
    [vec![daemon], children(daemon)].concat()
}

#[test]
fn it_starts_on_first_use_and_stops_when_told() {
    let mut project = Project::with_daemon(SHOP);
    project.incan("daemon status").fails();
    project.test("").passes();
    let family = family(&project);
    assert_eq!(
        socket(&project).metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    project.cd("tests");
    project.test("").passes();
    assert_eq!(project.daemon_pid(), Some(family[0]));
    project.incan("daemon stop").passes();
    project.incan("daemon status").fails();
    wait_for_exit(&family);
}

#[test]
fn bad_input_leaves_it_running() {
    let project = warm(SHOP);
    let pid = project.daemon_pid();
    project
        .test("tests/gone.incn")
        .fails()
        .stderr_has("no such file or folder: tests/gone.incn");
    project
        .test("src")
        .fails()
        .stderr_has("no test files in src");
    project.replace("src/tax.incn", "rate() -> int:", "rate( -> int");
    project.test("").fails().stderr_has("src/tax.incn:1:");
    project.replace("src/tax.incn", "rate( -> int", "rate() -> int:");
    assert_eq!(project.json("").passes().ran(), NOTHING);
    assert_eq!(project.daemon_pid(), pid);
}

#[test]
fn it_leaves_when_it_loses_its_socket_or_its_project() {
    let project = warm(SHOP);
    let first = family(&project);
    std::fs::remove_file(socket(&project)).unwrap();
    wait_for_exit(&first);
    assert_eq!(project.json("").passes().stderr_is_empty().ran(), NOTHING);
    let second = family(&project);
    std::fs::remove_dir_all(project.root()).unwrap();
    wait_for_exit(&second);
}

#[test]
fn a_killed_daemons_socket_is_replaced() {
    let project = warm(SHOP);
    let (family, socket) = (family(&project), socket(&project));
    signal(family[0], Signal::KILL);
    wait_for_exit(&family);
    assert!(socket.exists());
    project.incan("daemon status").fails();
    project.test("").passes();
    assert!(project.daemon_pid().is_some());
}

#[test]
fn it_makes_way_for_a_client_of_another_version() {
    let project = warm(SHOP);
    let family = family(&project);
    let mut stream = UnixStream::connect(socket(&project)).unwrap();
    stream.write_all(b"incan-test 99.0.0+other run\n").unwrap();
    wait_for_exit(&family);
    assert_eq!(project.json("").passes().stderr_is_empty().ran(), NOTHING);
}

#[test]
fn garbage_and_silence_on_the_socket_harm_nobody() {
    let project = warm(SHOP);
    let (pid, socket) = (project.daemon_pid(), socket(&project));
    let mut status = UnixStream::connect(&socket).unwrap();
    status.write_all(b"incan-test any status\n").unwrap();
    let mut answer = String::new();
    BufReader::new(status).read_line(&mut answer).unwrap();
    let greeting = format!("incan-test {} run\n", answer.split(' ').nth(1).unwrap()).into_bytes();

    let after_greeting = |bytes: &[u8]| [&greeting, bytes].concat();
    let noise = [
        vec![],
        vec![0xFF; 5000],
        b"GET /\n".into(),
        after_greeting(&[0xFF; 64]),
        after_greeting(&[2, 0, 0, 0, 9, 9]),
    ];
    let _open = noise.map(|bytes| {
        let mut stream = UnixStream::connect(&socket).unwrap();
        let _ = stream.write_all(&bytes);
        stream
    });
    assert_eq!(project.json("").passes().stderr_is_empty().ran(), NOTHING);
    assert_eq!(project.daemon_pid(), pid);
}

#[test]
fn eight_clients_at_once_share_one_daemon_and_one_run() {
    let project = Project::with_daemon(SHOP);
    let clients: Vec<_> = (0..8).map(|_| project.spawn("--format json")).collect();
    let runs: Vec<_> = clients
        .into_iter()
        .map(|client| client.finish().passes())
        .collect();
    assert!(runs.iter().all(|run| run.records().len() == 3));
    assert_eq!(runs.iter().map(|run| run.ran().len()).sum::<usize>(), 3);
}

#[test]
fn a_run_without_a_daemon_borrows_the_daemons_store() {
    let project = warm(SHOP);
    let pid = project.daemon_pid();
    project.replace("src/tax.incn", "20", "10 + 10");
    assert_eq!(
        project.json("--no-daemon").passes().stderr_is_empty().ran(),
        ["test_total"]
    );
    assert_eq!(project.json("").passes().stderr_is_empty().ran(), NOTHING);
    assert_eq!(project.daemon_pid(), pid);
}

#[test]
fn a_client_that_stops_reading_holds_up_no_other() {
    let project = Project::with_daemon(SHOP);
    let values = (0..100)
        .map(|n| n.to_string())
        .collect::<Vec<_>>()
        .join(", ");
    let test = "def test_many(a: int, b: int) -> None:\n    assert a + b >= 0\n";
    let marks = format!("@parametrize(\"a\", [{values}])\n@parametrize(\"b\", [{values}])\n");
    project.write(
        "tests/test_many.incn",
        format!("from std.testing import parametrize\n\n{marks}{test}"),
    );
    let mut stuck = project
        .test_command("--format json")
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(stuck.stdout.as_mut().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    project.test("").passes().stdout_has("10,003 cached");
    stuck.kill().unwrap();
    stuck.wait().unwrap();
}

#[test]
fn a_client_whose_daemon_is_killed_finishes_with_one_record_for_each_case() {
    let project = Project::with_daemon(SHOP);
    project.add(GATE);
    project.rename("tests/test_shop.incn", "tests/test_a_shop.incn");
    let mut client = project.spawn("--format json -j 1");
    let early = client.wait_for("test_alone");
    wait_for_gate(&project);
    let family = family(&project);
    signal(family[0], Signal::KILL);
    wait_for_exit(&family);
    project.write("go", "");
    let late = client.finish().passes();
    assert_eq!(
        (early.records().len(), late.outcomes()),
        (3, vec!["test_gate passed".to_owned()])
    );
    assert_eq!(late.summary()["passed"], 4);
}

#[test]
fn a_killed_or_interrupted_client_stops_its_run() {
    let project = Project::with_daemon(SHOP);
    project.add(GATE);
    for (how, code) in [(Signal::KILL, 137), (Signal::INT, 130)] {
        let client = project.spawn("");
        wait_for_gate(&project);
        client.signal(how);
        client.finish().exits(code);
        project.test("-k shop").passes();
    }
    assert_eq!(
        project.list("--affected"),
        ["tests/test_gate.incn::file::test_gate"]
    );
}

#[test]
fn without_a_daemon_no_worker_outlives_the_client() {
    let project = Project::new(GATE);
    for how in [Signal::KILL, Signal::INT] {
        let client = project.spawn("");
        wait_for_gate(&project);
        let workers = children(client.pid());
        assert!(!workers.is_empty());
        client.signal(how);
        client.finish();
        wait_for_exit(&workers);
    }
    assert_eq!(project.daemon_pid(), None);
}

#[test]
fn workers_that_are_killed_between_runs_are_replaced() {
    let project = warm(SHOP);
    let workers = family(&project).split_off(1);
    workers
        .iter()
        .for_each(|&worker| signal(worker, Signal::KILL));
    wait_for_exit(&workers);
    project.test("--all").passes().stderr_is_empty();
}

#[test]
fn a_result_is_stored_under_the_text_that_ran() {
    let project = Project::with_daemon(SHOP);
    project.add(GATE);
    let client = project.spawn("-j 1");
    wait_for_gate(&project);
    project.replace("src/tax.incn", "20", "21");
    project.write("go", "");
    client.finish().passes();
    assert_eq!(project.json("").fails().failed(), ["test_total"]);
}

#[test]
fn a_save_an_instant_before_a_run_is_seen_however_it_is_made() {
    let project = warm(SHOP);
    let source = project.read("src/tax.incn");
    for round in 0..20 {
        let text = source.replace("20", if round % 2 == 0 { "21" } else { "20" });
        if round % 4 < 2 {
            project.write("src/tax.incn", text);
        } else {
            project.write("src/.tax.incn.tmp", text);
            project.rename("src/.tax.incn.tmp", "src/tax.incn");
        }
        project.test("").exits(1 - round % 2);
    }
}

#[test]
fn a_checkout_of_thousands_of_files_is_seen_whole() {
    let project = warm(SHOP);
    super::commit(&project);
    super::git(&project, "switch -q -c wide");
    for number in 0..2000 {
        project.write(
            &format!("src/wide{}/m{number}.incn", number % 50),
            "pub const N: int = 1\n",
        );
    }
    project.replace("src/tax.incn", "20", "21");
    super::commit(&project);
    for (branch, code) in [("main", 0), ("wide", 1), ("main", 0)] {
        super::git(&project, &format!("switch -q {branch}"));
        project.test("").exits(code);
    }
}

#[test]
fn a_long_path_with_spaces_and_accents_has_a_daemon_too() {
    let project = Project::named(
        &format!("{}/mes données é", "long folder ".repeat(18)),
        SHOP,
    )
    .using_daemon();
    project.cold_and_cached("").passes().stderr_is_empty();
    wait_until("it has a daemon", || project.daemon_pid().is_some());
}

#[test]
fn link_loops_are_not_followed() {
    let project = Project::with_daemon(SHOP);
    for (target, link) in [
        ("..", "tests/up"),
        (".", "src/here"),
        ("self.incn", "src/self.incn"),
    ] {
        std::os::unix::fs::symlink(target, project.path(link)).unwrap();
    }
    assert_eq!(project.cold_and_cached("").passes().records().len(), 3);
}
