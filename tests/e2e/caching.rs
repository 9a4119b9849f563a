//! The cache and the daemon: what runs again, what does not, and what they survive.

mod daemon;
mod daemon_clients;
mod daemon_log;
mod daemon_sharing;
mod damage;
mod edits;
mod explaining;
mod inputs;
mod modules;
mod random_edits;
mod random_sharing;
mod released;
mod rules;
mod scale;
mod shared_files;
mod shared_fixtures;
mod shared_statics;
mod since;
mod source_files;
mod stored_functions;
mod watching;
mod watching_places;
mod workspaces;

use std::process::Command;

use crate::support::Project;

const NOTHING: [&str; 0] = [];

/// Two tests that reach different functions of `tax`, and one that reaches neither.
const SHOP: &str = r#"
    --- src/tax.incn
    pub def rate() -> int:
        return 20

    pub def label() -> str:
        return "VAT"

    --- src/cart.incn
    from tax import rate

    pub def total(net: int) -> int:
        return net + net * rate() // 100

    --- tests/test_shop.incn
    from cart import total
    from tax import label

    def test_total() -> None:
        assert total(100) == 120

    def test_label() -> None:
        assert label() == "VAT"

    def test_alone() -> None:
        assert 1 + 1 == 2
"#;

/// A test that says that it has begun, and then waits for the file `go` to exist.
const GATE: &str = r#"
    --- tests/test_gate.incn
    def test_gate() -> None:
        write_file("begun", "yes").unwrap()
        while True:
            if let Ok(_) = read_file("go"):
                break
"#;

/// A project whose daemon has run all its tests, which passed.
#[track_caller]
fn warm(files: &str) -> Project {
    let project = Project::with_daemon(files);
    project.json("").passes();
    project
}

#[track_caller]
fn wait_for_gate(project: &Project) {
    crate::support::wait_until("the test has begun", || project.path("begun").exists());
    project.remove("begun");
}

#[track_caller]
fn git(project: &Project, arguments: &str) {
    let identity = "-c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
    let mut command = project.command("git", &format!("{identity} {arguments}"));
    let output = command
        .env("GIT_CONFIG_GLOBAL", "/dev/null")
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "git {arguments}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
}

#[track_caller]
pub(crate) fn commit(project: &Project) {
    for arguments in ["init -q -b main", "add -A", "commit -q -m change"] {
        git(project, arguments);
    }
}

struct Process {
    pid: u32,
    parent: u32,
}

/// All but those that have ended and wait to be reaped.
fn processes() -> Vec<Process> {
    let listing = Command::new("ps")
        .args(["-A", "-o", "pid=,ppid=,stat="])
        .output()
        .expect("ps is installed");
    let listing = String::from_utf8_lossy(&listing.stdout);
    let rows = listing
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>());
    let living = rows.filter(|row| !row[2].starts_with('Z'));
    living
        .map(|row| Process {
            pid: row[0].parse().unwrap(),
            parent: row[1].parse().unwrap(),
        })
        .collect()
}

fn children(parent: u32) -> Vec<u32> {
    processes()
        .iter()
        .filter(|process| process.parent == parent)
        .map(|process| process.pid)
        .collect()
}

#[track_caller]
fn wait_for_exit(pids: &[u32]) {
    let are_gone = || {
        !processes()
            .iter()
            .any(|process| pids.contains(&process.pid))
    };
    crate::support::wait_until(&format!("the processes {pids:?} have ended"), are_gone);
}

/// The size of a randomized test: small, unless the variable asks for more.
fn rounds(variable: &str, quick: usize) -> usize {
    std::env::var(variable).map_or(quick, |rounds| rounds.parse().expect("a number of rounds"))
}

struct Dice(u64);

impl Dice {
    fn new() -> Self {
        Self(rounds("INCAN_TEST_SEED", 1) as u64)
    }

    fn below(&mut self, bound: usize) -> usize {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound.max(1)
    }
}
