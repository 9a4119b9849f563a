//! Calls of methods, on values and on types, those that the toolchain generates included.

use compact_str::format_compact;
use incan_syntax::ast::{self, ArgKind, Receiver};
use incan_syntax::{Change, Diagnostic, Span};

use super::builtin_methods::Builtin;
use super::builtins::{BuiltinMethod, GeneratedClass};
use super::dropped_arguments::Shortened;
use super::{CallSite, Callable, NO_HINT, Target};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, Conversion, Expr, ExprKind, TypeKind};
use crate::resolve::{Context, MethodRef, Signature, TypeInfo, union_of, widens};
use crate::{Literal, Ty, UnsupportedKind};

fn has_receiver(method: &MethodRef<'_>) -> bool {
    matches!(
        method.function.ast.signature.receiver,
        Some(Receiver::Shared | Receiver::Mutable)
    )
}

impl<'a> Checker<'a> {
    pub(crate) fn method_call(
        &mut self,
        base: &'a ast::Expr,
        name: &ast::Ident,
        site: CallSite<'a>,
    ) -> Expr {
        if let Some(ty) = self.type_path(base) {
            return self.call_on_type(&ty, name, site);
        }
        let builtin = BuiltinMethod::named(&name.name);
        // What is expected of the payload tells a generic call what to make.
        let unwraps = builtin.is_some_and(BuiltinMethod::unwraps)
            && matches!(base.kind, ast::ExprKind::Call(_));
        let receiver = self.expr(
            base,
            &if unwraps {
                Ty::result(site.hint.clone(), Ty::Unknown)
            } else {
                Ty::Unknown
            },
        );
        // The `resize` family becomes a cast, which keeps its operand whole.
        if !builtin.is_some_and(BuiltinMethod::resizes) {
            self.warn_of_lost_receiver_grouping(&receiver, "a method call");
        }
        self.call_method(receiver, name, site)
    }

    pub(crate) fn call_method(
        &mut self,
        receiver: Expr,
        name: &ast::Ident,
        site: CallSite<'a>,
    ) -> Expr {
        let (receiver, mut site) = match self.call_builtin_method(receiver, name, site) {
            Builtin::Call(call) => return call,
            Builtin::Declared(receiver, site) => (receiver, site),
        };
        let builtin = BuiltinMethod::named(&name.name);
        if receiver.ty.is_number() && builtin.is_some_and(BuiltinMethod::resizes) {
            return self.resize(receiver, name, site);
        }
        let mut methods = self.resolver.methods(&receiver.ty, &name.name);
        if name.name == "__hash__" && self.has_only_declared_methods(&receiver.ty, &name.name) {
            // The library's `Hash` declares it, but only a derive meets that bound.
            methods.retain(|method| !method.function.home.module.is_embedded());
        }
        self.prefer_methods(&mut methods, has_receiver);
        self.check_method_privacy(&methods, name.span);
        if methods.is_empty() {
            return self.call_undeclared_method(receiver, name, site);
        }
        if methods[0].is_property {
            self.error(
                code::TYPE_MISMATCH,
                format!("`{}` is a property: use it without parentheses", name.name),
                name.span,
            );
        }
        if builtin.is_some_and(BuiltinMethod::consumes_iterator) {
            self.note_consumption(&receiver);
        }
        if builtin.is_some_and(BuiltinMethod::grows_list) {
            self.warn_of_change_during_loop(&receiver);
        }
        self.drop_extra_arguments(
            Shortened::method(&receiver.ty, &name.name),
            &name.name,
            &mut site,
        );
        self.add_text_defaults(methods[0].function, &mut site);
        self.resolver.touches_rust |= methods[0].function.home.module.is_rust_stand_in();
        self.call_methods(&methods, receiver, site)
    }

