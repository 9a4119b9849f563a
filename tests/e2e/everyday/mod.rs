//! What people meet in daily use: tests that nearly run, tests that hang, habits from other runners, and messages.

mod arguments;
mod dashboard;
mod golden;
mod hangs;
mod losses;
mod messages;
mod volume;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use crate::support::{INCAN_TEST, Project, Run};

/// A test file that passes, so that a run has something to be green about.
const FINE: &str = "
    --- tests/test_fine.incn
    def test_fine() -> None:
        assert true
";

/// A project of these files and of [`FINE`].
fn project(files: &str) -> Project {
    let project = Project::new(files);
    project.add(FINE);
    project
}

/// `incan-test --no-daemon ARGS`
#[track_caller]
fn incan_test(project: &Project, args: &str) -> Run {
    Run::of(project.command(INCAN_TEST, &format!("--no-daemon {args}")))
}

fn last_line(run: &Run) -> &str {
    run.stdout.lines().last().unwrap_or_default()
}

fn set_mode(path: &std::path::Path, mode: u32) {
    fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
}

/// As [`incan_test`], for someone whom permissions bind: they do not bind root.
#[track_caller]
fn as_ordinary_user(project: &Project, args: &str) -> Run {
    const NOBODY: u32 = 65534;
    if !rustix::process::geteuid().is_root() {
        return incan_test(project, args);
    }
    // The build folder may be closed to others.
    let program = project.outside("incan-test");
    if !program.exists() && fs::hard_link(INCAN_TEST, &program).is_err() {
        fs::copy(INCAN_TEST, &program).unwrap();
    }
    set_mode(&project.outside(""), 0o755);
    set_mode(project.root(), 0o777);
    let mut command = project.command(program, &format!("--no-daemon {args}"));
    command.uid(NOBODY).gid(NOBODY);
    Run::of(command)
}
