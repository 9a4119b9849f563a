//! `std.serde.json`: values to JSON and back, in the shapes and with the messages of serde's derives.

mod read;
mod write;

use std::rc::Rc;

use incan_check::{NamedTy, Ty};
use incan_vm::{Args, Machine, Natives, Outcome, Panic, PanicKind, TypeInfo, Value};

pub(super) use read::read_as;
pub(super) use write::Wire;

use super::support::StdType;

/// Like `JsonValue`, it has a form of its own, and not that of its fields.
const TOML_DATETIME: StdType = StdType::new("std.toml", "TomlDatetime");

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins.json_stringify", to_json);
    natives.add("std.serde.json._to_json", to_json);
    natives.add("std.serde.json._from_json", |machine, args| {
        let read = read::from_json(machine, args.ty(0)?, args.str(1)?)?;
        Ok(read
            .map_err(|error| format!("JSONDecodeError: {error}"))
            .into())
    });
}

fn to_json(_: &mut Machine, args: Args) -> Outcome {
    let value = args.get(0);
    let refusal = |_| {
        format!(
            "Object of type {} is not JSON serializable",
            value.type_name()
        )
    };
    let json = serde_json::to_string(&Wire(value)).map_err(refusal);
    Ok(json
        .map_err(|message| Panic::new(PanicKind::TypeError, message))?
        .into())
}

/// A type within the declaration of `named`, with its type arguments filled in.
pub(super) fn field_type(info: &TypeInfo, named: &NamedTy, declared: &Ty) -> Ty {
    declared.substitute(&info.def.params, &named.args)
}

/// A newtype around `underlying`, or what its validation has against that.
pub(super) fn validated(
    machine: &mut Machine,
    newtype: &Rc<TypeInfo>,
    underlying: Value,
) -> Outcome<Result<Value, String>> {
    let Some(validator) = newtype.def.validator else {
        return Ok(Ok(newtype.record([underlying])));
    };
    let validator = machine.function(validator)?;
    match machine.call_value(&validator, [underlying])?.as_result()? {
        Ok(valid) => Ok(Ok(valid.clone())),
        Err(error) => machine.display(error).map(Err),
    }
}
