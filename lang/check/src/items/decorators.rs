//! What a decorator is, and what applying a user's one gives.

use std::rc::Rc;

use compact_str::format_compact;
use incan_syntax::{Change, Name, Span, ast};

use crate::body::{CallSite, Callable, NO_HINT, Target};
use crate::checker::Checker;
use crate::ir::{self, Expr, ExprKind};
use crate::resolve::{Context, Foreign, FunctionRef, Signature, Symbol};
use crate::{DefId, Ty, UnsupportedKind};

/// The functions of `std.testing` that speak to the runner.
const RUNNER_DECORATORS: [&str; 12] = [
    "fixture",
    "mark",
    "parametrize",
    "resource",
    "serial",
    "skip",
    "skipif",
    "slow",
    "test",
    "timeout",
    "xfail",
    "xfailif",
];

pub(crate) enum DecoratorKind {
    /// Such as `@staticmethod`: read from the syntax where it matters.
    Builtin,
    Native,
    /// A decorator of `std.testing`, with its real name.
    Testing(Name),
    /// `std.registry.describe`, which registers the function and leaves it as it is.
    Describe,
    Foreign(Rc<Foreign>),
    /// A function that gets the decorated one and gives its replacement.
    Replacing,
    /// One that is generic as `(F) -> F`. All it can do with the function is read its name and give it back.
    Observing,
}

impl FunctionRef<'_> {
    /// The static that holds what the decorators gave.
    pub(crate) fn decorated_name(self) -> Name {
        format_compact!("{}#decorated", self.local_name())
    }

    /// The function as it is written, when its own name belongs to the wrapper that calls the decorated one.
    pub(crate) fn undecorated_name(self) -> Name {
        format_compact!("{}#body", self.local_name())
    }

    pub(crate) fn decorated_id(self) -> DefId {
        self.home.id(&self.decorated_name())
    }
}

/// Whether the decorator takes and gives the function as a type parameter that nothing else can supply or constrain.
fn only_observes(signature: &Signature, decorator: &ast::Decorator) -> bool {
    let (taken, given, others) = match (&decorator.args, &signature.params[..], &signature.result) {
        (None, [only], result) => (&only.ty, result, &[][..]),
        (Some(_), params, Ty::Function(made)) if made.params.len() == 1 => {
            (&made.params[0], &made.result, params)
        }
        _ => return false,
    };
    let Ty::Param(name) = taken else { return false };
    let mentions = |ty: &Ty| ty.any(&mut |part| part == taken);
    let constrains = signature
        .bounds
        .iter()
        .any(|bound| signature.generics[bound.param] == **name || mentions(&bound.required));
    taken == given && !constrains && !others.iter().any(|param| mentions(&param.ty))
}

/// A function that has a name and cannot run.
fn stand_in(name: Name, span: Span) -> ExprKind {
    let refusal = Expr::new(
        ExprKind::Unsupported("calling a function through a generic decorator's parameter".into()),
        Ty::Unknown,
        span,
    );
    let rest = ir::Param {
        kind: ir::ParamKind::Rest,
        ..ir::Param::plain("args".into())
    };
    let local = ir::Local {
        name: rest.name.clone(),
        ty: Ty::Unknown,
        boxed: false,
        plain_data: false,
    };
    let kind = ir::FunctionKind::Plain;
    let body = ir::Body::Code(refusal);
    let function = ir::Function {
        name,
        kind,
        params: vec![rest],
        locals: vec![local],
        body,
        span,
    };
    ExprKind::Closure(Box::new(ir::Closure {
        function,
        captures: Vec::new(),
    }))
}

