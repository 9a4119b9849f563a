//! The name that the program was called by, which help and advice repeat.

use std::ffi::OsStr;
use std::path::Path;
use std::sync::OnceLock;

use crate::Program;

static CALLED: OnceLock<Name> = OnceLock::new();

struct Name {
    program: Program,
    file_name: String,
}

/// Notes the name in the first argument, and gives the program that it stands for: a link named `incan` puts either
/// binary in front of the toolchain.
pub(crate) fn adopt(binary: Program, first_argument: Option<&OsStr>) -> Program {
    let file_name = first_argument.and_then(|path| Path::new(path).file_name()?.to_str());
    let program = match file_name {
        Some("incan") => Program::Incan,
        _ => binary,
    };
    let usual = match program {
        Program::Incan => "incan",
        Program::IncanTest => "incan-test",
    };
    let file_name = file_name.unwrap_or(usual).to_owned();
    CALLED.get_or_init(|| Name { program, file_name }).program
}

/// What comes before `daemon status`: `incan` or `incan-test`.
pub(crate) fn program() -> &'static str {
    CALLED.get().map_or("incan-test", |name| &name.file_name)
}

/// What comes before the flags of a test run: `incan test` or `incan-test`.
pub(crate) fn test_command() -> String {
    match CALLED.get().map(|name| name.program) {
        Some(Program::Incan) => format!("{} test", program()),
        Some(Program::IncanTest) | None => program().to_owned(),
    }
}
