//! `@mark("hermetic")`.

use super::*;

const IMPORTS: &str = r#"from rust::std::time import SystemTime
from std.environ import get_optional
from std.fs import Path
from std.tempfile import TemporaryDirectory
from std.testing import fixture, mark
from std.uuid import UUID
from rust::incan_stdlib::testing import TestEnv
"#;

#[test]
fn touching_the_outside_fails_at_the_call_and_names_what_was_touched() {
    let breaches = [
        ("Path(\"incan.toml\").read_bytes()", "incan.toml"),
        ("Path(\"nothing\").exists()", "nothing"),
        ("Path(\"leak\").write_bytes(b\"x\")", "leak"),
        ("Path(\"src\").iterdir()", "src"),
        ("(tmp_path / \"..\" / \"sibling\").exists()", "sibling"),
        ("(tmp_path / \"door\" / \"etc\").exists()", "door/etc"),
        ("Path.cwd()", "current directory"),
        ("get_optional(\"HOME\")", "HOME"),
        ("SystemTime.now()", "clock"),
        ("UUID.v4()", "randomness"),
    ];
    let test = |(n, (call, _))| {
        let door = "(tmp_path / \"door\").symlink_to(\"/\").unwrap()";
        format!(
            "\n@mark(\"hermetic\")\ndef test_{n}(tmp_path: Path) -> None:\n    {door}\n    {call}\n"
        )
    };
    let project = one_file(
        &(IMPORTS.to_owned()
            + &breaches
                .into_iter()
                .enumerate()
                .map(test)
                .collect::<String>()),
    );
    let run = project.cold_and_cached("").fails();
    for (n, (_, touched)) in breaches.into_iter().enumerate() {
        let name = format!("test_{n}");
        assert_eq!(code(&run, &name), "TST050");
        assert!(message(&run, &name).contains(touched), "{run}");
        assert_eq!(run.record(&name)["diagnostic"]["line"], 12 + 5 * n);
    }
    assert!(!project.path("leak").exists());
}

#[test]
fn its_own_folders_and_variables_are_free() {
    let project = one_file(&format!(
        r#"{IMPORTS}
@mark("hermetic")
def test_it(tmp_workdir: Path, mut env: TestEnv) -> None:
    Path("a/b").mkdir(true, true).unwrap()
    Path("a/b/../file").write_bytes(b"x").unwrap()
    assert (tmp_workdir / "a" / "file").exists()
    scratch = TemporaryDirectory.try_new().unwrap()
    Path("a/file").copy(scratch.path() / "copy", true, false).unwrap()
    Path.cwd().unwrap()
    env.set("MODE", "test")
    env.unset("HOME")
    assert get_optional("MODE") == Some("test")
    assert get_optional("HOME") is None
"#
    ));
    project.cold_and_cached("--strict-markers").passes();
}

#[test]
fn a_shared_fixture_is_no_way_around() {
    let project = one_file(&format!(
        r#"{IMPORTS}
@fixture(scope="module")
def manifest() -> bytes:
    return Path("incan.toml").read_bytes().unwrap()

def test_free(manifest: bytes) -> None:
    pass

@mark("hermetic")
def test_sealed(manifest: bytes) -> None:
    pass
"#
    ));
    let run = project.cold_and_cached("-j 1");
    assert_eq!(run.failed(), ["test_sealed"]);
    assert_eq!(code(&run, "test_sealed"), "TST050");
}
