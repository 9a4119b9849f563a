//! Fields, properties, elements and slices; and members of modules and types.

use incan_syntax::ast::{self, ExprKind as Written};
use incan_syntax::{Change, Diagnostic, Name, Span};

use super::{CallSite, NO_HINT, Operand};
use crate::checker::Checker;
use crate::diagnostics::{code, suggest};
use crate::ir::{self, Expr, ExprKind, TypeKind};
use crate::resolve::{Symbol, TypeInfo};
use crate::{ImportRoot, IntKind, Ty, UnsupportedKind};

/// What stands before a dot, or before the parentheses of a call, when it is not a value.
pub(crate) enum Path<'a> {
    Symbol(Symbol<'a>),
    Type(Ty),
}

impl<'a> Checker<'a> {
    /// `None` for a value. It reports only a missing member of a module.
    pub(crate) fn path(&mut self, written: &'a ast::Expr) -> Option<Path<'a>> {
        let symbol = match &written.kind {
            Written::Name(name) if self.frames.find_variable(name).is_some() => return None,
            Written::Name(name) => match self.scoped_type_or_class(name) {
                Some(ty) => return Some(Path::Type(ty)),
                None => self.resolver.symbol(name)?,
            },
            Written::Field(base, name) => match self.path(base)? {
                Path::Symbol(Symbol::Module(module)) => {
                    let item = self.resolver.module_item(&module, name);
                    let in_project = matches!(
                        module.path.root,
                        ImportRoot::Plain | ImportRoot::Crate | ImportRoot::Super(_)
                    );
                    if in_project
                        && !self.has(Change::CallsThroughModules)
                        && matches!(item, Symbol::Function(function) if !function.home.module.is_embedded())
                    {
                        let message =
                            "a function of the project cannot be called through its module";
                        let cure = format!("write `from {} import {}`", module.path, name.name);
                        self.report(
                            Diagnostic::error(code::IMPORT, message, written.span).with_note(cure),
                        );
                    }
                    item
                }
                _ => return None,
            },
            Written::Index(base, args) => {
                let Path::Symbol(symbol) = self.path(base)? else {
                    return None;
                };
                let args = match &args.kind {
                    Written::Tuple(args) => args
                        .iter()
                        .map(|arg| self.type_path(arg))
                        .collect::<Option<_>>()?,
                    _ => vec![self.type_path(args)?],
                };
                let is_type = matches!(
                    symbol,
                    Symbol::Type(_) | Symbol::TypeAlias(_) | Symbol::BuiltinType(_)
                );
                return self
                    .resolver
                    .symbol_type(&symbol, args)
                    .filter(|_| is_type)
                    .map(Path::Type);
            }
            _ => return None,
        };
        if symbol.is_from_rust() {
            self.resolver.touches_rust = true;
        }
        Some(Path::Symbol(symbol))
    }

    /// A type written where an expression stands.
    pub(crate) fn type_path(&mut self, written: &'a ast::Expr) -> Option<Ty> {
        match self.path(written)? {
            Path::Type(ty) => Some(ty),
            Path::Symbol(Symbol::Foreign(_) | Symbol::Broken) => None,
            Path::Symbol(symbol) => self.resolver.symbol_type(&symbol, Vec::new()),
        }
    }

    pub(crate) fn member(
        &mut self,
        whole: &'a ast::Expr,
        base: &'a ast::Expr,
        name: &'a ast::Ident,
        hint: &Ty,
    ) -> Expr {
        if let Some(Path::Symbol(symbol)) = self.path(whole) {
            return self.symbol_value(symbol, hint, whole.span);
        }
        if let Some(ty) = self.type_path(base) {
            return self.type_member(&ty, name, hint, whole.span);
        }
        let base = self.expr(base, NO_HINT);
        self.value_member(base, name, whole.span)
    }

    /// A variant, a static method as a value, or a constant such as `i64.MAX`.
    pub(crate) fn type_member(
        &mut self,
        ty: &Ty,
        name: &ast::Ident,
        hint: &Ty,
        span: Span,
    ) -> Expr {
        if let Some(variant) = self.variant_constructor(ty, &name.name) {
            if variant.signature.params.is_empty() {
                return self.bind(variant, None, CallSite::of_operands(Vec::new(), hint, span));
            }
            return self.callable_value(variant, span);
        }
        let methods = self.resolver.methods(ty, &name.name);
        match &methods[..] {
            [method]
                if !self.resolver.is_abstract_type(ty)
                    && self.resolver.signature(method.function).receiver.is_none() =>
            {
                let callable = self.method_callable(method, ty, false);
                let is_constant = method.function.home.module.is_embedded()
                    && name.name.chars().all(|c| !c.is_lowercase());
                if is_constant {
                    self.bind(callable, None, CallSite::of_values(Vec::new(), span))
                } else {
                    self.callable_value(callable, span)
                }
            }
            [] if !matches!(ty, Ty::Named(_)) => self.unsupported(
                UnsupportedKind::Construct,
                &format!("`{ty}.{}`", name.name),
                span,
            ),
            [] => self.no_member(ty, name, "member", Vec::new()),
            _ => self.unsupported(UnsupportedKind::Construct, "a method used as a value", span),
        }
    }

    pub(crate) fn value_member(&mut self, base: Expr, name: &ast::Ident, span: Span) -> Expr {
        let by_name = |base: Expr, ty: Ty| {
            Expr::new(
                ExprKind::Member(Box::new(base), name.name.clone()),
                ty,
                span,
            )
        };
        if name.name == "__name__"
            && matches!(base.ty, Ty::Function(_) | Ty::Param(_) | Ty::Unknown)
        {
            return by_name(base, Ty::Str);
        }
        for holder in self.resolver.holders(&base.ty) {
            let (Some(info), Ty::Named(named)) = (self.resolver.info_of(&holder.ty), &holder.ty)
            else {
                continue;
            };
            let Some(at) = info.field_position(&name.name) else {
                continue;
            };
            self.check_privacy(&info, at, name.span);
            let ty = info.fields[at]
                .field
                .ty
                .substitute(&info.params, &named.args);
            if info.kind == TypeKind::Trait {
                return by_name(base, ty);
            }
            return Expr::new(ExprKind::Field(Box::new(base), at as u32), ty, span);
        }
        if let Some(property) = self
            .resolver
            .methods(&base.ty, &name.name)
            .first()
            .filter(|method| method.is_property)
        {
            let dispatched = self.needs_dispatch(&base, property);
            let callable = self.method_callable(property, &base.ty, dispatched);
            if dispatched {
                return by_name(
                    base,
                    callable
                        .signature
                        .result
                        .substitute(&callable.signature.generics, &callable.known),
                );
            }
            return self.bind(callable, Some(base), CallSite::of_values(Vec::new(), span));
        }
        if matches!(base.ty, Ty::Unknown | Ty::Never)
            || (matches!(base.ty, Ty::Param(_)) && self.in_library())
        {
            self.needs.effects.dynamic_methods.push(name.name.clone());
            return by_name(base, Ty::Unknown);
        }
        self.no_member(&base.ty.clone(), name, "field", vec![base])
    }

    pub(crate) fn check_privacy(&mut self, info: &TypeInfo<'a>, field: usize, span: Span) {
        let field = &info.fields[field];
        let inside = |owner| {
            self.resolver
                .context
                .owner()
                .is_some_and(|current| current.id() == owner)
        };
        // The toolchain often loses the type of a generic value or a closure's parameter, and then only Rust's rule holds.
        let unnoticed = info.id.module == self.home().module.id
            && (!info.params.is_empty() || self.frames.depth() > 1);
        if field.private_to.is_some_and(|owner| !inside(owner)) && !unnoticed && !self.in_library()
        {
            let message = format!(
                "the field `{}` of `{}` is private",
                field.field.name,
                info.name()
            );
            let diagnostic = Diagnostic::error(code::PRIVATE, message, span);
            self.report(
                diagnostic
                    .with_note("declare it with `pub` to use it outside the type's own methods"),
            );
        }
    }

    /// `parts` are the checked pieces of the expression, which still count as dependencies.
    pub(crate) fn no_member(
        &mut self,
        ty: &Ty,
        name: &ast::Ident,
        kind: &str,
        mut parts: Vec<Expr>,
    ) -> Expr {
        let info = self.resolver.info_of(ty);
        let what = format!("`{ty}.{}`", name.name);
        let may_be_builtin = name.name.starts_with("__")
            && !(name.name == "__hash__" && self.has_only_declared_methods(ty, &name.name));
        if let Some(foreign) = info.as_ref().and_then(|info| info.foreign.clone()) {
            parts.push(self.unsupported(foreign.kind, &foreign.what, name.span));
        } else if info
            .as_ref()
            .map_or(may_be_builtin, |info| info.decl.home.module.is_embedded())
            && !self.in_library()
        {
            // The toolchain's type may have more than our library's.
            parts.push(self.unsupported(UnsupportedKind::Construct, &what, name.span));
        } else {
            let holders = self.resolver.holders(ty);
            let fields = info.iter().flat_map(|info| {
                info.fields
                    .iter()
                    .map(|info| &info.field.name)
                    .chain(info.variants.iter().map(|variant| &variant.name))
            });
            let names = holders
                .iter()
                .flat_map(|holder| holder.decl.member_names())
                .chain(fields)
                .map(Name::as_str);
            let diagnostic = Diagnostic::error(
                code::UNKNOWN_MEMBER,
                format!("`{ty}` has no {kind} `{}`", name.name),
                name.span,
            );
            self.type_error(match python_habit(ty, &name.name) {
                Some(cure) => diagnostic.with_note(cure),
                None => suggest(diagnostic, &name.name, names),
            });
            parts.push(Expr::broken(name.span));
        }
        Expr::block(parts, name.span)
    }

    pub(crate) fn tuple_field(&mut self, base: &'a ast::Expr, position: u32, span: Span) -> Expr {
        let base = self.expr(base, NO_HINT);
        match &base.ty {
            Ty::Tuple(items) if (position as usize) < items.len() => {
                let ty = items[position as usize].clone();
                Expr::new(ExprKind::Field(Box::new(base), position), ty, span)
            }
            _ => self.value_member(
                base,
                &ast::Ident {
                    name: position.to_string().into(),
                    span,
                },
                span,
            ),
        }
    }

    pub(crate) fn index(&mut self, base: &'a ast::Expr, index: &'a ast::Expr, span: Span) -> Expr {
        let base = self.expr(base, NO_HINT);
        self.element_of(base, index, span)
    }

    pub(crate) fn element_of(&mut self, base: Expr, written: &'a ast::Expr, span: Span) -> Expr {
        let (index, ty) = match base.ty.thawed() {
            Ty::List(item) => (self.position(written), Ty::clone(item)),
            Ty::Str => (self.position(written), Ty::Str),
            Ty::Bytes if self.in_library() => (self.position(written), Ty::INT),
            Ty::Bytes => {
                let byte = Expr::new(
                    ExprKind::Index(Box::new(base), Box::new(self.position(written))),
                    Ty::INT,
                    span,
                );
                return byte.inside(
                    |byte| ExprKind::Convert(ir::Conversion::Cast, byte),
                    Ty::Int(IntKind::U8),
                );
            }
            Ty::Dict(key, value) => (self.expect(written, key), Ty::clone(value)),
            Ty::Iterator(item) => {
                let list = Ty::list(Ty::clone(item));
                let base = self.coerce(base, &list);
                return self.element_of(base, written, span);
            }
            Ty::Tuple(items) => {
                let number = |written: &ast::Expr| match written.kind {
                    Written::Literal(ast::Literal::Int(at)) => usize::try_from(at).ok(),
                    _ => None,
                };
                let position = match &written.kind {
                    Written::Unary(ast::UnaryOp::Neg, back) if self.has(Change::MutableTuples) => {
                        number(back).and_then(|back| items.len().checked_sub(back))
                    }
                    _ => number(written),
                };
                let Some((at, ty)) = position.and_then(|at| Some((at, items.get(at)?.clone())))
                else {
                    let message = format!(
                        "this tuple's index must be written as a number from 0 to {}",
                        items.len() - 1
                    );
                    self.error(code::TYPE_MISMATCH, message, written.span);
                    return Expr::broken(span);
                };
                return Expr::new(ExprKind::Field(Box::new(base), at as u32), ty, span);
            }
            Ty::Named(_) | Ty::Param(_) => {
                let site = CallSite::of_operands(vec![Operand::Written(written)], NO_HINT, span);
                return self.call_method(
                    base,
                    &ast::Ident {
                        name: "__getitem__".into(),
                        span,
                    },
                    site,
                );
            }
            Ty::Unknown | Ty::Never => (self.expr(written, NO_HINT), Ty::Unknown),
            other => {
                self.type_error(Diagnostic::error(
                    code::TYPE_MISMATCH,
                    format!("`{other}` cannot be indexed"),
                    span,
                ));
                return Expr::broken(span);
            }
        };
        Expr::new(ExprKind::Index(Box::new(base), Box::new(index)), ty, span)
    }

    /// An index of any integer type, as an `int`.
    fn position(&mut self, written: &'a ast::Expr) -> Expr {
        let index = self.expr(written, NO_HINT);
        if matches!(index.ty, Ty::Int(_)) && index.ty != Ty::INT {
            return index.inside(
                |index| ExprKind::Convert(ir::Conversion::Cast, index),
                Ty::INT,
            );
        }
        self.coerce(index, &Ty::INT)
    }

    pub(crate) fn slice(&mut self, written: &'a ast::Slice, span: Span) -> Expr {
        let mut base = self.expr(&written.target, NO_HINT);
        if let Ty::Iterator(item) = &base.ty {
            let list = Ty::list(Ty::clone(item));
            base = self.coerce(base, &list);
        }
        let [start, end, step] = [&written.start, &written.end, &written.step]
            .map(|part| part.as_ref().map(|part| self.position(part)));
        let ty = base.ty.thawed().clone();
        if matches!(ty, Ty::Named(_) | Ty::Param(_)) && self.has(Change::SliceHook) {
            let optional = |part: Option<Expr>| match part {
                Some(part) => part.wrapped(ir::Wrapper::Some, Ty::option(Ty::INT)),
                None => Expr::new(
                    ExprKind::Literal(crate::Literal::None),
                    Ty::option(Ty::INT),
                    span,
                ),
            };
            let site = CallSite::of_values([start, end, step].map(optional).into(), span);
            return self.call_method(
                base,
                &ast::Ident {
                    name: "__getslice__".into(),
                    span,
                },
                site,
            );
        }
        if !matches!(ty, Ty::List(_) | Ty::Str | Ty::Bytes | Ty::Unknown) {
            let mut parts: Vec<Expr> = [Some(base), start, end, step]
                .into_iter()
                .flatten()
                .collect();
            parts.push(self.unsupported(
                UnsupportedKind::Construct,
                &format!("a slice of `{ty}`"),
                span,
            ));
            return Expr::block(parts, span);
        }
        Expr::new(
            ExprKind::Slice(Box::new(ir::Slice {
                base,
                start,
                end,
                step,
            })),
            ty,
            span,
        )
    }
}

/// What to write instead of a method that Python or Rust has.
fn python_habit(ty: &Ty, name: &str) -> Option<&'static str> {
    Some(match (ty.thawed(), name) {
        (Ty::List(_), "sort") => "use `sorted(items)`",
        (Ty::Dict(..), "items") => "loop over `keys()`, and index the dict",
        (Ty::Option(_), "is_some") => "write `value is not None`",
        (Ty::Option(_), "is_none") => "write `value is None`",
        (Ty::Option(_), _) => "take the value out with `match`, `unwrap()` or `unwrap_or(...)`",
        (Ty::List(_) | Ty::Dict(..) | Ty::Set(_) | Ty::Str, "len") => "write `len(value)`",
        (Ty::Union(_), _) => "narrow it first, with `isinstance` or `match`",
        (Ty::Named(_), "clone") => "add `@derive(Clone)`",
        _ => return None,
    })
}
