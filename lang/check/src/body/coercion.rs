//! Making a value fit the type that its place expects.

use compact_str::format_compact;
use incan_syntax::{Diagnostic, Span, ast};

use super::width_tags::{has_tags, tagged};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{
    Arm, BinaryOp, Call, Conversion, Expr, ExprKind, FormatPart, Pattern, TypeKind, Wrapper,
};
use crate::resolve::{RUST_STRING, TypeInfo};
use crate::{DefId, Ty, UnsupportedKind};

impl<'a> Checker<'a> {
    pub(crate) fn expect(&mut self, written: &'a ast::Expr, ty: &Ty) -> Expr {
        let value = self.expr(written, ty);
        self.coerce(value, ty)
    }

    /// Where the type is spelled out (an argument, a field, a typed binding), a value also becomes a newtype.
    pub(crate) fn expect_declared(&mut self, written: &'a ast::Expr, ty: &Ty) -> Expr {
        let hint = self.literal_hint(ty, written);
        let value = self.expr(written, &hint);
        self.coerce_declared(value, ty)
    }

    pub(crate) fn coerce(&mut self, value: Expr, ty: &Ty) -> Expr {
        if !self.resolver.fits(&value.ty, ty) || self.is_refused_as(&value, ty) {
            return self.mismatch(value, ty);
        }
        self.convert(value, ty)
    }

    pub(crate) fn coerce_declared(&mut self, value: Expr, ty: &Ty) -> Expr {
        if !self.resolver.fits(&value.ty, ty)
            && self.becomes_newtype(&value.ty, ty)
            && let Some(info) = self.resolver.info_of(ty)
        {
            let span = value.span;
            let underlying = self.coerce_declared(value, &info.fields[0].field.ty);
            return self.new_newtype(&info, underlying, ty.clone(), span);
        }
        self.coerce(value, ty)
    }

    /// Converts the value if it fits, and otherwise leaves it for someone else to refuse.
    pub(crate) fn adapt(&mut self, value: Expr, hint: &Ty) -> Expr {
        if self.resolver.fits(&value.ty, hint) {
            self.convert(value, hint)
        } else {
            value
        }
    }

    /// The types inside a newtype, from the outermost, as far as they convert implicitly.
    fn underlying_types(&mut self, ty: &Ty) -> Vec<Ty> {
        let mut chain: Vec<Ty> = Vec::new();
        while let Some(info) = self.resolver.info_of(chain.last().unwrap_or(ty)) {
            let implicit = info.params.is_empty()
                && !info
                    .decl
                    .ast
                    .decorators
                    .iter()
                    .any(|decorator| decorator.is("no_implicit_coercion"));
            if info.kind != TypeKind::Newtype
                || !implicit
                || chain.contains(&info.fields[0].field.ty)
            {
                break;
            }
            chain.push(info.fields[0].field.ty.clone());
        }
        chain
    }

    pub(crate) fn becomes_newtype(&mut self, from: &Ty, to: &Ty) -> bool {
        self.underlying_types(to)
            .iter()
            .any(|underlying| self.resolver.fits(from, underlying))
    }

    /// A number written for a newtype takes the type that the newtype wraps.
    pub(crate) fn literal_hint(&mut self, ty: &Ty, written: &ast::Expr) -> Ty {
        let literal = matches!(
            written.kind,
            ast::ExprKind::Literal(_) | ast::ExprKind::Unary(..)
        );
        literal
            .then(|| self.underlying_types(ty).pop())
            .flatten()
            .unwrap_or_else(|| ty.clone())
    }

    /// Outside the newtype's own methods, this validates the value.
    pub(crate) fn new_newtype(
        &mut self,
        info: &TypeInfo<'a>,
        value: Expr,
        ty: Ty,
        span: Span,
    ) -> Expr {
        let inside = self
            .resolver
            .context
            .owner
            .is_some_and(|owner| std::ptr::eq(owner, info.decl.ast));
        let Some(validator) = info.validator().filter(|_| !inside) else {
            return Expr::new(
                ExprKind::Record {
                    def: info.id,
                    fields: vec![value],
                },
                ty,
                span,
            );
        };
        let checked = Expr::call_of(
            validator,
            vec![value],
            Ty::result(ty.clone(), Ty::Unknown),
            span,
        );
        let valid = self.temporary("<valid>", ty.clone());
        let refusal = self.temporary("<refusal>", Ty::Unknown);
        let hook = if info.has_validation_hook() {
            "::from_underlying"
        } else {
            ""
        };
        let heading = format_compact!(
            "ValidationError: validated newtype construction failed for {}{hook}: ",
            info.name()
        );
        let parts = vec![
            FormatPart::Text(heading),
            FormatPart::Display(self.frames.local(refusal, span)),
        ];
        let failure = self.call_prelude(
            "_panic",
            vec![Expr::new(ExprKind::Format(parts), Ty::Str, span)],
            Ty::Never,
            span,
        );
        let arm = |wrapper, local, body| Arm {
            pattern: Pattern::Wrapped(wrapper, Box::new(Pattern::Bind(local))),
            guard: None,
            body,
        };
        let arms = vec![
            arm(Wrapper::Ok, valid, self.frames.local(valid, span)),
            arm(Wrapper::Err, refusal, failure),
        ];
        Expr::new(ExprKind::Match(Box::new(checked), arms), ty, span)
    }

