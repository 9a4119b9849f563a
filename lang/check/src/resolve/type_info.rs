//! The shape of a declared type: its fields, variants and traits.

use std::rc::Rc;

use compact_str::format_compact;
use incan_syntax::ast::{self, TypeDeclKind, Visibility};
use incan_syntax::{Change, Name};

use super::{Context, DERIVES, Foreign, Home, Resolver, Symbol, TypeRef, param_names};
use crate::ir::{self, TypeKind};
use crate::{DefId, Literal, Ty, UnsupportedKind};

pub(crate) struct TypeInfo<'a> {
    pub id: DefId,
    pub decl: TypeRef<'a>,
    pub kind: TypeKind,
    pub params: Vec<Name>,
    /// The type itself, with its parameters as arguments.
    pub ty: Ty,
    pub base: Option<Rc<TypeInfo<'a>>>,
    /// Inherited ones first. A trait's are those that it requires.
    pub fields: Vec<FieldInfo>,
    pub variants: Vec<ir::Variant>,
    /// Adopted, derived and inherited, with their supertraits.
    pub traits: Vec<Ty>,
    /// The builtin traits that it derives or adopts.
    pub derives: Vec<Name>,
    /// A part of it that only the toolchain knows, which may give it more members.
    pub foreign: Option<Rc<Foreign>>,
}

#[derive(Clone)]
pub(crate) struct FieldInfo {
    pub field: ir::Field,
    /// The function that computes its default.
    pub default: Option<DefId>,
    /// The type whose methods alone may use it.
    pub private_to: Option<DefId>,
}

impl TypeInfo<'_> {
    pub(crate) fn name(&self) -> &Name {
        &self.decl.ast.name.name
    }

    /// The position of a field, by its name or its alias.
    pub(crate) fn field_position(&self, name: &str) -> Option<usize> {
        let by_name = self.fields.iter().position(|info| info.field.name == name);
        by_name.or_else(|| {
            self.fields
                .iter()
                .position(|info| info.field.alias.as_deref() == Some(name))
        })
    }

    /// The position of a variant, by its name or an alias.
    pub(crate) fn variant_position(&self, name: &str) -> Option<usize> {
        let alias = self
            .decl
            .ast
            .aliases
            .iter()
            .find(|alias| alias.name.name == name);
        let name = alias.map_or(name, |alias| &alias.target[0].name);
        self.variants
            .iter()
            .position(|variant| variant.name == name)
    }

    pub(crate) fn descends_from(&self, ancestor: DefId) -> bool {
        self.id == ancestor
            || self
                .base
                .as_ref()
                .is_some_and(|base| base.descends_from(ancestor))
    }

    pub(crate) fn derives_any(&self, names: &[&str]) -> bool {
        self.derives
            .iter()
            .any(|derive| names.contains(&derive.as_str()))
    }

    pub(crate) fn constraints(&self) -> &[ast::Constraint] {
        match &self.decl.ast.kind {
            TypeDeclKind::Newtype(ast::Newtype {
                underlying:
                    ast::TypeExpr {
                        kind: ast::TypeKind::Constrained(_, constraints),
                        ..
                    },
                ..
            }) => constraints,
            _ => &[],
        }
    }

    pub(crate) fn has_validation_hook(&self) -> bool {
        self.decl
            .ast
            .methods
            .iter()
            .any(|method| method.signature.name.name == "from_underlying")
    }

    /// The name of the function that checks a newtype's underlying value, if it needs checking.
    pub(crate) fn validator_name(&self) -> Option<Name> {
        let validated = self.kind == TypeKind::Newtype
            && (self.has_validation_hook() || !self.constraints().is_empty());
        validated.then(|| format_compact!("{}#validate", self.name()))
    }

    pub(crate) fn validator(&self) -> Option<DefId> {
        self.validator_name().map(|name| self.decl.home.id(&name))
    }

    pub(crate) fn default_name(&self, field: &str) -> Name {
        format_compact!("{}.{field}#default", self.name())
    }
}

