//! Single expressions in a body. Each is judged just after it is checked, by its type and those of its parts.

use incan_syntax::ast::{self, ArgKind, BinaryOp, ExprKind};
use incan_syntax::{Change, Diagnostic, Span};

use crate::body::BuiltinMethod;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, TypeKind};
use crate::resolve::FunctionRef;
use crate::written::{method_of, parameter_of};
use crate::{Float, Literal, Ty};

/// The functions of `std.testing` that mean something only in a decorator.
const MARKERS: [&str; 8] = [
    "fixture",
    "parametrize",
    "serial",
    "skip",
    "skipif",
    "slow",
    "xfail",
    "xfailif",
];

impl<'a> Checker<'a> {
    /// Applies the rules for an expression that was just checked.
    pub(crate) fn refuse_in_expression(&mut self, written: &'a ast::Expr, checked: &ir::Expr) {
        let span = written.span;
        match &written.kind {
            ExprKind::Call(call) => self.refuse_in_call(call, &checked.ty, span),
            ExprKind::Binary(op, left, right) => self.refuse_in_operation(*op, left, right, span),
            ExprKind::Literal(ast::Literal::Float(_)) | ExprKind::Unary(..) => {
                if matches!(checked.kind, ir::ExprKind::Literal(Literal::Float32(Float(value))) if value.is_infinite())
                {
                    self.error(
                        code::TYPE_MISMATCH,
                        "this number is too large for `f32`",
                        span,
                    );
                }
            }
            ExprKind::Loop(_) if checked.ty == Ty::Never => {
                let diagnostic = Diagnostic::error(
                    code::CONTROL_FLOW,
                    "a `loop` that is used as a value needs a `break`",
                    span,
                );
                self.report(
                    diagnostic.with_note("give it a `break value`, or write it as a statement"),
                );
            }
            ExprKind::Await(awaited) => self.refuse_in_awaited(awaited),
            ExprKind::Race(race) => race
                .arms
                .iter()
                .for_each(|arm| self.refuse_in_awaited(&arm.awaitable)),
            ExprKind::Field(base, name) => self.refuse_in_member(base, name, checked),
            ExprKind::TupleField(base, position) => {
                let ty = self.expr_types.of(base).clone();
                if self
                    .resolver
                    .info_of(&ty)
                    .is_some_and(|info| info.kind == TypeKind::Model)
                    && matches!(checked.kind, ir::ExprKind::Field(..))
                {
                    self.error(
                        code::UNKNOWN_MEMBER,
                        format!("`{ty}` has no field `{position}`: use the field's own name"),
                        span,
                    );
                }
            }
            _ => {}
        }
    }

    /// Warns of a statement that makes a future and drops it.
    pub(crate) fn warn_unless_awaited(&mut self, written: &ast::Expr, value: &ir::Expr) {
        if matches!(written.kind, ExprKind::Call(_)) && matches!(value.ty, Ty::Future(_)) {
            let diagnostic = Diagnostic::warning(
                code::NOT_AWAITED,
                "this call is not awaited, so its body never runs",
                written.span,
            );
            self.report(diagnostic.with_note("write `await` before it, in an `async def`"));
        }
    }

    fn refuse_in_member(&mut self, base: &'a ast::Expr, name: &ast::Ident, checked: &ir::Expr) {
        if self.has(Change::MendedChecker) {
            return;
        }
        self.refuse_private_property(base, name);
        // The engine cannot run either of these, and would otherwise hand them to the toolchain.
        let is_unsupported = match &checked.kind {
            ir::ExprKind::Block(parts) => parts
                .last()
                .is_some_and(|last| matches!(last.kind, ir::ExprKind::Unsupported(_))),
            other => matches!(other, ir::ExprKind::Unsupported(_)),
        };
        if !is_unsupported {
            return;
        }
        if let Some(ty) = self.scratch(|checker| checker.type_path(base)) {
            if self
                .resolver
                .methods(&ty, &name.name)
                .iter()
                .any(|method| !method.function.home.module.is_embedded())
            {
                let message = format!("a method cannot be read from its type `{ty}`");
                let cure = format!(
                    "write a function that takes a `{ty}` and calls `{}` on it",
                    name.name
                );
                self.report(
                    Diagnostic::error(code::UNKNOWN_MEMBER, message, name.span).with_note(cure),
                );
            } else if self.resolver.info_of(&ty).is_some_and(|info| {
                info.kind == TypeKind::Enum
                    && !info.decl.home.module.is_rust_stand_in()
                    && info.foreign.is_none()
            }) && self.resolver.methods(&ty, &name.name).is_empty()
            {
                self.error(
                    code::UNKNOWN_MEMBER,
                    format!("`{ty}` has no variant `{}`", name.name),
                    name.span,
                );
            }
            return;
        }
        // Our library declares every public field of the toolchain's, though not every method.
        let ty = self.expr_types.of(base).clone();
        if self.resolver.info_of(&ty).is_some_and(|info| {
            let module = info.decl.home.module;
            module.is_embedded() && !module.is_rust_stand_in() && info.foreign.is_none()
        }) {
            self.type_error(Diagnostic::error(
                code::PRIVATE,
                format!("`{ty}` has no public field `{}`", name.name),
                name.span,
            ));
        }
    }

