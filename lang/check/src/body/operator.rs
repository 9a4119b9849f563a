//! Unary and binary operators.

use compact_str::format_compact;
use incan_syntax::ast::{self, BinaryOp as Written};
use incan_syntax::{Change, Diagnostic, Span};

use super::{CallSite, NO_HINT, Operand};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{BinaryOp, Conversion, Expr, ExprKind, Pattern, TypeKind, UnaryOp};
use crate::resolve::widens;
use crate::{FloatKind, IntKind, Literal, Ty};

/// `None` for `and`, `or` and `is`.
pub(crate) fn binary_op(written: Written) -> Option<BinaryOp> {
    Some(match written {
        Written::Add => BinaryOp::Add,
        Written::Sub => BinaryOp::Subtract,
        Written::Mul => BinaryOp::Multiply,
        Written::Div => BinaryOp::Divide,
        Written::FloorDiv => BinaryOp::FloorDivide,
        Written::Mod => BinaryOp::Modulo,
        Written::Pow => BinaryOp::Power,
        Written::MatMul => BinaryOp::MatrixMultiply,
        Written::BitAnd => BinaryOp::BitAnd,
        Written::BitOr => BinaryOp::BitOr,
        Written::BitXor => BinaryOp::BitXor,
        Written::Shl => BinaryOp::ShiftLeft,
        Written::Shr => BinaryOp::ShiftRight,
        Written::PipeForward => BinaryOp::PipeForward,
        Written::PipeBackward => BinaryOp::PipeBackward,
        Written::Eq => BinaryOp::Equal,
        Written::NotEq => BinaryOp::NotEqual,
        Written::Lt => BinaryOp::Less,
        Written::LtEq => BinaryOp::LessOrEqual,
        Written::Gt => BinaryOp::Greater,
        Written::GtEq => BinaryOp::GreaterOrEqual,
        Written::In => BinaryOp::In,
        Written::NotIn => BinaryOp::NotIn,
        Written::Is | Written::IsNot | Written::And | Written::Or => return None,
    })
}

impl BinaryOp {
    pub(crate) fn compares(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual) || self.orders()
    }

    pub(crate) fn orders(self) -> bool {
        matches!(
            self,
            Self::Less | Self::LessOrEqual | Self::Greater | Self::GreaterOrEqual
        )
    }

    fn shifts(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight)
    }

    pub(crate) fn is_bitwise(self) -> bool {
        matches!(self, Self::BitAnd | Self::BitOr | Self::BitXor) || self.shifts()
    }
}

fn is_number_literal(written: &ast::Expr) -> bool {
    match &written.kind {
        ast::ExprKind::Literal(literal) => {
            matches!(literal, ast::Literal::Int(_) | ast::Literal::Float(_))
        }
        ast::ExprKind::Unary(ast::UnaryOp::Neg, operand) => is_number_literal(operand),
        _ => false,
    }
}

fn operation(op: BinaryOp, left: Expr, right: Expr, ty: Ty, span: Span) -> Expr {
    Expr::new(
        ExprKind::Binary(op, Box::new(left), Box::new(right)),
        ty,
        span,
    )
}

fn cast(value: Expr, ty: &Ty) -> Expr {
    if value.ty == *ty {
        value
    } else {
        value.inside(
            |number| ExprKind::Convert(Conversion::Cast, number),
            ty.clone(),
        )
    }
}

fn negation(value: Expr) -> Expr {
    value.inside(|value| ExprKind::Unary(UnaryOp::Not, value), Ty::Bool)
}

/// Brings two integers, or two floats, to one width.
fn same_width(left: Expr, right: Expr) -> (Expr, Expr) {
    let ty = match (&left.ty, &right.ty) {
        (a, b) if widens(b, a) => a.clone(),
        (a, b) if widens(a, b) => b.clone(),
        (Ty::Int(_), Ty::Int(_)) => Ty::INT,
        _ => return (left, right),
    };
    (cast(left, &ty), cast(right, &ty))
}

