//! Programs that the toolchain's checker refuses, though the engine could run them.
//!
//! Nothing here changes the checked code: each rule only reads a declaration or a body, and reports.

mod aliases;
mod bodies;
mod bounds;
mod calls;
mod consts;
mod functions;
mod names;
mod registry;
mod rust_interop;
mod traits;
mod types;

use incan_syntax::ast::{self, ItemKind};
use incan_syntax::{Change, Diagnostic, Span};

use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{Declaration, FunctionRef, TypeInfo};

impl<'a> Checker<'a> {
    /// Applies the rules for an item of a block, but for those of types and functions.
    pub(crate) fn refuse_in_item(&mut self, item: &'a ast::Item) {
        if self.in_library() {
            return;
        }
        let home = self.home();
        self.refuse_reserved_names(item);
        if self.has(Change::OneBindingPerName) {
            self.refuse_second_binding(item);
        } else if let ItemKind::Import(import) = &item.kind {
            self.refuse_library_import_over_a_name(item, import);
        }
        match &item.kind {
            ItemKind::Import(import) => self.refuse_in_rust_import(import),
            ItemKind::Const(global) => self.refuse_in_const(global),
            ItemKind::Static(ast) => self.refuse_in_registry_static(Declaration { home, ast }),
            ItemKind::Alias(ast) => self.refuse_in_alias(Declaration { home, ast }),
            ItemKind::TypeAlias(alias) => {
                self.resolver.context.type_params = &alias.type_params;
                self.resolve_bounds(&alias.type_params);
            }
            _ => {}
        }
    }

    /// Applies the rules for a type's declaration. The context must be the type's.
    pub(crate) fn refuse_in_type(&mut self, info: &TypeInfo<'a>) {
        if self.in_library() {
            return;
        }
        self.resolve_bounds(&info.decl.ast.type_params);
        self.refuse_in_shape(info);
        self.refuse_in_traits(info);
        self.refuse_in_member_aliases(info);
        self.refuse_in_descriptor(info);
        self.refuse_in_rust_type(info);
    }

    /// Applies the rules for a function's heading and decorators.
    pub(crate) fn refuse_in_function(&mut self, function: FunctionRef<'a>) {
        if self.in_library() {
            return;
        }
        self.refuse_in_heading(function);
        for decorator in &function.ast.decorators {
            self.refuse_in_rust_decorator(function, decorator);
            self.refuse_in_library_decorator(function, decorator);
        }
    }

    /// The kind of a type that the project declares.
    fn kind_of(&mut self, ty: &Ty) -> Option<TypeKind> {
        let info = self.resolver.info_of(ty)?;
        info.is_fully_known().then_some(info.kind)
    }

    /// Reports the unknown names in bounds.
    fn resolve_bounds(&mut self, params: &'a [ast::TypeParam]) {
        for bound in params.iter().flat_map(|param| &param.bounds) {
            self.resolver.named_annotation(bound);
        }
    }

    fn refuse_declaration(
        &mut self,
        message: impl Into<String>,
        cure: impl Into<String>,
        span: Span,
    ) {
        self.report(Diagnostic::error(code::DECLARATION, message, span).with_note(cure));
    }
}
