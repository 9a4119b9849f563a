//! Unary and binary operators.

use incan_syntax::ast::{self, BinaryOp, ExprKind, UnaryOp};

use super::Walker;
use super::grouping::infix_precedence;
use super::value::{Form, Lazy, Operator, Spelling, Value};
use crate::Ty;
use crate::body::binary_op;
use crate::ir::TypeKind;

impl<'a> Walker<'_, 'a> {
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        written: &'a ast::Expr,
        mut value: Value<'a>,
    ) -> Value<'a> {
        // The checker reads a negative number as one literal.
        if let ExprKind::Literal(literal) = &written.kind {
            value = self.literal(literal, value);
        } else {
            let operand = self.expr(written);
            if op != UnaryOp::Not {
                self.need_told_type(&operand);
            }
            if op == UnaryOp::Not
                && matches!(
                    written.kind,
                    ExprKind::Binary(BinaryOp::Is | BinaryOp::IsNot, ..)
                )
            {
                self.warn(
                    "it drops the parentheses after `not`",
                    "write `is not None` or `is None` in place of `not`",
                    written.span,
                );
            }
            // On a declared type it is a call of the type's method.
            if matches!(operand.ty, Ty::Named(_)) {
                value.spelling = operand.spelling.with_suffix();
                return value;
            }
            value.form = Self::form_of_arithmetic(None, &value);
            value.untyped = operand.untyped;
            value.spelling = operand.spelling;
        }
        value.spelling.outermost = Operator::Prefix;
        value
    }

    /// `result` is the value of the whole, with nothing known of it but its type.
    pub(super) fn operation(
        &mut self,
        op: BinaryOp,
        left: &Value<'a>,
        right: &Value<'a>,
        mut result: Value<'a>,
    ) -> Value<'a> {
        self.need_known_operands(op, left, right);
        if matches!(op, BinaryOp::In | BinaryOp::NotIn) {
            self.membership(left, right);
            result.spelling.outermost = if op == BinaryOp::NotIn {
                Operator::Prefix
            } else {
                Operator::None
            };
            return result;
        }
        let compares = infix_precedence(op) == infix_precedence(BinaryOp::Eq);
        if compares {
            self.comparison(op, left, right);
        } else if !matches!(op, BinaryOp::And | BinaryOp::Or) {
            self.arithmetic(left, right);
        }
        if left.is_text() || (matches!(left.ty, Ty::List(_) | Ty::Named(_)) && !compares) {
            self.numbers.unify(left.untyped, right.untyped);
            if !compares && left.form == Form::Literal && right.form == Form::Literal {
                result.form = Form::BorrowedText;
            }
            result.tuples = left.tuples;
            return result;
        }
        if !compares && left.ty.is_number() {
            result.form = Self::form_of_arithmetic(Some(op), &result);
            self.need_full_width(op, left, right);
        }
        // Beside a float, an integer is cast, and a whole literal is one.
        let is_integer = |value: &Value| {
            matches!(value.ty, Ty::Int(_))
                || matches!(value.form, Form::WholeNumber | Form::FloatAsInt)
        };
        let is_float = |value: &Value| matches!(value.ty, Ty::Float(_)) && !is_integer(value);
        if !compares
            && let Some(mistyped) = [left, right]
                .into_iter()
                .find(|operand| operand.form == Form::FloatAsInt)
            && is_integer(left)
            && is_integer(right)
            && op != BinaryOp::Div
            && left.form != right.form
        {
            self.warn(
                "it takes `abs(...)` for an `int`, even of a float",
                "put the float in a variable, and write `x.abs()`",
                mistyped.span,
            );
        }
        let promotes = is_float(left)
            || is_float(right)
            || op == BinaryOp::Div
            || (op == BinaryOp::Pow && result.ty == Ty::FLOAT);
        let [left_spelling, right_spelling] = [left, right].map(|operand| {
            if promotes && is_integer(operand) {
                self.need_scalar(operand);
                Spelling::CAST
            } else {
                operand.spelling
            }
        });
        if op == BinaryOp::Pow {
            self.power(left, left_spelling);
            self.need_scalar(right);
            return result;
        }
        let Some(precedence) = infix_precedence(op) else {
            self.need_scalar(left);
            self.need_scalar(right);
            return result;
        };
        if matches!(op, BinaryOp::And | BinaryOp::Or) {
            self.need_scalar(left);
            self.need_scalar(right);
        }
        if left.untyped.is_none()
            && right.untyped.is_none()
            && !matches!(op, BinaryOp::Shl | BinaryOp::Shr)
        {
            let (narrow, wide) = if matches!(left.ty, Ty::INT | Ty::FLOAT) {
                (right, left)
            } else {
                (left, right)
            };
            self.need_width(narrow, &wide.ty);
        }
        let left_spelling = left_spelling.under(precedence);
        let right_spelling = right_spelling.under(precedence);
        if matches!(op, BinaryOp::Lt | BinaryOp::Shl) {
            self.need_no_cast_before_angle(left, left_spelling);
        }
        result.untyped = match op {
            // A shift has the type of its left operand, whatever the right one's.
            BinaryOp::Shl | BinaryOp::Shr => left.untyped,
            _ => self
                .numbers
                .unify(left.untyped, right.untyped)
                .filter(|_| !compares),
        };
        result.spelling = Spelling {
            outermost: Operator::Infix(precedence),
            ends_in_cast: right_spelling.ends_in_cast,
            open_constructor: left_spelling
                .open_constructor
                .or(right_spelling.open_constructor),
        };
        if [left, right]
            .iter()
            .any(|operand| operand.form == Form::FloatAsInt)
            && is_integer(left)
            && is_integer(right)
            && !compares
        {
            result.form = Form::FloatAsInt;
        }
        result
    }

    /// Whether the toolchain writes the operator as a call of a method of the project.
    pub(super) fn is_method_call(&mut self, op: BinaryOp, left: &Ty) -> bool {
        let Some(op) = binary_op(op).filter(|_| {
            matches!(left, Ty::Named(_))
                && !matches!(
                    op,
                    BinaryOp::Eq | BinaryOp::NotEq | BinaryOp::In | BinaryOp::NotIn
                )
        }) else {
            return false;
        };
        let methods = self
            .checker
            .resolver
            .methods(left, &format!("__{}__", op.dunder_stem()));
        methods
            .iter()
            .any(|method| !method.function.home.module.is_embedded())
    }

    fn arithmetic(&mut self, left: &Value<'a>, right: &Value<'a>) {
        // Two parameters of a closure pass for one type.
        if left.form == Form::Untold && right.form == Form::Untold {
            return;
        }
        let is_constant = |value: &Value| {
            matches!(value.form, Form::ConstText { .. } | Form::Literal) && value.place.is_none()
        };
        for (operand, other) in [(left, right), (right, left)] {
            self.need_told_type(operand);
            self.need_list(operand, "`+`");
            self.need_thawed(operand, "`+`");
            if operand.form == (Form::ConstText { frozen: true })
                && !(is_constant(operand) && is_constant(other))
            {
                self.warn(
                    "it cannot add a const's frozen string to another",
                    "use an f-string",
                    operand.span,
                );
            }
            if matches!(operand.ty, Ty::List(_)) {
                self.need_own_collection(operand, "`+`");
            }
        }
        if let Ty::List(item) = &left.ty {
            self.need_cloned_items(item, left.span);
        }
    }

    /// `base ** exponent`, which becomes `base.pow(exponent)`.
    fn power(&mut self, base: &Value<'a>, spelling: Spelling) {
        self.need_typed_number(base, "`**`");
        if spelling.ends_in_cast && !base.spelling.ends_in_cast {
            self.warn(
                "the power of an integer needs a whole literal as its exponent",
                "put `float(base)` in a variable first, and raise that",
                base.span,
            );
        } else if !self
            .checker
            .has(incan_syntax::Change::PowerKeepsParentheses)
        {
            self.need_receiver(base, "`**`");
        }
    }

    fn comparison(&mut self, op: BinaryOp, left: &Value<'a>, right: &Value<'a>) {
        let with_none = self.quote(right) == "None";
        self.need_ordered_newtype(op, left);
        // An order of the type's own is a call of its method.
        if op == BinaryOp::Lt
            && matches!(left.ty, Ty::Named(_))
            && !self.checker.resolver.methods(&left.ty, "__lt__").is_empty()
        {
            return;
        }
        for (operand, other) in [(left, right), (right, left)] {
            self.need_comparable_element(operand, other);
            match operand.form {
                Form::Lookup | Form::Found if !with_none && other.form != operand.form => {
                    return self.refuse_lookup(operand);
                }
                Form::Uncloned if other.form == Form::Owned => self.need_cloned_element(operand),
                Form::Lazy(Lazy::Other) => {}
                Form::Lazy(_) => self.need_list(operand, "a comparison"),
                // The toolchain reads through the reference that it knows of only on the left.
                Form::Lent if self.quote(operand) != "self" && operand.span == left.span => {}
                Form::Borrowed | Form::Lent if !operand.is_text() && other.form == Form::Owned => {
                    self.warn_of_reference(operand)
                }
                _ => {}
            }
            if self.quote(operand) == "[]"
                && matches!(&other.ty, Ty::List(item) if item.is_scalar() || matches!(**item, Ty::Str | Ty::List(_)))
            {
                self.warn(
                    "nothing gives this `[]` a type",
                    "write `len(items) == 0`",
                    operand.span,
                );
            }
        }
        if with_none
            && matches!(
                left.ty,
                Ty::Str | Ty::Int(_) | Ty::Float(_) | Ty::Bool | Ty::List(_)
            )
        {
            self.warn(
                format!("a `{}` is never `None`", left.ty),
                "leave the test out, or declare it as an `Option`",
                left.span,
            );
        }
        if matches!(&left.ty, Ty::Frozen(plain) if **plain != Ty::Str)
            && !matches!(right.ty, Ty::Frozen(_) | Ty::Unknown)
        {
            self.refuse(
                format!("`{}` cannot be compared with `{}`", left.ty, right.ty),
                "compare their lengths and items",
                left.span,
            );
        }
        // The checker itself speaks of a model without equality.
        let is_record = self
            .checker
            .resolver
            .info_of(&left.ty)
            .is_some_and(|info| info.variants.is_empty());
        if !is_record {
            self.need_equality(&left.ty, left.span);
        }
    }

    /// The toolchain's checker does not see a newtype's derived order.
    fn need_ordered_newtype(&mut self, op: BinaryOp, left: &Value<'a>) {
        let is_newtype = self
            .checker
            .resolver
            .info_of(&left.ty)
            .is_some_and(|info| info.kind == TypeKind::Newtype && info.is_fully_known());
        if is_newtype
            && !left.typing.is_lost()
            && binary_op(op).is_some_and(|op| op.orders())
            && !self.is_method_call(op, &left.ty)
        {
            self.refuse(
                format!(
                    "`{}` does not apply to the newtype `{}`, whatever it derives",
                    op.symbol(),
                    left.ty
                ),
                "compare what they wrap, as `a.0 < b.0`",
                left.span,
            );
        }
    }

    fn membership(&mut self, item: &Value<'a>, collection: &Value<'a>) {
        self.numbers.decide(collection.untyped);
        self.need_checked_list(collection, "`in`");
        if matches!(collection.ty, Ty::Named(_)) {
            return self.store(item, &Ty::Unknown);
        }
        if collection.form == Form::Static {
            self.take(item);
        }
        if collection.form == Form::Found {
            self.refuse_lookup(collection);
        }
        if matches!(collection.ty, Ty::Dict(..)) {
            self.need_own_collection(collection, "`in`");
        }
        self.need_key(collection, item);
        if let Ty::List(held) = &collection.ty {
            self.need_equality(held, collection.span);
            if let Ty::Param(name) = &**held
                && self.is_unbounded(name)
            {
                self.warn(
                    format!("`{name}` has no equality"),
                    format!("declare it as `{name} with Eq`"),
                    collection.span,
                );
            }
        }
    }
}
