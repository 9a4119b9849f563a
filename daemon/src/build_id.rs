//! The name of this build, which build.rs derives from its sources.

/// The version and a hash that differs between any two builds whose sources differ.
pub const BUILD: &str = env!("INCAN_TEST_BUILD");
