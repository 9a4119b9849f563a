//! The methods of integers that say what an overflow does: `checked_add`, `wrapping_mul`, `saturating_pow` and so on.

use incan_check::{IntKind, Ty};

use crate::{Args, Machine, Natives, Outcome, Panic, Value};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins._overflowing", overflowing);
}

/// Calls the method of Rust's integer type that has the same name.
macro_rules! call_as {
    ($int:ty, $method:expr, $receiver:expr, $operand:expr) => {{
        let receiver = $receiver as $int;
        let operand = $operand as $int;
        let exponent = $operand as u32;
        let value = |number: $int| match i128::try_from(number) {
            Ok(signed) => Value::from(signed),
            Err(_) => Value::from(number as u128),
        };
        match $method {
            "checked_add" => receiver.checked_add(operand).map(value).into(),
            "checked_sub" => receiver.checked_sub(operand).map(value).into(),
            "checked_mul" => receiver.checked_mul(operand).map(value).into(),
            "checked_pow" => receiver.checked_pow(exponent).map(value).into(),
            "wrapping_add" => value(receiver.wrapping_add(operand)),
            "wrapping_sub" => value(receiver.wrapping_sub(operand)),
            "wrapping_mul" => value(receiver.wrapping_mul(operand)),
            "wrapping_pow" => value(receiver.wrapping_pow(exponent)),
            "saturating_add" => value(receiver.saturating_add(operand)),
            "saturating_sub" => value(receiver.saturating_sub(operand)),
            "saturating_mul" => value(receiver.saturating_mul(operand)),
            "saturating_pow" => value(receiver.saturating_pow(exponent)),
            other => {
                return Err(Panic::mismatch(format!(
                    "an integer has no method `{other}`"
                )));
            }
        }
    }};
}

fn overflowing(_: &mut Machine, args: Args<'_>) -> Outcome {
    let method = args.str(0)?;
    let Ty::Int(kind) = args.ty(1)? else {
        return Err(Panic::unsupported(format!(
            "`{method}` of an integer whose type it cannot infer"
        )));
    };
    let receiver = args.get(2).as_wide()?.bits();
    let operand = args.get(3).as_wide()?.bits();
    Ok(match kind {
        IntKind::I8 => call_as!(i8, method, receiver, operand),
        IntKind::I16 => call_as!(i16, method, receiver, operand),
        IntKind::I32 => call_as!(i32, method, receiver, operand),
        IntKind::I64 | IntKind::Isize => call_as!(i64, method, receiver, operand),
        IntKind::I128 => call_as!(i128, method, receiver, operand),
        IntKind::U8 => call_as!(u8, method, receiver, operand),
        IntKind::U16 => call_as!(u16, method, receiver, operand),
        IntKind::U32 => call_as!(u32, method, receiver, operand),
        IntKind::U64 | IntKind::Usize => call_as!(u64, method, receiver, operand),
        IntKind::U128 => call_as!(u128, method, receiver, operand),
    })
}
