//! Models, classes, enums, newtypes and traits.

use compact_str::format_compact;
use incan_syntax::ast::{self, Bound};
use incan_syntax::{Change, Name};

use super::DecoratorKind;
use crate::body::{CallSite, Role};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{self, BinaryOp, Expr, ExprKind, MethodKind, TypeKind, Wrapper};
use crate::module::type_heading;
use crate::resolve::{Context, MethodRef, TypeInfo, TypeRef};
use crate::{DefKind, Literal, Ty};

impl<'a> Checker<'a> {
    pub(super) fn check_type(&mut self, decl: TypeRef<'a>) {
        self.resolver.context = Context::in_type(decl);
        let info = self.resolver.read_type(decl);
        self.check_type_decorators(decl);
        self.validate_type(&info);
        self.check_conformance(&info);
        self.check_derives(&info);
        self.check_compilable(&info);
        self.refuse_in_type(&info);
        self.check_generated_type(&info);
        self.check_public_methods(&info);
        self.define_type(&info);

        let self_ty = (info.kind != TypeKind::Trait).then(|| info.ty.clone());
        let context = Context {
            self_ty,
            ..Context::in_type(decl)
        };
        for function in decl.functions() {
            self.resolver.context = context.clone();
            self.check_function(function);
        }
        self.resolver.context = context;
        self.define_class_method_copies(&info);
        self.define_field_defaults(&info);
        self.define_validator(&info);
        for alias in &decl.ast.aliases {
            self.check_member_alias(&info, alias);
        }
    }

    fn check_type_decorators(&mut self, decl: TypeRef<'a>) {
        for decorator in &decl.ast.decorators {
            match self.decorator_kind(decorator) {
                DecoratorKind::Builtin | DecoratorKind::Native => {}
                DecoratorKind::Foreign(foreign) => {
                    self.note_unsupported(foreign.kind, &foreign.what, decorator.span)
                }
                _ => self.error(
                    code::DECLARATION,
                    "this decorator applies only to functions and methods",
                    decorator.span,
                ),
            }
        }
    }

    fn define_type(&mut self, info: &TypeInfo<'a>) {
        let ast = info.decl.ast;
        let span = info.decl.ast.name.span;
        if let Some(foreign) = &info.foreign {
            self.note_unsupported(foreign.kind, &foreign.what, span);
            self.output.interop.exposed.push(info.id);
        }
        let named = |ty: &Ty| {
            if let Ty::Named(named) = ty {
                Some(named.def)
            } else {
                None
            }
        };
        let code = ir::Code::Type(ir::TypeDef {
            name: info.name().clone(),
            kind: info.kind,
            params: info.params.clone(),
            fields: info.fields.iter().map(|info| info.field.clone()).collect(),
            variants: info.variants.clone(),
            methods: if info.kind == TypeKind::Trait {
                Vec::new()
            } else {
                self.method_table(info)
            },
            traits: info.traits.iter().filter_map(named).collect(),
            derives: info.derives.clone(),
            validator: info.validator(),
        });
        self.needs
            .references
            .extend(info.base.as_ref().map(|base| base.id));
        self.define(
            info.decl.home.definition_name(info.name()),
            DefKind::Type,
            span,
            type_heading(ast),
            code,
        );
    }

    /// A type's methods, sorted by name so that reordering methods changes nothing.
    fn method_table(&mut self, info: &TypeInfo<'a>) -> Vec<ir::Method> {
        let holders = self.resolver.holders(&info.ty);
        let mut names: Vec<&Name> = holders
            .iter()
            .flat_map(|holder| holder.decl.member_names())
            .collect();
        names.sort_unstable();
        let mut table = Vec::new();
        for declarations in names.chunk_by(|a, b| a == b) {
            let name = declarations[0];
            let mut methods = self.resolver.methods(&info.ty, name);
            methods.retain(|method| method.partial.is_none());
            methods.sort_by_cached_key(|method| method.function.id());
            for method in &methods {
                let from_trait = !matches!(method.owner, Ty::Named(_))
                    || self.resolver.is_abstract_type(&method.owner);
                let is_alias = method.function.name() != name;
                // More than one declaration means an override, an overload or a trait's method.
                let implicit = declarations.len() > 1
                    || from_trait
                    || is_alias
                    || crate::Protocol::includes(name);
                let kind = match self.resolver.signature(method.function).receiver {
                    _ if method.is_property => MethodKind::Property,
                    Some(_) => MethodKind::Instance,
                    None => MethodKind::Static,
                };
                let implements = if methods.len() > 1 {
                    self.implemented_trait(info, method)
                } else {
                    None
                };
                // Foreign code can call any method.
                table.push(ir::Method {
                    name: name.clone(),
                    def: self
                        .copy_of_class_method(method, &info.ty)
                        .unwrap_or_else(|| method.function.id()),
                    kind,
                    implements,
                    implicit: implicit || info.foreign.is_some(),
                });
            }
        }
        if info.derives_any(&["Default"]) && self.has(Change::DefaultUsesFieldDefaults) {
            table.extend(info.fields.iter().filter_map(|info| {
                Some(ir::Method {
                    name: crate::Protocol::FieldDefault(&info.field.name).name(),
                    def: info.default?,
                    kind: MethodKind::Static,
                    implements: None,
                    implicit: true,
                })
            }));
        }
        table
    }

