//! Calls of functions, constructors and methods.

use incan_syntax::Span;
use incan_syntax::ast::{self, ArgKind, ExprKind, Receiver};

use super::Walker;
use super::builtins::RENAMED_METHODS;
use super::ownership::Mutation;
use super::typing::{Loss, Typing};
use super::value::{Form, Lazy, Value};
use crate::Ty;
use crate::body::BuiltinMethod;
use crate::ir::TypeKind;
use crate::resolve::{FunctionRef, Signature, Symbol};
use crate::written::{method_of, parameter_of};

/// The names that make the toolchain take a method for one that changes its receiver.
const CHANGING_NAMES: [&str; 10] = [
    "append",
    "clear",
    "extend",
    "insert",
    "pop",
    "push",
    "remove",
    "reserve",
    "reserve_exact",
    "swap",
];

/// Whether the type is one of the function's own type parameters, which only one parameter mentions, and not its result.
fn is_decided_by_one(signature: &Signature, ty: &Ty) -> bool {
    let mentions = |whole: &Ty| whole.any(&mut |part| part == ty);
    matches!(ty, Ty::Param(name) if signature.generics[..signature.own_generics].contains(name))
        && !mentions(&signature.result)
        && signature
            .params
            .iter()
            .filter(|param| mentions(&param.ty))
            .count()
            == 1
}

