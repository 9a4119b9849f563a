//! `tmp_path`, `tmp_workdir` and `env`.

use super::*;

#[test]
pub(super) fn folders_are_fresh_and_removed_and_surroundings_restored() {
    let mut project = one_file(
        r#"
        from std.environ import get_optional
        from std.fs import Path
        from testing import parametrize, tmp_path, tmp_workdir, env, TestEnv

        @parametrize("n", [1, 2])
        def test_path(n: int, tmp_path: Path) -> None:
            assert len(tmp_path.iterdir().unwrap()) == 0
            (tmp_path / "file").write_bytes(b"x").unwrap()
            assert n == 1, "the folder goes after a failure too"

        def test_workdir(tmp_workdir: Path) -> None:
            Path("output.txt").write_bytes(b"ok").unwrap()
            assert (tmp_workdir / "output.txt").exists()
            assert Path.cwd().unwrap().0 == tmp_workdir.0

        def test_env(env: TestEnv) -> None:
            env.set("MODE", "test")
            env.unset("KEPT")
            assert env.get("MODE") is Some(mode)
            assert mode == "test"
            assert get_optional("KEPT") is None

        def test_afterwards() -> None:
            assert Path("incan.toml").exists()
            assert get_optional("MODE") is None
            assert get_optional("KEPT") == Some("yes")
        "#,
    );
    let temp = project.outside("temp");
    std::fs::create_dir(&temp).unwrap();
    project.set_env("TMPDIR", &temp);
    project.set_env("KEPT", "yes");
    assert_eq!(project.json("-j 1").failed(), ["test_path[1]"]);
    assert_eq!(
        project.json("-j 1").ran(),
        ["test_path[1]"],
        "what a case did in its own folders is no input"
    );
    assert_eq!(std::fs::read_dir(temp).unwrap().count(), 0);
    assert!(!project.path("output.txt").exists());
}

#[test]
fn the_toolchains_spellings_work() {
    let project = one_file(
        r#"
        from rust::std::path import PathBuf
        from rust::incan_stdlib::testing import TestEnv

        def test_all(tmp_path: PathBuf, tmp_workdir: PathBuf, mut env: TestEnv) -> None:
            assert tmp_path.exists() and tmp_workdir.exists()
            env.set("MODE", "test")
            assert env.get("MODE") == Some("test")
        "#,
    );
    assert_eq!(
        project.cold_and_cached("").passes().record("test_all")["engine"],
        "embedded"
    );
}

#[test]
fn a_shared_fixture_keeps_its_own_surroundings() {
    let project = one_file(
        r#"
        from std.environ import get_or
        from std.fs import Path
        from testing import fixture, TestEnv

        @fixture(scope="session")
        def mode(env: TestEnv) -> bool:
            env.set("MODE", "shared")
            return Path("incan.toml").exists()

        def test_first(tmp_workdir: Path, mode: bool) -> None:
            assert mode, "it is not set up in the first user's folder"

        def test_second(mode: bool) -> None:
            assert get_or("MODE", "") == "shared"

        def test_bystander() -> None:
            assert get_or("MODE", "") == ""
        "#,
    );
    project.cold_and_cached("-j 1").passes();
}
