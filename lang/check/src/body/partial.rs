//! `partial f(x=1)` inside a function.

use incan_syntax::ast::{self, ArgKind};
use incan_syntax::{Change, Name, Span};

use super::frame::Slot;
use super::member::Path;
use super::{CallSite, Callable, NO_HINT, Role, Target};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Expr, ExprKind, FunctionKind, ParamKind, Pattern};
use crate::resolve::{Fallback, Inference, Parameter};
use crate::{Ty, UnsupportedKind};

/// What a partial calls.
struct Template<'a> {
    callable: Callable<'a>,
    receiver: Option<Expr>,
}

/// What a parameter of the partial gets when a call leaves it out.
enum Omitted<'a> {
    Required,
    /// The hidden variable that holds its preset.
    Preset(Slot),
    Literal(&'a ast::Expr),
    Computed(crate::DefId),
}

impl<'a> Checker<'a> {
    /// A closure whose parameters are those of the target: the open ones, and then the presets as defaults.
    pub(crate) fn local_partial(&mut self, call: &'a ast::Call, span: Span) -> Expr {
        // Incan 0.5's checker accepts one, but it does not compile.
        let template = self
            .has(Change::LocalPartials)
            .then(|| self.partial_template(call, span));
        match template.flatten() {
            Some(template) => {
                self.in_scope(|checker| checker.partial_closure(template, call, span))
            }
            None => {
                let mut parts = vec![self.callee_for_its_needs(&call.callee)];
                parts.extend(call.args.iter().map(|arg| self.expr(&arg.value, NO_HINT)));
                parts.push(self.unsupported(
                    UnsupportedKind::Construct,
                    "a `partial` inside a function",
                    span,
                ));
                Expr::block(parts, span)
            }
        }
    }

    fn callee_for_its_needs(&mut self, callee: &'a ast::Expr) -> Expr {
        if !self.has(Change::LocalPartials) {
            return self.expr(callee, NO_HINT);
        }
        match (self.path(callee), &callee.kind) {
            (Some(Path::Symbol(symbol)), _) => self.note_symbol(&symbol),
            (None, ast::ExprKind::Field(base, name)) => {
                self.needs.effects.dynamic_methods.push(name.name.clone());
                return self.expr(base, NO_HINT);
            }
            _ => return self.expr(callee, NO_HINT),
        }
        Expr::unit(callee.span)
    }

