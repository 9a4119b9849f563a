//! Numbers, and conversions to them.

use std::str::FromStr;

use incan_check::Protocol;
use incan_syntax::Change;

use crate::ops::{builtin_len, overflow};
use crate::{Args, Machine, Natives, Outcome, Panic, Value, Wide};

/// Methods that keep the width of their receiver.
macro_rules! float_methods {
    ($natives:ident: $($method:ident)*) => {$(
        $natives.add(concat!("std.builtins.float.", stringify!($method)), |machine, args| match args.get(0) {
            Value::Float32(x) => machine.representable(x.$method().into()),
            other => Ok(other.as_float()?.$method().into()),
        });
    )*};
}

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins._int", to_int);
    natives.add("std.builtins._float", to_float);
    natives.add("std.builtins._bool", to_bool);
    natives.add("std.builtins.abs", abs);
    float_methods!(natives: sqrt abs floor ceil round sin cos tan exp ln log2 log10 is_nan is_infinite is_finite);
    natives.add("std.builtins.float.powi", |machine, args| {
        match args.get(0) {
            Value::Float32(x) => machine.representable(x.powi(args.int(1)? as i32).into()),
            other => Ok(other.as_float()?.powi(args.int(1)? as i32).into()),
        }
    });
    natives.add("std.builtins.float.powf", |machine, args| {
        match args.get(0) {
            Value::Float32(x) => machine.representable(x.powf(args.float(1)? as f32).into()),
            other => Ok(other.as_float()?.powf(args.float(1)?).into()),
        }
    });
}

fn to_int(machine: &mut Machine, args: Args<'_>) -> Outcome {
    Ok(Value::Int(match args.get(0) {
        Value::Str(text) => parse(machine, text, "int")?,
        Value::Bool(flag) => i64::from(*flag),
        Value::Float(x) => *x as i64,
        Value::Float32(x) => *x as i64,
        other => other.as_wide()?.bits() as i64,
    }))
}

fn to_float(machine: &mut Machine, args: Args<'_>) -> Outcome {
    Ok(Value::Float(match args.get(0) {
        Value::Str(text) => parse(machine, text, "float")?,
        other => other.as_float()?,
    }))
}

fn parse<N: FromStr>(machine: &Machine, text: &str, type_name: &str) -> Outcome<N> {
    let number = text.parse().ok().or_else(|| {
        let is_separated =
            machine.follows(Change::ParsedNumbersTakeUnderscores) && underscores_part_digits(text);
        is_separated.then(|| text.replace('_', "").parse().ok())?
    });
    number.ok_or_else(|| Panic::value_error(format!("cannot convert '{text}' to {type_name}")))
}

/// Whether each underscore stands between two digits.
fn underscores_part_digits(text: &str) -> bool {
    let is_digit = |character: char| character.is_ascii_digit();
    text.match_indices('_')
        .all(|(at, _)| text[..at].ends_with(is_digit) && text[at + 1..].starts_with(is_digit))
}

fn to_bool(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let value = args.get(0);
    Ok(Value::Bool(
        match (value, value.to_float(), builtin_len(value)) {
            (Value::Bool(flag), ..) => *flag,
            (_, Some(x), _) => x != 0.0,
            (_, _, Some(len)) => len != 0,
            _ => machine
                .try_protocol(value, Protocol::Bool, [])?
                .map_or(Ok(true), |own| own.as_bool())?,
        },
    ))
}

fn abs(machine: &mut Machine, args: Args<'_>) -> Outcome {
    let result = match args.get(0) {
        Value::Int(n) => n.checked_abs().map(Value::Int),
        Value::Float(x) => Some(x.abs().into()),
        Value::Float32(x) => Some(x.abs().into()),
        other => match other.as_wide()? {
            Wide::Signed(n) => n.checked_abs().map(Value::from),
            Wide::Unsigned(n) => Some(n.into()),
        },
    };
    result.ok_or_else(|| machine.overflow_in("builtin `abs`", overflow("negate")))
}
