//! The rules of Incan 0.6, as pages in tests/pages/next, and what becomes of the warnings about 0.5.

use incan_check::{ModuleId, UnsupportedKind};
use incan_syntax::Language;

use crate::support::{ENTRY, assert_diagnostics_in, check_in, project_in};

macro_rules! pages_since {
    ($first:ident: $($name:ident),* $(,)?) => {$(
        #[test]
        fn $name() {
            for language in Language::ALL.into_iter().filter(|&language| language >= Language::$first) {
                assert_diagnostics_in(language, include_str!(concat!("../pages/next/", stringify!($name), ".incn")));
            }
        }
    )*};
}

pages_since!(Dev6: bindings, captures, changes, closure_slots, declarations, generics, later_uses, matches, mended, open_sides, shapes, values);
pages_since!(Dev9: dev9, dev9_readers);

/// The versions in which the text gets any diagnostic.
fn complaining(text: &str) -> Vec<Language> {
    let complains = |&language: &Language| !check_in(language, text).summary.diagnostics.is_empty();
    Language::ALL.into_iter().filter(complains).collect()
}

#[test]
fn a_warning_ends_with_the_version_that_mends_its_fault() {
    use Language::{Dev6, V0_5_0, V0_5_1};
    let function =
        |result: &str| format!("def f(a: float, b: float) -> float:\n    return {result}\n");
    assert_eq!(complaining(&function("(a + b) ** 2")), [V0_5_0]);
    assert_eq!(complaining(&function("-(a + b)")), [V0_5_0, V0_5_1]);
    assert_eq!(
        complaining(&function("(a + b).sqrt()")),
        [V0_5_0, V0_5_1, Dev6]
    );
}

#[test]
fn an_unmarked_method_is_private_only_from_dev9() {
    let text = "class C:\n    pub n: int\n    def f(self) -> int:\n        return 1\ndef g(c: C) -> int:\n    return c.f()\n";
    assert_eq!(complaining(text), [Language::Dev9]);
}

#[test]
fn a_mut_list_parameter_can_be_assigned_only_from_dev9() {
    let text = "def f(mut items: list[int]) -> None:\n    items = [1]\n";
    assert_eq!(complaining(text), Language::ALL[..4]);
}

#[test]
fn what_only_the_toolchain_can_check_is_named_and_gets_no_errors() {
    let text = "\
from std.primitives import hexlify
from std.graph import SomethingNew
type View = Borrowed[str]
trait Sink:
    def take(self, text: Owned[str]) -> None
def replace(mut value: BorrowedMut[int]) -> None:
    value = 9
def first(view: View) -> int:
    return len(view)
def feed(sink: Sink) -> None:
    sink.take(\"a\")
def cast[T with Int](value: int) -> int:
    return value
def hex() -> str:
    return hexlify(b\"a\")
def novel() -> None:
    SomethingNew()
def kept[F]() -> (F) -> F:
    return (function) => function
@kept()
def same[T](value: T) -> T:
    return value
def plain() -> int:
    return 1
";
    let summary = check_in(Language::Dev9, text).summary;
    assert_eq!(summary.diagnostics, []);
    let unsupported = summary.definitions.iter().filter_map(|definition| {
        let first = definition.effects.as_ref()?.unsupported.first()?;
        Some((definition.name.as_str(), first.what.as_str(), first.kind))
    });
    assert_eq!(
        unsupported.collect::<Vec<_>>(),
        [
            (
                "replace",
                "explicit ownership (BorrowedMut)",
                UnsupportedKind::Construct
            ),
            (
                "first",
                "explicit ownership (Borrowed)",
                UnsupportedKind::Construct
            ),
            (
                "feed",
                "explicit ownership (Owned)",
                UnsupportedKind::Construct
            ),
            ("cast", "a type as a bound", UnsupportedKind::Construct),
            ("hex", "std.primitives.hexlify", UnsupportedKind::Foreign),
            (
                "novel",
                "std.graph.SomethingNew",
                UnsupportedKind::Construct
            ),
            (
                "same",
                "a decorated generic function",
                UnsupportedKind::Construct
            ),
        ]
    );
}

#[test]
fn a_body_that_decides_what_callers_may_pass_is_in_the_surface() {
    let surface = |language, body: &str| {
        let project = project_in(
            language,
            &format!("def f(mut items: list[int]) -> None:\n    {body}\n"),
        );
        let module = project
            .parsed()
            .find(|module| module.id == ModuleId::new(ENTRY));
        module.unwrap().surface()
    };
    assert_ne!(
        surface(Language::Dev6, "pass"),
        surface(Language::Dev6, "items.pop()")
    );
    assert_eq!(
        surface(Language::V0_5_0, "pass"),
        surface(Language::V0_5_0, "items.pop()")
    );
}