impl<'a> Checker<'a> {
    /// What a decorator is. It reports a name that means nothing.
    pub(crate) fn decorator_kind(&mut self, decorator: &'a ast::Decorator) -> DecoratorKind {
        let foreign = |kind, what: &str| DecoratorKind::Foreign(Foreign::new(kind, what));
        let path: Vec<&str> = decorator.path.iter().map(ast::Ident::as_str).collect();
        match path[..] {
            ["staticmethod" | "classmethod" | "derive" | "requires" | "no_implicit_coercion"]
            | ["rust", "allow"] => {
                return DecoratorKind::Builtin;
            }
            ["made_private"] if self.has(Change::LifecycleMetadata) => {
                return DecoratorKind::Builtin;
            }
            ["native"] if self.in_library() => return DecoratorKind::Native,
            ["unsupported"] if self.in_library() => {
                let reason =
                    decorator
                        .args
                        .iter()
                        .flatten()
                        .find_map(|arg| match &arg.value.kind {
                            ast::ExprKind::Literal(ast::Literal::Str(reason)) => {
                                Some(reason.as_str())
                            }
                            _ => None,
                        });
                return foreign(
                    UnsupportedKind::Construct,
                    reason.unwrap_or("a part of the standard library"),
                );
            }
            ["rust" | "crate" | "super", ..] | ["c", "binding"] => {
                return foreign(UnsupportedKind::Foreign, &format!("@{}", path.join(".")));
            }
            _ => {}
        }
        match self.decorator_head(decorator) {
            Some((Symbol::Function(function), []))
                if function.is_from("std.testing")
                    && RUNNER_DECORATORS.contains(&function.name().as_str()) =>
            {
                DecoratorKind::Testing(function.name().clone())
            }
            Some((Symbol::Function(function), []))
                if function.is_from("std.registry") && function.name() == "describe" =>
            {
                DecoratorKind::Describe
            }
            Some((Symbol::Foreign(foreign), _)) => DecoratorKind::Foreign(foreign),
            Some((Symbol::Broken, _)) | None => DecoratorKind::Builtin,
            Some((Symbol::Function(function), []))
                if only_observes(&self.resolver.signature(function), decorator) =>
            {
                DecoratorKind::Observing
            }
            Some(_) => DecoratorKind::Replacing,
        }
    }

    /// What the start of its path means, and the members that follow.
    fn decorator_head(
        &mut self,
        decorator: &'a ast::Decorator,
    ) -> Option<(Symbol<'a>, &'a [ast::Ident])> {
        let (first, mut rest) = decorator.path.split_first()?;
        let mut symbol = self.symbol_or_report(first)?;
        while let (Symbol::Module(module), [next, more @ ..]) = (&symbol, rest) {
            symbol = self.resolver.module_item(module, next);
            rest = more;
        }
        Some((symbol, rest))
    }

