//! What Incan 0.6 refuses of values, where 0.5 let them through.

use incan_syntax::ast::{self, ArmBody};
use incan_syntax::{Change, Diagnostic, Span};

use super::{CallSite, Operand};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Arm, BinaryOp, Call, Expr, ExprKind};
use crate::resolve::{Ability, Signature};
use crate::{Literal, ModuleId, Ty};

/// Whether it is a range, or what a builtin such as `zip` gives. The toolchain types those as lists.
fn is_builtin_sequence(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Range { .. } => true,
        ExprKind::Call(call) => {
            matches!(value.ty, Ty::Iterator(_))
                && matches!(**call, Call::Bound { function, .. } if function.module == ModuleId::PRELUDE)
        }
        _ => false,
    }
}

fn is_fully_inferred(ty: &Ty) -> bool {
    !ty.any(&mut |part| matches!(part, Ty::Unknown | Ty::Never | Ty::Param(_)))
}

/// Whether it is a type that no type parameter can be taken for.
fn is_concrete(ty: &Ty) -> bool {
    matches!(
        ty.thawed(),
        Ty::Int(_) | Ty::Float(_) | Ty::Bool | Ty::Str | Ty::Bytes
    )
}

impl<'a> Checker<'a> {
    fn refuse(&mut self, message: String, cure: &str, span: Span) {
        self.type_error(Diagnostic::error(code::TYPE_MISMATCH, message, span).with_note(cure));
    }

    /// Checks a value that is printed, or put in an f-string without `:?`.
    pub(super) fn require_text(&mut self, value: &Expr) {
        if !self.has(Change::TextNeedsDisplay) {
            return self.warn_unless_displayable(value);
        }
        let Some(part) = self
            .resolver
            .part_without_text(&value.ty)
            .filter(|_| !is_builtin_sequence(value))
        else {
            return;
        };
        let cure = match part.thawed() {
            Ty::Named(_) => "define `__str__`, add `@derive(Display)`, or format it with `:?`",
            Ty::Union(_) => "narrow it first, with `isinstance` or `match`",
            Ty::Param(_) => "give the type parameter the bound `with Display`",
            Ty::Bytes => "decode it, or format it with `:?`",
            Ty::Iterator(_) => "collect it into a list first",
            _ => "call it, and show its result",
        };
        self.refuse(format!("`{part}` has no printed form"), cure, value.span);
    }

    /// Checks the type of what `==`, `<` or `in` compares.
    pub(super) fn require_comparison(&mut self, op: BinaryOp, operands: &[&Expr], span: Span) {
        let is_none = |operand: &&Expr| matches!(operand.kind, ExprKind::Literal(Literal::None));
        if !self.has(Change::ComparisonNeedsTrait) || operands.iter().any(is_none) {
            return;
        }
        let (ability, what, cure) = if op.orders() {
            (Ability::PartialOrd, "order", "add `@derive(Ord)`")
        } else {
            (
                Ability::PartialEq,
                "equality",
                "add `@derive(Eq)`, or `@derive(PartialEq)`",
            )
        };
        if let Some(part) = self.resolver.part_without(ability, &operands[0].ty) {
            self.refuse(format!("`{part}` has no {what}"), cure, span);
        }
    }

    /// Checks the elements of a set, or the keys of a dict, that an expression makes. A const's are frozen, and free.
    pub(super) fn require_keys(&mut self, collection: &Ty, span: Span) {
        if self.frame().result.is_some() {
            self.resolver.require_keys(collection, span);
        }
    }

    pub(super) fn require_one_integer_type(
        &mut self,
        op: ast::BinaryOp,
        left: &Ty,
        right: &Ty,
        span: Span,
    ) {
        if left != right && op != ast::BinaryOp::Div && self.has(Change::OneIntegerType) {
            let message = format!(
                "`{}` needs one integer type, not `{left}` and `{right}`",
                op.symbol()
            );
            self.refuse(
                message,
                "convert one, with `int(...)`, `resize()` or `try_resize()`",
                span,
            );
        }
    }

    pub(super) fn require_sign(&mut self, operand: &Ty, span: Span) {
        if matches!(operand, Ty::Int(kind) if !kind.is_signed()) && self.has(Change::OneIntegerType)
        {
            self.refuse(
                format!("`{operand}` has no negative values"),
                "convert it to a signed type first",
                span,
            );
        }
    }

    /// Whether a value that 0.5 lets stand for `wanted` is refused there.
    pub(super) fn is_refused_as(&mut self, found: &Ty, wanted: &Ty) -> bool {
        match (found, wanted) {
            (
                &Ty::Decimal { precision, scale },
                &Ty::Decimal {
                    precision: room,
                    scale: places,
                },
            ) => {
                self.has(Change::DecimalsKeepDigits)
                    && (scale > places || precision - scale > room - places)
            }
            (Ty::Function(found), Ty::Function(wanted)) => {
                self.has(Change::MutInFunctionTypes)
                    && found
                        .mut_params
                        .iter()
                        .any(|at| !wanted.mut_params.contains(at))
            }
            (Ty::Function(_), Ty::Future(_)) => self.has(Change::TasksAreCalls),
            (Ty::Param(first), Ty::Param(second)) => {
                first != second && self.is_opaque_param(first) && self.is_opaque_param(second)
            }
            (Ty::Param(name), other) | (other, Ty::Param(name)) => {
                is_concrete(other) && self.is_opaque_param(name)
            }
            _ => false,
        }
    }

