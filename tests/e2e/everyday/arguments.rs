//! Ids and lines as arguments, `-k`, repeats, and what people type who know other runners.

use super::{incan_test, project};
use crate::support::{INCAN_TEST, Project, Run};

const SUMS: &str = r#"
    --- tests/unit/test_sum.incn
    from std.testing import parametrize, slow

    @parametrize("n", [5, 6])
    def test_sum(n: int) -> None:
        assert n == 5

    @slow
    def test_sum_of_many() -> None:
        assert true
"#;

/// The names of the cases that `args` select.
#[track_caller]
fn selected(project: &Project, args: &str) -> Vec<String> {
    let ids = project.list(args);
    ids.iter()
        .map(|id| id.rsplit("::").next().unwrap().to_owned())
        .collect()
}

#[test]
fn an_id_or_a_line_is_an_argument() {
    let mut project = project(SUMS);
    let both = ["test_sum[0]", "test_sum[1]"];
    for (argument, expected) in [
        ("tests/unit/test_sum.incn::file::test_sum", &both[..]),
        (
            "tests/unit/test_sum.incn::file::test_sum[1]",
            &["test_sum[1]"],
        ),
        ("tests/unit/test_sum.incn::test_sum[5]", &["test_sum[0]"]),
        ("unit/test_sum.incn::file::test_sum", &both),
        ("tests/unit/test_sum.incn:3", &both),
        ("tests/unit/test_sum.incn:5:5", &both),
        ("tests/unit/test_sum.incn:8", &["test_sum_of_many"]),
        (
            "tests/test_fine.incn tests/unit/test_sum.incn:8",
            &["test_fine", "test_sum_of_many"],
        ),
    ] {
        assert_eq!(selected(&project, argument), expected, "{argument}");
    }
    project.cd("tests/unit");
    assert_eq!(
        selected(&project, "tests/unit/test_sum.incn::file::test_sum"),
        both
    );
    assert_eq!(
        project.json("test_sum.incn:4").fails().failed(),
        ["test_sum[1]"]
    );
}

#[test]
fn an_id_or_a_line_that_names_no_test_is_an_error() {
    let project = project(SUMS);
    project
        .test("tests/unit/test_sum.incn::file::test_sun")
        .fails()
        .stderr_has("has no test `test_sun`")
        .stderr_has("did you mean `test_sum`?");
    project
        .test("tests/unit/test_sum.incn:1")
        .fails()
        .stderr_has("no test is at line 1");
}

#[test]
fn a_listed_id_matches_under_any_path() {
    let project = project(SUMS);
    let id = "tests/unit/test_sum.incn::file::test_sum";
    for path in ["", "tests", "tests/unit", "tests/unit/test_sum.incn"] {
        assert_eq!(
            selected(&project, &format!("{path} -k {id}[0]")),
            ["test_sum[0]"],
            "{path}"
        );
        assert_eq!(
            selected(&project, &format!("{path} --exact -k {id}")).len(),
            2,
            "{path}"
        );
    }
}

#[test]
fn k_is_read_as_the_projects_version_reads_it() {
    let project = project(SUMS);
    assert_eq!(
        selected(&project, "-k 'fine or sum[1]'"),
        ["test_fine", "test_sum[1]"]
    );
    assert_eq!(selected(&project, "-k 'not sum'"), ["test_fine"]);
    assert_eq!(selected(&project, "-k FINE"), [""; 0]);
    assert_eq!(selected(&project, "-k 'fine or'"), [""; 0]);

    project.append(
        "incan.toml",
        "[tool.incan-test]\nlanguage = \"0.6.0-dev.9\"\n",
    );
    assert_eq!(selected(&project, "-k FINE"), ["test_fine"]);
    assert_eq!(selected(&project, "-k 'not SUM'"), ["test_fine"]);
    project
        .test("-k 'fine or'")
        .exits(2)
        .stderr_has("bad `-k` expression");
}

#[test]
fn a_bare_word_gets_advice_that_works() {
    let project = project(SUMS);
    for (word, advice) in [
        ("fine", "`incan-test -k fine`"),
        ("watch", "`incan-test --watch`"),
        ("daemon", "`incan-test daemon status`"),
    ] {
        incan_test(&project, word).fails().stderr_has(advice);
    }
    project
        .test("fine")
        .fails()
        .stderr_has("`incan test -k fine`");
    incan_test(&project, "-k fine")
        .passes()
        .stdout_has("1 passed");
}

