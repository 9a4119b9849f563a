//! Every exit code of ours.

use std::process::ExitCode;

use incan_report::{Ending, EngineChoice, Summary};
use signal_hook::consts::SIGINT;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    /// 0: nothing failed.
    Success,
    /// 1: a failure, an error that kept tests from running, or no daemon to report on.
    Failure,
    /// 2: a wrong command line.
    Usage,
    /// 128 plus the signal's number, as a shell would report it: 130 for Ctrl-C.
    Signal(i32),
}

impl Exit {
    pub(crate) fn of_run(summary: &Summary, engine: EngineChoice) -> Self {
        match summary.ending {
            Ending::Interrupted => Self::Signal(SIGINT),
            _ if summary.succeeded(engine) => Self::Success,
            _ => Self::Failure,
        }
    }

    pub(crate) fn code(self) -> u8 {
        match self {
            Self::Success => 0,
            Self::Failure => 1,
            Self::Usage => 2,
            Self::Signal(signal) => 128 + signal as u8,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        exit.code().into()
    }
}
