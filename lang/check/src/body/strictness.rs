//! What Incan 0.6 refuses of values, where 0.5 let them through.

use incan_syntax::ast::{self, ArmBody};
use incan_syntax::{Change, Diagnostic, Span};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Arm, BinaryOp, Call, Expr, ExprKind};
use crate::resolve::Ability;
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

impl<'a> Checker<'a> {
    pub(super) fn refuse(&mut self, message: String, cure: &str, span: Span) {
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
            Ty::Unit => "it is `None`, which is no value to show",
            _ => "call it, and show its result",
        };
        self.refuse(format!("`{part}` has no printed form"), cure, value.span);
    }

    /// Checks a value that is put in an f-string with `:?`.
    pub(super) fn require_debug_text(&mut self, value: &Expr) {
        if self.has(Change::TextNeedsDisplay)
            && matches!(value.ty, Ty::Function(_) | Ty::Iterator(_))
            && !is_builtin_sequence(value)
        {
            let message = format!("`{}` has no printed form, even with `:?`", value.ty);
            self.refuse(message, "show what it gives", value.span);
        }
    }

    /// Checks the argument of `json_stringify`.
    pub(super) fn require_json_form(&mut self, value: &Expr) {
        if !self.has(Change::DerivesAreChecked) {
            return;
        }
        let is_unbounded = |part: &Ty| matches!(part, Ty::Param(name) if self.resolver.context.type_param(name).is_some_and(|param| param.bounds.is_empty()));
        let lacking = match value.ty.thawed() {
            Ty::List(item) | Ty::Option(item) if is_unbounded(item) => Some(Ty::clone(item)),
            ty if is_unbounded(ty) => Some(ty.clone()),
            ty => self
                .resolver
                .part_without(Ability::Serialize, ty)
                .filter(|part| matches!(part, Ty::Named(_))),
        };
        if let Some(part) = lacking {
            let message = format!("`{part}` has no JSON form");
            self.refuse(
                message,
                "it needs `Serialize`, from `std.serde.json`",
                value.span,
            );
        }
    }

    /// Checks a literal in a pattern against the value that it is matched with.
    pub(super) fn require_literal_kind(
        &mut self,
        literal: &ast::Literal,
        subject: &Ty,
        span: Span,
    ) {
        let suits = match (literal, subject.thawed()) {
            (ast::Literal::Bytes(_) | ast::Literal::Decimal(_), _) => false,
            (ast::Literal::None, _) | (_, Ty::Unknown | Ty::Never) => true,
            (ast::Literal::Int(_), Ty::Float(_)) => false,
            (_, Ty::Option(_) | Ty::Union(_)) => false,
            (_, Ty::Param(name)) => !self.is_opaque_param(name),
            _ => true,
        };
        if !suits && self.has(Change::LiteralPatternsAreTyped) {
            let message = format!("this literal cannot be a pattern for `{subject}`");
            self.refuse(message, "bind the value, and compare it in a guard", span);
        }
    }

    /// Checks the value of a new variable that has no annotation.
    pub(super) fn require_own_type(&mut self, value: &Expr) {
        self.require_fixed_record(value);
        if matches!(value.kind, ExprKind::Literal(Literal::Decimal { .. }))
            && self.has(Change::LiteralsNeedOneType)
        {
            let message = "a decimal literal needs a decimal type".to_owned();
            self.refuse(
                message,
                "annotate the variable, as in `decimal[10, 2]`",
                value.span,
            );
        }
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
    pub(super) fn is_refused_as(&mut self, value: &Expr, wanted: &Ty) -> bool {
        match (&value.ty, wanted) {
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
                let differs = |(at, param): (usize, &Ty)| {
                    !param.is_scalar()
                        && found.mut_params.contains(&at) != wanted.mut_params.contains(&at)
                };
                // A partial's type does not have its marks.
                self.has(Change::MutInFunctionTypes)
                    && found.fixed_arity
                    && wanted.params.iter().enumerate().any(differs)
            }
            (Ty::Str, Ty::Frozen(_)) => {
                self.has(Change::FrozenTextIsConstant) && self.is_made_at_run_time(value)
            }
            (Ty::Function(_), Ty::Future(_)) => self.has(Change::TasksAreCalls),
            (Ty::List(item), Ty::Union(members)) if **item == Ty::Unknown => {
                let lists = members
                    .iter()
                    .filter(|member| matches!(member, Ty::List(_)));
                matches!(value.kind, ExprKind::List(_))
                    && lists.count() > 1
                    && self.has(Change::LiteralsNeedOneType)
            }
            (found, wanted) => {
                !(found.is_number() && wanted.is_number()) && self.differ_in_a_part(found, wanted)
            }
        }
    }

    /// Whether it is text that the project's code is sure to build as it runs.
    fn is_made_at_run_time(&mut self, text: &Expr) -> bool {
        match &text.kind {
            _ if self.in_library() => false,
            ExprKind::Format(_) => true,
            ExprKind::Binary(_, left, right) => [left, right].into_iter().any(|part| {
                matches!(part.kind, ExprKind::Local(_)) || self.is_made_at_run_time(part)
            }),
            ExprKind::Call(call) => match **call {
                Call::Bound { function, .. } => self
                    .resolver
                    .modules
                    .module(function.module)
                    .is_some_and(|module| !module.is_embedded()),
                _ => false,
            },
            _ => false,
        }
    }

    /// Refuses a generator that returns before its first `yield`.
    pub(crate) fn require_reachable_yield(&mut self, function: &ast::Function, body: &mut Expr) {
        let ExprKind::Block(statements) = &mut body.kind else {
            return;
        };
        let is_return = |statement: &Expr| matches!(statement.kind, ExprKind::Return(_));
        let Some(end) = statements.iter().position(is_return) else {
            return;
        };
        let is_yield = |code: &Expr| matches!(code.kind, ExprKind::Yield(_));
        if function.signature.is_generator
            && self.has(Change::DeclarationsAreChecked)
            && !statements[..end]
                .iter_mut()
                .any(|statement| statement.contains(&is_yield))
        {
            let name = &function.signature.name;
            let message = format!("`{}` returns before it can yield", name.name);
            self.refuse(message, "return an empty generator expression", name.span);
        }
    }

    /// A value for `{value}` in an f-string. Through a type parameter, a float keeps the text that it had in 0.5.
    pub(super) fn interpolated(&mut self, value: Expr) -> Expr {
        self.require_text(&value);
        if !matches!(value.ty, Ty::Param(_))
            || !self.has(Change::FloatTextHasPoint)
            || self.in_library()
        {
            return value;
        }
        let span = value.span;
        self.call_prelude("_float_as_plain_text", vec![value], Ty::Unknown, span)
    }

    /// Whether two types that fit differ where 0.6 wants them to be the same: in a number or a type parameter.
    pub(super) fn differ_in_a_part(&mut self, found: &Ty, wanted: &Ty) -> bool {
        match (found.thawed(), wanted.thawed()) {
            (found, wanted) if found == wanted => false,
            (found, wanted) if found.is_number() && wanted.is_number() => {
                self.has(Change::NumbersKeepTheirTypes)
            }
            (Ty::Param(first), Ty::Param(second)) => {
                self.is_opaque_param(first) && self.is_opaque_param(second)
            }
            (Ty::Param(name), other) | (other, Ty::Param(name)) => {
                self.is_opaque_param(name) && self.is_concrete(other)
            }
            (Ty::List(found), Ty::List(wanted))
            | (Ty::Set(found), Ty::Set(wanted))
            | (Ty::Option(found), Ty::Option(wanted)) => self.differ_in_a_part(found, wanted),
            (Ty::Dict(a, b), Ty::Dict(c, d)) | (Ty::Result(a, b), Ty::Result(c, d)) => {
                self.differ_in_a_part(a, c) || self.differ_in_a_part(b, d)
            }
            (Ty::Tuple(found), Ty::Tuple(wanted)) => found
                .iter()
                .zip(wanted.iter())
                .any(|(found, wanted)| self.differ_in_a_part(found, wanted)),
            _ => false,
        }
    }

    /// Refuses a frozen collection for a parameter of the project's code that takes a plain one.
    pub(super) fn require_thawed(&mut self, value: &Expr, declared: &Ty) {
        if matches!(value.ty, Ty::Frozen(_))
            && matches!(declared, Ty::List(_) | Ty::Set(_) | Ty::Dict(..))
            && self.has(Change::ConstsAreFrozen)
        {
            let message = format!("expected `{declared}`, found `{}`", value.ty);
            self.refuse(
                message,
                "copy it with `list(...)` or its kin, or declare the parameter as frozen",
                value.span,
            );
        }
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
}
