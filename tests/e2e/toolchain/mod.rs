//! Working with the official toolchain, against a stand-in that prints what it prints.

mod build;
mod confirm;
mod engine;
mod handover;
mod interop;
mod keys;
mod late;
mod parallel;
mod passthrough;
mod shards;
mod traps;
mod workspace;

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use crate::support::{Project, Run, wait_until};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/e2e/toolchain");

/// Declares that tests read nothing, so that their results can be cached.
const MANIFEST: &str = r#"[project]
name = "sample"
version = "0.1.0"

[rust-dependencies]
crc32fast = "1.5"

[tool.incan-test]
inputs = []
env = []
"#;

/// Only the toolchain can run what calls `checksum`.
const NATIVE: &str = "from rust::crc32fast import hash

pub def checksum(text: str) -> int:
    return hash(text)
";

/// The state of stand-in.sh, which explains itself.
struct StandIn {
    home: PathBuf,
}

impl StandIn {
    /// Installed as `bin/incan` beside the project, and not on its PATH.
    fn beside(project: &Project) -> Self {
        Self::install(project, "stand-in.sh")
    }

    fn install(project: &Project, script: &str) -> Self {
        let home = project.outside("bin");
        fs::create_dir_all(&home).unwrap();
        symlink(format!("{SCRIPTS}/{script}"), home.join("incan")).unwrap();
        Self { home }
    }

    fn used_by(project: &mut Project) -> Self {
        let stand_in = Self::beside(project);
        project.set_env("INCAN_TEST_TOOLCHAIN", stand_in.home.join("incan"));
        stand_in
    }

    fn set(&self, state: &str, value: &str) {
        fs::write(self.home.join(state), value).unwrap();
    }

    /// The calls since this was last asked.
    fn calls(&self) -> Vec<String> {
        let calls = fs::read_to_string(self.home.join("calls")).unwrap_or_default();
        self.set("calls", "");
        calls.lines().map(str::to_owned).collect()
    }

    /// Waits for a test that spins, and returns its pid.
    fn spinning(&self) -> i32 {
        let pid = || {
            fs::read_to_string(self.home.join("spinning"))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        wait_until("a test spins", || pid().is_some());
        pid().unwrap()
    }
}

/// A project with src/native.incn, and its toolchain.
fn project(files: &str) -> (Project, StandIn) {
    let mut project = Project::new("");
    project.write("incan.toml", MANIFEST);
    project.write("src/native.incn", NATIVE);
    project.add(files);
    let stand_in = StandIn::used_by(&mut project);
    (project, stand_in)
}

/// A test file with one test that needs the toolchain for each `BEHAVIOUR NAME`.
fn native_tests(cases: &[&str]) -> String {
    let test = |case: &&str| {
        let (behaviour, name) = case.split_once(' ').unwrap();
        let (decorator, behaviour) = behaviour
            .strip_prefix("xfail-")
            .map_or(("", behaviour), |rest| ("@xfail(\"known\")\n", rest));
        let exit = if behaviour == "exit" {
            "    exit(0)\n"
        } else {
            ""
        };
        format!(
            "\n#> {behaviour} {name}\n{decorator}def {name}() -> None:\n    assert checksum(\"{name}\") > 0\n{exit}"
        )
    };
    let imports = "from rust::std::process import exit\nfrom std.testing import xfail\nfrom native import checksum\n";
    cases
        .iter()
        .map(test)
        .fold(imports.to_owned(), |text, test| text + &test)
}

fn project_with(cases: &[&str]) -> (Project, StandIn) {
    let (project, stand_in) = project("");
    project.write("tests/test_native.incn", native_tests(cases));
    (project, stand_in)
}

#[track_caller]
fn assert_field_has(run: &Run, test: &str, field: &str, text: &str) {
    let record = run.record(test);
    assert!(
        record[field].as_str().unwrap_or_default().contains(text),
        "expected {text:?} in {field} of {test}\n{run}"
    );
}

/// An orphan stays a zombie where nothing reaps it, as in many containers.
fn wait_until_dead(pid: i32) {
    wait_until("the toolchain's test is stopped", || {
        let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
        stat.contains(") Z ")
            || rustix::process::test_kill_process(rustix::process::Pid::from_raw(pid).unwrap())
                .is_err()
    });
}
