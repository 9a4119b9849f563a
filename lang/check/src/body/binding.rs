//! Binding a call's arguments to one callable: inference, conversion, and the call that results.

use std::rc::Rc;

use compact_str::format_compact;
use incan_syntax::ast::{ArgKind, Receiver};
use incan_syntax::{Change, Diagnostic, Span};

use super::arguments::Argument;
use super::{CallSite, Callable, Target};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, Expr, ExprKind, ParamKind, TypeKind};
use crate::resolve::{Bound, Fallback, Inference, Parameter, Signature, TypeInfo};
use crate::{DefId, ModuleId, Ty};

const JSON_STRINGIFY: DefId = DefId::prelude("json_stringify");

impl<'a> Checker<'a> {
    /// Checks the arguments against one callable, and makes the call.
    pub(crate) fn bind(
        &mut self,
        callable: Callable<'a>,
        receiver: Option<Expr>,
        site: CallSite<'a>,
    ) -> Expr {
        let signature = callable.signature.clone();
        let mut inference = self.given_generics(&callable, &site);
        let receiver = match (receiver, signature.receiver) {
            (Some(receiver), Some(Receiver::Mutable)) => Some(self.lend_receiver(receiver)),
            (receiver, _) => receiver,
        };
        if site.spreads_into_fixed(&signature) {
            return self.bind_at_run_time(
                callable,
                receiver,
                inference.apply(&signature.result),
                site,
            );
        }
        let positions = match site.match_to(&signature) {
            Ok(positions) => positions,
            Err(refusal) => {
                self.type_error(refusal);
                let mut parts = Vec::from_iter(receiver);
                parts.push(Expr {
                    ty: inference.apply(&signature.result),
                    ..self.refused(site)
                });
                self.needs.references.extend(callable.definitions());
                return Expr::block(parts, Span::default());
            }
        };
        let span = site.span;
        let in_project = matches!(callable.target, Target::Function(def) if self.resolver.modules.module(def.module).is_some_and(|module| !module.is_embedded()));
        if in_project {
            self.require_fixed_generics(&signature, &positions, &site);
            self.require_published_defaults(&callable, &positions, span);
        }
        let type_args = site.type_args;
        // A `mut` argument is a place, which cannot be computed ahead.
        let is_qualified = in_project
            && site.is_qualified
            && !signature
                .params
                .iter()
                .any(|param| param.shared || param.kind != ParamKind::Plain);
        let args = self.infer_from_arguments(&signature, &positions, site, &mut inference);
        let constructs = matches!(callable.target, Target::Record(_) | Target::Variant { .. });
        let feeds_iterator = receiver
            .as_ref()
            .is_some_and(|receiver| matches!(receiver.ty, Ty::Iterator(_)));
        let out_of_order = (constructs || is_qualified)
            && !positions.is_sorted()
            && self.has(Change::ArgumentsRunAsWritten);
        let mut slots: Vec<Option<Expr>> = signature
            .params
            .iter()
            .map(|param| empty_slot(param, &inference, span))
            .collect();
        let mut items = Vec::new();
        for (arg, at) in args.into_iter().zip(positions) {
            if in_project {
                self.warn_of_capturing_closure(&arg.1, &signature.params[at].ty);
                self.require_thawed(&arg.1, &signature.params[at].ty);
            }
            self.warn_of_literal_for_rust(&arg.1, &callable, at);
            self.require_passable(&arg.1, &callable, at);
            self.require_task(&arg.1, &callable, at);
            if matches!(callable.target, Target::Function(JSON_STRINGIFY)) {
                self.require_json_form(&arg.1);
            }
            if constructs || (feeds_iterator && matches!(arg.1.ty, Ty::Function(_))) {
                self.require_storable(&arg.1);
            }
            self.fill_slot(&mut slots[at], &callable, at, arg, &inference);
            if out_of_order {
                slots[at] = slots[at]
                    .take()
                    .map(|value| self.evaluated_once(value, &mut items));
            }
        }
        self.check_bounds(&signature, &inference, in_project, span);
        self.refuse_undecided_type_arguments(type_args, &signature, &inference.args);
        if let Target::Function(function) = callable.target {
            self.refuse_type_arguments(function, &signature, &inference, span);
        }
        self.require_suitable_arguments(&callable, &inference, span);
        let ty = inference.apply(&signature.result);
        let types = inference.args[..signature.passed_generics]
            .iter()
            .map(|ty| self.type_value(ty.clone(), span))
            .collect();
        let call = self.emit_call(callable, receiver, slots, types, ty, span);
        if items.is_empty() {
            return call;
        }
        items.push(call);
        Expr::block(items, span)
    }

