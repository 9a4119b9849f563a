//! Numbers that look random, and are the same on every machine and in every release.

use std::hash::Hash;

use incan_check::Fingerprint;

/// SplitMix64. A seed that a user wrote down must keep its meaning, which no generator crate promises.
#[derive(Clone, Debug)]
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// From 0 up to `bound`, which is left out.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.bits()) * bound as u128) >> 64) as usize
    }
}

pub(crate) fn stable_hash(value: &(impl Hash + ?Sized)) -> u64 {
    Fingerprint::of(value).0[..8]
        .iter()
        .fold(0, |hash, &byte| hash << 8 | u64::from(byte))
}
