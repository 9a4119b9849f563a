//! What Incan 0.6 asks of type parameters: inside their declaration, and where a call or a construction binds them.

use incan_syntax::{Change, Diagnostic, Name, Span, ast};

use super::{CallSite, Callable, Operand, Target};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Expr, ExprKind};
use crate::resolve::{DERIVES, Inference, Signature, Symbol};
use crate::{ModuleId, Ty};

const COMPARISON: ModuleId = ModuleId::constant("std.derives.comparison");

/// An argument that leaves a part of its type open.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Blank {
    /// `[]` or `{}`.
    EmptyCollection,
    /// `None`, or a generic enum's variant without a payload.
    EmptyVariant,
}

fn mentions(ty: &Ty, param: &str) -> bool {
    ty.any(&mut |part| matches!(part, Ty::Param(found) if **found == param))
}

/// Whether a set's element or a dict's key, anywhere in `ty`, has the parameter in its type.
pub(crate) fn has_as_key(ty: &Ty, param: &str) -> bool {
    ty.any(&mut |part| matches!(part, Ty::Set(key) | Ty::Dict(key, _) if mentions(key, param)))
}

impl<'a> Checker<'a> {
    /// Whether this is a type parameter of the code being checked, which there is a type of its own.
    pub(super) fn is_opaque_param(&mut self, name: &str) -> bool {
        self.has(Change::OpaqueTypeParameters)
            && self.resolver.context.type_param(name).is_some()
            && self
                .resolver
                .bounds_of(name)
                .iter()
                .all(|bound| !self.is_concrete(bound))
    }

    /// Whether it is a type that no type parameter can be taken for.
    pub(super) fn is_concrete(&mut self, ty: &Ty) -> bool {
        match ty.thawed() {
            Ty::Int(_) | Ty::Float(_) | Ty::Bool | Ty::Str | Ty::Bytes => true,
            Ty::List(_) | Ty::Set(_) | Ty::Dict(..) | Ty::Tuple(_) => true,
            Ty::Named(_) => self
                .resolver
                .info_of(ty)
                .is_some_and(|info| info.is_fully_known()),
            _ => false,
        }
    }

    /// Whether it is a type parameter whose bounds we can all read.
    pub(super) fn has_only_declared_methods(&mut self, ty: &Ty, method: &str) -> bool {
        let Ty::Param(name) = ty else { return false };
        if !self.is_opaque_param(name) {
            return false;
        }
        let Some(param) = self.resolver.context.type_param(name) else {
            return false;
        };
        // The builtin traits give dunders, but a derived `Hash` has no `__hash__`.
        let may_be_builtin = method.starts_with("__") && method != "__hash__";
        param.bounds.iter().all(|written| {
            let bound = self.scratch(|checker| checker.resolver.bound(written));
            if self.resolver.is_project_trait(&bound) {
                let inherited = self.resolver.with_supertraits(vec![bound]);
                return inherited.iter().all(|bound| self.is_readable_trait(bound));
            }
            let is_of_library =
                |symbol| matches!(symbol, Symbol::Type(decl) if decl.home.module.id == COMPARISON);
            if method == "__hash__"
                && self
                    .resolver
                    .own_symbol(&written.name.name)
                    .is_some_and(is_of_library)
            {
                return true;
            }
            let trait_name = written.name.as_str();
            DERIVES.contains(&trait_name)
                && !may_be_builtin
                && self.resolver.own_symbol(trait_name).is_none()
        })
    }

    fn is_readable_trait(&mut self, bound: &Ty) -> bool {
        self.resolver.is_project_trait(bound)
            && self
                .resolver
                .info_of(bound)
                .is_some_and(|info| info.foreign.is_none())
    }

    /// Refuses a division or a power of a type parameter's values, unless a bound may give it.
    pub(super) fn require_bound_for(&mut self, op: ast::BinaryOp, operand: &Ty, span: Span) {
        use ast::BinaryOp::{Div, FloorDiv, Mod, Pow};
        if matches!(op, Div | FloorDiv | Mod | Pow) && self.has_only_declared_methods(operand, "") {
            let message = format!(
                "`{}` does not apply to the type parameter `{operand}`",
                op.symbol()
            );
            self.refuse(message, "give it a bound that has the operator", span);
        }
    }

