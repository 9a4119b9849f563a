//! The variables that come with a failure.

use std::sync::atomic::Ordering;

use incan_vm::PanicKind;

use crate::support::Program;

/// Those of the failing function `subject`, as `name=value`.
fn locals(source: &str) -> Vec<String> {
    let mut program = Program::from_source(source);
    let failure = program.call("subject", []).unwrap_err();
    let locals = failure.locals_of(program.id("subject"));
    locals
        .map(|local| format!("{}={}", local.name, local.value))
        .collect()
}

#[test]
fn only_variables_in_scope_are_shown() {
    let source = r#"
def check(n: int) -> None:
    assert n < 2

def subject(limit: int = 5) -> None:
    names = ["a"]
    for earlier in range(2):
        gone = earlier
    for index in range(limit):
        doubled = [n * 2 for n in [index]][0]
        check(index)
        later = 1
    println(names[0])
"#;
    assert_eq!(
        locals(source),
        ["limit=5", "names=[\"a\"]", "index=2", "doubled=4"]
    );
}

#[test]
fn a_lent_value_is_back_and_a_long_one_is_cut() {
    let source = r#"
def fill(mut items: list[int]) -> None:
    for n in range(1000):
        items.append(n)
    assert false

def subject() -> None:
    mut items: list[int] = []
    fill(items)
"#;
    let [items] = &locals(source)[..] else {
        panic!("one variable is in scope")
    };
    assert!(
        items.starts_with("items=[0, 1, 2") && items.ends_with('…') && items.len() < 250,
        "{items}"
    );
}

#[test]
fn an_interrupted_call_says_where_it_was() {
    let mut program = Program::from_source(
        "def subject() -> None:\n    mut turns = 7\n    while turns > 0:\n        turns += 1\n",
    );
    program
        .machine
        .interrupt_flag()
        .store(true, Ordering::Relaxed);
    let failure = program.call("subject", []).unwrap_err();
    assert_eq!(failure.kind, PanicKind::Interrupted);
    let place = failure.trace[0];
    assert_eq!(program.text(place.def.module, place.span), "turns > 0");
    assert_eq!(failure.locals[0].name, "turns");
}
