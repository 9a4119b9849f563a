//! The places where a value can stand, and what the toolchain converts in each.
//!
//! It converts fully where it builds or passes a value ([`Walker::store`]), partly where it declares a variable
//! ([`Walker::bind`]), and not at all elsewhere ([`Walker::emit_unconverted`]).

use super::Walker;
use super::typing::{Loss, Typing};
use super::value::{Form, Lazy, Value};
use crate::Ty;

impl<'a> Walker<'_, 'a> {
    /// An argument, a field, an element or a result, in a place of the type `wanted`. A value that is not `Copy` is
    /// cloned, which also takes it out of a reference.
    pub(super) fn store(&mut self, value: &Value<'a>, wanted: &Ty) {
        self.need_type(value, wanted);
        // A value of no known type is cloned.
        if value.form == Form::Borrowed
            && value.typing == Typing::Known
            && self.is_copied(&value.ty) == Some(true)
        {
            self.warn_of_reference(value);
        }
        self.note_possible_clone(value);
        self.note_passed_on(value);
        // Of a variable in the open, the last use is a move instead.
        if value.form == Form::Borrowed
            || value.place.as_ref().is_some_and(|place| !place.is_whole())
        {
            self.need_clone(&value.ty, value.span);
        }
    }

    /// The value of a new variable or of a list's element. A field is cloned and a literal converted, but a variable moves.
    pub(super) fn bind(&mut self, value: &Value<'a>, declared: Option<&Ty>) {
        if let Some(wanted) = declared {
            self.need_type(value, wanted);
            if value.form == Form::Borrowed {
                self.warn_of_reference(value);
            }
        } else {
            self.need_size(value);
            self.need_value(value);
        }
        if value.variable().is_some() {
            self.take(value);
        }
    }

    /// A value that is written as it stands, where Rust wants an owned one.
    pub(super) fn emit_unconverted(&mut self, value: &Value<'a>, wanted: &Ty) {
        self.need_type(value, wanted);
        match value.form {
            Form::Borrowed | Form::Lent => self.warn_of_reference(value),
            Form::Literal | Form::ConstText { .. } if matches!(wanted, Ty::Str) => {
                self.warn(
                    "it does not make a string of a literal or a const here",
                    format!("write it as an f-string: {}", self.copy_of(value)),
                    value.span,
                );
            }
            _ => self.take(value),
        }
    }

    /// A number or a bool that Rust casts, tests or passes to a helper.
    pub(super) fn need_scalar(&mut self, value: &Value<'a>) {
        self.numbers.decide(value.untyped);
        match value.form {
            Form::Borrowed if value.ty.is_scalar() => self.warn_of_reference(value),
            Form::Found => self.refuse_lookup(value),
            _ => {}
        }
    }

    /// A result, a constructor's field or an assigned value, where the toolchain does not wrap a value for an `Option`.
    pub(super) fn need_explicit_some(&mut self, value: &Value<'a>, wanted: &Ty) {
        let is_plain = !matches!(
            value.ty,
            Ty::Option(_) | Ty::Unit | Ty::Unknown | Ty::Never | Ty::Param(_)
        );
        if is_plain && matches!(wanted, Ty::Option(item) if !matches!(**item, Ty::Union(_))) {
            self.warn(
                "it does not wrap a value in `Some` here",
                format!("write `Some({})`", self.quote(value)),
                value.span,
            );
        }
    }

    /// A `mut` parameter, in a construct that the toolchain writes only for a collection that is not a reference.
    pub(super) fn need_own_collection(&mut self, value: &Value<'a>, construct: &str) {
        if value.form == Form::Lent {
            let name = self.quote(value);
            self.warn(
                format!("{construct} does not work on a `mut` parameter"),
                format!(
                    "read a copy instead, made with `copy: {} = {name}`",
                    value.ty
                ),
                value.span,
            );
        }
    }

    /// A value that the toolchain's checker takes only if it is a list.
    pub(super) fn need_checked_list(&mut self, value: &Value<'a>, construct: &str) {
        match value.form {
            Form::Lazy(lazy @ (Lazy::Generator | Lazy::Adapter)) => self.refuse(
                format!("{} is not a list, which {construct} needs", lazy.name()),
                lazy.collection_advice(),
                value.span,
            ),
            _ => self.need_list(value, construct),
        }
    }

    /// A value that Rust takes as a list, for `construct` in the source.
    pub(super) fn need_list(&mut self, value: &Value<'a>, construct: &str) {
        if let Form::Lazy(lazy) = value.form {
            self.warn(
                format!("{} is not a list, which {construct} needs", lazy.name()),
                lazy.collection_advice(),
                value.span,
            );
        }
    }

    /// What holds wherever a value meets a declared type.
    fn need_type(&mut self, value: &Value<'a>, wanted: &Ty) {
        self.numbers.decide(value.untyped);
        self.need_size(value);
        self.need_cloned_element(value);
        let is_declared = !matches!(wanted, Ty::Unknown | Ty::Param(_));
        match (value.form, wanted) {
            (Form::Lazy(Lazy::Generator | Lazy::Adapter), Ty::List(_)) => {
                self.refuse(
                    format!("expected `{wanted}`, found `{}`", value.ty),
                    Lazy::Generator.collection_advice(),
                    value.span,
                );
            }
            (Form::Lazy(_), Ty::List(_)) => self.need_list(value, "this place"),
            (Form::Lookup | Form::Found, _) if is_declared => self.refuse_lookup(value),
            (Form::WholeNumber, _) => self.warn(
                "it does not make a float of an integer literal",
                format!("write `{}.0`", self.quote(value)),
                value.span,
            ),
            (Form::BorrowedText, _) if wanted.any(&mut |part| *part == Ty::Str) => {
                self.warn(
                    "the literals or consts that this was made of are not converted to strings",
                    "write each as an f-string, as `f\"text\"`",
                    value.span,
                );
            }
            (_, Ty::Str) if value.typing == Typing::Lost(Loss::ConstElement) => {
                self.need_known_type(value, "this place")
            }
            (Form::FloatAsInt, Ty::Float(_)) => self.refuse_abs(value),
            (Form::Valueless, _) if is_declared => self.refuse(
                "an arm that is a block has no value",
                "write each value directly after its `=>`, or `return` it in the block",
                value.span,
            ),
            (Form::Widened, _) if wanted.any(&mut |part| part.is_narrow_number()) => {
                self.refuse_widened(value, wanted)
            }
            (_, Ty::Function(wanted)) if matches!(&value.ty, Ty::Function(given) if given.params.len() > wanted.params.len()) => {
                self.refuse(
                    "a function's defaults do not apply where it is passed as a value",
                    "wrap it in a closure that takes the other parameters",
                    value.span,
                )
            }
            (_, Ty::Int(_) | Ty::Float(_)) => self.need_width(value, wanted),
            (_, Ty::List(_) | Ty::Set(_) | Ty::Dict(..)) if matches!(value.ty, Ty::Frozen(_)) => {
                self.refuse(
                    format!("expected `{wanted}`, found `{}`", value.ty),
                    "declare the place as frozen too, or make the const a function",
                    value.span,
                );
            }
            _ => {}
        }
    }

    /// Anywhere but in an argument, where the parameter may be a `Type[T]`.
    pub(super) fn need_value(&mut self, value: &Value<'a>) {
        if value.form == Form::TypeName {
            self.refuse(
                format!("`{}` is a type, not a value", self.quote(value)),
                "only a parameter of the type `Type[T]` takes a type",
                value.span,
            );
        }
    }

    /// A value that the Rust keeps in a variable.
    pub(super) fn need_lasting(&mut self, value: &Value<'a>) {
        if value.borrows_temporary {
            self.warn(
                "this refers into a dict that has no name, and outlives it",
                "put the dict in a variable first",
                value.span,
            );
        }
    }

    fn need_size(&mut self, value: &Value<'a>) {
        if value.form == Form::Unsized {
            self.warn(
                "it cannot apply `str` to an element of a list or dict here",
                "use an f-string",
                value.span,
            );
        }
    }

    pub(super) fn warn_of_reference(&mut self, value: &Value<'a>) {
        let why = format!(
            "`{}` is a reference in the generated Rust, and a value is needed",
            self.quote(value)
        );
        self.warn(
            why,
            format!("use a copy: {}", self.copy_of(value)),
            value.span,
        );
    }

    pub(super) fn refuse_lookup(&mut self, value: &Value<'a>) {
        self.refuse(
            "`get` gives a reference to the value, not the value",
            "for a number or a bool, write `d.get(key).copied()`; otherwise test `key in d`, and read `d[key]`",
            value.span,
        );
    }

    pub(super) fn refuse_abs(&mut self, value: &Value<'a>) {
        self.refuse(
            "`abs(...)` has the type `int`, even for a float",
            "put the float in a variable, and write `x.abs()`",
            value.span,
        );
    }

    /// An expression that the toolchain compiles to a fresh copy of the value, as advice.
    pub(super) fn copy_of(&self, value: &Value<'a>) -> String {
        let text = self.quote(value);
        match value.ty.thawed() {
            Ty::Int(_) => format!("`{text} + 0`"),
            Ty::Float(_) => format!("`{text} + 0.0`"),
            Ty::Bool => format!("`not not {text}`"),
            Ty::Str if value.form == Form::Literal && text.starts_with('"') => format!("`f{text}`"),
            Ty::Str => format!("`f\"{{{text}}}\"`"),
            Ty::List(_) => format!("`{text}[:]`"),
            Ty::Option(_) => format!("`{text}.clone()`"),
            Ty::Tuple(items) => {
                let parts: Vec<String> =
                    (0..items.len()).map(|at| format!("{text}[{at}]")).collect();
                format!("`({})`", parts.join(", "))
            }
            Ty::Named(_) => format!("`{text}.clone()`, with `@derive(Clone)` on its type"),
            Ty::Result(..) => {
                "compute it again, or take its payload out once with `match`".to_owned()
            }
            _ => format!("`[{text}][0]`"),
        }
    }
}
