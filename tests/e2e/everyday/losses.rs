//! A test that its author meant to run either runs or is named.

use std::os::unix::fs::symlink;

use super::{as_ordinary_user, incan_test, last_line, project, set_mode};
use crate::support::{Project, Run};

const FAILING: &str = "def test_wrong() -> None:\n    assert false\n";

#[test]
fn a_folder_of_tests_that_cannot_be_read_is_an_error_and_any_other_a_warning() {
    let project = project("--- tests/api/test_api.incn\n--- volume/data");
    set_mode(&project.path("tests/api"), 0);
    let refusals = ["", "tests/api"].map(|args| as_ordinary_user(&project, args));
    set_mode(&project.path("tests/api"), 0o755);
    set_mode(&project.path("volume"), 0);
    let warned = as_ordinary_user(&project, "");
    project.append("incan.toml", "[tool.incan-test]\nexclude = [\"volume\"]\n");
    let excluded = as_ordinary_user(&project, "");
    set_mode(&project.path("volume"), 0o755);

    for run in refusals {
        run.fails()
            .stderr_has("cannot read the folder tests/api: Permission denied");
    }
    warned
        .passes()
        .stderr_has("warning[TST080]: cannot read the folder volume");
    excluded.passes().stderr_is_empty();
}

#[test]
fn a_dangling_link_is_named() {
    let project = project("");
    symlink(
        "../gone/test_moved.incn",
        project.path("tests/test_moved.incn"),
    )
    .unwrap();
    project
        .test("")
        .passes()
        .stderr_has("tests/test_moved.incn is a link that leads nowhere");
}

#[test]
#[cfg(target_os = "linux")]
fn a_name_that_is_not_utf8_is_named() {
    use std::os::unix::ffi::OsStrExt;

    let project = project("");
    let name = std::ffi::OsStr::from_bytes(b"test_caf\xe9.incn");
    std::fs::write(project.path("tests").join(name), FAILING).unwrap();
    project
        .test("")
        .passes()
        .stderr_has("tests/test_caf\u{fffd}.incn is not searched for tests");
}

#[test]
fn each_near_miss_gets_one_warning_whose_advice_works() {
    let project = project(
        "
        --- src/top.incn
        from std.testing import test

        @test
        def adds() -> None:
            assert false

        --- src/singular.incn
        module test:
            def test_inner() -> None:
                assert false
        ",
    )
    .using_daemon();
    project.write("tests/cart_tests.incn", FAILING);
    project.write("tests/test_tax.INCN", FAILING);
    project.write(
        "tests/test_names.incn",
        FAILING.replace("test_wrong", "tset_wrong"),
    );
    let warnings = |run: &Run| run.stderr.matches("warning[TST006]").count();
    let run = project
        .test("")
        .passes()
        .stderr_has("move it into a `module tests:` block, or to tests/test_top.incn")
        .stderr_has("rename the block to `module tests:`")
        .stderr_has("rename the file to test_cart.incn")
        .stderr_has("rename it to test_tax.incn")
        .stderr_has("`tset_wrong` is not collected");
    assert_eq!(warnings(&run), 5, "{run}");
    assert_eq!(project.test("").stderr, run.stderr);

    project.replace("tests/test_names.incn", "tset_", "test_");
    assert_eq!(warnings(&project.test("")), 4);
    project.rename("src/top.incn", "tests/test_top.incn");
    project.replace("src/singular.incn", "module test:", "module tests:");
    project.rename("tests/cart_tests.incn", "tests/test_cart.incn");
    project.rename("tests/test_tax.INCN", "tests/test_tax.incn");
    assert_eq!(project.json("").fails().stderr_is_empty().failed().len(), 5);
}

#[test]
fn an_edit_that_makes_a_near_miss_is_warned_of() {
    let project = project("--- src/cart.incn\nconst N: int = 1").using_daemon();
    project.test("").passes().stderr_is_empty();
    project.append("src/cart.incn", FAILING);
    project
        .test("")
        .passes()
        .stderr_has("`test_wrong` is not collected");
}

