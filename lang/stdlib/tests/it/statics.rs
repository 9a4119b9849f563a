//! Each call starts from the statics that the initializers give, though the machine may not run them again.

use incan_vm::Value;

use crate::support::Program;

/// The results of three calls of `subject`, each after a reset.
fn thrice(program: &mut Program) -> [Value; 3] {
    [(); 3].map(|()| program.call("subject", []).unwrap())
}

#[test]
fn a_plain_value_is_computed_once_and_copied_on_writing() {
    let mut program = Program::from_source(
        r#"
static TABLE: list[list[int]] = [[n] for n in range(3)]

def table() -> list[list[int]]:
    return TABLE

def subject() -> int:
    TABLE[0][0] += 5
    TABLE.append([1])
    return TABLE[0][0] + len(TABLE)
"#,
    );
    assert_eq!(thrice(&mut program), [9, 9, 9].map(Value::from));
    let first = program.call("table", []).unwrap();
    let second = program.call("table", []).unwrap();
    assert!(std::ptr::eq(
        first.as_list().unwrap(),
        second.as_list().unwrap()
    ));
}

#[test]
fn a_value_with_mutable_insides_is_made_afresh() {
    let mut program = Program::from_source(
        r#"
from std.io import BytesIO, _BytesIO

static LOGS: list[_BytesIO] = [BytesIO()]

def subject() -> int:
    LOGS[0].write_bytes(b"ab").unwrap()
    return LOGS[0].tell()
"#,
    );
    assert_eq!(thrice(&mut program), [2, 2, 2].map(Value::from));
}

#[test]
fn what_an_initializer_does_to_the_host_happens_each_time() {
    let mut program = Program::from_source(
        r#"
def announced() -> int:
    println("loading")
    return 1

static ONE: int = announced()

def subject() -> int:
    return ONE
"#,
    );
    thrice(&mut program);
    assert_eq!(program.host().stdout, "loading\n".repeat(3));
}

#[test]
fn a_method_that_an_initializer_chose_by_type_is_reported_each_time() {
    let mut program = Program::from_source(
        r#"
model Bag:
    count: int

    def weight(self) -> int:
        return self.count

def weigh[T](thing: T) -> int:
    return thing.weight()

static WEIGHT: int = weigh(Bag(count=2))

def subject() -> int:
    return WEIGHT
"#,
    );
    for _ in 0..3 {
        program.call("subject", []).unwrap();
        assert_eq!(
            program.machine.take_dispatched_methods(),
            [program.id("Bag.weight")]
        );
    }
}

#[test]
fn an_initializer_sees_what_was_written_before_it() {
    let read = |path: &str| {
        Some(String::from(match path {
            "src/registry.incn" => {
                "pub static NAMES: list[str] = []\n\npub def register(name: str) -> int:\n    NAMES.append(name)\n    return len(NAMES)\n"
            }
            "src/plugin.incn" => {
                "from registry import register\n\nstatic SEAT: int = register(\"plugin\")\n\npub def seat() -> int:\n    return SEAT\n"
            }
            "src/main.incn" => {
                "from registry import register\nfrom plugin import seat\n\ndef subject(before: int) -> int:\n    for _ in range(before):\n        register(\"early\")\n    return seat() * 100 + register(\"late\")\n"
            }
            _ => return None,
        }))
    };
    let mut program = Program::load(Default::default(), "src/main.incn", read);
    for before in [0, 1, 0, 2, 1, 0] {
        let expected = (before + 1) * 100 + before + 2;
        assert_eq!(
            program.call("subject", [Value::Int(before)]),
            Ok(Value::Int(expected))
        );
    }
}

#[test]
fn parked_statics_and_tasks_wait_for_their_return() {
    let mut program = Program::from_source(
        r#"
from std.async import sleep_ms, spawn

static TICKS: int = 0

async def tick(after: int) -> None:
    await sleep_ms(after)
    TICKS += 1

async def start() -> None:
    sleeping = spawn(tick(10))
    await sleep_ms(1)
    unstarted = spawn(tick(0))

async def ticks_after(wait: int) -> int:
    await sleep_ms(wait)
    return TICKS
"#,
    );
    program.call("start", []).unwrap();
    let parked = program.machine.park();
    assert_eq!(
        program.call("ticks_after", [Value::Int(20)]),
        Ok(Value::Int(0))
    );
    program.machine.resume(parked);
    let ticks_after = program.id("ticks_after");
    assert_eq!(
        program.machine.call(ticks_after, [Value::Int(2)]),
        Ok(Value::Int(1))
    );
    assert_eq!(
        program.machine.call(ticks_after, [Value::Int(10)]),
        Ok(Value::Int(2))
    );
}
