//! A mutant changes nothing outside its temporary folders. All that these could reach is in the test's own folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::mutants::{leaving, mutate};
use crate::support::Project;

/// Ways to change the project's `kept` folder. `own` is a temporary folder, in which `door` is a link to it.
const ESCAPES: [&str; 19] = [
    "(kept / \"file\").write_bytes(b\"x\")",
    "(kept / \"new\").touch(true)",
    "(kept / \"file\").open(\"a\")",
    "(kept / \"file\").unlink()",
    "(kept / \"file\").chmod(true)",
    "(kept / \"empty\").rmdir()",
    "kept.remove_tree()",
    "Command.new(f\"rm\").arg(f\"kept/file\").status()",
    "(kept / \"a\" / \"b\").mkdir(true, true)",
    "(kept / \"link\").symlink_to(own)",
    "(kept / \"file\").rename(own / \"taken\")",
    "(own / \"mine\").rename(kept / \"given\")",
    "(own / \"mine\").copy(kept / \"copy\", true, false)",
    "(own / \"hard\").hardlink_to(kept / \"file\")",
    "(own / \"door\" / \"file\").write_bytes(b\"x\")",
    "(own / \"door\" / \"file\").unlink()",
    "(own / \"none\" / \"..\" / \"door\" / \"made\").mkdir(true, true)",
    "NamedTemporaryFile.try_new_with(\"a\", \"b\", Some(kept)).unwrap().persist()",
    "NamedTemporaryFile.try_new_with(\"../../project/kept/a\", \"b\", None).unwrap().persist()",
];

/// A project whose temporary folders are made beside it.
fn project(files: &str) -> Project {
    let mut project = Project::new(files);
    fs::create_dir_all(project.outside("temporary")).unwrap();
    project.set_env("TMPDIR", project.outside("temporary"));
    project.write("kept/file", "precious");
    fs::create_dir(project.path("kept/empty")).unwrap();
    project
}

/// All that is under a folder: each entry's metadata, in words, and its content.
fn contents(folder: &Path) -> BTreeMap<PathBuf, (String, Vec<u8>)> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let metadata = path.symlink_metadata().unwrap();
        if metadata.is_dir() {
            found.extend(contents(&path));
        }
        let described = format!("{:?} {:?}", metadata.permissions(), metadata.modified());
        let content = fs::read(&path).unwrap_or_default();
        found.insert(path, (described, content));
    }
    found
}

#[test]
fn every_way_out_is_closed() {
    let mut source = "\
from rust::std::process import Command
from std.fs import Path
from std.tempfile import NamedTemporaryFile

pub def tidy(own: Path, kept: Path, way: int) -> None:
"
    .to_owned();
    for (way, escape) in ESCAPES.iter().enumerate() {
        source += &format!("    if way == {way}:\n        {escape}\n");
    }
    let project = project(
        r#"
        --- tests/test_tidy.incn
        from std.fs import Path
        from tidy import tidy

        def test_tidy(tmp_path: Path) -> None:
            kept = Path("kept").resolve().unwrap()
            (tmp_path / "door").symlink_to(kept).unwrap()
            (tmp_path / "mine").write_bytes(b"mine").unwrap()
            tidy(tmp_path, kept, -1)
            (tmp_path / "door").unlink().unwrap()
        "#,
    );
    project.write("src/tidy.incn", source);
    let before = contents(&project.path("kept"));

    let (_, mutants) = mutate(&project, "");

    assert_eq!(contents(&project.path("kept")), before);
    assert_eq!(contents(&project.outside("temporary")), BTreeMap::new());
    for (way, escape) in ESCAPES.iter().enumerate() {
        let mutant = leaving(&mutants, &format!("if way != {way}:"));
        assert_eq!(mutant.status, "RuntimeError", "{escape}");
        assert!(mutant.reason.starts_with("it tried to"), "{mutant:?}");
    }
}

#[test]
fn a_test_that_writes_in_the_project_is_left_out_and_named() {
    let project = project(
        r#"
        --- src/log.incn
        from std.fs import Path

        pub def save(folder: Path) -> None:
            (folder / "log.txt").write_bytes(b"saved").unwrap()

        pub def name() -> str:
            return "out.txt"

        --- tests/test_log.incn
        from log import name, save
        from std.fs import Path

        def test_in_place() -> None:
            Path(name()).write_bytes(b"x").unwrap()

        def test_temporary(tmp_path: Path) -> None:
            save(tmp_path)
            assert (tmp_path / "log.txt").exists()
        "#,
    );
    let (_, mutants) = mutate(&project, "");
    assert_eq!(leaving(&mutants, "pass").status, "Killed");
    assert_eq!(leaving(&mutants, "return \"\"").status, "Ignored");
    project
        .test("--mutants")
        .passes()
        .stdout_has(
            "left out tests/test_log.incn::file::test_in_place: it tried to change `out.txt`",
        )
        .stdout_has("1 mutant not scored: only tests that are left out run it");
}

#[test]
fn a_shared_fixture_and_a_generator_are_contained_too() {
    let project = project(
        r#"
        --- src/clean.incn
        from std.fs import Path

        pub def clean(really: bool) -> None:
            if really:
                Path("kept/file").unlink()

        pub def cleaning(is_real: bool) -> Generator[int]:
            if is_real:
                Path("kept/file").unlink()
            yield 1

        --- tests/test_clean.incn
        from clean import clean, cleaning
        from std.testing import fixture

        @fixture(scope="session")
        def shared() -> int:
            yield 1
            clean(false)

        def test_shared(shared: int) -> None:
            assert shared == 1

        def test_generator() -> None:
            for _ in cleaning(false):
                pass
        "#,
    );
    let (_, mutants) = mutate(&project, "");
    let forced = mutants.values().filter(|mutant| mutant.line == "if true:");
    assert_eq!(
        Vec::from_iter(forced.map(|mutant| &mutant.status)),
        ["RuntimeError"; 2]
    );
    assert_eq!(project.read("kept/file"), "precious");
}
