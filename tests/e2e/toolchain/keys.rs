//! When a verdict of the toolchain may be reused.

use super::*;

#[track_caller]
fn assert_reruns_once(project: &Project) {
    assert_eq!(project.json("").passes().ran(), ["test_one"]);
    assert_eq!(project.json("").passes().cached(), ["test_one"]);
}

#[test]
fn the_key_holds_the_toolchain_and_what_it_builds_with() {
    for daemon in [false, true] {
        let (project, toolchain) = project_with(&["pass test_one"]);
        let project = if daemon {
            project.using_daemon()
        } else {
            project
        };
        project.replace("incan.toml", "\"1.5\"", "{ path = \"../crc\" }");
        project.write(
            "../crc/Cargo.toml",
            "[dependencies]\ntable = { path = \"../table\" }\n",
        );
        project.write("../table/src/lib.rs", "");
        assert_reruns_once(&project);

        toolchain.set("version", "incan 0.5.1");
        assert_reruns_once(&project);
        for file in ["incan.lock", "../crc/src/lib.rs", "../table/src/lib.rs"] {
            project.write(file, "# changed");
            assert_reruns_once(&project);
        }
        project.replace(
            "incan.toml",
            "[rust-dependencies]",
            "[rust-dependencies]\nurl = \"2\"",
        );
        assert_reruns_once(&project);

        project.append("incan.toml", "# A comment.\n");
        project.write("../crc/target/debug/out", "built");
        assert_eq!(project.json("").passes().cached(), ["test_one"]);
    }
}

#[test]
fn the_key_holds_a_crate_in_the_projects_own_folder() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    project.replace("incan.toml", "\"1.5\"", "{ path = \".\" }");
    project.write("Cargo.toml", "[package]\nname = \"crc32fast\"\n");
    for text in ["// one", "// two"] {
        project.write("src/lib.rs", text);
        assert_reruns_once(&project);
    }
}

#[test]
fn the_key_holds_what_an_import_says_of_its_crate() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    assert_reruns_once(&project);
    for (old, new) in [
        ("fast import", "fast @ \"1.4\" import"),
        ("1.4", "1.5"),
        (" import", " with [\"std\"] import"),
    ] {
        project.replace("src/native.incn", old, new);
        assert_reruns_once(&project);
    }
}

#[test]
fn the_key_holds_a_library_that_comes_without_sources() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    project.replace(
        "incan.toml",
        "[rust-dependencies]",
        "[dependencies]\nsums = { path = \"../sums\" }\n[rust-dependencies]",
    );
    project.replace("src/native.incn", "rust::crc32fast", "pub::sums");
    project.write(
        "../sums/incan.toml",
        "[project]\nname = \"sums\"\nversion = \"0.1.0\"\n",
    );
    for build in ["one", "two"] {
        project.write("../sums/target/lib/sums.incnlib", build);
        assert_reruns_once(&project);
    }
}

#[test]
fn a_test_that_may_read_is_not_cached_until_its_inputs_are_declared() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    project.replace("incan.toml", "inputs = []\nenv = []\n", "");
    project.json("").passes();
    let run = project.json("--why").passes();
    assert_eq!(run.ran(), ["test_one"]);
    for text in ["`inputs`", "`env`", "[tool.incan-test]"] {
        assert_field_has(&run, "test_one", "why", text);
    }
    project.append("incan.toml", "inputs = []\nenv = []\n");
    assert_reruns_once(&project);
}

#[test]
fn a_test_that_only_computes_needs_no_declaration() {
    let (project, _toolchain) = project(
        r#"
        --- tests/test_reads.incn
        from std.fs import Path

        #> pass test_computes
        def test_computes() -> None:
            assert len("abc") == 3

        #> pass test_probes
        def test_probes() -> None:
            assert Path("incan.toml").exists()
        "#,
    );
    project.replace("incan.toml", "inputs = []\nenv = []\n", "");
    project.json("--engine toolchain").passes();
    assert_eq!(
        project.json("--engine toolchain").passes().ran(),
        ["test_probes"]
    );
}

#[test]
fn declared_files_and_variables_are_in_the_key() {
    let (mut project, _toolchain) = project_with(&["pass test_one"]);
    project.replace(
        "incan.toml",
        "inputs = []\nenv = []",
        "inputs = [\"data/**/*.csv\"]\nenv = [\"REGION\"]",
    );
    project.write(".gitignore", "data\n");
    assert_reruns_once(&project);
    for content in ["1", "2"] {
        project.write("data/eu/rates.csv", content);
        assert_reruns_once(&project);
    }
    project.set_env("REGION", "eu");
    assert_reruns_once(&project);

    project.write("data/notes.txt", "not declared");
    project.set_env("OTHER", "not declared");
    assert_eq!(project.json("").passes().cached(), ["test_one"]);
}

#[test]
fn a_declared_file_starts_a_run_in_watch_mode() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    let project = project.using_daemon();
    project.replace("incan.toml", "inputs = []", "inputs = [\"data/*\"]");
    project.write("data/rates.csv", "1");
    let mut watch = project.spawn("--watch --format json");
    watch.next_run();
    project.write("data/rates.csv", "2");
    let run = watch.next_run();
    assert_eq!(run.ran(), ["test_one"]);
    assert_field_has(&run, "test_one", "why", "data/rates.csv");
}

#[test]
fn a_verdict_is_not_stored_if_a_source_changed_while_the_toolchain_read_them() {
    let (project, toolchain) = project_with(&["pass test_one"]);
    let original = "pub const EARLY: int = 1\n";
    project.write("src/late.incn", original);
    project.replace(
        "tests/test_native.incn",
        "from native",
        "from late import EARLY\nfrom native",
    );
    toolchain.set("fault", "edit");
    project.json("").passes();
    toolchain.set("fault", "");
    project.write("src/late.incn", original);
    assert_reruns_once(&project);
}

#[test]
fn a_test_runs_again_when_an_embedded_case_writes_its_declared_input() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    project.replace("incan.toml", "inputs = []", "inputs = [\"data/*\"]");
    project.write("data/rates.csv", "1");
    let writer = "def test_writer() -> None:\n    write_file(\"data/rates.csv\", \"1\").unwrap()\n";
    project.write("tests/test_embedded.incn", writer);
    project.json("").passes();
    assert_eq!(
        project.json("").passes().cached(),
        ["test_one", "test_writer"]
    );
    project.replace("tests/test_embedded.incn", "\"1\"", "\"2\"");
    assert_eq!(project.json("").passes().ran(), ["test_one", "test_writer"]);
}

#[test]
fn since_selects_a_test_whose_declared_input_differs() {
    let (project, _toolchain) = project_with(&["pass test_one"]);
    project.replace("incan.toml", "inputs = []", "inputs = [\"samples/*\"]");
    project.write("samples/input.incn", "const A: int = 1\n");
    crate::caching::commit(&project);
    assert!(project.list("--since HEAD").is_empty());
    project.write("samples/input.incn", "const A: int = 2\n");
    assert_eq!(project.list("--since HEAD").len(), 1);
}