    /// Whether this is a type parameter of the code being checked, which there is a type of its own.
    pub(super) fn is_opaque_param(&mut self, name: &str) -> bool {
        self.has(Change::OpaqueTypeParameters)
            && self.resolver.context.type_param(name).is_some()
            && self
                .resolver
                .bounds_of(name)
                .iter()
                .all(|bound| !is_concrete(bound))
    }

    /// Refuses arms whose values share no type.
    pub(super) fn require_one_arm_type(
        &mut self,
        written: &[ast::MatchArm],
        arms: &[Arm],
        hint: &Ty,
    ) {
        if !self.has(Change::MatchHasOneType) {
            return;
        }
        let values: Vec<&Expr> = written
            .iter()
            .zip(arms)
            .filter(|(written, _)| matches!(written.body, ArmBody::Value(_)))
            .map(|(_, arm)| &arm.body)
            .filter(|body| body.ty != Ty::Unit && is_fully_inferred(&body.ty))
            .collect();
        let all_fit = |resolver: &mut crate::resolve::Resolver<'a>, ty: &Ty| {
            values.iter().all(|value| resolver.fits(&value.ty, ty))
        };
        let mut candidates = values
            .iter()
            .map(|value| &value.ty)
            .chain((*hint != Ty::Unknown).then_some(hint));
        if values.is_empty() || candidates.any(|ty| all_fit(&mut self.resolver, ty)) {
            return;
        }
        // A bare number takes the type of its neighbours.
        let is_number = |value: &&Expr| value.ty.is_number();
        if values.iter().all(is_number)
            && values
                .iter()
                .any(|value| matches!(value.kind, ExprKind::Literal(_)))
        {
            return;
        }
        let first = &values[0].ty;
        if let Some(odd) = values
            .iter()
            .find(|value| !self.resolver.fits(&value.ty, first))
        {
            let message = format!("this arm gives `{}`, but the first gives `{first}`", odd.ty);
            self.refuse(message, "the arms of a `match` have one type", odd.span);
        }
    }

    pub(super) fn is_capturing_closure(&mut self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Closure(closure) => {
                let locals = &closure.function.locals;
                closure
                    .captures
                    .iter()
                    .any(|capture| !locals[capture.inner.0 as usize].name.starts_with('<'))
            }
            ExprKind::Local(local) => self.frame().facts_of(*local).holds_capturing_closure,
            _ => false,
        }
    }

    /// Checks a value that a collection, a field or an iterator keeps.
    pub(super) fn require_storable(&mut self, value: &Expr) {
        self.refuse_holding(value);
        if self.has(Change::ClosuresAsFunctions) && self.is_capturing_closure(value) {
            let message =
                "a closure that captures variables cannot be stored, or given to an iterator"
                    .to_owned();
            self.refuse(
                message,
                "use a comprehension or a loop, or pass what it captures as arguments",
                value.span,
            );
        }
    }

    /// Refuses a call that says nothing of a type parameter, as `f(None)` does of `f[T](value: Option[T])`.
    pub(super) fn require_fixed_generics(
        &mut self,
        signature: &Signature,
        positions: &[usize],
        site: &CallSite<'a>,
    ) {
        if !self.has(Change::TypeParametersMustBeFixed) || !site.type_args.is_empty() {
            return;
        }
        for name in &signature.generics[..signature.own_generics] {
            let mentions =
                |ty: &Ty| ty.any(&mut |part| matches!(part, Ty::Param(found) if **found == *name));
            let is_none = |operand: &Operand<'a>| {
                matches!(
                    operand,
                    Operand::Written(ast::Expr {
                        kind: ast::ExprKind::Literal(ast::Literal::None),
                        ..
                    })
                )
            };
            let mut telling = site
                .args
                .iter()
                .zip(positions)
                .filter(|(_, at)| mentions(&signature.params[**at].ty))
                .peekable();
            let is_implied = mentions(&signature.result)
                || signature
                    .bounds
                    .iter()
                    .any(|bound| mentions(&bound.required));
            if !is_implied
                && telling.peek().is_some()
                && telling.all(|(arg, at)| {
                    is_none(&arg.value) && matches!(signature.params[*at].ty, Ty::Option(_))
                })
            {
                let cure = format!("write its type in brackets after `{}`", signature.name);
                self.refuse(
                    format!("nothing in this call says what `{name}` is"),
                    &cure,
                    site.span,
                );
            }
        }
    }
}
