//! What a call must give and what it gets.

use std::rc::Rc;
use std::sync::Arc;

use compact_str::format_compact;
use incan_syntax::Name;
use incan_syntax::ast::{self, Receiver, TypeDeclKind};

use super::{Context, FunctionRef, Home, Resolver, TypeInfo, param_names};
use crate::ir::ParamKind;
use crate::{DefId, FunctionTy, Ty};

#[derive(Clone)]
pub(crate) struct Signature {
    pub name: Name,
    /// The type parameters that a call can write in brackets, then the owner's and `Self`.
    pub generics: Vec<Name>,
    pub own_generics: usize,
    /// How many of `generics` the callee receives as hidden arguments.
    pub passed_generics: usize,
    pub bounds: Vec<Bound>,
    /// `None` for a static or class method too.
    pub receiver: Option<Receiver>,
    pub params: Vec<Parameter>,
    /// A future, for an async function.
    pub result: Ty,
}

#[derive(Clone)]
pub(crate) struct Bound {
    /// A position in `generics`.
    pub param: usize,
    pub required: Ty,
    /// As written. A builtin trait that is not imported has no type.
    pub name: Name,
}

#[derive(Clone)]
pub(crate) struct Parameter {
    pub name: Name,
    pub alias: Option<Name>,
    /// Its type; for a rest parameter, that of one value.
    pub ty: Ty,
    pub kind: ParamKind,
    pub shared: bool,
    pub fallback: Fallback,
}

/// What stands in for an argument that a call leaves out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fallback {
    Required,
    /// The callee computes it.
    Default,
    /// The caller calls this function, for a field's default.
    Computed(DefId),
    /// The same, for a partial.
    Preset(DefId),
}

impl Parameter {
    pub(crate) fn required(name: Name, ty: Ty) -> Self {
        Self {
            name,
            alias: None,
            ty,
            kind: ParamKind::Plain,
            shared: false,
            fallback: Fallback::Required,
        }
    }

    /// The type of the variable that it makes.
    pub(crate) fn variable_type(&self) -> Ty {
        match self.kind {
            ParamKind::Rest => Ty::list(self.ty.clone()),
            ParamKind::KeywordRest => Ty::dict(Ty::Str, self.ty.clone()),
            ParamKind::Plain | ParamKind::Type => self.ty.clone(),
        }
    }
}

impl Signature {
    /// With every generic open to inference, and none passed.
    pub(crate) fn simple(
        name: Name,
        generics: Vec<Name>,
        params: Vec<Parameter>,
        result: Ty,
    ) -> Self {
        let own_generics = generics.len();
        Self {
            name,
            generics,
            own_generics,
            passed_generics: 0,
            bounds: Vec::new(),
            receiver: None,
            params,
            result,
        }
    }

    pub(crate) fn of_record(info: &TypeInfo<'_>) -> Self {
        let params = info.fields.iter().map(|info| Parameter {
            alias: info.field.alias.clone(),
            fallback: info.default.map_or(Fallback::Required, Fallback::Computed),
            ..Parameter::required(info.field.name.clone(), info.field.ty.clone())
        });
        Self::simple(
            info.name().clone(),
            info.params.clone(),
            params.collect(),
            info.ty.clone(),
        )
    }

    pub(crate) fn positional(name: Name, generics: Vec<Name>, params: &[Ty], result: Ty) -> Self {
        let params = params
            .iter()
            .enumerate()
            .map(|(at, ty)| Parameter::required(format_compact!("{}", at + 1), ty.clone()));
        Self::simple(name, generics, params.collect(), result)
    }

    pub(crate) fn of_function_type(name: Name, ty: &FunctionTy) -> Self {
        let mut signature = Self::positional(name, Vec::new(), &ty.params, ty.result.clone());
        for (at, param) in signature.params.iter_mut().enumerate() {
            param.shared = ty.mut_params.contains(&at);
        }
        signature
    }

    /// Its type as a value, without a receiver.
    pub(crate) fn value_type(&self) -> Ty {
        let fixed_arity = self
            .params
            .iter()
            .all(|param| param.kind == ParamKind::Plain && param.fallback == Fallback::Required);
        let plain = || {
            self.params
                .iter()
                .filter(|param| param.kind == ParamKind::Plain)
        };
        let marked = plain().enumerate().filter(|(_, param)| param.shared);
        Ty::Function(Arc::new(FunctionTy {
            params: plain().map(|param| param.ty.clone()).collect(),
            result: self.result.clone(),
            fixed_arity,
            mut_params: marked.map(|(at, _)| at).collect(),
        }))
    }

