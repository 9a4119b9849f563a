//! The standard library's modules.

use std::collections::BTreeSet;

use incan_syntax::Language;
use incan_syntax::ast::{Function, ItemKind};

use crate::program_tests;
use crate::support::Program;

program_tests! {
    "library":
    calendar = "test_calendar.incn",
    collections = "test_collections.incn",
    compression = "test_compression.incn",
    datetime = "test_datetime.incn",
    encoding = "test_encoding.incn",
    encoding_faults = "test_encoding_faults.incn",
    environ = "test_environ.incn",
    fs = "test_fs.incn",
    graph = "test_graph.incn",
    hash = "test_hash.incn",
    hash_vectors = "test_hash_vectors.incn",
    io = "test_io.incn",
    json = "test_json.incn",
    logging = "test_logging.incn",
    math = "test_math.incn",
    ordinal_map = "test_ordinal_map.incn",
    regex = "test_regex.incn",
    reexports = "test_reexports.incn",
    registry = "test_registry.incn",
    result = "test_result.incn",
    rust_std = "test_rust_std.incn",
    serde = "test_serde.incn",
    serde_errors = "test_serde_errors.incn",
    streams = "test_streams.incn",
    tempfile = "test_tempfile.incn",
    traits = "test_traits.incn",
    uuid = "test_uuid.incn",
}

#[test]
fn every_module_checks_in_every_version() {
    for language in Language::ALL {
        eprintln!("in {language}");
        let imports = incan_stdlib::modules_in(language)
            .enumerate()
            .map(|(at, path)| format!("import {} as m{at}\n", path.replace('.', "::")));
        Program::from_source_in(language, &imports.collect::<String>());
    }
}

#[test]
fn natives_and_their_declarations_match() {
    let is_native = |function: &&Function| {
        function
            .decorators
            .iter()
            .any(|decorator| decorator.path[0].name == "native")
    };
    let mut declared = BTreeSet::new();
    let language = Language::NEWEST;
    for path in incan_stdlib::modules_in(language) {
        for item in incan_syntax::parse(&incan_stdlib::source_in(language, &path).unwrap())
            .module
            .items
        {
            let (owner, functions) = match item.kind {
                ItemKind::Function(function) => (path.clone(), vec![*function]),
                ItemKind::Type(decl) => (format!("{path}.{}", decl.name.name), decl.methods),
                _ => continue,
            };
            let natives = functions.iter().filter(is_native);
            declared.extend(
                natives.map(|function| format!("{owner}.{}", function.signature.name.name)),
            );
        }
    }
    let registered: BTreeSet<_> = incan_stdlib::natives().names().map(String::from).collect();
    assert_eq!(
        declared
            .symmetric_difference(&registered)
            .collect::<Vec<_>>(),
        [""; 0]
    );
}

#[test]
fn a_log_line_goes_to_the_configured_stream() {
    let mut program = Program::from_source(
        r#"
from std.logging import Level, basic_config, get_logger

def test_logging() -> None:
    get_logger("shop").info("unseen")
    get_logger("shop").warning("low", {"left": "two"})
    basic_config(level=Level.INFO, target="stdout")
    get_logger("shop").info("open")
"#,
    );
    program.assert_outcomes();
    assert_eq!(
        program.host().stderr,
        "00:00:00 [WARNING] low fields={left=\"two\"}\n"
    );
    assert_eq!(program.host().stdout, "00:00:00 [INFO] open\n");
}