    /// Those of the function's decorators whose kind is wanted, from the top. The context must be its module.
    fn decorators_where(
        &mut self,
        function: FunctionRef<'a>,
        wanted: fn(&DecoratorKind) -> bool,
    ) -> Vec<&'a ast::Decorator> {
        let decorators = function.ast.decorators.iter();
        self.scratch(|checker| {
            decorators
                .filter(|decorator| wanted(&checker.decorator_kind(decorator)))
                .collect()
        })
    }

    pub(super) fn is_replaced(&mut self, function: FunctionRef<'a>) -> bool {
        !self
            .decorators_where(function, |kind| matches!(kind, DecoratorKind::Replacing))
            .is_empty()
    }

    /// The function as written, passed through its decorators from the bottom up.
    ///
    /// Where they only observe, they get a stand-in with its name. A registry of such functions then does not reach
    /// their bodies, so an edit to one leaves the tests of the others alone.
    pub(super) fn decorated_value(&mut self, function: FunctionRef<'a>) -> Expr {
        let span = function.ast.signature.name.span;
        let given = if self.is_replaced(function) {
            self.function_value(function.home.id(&function.undecorated_name()))
        } else {
            stand_in(function.name().clone(), span)
        };
        let mut value = Expr::new(given, self.unbound_type(function), span);
        let decorators = self.decorators_where(function, |kind| {
            matches!(kind, DecoratorKind::Replacing | DecoratorKind::Observing)
        });
        for decorator in decorators.into_iter().rev() {
            if function.owner.is_some() {
                self.refuse_reference_receiver(decorator);
                self.require_plain_decorator(function, decorator);
            }
            let before = value.ty.clone();
            value = self.apply_decorator(decorator, value);
            if !matches!(
                value.ty,
                Ty::Function(_) | Ty::Named(_) | Ty::Param(_) | Ty::Unknown | Ty::Never
            ) {
                let message = format!("a decorator must return a function, not `{}`", value.ty);
                self.error(
                    crate::diagnostics::code::TYPE_MISMATCH,
                    message,
                    decorator.span,
                );
            }
            // A generic decorator says nothing of its result, which then has the shape that it was given.
            value.ty = if matches!(value.ty, Ty::Function(_)) {
                value.ty
            } else {
                before
            };
        }
        value
    }

    fn refuse_reference_receiver(&mut self, decorator: &'a ast::Decorator) {
        let takes_reference = |param: &ast::Param| {
            matches!(&param.ty.kind, ast::TypeKind::Function(params, _)
                if params.first().is_some_and(|receiver| matches!(receiver.kind, ast::TypeKind::Reference { .. })))
        };
        if self.has(Change::NoReferenceReceivers)
            && let Some((Symbol::Function(function), [])) = self.decorator_head(decorator)
            && function.ast.signature.params.iter().any(takes_reference)
        {
            let message =
                "a method's decorator spells the receiver as `Type` or `mut Type`, without `&`";
            self.error(
                crate::diagnostics::code::DECLARATION,
                message,
                decorator.span,
            );
        }
    }

    /// Refuses what Incan 0.6 cannot pass the receiver of a `self` method through.
    fn require_plain_decorator(&mut self, method: FunctionRef<'a>, decorator: &'a ast::Decorator) {
        if method.ast.signature.receiver != Some(ast::Receiver::Shared)
            || decorator.args.is_some()
            || !self.has(Change::PlainMethodDecorators)
        {
            return;
        }
        let Some((Symbol::Function(function), [])) = self.decorator_head(decorator) else {
            return;
        };
        let Some(taken) = self
            .resolver
            .signature(function)
            .params
            .first()
            .map(|param| param.ty.clone())
        else {
            return;
        };
        if !matches!(taken, Ty::Function(_)) {
            return;
        }
        let obstacle = if function.home.module.id != method.home.module.id {
            "be imported"
        } else if function.ast.signature.visibility == ast::Visibility::Public {
            "be `pub`"
        } else if !matches!(
            function.ast.signature.params[0].ty.kind,
            ast::TypeKind::Function(..)
        ) && self.is_type_alias(&function.ast.signature.params[0].ty)
        {
            "name the method's type by an alias"
        } else if self
            .facts_of_nearby(function)
            .is_some_and(|body| body.called_params.contains(&0))
        {
            "call the method"
        } else if let Some(obstacle) = self.obstacle_in_returns(function) {
            obstacle
        } else {
            return;
        };
        let message = format!("the decorator of a `self` method cannot {obstacle}");
        self.error(
            crate::diagnostics::code::DECLARATION,
            message,
            decorator.span,
        );
    }

    fn is_type_alias(&self, written: &ast::TypeExpr) -> bool {
        let ast::TypeKind::Named(named) = &written.kind else {
            return false;
        };
        let home = self.home();
        let mut declarations = home.index().all(&named.name.name);
        declarations.any(|declared| matches!(home.item(declared).kind, ast::ItemKind::TypeAlias(_)))
    }

    /// What a method's decorator does wrong, if it returns something other than the method or a private function.
    fn obstacle_in_returns(&mut self, decorator: FunctionRef<'a>) -> Option<&'static str> {
        decorator.ast.body.iter().flatten().find_map(|statement| {
            let ast::StmtKind::Return(Some(value)) = &statement.kind else { return None };
            match &value.kind {
                ast::ExprKind::Closure(..) => Some("return a closure"),
                ast::ExprKind::Name(name) if *name != decorator.ast.signature.params[0].name.name => {
                    let is_public = matches!(self.resolver.own_symbol(name), Some(Symbol::Function(function)) if function.ast.signature.visibility == ast::Visibility::Public);
                    is_public.then_some("return a `pub` function")
                }
                _ => None,
            }
        })
    }

    /// Whether its decorators run for each instance of it, which the engine does not tell apart.
    pub(super) fn is_decorated_per_instance(&mut self, function: FunctionRef<'a>) -> bool {
        let runs_code = |kind: &DecoratorKind| {
            matches!(kind, DecoratorKind::Replacing | DecoratorKind::Observing)
        };
        !function.ast.signature.type_params.is_empty()
            && self.has(Change::DecoratedPerInstance)
            && !self.decorators_where(function, runs_code).is_empty()
    }

    /// A function's type as a value, with the receiver as its first parameter.
    fn unbound_type(&mut self, function: FunctionRef<'a>) -> Ty {
        let mut signature = Signature::clone(&self.resolver.signature(function));
        if let (Some(_), Some(owner)) = (signature.receiver, function.owner) {
            let receiver = self.resolver.declared_type(
                crate::resolve::Declaration {
                    home: function.home,
                    ast: owner,
                },
                Vec::new(),
            );
            let receiver = crate::resolve::Parameter {
                shared: signature.receiver == Some(ast::Receiver::Mutable)
                    && self.has(Change::MutInFunctionTypes),
                ..crate::resolve::Parameter::required("self".into(), receiver)
            };
            signature.params.insert(0, receiver);
        }
        signature.value_type().substitute(&signature.generics, &[])
    }

    fn apply_decorator(&mut self, decorator: &'a ast::Decorator, function: Expr) -> Expr {
        let span = decorator.span;
        let application = CallSite::of_values(vec![Expr { span, ..function }], span);
        let Some(args) = &decorator.args else {
            return self.call_decorator_path(
                decorator,
                CallSite {
                    type_args: &decorator.type_args,
                    ..application
                },
            );
        };
        let factory = self.call_decorator_path(
            decorator,
            CallSite::written(args, &decorator.type_args, NO_HINT, span),
        );
        self.call_value(factory, application)
    }

    fn call_decorator_path(&mut self, decorator: &'a ast::Decorator, site: CallSite<'a>) -> Expr {
        let span = decorator.span;
        let Some((symbol, members)) = self.decorator_head(decorator) else {
            return self.refused(site);
        };
        let Some((method, fields)) = members.split_last() else {
            return self.call_symbol(symbol, site);
        };
        if let (Some(ty), []) = (self.resolver.symbol_type(&symbol, Vec::new()), fields) {
            return self.call_on_type(&ty, method, site);
        }
        let head = self.symbol_value(symbol, NO_HINT, span);
        let receiver = fields
            .iter()
            .fold(head, |base, field| self.value_member(base, field, span));
        self.call_method(receiver, method, site)
    }

    /// How to call a top-level function, whose decorators may have changed its type.
    pub(crate) fn function_callable(
        &mut self,
        function: FunctionRef<'a>,
        span: Span,
    ) -> Callable<'a> {
        let signature = self.resolver.signature(function);
        let Some(Ty::Function(changed)) = self.type_if_changed_by_decorators(function) else {
            return Callable {
                declaration: Some(function),
                ..Callable::new(signature, Target::Function(function.id()))
            };
        };
        self.needs.initializers.push(function.home.initializer());
        let value = Expr::new(
            ExprKind::Static(function.decorated_id()),
            Ty::Function(changed.clone()),
            span,
        );
        Callable::new(
            Signature::of_function_type(signature.name.clone(), &changed),
            Target::Value(value),
        )
    }

    /// Its wrapper keeps the parameters as they are written, so only the result can differ.
    pub(crate) fn method_signature(&mut self, method: FunctionRef<'a>) -> Rc<Signature> {
        let signature = self.resolver.signature(method);
        match self.type_if_changed_by_decorators(method) {
            Some(Ty::Function(changed)) => Signature {
                result: changed.result.clone(),
                ..Signature::clone(&signature)
            }
            .into(),
            _ => signature,
        }
    }

    fn type_if_changed_by_decorators(&mut self, function: FunctionRef<'a>) -> Option<Ty> {
        if function.ast.decorators.is_empty()
            || function.home.module.is_embedded()
            || self
                .resolver
                .resolved
                .unreplaced
                .contains(&(function.ast as *const ast::Function))
        {
            return None;
        }
        let id = function.decorated_id();
        let read = |checker: &mut Self| {
            if !checker.is_replaced(function) {
                checker.resolver.resolved.unreplaced.insert(function.ast);
                return None;
            }
            Some(checker.decorated_value(function).ty)
        };
        let decorated = match self.resolver.resolved.value_types.get(&id) {
            Some(known) => known.clone(),
            None => {
                self.guarded(id, |checker| checker.peek(Context::at(function.home), read))??
            }
        };
        self.resolver
            .resolved
            .value_types
            .insert(id, decorated.clone());
        let written = self.unbound_type(function);
        (!self.resolver.fits(&written, &decorated)).then_some(decorated)
    }
}