impl<'a> Walker<'_, 'a> {
    pub(super) fn call(&mut self, call: &'a ast::Call, value: Value<'a>) -> Value<'a> {
        if self.touches_rust && self.comes_from_rust(&call.callee) {
            // The toolchain passes arguments to Rust by rules of their own.
            let receiver = method_of(call).map(|(receiver, _)| receiver);
            receiver
                .into_iter()
                .chain(call.args.iter().map(|arg| &arg.value))
                .for_each(|part| self.operand(part));
            return value;
        }
        if let Some((receiver, name)) =
            method_of(call).filter(|(receiver, _)| self.checker.expr_types.is_value(receiver))
        {
            let receiver = self.expr(receiver);
            return self.method_call(call, &receiver, name, value);
        }
        if let ExprKind::Name(name) = &call.callee.kind
            && self.find(name).is_none()
        {
            match self.checker.resolver.own_symbol(name) {
                None => return self.builtin_call(name, call, value),
                Some(Symbol::Type(_)) => return self.constructor(call, value),
                Some(_) => {}
            }
        }
        if let ExprKind::Name(name) = &call.callee.kind
            && let Some(variable) = self.find(name)
        {
            self.call_variable(variable, call);
            return value;
        }
        if call.callee.parenthesized
            && matches!(
                call.callee.kind,
                ExprKind::Field(..) | ExprKind::Closure(..)
            )
        {
            self.warn(
                "it drops the parentheses around what is called",
                "put the function in a variable, and call that",
                call.callee.span,
            );
        }
        match self.checker.written_callee(call) {
            Some(function) => self.declared_call(call, function, value),
            None => {
                if let Some((owner, name)) = method_of(call) {
                    self.need_trait_of_static_method(owner, name);
                    self.note_static_call(owner, name);
                }
                call.args.iter().for_each(|arg| self.stored(&arg.value));
                value
            }
        }
    }

    /// Whether the expression calls a function or a method that is not built in.
    pub(super) fn is_declared_call(&mut self, written: &ast::Expr) -> bool {
        let ExprKind::Call(call) = &written.kind else {
            return false;
        };
        match (&call.callee.kind, method_of(call)) {
            (ExprKind::Name(name), _) => {
                self.find(name).is_some() || self.checker.resolver.own_symbol(name).is_some()
            }
            (_, Some((receiver, _))) => matches!(
                self.type_of(receiver),
                Ty::Named(_) | Ty::Param(_) | Ty::Unknown
            ),
            _ => true,
        }
    }

    fn constructor(&mut self, call: &'a ast::Call, mut value: Value<'a>) -> Value<'a> {
        let Some(info) = self.checker.resolver.info_of(&value.ty) else {
            return value;
        };
        for arg in &call.args {
            let position = if let ArgKind::Keyword(name) = &arg.kind {
                info.field_position(&name.name)
            } else {
                None
            };
            let given = self.expr(&arg.value);
            let wanted = position.map_or(&Ty::Unknown, |at| &info.fields[at].field.ty);
            self.store(&given, wanted);
            self.need_explicit_some(&given, wanted);
            if let Some(at) = position
                .filter(|_| given.form == Form::Literal && info.id.module == self.function.module)
                && let Some(field) = info
                    .decl
                    .ast
                    .fields
                    .iter()
                    .find(|field| field.name.name == info.fields[at].field.name)
            {
                self.need_converted_text(&given, wanted, &field.ty);
            }
        }
        // Another module's type with private fields is made by a function instead.
        let is_here = info.id.module == self.checker.home().module.id;
        let has_braces = matches!(info.kind, TypeKind::Model | TypeKind::Class)
            && !info.decl.home.module.is_embedded()
            && (is_here || info.fields.iter().all(|field| field.private_to.is_none()));
        value.spelling.open_constructor = has_braces.then_some(value.span);
        value
    }

    /// The arguments of a function or method that has a declaration.
    fn declared_call(
        &mut self,
        call: &'a ast::Call,
        function: FunctionRef<'a>,
        mut value: Value<'a>,
    ) -> Value<'a> {
        let signature = self.checker.resolver.signature(function);
        let written = &function.ast.signature;
        if function.is_from("std.testing") {
            self.assertion_call(function.name(), call, value.span);
            return value;
        }
        for (position, arg) in call.args.iter().enumerate() {
            let Some(at) = parameter_of(&written.params, position, arg) else {
                self.operand(&arg.value);
                continue;
            };
            let param = &signature.params[at];
            if let (ExprKind::Closure(params, body), Ty::Function(wanted)) =
                (&arg.value.kind, &param.ty)
            {
                // The checker reads a closure before it infers what the result does not decide.
                let is_open = |ty: &Ty| {
                    matches!(ty, Ty::Param(name) if signature.generics[..signature.own_generics].contains(name))
                        && !signature.result.any(&mut |part| part == ty)
                };
                let is_untold = call.type_args.is_empty()
                    && !wanted.params.is_empty()
                    && wanted.params.iter().all(is_open);
                self.closure(
                    params,
                    body,
                    if is_untold {
                        Form::Untold
                    } else {
                        Form::Unknown
                    },
                );
                self.need_tolerant_closure(function, at, params, body);
                continue;
            }
            let given = self.expr(&arg.value);
            self.need_adapter(function, at, &given);
            if function.owner.is_none() && function.home.module.id == self.function.module {
                self.need_converted_text(&given, &param.ty, &written.params[at].ty);
            }
            if call.type_args.is_empty()
                && self.quote(&given) == "[]"
                && let Ty::List(item) = &param.ty
                && is_decided_by_one(&signature, item)
            {
                self.warn(
                    "nothing gives this `[]` a type",
                    "put it in a variable with a type, as `empty: list[int] = []`",
                    given.span,
                );
            }
            match &given.place {
                Some(place) if param.shared => {
                    self.numbers.decide(given.untyped);
                    self.change(place, Mutation::Other, given.span);
                }
                // An argument is the one place where a const's element is converted.
                _ if given.is_text() && given.typing == Typing::Lost(Loss::ConstElement) => {}
                _ => self.store(&given, &param.ty),
            }
        }
        value.tuples =
            self.declared_tuples(&value.ty, &written.return_type, function.home.module.id);
        if matches!(value.form, Form::Lazy(_))
            && let ast::TypeKind::Named(result) = &written.return_type.kind
        {
            value.form = Form::Lazy(if result.name.name == "Iterator" {
                Lazy::Adapter
            } else {
                Lazy::Generator
            });
        }
        value
    }

    /// A field that holds a function cannot be called where it stands.
    fn need_method(&mut self, receiver: &Value<'a>, name: &ast::Ident) {
        let resolver = &mut self.checker.resolver;
        if resolver
            .info_of(&receiver.ty)
            .is_some_and(|info| info.field_position(&name.name).is_some())
            && resolver.methods(&receiver.ty, &name.name).is_empty()
        {
            self.refuse(
                format!(
                    "`{}` is a field of `{}`, not a method",
                    name.name, receiver.ty
                ),
                "put it in a variable, and call that",
                name.span,
            );
        }
    }

    /// The assertions of `std.testing` are written in place, with nothing converted.
    fn assertion_call(&mut self, name: &str, call: &'a ast::Call, span: Span) {
        let operands: Vec<Value> = call.args.iter().map(|arg| self.expr(&arg.value)).collect();
        operands
            .iter()
            .for_each(|operand| self.numbers.decide(operand.untyped));
        match (name, &operands[..]) {
            // The call gives `[]` the type of the other side, which `==` does not.
            ("assert_eq" | "assert_ne", [left, right, ..]) if self.quote(right) != "[]" => {
                let comparison =
                    self.operation(ast::BinaryOp::Eq, left, right, Value::new(Ty::Bool, span));
                self.need_no_open_constructor(&comparison);
                if matches!(left.ty, Ty::Named(_)) {
                    self.need_equality(&left.ty, left.span);
                }
            }
            ("assert_raises", [action, ..]) => {
                const CURE: &str = "write `assert call() raises Kind`";
                if matches!(&action.ty, Ty::Function(function) if !matches!(function.result, Ty::Unit | Ty::Never | Ty::Unknown))
                {
                    self.refuse(
                        "`assert_raises` takes a function that gives nothing",
                        CURE,
                        action.span,
                    );
                } else if matches!(call.args[0].value.kind, ExprKind::Closure(..)) {
                    self.warn(
                        "it drops the parentheses around the closure that `assert_raises` calls",
                        CURE,
                        action.span,
                    );
                }
            }
            ("assert_false", [condition, ..]) => self.need_no_open_constructor(condition),
            (
                "assert_is_some" | "assert_is_none" | "assert_is_ok" | "assert_is_err",
                [subject, ..],
            ) => self.take(subject),
            _ => {}
        }
    }

    fn method_call(
        &mut self,
        call: &'a ast::Call,
        receiver: &Value<'a>,
        name: &'a ast::Ident,
        mut value: Value<'a>,
    ) -> Value<'a> {
        value.spelling = receiver.spelling.with_suffix();
        if receiver.form == Form::Found {
            self.refuse_lookup(receiver);
        }
        if !matches!(receiver.ty, Ty::Named(_) | Ty::Param(_) | Ty::Unknown) {
            return self.builtin_method(call, receiver, name, value);
        }
        // A value of no type to us either may have a built-in method of this name.
        if receiver.ty != Ty::Unknown
            || (BuiltinMethod::named(&name.name).is_none()
                && !RENAMED_METHODS.contains(&name.as_str()))
        {
            self.note_unseen_call(receiver, name);
        }
        let Some(method) = self.checker.written_callee(call) else {
            self.need_method(receiver, name);
            if receiver.ty == Ty::Unknown && RENAMED_METHODS.contains(&name.as_str()) {
                self.need_known_type(receiver, "this method");
            }
            call.args.iter().for_each(|arg| self.operand(&arg.value));
            return value;
        };
        self.need_trait_in_scope(&receiver.ty, method, name.span);
        self.note_method_call(receiver, method, name.span);
        self.need_copied_method(&receiver.ty, method, name.span);
        let first = self.accesses.len();
        let mut value = self.declared_call(call, method, value);
        if !method.home.module.is_embedded() {
            self.note_arguments_of(receiver, first, value.span);
        }
        let is_in_trait = self
            .checker
            .resolver
            .context
            .owner
            .is_some_and(|owner| matches!(owner.kind, ast::TypeDeclKind::Trait));
        if is_in_trait && self.quote(receiver) == "self" {
            value.typing = Typing::Lost(Loss::InTrait);
        }
        if method.ast.signature.receiver == Some(Receiver::Mutable)
            && !method.home.module.is_embedded()
            && let Some(place) = &receiver.place
        {
            self.need_sole_borrow(place, first, true, value.span);
            let from_trait = method.owner.is_some_and(|owner| {
                matches!(owner.kind, ast::TypeDeclKind::Trait) || !owner.traits.is_empty()
            });
            let mutation = if from_trait || CHANGING_NAMES.contains(&name.as_str()) {
                Mutation::Recognized
            } else {
                Mutation::Other
            };
            self.change(place, mutation, value.span);
        }
        value
    }
}
