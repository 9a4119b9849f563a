//! The part of Bazel's `ActionResult` that we use. Servers may add fields, which decoding skips.

use prost::Message;
use sha2::{Digest as _, Sha256};

const OUTPUT_NAME: &str = "results";

/// An entry under `/ac/`.
#[derive(Clone, PartialEq, Message)]
struct ActionResult {
    #[prost(message, repeated, tag = "2")]
    output_files: Vec<OutputFile>,
}

/// The part of an entry that names a blob.
#[derive(Clone, PartialEq, Message)]
struct OutputFile {
    #[prost(string, tag = "1")]
    path: String,
    #[prost(message, optional, tag = "2")]
    digest: Option<Digest>,
}

/// The name and size of a blob under `/cas/`.
#[derive(Clone, PartialEq, Eq, Message)]
pub(crate) struct Digest {
    #[prost(string, tag = "1")]
    pub hash: String,
    #[prost(uint64, tag = "2")]
    pub size: u64,
}

impl Digest {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        let hash = Sha256::digest(bytes)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        Self {
            hash,
            size: bytes.len() as u64,
        }
    }

    /// An `ActionResult` whose one output is this blob.
    pub(crate) fn to_action_result(&self) -> Vec<u8> {
        let output = OutputFile {
            path: OUTPUT_NAME.to_owned(),
            digest: Some(self.clone()),
        };
        ActionResult {
            output_files: vec![output],
        }
        .encode_to_vec()
    }

    pub(crate) fn from_action_result(bytes: &[u8]) -> Option<Self> {
        let outputs = ActionResult::decode(bytes).ok()?.output_files;
        let digest = outputs
            .into_iter()
            .find(|output| output.path == OUTPUT_NAME)?
            .digest?;
        // The hash becomes part of a URL.
        let is_sha256 = digest.hash.len() == 64
            && digest
                .hash
                .bytes()
                .all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        is_sha256.then_some(digest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_action_result_has_bazels_field_numbers() {
        let digest = Digest::of(b"abc");
        assert_eq!(
            digest.hash,
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
        );
        let mut expected = [
            b"\x12\x4f\x0a\x07results\x12\x44\x0a\x40",
            digest.hash.as_bytes(),
            b"\x10\x03",
        ]
        .concat();
        assert_eq!(digest.to_action_result(), expected);

        // bazel-remote adds `execution_metadata`, with the uploader's address.
        expected.extend(b"\x4a\x05\x0a\x03::1");
        assert_eq!(Digest::from_action_result(&expected), Some(digest));
    }

    #[test]
    fn a_digest_cannot_name_another_path() {
        let digest = Digest {
            hash: format!("../{}", "a".repeat(61)),
            size: 1,
        };
        assert_eq!(Digest::from_action_result(&digest.to_action_result()), None);
    }
}
