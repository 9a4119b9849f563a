//! Completion scripts and the man page, made from the command line's definition.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::Program;
use crate::cli::{Incan, TestArgs, closing_sections};

pub(crate) fn completions(program: Program, shell: Shell) -> Vec<u8> {
    let mut command = match program {
        Program::Incan => Incan::command(),
        Program::IncanTest => TestArgs::command(),
    };
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, crate::name::program(), &mut script);
    script
}

/// incan-test(1). It covers `incan test` too, and leaves the name incan(1) to the toolchain.
pub(crate) fn man_page() -> Vec<u8> {
    let mut page = Vec::new();
    let written = Man::new(TestArgs::command().after_help(None::<&str>)).render(&mut page);
    written.expect("writing to memory cannot fail");
    let mut sections = Roff::new();
    for section in closing_sections() {
        let (heading, body) = section.split_once(":\n").unwrap_or_default();
        sections
            .control("SH", [heading.to_uppercase().as_str()])
            .control("nf", []);
        for line in body.lines() {
            sections.text([roman(line.trim_start())]);
        }
        sections.control("fi", []);
    }
    page.extend(sections.to_roff().into_bytes());
    page
}
