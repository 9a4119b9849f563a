#![allow(
    clippy::disallowed_methods,
    clippy::disallowed_macros,
    reason = "the tests read their pages from disk"
)]

mod diagnostics;
mod mangle;
mod robustness;
mod summaries;
mod support;
mod versions;