    /// A class's property without `pub` is for the class's own methods.
    fn refuse_private_property(&mut self, base: &ast::Expr, name: &ast::Ident) {
        let ty = self.expr_types.of(base).clone();
        let Some(info) = self.resolver.info_of(&ty).filter(|info| {
            info.kind == TypeKind::Class
                && info.params.is_empty()
                && !info.decl.home.module.is_embedded()
        }) else {
            return;
        };
        let class = info.decl.ast;
        let is_private = class.properties.iter().any(|property| {
            property.signature.name.name == name.name
                && property.signature.visibility == ast::Visibility::Private
        });
        if is_private
            && !self
                .resolver
                .context
                .owner
                .is_some_and(|owner| std::ptr::eq(owner, class))
        {
            let diagnostic = Diagnostic::error(
                code::PRIVATE,
                format!("the property `{}` of `{ty}` is private", name.name),
                name.span,
            );
            self.report(diagnostic.with_note("declare it as `pub property`"));
        }
    }

    fn refuse_in_operation(
        &mut self,
        op: BinaryOp,
        left: &ast::Expr,
        right: &ast::Expr,
        span: Span,
    ) {
        if self.has(Change::MendedChecker) {
            return;
        }
        let (dunder, cure) =
            match op {
                BinaryOp::In | BinaryOp::NotIn => {
                    let container = self.expr_types.of(right);
                    if matches!(container, Ty::Frozen(plain) if **plain != Ty::Str) {
                        let diagnostic = Diagnostic::error(
                            code::TYPE_MISMATCH,
                            format!("`in` does not apply to `{container}`"),
                            span,
                        );
                        self.type_error(diagnostic.with_note(
                            "return the collection from a function, in place of the const",
                        ));
                    }
                    return;
                }
                BinaryOp::Add if matches!(self.expr_types.of(left), Ty::List(_)) => {
                    return self.refuse_copy_of_rust_value(left);
                }
                BinaryOp::Gt => ("__gt__", "write `b < a`"),
                BinaryOp::GtEq => ("__ge__", "write `b < a or a == b`"),
                BinaryOp::LtEq => ("__le__", "write `a < b or a == b`"),
                _ => return,
            };
        // Elsewhere the library's types are taken to have an order, which these spell out with `__lt__` alone.
        let ty = self.expr_types.of(left).clone();
        if self.resolver.info_of(&ty).is_some_and(|info| {
            info.decl.home.module.is_embedded()
                && info.kind != TypeKind::Trait
                && !info.derives_any(&["Ord", "PartialOrd"])
        }) && !self.resolver.methods(&ty, "__lt__").is_empty()
            && self.resolver.methods(&ty, dunder).is_empty()
        {
            let message = format!("`{ty}` has `<`, but no `{}`", op.symbol());
            self.type_error(Diagnostic::error(code::TYPE_MISMATCH, message, span).with_note(cure));
        }
    }

    fn refuse_in_call(&mut self, call: &'a ast::Call, result: &Ty, span: Span) {
        if let Some((receiver, name)) = method_of(call) {
            self.refuse_in_method_call(call, receiver, name, result);
            self.refuse_class_as_receiver(receiver);
            self.refuse_in_registry_call(receiver, name);
        } else if let ExprKind::Name(name) = &call.callee.kind {
            self.refuse_in_named_call(name, call, span);
        }
        let Some(function) = self.written_callee(call) else {
            return;
        };
        if function.is_from("std.testing")
            && MARKERS.contains(&function.name().as_str())
            && !self.home().module.uses_rfc_spelling()
        {
            let message = format!(
                "`{}` marks a test, and cannot be called in a body",
                function.name()
            );
            let cure = format!("write it as the decorator `@{}`", function.name());
            self.report(Diagnostic::error(code::CONTROL_FLOW, message, span).with_note(cure));
        }
        if !function.home.module.is_embedded() && !self.has(Change::MendedChecker) {
            self.refuse_in_arguments(call, function);
        }
    }

