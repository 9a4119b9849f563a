//! A client for Bazel's HTTP cache protocol.
