//! What crosses the socket.

use std::io::{self, BufRead, Read};

use incan_cache::codec;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::BUILD;

const MAGIC: &str = "incan-test";
const LONGEST_GREETING: u64 = 200;

/// What a client wants. `Run` and `Watch` need the same build on both sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verb {
    /// The client sends a task and a request, and gets events. Closing its side cancels the run.
    Run,
    /// The client sends a request and then commands, and gets events.
    Watch,
    Status,
    /// The connection closes when the daemon has exited.
    Stop,
    /// The connection closes when the store is free.
    Release,
}

impl Verb {
    const ALL: [Self; 5] = [
        Self::Run,
        Self::Watch,
        Self::Status,
        Self::Stop,
        Self::Release,
    ];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Watch => "watch",
            Self::Status => "status",
            Self::Stop => "stop",
            Self::Release => "release",
        }
    }

    pub fn parse(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|verb| verb.as_str() == word)
    }
}

/// `incan-test BUILD WORD`. A client's word is its verb, and the daemon's is its pid.
pub(super) struct Greeting {
    pub build: String,
    pub word: String,
}

impl Greeting {
    pub fn line(word: &str) -> Vec<u8> {
        format!("{MAGIC} {BUILD} {word}\n").into_bytes()
    }

    pub fn read(stream: &mut impl BufRead) -> io::Result<Self> {
        let mut line = String::new();
        stream.take(LONGEST_GREETING).read_line(&mut line)?;
        match line
            .strip_suffix('\n')
            .map(|line| line.split(' ').collect::<Vec<_>>())
            .as_deref()
        {
            Some([MAGIC, build, word, ..]) => Ok(Self {
                build: (*build).to_owned(),
                word: (*word).to_owned(),
            }),
            _ => Err(io::ErrorKind::InvalidData.into()),
        }
    }
}

/// Appends a length and the value.
pub(super) fn frame(value: &impl Serialize, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.extend([0; 4]);
    codec::encode_into(value, bytes);
    let length = (bytes.len() - start - 4) as u32;
    bytes[start..start + 4].copy_from_slice(&length.to_le_bytes());
}

pub(super) fn read_frame<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
    let mut length = [0; 4];
    stream.read_exact(&mut length)?;
    let length = (u32::from_le_bytes(length) as usize).min(codec::MAX_BYTES);
    // It grows with what arrives, whatever length was claimed.
    let mut bytes = Vec::with_capacity(length.min(1 << 16));
    stream.take(length as u64).read_to_end(&mut bytes)?;
    codec::decode(&bytes)
        .filter(|_| bytes.len() == length)
        .ok_or_else(|| io::ErrorKind::InvalidData.into())
}
