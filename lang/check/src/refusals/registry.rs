//! The library's decorators and derives that the toolchain reads while it compiles.

use incan_syntax::ast::{self, ArgKind, ExprKind};
use incan_syntax::{Change, Span};

use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::items::DecoratorKind;
use crate::resolve::{Declaration, FunctionRef, Symbol, TypeInfo};
use crate::{DefId, Fingerprint, ModuleId, Ty, written};

const REGISTRY: DefId = DefId::constant(ModuleId::constant("std.registry"), "Registry");
const REGISTRY_ENTRY: DefId = DefId::constant(ModuleId::constant("std.registry"), "RegistryEntry");

/// What `@describe` or `registry.entry(...)` adds to a registry.
struct Entry<'a> {
    registry: &'a ast::Expr,
    /// A variant of `SubjectKind`.
    subject: &'static str,
    key: &'a ast::Expr,
    descriptor: &'a ast::Expr,
    span: Span,
}

/// The receiver, the method's name and the arguments.
fn method_call(value: &ast::Expr) -> Option<(&ast::Expr, &str, &[ast::Arg])> {
    let ExprKind::Call(call) = &value.kind else {
        return None;
    };
    let (receiver, method) = written::method_of(call)?;
    Some((receiver, method.as_str(), &call.args))
}

/// The variants in `Registry.define(subjects=[SubjectKind.A, ...])`, if the value has that form.
fn subject_kinds(value: &ast::Expr) -> Option<Vec<&str>> {
    let (_, "define", [subjects]) = method_call(value)? else {
        return None;
    };
    let ExprKind::List(entries) = &subjects.value.kind else {
        return None;
    };
    let mut kinds = Vec::new();
    for entry in entries {
        match entry {
            ast::ListEntry::Item(ast::Expr {
                kind: ExprKind::Field(_, kind),
                ..
            }) if !kinds.contains(&kind.as_str()) => kinds.push(kind.as_str()),
            _ => return None,
        }
    }
    (!kinds.is_empty()).then_some(kinds)
}

impl<'a> Checker<'a> {
    pub(super) fn refuse_in_library_decorator(
        &mut self,
        function: FunctionRef<'a>,
        decorator: &'a ast::Decorator,
    ) {
        let args = decorator.args.as_deref().unwrap_or_default();
        match self.scratch(|checker| checker.decorator_kind(decorator)) {
            DecoratorKind::Testing(name) if name == "fixture" => {
                for arg in args {
                    if matches!(&arg.kind, ArgKind::Keyword(keyword) if keyword.name == "timeout") {
                        self.refuse_declaration(
                            "a fixture has no timeout of its own",
                            "put `@timeout(...)` on the tests that use it",
                            arg.value.span,
                        );
                    }
                }
            }
            DecoratorKind::Describe => {
                if function
                    .owner
                    .is_some_and(|owner| matches!(owner.kind, ast::TypeDeclKind::Trait))
                {
                    self.refuse_declaration(
                        "`@describe` does not apply to a trait's method",
                        "describe the methods that implement it",
                        decorator.span,
                    );
                }
                self.refuse_in_describe(function, args, decorator.span);
            }
            _ => {}
        }
    }

    fn refuse_in_describe(&mut self, function: FunctionRef<'a>, args: &'a [ast::Arg], span: Span) {
        let [registry, key, descriptor] = args else {
            return;
        };
        if args
            .iter()
            .any(|arg| !matches!(arg.kind, ArgKind::Positional))
        {
            return self.refuse_declaration(
                "`@describe` takes its arguments by position",
                "leave out the keywords",
                span,
            );
        }
        let subject = if function.owner.is_some() {
            "Method"
        } else {
            "Function"
        };
        self.refuse_in_entry(&Entry {
            registry: &registry.value,
            subject,
            key: &key.value,
            descriptor: &descriptor.value,
            span,
        });
    }

    /// The static that defines a registry, or one that holds an entry of one.
    pub(super) fn refuse_in_registry_static(&mut self, global: Declaration<'a, ast::Global>) {
        let Ty::Named(named) = self.global_type(global) else {
            return;
        };
        let value = &global.ast.value;
        if named.def == REGISTRY {
            self.warn_of_uncloneable(&named.args, global.ast.name.span);
            if subject_kinds(value).is_none() && !self.has(Change::MendedChecker) {
                self.refuse_declaration(
                    "a registry must be defined with the kinds of its subjects, each once",
                    "write `Registry.define(subjects=[SubjectKind.Function])`",
                    value.span,
                );
            }
        } else if named.def == REGISTRY_ENTRY
            && let Some((registry, "entry", args)) = method_call(value)
        {
            let given = ["key", "subject", "descriptor"].map(|wanted| {
                let is_wanted = |arg: &&ast::Arg| matches!(&arg.kind, ArgKind::Keyword(keyword) if keyword.name == wanted);
                args.iter().find(is_wanted).map(|arg| &arg.value)
            });
            let [Some(key), Some(subject), Some(descriptor)] = given else {
                return self.refuse_declaration(
                    "`entry` takes its arguments by name",
                    "write `key=`, `subject=` and `descriptor=`",
                    value.span,
                );
            };
            let subject = match method_call(subject) {
                Some((_, "package", _)) => "Package",
                _ => "CompilationUnit",
            };
            self.refuse_in_entry(&Entry {
                registry,
                subject,
                key,
                descriptor,
                span: value.span,
            });
        }
    }

