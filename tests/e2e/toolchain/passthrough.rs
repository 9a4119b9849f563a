//! Handing on the commands that are not ours.

use std::process::Command;

use super::*;
use crate::support::{Background, INCAN, Signal};

#[test]
fn arguments_streams_and_the_exit_code_are_untouched() {
    let (project, _toolchain) = project("");
    project.write("input.txt", "from stdin");
    let mut command = project.command(INCAN, "run 'a b' '' --strict -- --help");
    command.stdin(fs::File::open(project.path("input.txt")).unwrap());
    let run = Run::of(command).exits(7);
    assert_eq!(
        (&*run.stdout, &*run.stderr),
        (
            "<run><a b><><--strict><--><--help>from stdin",
            "on stderr\n"
        )
    );
}

#[test]
fn flags_before_the_command_go_with_it() {
    let (project, toolchain) = project("");
    project.incan("--no-banner --color never fmt .").exits(7);
    assert_eq!(toolchain.calls(), ["--no-banner --color never fmt ."]);
}

#[test]
fn signals_reach_the_toolchain() {
    let (project, _toolchain) = project("");
    let mut running = Background::start(project.command(INCAN, "wait"));
    running.wait_for(&format!("waiting as {}", running.pid()));
    running.signal(Signal::TERM);
    running.finish().exits(42).stdout_has("terminated");
}

/// Folders whose `incan` is this program: a link, a copy, a wrapper, and a wrapper that adds an argument.
fn disguises(project: &Project) -> Vec<PathBuf> {
    // Written by another process, since a file that any of our threads has open for writing cannot be run.
    let script = r#"
        mkdir link copy wrapper adding
        ln -s "$0" link/incan
        cp "$0" copy/incan
        printf '#!/bin/sh\n"%s" "$@"\n' "$0" >wrapper/incan
        printf '#!/bin/sh\nexec "%s" "$@" more\n' "$0" >adding/incan
        chmod +x wrapper/incan adding/incan"#;
    assert!(
        Command::new("sh")
            .args(["-ec", script, INCAN])
            .current_dir(project.outside(""))
            .status()
            .unwrap()
            .success()
    );
    ["link", "copy", "wrapper", "adding"]
        .map(|folder| project.outside(folder))
        .into()
}

fn put_on_path(project: &mut Project, folders: &[PathBuf]) {
    let system = ["/usr/bin", "/bin"].map(PathBuf::from);
    project.set_env(
        "PATH",
        std::env::join_paths(folders.iter().chain(&system)).unwrap(),
    );
}

#[test]
fn we_are_never_taken_for_the_toolchain() {
    let (mut project, toolchain) = project_with(&["pass test_one"]);
    project.unset_env("INCAN_TEST_TOOLCHAIN");
    let mut folders = disguises(&project);

    put_on_path(&mut project, &folders);
    project
        .incan("tset")
        .fails()
        .stderr_has("`incan tset")
        .stderr_has("toolchain is not installed");
    assert_eq!(
        project.json("").fails().record("test_one")["engine"],
        "none"
    );

    folders.push(toolchain.home.clone());
    put_on_path(&mut project, &folders);
    project.incan("fmt").exits(7).stdout_has("<fmt>");
    assert_eq!(
        project.json("").passes().record("test_one")["engine"],
        "toolchain"
    );

    for folder in &folders[..4] {
        project.set_env("INCAN_TEST_TOOLCHAIN", folder.join("incan"));
        project
            .incan("fmt")
            .fails()
            .stderr_has("is this test runner");
    }
}

#[test]
fn a_wrong_setting_is_named() {
    let (mut project, _toolchain) = project_with(&["pass test_one"]);
    project.set_env("INCAN_TEST_TOOLCHAIN", "/nowhere/incan");
    project
        .incan("fmt")
        .fails()
        .stderr_has("INCAN_TEST_TOOLCHAIN is `/nowhere/incan`");
    assert_field_has(
        &project.json("").fails(),
        "test_one",
        "message",
        "/nowhere/incan",
    );
}
