//! The toolchain's confirmation of the embedded engine's passes.

use super::*;
use crate::support::Terminal;

const PURE: &str = r#"
    --- tests/test_pure.incn
    #> pass test_pure
    def test_pure() -> None:
        assert 2 * 2 == 4

    #> pass test_reads
    def test_reads() -> None:
        assert read_file("word.txt").unwrap() != ""

    --- word.txt
    word
    "#;

fn dashboard(project: &Project) -> Terminal {
    let mut terminal = Terminal::start(project.test_command("--watch"), 120, 36);
    terminal.wait_for(&["✓ PASS", "2 passed"]);
    terminal
}

#[test]
fn what_the_dashboard_had_confirmed_counts_for_both_engines() {
    let (project, toolchain) = project(PURE);
    project.replace("incan.toml", "inputs = []\nenv = []\n", "");
    let mut terminal = dashboard(&project);
    terminal.wait_for(&["confirmed by the toolchain"]);
    terminal.press("q");
    terminal.finish();
    assert_eq!(toolchain.calls().len(), 1);

    assert_eq!(project.json("--engine both").passes().cached().len(), 2);
    assert!(toolchain.calls().is_empty());
    project.write("word.txt", "another");
    assert_eq!(project.json("--engine both").passes().ran(), ["test_reads"]);
}

#[test]
fn a_disagreement_becomes_a_failure_that_shows_what_the_compiler_said() {
    let (project, toolchain) = project(PURE);
    toolchain.set("fault", "compile");
    let mut terminal = Terminal::start(project.test_command("--watch"), 120, 36);
    terminal.wait_for(&["✗ FAIL", "has type mismatch"]);
}

#[test]
fn a_save_stops_the_confirmation() {
    let (project, toolchain) = project(&PURE.replace("pass test_pure", "spin test_pure"));
    let mut terminal = dashboard(&project);
    let test = toolchain.spinning();
    project.replace("tests/test_pure.incn", "spin test_pure", "pass test_pure");
    wait_until_dead(test);
    terminal.wait_for(&["confirmed by the toolchain"]);
}
