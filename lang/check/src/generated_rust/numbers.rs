//! Numbers that only a literal typed. The toolchain writes literals with no suffix, and leaves their type to rustc,
//! which calls no method on a number until something has decided it, and otherwise takes 32 bits.

use incan_syntax::ast::BinaryOp;

use super::Walker;
use super::value::{Form, Operator, Value};
use crate::Ty;
use crate::body::BuiltinMethod;

const USE_FLOAT: &str = "compute with `float` in place of `f32`";

fn is_unsigned(ty: &Ty) -> bool {
    matches!(ty, Ty::Int(kind) if !kind.is_signed())
}

impl<'a> Walker<'_, 'a> {
    /// A number on which the Rust calls a method. `construct` is what the source wrote.
    pub(super) fn need_typed_number(&mut self, value: &Value<'a>, construct: &str) {
        if value.ty.is_number()
            && value
                .untyped
                .is_some_and(|number| self.numbers.is_open(number))
        {
            self.warn(
                format!("{construct} needs a number whose type is declared, and only a literal typed this one"),
                format!("put it in a variable with a type, as `n: {} = {}`", value.ty, self.quote(value)),
                value.span,
            );
            self.numbers.decide(value.untyped);
        }
    }

    /// A number where Rust wants one of the type `wanted`. The toolchain's checker lets a narrower one pass, and nothing
    /// converts it.
    pub(super) fn need_width(&mut self, value: &Value<'a>, wanted: &Ty) {
        let is_same_family = matches!(
            (&value.ty, wanted),
            (Ty::Int(_), Ty::Int(_)) | (Ty::Float(_), Ty::Float(_))
        );
        if is_same_family
            && value.ty != *wanted
            && value.untyped.is_none()
            && matches!(value.form, Form::Owned | Form::Widened)
        {
            let cure = if matches!(wanted, &Ty::INT | &Ty::FLOAT) {
                format!("write `{wanted}({})`", self.quote(value))
            } else {
                self.advice_to_resize(value, wanted)
            };
            self.warn(
                format!("it does not convert a `{}` to `{wanted}`", value.ty),
                cure,
                value.span,
            );
        }
    }

    /// The form of the result of arithmetic, which `op` is for a binary operator. Only `//` and `%` of unsigned integers
    /// keep their type in the toolchain's checker.
    pub(super) fn form_of_arithmetic(op: Option<BinaryOp>, result: &Value<'a>) -> Form {
        let keeps_type =
            matches!(op, Some(BinaryOp::FloorDiv | BinaryOp::Mod)) && is_unsigned(&result.ty);
        if result.ty.is_narrow_number() && !keeps_type {
            Form::Widened
        } else {
            result.form
        }
    }

    /// The operands of what becomes a call of a helper, which takes only `int` and `float`, or a cast to `float`.
    pub(super) fn need_full_width(&mut self, op: BinaryOp, left: &Value<'a>, right: &Value<'a>) {
        let divides = matches!(op, BinaryOp::FloorDiv | BinaryOp::Mod);
        let stays_unsigned =
            is_unsigned(&left.ty) && left.ty == right.ty && left.form != Form::Widened;
        for (operand, other) in [(left, right), (right, left)] {
            match operand.ty {
                Ty::Int(_) if divides && !stays_unsigned && matches!(other.ty, Ty::Int(_)) => {
                    self.need_width(operand, &Ty::INT)
                }
                Ty::Float(_)
                    if divides || op == BinaryOp::Div || matches!(other.ty, Ty::Int(_)) =>
                {
                    self.need_width(operand, &Ty::FLOAT)
                }
                _ => {}
            }
        }
    }

    /// `name op= value`, whose result the toolchain's checker takes for an `int` or a `float`.
    pub(super) fn need_wide_target(&mut self, target: &Value<'a>, op: BinaryOp, value: &Value<'a>) {
        if target.ty.is_narrow_number() && target.form != Form::Widened && !value.typing.is_lost() {
            let name = self.quote(target);
            let cure = match target.ty {
                Ty::Int(_) => format!(
                    "write `next: {} = (int({name}) {} ...).wrapping_resize()`, and then `{name} = next`",
                    target.ty,
                    op.symbol()
                ),
                _ => USE_FLOAT.to_owned(),
            };
            self.refuse(
                format!("`{}=` does not give a `{}`", op.symbol(), target.ty),
                cure,
                target.span,
            );
        }
    }

    pub(super) fn refuse_widened(&mut self, value: &Value<'a>, wanted: &Ty) {
        let cure = match value.ty {
            Ty::Int(_) => self.advice_to_resize(value, wanted),
            Ty::Float(_) => USE_FLOAT.to_owned(),
            _ => "put the number in a variable with its type first".to_owned(),
        };
        self.refuse(
            format!("expected `{wanted}`, but a number here counts as an `int` or a `float`"),
            cure,
            value.span,
        );
    }

    fn advice_to_resize(&self, value: &Value<'a>, wanted: &Ty) -> String {
        let text = self.quote(value);
        match value.spelling.outermost {
            Operator::Infix(_) | Operator::Prefix => {
                format!("convert it first, as `next: {wanted} = ({text}).wrapping_resize()`")
            }
            _ => format!("convert it first, as `next: {wanted} = {text}.wrapping_resize()`"),
        }
    }

    /// A value in a place whose type the toolchain's checker does not pass down to it.
    pub(super) fn need_own_width(&mut self, value: &Value<'a>) {
        if value.form == Form::Resized {
            let cure = format!(
                "put it in a new variable first, as `next: {} = ...`",
                value.ty
            );
            self.refuse(
                "nothing here tells this conversion its target",
                cure,
                value.span,
            );
        }
    }

    /// The result of `resize()` or one of its kin, of which only the first applies to floats.
    pub(super) fn resized(&mut self, method: BuiltinMethod, result: Value<'a>) -> Value<'a> {
        if method != BuiltinMethod::Resize
            && result.ty.any(&mut |part| matches!(part, Ty::Float(_)))
        {
            self.refuse(
                "only an integer type is the target of this conversion",
                USE_FLOAT,
                result.span,
            );
        }
        result.held_as(Form::Resized)
    }

    /// An empty collection whose type only its uses can decide.
    pub(super) fn note_if_untyped(&mut self, mut empty: Value<'a>) -> Value<'a> {
        if matches!(&empty.ty, Ty::List(item) | Ty::Set(item) | Ty::Dict(item, _) if **item == Ty::Unknown)
        {
            empty.untyped = Some(self.numbers.add_empty(empty.span));
        }
        empty
    }

    /// Runs at the end of a function, when all that could decide a type has been seen.
    pub(super) fn warn_of_undecided_types(&mut self) {
        for (empty, span) in std::mem::take(&mut self.numbers.empty) {
            if self.numbers.is_alone(empty) {
                self.warn(
                    "nothing gives this empty collection a type",
                    "put it in a variable with a type, as `items: list[int] = []`",
                    span,
                );
            }
        }
        for (number, span) in std::mem::take(&mut self.numbers.wide) {
            if self.numbers.is_open(number) {
                self.warn(
                    "nothing gives this number a type, so it gets 32 bits, which are too few",
                    "put it in a variable with a type, as `n: int = ...`",
                    span,
                );
            }
        }
    }
}