    /// What the receiver and the call's brackets say.
    fn given_generics(&mut self, callable: &Callable<'a>, site: &CallSite<'a>) -> Inference {
        let signature = &callable.signature;
        let mut inference = Inference::new(signature.generics.clone());
        if !site.type_args.is_empty() && site.type_args.len() != signature.own_generics {
            let message = format!(
                "`{}` takes {} type arguments, not {}",
                signature.name,
                signature.own_generics,
                site.type_args.len()
            );
            self.type_error(Diagnostic::error(code::ARGUMENTS, message, site.span));
        }
        inference.complete(&self.resolver.annotations(site.type_args));
        inference.complete(&callable.known);
        inference.given.clone_from(&inference.args);
        inference
    }

    /// Checks each argument with the best hint that there is. Closures come last, to learn from the others, and
    /// so may bare integers.
    fn infer_from_arguments(
        &mut self,
        signature: &Signature,
        positions: &[usize],
        site: CallSite<'a>,
        inference: &mut Inference,
    ) -> Vec<(ArgKind, Expr)> {
        let mut expected = Inference::new(signature.generics.clone());
        // Before `unwrap()`, the hint is a `Result` though the value may well be an `Option`.
        let misleads =
            matches!(site.hint, Ty::Result(..)) && !matches!(signature.result, Ty::Result(..));
        if !misleads
            && (matches!(site.hint, Ty::Option(_)) || !matches!(signature.result, Ty::Option(_)))
        {
            self.resolver
                .infer(&signature.result, &site.hint, &mut expected);
        }
        let mut pending: Vec<(usize, Argument<'a>)> = site.args.into_iter().enumerate().collect();
        let numbers_wait = self.has(Change::NumbersWidenToMeet) && signature.own_generics > 0;
        pending.sort_by_key(|(_, arg)| {
            (
                arg.value.is_closure(),
                numbers_wait && arg.value.is_integer_literal(),
            )
        });
        let mut checked = Vec::with_capacity(pending.len());
        for (order, Argument { kind, value }) in pending {
            let param = &signature.params[positions[order]];
            let declared = if matches!(kind, ArgKind::Spread | ArgKind::KeywordSpread) {
                param.variable_type()
            } else {
                param.ty.clone()
            };
            let declared = if value.is_closure() {
                signature.callable_bound(&declared).unwrap_or(declared)
            } else {
                declared
            };
            let mut likely = inference.clone();
            likely.complete(&expected.args);
            let value = self.operand(value, &likely.apply(&declared));
            self.resolver.infer(&declared, &value.ty, inference);
            checked.push((order, kind, value));
        }
        for bound in &signature.bounds {
            let actual = inference.args[bound.param].clone();
            self.resolver.infer(&bound.required, &actual, inference);
        }
        inference.complete(&expected.args);
        if signature.own_generics > 0 && !signature.bounds.is_empty() {
            self.settle_open_arguments(signature, positions, &checked, inference);
        }
        checked.sort_by_key(|(order, ..)| *order);
        checked
            .into_iter()
            .map(|(_, kind, value)| (kind, value))
            .collect()
    }

    /// Gives a type parameter that only the open side of an `Ok(...)` or `Err(...)` stands for that side's type.
    fn settle_open_arguments(
        &mut self,
        signature: &Signature,
        positions: &[usize],
        args: &[(usize, ArgKind, Expr)],
        inference: &mut Inference,
    ) {
        for (order, _, value) in args
            .iter()
            .filter(|(.., value)| matches!(value.kind, ExprKind::Wrap(..)))
        {
            let declared = &signature.params[positions[*order]].ty;
            // The place of the result may say more than we know of it.
            if !signature
                .result
                .any(&mut |part| matches!(part, Ty::Param(_)))
            {
                let settled = self.with_sides_settled(value.clone());
                self.resolver.infer(declared, &settled.ty, inference);
            }
        }
    }

    fn fill_slot(
        &mut self,
        slot: &mut Option<Expr>,
        callable: &Callable<'a>,
        position: usize,
        (kind, value): (ArgKind, Expr),
        inference: &Inference,
    ) {
        let param = &callable.signature.params[position];
        // Until function types mark them, any parameter of a function value may be `mut`.
        let may_be_mut = matches!(&callable.target, Target::Value(callee)
            if !(matches!(callee.ty, Ty::Function(_)) && self.has(Change::MutInFunctionTypes)));
        let spread = matches!(kind, ArgKind::Spread | ArgKind::KeywordSpread);
        let wanted = inference.apply(&if spread {
            param.variable_type()
        } else {
            param.ty.clone()
        });
        // Two arguments for one `T` need only agree as the operands of `==` would.
        let agrees = matches!(param.ty, Ty::Param(_))
            && !self.resolver.fits(&value.ty, &wanted)
            && ((value.ty.is_number() && wanted.is_number() && inference.was_inferred(&param.ty))
                || matches!(value.ty, Ty::Union(_)));
        let value = match &value.ty {
            Ty::Tuple(_) if spread => value,
            _ if agrees => value,
            _ => self.coerce_declared(value, &wanted),
        };
        match (
            param.kind,
            slot.as_mut().map(|packed| &mut packed.kind),
            kind,
        ) {
            (ParamKind::Rest, Some(ExprKind::List(items)), _) => {
                items.push(if spread {
                    value.inside(ExprKind::Spread, Ty::Unknown)
                } else {
                    value
                });
            }
            (ParamKind::KeywordRest, Some(ExprKind::Dict(entries)), ArgKind::Keyword(name)) => {
                entries.push(ir::DictEntry::Pair {
                    key: Expr::text(&name.name, name.span),
                    value,
                });
            }
            (ParamKind::KeywordRest, Some(ExprKind::Dict(entries)), _) => {
                entries.push(ir::DictEntry::Spread(value))
            }
            _ if param.shared => *slot = Some(self.argument_for_mut(value, callable, position)),
            _ if may_be_mut => *slot = Some(self.lend_if_changeable(value)),
            _ => *slot = Some(value),
        }
    }

    fn check_bounds(
        &mut self,
        signature: &Signature,
        inference: &Inference,
        in_project: bool,
        span: Span,
    ) {
        for bound in &signature.bounds {
            let actual = &inference.args[bound.param];
            let required = inference.apply(&bound.required);
            let lacking = match &bound.required {
                Ty::Named(_) if !self.resolver.fits(actual, &required) => required.to_string(),
                _ if bound.name == "Display"
                    && self.has(Change::TextNeedsDisplay)
                    && self.resolver.part_without_text(actual).is_some() =>
                {
                    bound.name.to_string()
                }
                _ if in_project && self.lacks_comparison(actual, bound) => bound.name.to_string(),
                _ => continue,
            };
            let message = format!(
                "`{}` needs a type with `{lacking}`, which `{actual}` does not adopt",
                signature.name
            );
            self.type_error(Diagnostic::error(code::TRAIT, message, span));
        }
    }

    /// Whether the bound is the builtin `Eq`, `Ord` or `Hash`, and the type is sure not to have it.
    fn lacks_comparison(&mut self, ty: &Ty, bound: &Bound) -> bool {
        const COMPARISON: ModuleId = ModuleId::constant("std.derives.comparison");
        let givers: &[&str] = match bound.name.as_str() {
            _ if matches!(&bound.required, Ty::Named(named) if named.def.module != COMPARISON) => {
                return false;
            }
            "Eq" => &["Eq", "Ord"],
            "Ord" => &["Ord"],
            "Hash" => &["Hash"],
            _ => return false,
        };
        if bound.name == "Eq"
            && self.has(Change::EnumsAreEq)
            && self.resolver.is_enum_of_exact_values(ty)
        {
            return false;
        }
        let lacks = |info: Rc<TypeInfo<'a>>| {
            matches!(
                info.kind,
                TypeKind::Model | TypeKind::Class | TypeKind::Enum
            ) && info.foreign.is_none()
                && !info.decl.home.module.is_embedded()
                && !info.provides_any(givers)
        };
        matches!(ty, Ty::Float(_)) || self.resolver.info_of(ty).is_some_and(lacks)
    }

