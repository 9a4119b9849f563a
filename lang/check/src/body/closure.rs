//! Closures, and callables used as values.

use incan_syntax::{Change, Span, ast};

use super::{CallSite, Callable, Frame, Role, Target};
use crate::checker::Checker;
use crate::ir::{self, Expr, ExprKind, FunctionKind};
use crate::output::Needs;
use crate::resolve::Fallback;
use crate::{DefId, Fingerprinter, FunctionTy, Ty};

impl<'a> Checker<'a> {
    pub(crate) fn closure(
        &mut self,
        params: &'a [ast::Ident],
        body: &'a ast::Expr,
        hint: &Ty,
        span: Span,
    ) -> Expr {
        let (mut types, result) = self
            .callable_shape(hint)
            .unwrap_or((Vec::new(), Ty::Unknown));
        types.resize(params.len(), Ty::Unknown);
        let (body, frame) = self.in_closure(FunctionKind::Plain, |checker| {
            for (param, ty) in params.iter().zip(&types) {
                checker.refuse_reserved(&param.name, param.span);
                let local = checker.declare(&param.name, ty.clone(), Role::Parameter);
                // It cannot be marked `mut`.
                checker.frame().facts_of(local).fixed = None;
            }
            let body = checker.expr(body, &result);
            checker.adapt(body, &result)
        });
        self.refuse_giving(&frame, &body);
        let mut_params = match hint {
            Ty::Function(wanted) if self.has(Change::MutInFunctionTypes) => {
                wanted.mut_params.clone()
            }
            _ => Vec::new(),
        };
        let ty = Ty::Function(
            FunctionTy {
                params: types,
                result: body.ty.clone(),
                fixed_arity: true,
                mut_params,
            }
            .into(),
        );
        Expr {
            span,
            ..self.close(frame, params.len(), body, ty)
        }
    }

    /// The parameter and result types of what can be called, as far as its type says.
    pub(crate) fn callable_shape(&mut self, ty: &Ty) -> Option<(Vec<Ty>, Ty)> {
        match ty {
            Ty::Function(function) => Some((function.params.clone(), function.result.clone())),
            Ty::Option(item) => self.callable_shape(item),
            Ty::Named(named) if named.name.starts_with("Callable") => named
                .args
                .split_last()
                .map(|(result, params)| (params.to_vec(), result.clone())),
            _ => None,
        }
    }

    /// Checks a closure's body in a frame of its own, and notes all that it needs as deferred.
    pub(crate) fn in_closure(
        &mut self,
        kind: FunctionKind,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> (Expr, Frame) {
        self.frame();
        let Needs {
            effects,
            references,
            ..
        } = &self.needs;
        let referred = references.len();
        let named = effects.dynamic_methods.len();
        let written = effects.written_statics.len();
        let (body, frame) = self.in_frame(Frame::new(kind, None), body);

        let Needs {
            effects,
            references,
            ..
        } = &mut self.needs;
        effects
            .deferred
            .references
            .extend(Fingerprinter::mentioned_in(&(
                &body,
                &references[referred..],
            )));
        effects
            .deferred
            .dynamic_methods
            .extend_from_slice(&effects.dynamic_methods[named..]);
        effects
            .deferred
            .written_statics
            .extend_from_slice(&effects.written_statics[written..]);
        (body, frame)
    }

    pub(crate) fn function_value(&mut self, id: DefId) -> ExprKind {
        self.needs.effects.deferred.references.push(id);
        ExprKind::Function(id)
    }

    /// Makes a closure of a finished frame, whose first locals are its parameters.
    pub(crate) fn close(&mut self, mut frame: Frame, params: usize, body: Expr, ty: Ty) -> Expr {
        for capture in &frame.captures {
            // A generator expression owns what it captures; in Incan 0.5, a closure borrows what it changes.
            if frame.kind == FunctionKind::Plain
                && !self.has(Change::ChangesNeedMut)
                && frame.usage[capture.inner.0 as usize].written
            {
                frame.locals[capture.inner.0 as usize].boxed = true;
                let outer = self.frame();
                outer.locals[capture.outer.0 as usize].boxed = true;
                outer.usage_of(capture.outer).written = true;
            }
        }
        let span = body.span;
        let params = frame.locals[..params]
            .iter()
            .enumerate()
            .map(|(at, local)| ir::Param {
                shared: matches!(&ty, Ty::Function(function) if function.mut_params.contains(&at)),
                ..ir::Param::plain(local.name.clone())
            })
            .collect();
        let function = ir::Function {
            name: "<closure>".into(),
            kind: frame.kind,
            params,
            locals: frame.locals,
            body: ir::Body::Code(body),
            span,
        };
        Expr::new(
            ExprKind::Closure(Box::new(ir::Closure {
                function,
                captures: frame.captures,
            })),
            ty,
            span,
        )
    }

    pub(crate) fn callable_value(&mut self, callable: Callable<'a>, span: Span) -> Expr {
        let signature = callable.signature.clone();
        let is_preset = |fallback: Fallback| matches!(fallback, Fallback::Preset(_));
        let generic = |ty: Ty| ty.substitute(&signature.generics, &callable.known);
        match &callable.target {
            Target::Value(value) => return value.clone(),
            Target::Function(id)
                if !signature
                    .params
                    .iter()
                    .any(|param| is_preset(param.fallback)) =>
            {
                return Expr::new(
                    self.function_value(*id),
                    generic(signature.value_type()),
                    span,
                );
            }
            _ => {}
        }
        let open = || {
            signature
                .params
                .iter()
                .filter(|param| param.fallback == Fallback::Required)
        };
        let types: Vec<Ty> = open().map(|param| generic(param.ty.clone())).collect();
        let (body, frame) = self.in_closure(FunctionKind::Plain, |checker| {
            let mut values = Vec::new();
            for (param, ty) in open().zip(&types) {
                let local = checker.declare(&param.name, ty.clone(), Role::Mutable);
                values.push(checker.frames.local(local, span));
            }
            let mut site = CallSite::of_values(values, span);
            site.args
                .iter_mut()
                .zip(open())
                .for_each(|(arg, param)| arg.name(param.name.clone(), span));
            checker.bind(callable, None, site)
        });
        let marked = open()
            .enumerate()
            .filter(|(_, param)| param.shared && self.has(Change::MutInFunctionTypes));
        let ty = FunctionTy {
            params: types.clone(),
            result: body.ty.clone(),
            fixed_arity: true,
            mut_params: marked.map(|(at, _)| at).collect(),
        };
        self.close(frame, types.len(), body, Ty::Function(ty.into()))
    }
}
