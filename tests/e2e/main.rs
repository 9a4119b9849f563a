//! End-to-end tests: the real binary on small projects. `support` is the harness.

mod support;
