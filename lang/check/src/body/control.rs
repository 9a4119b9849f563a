//! Branches and loops.

use incan_syntax::ast::{self, ArmBody};
use incan_syntax::{Change, Diagnostic, Span};

use super::builtin_call::Intrinsic;
use super::frame::Loop;
use super::pattern::{members_of, names_member};
use super::place::root_through_fields;
use super::variable::{Storage, Variable};
use super::width_tags::has_tags;
use super::{CallSite, NO_HINT, Role};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, Arm, Expr, ExprKind, Pattern, Wrapper};
use crate::resolve::{union_of, widens};
use crate::{DefId, Ty, UnsupportedKind};

/// What a condition says of a variable's type, in each branch.
#[derive(Default)]
struct Narrowing {
    when_true: Option<Variable>,
    when_false: Option<Variable>,
}

impl Variable {
    /// `unwrap` if the value is then inside a `Some`.
    fn narrowed(&self, ty: Ty, unwrap: bool) -> Option<Self> {
        let storage = match self.storage {
            Storage::Local(local) => Storage::Narrowed { local, unwrap },
            Storage::Narrowed {
                local,
                unwrap: already,
            } => Storage::Narrowed {
                local,
                unwrap: unwrap || already,
            },
            Storage::Alias(_) | Storage::Detachable(_) => return None,
        };
        Some(Self {
            ty,
            storage,
            ..self.clone()
        })
    }
}

/// The type of a value that comes from any one of several branches.
fn common_type<'e>(branches: impl IntoIterator<Item = &'e Expr>, hint: &Ty) -> Ty {
    let mut common = Ty::Never;
    for ty in branches
        .into_iter()
        .map(|branch| branch.ty.thawed())
        .filter(|ty| **ty != Ty::Never)
    {
        let merged = common.merge(ty);
        if *ty != Ty::Unknown && merged != ty.merge(&common) {
            return if matches!(hint, Ty::Union(_)) {
                hint.clone()
            } else {
                Ty::Unknown
            };
        }
        common = merged;
    }
    common
}

fn otherwise(body: Expr) -> Arm {
    Arm {
        pattern: Pattern::Wildcard,
        guard: None,
        body,
    }
}

impl<'a> Checker<'a> {
    /// With a hint, the branches' last expressions are its value.
    pub(crate) fn if_chain(
        &mut self,
        branches: &'a [ast::Branch],
        last: Option<&'a [ast::Stmt]>,
        hint: Option<&Ty>,
        span: Span,
    ) -> Expr {
        let Some((branch, later)) = branches.split_first() else {
            return self.block(last.unwrap_or_default(), hint, span);
        };
        let has_more = !later.is_empty() || last.is_some();
        let Some(pattern) = &branch.pattern else {
            let rest =
                |checker: &mut Self| has_more.then(|| checker.if_chain(later, last, hint, span));
            return self.branching(&branch.condition, &branch.body, hint, rest, span);
        };
        let subject = self.subject(&branch.condition);
        let matched = self.in_scope(|checker| Arm {
            pattern: checker.pattern_over(pattern, &subject, &subject.ty),
            guard: None,
            body: checker.block(&branch.body, None, span),
        });
        let rest = self.if_chain(later, last, None, span);
        self.match_in_place(subject, vec![matched, otherwise(rest)], Ty::Unit, span)
    }

    pub(crate) fn if_expr(&mut self, written: &'a ast::IfExpr, hint: &Ty, span: Span) -> Expr {
        let rest = |checker: &mut Self| {
            written
                .else_body
                .as_ref()
                .map(|body| checker.block(body, Some(hint), span))
        };
        self.branching(
            &written.condition,
            &written.then_body,
            Some(hint),
            rest,
            span,
        )
    }

    fn branching(
        &mut self,
        condition: &'a ast::Expr,
        body: &'a [ast::Stmt],
        hint: Option<&Ty>,
        rest: impl FnOnce(&mut Self) -> Option<Expr>,
        span: Span,
    ) -> Expr {
        let Narrowing {
            when_true,
            when_false,
        } = self.narrowing(condition).unwrap_or_default();
        let condition = self.condition(condition);
        let then = self.narrowed(when_true, |checker| checker.block(body, hint, span));
        let rest = self.narrowed(when_false, rest);
        let ty = rest.as_ref().map_or(Ty::Unit, |rest| {
            common_type([&then, rest], hint.unwrap_or(NO_HINT))
        });
        Expr::branch(condition, then, rest, ty, span)
    }

