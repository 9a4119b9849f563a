//! `std.uuid`.

use incan_vm::{Args, Machine, Natives, Outcome, Value};
use md5::Digest;
use uuid::{Builder, Uuid};

use super::support::{Fault, StdType, bytes, bytes_or_text, result, since_epoch};

const UUID: StdType = StdType::new("std.uuid", "UUID");
const ERROR: StdType = StdType::new("std.uuid", "UuidError");

/// From 15 October 1582 to 1970, in steps of 100 nanoseconds.
const GREGORIAN_TICKS_TO_EPOCH: u64 = 122_192_928_000_000_000;

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.uuid.UUID.parse", |machine, args| {
        conclude(machine, parse(args.str(0)?))
    });
    natives.add("std.uuid.UUID.from_bytes", |machine, args| {
        conclude(machine, raw(&args)?.map(Uuid::from_bytes))
    });
    natives.add("std.uuid.UUID.v8", |machine, args| {
        conclude(
            machine,
            raw(&args)?.map(|raw| Builder::from_custom_bytes(raw).into_uuid()),
        )
    });
    natives.add("std.uuid.UUID.v1", |machine, _| {
        timed(machine, Builder::from_gregorian_timestamp)
    });
    natives.add("std.uuid.UUID.v6", |machine, _| {
        timed(machine, Builder::from_sorted_gregorian_timestamp)
    });
    natives.add("std.uuid.UUID.v3", |machine, args| {
        built(machine, Builder::from_md5_bytes(named::<md5::Md5>(&args)?))
    });
    natives.add("std.uuid.UUID.v5", |machine, args| {
        built(
            machine,
            Builder::from_sha1_bytes(named::<sha1::Sha1>(&args)?),
        )
    });
    natives.add("std.uuid.UUID.v4", |machine, _| {
        let builder = Builder::from_random_bytes(random(machine)?);
        built(machine, builder)
    });
    natives.add("std.uuid.UUID.v7", |machine, _| {
        let builder = Builder::from_unix_timestamp_millis(
            since_epoch(machine)?.as_millis() as u64,
            &random(machine)?,
        );
        built(machine, builder)
    });
    natives.add("std.uuid.UUID.to_string", |_, args| {
        Ok(uuid_of(args.get(0))?.to_string().into())
    });
    natives.add("std.uuid.UUID.ordinal_bytes", |_, args| {
        Ok(Value::bytes(uuid_of(args.get(0))?.into_bytes()))
    });
}

struct UuidError {
    kind: &'static str,
    detail: String,
}

impl Fault for UuidError {
    fn into_value(self, machine: &mut Machine) -> Outcome {
        ERROR.record(machine, [self.kind.into(), self.detail.into()])
    }
}

fn conclude(machine: &mut Machine, uuid: Result<Uuid, UuidError>) -> Outcome {
    let newtype = machine.std_type(UUID.module, UUID.name)?;
    result(
        machine,
        uuid.map(|uuid| newtype.record([uuid.as_u128().into()])),
    )
}

fn built(machine: &mut Machine, builder: Builder) -> Outcome {
    conclude(machine, Ok(builder.into_uuid()))
}

fn uuid_of(value: &Value) -> Outcome<Uuid> {
    Ok(Uuid::from_u128(
        value.as_record()?.fields[0].as_wide()?.bits(),
    ))
}

fn raw(args: &Args) -> Outcome<Result<[u8; 16], UuidError>> {
    let data = bytes(args.get(0))?;
    let detail = format!(
        "UUID byte representation must be 16 bytes, got {}",
        data.len()
    );
    Ok(data.as_ref().try_into().map_err(|_| UuidError {
        kind: "invalid_bytes",
        detail,
    }))
}

fn random<const N: usize>(machine: &mut Machine) -> Outcome<[u8; N]> {
    let mut data = [0; N];
    machine.host().fill_random(&mut data)?;
    Ok(data)
}

fn timed(machine: &mut Machine, layout: fn(u64, u16, &[u8; 6]) -> Builder) -> Outcome {
    let ticks = GREGORIAN_TICKS_TO_EPOCH + (since_epoch(machine)?.as_nanos() / 100) as u64;
    let mut node: [u8; 6] = random(machine)?;
    // The multicast bit says that this is no real address.
    node[0] |= 1;
    let builder = layout(ticks, u16::from_le_bytes(random(machine)?), &node);
    built(machine, builder)
}

fn named<H: Digest>(args: &Args) -> Outcome<[u8; 16]> {
    let digest = H::new()
        .chain_update(uuid_of(args.get(0))?)
        .chain_update(bytes_or_text(args.get(1))?)
        .finalize();
    Ok(std::array::from_fn(|at| digest[at]))
}

fn parse(text: &str) -> Result<Uuid, UuidError> {
    let fail = |kind, detail: &str| UuidError {
        kind,
        detail: detail.to_owned(),
    };
    let text = text.to_lowercase();
    let mut body = text.strip_prefix("urn:uuid:").unwrap_or(&text);
    if body.starts_with('{') || body.ends_with('}') {
        let unwrapped = body
            .strip_prefix('{')
            .and_then(|rest| rest.strip_suffix('}'));
        body =
            unwrapped.ok_or_else(|| fail("invalid_format", "braces must wrap the whole UUID"))?;
    }
    let digits = match body.len() {
        32 => body.to_owned(),
        36 if [8, 13, 18, 23]
            .iter()
            .all(|&at| body.as_bytes()[at] == b'-') =>
        {
            body.replace('-', "")
        }
        36 => {
            return Err(fail(
                "invalid_format",
                "hyphens must appear at positions 8, 13, 18, and 23",
            ));
        }
        length => {
            return Err(fail(
                "invalid_length",
                &format!("UUID text must contain 32 hex digits, got {length}"),
            ));
        }
    };
    Uuid::try_parse(&digits).map_err(|_| {
        let stray = digits
            .matches(|digit: char| !digit.is_ascii_hexdigit())
            .next()
            .unwrap_or_default();
        fail(
            "invalid_character",
            &format!("invalid UUID hex digit: {stray}"),
        )
    })
}
