//! Workspaces and package features.

use super::NOTHING;
use crate::support::Project;

const WORKSPACE: &str = r#"
    --- incan.toml
    [workspace]
    members = ["packages/*"]
    exclude = ["packages/draft"]

    [workspace.dependencies]
    core = { path = "packages/core" }

    --- packages/core/incan.toml
    [project]
    name = "core"

    [project.features]
    loud = []

    --- packages/core/src/lib.incn
    pub def base() -> int:
        return 1

    pub def other() -> int:
        return 2

    when feature("loud"):
        pub def shout() -> str:
            return "HI"

    --- packages/core/tests/test_core.incn
    from lib import other

    def test_core() -> None:
        assert other() == 2

    --- packages/app/incan.toml
    [project]
    name = "app"

    [dependencies]
    core = { workspace = true }

    --- packages/app/here.txt
    --- packages/app/tests/test_app.incn
    from pub::core import base

    def test_base() -> None:
        assert base() == 1

    def test_directory() -> None:
        read_file("here.txt").unwrap()

    --- packages/draft/incan.toml
    --- packages/draft/tests/test_draft.incn
    def test_draft() -> None:
        assert False
"#;

const CORE: &str = "packages/core/tests/test_core.incn::file::test_core";

#[test]
fn an_edit_in_one_member_reruns_just_what_it_reaches_in_the_others() {
    let project = Project::with_daemon(WORKSPACE);
    assert_eq!(
        project.json("--workspace").passes().ran(),
        ["test_base", "test_core", "test_directory"]
    );
    project.replace("packages/core/src/lib.incn", "return 1", "return 2 - 1");
    assert_eq!(project.json("--workspace").passes().ran(), ["test_base"]);
}

#[test]
fn members_are_selected_by_name_path_default_or_directory() {
    let mut project = Project::with_daemon(WORKSPACE);
    assert_eq!(project.json("").passes().records().len(), 3);
    assert_eq!(project.list("--member core"), [CORE]);
    assert_eq!(
        project.list("--member packages/core tests/test_core.incn"),
        [CORE]
    );
    project
        .test("--member cor")
        .fails()
        .stderr_has("did you mean `core`?");
    project.replace(
        "incan.toml",
        "exclude",
        "default-members = [\"core\"]\nexclude",
    );
    assert_eq!(project.list(""), [CORE]);

    let daemon = project.daemon_pid();
    project.cd("packages/app");
    assert_eq!(project.list("")[0], "tests/test_app.incn::file::test_base");
    assert_eq!(project.json("").passes().ran(), NOTHING);
    assert_eq!(project.list("--workspace").len(), 3);
    assert_eq!(project.daemon_pid(), daemon);
}

#[test]
fn each_member_sees_a_library_with_the_features_that_it_asks_for() {
    let project = Project::with_daemon(WORKSPACE);
    let test = "import shout\n\ndef test_shout() -> None:\n    assert shout() == \"HI\"\n";
    project.write(
        "packages/app/tests/test_shout.incn",
        format!("from pub::core {test}"),
    );
    project
        .test("--workspace")
        .fails()
        .stderr_has("packages/app/tests/test_shout.incn:1:");
    project.replace(
        "packages/app/incan.toml",
        "workspace = true",
        "path = \"../core\", features = [\"loud\"]",
    );
    project.test("--workspace").passes();
    project.write(
        "packages/core/tests/test_shout.incn",
        format!("from lib {test}"),
    );
    project
        .test("--workspace")
        .fails()
        .stderr_has("packages/core/tests/test_shout.incn:1:");
    project.test("--workspace --features loud").passes();
}

#[test]
fn feature_flags_choose_what_is_compiled() {
    let project = Project::with_daemon(
        r#"
        --- incan.toml
        [project.features]
        default = ["json"]
        json = []
        yaml = []

        [project.features.full]
        includes = ["yaml"]

        --- tests/test_it.incn
        def test_always() -> None:
            assert True

        when feature("json"):
            def test_json() -> None:
                assert True

        when feature("yaml"):
            def test_yaml() -> None:
                assert True
        "#,
    );
    let count = |flags| project.list(flags).len();
    let flags = [
        "",
        "--no-default-features",
        "--features full",
        "--no-default-features --features yaml",
        "--all-features",
    ];
    assert_eq!(flags.map(count), [2, 1, 3, 2, 3]);
    project
        .test("--features yml")
        .fails()
        .stderr_has("did you mean `yaml`?");
}

#[test]
fn a_broken_workspace_is_refused() {
    let project = Project::new(WORKSPACE);
    project.append(
        "packages/core/incan.toml",
        "\n[dependencies]\napp = { path = \"../app\" }\n",
    );
    project.test("").fails().stderr_has("depend on each other");
    project.write("incan.toml", "[workspace]\nmembers = [\"gone\"]\n");
    project
        .test("")
        .fails()
        .stderr_has("incan.toml:2:")
        .stderr_has("the member `gone` has no incan.toml");
    project.write("incan.toml", "[project]\n");
    project
        .test("--workspace")
        .fails()
        .stderr_has("need a workspace");
}
