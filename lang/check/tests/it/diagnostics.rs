//! Each page in tests/pages is an Incan file whose comments say what must be reported. Any other report fails it.

use crate::support::{assert_diagnostics, check};

macro_rules! pages {
    ($($name:ident),* $(,)?) => {$(
        #[test]
        fn $name() {
            assert_diagnostics(include_str!(concat!("../pages/", stringify!($name), ".incn")));
        }
    )*};
}

pages!(
    accepted,
    calls,
    constants,
    declarations,
    headings,
    names,
    patterns,
    pitfalls,
    refusals,
    registries,
    statics,
    traits,
    types,
    variables
);

/// Incan 0.5.0 compiles each function of these pages that has no mark, and none that has a `not-compiled` or an error.
mod generated_rust {
    use incan_syntax::Language;

    use crate::support::{assert_diagnostics, check_in};

    macro_rules! pages {
        ($($name:ident),*) => {$(
            #[test]
            fn $name() {
                let page = include_str!(concat!("../pages/generated/", stringify!($name), ".incn"));
                assert_diagnostics(page);
                let later = check_in(Language::Dev8, page).summary.diagnostics;
                assert!(later.iter().all(|found| found.is_error()), "{later:#?}");
            }
        )*};
    }

    pages!(
        aliases,
        declarations,
        frozen,
        lost_types,
        names,
        numbers,
        ownership,
        references,
        scopes,
        temporaries,
        traits,
        widths
    );
}

#[test]
fn a_built_in_fixture_is_asked_for_by_the_type_that_the_toolchain_gives() {
    assert_diagnostics(
        "from rust::incan_stdlib::testing import TestEnv
from rust::std::path import PathBuf
from std.fs import Path

def test_path(tmp_path: Path) -> None:  # warning: not-compiled
    pass

def test_shared(env: TestEnv) -> None:  # warning: not-compiled
    pass

def test_lent(mut items: list[int]) -> None:  # warning: not-compiled
    items.append(1)

def test_copied(items: list[int]) -> None:
    mut changed = items
    changed.append(1)

def test_both(tmp_path: PathBuf, mut env: TestEnv) -> None:
    pass
",
    );
}

