//! Coverage and mutation testing.

mod containment;
mod coverage;
mod mutants;

use crate::support::Project;

/// Commits all that the project holds, in a repository that it makes if need be.
#[track_caller]
fn commit(project: &Project) {
    let identity = "-c user.name=test -c user.email=test@example.com -c commit.gpgsign=false";
    for arguments in ["init -q -b main", "add -A", "commit -q -m change"] {
        let mut git = project.command("git", &format!("{identity} {arguments}"));
        let output = git.env("GIT_CONFIG_GLOBAL", "/dev/null").output().unwrap();
        assert!(output.status.success(), "git {arguments}: {output:?}");
    }
}