    /// Converts a value, which must fit the type.
    fn convert(&mut self, mut value: Expr, ty: &Ty) -> Expr {
        let span = value.span;
        match (value.ty.thawed(), ty.thawed()) {
            (from, to) if from == to => value,
            (Ty::Option(_), Ty::Option(item)) if lacks_a_layer(&value.ty, ty) => {
                self.convert(value, item).wrapped(Wrapper::Some, ty.clone())
            }
            (Ty::Unknown | Ty::Never | Ty::Unit | Ty::Option(_), _)
            | (_, Ty::Unknown | Ty::Param(_)) => {
                value.ty = value.ty.merge(ty);
                value
            }
            (_, Ty::Option(item)) => self.convert(value, item).wrapped(Wrapper::Some, ty.clone()),
            (from, to) if from.is_number() && to.is_number() => value.inside(
                |number| ExprKind::Convert(Conversion::Cast, number),
                ty.clone(),
            ),
            (from, Ty::Union(members)) if from.is_number() && !members.contains(from) => {
                match members
                    .iter()
                    .find(|member| crate::resolve::widens(from, member))
                {
                    Some(member) => {
                        let widened = self.convert(value, member);
                        self.convert(widened, ty)
                    }
                    None => value,
                }
            }
            (&Ty::Int(kind), Ty::Union(_)) if has_tags(ty) => tagged(value, kind, ty.clone()),
            (from @ Ty::Union(members), to)
                if has_tags(from) != has_tags(to)
                    && members.iter().any(|member| matches!(member, Ty::Int(_))) =>
            {
                self.note_unsupported(
                    UnsupportedKind::Construct,
                    "converting a union of several integer types",
                    span,
                );
                value
            }
            (Ty::Named(named), Ty::Str) if named.def == RUST_STRING => {
                value.inside(|text| ExprKind::Field(text, 0), Ty::Str)
            }
            (Ty::Function(_), Ty::Future(_)) => Expr::call(
                Call::Value {
                    callee: value,
                    args: Vec::new(),
                },
                ty.clone(),
                span,
            ),
            (Ty::Iterator(_), Ty::List(_)) => {
                self.call_prelude("_list", vec![value], ty.clone(), span)
            }
            (Ty::List(_), Ty::Iterator(_)) => {
                Expr::call_of(DefId::prelude("list.iter"), vec![value], ty.clone(), span)
            }
            (Ty::List(_), Ty::Bytes) => self.call_prelude("_bytes", vec![value], Ty::Bytes, span),
            _ => {
                value.ty = value.ty.merge(ty);
                value
            }
        }
    }

    pub(crate) fn mismatch(&mut self, value: Expr, expected: &Ty) -> Expr {
        let message = format!("expected `{expected}`, found `{}`", value.ty);
        let mut diagnostic = Diagnostic::error(code::TYPE_MISMATCH, message, value.span);
        if let Some(cure) = cure(&value, expected) {
            diagnostic = diagnostic.with_note(cure);
        }
        self.type_error(diagnostic);
        Expr {
            ty: expected.clone(),
            ..value
        }
    }

    pub(crate) fn unsupported(&mut self, kind: UnsupportedKind, what: &str, span: Span) -> Expr {
        self.needs.add_stop(kind, what, span);
        Expr::new(ExprKind::Unsupported(what.into()), Ty::Unknown, span)
    }
}

/// Whether `to` has more layers of `Option` than `from`, whose innermost type is known.
fn lacks_a_layer(from: &Ty, to: &Ty) -> bool {
    match (from, to) {
        (Ty::Option(from), Ty::Option(to)) => lacks_a_layer(from, to),
        (Ty::Unknown | Ty::Never | Ty::Unit | Ty::Param(_), _) => false,
        (_, to) => matches!(to, Ty::Option(_)),
    }
}

fn cure(value: &Expr, expected: &Ty) -> Option<&'static str> {
    Some(match (value.ty.thawed(), expected) {
        (Ty::Float(_), Ty::Int(_))
            if matches!(value.kind, ExprKind::Binary(BinaryOp::Divide, ..)) =>
        {
            "`/` always gives a float: use `//`, or convert with `int(...)`"
        }
        (Ty::Float(_), Ty::Int(_)) => {
            "convert it with `int(...)`, or declare the place as a `float`"
        }
        (Ty::Int(_), Ty::Float(_)) => "convert it with `float(...)`",
        (Ty::Int(_), Ty::Int(_)) => {
            "convert it with `try_resize()`, `wrapping_resize()` or `saturating_resize()`"
        }
        (Ty::Option(item), _) if **item != Ty::Unknown => {
            "take the value out with `match`, `unwrap()` or `unwrap_or(...)`"
        }
        (Ty::Result(..), Ty::Result(..)) => return None,
        (Ty::Result(..), _) => "take the value out with `?`, `match` or `unwrap()`",
        (_, Ty::Result(..)) => "wrap it in `Ok(...)` or `Err(...)`",
        (Ty::Future(_), _) => "it needs `await`",
        (Ty::List(_) | Ty::Str | Ty::Dict(..) | Ty::Set(_), Ty::Bool) => "write `len(...) > 0`",
        (Ty::Function(_), Ty::Future(_)) => "call it, and pass the task that it gives",
        (Ty::Int(_), Ty::Bool) => "write `... != 0`",
        _ => return None,
    })
}
