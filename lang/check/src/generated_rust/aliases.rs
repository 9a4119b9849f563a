//! Type aliases. Where a declaration names one, the toolchain writes its Rust without looking through it.

use incan_syntax::ast::{self, TypeKind};

use super::Walker;
use super::value::{Form, Value, VariableId};
use crate::Ty;
use crate::resolve::Symbol;

impl<'a> Walker<'_, 'a> {
    /// Whether an annotation of this module is the name of an alias, or an `Option` of one.
    pub(super) fn names_an_alias(&mut self, written: &ast::TypeExpr) -> bool {
        let TypeKind::Named(named) = &written.kind else {
            return false;
        };
        match &named.args[..] {
            [] => {
                named.name.name.starts_with(char::is_uppercase)
                    && matches!(
                        self.checker.resolver.own_symbol(&named.name.name),
                        Some(Symbol::TypeAlias(_))
                    )
            }
            [item] => named.name.name == "Option" && self.names_an_alias(item),
            _ => false,
        }
    }

    /// A value for a place of the type `wanted`, which this module spells as `written`.
    pub(super) fn need_converted_text(
        &mut self,
        value: &Value<'a>,
        wanted: &Ty,
        written: &ast::TypeExpr,
    ) {
        if value.form == Form::Literal && *wanted == Ty::Str && self.names_an_alias(written) {
            self.warn(
                "it does not make a string of a literal for an alias of `str`",
                format!("write it as an f-string: {}", self.copy_of(value)),
                value.span,
            );
        }
    }

    /// The variable that `isinstance` tests, which the toolchain must see to be a union.
    pub(super) fn need_visible_union(&mut self, variable: VariableId, subject: &Value<'a>) {
        let name = self.variables[variable.0].name;
        if self.variables[variable.0].is_aliased {
            self.warn(
                format!(
                    "`isinstance` does not see through the alias that `{name}` is declared with"
                ),
                "use `match`, or write the union out",
                subject.span,
            );
        } else if matches!(
            self.variables[variable.0].ty,
            Ty::Int(_) | Ty::Float(_) | Ty::Bool | Ty::Str | Ty::List(_)
        ) {
            self.warn(
                format!("`isinstance` tests only a union, which `{name}` is not"),
                "leave the test out",
                subject.span,
            );
        }
    }
}
