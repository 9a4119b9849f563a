//! Statements.

use incan_syntax::Span;
use incan_syntax::ast::{self, AssertKind, BinaryOp, Binding, ExprKind, StmtKind, UnaryOp};

use super::Walker;
use super::ownership::Mutation;
use super::patterns::Narrowed;
use super::typing::{Loss, Typing};
use super::value::{Form, Immutable, Place, Value, VariableId};
use crate::Ty;
use crate::resolve::{Home, Symbol};

impl<'a> Walker<'_, 'a> {
    pub(super) fn block(&mut self, statements: &'a [ast::Stmt]) {
        self.depth += 1;
        self.in_scope(|walker| {
            statements
                .iter()
                .for_each(|statement| walker.statement(statement))
        });
        self.forget_hidden_in_block();
        self.depth -= 1;
    }

    /// The toolchain throws away the value of every statement, the last one too.
    pub(super) fn warn_of_last_expression(&mut self, body: &[ast::Stmt]) {
        if let Some(StmtKind::Expr(last)) = body.last().map(|last| &last.kind)
            && !matches!(self.result, Ty::Unit | Ty::Unknown)
            && !matches!(self.type_of(last), Ty::Unit | Ty::Never | Ty::Unknown)
            && !self.flow.unreachable
        {
            self.warn(
                "a function does not return its last expression",
                "write `return` before each value",
                last.span,
            );
        }
    }

    fn statement(&mut self, statement: &'a ast::Stmt) {
        if self.flow.unreachable {
            return;
        }
        match &statement.kind {
            StmtKind::Expr(written) => {
                let value = self.expr(written);
                self.need_value(&value);
                self.flow.unreachable |=
                    value.ty == Ty::Never && !matches!(written.kind, ExprKind::Match(..));
            }
            StmtKind::Bind {
                binding,
                names,
                ty,
                value,
            } => {
                let value = self.expr(value);
                for name in names {
                    match self.find(&name.name).filter(|_| *binding == Binding::Plain) {
                        Some(id) => {
                            self.reassign(id, name, &value);
                            self.note_assignment(id, names.len() > 1, name.span);
                        }
                        None => self.bind_name(*binding, name, ty.as_deref(), &value),
                    }
                }
            }
            StmtKind::Unpack {
                binding,
                names,
                value,
            } => self.unpack(*binding, names, value),
            StmtKind::Assign { target, value } => {
                let value = self.expr(value);
                self.assign(target, &value);
            }
            StmtKind::Compound { target, op, value } => self.compound(target, *op, value),
            StmtKind::If {
                branches,
                else_body,
            } => self.if_chain(branches, else_body.as_deref()),
            StmtKind::While(branch) => {
                self.repeatedly(|walker| walker.branch_or(branch, None, |_| {}))
            }
            StmtKind::For {
                pattern,
                iterable,
                body,
            } => self.for_loop(pattern, iterable, body),
            StmtKind::Loop(body) => self.repeatedly(|walker| walker.block(body)),
            StmtKind::Unsafe(body) => body.iter().for_each(|inner| self.statement(inner)),
            StmtKind::Return(written) => {
                self.need_returned_form(written.as_ref(), statement.span);
                if let Some(written) = written {
                    let value = self.expr(written);
                    let wanted = self.result.clone();
                    self.store(&value, &wanted);
                    self.need_converted_text(&value, &wanted, self.written_result);
                    self.need_explicit_some(&value, &wanted);
                }
                self.flow.unreachable = true;
            }
            StmtKind::Break(written) => {
                if let Some(written) = written {
                    self.operand(written);
                }
                self.flow.unreachable = true;
            }
            StmtKind::Continue => self.flow.unreachable = true,
            StmtKind::Assert { kind, .. } => self.assertion(kind),
            StmtKind::AssignTuple { .. } | StmtKind::Pass | StmtKind::Opaque(_) => {}
        }
    }

    /// The toolchain's checker takes `None` for an `Option`, and a bare `return` for no value.
    fn need_returned_form(&mut self, value: Option<&ast::Expr>, span: Span) {
        match (value.map(|value| &value.kind), &self.result) {
            (Some(ExprKind::Literal(ast::Literal::None)), Ty::Unit) => self.refuse(
                "`return None` gives an `Option`, and this function gives nothing",
                "write `return` alone",
                span,
            ),
            (None, Ty::Option(_)) => self.refuse(
                "this function gives an `Option`",
                "write `return None`",
                span,
            ),
            _ => {}
        }
    }

    fn bind_name(
        &mut self,
        binding: Binding,
        name: &'a ast::Ident,
        annotation: Option<&'a ast::TypeExpr>,
        value: &Value<'a>,
    ) {
        if name.name == "_" {
            return self.numbers.decide(value.untyped);
        }
        if binding == Binding::Plain && self.is_static(&name.name) {
            if value.form == (Form::ConstText { frozen: true }) {
                self.emit_unconverted(value, &Ty::Str);
            }
            self.take(value);
            return self.numbers.decide(value.untyped);
        }
        if binding == Binding::Plain && self.is_own_function(&name.name) {
            self.warn(
                format!(
                    "it takes this for an assignment to the function `{}`",
                    name.name
                ),
                "declare the variable with `let`, or give it another name",
                name.span,
            );
        }
        let declared = annotation.map(|written| {
            self.checker
                .scratch(|checker| checker.resolver.annotation(written))
        });
        self.bind(value, declared.as_ref());
        self.need_declarable(binding, name, value);
        self.need_lasting(value);
        if declared.is_none()
            && value.ty == Ty::option(Ty::Unknown)
            && self.quote(value) == "None"
            && binding == Binding::Mut
        {
            self.warn(
                "nothing gives this `None` a type",
                format!("declare it, as `mut {}: Option[int] = None`", name.name),
                value.span,
            );
        }
        let form = match (value.form, &declared) {
            (Form::Lazy(lazy), Some(Ty::Iterator(_))) => Form::Lazy(lazy),
            (Form::Lent, None) if self.quote(value) == "self" => Form::Borrowed,
            (Form::Literal | Form::ConstText { frozen: false } | Form::Unsized, None) => {
                Form::of(&value.ty)
            }
            (Form::ConstItems, None) => Form::BorrowedText,
            (form, None) => form,
            (_, Some(declared)) => Form::of(declared),
        };
        let immutable = match form {
            Form::Borrowed => Some(Immutable::Reference),
            Form::Lent => {
                self.take_reference(value);
                None
            }
            _ => (binding != Binding::Mut).then_some(Immutable::Local),
        };
        let id = self.declare(name.as_str(), form, immutable);
        let is_empty_literal = matches!(self.quote(value), "[]" | "{}" | "set()");
        let tuples = annotation.map_or(value.tuples, |written| self.tuples_in(written));
        if let (Some(written), Some(declared)) = (annotation, &declared) {
            self.need_converted_text(value, declared, written);
            self.variables[id.0].is_aliased =
                matches!(declared, Ty::Union(_) | Ty::Option(_)) && self.names_an_alias(written);
        }
        let variable = &mut self.variables[id.0];
        variable.untyped = value.untyped.filter(|_| declared.is_none());
        variable.is_unfilled = is_empty_literal && declared.is_none();
        variable.tuples = tuples;
        variable.typing = match &declared {
            Some(_) => Typing::Known,
            None if is_empty_literal => Typing::ItemsLost(Loss::Undeclared),
            None => value.typing,
        };
        variable.ty = declared.unwrap_or_else(|| value.ty.clone());
    }

    fn reassign(&mut self, id: VariableId, name: &ast::Ident, value: &Value<'a>) {
        self.variables[id.0].is_unfilled = false;
        let variable = &self.variables[id.0];
        let held = variable.untyped;
        let wanted = variable.ty.merge(&value.ty);
        if let Some(Immutable::Narrowed { depth, present }) = variable.immutable {
            let cure = format!("test it with `match {}:` in place of `if`", name.name);
            // The toolchain's checker compares with the narrowed type only directly in the branch.
            if depth == self.depth {
                return self.refuse(
                    format!(
                        "`{}` cannot be assigned in a branch that narrows it",
                        name.name
                    ),
                    cure,
                    name.span,
                );
            } else if present {
                return self.warn(
                    format!("`{}` is assigned in a branch that narrows it", name.name),
                    cure,
                    name.span,
                );
            }
        }
        match variable.form {
            Form::Owned => {
                self.numbers.unify(held, value.untyped);
                // In an inner block, the checker compares no types.
                let is_inner = !self.is_in_this_block(id);
                if is_inner {
                    self.need_own_width(value);
                }
                let is_unchecked = is_inner && value.form == Form::Widened;
                let form = if is_unchecked {
                    Form::Owned
                } else {
                    value.form
                };
                self.emit_unconverted(
                    &Value {
                        untyped: None,
                        form,
                        ..value.clone()
                    },
                    &wanted,
                );
                self.need_explicit_some(value, &wanted);
            }
            Form::ConstText { .. } if value.form == Form::Owned => {
                self.warn(
                    format!(
                        "`{}` has the frozen type of the const that it started as",
                        name.name
                    ),
                    format!("declare it as `mut {}: str = ...`", name.name),
                    value.span,
                );
            }
            _ => self.numbers.decide(value.untyped),
        }
        let place = Place::whole(id);
        self.refill(&place);
        if self
            .looped_over
            .iter()
            .any(|source| source.overlaps(&place))
        {
            self.change(&place, Mutation::Recognized, name.span);
        }
    }

    fn is_own_function(&self, name: &str) -> bool {
        let home = self.checker.home();
        [
            home,
            Home {
                inline: false,
                ..home
            },
        ]
        .iter()
        .any(|block| {
            block
                .index()
                .all(name)
                .any(|declared| matches!(block.item(declared).kind, ast::ItemKind::Function(_)))
        })
    }

    pub(super) fn is_static(&mut self, name: &str) -> bool {
        matches!(
            self.checker.resolver.own_symbol(name),
            Some(Symbol::Static(_))
        )
    }

    /// The toolchain binds the tuple to a variable of its own, and moves each part out of that.
    fn unpack(&mut self, binding: Binding, names: &'a [ast::Ident], written: &'a ast::Expr) {
        let first = self.accesses.len();
        let value = self.expr(written);
        self.numbers.decide(value.untyped);
        self.bind(&value, None);
        if value.form == Form::Borrowed && self.is_copied(&value.ty) == Some(false) {
            self.warn(
                "it cannot unpack a tuple that a loop borrows",
                "unpack it in the loop's heading, as `for a, b in pairs`, or read `pair[0]`",
                value.span,
            );
        }
        // The author meant to assign a variable that is `mut`, or one from outside the loop that the value reads.
        let is_meant = |name: &&ast::Ident| {
            self.find(&name.name).is_some_and(|id| {
                let variable = &self.variables[id.0];
                let is_read = self.accesses[first..]
                    .iter()
                    .any(|access| access.place.variable == id);
                variable.immutable.is_none()
                    || (is_read
                        && !self.is_in_this_block(id)
                        && matches!(
                            variable.immutable,
                            Some(Immutable::Local | Immutable::Parameter)
                        ))
            })
        };
        if binding == Binding::Plain
            && self.loops > 0
            && let Some(name) = names.iter().find(is_meant)
        {
            self.checker.warn_miscompiled(
                &format!(
                    "it declares a new `{}` here, and the outer one keeps its value",
                    name.name
                ),
                "unpack into other names, and assign each to a `mut` variable on a line of its own",
                name.span,
            );
        }
        for name in names {
            let form = if value.form == Form::Unknown {
                Form::Unknown
            } else {
                Form::Owned
            };
            let id = self.declare(
                name.as_str(),
                form,
                (binding != Binding::Mut).then_some(Immutable::Local),
            );
            self.variables[id.0].typing = value.tuples.parts();
        }
    }

    fn assign(&mut self, target: &'a ast::Expr, value: &Value<'a>) {
        match &target.kind {
            ExprKind::Index(base, index) => match self.type_of(base) {
                Ty::Dict(key, held) => {
                    let index = self.expr(index);
                    self.need_hash(&key, index.span);
                    self.store(&index, &key);
                    self.store(value, &held);
                    if *key == Ty::Unknown {
                        self.note_unconverted_literal(base, &index);
                    }
                }
                Ty::List(item) => {
                    self.need_own_width(value);
                    self.need_explicit_some(value, &item);
                    self.bind(value, Some(&item));
                }
                Ty::Named(_) => {
                    self.stored(index);
                    return self.store(value, &Ty::Unknown);
                }
                _ => return self.numbers.decide(value.untyped),
            },
            // A static's field is assigned through a helper.
            _ if self.is_in_static(target) => self.numbers.decide(value.untyped),
            _ => {
                let wanted = self.type_of(target);
                self.emit_unconverted(value, &wanted);
                self.need_explicit_some(value, &wanted);
            }
        }
        let is_entry = matches!(&target.kind, ExprKind::Index(base, _) if matches!(self.type_of(base), Ty::Dict(..)));
        let written = match &target.kind {
            ExprKind::Index(base, _) if is_entry => base,
            _ => target,
        };
        // An entry is inserted into whatever its dict's expression gives, which may be a copy.
        if is_entry && self.place_of(written).is_none() {
            return self.operand(written);
        }
        if let Some(place) = self.target(written) {
            if !matches!(target.kind, ExprKind::Index(..)) {
                self.refill(&place);
            }
            self.change(&place, Mutation::Recognized, target.span);
        }
    }

    /// The place that an assignment changes, as far as its first index. The Rust borrows a list before it computes
    /// the index.
    fn target(&mut self, written: &'a ast::Expr) -> Option<Place<'a>> {
        if let Some(place) = self.place_of(written) {
            self.numbers
                .decide(self.variables[place.variable.0].untyped);
            return Some(place);
        }
        match &written.kind {
            ExprKind::Field(base, _) | ExprKind::TupleField(base, _) => self.target(base),
            ExprKind::Index(base, index) => {
                let place = self.target(base)?;
                let first = self.accesses.len();
                let position = self.expr(index);
                if matches!(self.type_of(base), Ty::List(_)) {
                    self.need_scalar(&position);
                    self.need_sole_borrow(&place, first, false, written.span);
                } else if matches!(self.type_of(base), Ty::Dict(..)) {
                    self.warn(
                        "it cannot assign to a part of a dict's value",
                        "copy the value into a `mut` variable, change that, and store it back",
                        written.span,
                    );
                }
                Some(place)
            }
            _ => None,
        }
    }

    fn is_in_static(&mut self, target: &'a ast::Expr) -> bool {
        match &target.kind {
            ExprKind::Field(base, _) | ExprKind::TupleField(base, _) | ExprKind::Index(base, _) => {
                self.is_in_static(base)
            }
            ExprKind::Name(name) => self
                .find(name)
                .is_none_or(|id| self.variables[id.0].form == Form::Static),
            _ => false,
        }
    }

    /// In a collection of no declared type, a literal stays a `&str`.
    pub(super) fn note_unconverted_literal(
        &mut self,
        collection: &'a ast::Expr,
        added: &Value<'a>,
    ) {
        if let Some(place) = self
            .place_of(collection)
            .filter(|place| place.is_whole() && added.form == Form::Literal)
        {
            self.variables[place.variable.0].form = Form::BorrowedText;
        }
    }

    /// `a += b` is written as `a = a + b`.
    fn compound(&mut self, target: &'a ast::Expr, op: BinaryOp, written: &'a ast::Expr) {
        let mut left = self.expr(target);
        let mut right = self.expr(written);
        if left.ty == Ty::Unknown {
            // The checker types a target as a place, which leaves no record.
            left.ty = match &target.kind {
                ExprKind::Name(name) => self
                    .find(name)
                    .map_or(Ty::Unknown, |id| self.variables[id.0].ty.clone()),
                ExprKind::Index(base, _) => match self.type_of(base) {
                    Ty::List(item) | Ty::Dict(_, item) => Ty::clone(&item),
                    _ => Ty::Unknown,
                },
                _ => Ty::Unknown,
            };
        }
        if let ExprKind::Name(name) = &target.kind {
            self.excuse_update(&mut left, &mut right);
            if let Some(variable) = self.find(name) {
                self.note_update(variable, target.span);
            }
            self.need_wide_target(&left, op, &right);
        }
        let ty = left.ty.clone();
        let result = self.operation(op, &left, &right, Value::new(ty, written.span));
        if !matches!(target.kind, ExprKind::Name(_)) {
            self.assign(
                target,
                &Value {
                    untyped: None,
                    ..result
                },
            );
        }
    }

    pub(super) fn if_chain(&mut self, chain: &'a [ast::Branch], last: Option<&'a [ast::Stmt]>) {
        let Some((first, later)) = chain.split_first() else {
            return self.block(last.unwrap_or_default());
        };
        let narrowed = self
            .narrowed_by(&first.condition)
            .filter(|_| first.pattern.is_none());
        self.branch_or(first, narrowed, |walker| walker.if_chain(later, last));
    }

    /// Walks a condition, its block, and the way past that.
    fn branch_or(
        &mut self,
        first: &'a ast::Branch,
        narrowed: Option<Narrowed>,
        otherwise: impl FnOnce(&mut Self),
    ) {
        let subject = match narrowed {
            // The toolchain turns such a condition into a `match` on the variable.
            Some(narrowed) => {
                self.read(&Place::whole(narrowed.variable), first.condition.span);
                Value::new(Ty::Bool, first.condition.span)
            }
            None => self.expr(&first.condition),
        };
        self.need_no_open_constructor(&subject);
        let form = match &first.pattern {
            Some(_) => self.match_on(&subject),
            None => {
                self.need_scalar(&subject);
                Form::Owned
            }
        };
        let mut branches = self.begin_branches();
        self.branch(&mut branches, |walker| {
            if let Some(pattern) = &first.pattern {
                walker.arm_pattern(pattern, &subject, form);
            }
            walker.narrow(narrowed, true);
            walker.block(&first.body);
        });
        self.branch(&mut branches, |walker| {
            walker.narrow(narrowed, false);
            otherwise(walker);
        });
        self.end_branches(branches);
    }

    fn assertion(&mut self, kind: &'a AssertKind) {
        match kind {
            AssertKind::Condition(written) => {
                // The toolchain puts any other condition in parentheses.
                let (tested, is_bare) = match &written.kind {
                    ExprKind::Unary(UnaryOp::Not, inner) => (&**inner, true),
                    ExprKind::Binary(BinaryOp::Eq | BinaryOp::NotEq, ..) => (written, true),
                    _ => (written, false),
                };
                let value = self.expr(tested);
                if is_bare {
                    self.need_no_open_constructor(&value);
                }
            }
            AssertKind::Is(subject, pattern) => {
                let value = self.expr(subject);
                self.numbers.decide(value.untyped);
                self.need_lasting(&value);
                self.need_new_names(pattern);
                self.take(&value);
                let form = if value.form == Form::Lookup {
                    Form::Found
                } else if value.form.is_reference() {
                    Form::Borrowed
                } else {
                    Form::Owned
                };
                let first = self.variables.len();
                self.arm_pattern(pattern, &value, form);
                for bound in &mut self.variables[first..] {
                    bound.immutable = Some(Immutable::Local);
                }
            }
            AssertKind::Raises(action, _) => self.operand(action),
        }
    }
}
