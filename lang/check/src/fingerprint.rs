//! Hashing of syntax trees and checked code, which also finds the definitions that they mention.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::DefId;

/// A blake3 hash.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Fingerprint(#[serde(with = "serde_bytes")] pub [u8; 32]);

impl Fingerprint {
    pub fn of(value: &(impl Hash + ?Sized)) -> Self {
        let mut hasher = Fingerprinter::default();
        value.hash(&mut hasher);
        hasher.take_fingerprint()
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0[..6]
            .iter()
            .try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

/// Edges come from the derived `Hash` rather than from a visitor, so a new kind of node cannot be overlooked.
#[derive(Default)]
pub struct Fingerprinter {
    bytes: Vec<u8>,
    mentioned: Vec<DefId>,
}

impl Fingerprinter {
    pub(crate) fn mentioned_in(value: &impl Hash) -> Vec<DefId> {
        let mut hasher = Self::default();
        value.hash(&mut hasher);
        hasher.take_mentioned()
    }

    /// The hash of what was written since the last call.
    pub fn take_fingerprint(&mut self) -> Fingerprint {
        let fingerprint = Fingerprint(blake3::hash(&self.bytes).into());
        self.bytes.clear();
        fingerprint
    }

    /// The same in 64 bits, which is much faster for a few bytes.
    pub(crate) fn take_short_hash(&mut self) -> u64 {
        let hash = self.finish();
        self.bytes.clear();
        hash
    }

    /// The definitions in what was written since the last call, sorted. Meaningless if a plain `u128` was written.
    pub fn take_mentioned(&mut self) -> Vec<DefId> {
        self.mentioned.sort_unstable();
        self.mentioned.dedup();
        self.mentioned.drain(..).collect()
    }

    /// Most numbers are tags and lengths, so a variable-length form leaves far less to hash.
    #[inline]
    fn write_short(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }
}

impl Hasher for Fingerprinter {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    #[inline]
    fn write_u8(&mut self, number: u8) {
        self.bytes.push(number);
    }

    #[inline]
    fn write_u32(&mut self, number: u32) {
        self.write_short(number.into());
    }

    #[inline]
    fn write_u64(&mut self, number: u64) {
        self.write_short(number);
    }

    #[inline]
    fn write_usize(&mut self, number: usize) {
        self.write_short(number as u64);
    }

    fn write_i128(&mut self, number: i128) {
        self.write(&number.to_le_bytes());
    }

    fn write_u128(&mut self, bits: u128) {
        self.mentioned.push(DefId::from_bits(bits));
        self.write(&bits.to_le_bytes());
    }

    fn finish(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64(&self.bytes)
    }
}
