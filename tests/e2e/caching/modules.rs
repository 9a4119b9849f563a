//! Modules are found as the toolchain finds them.

use super::{NOTHING, SHOP, warm};
use crate::support::Project;

const NESTED: &str = r#"
    --- src/names.incn
    pub const WHO: str = "root"

    --- src/shapes/mod.incn
    pub from shapes.solid.cube import plain, absolute, relative

    --- src/shapes/names.incn
    pub const WHO: str = "shapes"

    --- src/shapes/solid/cube.incn
    from names import WHO
    from crate.names import WHO as ROOT
    from ..names import WHO as PARENT

    pub def plain() -> str:
        return WHO

    pub def absolute() -> str:
        return ROOT

    pub def relative() -> str:
        return PARENT

    --- tests/names.incn
    pub const WHO: str = "tests"

    --- tests/test_it.incn
    from shapes import plain, absolute, relative
    import names::WHO

    def test_plain() -> None:
        assert plain() == "root"

    def test_absolute() -> None:
        assert absolute() == "root"

    def test_relative() -> None:
        assert relative() == "shapes"

    def test_from_the_source_root() -> None:
        assert WHO == "root"
"#;

#[test]
fn a_module_tries_its_own_folder_first_and_a_test_file_does_not() {
    let project = warm(NESTED);
    project.write(
        "src/shapes/solid/names.incn",
        "pub const WHO: str = \"solid\"\n",
    );
    let run = project.json("").fails();
    assert_eq!(
        (run.ran(), run.failed()),
        (vec!["test_plain".to_owned()], vec!["test_plain".to_owned()])
    );
}

#[test]
fn every_spelling_of_a_modules_file_is_found() {
    let project = Project::with_daemon(SHOP);
    let mut path = "src/tax.incn";
    for next in ["src/tax.incan", "src/tax/mod.incn", "src/tax/__init__.incn"] {
        project.rename(path, next);
        project.test("").passes();
        path = next;
    }
}

#[test]
fn the_source_root_is_the_setting_or_src_or_the_project() {
    let project = Project::with_daemon(SHOP);
    project.rename("src", "lib");
    project
        .test("")
        .fails()
        .stderr_has("tests/test_shop.incn:1:");
    project.write("incan.toml", "[build]\nsource-root = \"lib\"\n");
    project.test("").passes();
    project.write("incan.toml", "");
    project.rename("lib/tax.incn", "tax.incn");
    project.rename("lib/cart.incn", "cart.incn");
    project.test("").passes();
}

#[test]
fn a_project_needs_no_manifest() {
    let mut project = Project::new(SHOP);
    project.remove("incan.toml");
    assert_eq!(
        project.list("tests/test_shop.incn")[0],
        "tests/test_shop.incn::file::test_total"
    );
    project.cd("tests");
    project.test("").passes();
}

#[test]
fn a_folder_that_is_no_project_is_left_as_it_was() {
    let project = Project::new("");
    project.remove("incan.toml");
    project.test("").fails().stderr_has("no test files");
    assert!(!project.path(".incan").exists());
}

#[test]
fn hidden_folders_build_output_and_other_projects_are_not_searched() {
    let project = warm(SHOP);
    for folder in [".hidden", "target", "node_modules", "other"] {
        project.write(
            &format!("{folder}/test_it.incn"),
            "def test_it() -> None:\n    assert False\n",
        );
    }
    project.write("other/incan.toml", "");
    assert_eq!(project.json("").passes().ran(), NOTHING);
    project.test("target").fails().stdout_has("test_it");
    project
        .test("tests other")
        .fails()
        .stderr_has("other is not in the project");
}

#[test]
fn inline_tests_come_and_go_with_their_block() {
    let project = warm(SHOP);
    let source = project.read("src/tax.incn");
    project.append(
        "src/tax.incn",
        "\nmodule tests:\n    def test_rate() -> None:\n        assert rate() == 20\n",
    );
    assert_eq!(project.json("").passes().ran(), ["test_rate"]);
    project.replace("src/tax.incn", "rate() == 20", "missing() == 20");
    project.test("").fails().stderr_has("src/tax.incn:9:");
    project.test("tests").passes();
    project.write("src/tax.incn", source);
    assert_eq!(project.json("").passes().records().len(), 3);
}

#[test]
fn a_library_outside_the_project_is_read_from_source() {
    let project = warm(
        r#"
        --- incan.toml
        [dependencies]
        geo = { path = "../geo" }

        --- ../geo/incan.toml
        --- ../geo/src/lib.incn
        pub from plane.square import area

        --- ../geo/src/plane/square.incn
        pub def area(side: int) -> int:
            return side * side

        pub def edges() -> int:
            return 4

        --- tests/test_it.incn
        from pub::geo import area, plane
        from pub::geo.plane.square import edges

        def test_facade() -> None:
            assert area(3) == 9

        def test_namespace() -> None:
            assert plane.area(3) == 9

        def test_exact() -> None:
            assert edges() == 4
        "#,
    );
    project.replace("../geo/src/plane/square.incn", "side * side", "side + side");
    assert_eq!(
        project.json("").fails().ran(),
        ["test_facade", "test_namespace"]
    );
}