    /// Refuses a call that says nothing of a type parameter, as `f(None)` does of `f[T](value: Option[T])`.
    pub(super) fn require_fixed_generics(
        &mut self,
        signature: &Signature,
        positions: &[usize],
        site: &CallSite<'a>,
    ) {
        if !self.has(Change::OpaqueTypeParameters) || !site.type_args.is_empty() {
            return;
        }
        for (index, name) in signature.generics[..signature.own_generics]
            .iter()
            .enumerate()
        {
            let is_implied = mentions(&signature.result, name)
                || signature
                    .bounds
                    .iter()
                    .any(|bound| mentions(&bound.required, name));
            if is_implied {
                continue;
            }
            let declared = positions.iter().map(|&at| &signature.params[at].ty);
            let blanks: Option<Vec<Blank>> = site
                .args
                .iter()
                .zip(declared)
                .filter(|(_, declared)| mentions(declared, name))
                .map(|(arg, declared)| self.blank(&arg.value, declared))
                .collect();
            let Some(blanks) = blanks.filter(|blanks| !blanks.is_empty()) else {
                continue;
            };
            if self.has(Change::TypeParametersMustBeFixed)
                || blanks.contains(&Blank::EmptyCollection)
                || signature.bounds.iter().any(|bound| bound.param == index)
            {
                self.refuse_unfixed(name, &signature.name, site.span);
            }
        }
    }

    fn blank(&mut self, argument: &Operand<'a>, declared: &Ty) -> Option<Blank> {
        let (Operand::Written(written), false) = (argument, matches!(declared, Ty::Param(_)))
        else {
            return None;
        };
        match &written.kind {
            ast::ExprKind::List(entries) if entries.is_empty() => Some(Blank::EmptyCollection),
            ast::ExprKind::Dict(entries) if entries.is_empty() => Some(Blank::EmptyCollection),
            ast::ExprKind::Literal(ast::Literal::None) => Some(Blank::EmptyVariant),
            ast::ExprKind::Field(base, name) if matches!(base.kind, ast::ExprKind::Name(_)) => {
                let owner = self.scratch(|checker| checker.type_path(base))?;
                let info = self.resolver.info_of(&owner)?;
                let is_open = owner.any(&mut |part| *part == Ty::Unknown);
                (is_open && info.variant_position(&name.name).is_some())
                    .then_some(Blank::EmptyVariant)
            }
            _ => None,
        }
    }

    pub(super) fn refuse_unfixed(&mut self, param: &str, callee: &str, span: Span) {
        let cure = format!("write its type in brackets after `{callee}`");
        self.refuse(format!("nothing here says what `{param}` is"), &cure, span);
    }

    /// Refuses a new variable's record if no field has one of its type's parameters, and no brackets give it.
    pub(super) fn require_fixed_record(&mut self, value: &Expr) {
        let (ExprKind::Record { .. }, Ty::Named(named)) = (&value.kind, &value.ty) else {
            return;
        };
        let info = self.resolver.info_of(&value.ty);
        let Some(info) = info
            .filter(|info| info.is_fully_known() && self.has(Change::TypeParametersMustBeFixed))
        else {
            return;
        };
        for (param, arg) in info.params.iter().zip(&named.args) {
            if *arg == Ty::Unknown
                && !info
                    .fields
                    .iter()
                    .any(|held| mentions(&held.field.ty, param))
            {
                self.refuse_unfixed(param, info.name(), value.span);
            }
        }
    }

    /// Checks the type arguments that a call of the project's code was found to have.
    pub(super) fn require_suitable_arguments(
        &mut self,
        callable: &Callable<'a>,
        inference: &Inference,
        span: Span,
    ) {
        let signature = &callable.signature;
        if matches!(
            callable.target,
            Target::Record(_) | Target::Newtype(_) | Target::Variant { .. }
        ) {
            return self
                .resolver
                .require_bounds_of_type(&inference.apply(&signature.result), span);
        }
        let Some(function) = callable
            .declaration
            .filter(|function| !function.home.module.is_embedded())
        else {
            return;
        };
        if !self.has(Change::KeysNeedHash) {
            return;
        }
        let generics: &[Name] = &signature.generics[..signature.own_generics];
        for (param, actual) in generics.iter().zip(&inference.args) {
            let Some(part) = self.resolver.part_that_is_no_key(actual) else {
                continue;
            };
            let mut declared = signature
                .params
                .iter()
                .map(|taken| &taken.ty)
                .chain([&signature.result]);
            let is_key = declared.any(|ty| has_as_key(ty, param))
                || self
                    .facts_of_body(function)
                    .is_some_and(|body| body.key_params.contains(param));
            if is_key {
                let message = format!(
                    "`{}` uses `{param}` as a set's element or a dict's key, which `{part}` cannot be",
                    signature.name
                );
                self.type_error(
                    Diagnostic::error(code::TRAIT, message, span)
                        .with_note("it needs `Eq` and `Hash`"),
                );
            }
        }
    }
}
