//! Who may call a method, from 0.6.0-dev.9.

use std::rc::Rc;

use incan_syntax::ast::{self, TypeDeclKind, Visibility};
use incan_syntax::{Change, Diagnostic, Span};

use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{Declaration, MethodRef, TypeInfo};

/// Whether the language itself calls a method of this name.
fn is_hook(info: &TypeInfo<'_>, name: &str) -> bool {
    name == "__incan_new"
        || (name.starts_with("__") && name.ends_with("__"))
        || (name == "from_underlying" && info.kind == TypeKind::Newtype)
        || (name == "validate" && info.derives_any(&["Validate"]))
}

impl<'a> Checker<'a> {
    /// Refuses `pub` on a method that takes its visibility from elsewhere.
    pub(super) fn check_public_methods(&mut self, info: &TypeInfo<'a>) {
        let signatures = info.decl.ast.methods.iter().map(|method| &method.signature);
        for signature in signatures.filter(|signature| signature.visibility == Visibility::Public) {
            let name = &signature.name;
            let is_overloaded = self.resolver.methods(&info.ty, &name.name).len() > 1;
            let source = if is_hook(info, &name.name) {
                "its type"
            } else if info.kind == TypeKind::Trait
                || (self.trait_declares(info, &name.name) && !is_overloaded)
            {
                "its trait"
            } else {
                continue;
            };
            let message = format!(
                "`{}` cannot be `pub`: it is as visible as {source}",
                name.name
            );
            self.error(code::DECLARATION, message, name.span);
        }
    }

    pub(crate) fn trait_declares(&mut self, info: &TypeInfo<'a>, method: &str) -> bool {
        info.traits
            .iter()
            .any(|adopted| !self.resolver.methods(adopted, method).is_empty())
    }

    /// Refuses a call of these overloads if every one of them is private here.
    pub(crate) fn check_method_privacy(&mut self, methods: &[MethodRef<'a>], span: Span) {
        if self.has(Change::MethodVisibility)
            && let Some(first) = methods.first()
            && methods.iter().all(|method| self.is_private_here(method))
        {
            let message = format!(
                "the method `{}` of `{}` is private",
                first.function.name(),
                first.owner
            );
            let cure = "declare it with `pub def`, or its trait with `pub`, to call it from here";
            self.report(Diagnostic::error(code::PRIVATE, message, span).with_note(cure));
        }
    }

    /// Whether the method is that of another module's trait, which is not `pub`, and of no other trait.
    fn is_of_hidden_trait(&mut self, method: &MethodRef<'a>) -> bool {
        let Some(info) = self.resolver.info_of(&method.owner) else {
            return false;
        };
        let here = self.home().module.id;
        let mut is_hidden = false;
        for adopted in &info.traits {
            if self
                .resolver
                .methods(adopted, method.function.name())
                .is_empty()
            {
                continue;
            }
            let hides = |adopted: Rc<TypeInfo<'a>>| {
                let module = adopted.decl.home.module;
                adopted.decl.ast.visibility == Visibility::Private
                    && module.id != here
                    && !module.is_embedded()
            };
            is_hidden = self.resolver.info_of(adopted).is_some_and(hides);
            if !is_hidden {
                return false;
            }
        }
        is_hidden && !is_hook(&info, method.function.name())
    }

    fn is_private_here(&mut self, method: &MethodRef<'a>) -> bool {
        if self.is_of_hidden_trait(method) {
            return true;
        }
        let function = method.function;
        let seals = |owner: &&ast::TypeDecl| {
            owner.visibility == Visibility::Public
                || matches!(owner.kind, TypeDeclKind::Class { .. })
        };
        let Some(owner) = function.owner.filter(seals) else {
            return false;
        };
        let Some(info) = self.resolver.type_info(Declaration {
            home: function.home,
            ast: owner,
        }) else {
            return false;
        };
        let name = function.name().as_str();
        // A trait that is named without an import has no declaration to ask.
        let may_serve_builtin_trait =
            info.traits.contains(&Ty::Unknown) && crate::Protocol::includes(name);
        let caller = self
            .resolver
            .context
            .owner()
            .and_then(|caller| self.resolver.type_info(caller));
        function.ast.signature.visibility == Visibility::Private
            && info.is_fully_known()
            && !method.is_property
            && !is_hook(&info, name)
            && !may_serve_builtin_trait
            && !caller.is_some_and(|caller| caller.descends_from(info.id))
            && !self.trait_declares(&info, name)
    }
}
