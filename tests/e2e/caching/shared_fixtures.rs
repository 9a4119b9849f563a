//! Cases that meet through module and session fixtures get the verdicts of a full run.

use super::NOTHING;
use crate::support::Project;

const FILE: &str = "tests/test_it.incn";

const TABLE: &str = r#"
    --- tests/test_it.incn
    from std.testing import fixture

    @fixture(scope="module")
    def table() -> str:
        write_file("users.txt", "").unwrap()
        return "users.txt"

    def test_inserts(table: str) -> None:
        pass

    def test_is_empty(table: str) -> None:
        assert read_file(table).unwrap() == ""
"#;

#[test]
fn a_woken_reader_finds_no_second_setup_and_fails_on_every_run() {
    let project = Project::with_daemon(TABLE);
    project.json("").passes();
    project.replace(FILE, "pass", "write_file(table, \"row\").unwrap()");
    for args in ["-j 1", "-j 1", "-j 2"] {
        let run = project.checked_against_full_run(args);
        assert_eq!(run.failed(), ["test_is_empty"]);
    }
}

#[test]
fn cases_that_only_read_what_their_fixture_wrote_stay_apart() {
    let project = Project::new(TABLE);
    project.replace(FILE, "pass", "assert len(read_file(table).unwrap()) == 0");
    project.json("-j 1").passes();
    project.replace(FILE, "== 0", "< 1");
    assert_eq!(project.json("-j 1").passes().ran(), ["test_inserts"]);
}

#[test]
fn a_module_fixture_that_writes_in_a_session_fixtures_folder_joins_its_readers() {
    let project = Project::new(
        r#"
        --- tests/conftest.incn
        from std.fs import Path
        from std.testing import fixture

        @fixture(scope="session")
        def home(tmp_path: Path) -> Path:
            return tmp_path

        --- tests/test_a.incn
        from std.fs import Path
        from std.testing import fixture

        @fixture(scope="module")
        def logged_in(home: Path) -> bool:
            (home / "token").write_bytes(b"secret").unwrap()
            return true

        def test_logs_in(logged_in: bool) -> None:
            assert logged_in

        --- tests/test_b.incn
        from std.fs import Path

        def test_finds_it(home: Path) -> None:
            assert (home / "token").exists()
        "#,
    );
    project.json("-j 2").passes();
    assert_eq!(project.json("").ran(), NOTHING);
    project.replace("tests/test_a.incn", "\"token\"", "\"key\"");
    let run = project.checked_against_full_run("");
    assert_eq!(run.failed(), ["test_finds_it"]);
}

#[test]
fn cases_meet_in_what_a_fixtures_closure_holds() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        from std.io import BytesIO
        from std.testing import fixture

        @fixture(scope="module")
        def next_byte() -> () -> bytes:
            buffer = BytesIO(b"abc")
            return () => buffer.read(1).unwrap()

        def test_first(next_byte: () -> bytes) -> None:
            assert next_byte() == b"a"

        def test_second(next_byte: () -> bytes) -> None:
            assert next_byte() == b"b"
        "#,
    );
    project.json("-j 2").passes();
    assert_eq!(project.json("").ran(), NOTHING);
    project.replace(FILE, "assert next_byte() == b\"a\"", "pass");
    assert_eq!(
        project.checked_against_full_run("").failed(),
        ["test_second"]
    );
}

#[test]
fn a_teardown_that_looks_at_what_all_users_left_runs_after_all_of_them() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        from std.fs import Path
        from std.testing import fixture

        @fixture(scope="module")
        def folder(tmp_path: Path) -> Path:
            yield tmp_path
            assert len(tmp_path.iterdir().unwrap()) < 2

        def test_one(folder: Path) -> None:
            (folder / "one").write_bytes(b"").unwrap()

        def test_two(folder: Path) -> None:
            pass
        "#,
    );
    project.json("-j 1").passes();
    project.replace(
        FILE,
        "pass",
        "(folder / \"two\").write_bytes(b\"\").unwrap()",
    );
    for _ in 0..2 {
        project.checked_against_full_run("").fails();
    }
}

#[test]
fn the_next_file_finds_what_a_teardown_wrote() {
    let project = Project::new(
        r#"
        --- tests/test_a.incn
        from std.testing import fixture

        @fixture(scope="module")
        def server() -> int:
            yield 80
            write_file("state.txt", "stopped").unwrap()

        def test_serves(server: int) -> None:
            assert server == 80

        --- tests/test_b.incn
        def test_has_stopped() -> None:
            assert read_file("state.txt").unwrap() == "stopped"
        "#,
    );
    project.json("-j 2").passes();
    project.replace("tests/test_a.incn", "stopped", "crashed");
    let run = project.checked_against_full_run("");
    assert_eq!(run.failed(), ["test_has_stopped"]);
}

#[test]
fn the_store_keeps_a_fixtures_reads_once_for_all_its_users() {
    let store_size = |cases: usize| {
        let project = Project::new(
            r#"
            --- tests/test_it.incn
            from std.fs import Path
            from std.testing import fixture

            @fixture(scope="module")
            def total() -> int:
                return sum([len(path.read_bytes().unwrap()) for path in Path("data").iterdir().unwrap()])
            "#,
        );
        for number in 0..300 {
            project.write(&format!("data/{number}"), number.to_string());
        }
        let case =
            |number| format!("def test_{number}(total: int) -> None:\n    assert total > 0\n");
        project.append(FILE, &(0..cases).map(case).collect::<String>());
        project.json("").passes();
        assert_eq!(project.json("").ran(), NOTHING);
        let size = size_of_tree(&project.path(".incan/test"));
        project.write("data/7", "");
        assert_eq!(project.json("").ran().len(), cases);
        size
    };
    // A copy for each case would add 300 times 300 hashes.
    assert!(store_size(300) < store_size(1) + 300 * 300 * 16);
}

fn size_of_tree(path: &std::path::Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries
            .map(|entry| size_of_tree(&entry.unwrap().path()))
            .sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}
