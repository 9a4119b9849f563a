//! A function that a module stores while it loads shares statics between the tests that come to call it.

use super::{NOTHING, warm};
use crate::support::dedent;

/// The tests pass only as one program, in which a call of `function` counts.
fn counting(definitions: &str, function: &str) -> String {
    let definitions = dedent(definitions);
    format!(
        "--- src/hooks.incn
pub static calls: int = 0

pub def counted(n: int) -> int:
    calls += 1
    return n
{definitions}
pub def fire() -> int:
    call = {function}
    return call(1)

--- tests/test_it.incn
from hooks import calls, fire

def test_fires() -> None:
    assert fire() >= 0

def test_apart() -> None:
    assert True

def test_counted() -> None:
    assert calls == 1
"
    )
}

fn shares_the_count(definitions: &str, function: &str) {
    let project = warm(&counting(definitions, function));
    project.replace("tests/test_it.incn", "fire() >= 0", "fire() + fire() >= 0");
    let run = project.json("").fails();
    assert_eq!(run.ran(), ["test_counted", "test_fires"]);
    assert_eq!(run.failed(), ["test_counted"]);
}

#[test]
fn a_function_in_a_statics_value() {
    shares_the_count("static hooks: list[(int) -> int] = [counted]", "hooks[0]");
}

#[test]
fn a_closure_in_a_field() {
    shares_the_count(
        "
        model Hook:
            run: (int) -> int

        static hook: Hook = Hook(run=(n) => counted(n + 1))
        ",
        "hook.run",
    );
}

#[test]
fn a_function_that_registers_itself() {
    shares_the_count(
        "
        static hooks: list[(int) -> int] = []

        def register(func: (int) -> int) -> (int) -> int:
            hooks.append(func)
            return func

        @register
        def hook(n: int) -> int:
            return counted(n)
        ",
        "hooks[0]",
    );
}

#[test]
fn the_replacement_that_a_decorator_gives() {
    shares_the_count(
        "
        def counting(func: (int) -> int) -> (int) -> int:
            return counted

        @counting
        def hook(n: int) -> int:
            return n
        ",
        "hook",
    );
}

#[test]
fn a_function_that_stores_itself() {
    shares_the_count(
        "
        def all_hooks() -> list[(int) -> int]:
            return [hook]

        def hook(n: int) -> int:
            return counted(n + len(all_hooks()))

        static hooks: list[(int) -> int] = all_hooks()
        ",
        "hooks[0]",
    );
}

#[test]
fn a_stored_function_sees_what_an_earlier_test_wrote() {
    warm(
        "
        --- tests/test_it.incn
        static level: int = 0
        static hooks: list[() -> int] = [() => level]

        def test_sets() -> None:
            level = 5

        def test_reads() -> None:
            read = hooks[0]
            assert read() == 5
        ",
    );
}

#[test]
fn a_buffer_beside_a_function_is_shared() {
    warm(
        "
        --- tests/test_it.incn
        from std.io import BytesIO, _BytesIO

        model Sink:
            buffer: _BytesIO
            format: () -> int

        static sink: Sink = Sink(format=() => 1, buffer=BytesIO(b\"ab\"))

        def test_first() -> None:
            assert sink.buffer.read(1).unwrap() == b\"a\"

        def test_second() -> None:
            assert sink.buffer.read(1).unwrap() == b\"b\"
        ",
    );
}

#[test]
fn callers_of_stored_functions_that_write_nothing_stay_apart() {
    let project = warm(
        "
        --- tests/test_it.incn
        static factor: int = 2
        static hooks: list[(int) -> int] = [(n) => n * factor]

        def register(func: (int) -> int) -> (int) -> int:
            hooks.append(func)
            return func

        @register
        def hook(n: int) -> int:
            return n

        def test_first() -> None:
            first = hooks[0]
            assert first(1) == 2

        def test_second() -> None:
            second = hooks[1]
            assert second(factor) == 2
        ",
    );
    assert_eq!(project.json("").passes().ran(), NOTHING);
    project.replace("tests/test_it.incn", "(1) == 2", "(2) == 4");
    assert_eq!(project.json("").passes().ran(), ["test_first"]);
}