    /// Of a static method and an instance method of one name, keeps the kind that is wanted.
    fn prefer_methods(
        &self,
        methods: &mut Vec<MethodRef<'a>>,
        is_wanted: fn(&MethodRef<'a>) -> bool,
    ) {
        if self.has(Change::StaticBesideInstanceMethod) && methods.iter().any(is_wanted) {
            methods.retain(is_wanted);
        }
    }

    fn call_methods(
        &mut self,
        methods: &[MethodRef<'a>],
        receiver: Expr,
        site: CallSite<'a>,
    ) -> Expr {
        let is_static = self
            .resolver
            .signature(methods[0].function)
            .receiver
            .is_none();
        let dispatched = !is_static && self.needs_dispatch(&receiver, &methods[0]);
        let candidates = methods
            .iter()
            .map(|method| self.method_callable(method, &receiver.ty, dispatched))
            .collect();
        if !is_static {
            self.note_receiver(methods, &receiver);
            return self.call_one_of(candidates, Some(receiver), site);
        }
        let span = site.span;
        if self.has(Change::StaticBesideInstanceMethod)
            && self.is_concrete(&receiver.ty)
            && !methods[0].function.home.module.is_embedded()
        {
            let message = format!(
                "`{}` has no `self`, so it is called on its type",
                methods[0].function.name()
            );
            self.refuse(
                message,
                &format!("write `{}` in place of the value", receiver.ty),
                span,
            );
        }
        Expr::block(
            vec![receiver, self.call_one_of(candidates, None, site)],
            span,
        )
    }

    /// Whether the receiver may be of another type than the one that declares the method.
    pub(crate) fn needs_dispatch(&mut self, receiver: &Expr, method: &MethodRef<'a>) -> bool {
        let declared_here = matches!(method.owner, Ty::Named(_));
        let is_self = matches!(receiver.kind, ExprKind::Local(local) if self.frame().locals[local.0 as usize].name == "self");
        let inherits = is_self
            && !self.in_library()
            && self
                .resolver
                .info_of(&receiver.ty)
                .is_some_and(|info| info.kind == TypeKind::Class);
        declared_here
            && (self.resolver.is_abstract_type(&receiver.ty)
                || (inherits && !method.function.overloaded))
    }

    pub(crate) fn method_callable(
        &mut self,
        method: &MethodRef<'a>,
        receiver: &Ty,
        dispatched: bool,
    ) -> Callable<'a> {
        let mut signature = self.method_signature(method.function);
        if let Some((partial, owner)) = method.partial {
            let prefix = format_compact!("{}.{}", owner.ast.name.name, partial.name.name);
            signature = signature
                .with_presets(
                    owner.home,
                    &prefix,
                    partial.presets.as_deref().unwrap_or_default(),
                )
                .into();
        }
        let mut known = vec![Ty::Unknown; signature.own_generics];
        known.extend(method.owner_args.iter().cloned());
        known.resize(signature.generics.len() - 1, Ty::Unknown);
        known.push(receiver.thawed().clone());
        if !dispatched {
            let copy = self.copy_of_class_method(method, receiver);
            return Callable {
                signature,
                target: Target::Function(copy.unwrap_or_else(|| method.function.id())),
                known,
                declaration: Some(method.function),
            };
        }
        // Overrides and implementations are reached through their types; this one is reached from here.
        if !method.is_abstract() {
            self.needs.references.push(method.function.id());
        } else if self.has(Change::ExplicitOwnership) {
            // It has no definition that could say so.
            let unchecked = self.peek(Context::in_function(method.function), |checker| {
                checker.resolver.read_signature(method.function);
                checker.resolver.left_to_toolchain.take()
            });
            if let Some(unchecked) = unchecked {
                self.note_unsupported(unchecked.kind, &unchecked.what, Span::default());
            }
        }
        let via = self
            .resolver
            .is_abstract_type(&method.owner)
            .then(|| method.owner.clone());
        Callable {
            signature,
            target: Target::Method {
                name: method.function.name().clone(),
                via,
            },
            known,
            declaration: Some(method.function),
        }
    }

    fn call_undeclared_method(
        &mut self,
        receiver: Expr,
        name: &ast::Ident,
        site: CallSite<'a>,
    ) -> Expr {
        let builtin = BuiltinMethod::named(&name.name);
        let ty = receiver.ty.clone();
        let span = site.span;
        let info = self.resolver.info_of(&ty);
        if info
            .as_ref()
            .is_some_and(|info| info.field_position(&name.name).is_some())
        {
            let field = self.value_member(receiver, name, span);
            return self.call_value(field, site);
        }
        if matches!(ty, Ty::Param(_))
            && builtin.is_some_and(BuiltinMethod::reflects_values)
            && !self.in_library()
        {
            // There the toolchain gives the values as text.
            self.note_unsupported(
                UnsupportedKind::Construct,
                "field values through a type parameter",
                span,
            );
        }
        if matches!(ty, Ty::Param(_))
            && builtin == Some(BuiltinMethod::Clone)
            && site.args.is_empty()
            && self.has(Change::BoundsReachOwnClone)
        {
            self.needs.effects.dynamic_methods.push(name.name.clone());
            let call = ir::Call::Method {
                receiver,
                name: name.name.clone(),
                via: None,
                args: Vec::new(),
            };
            return Expr::call(call, ty, span);
        }
        if let Some(methods) = self.generated_for(&ty, info.as_deref(), &name.name) {
            let call = self.call_methods(&methods, receiver, site);
            return Expr {
                ty: builtin
                    .and_then(|method| generated_result(&ty, info.as_deref(), method))
                    .unwrap_or(call.ty),
                ..call
            };
        }
        // The toolchain leaves the library's types to Rust, which gives this to all that can be displayed.
        let from_library = info
            .as_ref()
            .is_some_and(|info| info.decl.home.module.is_embedded());
        if builtin == Some(BuiltinMethod::ToString) && site.args.is_empty() && from_library {
            return Expr::new(
                ExprKind::Format(vec![ir::FormatPart::Display(receiver)]),
                Ty::Str,
                span,
            );
        }
        if matches!(ty, Ty::Unknown | Ty::Never | Ty::Param(_))
            && !self.has_only_declared_methods(&ty, &name.name)
        {
            self.needs.effects.dynamic_methods.push(name.name.clone());
            if let Some(local) = receiver
                .root_local()
                .filter(|_| builtin.is_some_and(BuiltinMethod::changes_collection))
            {
                self.frame().facts_of(local).changed = true;
            }
            let receiver = self.lend_receiver(receiver);
            let args = self.dynamic_arguments(site.args);
            return Expr::call(
                ir::Call::Method {
                    receiver,
                    name: name.name.clone(),
                    via: None,
                    args,
                },
                Ty::Unknown,
                span,
            );
        }
        // The toolchain types `range(...)`, `keys()` and `values()` as lists.
        if let Ty::Iterator(item) = &ty {
            let list = Ty::list(Ty::clone(item));
            if !self.resolver.methods(&list, &name.name).is_empty() {
                let receiver = self.coerce(receiver, &list);
                return self.call_method(receiver, name, site);
            }
        }
        let mut parts = vec![receiver];
        parts.extend(self.stray_arguments(site.args));
        self.no_member(&ty, name, "method", parts)
    }

    /// The prelude's version of a method that the toolchain generates for this type.
    fn generated_for(
        &mut self,
        ty: &Ty,
        info: Option<&TypeInfo<'a>>,
        name: &str,
    ) -> Option<Vec<MethodRef<'a>>> {
        let generated = |class| match (class, info) {
            (GeneratedClass::Any, Some(info))
                if matches!(info.kind, TypeKind::Model | TypeKind::Class) =>
            {
                info.derives_any(&["Clone", "Copy"])
                    || self.has(Change::CloneWithoutDerive)
                    || info.decl.home.module.is_embedded()
                    || self.in_library()
            }
            (GeneratedClass::Any, _) => true,
            (GeneratedClass::Record, Some(info)) => {
                !matches!(info.kind, TypeKind::Enum | TypeKind::Newtype)
            }
            (GeneratedClass::Record, None) => matches!(ty, Ty::Param(_)),
            (GeneratedClass::Enum, Some(info)) => info.kind == TypeKind::Enum,
            (GeneratedClass::ValueEnum, Some(info)) => {
                info.variants.iter().any(|variant| variant.value.is_some())
            }
            _ => false,
        };
        let classes: Vec<_> = GeneratedClass::ALL
            .into_iter()
            .filter(|class| generated(*class))
            .collect();
        let known = !matches!(ty, Ty::Unknown | Ty::Never);
        classes
            .into_iter()
            .filter(|_| known)
            .map(|class| self.resolver.generated_methods(class.name(), ty, name))
            .find(|found| !found.is_empty())
    }

