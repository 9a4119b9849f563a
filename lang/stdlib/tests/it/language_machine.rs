//! The machine as a runner uses it.

use std::sync::atomic::Ordering;
use std::time::Duration;

use incan_check::{Literal, ModuleId, Ty};
use incan_vm::{PanicKind, Value};

use crate::support::Program;

#[test]
fn a_fixture_stops_at_its_yield_and_reports_a_failed_teardown() {
    let mut program = Program::from_source(
        "
from std.async.time import sleep_ms
from std.testing import fixture

@fixture
def plain() -> int:
    println(\"up\")
    yield 1
    println(\"down\")

@fixture
async def waiting(n: int) -> int:
    await sleep_ms(5)
    yield n + 1
    await sleep_ms(5)
    assert n == 0
",
    );
    let (value, plain) = program
        .machine
        .start_fixture(program.id("plain"), [])
        .unwrap();
    let (value, waiting) = program
        .machine
        .start_fixture(program.id("waiting"), [value])
        .unwrap();
    assert_eq!((value, program.host().stdout.as_str()), (2.into(), "up\n"));
    assert_eq!(
        program
            .machine
            .finish_fixture(waiting.unwrap())
            .unwrap_err()
            .kind,
        PanicKind::Assertion
    );
    program.machine.finish_fixture(plain.unwrap()).unwrap();
    assert_eq!(program.host().stdout, "up\ndown\n");
    assert_eq!(program.host().slept, Duration::from_millis(10));
}

#[test]
fn statics_last_until_they_are_reset_and_can_be_set_aside() {
    let mut program = Program::from_source(
        "static n: int = 10\n\ndef next() -> int:\n    n += 1\n    return n\n",
    );
    let next = program.id("next");
    let machine = &mut program.machine;
    assert_eq!(
        [machine.call(next, []), machine.call(next, [])],
        [Ok(11.into()), Ok(12.into())]
    );
    let saved = machine.take_statics();
    assert_eq!(machine.call(next, []), Ok(11.into()));
    machine.restore_statics(saved);
    assert_eq!(machine.call(next, []), Ok(13.into()));
    machine.reset_statics();
    assert_eq!(machine.call(next, []), Ok(11.into()));
}

#[test]
fn a_replaced_const_reaches_the_consts_made_from_it() {
    let source = |base: i64| {
        format!(
            "const BASE = {base}\nconst NEXT = BASE + 1\n\ndef next() -> int:\n    return NEXT\n"
        )
    };
    let mut program = Program::from_source(&source(1));
    assert_eq!(program.call("next", []), Ok(2.into()));
    let entry = "tests/test_inline.incn";
    let read = |path: &str| {
        if path == entry {
            Some(source(5))
        } else {
            incan_stdlib::source(path).map(String::from)
        }
    };
    let edited = incan_check::Project::load(entry, read)
        .check(ModuleId::new(entry))
        .unwrap();
    program.machine.forget(ModuleId::new(entry));
    edited
        .code
        .iter()
        .for_each(|definition| program.machine.load(incan_vm::lower(definition)));
    assert_eq!(program.call("next", []), Ok(6.into()));
}

#[test]
fn an_interrupt_stops_whatever_runs_and_cannot_be_caught() {
    let mut program = Program::from_source(
        "
from std.async.time import sleep

def spin() -> None:
    while true:
        pass

def count() -> None:
    mut n = 1
    while n > 0:
        n = 1

def endless() -> Generator[int]:
    spin()
    yield 1

def consume() -> None:
    endless().collect()

def add_up() -> None:
    sum(range(9223372036854775807))

def expect() -> None:
    assert spin() raises ValueError

async def doze() -> None:
    await sleep(1e9)
",
    );
    program
        .machine
        .interrupt_flag()
        .store(true, Ordering::Relaxed);
    for name in ["spin", "count", "consume", "add_up", "expect", "doze"] {
        let panic = program.call(name, []).unwrap_err();
        assert_eq!(
            (panic.kind, panic.trace.is_empty()),
            (PanicKind::Interrupted, false),
            "{name}"
        );
    }
}

#[test]
fn only_kept_tasks_outlive_a_reset() {
    let mut program = Program::from_source(
        "
from std.async.task import spawn
from std.async.time import sleep_ms

async def say(word: str) -> None:
    await sleep_ms(1)
    println(word)

async def start(word: str) -> None:
    spawn(say(word))

async def wait() -> None:
    await sleep_ms(5)
",
    );
    program.call("start", ["kept".into()]).unwrap();
    program.machine.keep_tasks();
    program.call("start", ["dropped".into()]).unwrap();
    program.call("wait", []).unwrap();
    assert_eq!(program.host().stdout, "kept\n");
}

#[test]
fn a_literal_is_made_to_fit_its_parameter() {
    let mut program = Program::from_source("type Percent = newtype float[ge=0, le=100]\n");
    let ty = Ty::list(Ty::option(Ty::named(
        program.id("Percent"),
        "Percent".into(),
        Vec::new(),
    )));
    let mut fit = |n| {
        let value = program
            .machine
            .literal(&Literal::List(vec![Literal::Int(n), Literal::None]))?;
        program
            .machine
            .coerce(value, &ty)
            .map(|value| value.describe())
    };
    assert_eq!(fit(50).unwrap(), "[Some(Percent(50.0)), None]");
    assert_eq!(fit(101).unwrap_err().kind, PanicKind::ValidationError);
}

#[test]
fn a_value_of_the_wrong_type_fails_the_call() {
    let mut program = Program::from_source(
        "def double(n: int, items: list[int]) -> int:\n    return n * 2 + items[0]\n",
    );
    for args in [
        ["text".into(), Value::list([1])],
        [1.into(), 1.into()],
        [1.into(), Value::list(["text"])],
    ] {
        assert_eq!(
            program.call("double", args).unwrap_err().kind,
            PanicKind::Mismatch
        );
    }
}

#[test]
fn methods_chosen_at_run_time_are_reported() {
    let mut program = Program::from_source(
        "
trait Named:
    def name(self) -> str: ...

model Cat with Named:
    def name(self) -> str:
        return \"cat\"

def name_of[T with Named](value: T) -> str:
    return value.name()

def go() -> str:
    return name_of(Cat())
",
    );
    for _ in 0..2 {
        assert_eq!(program.call("go", []), Ok("cat".into()));
        assert_eq!(
            program.machine.take_dispatched_methods(),
            [program.id("Cat.name")]
        );
    }
}

#[test]
fn the_benchmark_kernels_compile() {
    for name in ["calls", "containers", "loops", "models", "strings"] {
        let path = format!(
            "{}/../../bench/kernels/{name}.incn",
            env!("CARGO_MANIFEST_DIR")
        );
        let mut program = Program::from_source(&std::fs::read_to_string(path).unwrap());
        assert!(
            program
                .machine
                .function(program.id(&format!("test_{name}")))
                .is_ok()
        );
    }
}

#[test]
fn a_function_with_too_many_variables_is_unsupported() {
    let body: String = (0..33_000)
        .map(|n| format!("    if true:\n        v = {n}\n"))
        .collect();
    let mut program = Program::from_source(&format!("def huge() -> None:\n{body}"));
    assert_eq!(
        program.call("huge", []).unwrap_err().kind,
        PanicKind::Unsupported
    );
}

#[test]
fn the_longest_chain_of_operators_runs() {
    let source = format!(
        "def total(n: int) -> int:\n    return n{}\n",
        " + n".repeat(999)
    );
    let run = move || Program::from_source(&source).call("total", [1.into()]) == Ok(1000.into());
    assert!(
        std::thread::Builder::new()
            .stack_size(256 << 20)
            .spawn(run)
            .unwrap()
            .join()
            .unwrap()
    );
}

/// With this many variables, the jumps share the code that drops them.
#[test]
fn each_jump_out_of_a_long_loop_body_drops_all_its_variables() {
    let step = |at: usize| {
        format!(
            "        folder{at} = TemporaryDirectory.try_new().unwrap()
        made.append(folder{at}.path())
        if stop == {at} and round == 1:
            break
        if stop == {at}:
            continue
"
        )
    };
    let body: String = (0..12).map(step).collect();
    let mut program = Program::from_source(&format!(
        "from std.fs import Path
from std.tempfile import TemporaryDirectory

def folders_made(stop: int) -> int:
    mut made: list[Path] = []
    for round in range(3):
        assert len([path for path in made if path.exists()]) == 0
{body}    assert len([path for path in made if path.exists()]) == 0
    return len(made)
"
    ));
    for stop in 0..12 {
        let made = program.call("folders_made", [stop.into()]);
        assert_eq!(made, Ok(Value::Int(2 * (stop + 1))));
    }
}
