//! `--since` leaves a case out only where nothing that it could see has changed.

use super::{NOTHING, SHOP, commit, git};
use crate::support::Project;

const TOTAL: &str = "tests/test_shop.incn::file::test_total";

/// Checks that `--since HEAD` fails just these cases after `edit`, with an empty store and with a warm one.
#[track_caller]
fn breaks(files: &str, edit: impl Fn(&Project), failed: &[&str]) {
    for is_warm in [false, true] {
        let project = Project::new(files);
        commit(&project);
        if is_warm {
            project.json("").passes();
        }
        edit(&project);
        let run = project.json("--since HEAD").fails();
        assert_eq!(run.failed(), failed, "warm: {is_warm}\n{run}");
    }
}

fn reader_of(path: &str) -> String {
    format!(
        "--- tests/test_it.incn\ndef test_reads() -> None:\n    assert read_file(\"{path}\").unwrap() == \"old\\n\"\n"
    )
}

#[test]
fn since_compares_keys_with_a_revision_and_needs_no_cache() {
    let project = Project::new(SHOP);
    commit(&project);
    project.append("src/cart.incn", "# A comment.\n");
    assert_eq!(project.list("--since HEAD"), NOTHING);
    project.replace("src/tax.incn", "20", "10 + 10");
    assert_eq!(project.list("--since HEAD"), [TOTAL]);
    commit(&project);
    project.write(
        "tests/test_new.incn",
        "def test_new() -> None:\n    assert True\n",
    );
    assert_eq!(
        project.json("--since HEAD~1").passes().ran(),
        ["test_new", "test_total"]
    );
    project
        .test("--since nowhere")
        .fails()
        .stderr_has("--since nowhere: git knows no such revision");
}

#[test]
fn since_works_below_the_repositorys_root_and_sees_data_files() {
    let mut project = Project::named("repository/app", SHOP);
    project.write("rate.txt", "20");
    project.write(
        "tests/test_data.incn",
        "def test_data() -> None:\n    assert read_file(\"rate.txt\").unwrap() != \"\"\n",
    );
    project.cd("..");
    commit(&project);
    project.cd(".");
    project.write("rate.txt", "21");
    assert_eq!(
        project.list("--since main"),
        ["tests/test_data.incn::file::test_data"]
    );
    git(&project, "checkout -q rate.txt");
    project.test("").passes();
    project.write("unread.txt", "");
    assert_eq!(project.list("--since main"), NOTHING);
}

#[test]
fn any_file_is_data_whatever_its_name() {
    for path in [
        "tests/data/expected.json",
        "notes.md",
        "samples/input.incn",
        ".hidden/rate",
    ] {
        let files = format!("{}--- {path}\nold", reader_of(path));
        breaks(
            &files,
            |project| project.write(path, "new"),
            &["test_reads"],
        );
        breaks(&files, |project| project.remove(path), &["test_reads"]);
    }
}

#[test]
fn a_file_in_a_new_folder_changes_the_listings_above_it() {
    let files = r#"
        --- samples/old/a.txt
        --- tests/test_it.incn
        from std.fs import Path

        def test_counts() -> None:
            assert len(Path("samples").rglob("*.txt").unwrap()) == 1
        "#;
    breaks(
        files,
        |project| project.write("samples/new/b.txt", ""),
        &["test_counts"],
    );
}

#[test]
fn data_above_the_project_counts() {
    let mut project = Project::named("repository/app", &reader_of("../version.txt"));
    project.write("../version.txt", "old\n");
    project.cd("..");
    commit(&project);
    project.cd(".");
    project.json("").passes();
    project.write("../version.txt", "new\n");
    assert_eq!(project.json("--since HEAD").failed(), ["test_reads"]);
}

#[test]
fn stored_reads_excuse_a_case_only_under_the_same_variables() {
    let mut project = Project::new(
        r#"
        --- eu.txt
        20
        --- us.txt
        7
        --- tests/test_it.incn
        from std.environ import get_or

        def test_rate() -> None:
            assert read_file(get_or("REGION", "eu") + ".txt").unwrap() != ""
        "#,
    );
    commit(&project);
    project.json("").passes();
    project.write("us.txt", "");
    assert_eq!(project.list("--since HEAD"), NOTHING);
    project.set_env("REGION", "us");
    assert_eq!(project.json("--since HEAD").failed(), ["test_rate"]);
}

#[test]
fn a_golden_program_that_no_longer_compiles_is_selected() {
    let files = r#"
        --- src/maths.incn
        pub def one() -> int:
            return 1

        pub def zero() -> int:
            return 0

        --- tests/fixtures/one/input.incn
        from maths import one

        def main() -> None:
            println(one())

        --- tests/fixtures/one/expected.stdout
        1
        "#;
    let edit = |project: &Project| project.replace("src/maths.incn", "return 0", "return \"none\"");
    breaks(files, edit, &["tests/fixtures/one::golden::main"]);
}