    fn narrowed<T>(&mut self, variable: Option<Variable>, work: impl FnOnce(&mut Self) -> T) -> T {
        self.in_scope(|checker| {
            if let Some(variable) = variable {
                checker.frames.bring_into_scope(variable);
            }
            work(checker)
        })
    }

    fn named_variable(&self, written: &ast::Expr) -> Option<Variable> {
        let ast::ExprKind::Name(name) = &written.kind else {
            return None;
        };
        Some(
            self.frames
                .variable(self.frames.find_variable(name)?)
                .clone(),
        )
    }

    /// Only `x is None`, `x is not None` and `isinstance(x, T)` narrow, as in the toolchain.
    fn narrowing(&mut self, condition: &'a ast::Expr) -> Option<Narrowing> {
        match &condition.kind {
            ast::ExprKind::Binary(
                op @ (ast::BinaryOp::Is | ast::BinaryOp::IsNot),
                subject,
                other,
            ) => {
                let variable = self.named_variable(subject)?;
                let (Ty::Option(item), ast::ExprKind::Literal(ast::Literal::None)) =
                    (&variable.ty, &other.kind)
                else {
                    return None;
                };
                let present = variable.narrowed(Ty::clone(item), true);
                Some(if *op == ast::BinaryOp::Is {
                    Narrowing {
                        when_true: None,
                        when_false: present,
                    }
                } else {
                    Narrowing {
                        when_true: present,
                        when_false: None,
                    }
                })
            }
            ast::ExprKind::Call(call)
                if matches!(self.intrinsic(&call.callee), Some(Intrinsic::IsInstance)) =>
            {
                let [subject, kind] = &call.args[..] else {
                    return None;
                };
                let variable = self.named_variable(&subject.value)?;
                let named = self.type_path(&kind.value)?;
                let test = Pattern::Instance(named, Box::new(Pattern::Wildcard));
                let (matching, others): (Vec<Ty>, Vec<Ty>) = members_of(&variable.ty)
                    .into_iter()
                    .partition(|member| names_member(&test, member));
                let optional = matches!(variable.ty, Ty::Option(_));
                let when_true = (!matching.is_empty())
                    .then(|| variable.narrowed(union_of(matching), optional))?;
                let rest = (!others.is_empty()).then(|| {
                    if optional {
                        Ty::option(union_of(others))
                    } else {
                        union_of(others)
                    }
                });
                Some(Narrowing {
                    when_true,
                    when_false: rest.and_then(|rest| variable.narrowed(rest, false)),
                })
            }
            _ => None,
        }
    }

    pub(crate) fn match_expr(
        &mut self,
        written: &'a ast::Expr,
        written_arms: &'a [ast::MatchArm],
        hint: &Ty,
        span: Span,
    ) -> Expr {
        let variable = self.named_variable(written);
        let subject = self.subject(written);
        if let Some(whole) = written_arms
            .iter()
            .find(|arm| matches!(arm.pattern.kind, ast::PatternKind::Binding(_)))
        {
            self.refuse_holding(&Expr {
                span: whole.pattern.span,
                ..subject.clone()
            });
        }
        // Of a union, the members that no earlier arm has taken.
        let mut remaining = if let Ty::Union(members) = &subject.ty {
            members.to_vec()
        } else {
            Vec::new()
        };
        let mut arms: Vec<Arm> = Vec::with_capacity(written_arms.len());
        for arm in written_arms {
            let takes_rest = !remaining.is_empty()
                && matches!(
                    arm.pattern.kind,
                    ast::PatternKind::Wildcard | ast::PatternKind::Binding(_)
                );
            if takes_rest
                && has_tags(&subject.ty)
                && !has_tags(&union_of(remaining.clone()))
                && remaining.iter().any(|member| matches!(member, Ty::Int(_)))
            {
                self.note_unsupported(
                    UnsupportedKind::Construct,
                    "the rest of a union of several integer types",
                    arm.span,
                );
            }
            let ty = if takes_rest {
                union_of(remaining.clone())
            } else {
                subject.ty.clone()
            };
            let narrowed = variable
                .as_ref()
                .filter(|_| takes_rest)
                .and_then(|variable| variable.narrowed(ty.clone(), false));
            let arm = self.narrowed(narrowed, |checker| Arm {
                pattern: checker.pattern_over(&arm.pattern, &subject, &ty),
                guard: arm.guard.as_ref().map(|guard| checker.condition(guard)),
                body: checker.arm_body(&arm.body, hint, arm.span),
            });
            remaining.retain(|member| arm.guard.is_some() || !names_member(&arm.pattern, member));
            arms.push(arm);
        }
        let unguarded: Vec<&Pattern> = arms
            .iter()
            .filter(|arm| arm.guard.is_none())
            .map(|arm| &arm.pattern)
            .collect();
        let mut missing = self.uncovered(&subject.ty, &unguarded);
        if missing.is_empty() && self.has(Change::NestedCoverage) {
            missing.extend(self.uncovered_value(&subject.ty, &unguarded));
        }
        if missing.is_empty()
            && self.models_generated_rust()
            && let Some(value) = self.uncovered_value(&subject.ty, &unguarded)
        {
            self.warn_not_compiled(
                format!("this `match` does not cover `{value}`"),
                "add an arm for `_`",
                Span::new(span.start, written.span.end),
            );
        }
        if !missing.is_empty() {
            let message = format!("this `match` does not cover `{}`", missing.join("`, `"));
            let diagnostic = Diagnostic::error(
                code::NON_EXHAUSTIVE,
                message,
                Span::new(span.start, written.span.end),
            );
            self.type_error(diagnostic.with_note("add an arm for each, or one for `_`"));
        }
        self.require_one_arm_type(written_arms, &arms, hint);
        let arms = self.widened(arms);
        let ty = common_type(arms.iter().map(|arm| &arm.body), hint);
        self.match_in_place(subject, arms, ty, span)
    }

