//! Incan source text to a syntax tree.