    fn resize(&mut self, value: Expr, name: &ast::Ident, site: CallSite<'a>) -> Expr {
        let span = site.span;
        let builtin = BuiltinMethod::named(&name.name);
        let hint = match site.type_args {
            [written] if self.has(Change::OverflowHelpers) => {
                let target = self.resolver.annotation(written);
                if builtin == Some(BuiltinMethod::TryResize) {
                    Ty::option(target)
                } else {
                    target
                }
            }
            _ => site.hint.clone(),
        };
        let (conversion, target) = match (builtin, &hint) {
            (Some(BuiltinMethod::TryResize), Ty::Option(target)) => {
                (Conversion::Checked, Ty::clone(target))
            }
            (Some(BuiltinMethod::TryResize), Ty::Result(target, _)) => {
                (Conversion::Checked, Ty::clone(target))
            }
            (Some(BuiltinMethod::TryResize), _) => (Conversion::Checked, Ty::Unknown),
            (Some(BuiltinMethod::Resize | BuiltinMethod::WrappingResize), target) => {
                (Conversion::Cast, target.clone())
            }
            (Some(BuiltinMethod::SaturatingResize), target) => {
                (Conversion::Saturating, target.clone())
            }
            _ => return self.no_member(&value.ty.clone(), name, "method", vec![value]),
        };
        let refusal = if !site.args.is_empty() || !target.is_number() {
            Some(format!(
                "`{}()` takes no argument, and gets its target from the declared type of its result",
                name.name
            ))
        } else {
            let lossy = builtin == Some(BuiltinMethod::Resize)
                && !widens(&value.ty, &target)
                && !self.in_library();
            lossy.then(|| {
                format!(
                    "`{target}` cannot hold every `{}`: use `try_resize()`",
                    value.ty
                )
            })
        };
        if let Some(message) = refusal {
            self.type_error(Diagnostic::error(code::TYPE_MISMATCH, message, span));
            return Expr::broken(span);
        }
        let ty = if conversion == Conversion::Checked {
            Ty::option(target)
        } else {
            target
        };
        Expr::new(ExprKind::Convert(conversion, Box::new(value)), ty, span)
    }

