//! The incan command and its reporters.
