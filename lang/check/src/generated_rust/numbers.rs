//! Numbers that only a literal typed. The toolchain writes literals with no suffix, and leaves their type to rustc,
//! which calls no method on a number until something has decided it, and otherwise takes 32 bits.

use super::Walker;
use super::value::{Form, Operator, Value};
use crate::Ty;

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
            && value.form == Form::Owned
            && (value.place.is_some() || value.spelling.outermost == Operator::Dereference)
        {
            let cure = if matches!(wanted, &Ty::INT | &Ty::FLOAT) {
                format!("write `{wanted}({})`", self.quote(value))
            } else {
                format!("write `{}.resize()`", self.quote(value))
            };
            self.warn(
                format!("it does not convert a `{}` to `{wanted}`", value.ty),
                cure,
                value.span,
            );
        }
    }

    /// Runs at the end of a function, when all that could decide a type has been seen.
    pub(super) fn warn_of_wide_literals(&mut self) {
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