#[test]
fn a_mistyped_path_gets_a_suggestion() {
    let project = project(SUMS);
    for path in [
        "tests/unit/test_sun.incn",
        "tests/unit/test_sum",
        "test_sum.incn",
    ] {
        project
            .test(path)
            .fails()
            .stderr_has("did you mean `tests/unit/test_sum.incn`?");
    }
}

#[test]
fn repeat_and_until_failure_run_what_is_cached() {
    let project = Project::new(
        r#"
        --- tests/test_third.incn
        def test_fails_the_third_time() -> None:
            marks = read_file("marks").unwrap() + "x"
            write_file("marks", f"{marks}").unwrap()
            assert len(marks) != 3
        "#,
    );
    for (args, code, verdict, marks) in [
        ("--repeat 2", 0, "2 runs passed", "xx"),
        ("--repeat 4", 1, "1 of 4 runs failed", "xxxx"),
        ("--until-failure", 1, "1 of 3 runs failed", "xxx"),
        ("--until-failure --repeat 2", 0, "2 runs passed", "xx"),
    ] {
        project.write("marks", "");
        project.test(args).exits(code).stdout_has(verdict);
        assert_eq!(project.read("marks"), marks, "{args}");
    }
}

#[test]
fn exclude_passes_over_its_globs_unless_they_are_named() {
    let project = project(SUMS).using_daemon();
    assert_eq!(selected(&project, "").len(), 3);
    project.append(
        "incan.toml",
        "[tool.incan-test]\nexclude = [\"**/unit/**\"]\n",
    );
    assert_eq!(selected(&project, ""), ["test_fine"]);
    assert_eq!(selected(&project, "tests/unit").len(), 2);
}

#[test]
fn the_flags_of_other_runners_work_or_point_to_ours() {
    let project = project(SUMS);
    project.test("").fails();
    for flag in ["--lf", "--last-failed"] {
        assert_eq!(selected(&project, flag), ["test_sum[1]"]);
    }
    assert_eq!(
        project.test("--collect-only").stdout,
        project.test("--list").stdout
    );
    project
        .test("--maxfail 1 -j 1 --all")
        .fails()
        .stdout_has("stopped at the first failure");
    project.test("-s -k fine").passes().stdout_has("1 ran");
    project.test("-u -k fine").passes();
    project.spawn("-w").wait_for("1 failed, 2 passed");
    for (flag, tip) in [
        ("--maxfail 2", "-x"),
        ("-n 4", "use '-j N'"),
        ("--bail", "'-x' stops"),
        ("-w -u", "'u' blesses"),
    ] {
        project.test(flag).exits(2).stderr_has(tip);
    }
    project.test("--pdb").exits(2).never_says("tip");
    project
        .test("--exclude old/**")
        .fails()
        .stderr_has("list them under `exclude`");
}

#[test]
fn the_help_uses_the_programs_own_name() {
    let project = project("");
    Run::of(project.command(INCAN_TEST, "--help"))
        .stdout_has("incan-test --watch")
        .stdout_has("incan-test daemon stop")
        .stdout_has("[default: the whole project]")
        .never_says("incan test");
    project
        .incan("test --help")
        .stdout_has("incan test --watch")
        .stdout_has("incan daemon stop");
}

#[test]
fn from_a_subfolder_the_project_is_the_same_with_or_without_a_manifest() {
    let mut project = project(
        "
        --- src/calc.incn
        pub const TWO: int = 2
        --- tests/unit/test_calc.incn
        from calc import TWO

        def test_two() -> None:
            assert TWO == 2
        ",
    );
    project.cd("tests/unit");
    assert_eq!(selected(&project, ""), ["test_fine", "test_two"]);
    project.remove("incan.toml");
    assert_eq!(
        project.json("").passes().ids(),
        ["test_calc.incn::file::test_two"]
    );
    assert_eq!(
        selected(&project, "test_calc.incn::file::test_two"),
        ["test_two"]
    );
    assert!(!project.path("tests/unit/.incan").exists());
}
