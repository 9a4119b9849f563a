//! Declaring variables, and assigning to them and to their parts.

use compact_str::format_compact;
use incan_syntax::ast::{self, Binding};
use incan_syntax::{Change, Diagnostic, Span};

use super::frame::Slot;
use super::place::{root_through_fields, through_payloads};
use super::variable::{Storage, Variable};
use super::{CallSite, NO_HINT, Operand, Role, binary_op};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{BinaryOp, Expr, ExprKind, Pattern};
use crate::items::Act;
use crate::resolve::Symbol;
use crate::{Ty, UnsupportedKind};

fn role_of(binding: Binding) -> Role {
    if binding == Binding::Mut {
        Role::Mutable
    } else {
        Role::Immutable
    }
}

/// Whether it is made of literals alone, and so can be evaluated any number of times.
fn is_literal(written: &ast::Expr) -> bool {
    match &written.kind {
        ast::ExprKind::Literal(_) => true,
        ast::ExprKind::Unary(_, operand) => is_literal(operand),
        ast::ExprKind::Tuple(items) | ast::ExprKind::Set(items) => items.iter().all(is_literal),
        ast::ExprKind::List(entries) => entries.iter().all(|entry| matches!(entry, ast::ListEntry::Item(item) if is_literal(item))),
        ast::ExprKind::Dict(entries) => entries.iter().all(|entry| matches!(entry, ast::DictEntry::Pair(key, value) if is_literal(key) && is_literal(value))),
        _ => false,
    }
}

/// `flag &= value` and its kin, which Rust has for bools. The value comes first, as it is always computed.
fn bitwise_of_bools(op: BinaryOp, flag: &Expr, value: &Expr) -> Option<ExprKind> {
    let flag = Box::new(flag.clone());
    let value = Box::new(value.clone());
    match op {
        BinaryOp::BitAnd => Some(ExprKind::And(value, flag)),
        BinaryOp::BitOr => Some(ExprKind::Or(value, flag)),
        BinaryOp::BitXor => Some(ExprKind::Binary(BinaryOp::NotEqual, value, flag)),
        _ => None,
    }
}

impl<'a> Checker<'a> {
    pub(crate) fn bind_names(
        &mut self,
        binding: Binding,
        names: &'a [ast::Ident],
        annotation: Option<&'a ast::TypeExpr>,
        written: &'a ast::Expr,
        items: &mut Vec<Expr>,
    ) {
        // Each target takes a literal in its own type.
        if names.len() > 1 && self.has(Change::UnpackingReassigns) && is_literal(written) {
            for name in names {
                self.bind_names(
                    binding,
                    std::slice::from_ref(name),
                    annotation,
                    written,
                    items,
                );
            }
            return;
        }
        let [name] = names else {
            let value = self.expr(written, NO_HINT);
            let span = written.span;
            let shared = self.temporary("<value>", value.ty.clone());
            items.push(Expr::binding(Pattern::Bind(shared), value, span));
            for name in names {
                let value = self.frames.local(shared, span);
                items.push(self.assign_or_declare(binding, name, value));
            }
            return;
        };
        let declared = annotation.map(|annotation| self.resolver.annotation(annotation));
        let span = name.span.to(written.span);
        if self.detaches_alias(binding, name) {
            let value = self.expr(written, NO_HINT);
            return items.push(self.declare_with(name, value, None, Role::Mutable, span));
        }
        if let Some(place) = self.existing_place(binding, name) {
            let value = self.expect(written, &place.ty);
            self.note_reassignment(&place, None, &value);
            self.note_replacement(&place);
            self.require_reassignable(&place, &value);
            self.refuse_holding(&value);
            if let ExprKind::Local(local) = place.kind {
                self.note_held(local, &value);
            }
            return items.push(Expr::assign(place, value, span));
        }
        let value = match &declared {
            Some(ty) => self.expect_declared(written, ty),
            None => {
                let value = self.expr(written, NO_HINT);
                self.require_own_type(&value);
                self.with_sides_settled(value)
            }
        };
        items.push(self.declare_with(name, value, declared, role_of(binding), span));
    }

