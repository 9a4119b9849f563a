//! What a run measures of its cases, and what it keeps them from.

use incan_vm::Footprint;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Regime {
    #[default]
    Plain,
    /// Each case and each shared fixture tells which sites of [marked](incan_vm::lower_marked) code it ran.
    Footprints,
    /// For code that may do anything: nothing can be changed outside the temporary folders. Each case and each shared
    /// fixture may take so many steps of [metered](incan_vm::lower_metered) code, or with `None` has them counted.
    Contained { step_limit: Option<u64> },
}

/// What a regime has measured of a case or a shared fixture.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measured {
    pub footprint: Footprint,
    /// Only where they are counted.
    pub steps: u64,
    pub is_out_of_steps: bool,
    /// The first thing that containment kept it from, in words that follow "it". No program can hide that.
    pub breach: Option<String>,
}
