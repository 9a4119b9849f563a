//! The standard library of the embedded engine.