    fn assign_or_declare(&mut self, binding: Binding, name: &ast::Ident, value: Expr) -> Expr {
        let span = name.span;
        match self.existing_place(binding, name) {
            Some(place) => {
                let value = self.coerce(value, &place.ty);
                Expr::assign(place, value, span)
            }
            None => {
                self.refuse_reserved(&name.name, span);
                Expr::binding(
                    Pattern::Bind(self.declare(&name.name, value.ty.clone(), role_of(binding))),
                    value,
                    span,
                )
            }
        }
    }

    fn declare_with(
        &mut self,
        name: &'a ast::Ident,
        value: Expr,
        declared: Option<Ty>,
        role: Role,
        span: Span,
    ) -> Expr {
        if name.name == "_" {
            return Expr::binding(Pattern::Wildcard, value, span);
        }
        self.refuse_reserved(&name.name, name.span);
        self.refuse_holding(&value);
        self.require_copyable_entry(&value);
        let annotated = declared.is_some();
        let ty = match declared {
            Some(ty) => ty.merge(&value.ty),
            None if value.ty == Ty::Never => Ty::Unknown,
            None => value.ty.clone(),
        };
        if !self.in_library() {
            self.check_variable_type(&ty, annotated, span);
        }
        if let ExprKind::Static(id) = value.kind {
            if role == Role::Mutable && ty == value.ty && (ty.is_scalar() || ty == Ty::Str) {
                return self.declare_detachable(name, id, value, span);
            }
            self.frames.bring_into_scope(Variable {
                name: name.name.clone(),
                ty,
                role,
                storage: Storage::Alias(id),
            });
            return Expr::unit(span);
        }

        let local = self.declare(&name.name, ty, role);
        self.note_held(local, &value);
        if !annotated {
            self.note_untyped_integer(local, &value, name.span);
        }
        Expr::binding(Pattern::Bind(local), value, span)
    }

    fn check_variable_type(&mut self, ty: &Ty, annotated: bool, span: Span) {
        if annotated && matches!(ty, Ty::Named(_)) && self.resolver.is_abstract_type(ty) {
            let message =
                format!("a variable cannot have the trait `{ty}` as its type: leave the type out");
            self.error(code::TRAIT, message, span);
        }
    }

    /// Assigning to an alias of a static makes it an ordinary variable.
    fn detaches_alias(&mut self, binding: Binding, name: &ast::Ident) -> bool {
        let Some(slot) = self
            .frames
            .find_variable(&name.name)
            .filter(|_| binding == Binding::Plain)
        else {
            return false;
        };
        let variable = self.frames.variable(slot);
        matches!(variable.storage, Storage::Alias(_))
            && variable.role == Role::Mutable
            && self.frames.is_in_innermost_scope(slot)
    }

    /// The variable or static that a binding of `name` assigns to; `None` if it declares a new one.
    fn existing_place(&mut self, binding: Binding, name: &ast::Ident) -> Option<Expr> {
        match self.frames.find_variable(&name.name) {
            Some(slot) if binding == Binding::Plain || self.frames.is_in_innermost_scope(slot) => {
                let variable = self.frames.variable(slot);
                let is_parameter =
                    matches!(variable.role, Role::Parameter | Role::MutableParameter);
                // Even in Incan 0.5, a second `mut` of a name in one block makes a new variable.
                let shadows = binding != Binding::Plain
                    && (variable.role == Role::Mutable
                        || (self.has(Change::DeclarationsShadow)
                            && (is_parameter || binding == Binding::Mut)));
                let nested = !self.frames.is_in_innermost_scope(slot);
                (!shadows).then(|| self.variable_place(slot, name, nested))
            }
            Some(_) => None,
            None if binding == Binding::Plain => self.global_place(name),
            None => {
                if let Some(Symbol::Static(_)) = self.resolver.own_symbol(&name.name) {
                    self.warn_miscompiled(
                        "later uses of this name still read the static",
                        "give the variable another name",
                        name.span,
                    );
                }
                None
            }
        }
    }

