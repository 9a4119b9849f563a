//! Parses and checks any text, as the oldest version of the language and as the newest.

#![no_main]

#[path = "../../tests/it/mangle.rs"]
mod mangle;
// The library's crate would bring the machine and its natives into the instrumented build.
#[path = "../../../stdlib/src/versions.rs"]
mod versions;

use incan_check::{ModuleId, Project};
use incan_syntax::Language;
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

const ENTRY: &str = "tests/test_it.incn";

fn library_source(dotted: &str, language: Language) -> Option<String> {
    let library = concat!(env!("CARGO_MANIFEST_DIR"), "/../../stdlib/incan");
    let stem = dotted.replace('.', "/");
    let text = [".incn", "/mod.incn"]
        .iter()
        .find_map(|ending| std::fs::read_to_string(format!("{library}/{stem}{ending}")).ok())?;
    versions::select(text.into(), language).map(Into::into)
}

fn check(text: &str, language: Language) {
    let project = Project::load_as(ENTRY, language, |path| match path {
        ENTRY => Some(text.to_owned()),
        _ => library_source(path, language),
    });
    let checked = project
        .check(ModuleId::new(ENTRY))
        .expect("the entry is loaded");
    for diagnostic in &checked.summary.diagnostics {
        assert!(
            text.get(diagnostic.span.range()).is_some(),
            "{diagnostic:?}"
        );
    }
}

fuzz_target!(|text: &str| {
    for language in [Language::V0_5_0, Language::NEWEST] {
        check(text, language);
    }
});

// Most changes of bytes end in a syntax error, and so never reach the checker.
fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    match std::str::from_utf8(&data[..size]) {
        Ok(text) if seed % 2 == 0 => {
            let mangled = mangle::mangle(text, &mut mangle::Dice(seed.into()));
            let size = mangled.len().min(max_size);
            data[..size].copy_from_slice(&mangled.as_bytes()[..size]);
            size
        }
        _ => fuzzer_mutate(data, size, max_size),
    }
});
