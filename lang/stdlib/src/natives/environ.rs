//! `std.environ`: text to a value of a given type.

use incan_check::ir::TypeKind;
use incan_check::{FloatKind, IntKind, Protocol, Ty};
use incan_vm::{Machine, Natives, Outcome, Panic, Value};

use super::serde::{field_type, validated};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.environ._parse", |machine, args| {
        Ok(parse(machine, args.ty(0)?, args.str(1)?)?.into())
    });
}

fn parse(machine: &mut Machine, ty: &Ty, text: &str) -> Outcome<Option<Value>> {
    Ok(match ty.thawed() {
        Ty::Str => Some(text.into()),
        Ty::Bool => text.parse::<bool>().ok().map(Value::from),
        Ty::Float(FloatKind::F32) => text.parse::<f32>().ok().map(Value::from),
        Ty::Float(FloatKind::F64) => text.parse::<f64>().ok().map(Value::from),
        Ty::Int(kind) => integer(*kind, text),
        Ty::Named(named) => {
            let info = machine.type_info(named.def)?;
            if info.has_protocol(Protocol::TryFrom) || info.def.kind != TypeKind::Newtype {
                return Ok(machine
                    .call_static_protocol(ty, Protocol::TryFrom, [text.into()])?
                    .as_result()?
                    .ok()
                    .cloned());
            }
            match parse(
                machine,
                &field_type(&info, named, &info.def.fields[0].ty),
                text,
            )? {
                Some(underlying) => validated(machine, &info, underlying)?.ok(),
                None => None,
            }
        }
        other => {
            return Err(Panic::unsupported(format_args!(
                "`get_as` with the type {other}"
            )));
        }
    })
}

fn integer(kind: IntKind, text: &str) -> Option<Value> {
    if kind.is_signed() {
        text.parse::<i128>()
            .ok()
            .filter(|&number| kind.holds(number))
            .map(Value::from)
    } else {
        text.parse::<u128>()
            .ok()
            .filter(|&number| number <= kind.max())
            .map(Value::from)
    }
}
