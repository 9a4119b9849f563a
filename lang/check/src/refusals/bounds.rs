//! Whether a call's type arguments have the built-in traits that their bounds name.

use incan_syntax::{Change, Diagnostic, Span};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{Bound, Inference, Signature};
use crate::{DefId, ModuleId, Ty};

const TRY_FROM: DefId = DefId::constant(ModuleId::constant("std.traits.convert"), "TryFrom");
const ENVIRON: ModuleId = ModuleId::constant("std.environ");

impl<'a> Checker<'a> {
    /// Applies the rules for the type arguments of a call of `function`.
    pub(crate) fn refuse_type_arguments(
        &mut self,
        function: DefId,
        signature: &Signature,
        inference: &Inference,
        span: Span,
    ) {
        if self.in_library() {
            return;
        }
        if function.module == ENVIRON
            && signature.name == "get_as"
            && !self.is_read_from_text(&inference.args[0], 0)
        {
            let message = format!(
                "`get_as` needs a type with `TryFrom[str]`, which `{}` does not adopt",
                inference.args[0]
            );
            self.report(Diagnostic::error(code::TRAIT, message, span));
        }
        if self
            .resolver
            .modules
            .module(function.module)
            .is_none_or(|module| module.is_embedded())
        {
            return;
        }
        for bound in &signature.bounds {
            let actual = &inference.args[bound.param];
            let required = inference.apply(&bound.required);
            if let Some(cure) = self.unmet(actual, bound, &required) {
                let lacking = if required == Ty::Unknown {
                    bound.name.to_string()
                } else {
                    required.to_string()
                };
                let message = format!(
                    "`{}` needs a type with `{lacking}`, which `{actual}` is not",
                    signature.name
                );
                self.type_error(Diagnostic::error(code::TRAIT, message, span).with_note(cure));
            }
        }
    }

    /// What would meet the bound, if `actual` is sure not to.
    fn unmet(&mut self, actual: &Ty, bound: &Bound, required: &Ty) -> Option<String> {
        match (required, actual) {
            (Ty::Future(wanted), Ty::Named(_) | Ty::Future(_)) => {
                let output = self.output_of(actual);
                let suits = output.is_some_and(|output| self.resolver.fits(&output, wanted))
                    || self.is_open(actual);
                (!suits).then(|| format!("awaiting it must give `{wanted}`"))
            }
            (Ty::Named(named), Ty::Function(_)) if named.name.starts_with("Callable") => {
                let (params, result) = self.callable_shape(required)?;
                let wanted = Ty::function(params, result);
                (!self.resolver.fits(actual, &wanted))
                    .then(|| format!("pass a function of the type `{wanted}`"))
            }
            _ if self.has(Change::CloneWithoutDerive) => None,
            _ if bound.name == "Clone" => self.part_without_derive(actual, "Clone", |_| true),
            // Other types are judged with the comparison traits.
            _ if matches!(bound.name.as_str(), "Eq" | "Ord" | "Hash") => {
                self.part_without_derive(actual, &bound.name, |kind| kind == TypeKind::Newtype)
            }
            _ => None,
        }
    }

    /// Advice for the first of the project's types in `ty` that does not spell out a derive.
    fn part_without_derive(
        &mut self,
        ty: &Ty,
        derive: &str,
        counts: fn(TypeKind) -> bool,
    ) -> Option<String> {
        match ty.thawed() {
            Ty::List(item) | Ty::Set(item) | Ty::Option(item) | Ty::Dict(_, item) => {
                self.part_without_derive(item, derive, counts)
            }
            Ty::Tuple(items) => items
                .iter()
                .find_map(|item| self.part_without_derive(item, derive, counts)),
            _ => {
                let info = self.resolver.info_of(ty)?;
                let is_own = info.foreign.is_none()
                    && !info.decl.home.module.is_embedded()
                    && info.kind != TypeKind::Trait;
                (is_own && counts(info.kind) && !info.derives_any(&[derive]))
                    .then(|| format!("add `@derive({derive})` to `{}`", info.name()))
            }
        }
    }

    /// Whether `get_as` can make the type from a variable's text.
    fn is_read_from_text(&mut self, ty: &Ty, depth: usize) -> bool {
        // Newtypes that wrap each other are reported where they are declared.
        const DEEPEST: usize = 32;
        let adopted = match ty {
            Ty::Param(name) => self.resolver.bounds_of(name),
            Ty::Named(_) => self.resolver.traits_of_declared(ty),
            other => {
                return other.is_number()
                    || matches!(other, Ty::Str | Ty::Bool | Ty::Decimal { .. } | Ty::Unknown);
            }
        };
        // A bound that is used without an import has no type.
        let converts_text = |adopted: &Ty| match adopted {
            Ty::Named(named) => named.def == TRY_FROM && named.args == [Ty::Str],
            other => *other == Ty::Unknown,
        };
        if adopted.iter().any(converts_text) || depth > DEEPEST {
            return true;
        }
        let (Some(info), Ty::Named(named)) = (self.resolver.info_of(ty), ty) else {
            return false;
        };
        match info.kind {
            TypeKind::Newtype if !info.decl.home.module.is_rust_stand_in() => self
                .is_read_from_text(
                    &info.fields[0]
                        .field
                        .ty
                        .substitute(&info.params, &named.args),
                    depth + 1,
                ),
            _ => info.variants.iter().any(|variant| variant.value.is_some()),
        }
    }
}
