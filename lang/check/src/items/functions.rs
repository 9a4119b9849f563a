//! Functions and methods.

use std::hash::Hash;

use compact_str::format_compact;
use incan_syntax::ast::{self, Receiver};
use incan_syntax::{Name, Span};

use super::DecoratorKind;
use crate::body::{Frame, Role, unbound_arguments};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, Body, Expr, ExprKind, FunctionKind, LocalId, ParamKind};
use crate::resolve::{Context, FunctionRef, Signature};
use crate::testing::RunnerDecorator;
use crate::{DefId, DefKind, Ty, UnsupportedKind};

/// A function's decorators, by what they mean.
#[derive(Default)]
struct Decorators<'a> {
    for_runner: Vec<RunnerDecorator<'a>>,
    /// The rest, which are part of its fingerprint.
    others: Vec<&'a ast::Decorator>,
    native: bool,
    replaced: bool,
    foreign: bool,
}

impl<'a> Checker<'a> {
    pub(super) fn check_function(&mut self, function: FunctionRef<'a>) {
        let self_ty = self.resolver.context.self_ty.take();
        self.resolver.context = Context {
            self_ty,
            ..Context::in_function(function)
        };
        let written = function.ast;
        let span = function.ast.signature.name.span;
        let decorators = self.read_decorators(function);
        let signature = self.resolver.read_signature(function);
        self.validate_parameters(&written.signature.params);
        self.refuse_in_function(function);
        let in_trait = function
            .owner
            .is_some_and(|owner| matches!(owner.kind, ast::TypeDeclKind::Trait));
        if written.body.is_none()
            && !decorators.native
            && !decorators.foreign
            && function.owner.is_some()
        {
            if !in_trait {
                self.error(
                    code::DECLARATION,
                    "only a trait's method can be without a body",
                    span,
                );
            }
            self.take_needs();
            return;
        }

        let is_stub = written
            .body
            .iter()
            .flatten()
            .all(|statement| matches!(statement.kind, ast::StmtKind::Pass));
        if is_stub
            && let Some(owner) = function.owner
            && matches!(&owner.kind, ast::TypeDeclKind::Newtype(newtype) if newtype.is_rust)
        {
            // Its `...` stands for the method of the Rust type.
            self.note_unsupported(
                UnsupportedKind::Foreign,
                &format!("{}.{}", owner.name.name, function.name()),
                span,
            );
        }

        let is_fixture = decorators
            .for_runner
            .iter()
            .any(|decorator| decorator.name == "fixture")
            // One that lacks its import has been reported, and its `yield` is no second fault.
            || decorators.others.iter().any(|decorator| decorator.is("fixture") && self.resolver.own_symbol("fixture").is_none());
        let kind = match (written.signature.is_generator, written.signature.is_async) {
            (false, false) => FunctionKind::Plain,
            (false, true) => FunctionKind::Async,
            (true, false) if is_fixture => FunctionKind::GeneratorExpression,
            (true, false) => FunctionKind::Generator,
            (true, true) => FunctionKind::AsyncGenerator,
        };
        let mut yields = 0;
        self.function = Some(written);
        self.expr_types.clear();
        let code = self.function_code(function, &signature, kind, |checker, result| {
            if decorators.native {
                return Body::Native(format_compact!(
                    "{}.{}",
                    function.home.module.path,
                    function.unqualified_name()
                ));
            }
            let body = checker.function_body(written, result, decorators.foreign);
            yields = checker.frame().yields;
            Body::Code(body)
        });

        self.function = None;
        self.check_generated_rust(function, &signature);
        if is_fixture {
            self.warn_of_teardown(written);
        }

        let def_kind = if function.owner.is_some() {
            DefKind::Method(function.name().clone())
        } else {
            DefKind::Function
        };
        let syntax = (&decorators.others, &written.signature, &written.body);
        let name = function.home.definition_name(&function.local_name());
        let id = if decorators.replaced {
            let body = self.define(
                function.home.definition_name(&function.undecorated_name()),
                DefKind::Function,
                span,
                syntax,
                code,
            );
            // A caller runs the body, so what that writes is the caller's doing and not the initializer's.
            self.needs.references.push(body);
            self.needs.effects.holds_functions = true;
            self.define(
                function.home.definition_name(&function.decorated_name()),
                DefKind::Static,
                span,
                (),
                ir::Code::Static,
            );
            let wrapper =
                self.function_code(function, &signature, FunctionKind::Plain, |checker, _| {
                    Body::Code(checker.forward(function, &signature))
                });
            self.define(name, def_kind, span, (), wrapper)
        } else {
            self.define(name, def_kind, span, syntax, code)
        };
        if decorators.foreign {
            self.output.interop.exposed.push(id);
        }
        self.note_test_function(function, id, &signature, yields, &decorators.for_runner);
    }

