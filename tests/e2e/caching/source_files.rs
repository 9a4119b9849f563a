//! Source files as people save them, and the limits.

use super::{NOTHING, SHOP, warm};
use crate::support::Project;

#[test]
fn a_byte_order_mark_tabs_and_no_last_newline_change_nothing() {
    let project = warm(SHOP);
    for path in ["src/tax.incn", "tests/test_shop.incn", "incan.toml"] {
        let text = project
            .read(path)
            .replace("    ", "\t")
            .replace('\n', "\r\n");
        project.write(
            path,
            format!("\u{feff}# Комментарий, 注释, 🙂\r\n{}", text.trim_end()),
        );
    }
    assert_eq!(project.json("").passes().stderr_is_empty().ran(), NOTHING);
}

#[test]
fn another_encoding_is_named() {
    let project = warm(SHOP);
    let text = project.read("src/tax.incn");
    project.write(
        "src/tax.incn",
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    project
        .test("")
        .fails()
        .stderr_has("src/tax.incn")
        .stderr_has("UTF-16");
    project.write("src/tax.incn", [b"# caf\xE9\n", text.as_bytes()].concat());
    project
        .test("")
        .fails()
        .stderr_has("src/tax.incn")
        .stderr_has("Latin-1");
}

#[test]
fn a_file_that_cannot_be_decoded_matters_only_if_it_is_imported_or_holds_tests() {
    let project = warm(SHOP);
    project.write("src/stray.incn", b"# caf\xE9\n");
    project.test("").passes().stderr_is_empty();
    project.write(
        "src/stray.incn",
        b"# caf\xE9\nmodule tests:\n    def test_it() -> None:\n        assert False\n",
    );
    project
        .test("")
        .fails()
        .stderr_has("src/stray.incn")
        .stderr_has("Latin-1");
}

#[test]
fn large_files_and_deep_nesting_work_and_the_limits_name_the_file() {
    let project = Project::with_daemon("");
    let write = |comment: usize, depth: usize| {
        let value = format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
        let text = format!(
            "# {}\ndef test_it() -> None:\n    assert {value} == 1\n",
            "x".repeat(comment)
        );
        project.write("tests/test_it.incn", text);
    };
    write(1 << 20, 50);
    project.test("").passes();
    write(33 << 20, 1);
    project
        .test("")
        .fails()
        .stderr_has("tests/test_it.incn")
        .stderr_has("32 MiB");
    write(1, 100_000);
    project.test("").fails().stderr_has("tests/test_it.incn:3:");
}

#[test]
fn too_many_cases_are_refused_at_once() {
    let project = Project::new("");
    let values = (0..100)
        .map(|n| n.to_string())
        .collect::<Vec<_>>()
        .join(", ");
    let marks: String = "abcde"
        .chars()
        .map(|name| format!("@parametrize(\"{name}\", [{values}])\n"))
        .collect();
    let test = "def test_it(a: int, b: int, c: int, d: int, e: int) -> None:\n    assert True\n";
    project.write(
        "tests/test_it.incn",
        format!("from std.testing import parametrize\n\n{marks}{test}"),
    );
    project
        .test("")
        .fails()
        .stderr_has("tests/test_it.incn:")
        .stderr_has("TestCollectionError");
}

#[test]
fn a_golden_expectation_may_hold_a_lone_carriage_return() {
    let project = Project::new("");
    project.write(
        "tests/fixtures/bar/input.incn",
        "def main() -> None:\n    println(\"1%\\r2%\")\n",
    );
    project.write("tests/fixtures/bar/expected.stdout", "1%\r2%\n");
    project.cold_and_cached("").passes();
}