    fn refuse_in_entry(&mut self, entry: &Entry<'a>) {
        self.refuse_computed_description(entry.key);
        self.refuse_computed_description(entry.descriptor);
        let ExprKind::Name(name) = &entry.registry.kind else {
            return;
        };
        let Some(Symbol::Static(registry)) = self
            .resolver
            .own_symbol(name)
            .filter(|_| !self.has(Change::MendedChecker))
        else {
            return;
        };
        let descriptor = match self.global_type(registry) {
            Ty::Named(named) if named.def == REGISTRY => {
                named.args.last().and_then(|ty| self.resolver.info_of(ty))
            }
            _ => return,
        };
        let is_here = registry.home.module.id == self.home().module.id;
        let subject = entry.subject;
        let (message, cure) = if is_here && registry.ast.name.span.start > entry.span.start {
            (
                format!("the registry `{name}` is defined further down"),
                "move it above its entries".to_owned(),
            )
        } else if subject_kinds(&registry.ast.value).is_some_and(|kinds| !kinds.contains(&subject))
        {
            (
                format!("the registry `{name}` does not take this kind of subject"),
                format!("add `SubjectKind.{subject}` to its subjects"),
            )
        } else if let Some(plain) =
            descriptor.filter(|info| info.is_fully_known() && !info.derives_any(&["Descriptor"]))
        {
            (
                format!("`{}` is not a descriptor", plain.name()),
                "declare it as a model with `@derive(Descriptor)`".to_owned(),
            )
        } else if !self
            .registry_keys
            .insert(Fingerprint::of(&(registry.id(), entry.key)))
        {
            (
                format!("the registry `{name}` already has this key"),
                "give each entry a key of its own".to_owned(),
            )
        } else {
            return;
        };
        self.refuse_declaration(message, cure, entry.span);
    }

    fn refuse_computed_description(&mut self, value: &'a ast::Expr) {
        written::for_each_descendant(value, &mut |part| {
            let is_computed = match &part.kind {
                ExprKind::Call(call) => match &call.callee.kind {
                    ExprKind::Name(callee) => {
                        matches!(self.resolver.own_symbol(callee), Some(Symbol::Function(_)))
                    }
                    _ => !self.has(Change::MendedChecker),
                },
                _ if self.has(Change::MendedChecker) => false,
                ExprKind::Name(name) => {
                    matches!(self.resolver.own_symbol(name), Some(Symbol::Static(_)))
                }
                ExprKind::Literal(_)
                | ExprKind::Field(..)
                | ExprKind::List(_)
                | ExprKind::Dict(_) => false,
                _ => true,
            };
            if is_computed {
                self.refuse_declaration(
                    "a description cannot be computed",
                    "build it from literals, consts and constructors",
                    part.span,
                );
            }
        });
    }

    /// The methods of a registry that a body cannot call.
    pub(super) fn refuse_in_registry_call(&mut self, receiver: &ast::Expr, method: &ast::Ident) {
        if self.function.is_some()
            && (method.name == "entry" || method.name.starts_with("_describe_"))
            && self.expr_types.of(receiver).names(REGISTRY)
        {
            self.refuse_declaration(
                format!("`{}` cannot be called in a body", method.name),
                "use `@describe`, or a static of the type `RegistryEntry[K, T]`",
                method.span,
            );
        }
    }

    pub(super) fn refuse_in_descriptor(&mut self, info: &TypeInfo<'a>) {
        if !info.derives_any(&["Descriptor"]) {
            return;
        }
        if info.kind != TypeKind::Model && !self.has(Change::MendedChecker) {
            return self.refuse_declaration(
                "only a model can derive `Descriptor`",
                "leave out the derive",
                info.decl.ast.name.span,
            );
        }
        for (written, field) in info.decl.ast.fields.iter().zip(&info.fields) {
            if !self.can_be_described(&field.field.ty, &mut vec![info.id]) {
                self.refuse_declaration(
                    format!("a `Descriptor` cannot hold a `{}`", field.field.ty),
                    "it holds numbers, text, plain enums, newtypes, other descriptors, `Option`, `FrozenList` and `FrozenDict`",
                    written.ty.span,
                );
            }
        }
    }

    /// Whether a value of the type can be written down at compile time. `outer` are the types that hold it.
    fn can_be_described(&mut self, ty: &Ty, outer: &mut Vec<DefId>) -> bool {
        match ty {
            Ty::Option(item) => self.can_be_described(item, outer),
            Ty::Frozen(plain) => match &**plain {
                Ty::List(item) | Ty::Dict(_, item) => self.can_be_described(item, outer),
                other => !matches!(other, Ty::Set(_)),
            },
            Ty::Named(_) => {
                let Some(info) = self.resolver.info_of(ty) else {
                    return true;
                };
                if outer.contains(&info.id) {
                    return false;
                }
                let has_shape = match info.kind {
                    TypeKind::Enum => info
                        .variants
                        .iter()
                        .all(|variant| variant.payload.is_empty()),
                    TypeKind::Model => info.derives_any(&["Descriptor"]),
                    kind => kind == TypeKind::Newtype,
                };
                outer.push(info.id);
                let describable = has_shape
                    && info
                        .fields
                        .iter()
                        .all(|field| self.can_be_described(&field.field.ty, outer));
                outer.pop();
                describable
            }
            other => {
                other.is_scalar()
                    || matches!(other, Ty::Str | Ty::Bytes | Ty::Type(_) | Ty::Unknown)
            }
        }
    }
}