impl<'a> Resolver<'a> {
    pub(crate) fn info_of(&mut self, ty: &Ty) -> Option<Rc<TypeInfo<'a>>> {
        let Ty::Named(named) = ty else { return None };
        let decl = *self.resolved.declarations.get(&named.def)?;
        let known = self.resolved.types.get(&named.def).cloned();
        known.or_else(|| self.type_info(decl))
    }

    /// `None` while its own bases or supertraits are being read, which happens only if they lead back to it.
    pub(crate) fn type_info(&mut self, decl: TypeRef<'a>) -> Option<Rc<TypeInfo<'a>>> {
        let id = decl.id();
        if let Some(known) = self.resolved.types.get(&id) {
            return Some(known.clone());
        }
        let info = Rc::new(self.guarded(id, |resolver| {
            resolver.peek(Context::in_type(decl), |resolver| resolver.read_type(decl))
        })?);
        self.resolved.types.insert(id, info.clone());
        Some(info)
    }

    /// Reports what it cannot resolve. The context must be the type's.
    pub(crate) fn read_type(&mut self, decl: TypeRef<'a>) -> TypeInfo<'a> {
        let ty = self.own_type(decl);
        self.context.self_ty = Some(ty.clone());
        let mut info = TypeInfo {
            id: decl.id(),
            decl,
            kind: TypeKind::Model,
            params: param_names(&decl.ast.type_params),
            ty,
            base: None,
            fields: Vec::new(),
            variants: Vec::new(),
            traits: Vec::new(),
            derives: Vec::new(),
            foreign: None,
        };
        self.read_kind(&mut info);
        self.read_fields(&mut info);
        self.read_traits(&mut info);
        info
    }

    fn read_kind(&mut self, info: &mut TypeInfo<'a>) {
        let ast = info.decl.ast;
        info.kind = match &ast.kind {
            TypeDeclKind::Model => TypeKind::Model,
            TypeDeclKind::Class { .. }
                if self.in_library()
                    && ast
                        .decorators
                        .iter()
                        .any(|decorator| decorator.is("native")) =>
            {
                TypeKind::Native
            }
            TypeDeclKind::Class { base } => {
                if let Some(base) = base {
                    self.inherit(info, base);
                }
                TypeKind::Class
            }
            TypeDeclKind::Trait => {
                for required in ast
                    .decorators
                    .iter()
                    .filter(|decorator| decorator.is("requires"))
                    .flat_map(|decorator| &decorator.typed_args)
                {
                    info.fields.push(FieldInfo::open(
                        required.name.name.clone(),
                        self.annotation(&required.ty),
                    ));
                }
                TypeKind::Trait
            }
            TypeDeclKind::Enum { variants, .. } => {
                info.variants = variants
                    .iter()
                    .map(|variant| self.read_variant(variant))
                    .collect();
                TypeKind::Enum
            }
            TypeDeclKind::Newtype(newtype) => {
                if newtype.is_rust {
                    info.foreign = Some(Foreign::new(
                        UnsupportedKind::Foreign,
                        format!("the rusttype `{}`", info.name()),
                    ));
                }
                info.fields.push(FieldInfo::open(
                    "0".into(),
                    self.annotation(&newtype.underlying),
                ));
                TypeKind::Newtype
            }
        };
    }

    fn inherit(&mut self, info: &mut TypeInfo<'a>, base: &'a ast::Ident) {
        let Some(symbol) = self.symbol_or_report(base) else {
            return;
        };
        if let Symbol::Foreign(foreign) = &symbol {
            info.foreign = Some(foreign.clone());
        }
        let Some(base) = self
            .symbol_type(&symbol, Vec::new())
            .and_then(|ty| self.info_of(&ty))
        else {
            return;
        };
        info.fields.clone_from(&base.fields);
        info.traits.clone_from(&base.traits);
        info.derives.clone_from(&base.derives);
        info.foreign.clone_from(&base.foreign);
        info.base = Some(base);
    }

    fn read_variant(&mut self, variant: &'a ast::Variant) -> ir::Variant {
        let value = match &variant.value {
            Some(ast::Literal::Str(text)) => Some(Literal::Str(text.clone())),
            Some(ast::Literal::Int(number)) => Some(Literal::Int(*number as i64)),
            _ => None,
        };
        ir::Variant {
            name: variant.name.name.clone(),
            payload: self.annotations(&variant.payload),
            value,
        }
    }

    fn read_fields(&mut self, info: &mut TypeInfo<'a>) {
        let ast = info.decl.ast;
        let guards_fields = info.kind != TypeKind::Model || ast.visibility == Visibility::Public;
        for written in &ast.fields {
            let private = guards_fields && written.visibility == Visibility::Private;
            let field = FieldInfo {
                field: ir::Field {
                    name: written.name.name.clone(),
                    ty: self.annotation(&written.ty),
                    alias: written.alias.clone(),
                    description: written.description.clone(),
                    visible: !private,
                    has_default: written.default.is_some(),
                },
                default: written
                    .default
                    .as_ref()
                    .map(|_| info.decl.home.id(&info.default_name(&written.name.name))),
                private_to: private.then_some(info.id),
            };
            match info
                .fields
                .iter_mut()
                .find(|inherited| inherited.field.name == written.name.name)
            {
                Some(inherited) => *inherited = field,
                None => info.fields.push(field),
            }
        }
    }

    fn read_traits(&mut self, info: &mut TypeInfo<'a>) {
        let ast = info.decl.ast;
        for adopted in &ast.traits {
            if let Some(Symbol::Foreign(foreign)) =
                self.path_symbol(adopted.qualifier.iter().chain([&adopted.name]))
            {
                info.foreign = Some(foreign);
            }
            if DERIVES.contains(&adopted.name.as_str()) {
                info.derives.push(adopted.name.name.clone());
            }
            info.traits.push(self.named_annotation(adopted));
        }
        for derived in ast
            .decorators
            .iter()
            .filter(|decorator| decorator.is("derive"))
            .flat_map(|decorator| decorator.args.iter().flatten())
        {
            match &derived.value.kind {
                ast::ExprKind::Name(name) => self.derive(
                    info,
                    &ast::Ident {
                        name: name.clone(),
                        span: derived.value.span,
                    },
                ),
                ast::ExprKind::Field(_, name) if self.has(Change::QualifiedDerives) => {
                    let symbol = self.dotted_symbol(&derived.value);
                    self.derive_symbol(info, name, symbol);
                }
                _ => {}
            }
        }
        if ast
            .decorators
            .iter()
            .any(|decorator| matches!(&decorator.path[..], [a, b] if a.name == "rust" && b.name == "derive"))
        {
            info.foreign = Some(Foreign::new(UnsupportedKind::Foreign, "@rust.derive"));
        }
        info.traits = self.with_supertraits(std::mem::take(&mut info.traits));
        for adopted in &info.traits {
            let foreign = self
                .info_of(adopted)
                .and_then(|adopted| adopted.foreign.clone());
            info.foreign = info.foreign.take().or(foreign);
        }
    }

    /// What `a.b.C` means, where it is written as an expression.
    fn dotted_symbol(&mut self, written: &ast::Expr) -> Option<Symbol<'a>> {
        match &written.kind {
            ast::ExprKind::Name(name) => self.symbol(name),
            ast::ExprKind::Field(base, name) => match self.dotted_symbol(base)? {
                Symbol::Module(module) => Some(self.module_item(&module, name)),
                unknown @ (Symbol::Foreign(_) | Symbol::Broken) => Some(unknown),
                _ => None,
            },
            _ => None,
        }
    }

    fn derive(&mut self, info: &mut TypeInfo<'a>, name: &ast::Ident) {
        let symbol = self.own_symbol(&name.name);
        self.derive_symbol(info, name, symbol);
    }

    fn derive_symbol(
        &mut self,
        info: &mut TypeInfo<'a>,
        name: &ast::Ident,
        symbol: Option<Symbol<'a>>,
    ) {
        if DERIVES.contains(&name.as_str()) {
            return info.derives.push(name.name.clone());
        }
        let traits: Vec<Ty> = match symbol {
            Some(Symbol::Foreign(foreign)) => return info.foreign = Some(foreign),
            Some(Symbol::Broken) => return,
            Some(Symbol::Type(decl)) if matches!(decl.ast.kind, TypeDeclKind::Trait) => {
                vec![self.declared_type(decl, Vec::new())]
            }
            Some(Symbol::Module(module)) => {
                let homes = self.sources_of(&module).into_iter().map(|module| Home {
                    module,
                    inline: false,
                });
                homes.flat_map(|home| self.derivable_traits(home)).collect()
            }
            _ => Vec::new(),
        };
        if traits.is_empty() {
            let diagnostic = incan_syntax::Diagnostic::error(
                crate::diagnostics::code::UNKNOWN_NAME,
                format!("`{}` cannot be derived", name.name),
                name.span,
            );
            self.report(
                diagnostic.with_note(format!("the builtin derives are {}", DERIVES.join(", "))),
            );
        }
        info.derives.push(name.name.clone());
        info.traits.extend(traits);
    }

    /// The traits in the module's `__derives__`.
    fn derivable_traits(&mut self, home: Home<'a>) -> Vec<Ty> {
        let Some(Symbol::Const(listing)) = self.declared_symbol(home, "__derives__") else {
            return Vec::new();
        };
        let ast::ExprKind::List(entries) = &listing.ast.value.kind else {
            return Vec::new();
        };
        let names = entries.iter().filter_map(|entry| match entry {
            ast::ListEntry::Item(ast::Expr {
                kind: ast::ExprKind::Name(name),
                ..
            }) => Some(name),
            _ => None,
        });
        names
            .filter_map(|name| {
                let symbol = self.declared_symbol(listing.home, name)?;
                self.symbol_type(&symbol, Vec::new())
            })
            .collect()
    }

    pub(crate) fn with_supertraits(&mut self, direct: Vec<Ty>) -> Vec<Ty> {
        let mut all: Vec<Ty> = Vec::new();
        for adopted in direct {
            let inherited = self.traits_of_declared(&adopted);
            for one in [adopted].into_iter().chain(inherited) {
                if !all.contains(&one) {
                    all.push(one);
                }
            }
        }
        all
    }

    /// The traits of a declared type, with its arguments filled in.
    pub(crate) fn traits_of_declared(&mut self, ty: &Ty) -> Vec<Ty> {
        match (self.info_of(ty), ty) {
            (Some(info), Ty::Named(named)) => info
                .traits
                .iter()
                .map(|one| one.substitute(&info.params, &named.args))
                .collect(),
            _ => Vec::new(),
        }
    }
}

impl FieldInfo {
    fn open(name: Name, ty: Ty) -> Self {
        let field = ir::Field {
            name,
            ty,
            alias: None,
            description: None,
            visible: true,
            has_default: false,
        };
        Self {
            field,
            default: None,
            private_to: None,
        }
    }
}
