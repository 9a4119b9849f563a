//! The benchmark's suite at a small size, and shapes that must cost no more than their size.

use std::fmt::Write;

use crate::support::Project;

const MODULES: usize = 9;
const FUNCTIONS: usize = 10;
const CASES: usize = MODULES * FUNCTIONS * 2;

/// Modules form a tree, and each function calls its namesake in the parent module.
fn source(module: usize, pad: usize) -> String {
    let parent = module.checked_sub(1).map(|before| before / 4);
    let mut text = parent.map_or(String::new(), |parent| {
        format!("from m{parent} import {}\n", names(parent))
    });
    for function in 0..FUNCTIONS {
        let rest = parent.map_or(String::new(), |parent| {
            format!(" + m{parent}_f{function}(n)")
        });
        let pad = if function == 0 { pad } else { 0 };
        write!(
            text,
            "\npub def m{module}_f{function}(n: int) -> int:\n    pad = {pad}\n    return n + pad - pad{rest}\n"
        )
        .unwrap();
    }
    text
}

fn names(module: usize) -> String {
    (0..FUNCTIONS)
        .map(|function| format!("m{module}_f{function}"))
        .collect::<Vec<_>>()
        .join(", ")
}

fn tests(module: usize) -> String {
    let depth =
        std::iter::successors(Some(module), |module| Some(module.checked_sub(1)? / 4)).count();
    let mut text = format!(
        "from std.testing import parametrize\nfrom m{module} import {}\n",
        names(module)
    );
    for name in names(module).split(", ") {
        write!(
            text,
            "\n@parametrize(\"n\", [7, 12])\ndef test_{name}(n: int) -> None:\n    assert {name}(n) == n * {depth}\n"
        )
        .unwrap();
    }
    text
}

/// `ran` takes the steps through one of the two ways that results are reported.
fn take_the_steps(ran: impl Fn(&Project, &str, i32) -> usize) {
    let project = Project::with_daemon("");
    for module in 0..MODULES {
        project.write(&format!("src/m{module}.incn"), source(module, 1));
        project.write(&format!("tests/test_m{module}.incn"), tests(module));
    }
    let step = |arguments: &str, code: i32| ran(&project, arguments, code);
    assert_eq!(step("", 0), CASES, "the first run");
    assert_eq!(step("", 0), 0, "again");
    project.incan("daemon stop").passes();
    assert_eq!(step("", 0), 0, "after a restart");

    project.write("src/m8.incn", source(8, 2));
    assert_eq!(step("", 0), 2, "a leaf edit");
    project.write("src/m0.incn", source(0, 2));
    assert_eq!(step("", 0), CASES / 10, "a core edit");
    project.write(
        "src/m0.incn",
        format!("# A comment.\n\n\n{}\n\n", source(0, 2)),
    );
    assert_eq!(step("", 0), 0, "a comment");
    project.write("src/m0.incn", source(0, 1));
    assert_eq!(step("", 0), 0, "an undo");

    // m1 is the parent of m5 to m8.
    project.write(
        "src/m1.incn",
        source(1, 1).replace("+ m0_f3(n)", "- m0_f3(n)"),
    );
    assert_eq!(step("", 1), 10, "a broken function");
    assert_eq!(step("", 1), 10, "its failures again");
    project.write("src/m1.incn", source(1, 1));
    assert_eq!(step("", 0), 0, "the mend");
    assert_eq!(step("--all", 0), CASES, "--all");
}

#[test]
fn each_step_runs_just_the_cases_that_it_reaches() {
    take_the_steps(|project, arguments, code| {
        let run = project.json(arguments).exits(code);
        assert_eq!(run.records().len(), CASES);
        run.ran().len()
    });
}

#[test]
fn the_console_counts_the_same_without_records() {
    take_the_steps(|project, arguments, code| {
        let run = project.test(arguments).exits(code);
        let counts = run
            .stdout
            .lines()
            .last()
            .and_then(|line| line.split_once('('))
            .expect("a summary")
            .1;
        let numbers: Vec<usize> = counts
            .split_whitespace()
            .filter_map(|word| word.parse().ok())
            .collect();
        assert_eq!(numbers.iter().sum::<usize>(), CASES, "{run}");
        numbers[0]
    });
}

#[test]
fn a_very_deep_call_chain_is_keyed_and_explained() {
    let depth = super::rounds("INCAN_TEST_CHAIN_DEPTH", 20_000);
    let link = |at: usize| {
        format!(
            "pub def f{at}(n: int) -> int:\n    if n == 0:\n        return 0\n    return f{}(n - 1)\n",
            at + 1
        )
    };
    let chain: String = (0..depth).map(link).collect();
    let project = Project::with_daemon("");
    project.write(
        "src/chain.incn",
        format!("{chain}def f{depth}(n: int) -> int:\n    return 1\n"),
    );
    project.write(
        "tests/test_chain.incn",
        "from chain import f0\n\ndef test_chain() -> None:\n    assert f0(3) == 0\n",
    );
    project.json("").passes();
    project.replace("src/chain.incn", "return 1\n", "return 2\n");
    let why = project.json("").passes().record("test_chain")["why"]
        .as_str()
        .unwrap()
        .to_owned();
    assert!(
        why.starts_with("test_chain -> chain.f0 -> ")
            && why.ends_with(&format!("chain.f{depth}: changed")),
        "{why}"
    );
    assert!(why.len() < 300, "{why}");
}