    fn read_decorators(&mut self, function: FunctionRef<'a>) -> Decorators<'a> {
        let mut found = Decorators::default();
        for written in &function.ast.decorators {
            match self.decorator_kind(written) {
                DecoratorKind::Testing(name) => {
                    found.for_runner.push(RunnerDecorator { name, written });
                    continue;
                }
                DecoratorKind::Foreign(foreign) => {
                    self.note_unsupported(foreign.kind, &foreign.what, written.span);
                    found.foreign = true;
                }
                DecoratorKind::Native => found.native = true,
                DecoratorKind::Replacing => found.replaced = true,
                DecoratorKind::Builtin | DecoratorKind::Describe | DecoratorKind::Observing => {}
            }
            found.others.push(written);
        }
        if self.is_decorated_per_instance(function) {
            let span = function.ast.signature.name.span;
            self.note_unsupported(
                UnsupportedKind::Construct,
                "a decorated generic function",
                span,
            );
            found.foreign = true;
            found.replaced = false;
        }
        found
    }

    /// Declares the parameters, and lets `body` make the rest. It gets the type that `return` must give.
    pub(super) fn function_code(
        &mut self,
        function: FunctionRef<'a>,
        signature: &Signature,
        kind: FunctionKind,
        body: impl FnOnce(&mut Self, &Ty) -> Body,
    ) -> ir::Code {
        let result = match &signature.result {
            Ty::Future(output) if function.ast.signature.is_async => output,
            other => other,
        };
        let ((params, body), frame) =
            self.in_frame(Frame::new(kind, Some(result.clone())), |checker| {
                let params = checker.declare_parameters(function, signature);
                (params, body(checker, result))
            });
        let body = match body {
            Body::Code(code) => Body::Code(self.after_initializers(code, true)),
            native => native,
        };
        ir::Code::Function(ir::Function {
            name: function.name().clone(),
            kind,
            params,
            locals: frame.locals,
            body,
            span: function.ast.span,
        })
    }

    pub(super) fn declare_parameters(
        &mut self,
        function: FunctionRef<'a>,
        signature: &Signature,
    ) -> Vec<ir::Param> {
        let span = function.ast.signature.name.span;
        let mut params = Vec::with_capacity(signature.params.len() + 1);
        let mut roles = Vec::with_capacity(params.capacity());
        let mut add = |checker: &mut Self, param: ir::Param, ty: Ty, mutable: bool| {
            checker.temporary(&param.name, ty);
            roles.push(if mutable {
                Role::MutableParameter
            } else {
                Role::Parameter
            });
            params.push(param);
        };
        if let Some(receiver) = signature.receiver {
            let ty = self.resolver.scoped_type("Self").unwrap_or(Ty::Unknown);
            let shared = receiver == Receiver::Mutable;
            add(
                self,
                ir::Param {
                    name: "self".into(),
                    kind: ParamKind::Plain,
                    shared,
                    default: None,
                },
                ty,
                shared,
            );
        }
        for (param, written) in signature.params.iter().zip(&function.ast.signature.params) {
            let code = ir::Param {
                name: param.name.clone(),
                kind: param.kind,
                shared: param.shared,
                default: None,
            };
            add(self, code, param.variable_type(), written.mutable);
        }
        for name in &signature.generics[..signature.passed_generics] {
            let ty = Ty::Type(Ty::Unknown.into());
            let unknown = Expr::new(
                ExprKind::Type {
                    ty: Ty::Unknown,
                    bindings: Vec::new(),
                },
                ty.clone(),
                span,
            );
            add(
                self,
                ir::Param {
                    name: format_compact!("<{name}>"),
                    kind: ParamKind::Type,
                    shared: false,
                    default: Some(unknown),
                },
                ty,
                false,
            );
        }
        // Defaults come before the names are in scope, as they cannot see other parameters.
        let first = usize::from(signature.receiver.is_some());
        for (at, written) in function.ast.signature.params.iter().enumerate() {
            if let Some(default) = &written.default {
                let value = self.expect_declared(default, &signature.params[at].ty);
                params[first + at].default = Some(self.after_initializers(value, false));
            }
        }
        for (at, role) in roles.into_iter().enumerate() {
            let local = LocalId(at as u32);
            self.name_local(local, role);
            let facts = self.frame().facts_of(local);
            facts.is_lent = params[at].shared && at >= first;
            // A `&mut T` needs no `mut` before its name.
            facts.fixed.take_if(|_| params[at].shared);
        }
        params
    }

    pub(super) fn function_body(
        &mut self,
        written: &'a ast::Function,
        result: &Ty,
        foreign: bool,
    ) -> Expr {
        let statements = written.body.as_deref().unwrap_or_default();
        let gives_value = !written.signature.is_generator && *result != Ty::Unit;
        let mut body = self.statements(statements, gives_value.then_some(result), written.span);
        self.refuse_later_uses(&mut body);
        self.require_reachable_yield(written, &mut body);
        let is_stub = foreign
            || statements
                .iter()
                .all(|statement| matches!(statement.kind, ast::StmtKind::Pass));
        // The toolchain turns a run of `if isinstance(...)` over a union's members into one `match`.
        let last = match &body.kind {
            ExprKind::Block(items) => items.last().map(|last| &last.kind),
            _ => None,
        };
        let narrows = matches!(last, Some(ExprKind::If { condition, .. }) if matches!(condition.kind, ExprKind::Matches(..)));
        if gives_value
            && !is_stub
            && !narrows
            && *result != Ty::Unknown
            && (body.ty == Ty::Unit || !self.resolver.fits(&body.ty, result))
        {
            let why = format!(
                "`{}` can end without returning its `{result}`",
                written.signature.name.name
            );
            self.warn_not_compiled(
                why,
                "end every path with `return`",
                written.signature.name.span,
            );
        }
        body
    }

    /// Passes the parameters on to what the decorators gave.
    fn forward(&mut self, function: FunctionRef<'a>, signature: &Signature) -> Expr {
        let span = function.ast.signature.name.span;
        let mut locals = (0..).map(LocalId);
        let mut next = |checker: &mut Self, shared: bool| {
            let value = checker
                .frames
                .local(locals.next().unwrap_or(LocalId(0)), span);
            if shared {
                checker.lend_receiver(value)
            } else {
                value
            }
        };
        let receiver = signature
            .receiver
            .map(|receiver| ir::Argument::Positional(next(self, receiver == Receiver::Mutable)));
        let slots = signature
            .params
            .iter()
            .map(|param| Some(next(self, param.shared)))
            .collect();
        let types = (0..signature.passed_generics)
            .map(|_| next(self, false))
            .collect();
        let args = receiver
            .into_iter()
            .chain(unbound_arguments(signature, slots, types))
            .collect();
        let callee = Expr::new(ExprKind::Static(function.decorated_id()), Ty::Unknown, span);
        Expr::call(ir::Call::Value { callee, args }, Ty::Unknown, span)
    }

    /// The compiled program initializes a module whenever one of its functions is entered, or its statics are used.
    fn after_initializers(&mut self, code: Expr, enters_module: bool) -> Expr {
        let mut needed = std::mem::take(&mut self.needs.initializers);
        if enters_module {
            needed.splice(0..0, self.initializers.iter().copied());
        }
        let span = code.span;
        let mut items = Vec::new();
        for (at, initializer) in needed.iter().enumerate() {
            if !needed[..at].contains(initializer) {
                items.push(Expr::statement(ExprKind::Initialize(*initializer), span));
            }
        }
        if items.is_empty() {
            return code;
        }
        items.push(code);
        Expr::block(items, span)
    }

    /// Defines a function of the checker's own. `make` declares `params` locals first, and gives the body.
    pub(super) fn generated_code(
        &mut self,
        name: &str,
        params: usize,
        span: Span,
        make: impl FnOnce(&mut Self) -> Expr,
    ) -> ir::Code {
        let (body, frame) = self.in_frame(Frame::new(FunctionKind::Plain, None), make);
        let params = frame.locals[..params]
            .iter()
            .map(|local| ir::Param::plain(local.name.clone()))
            .collect();
        let body = Body::Code(self.after_initializers(body, false));
        ir::Code::Function(ir::Function {
            name: name.into(),
            kind: FunctionKind::Plain,
            params,
            locals: frame.locals,
            body,
            span,
        })
    }

    /// Defines a function without parameters that gives one value.
    pub(crate) fn define_computed(
        &mut self,
        name: &Name,
        kind: DefKind,
        span: Span,
        syntax: impl Hash,
        value: impl FnOnce(&mut Self) -> Expr,
    ) -> DefId {
        let code = self.generated_code(name, 0, span, value);
        self.define(self.home().definition_name(name), kind, span, syntax, code)
    }
}
