//! What Incan 0.6 refuses in a written type, and what only its toolchain can check.

use incan_syntax::ast::{self, TypeKind};
use incan_syntax::{Change, Diagnostic, Span};

use super::{Resolver, Symbol};
use crate::diagnostics::code;
use crate::{FunctionTy, Ty, Unsupported, UnsupportedKind, ir};

const OWNERSHIP_MODES: [&str; 4] = ["Borrowed", "BorrowedMut", "Owned", "Reference"];

/// The traits that bound a type parameter without an import.
pub(crate) const PRELUDE_TRAITS: [&str; 14] = [
    "Add",
    "Callable0",
    "Callable1",
    "Callable2",
    "Contains",
    "Div",
    "Index",
    "IndexMut",
    "Len",
    "Mod",
    "Mul",
    "Neg",
    "Sliceable",
    "Sub",
];

/// What stands for all of them among a module's implicit imports.
pub(crate) const PRELUDE_TRAITS_TRIGGER: &str = "Add";

/// The other spelling of the builtin types, which only a bound takes.
const TYPES_IN_BOUNDS: [&str; 5] = ["Bool", "Bytes", "Float", "Int", "Str"];

impl<'a> Resolver<'a> {
    /// Leaves the current definition to the toolchain. Its types are then not all known, so it gets no more errors.
    pub(crate) fn leave_to_toolchain(&mut self, what: &str, span: Span) {
        self.left_to_toolchain.get_or_insert_with(|| Unsupported {
            kind: UnsupportedKind::Construct,
            what: what.into(),
            span,
        });
    }

    /// The `T` of `Borrowed[T]` and its kin, whose rules need a borrow checker.
    pub(super) fn owned_or_borrowed(&mut self, written: &'a ast::NamedType) -> Option<Ty> {
        let name = &written.name;
        let [only] = &written.args[..] else {
            return None;
        };
        if !self.has(Change::ExplicitOwnership)
            || !OWNERSHIP_MODES.contains(&name.as_str())
            || self.own_symbol(&name.name).is_some()
        {
            return None;
        }
        self.leave_to_toolchain(&format!("explicit ownership ({})", name.name), name.span);
        Some(self.annotation(only))
    }

    /// What follows `with` after a type parameter.
    pub(crate) fn bound(&mut self, written: &'a ast::NamedType) -> Ty {
        let name = &written.name;
        let is_undeclared = written.qualifier.is_empty() && self.symbol(&name.name).is_none();
        if is_undeclared
            && self.has(Change::PreludeTraitsAsBounds)
            && PRELUDE_TRAITS.contains(&name.as_str())
        {
            let args = self.annotations(&written.args);
            let symbol = self.implicitly_imported(PRELUDE_TRAITS_TRIGGER, &name.name);
            return symbol
                .and_then(|symbol| self.symbol_type(&symbol, args))
                .unwrap_or(Ty::Unknown);
        }
        if !self.has(Change::TypesAsBounds) {
            return self.named_annotation(written);
        }
        let is_spelled_type = is_undeclared && TYPES_IN_BOUNDS.contains(&name.as_str());
        let ty = if is_spelled_type {
            Ty::Unknown
        } else {
            self.named_annotation(written)
        };
        let is_trait = matches!(ty, Ty::Unknown | Ty::Iterator(_) | Ty::Future(_))
            || self.is_abstract_type(&ty);
        if is_spelled_type || !is_trait {
            self.leave_to_toolchain("a type as a bound", name.span);
        }
        ty
    }

    pub(super) fn function_type(
        &mut self,
        params: &'a [ast::TypeExpr],
        result: &'a ast::TypeExpr,
    ) -> Ty {
        let mut types = Vec::with_capacity(params.len());
        let mut mut_params = Vec::new();
        for (at, param) in params.iter().enumerate() {
            let TypeKind::Mutable(marked) = &param.kind else {
                types.push(self.annotation(param));
                if matches!(param.kind, TypeKind::Reference { mutable: true, .. }) {
                    mut_params.push(at);
                }
                continue;
            };
            let ty = self.annotation(marked);
            if matches!(ty, Ty::INT | Ty::FLOAT | Ty::Bool) {
                self.error(
                    code::DECLARATION,
                    format!("a function gets its own copy of `{ty}`: leave out `mut`"),
                    param.span,
                );
            }
            types.push(ty);
            mut_params.push(at);
        }
        let result = self.annotation(result);
        Ty::Function(
            FunctionTy {
                params: types,
                result,
                fixed_arity: true,
                mut_params,
            }
            .into(),
        )
    }

    /// Checks a builtin type against its written arguments.
    pub(super) fn check_builtin_annotation(
        &mut self,
        written: &ast::NamedType,
        symbol: &Symbol<'a>,
        ty: &Ty,
    ) {
        // While muted, other types may be half read, and must not be asked about.
        if !matches!(symbol, Symbol::BuiltinType(_)) || self.diagnostics.muted {
            return;
        }
        let name = &written.name;
        let is_generic = matches!(
            ty.thawed(),
            Ty::List(_) | Ty::Set(_) | Ty::Dict(..) | Ty::Tuple(_) | Ty::Option(_) | Ty::Result(..)
        ) || matches!(name.as_str(), "tuple" | "Tuple" | "Generator");
        if !is_generic || name.name == "Union" {
            return;
        }
        let wanted = match ty.thawed() {
            Ty::Dict(..) | Ty::Result(..) => 2,
            Ty::Unknown if !self.has(Change::TypeArgumentsRequired) => 0,
            Ty::Tuple(_) | Ty::Unknown => written.args.len().max(1),
            _ => 1,
        };
        // Incan 0.5 reads such a type, but no value fits it.
        if written.args.len() != wanted && !self.in_library() {
            self.error(
                code::DECLARATION,
                format!(
                    "`{}` needs {wanted} type argument(s), in brackets",
                    name.name
                ),
                name.span,
            );
        }
        self.require_keys(ty, name.span);
        let held = match ty.thawed() {
            Ty::List(item) | Ty::Set(item) | Ty::Option(item) => vec![Ty::clone(item)],
            Ty::Dict(first, second) | Ty::Result(first, second) => {
                vec![Ty::clone(first), Ty::clone(second)]
            }
            Ty::Tuple(items) => items.to_vec(),
            _ => Vec::new(),
        };
        if self.has(Change::NoTraitsInsideTypes)
            && let Some(inner) = held.iter().find(|inner| self.is_project_trait(inner))
        {
            let message = format!("the trait `{inner}` cannot stand inside `{}`", name.name);
            let cure = "use a type parameter with it as the bound, or a union of its adopters";
            self.report(Diagnostic::error(code::TRAIT, message, name.span).with_note(cure));
        }
    }

    pub(crate) fn is_project_trait(&mut self, ty: &Ty) -> bool {
        self.info_of(ty).is_some_and(|info| {
            info.kind == ir::TypeKind::Trait && !info.decl.home.module.is_embedded()
        })
    }

    /// Refuses a set or dict whose elements or keys cannot be hashed.
    pub(crate) fn require_keys(&mut self, collection: &Ty, span: Span) {
        if let Ty::Set(key) | Ty::Dict(key, _) = collection
            && self.has(Change::KeysNeedHash)
            && let Some(part) = self.part_that_is_no_key(key)
        {
            let message = format!("`{part}` cannot be a set's element or a dict's key");
            let cure = if matches!(part, Ty::Named(_)) {
                "add `@derive(Eq, Hash)`"
            } else {
                "it has no `Eq` or no `Hash`"
            };
            self.report(Diagnostic::error(code::TRAIT, message, span).with_note(cure));
        }
    }
}
