//! How a run's version of the language is chosen and shown, and the runner's rules that follow from it.

use super::{PACKAGE, loaf_project};
use crate::support::{Project, Terminal};

/// It passes before 0.6.0-dev.8, and fails from then on.
const RETURNS_ERR: &str = r#"
    --- tests/test_result.incn
    def test_result() -> Result[None, str]:
        return Err("gave up")
    "#;

const PASSES: &str = "--- tests/test_one.incn\ndef test_one() -> None:\n    assert true\n";

fn requiring(range: &str) -> String {
    format!("{PACKAGE}requires-incan = \"{range}\"\n")
}

fn lock(version: &str) -> String {
    format!("format = 1\n[toolchain]\nversion = \"{version}\"\n")
}

#[track_caller]
fn assert_speaks(project: &Project, version: &str, basis: &str) {
    let shown = format!("{version} ({basis}");
    project.test("-v").passes().stdout_has(&shown);
    project.test("--cache-info").passes().stdout_has(&shown);
    let info = project.json("--cache-info").passes().json_lines();
    assert!(info[0].to_string().contains(&format!("\"{version}\"")));
}

#[test]
fn the_version_is_chosen_in_the_documented_order_and_shown() {
    let project = Project::with_daemon(PASSES);
    assert_speaks(&project, "0.5.0", "the default for incan.toml");
    project.write("incan.toml", requiring(">=0.5.1"));
    assert_speaks(&project, "0.5.1", "from `requires-incan`");

    project.write("loaf.toml", PACKAGE);
    assert_speaks(&project, "0.6.0-dev.9", "the default for loaf.toml");
    project.write("loaf.toml", requiring("=0.6.0-dev.8"));
    assert_speaks(&project, "0.6.0-dev.8", "from `requires-incan`");
    project.write("loaf.toml", format!("{PACKAGE}[rust-dependencies]\n"));
    assert_speaks(&project, "0.6.0-dev.6", "loaf.toml has tables");
    project.write("oven.lock", lock("0.6.0-dev.8"));
    assert_speaks(&project, "0.6.0-dev.8", "from oven.lock");
    project.append("loaf.toml", "[tool.incan-test]\nlanguage = \"0.5.1\"\n");
    assert_speaks(&project, "0.5.1", "from the `language` setting");
}

#[test]
fn the_dashboard_shows_the_version_and_follows_the_manifest() {
    let project = loaf_project(PASSES);
    let mut terminal = Terminal::start(project.test_command("--watch"), 100, 30);
    terminal.wait_for(&["✓ PASS", "Incan 0.6.0-dev.9"]);
    project.append("loaf.toml", "requires-incan = \"=0.6.0-dev.6\"\n");
    terminal.wait_for(&["✓ PASS", "Incan 0.6.0-dev.6"]);
}

#[test]
fn a_requirement_that_cannot_be_met_is_an_error_or_one_warning() {
    let project = Project::new(PASSES);
    project.write("incan.toml", requiring(">=0.6.0-dev.8"));
    let run = project.json("").fails().stderr_has("requires-incan");
    assert!(run.stderr_has("incan.toml:4:").records().is_empty());

    project.write("loaf.toml", requiring(">=0.7"));
    for _ in 0..2 {
        let run = project.json("").passes().stderr_has(">=0.7");
        assert_eq!(run.stderr.matches("warning").count(), 1, "{run}");
    }
}

#[test]
fn a_pass_of_one_version_is_none_of_another() {
    for project in [
        loaf_project(RETURNS_ERR),
        loaf_project(RETURNS_ERR).using_daemon(),
    ] {
        project.write("loaf.toml", requiring("=0.6.0-dev.6"));
        project.cold_and_cached("").passes();
        project.write("loaf.toml", PACKAGE);
        project.test("").fails().stdout_has("gave up");
        project.write("loaf.toml", requiring("=0.6.0-dev.6"));
        assert_eq!(project.json("").passes().cached(), ["test_result"]);
    }
}

#[test]
fn statics_start_afresh_from_dev_8_unless_a_fixture_is_shared() {
    let project = loaf_project(
        r#"
        --- tests/test_count.incn
        from std.testing import fixture

        static count: int = 0

        @fixture(scope="module")
        def shared() -> int:
            return 1

        def test_first() -> None:
            count += 1

        def test_second() -> None:
            assert count == 0
        "#,
    );
    project.cold_and_cached("").passes();
    project.write("oven.lock", lock("0.6.0-dev.7"));
    assert_eq!(project.json("").fails().failed(), ["test_second"]);
    project.remove("oven.lock");
    project.replace("tests/test_count.incn", "first()", "first(shared: int)");
    assert_eq!(project.json("").fails().failed(), ["test_second"]);
}

