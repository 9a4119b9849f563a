//! How many cases ran each site.

use incan_vm::{Footprint, Mark};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Counts(FxHashMap<Mark, u32>);

impl Counts {
    /// Counts one case.
    pub fn add(&mut self, footprint: &Footprint) {
        for mark in footprint.marks() {
            *self.0.entry(mark).or_default() += 1;
        }
    }

    /// For the copies of one place in the source, of which there is nearly always one.
    pub(crate) fn of(&self, copies: &[Mark]) -> u32 {
        copies.iter().filter_map(|mark| self.0.get(mark)).sum()
    }
}