    /// In Incan 0.5, `cls` can only be called.
    fn refuse_class_as_receiver(&mut self, receiver: &ast::Expr) {
        if matches!(&receiver.kind, ExprKind::Name(name) if name == "cls")
            && !self.expr_types.is_value(receiver)
            && !self.has(Change::MendedChecker)
        {
            self.refuse_call(
                "`cls` has no methods",
                "name the class in its place",
                receiver.span,
            );
        }
    }

    fn refuse_in_method_call(
        &mut self,
        call: &ast::Call,
        receiver: &ast::Expr,
        name: &ast::Ident,
        result: &Ty,
    ) {
        let ty = self.expr_types.of(receiver).clone();
        let (message, cure) = match (&ty, BuiltinMethod::named(&name.name)) {
            (Ty::List(_), Some(BuiltinMethod::Clone | BuiltinMethod::Extend)) => {
                return self.refuse_copy_of_rust_value(receiver);
            }
            (_, method) if !call.args.is_empty() && is_copied_in(&ty, method, result) => {
                return self.refuse_copy_of_rust_value(&call.args[0].value);
            }
            (Ty::Iterator(_), Some(BuiltinMethod::Sum))
                if !result.is_number()
                    && !matches!(result, Ty::Named(_) | Ty::Param(_) | Ty::Unknown) =>
            {
                (
                    format!("`sum` adds numbers, not `{result}`"),
                    "join strings with `\"\".join(items)`",
                )
            }
            (Ty::Iterator(_), Some(BuiltinMethod::Batch))
                if call.args.iter().any(|size| is_not_positive(&size.value)) =>
            {
                (
                    "the size of a batch must be above zero".to_owned(),
                    "give it a size of 1 or more",
                )
            }
            (
                Ty::Str
                | Ty::Dict(..)
                | Ty::Set(_)
                | Ty::Int(_)
                | Ty::Float(_)
                | Ty::Bool
                | Ty::Tuple(_),
                Some(BuiltinMethod::Clone),
            ) if !self.has(Change::MendedChecker) => (
                format!("`{ty}` has no method `clone`"),
                "it is copied when it is passed, stored or returned; otherwise write `f\"{text}\"`, `[entries][0]` or `set(members)`",
            ),
            (Ty::Named(_), Some(BuiltinMethod::Clone))
                if !self.has(Change::CloneWithoutDerive)
                    && self.resolver.methods(&ty, "clone").is_empty()
                    && self.resolver.info_of(&ty).is_some_and(|info| {
                        info.kind == TypeKind::Enum
                            && !info.decl.home.module.is_embedded()
                            && !info.derives_any(&["Clone", "Copy"])
                    }) =>
            {
                (
                    format!("`{ty}` has no method `clone`"),
                    "add `@derive(Clone)`",
                )
            }
            _ if name.name.starts_with("_checked_")
                && matches!(&receiver.kind, ExprKind::Name(owner) if owner == "RegistrySubject") =>
            {
                (
                    format!("only the compiler calls `{}`", name.name),
                    "use `RegistrySubject.current_unit()` or `RegistrySubject.package()`",
                )
            }
            _ => return,
        };
        self.type_error(Diagnostic::error(code::TYPE_MISMATCH, message, name.span).with_note(cure));
    }

