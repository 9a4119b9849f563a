//! Many entries in one blob.

use std::collections::{HashMap, HashSet};
use std::hash::{Hash, Hasher};
use std::time::Duration;

use prost::Message;

/// The version of a bundle's layout. It is part of every bundle and of its name, so that releases with different
/// layouts can share a server.
pub(crate) const FORMAT: u32 = 1;
/// Nothing larger is downloaded or uploaded.
pub(crate) const MAX_BYTES: u64 = 16 << 20;
/// A bundle keeps this many suites' worth of entries, for other branches and older commits.
const GENERATIONS: usize = 4;
const MIN_CAPACITY: usize = 1024;
const MAX_VALUES_OF_A_KEY: usize = 8;
/// The most that the encoding adds to an entry's value.
const ENTRY_OVERHEAD: usize = 48;

/// What a result is found by. It must be a hash: its first byte chooses the bundle.
pub type Key = [u8; 16];

/// One pass, as the server holds it. A key may have several values, one for each set of inputs that the case passed with.
#[derive(Clone, Debug, Eq)]
pub struct SharedResult {
    pub key: Key,
    pub value: Vec<u8>,
    /// Differs from machine to machine, so it does not tell entries apart.
    pub duration: Duration,
}

impl PartialEq for SharedResult {
    fn eq(&self, other: &Self) -> bool {
        (self.key, &self.value) == (other.key, &other.value)
    }
}

impl Hash for SharedResult {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.key, &self.value).hash(state);
    }
}

/// The results in one blob on the server.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bundle {
    /// The most recently passed first.
    pub entries: Vec<SharedResult>,
    /// Stored, so that an upload of a few selected tests does not evict the rest of a large suite.
    capacity: usize,
}

/// A [`Bundle`] as it travels, in Protocol Buffers.
#[derive(Clone, PartialEq, Message)]
struct StoredBundle {
    #[prost(uint32, tag = "1")]
    format: u32,
    #[prost(uint32, tag = "2")]
    capacity: u32,
    #[prost(message, repeated, tag = "3")]
    entries: Vec<StoredResult>,
}

/// A [`SharedResult`] as it travels.
#[derive(Clone, PartialEq, Message)]
struct StoredResult {
    #[prost(bytes = "vec", tag = "1")]
    key: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    value: Vec<u8>,
    #[prost(uint64, tag = "3")]
    microseconds: u64,
}

impl Bundle {
    pub(crate) fn decode(bytes: &[u8]) -> Option<Self> {
        let stored = StoredBundle::decode(bytes)
            .ok()
            .filter(|stored| stored.format == FORMAT)?;
        let entry = |stored: StoredResult| {
            Some(SharedResult {
                key: stored.key.try_into().ok()?,
                value: stored.value,
                duration: Duration::from_micros(stored.microseconds),
            })
        };
        let entries = stored
            .entries
            .into_iter()
            .map(entry)
            .collect::<Option<_>>()?;
        Some(Self {
            entries,
            capacity: stored.capacity as usize,
        })
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let entry = |entry: &SharedResult| StoredResult {
            key: entry.key.to_vec(),
            value: entry.value.clone(),
            microseconds: u64::try_from(entry.duration.as_micros()).unwrap_or(u64::MAX),
        };
        let capacity = u32::try_from(self.capacity).unwrap_or(u32::MAX);
        StoredBundle {
            format: FORMAT,
            capacity,
            entries: self.entries.iter().map(entry).collect(),
        }
        .encode_to_vec()
    }

    pub(crate) fn holds_all(&self, entries: &[SharedResult]) -> bool {
        let held: HashSet<&SharedResult> = self.entries.iter().collect();
        entries.iter().all(|entry| held.contains(entry))
    }

    /// Whether a bundle has room for all of `passed`, if it drops everything older.
    pub(crate) fn has_room_for(passed: &[SharedResult]) -> bool {
        let bytes = passed
            .iter()
            .map(|entry| entry.value.len() + ENTRY_OVERHEAD);
        bytes.sum::<usize>() <= MAX_BYTES as usize - ENTRY_OVERHEAD
    }

    /// This bundle with `passed` in front, and without the oldest entries that no longer fit.
    pub(crate) fn merged(&self, passed: &[SharedResult]) -> Self {
        let capacity = self
            .capacity
            .max(MIN_CAPACITY)
            .max(passed.len() * GENERATIONS);
        let mut values: HashMap<&Key, Vec<&[u8]>> = HashMap::new();
        let mut room = MAX_BYTES as usize - ENTRY_OVERHEAD;
        let mut entries = Vec::new();
        for entry in passed.iter().chain(&self.entries) {
            let kept = values.entry(&entry.key).or_default();
            let is_new =
                kept.len() < MAX_VALUES_OF_A_KEY && !kept.contains(&entry.value.as_slice());
            if let Some(left) = room.checked_sub(entry.value.len() + ENTRY_OVERHEAD)
                && is_new
                && entries.len() < capacity
            {
                room = left;
                kept.push(&entry.value);
                entries.push(entry.clone());
            }
        }
        Self { entries, capacity }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entries(numbers: std::ops::Range<u32>) -> Vec<SharedResult> {
        let key = |number: u32| number.to_le_bytes().repeat(4).try_into().unwrap();
        numbers
            .map(|number| SharedResult {
                key: key(number),
                value: vec![1],
                duration: Duration::ZERO,
            })
            .collect()
    }

    #[test]
    fn what_still_passes_outlives_what_does_not() {
        let stable = entries(0..10);
        let stale = entries(10..20);
        let mut bundle = Bundle::default().merged(&stable).merged(&stale);
        for round in 1..20 {
            bundle =
                bundle.merged(&[stable.clone(), entries(round * 100..round * 100 + 100)].concat());
        }
        assert_eq!(bundle.entries.len(), MIN_CAPACITY);
        assert!(bundle.holds_all(&stable) && !bundle.holds_all(&stale[..1]));
    }

    #[test]
    fn a_small_upload_keeps_a_large_suite() {
        let suite = entries(0..5000);
        let stored = Bundle::decode(&Bundle::default().merged(&suite).encode()).unwrap();
        assert!(stored.merged(&entries(5000..5001)).holds_all(&suite));
    }

    #[test]
    fn an_entry_beyond_the_size_limit_is_left_out() {
        let huge = SharedResult {
            key: [9; 16],
            value: vec![0; MAX_BYTES as usize],
            duration: Duration::ZERO,
        };
        assert!(Bundle::has_room_for(&entries(0..1000)));
        assert!(!Bundle::has_room_for(std::slice::from_ref(&huge)));
        assert_eq!(
            Bundle::default()
                .merged(&[vec![huge], entries(0..1)].concat())
                .entries,
            entries(0..1)
        );
    }
}