/// A type that holds every value of two integer types.
fn holding_both(first: &Ty, second: &Ty) -> Option<Ty> {
    let candidates = [
        first.clone(),
        second.clone(),
        Ty::INT,
        Ty::Int(IntKind::I128),
    ];
    candidates
        .into_iter()
        .find(|wide| widens(first, wide) && widens(second, wide))
}

impl<'a> Checker<'a> {
    pub(crate) fn unary(
        &mut self,
        op: ast::UnaryOp,
        written: &'a ast::Expr,
        hint: &Ty,
        span: Span,
    ) -> Expr {
        if op == ast::UnaryOp::Neg
            && let ast::ExprKind::Literal(
                number @ (ast::Literal::Int(_) | ast::Literal::Float(_) | ast::Literal::Decimal(_)),
            ) = &written.kind
        {
            return self.literal(number, true, hint, span);
        }
        if let (ast::UnaryOp::Neg, ast::ExprKind::Suffixed(number, suffix)) = (op, &written.kind) {
            return self.suffixed(number, suffix, true, span);
        }
        let operand = self.expr(written, NO_HINT);
        if op == ast::UnaryOp::Neg {
            self.require_sign(&operand.ty, span);
        }
        if !self.has(Change::PrefixKeepsParentheses) {
            self.warn_of_lost_grouping(op, &operand);
        }
        let (checked, dunder, allowed) = match op {
            ast::UnaryOp::Not => {
                return Expr {
                    span,
                    ..negation(self.coerce(operand, &Ty::Bool))
                };
            }
            ast::UnaryOp::Neg => (UnaryOp::Negate, "__neg__", operand.ty.is_number()),
            ast::UnaryOp::Invert => (
                UnaryOp::Invert,
                "__invert__",
                matches!(operand.ty, Ty::Int(_)),
            ),
        };
        if !self.resolver.methods(&operand.ty, dunder).is_empty() {
            return self.call_method(
                operand,
                &ast::Ident {
                    name: dunder.into(),
                    span,
                },
                CallSite::of_values(Vec::new(), span),
            );
        }
        if !allowed && !self.is_open(&operand.ty) {
            let message = format!("`{}` does not apply to `{}`", op.symbol(), operand.ty);
            self.type_error(Diagnostic::error(code::TYPE_MISMATCH, message, span));
        }
        let ty = operand.ty.clone();
        Expr::new(ExprKind::Unary(checked, Box::new(operand)), ty, span)
    }

    /// Whether the type may have operators and members that we cannot see.
    pub(crate) fn is_open(&mut self, ty: &Ty) -> bool {
        matches!(ty, Ty::Unknown | Ty::Never | Ty::Param(_))
            || self
                .resolver
                .info_of(ty)
                .is_some_and(|info| info.foreign.is_some())
    }

    /// A value that decides a branch or a loop.
    pub(crate) fn condition(&mut self, written: &'a ast::Expr) -> Expr {
        let value = self.expr(written, &Ty::Bool);
        if matches!(value.ty, Ty::Named(_) | Ty::Param(_))
            && !self.resolver.methods(&value.ty, "__bool__").is_empty()
        {
            let dunder = ast::Ident {
                name: "__bool__".into(),
                span: written.span,
            };
            return self.call_method(
                value,
                &dunder,
                CallSite::of_values(Vec::new(), written.span),
            );
        }
        if value.ty == Ty::Unknown {
            value
        } else {
            self.coerce(value, &Ty::Bool)
        }
    }

