//! Keys as bytes. A type with the methods of `OrdinalKey` speaks for itself; the others are known here.

use std::fmt::Write;

use incan_check::{IntKind, Literal, NamedTy, Protocol, Ty};
use incan_vm::{Decimal, Machine, Outcome, Panic, Value};

use super::{Refusal, Stop, require};
use crate::natives::io;
use crate::natives::support::bytes;

const DECIMAL_ENCODING: &str = "decimal128:coefficient-i128-le:scale-u8";
const MAX_DECIMAL_SCALE: u8 = 38;

pub(super) fn hash_of(data: &[u8]) -> i64 {
    (xxhash_rust::xxh3::xxh3_64(data) % i64::MAX as u64) as i64
}

fn builtin_encoding(ty: &Ty) -> Option<String> {
    Some(match ty.thawed() {
        Ty::Str => "str:utf8".into(),
        Ty::Bytes => "bytes:raw".into(),
        Ty::Bool => "bool:u8".into(),
        Ty::Decimal { .. } => DECIMAL_ENCODING.into(),
        Ty::Int(kind) if kind.is_signed() => format!("int:i{}:le", kind.bits()),
        Ty::Int(kind) => format!("uint:u{}:le", kind.bits()),
        _ => return None,
    })
}

fn is_builtin_encoding(encoding: &str) -> bool {
    use IntKind::{I8, I16, I32, I64, I128, U8, U16, U32, U64, U128};
    let integers = [I8, I16, I32, I64, I128, U8, U16, U32, U64, U128].map(Ty::Int);
    let mut types = [Ty::Str, Ty::Bytes, Ty::Bool].into_iter().chain(integers);
    [DECIMAL_ENCODING, "uuid:rfc9562-bytes"].contains(&encoding)
        || types.any(|ty| builtin_encoding(&ty).as_deref() == Some(encoding))
}

/// The name under which keys of this type are stored.
pub(super) fn encoding(machine: &mut Machine, ty: &Ty) -> Result<String, Stop> {
    let Ty::Named(named) = ty else {
        return Ok(builtin_encoding(ty)
            .ok_or_else(|| Panic::unsupported(format_args!("an OrdinalMap with keys of {ty}")))?);
    };
    if let Some(encoding) = value_enum_encoding(machine, named)? {
        return Ok(encoding);
    }
    let encoding = machine
        .call_static_protocol(ty, Protocol::OrdinalEncoding, [])?
        .as_str()?
        .to_owned();
    let is_versioned =
        encoding.ends_with(":v1") || encoding.ends_with("-v1") || is_builtin_encoding(&encoding);
    require(
        !encoding.is_empty(),
        "InvalidKeyEncoding",
        "key encoding must not be empty",
        -1,
    )?;
    require(
        encoding.contains(':'),
        "InvalidKeyEncoding",
        "key encoding must be namespaced",
        -1,
    )?;
    require(
        is_versioned,
        "InvalidKeyEncoding",
        "user key encoding must be versioned",
        -1,
    )?;
    Ok(encoding)
}

fn value_enum_encoding(machine: &mut Machine, named: &NamedTy) -> Outcome<Option<String>> {
    let info = machine.type_info(named.def)?;
    let mut kind = None;
    let mut values = String::new();
    for variant in info
        .def
        .variants
        .iter()
        .filter(|_| !info.has_protocol(Protocol::OrdinalEncoding))
    {
        kind = match &variant.value {
            Some(Literal::Str(text)) => write!(values, "{}:{text};", text.len())
                .ok()
                .and(Some("str")),
            Some(Literal::Int(number)) => write!(values, "{number};").ok().and(Some("int")),
            _ => None,
        };
    }
    Ok(kind.map(|kind| format!("value-enum:{kind}:{}:{values}:v1", named.name)))
}

fn speaks_for_itself(key: &Value) -> bool {
    matches!(key, Value::Record(record) if record.ty.has_protocol(Protocol::OrdinalBytes))
}

fn literal_bytes(literal: Option<&Literal>) -> Option<Vec<u8>> {
    match literal? {
        Literal::Str(text) => Some(text.as_bytes().to_vec()),
        Literal::Int(number) => Some(number.to_le_bytes().to_vec()),
        _ => None,
    }
}

