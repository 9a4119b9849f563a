//! Programs on which a run follows Incan 0.5.0 rather than the source.

use super::one_file;
use crate::support::Project;

#[test]
fn a_name_that_two_files_of_a_library_give_is_refused() {
    let project = Project::new(
        r#"
        --- incan.toml
        [dependencies]
        kit = { path = "../kit" }

        --- ../kit/incan.toml
        --- ../kit/src/lib.incn
        pub const VERSION: int = 1

        --- ../kit/src/codecs/plain.incn
        pub def encode(text: str) -> str:
            return text

        --- ../kit/src/codecs/shout.incn
        pub def encode(text: str) -> str:
            return text.upper()

        --- tests/test_it.incn
        from pub::kit import codecs

        def test_encodes() -> None:
            assert codecs.encode("A") == "A"
        "#,
    );
    project.json("").fails().stderr_has("is ambiguous");
    project.replace("../kit/src/codecs/shout.incn", "def encode", "def shout");
    project.json("").passes();

    project.replace(
        "tests/test_it.incn",
        "import codecs",
        "import codecs, VERSION as codecs",
    );
    project
        .json("")
        .fails()
        .stderr_has("`codecs` is already in scope");
}

#[test]
fn pythons_extra_arguments_are_dropped_with_a_warning() {
    one_file(
        "
        def test_it() -> None:
            mut queue = [1, 2, 3]
            assert queue.pop(0) == 3
            assert sum(queue, 10) == 3
        ",
    )
    .cold_and_cached("--engine embedded")
    .passes()
    .stderr_has("it drops this argument of `pop`")
    .stderr_has("it drops this argument of `sum`");
}

#[test]
fn an_inherited_class_method_and_an_alias_of_a_static_need_no_toolchain() {
    let run = one_file(
        "
        static hits: int = 0

        class Base:
            n: int

            @classmethod
            def zero(cls) -> int:
                return 0

        class Child extends Base:
            m: int

        def test_class_method() -> None:
            assert Child.zero() == 0

        def test_alias() -> None:
            mut seen = hits
            hits = 1
            assert seen == 1
            if seen == 1:
                seen = 5
            assert seen == 5
            assert hits == 1
        ",
    )
    .cold_and_cached("--engine embedded");
    assert_eq!(run.summary()["passed"], 2, "{run}");
}

#[test]
fn a_rust_types_method_without_a_body_is_not_run_as_an_empty_one() {
    let run = one_file(
        "
        from rust::counters import Counter as RustCounter

        type Counter = rusttype RustCounter:
            def reset() -> None:
                ...

        def test_it() -> None:
            Counter.reset()
        ",
    )
    .json("--engine embedded");
    assert_eq!(run.outcome("test_it"), "skipped");
}

#[test]
fn an_import_from_above_a_test_file_gets_a_warning() {
    let project = Project::new(
        r#"
        --- tests/helpers.incn
        pub def basket() -> int:
            return 2

        --- tests/unit/test_it.incn
        from ..helpers import basket

        def test_it() -> None:
            assert basket() == 2
        "#,
    );
    project.json("").passes().stderr_has("which has no `..`");
}
