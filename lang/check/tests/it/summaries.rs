//! Fingerprints, edges and effects.

use incan_check::{ConstantKind, DefId, Definition, Literal, ModuleId, UnsupportedKind};

use crate::support::{ENTRY, check, project};

fn definition(text: &str, name: &str) -> Definition {
    let summary = check(text).summary;
    assert!(
        summary
            .diagnostics
            .iter()
            .all(|diagnostic| !diagnostic.is_error()),
        "{:?}",
        summary.diagnostics
    );
    summary
        .definitions
        .into_iter()
        .find(|definition| definition.name == name)
        .unwrap()
}

fn refers(text: &str, from: &str, to: &str) -> bool {
    definition(text, from)
        .references
        .contains(&DefId::new(ModuleId::new(ENTRY), to))
}

fn same(before: &str, after: &str, name: &str) -> bool {
    definition(before, name).fingerprint == definition(after, name).fingerprint
}

#[test]
fn layout_comments_and_docstrings_leave_the_fingerprint() {
    let before = "def f(n: int) -> int:\n    return n + 1\n";
    assert!(same(
        before,
        "# hi\n\n\ndef f( n: int ) -> int:\n  \"\"\"Doc.\"\"\"\n  return (n + 1)  # why\n",
        "f"
    ));
    assert!(!same(
        before,
        "def f(n: int) -> int:\n    return n + 2\n",
        "f"
    ));
}

#[test]
fn what_a_name_means_is_in_the_fingerprint() {
    let body = "\ndef f() -> int:\n    return a() - b() - c()\n#- src/m.incn\npub def x() -> int:\n    return 1\npub def y() -> int:\n    return 2\n";
    let (before, after) = (
        "from m import x as a, x as b, y as c",
        "from m import x as a, y as b, y as c",
    );
    assert!(!same(
        &format!("{before}{body}"),
        &format!("{after}{body}"),
        "f"
    ));
}

#[test]
fn another_case_leaves_a_test_as_it_is() {
    let test = |values: &str| {
        format!(
            "from std.testing import parametrize\n@parametrize(\"n\", {values})\ndef test_n(n: int) -> None:\n    assert n > 0\n"
        )
    };
    assert!(same(&test("[1]"), &test("[1, 2]"), "test_n"));
}

const SHAPES: &str = "\
trait Named:
    def name(self) -> str: ...
class Base:
    pub size: int = 1
    def sound(self) -> str:
        return \"hum\"
    def unused(self) -> int:
        return 0
class Child extends Base with Named:
    def sound(self) -> str:
        return \"beep\"
    def name(self) -> str:
        return \"child\"
    def __len__(self) -> int:
        return 0
def with_default() -> Child:
    return Child()
def without_default() -> Child:
    return Child(size=2)
";

#[test]
fn a_type_reaches_the_methods_that_nobody_has_to_name() {
    for method in ["Child.sound", "Child.name", "Child.__len__"] {
        assert!(refers(SHAPES, "Child", method), "{method}");
    }
    assert!(!refers(SHAPES, "Child", "Base.unused"));
    assert!(!refers(SHAPES, "Base", "Base.sound"));
}

#[test]
fn a_field_default_is_reached_where_it_is_used() {
    assert!(refers(SHAPES, "with_default", "Base.size#default"));
    assert!(!refers(SHAPES, "without_default", "Base.size#default"));
}

#[test]
fn a_decorator_reaches_the_body_only_if_it_could_call_it() {
    let decorated = |decorator: &str, usage: &str| {
        format!(
            "{decorator}\n{usage}\ndef f() -> int:\n    return 1\ndef g() -> int:\n    return 2\n"
        )
    };
    let generic = decorated(
        "def note[F](label: str) -> (F) -> F:\n    return (f) => f",
        "@note(\"f\")",
    );
    assert!(
        refers(&generic, "<init>", "note")
            && !refers(&generic, "<init>", "f")
            && !refers(&generic, "<init>", "f#body")
    );
    let typed = decorated(
        "def note(f: () -> int) -> () -> int:\n    return f",
        "@note",
    );
    assert!(refers(&typed, "<init>", "f#body"));
    let swapping = decorated(
        "def swap[F](other: F) -> (F) -> F:\n    return (f) => other",
        "@swap(g)",
    );
    assert!(refers(&swapping, "<init>", "f#body"));
}

#[test]
fn a_call_on_an_unknown_type_names_its_method() {
    let text =
        "def f() -> None:\n    mut items = []\n    for item in items:\n        item.bump()\n";
    assert_eq!(
        definition(text, "f").effects.unwrap().dynamic_methods,
        ["bump"]
    );
}

#[test]
fn statics_are_written_only_by_what_changes_them() {
    let text = "static log: list[int] = []\ndef add() -> None:\n    live = log\n    live.append(1)\ndef count() -> int:\n    return len(log)\n";
    assert_eq!(
        definition(text, "add").effects.unwrap().written_statics,
        [DefId::new(ModuleId::new(ENTRY), "log")]
    );
    assert_eq!(definition(text, "count").effects, None);
    assert!(refers(text, "count", "<init>"));
}

#[test]
fn only_the_function_that_uses_a_crate_is_unsupported() {
    let text = "from rust::rand import random\ndef uses() -> int:\n    return random()\ndef plain() -> int:\n    return 4\n";
    let unsupported = definition(text, "uses").effects.unwrap().unsupported;
    assert_eq!(
        (unsupported[0].kind, unsupported[0].what.as_str()),
        (UnsupportedKind::Foreign, "rust::rand::random")
    );
    assert_eq!(definition(text, "plain").effects, None);
}

#[test]
fn a_body_is_not_part_of_the_surface() {
    let surface = |text: &str| {
        project(text)
            .parsed()
            .find(|module| module.path == ENTRY)
            .unwrap()
            .surface()
    };
    let before = surface("def f() -> int:\n    return 1\n");
    assert_eq!(before, surface("def f() -> int:\n    return 2\n"));
    assert_ne!(before, surface("def f() -> float:\n    return 1\n"));
}

#[test]
fn decorator_arguments_are_evaluated_through_imported_consts() {
    let text = "from std.testing import parametrize as each\nfrom m import TWICE\ndef made() -> int:\n    return 3\n\
        @each(\"n\", [TWICE - 1, -7 // 2, made()])\ndef test_n(n: int) -> None:\n    pass\n#- src/m.incn\nconst BASE = 21\npub const TWICE = BASE * 2\n";
    let scope = check(text).summary.tests.file.unwrap();
    let decorator = &scope.functions[0].decorators[0];
    assert_eq!(decorator.name, "parametrize");
    let ConstantKind::List(values) = &decorator.args[1].value.kind else {
        panic!("{decorator:?}")
    };
    assert_eq!(
        [values[0].to_literal(), values[1].to_literal()],
        [Some(Literal::Int(41)), Some(Literal::Int(-4))]
    );
    assert!(matches!(&values[2].kind, ConstantKind::Computed { text, .. } if text == "made()"));
}