    pub(crate) fn call_on_type(
        &mut self,
        ty: &Ty,
        name: &ast::Ident,
        mut site: CallSite<'a>,
    ) -> Expr {
        let span = site.span;
        if let Some(variant) = self.variant_constructor(ty, &name.name) {
            return self.bind(variant, None, site);
        }
        let mut methods = self.resolver.methods(ty, &name.name);
        self.prefer_methods(&mut methods, |method| !has_receiver(method));
        self.check_method_privacy(&methods, name.span);
        if methods.is_empty() {
            return self.call_generated_on_type(ty, name, site);
        }
        if methods[0].function.is_from("std.registry") && !self.in_library() {
            let builtin = BuiltinMethod::named(&name.name);
            // The toolchain fills in these names while it compiles.
            if builtin == Some(BuiltinMethod::CurrentUnit) {
                let unit = Expr::text(&self.home().module.dotted_name(), span);
                let checked = ast::Ident {
                    name: "_checked_current_unit".into(),
                    span,
                };
                return self.call_on_type(ty, &checked, CallSite::of_values(vec![unit], span));
            } else if builtin == Some(BuiltinMethod::Package) {
                self.note_unsupported(UnsupportedKind::Construct, "RegistrySubject.package", span);
            }
        }
        if self
            .resolver
            .signature(methods[0].function)
            .receiver
            .is_some()
        {
            if !site
                .args
                .first()
                .is_some_and(|first| matches!(first.kind, ArgKind::Positional))
            {
                self.error(
                    code::ARGUMENTS,
                    format!("`{}` must be called on a value of `{ty}`", name.name),
                    name.span,
                );
                return self.refused(site);
            }
            let receiver = self.operand(site.args.remove(0).value, ty);
            return self.call_methods(&methods, receiver, site);
        }
        if let Ty::Param(_) = ty {
            let receiver = self.runtime_type(ty, span);
            let candidates = methods
                .iter()
                .map(|method| self.method_callable(method, ty, true))
                .collect();
            return self.call_one_of(candidates, Some(receiver), site);
        }
        if self.is_inherited_class_method(&methods[0], ty)
            && self.copy_of_class_method(&methods[0], ty).is_none()
        {
            self.note_unsupported(
                UnsupportedKind::Construct,
                "this inherited class method, which uses `cls`",
                span,
            );
        }
        let candidates = methods
            .iter()
            .map(|method| self.static_callable(method, ty, &site))
            .collect();
        self.call_one_of(candidates, None, site)
    }

