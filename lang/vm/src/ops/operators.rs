//! Operators on values of any type.

use incan_check::ir::{BinaryOp, UnaryOp};
use incan_check::{IntKind, Protocol};

use super::arithmetic::overflow;
use super::containers::append;
use crate::{Machine, Outcome, Panic, Value, Wide};

impl Machine {
    /// `a op b`.
    pub fn binary(&mut self, op: BinaryOp, a: &Value, b: &Value) -> Outcome {
        use BinaryOp as B;
        if let Some(result) = self.numeric(op, None, a, b) {
            return result;
        }
        match (op, a, b) {
            (
                B::Equal | B::NotEqual | B::Less | B::LessOrEqual | B::Greater | B::GreaterOrEqual,
                ..,
            ) => {
                return self.compare(op, a, b).map(Value::Bool);
            }
            (B::In | B::NotIn, ..) => {
                return Ok(Value::Bool(self.contains(b, a)? == (op == B::In)));
            }
            (B::BitAnd, Value::Bool(a), Value::Bool(b)) => return Ok(Value::Bool(a & b)),
            (B::BitOr, Value::Bool(a), Value::Bool(b)) => return Ok(Value::Bool(a | b)),
            (B::BitXor, Value::Bool(a), Value::Bool(b)) => return Ok(Value::Bool(a ^ b)),
            (B::Add, ..) => {
                let mut joined = a.clone();
                if append(&mut joined, b)? {
                    return Ok(joined);
                }
            }
            _ => {}
        }
        let dunder = Protocol::Operator(op);
        self.try_protocol(a, dunder, [b.clone()])?.ok_or_else(|| {
            Panic::mismatch(format!(
                "{} has no `{}` for {}",
                a.type_name(),
                dunder.name(),
                b.type_name()
            ))
        })
    }

    pub(crate) fn sized_binary(
        &mut self,
        op: BinaryOp,
        kind: IntKind,
        a: &Value,
        b: &Value,
    ) -> Outcome {
        self.numeric(op, Some(kind), a, b)
            .unwrap_or_else(|| self.binary(op, a, b))
    }

    /// The result of `__iadd__` or its kin, if `a` has that method.
    pub(crate) fn in_place_dunder(
        &mut self,
        op: BinaryOp,
        a: &Value,
        b: &Value,
    ) -> Outcome<Option<Value>> {
        if !matches!(a, Value::Record(_) | Value::Handle(_)) {
            return Ok(None);
        }
        self.try_protocol(a, Protocol::InPlaceOperator(op), [b.clone()])
    }

    /// One of the six comparisons.
    pub(crate) fn compare(&mut self, op: BinaryOp, a: &Value, b: &Value) -> Outcome<bool> {
        if op == BinaryOp::Equal {
            return self.equal(a, b);
        }
        let dunder = Protocol::Operator(op);
        if self.has_protocol(a, dunder)? {
            return self
                .call_protocol(&mut a.clone(), dunder, [b.clone()])?
                .as_bool();
        }
        if op == BinaryOp::NotEqual {
            return Ok(!self.equal(a, b)?);
        }
        Ok(self.order(a, b)?.is_some_and(|order| match op {
            BinaryOp::Less => order.is_lt(),
            BinaryOp::LessOrEqual => order.is_le(),
            BinaryOp::Greater => order.is_gt(),
            _ => order.is_ge(),
        }))
    }

    pub(crate) fn unary(&mut self, op: UnaryOp, kind: IntKind, value: Value) -> Outcome {
        let kind = if matches!(value, Value::Wide(_)) && kind == IntKind::I64 {
            IntKind::I128
        } else {
            kind
        };
        let dunder = match (op, &value, value.to_wide()) {
            (UnaryOp::Not, ..) => return Ok(Value::Bool(!self.condition(value)?)),
            (UnaryOp::Negate, Value::Float(x), _) => return Ok(Value::Float(-x)),
            (UnaryOp::Negate, Value::Float32(x), _) => return Ok(Value::Float32(-x)),
            (UnaryOp::Negate, _, Some(Wide::Signed(n))) => {
                return n
                    .checked_neg()
                    .filter(|&n| kind.holds(n))
                    .map(Value::from)
                    .ok_or_else(|| overflow("negate"));
            }
            (UnaryOp::Invert, _, Some(n)) => return Ok(Wide::wrapped(!n.bits(), kind)),
            (UnaryOp::Invert, Value::Bool(flag), _) => return Ok(Value::Bool(!flag)),
            (UnaryOp::Negate, ..) => Protocol::Negate,
            (UnaryOp::Invert, ..) => Protocol::Invert,
        };
        self.try_protocol(&value, dunder, [])?.ok_or_else(|| {
            Panic::mismatch(format!("{} has no `{}`", value.type_name(), dunder.name()))
        })
    }

    /// What an `if` makes of a value.
    #[inline(never)]
    pub(crate) fn condition(&mut self, value: Value) -> Outcome<bool> {
        self.try_protocol(&value, Protocol::Bool, [])?
            .unwrap_or(value)
            .as_bool()
    }
}