    /// The arms, each of which gives the widest number that any of them does.
    fn widened(&mut self, arms: Vec<Arm>) -> Vec<Arm> {
        let types = || {
            arms.iter()
                .map(|arm| &arm.body.ty)
                .filter(|ty| **ty != Ty::Never)
        };
        let widest = types()
            .filter(|ty| ty.is_number())
            .find(|wide| types().all(|ty| widens(ty, wide)));
        let Some(widest) = widest
            .filter(|_| self.has(Change::NumbersWidenToMeet))
            .cloned()
        else {
            return arms;
        };
        let widen = |arm: Arm| match arm.body.ty {
            Ty::Never => arm,
            _ => Arm {
                body: self.adapt(arm.body, &widest),
                ..arm
            },
        };
        arms.into_iter().map(widen).collect()
    }

    /// A pattern for a subject, which earlier arms may have narrowed to `ty`.
    fn pattern_over(&mut self, written: &'a ast::Pattern, subject: &Expr, ty: &Ty) -> Pattern {
        let pattern = self.pattern(written, ty);
        self.bind_parts_of(subject, &pattern);
        pattern
    }

    fn arm_body(&mut self, body: &'a ArmBody, hint: &Ty, span: Span) -> Expr {
        match body {
            ArmBody::Block(statements) => self.block(statements, Some(hint), span),
            ArmBody::Value(value) => {
                let value = self.expr(value, hint);
                self.refuse_holding(&value);
                self.require_selectable(&value);
                self.adapt(value, hint)
            }
        }
    }

    pub(crate) fn race(&mut self, race: &'a ast::Race, hint: &Ty, span: Span) -> Expr {
        let mut arms = Vec::new();
        for arm in &race.arms {
            let (future, output) = self.awaitable(&arm.awaitable, NO_HINT, arm.awaitable.span);
            arms.push(self.in_scope(|checker| {
                let binding = checker.declare(&race.binding.name, output, Role::Immutable);
                ir::RaceArm {
                    future,
                    binding,
                    body: checker.arm_body(&arm.body, hint, span),
                }
            }));
        }
        let ty = match common_type(arms.iter().map(|arm| &arm.body), hint) {
            Ty::Unknown if arms.iter().all(|arm| arm.body.ty != Ty::Unit) => {
                union_of(arms.iter().map(|arm| arm.body.ty.clone()).collect())
            }
            common => common,
        };
        Expr::new(ExprKind::Race(arms), ty, span)
    }

    /// Gives the body, and the type of what its `break`s give. Only a `loop` used as a value has a hint.
    fn looping<T>(&mut self, hint: Option<&Ty>, work: impl FnOnce(&mut Self) -> T) -> (T, Ty) {
        self.frame().loops.push(Loop {
            hint: hint.unwrap_or(NO_HINT).clone(),
            takes_value: hint.is_some(),
            result: Ty::Never,
        });
        let body = self.in_scope(work);
        (
            body,
            self.frame()
                .loops
                .pop()
                .map_or(Ty::Never, |finished| finished.result),
        )
    }