    /// `None` for a target whose parameters we cannot restate.
    fn partial_template(&mut self, call: &'a ast::Call, span: Span) -> Option<Template<'a>> {
        let mut receiver = None;
        let candidates = match (self.path(&call.callee), &call.callee.kind) {
            (Some(Path::Symbol(symbol)), _) => self.callables(&symbol, span),
            (None, ast::ExprKind::Field(base, name)) if self.type_path(base).is_none() => {
                let value = self.expr(base, NO_HINT);
                let methods = self.resolver.methods(&value.ty, &name.name);
                let [method] = &methods[..] else { return None };
                self.check_method_privacy(&methods, name.span);
                if self.resolver.signature(method.function).receiver? == ast::Receiver::Mutable {
                    self.error(
                        code::IMMUTABLE,
                        "a partial cannot hold a `mut self` method",
                        name.span,
                    );
                }
                let dispatched = self.needs_dispatch(&value, method);
                let callable = self.method_callable(method, &value.ty, dispatched);
                receiver = Some(value);
                vec![callable]
            }
            _ => return None,
        };
        let [callable] = <[Callable<'a>; 1]>::try_from(candidates).ok()?;
        let is_preset = |param: &Parameter| {
            let names = |arg: &ast::Arg| matches!(&arg.kind, ArgKind::Keyword(keyword) if keyword.name == param.name);
            call.args.iter().any(names)
        };
        let can_restate = |(at, param): (usize, &Parameter)| {
            param.kind == ParamKind::Plain && (is_preset(param) || omitted(&callable, at).is_some())
        };
        let is_plain = callable
            .signature
            .params
            .iter()
            .enumerate()
            .all(can_restate);
        is_plain.then_some(Template { callable, receiver })
    }

    fn partial_closure(&mut self, template: Template<'a>, call: &'a ast::Call, span: Span) -> Expr {
        let Template {
            mut callable,
            receiver,
        } = template;
        let signature = callable.signature.clone();
        let is_of_newtype = matches!(callable.target, Target::Newtype(_));
        let mut inference = Inference::new(signature.generics.clone());
        inference.complete(&self.resolver.annotations(&call.type_args));
        inference.complete(&callable.known);
        let mut items = Vec::new();
        let receiver =
            receiver.and_then(|value| self.hidden_variable(&"receiver".into(), value, &mut items));
        let mut params: Vec<(&Parameter, Omitted<'a>)> = signature
            .params
            .iter()
            .enumerate()
            .map(|(at, param)| (param, omitted(&callable, at).unwrap_or(Omitted::Required)))
            .collect();
        for arg in &call.args {
            let ArgKind::Keyword(keyword) = &arg.kind else {
                continue;
            };
            let Some(at) = signature.position(&keyword.name) else {
                let message = format!("`{}` takes no `{}`", signature.name, keyword.name);
                self.error(code::ARGUMENTS, message, keyword.span);
                continue;
            };
            let declared = &signature.params[at].ty;
            let value = self.expect_declared(&arg.value, &inference.apply(declared));
            self.refuse_holding(&value);
            self.resolver.infer(declared, &value.ty, &mut inference);
            if let Some(slot) = self.hidden_variable(&keyword.name, value, &mut items) {
                params[at].1 = Omitted::Preset(slot);
            }
        }
        params.sort_by_key(|(_, omitted)| matches!(omitted, Omitted::Preset(_)));
        let mut open = signature.generics[..signature.own_generics]
            .iter()
            .zip(&inference.args);
        if let Some((name, _)) = open.find(|(_, ty)| **ty == Ty::Unknown)
            && items.iter().all(
                |item| !matches!(&item.kind, ExprKind::Let(_, value) if value.ty == Ty::Unknown),
            )
        {
            self.refuse_unfixed(name, &signature.name, span);
        }
        callable.known.clone_from(&inference.args);

        let types: Vec<Ty> = params
            .iter()
            .map(|(param, _)| inference.apply(&param.ty))
            .collect();
        let mut defaults = Vec::new();
        let (body, frame) = self.in_closure(FunctionKind::Plain, |checker| {
            let declare = |((param, _), ty): (&(&Parameter, _), &Ty)| {
                let local = checker.declare(&param.name, ty.clone(), Role::Mutable);
                checker.frames.local(local, span)
            };
            let mut site =
                CallSite::of_values(params.iter().zip(&types).map(declare).collect(), span);
            for ((arg, (param, omitted)), ty) in site.args.iter_mut().zip(&params).zip(&types) {
                arg.name(param.name.clone(), span);
                defaults.push(match *omitted {
                    Omitted::Required => None,
                    Omitted::Preset(slot) => Some(checker.read_variable(slot, span)),
                    Omitted::Literal(written) => Some(checker.expect_declared(written, ty)),
                    Omitted::Computed(function) => {
                        Some(Expr::call_of(function, Vec::new(), ty.clone(), span))
                    }
                });
            }
            let receiver = receiver.map(|slot| checker.read_variable(slot, span));
            checker.bind(callable, receiver, site)
        });
        let ty = Ty::Function(
            crate::FunctionTy {
                params: types[..defaults
                    .iter()
                    .take_while(|default| default.is_none())
                    .count()]
                    .to_vec(),
                result: body.ty.clone(),
                fixed_arity: false,
                mut_params: Vec::new(),
            }
            .into(),
        );
        let mut closure = self.close(frame, params.len(), body, ty);
        if let ExprKind::Closure(made) = &mut closure.kind {
            for ((param, default), (declared, _)) in
                made.function.params.iter_mut().zip(defaults).zip(&params)
            {
                param.default = default;
                param.shared = declared.shared;
                if is_of_newtype && let Some(keyword) = &declared.alias {
                    param.name = keyword.clone();
                }
            }
        }
        items.push(closure);
        Expr::block(items, span)
    }

    /// A variable that no source can name, for a closure to capture. `items` gets the code to set it.
    fn hidden_variable(&mut self, name: &Name, value: Expr, items: &mut Vec<Expr>) -> Option<Slot> {
        let name = compact_str::format_compact!("<partial {name}>");
        let span = value.span;
        let local = self.declare(&name, value.ty.clone(), Role::Immutable);
        items.push(Expr::binding(Pattern::Bind(local), value, span));
        self.frames.find_variable(&name)
    }
}

/// What a parameter without a preset falls back on. `None` if only the callee can compute that.
fn omitted<'a>(callable: &Callable<'a>, position: usize) -> Option<Omitted<'a>> {
    match callable.signature.params[position].fallback {
        Fallback::Required => Some(Omitted::Required),
        Fallback::Computed(function) | Fallback::Preset(function) => {
            Some(Omitted::Computed(function))
        }
        Fallback::Default => {
            let written = callable
                .declaration?
                .ast
                .signature
                .params
                .get(position)?
                .default
                .as_ref()?;
            matches!(written.kind, ast::ExprKind::Literal(_)).then_some(Omitted::Literal(written))
        }
    }
}
