//! Types as they are written, to types.

use incan_syntax::Span;
use incan_syntax::ast::{self, TypeKind};

use super::builtin_types::builtin_type;
use super::{Context, Declaration, Resolver, Symbol, TypeRef, param_names};
use crate::diagnostics::code;
use crate::{ModuleId, Ty};

impl<'a> Resolver<'a> {
    pub(crate) fn annotation(&mut self, written: &'a ast::TypeExpr) -> Ty {
        match &written.kind {
            TypeKind::Named(named) => self.named_annotation(named),
            TypeKind::RustPath(path) => {
                self.check_rust_path(path);
                Ty::Unknown
            }
            TypeKind::Int(_) => Ty::Unknown,
            TypeKind::Union(members) => union_of(self.annotations(members)),
            TypeKind::Tuple(items) if items.is_empty() => Ty::Unit,
            TypeKind::Tuple(items) => Ty::Tuple(self.annotations(items).into()),
            TypeKind::Function(params, result) => self.function_type(params, result),
            TypeKind::Mutable(marked) => {
                self.error(
                    code::DECLARATION,
                    "only a parameter of a function type can be `mut`",
                    written.span,
                );
                self.annotation(marked)
            }
            TypeKind::Reference { target, .. } => self.annotation(target),
            TypeKind::Constrained(name, _) => builtin_type(&name.name, &[]).unwrap_or(Ty::Unknown),
        }
    }

    pub(crate) fn annotations(&mut self, written: &'a [ast::TypeExpr]) -> Vec<Ty> {
        written.iter().map(|one| self.annotation(one)).collect()
    }

    pub(crate) fn named_annotation(&mut self, written: &'a ast::NamedType) -> Ty {
        let name = &written.name;
        if written.qualifier.is_empty() {
            if let Some(ty) = self
                .scoped_type(&name.name)
                .or_else(|| self.owned_or_borrowed(written))
                .or_else(|| self.builtin_in_any_case(name))
            {
                return ty;
            }
            self.check_early_use(name);
            match name.as_str() {
                "_" => return Ty::Unknown,
                "Any" if self.in_library() => return Ty::Unknown,
                "Never" if self.in_library() => return Ty::Never,
                "decimal" | "numeric" | "decimal128" if self.own_symbol(&name.name).is_none() => {
                    return self.decimal(&written.args, name.span);
                }
                _ => {}
            }
        }
        let args = self.annotations(&written.args);
        let Some(symbol) = self.path_symbol(written.qualifier.iter().chain([name])) else {
            return Ty::Unknown;
        };
        if matches!(symbol, Symbol::Foreign(_)) && written.qualifier.is_empty() {
            self.check_crate_as_type(name);
        }
        // A module may share its name with a builtin type, as `std.result` does.
        let ty = self
            .symbol_type(&symbol, args.clone())
            .or_else(|| builtin_type(&name.name, &args));
        let Some(ty) = ty else {
            self.error(
                code::UNKNOWN_NAME,
                format!("`{}` is not a type", name.name),
                name.span,
            );
            return Ty::Unknown;
        };
        if let Symbol::Type(decl) = &symbol
            && written.args.len() > decl.ast.type_params.len()
            && !decl.home.module.is_embedded()
            && !matches!(decl.ast.kind, ast::TypeDeclKind::Trait)
        {
            let message = format!(
                "`{}` takes {} type arguments",
                name.name,
                decl.ast.type_params.len()
            );
            self.error(code::DECLARATION, message, name.span);
        }
        self.check_builtin_annotation(written, &symbol, &ty);
        self.require_bounds_of_type(&ty, name.span);
        ty
    }

    /// A type parameter, or `Self`.
    pub(crate) fn scoped_type(&self, name: &str) -> Option<Ty> {
        if name == "Self" && self.context.owner.is_some() {
            return Some(
                self.context
                    .self_ty
                    .clone()
                    .unwrap_or_else(|| Ty::param(name)),
            );
        }
        self.context.type_param(name).map(|_| Ty::param(name))
    }

    fn decimal(&mut self, args: &[ast::TypeExpr], span: Span) -> Ty {
        if let [precision, scale] = args
            && let (&TypeKind::Int(precision @ 1..=38), &TypeKind::Int(scale)) =
                (&precision.kind, &scale.kind)
            && scale <= precision
        {
            return Ty::Decimal {
                precision: precision as u8,
                scale: scale as u8,
            };
        }
        let message =
            "write a decimal type as `decimal[precision, scale]`, with scale <= precision <= 38";
        self.error(code::DECLARATION, message, span);
        Ty::Unknown
    }

