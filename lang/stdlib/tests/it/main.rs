//! Incan programs, checked, lowered and run with the real standard library.

mod language;
mod language_failures;
mod language_machine;
mod library;
mod support;
mod versions;