    pub(crate) fn binary(
        &mut self,
        written: Written,
        left: &'a ast::Expr,
        right: &'a ast::Expr,
        hint: &Ty,
        span: Span,
    ) -> Expr {
        let Some(op) = binary_op(written) else {
            return self.logical(written, left, right, span);
        };
        if matches!(op, BinaryOp::In | BinaryOp::NotIn) {
            return self.membership(op, left, right, span);
        }
        let first = self.expr(
            left,
            if op == BinaryOp::Add && matches!(hint, Ty::List(_)) {
                hint
            } else {
                NO_HINT
            },
        );
        if matches!(first.ty, Ty::Named(_) | Ty::Param(_)) {
            let dunder = ast::Ident {
                name: format_compact!("__{}__", op.dunder_stem()),
                span,
            };
            if self.declares_dunder(&first.ty, &dunder.name) {
                return self.call_method(
                    first,
                    &dunder,
                    CallSite::of_operands(vec![Operand::Written(right)], hint, span),
                );
            }
        }
        let second = self.right_operand(op, &first.ty, right);
        let retyped = is_number_literal(left)
            && !op.shifts()
            && op != BinaryOp::Power
            && second.ty.is_number();
        let first = if retyped && second.ty != Ty::FLOAT && second.ty != Ty::INT {
            self.expr(left, &second.ty)
        } else {
            first
        };
        if op == BinaryOp::Power && !self.has(Change::PowerKeepsParentheses) {
            self.warn_of_lost_receiver_grouping(&first, "`**`");
        }
        if op.compares() {
            self.comparison(op, written, first, second, span)
        } else {
            self.arithmetic(op, written, first, second, span)
        }
    }

    pub(crate) fn right_operand(
        &mut self,
        op: BinaryOp,
        left: &Ty,
        written: &'a ast::Expr,
    ) -> Expr {
        let independent = op.shifts()
            || op == BinaryOp::Power
            || (left.is_number() && !is_number_literal(written));
        self.expr(written, if independent { NO_HINT } else { left })
    }

    fn logical(
        &mut self,
        op: Written,
        left: &'a ast::Expr,
        right: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        if matches!(op, Written::And | Written::Or) {
            let left = Box::new(self.expect(left, &Ty::Bool));
            let right = Box::new(self.expect(right, &Ty::Bool));
            return Expr::new(
                if op == Written::And {
                    ExprKind::And(left, right)
                } else {
                    ExprKind::Or(left, right)
                },
                Ty::Bool,
                span,
            );
        }
        let subject = self.expr(left, NO_HINT);
        let same = if matches!(right.kind, ast::ExprKind::Literal(ast::Literal::None)) {
            Expr::new(
                ExprKind::Matches(Box::new(subject), Box::new(Pattern::Literal(Literal::None))),
                Ty::Bool,
                span,
            )
        } else {
            let other = self.expr(right, &subject.ty);
            operation(BinaryOp::Equal, subject, other, Ty::Bool, span)
        };
        if op == Written::Is {
            same
        } else {
            negation(same)
        }
    }

