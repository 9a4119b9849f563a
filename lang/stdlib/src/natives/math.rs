//! `std.math`. Its functions are libm's, as on the toolchain, so results agree to the last bit.

use incan_vm::{Args, Natives, Outcome, Panic, Value};

pub(super) fn register(natives: &mut Natives) {
    natives.add("std.builtins._float_as_plain_text", |_, args| {
        Ok(match args.get(0) {
            Value::Float(number) => number.to_string().into(),
            Value::Float32(number) => number.to_string().into(),
            other => other.clone(),
        })
    });
    natives.add("std.math.sqrt", |_, args| {
        Ok(libm::sqrt(args.float(0)?).into())
    });
    natives.add("std.math.abs", |_, args| {
        Ok(libm::fabs(args.float(0)?).into())
    });
    natives.add("std.math.floor", |_, args| {
        Ok(libm::floor(args.float(0)?).into())
    });
    natives.add("std.math.ceil", |_, args| {
        Ok(libm::ceil(args.float(0)?).into())
    });
    natives.add("std.math.round", |_, args| {
        Ok(libm::round(args.float(0)?).into())
    });
    natives.add("std.math.exp", |_, args| {
        Ok(libm::exp(args.float(0)?).into())
    });
    natives.add("std.math.log", |_, args| {
        Ok(libm::log(args.float(0)?).into())
    });
    natives.add("std.math.log10", |_, args| {
        Ok(libm::log10(args.float(0)?).into())
    });
    natives.add("std.math.log2", |_, args| {
        Ok(libm::log2(args.float(0)?).into())
    });
    natives.add("std.math.sin", |_, args| {
        Ok(libm::sin(args.float(0)?).into())
    });
    natives.add("std.math.cos", |_, args| {
        Ok(libm::cos(args.float(0)?).into())
    });
    natives.add("std.math.tan", |_, args| {
        Ok(libm::tan(args.float(0)?).into())
    });
    natives.add("std.math.asin", |_, args| {
        Ok(libm::asin(args.float(0)?).into())
    });
    natives.add("std.math.acos", |_, args| {
        Ok(libm::acos(args.float(0)?).into())
    });
    natives.add("std.math.atan", |_, args| {
        Ok(libm::atan(args.float(0)?).into())
    });
    natives.add("std.math.sinh", |_, args| {
        Ok(libm::sinh(args.float(0)?).into())
    });
    natives.add("std.math.cosh", |_, args| {
        Ok(libm::cosh(args.float(0)?).into())
    });
    natives.add("std.math.tanh", |_, args| {
        Ok(libm::tanh(args.float(0)?).into())
    });
    natives.add("std.math.pow", |_, args| {
        Ok(libm::pow(args.float(0)?, args.float(1)?).into())
    });
    natives.add("std.math.atan2", |_, args| {
        Ok(libm::atan2(args.float(0)?, args.float(1)?).into())
    });
    natives.add("std.math.hypot", |_, args| {
        Ok(libm::hypot(args.float(0)?, args.float(1)?).into())
    });
    natives.add("std.math.gcd", |_, args| of_magnitudes(&args, "gcd", gcd));
    natives.add("std.math.lcm", |_, args| {
        of_magnitudes(&args, "lcm", |a, b| {
            (a * b).checked_div(gcd(a, b)).unwrap_or(0)
        })
    });
    natives.add("std.math.is_int_like", |_, args| {
        Ok((after_integer(args.str(0)?) == Some("")).into())
    });
    natives.add("std.math.is_float_like", |_, args| {
        Ok(is_float_like(args.str(0)?).into())
    });
}

fn of_magnitudes(args: &Args, name: &str, operation: fn(u128, u128) -> u128) -> Outcome {
    let result = operation(
        args.int(0)?.unsigned_abs().into(),
        args.int(1)?.unsigned_abs().into(),
    );
    let overflow = |_| Panic::value_error(format!("math.{name} result overflows Incan int"));
    Ok(i64::try_from(result).map_err(overflow)?.into())
}

fn gcd(a: u128, b: u128) -> u128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// What follows one or more digits.
fn after_digits(text: &str) -> Option<&str> {
    let rest = text.trim_start_matches(|character: char| character.is_ascii_digit());
    (rest.len() < text.len()).then_some(rest)
}

/// What follows an integer as JSON spells it.
fn after_integer(text: &str) -> Option<&str> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    unsigned
        .strip_prefix('0')
        .or_else(|| after_digits(unsigned))
}

fn is_float_like(text: &str) -> bool {
    let after_float = || {
        let mut rest = after_integer(text).filter(|rest| !rest.is_empty())?;
        if let Some(fraction) = rest.strip_prefix('.') {
            rest = after_digits(fraction)?;
        }
        match rest.strip_prefix(['e', 'E']) {
            Some(exponent) => after_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent)),
            None => Some(rest),
        }
    };
    after_float() == Some("")
}
