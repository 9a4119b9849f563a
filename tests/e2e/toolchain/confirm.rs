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

/// No test reaches `unused`, and tests/test_other.incn does not import it.
const WITH_UNUSED_CODE: &str = r#"
    --- src/deep.incn
    pub def one() -> int:
        return 1

    pub def unused() -> int:
        return 7

    --- src/near.incn
    from deep import one

    pub def two() -> int:
        return one() + 1

    --- tests/test_near.incn
    from near import two

    #> pass test_two
    def test_two() -> None:
        assert two() == 2

    --- tests/test_other.incn
    #> pass test_other
    def test_other() -> None:
        assert true
    "#;

#[test]
fn both_engines_judge_again_after_any_edit_to_what_a_file_imports() {
    let (project, toolchain) = project(WITH_UNUSED_CODE);
    project.json("--engine both").passes();
    project.replace("src/deep.incn", "return 7", "return (7)  # lucky");
    assert!(project.json("--engine both").passes().ran().is_empty());

    for (old, new) in [
        ("(7)", "8"),
        ("pub def one", "from std.serde import json\n\npub def one"),
    ] {
        project.replace("src/deep.incn", old, new);
        assert_eq!(project.json("--engine both").passes().ran(), ["test_two"]);
    }
    toolchain.set("fault", "compile");
    project.replace("src/deep.incn", "return 8", "return 9");
    assert_eq!(project.json("--engine both").failed(), ["test_two"]);
}

#[test]
fn the_dashboard_asks_again_after_an_edit_that_no_test_reaches() {
    let (project, toolchain) = project(WITH_UNUSED_CODE);
    let mut terminal = dashboard(&project);
    terminal.wait_for(&["confirmed by the toolchain"]);
    toolchain.calls();

    toolchain.set("fault", "compile");
    project.replace("src/deep.incn", "return 7", "return 8");
    terminal.wait_for(&["✗ FAIL", "has type mismatch"]);
    assert!(
        toolchain
            .calls()
            .iter()
            .all(|call| !call.contains("test_other"))
    );

    toolchain.set("fault", "");
    project.replace("src/deep.incn", "return 8", "return 9");
    terminal.wait_for(&["✓ PASS", "confirmed by the toolchain"]);
}
