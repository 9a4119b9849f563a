//! The library's decorators and derives that the toolchain reads while it compiles.

use incan_syntax::ast::{self, ArgKind, ExprKind};

use crate::checker::Checker;
use crate::ir::TypeKind;
use crate::items::DecoratorKind;
use crate::resolve::{FunctionRef, Symbol, TypeInfo};
use crate::{DefId, Ty, written};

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
                for arg in args.iter().skip(1) {
                    self.refuse_calls_in_description(&arg.value);
                }
            }
            _ => {}
        }
    }

    fn refuse_calls_in_description(&mut self, value: &'a ast::Expr) {
        written::for_each_descendant(value, &mut |part| {
            if let ExprKind::Call(call) = &part.kind
                && let ExprKind::Name(callee) = &call.callee.kind
                && matches!(self.resolver.own_symbol(callee), Some(Symbol::Function(_)))
            {
                self.refuse_declaration(
                    "a description cannot call a function",
                    "build it from literals, consts and constructors",
                    part.span,
                );
            }
        });
    }

    pub(super) fn refuse_in_descriptor(&mut self, info: &TypeInfo<'a>) {
        if !info.derives_any(&["Descriptor"]) {
            return;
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
