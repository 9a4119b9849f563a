//! The part of a [`Host`](crate::Host) that knows of processes.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Output;
use std::time::Duration;

use crate::HostResult;

/// What a host must do for a program that starts processes or asks about its own. No record of reads can vouch for
/// any of the answers.
pub trait Processes {
    fn start(&mut self, request: &ProcessRequest) -> HostResult<Box<dyn HostProcess>>;
    fn own_id(&mut self) -> HostResult<u32>;
    fn own_program(&mut self) -> HostResult<PathBuf>;
    /// Whether [`Self::own_program`] would give this path. The program does not learn the answer.
    fn is_own_program(&self, path: &Path) -> bool;
}

/// A program to start. Its input is empty, and its output is collected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ProcessRequest {
    pub program: String,
    pub args: Vec<String>,
    /// Where it runs; by default in the host's current directory.
    pub directory: Option<PathBuf>,
    /// Whether it starts without the host's variables.
    pub clear_variables: bool,
    /// Variables to set or, with `None`, to remove, in order.
    pub variables: Vec<(String, Option<String>)>,
}

/// A running process. Dropping this kills it.
pub trait HostProcess {
    /// Its status and output, if it ends within `patience`.
    fn wait(&mut self, patience: Duration) -> io::Result<Option<Output>>;
}
