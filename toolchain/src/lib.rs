//! Finding and driving the official Incan toolchain.
