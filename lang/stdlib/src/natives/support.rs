//! Reading arguments and building results, as natives of every area do.

use std::borrow::Cow;
use std::time::{Duration, UNIX_EPOCH};

use incan_check::{DefId, ModuleId};
use incan_vm::{Machine, Outcome, Panic, Record, Value};

/// A type that an embedded module declares.
#[derive(Clone, Copy)]
pub(super) struct StdType {
    pub module: &'static str,
    pub name: &'static str,
}

impl StdType {
    pub(super) const fn new(module: &'static str, name: &'static str) -> Self {
        Self { module, name }
    }

    /// The fields are in the order of their declaration.
    pub(super) fn record(
        self,
        machine: &mut Machine,
        fields: impl IntoIterator<Item = Value>,
    ) -> Outcome {
        Ok(machine.std_type(self.module, self.name)?.record(fields))
    }

    pub(super) fn variant(self, machine: &mut Machine, name: &str) -> Outcome {
        machine
            .std_type(self.module, self.name)?
            .variant_named(name, [])
    }

    pub(super) fn handle(self, state: impl std::any::Any) -> Value {
        Value::handle(self.module, self.name, state)
    }

    /// A handle whose state no program can see change.
    pub(super) fn constant_handle(self, state: impl std::any::Any) -> Value {
        Value::constant_handle(self.module, self.name, state)
    }

    pub(super) fn is(self, id: DefId) -> bool {
        id == DefId::new(ModuleId::new(self.module), self.name)
    }
}

/// A failure that a program sees as an `Err`.
pub(super) trait Fault {
    fn into_value(self, machine: &mut Machine) -> Outcome;
}

pub(super) fn result(
    machine: &mut Machine,
    result: Result<impl Into<Value>, impl Fault>,
) -> Outcome {
    match result {
        Ok(value) => Ok(Value::ok(value)),
        Err(fault) => fault.into_value(machine).map(Value::err),
    }
}

/// The toolchain takes a `list[u8]` wherever it takes `bytes`.
pub(super) fn bytes(value: &Value) -> Outcome<Cow<'_, [u8]>> {
    match value {
        Value::List(items) => items.iter().map(|item| Ok(item.as_int()? as u8)).collect(),
        other => other.as_bytes().map(Cow::Borrowed),
    }
}

/// A `str`, or a newtype of one, such as a path.
pub(super) fn text(value: &Value) -> Outcome<&str> {
    match value {
        Value::Record(record) if record.is_newtype() => text(&record.fields[0]),
        other => other.as_str(),
    }
}

pub(super) fn bytes_or_text(value: &Value) -> Outcome<Cow<'_, [u8]>> {
    match value {
        Value::Bytes(_) | Value::List(_) => bytes(value),
        other => text(other).map(|text| text.as_bytes().into()),
    }
}

pub(super) fn variant_name(value: &Value) -> Outcome<&str> {
    let variant = value
        .as_record()?
        .variant_def()
        .ok_or_else(|| Panic::expected("an enum", value))?;
    Ok(&variant.name)
}

/// The first `N` fields of a record, all of them ints.
pub(super) fn int_fields<const N: usize>(value: &Value) -> Outcome<[i64; N]> {
    let record: &Record = value.as_record()?;
    let mut ints = [0; N];
    for (int, field) in ints.iter_mut().zip(&record.fields) {
        *int = field.as_int()?;
    }
    Ok(ints)
}

/// A negative count means all.
pub(super) fn limit(count: i64) -> usize {
    usize::try_from(count).unwrap_or(usize::MAX)
}

pub(super) fn since_epoch(machine: &mut Machine) -> Outcome<Duration> {
    Ok(machine
        .host()
        .now()?
        .duration_since(UNIX_EPOCH)
        .unwrap_or_default())
}
