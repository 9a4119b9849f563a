//! The bounds that a model, class, enum or newtype puts on its type arguments, which Incan 0.6 holds every use to.

use incan_syntax::{Change, Diagnostic, Span, ast};

use super::{Ability, Context, Resolver};
use crate::Ty;
use crate::diagnostics::code;

/// Each builtin trait, and those that imply it.
const IMPLIED_BY: [(&str, &[&str]); 5] = [
    ("Clone", &["Copy"]),
    ("Display", &["Error"]),
    ("Eq", &["Ord"]),
    ("PartialEq", &["Eq", "Ord", "PartialOrd"]),
    ("PartialOrd", &["Ord"]),
];

impl<'a> Resolver<'a> {
    /// Refuses a generic type of the project whose arguments lack the bounds that it declares.
    pub(crate) fn require_bounds_of_type(&mut self, ty: &Ty, span: Span) {
        let Ty::Named(named) = ty else { return };
        // While muted, other types may be half read, and must not be asked about.
        if named.args.is_empty()
            || self.diagnostics.muted
            || !self.has(Change::TypeBoundsAreChecked)
        {
            return;
        }
        let Some(info) = self.info_of(ty).filter(|info| info.is_fully_known()) else {
            return;
        };
        for (param, actual) in info.decl.ast.type_params.iter().zip(&named.args) {
            for written in &param.bounds {
                let required = self.peek(Context::in_type(info.decl), |resolver| {
                    resolver.bound(written)
                });
                let required = required.substitute(&info.params, &named.args);
                if self.lacks_bound(actual, written, &required) {
                    let bound = &written.name.name;
                    let message = format!(
                        "`{}` needs a type with `{bound}`, which `{actual}` lacks",
                        info.name()
                    );
                    let cure = match actual {
                        Ty::Param(_) => format!("declare it as `{actual} with {bound}`"),
                        _ => format!("derive or adopt `{bound}`"),
                    };
                    self.report(Diagnostic::error(code::TRAIT, message, span).with_note(cure));
                }
            }
        }
    }

    fn lacks_bound(&mut self, actual: &Ty, written: &ast::NamedType, required: &Ty) -> bool {
        let name = match required {
            Ty::Named(named) => named.name.as_str(),
            _ => written.name.as_str(),
        };
        match actual {
            Ty::Param(param) => self.is_declared_without(param, name),
            _ if matches!(required, Ty::Named(_)) => !self.fits(actual, required),
            _ => Ability::of_derive(name)
                .is_some_and(|ability| self.part_without(ability, actual).is_some()),
        }
    }

    /// Whether a type parameter in scope is sure not to have the trait of this name.
    fn is_declared_without(&mut self, param: &str, wanted: &str) -> bool {
        let Some(declared) = self.context.type_param(param) else {
            return false;
        };
        let implying = IMPLIED_BY.iter().find(|(name, _)| *name == wanted);
        let gives =
            |name: &str| name == wanted || implying.is_some_and(|(_, names)| names.contains(&name));
        declared.bounds.iter().all(|written| {
            // A trait that is declared or imported may have any supertrait or any other name.
            let is_builtin =
                written.qualifier.is_empty() && self.own_symbol(&written.name.name).is_none();
            is_builtin && !gives(&written.name.name)
        })
    }
}
