//! What crosses the socket.

use std::io::{self, BufRead, Read};

use incan_cache::codec;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::build_id::BUILD;

/// The argument that makes this program a daemon.
pub(crate) const SERVE_ARGUMENT: &str = "__daemon";

/// The byte with which a client lets its run go on. Any other suspends it.
pub(crate) const RESUME: u8 = b'>';

const MAGIC: &str = "incan-test";
const LONGEST_GREETING: u64 = 200;

/// What a client wants. `Run` and `Watch` need the same build on both sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verb {
    /// The client sends a task and a request, and gets events. Closing its side cancels the run. See also [`RESUME`].
    Run,
    /// The client sends a request and then commands, and gets events.
    Watch,
    /// The path of the log follows.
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

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Watch => "watch",
            Self::Status => "status",
            Self::Stop => "stop",
            Self::Release => "release",
        }
    }

    pub(crate) fn parse(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|verb| verb.as_str() == word)
    }
}

/// What a daemon does about a client.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Serving,
    /// It cannot serve this client, and exits to make way for one that can.
    Leaving,
    /// It cannot serve this client, and others still need it.
    Busy,
}

impl Answer {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Serving => "serving",
            Self::Leaving => "leaving",
            Self::Busy => "busy",
        }
    }
}

/// The first line each way: `incan-test BUILD WORD DETAIL`.
pub(crate) struct Greeting {
    pub build: String,
    /// A client's verb, or the daemon's pid.
    pub word: String,
    /// What a client has inherited, or the daemon's [`Answer`]. Version 0.1.0 sends none.
    pub detail: Option<String>,
}

impl Greeting {
    pub(crate) fn line(word: &str, detail: &str) -> Vec<u8> {
        format!("{MAGIC} {BUILD} {word} {detail}\n").into_bytes()
    }

    pub(crate) fn read(stream: &mut impl BufRead) -> io::Result<Self> {
        let mut line = String::new();
        stream.take(LONGEST_GREETING).read_line(&mut line)?;
        let words: Vec<&str> = line
            .strip_suffix('\n')
            .unwrap_or_default()
            .split(' ')
            .collect();
        let [MAGIC, build, word, rest @ ..] = words.as_slice() else {
            return Err(io::ErrorKind::InvalidData.into());
        };
        Ok(Self {
            build: (*build).to_owned(),
            word: (*word).to_owned(),
            detail: rest.first().map(|&detail| detail.to_owned()),
        })
    }

    /// What the daemon that sent this will do. One of another build always makes way.
    pub(crate) fn answer(&self) -> Answer {
        [Answer::Serving, Answer::Busy]
            .into_iter()
            .find(|answer| self.build == BUILD && self.detail.as_deref() == Some(answer.as_str()))
            .unwrap_or(Answer::Leaving)
    }
}

/// Appends a length and the value.
pub(crate) fn frame(value: &impl Serialize, bytes: &mut Vec<u8>) {
    let start = bytes.len();
    bytes.extend([0; 4]);
    codec::encode_into(value, bytes);
    let length = (bytes.len() - start - 4) as u32;
    bytes[start..start + 4].copy_from_slice(&length.to_le_bytes());
}

pub(crate) fn read_frame<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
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