    /// A static method. Its arguments may decide the type's own parameters, so `Self` is spelled with them.
    fn static_callable(
        &mut self,
        method: &MethodRef<'a>,
        ty: &Ty,
        site: &CallSite<'a>,
    ) -> Callable<'a> {
        let mut callable = self.method_callable(method, ty, false);
        if let Some(info) = self
            .resolver
            .info_of(ty)
            .filter(|info| !info.params.is_empty() && method.owner == *ty)
        {
            let mut signature = Signature::clone(&callable.signature);
            let spell = |ty: &Ty| ty.substitute(&["Self".into()], std::slice::from_ref(&info.ty));
            signature.result = spell(&signature.result);
            signature
                .params
                .iter_mut()
                .for_each(|param| param.ty = spell(&param.ty));
            if signature.own_generics == 0 && site.type_args.len() == info.params.len() {
                signature.own_generics = info.params.len();
            }
            callable.signature = signature.into();
        }
        callable
    }

    /// A type that the call cannot do without.
    fn runtime_type(&mut self, ty: &Ty, span: Span) -> Expr {
        match ty {
            Ty::Param(name)
                if self
                    .scratch(|checker| checker.type_argument(name, span))
                    .is_none() =>
            {
                self.unsupported(
                    UnsupportedKind::Construct,
                    &format!("a static method of the receiver's type parameter `{name}`"),
                    span,
                )
            }
            _ => self.type_value(ty.clone(), span),
        }
    }

    fn call_generated_on_type(&mut self, ty: &Ty, name: &ast::Ident, site: CallSite<'a>) -> Expr {
        let info = self.resolver.info_of(ty);
        let span = site.span;
        let generic = matches!(ty, Ty::Param(_));
        let has_default = info
            .as_ref()
            .is_none_or(|info| info.derives_any(&["Default"]));
        let raw_type = info.as_ref().and_then(|info| raw_value_type(info));
        let builtin = BuiltinMethod::named(&name.name);
        let (helper, result) = match (builtin, &info, raw_type) {
            (Some(BuiltinMethod::New), Some(info), _) if info.derives_any(&["Validate"]) => {
                return self.validated_model(info, ty, site);
            }
            (Some(BuiltinMethod::Default), ..) if has_default && !generic => {
                ("_default", ty.clone())
            }
            (Some(BuiltinMethod::ClassName), ..) => ("_class_name", Ty::Str),
            (Some(BuiltinMethod::Fields), ..) => ("_type_fields", Ty::Unknown),
            (Some(BuiltinMethod::FromValue), _, Some(raw)) => {
                let signature =
                    Signature::positional("from_value".into(), Vec::new(), &[raw], Ty::Unknown);
                if let Err(refusal) = site.match_to(&signature) {
                    self.report(refusal);
                    return self.refused(site);
                }
                let mut args = vec![self.runtime_type(ty, span)];
                for arg in site.args {
                    let value = self.operand(arg.value, NO_HINT);
                    args.push(self.coerce(value, &signature.params[0].ty));
                }
                return self.call_prelude("_from_value", args, Ty::option(ty.clone()), span);
            }
            _ if generic => {
                self.needs.effects.dynamic_methods.push(name.name.clone());
                let receiver = self.runtime_type(ty, span);
                let args = self.dynamic_arguments(site.args);
                let result = if builtin == Some(BuiltinMethod::Default) {
                    ty.clone()
                } else {
                    Ty::Unknown
                };
                return Expr::call(
                    ir::Call::Method {
                        receiver,
                        name: name.name.clone(),
                        via: None,
                        args,
                    },
                    result,
                    span,
                );
            }
            _ => {
                let parts = self.stray_arguments(site.args);
                return self.no_member(
                    ty,
                    name,
                    if info.is_some_and(|info| info.kind == TypeKind::Enum) {
                        "variant"
                    } else {
                        "method"
                    },
                    parts,
                );
            }
        };
        if !site.args.is_empty() {
            self.error(
                code::ARGUMENTS,
                format!("`{}` takes no arguments", name.name),
                span,
            );
        }
        let kind = self.runtime_type(ty, span);
        self.call_prelude(helper, vec![kind], result, span)
    }

    /// `Model.new(...)` under `@derive(Validate)`.
    fn validated_model(&mut self, info: &TypeInfo<'a>, ty: &Ty, site: CallSite<'a>) -> Expr {
        let span = site.span;
        let Some(constructor) = self.constructor(ty, span) else {
            return self.refused(site);
        };
        let mut site = site;
        // Its parameters are the fields without a default.
        let required = info.fields.iter().filter(|info| info.default.is_none());
        let positional = site
            .args
            .iter_mut()
            .filter(|arg| matches!(arg.kind, ArgKind::Positional));
        positional
            .zip(required)
            .for_each(|(arg, info)| arg.name(info.field.name.clone(), span));
        let unchecked = self.bind(constructor, None, site);
        self.call_method(
            unchecked,
            &ast::Ident {
                name: "validate".into(),
                span,
            },
            CallSite::of_values(Vec::new(), span),
        )
    }
}

/// The type of a value enum's values.
fn raw_value_type(info: &TypeInfo<'_>) -> Option<Ty> {
    info.variants.first()?.value.as_ref().map(|value| {
        if matches!(value, Literal::Int(_)) {
            Ty::INT
        } else {
            Ty::Str
        }
    })
}

/// A generated method's result, where it depends on the receiver in a way that the prelude cannot declare.
fn generated_result(
    receiver: &Ty,
    info: Option<&TypeInfo<'_>>,
    method: BuiltinMethod,
) -> Option<Ty> {
    let any_field = || {
        union_of(
            info.into_iter()
                .flat_map(|info| &info.fields)
                .filter(|info| info.field.visible)
                .map(|info| info.field.ty.clone())
                .collect(),
        )
    };
    match method {
        BuiltinMethod::Clone => Some(receiver.thawed().clone()),
        BuiltinMethod::Value => raw_value_type(info?),
        BuiltinMethod::FieldValue => info.map(|_| Ty::option(any_field())),
        BuiltinMethod::FieldItems => {
            info.map(|_| Ty::list(Ty::Tuple([Ty::Str, any_field()].into())))
        }
        _ => None,
    }
}