    pub(crate) fn loop_expr(
        &mut self,
        body: &'a [ast::Stmt],
        hint: Option<&Ty>,
        span: Span,
    ) -> Expr {
        let (body, ty) = self.looping(hint, |checker| checker.block(body, None, span));
        Expr::new(ExprKind::Loop(Box::new(body)), ty, span)
    }

    pub(crate) fn while_loop(&mut self, written: &'a ast::Branch, span: Span) -> Expr {
        if let Some(pattern) = &written.pattern {
            let subject = self.subject(&written.condition);
            return self.loop_while_matching(
                subject,
                |checker, subject| checker.pattern_over(pattern, subject, &subject.ty),
                &written.body,
                span,
            );
        }
        if matches!(
            written.condition.kind,
            ast::ExprKind::Literal(ast::Literal::Bool(true))
        ) {
            return self.loop_expr(&written.body, None, span);
        }
        let condition = Box::new(self.condition(&written.condition));
        let (body, _) = self.looping(None, |checker| {
            Box::new(checker.block(&written.body, None, span))
        });
        Expr::statement(ExprKind::While { condition, body }, span)
    }

    fn loop_while_matching(
        &mut self,
        subject: Expr,
        pattern: impl FnOnce(&mut Self, &Expr) -> Pattern,
        body: &'a [ast::Stmt],
        span: Span,
    ) -> Expr {
        let (matched, _) = self.looping(None, |checker| Arm {
            pattern: pattern(checker, &subject),
            guard: None,
            body: checker.block(body, None, span),
        });
        let arms = vec![
            matched,
            otherwise(Expr::new(ExprKind::Break(None), Ty::Never, span)),
        ];
        self.match_in_place(subject, arms, Ty::Unit, span)
            .inside(ExprKind::Loop, Ty::Unit)
    }

    pub(crate) fn for_loop(
        &mut self,
        pattern: &'a ast::Pattern,
        source: &'a ast::Expr,
        body: &'a [ast::Stmt],
        span: Span,
    ) -> Expr {
        let iterable = match &source.kind {
            ast::ExprKind::Try(inner) => {
                let inner = self.expr(inner, NO_HINT);
                if matches!(inner.ty, Ty::Named(_) | Ty::Param(_)) {
                    return self.fallible_loop(pattern, inner, body, span);
                }
                self.propagate(inner, source.span)
            }
            _ => self.expr(source, NO_HINT),
        };
        let iterable = self.with_sides_settled(iterable);
        let outer_loops = self.frame().iterated.len();
        if matches!(iterable.ty, Ty::Iterator(_)) {
            let list = self.list_read_by(&iterable);
            self.frame().iterated.extend(list);
        }
        let (looping, _) = self.looping(None, |checker| {
            checker.iterate(pattern, iterable, |checker| checker.block(body, None, span))
        });
        self.frame().iterated.truncate(outer_loops);
        self.finish_loop(looping, span)
    }

    /// `for item in source?:`, where each step gives a `Result`.
    fn fallible_loop(
        &mut self,
        pattern: &'a ast::Pattern,
        source: Expr,
        body: &'a [ast::Stmt],
        span: Span,
    ) -> Expr {
        let at = source.span;
        let iterator = self.call_if_declared(source, "__iter__");
        let local = self.temporary("<iterator>", iterator.ty.clone());
        let next = self.frames.local(local, at);
        let next = self.call_method(
            next,
            &ast::Ident {
                name: "__next__".into(),
                span: at,
            },
            CallSite::of_values(Vec::new(), at),
        );
        let next = self.propagate(next, at);
        let item = |checker: &mut Self, step: &Expr| {
            let item = if let Ty::Option(item) = &step.ty {
                item
            } else {
                NO_HINT
            };
            Pattern::Wrapped(Wrapper::Some, Box::new(checker.pattern(pattern, item)))
        };
        let looping = self.loop_while_matching(next, item, body, span);
        Expr::block(
            vec![Expr::binding(Pattern::Bind(local), iterator, at), looping],
            span,
        )
    }

    fn call_if_declared(&mut self, receiver: Expr, method: &str) -> Expr {
        let span = receiver.span;
        if self.resolver.methods(&receiver.ty, method).is_empty() {
            return receiver;
        }
        self.call_method(
            receiver,
            &ast::Ident {
                name: method.into(),
                span,
            },
            CallSite::of_values(Vec::new(), span),
        )
    }

