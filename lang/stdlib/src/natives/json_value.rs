//! A `JsonValue` is a tree of records, so taking a member copies nothing.

use std::rc::Rc;

use incan_vm::{Machine, Outcome, TypeInfo, Value};
use serde_json::Value as Json;

use super::support::{Fault, StdType};

pub(super) const JSON_VALUE: StdType = StdType::new("std.json", "JsonValue");
const KIND: StdType = StdType::new("std.json", "JsonKind");
const ERROR: StdType = StdType::new("std.json", "JsonError");
const ERROR_KIND: StdType = StdType::new("std.json", "JsonErrorKind");

pub(super) struct JsonError {
    kind: &'static str,
    detail: String,
}

impl From<serde_json::Error> for JsonError {
    fn from(error: serde_json::Error) -> Self {
        Self {
            kind: "Parse",
            detail: error.to_string(),
        }
    }
}

impl std::fmt::Display for JsonError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.detail)
    }
}

impl Fault for JsonError {
    fn into_value(self, machine: &mut Machine) -> Outcome {
        let kind = ERROR_KIND.variant(machine, self.kind)?;
        ERROR.record(machine, [kind, self.detail.into()])
    }
}

/// The variants of `JsonKind`, in their order.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Null,
    Bool,
    Int,
    Float,
    String,
    Array,
    Object,
}

pub(super) struct Builder {
    value: Rc<TypeInfo>,
    kind: Rc<TypeInfo>,
    no_items: Value,
    no_entries: Value,
}

impl Builder {
    pub(super) fn new(machine: &mut Machine) -> Outcome<Self> {
        Ok(Self {
            value: machine.std_type(JSON_VALUE.module, JSON_VALUE.name)?,
            kind: machine.std_type(KIND.module, KIND.name)?,
            no_items: Vec::new().into(),
            no_entries: Value::dict([]),
        })
    }

    /// serde_json's own limit bounds the recursion.
    pub(super) fn build(&self, json: Json) -> Result<Value, JsonError> {
        let mut items = self.no_items.clone();
        let mut entries = self.no_entries.clone();
        let (kind, scalar) = match json {
            Json::Null => (Kind::Null, Value::None),
            Json::Bool(flag) => (Kind::Bool, flag.into()),
            Json::String(text) => (Kind::String, text.into()),
            Json::Number(number) if let Some(int) = number.as_i64() => (Kind::Int, int.into()),
            Json::Number(number) if number.is_u64() => {
                let detail = format!("JSON integer `{number}` does not fit in Incan int");
                return Err(JsonError {
                    kind: "Number",
                    detail,
                });
            }
            Json::Number(number) => (Kind::Float, number.as_f64().unwrap_or_default().into()),
            Json::Array(members) => {
                items = members
                    .into_iter()
                    .map(|member| self.build(member))
                    .collect::<Result<Vec<_>, _>>()?
                    .into();
                (Kind::Array, Value::None)
            }
            Json::Object(members) => {
                let built = members
                    .into_iter()
                    .map(|(key, member)| Ok((key.into(), self.build(member)?)));
                entries = Value::dict(built.collect::<Result<Vec<_>, JsonError>>()?);
                (Kind::Object, Value::None)
            }
        };
        Ok(self
            .value
            .record([self.kind.variant(kind as u32, []), scalar, items, entries]))
    }
}
