//! Arithmetic, with the results and the panics of a debug build of the compiled program.

use incan_check::integer::{signed_binary, unsigned_binary};
use incan_check::ir::{BinaryOp, Conversion};
use incan_check::{FloatKind, IntKind};
use incan_syntax::Change;

use crate::bytecode::Numeric;
use crate::{Machine, Outcome, Panic, PanicKind, Value, Wide};

impl Machine {
    /// `a op b`, or `None` if `op` does not apply to these two values as numbers.
    pub(super) fn numeric(
        &self,
        op: BinaryOp,
        kind: Option<IntKind>,
        a: &Value,
        b: &Value,
    ) -> Option<Outcome> {
        Some(match numeric_binary(op, kind, a, b)? {
            Ok(number) => self.representable(number),
            Err(panic) if op == BinaryOp::FloorDivide => {
                Err(self.overflow_in("floor division", panic))
            }
            Err(panic) => Err(panic),
        })
    }

    /// Refuses an `f32` that is not finite, if the language has none such.
    pub(crate) fn representable(&self, number: Value) -> Outcome {
        match number {
            Value::Float32(x) if !x.is_finite() && self.follows(Change::SingleFloatsAreFinite) => {
                Err(Panic::value_error("an f32 must be finite"))
            }
            _ => Ok(number),
        }
    }

    /// The failure of an operation whose overflow some languages report as a `ValueError`.
    pub(crate) fn overflow_in(&self, operation: &str, failure: Panic) -> Panic {
        if failure.kind == PanicKind::Runtime && self.follows(Change::OverflowsAreValueErrors) {
            Panic::value_error(format!("integer overflow in {operation}"))
        } else {
            failure
        }
    }
}

fn numeric_binary(op: BinaryOp, kind: Option<IntKind>, a: &Value, b: &Value) -> Option<Outcome> {
    if let (Some(a), Some(b), false) = (a.to_wide(), b.to_wide(), op == BinaryOp::Divide) {
        return integer_binary(op, kind, a, b);
    }
    let result = float_binary(op, a.to_float()?, b.to_float()?)?;
    let is_single = matches!((a, b), (Value::Float32(_), Value::Float32(_)));
    Some(result.map(|x| {
        if is_single {
            Value::Float32(x as f32)
        } else {
            Value::Float(x)
        }
    }))
}

fn integer_binary(op: BinaryOp, kind: Option<IntKind>, a: Wide, b: Wide) -> Option<Outcome> {
    let verb = match op {
        BinaryOp::FloorDivide | BinaryOp::Modulo if b == Wide::Signed(0) => {
            return Some(Err(zero_division()));
        }
        BinaryOp::Power if b < Wide::Signed(0) => {
            return Some(Ok(a.to_float().powf(b.to_float()).into()));
        }
        BinaryOp::Add => "add",
        BinaryOp::Subtract => "subtract",
        BinaryOp::Multiply | BinaryOp::Power => "multiply",
        BinaryOp::FloorDivide | BinaryOp::Modulo => "divide",
        BinaryOp::ShiftLeft => "shift left",
        BinaryOp::ShiftRight => "shift right",
        BinaryOp::BitAnd | BinaryOp::BitOr | BinaryOp::BitXor => "combine",
        _ => return None,
    };
    // Without a type to go by, the narrowest that holds both operands is the best guess.
    let widths = [IntKind::I64, IntKind::U64, IntKind::I128].into_iter();
    let kind = kind
        .or_else(|| {
            widths
                .into_iter()
                .find(|&kind| a.fits(kind) && b.fits(kind))
        })
        .unwrap_or(IntKind::U128);
    let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
    let result: Option<Value> = match (a, b) {
        _ if is_shift && b.bits() >= u128::from(kind.bits()) => None,
        _ if op == BinaryOp::ShiftLeft => Some(Wide::wrapped(a.bits() << b.bits(), kind)),
        (Wide::Signed(a), Wide::Signed(b)) if kind != IntKind::U128 => signed_binary(op, a, b)
            .filter(|&n| kind.holds(n))
            .map(Value::from),
        _ if a.min(b) < Wide::Signed(0) => None,
        _ => unsigned_binary(op, a.bits(), b.bits()).map(Value::from),
    };
    Some(result.ok_or_else(|| overflow(verb)))
}

fn float_binary(op: BinaryOp, a: f64, b: f64) -> Option<Outcome<f64>> {
    Some(Ok(match op {
        BinaryOp::Divide | BinaryOp::FloorDivide | BinaryOp::Modulo if b == 0.0 => {
            return Some(Err(zero_division()));
        }
        BinaryOp::Add => a + b,
        BinaryOp::Subtract => a - b,
        BinaryOp::Multiply => a * b,
        BinaryOp::Divide => a / b,
        BinaryOp::FloorDivide => (a / b).floor(),
        BinaryOp::Modulo => match a % b {
            remainder if remainder != 0.0 && (remainder < 0.0) != (b < 0.0) => remainder + b,
            remainder => remainder,
        },
        BinaryOp::Power => a.powf(b),
        _ => return None,
    }))
}

/// The toolchain says "float" of integers too.
fn zero_division() -> Panic {
    Panic::new(PanicKind::ZeroDivisionError, "float division by zero")
}

#[cold]
pub(crate) fn overflow(verb: &str) -> Panic {
    Panic::runtime(format!("attempt to {verb} with overflow"))
}

pub(crate) fn convert(conversion: Conversion, to: Numeric, value: &Value) -> Outcome {
    let kind = match to {
        Numeric::Float(kind) => {
            let x = value.as_float()?;
            let converted = if kind == FloatKind::F32 {
                Value::Float32(x as f32)
            } else {
                Value::Float(x)
            };
            return Ok(if conversion == Conversion::Checked {
                Value::some(converted)
            } else {
                converted
            });
        }
        Numeric::Int(kind) => kind,
    };
    let (n, conversion) = match value {
        Value::Bool(flag) => (Wide::Signed(i128::from(*flag)), conversion),
        Value::Float(_) | Value::Float32(_) if conversion == Conversion::Cast => (
            Wide::Signed(value.as_float()? as i128),
            Conversion::Saturating,
        ),
        _ => (value.as_wide()?, conversion),
    };
    Ok(match (conversion, n.fits(kind)) {
        (Conversion::Checked, fits) => fits.then(|| Wide::wrapped(n.bits(), kind)).into(),
        (Conversion::Saturating, false) if n < Wide::Signed(0) => kind.min().into(),
        (Conversion::Saturating, false) => kind.max().into(),
        _ => Wide::wrapped(n.bits(), kind),
    })
}
