//! What each definition reaches, and what an edit changes.
//!
//! Invariants:
//! - No I/O and no clock: text comes through [`Files`], earlier work through [`Backend`].
//! - After [`Program::update`], every key is what a fresh [`Program`] would compute from the same text.
//! - The work of an update follows the edit: the modules that read a changed declaration are checked, and the
//!   definitions that reach a changed one get new keys.
//! - A key depends on no position, no absolute path, and no module outside the test file's imports.
//! - Nothing recurses over the graph, so a call chain may be as deep as memory allows.

#![forbid(unsafe_code)]

mod facts;
mod files;
mod index;
mod keys;
mod module;
mod need;
mod node;
mod package;
pub mod paths;
mod program;
mod reach;
mod walk;
mod why;

pub use files::{Changes, Entry, EntryKind, Files, FolderEntry, Source};
pub use module::{Analysis, Module, Moment};
pub use package::{Library, Package, is_conftest, is_source, is_test_file};
pub use program::{Backend, DefinitionChange, Difference, Entrypoint, Program, Update, Updated};
pub use reach::{Implied, Reach, Scope};
pub use walk::Walk;
pub use why::{Chain, Explainer};
