//! What a failure says: its kind, its message, its values and its calls.

use incan_check::ir::BinaryOp;
use incan_vm::{Panic, PanicKind};

use crate::support::Program;

const HELPERS: &str = "
from std.testing import assert_eq, assert_is_ok, assert_raises, fail
from std.async.time import sleep

static calls: int = 0

def same(n: int) -> int:
    return n

def next() -> int:
    calls += 1
    return calls

def refuse() -> Result[int, str]:
    return Err(\"no\")

def bad_index() -> None:
    println([1][same(1)])
";

/// The failure of a test with this body, whose lines are separated by `; `.
fn failure(body: &str) -> (Program, Panic) {
    let source = format!(
        "{HELPERS}\nasync def test_it() -> None:\n    {}\n",
        body.replace("; ", "\n    ")
    );
    let mut program = Program::from_source(&source);
    let panic = program.call("test_it", []).expect_err(body);
    (program, panic)
}

fn parts(body: &str) -> Vec<String> {
    let (program, panic) = failure(body);
    let module = panic.trace[0].def.module;
    panic
        .parts
        .iter()
        .map(|part| format!("{} = {}", program.text(module, part.span), part.value))
        .collect()
}

#[test]
fn messages_are_those_of_the_compiled_program() {
    let cases = [
        (
            "n = [1, 2][same(-3)]",
            "IndexError: index -3 out of range for list of length 2",
        ),
        (
            "n = \"ab\"[same(2)]",
            "IndexError: string index out of range",
        ),
        (
            "table = {\"a\": 1}; n = table[\"b\"]",
            "KeyError: 'b' not found in dict",
        ),
        (
            "n = 1 % same(0)",
            "ZeroDivisionError: float division by zero",
        ),
        ("n = int(\"x\")", "ValueError: cannot convert 'x' to int"),
        (
            "n = same(9223372036854775807) + 1",
            "attempt to add with overflow",
        ),
        (
            "n = refuse().unwrap()",
            "called `Result::unwrap()` on an `Err` value: \"no\"",
        ),
        ("assert same(1) > 2", "AssertionError"),
        ("assert same(1) > 2, \"why\"", "AssertionError: why"),
        ("assert same(1) == 2", "AssertionError: left != right"),
        (
            "assert_eq(same(1), 2, \"why\")",
            "AssertionError: why; left != right",
        ),
        (
            "assert_is_ok(refuse())",
            "AssertionError: expected Ok, got Err",
        ),
        (
            "assert same(1) raises KeyError",
            "AssertionError: expected KeyError to be raised",
        ),
        (
            "assert_raises[KeyError](bad_index)",
            "AssertionError: expected KeyError to be raised, got IndexError: index 1 out of range for list of length 1",
        ),
        ("fail(\"on purpose\")", "on purpose"),
    ];
    for (body, message) in cases {
        assert_eq!(failure(body).1.message, message, "{body}");
    }
}

#[test]
fn an_assertion_shows_its_parts_and_evaluates_each_once() {
    assert_eq!(
        parts("n = 5; assert next() + same(n) == 0"),
        ["next() = 1", "next() + same(n) = 6", "same(n) = 5", "n = 5"]
    );
    assert_eq!(
        parts("words = [\"a\"]; assert \"b\" in words"),
        ["words = [\"a\"]"]
    );
    assert_eq!(
        parts("assert refuse() is Ok(value)"),
        ["refuse() = Err(\"no\")"]
    );
    assert_eq!(parts("assert_is_ok(refuse())"), ["refuse() = Err(\"no\")"]);
}

#[test]
fn a_part_that_was_skipped_is_not_shown() {
    assert_eq!(
        parts("for n in [0, 1]:;     assert n == 0 and next() == 1"),
        ["n = 1"]
    );
}

#[test]
fn a_comparison_gives_both_sides_with_their_keys_in_order() {
    let (_, panic) = failure("assert_eq({\"b\": same(2), \"a\": 1}, {\"a\": 1})");
    let comparison = panic.comparison.as_ref().unwrap();
    assert_eq!(comparison.op, BinaryOp::Equal);
    assert_eq!(
        [&comparison.left.value, &comparison.right.value],
        [r#"{"a": 1, "b": 2}"#, r#"{"a": 1}"#]
    );
}

#[test]
fn a_trace_runs_from_the_failure_to_the_test_through_natives_and_awaits() {
    let (program, panic) =
        failure("await sleep(0.0); items = [1].iter().map((n) => bad_index()).collect()");
    let trace: Vec<_> = panic
        .trace
        .iter()
        .map(|entry| (entry.def, program.text(entry.def.module, entry.span)))
        .collect();
    let helper = program.id("bad_index");
    let test = program.id("test_it");
    let expected = [
        (helper, "[1][same(1)]"),
        (test, "bad_index()"),
        (test, "[1].iter().map((n) => bad_index()).collect()"),
    ];
    assert_eq!(trace, expected);
}

#[test]
fn runaway_recursion_has_a_short_trace_and_leaves_the_machine_usable() {
    let mut program = Program::from_source(
        "def down(n: int) -> int:\n    if n == 0:\n        return 0\n    return down(n - 1)\n",
    );
    let panic = program.call("down", [(-1).into()]).unwrap_err();
    assert_eq!(panic.kind, PanicKind::Limit);
    assert_eq!(
        (panic.trace.len(), panic.omitted_calls as usize),
        (64, incan_vm::MAX_CALL_DEPTH - 64)
    );
    assert_eq!(program.call("down", [3.into()]), Ok(0.into()));
}
