//! The rules of collection and execution: RFC 019, RFC 004, and golden, property and hermetic tests.
//!
//! A test runs its project twice, cold and from the cache, and the two runs must agree.

mod asynchronous;
mod builtin_fixtures;
mod checklist;
mod compiler;
mod discovery;
mod fixtures;
mod golden;
mod hermetic;
mod manual;
mod marks;
mod parametrize;
mod projects;
mod property;
mod reads;
mod scheduling;
mod selection;
mod timeouts;
mod workers;

use crate::support::{Project, Run};

/// Lets a test's code tell us what ran, and wait for what another process does.
const PROBE: &str = r#"
    --- src/probe.incn
    from std.fs import Path
    from rust::std::thread import sleep
    from rust::std::time import Duration

    pub def note(text: str) -> None:
        Path("journal").open("a").unwrap().write(text + "\n").unwrap()

    pub def pause(millis: int) -> None:
        sleep(Duration.from_millis(millis))

    pub def raise_flag(name: str) -> None:
        Path(name).write_bytes(b"").unwrap()

    pub def await_flag(name: str) -> None:
        while not Path(name).exists():
            pause(2)

    # Tests may meet only if the runner sees one of them wait. Otherwise it runs them again, one after another.
    # Whoever comes first finds the others' flags missing here, and so is seen to wait.
    pub def meet(mine: str, others: list[str]) -> None:
        for other in others:
            Path(other).exists()
        raise_flag(mine)
        pause(1)
        for other in others:
            await_flag(other)

    # Whether this is the first call since the flag was removed.
    pub def first_time(name: str) -> bool:
        seen = Path(name).exists()
        raise_flag(name)
        return not seen
"#;

fn project(files: &str) -> Project {
    let project = Project::new(files);
    project.add(PROBE);
    project
}

/// A project of one test file, tests/test_it.incn.
fn one_file(text: &str) -> Project {
    let project = project("");
    project.write("tests/test_it.incn", crate::support::dedent(text));
    project
}

/// What was noted since the last call.
fn journal(project: &Project) -> Vec<String> {
    let Ok(text) = std::fs::read_to_string(project.path("journal")) else {
        return Vec::new();
    };
    project.remove("journal");
    text.lines().map(str::to_owned).collect()
}

/// The cold run and what it noted. The cached run agrees with it.
#[track_caller]
fn journaled(project: &Project, args: &str) -> (Run, Vec<String>) {
    let cold = project.json(args);
    let noted = journal(project);
    project.json(args).agrees_with(&cold);
    journal(project);
    (cold, noted)
}

/// A run that collection refuses, in the same words both times.
#[track_caller]
fn refused(project: &Project, args: &str) -> Run {
    let run = project.json(args).fails().stderr_has("TestCollectionError");
    assert!(run.records().is_empty(), "{run}");
    assert_eq!(project.json(args).fails().stderr, run.stderr);
    run
}

#[track_caller]
fn code(run: &Run, name: &str) -> String {
    run.record(name)["diagnostic"]["code"]
        .as_str()
        .unwrap_or_else(|| panic!("no diagnostic\n{run}"))
        .to_owned()
}

#[track_caller]
fn message(run: &Run, name: &str) -> String {
    run.record(name)["message"]
        .as_str()
        .unwrap_or_else(|| panic!("no message\n{run}"))
        .to_owned()
}

/// Ids without their path and context.
fn names(ids: Vec<String>) -> Vec<String> {
    ids.iter()
        .map(|id| id.splitn(3, "::").last().unwrap().to_owned())
        .collect()
}
