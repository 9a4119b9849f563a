//! Runs with very many failures, or with very much output.

use std::fmt::Write;

use super::{last_line, project};

#[test]
fn each_of_many_failures_on_one_line_keeps_little_of_it() {
    const CASES: usize = 3000;
    let project = project("");
    let values: Vec<String> = (0..CASES).map(|n| n.to_string()).collect();
    project.write(
        "tests/test_table.incn",
        format!(
            "from std.testing import parametrize\n\n@parametrize(\"n\", [{}])\ndef test_row(n: int) -> None:\n    assert n < 0\n",
            values.join(", ")
        ),
    );
    let run = project.test("").fails();
    assert!(last_line(&run).starts_with("3,000 failed, 1 passed"));
    assert!(
        run.stdout.len() < CASES * 1000,
        "{} bytes",
        run.stdout.len()
    );
}

#[test]
fn one_unknown_name_in_many_tests_is_drawn_a_few_times() {
    let project = project("");
    let mut text = String::new();
    for n in 0..2000 {
        write!(
            text,
            "def test_{n}() -> None:\n    assert total() == {n}\n\n"
        )
        .unwrap();
    }
    project.write("tests/test_totals.incn", text);
    let run = project
        .test("")
        .fails()
        .stderr_has("… and at 1,980 more places");
    assert_eq!(run.stderr.matches("error[unknown-name]").count(), 20);
}

#[test]
fn a_run_keeps_32_mib_of_its_failures_output_and_then_the_end_of_each() {
    let project = project(
        r#"
        --- tests/test_loud.incn
        from std.testing import parametrize

        @parametrize("a", [0, 1, 2, 3, 4, 5])
        @parametrize("b", [0, 1, 2, 3, 4, 5])
        def test_loud(a: int, b: int) -> None:
            mut line = "x"
            for _ in range(20):
                line = line + line
            println(line)
            println("last words")
            assert false
        "#,
    );
    let records = project.json("-k loud").fails().records();
    let outputs: Vec<&str> = records
        .iter()
        .map(|record| record["output"].as_str().unwrap())
        .collect();
    assert_eq!(outputs.len(), 36);
    assert!(
        outputs
            .iter()
            .all(|output| output.ends_with("last words\n"))
    );
    assert!(outputs[35].contains("a run keeps 32 MiB of output"));
    assert!(outputs.concat().len() < (32 << 20) + 36 * 2000);
}