    fn emit_call(
        &mut self,
        callable: Callable<'a>,
        receiver: Option<Expr>,
        slots: Vec<Option<Expr>>,
        types: Vec<Expr>,
        ty: Ty,
        span: Span,
    ) -> Expr {
        let values = |slots: Vec<Option<Expr>>| slots.into_iter().flatten().collect::<Vec<_>>();
        let call = match callable.target {
            Target::Function(function) => {
                let args = receiver
                    .into_iter()
                    .map(Some)
                    .chain(slots)
                    .chain(types.into_iter().map(Some))
                    .collect();
                ir::Call::Bound { function, args }
            }
            Target::Value(callee) => ir::Call::Value {
                callee,
                args: unbound_arguments(&callable.signature, slots, types),
            },
            Target::Method { name, via } => {
                let receiver = receiver.unwrap_or_else(|| Expr::broken(span));
                ir::Call::Method {
                    receiver,
                    name,
                    via,
                    args: unbound_arguments(&callable.signature, slots, types),
                }
            }
            Target::Record(info) => {
                return Expr::new(
                    ExprKind::Record {
                        def: info.id,
                        fields: values(slots),
                    },
                    ty,
                    span,
                );
            }
            Target::Variant { def, index } => {
                return Expr::new(
                    ExprKind::Variant {
                        def,
                        index,
                        payload: values(slots),
                    },
                    ty,
                    span,
                );
            }
            Target::Newtype(info) => {
                let value = values(slots).pop().unwrap_or_else(|| Expr::broken(span));
                return self.new_newtype(&info, value, ty, span);
            }
        };
        Expr::call(call, ty, span)
    }

