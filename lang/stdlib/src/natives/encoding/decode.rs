//! Hex, base32, base58 and base64 to bytes. As on the toolchain, spare bits at the end need not be zero.

use super::{Bits, Flaw, digit, require};

pub(super) fn hex(text: &str) -> Result<Vec<u8>, Flaw> {
    if !text.len().is_multiple_of(2) {
        let detail = "hex input must contain an even number of characters".into();
        return Err(Flaw {
            kind: "invalid_length",
            detail,
            position: None,
        });
    }
    let digits = text.chars().enumerate().map(|(at, character)| {
        let unknown = || {
            Flaw::at(
                at,
                "invalid_character",
                format!("invalid hex character: {character}"),
            )
        };
        character.to_digit(16).ok_or_else(unknown)
    });
    pack(digits, 4)
}

pub(super) fn base32(mut text: String, digits: &str, lenient: bool) -> Result<Vec<u8>, Flaw> {
    if lenient {
        text = padded(text.to_ascii_uppercase(), 8);
    }
    require(
        text.len().is_multiple_of(8),
        text.len(),
        "invalid_length",
        "base32 input length must be a multiple of 8",
    )?;
    let body = text.trim_end_matches('=');
    let is_whole = matches!(text.len() - body.len(), 0 | 1 | 3 | 4 | 6);
    require(
        is_whole,
        body.len(),
        "invalid_padding",
        "base32 padding count is not valid for an encoded quantum",
    )?;
    let values = body.chars().enumerate().map(|(at, character)| {
        require(
            character != '=',
            at,
            "invalid_padding",
            "base32 padding is only valid at the end",
        )?;
        digit(digits, character, at, "base32")
    });
    pack(values, 5)
}

pub(super) fn base58(text: &str) -> Result<Vec<u8>, Flaw> {
    bs58::decode(text).into_vec().map_err(|error| {
        use bs58::decode::Error::{InvalidCharacter, NonAsciiCharacter};
        let at = if let InvalidCharacter { index, .. } | NonAsciiCharacter { index } = error {
            index
        } else {
            0
        };
        Flaw::at(
            at,
            "invalid_character",
            "character is not in the base58 alphabet",
        )
    })
}

pub(super) fn base64(mut text: String, digits: &str, lenient: bool) -> Result<Vec<u8>, Flaw> {
    require(
        text.len() % 4 != 1,
        text.len(),
        "invalid_length",
        "base64 input length cannot have remainder 1",
    )?;
    if lenient {
        text = padded(text, 4);
    }
    require(
        text.len().is_multiple_of(4),
        text.len(),
        "invalid_length",
        "base64 input length must be a multiple of 4",
    )?;
    let values = text.bytes().enumerate().filter_map(|(at, byte)| {
        let checked = if at % 4 == 0 {
            check_padding(&text.as_bytes()[at..], at)
        } else {
            Ok(())
        };
        checked
            .and_then(|()| {
                (byte != b'=')
                    .then(|| digit(digits, byte.into(), at, "base64"))
                    .transpose()
            })
            .transpose()
    });
    pack(values, 6)
}

/// Of the group of four that `rest` starts with.
fn check_padding(rest: &[u8], at: usize) -> Result<(), Flaw> {
    let (at, detail) = match rest {
        [b'=', ..] | [_, b'=', ..] => (
            at,
            "padding cannot appear in the first two positions of a quartet",
        ),
        [_, _, b'=', last, ..] if *last != b'=' => (
            at + 2,
            "single base64 padding marker must be in the fourth position",
        ),
        [_, _, _, b'=', _, ..] => (at, "base64 padding is only valid at the end"),
        _ => return Ok(()),
    };
    Err(Flaw::at(at, "invalid_padding", detail))
}

fn padded(text: String, group: usize) -> String {
    let missing = text.len().next_multiple_of(group) - text.len();
    text + &"=".repeat(missing)
}

fn pack(digits: impl Iterator<Item = Result<u32, Flaw>>, width: u32) -> Result<Vec<u8>, Flaw> {
    let mut bits = Bits::default();
    let mut data = Vec::new();
    for digit in digits {
        bits.push(digit?.into(), width);
        data.extend(bits.pop(8).map(|byte| byte as u8));
    }
    Ok(data)
}