#[test]
fn a_case_cannot_hold_a_whole_float() {
    assert_diagnostics(
        "from std.testing import parametrize

@parametrize(\"ratio\", [0.5, 1.0])  # warning: not-compiled
def test_whole(ratio: float) -> None:
    pass

@parametrize(\"ratio\", [0.5, -1.5])
def test_fractions(ratio: float) -> None:
    pass
",
    );
}

#[test]
fn a_module_of_the_library_is_imported_by_its_path() {
    assert_diagnostics("from std import math  # warning: not-compiled\nimport std.json\n");
}

#[test]
fn a_static_cannot_be_of_a_traits_type() {
    assert_diagnostics(
        "trait Sink:
    def emit(self) -> int: ...

model Counter with Sink:
    step: int

    def emit(self) -> int:
        return self.step

static sink: Sink = Counter(step=1)  # warning: not-compiled
",
    );
}

#[test]
fn only_the_rfcs_spelling_gets_its_shorthand() {
    let test = "def test_it(tmp_path: Path) -> None:\n    (tmp_path / \"a\").write_text(\"{}\")?\n    text = tmp_path.read_text()?\n";
    assert_diagnostics(&format!("from testing import tmp_path\n{test}"));
    let codes = check(&format!("from std.fs import Path\n{test}"))
        .summary
        .diagnostics
        .into_iter()
        .map(|found| found.code);
    assert_eq!(
        codes.collect::<Vec<_>>(),
        [
            "not-compiled",
            "arguments",
            "control-flow",
            "arguments",
            "control-flow"
        ]
    );
}

#[test]
fn a_near_miss_gets_a_suggestion() {
    let summary = check("def area(height: int) -> int:\n    return heigth\n").summary;
    assert_eq!(summary.diagnostics[0].notes, ["did you mean `height`?"]);
}

#[test]
fn a_syntax_error_is_not_echoed_by_type_errors() {
    let summary =
        check("def broken( -> int:\n    return 1\n\ndef user() -> int:\n    return broken()\n")
            .summary;
    assert!(!summary.diagnostics.is_empty());
    assert!(
        summary
            .diagnostics
            .iter()
            .all(|diagnostic| diagnostic.code != "unknown-name"),
        "{:?}",
        summary.diagnostics
    );
}

#[test]
fn a_teardown_keeps_only_plain_variables_whose_types_the_text_shows() {
    assert_diagnostics(
        "from std.testing import fixture

@fixture
def port() -> int:
    return 80

@fixture
def kept(port: int) -> int:
    name: str = f\"{port}\"
    tries = 3
    unused = [1]
    yield len(unused)
    assert len(name) + tries + port > 0

@fixture
def lost(port: int) -> int:
    name = f\"{port}\"
    rows: list[int] = [1]
    yield 1
    assert len(name) > 0  # warning: not-compiled
    assert len(rows) > 0  # warning: not-compiled
",
    );
}

#[test]
fn a_case_holds_only_literals() {
    assert_diagnostics(
        r#"from std.testing import param_case, parametrize

@parametrize("items, n", [([1], 1)])  # warning: miscompiled
def test_list(items: list[int], n: int) -> None:
    pass

@parametrize("text, n", [("a", -1), param_case(("b", 2), id="two")])
def test_literals(text: str, n: int) -> None:
    pass
"#,
    );
}

#[test]
fn a_generic_function_of_rust_takes_no_string_literal() {
    assert_diagnostics(
        r#"from rust::std::path import PathBuf

def test_join(tmp_path: PathBuf) -> None:
    plain = tmp_path.join("a")  # warning: not-compiled
    formatted = tmp_path.join(f"a")

def test_own_values(tmp_path: PathBuf) -> None:
    name = f"{tmp_path.to_string_lossy()}"
    read_file(name)
    read_file(name)  # warning: not-compiled
"#,
    );
}

#[test]
fn assert_raises_takes_a_named_function_that_gives_nothing() {
    assert_diagnostics(
        "from std.testing import assert_raises

def act() -> None:
    pass

def test_it() -> None:
    assert_raises[ValueError](act)
    assert_raises[ValueError](() => act())  # warning: not-compiled
    assert_raises[ValueError](() => 1)  # error: type-mismatch
",
    );
}

#[test]
fn callbacks_and_parents_are_followed_into_other_modules() {
    assert_diagnostics(
        r#"from words import Base, apply, keep

class Child extends Base:
    pub m: int

def is_long(word: str) -> bool:
    return len(word) > 1

def test_it() -> None:
    keep(["a"], is_long)  # warning: not-compiled
    keep(["a"], (word) => is_long(word))  # warning: not-compiled
    keep(["a"], (word) => len(word) > 1)
    apply("a", is_long)
    Child(n=1, m=2).size()  # warning: not-compiled
    Base(n=1).size()
#- src/words.incn
pub class Base:
    pub n: int

    def size(self) -> int:
        return self.n

pub def apply(word: str, test: (str) -> bool) -> bool:
    return test(word)

pub def keep(words: list[str], test: (str) -> bool) -> list[str]:
    mut kept: list[str] = []
    for word in words:
        if test(word):
            kept.append(word)
    return kept
"#,
    );
}

#[test]
fn from_json_of_an_imported_type_needs_its_trait_in_the_generated_module() {
    let with = |heading: &str, mark: &str| {
        assert_diagnostics(&format!(
            "from order import Order
{heading}

def read(text: str) -> None:
    order = Order.from_json(text){mark}
#- src/order.incn
from std.serde import json

@derive(json)
pub model Order:
    pub id: int
"
        ));
    };
    with("from std.serde import json", "  # warning: not-compiled");
    with("from std.serde.json import Deserialize as De", "");
    with(
        "from std.serde import json\n@derive(json)\nmodel Own:\n    id: int",
        "",
    );
}