    /// `prefix` is the partial's name within `home`.
    pub(crate) fn with_presets(&self, home: Home<'_>, prefix: &str, presets: &[ast::Arg]) -> Self {
        let mut signature = self.clone();
        for preset in presets {
            let ast::ArgKind::Keyword(keyword) = &preset.kind else {
                continue;
            };
            if let Some(at) = signature.position(&keyword.name) {
                signature.params[at].fallback =
                    Fallback::Preset(home.id(&Self::preset_name(prefix, &keyword.name)));
            }
        }
        signature
    }

    pub(crate) fn preset_name(partial: &str, keyword: &str) -> Name {
        format_compact!("{partial}.{keyword}#preset")
    }

    /// For `F` declared as `F with Callable1[A, R]`, that bound.
    pub(crate) fn callable_bound(&self, param: &Ty) -> Option<Ty> {
        let Ty::Param(name) = param else { return None };
        let is_callable = |required: &Ty| matches!(required, Ty::Named(named) if named.name.starts_with("Callable"));
        let bound = self
            .bounds
            .iter()
            .find(|bound| self.generics[bound.param] == **name && is_callable(&bound.required))?;
        Some(bound.required.clone())
    }

    /// The position of the parameter that a keyword argument names.
    pub(crate) fn position(&self, keyword: &str) -> Option<usize> {
        let named = |param: &Parameter| param.kind == ParamKind::Plain && param.name == keyword;
        let aliased = |param: &Parameter| param.alias.as_deref() == Some(keyword);
        self.params
            .iter()
            .position(named)
            .or_else(|| self.params.iter().position(aliased))
    }
}

impl<'a> Resolver<'a> {
    /// A function's signature as its callers see it: `Self` is a parameter.
    pub(crate) fn signature(&mut self, function: FunctionRef<'a>) -> Rc<Signature> {
        if let Some(known) = self
            .resolved
            .signatures
            .get(&(function.ast as *const ast::Function))
        {
            return known.clone();
        }
        let signature = Rc::new(self.peek(Context::in_function(function), |resolver| {
            resolver.read_signature(function)
        }));
        self.resolved
            .signatures
            .insert(function.ast, signature.clone());
        signature
    }

    /// Reports what it cannot resolve. The context must be the function's.
    pub(crate) fn read_signature(&mut self, function: FunctionRef<'a>) -> Signature {
        let written = &function.ast.signature;
        let receiver = written
            .receiver
            .filter(|&receiver| receiver != Receiver::Class);
        let mut generics = param_names(&written.type_params);
        let own_generics = generics.len();
        let mut passed_generics = own_generics;
        if let Some(owner) = function.owner {
            generics.extend(param_names(&owner.type_params));
            generics.push("Self".into());
            if receiver.is_none() {
                passed_generics =
                    generics.len() - usize::from(!matches!(owner.kind, TypeDeclKind::Trait));
            }
        }
        let mut bounds = Vec::new();
        for (param, declared) in written.type_params.iter().enumerate() {
            bounds.extend(declared.bounds.iter().map(|bound| Bound {
                param,
                required: self.bound(bound),
                name: bound.name.name.clone(),
            }));
        }
        let params = written
            .params
            .iter()
            .map(|param| self.read_parameter(param))
            .collect();
        if let Some(source) = written.result_source.first() {
            self.leave_to_toolchain("explicit ownership (a result's source)", source.span);
        }
        let result = self.annotation(&written.return_type);
        let result = if written.is_async {
            Ty::Future(Arc::new(result))
        } else {
            result
        };
        Signature {
            name: function.name().clone(),
            generics,
            own_generics,
            passed_generics,
            bounds,
            receiver,
            params,
            result,
        }
    }

    fn read_parameter(&mut self, written: &'a ast::Param) -> Parameter {
        let kind = match written.kind {
            ast::ParamKind::Normal => ParamKind::Plain,
            ast::ParamKind::Rest => ParamKind::Rest,
            ast::ParamKind::KeywordRest => ParamKind::KeywordRest,
        };
        let ty = self.annotation(&written.ty);
        let borrowed = matches!(
            written.ty.kind,
            ast::TypeKind::Reference { mutable: true, .. }
        );
        Parameter {
            kind,
            shared: borrowed || (written.mutable && !ty.is_scalar()),
            fallback: if written.default.is_some() {
                Fallback::Default
            } else {
                Fallback::Required
            },
            ..Parameter::required(written.name.name.clone(), ty)
        }
    }
}