    /// `None` if the symbol is not a type.
    pub(crate) fn symbol_type(&mut self, symbol: &Symbol<'a>, args: Vec<Ty>) -> Option<Ty> {
        match symbol {
            Symbol::BuiltinType(name) => builtin_type(name, &args),
            Symbol::Type(decl) => Some(self.declared_type(*decl, args)),
            Symbol::TypeAlias(alias) => {
                Some(self.aliased_type(*alias, &args).unwrap_or(Ty::Unknown))
            }
            Symbol::Foreign(_) | Symbol::Broken => Some(Ty::Unknown),
            _ => None,
        }
    }

    /// The type that a declaration names. Missing arguments are unknown.
    pub(crate) fn declared_type(&mut self, decl: TypeRef<'a>, mut args: Vec<Ty>) -> Ty {
        if decl.home.module.id == ModuleId::PRELUDE
            && let Some(builtin) = builtin_type(&decl.ast.name.name, &args)
        {
            return builtin;
        }
        self.touches_rust |= decl.home.module.is_rust_stand_in();
        let id = decl.id();
        self.resolved.declarations.insert(id, decl);
        args.resize(decl.ast.type_params.len(), Ty::Unknown);
        Ty::named(id, decl.ast.name.name.clone(), args)
    }

    /// The type as its own methods see it.
    pub(crate) fn own_type(&mut self, decl: TypeRef<'a>) -> Ty {
        self.declared_type(
            decl,
            decl.ast
                .type_params
                .iter()
                .map(|param| Ty::param(&param.name.name))
                .collect(),
        )
    }

    /// `None` inside the alias's own definition.
    fn aliased_type(&mut self, alias: Declaration<'a, ast::TypeAlias>, args: &[Ty]) -> Option<Ty> {
        let target = match self.resolved.aliases.get(&std::ptr::from_ref(alias.ast)) {
            Some(known) => known.clone(),
            None => self.read_alias(alias)?,
        };
        Some(target.substitute(&param_names(&alias.ast.type_params), args))
    }

    fn read_alias(&mut self, alias: Declaration<'a, ast::TypeAlias>) -> Option<Ty> {
        let context = Context {
            type_params: &alias.ast.type_params,
            ..Context::at(alias.home)
        };
        let read = |resolver: &mut Self| {
            (
                resolver.annotation(&alias.ast.target),
                resolver.left_to_toolchain.take(),
            )
        };
        let (target, unchecked) = self
            .guarded(alias.home.id(&alias.ast.name.name), |resolver| {
                resolver.peek(context, read)
            })?;
        // An unknown part may be where a cycle was cut, which depends on where the reading began.
        if unchecked.is_none() && !target.any(&mut |part| *part == Ty::Unknown) {
            self.resolved.aliases.insert(alias.ast, target.clone());
        }
        self.left_to_toolchain = self.left_to_toolchain.take().or(unchecked);
        Some(target)
    }

    /// The traits that a type parameter in scope is known to have, with their supertraits.
    pub(crate) fn bounds_of(&mut self, param: &str) -> Vec<Ty> {
        let direct = match (self.context.type_param(param), self.context.owner()) {
            (Some(declared), _) => self.scratch(|resolver| {
                declared
                    .bounds
                    .iter()
                    .map(|bound| resolver.bound(bound))
                    .collect()
            }),
            (None, Some(owner)) if param == "Self" => vec![self.own_type(owner)],
            _ => Vec::new(),
        };
        self.with_supertraits(direct)
    }
}

/// The union in its normal form: flat, without duplicates, and an `Option` if `None` is a member.
pub(crate) fn union_of(members: Vec<Ty>) -> Ty {
    let mut flat: Vec<Ty> = Vec::new();
    let mut optional = false;
    for member in members {
        let parts = match member {
            Ty::Unknown => return Ty::Unknown,
            Ty::Never => Vec::new(),
            Ty::Unit => {
                optional = true;
                Vec::new()
            }
            Ty::Union(parts) => parts.to_vec(),
            other => vec![other],
        };
        for part in parts {
            if !flat.contains(&part) {
                flat.push(part);
            }
        }
    }
    flat.sort_by_cached_key(Ty::to_string);
    let union = match flat.len() {
        0 => return Ty::Unit,
        1 => flat.remove(0),
        _ => Ty::Union(flat.into()),
    };
    if optional { Ty::option(union) } else { union }
}
