//! Inherited class methods. The toolchain copies a parent's methods into each child, where `cls` is then the child.

use compact_str::format_compact;
use incan_syntax::Name;

use crate::checker::Checker;
use crate::ir::{Body, FunctionKind};
use crate::resolve::{Context, FunctionRef, MethodRef, TypeInfo};
use crate::{DefId, DefKind, Ty, UnsupportedKind};

/// The name of a child's copy of a method, within its block.
fn name_of_copy(child: &TypeInfo<'_>, method: FunctionRef<'_>) -> Name {
    format_compact!("{}.{}", child.name(), method.name())
}

impl<'a> Checker<'a> {
    /// Whether `cls` or `Self` in the method means a child of the class that declares it.
    pub(crate) fn is_inherited_class_method(
        &mut self,
        method: &MethodRef<'a>,
        receiver: &Ty,
    ) -> bool {
        matches!((&method.owner, receiver), (Ty::Named(owner), Ty::Named(child)) if owner.def != child.def)
            && method
                .function
                .home
                .module
                .names_own_type(method.function.ast)
            && !self.resolver.is_abstract_type(&method.owner)
    }

    /// The receiver's copy of an inherited class method, if it has one. A definition's spans are in its own module, so
    /// a parent elsewhere gives none.
    pub(crate) fn copy_of_class_method(
        &mut self,
        method: &MethodRef<'a>,
        receiver: &Ty,
    ) -> Option<DefId> {
        if !self.is_inherited_class_method(method, receiver) {
            return None;
        }
        let child = self.resolver.info_of(receiver)?;
        let function = method.function;
        let is_plain = child.id.module == function.home.module.id
            && child.params.is_empty()
            && method.owner_args.is_empty()
            && !function.overloaded
            && !function.ast.signature.is_async
            && !function.ast.signature.is_generator
            && function
                .ast
                .decorators
                .iter()
                .all(|decorator| decorator.is("classmethod"));
        is_plain.then(|| child.decl.home.id(&name_of_copy(&child, function)))
    }

    /// Defines the type's copies. The context must be the type's.
    pub(super) fn define_class_method_copies(&mut self, child: &TypeInfo<'a>) {
        let ancestors = std::iter::successors(child.base.as_ref(), |parent| parent.base.as_ref());
        for function in ancestors.flat_map(|parent| parent.decl.functions()) {
            if let [method] = &self.resolver.methods(&child.ty, function.name())[..]
                && std::ptr::eq(method.function.ast, function.ast)
                && self.copy_of_class_method(method, &child.ty).is_some()
            {
                self.define_copy(child, function);
            }
        }
    }

    fn define_copy(&mut self, child: &TypeInfo<'a>, function: FunctionRef<'a>) {
        let written = function.ast;
        let span = written.signature.name.span;
        let context = Context {
            self_ty: Some(child.ty.clone()),
            ..Context::in_function(function)
        };
        let outer = std::mem::replace(&mut self.resolver.context, context);
        let (code, has_errors) = self.unreported(|checker| {
            let signature = checker.resolver.read_signature(function);
            checker.function_code(
                function,
                &signature,
                FunctionKind::Plain,
                |checker, result| Body::Code(checker.function_body(written, result, false)),
            )
        });
        if has_errors {
            // The toolchain minds this only if a test reaches the copy.
            let what = format!(
                "`{}`, which does not suit `{}`",
                function.unqualified_name(),
                child.name()
            );
            self.note_unsupported(UnsupportedKind::Construct, &what, span);
        }
        self.resolver.context = outer;
        let name = child
            .decl
            .home
            .definition_name(&name_of_copy(child, function));
        self.define(
            name,
            DefKind::Method(function.name().clone()),
            span,
            (&written.signature, &written.body),
            code,
        );
    }
}
