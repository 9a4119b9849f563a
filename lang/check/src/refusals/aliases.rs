//! Aliases and partials, of functions and of methods.

use incan_syntax::Change;
use incan_syntax::ast::{self, ArgKind, ExprKind, Visibility};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{ParamKind, TypeKind};
use crate::resolve::{Declaration, MethodRef, Symbol, TypeInfo};
use crate::{Ty, written};

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_alias(&mut self, alias: Declaration<'a, ast::Alias>) {
        let name = &alias.ast.name;
        let is_public = alias.ast.visibility == Visibility::Public;
        if is_public && let [target] = &alias.ast.target[..] {
            self.refuse_private_part(name, target.as_str(), target.span);
        }
        let Some(presets) = &alias.ast.presets else {
            return;
        };
        self.refuse_in_presets(name, presets);
        if let Some(Symbol::Function(target)) = self.resolver.alias_target(alias)
            && self
                .resolver
                .signature(target)
                .params
                .iter()
                .any(|param| param.kind != ParamKind::Plain)
        {
            let message = format!(
                "`{}` has rest parameters, so it cannot have a partial",
                target.name()
            );
            self.refuse_declaration(message, "write a function that calls it", name.span);
        }
        for preset in presets {
            if !self.is_plain_preset(&preset.value) {
                self.refuse_declaration(
                    "a preset is made of literals, consts, variants and models of those",
                    "write a function that computes it and calls the target",
                    preset.value.span,
                );
            }
            if is_public {
                written::for_each_descendant(&preset.value, &mut |part| {
                    if let ExprKind::Name(used) = &part.kind {
                        self.refuse_private_part(name, used, part.span);
                    }
                });
            }
        }
    }

    fn refuse_private_part(&mut self, alias: &ast::Ident, used: &str, span: incan_syntax::Span) {
        let home = self.home();
        let mut declarations = home
            .index()
            .all(used)
            .map(|declared| &home.items()[declared.item as usize].kind)
            .peekable();
        let is_private = |item: &ast::ItemKind| {
            !matches!(item, ast::ItemKind::Import(_)) && !crate::resolve::is_public(item)
        };
        if declarations.peek().is_some() && declarations.all(is_private) {
            let message = format!("`{}` is public, but `{used}` is private", alias.name);
            self.refuse_declaration(message, format!("declare `{used}` with `pub`"), span);
        }
    }

    fn refuse_in_presets(&mut self, partial: &ast::Ident, presets: &[ast::Arg]) {
        if presets.is_empty() {
            let message = format!("the partial `{}` presets nothing", partial.name);
            self.refuse_declaration(
                message,
                "give it a keyword argument, or write an `alias`",
                partial.span,
            );
        }
        let mut seen = Vec::new();
        for preset in presets {
            let ArgKind::Keyword(keyword) = &preset.kind else {
                continue;
            };
            if seen.contains(&&keyword.name) {
                self.error(
                    code::ARGUMENTS,
                    format!("`{}` is given twice", keyword.name),
                    keyword.span,
                );
            }
            seen.push(&keyword.name);
        }
    }

    /// Whether a preset has a value without running anything.
    fn is_plain_preset(&mut self, value: &'a ast::Expr) -> bool {
        match &value.kind {
            ExprKind::Literal(_) | ExprKind::Field(..) => true,
            ExprKind::Suffixed(..) => true,
            ExprKind::Unary(ast::UnaryOp::Neg, number) => {
                self.has(Change::MorePresetValues) && matches!(number.kind, ExprKind::Literal(_) | ExprKind::Suffixed(..))
            }
            ExprKind::Tuple(items) | ExprKind::Set(items) => {
                self.has(Change::MorePresetValues) && items.iter().all(|item| self.is_plain_preset(item))
            }
            ExprKind::Name(name) => !matches!(self.resolver.own_symbol(name), Some(Symbol::Static(_) | Symbol::Function(_))),
            ExprKind::List(entries) => entries.iter().all(|entry| matches!(entry, ast::ListEntry::Item(item) if self.is_plain_preset(item))),
            ExprKind::Dict(entries) => entries.iter().all(|entry| {
                matches!(entry, ast::DictEntry::Pair(key, value) if self.is_plain_preset(key) && self.is_plain_preset(value))
            }),
            ExprKind::Call(call) => {
                let ExprKind::Name(callee) = &call.callee.kind else { return false };
                let is_model = match self.resolver.own_symbol(callee) {
                    Some(Symbol::Type(decl)) => matches!(decl.ast.kind, ast::TypeDeclKind::Model),
                    Some(Symbol::Foreign(_) | Symbol::Broken) => true,
                    _ => false,
                };
                is_model && call.args.iter().all(|arg| self.is_plain_preset(&arg.value))
            }
            _ => false,
        }
    }

    pub(super) fn refuse_in_member_aliases(&mut self, info: &TypeInfo<'a>) {
        let ast = info.decl.ast;
        for alias in &ast.aliases {
            let Some(presets) = &alias.presets else {
                continue;
            };
            self.refuse_in_presets(&alias.name, presets);
        }
        self.refuse_clashing_partials(info);
    }

    /// A trait's partial is a method of the trait: an override keeps its type, and two traits cannot both give it.
    fn refuse_clashing_partials(&mut self, info: &TypeInfo<'a>) {
        let mut inherited: Vec<(&ast::Alias, &Ty)> = Vec::new();
        for adopted in &info.traits {
            let Some(declarer) = self
                .resolver
                .info_of(adopted)
                .filter(|declarer| declarer.kind == TypeKind::Trait)
            else {
                continue;
            };
            for partial in declarer
                .decl
                .ast
                .aliases
                .iter()
                .filter(|alias| alias.presets.is_some())
            {
                let name = &partial.name.name;
                let span = info.decl.ast.name.span;
                if info.decl.member_names().any(|member| member == name) {
                    let wanted = self.resolver.methods(adopted, name);
                    let given = self.resolver.methods(&info.ty, name);
                    if let (Some(wanted), Some(given)) = (wanted.first(), given.first())
                        && !self.has_type_of(given, wanted, &info.ty)
                    {
                        self.error(
                            code::TRAIT,
                            format!("`{name}` must have the type that it has in `{adopted}`"),
                            span,
                        );
                    }
                } else if let Some((_, rival)) = inherited
                    .iter()
                    .find(|(earlier, _)| earlier.name.name == *name)
                    && !self.resolver.traits_of_declared(rival).contains(adopted)
                    && !declarer.traits.contains(rival)
                {
                    self.error(
                        code::TRAIT,
                        format!("`{rival}` and `{adopted}` both have a partial `{name}`"),
                        span,
                    );
                }
                inherited.push((partial, adopted));
            }
        }
    }

    fn has_type_of(
        &mut self,
        given: &MethodRef<'a>,
        wanted: &MethodRef<'a>,
        receiver: &Ty,
    ) -> bool {
        let given = self.method_type(given, receiver);
        let wanted = self.method_type(wanted, receiver);
        let arity = |ty: &Ty| {
            if let Ty::Function(function) = ty {
                function.params.len()
            } else {
                0
            }
        };
        arity(&given) == arity(&wanted) && self.resolver.fits(&given, &wanted)
    }
}
