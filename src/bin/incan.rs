#![forbid(unsafe_code)]

use std::process::ExitCode;

use incan_client::Program;
use incan_daemon::Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator::new();

fn main() -> ExitCode {
    incan_client::main(Program::Incan)
}
