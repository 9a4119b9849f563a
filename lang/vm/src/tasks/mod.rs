//! Async: futures that are polled, and tasks that take turns on one thread in an order that never varies.

mod future;
mod gate;
mod natives;
mod scheduler;

pub use future::Future;
pub(crate) use future::first_of;
pub(crate) use natives::register;
pub(crate) use scheduler::{ParkedTasks, Scheduler};
