//! Calls of functions, constructors and methods.

use incan_syntax::ast::{self, ArgKind, ExprKind, Receiver};

use super::Walker;
use super::ownership::Mutation;
use super::value::{Form, Lazy, Value};
use crate::Ty;
use crate::ir::TypeKind;
use crate::resolve::{FunctionRef, Symbol};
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

impl<'a> Walker<'_, 'a> {
    pub(super) fn call(&mut self, call: &'a ast::Call, value: Value<'a>) -> Value<'a> {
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
        match self.checker.written_callee(call) {
            Some(function) => self.declared_call(call, function, value),
            None => {
                if let Some((owner, name)) = method_of(call) {
                    self.need_trait_of_static_method(owner, name);
                }
                call.args.iter().for_each(|arg| self.stored(&arg.value));
                value
            }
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
            // Its assertions are written in place, with nothing converted.
            let operands: Vec<Value> = call.args.iter().map(|arg| self.expr(&arg.value)).collect();
            operands
                .iter()
                .for_each(|operand| self.numbers.decide(operand.untyped));
            if let ("assert_eq" | "assert_ne", [left, right, ..]) =
                (function.name().as_str(), &operands[..])
            {
                let comparison = self.operation(
                    ast::BinaryOp::Eq,
                    left,
                    right,
                    Value::new(Ty::Bool, value.span),
                );
                self.need_no_open_constructor(&comparison);
            }
            return value;
        }
        for (position, arg) in call.args.iter().enumerate() {
            let Some(param) =
                parameter_of(&written.params, position, arg).map(|at| &signature.params[at])
            else {
                self.operand(&arg.value);
                continue;
            };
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
                continue;
            }
            let given = self.expr(&arg.value);
            match &given.place {
                Some(place) if param.shared => {
                    self.numbers.decide(given.untyped);
                    self.change(place, Mutation::Other, given.span);
                }
                _ => self.store(&given, &param.ty),
            }
        }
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
        let Some(method) = self.checker.written_callee(call) else {
            call.args.iter().for_each(|arg| self.operand(&arg.value));
            return value;
        };
        self.need_trait_in_scope(&receiver.ty, method, name.span);
        let first = self.accesses.len();
        let value = self.declared_call(call, method, value);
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
