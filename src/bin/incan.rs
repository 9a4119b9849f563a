use std::process::ExitCode;

use incan_client::Program;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    incan_client::main(Program::Incan)
}
