//! Tests during `incan check` and `incan build`.

use super::*;

const SHOP: &str = r#"
    --- src/main.incn
    from prices import with_tax

    def main() -> None:
        println(with_tax(100))

    --- src/prices.incn
    pub def with_tax(cents: int) -> int:
        return cents + cents // 5

    module tests:
        from std.testing import mark

        def test_inline() -> None:
            assert with_tax(100) == 120

        @mark("floating")
        def test_inline_but_floating() -> None:
            assert with_tax(5) == 6

    --- tests/test_prices.incn
    from std.testing import mark
    from prices import with_tax

    def test_floating() -> None:
        assert with_tax(10) == 12

    @mark("attached")
    def test_attached() -> None:
        assert with_tax(0) == 0
    "#;

#[test]
fn only_attached_selects_the_tests_of_a_build() {
    let (project, _toolchain) = project(SHOP);
    assert_eq!(
        project.json("--only-attached").passes().ran(),
        ["test_attached", "test_inline"]
    );
}

#[test]
fn attached_tests_follow_on_stderr_through_the_same_cache() {
    for command in [
        "check src/main.incn --format json",
        "build src/main.incn --release",
    ] {
        let (project, toolchain) = project(SHOP);
        let run = project.incan(command).passes().stderr_has("2 passed");
        assert_eq!(run.stdout, format!("{} passed\n", &command[..5]));
        assert_eq!(toolchain.calls(), [command]);
        assert_eq!(
            project.json("").passes().cached(),
            ["test_attached", "test_inline"]
        );
    }
}

#[test]
fn a_failing_test_fails_only_a_strict_build() {
    let (project, _toolchain) = project(&SHOP.replace("// 5", "// 4"));
    for command in ["check", "build"] {
        project
            .incan(&format!("{command} src/main.incn"))
            .passes()
            .stderr_has("test_inline");
        project
            .incan(&format!("{command} --strict src/main.incn"))
            .fails()
            .stderr_has("test_inline");
        project
            .incan(&format!("{command} src/main.incn --strict --no-test"))
            .passes()
            .stderr_is_empty();
    }
}

#[test]
fn a_failed_build_keeps_its_exit_code_and_runs_no_test() {
    let (project, toolchain) = project(SHOP);
    toolchain.set("fault", "compile");
    project
        .incan("build src/main.incn")
        .exits(3)
        .stderr_has("the toolchain disagrees")
        .never_says("passed");
}

#[test]
fn a_project_without_tests_builds_in_silence() {
    let (project, _toolchain) = project("--- src/main.incn\ndef main() -> None:\n    pass\n");
    project
        .incan("build --strict src/main.incn")
        .passes()
        .stderr_is_empty();
}

#[test]
fn check_is_given_the_entry_points_in_place_of_a_folder() {
    let (project, toolchain) = project(SHOP);
    project.write("src/lib.incn", "");
    for args in ["", ".", "src", "--format text"] {
        project.incan(&format!("check --no-test {args}")).passes();
        let files: Vec<_> = toolchain
            .calls()
            .iter()
            .map(|call| call.split(' ').nth(1).unwrap().to_owned())
            .collect();
        assert_eq!(files, ["src/lib.incn", "src/main.incn"], "{args}");
    }
}

#[test]
fn a_slow_attached_test_gets_a_warning() {
    let (project, _toolchain) = project(SHOP);
    project.append("incan.toml", "slow-test-threshold = \"1h\"\n");
    project.incan("check").passes().never_says("TST073");
    project.replace("incan.toml", "1h", "1ms");
    project.replace(
        "src/prices.incn",
        "assert with_tax(100) == 120",
        "for n in range(200000):\n            assert with_tax(n) >= n",
    );
    project
        .incan("check --strict")
        .passes()
        .stderr_has("TST073")
        .stderr_has("test_inline")
        .stderr_has("floating");
}

#[test]
fn without_a_toolchain_check_is_ours_and_build_says_what_to_install() {
    let project = Project::new(SHOP);
    project.incan("check").passes().stderr_has("2 passed");
    project
        .incan("build src/main.incn")
        .fails()
        .stderr_has("toolchain is not installed");
    project.replace("src/main.incn", "with_tax(100)", "with_tax(\"100\")");
    project
        .incan("check")
        .fails()
        .stderr_has("src/main.incn:4:")
        .never_says("2 passed");
    project.incan("check src/prices.incn").passes();
    project
        .incan("check src/gone.incn")
        .fails()
        .stderr_has("src/gone.incn");
    let report = project.incan("check src/main.incn --format json").fails();
    let report: serde_json::Value = serde_json::from_str(&report.stdout).unwrap();
    assert_eq!(
        (
            &report["ok"],
            &report["diagnostics"][0]["primary_span"]["start"]["line"]
        ),
        (&false.into(), &4.into())
    );
}