pub(super) fn to_bytes(machine: &mut Machine, ty: &Ty, key: &Value) -> Outcome<Vec<u8>> {
    Ok(match key {
        Value::Str(text) => text.as_bytes().to_vec(),
        Value::Bool(flag) => vec![u8::from(*flag)],
        Value::Int(_) | Value::Wide(_) => io::to_little_endian(ty, key)?,
        Value::Decimal(decimal) => [&decimal.digits.to_le_bytes()[..], &[decimal.scale]].concat(),
        Value::NumericDecimal(_) => {
            return Err(Panic::unsupported("an OrdinalMap with decimal keys"));
        }
        Value::Record(record) if !speaks_for_itself(key) => {
            let value = record
                .variant_def()
                .and_then(|variant| variant.value.as_ref());
            literal_bytes(value).ok_or_else(|| Panic::expected("an OrdinalKey", key))?
        }
        Value::Record(_) => {
            bytes(&machine.call_protocol(&mut key.clone(), Protocol::OrdinalBytes, [])?)?
                .into_owned()
        }
        other => bytes(other)?.into_owned(),
    })
}

pub(super) fn hash(machine: &mut Machine, ty: &Ty, key: &Value) -> Outcome<i64> {
    if speaks_for_itself(key) {
        return machine
            .call_protocol(&mut key.clone(), Protocol::OrdinalHash, [])?
            .as_int();
    }
    Ok(hash_of(&to_bytes(machine, ty, key)?))
}

pub(super) fn has_bytes(machine: &mut Machine, ty: &Ty, key: &Value, data: &[u8]) -> Outcome<bool> {
    if speaks_for_itself(key) {
        return machine
            .call_protocol(
                &mut key.clone(),
                Protocol::OrdinalBytesEqual,
                [Value::bytes(data)],
            )?
            .as_bool();
    }
    Ok(to_bytes(machine, ty, key)? == data)
}

pub(super) fn from_bytes(machine: &mut Machine, ty: &Ty, data: &[u8]) -> Result<Value, Stop> {
    let invalid = |problem: String| {
        let encoding = builtin_encoding(ty).unwrap_or_else(|| ty.to_string());
        Stop::Refused(Refusal::invalid_key(format!(
            "{encoding} OrdinalMap {problem}"
        )))
    };
    match (ty.thawed(), data) {
        (Ty::Bytes, _) => Ok(Value::bytes(data)),
        (Ty::Str, _) => str::from_utf8(data)
            .map(Value::from)
            .map_err(|error| Stop::Refused(Refusal::invalid_key(error.to_string()))),
        (Ty::Bool, [byte @ (0 | 1)]) => Ok((*byte == 1).into()),
        (Ty::Bool, [_]) => Err(invalid("key byte must be 0 or 1".into())),
        (Ty::Bool, _) => Err(invalid("key bytes must be 1 byte".into())),
        (Ty::Int(_), _) if data.len() == io::size(ty)? => Ok(io::from_little_endian(ty, data)),
        (Ty::Int(_), _) => Err(invalid(format!(
            "key bytes must be {} bytes",
            io::size(ty)?
        ))),
        (Ty::Named(named), _) => {
            let info = machine.type_info(named.def)?;
            if info.has_protocol(Protocol::FromOrdinalBytes) {
                let made = machine.call_static_protocol(
                    ty,
                    Protocol::FromOrdinalBytes,
                    [Value::bytes(data)],
                )?;
                return made
                    .as_result()?
                    .cloned()
                    .map_err(|error| Stop::Rejected(error.clone()));
            }
            let mut variants = info.def.variants.iter();
            let index = variants
                .position(|variant| literal_bytes(variant.value.as_ref()).as_deref() == Some(data));
            Ok(info.variant(
                index.ok_or_else(|| invalid("key bytes name no variant".into()))? as u32,
                [],
            ))
        }
        _ => match data.split_first_chunk() {
            Some((digits, &[scale @ ..=MAX_DECIMAL_SCALE])) => Ok(Decimal {
                digits: i128::from_le_bytes(*digits),
                scale,
            }
            .into()),
            Some((_, [_])) => Err(invalid(format!(
                "scale byte must be <= {MAX_DECIMAL_SCALE}"
            ))),
            _ => Err(invalid("key bytes must be 17 bytes".into())),
        },
    }
}