    pub(crate) fn arithmetic(
        &mut self,
        op: BinaryOp,
        written: Written,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Expr {
        let exists = !matches!(
            op,
            BinaryOp::MatrixMultiply | BinaryOp::PipeForward | BinaryOp::PipeBackward
        );
        let ty = match (left.ty.thawed(), right.ty.thawed()) {
            (Ty::Int(_), Ty::Int(_)) if op.shifts() => left.ty.clone(),
            (a, b) if a.is_number() && b.is_number() && op == BinaryOp::Power => {
                return self.power(left, right, span);
            }
            (Ty::Int(_), Ty::Int(_)) if exists => {
                self.require_one_integer_type(written, &left.ty, &right.ty, span);
                let (left, right) = same_width(left, right);
                let ty = if op == BinaryOp::Divide {
                    Ty::FLOAT
                } else {
                    left.ty.clone()
                };
                return operation(op, left, right, ty, span);
            }
            (a, b) if a.is_number() && b.is_number() && exists && !op.is_bitwise() => {
                let (left, right) = same_width(left, right);
                let ty = if left.ty == right.ty {
                    left.ty.clone()
                } else {
                    Ty::FLOAT
                };
                return operation(op, cast(left, &ty), cast(right, &ty), ty, span);
            }
            (Ty::Str, Ty::Str | Ty::Unknown) | (Ty::Unknown, Ty::Str) if op == BinaryOp::Add => {
                Ty::Str
            }
            (Ty::Bytes, Ty::Bytes) if op == BinaryOp::Add && self.in_library() => Ty::Bytes,
            (a @ Ty::List(_), b @ Ty::List(_))
                if op == BinaryOp::Add && self.resolver.fits(b, a) =>
            {
                a.merge(b)
            }
            (a @ Ty::Param(_), b) if a == b => {
                self.require_bound_for(written, a, span);
                a.clone()
            }
            (a, b) if self.is_open(a) || self.is_open(b) => Ty::Unknown,
            _ => return self.refuse_operands(written, &left, &right, span),
        };
        operation(op, left, right, ty, span)
    }

    /// An integer only if the exponent is written as a number that is not negative.
    fn power(&mut self, base: Expr, exponent: Expr, span: Span) -> Expr {
        let literal = matches!(exponent.kind, ExprKind::Literal(Literal::Int(0..)));
        if matches!(base.ty, Ty::Int(_))
            && (literal || (self.in_library() && matches!(exponent.ty, Ty::Int(_))))
        {
            let ty = base.ty.clone();
            return operation(BinaryOp::Power, base, exponent, ty, span);
        }
        let single = Ty::Float(FloatKind::F32);
        if base.ty == single && exponent.ty == single && self.has(Change::NumbersKeepTheirTypes) {
            let power = operation(
                BinaryOp::Power,
                cast(base, &Ty::FLOAT),
                cast(exponent, &Ty::FLOAT),
                Ty::FLOAT,
                span,
            );
            return cast(power, &single);
        }
        if matches!(base.ty, Ty::Int(_))
            && !matches!(exponent.kind, ExprKind::Literal(_))
            && !self.models_generated_rust()
        {
            self.warn_not_compiled(
                "the power of an integer needs a literal exponent",
                "put `float(base)` in a variable first, and raise that",
                span,
            );
        }
        operation(
            BinaryOp::Power,
            cast(base, &Ty::FLOAT),
            exponent,
            Ty::FLOAT,
            span,
        )
    }

    fn refuse_operands(&mut self, op: Written, left: &Expr, right: &Expr, span: Span) -> Expr {
        let message = format!(
            "`{}` does not apply to `{}` and `{}`",
            op.symbol(),
            left.ty,
            right.ty
        );
        let diagnostic = Diagnostic::error(code::TYPE_MISMATCH, message, span);
        let note = match (left.ty.thawed(), right.ty.thawed(), binary_op(op)) {
            (Ty::Str, _, Some(BinaryOp::Add)) | (_, Ty::Str, Some(BinaryOp::Add)) => {
                "use an f-string, or `str(...)`".into()
            }
            (Ty::List(_), Ty::Int(_), Some(BinaryOp::Multiply)) => {
                "write `list.repeat(item, count)`".into()
            }
            (Ty::Str, Ty::Int(_), Some(BinaryOp::Multiply)) => {
                "write `\"\".join([f\"{text}\" for _ in range(count)])`".into()
            }
            (Ty::Bool, _, Some(op)) if op.orders() => {
                "comparisons do not chain: write `a < b and b < c`".into()
            }
            (Ty::Option(_), ..) | (_, Ty::Option(_), _) => {
                "take the value out with `match`, `unwrap()` or `unwrap_or(...)`".into()
            }
            (Ty::Named(named), other, Some(op)) if !op.compares() || other == &left.ty => {
                format!("`{}` has no `__{}__` method", named.name, op.dunder_stem())
            }
            _ => String::new(),
        };
        self.type_error(if note.is_empty() {
            diagnostic
        } else {
            diagnostic.with_note(note)
        });
        Expr::broken(span)
    }

    fn comparison(
        &mut self,
        op: BinaryOp,
        written: Written,
        left: Expr,
        right: Expr,
        span: Span,
    ) -> Expr {
        if left.ty.is_number() && right.ty.is_number() {
            self.note_loose_comparison(&left, &right);
            if matches!((&left.ty, &right.ty), (Ty::Int(_), Ty::Int(_)))
                && self.has(Change::NumbersKeepTheirTypes)
            {
                let Some(wide) = holding_both(&left.ty, &right.ty) else {
                    return self.refuse_operands(written, &left, &right, span);
                };
                return operation(op, cast(left, &wide), cast(right, &wide), Ty::Bool, span);
            }
            let (left, right) = same_width(left, right);
            return operation(op, left, right, Ty::Bool, span);
        }
        let unwraps = matches!(left.ty, Ty::Option(_))
            && !matches!(right.ty, Ty::Option(_))
            && !self.in_library();
        let comparable = self.resolver.fits(&left.ty, &right.ty)
            || (!unwraps && self.resolver.fits(&right.ty, &left.ty));
        if !comparable || !self.has_derived_comparison(op, &left.ty, span) {
            return self.refuse_operands(written, &left, &right, span);
        }
        self.require_comparison(op, &[&left, &right], span);
        let left = self.adapt(left, &right.ty);
        let right = self.adapt(right, &left.ty);
        operation(op, left, right, Ty::Bool, span)
    }

    /// Whether a derive gives the comparison to a type without the operator's own method.
    fn has_derived_comparison(&mut self, op: BinaryOp, ty: &Ty, span: Span) -> bool {
        let Some(info) = self.resolver.info_of(ty) else {
            return true;
        };
        let unsure = info.foreign.is_some()
            || info.decl.home.module.is_embedded()
            || info.kind == TypeKind::Trait;
        let provides = |names| {
            info.derives_any(names)
                || (self.has(Change::ComparisonNeedsTrait) && info.provides_any(names))
        };
        if unsure || provides(&["Ord", "PartialOrd"]) {
            return true;
        }
        if op.orders() {
            return false;
        }
        if provides(&["Eq", "PartialEq"]) || info.kind == TypeKind::Enum {
            return true;
        }
        let customized = ["__eq__", "__lt__"]
            .iter()
            .any(|dunder| !self.resolver.methods(ty, dunder).is_empty());
        if !customized && !self.has(Change::ComparisonNeedsTrait) {
            self.warn_not_compiled(
                format!("`{}` has no equality", info.name()),
                "add `@derive(Eq)`, or `@derive(PartialEq)`",
                span,
            );
        }
        !customized
    }

    fn membership(
        &mut self,
        op: BinaryOp,
        item: &'a ast::Expr,
        container: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        let container = self.expr(container, NO_HINT);
        let wanted = match container.ty.thawed() {
            Ty::List(item) | Ty::Set(item) | Ty::Dict(item, _) | Ty::Iterator(item) => {
                Ty::clone(item)
            }
            Ty::Str => Ty::Str,
            Ty::Named(_) | Ty::Param(_)
                if !self
                    .resolver
                    .methods(&container.ty, "__contains__")
                    .is_empty() =>
            {
                let site = CallSite::of_operands(vec![Operand::Written(item)], &Ty::Bool, span);
                let found = self.call_method(
                    container,
                    &ast::Ident {
                        name: "__contains__".into(),
                        span,
                    },
                    site,
                );
                return if op == BinaryOp::In {
                    found
                } else {
                    negation(found)
                };
            }
            other if self.in_library() || self.is_open(other) => Ty::Unknown,
            _ => {
                let item = self.expr(item, NO_HINT);
                return self.refuse_operands(Written::In, &item, &container, span);
            }
        };
        let item = self.expect(item, &wanted);
        if matches!(container.ty, Ty::List(_)) {
            self.require_comparison(op, &[&item], span);
        }
        operation(op, item, container, Ty::Bool, span)
    }
}
