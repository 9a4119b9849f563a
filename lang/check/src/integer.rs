//! The integer operators, for constants and for the machine alike.

use crate::ir::BinaryOp;

macro_rules! integer_operators {
    ($(#[$attribute:meta])* $name:ident, $int:ty) => {
        /// `None` if it fails, or if the result is not an integer.
        $(#[$attribute])*
        #[allow(unused_comparisons)]
        pub fn $name(op: BinaryOp, a: $int, b: $int) -> Option<$int> {
            let signs_differ = |remainder: $int| remainder != 0 && (remainder < 0) != (b < 0);
            match op {
                BinaryOp::Add => a.checked_add(b),
                BinaryOp::Subtract => a.checked_sub(b),
                BinaryOp::Multiply => a.checked_mul(b),
                BinaryOp::FloorDivide => Some(a.checked_div(b)? - <$int>::from(signs_differ(a % b))),
                BinaryOp::Modulo if b != 0 => {
                    let remainder = a.wrapping_rem(b);
                    Some(if signs_differ(remainder) { remainder + b } else { remainder })
                }
                BinaryOp::Power => a.checked_pow(b.try_into().ok()?),
                BinaryOp::BitAnd => Some(a & b),
                BinaryOp::BitOr => Some(a | b),
                BinaryOp::BitXor => Some(a ^ b),
                BinaryOp::ShiftLeft => a.checked_shl(b.try_into().ok()?),
                BinaryOp::ShiftRight => a.checked_shr(b.try_into().ok()?),
                _ => None,
            }
        }
    };
}

integer_operators!(
    #[inline(always)]
    int_binary,
    i64
);
integer_operators!(signed_binary, i128);
integer_operators!(unsigned_binary, u128);
