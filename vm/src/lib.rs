//! The embedded engine: bytecode and the machine that runs it.
