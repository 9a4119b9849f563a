//! Values as bytes, for the store, the remote cache and the daemon's socket.

use bincode::config::{self, Config};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most that is decoded, so that a damaged length cannot ask for all memory.
pub const MAX_BYTES: usize = 1 << 30;

fn format() -> impl Config {
    config::standard().with_limit::<MAX_BYTES>()
}

pub fn encode(value: &(impl Serialize + ?Sized)) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode_into(value, &mut bytes);
    bytes
}

/// Appends the value. One that serde refuses, such as a path that is not UTF-8, leaves bytes that do not decode.
pub fn encode_into(value: &(impl Serialize + ?Sized), bytes: &mut Vec<u8>) {
    let start = bytes.len();
    if bincode::serde::encode_into_std_write(value, bytes, format()).is_err() {
        bytes.truncate(start);
    }
}

/// `None` unless the bytes are exactly one `T`.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (value, length) = bincode::serde::decode_from_slice(bytes, format()).ok()?;
    (length == bytes.len()).then_some(value)
}
