//! Bech32 and Bech32m (BIP 173 and BIP 350), with no limit on length.

use incan_vm::{Args, Machine, Natives, Outcome, Panic, Value};

use super::{Bits, Flaw, conclude, digit, require};
use crate::natives::support::StdType;

const NAME: &str = "bech32";
const DECODED: StdType = StdType::new("std.encoding.bech32", "Decoded");
const VARIANT: StdType = StdType::new("std.encoding.bech32", "Bech32Variant");

const DIGITS: &str = "qpzry9x8gf2tvdw0s3jn54khce6mua7l";
const GENERATOR: [u32; 5] = [
    0x3B6A_57B2,
    0x2650_8E6D,
    0x1EA1_19FA,
    0x3D42_33DD,
    0x2A14_62B3,
];
const CHECKSUM_LENGTH: usize = 6;
/// The remainder of a valid string, for each variant of `Bech32Variant` in turn.
const REMAINDERS: [u32; 2] = [1, 0x2BC8_30A3];

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.encoding.bech32.bech32_encode", |machine, args| {
        conclude(
            machine,
            NAME,
            encode(args.str(0)?, &ints(&args, 1)?, REMAINDERS[0]),
        )
    });
    natives.add("std.encoding.bech32.bech32m_encode", |machine, args| {
        conclude(
            machine,
            NAME,
            encode(args.str(0)?, &ints(&args, 1)?, REMAINDERS[1]),
        )
    });
    natives.add("std.encoding.bech32.decode", |machine, args| {
        let record = machine.std_type(DECODED.module, DECODED.name)?;
        let variants = machine.std_type(VARIANT.module, VARIANT.name)?;
        let decoded = decode(args.str(0)?).map(
            |Decoded {
                 prefix,
                 data,
                 variant,
             }| {
                record.record([
                    prefix.into(),
                    Value::list(data),
                    variants.variant(variant, []),
                ])
            },
        );
        conclude(machine, NAME, decoded)
    });
    natives.add("std.encoding.bech32.convertbits", convert_bits);
}

fn ints(args: &Args, at: usize) -> Outcome<Vec<i64>> {
    args.list(at)?.iter().map(Value::as_int).collect()
}

fn remainder(prefix: &str, data: impl Iterator<Item = u32>) -> u32 {
    let high = prefix.bytes().map(|byte| byte >> 5);
    let low = prefix.bytes().map(|byte| byte & 31);
    high.chain([0])
        .chain(low)
        .map(u32::from)
        .chain(data)
        .fold(1, |check, value| {
            let chosen = GENERATOR
                .iter()
                .enumerate()
                .filter(|(bit, _)| check >> (25 + bit) & 1 == 1);
            chosen.fold(
                (check & 0x1FF_FFFF) << 5 ^ value,
                |check, (_, generator)| check ^ generator,
            )
        })
}

fn lowered(text: &str, what: &str) -> Result<String, Flaw> {
    let lower = text.to_ascii_lowercase();
    let has_one_case = text == lower || text == text.to_ascii_uppercase();
    require(
        has_one_case,
        0,
        "mixed_case",
        &format!("{what} must not mix uppercase and lowercase"),
    )?;
    Ok(lower)
}

fn check_prefix(prefix: &str) -> Result<(), Flaw> {
    let stray = prefix
        .chars()
        .position(|character| !character.is_ascii_graphic());
    stray.map_or(Ok(()), |at| {
        Err(Flaw::at(
            at,
            "invalid_hrp",
            "human-readable prefix must use printable ASCII 33..126",
        ))
    })
}

fn encode(prefix: &str, data: &[i64], wanted: u32) -> Result<String, Flaw> {
    require(
        !prefix.is_empty(),
        0,
        "invalid_hrp",
        "human-readable prefix must not be empty",
    )?;
    let prefix = lowered(prefix, "human-readable prefix")?;
    check_prefix(&prefix)?;
    if let Some(at) = data.iter().position(|value| !(0..32).contains(value)) {
        return Err(Flaw::at(
            at,
            "invalid_value",
            "bech32 data values must fit in five bits",
        ));
    }
    let data = data.iter().map(|&value| value as u32);
    let checksum = remainder(&prefix, data.clone().chain([0; CHECKSUM_LENGTH])) ^ wanted;
    let values = data.chain(
        (0..CHECKSUM_LENGTH)
            .rev()
            .map(|place| checksum >> (5 * place) & 31),
    );
    Ok(prefix
        + "1"
        + &values
            .map(|value| char::from(DIGITS.as_bytes()[value as usize]))
            .collect::<String>())
}

struct Decoded {
    prefix: String,
    data: Vec<u32>,
    variant: u32,
}

fn decode(text: &str) -> Result<Decoded, Flaw> {
    require(
        text.len() >= CHECKSUM_LENGTH + 2,
        text.len(),
        "invalid_length",
        "bech32 text is too short",
    )?;
    let text = lowered(text, "bech32 text")?;
    let position = text.rfind('1');
    let Some(separator @ 1..) = position else {
        let detail = "bech32 text must contain a non-leading separator '1'".into();
        return Err(Flaw {
            kind: "missing_separator",
            detail,
            position,
        });
    };
    let prefix = &text[..separator];
    let body = &text[separator + 1..];
    require(
        body.len() >= CHECKSUM_LENGTH,
        separator,
        "invalid_length",
        "bech32 checksum requires six characters",
    )?;
    check_prefix(prefix)?;
    let values = body
        .chars()
        .zip(separator + 1..)
        .map(|(character, at)| digit(DIGITS, character, at, NAME));
    let mut data = values.collect::<Result<Vec<_>, _>>()?;
    let found = remainder(prefix, data.iter().copied());
    let Some(variant) = REMAINDERS.iter().position(|&valid| valid == found) else {
        let detail = "bech32 checksum does not match Bech32 or Bech32m";
        return Err(Flaw::at(
            text.len() - CHECKSUM_LENGTH,
            "invalid_checksum",
            detail,
        ));
    };
    data.truncate(data.len() - CHECKSUM_LENGTH);
    Ok(Decoded {
        prefix: prefix.to_owned(),
        data,
        variant: variant as u32,
    })
}

fn convert_bits(machine: &mut Machine, args: Args) -> Outcome {
    let from = args.int(1)?;
    let to = args.int(2)?;
    if from.max(to) >= 63 {
        return Err(Panic::runtime("attempt to shift left with overflow"));
    }
    conclude(
        machine,
        NAME,
        regroup(
            &ints(&args, 0)?,
            from.max(0) as u32,
            to.max(0) as u32,
            args.bool(3)?,
        )
        .map(Value::list),
    )
}

fn regroup(data: &[i64], from: u32, to: u32, pad: bool) -> Result<Vec<u64>, Flaw> {
    require(
        from > 0 && to > 0,
        0,
        "invalid_bits",
        "bit group sizes must be positive",
    )?;
    let mut bits = Bits::default();
    let mut groups = Vec::new();
    for (at, &value) in data.iter().enumerate() {
        require(
            value >> from == 0,
            at,
            "invalid_value",
            "input value exceeds source bit group size",
        )?;
        bits.push(value as u64, from);
        groups.extend(std::iter::from_fn(|| bits.pop(to)));
    }
    if pad && bits.count > 0 {
        bits.push(0, to - bits.count);
        groups.extend(bits.pop(to));
    }
    let is_clean = bits.count < from && bits.pending == 0;
    require(
        is_clean,
        data.len(),
        "invalid_padding",
        "input has non-zero trailing padding bits",
    )?;
    Ok(groups)
}
