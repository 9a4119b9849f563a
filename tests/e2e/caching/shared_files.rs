//! Cases that meet in the project's files get the verdicts of a full run.

use super::NOTHING;
use crate::support::Project;

const FILE: &str = "tests/test_it.incn";

#[test]
fn a_reader_runs_again_when_its_writer_is_deleted() {
    let project = Project::new(
        r#"
        --- tests/test_1.incn
        def test_creates() -> None:
            write_file("schema.txt", "1").unwrap()

        --- tests/test_2.incn
        def test_migrates() -> None:
            write_file("schema.txt", "2").unwrap()

        --- tests/test_3.incn
        def test_is_current() -> None:
            assert read_file("schema.txt").unwrap() == "2"
        "#,
    );
    project.json("").passes();
    assert_eq!(project.json("").ran(), NOTHING);
    project.remove("tests/test_2.incn");
    let run = project.checked_against_full_run("");
    assert_eq!(run.failed(), ["test_is_current"]);
}

#[test]
fn a_new_reader_finds_what_the_cached_cases_before_it_write() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        def test_fills() -> None:
            write_file("entries.txt", "a,b").unwrap()
        # new
        def test_clears() -> None:
            write_file("entries.txt", "").unwrap()
        "#,
    );
    project.json("-j 1").passes();
    let reader =
        "def test_empty() -> None:\n    assert read_file(\"entries.txt\").unwrap() == \"\"";
    project.replace(FILE, "# new", reader);
    assert_eq!(
        project.checked_against_full_run("").failed(),
        ["test_empty"]
    );
}

#[test]
fn a_writer_runs_again_when_an_earlier_case_removes_its_folder() {
    let project = Project::new(
        r#"
        --- out/first.txt
        --- tests/test_it.incn
        from std.fs import Path

        def test_cleans() -> None:
            pass

        def test_saves() -> None:
            write_file("out/result.txt", "1").unwrap()
        "#,
    );
    project.json("").passes();
    project.replace(FILE, "pass", "Path(\"out\").remove_tree().unwrap()");
    assert_eq!(
        project.checked_against_full_run("").failed(),
        ["test_saves"]
    );
}

#[test]
fn cases_that_only_write_one_file_stay_apart() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        def test_one() -> None:
            write_file("last.log", "one").unwrap()

        def test_two() -> None:
            write_file("last.log", "two").unwrap()
        "#,
    );
    project.json("").passes();
    project.replace(FILE, "\"one\"", "\"first\"");
    assert_eq!(project.json("").passes().ran(), ["test_one"]);
}

#[test]
fn a_first_run_on_many_workers_gives_the_verdicts_of_collection_order() {
    let project = Project::new("--- count.txt\n0");
    let counter = |number: u32| {
        format!(
            "def test_{number}() -> None:\n    \
             assert read_file(\"count.txt\").unwrap().strip() == \"{number}\"\n    \
             write_file(\"count.txt\", \"{}\").unwrap()\n",
            number + 1
        )
    };
    for number in 0..8 {
        project.write(&format!("tests/test_{number}.incn"), counter(number));
    }
    project.json("-j 4").passes().stderr_is_empty();
    assert_eq!(project.read("count.txt"), "8");
}

#[test]
fn failed_follows_the_values_of_a_case_that_has_moved() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        from std.testing import parametrize

        @parametrize("n", [1, 20])
        def test_small(n: int) -> None:
            assert n < 10
        "#,
    );
    assert_eq!(project.json("").failed(), ["test_small[1]"]);
    project.replace(FILE, "[1, 20]", "[1, 2, 20]");
    assert_eq!(
        project.json("--failed").outcomes(),
        ["test_small[2] failed"]
    );
}

#[test]
fn failed_brings_the_cases_that_a_failure_depends_on() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        def test_fills() -> None:
            write_file("entries.txt", "a").unwrap()

        def test_empty() -> None:
            assert read_file("entries.txt").unwrap_or("") == ""

        def test_apart() -> None:
            assert 1 + 1 == 2
        "#,
    );
    project.json("").fails();
    project.remove("entries.txt");
    let outcomes = project.json("--failed").outcomes();
    assert_eq!(outcomes, ["test_empty failed", "test_fills passed"]);
}

#[test]
fn a_write_that_failed_through_a_link_runs_again_when_the_link_is_gone() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        def test_cannot_write() -> None:
            assert write_file("log", "1") is Err(_)
        "#,
    );
    std::os::unix::fs::symlink("missing/log", project.path("log")).unwrap();
    project.json("").passes();
    project.remove("log");
    assert_eq!(
        project.checked_against_full_run("").failed(),
        ["test_cannot_write"]
    );
}

#[test]
fn a_reader_runs_again_when_a_case_changes_a_link_in_the_middle_of_its_way() {
    let project = Project::new(
        r#"
        --- data.txt
        1
        --- tests/test_it.incn
        from std.fs import Path

        def test_unlinks() -> None:
            pass

        def test_reads() -> None:
            assert read_file("first") is Ok(_)
        "#,
    );
    std::os::unix::fs::symlink("second", project.path("first")).unwrap();
    std::os::unix::fs::symlink("data.txt", project.path("second")).unwrap();
    project.json("").passes();
    project.replace(FILE, "pass", "Path(\"second\").unlink().unwrap()");
    assert_eq!(
        project.checked_against_full_run("").failed(),
        ["test_reads"]
    );
}
