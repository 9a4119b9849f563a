//! Incan source text to a syntax tree.
//!
//! Invariants:
//! - This layer sees one file's text and does no I/O.
//! - Any text gives a tree: what cannot be parsed is left out and reported.
//! - It refuses what the toolchain's parser refuses, but for the spellings of the testing RFCs, and nothing that could
//!   compile.
//! - No tree is deeper than [`MAX_DEPTH`], so later passes may recurse over it.
//! - A node's `Hash` is its normal form: spans, comments, layout, docstrings, quote style and redundant parentheses
//!   do not reach it.

#![forbid(unsafe_code)]

pub mod ast;
mod conflict;
mod diagnostic;
mod language;
mod lexer;
mod parser;
mod source;
mod span;
mod spelling;

pub use diagnostic::{Diagnostic, Severity};
pub use language::{Change, Language};
pub use source::{MAX_SOURCE_BYTES, decode};
pub use span::{LineIndex, Position, Span};
pub use spelling::did_you_mean;

/// An identifier or other short text. Up to 24 bytes are stored inline.
pub type Name = compact_str::CompactString;

/// How deep brackets, blocks and prefix operators may nest.
pub const MAX_NESTING: u32 = 200;

/// How deep a tree may be, counting each link of an operator or method chain as a level.
pub const MAX_DEPTH: u32 = 1200;

/// A file's tree, and what is wrong with its text.
#[derive(Debug, Clone, Default)]
pub struct Parsed {
    pub module: ast::Module,
    /// In source order. Where there are any, the tree lacks the statements and items that they are in.
    pub errors: Vec<Diagnostic>,
}

/// Parses the text of one file of Incan 0.5.0, as [`decode`] returns it.
pub fn parse(text: &str) -> Parsed {
    parse_as(text, Language::default())
}

/// Parses the text of one file by the rules of `language`.
pub fn parse_as(text: &str, language: Language) -> Parsed {
    let refuse = |error| Parsed {
        errors: vec![error],
        ..Parsed::default()
    };
    if let Err(error) = source::check_size(text.len()) {
        return refuse(error);
    }
    let parsed = parser::parse(text, language);
    // A tree of both sides of a conflict would only give more errors that are not there.
    conflict::explain(text, &parsed.errors).map_or(parsed, refuse)
}
