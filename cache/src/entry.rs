//! Keys, and the envelope that a value is stored in.

use serde::{Deserialize, Serialize};

/// The store's format. Raise it when the envelope or the layout of the store's folder changes.
pub(crate) const FORMAT_VERSION: u8 = 1;

/// What sort of value a key finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// What is known of one source file.
    Module = 1,
    /// The results of one test file.
    Results = 2,
    /// The store's own record of when each entry was read.
    Usage = 3,
}

/// What a value is found by: its [`Kind`], and a hash of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Key([u8; Key::LENGTH]);

impl Key {
    const LENGTH: usize = 17;

    /// `version` names the layout of the value: entries of another version are never found.
    pub fn new(kind: Kind, version: &str, name: &str) -> Self {
        let mut hasher = blake3::Hasher::new();
        hasher
            .update(version.as_bytes())
            .update(&[0])
            .update(name.as_bytes());
        let mut bytes = [kind as u8; Self::LENGTH];
        bytes[1..].copy_from_slice(&hasher.finalize().as_bytes()[..Self::LENGTH - 1]);
        Self(bytes)
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub(crate) fn is(&self, kind: Kind) -> bool {
        self.0[0] == kind as u8
    }
}

/// A value, with what the store needs to count and to evict it.
pub(crate) struct Envelope<'a> {
    /// When it was put, in microseconds since the Unix epoch.
    pub written: u64,
    /// How many things the value holds.
    pub items: u32,
    pub value: &'a [u8],
}

impl<'a> Envelope<'a> {
    pub(crate) fn seal(&self, key: &Key) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.value.len() + 21);
        bytes.push(FORMAT_VERSION);
        bytes.extend(self.written.to_le_bytes());
        bytes.extend(self.items.to_le_bytes());
        bytes.extend(self.value);
        bytes.extend(checksum(key, &bytes));
        bytes
    }

    /// `None` if the bytes are not what was sealed under this key.
    pub(crate) fn unseal(key: &Key, bytes: &'a [u8]) -> Option<Self> {
        let (body, sum) = bytes.split_last_chunk()?;
        let rest = body
            .strip_prefix(&[FORMAT_VERSION])
            .filter(|_| *sum == checksum(key, body))?;
        let (written, rest) = rest.split_first_chunk()?;
        let (items, value) = rest.split_first_chunk()?;
        Some(Self {
            written: u64::from_le_bytes(*written),
            items: u32::from_le_bytes(*items),
            value,
        })
    }
}

fn checksum(key: &Key, body: &[u8]) -> [u8; 8] {
    use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};
    xxh3_64_with_seed(body, xxh3_64(key.as_bytes())).to_le_bytes()
}
