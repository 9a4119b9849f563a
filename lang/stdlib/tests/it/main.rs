//! Incan programs, checked, lowered and run with the real standard library.

#![allow(
    clippy::disallowed_methods,
    clippy::disallowed_macros,
    clippy::disallowed_types
)]

mod failure_locals;
mod language;
mod language_failures;
mod language_machine;
mod library;
mod protocols;
mod statics;
mod support;
mod versions;
