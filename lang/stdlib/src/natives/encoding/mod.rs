//! `std.encoding`. Crates encode; decoding is ours, as programs see the kind and position of each fault.

mod base85;
mod bech32;
mod decode;

use incan_vm::{Machine, Natives, Outcome, Panic, Value};

use super::support::{Fault, StdType, bytes, result, variant_name};

const ERROR: StdType = StdType::new("std.encoding._shared", "EncodingError");

pub(super) fn register(natives: &mut Natives) {
    bech32::register(natives);
    natives.add("std.encoding._shared._ascii", |_, args| {
        Ok(Value::bytes(args.str(0)?))
    });
    natives.add("std.encoding._shared._Alphabet.name", |_, args| {
        Ok(Alphabet::of(args.get(0))?.name().into())
    });
    natives.add("std.encoding._shared._Alphabet.encode", |machine, args| {
        let alphabet = Alphabet::of(args.get(0))?;
        conclude(
            machine,
            alphabet.name(),
            alphabet.encode(&bytes(args.get(1))?),
        )
    });
    natives.add("std.encoding._shared._Alphabet.decode", |machine, args| {
        let alphabet = Alphabet::of(args.get(0))?;
        conclude(
            machine,
            alphabet.name(),
            alphabet
                .decode(args.str(1)?, args.bool(2)?)
                .map(Value::bytes),
        )
    });
    natives.add(
        "std.encoding._shared._Alphabet._as_text",
        |machine, args| match args.get(1) {
            text @ Value::Str(_) => Ok(Value::ok(text.clone())),
            data => conclude(
                machine,
                Alphabet::of(args.get(0))?.name(),
                printable(&bytes(data)?),
            ),
        },
    );
}

/// An `EncodingError`, but for the name of the encoding.
struct Flaw {
    kind: &'static str,
    detail: String,
    position: Option<usize>,
}

impl Flaw {
    fn at(position: usize, kind: &'static str, detail: impl Into<String>) -> Self {
        Self {
            kind,
            detail: detail.into(),
            position: Some(position),
        }
    }
}

struct EncodingError {
    encoding: &'static str,
    flaw: Flaw,
}

impl Fault for EncodingError {
    fn into_value(self, machine: &mut Machine) -> Outcome {
        let Flaw {
            kind,
            detail,
            position,
        } = self.flaw;
        let position = position.map_or(Value::Int(-1), Value::from);
        ERROR.record(
            machine,
            [self.encoding.into(), kind.into(), detail.into(), position],
        )
    }
}

fn conclude(
    machine: &mut Machine,
    encoding: &'static str,
    outcome: Result<impl Into<Value>, Flaw>,
) -> Outcome {
    result(
        machine,
        outcome.map_err(|flaw| EncodingError { encoding, flaw }),
    )
}

fn require(holds: bool, position: usize, kind: &'static str, detail: &str) -> Result<(), Flaw> {
    if holds {
        Ok(())
    } else {
        Err(Flaw::at(position, kind, detail))
    }
}

/// The value of a character, which is at `position`. `name` is the alphabet's.
fn digit(digits: &str, character: char, position: usize, name: &str) -> Result<u32, Flaw> {
    let unknown = || {
        Flaw::at(
            position,
            "invalid_character",
            format!("character is not in the {name} alphabet"),
        )
    };
    digits
        .find(character)
        .map(|value| value as u32)
        .ok_or_else(unknown)
}

fn printable(data: &[u8]) -> Result<String, Flaw> {
    for (at, &byte) in data.iter().enumerate() {
        require(
            byte <= b'~',
            at,
            "non_ascii",
            "stream input must contain ASCII representation bytes",
        )?;
        require(
            byte >= b' ',
            at,
            "invalid_character",
            "stream input must contain printable ASCII",
        )?;
    }
    Ok(String::from_utf8_lossy(data).into_owned())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Alphabet {
    Hex,
    Base32,
    Base32Hex,
    Base58,
    Base64,
    Base64Url,
    Base85(base85::Flavor),
}

impl Alphabet {
    fn of(value: &Value) -> Outcome<Self> {
        Ok(match variant_name(value)? {
            "Hex" => Self::Hex,
            "Base32" => Self::Base32,
            "Base32Hex" => Self::Base32Hex,
            "Base58" => Self::Base58,
            "Base64" => Self::Base64,
            "Base64Url" => Self::Base64Url,
            "Ascii85" => Self::Base85(base85::Flavor::Adobe),
            "Base85" => Self::Base85(base85::Flavor::Git),
            "Z85" => Self::Base85(base85::Flavor::ZeroMq),
            _ => return Err(Panic::expected("an alphabet", value)),
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Hex => "hex",
            Self::Base32 | Self::Base32Hex => "base32",
            Self::Base58 => "base58",
            Self::Base64 | Self::Base64Url => "base64",
            Self::Base85(flavor) => flavor.name(),
        }
    }

    fn encode(self, data: &[u8]) -> Result<String, Flaw> {
        Ok(match self {
            Self::Hex => data_encoding::HEXLOWER.encode(data),
            Self::Base32 => data_encoding::BASE32.encode(data),
            Self::Base32Hex => data_encoding::BASE32HEX.encode(data),
            Self::Base58 => bs58::encode(data).into_string(),
            Self::Base64 => data_encoding::BASE64.encode(data),
            Self::Base64Url => data_encoding::BASE64URL.encode(data),
            Self::Base85(flavor) => flavor.encode(data)?,
        })
    }

    /// Leniency drops whitespace, supplies padding, and lets base32 be in lower case.
    fn decode(self, text: &str, lenient: bool) -> Result<Vec<u8>, Flaw> {
        let text = if self == Self::Base85(base85::Flavor::Adobe) {
            base85::without_markers(text)
        } else {
            text
        };
        let text = if lenient {
            text.replace([' ', '\n', '\r', '\t'], "")
        } else {
            text.to_owned()
        };
        let digits = |encoding: data_encoding::Encoding| encoding.specification().symbols;
        match self {
            Self::Hex => decode::hex(&text),
            Self::Base32 => decode::base32(text, &digits(data_encoding::BASE32), lenient),
            Self::Base32Hex => decode::base32(text, &digits(data_encoding::BASE32HEX), lenient),
            Self::Base58 => decode::base58(&text),
            Self::Base64 => decode::base64(text, &digits(data_encoding::BASE64), lenient),
            Self::Base64Url => decode::base64(text, &digits(data_encoding::BASE64URL), lenient),
            Self::Base85(flavor) => flavor.decode(&text),
        }
    }
}

/// Regroups a stream of bits. What is left over stays in `pending`.
#[derive(Default)]
struct Bits {
    pending: u128,
    count: u32,
}

impl Bits {
    fn push(&mut self, value: u64, width: u32) {
        self.pending = self.pending << width | u128::from(value);
        self.count += width;
    }

    fn pop(&mut self, width: u32) -> Option<u64> {
        self.count = self.count.checked_sub(width)?;
        let group = self.pending >> self.count;
        self.pending &= (1 << self.count) - 1;
        Some(group as u64)
    }
}