    /// What the engine would convert for a function of the project, and the toolchain does not.
    fn refuse_in_arguments(&mut self, call: &'a ast::Call, function: FunctionRef<'a>) {
        let signature = self.resolver.signature(function);
        let params = &function.ast.signature.params;
        for (position, arg) in call.args.iter().enumerate() {
            let given = self.expr_types.of(&arg.value);
            let is_literal = matches!(
                arg.value.kind,
                ExprKind::Literal(_) | ExprKind::List(_) | ExprKind::Dict(_)
            );
            let has_rest = |kind| params.iter().any(|param| param.kind == kind);
            let (message, cure) = match (&arg.kind, parameter_of(params, position, arg)) {
                (ArgKind::Spread, _)
                    if matches!(given, Ty::List(_))
                        && !is_literal
                        && !has_rest(ast::ParamKind::Rest) =>
                {
                    (
                        format!("`{}` has no `*args` to take a list", function.name()),
                        "pass the items one by one",
                    )
                }
                (ArgKind::KeywordSpread, _)
                    if !is_literal && !has_rest(ast::ParamKind::KeywordRest) =>
                {
                    (
                        format!("`{}` has no `**kwargs` to take a dict", function.name()),
                        "pass the entries one by one",
                    )
                }
                (_, Some(at)) => match (&signature.params[at].ty, given) {
                    (wanted @ Ty::Frozen(_), Ty::Str | Ty::Bytes) if !is_literal => (
                        format!("expected `{wanted}`, found `{given}`"),
                        "pass a const or a literal, or declare the parameter as not frozen",
                    ),
                    (Ty::Param(_), Ty::Type(named)) if is_name_of_type(&arg.value, named) => (
                        format!("`{named}` is a type, not a value"),
                        "declare the parameter as `Type[T]`",
                    ),
                    (_, Ty::Str | Ty::Bytes | Ty::List(_) | Ty::Int(_))
                        if matches!(params[at].ty.kind, ast::TypeKind::Reference { .. })
                            && !self.may_be_reference(&arg.value) =>
                    {
                        (
                            format!(
                                "`{}` takes a reference, which `{given}` is not",
                                params[at].name.name
                            ),
                            "declare the parameter without `&`",
                        )
                    }
                    _ => continue,
                },
                _ => continue,
            };
            self.type_error(
                Diagnostic::error(code::TYPE_MISMATCH, message, arg.value.span).with_note(cure),
            );
        }
    }

    /// Our types do not tell a reference from its target, so only a literal or a parameter without `&` is sure not to be one.
    fn may_be_reference(&self, value: &ast::Expr) -> bool {
        match &value.kind {
            ExprKind::Literal(_) => false,
            ExprKind::Name(name) => {
                let mut params = self
                    .function
                    .iter()
                    .flat_map(|function| &function.signature.params);
                !params.any(|param| {
                    param.name.name == *name
                        && !matches!(param.ty.kind, ast::TypeKind::Reference { .. })
                })
            }
            _ => true,
        }
    }

    /// Each `_` among a call's type arguments must be decided by its arguments or by what its place expects.
    pub(crate) fn refuse_undecided_type_arguments(
        &mut self,
        written: &[ast::TypeExpr],
        signature: &crate::resolve::Signature,
        inferred: &[Ty],
    ) {
        for ((written, inferred), name) in written.iter().zip(inferred).zip(&signature.generics) {
            let is_placeholder =
                matches!(&written.kind, ast::TypeKind::Named(named) if named.name.name == "_");
            let param = Ty::param(name);
            if is_placeholder
                && *inferred == Ty::Unknown
                && !signature
                    .params
                    .iter()
                    .any(|taken| taken.ty.any(&mut |part| *part == param))
            {
                let diagnostic = Diagnostic::error(
                    code::ARGUMENTS,
                    format!("nothing in this call decides `{name}`"),
                    written.span,
                );
                self.type_error(diagnostic.with_note("write the type in place of `_`"));
            }
        }
    }
}

/// Whether the method copies its first argument into a list: `items.append(x)`, or `list.repeat(x, n)`.
fn is_copied_in(receiver: &Ty, method: Option<BuiltinMethod>, result: &Ty) -> bool {
    matches!(
        (receiver, method, result),
        (Ty::List(_), Some(BuiltinMethod::Append), _)
            | (_, Some(BuiltinMethod::Repeat), Ty::List(_))
    )
}

fn is_not_positive(size: &ast::Expr) -> bool {
    match &size.kind {
        ExprKind::Literal(literal) => *literal == ast::Literal::Int(0),
        ExprKind::Unary(ast::UnaryOp::Neg, magnitude) => {
            matches!(magnitude.kind, ExprKind::Literal(_))
        }
        _ => false,
    }
}

/// Whether the expression spells the type, rather than being a variable that holds it.
fn is_name_of_type(value: &ast::Expr, ty: &Ty) -> bool {
    matches!(&value.kind, ExprKind::Name(name) if *name == ty.to_string())
}
