//! Lost parentheses. The toolchain restores them between infix operators, and nowhere else.

use incan_syntax::ast::BinaryOp;

use super::Walker;
use super::value::{Operator, Spelling, Value};

const BIND_FIRST: &str = "assign the inner expression to a variable first";

/// The precedence of an operator that the toolchain writes as Rust's own.
pub(super) fn infix_precedence(op: BinaryOp) -> Option<u8> {
    Some(match op {
        BinaryOp::Or => 1,
        BinaryOp::And => 2,
        BinaryOp::BitOr => 3,
        BinaryOp::BitXor => 4,
        BinaryOp::BitAnd => 5,
        BinaryOp::Eq
        | BinaryOp::NotEq
        | BinaryOp::Is
        | BinaryOp::IsNot
        | BinaryOp::Lt
        | BinaryOp::LtEq
        | BinaryOp::Gt
        | BinaryOp::GtEq => 6,
        BinaryOp::Shl | BinaryOp::Shr => 7,
        BinaryOp::Add | BinaryOp::Sub => 8,
        BinaryOp::Mul => 9,
        _ => return None,
    })
}

impl Spelling {
    /// `(value) as T`.
    pub(super) const CAST: Self = Self {
        outermost: Operator::Cast,
        ends_in_cast: true,
        open_constructor: None,
    };

    /// As an operand of an infix operator, where a looser one gets its parentheses back.
    pub(super) fn under(self, precedence: u8) -> Self {
        match self.outermost {
            Operator::Infix(inner) if inner < precedence => Self::default(),
            _ => self,
        }
    }

    /// With a field or a method after it.
    pub(super) fn with_suffix(self) -> Self {
        Self {
            open_constructor: self.open_constructor,
            ..Self::default()
        }
    }
}

impl<'a> Walker<'_, 'a> {
    /// A value after which the toolchain writes `.method()`, for `construct` in the source. Operators are left to the
    /// caller, as what they do there depends on the method.
    pub(super) fn need_receiver(&mut self, value: &Value<'a>, construct: &str) {
        let why = match value.spelling.outermost {
            _ if value.spelling.ends_in_cast => "a conversion",
            Operator::Dereference => "an element of a list or dict",
            _ => return,
        };
        self.warn(
            format!("it cannot apply {construct} to {why}"),
            BIND_FIRST,
            value.span,
        );
    }

    /// `abs(value)`, which becomes `value.abs()`.
    pub(super) fn need_whole_operand_of_abs(&mut self, value: &Value<'a>) {
        self.need_receiver(value, "`abs`");
        let how = match value.spelling.outermost {
            Operator::Infix(_) => {
                "it drops the parentheses, so `abs` applies to the last operand alone"
            }
            Operator::Prefix => "it drops the parentheses, so the sign applies after `abs`",
            _ => return,
        };
        self.checker.warn_miscompiled(how, BIND_FIRST, value.span);
    }

    /// `str(value)`, which becomes `value.to_string()`.
    pub(super) fn need_whole_operand_of_str(&mut self, value: &Value<'a>) {
        if !matches!(
            value.spelling.outermost,
            Operator::None | Operator::Dereference
        ) {
            self.warn(
                "it drops the parentheses of `str(...)`",
                "use an f-string",
                value.span,
            );
        }
    }

    /// A key or a sought item, which becomes `&value`.
    pub(super) fn need_whole_operand_of_borrow(&mut self, value: &Value<'a>) {
        if matches!(
            value.spelling.outermost,
            Operator::Infix(_) | Operator::Cast
        ) {
            self.warn(
                "it cannot look up a value that is computed in place",
                BIND_FIRST,
                value.span,
            );
        }
    }

    /// The left operand of `<` or `<<`: after a type, Rust reads those as the start of type arguments.
    pub(super) fn need_no_cast_before_angle(&mut self, left: &Value<'a>, spelling: Spelling) {
        if spelling.ends_in_cast {
            self.warn(
                "a conversion between `int` and `float` cannot stand left of `<`",
                "swap the sides, as `b > a`, or convert into a variable first",
                left.span,
            );
        }
    }

    /// The condition of an `if` or `while`, or the subject of a `match` or `for`: Rust reads a constructor's brace
    /// there as the start of the block.
    pub(super) fn need_no_open_constructor(&mut self, value: &Value<'a>) {
        if let Some(span) = value.spelling.open_constructor {
            self.warn(
                "a constructor cannot stand directly in a condition",
                "assign it to a variable first",
                span,
            );
        }
    }
}
