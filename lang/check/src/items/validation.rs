//! Declarations that the toolchain refuses, though the engine could run them.

use incan_syntax::Change;
use incan_syntax::ast::{self, ParamKind, TypeDeclKind};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::TypeInfo;
use crate::{DefId, DefKind, Definition, Fingerprint, Ty};

/// Whether some positional arguments suit both signatures, by their count and their types as written.
fn take_one_call(first: &ast::Signature, second: &ast::Signature) -> bool {
    let required = |signature: &ast::Signature| {
        signature
            .params
            .iter()
            .filter(|param| param.default.is_none())
            .count()
    };
    let count = required(first).max(required(second));
    let types = |signature: &ast::Signature| {
        let params = signature.params.get(..count)?;
        Some(Fingerprint::of(&Vec::from_iter(
            params.iter().map(|param| &param.ty),
        )))
    };
    types(first) == types(second)
}

impl<'a> Checker<'a> {
    pub(super) fn validate_type(&mut self, info: &TypeInfo<'a>) {
        if self.in_library() {
            return;
        }
        self.check_members_are_unique(info);
        self.check_field_aliases(info);
        self.check_variant_values(info);
        let ast = info.decl.ast;
        for (at, adopted) in ast.traits.iter().enumerate() {
            let ty = self.resolver.named_annotation(adopted);
            let Some(required) = self.resolver.info_of(&ty) else {
                continue;
            };
            let fault = if required.id == info.id
                || required.traits.iter().any(|other| other.names(info.id))
            {
                format!("`{}` is its own supertrait", info.name())
            } else if !adopted.args.is_empty() && adopted.args.len() != required.params.len() {
                format!(
                    "`{}` takes {} type arguments",
                    required.name(),
                    required.params.len()
                )
            } else if ast.traits[..at]
                .iter()
                .any(|earlier| self.resolver.named_annotation(earlier) == ty)
            {
                format!("`{ty}` is adopted twice")
            } else {
                continue;
            };
            self.error(code::TRAIT, fault, adopted.name.span);
        }
    }

    fn check_members_are_unique(&mut self, info: &TypeInfo<'a>) {
        let ast = info.decl.ast;
        let variants = if let TypeDeclKind::Enum { variants, .. } = &ast.kind {
            &variants[..]
        } else {
            &[]
        };
        let properties = || {
            ast.properties
                .iter()
                .map(|property| &property.signature.name)
        };
        let data = ast
            .fields
            .iter()
            .map(|field| &field.name)
            .chain(variants.iter().map(|variant| &variant.name));
        // Methods may share a name to serve several traits, or where a call can tell them apart.
        let is_told_apart = |at: usize, method: &ast::Function| {
            let signature = &method.signature;
            let mut earlier = ast.methods[..at]
                .iter()
                .map(|other| &other.signature)
                .filter(|other| other.name.name == signature.name.name)
                .peekable();
            earlier.peek().is_some()
                && earlier.all(|other| {
                    (self.has(Change::StaticBesideInstanceMethod)
                        && other.receiver.is_none() != signature.receiver.is_none())
                        || (self.has(Change::OverloadedMethods) && !take_one_call(other, signature))
                })
        };
        let methods = ast
            .methods
            .iter()
            .enumerate()
            .filter(|(at, method)| info.traits.is_empty() && !is_told_apart(*at, method))
            .map(|(_, method)| &method.signature.name);
        for names in [
            data.chain(properties()).collect::<Vec<_>>(),
            methods.chain(properties()).collect(),
        ] {
            let mut seen = FxHashSet::default();
            for name in names.into_iter().filter(|name| !seen.insert(&name.name)) {
                self.error(
                    code::DECLARATION,
                    format!("`{}` has two members named `{}`", info.name(), name.name),
                    name.span,
                );
            }
        }
    }

    fn check_field_aliases(&mut self, info: &TypeInfo<'a>) {
        let fields = &info.decl.ast.fields;
        for (at, field) in fields.iter().enumerate() {
            let Some(alias) = &field.alias else { continue };
            let taken = fields.iter().any(|other| other.name.name == *alias)
                || fields[..at]
                    .iter()
                    .any(|earlier| earlier.alias == field.alias)
                || info.decl.member_names().any(|member| member == alias);
            let fault = match info.kind {
                TypeKind::Class => "only a model's field can have an alias".to_owned(),
                _ if alias.trim().is_empty() => "an alias cannot be empty".to_owned(),
                _ if taken => format!("`{}` already has a member named `{alias}`", info.name()),
                _ => continue,
            };
            self.error(code::DECLARATION, fault, field.name.span);
        }
    }

    fn check_variant_values(&mut self, info: &TypeInfo<'a>) {
        let TypeDeclKind::Enum { variants, .. } = &info.decl.ast.kind else {
            return;
        };
        for (at, variant) in variants
            .iter()
            .enumerate()
            .filter(|(_, variant)| variant.value.is_some())
        {
            if let Some(twin) = variants[..at]
                .iter()
                .find(|earlier| earlier.value == variant.value)
            {
                let message = format!(
                    "`{0}` already has this value: write `{1} = alias {0}`",
                    twin.name.name, variant.name.name
                );
                self.error(code::DECLARATION, message, variant.name.span);
            }
        }
    }

    pub(super) fn validate_parameters(&mut self, params: &[ast::Param]) {
        for param in params {
            self.refuse_reserved(&param.name.name, param.name.span);
        }
        for (at, param) in params.iter().enumerate().skip(1) {
            let name = &param.name;
            if params[..at]
                .iter()
                .any(|earlier| earlier.name.name == name.name && name.name != "_")
            {
                self.error(
                    code::DECLARATION,
                    format!("there are two parameters named `{}`", name.name),
                    name.span,
                );
            }
            let before = params[at - 1].kind;
            if before == ParamKind::KeywordRest
                || (before == ParamKind::Rest && param.kind != ParamKind::KeywordRest)
            {
                self.error(
                    code::DECLARATION,
                    "`*args` and then `**kwargs` must be the last parameters",
                    name.span,
                );
            }
        }
    }

    /// Runs when all of the module's definitions are there.
    pub(super) fn check_const_cycles(&mut self) {
        let is_const = |definition: &&Definition| definition.kind == DefKind::Const;
        let mut open: FxHashMap<DefId, &Definition> = self
            .output
            .definitions
            .iter()
            .filter(is_const)
            .map(|found| (found.id, found))
            .collect();
        let mut users: FxHashMap<DefId, Vec<DefId>> = FxHashMap::default();
        open.values().for_each(|user| {
            user.references
                .iter()
                .for_each(|used| users.entry(*used).or_default().push(user.id))
        });
        let mut pending: Vec<DefId> = open.keys().copied().collect();
        while let Some(id) = pending.pop() {
            if open
                .get(&id)
                .is_some_and(|next| !next.references.iter().any(|used| open.contains_key(used)))
            {
                open.remove(&id);
                pending.extend(users.get(&id).into_iter().flatten());
            }
        }
        if let Some(first) = open.values().min_by_key(|cyclic| cyclic.span) {
            let message = format!("the value of `{}` depends on a cycle of consts", first.name);
            let span = first.span;
            self.error(code::DECLARATION, message, span);
        }
    }
}

impl Ty {
    pub(crate) fn names(&self, def: DefId) -> bool {
        matches!(self, Self::Named(named) if named.def == def)
    }
}