    /// The trait that a method is for, where it shares its name with others.
    fn implemented_trait(&mut self, info: &TypeInfo<'a>, method: &MethodRef<'a>) -> Option<Ty> {
        if let Some(target) = &method.function.ast.signature.for_trait {
            return Some(self.peek(Context::in_function(method.function), |checker| {
                checker.resolver.named_annotation(target)
            }));
        }
        let own = self.method_type(method, &info.ty);
        info.traits
            .iter()
            .find(|adopted| {
                let required = self.resolver.methods(adopted, method.function.name());
                required.iter().any(|required| {
                    required.owner == **adopted && self.method_type(required, &info.ty) == own
                })
            })
            .cloned()
    }

    /// A method's type as a value, for a receiver of this type.
    pub(crate) fn method_type(&mut self, method: &MethodRef<'a>, receiver: &Ty) -> Ty {
        let callable = self.method_callable(method, receiver, false);
        callable
            .signature
            .value_type()
            .substitute(&callable.signature.generics, &callable.known)
    }

    fn define_field_defaults(&mut self, info: &TypeInfo<'a>) {
        for field in &info.decl.ast.fields {
            let (Some(default), Some(at)) = (&field.default, info.field_position(&field.name.name))
            else {
                continue;
            };
            let name = info.default_name(&field.name.name);
            self.define_computed(
                &name,
                DefKind::Function,
                field.name.span,
                default,
                |checker| checker.expect_declared(default, &info.fields[at].field.ty),
            );
        }
    }

    /// The hook decides if there is one; otherwise the constraints do.
    fn define_validator(&mut self, info: &TypeInfo<'a>) {
        let Some(name) = info.validator_name() else {
            return;
        };
        let span = info.decl.ast.name.span;
        let code = self.generated_code(&name, 1, span, |checker| {
            let local = checker.declare(
                &"value".into(),
                info.fields[0].field.ty.clone(),
                Role::Parameter,
            );
            let value = checker.frames.local(local, span);
            if info.has_validation_hook() {
                let hook = ast::Ident {
                    name: "from_underlying".into(),
                    span,
                };
                let result =
                    checker.call_on_type(&info.ty, &hook, CallSite::of_values(vec![value], span));
                return checker.coerce(result, &Ty::result(info.ty.clone(), Ty::Unknown));
            }
            let valid = Expr::new(
                ExprKind::Record {
                    def: info.id,
                    fields: vec![value.clone()],
                },
                info.ty.clone(),
                span,
            );
            info.constraints().iter().rev().fold(
                valid.wrapped(Wrapper::Ok, Ty::Unknown),
                |valid, constraint| {
                    let (op, relation) = match constraint.bound {
                        Bound::Ge => (BinaryOp::GreaterOrEqual, ">="),
                        Bound::Gt => (BinaryOp::Greater, ">"),
                        Bound::Le => (BinaryOp::LessOrEqual, "<="),
                        Bound::Lt => (BinaryOp::Less, "<"),
                    };
                    let limit = Expr::new(
                        ExprKind::Literal(Literal::Int(constraint.value)),
                        Ty::INT,
                        span,
                    );
                    let holds = Expr::new(
                        ExprKind::Binary(op, Box::new(value.clone()), Box::new(limit)),
                        Ty::Bool,
                        span,
                    );
                    let refusal = Expr::text(
                        &format!("constraint {relation} {} failed", constraint.value),
                        span,
                    );
                    Expr::branch(
                        holds,
                        valid,
                        Some(refusal.wrapped(Wrapper::Err, Ty::Unknown)),
                        Ty::Unknown,
                        span,
                    )
                },
            )
        });
        self.define(
            info.decl.home.definition_name(&name),
            DefKind::Function,
            span,
            (),
            code,
        );
    }

    fn check_member_alias(&mut self, info: &TypeInfo<'a>, alias: &'a ast::Alias) {
        let target = &alias.target[0];
        let methods = self.resolver.methods(&info.ty, &target.name);
        if methods.is_empty() && info.variant_position(&target.name).is_none() {
            self.no_member(&info.ty, target, "member", Vec::new());
        }
        if let Some(presets) = &alias.presets {
            let signatures: Vec<_> = methods
                .iter()
                .map(|method| self.resolver.signature(method.function))
                .collect();
            self.define_presets(
                &format_compact!("{}.{}", info.name(), alias.name.name),
                presets,
                &signatures,
            );
        }
    }
}
