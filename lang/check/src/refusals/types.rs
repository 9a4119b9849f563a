//! The shapes of models, enums and newtypes.

use incan_syntax::ast::{self, TypeDeclKind};

use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::resolve::TypeInfo;
use crate::{DefId, Ty};

const VALIDATION_ERROR: DefId = DefId::prelude("ValidationError");

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_shape(&mut self, info: &TypeInfo<'a>) {
        self.refuse_aliases_over_members(info);
        match &info.decl.ast.kind {
            TypeDeclKind::Model => {
                self.refuse_in_fields(info);
                self.refuse_in_validate(info);
            }
            TypeDeclKind::Class { .. } => {
                for field in info
                    .decl
                    .ast
                    .fields
                    .iter()
                    .filter(|field| field.description.is_some())
                {
                    self.refuse_declaration(
                        "only a model's field can have a description",
                        "say it in a comment",
                        field.name.span,
                    );
                }
            }
            TypeDeclKind::Enum {
                value_type: Some(_),
                variants,
            } => self.refuse_in_value_enum(info, variants),
            TypeDeclKind::Newtype(newtype) if !newtype.is_rust => {
                self.refuse_newtype_cycle(info);
                self.refuse_in_validation_hook(info);
            }
            _ => {}
        }
    }

    fn refuse_in_fields(&mut self, info: &TypeInfo<'a>) {
        for (written, field) in info.decl.ast.fields.iter().zip(&info.fields) {
            if let Some(alias) = &written.alias
                && alias.starts_with("__")
                && !self
                    .resolver
                    .generated_methods("_Record", &info.ty, alias)
                    .is_empty()
            {
                self.refuse_declaration(
                    format!("every model has a member named `{alias}`"),
                    "choose another alias",
                    written.name.span,
                );
            }
            if self.holds_directly(&field.field.ty, info.id) {
                let message = format!("`{}` holds itself, so it has no size", info.name());
                self.refuse_declaration(
                    message,
                    "put the inner value in a list, or refer to it by an index",
                    written.ty.span,
                );
            }
        }
    }

    /// An alias or a partial cannot take the name of a method, a variant or another alias.
    fn refuse_aliases_over_members(&mut self, info: &TypeInfo<'a>) {
        for alias in &info.decl.ast.aliases {
            let name = &alias.name;
            let variants = info.variants.iter().map(|variant| &variant.name);
            if info
                .decl
                .member_names()
                .chain(variants)
                .filter(|member| **member == name.name)
                .count()
                > 1
            {
                let message = format!("`{}` has two members named `{}`", info.name(), name.name);
                self.refuse_declaration(message, "give this one another name", name.span);
            }
        }
    }

    fn refuse_in_validate(&mut self, info: &TypeInfo<'a>) {
        let mut methods = info.decl.functions();
        let Some(method) = info
            .derives_any(&["Validate"])
            .then(|| methods.find(|method| method.name() == "validate"))
            .flatten()
        else {
            return;
        };
        let signature = self.resolver.signature(method);
        let gives_self = matches!(&signature.result, Ty::Result(valid, _) if self.resolver.fits(valid, &info.ty));
        if signature.receiver != Some(ast::Receiver::Shared)
            || !signature.params.is_empty()
            || !gives_self
        {
            self.refuse_declaration(
                "this is not the signature that `@derive(Validate)` needs",
                "write `def validate(self) -> Result[Self, E]`",
                method.ast.signature.name.span,
            );
        }
    }

    /// Whether a value of `ty` has a value of the type `target` inside it, with no collection between.
    pub(crate) fn holds_directly(&mut self, ty: &Ty, target: DefId) -> bool {
        let mut pending = vec![ty.clone()];
        let mut seen = Vec::new();
        while let Some(next) = pending.pop() {
            match &next {
                Ty::Option(item) => pending.push(Ty::clone(item)),
                Ty::Result(ok, err) => pending.extend([Ty::clone(ok), Ty::clone(err)]),
                Ty::Tuple(parts) | Ty::Union(parts) => pending.extend(parts.iter().cloned()),
                Ty::Named(named) if named.def == target => return true,
                Ty::Named(named) if !seen.contains(&named.def) => {
                    seen.push(named.def);
                    let Some(info) = self.resolver.info_of(&next).filter(|info| {
                        info.kind != TypeKind::Trait && !info.decl.home.module.is_embedded()
                    }) else {
                        continue;
                    };
                    let fields = info.fields.iter().map(|field| &field.field.ty);
                    let parts =
                        fields.chain(info.variants.iter().flat_map(|variant| &variant.payload));
                    pending.extend(parts.map(|part| part.substitute(&info.params, &named.args)));
                }
                _ => {}
            }
        }
        false
    }

    fn refuse_in_value_enum(&mut self, info: &TypeInfo<'a>, variants: &[ast::Variant]) {
        if !info.params.is_empty() {
            self.refuse_declaration(
                "an enum with values cannot be generic",
                "leave out its type parameters",
                info.decl.ast.name.span,
            );
        }
        for variant in variants
            .iter()
            .filter(|variant| matches!(variant.name.as_str(), "value" | "from_value"))
        {
            let message = format!(
                "an enum with values has a method named `{}`",
                variant.name.name
            );
            self.refuse_declaration(message, "give the variant another name", variant.name.span);
        }
    }

    fn refuse_newtype_cycle(&mut self, info: &TypeInfo<'a>) {
        let mut seen = Vec::new();
        let mut wrapped = info.fields[0].field.ty.clone();
        while let Some(inner) = self
            .resolver
            .info_of(&wrapped)
            .filter(|inner| inner.kind == TypeKind::Newtype && !seen.contains(&inner.id))
        {
            if inner.id == info.id {
                let message = format!("the newtype `{}` wraps itself", info.name());
                return self.refuse_declaration(
                    message,
                    "let one newtype of the chain wrap another kind of type",
                    info.decl.ast.name.span,
                );
            }
            seen.push(inner.id);
            wrapped = inner.fields[0].field.ty.clone();
        }
    }

    fn refuse_in_validation_hook(&mut self, info: &TypeInfo<'a>) {
        let Some(hook) = info
            .decl
            .functions()
            .find(|method| method.name() == "from_underlying")
        else {
            return;
        };
        let signature = self.resolver.signature(hook);
        let gives_result = matches!(&signature.result, Ty::Result(_, error) if error.names(VALIDATION_ERROR) || **error == Ty::Unknown);
        if signature.receiver.is_some() || signature.params.len() != 1 || !gives_result {
            let cure = format!(
                "write `def from_underlying(value: {}) -> Result[Self, ValidationError]`",
                info.fields[0].field.ty
            );
            self.refuse_declaration(
                "this is not the signature of a newtype's `from_underlying`",
                cure,
                hook.ast.signature.name.span,
            );
        }
    }
}