#[test]
fn a_keyword_is_an_expression_that_ignores_case_from_dev_8() {
    let files = r#"
        --- tests/test_words.incn
        def test_Red() -> None:
            assert true

        def test_green() -> None:
            assert true

        def test_blue() -> None:
            assert true
        "#;
    let late = loaf_project(files);
    assert_eq!(late.json("-k RED").passes().ran(), ["test_Red"]);
    assert_eq!(
        late.json("-k '(red or green) and not RED'").passes().ran(),
        ["test_green"]
    );
    assert!(Project::new(files).list("-k RED").is_empty());
}

#[test]
fn a_condition_sees_package_features_from_dev_8() {
    let project = loaf_project(
        r#"
        --- tests/test_probe.incn
        from std.testing import skipif, feature

        @skipif(not feature("fast"), reason="needs fast")
        def test_fast() -> None:
            assert true
        "#,
    );
    project.append(
        "loaf.toml",
        "[project.features]\ndefault = [\"fast\"]\nfast = []\n",
    );
    let outcome = |args| project.json(args).passes().outcome("test_fast");
    assert_eq!(outcome(""), "passed");
    assert_eq!(outcome("--no-default-features"), "skipped");
    assert_eq!(outcome("--no-default-features --feature fast"), "passed");
    project.write("oven.lock", lock("0.6.0-dev.6"));
    assert_eq!(outcome(""), "skipped");
}

#[test]
fn conftests_end_at_the_nearest_tests_folder_from_dev_8() {
    let conftest =
        "from std.testing import fixture\n\n@fixture\ndef answer() -> int:\n    return 42\n";
    let project = loaf_project(
        "--- tests/unit/test_one.incn\ndef test_one(answer: int) -> None:\n    assert answer == 42\n",
    );
    project.write("conftest.incn", conftest);
    project.test("").fails().stderr_has("answer");
    project.write("oven.lock", lock("0.6.0-dev.6"));
    project.test("").passes();
    project.remove("oven.lock");
    project.rename("conftest.incn", "tests/conftest.incn");
    project.test("").passes();
}

#[test]
fn a_test_file_finds_a_module_beside_it_from_dev_8() {
    let project = loaf_project(
        r#"
        --- src/support.incn
        pub const ORIGIN: str = "src"
        --- tests/support.incn
        pub const ORIGIN: str = "tests"
        --- tests/test_origin.incn
        from support import ORIGIN
        def test_origin() -> None:
            assert ORIGIN == "tests"
        "#,
    );
    project.test("").passes();
    project.replace("tests/support.incn", "tests", "edited");
    assert_eq!(project.json("").fails().failed(), ["test_origin"]);
    project.replace("tests/test_origin.incn", "tests", "src");
    project.write("loaf.toml", requiring("=0.6.0-dev.6"));
    project.test("").passes();
}

#[test]
fn a_default_that_a_library_cannot_publish_must_be_given() {
    let project = loaf_project(
        r#"
        --- sizes/loaf.toml
        [project]
        name = "sizes"
        version = "0.1.0"
        --- sizes/src/lib.incn
        pub def area(width: int = -2, height: int = abs(-3)) -> int:
            return width * height
        --- tests/test_area.incn
        from pub::sizes import area
        def test_area() -> None:
            assert area(height=3) == -6
        "#,
    );
    project.append(
        "loaf.toml",
        "[dependencies]\nsizes = { path = \"sizes\" }\n",
    );
    project.test("").passes();
    project.replace("tests/test_area.incn", "height=3", "");
    project
        .test("")
        .fails()
        .stderr_has("`area` needs `height`, whose default stays in its library");
}

#[test]
fn an_error_names_a_version_that_is_only_assumed() {
    let project =
        Project::new("--- tests/test_one.incn\ndef test_one() -> None:\n    assert missing\n");
    project.write("loaf.toml", requiring(">=0.6.0-dev.8"));
    let note = "Incan 0.6.0-dev.9 is assumed; for an earlier version, set `language`";
    project.test("").fails().stderr_has(note);
    project.write("oven.lock", lock("0.6.0-dev.9"));
    assert!(!project.test("").fails().stderr.contains("is assumed"));
}