#[test]
fn a_case_that_loses_a_member_of_its_group_is_selected() {
    let shared = [
        ("static balance: int = 0", "", "balance = 5", "balance == 5"),
        (
            "",
            "",
            "write_file(\"sum\", \"5\").unwrap()",
            "read_file(\"sum\").unwrap_or(\"\") == \"5\"",
        ),
        (
            "@fixture(scope=\"module\")\ndef skip() -> () -> int:\n    buffer = BytesIO(b\"abc\")\n    \
             return () => buffer.seek(1, 1).unwrap()",
            "skip: () -> int",
            "skip()",
            "skip() == 2",
        ),
    ];
    for (declaration, parameter, change, check) in shared {
        let opens = format!("def test_opens({parameter}) -> None:\n    {change}\n");
        let files = format!(
            "--- tests/test_it.incn\nfrom std.io import BytesIO\nfrom std.testing import fixture\n{declaration}\n{opens}\
             def test_has_money({parameter}) -> None:\n    assert {check}\n"
        );
        let edit = |project: &Project| {
            project.replace("tests/test_it.incn", &opens, "");
            project.write("sum", "");
        };
        breaks(&files, edit, &["test_has_money"]);
    }
}

#[test]
fn a_selected_case_brings_its_group_and_plain_fixtures_join_none() {
    let project = Project::new(
        r#"
        --- tests/test_it.incn
        from std.testing import fixture

        static balance: int = 0

        @fixture(scope="module")
        def amount() -> int:
            return 5

        def test_opens(amount: int) -> None:
            balance = amount

        def test_has_money() -> None:
            assert balance == 5

        def test_apart(amount: int) -> None:
            assert amount > 0
        "#,
    );
    commit(&project);
    project.replace("tests/test_it.incn", "== 5", "> 4");
    let run = project.json("--since HEAD").passes();
    assert_eq!(run.ran(), ["test_has_money", "test_opens"]);
}

#[test]
fn three_dots_mean_the_merge_base() {
    let project = Project::new(SHOP);
    commit(&project);
    git(&project, "branch topic");
    project.replace("src/tax.incn", "\"VAT\"", "\"V\" + \"AT\"");
    commit(&project);
    git(&project, "checkout -q topic");
    project.replace("src/tax.incn", "20", "10 + 10");
    assert_eq!(project.list("--since main").len(), 2);
    assert_eq!(project.list("--since main..."), [TOTAL]);
}

const LIBRARY_USER: &str = r#"
    --- tests/test_it.incn
    from pub::rates import rate

    def test_rate() -> None:
        assert rate() == 20

    def test_alone() -> None:
        assert 1 + 1 == 2
"#;

/// Makes a repository beside the project that holds the library `rates`, which the project looks for at `path`.
fn with_library(path: &str) -> Project {
    let mut project = Project::new(LIBRARY_USER);
    project.append(
        "incan.toml",
        &format!("[dependencies]\nrates = {{ path = \"{path}\" }}\n"),
    );
    project.write(
        "../rates/incan.toml",
        "[project]\nname = \"rates\"\nversion = \"0.1.0\"\n",
    );
    project.write(
        "../rates/src/lib.incn",
        "pub def rate() -> int:\n    return 20\n",
    );
    project.write("../rates/rate.txt", "old\n");
    project.cd("../rates");
    commit(&project);
    project.cd(".");
    project
}

#[test]
fn a_submodule_counts_only_where_it_differs() {
    let project = with_library("vendor/rates");
    project.add(&reader_of("vendor/rates/rate.txt").replace("test_it", "test_data"));
    git(&project, "init -q -b main");
    let library = project.path("../rates");
    git(
        &project,
        &format!(
            "-c protocol.file.allow=always submodule -q add '{}' vendor/rates",
            library.display()
        ),
    );
    commit(&project);
    assert_eq!(project.list("--since HEAD"), NOTHING);
    project.json("").passes();
    project.replace("vendor/rates/src/lib.incn", "20", "21");
    assert_eq!(
        project.json("--since HEAD").outcomes(),
        ["test_rate failed"]
    );
    project.write("vendor/rates/rate.txt", "new\n");
    assert_eq!(
        project.json("--since HEAD").failed(),
        ["test_rate", "test_reads"]
    );
}

#[test]
fn a_case_that_reaches_a_library_in_another_repository_is_selected() {
    let project = with_library("../rates");
    commit(&project);
    assert_eq!(
        project.list("--since HEAD"),
        ["tests/test_it.incn::file::test_rate"]
    );
}