    pub(crate) fn iterate(
        &mut self,
        pattern: &'a ast::Pattern,
        mut iterable: Expr,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> ir::For {
        let item = match (iterable.ty.thawed().clone(), &pattern.kind) {
            (Ty::Dict(key, value), ast::PatternKind::Tuple(_))
                if !self.has(Change::DictsYieldKeys) =>
            {
                Ty::Tuple([Ty::clone(&key), Ty::clone(&value)].into())
            }
            (Ty::Dict(key, _), _) => {
                let span = iterable.span;
                if !self.has(Change::DictsYieldKeys) {
                    self.warn_miscompiled(
                        "it binds (key, value) pairs here, not keys",
                        "loop over `.keys()`",
                        span,
                    );
                }
                iterable = Expr::call_of(
                    DefId::prelude("dict.keys"),
                    vec![iterable],
                    Ty::Unknown,
                    span,
                );
                Ty::clone(&key)
            }
            _ => self.item_type(&iterable),
        };
        let outer_loops = self.frame().looped_over.len();
        if let (ExprKind::Local(list), Ty::List(_)) = (&iterable.kind, &iterable.ty) {
            self.frame().looped_over.push(*list);
        }
        let (pattern, body) = self.in_scope(|checker| {
            let mut pattern = checker.pattern(pattern, &item);
            checker.bind_items_of(&mut iterable, &mut pattern);
            (pattern, body(checker))
        });
        self.frame().looped_over.truncate(outer_loops);
        self.note_consumption(&iterable);
        let in_place = !self.has(Change::ChangesInPlace)
            && matches!(iterable.ty, Ty::List(_))
            && matches!(root_through_fields(&iterable).kind, ExprKind::Local(_));
        let write_back = in_place
            && matches!(pattern, Pattern::Bind(element) if self.frame().usage_of(element).written);
        if write_back {
            self.note_write(&iterable);
        }
        ir::For {
            pattern,
            iterable,
            body,
            write_back,
        }
    }

    pub(crate) fn finish_loop(&mut self, looping: ir::For, span: Span) -> Expr {
        if self.has(Change::ChangesInPlace) {
            self.loop_in_place(looping, span)
        } else {
            Expr::statement(ExprKind::For(Box::new(looping)), span)
        }
    }

    /// The type of what a loop over the value gives.
    pub(crate) fn item_type(&mut self, iterable: &Expr) -> Ty {
        match iterable.ty.thawed() {
            Ty::List(item) | Ty::Set(item) | Ty::Iterator(item) | Ty::Dict(item, _) => {
                Ty::clone(item)
            }
            Ty::Str => Ty::Str,
            Ty::Bytes => Ty::INT,
            ty => {
                let stand_in = Expr {
                    ty: ty.clone(),
                    ..Expr::unit(iterable.span)
                };
                let step = self.scratch(|checker| {
                    let iterator = checker.call_if_declared(stand_in, "__iter__");
                    checker.call_if_declared(iterator, "__next__").ty
                });
                match step {
                    Ty::Option(item) | Ty::Iterator(item) | Ty::List(item)
                        if !matches!(ty, Ty::Option(_)) =>
                    {
                        Ty::clone(&item)
                    }
                    _ if self.is_open(&step) || matches!(ty, Ty::Tuple(_)) => Ty::Unknown,
                    _ => {
                        self.type_error(Diagnostic::error(
                            code::TYPE_MISMATCH,
                            format!("`{ty}` has no items to loop over"),
                            iterable.span,
                        ));
                        Ty::Unknown
                    }
                }
            }
        }
    }

    pub(crate) fn break_statement(&mut self, written: Option<&'a ast::Expr>, span: Span) -> Expr {
        let hint = self
            .frame()
            .loops
            .last()
            .map_or(Ty::Unknown, |open| open.hint.clone());
        let value = written.map(|written| {
            let value = self.expr(written, &hint);
            self.refuse_holding(&value);
            self.adapt(value, &hint)
        });
        let may_widen = self.has(Change::NumbersWidenToMeet);
        match self.frame().loops.last_mut() {
            Some(open) if open.takes_value || value.is_none() => {
                let given = value.as_ref().map_or(&Ty::Unit, |value| &value.ty);
                open.result = if may_widen && widens(&open.result, given) {
                    given.clone()
                } else {
                    open.result.merge(given)
                };
            }
            Some(_) => self.error(
                code::CONTROL_FLOW,
                "only a `loop` that is used as a value can `break` with one",
                span,
            ),
            None => self.error(code::CONTROL_FLOW, "`break` is outside a loop", span),
        }
        Expr::new(ExprKind::Break(value.map(Box::new)), Ty::Never, span)
    }
}
