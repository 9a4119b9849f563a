//! `match`, patterns, and the conditions that the toolchain turns into a `match`.

use incan_syntax::ast::{self, ArmBody, BinaryOp, ExprKind, PatternKind};

use super::Walker;
use super::value::{Form, Immutable, Value, VariableId};
use crate::Ty;

/// A variable that a condition narrows. In a branch where it is narrowed, the Rust has a new variable of its name.
#[derive(Clone, Copy)]
pub(super) struct Narrowed {
    pub variable: VariableId,
    /// The outcome of the condition that binds it, or `None` for both.
    when: Option<bool>,
    form: Form,
}

impl<'a> Walker<'_, 'a> {
    /// Takes the subject of a `match`, and gives the form of what its patterns bind. The toolchain clones the subject,
    /// unless it is a `Result` or `Copy`.
    pub(super) fn match_on(&mut self, subject: &Value<'a>) -> Form {
        self.numbers.decide(subject.untyped);
        let is_cloned =
            !matches!(subject.ty, Ty::Result(..)) && self.is_copied(&subject.ty) == Some(false);
        match subject.form {
            Form::Lookup => Form::Found,
            Form::Unknown | Form::Untold => Form::Unknown,
            form if form.is_reference() && !is_cloned => Form::Borrowed,
            _ => Form::Owned,
        }
    }

    pub(super) fn match_expr(
        &mut self,
        written: &'a ast::Expr,
        arms: &'a [ast::MatchArm],
        result: Value<'a>,
    ) -> Value<'a> {
        let subject = self.expr(written);
        self.need_no_open_constructor(&subject);
        let form = self.match_on(&subject);
        let mut values = Vec::new();
        let mut branches = self.begin_branches();
        for arm in arms {
            self.branch(&mut branches, |walker| {
                if let Ty::Result(ok, err) = &subject.ty
                    && let PatternKind::Constructor { name, args, .. } = &arm.pattern.kind
                    && args
                        .iter()
                        .any(|arg| matches!(&arg.pattern.kind, PatternKind::Binding(_)))
                    && walker.is_copied(if name.name == "Ok" { ok } else { err }) == Some(false)
                {
                    walker.take(&subject);
                }
                if matches!(
                    subject.form,
                    Form::ConstText { frozen: true } | Form::Found | Form::Literal
                ) && matches!(arm.pattern.kind, PatternKind::Literal(ast::Literal::Str(_)))
                {
                    walker.warn(
                        "it matches only an owned string against literals",
                        format!("match a copy: {}", walker.copy_of(&subject)),
                        subject.span,
                    );
                }
                walker.need_whole_payload(&arm.pattern, &subject.ty);
                walker.arm_pattern(&arm.pattern, &subject, form);
                if let Some(guard) = &arm.guard {
                    walker.operand(guard);
                }
                match &arm.body {
                    ArmBody::Value(written) => {
                        let mut value = walker.expr(written);
                        if walker.is_dict_insert(written) {
                            value.ty = Ty::option(Ty::Unknown);
                        }
                        walker.flow.unreachable |= value.ty == Ty::Never;
                        values.push(value);
                    }
                    ArmBody::Block(statements) => {
                        walker.block(statements);
                        if !walker.flow.unreachable {
                            values.push(Value::new(Ty::Unit, arm.span));
                        }
                    }
                }
            });
        }
        self.end_branches(branches);
        self.join_arms(&values, result)
    }

    /// `d.insert(k, v)` gives the old value in Rust.
    fn is_dict_insert(&self, written: &ast::Expr) -> bool {
        let ExprKind::Call(call) = &written.kind else {
            return false;
        };
        crate::written::method_of(call).is_some_and(|(receiver, name)| {
            name.name == "insert" && matches!(self.checker.expr_types.of(receiver), Ty::Dict(..))
        })
    }

    /// The arms' values are written as they stand, and Rust wants one type of them even where none is used.
    fn join_arms(&mut self, values: &[Value<'a>], result: Value<'a>) -> Value<'a> {
        values
            .iter()
            .for_each(|value| self.numbers.decide(value.untyped));
        let is_unit = |value: &Value| value.ty == Ty::Unit;
        let has_value = |value: &&Value| !matches!(value.ty, Ty::Unit | Ty::Never | Ty::Unknown);
        if values.iter().any(is_unit)
            && let Some(odd) = values.iter().find(has_value)
        {
            self.warn(
                "this arm has a value, and another has none",
                "put it on a line of its own, below the `=>`",
                odd.span,
            );
            return result;
        }
        if !values.is_empty() && values.iter().all(is_unit) && has_value(&&result) {
            return result.held_as(Form::Valueless);
        }
        if values.iter().any(|value| matches!(value.ty, Ty::Float(_)))
            && let Some(whole) = values.iter().find(|value| {
                value.form == Form::WholeNumber || (value.ty == Ty::INT && value.untyped.is_some())
            })
        {
            self.emit_unconverted(&whole.clone().held_as(Form::WholeNumber), &Ty::FLOAT);
        }
        if result.ty == Ty::Unknown {
            self.need_one_type(values);
        }
        let is_slice = |value: &&Value| matches!(value.form, Form::Literal | Form::BorrowedText);
        let Some(literal) = values.iter().find(is_slice) else {
            return result;
        };
        if values
            .iter()
            .filter(has_value)
            .all(|value| is_slice(&value))
        {
            return result.held_as(Form::BorrowedText);
        }
        self.emit_unconverted(literal, &Ty::Str);
        result
    }

    /// The values of arms that share no type. An integer literal beside a float has a warning of its own.
    fn need_one_type(&mut self, values: &[Value<'a>]) {
        let mut typed = values.iter().filter(|value| {
            !matches!(value.ty, Ty::Never | Ty::Unknown)
                && (value.untyped.is_none() || value.ty != Ty::INT)
        });
        let Some(first) = typed.next() else { return };
        let resolver = &mut self.checker.resolver;
        if let Some(odd) = typed.find(|value| {
            !resolver.fits(&value.ty, &first.ty) && !resolver.fits(&first.ty, &value.ty)
        }) {
            self.warn(
                format!(
                    "this arm gives `{}`, and the first gives `{}`",
                    odd.ty, first.ty
                ),
                "convert one of them, or `return` each value",
                odd.span,
            );
        }
    }

    /// A variant's pattern must have a pattern for each of its values.
    fn need_whole_payload(&mut self, pattern: &ast::Pattern, subject: &Ty) {
        if let PatternKind::Constructor { name, args, .. } = &pattern.kind
            && let Some(info) = self.checker.resolver.info_of(subject)
            && info
                .variant_position(&name.name)
                .is_some_and(|at| info.variants[at].payload.len() > args.len())
        {
            self.warn(
                format!("this pattern leaves out values of `{}`", name.name),
                "write `_` for each that you do not need",
                pattern.span,
            );
        }
    }

    /// Declares what the pattern of an arm or a condition binds.
    pub(super) fn arm_pattern(
        &mut self,
        pattern: &'a ast::Pattern,
        subject: &Value<'a>,
        form: Form,
    ) {
        self.need_plain_tuple(pattern, subject.tuples);
        if matches!(pattern.kind, PatternKind::Literal(ast::Literal::Str(_))) {
            self.need_known_type(subject, "a `match`");
        }
        let first = self.variables.len();
        self.pattern(pattern, form, subject.is_text());
        for bound in &mut self.variables[first..] {
            bound.tuples = subject.tuples;
        }
    }

    /// Declares what a pattern binds. The toolchain compares a string only where that is the whole subject.
    pub(super) fn pattern(&mut self, pattern: &'a ast::Pattern, form: Form, may_be_text: bool) {
        match &pattern.kind {
            PatternKind::Binding(name) => {
                self.declare(name, form, Some(Immutable::Pattern));
            }
            PatternKind::Literal(ast::Literal::Str(_)) if !may_be_text && form != Form::Unknown => {
                self.warn(
                    "a string can be matched only as the whole subject of a `match`",
                    "bind it to a name, and compare that with `==`",
                    pattern.span,
                );
            }
            PatternKind::Constructor { args, .. } => args
                .iter()
                .for_each(|arg| self.pattern(&arg.pattern, form, false)),
            PatternKind::Tuple(items) => items
                .iter()
                .for_each(|item| self.pattern(item, form, false)),
            PatternKind::Or(alternatives) => alternatives
                .iter()
                .for_each(|alternative| self.pattern(alternative, form, may_be_text)),
            PatternKind::Literal(_) | PatternKind::Wildcard => {}
        }
    }

    pub(super) fn narrowed_by(&mut self, condition: &'a ast::Expr) -> Option<Narrowed> {
        let (subject, when) = match &condition.kind {
            ExprKind::Binary(op @ (BinaryOp::Is | BinaryOp::IsNot), subject, other)
                if matches!(other.kind, ExprKind::Literal(ast::Literal::None)) =>
            {
                (&**subject, Some(*op == BinaryOp::IsNot))
            }
            ExprKind::Call(call) if matches!(&call.callee.kind, ExprKind::Name(name) if name == "isinstance") => {
                (&call.args.first()?.value, None)
            }
            _ => return None,
        };
        let ExprKind::Name(name) = &subject.kind else {
            return None;
        };
        let variable = self.find(name)?;
        let value = Value::new(self.type_of(subject), subject.span)
            .held_as(self.variables[variable.0].form);
        if when.is_none() {
            self.need_visible_union(variable, &value);
        }
        Some(Narrowed {
            variable,
            when,
            form: self.match_on(&value),
        })
    }

    pub(super) fn narrow(&mut self, narrowed: Option<Narrowed>, outcome: bool) {
        let Some(narrowed) = narrowed else { return };
        let original = &self.variables[narrowed.variable.0];
        let name = original.name;
        let tuples = original.tuples;
        let present = narrowed.when.is_none_or(|when| when == outcome);
        let form = if present {
            narrowed.form
        } else {
            original.form
        };
        let id = self.declare(
            name,
            form,
            Some(Immutable::Narrowed {
                depth: self.depth + 1,
                present,
            }),
        );
        self.variables[id.0].tuples = tuples;
    }
}
