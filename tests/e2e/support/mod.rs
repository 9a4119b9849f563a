//! The harness of the end-to-end tests.
//!
//! ```ignore
//! let project = Project::new(
//!     r#"
//!     --- src/math.incn
//!     pub def double(n: int) -> int:
//!         return n * 2
//!
//!     --- tests/test_math.incn
//!     from math import double
//!
//!     def test_double() -> None:
//!         assert double(2) == 4
//!     "#,
//! );
//! project.cold_and_cached("").passes();
//! project.replace("src/math.incn", "n * 2", "n * 3");
//! let run = project.json("-k double").fails();
//! assert_eq!(run.ran(), ["test_double"]);
//! assert_eq!(run.record("test_double")["diagnostic"]["code"], "TST020");
//! ```

#![allow(
    dead_code,
    unused_imports,
    reason = "a toolbox: the tests of one platform may not need every tool"
)]

mod background;
mod project;
mod run;
mod terminal;

use std::time::{Duration, Instant};

pub(crate) use background::Background;
pub(crate) use project::{INCAN, INCAN_TEST, Project, dedent};
pub(crate) use run::Run;
pub(crate) use rustix::process::Signal;
pub(crate) use terminal::{Terminal, open_terminal};

/// How long anything may take. Only a broken test waits this long, so it is generous.
pub(crate) const DEADLINE: Duration = Duration::from_secs(90);

/// Polls until `condition` holds, for things that send no event.
#[track_caller]
pub(crate) fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < DEADLINE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Sends a signal to a process that the test started, directly or not.
pub(crate) fn signal(pid: u32, signal: Signal) {
    let pid = rustix::process::Pid::from_raw(pid as i32).expect("a process id");
    // It may have ended already.
    let _ = rustix::process::kill_process(pid, signal);
}
