//! Calls: finding what is called.

use std::rc::Rc;

use compact_str::format_compact;
use incan_syntax::ast::{self, ArgKind};
use incan_syntax::{Change, Diagnostic, Name, Span};

use super::member::Path;
use super::{CallSite, NO_HINT};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, Expr, ParamKind, TypeKind};
use crate::items::Act;
use crate::resolve::{Fallback, FunctionRef, Parameter, Signature, Symbol, TypeInfo};
use crate::{DefId, ModuleId, Ty, UnsupportedKind};

#[derive(Clone)]
pub(crate) struct Callable<'a> {
    pub signature: Rc<Signature>,
    pub target: Target<'a>,
    /// What the receiver says of the signature's generics, by position.
    pub known: Vec<Ty>,
    /// The function or method, where it has a declaration.
    pub declaration: Option<FunctionRef<'a>>,
}

#[derive(Clone)]
pub(crate) enum Target<'a> {
    Function(DefId),
    /// Chosen at run time by the receiver's type.
    Method {
        name: Name,
        via: Option<Ty>,
    },
    Value(Expr),
    Record(Rc<TypeInfo<'a>>),
    Newtype(Rc<TypeInfo<'a>>),
    Variant {
        def: DefId,
        index: u32,
    },
}

impl<'a> Callable<'a> {
    pub(crate) fn new(signature: impl Into<Rc<Signature>>, target: Target<'a>) -> Self {
        Self {
            signature: signature.into(),
            target,
            known: Vec::new(),
            declaration: None,
        }
    }

    /// All that a call of it may run or make.
    pub(crate) fn definitions(&self) -> Vec<DefId> {
        let target = match &self.target {
            Target::Function(def) | Target::Variant { def, .. } => Some(*def),
            Target::Record(info) | Target::Newtype(info) => Some(info.id),
            Target::Method { .. } | Target::Value(_) => None,
        };
        let fallbacks = self
            .signature
            .params
            .iter()
            .filter_map(|param| match param.fallback {
                Fallback::Computed(def) | Fallback::Preset(def) => Some(def),
                Fallback::Required | Fallback::Default => None,
            });
        target.into_iter().chain(fallbacks).collect()
    }
}

impl<'a> Checker<'a> {
    pub(crate) fn call(&mut self, call: &'a ast::Call, hint: &Ty, span: Span) -> Expr {
        let site = CallSite::written(&call.args, &call.type_args, hint, span);
        let callee = &call.callee;
        if let Some(intrinsic) = self.intrinsic(callee) {
            return self.call_intrinsic(intrinsic, site);
        }
        match (self.path(callee), &callee.kind) {
            (Some(Path::Symbol(symbol)), written) => {
                if let ast::ExprKind::Name(name) = written {
                    self.note_mention(span, Act::Calls(name.clone()));
                }
                let is_qualified = matches!(written, ast::ExprKind::Field(..));
                self.call_symbol(
                    symbol,
                    CallSite {
                        is_qualified,
                        ..site
                    },
                )
            }
            (Some(Path::Type(ty)), _) => self.construct(&ty, site),
            (None, ast::ExprKind::Field(base, name)) if !callee.parenthesized => {
                self.method_call(base, name, site)
            }
            (None, _) => {
                let callee = self.expr(callee, NO_HINT);
                self.call_value(callee, site)
            }
        }
    }

    pub(crate) fn call_symbol(&mut self, symbol: Symbol<'a>, mut site: CallSite<'a>) -> Expr {
        match &symbol {
            Symbol::Function(function) if function.home.module.id == ModuleId::PRELUDE => {
                self.call_builtin(*function, site)
            }
            Symbol::Function(function)
                if function.is_from("std.testing") && function.name() == "assert_raises" =>
            {
                self.assert_raises(*function, site)
            }
            Symbol::Function(_)
            | Symbol::Overloads(_)
            | Symbol::Partial(_)
            | Symbol::Variant(..) => {
                let candidates = self.callables(&symbol, site.span);
                self.call_one_of(candidates, None, site)
            }
            Symbol::Type(_) | Symbol::TypeAlias(_) | Symbol::BuiltinType(_) => {
                let args = self
                    .resolver
                    .annotations(std::mem::take(&mut site.type_args));
                let ty = self
                    .resolver
                    .symbol_type(&symbol, args)
                    .unwrap_or(Ty::Unknown);
                self.construct(&ty, site)
            }
            _ => {
                let callee = self.symbol_value(symbol, NO_HINT, site.span);
                self.call_value(callee, site)
            }
        }
    }

    /// The ways to call a symbol: more than one if it is overloaded.
    pub(crate) fn callables(&mut self, symbol: &Symbol<'a>, span: Span) -> Vec<Callable<'a>> {
        match symbol {
            Symbol::Function(function) => vec![self.function_callable(*function, span)],
            Symbol::Overloads(functions) => functions
                .iter()
                .map(|function| self.function_callable(*function, span))
                .collect(),
            Symbol::Variant(decl, name) => {
                let ty = self.resolver.declared_type(*decl, Vec::new());
                self.variant_constructor(&ty, name).into_iter().collect()
            }
            Symbol::Partial(partial) => {
                let Some(target) = self.resolver.alias_target(*partial) else {
                    return Vec::new();
                };
                let found = self.guarded(partial.home.id(&partial.ast.name.name), |checker| {
                    checker.callables(&target, span)
                });
                let presets = partial.ast.presets.as_deref().unwrap_or_default();
                let preset = |callable: Callable<'a>| {
                    let signature = callable.signature.with_presets(
                        partial.home,
                        &partial.ast.name.name,
                        presets,
                    );
                    Callable {
                        signature: signature.into(),
                        ..callable
                    }
                };
                found.into_iter().flatten().map(preset).collect()
            }
            _ => match self
                .resolver
                .symbol_type(symbol, Vec::new())
                .filter(|ty| *ty != Ty::Unknown)
            {
                Some(ty) => self.constructor(&ty, span).into_iter().collect(),
                None => vec![Callable::new(
                    open_signature(),
                    Target::Value(self.symbol_value(symbol.clone(), NO_HINT, span)),
                )],
            },
        }
    }

    pub(crate) fn call_value(&mut self, callee: Expr, site: CallSite<'a>) -> Expr {
        let span = site.span;
        if !site.type_args.is_empty() && callee.ty != Ty::Unknown {
            let diagnostic = Diagnostic::error(
                code::ARGUMENTS,
                "only a declared function takes type arguments",
                span,
            );
            self.report(diagnostic.with_note("to call an element, bind it to a name first"));
        }
        let all_positional = site
            .args
            .iter()
            .all(|arg| matches!(arg.kind, ArgKind::Positional));
        let result = match &callee.ty {
            Ty::Function(function)
                if all_positional && function.fixed_arity && site.type_args.is_empty() =>
            {
                let signature = Signature::of_function_type("the function".into(), function);
                return self.bind(Callable::new(signature, Target::Value(callee)), None, site);
            }
            Ty::Function(function) => function.result.clone(),
            // A bound such as `Callable1` may stand for a closure as well as for an object.
            Ty::Param(_) | Ty::Named(_) if self.resolver.is_abstract_type(&callee.ty) => {
                let hook = self
                    .resolver
                    .methods(&callee.ty, "__call__")
                    .first()
                    .map(|hook| self.method_callable(hook, &callee.ty, true));
                if let Some(hook) = hook {
                    return self.bind(
                        Callable {
                            target: Target::Value(callee),
                            ..hook
                        },
                        None,
                        site,
                    );
                }
                Ty::Unknown
            }
            Ty::Named(_) => {
                return self.call_method(
                    callee,
                    &ast::Ident {
                        name: "__call__".into(),
                        span,
                    },
                    site,
                );
            }
            Ty::Unknown | Ty::Never => Ty::Unknown,
            other => {
                self.type_error(Diagnostic::error(
                    code::TYPE_MISMATCH,
                    format!("`{other}` cannot be called"),
                    callee.span,
                ));
                Ty::Unknown
            }
        };
        let args = self.dynamic_arguments(site.args);
        Expr::call(ir::Call::Value { callee, args }, result, span)
    }

    pub(crate) fn construct(&mut self, ty: &Ty, site: CallSite<'a>) -> Expr {
        let Some(info) = self.resolver.info_of(ty) else {
            return self.convert_builtin(ty, site);
        };
        let names_fields = !site.args.is_empty()
            && site
                .args
                .iter()
                .all(|arg| matches!(&arg.kind, ArgKind::Keyword(name) if info.field_position(&name.name).is_some()));
        if !names_fields && !self.resolver.methods(ty, "__incan_new").is_empty() {
            return self.call_on_type(
                ty,
                &ast::Ident {
                    name: "__incan_new".into(),
                    span: site.span,
                },
                site,
            );
        }
        if matches!(info.kind, TypeKind::Model | TypeKind::Class) && !self.in_library() {
            self.check_constructor_call(&info, &site);
        }
        match self.constructor(ty, site.span) {
            Some(constructor) => self.bind(constructor, None, site),
            None => self.refused(site),
        }
    }

    fn check_constructor_call(&mut self, info: &TypeInfo<'a>, site: &CallSite<'a>) {
        let inside = self
            .resolver
            .context
            .owner
            .is_some_and(|owner| std::ptr::eq(owner, info.decl.ast));
        if info.derives_any(&["Validate"]) && !inside {
            self.error(
                code::ARGUMENTS,
                format!(
                    "`{0}` derives `Validate`: make it with `{0}.new(...)`",
                    info.name()
                ),
                site.span,
            );
        }
        for arg in &site.args {
            match &arg.kind {
                ArgKind::Positional if !info.decl.home.module.is_embedded() => {
                    let message = format!(
                        "`{}` takes its fields by name, as `field=value`",
                        info.name()
                    );
                    return self.error(code::ARGUMENTS, message, arg.value.span());
                }
                ArgKind::Keyword(name)
                    if info.kind == TypeKind::Model
                        || (self.has(Change::PrivateConstructorFields)
                            && info.is_fully_known()) =>
                {
                    if let Some(at) = info.field_position(&name.name) {
                        self.check_privacy(info, at, name.span);
                    }
                }
                _ => {}
            }
        }
    }

    /// The constructor of a type. It reports a type that has none.
    pub(crate) fn constructor(&mut self, ty: &Ty, span: Span) -> Option<Callable<'a>> {
        let (info, Ty::Named(named)) = (self.resolver.info_of(ty)?, ty) else {
            return None;
        };
        let target = match info.kind {
            TypeKind::Model | TypeKind::Class => Target::Record(info.clone()),
            TypeKind::Newtype => Target::Newtype(info.clone()),
            TypeKind::Native => {
                self.note_unsupported(
                    UnsupportedKind::Construct,
                    &format!("`{}(...)`", info.name()),
                    span,
                );
                return None;
            }
            TypeKind::Enum | TypeKind::Trait => {
                self.error(
                    code::TYPE_MISMATCH,
                    format!("`{}` cannot be constructed", info.name()),
                    span,
                );
                return None;
            }
        };
        let mut signature = Signature::of_record(&info);
        if info.kind == TypeKind::Newtype {
            signature.params[0].alias = Some("value".into());
        }
        Some(Callable {
            signature: signature.into(),
            target,
            known: named.args.clone(),
            declaration: None,
        })
    }

    pub(crate) fn variant_constructor(&mut self, ty: &Ty, name: &str) -> Option<Callable<'a>> {
        let (info, Ty::Named(named)) = (self.resolver.info_of(ty)?, ty) else {
            return None;
        };
        let at = info.variant_position(name)?;
        let name = format_compact!("{}.{name}", info.name());
        let signature = Signature::positional(
            name,
            info.params.clone(),
            &info.variants[at].payload,
            info.ty.clone(),
        );
        Some(Callable {
            signature: signature.into(),
            target: Target::Variant {
                def: info.id,
                index: at as u32,
            },
            known: named.args.clone(),
            declaration: None,
        })
    }

    pub(crate) fn refused(&mut self, site: CallSite<'a>) -> Expr {
        let mut parts = self.stray_arguments(site.args);
        parts.push(Expr::broken(site.span));
        Expr::block(parts, site.span)
    }
}

/// Accepts any arguments.
fn open_signature() -> Signature {
    let rest = |name: &str, kind| Parameter {
        kind,
        ..Parameter::required(name.into(), Ty::Unknown)
    };
    Signature::simple(
        "the function".into(),
        Vec::new(),
        vec![
            rest("args", ParamKind::Rest),
            rest("kwargs", ParamKind::KeywordRest),
        ],
        Ty::Unknown,
    )
}
