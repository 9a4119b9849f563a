//! What a case reads while it runs is among its inputs.

use std::os::unix::fs::symlink;

use super::*;

#[track_caller]
fn reruns(project: &Project, expected: &[&str]) {
    assert_eq!(project.json("").ran(), expected);
}

#[test]
fn a_change_to_what_a_case_read_reruns_it_and_no_other() {
    let mut project = one_file(
        r#"
        from std.environ import get_optional
        from std.fs import Path

        def test_bytes() -> None:
            Path("data/a").read_bytes().unwrap()

        def test_handle() -> None:
            Path("data/b").open().unwrap().read(-1).unwrap()

        def test_listing() -> None:
            Path("listed").iterdir().unwrap()

        def test_missing() -> None:
            Path("missing").exists()

        def test_link() -> None:
            Path("link").read_bytes().unwrap()

        def test_variable() -> None:
            get_optional("SETTING")
        "#,
    );
    for (path, content) in [
        ("data/a", "one"),
        ("data/b", "one"),
        ("data/c", "c"),
        ("data/d", "d"),
        ("listed/x", ""),
    ] {
        project.write(path, content);
    }
    symlink("data/c", project.path("link")).unwrap();
    project.json("").passes();
    project.set_env("UNRELATED", "1");
    project.write("data/a", "one");
    project.write("listed/x", "its name is the same");
    reruns(&project, &[]);

    let modified = project
        .path("data/a")
        .metadata()
        .unwrap()
        .modified()
        .unwrap();
    project.write("data/a", "two");
    std::fs::File::open(project.path("data/a"))
        .unwrap()
        .set_modified(modified)
        .unwrap();
    reruns(&project, &["test_bytes"]);
    project.write("data/a", "one");
    project.write("data/b", "two");
    reruns(&project, &["test_handle"]);
    project.write("listed/y", "");
    project.write("missing", "");
    reruns(&project, &["test_listing", "test_missing"]);
    project.remove("link");
    symlink("data/d", project.path("link")).unwrap();
    reruns(&project, &["test_link"]);
    project.set_env("SETTING", "");
    reruns(&project, &["test_variable"]);
    project.unset_env("SETTING");
    reruns(&project, &[]);
}

#[test]
fn reads_by_shared_fixtures_and_initializers_count_for_every_user() {
    let project = project(
        r#"
        --- src/config.incn
        from std.fs import Path

        static TEXT: bytes = Path("config").read_bytes().unwrap()

        pub def size() -> int:
            return len(TEXT)

        --- tests/test_it.incn
        from std.fs import Path
        from std.testing import fixture, parametrize
        from config import size

        @fixture(scope="session")
        def rows() -> int:
            yield len(Path("rows").read_bytes().unwrap())
            Path("farewell").exists()

        @parametrize("n", [1, 2])
        def test_rows(n: int, rows: int) -> None:
            pass

        @parametrize("n", [1, 2])
        def test_config(n: int) -> None:
            size()
        "#,
    );
    project.write("rows", "1");
    project.write("config", "1");
    project.json("-j 1").passes();
    for (file, users) in [
        ("rows", "test_rows"),
        ("farewell", "test_rows"),
        ("config", "test_config"),
    ] {
        project.write(file, "changed");
        assert_eq!(
            project.json("-j 1").ran(),
            [format!("{users}[0]"), format!("{users}[1]")]
        );
    }
}

#[test]
fn a_case_that_read_the_clock_randomness_or_a_device_is_never_cached() {
    let project = one_file(
        r#"
        from rust::std::time import SystemTime
        from std.fs import Path
        from std.tempfile import TemporaryDirectory
        from std.uuid import UUID
        from probe import pause

        def test_clock() -> None:
            SystemTime.now()

        def test_random() -> None:
            UUID.v4()

        def test_device() -> None:
            Path("/dev/urandom").open("rb").unwrap().read_bytes(4).unwrap()

        def test_sleep_and_scratch() -> None:
            pause(1)
            scratch = TemporaryDirectory.try_new().unwrap()
            (scratch.path() / "a").write_bytes(b"a").unwrap()
            (scratch.path() / "a").read_bytes().unwrap()
        "#,
    );
    project.json("").passes();
    reruns(&project, &["test_clock", "test_device", "test_random"]);
}

#[test]
fn a_case_is_cached_only_if_a_second_run_would_find_what_the_first_did() {
    let project = one_file(
        r#"
        from std.fs import Path

        def test_tidy() -> None:
            Path("out/deep").mkdir(true, true).unwrap()
            Path("out/deep/a").write_bytes(b"a").unwrap()
            assert Path("out/deep/a").read_bytes().unwrap() == b"a"
            Path("out").remove_tree().unwrap()

        def test_appends_and_reads() -> None:
            Path("log").open("a").unwrap().write("x").unwrap()
            assert Path("log").read_bytes().unwrap() == b"x"

        def test_creates() -> None:
            Path("made").mkdir(false, false).unwrap()

        def test_removes() -> None:
            Path("victim").unlink().unwrap()

        def test_writes() -> None:
            Path("folder/file").write_bytes(b"a").unwrap()
        "#,
    );
    project.write("victim", "");
    project.write("folder/file", "");
    project.json("").passes();
    project.remove("folder");
    let run = project.json("");
    assert_eq!(
        run.failed(),
        [
            "test_appends_and_reads",
            "test_creates",
            "test_removes",
            "test_writes"
        ]
    );
    assert_eq!(run.cached(), ["test_tidy"]);
}

