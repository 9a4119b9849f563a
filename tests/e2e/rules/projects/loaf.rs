//! All that a run takes from loaf.toml.

use super::{PACKAGE, loaf_project};
use crate::support::Project;

const PASSES: &str = "def test_one() -> None:\n    assert true\n";

#[test]
fn the_root_the_source_root_features_and_settings_are_read() {
    let mut project = loaf_project(
        r#"
        --- loaf.toml
        [project]
        name = "acme/shop"
        version = "0.1.0"

        [project.features]
        default = ["json"]
        json = ["dep:codec", "codec/std"]

        [build]
        source-root = "code"

        [dependencies]
        codec = { loaf = "crates-io/serde_json", version = "1", optional = true }

        [tool.other]
        anything = [1, "two"]

        [tool.incan-test]
        exclude = ["tests/drafts"]

        --- incan.toml
        never opened

        --- code/prices.incn
        when feature("json"):
            pub def price() -> int:
                return 3

        --- tests/unit/test_prices.incn
        when feature("json"):
            from prices import price

            def test_price() -> None:
                assert price() == 3

        def test_plain() -> None:
            assert true

        --- tests/drafts/test_draft.incn
        unfinished(
        "#,
    );
    project.cd("tests/unit");
    let run = project.cold_and_cached("").passes().stderr_is_empty();
    assert_eq!(run.records().len(), 2);
    assert_eq!(
        project.list("--no-default-features"),
        ["tests/unit/test_prices.incn::file::test_plain"]
    );
}

#[test]
fn libraries_go_by_their_keys_and_an_edit_in_one_reruns_its_users() {
    let project = loaf_project(
        r#"
        --- ../rates/src/lib.incn
        pub def rate() -> int:
            return 21

        --- ../kit/src/lib.incn
        pub def expected() -> int:
            return 21

        --- tests/test_tax.incn
        from pub::tax import rate
        from pub::kit import expected

        def test_rate() -> None:
            assert rate() == expected()

        def test_other() -> None:
            assert rate() > 0
        "#,
    )
    .using_daemon();
    project.append(
        "loaf.toml",
        "[dependencies]\ntax = { path = \"../rates\" }\n[envs.test.dependencies]\nkit = { path = \"../kit\" }\n",
    );
    project.write("../rates/loaf.toml", PACKAGE);
    project.write("../kit/loaf.toml", PACKAGE);
    project.json("").passes();
    project.replace("../kit/src/lib.incn", "21", "9");
    assert_eq!(project.json("").fails().ran(), ["test_rate"]);
}

fn workspace() -> Project {
    let project = loaf_project(
        r#"
        --- loaf.toml
        [workspace]
        members = ["packages/*"]

        [workspace.dependencies]
        money = { path = "packages/money", features = ["coins"] }

        --- packages/money/loaf.toml
        [project]
        name = "money"
        version = "0.1.0"

        [project.features]
        coins = []
        notes = []

        --- packages/money/src/lib.incn
        when feature("coins"):
            pub def coin() -> int:
                return 1

        when feature("notes"):
            pub def note() -> int:
                return 5

        --- packages/app/loaf.toml
        [project]
        name = "app"
        version = "0.1.0"

        [dependencies]
        money = { workspace = true, features = ["notes"] }

        --- packages/app/tests/test_app.incn
        from pub::money import coin, note

        def test_app() -> None:
            assert coin() + note() == 6
        "#,
    );
    project.write("packages/money/tests/test_money.incn", PASSES);
    project.write("packages/docs/tests/test_no_member.incn", "unfinished(");
    project
}

#[test]
fn a_member_inherits_a_library_and_adds_features() {
    let mut project = workspace();
    assert_eq!(
        project.json("--workspace").passes().ran(),
        ["test_app", "test_one"]
    );
    project.cd("packages/app");
    assert_eq!(project.json("").passes().outcomes(), ["test_app passed"]);
}

#[test]
fn members_are_chosen_with_p_and_exclude() {
    let project = workspace();
    let app = ["packages/app/tests/test_app.incn::file::test_app"];
    for args in [
        "-p app",
        "--workspace --exclude money",
        "--workspace --exclude packages/money",
    ] {
        assert_eq!(project.list(args), app, "{args}");
    }
    project
        .test("-p ap")
        .fails()
        .stderr_has("no member `ap`")
        .stderr_has("app, money");
}

#[test]
fn nested_projects_and_folders_without_sources_are_passed_over() {
    let project = loaf_project("");
    project.write("tests/test_one.incn", PASSES);
    for marker in ["loaf.toml", "incan.toml", "pyvenv.cfg", "CACHEDIR.TAG"] {
        project.write(&format!("in-{marker}/{marker}"), "");
        project.write(&format!("in-{marker}/tests/test_inner.incn"), PASSES);
    }
    let project = project.using_daemon();
    assert_eq!(project.list("").len(), 1);
    project.remove("in-pyvenv.cfg/pyvenv.cfg");
    assert_eq!(project.list("").len(), 2);
    project.write("in-pyvenv.cfg/CACHEDIR.TAG", "");
    assert_eq!(project.list("").len(), 1);
}

#[test]
fn a_malformed_manifest_is_an_error_with_its_place() {
    let project = loaf_project("");
    project.write("tests/test_one.incn", PASSES);
    for (rest, place, words) in [
        ("[dependencies\n", "loaf.toml:4:", "]"),
        ("[dependencies]\njson = \"1\"\n", "loaf.toml:5:1", "json"),
        (
            "[dependencies]\ntax = { path = \"nowhere\" }\n",
            "loaf.toml:5:1",
            "no library `tax`",
        ),
        ("requires-incan = \"soon\"\n", "loaf.toml:4:", "soon"),
    ] {
        project.write("loaf.toml", format!("{PACKAGE}{rest}"));
        project.test("").fails().stderr_has(place).stderr_has(words);
    }
}