    /// Incan 0.5 lets a scalar `mut` parameter be assigned only by a binding in an inner block.
    fn variable_place(&mut self, slot: Slot, name: &ast::Ident, is_inner_binding: bool) -> Expr {
        let Variable {
            role, storage, ty, ..
        } = self.frames.variable(slot).clone();
        let is_replaced =
            role == Role::MutableParameter && self.has(Change::MutParametersAreReplaced);
        let parameter_may_change = is_replaced
            || (role == Role::MutableParameter
                && ty.is_scalar()
                && (is_inner_binding || self.has(Change::AssignableParameters)));
        if role != Role::Mutable && !parameter_may_change && !self.in_library() {
            let cure = match role {
                Role::Immutable => format!("declare it as `mut {} = ...`", name.name),
                _ => format!(
                    "a parameter cannot be assigned: copy it first, as `mut changed = {}`",
                    name.name
                ),
            };
            self.report(
                Diagnostic::error(
                    code::IMMUTABLE,
                    format!("`{}` is immutable", name.name),
                    name.span,
                )
                .with_note(cure),
            );
        }
        if matches!(storage, Storage::Alias(_) | Storage::Detachable(_)) {
            return self.unsupported(
                UnsupportedKind::Construct,
                "assigning to an alias of a static in an inner block",
                name.span,
            );
        }
        let place = self.whole_variable(slot, name.span);
        self.note_write(&place);
        if (role == Role::Mutable && self.frames.depth() > 1) || (is_replaced && !ty.is_scalar()) {
            self.note_change(&place);
        }
        place
    }

    fn global_place(&mut self, name: &ast::Ident) -> Option<Expr> {
        let here = self.home().module.id;
        let refusal = match self.resolver.own_symbol(&name.name)? {
            Symbol::Static(global) if global.home.module.id == here => {
                let place = self.symbol_value(Symbol::Static(global), NO_HINT, name.span);
                self.note_mention(name.span, Act::Assigns(global.id()));
                self.note_write(&place);
                return Some(place);
            }
            Symbol::Static(_) => "an imported static can only be assigned in its own module",
            Symbol::Const(global) if global.home.module.id == here => {
                "declare it as a `static` to change it"
            }
            _ => return None,
        };
        self.report(
            Diagnostic::error(
                code::IMMUTABLE,
                format!("`{}` cannot be assigned", name.name),
                name.span,
            )
            .with_note(refusal),
        );
        Some(Expr::broken(name.span))
    }

    pub(crate) fn unpack(
        &mut self,
        binding: Binding,
        names: &'a [ast::Ident],
        written: &'a ast::Expr,
        span: Span,
        items: &mut Vec<Expr>,
    ) {
        let reassigns = self.has(Change::UnpackingReassigns);
        if reassigns
            && binding == Binding::Plain
            && names.iter().any(|name| self.is_assignable(&name.name))
        {
            let hint = Ty::Tuple(
                names
                    .iter()
                    .map(|name| self.variable_type(&name.name))
                    .collect(),
            );
            for (name, part) in
                names
                    .iter()
                    .zip(self.unpacked(written, &hint, names.len(), span, items))
            {
                if name.name != "_" {
                    items.push(self.assign_or_declare(binding, name, part));
                }
            }
            return;
        }
        let value = self.expr(written, NO_HINT);
        // Incan 0.5 lets a longer tuple fill fewer names.
        let count = if let Ty::Tuple(types) = &value.ty
            && !reassigns
        {
            types.len().max(names.len())
        } else {
            names.len()
        };
        let types = self.unpacked_types(&value.ty, count, span);
        let mut patterns: Vec<Pattern> = names
            .iter()
            .zip(types)
            .map(|(name, ty)| {
                if name.name == "_" {
                    Pattern::Wildcard
                } else {
                    self.refuse_reserved(&name.name, name.span);
                    Pattern::Bind(self.declare(&name.name, ty, role_of(binding)))
                }
            })
            .collect();
        patterns.resize(count, Pattern::Wildcard);
        items.push(Expr::binding(Pattern::Tuple(patterns), value, span));
    }

