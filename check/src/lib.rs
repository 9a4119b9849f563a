//! Names and types: a syntax tree to checked code.