    fn bind_at_run_time(
        &mut self,
        callable: Callable<'a>,
        receiver: Option<Expr>,
        ty: Ty,
        site: CallSite<'a>,
    ) -> Expr {
        let span = site.span;
        let mut args = self.dynamic_arguments(site.args);
        let callee = match (&callable.target, receiver) {
            (Target::Method { name, via }, Some(receiver)) => {
                return Expr::call(
                    ir::Call::Method {
                        receiver,
                        name: name.clone(),
                        via: via.clone(),
                        args,
                    },
                    ty,
                    span,
                );
            }
            (_, receiver) => {
                args.splice(0..0, receiver.map(ir::Argument::Positional));
                self.callable_value(callable, span)
            }
        };
        Expr::call(ir::Call::Value { callee, args }, ty, span)
    }
}

/// What a parameter gets if no argument is matched to it.
fn empty_slot(param: &Parameter, inference: &Inference, span: Span) -> Option<Expr> {
    let ty = || inference.apply(&param.variable_type());
    match (param.kind, param.fallback) {
        (ParamKind::Rest, _) => Some(Expr::new(ExprKind::List(Vec::new()), ty(), span)),
        (ParamKind::KeywordRest, _) => Some(Expr::new(ExprKind::Dict(Vec::new()), ty(), span)),
        (_, Fallback::Computed(function) | Fallback::Preset(function)) => {
            Some(Expr::call_of(function, Vec::new(), ty(), span))
        }
        (_, Fallback::Required | Fallback::Default) => None,
    }
}

/// Bound arguments, for a callee whose parameters may have other names: positional as far as they can be.
pub(crate) fn unbound_arguments(
    signature: &Signature,
    slots: Vec<Option<Expr>>,
    types: Vec<Expr>,
) -> Vec<ir::Argument> {
    let mut args = Vec::with_capacity(slots.len());
    let mut positional = true;
    for (param, slot) in signature.params.iter().zip(slots) {
        positional &= slot.is_some();
        args.extend(slot.map(|value| match param.kind {
            ParamKind::Rest => ir::Argument::Spread(value),
            ParamKind::KeywordRest => ir::Argument::KeywordSpread(value),
            _ if positional => ir::Argument::Positional(value),
            _ => ir::Argument::Keyword(param.name.clone(), value),
        }));
        positional &= param.kind == ParamKind::Plain;
    }
    args.extend(
        signature
            .generics
            .iter()
            .zip(types)
            .map(|(name, ty)| ir::Argument::Keyword(format_compact!("<{name}>"), ty)),
    );
    args
}
