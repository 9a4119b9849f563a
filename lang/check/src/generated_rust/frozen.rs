//! The collections of consts. The toolchain gives them few of a collection's operations, and no type to their elements.

use incan_syntax::ast;

use super::Walker;
use super::typing::{Loss, Typing};
use super::value::{Form, Value};
use crate::Ty;
use crate::body::BuiltinMethod;

const USE_A_FUNCTION: &str = "return the collection from a function, in place of the const";

/// The plain type of a const's list, set or dict.
fn thawed_collection(ty: &Ty) -> Option<&Ty> {
    match ty {
        Ty::Frozen(plain) if matches!(**plain, Ty::List(_) | Ty::Set(_) | Ty::Dict(..)) => {
            Some(plain)
        }
        _ => None,
    }
}

impl<'a> Walker<'_, 'a> {
    /// A collection in a `construct` that the toolchain's checker has only for plain ones.
    pub(super) fn need_thawed(&mut self, value: &Value<'a>, construct: &str) {
        if thawed_collection(&value.ty).is_some() {
            self.refuse(
                format!("{construct} does not take a `{}`", value.ty),
                USE_A_FUNCTION,
                value.span,
            );
        }
    }

    pub(super) fn need_frozen_method(&mut self, receiver: &Value<'a>, name: &ast::Ident) {
        use BuiltinMethod::{Clone, Contains, Index, Keys, Values};
        let is_lacking = match (
            thawed_collection(&receiver.ty),
            BuiltinMethod::named(&name.name),
        ) {
            (Some(Ty::List(_)), Some(Contains | Index))
            | (Some(_), Some(Clone | Keys | Values)) => true,
            (Some(_), Some(method)) => method.changes_collection(),
            _ => false,
        };
        if is_lacking {
            self.refuse(
                format!("a `{}` has no method `{}`", receiver.ty, name.name),
                USE_A_FUNCTION,
                name.span,
            );
        }
    }

    pub(super) fn need_frozen_iterable(&mut self, source: &Value<'a>) {
        if matches!(thawed_collection(&source.ty), Some(Ty::Set(_))) {
            self.warn(
                "a loop cannot go over a const set",
                USE_A_FUNCTION,
                source.span,
            );
        }
    }

    /// What the toolchain knows of an element of `collection`, if that is a const's list of strings or numbers.
    pub(super) fn typing_of_const_element(collection: &Ty) -> Option<Typing> {
        matches!(thawed_collection(collection), Some(Ty::List(item)) if *item.thawed() == Ty::Str || item.is_number())
            .then_some(Typing::Lost(Loss::ConstElement))
    }

    /// An operand of `==`. Rust does not compare such an element with a `String`.
    pub(super) fn need_comparable_element(&mut self, operand: &Value<'a>, other: &Value<'a>) {
        if operand.is_text()
            && operand.typing == Typing::Lost(Loss::ConstElement)
            && other.form == Form::Owned
            && other.typing == Typing::Known
        {
            self.need_known_type(operand, "a comparison");
        }
    }
}
