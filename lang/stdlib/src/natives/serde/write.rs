//! A value, as serde would write it.

use incan_check::Literal;
use incan_vm::{Record, Value, Wide, with_stack};
use serde::ser::Error;
use serde::{Serialize, Serializer};

use super::TOML_DATETIME;
use crate::natives::json_value::{JSON_VALUE, Kind};

pub(crate) struct Wire<'a>(pub &'a Value);

impl Serialize for Wire<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Unit => serializer.serialize_unit(),
            Value::None => serializer.serialize_none(),
            Value::Bool(flag) => serializer.serialize_bool(*flag),
            Value::Int(number) => serializer.serialize_i64(*number),
            Value::Float(number) => serializer.serialize_f64(*number),
            Value::Float32(number) => serializer.serialize_f32(*number),
            Value::Wide(wide) => match **wide {
                Wide::Signed(number) => serializer.serialize_i128(number),
                Wide::Unsigned(number) => serializer.serialize_u128(number),
            },
            Value::Str(text) => serializer.serialize_str(text),
            Value::Bytes(bytes) => serializer.collect_seq(bytes.iter()),
            Value::List(items) => serializer.collect_seq(items.iter().map(Wire)),
            Value::Tuple(items) if items.is_empty() => serializer.serialize_unit(),
            Value::Tuple(items) => serializer.collect_seq(items.iter().map(Wire)),
            Value::Set(members) => serializer.collect_seq(members.iter().map(Wire)),
            Value::Dict(entries) => {
                serializer.collect_map(entries.iter().map(|(key, value)| (Wire(key), Wire(value))))
            }
            Value::Some(payload) => Wire(payload).serialize(serializer),
            Value::Ok(payload) => serializer.collect_map([("Ok", Wire(payload))]),
            Value::Err(payload) => serializer.collect_map([("Err", Wire(payload))]),
            Value::Record(record) => with_stack(|| serialize_record(record, serializer)),
            other => Err(S::Error::custom(format_args!(
                "{} has no JSON form",
                other.type_name()
            ))),
        }
    }
}

fn serialize_record<S: Serializer>(record: &Record, serializer: S) -> Result<S::Ok, S::Error> {
    if record.ty.def.name == JSON_VALUE.name && JSON_VALUE.is(record.ty.id) {
        return serialize_json(record, serializer);
    }
    if let [Value::Str(text)] = &record.fields[..]
        && record.ty.def.name == TOML_DATETIME.name
        && TOML_DATETIME.is(record.ty.id)
    {
        let datetime: toml::value::Datetime = text.parse().map_err(S::Error::custom)?;
        return datetime.serialize(serializer);
    }
    if record.is_newtype() {
        return Wire(&record.fields[0]).serialize(serializer);
    }
    let Some(variant) = record.variant_def() else {
        let keys = record
            .ty
            .def
            .fields
            .iter()
            .map(|field| field.alias.as_ref().unwrap_or(&field.name));
        return serializer.collect_map(keys.zip(record.fields.iter().map(Wire)));
    };
    match (&variant.value, record.fields.as_slice()) {
        (Some(Literal::Str(text)), _) => serializer.serialize_str(text),
        (Some(Literal::Int(number)), _) => serializer.serialize_i64(*number),
        (_, []) => serializer.serialize_str(&variant.name),
        (_, [only]) => serializer.collect_map([(&variant.name, Wire(only))]),
        (_, several) => {
            serializer.collect_map([(&variant.name, several.iter().map(Wire).collect::<Vec<_>>())])
        }
    }
}

/// A `JsonValue`. Keys come out sorted.
fn serialize_json<S: Serializer>(json: &Record, serializer: S) -> Result<S::Ok, S::Error> {
    match json.fields.as_slice() {
        [Value::Record(kind), _, items, _] if kind.variant == Kind::Array as u32 => {
            Wire(items).serialize(serializer)
        }
        [Value::Record(kind), _, _, Value::Dict(entries)]
            if kind.variant == Kind::Object as u32 =>
        {
            let mut sorted: Vec<_> = entries
                .iter()
                .map(|(key, value)| (key.as_str().ok(), Wire(value)))
                .collect();
            sorted.sort_by_key(|&(key, _)| key);
            serializer.collect_map(sorted)
        }
        fields => Wire(&fields[1]).serialize(serializer),
    }
}