    /// Whether `name = ...` assigns to a variable or static that exists.
    fn is_assignable(&mut self, name: &str) -> bool {
        self.frames.find_variable(name).is_some()
            || matches!(self.resolver.own_symbol(name), Some(Symbol::Static(_)))
    }

    fn variable_type(&self, name: &str) -> Ty {
        self.frames
            .find_variable(name)
            .map_or(Ty::Unknown, |slot| self.frames.variable(slot).ty.clone())
    }

    /// A local for each part of a tuple, which `items` gets the code to set.
    fn unpacked(
        &mut self,
        written: &'a ast::Expr,
        hint: &Ty,
        count: usize,
        span: Span,
        items: &mut Vec<Expr>,
    ) -> Vec<Expr> {
        let value = self.expr(written, hint);
        let types = self.unpacked_types(&value.ty, count, span);
        let parts: Vec<_> = types
            .into_iter()
            .map(|ty| self.temporary("<part>", ty))
            .collect();
        items.push(Expr::binding(
            Pattern::Tuple(parts.iter().copied().map(Pattern::Bind).collect()),
            value,
            span,
        ));
        parts
            .into_iter()
            .map(|part| self.frames.local(part, written.span))
            .collect()
    }

    pub(crate) fn assign_each(
        &mut self,
        targets: &'a [ast::Expr],
        written: &'a ast::Expr,
        span: Span,
        items: &mut Vec<Expr>,
    ) {
        let mut hint = Ty::Unknown;
        if self.has(Change::MendedCodeGeneration) {
            hint = self.scratch(|checker| {
                Ty::Tuple(
                    targets
                        .iter()
                        .map(|target| checker.expr(target, NO_HINT).ty)
                        .collect(),
                )
            });
        } else {
            self.warn_not_compiled(
                "it cannot unpack into elements or fields",
                "unpack into variables, or use `swap`",
                span,
            );
        }
        for (target, part) in
            targets
                .iter()
                .zip(self.unpacked(written, &hint, targets.len(), span, items))
        {
            let assignment = match &target.kind {
                ast::ExprKind::Name(name) if self.has(Change::UnpackingReassigns) => {
                    if name == "_" {
                        continue;
                    }
                    self.assign_or_declare(
                        Binding::Plain,
                        &ast::Ident {
                            name: name.clone(),
                            span: target.span,
                        },
                        part,
                    )
                }
                _ => self.assign(target, Operand::Checked(part), span),
            };
            items.push(assignment);
        }
    }

    pub(crate) fn assign(&mut self, target: &'a ast::Expr, value: Operand<'a>, span: Span) -> Expr {
        let place = match &target.kind {
            ast::ExprKind::Index(base, index) => {
                let base = self.expr(base, NO_HINT);
                if matches!(base.ty, Ty::Named(_) | Ty::Param(_)) {
                    let site =
                        CallSite::of_operands(vec![Operand::Written(index), value], NO_HINT, span);
                    return self.call_method(
                        base,
                        &ast::Ident {
                            name: "__setitem__".into(),
                            span,
                        },
                        site,
                    );
                }
                self.element_place(target, base, index)
            }
            _ => self.place(target),
        };
        let value = self.operand(value, &place.ty);
        self.require_storable(&value);
        let value = self.coerce(value, &place.ty);
        Expr::assign(place, value, span)
    }

    fn place(&mut self, target: &'a ast::Expr) -> Expr {
        if let ast::ExprKind::Name(name) = &target.kind {
            let name = ast::Ident {
                name: name.clone(),
                span: target.span,
            };
            return match self.frames.find_variable(&name.name) {
                Some(slot) => self.variable_place(slot, &name, false),
                None => self.global_place(&name).unwrap_or_else(|| {
                    let found = self.expr(target, NO_HINT);
                    self.refuse_target(&found)
                }),
            };
        }
        let mut place = self.expr(target, NO_HINT);
        match &place.kind {
            ExprKind::Field(base, _) if matches!(base.ty, Ty::Tuple(_)) && !self.in_library() => {
                self.refuse_target(&place)
            }
            ExprKind::Field(..) | ExprKind::Member(..) => {
                self.note_assignment(target, &place);
                self.note_store(&mut place);
                place
            }
            _ => self.refuse_target(&place),
        }
    }