#[test]
fn a_case_runs_after_an_earlier_one_writes_what_it_read() {
    let project = one_file(
        r#"
        from std.fs import Path

        def test_writes() -> None:
            Path("shared").write_bytes(b"one").unwrap()

        def test_reads() -> None:
            assert Path("./shared").read_bytes().unwrap() == b"one"
        "#,
    );
    project.cold_and_cached("-j 1").passes();
    project.replace(
        "tests/test_it.incn",
        "write_bytes(b\"one\")",
        "write_bytes(b\"two\")",
    );
    assert_eq!(project.json("-j 1").failed(), ["test_reads"]);
}

#[test]
fn a_link_out_of_a_temporary_folder_hides_no_read() {
    let project = one_file(
        r#"
        from std.fs import Path

        def test_it(tmp_path: Path) -> None:
            (tmp_path / "link").symlink_to(Path.cwd().unwrap()).unwrap()
            assert (tmp_path / "link" / "data").read_bytes().unwrap() == b"one"
        "#,
    );
    project.write("data", "one");
    project.json("").passes();
    project.write("data", "two");
    project.json("").fails();
}

#[test]
fn cases_that_meet_in_a_shared_fixtures_folder_are_cached_whole() {
    let project = one_file(
        r#"
        from std.fs import Path
        from std.testing import fixture

        @fixture(scope="module")
        def folder(tmp_path: Path) -> Path:
            return tmp_path

        def test_writes(folder: Path) -> None:
            (folder / "a").write_bytes(b"a").unwrap()

        def test_reads(folder: Path) -> None:
            assert (folder / "a").exists()
        "#,
    );
    project.json("").passes();
    reruns(&project, &[]);
    project.replace("tests/test_it.incn", "b\"a\"", "b\"b\"");
    reruns(&project, &["test_reads", "test_writes"]);
}

#[test]
fn a_reader_of_a_shared_fixtures_folder_runs_beside_a_case_that_may_now_write_there() {
    for scope in ["module", "session"] {
        let project = one_file(&format!(
            r#"
            from std.fs import Path
            from std.testing import fixture

            @fixture(scope="{scope}")
            def folder(tmp_path: Path) -> Path:
                (tmp_path / "given").write_bytes(b"a").unwrap()
                return tmp_path

            def test_first(folder: Path) -> None:
                assert (folder / "given").exists()

            def test_reads(folder: Path) -> None:
                assert not (folder / "made").exists()

            def test_apart(tmp_path: Path) -> None:
                assert not (tmp_path / "made").exists()
            "#
        ));
        project.cold_and_cached("-j 1").passes();
        project.replace(
            "tests/test_it.incn",
            "\"given\").exists()",
            "\"given\").read_bytes().unwrap() != b\"\"",
        );
        assert_eq!(project.json("-j 1").passes().ran(), ["test_first"]);
        let write = "(folder / \"made\").write_bytes(b\"b\").unwrap()";
        project.replace(
            "tests/test_it.incn",
            "assert (folder / \"given\").read_bytes().unwrap() != b\"\"",
            write,
        );
        // The second time, the failure must not go ahead of its cause.
        for _ in 0..2 {
            let run = project.json("-j 1");
            assert_eq!(run.failed(), ["test_reads"]);
            assert_eq!(run.cached(), ["test_apart"]);
        }
    }
}

#[test]
fn a_daemons_workers_see_each_requests_environment() {
    let mut project = one_file(
        "from std.environ import get_or\n\ndef test_it() -> None:\n    assert get_or(\"MODE\", \"\") == \"right\"\n",
    )
    .using_daemon();
    for (value, code) in [("right", 0), ("wrong", 1), ("right", 0)] {
        project.set_env("MODE", value);
        project.json("--all").exits(code);
    }
}

#[test]
fn cases_that_meet_in_a_shared_fixtures_value_are_cached_whole() {
    let project = one_file(
        r#"
        from std.fs import File, Path
        from std.regex import Regex
        from std.tempfile import TemporaryDirectory
        from std.testing import fixture

        @fixture(scope="module")
        def stream() -> File:
            return Path("incan.toml").open().unwrap()

        @fixture(scope="module")
        def pattern() -> Regex:
            return Regex("a+").unwrap()

        @fixture(scope="session")
        def folder() -> TemporaryDirectory:
            return TemporaryDirectory.try_new().unwrap()

        def test_stream(stream: File) -> None:
            assert stream.read(1).unwrap() == "["

        def test_stream_goes_on(stream: File) -> None:
            assert stream.read(1).unwrap() == "p"

        def test_other_pattern(pattern: Regex, folder: TemporaryDirectory) -> None:
            assert pattern.is_match("a")

        def test_unchanging(pattern: Regex, folder: TemporaryDirectory) -> None:
            assert pattern.is_match("aa") and folder.path().exists()
        "#,
    );
    project.json("").passes();
    reruns(&project, &[]);
    project.replace("tests/test_it.incn", "is_match(\"a\")", "is_match(\"ba\")");
    reruns(&project, &["test_other_pattern"]);
    project.replace(
        "tests/test_it.incn",
        "read(1).unwrap() == \"[\"",
        "read(2).unwrap() == \"[p\"",
    );
    assert_eq!(project.json("").failed(), ["test_stream_goes_on"]);
}
