//! End-to-end tests: the real binary on small projects. `support` is the harness.

mod caching;
mod command_line;
mod console;
mod dashboard;
mod everyday;
mod measures;
mod picture;
mod processes;
mod remote;
mod reports;
mod rules;
mod support;
mod toolchain;
mod versions;
