//! The client's side: having a daemon do the work, or doing it in this process.

mod local;
mod once;
mod resume;
mod suspension;
mod watching;

pub use local::Mode;
pub(crate) use once::perform;
pub use watching::Watch;
