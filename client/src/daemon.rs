//! `incan daemon status` and `incan daemon stop`.

use incan_report::RunRequest;

use crate::cli::DaemonCommand;
use crate::exit::Exit;
use crate::output::{Color, Stream, complain};

pub(crate) fn run(command: DaemonCommand, color: Color) -> Exit {
    todo!()
}
