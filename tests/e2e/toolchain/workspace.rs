//! Workspaces and package features.

use super::*;

const WORKSPACE: &str = r#"
    --- incan.toml
    [workspace]
    members = ["packages/*"]
    default-members = ["app"]
    exclude = ["packages/draft"]

    --- packages/draft/incan.toml
    not a manifest

    --- packages/money/incan.toml
    [project]
    name = "money"
    version = "0.1.0"

    --- packages/money/src/lib.incn
    pub def double(n: int) -> int:
        return n * 2

    pub def halve(n: int) -> int:
        return n // 2

    --- packages/money/tests/test_money.incn
    from lib import halve

    def test_halve() -> None:
        assert halve(4) == 2

    --- packages/app/incan.toml
    [project]
    name = "app"
    version = "0.1.0"

    [dependencies]
    money = { path = "../money" }

    --- packages/app/tests/test_app.incn
    from pub::money import double, halve

    def test_doubles() -> None:
        assert double(2) == 4

    def test_halves() -> None:
        assert halve(2) == 1
    "#;

const APP: [&str; 2] = [
    "packages/app/tests/test_app.incn::file::test_doubles",
    "packages/app/tests/test_app.incn::file::test_halves",
];
const MONEY: &str = "packages/money/tests/test_money.incn::file::test_halve";

#[test]
fn members_are_selected_as_the_toolchain_selects_them() {
    let mut project = Project::new(WORKSPACE);
    assert_eq!(
        project.json("").passes().ran(),
        ["test_doubles", "test_halves"]
    );
    assert_eq!(project.list("--workspace"), [APP[0], APP[1], MONEY]);
    assert_eq!(
        project.list("--member app --member packages/money"),
        [APP[0], APP[1], MONEY]
    );
    assert_eq!(
        project
            .json("--member money tests/test_money.incn")
            .passes()
            .outcomes(),
        ["test_halve passed"]
    );
    project.test("--member nobody").fails().stderr_has("nobody");
    project.test("--workspace --member app").exits(2);

    project.cd("packages/money");
    assert_eq!(project.json("").passes().outcomes(), ["test_halve passed"]);
    assert_eq!(project.list("--workspace").len(), 3);
    Project::new("--- tests/test_a.incn\ndef test_a() -> None:\n    pass\n")
        .test("--workspace")
        .fails()
        .stderr_has("workspace");
}

#[test]
fn an_edit_in_one_member_reruns_what_it_reaches_in_the_others() {
    for project in [Project::new(WORKSPACE), Project::with_daemon(WORKSPACE)] {
        project.cold_and_cached("--workspace").passes();
        project.replace("packages/money/src/lib.incn", "n * 2", "n + n + 1");
        let run = project.checked_against_all("--workspace").fails();
        assert_eq!(
            (run.ran(), run.failed()),
            (
                vec!["test_doubles".to_owned()],
                vec!["test_doubles".to_owned()]
            )
        );
    }
}

#[test]
fn the_toolchain_is_called_in_each_member() {
    let mut project = Project::new(WORKSPACE);
    project.replace("incan.toml", "packages/*\"]", "packages/*\", \"native\"]");
    project.write("native/incan.toml", MANIFEST);
    project.write("native/src/native.incn", NATIVE);
    project.write(
        "native/tests/test_native.incn",
        native_tests(&["pass test_one", "fail test_two"]),
    );
    let toolchain = StandIn::used_by(&mut project);
    assert_eq!(project.json("--workspace").fails().failed(), ["test_two"]);
    assert_eq!(
        toolchain.calls(),
        ["test tests/test_native.incn --format json --run-xfail --nocapture"]
    );

    assert_eq!(project.json("--workspace").fails().ran(), ["test_two"]);
    project.write("incan.lock", "# The workspace has one lock file.");
    assert_eq!(
        project.json("--member sample").fails().ran(),
        ["test_one", "test_two"]
    );
}

#[test]
fn a_build_tests_the_members_that_it_built() {
    let mut project = Project::new(WORKSPACE);
    project.append(
        "packages/money/src/lib.incn",
        "\nmodule tests:\n    def test_inline() -> None:\n        assert double(1) == 3\n",
    );
    let toolchain = StandIn::used_by(&mut project);
    project.incan("build --strict --member app").passes();
    project
        .incan("check --workspace --strict")
        .fails()
        .stderr_has("test_inline");
    assert_eq!(
        toolchain.calls(),
        ["build --member app", "check --workspace"]
    );
}

#[test]
fn package_features_choose_what_is_compiled() {
    let project = Project::new(
        r#"
        --- incan.toml
        [project]
        name = "sample"
        version = "0.1.0"

        [project.features]
        default = ["json"]
        json = []
        pretty = ["json"]

        --- tests/test_formats.incn
        def test_always() -> None:
            assert true

        when feature("json"):
            def test_json() -> None:
                assert true

        when feature("json") and feature("pretty"):
            def test_pretty() -> None:
                assert true
        "#,
    );
    let count = |args| project.json(args).passes().records().len();
    assert_eq!(count(""), 2);
    assert_eq!(count("--no-default-features"), 1);
    assert_eq!(count("--no-default-features --features pretty"), 3);
    assert_eq!(count("--all-features"), 3);
    assert_eq!(count("--feature pretty"), 2);
    project.test("--features yaml").fails().stderr_has("yaml");
}