    fn note_store(&mut self, place: &mut Expr) {
        if self.has(Change::ChangesInPlace) {
            through_payloads(place);
        }
        self.note_change(place);
        self.note_write(place);
    }

    fn refuse_target(&mut self, target: &Expr) -> Expr {
        if target.ty == Ty::Unknown {
            return target.clone();
        }
        self.type_error(Diagnostic::error(
            code::IMMUTABLE,
            "this cannot be assigned to",
            target.span,
        ));
        Expr::broken(target.span)
    }

    fn element_place(&mut self, target: &ast::Expr, mut base: Expr, index: &'a ast::Expr) -> Expr {
        let mutable =
            matches!(base.ty, Ty::List(_) | Ty::Dict(..) | Ty::Unknown) || self.in_library();
        // Incan 0.5 stores into a dict by calling a method, whose receiver is a copy if it is an element.
        if matches!(base.ty, Ty::Dict(..))
            && matches!(root_through_fields(&base).kind, ExprKind::Index(..))
            && !self.in_library()
            && !self.has(Change::ChangesInPlace)
        {
            let ty = base.ty.clone();
            base = base.inside(ExprKind::Copy, ty);
        }
        self.warn_of_store_into_shared_dict(&base);
        let mut place = self.element_of(base, index, target.span);
        self.note_assignment(target, &place);
        self.note_store(&mut place);
        if mutable {
            place
        } else {
            self.refuse_target(&place)
        }
    }

    pub(crate) fn compound(
        &mut self,
        target: &'a ast::Expr,
        written_op: ast::BinaryOp,
        written: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        let op = binary_op(written_op).unwrap_or(BinaryOp::Add);
        let place = match &target.kind {
            ast::ExprKind::Index(base, index) => {
                let base = self.expr(base, NO_HINT);
                if matches!(base.ty, Ty::Named(_) | Ty::Param(_)) {
                    let result = self.binary(written_op, target, written, NO_HINT, span);
                    return self.assign(target, Operand::Checked(result), span);
                }
                self.element_place(target, base, index)
            }
            _ => self.place(target),
        };
        if matches!(place.ty, Ty::Named(_)) {
            let in_place = format_compact!("__i{}__", op.dunder_stem());
            let name = if self.resolver.methods(&place.ty, &in_place).is_empty() {
                format_compact!("__{}__", op.dunder_stem())
            } else {
                in_place
            };
            let site = CallSite::of_operands(vec![Operand::Written(written)], &place.ty, span);
            let result = self.call_method(place.clone(), &ast::Ident { name, span }, site);
            let result = self.coerce(result, &place.ty);
            return Expr::assign(place, result, span);
        }
        let value = self.right_operand(op, &place.ty, written);
        if matches!(
            (&place.kind, &place.ty, &value.ty),
            (ExprKind::Local(_), Ty::Bool, Ty::Bool)
        ) && let Some(result) = bitwise_of_bools(op, &place, &value)
        {
            return Expr::assign(place, Expr::new(result, Ty::Bool, span), span);
        }
        self.note_reassignment(&place, Some(op), &value);
        let result = self.arithmetic(
            op,
            written_op,
            Expr {
                ty: place.ty.clone(),
                ..Expr::unit(place.span)
            },
            value,
            span,
        );
        if !self.resolver.fits(&result.ty, &place.ty) {
            return self.mismatch(result, &place.ty);
        }
        let ExprKind::Binary(_, _, value) = result.kind else {
            return result;
        };
        Expr::statement(
            ExprKind::Update {
                place: Box::new(place),
                op,
                value,
            },
            span,
        )
    }
}
