//! What a test read while it ran is part of its key.

use std::fs::{self, File};
use std::os::unix::fs::symlink;

use super::{NOTHING, warm};
use crate::support::Project;

const READER: &str = r#"
    --- data/rate.txt
    20
    --- tests/test_it.incn
    def test_reader() -> None:
        assert read_file("data/rate.txt").unwrap() != "99\n"

    def test_bystander() -> None:
        assert True
"#;

#[test]
fn bytes_that_change_under_the_same_size_and_time() {
    let project = warm(READER);
    for (path, old, new, expected) in [
        ("data/rate.txt", "20", "21", "test_reader"),
        ("tests/test_it.incn", "True", "1==1", "test_bystander"),
    ] {
        let modified = fs::metadata(project.path(path))
            .unwrap()
            .modified()
            .unwrap();
        project.replace(path, old, new);
        File::options()
            .append(true)
            .open(project.path(path))
            .unwrap()
            .set_modified(modified)
            .unwrap();
        assert_eq!(project.json("").passes().ran(), [expected]);
    }
}

#[test]
fn a_key_keeps_several_read_sets_and_a_failure_evicts_none() {
    let project = warm(READER);
    for (rate, ran, code) in [
        ("21", 1, 0),
        ("99", 1, 1),
        ("99", 1, 1),
        ("20", 0, 0),
        ("21", 0, 0),
    ] {
        project.write("data/rate.txt", format!("{rate}\n"));
        assert_eq!(project.json("").exits(code).ran().len(), ran, "at {rate}");
    }
}

#[test]
fn the_target_of_a_link() {
    let project = Project::with_daemon(READER);
    project.rename("data/rate.txt", "data/good.txt");
    project.write("data/bad.txt", "99\n");
    symlink("good.txt", project.path("data/rate.txt")).unwrap();
    project.json("").passes();
    project.remove("data/rate.txt");
    symlink("bad.txt", project.path("data/rate.txt")).unwrap();
    assert_eq!(project.json("").fails().ran(), ["test_reader"]);
}

#[test]
fn a_listing_and_a_missing_file() {
    let project = warm(
        r#"
        --- data/one.txt
        --- tests/test_it.incn
        from std.fs import Path

        def test_listing() -> None:
            assert len(Path("data").iterdir().unwrap()) == 1

        def test_missing() -> None:
            assert Path("later/flag").exists() == False
        "#,
    );
    project.write("data/one.txt", "its contents were not read");
    assert_eq!(project.json("").passes().ran(), NOTHING);
    project.write("data/two.txt", "");
    assert_eq!(project.json("").fails().ran(), ["test_listing"]);
    project.remove("data/two.txt");
    project.write("later/flag", "");
    assert_eq!(project.json("").fails().ran(), ["test_missing"]);
}

const ENVIRONMENT: &str = r#"
    --- tests/test_it.incn
    from std.environ import get_or

    def test_mode() -> None:
        assert get_or("SHOP_MODE", "unset") != ""
"#;

#[test]
fn a_variable_that_is_unset_differs_from_one_that_is_empty() {
    let mut project = warm(ENVIRONMENT);
    project.set_env("UNRELATED", "1");
    assert_eq!(project.json("").passes().ran(), NOTHING);
    project.set_env("SHOP_MODE", "");
    project.json("").fails();
    project.unset_env("SHOP_MODE");
    assert_eq!(project.json("").passes().ran(), NOTHING);
}

#[test]
fn the_store_holds_no_value_of_a_variable() {
    let mut project = Project::new(ENVIRONMENT);
    project.set_env("SHOP_MODE", "hunter2-hunter2");
    project.json("").passes();
    let stored: Vec<u8> = super::damage::store_files(&project)
        .iter()
        .flat_map(|path| fs::read(path).unwrap())
        .collect();
    let stored = String::from_utf8_lossy(&stored);
    assert!(stored.contains("SHOP_MODE") && !stored.contains("hunter2"));
}

#[test]
fn what_a_shared_fixture_or_an_initializer_read_counts_for_every_user() {
    let project = warm(
        r#"
        --- one.txt
        1
        --- two.txt
        2
        --- src/settings.incn
        static loaded: str = read_file("two.txt").unwrap()

        pub def setting() -> str:
            return loaded

        --- tests/test_it.incn
        from std.testing import fixture
        from settings import setting

        @fixture(scope="session")
        def shared() -> str:
            return read_file("one.txt").unwrap()

        def test_a(shared: str) -> None:
            assert shared != ""

        def test_b(shared: str) -> None:
            assert shared != ""

        def test_c() -> None:
            assert setting() != ""

        def test_d() -> None:
            assert setting() != ""
        "#,
    );
    project.write("one.txt", "changed");
    assert_eq!(project.json("-j 1").passes().ran(), ["test_a", "test_b"]);
    project.write("two.txt", "changed");
    assert_eq!(project.json("-j 1").passes().ran(), ["test_c", "test_d"]);
}

const WRITER: &str = r#"
    --- tests/test_it.incn
    def test_writer() -> None:
        write_file("out.txt", "good").unwrap()

    def test_reader() -> None:
        assert read_file("out.txt").unwrap() != "bad"
"#;

#[test]
fn a_case_that_writes_what_a_later_one_read_makes_that_one_run() {
    let project = Project::with_daemon(WRITER);
    project.json("-j 1").passes();
    assert_eq!(project.json("-j 1").passes().ran(), NOTHING);
    project.replace("tests/test_it.incn", "\"good\"", "\"bad\"");
    let run = project.json("-j 1").fails();
    assert_eq!(run.failed(), ["test_reader"]);
    assert_eq!(
        run.record("test_reader")["why"],
        "test_reader -> out.txt: written by test_writer"
    );
}

#[test]
fn a_cached_writer_runs_when_its_reader_would_miss_what_it_wrote() {
    let project = Project::with_daemon(WRITER);
    project.json("-j 1").passes();
    for (old, new, code) in [
        ("good", "bad", 1),
        ("bad", "good", 0),
        ("good", "bad", 1),
        ("bad", "good", 0),
    ] {
        project.replace(
            "tests/test_it.incn",
            &format!(", \"{old}\")"),
            &format!(", \"{new}\")"),
        );
        project.json("-j 1").exits(code);
    }
    project.remove("out.txt");
    project.json("-j 1").passes();
    assert_eq!(project.json("-j 1").passes().ran(), NOTHING);
}

#[test]
fn the_clock_and_the_no_cache_mark_keep_a_case_out_of_the_cache() {
    let project = warm(
        r#"
        --- tests/test_it.incn
        from std.async.time import sleep_ms
        from std.datetime import Instant
        from std.fs import Path
        from std.testing import mark

        def test_clock() -> None:
            now = Instant.now()

        @mark("no_cache")
        def test_marked() -> None:
            assert True

        async def test_sleeper() -> None:
            await sleep_ms(1)

        def test_scratch(tmp_path: Path) -> None:
            file = tmp_path / "note.txt"
            file.write_bytes(b"text").unwrap()
            assert file.exists()
        "#,
    );
    assert_eq!(
        project.json("").passes().ran(),
        ["test_clock", "test_marked"]
    );
}
