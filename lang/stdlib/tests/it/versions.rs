//! What differs between versions at run time. The rules of 0.6 were read from upstream's text, not run on its compiler.

use incan_syntax::Language;
use incan_vm::PanicKind;

use crate::program_tests_since;
use crate::support::Program;

program_tests_since! {
    Dev6, "next":
    changes_in_place = "test_changes_in_place.incn",
    checked_forms = "test_checked_forms.incn",
    library = "test_library.incn",
    library_traits = "test_library_traits.incn",
    numbers = "test_numbers.incn",
    text = "test_text.incn",
    toml = "test_toml.incn",
}

program_tests_since! {
    Dev9, "next":
    dev9 = "test_dev9.incn",
}

program_tests_since! {
    V0_5_0, "library":
    rust_readers = "test_rust_readers.incn",
}

#[test]
fn a_module_exists_only_in_its_versions() {
    let versions_with = |path| {
        let versions = Language::ALL.into_iter();
        versions
            .filter(|&language| incan_stdlib::source_in(language, path).is_some())
            .collect::<Vec<_>>()
    };
    use Language::{Dev6, Dev8, Dev9, V0_5_0, V0_5_1};
    assert_eq!(versions_with("std.toml"), [Dev6, Dev8, Dev9]);
    assert_eq!(
        versions_with("rust.incan_stdlib.errors"),
        [V0_5_0, V0_5_1, Dev6]
    );
    assert_eq!(versions_with("rust.incan_std_core.errors"), [Dev6, Dev8]);
    assert_eq!(versions_with("rust.incan_std_primitives.errors"), [Dev9]);
}

#[test]
#[should_panic(expected = "does not compile")]
fn text_cannot_be_encoded_in_the_old_line() {
    Program::from_source_in(
        Language::V0_5_1,
        "def test_encode() -> None:\n    data = \"a\".encode()\n",
    );
}

#[test]
fn printing_shows_one_argument_or_all() {
    for (language, expected) in [(Language::V0_5_1, "a\n"), (Language::Dev6, "a 2 3.0\n")] {
        let mut program = Program::from_source_in(
            language,
            "def test_print() -> None:\n    println(\"a\", 2, 3.0)\n",
        );
        program.assert_outcomes();
        assert_eq!(program.host().stdout, expected);
    }
}

#[test]
fn a_change_of_language_reloads_what_depends_on_it() {
    let source = "model Spot:\n    x: int\n\ndef shown() -> str:\n    return f\"{Spot(x=1):?}\"\n";
    let mut program = Program::from_source_in(Language::Dev8, source);
    assert_eq!(program.call("shown", []), Ok("Spot { x: 1 }".into()));
    program.machine.set_language(Language::Dev9);
    assert_eq!(program.call("shown", []), Ok("Spot(x=1)".into()));
}

#[test]
fn what_upstream_leaves_open_is_left_to_the_toolchain() {
    let source = r#"
from std.fs import Path

def message() -> str:
    match Path("absent").rmdir():
        Ok(_) => return ""
        Err(error) => return error.message()
"#;
    let failure = Program::from_source_in(Language::Dev9, source)
        .call("message", [])
        .unwrap_err();
    assert_eq!(failure.kind, PanicKind::Unsupported);
    assert!(failure.message.contains("IoError"), "{failure}");
}