#[test]
fn a_folder_whose_only_tests_are_misnamed_says_so() {
    let project = Project::new("");
    project.write("tests/cart_tests.incn", FAILING);
    project
        .test("")
        .fails()
        .stderr_has("rename the file to test_cart.incn");
    project.remove("incan.toml");
    project
        .test("")
        .fails()
        .stderr_has("rename the file to test_cart.incn");
}

#[test]
fn a_near_miss_of_the_settings_table_is_named() {
    let project = project("");
    project.append("incan.toml", "[tool.incan_test]\ntimeout = \"1s\"\n");
    project
        .test("")
        .passes()
        .stderr_has("warning[TST081]")
        .stderr_has("[tool.incan-test]");
}

#[test]
fn a_test_whose_values_are_computed_is_reported_as_skipped() {
    let project = project(
        r#"
        --- tests/test_range.incn
        from std.testing import parametrize

        def values() -> list[int]:
            return [1, 2]

        @parametrize("n", values())
        def test_small(n: int) -> None:
            assert n > 5
        "#,
    );
    let run = project
        .cold_and_cached("")
        .passes()
        .stderr_has("`test_small` has no cases, and does not run");
    assert_eq!(run.outcome("test_small"), "skipped");
}

#[test]
fn a_forgotten_await_is_warned_of() {
    let project = project(
        "
        --- tests/test_total.incn
        import std.async

        async def check_total() -> None:
            assert false

        async def test_total() -> None:
            check_total()
        ",
    );
    project.test("").passes().stderr_has("warning[not-awaited]");
}

const MIXED: &str = r#"
    --- tests/test_mixed.incn
    from std.testing import mark, slow

    @slow
    def test_import() -> None:
        assert true

    @mark("database")
    def test_query() -> None:
        assert true
"#;

#[test]
fn the_last_line_counts_what_was_left_out() {
    let project = project(MIXED).using_daemon();
    for (args, ending) in [
        ("", "; 1 left out without --slow"),
        ("", "; 1 left out without --slow"),
        ("--slow", "2 cached)"),
        ("-k mixed", "; 1 left out by -k, 1 without --slow"),
        ("-m database", "; 2 left out by -m"),
        ("--slow --failed", "; 3 left out by --failed"),
        ("--slow --affected", "; 3 left out by --affected"),
    ] {
        let run = project.test(args).passes();
        assert!(last_line(&run).ends_with(ending), "{run}");
    }
}

#[test]
fn an_empty_selection_says_what_emptied_it() {
    let project = project(MIXED);
    for (args, cause) in [
        (
            "-m slow",
            "every test that matches is marked `@slow`: add --slow",
        ),
        (
            "-m databse",
            "no test has the marker `databse`; did you mean `database`?",
        ),
        (
            "-k Query",
            "no id contains `Query`; upper and lower case differ",
        ),
        ("-k 'test_.*'", "-k takes no pattern"),
        ("--only-attached", "leave out --only-attached"),
    ] {
        project
            .test(args)
            .passes()
            .stdout_has(cause)
            .stdout_has("no tests selected");
        assert_eq!(
            project
                .test(&format!("--list {args}"))
                .stderr_has(cause)
                .stdout,
            ""
        );
    }
}

#[test]
fn an_empty_shard_is_no_empty_selection() {
    let project = project("");
    for shard in ["1/2", "2/2"] {
        project
            .test(&format!("--fail-on-empty --shard {shard}"))
            .passes();
        project
            .test(&format!("--fail-on-empty --shard {shard} -k absent"))
            .fails();
    }
}

#[test]
fn tests_that_cannot_run_make_the_last_line_red_and_get_their_advice_once() {
    let project = project(
        r#"
        --- tests/test_crc.incn
        from rust::crc32fast import hash

        def test_crc() -> None:
            hash(b"")

        --- tests/test_url.incn
        from rust::url import Url

        def test_url() -> None:
            Url.parse("x")
        "#,
    );
    let run = incan_test(&project, "--color always").fails();
    assert!(last_line(&run).contains("\x1b[31m2 cannot run"), "{run}");
    assert_eq!(run.stdout.matches("--engine embedded").count(), 1, "{run}");
    incan_test(&project, "--engine embedded")
        .passes()
        .stdout_has("2 cannot run, 1 passed");
}
