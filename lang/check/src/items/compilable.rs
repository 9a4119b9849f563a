//! The declarations of types that 0.5's checker lets through to fail in the build, and that Incan 0.6 refuses.

use incan_syntax::{Change, Diagnostic, Span, ast};

use crate::Ty;
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::TypeInfo;

const COMPARISONS: [&str; 6] = ["__eq__", "__ne__", "__lt__", "__le__", "__gt__", "__ge__"];

impl<'a> Checker<'a> {
    pub(super) fn check_compilable(&mut self, info: &TypeInfo<'a>) {
        if !self.has(Change::DeclarationsAreChecked) || info.kind == TypeKind::Trait {
            return;
        }
        let decl = info.decl.ast;
        if matches!(info.kind, TypeKind::Enum | TypeKind::Newtype) && info.foreign.is_none() {
            self.require_used_parameters(info);
        }
        for adopted in decl
            .traits
            .iter()
            .filter(|adopted| adopted.name.name == "Awaitable")
        {
            if info.kind != TypeKind::Newtype
                && info.traits.iter().any(|ty| matches!(ty, Ty::Future(_)))
            {
                self.refuse_shape(
                    "`Awaitable` is a bound, which no type can adopt",
                    "await the task itself",
                    adopted.name.span,
                );
            }
        }
        for adopted in &decl.traits {
            self.require_own_defaults(info, adopted);
        }
        for method in &decl.methods {
            self.check_method_shape(info, method);
        }
        self.check_field_history(info);
        if info.kind == TypeKind::Model && self.has(Change::ReservedFieldNames) {
            for field in decl
                .fields
                .iter()
                .filter(|field| field.name.name.starts_with("___"))
            {
                self.refuse_shape(
                    "a field cannot start with three underscores",
                    "give it another name",
                    field.name.span,
                );
            }
        }
    }

    /// A former name belongs to one field of a model, and is no longer in use.
    fn check_field_history(&mut self, info: &TypeInfo<'a>) {
        let fields = &info.decl.ast.fields;
        let mut claimed = Vec::new();
        for field in fields.iter().filter(|field| !field.lifecycle.is_empty()) {
            let is_for_models = |entry: &ast::Opaque| {
                ["renamed_from", "canonical"]
                    .iter()
                    .any(|key| entry.text.starts_with(key))
            };
            if info.kind == TypeKind::Class && field.lifecycle.iter().any(is_for_models) {
                self.refuse_shape(
                    "a class's field takes no `renamed_from` or `canonical`",
                    "use a model",
                    field.name.span,
                );
                continue;
            }
            for former in &field.former_names {
                if claimed.contains(&&former.name)
                    || fields.iter().any(|other| other.name.name == former.name)
                {
                    let message =
                        format!("`{}` is, or was, the name of a field already", former.name);
                    self.refuse_shape(
                        &message,
                        "give each former name once, and none that is in use",
                        former.span,
                    );
                }
                claimed.push(&former.name);
            }
        }
    }

    fn refuse_shape(&mut self, message: &str, cure: &str, span: Span) {
        self.report(Diagnostic::error(code::DECLARATION, message, span).with_note(cure));
    }

    fn require_used_parameters(&mut self, info: &TypeInfo<'a>) {
        for param in &info.decl.ast.type_params {
            let wanted = Ty::param(&param.name.name);
            let fields = info.fields.iter().map(|held| &held.field.ty);
            let mut held = fields.chain(info.variants.iter().flat_map(|variant| &variant.payload));
            if !held.any(|ty| ty.any(&mut |part| *part == wanted || *part == Ty::Unknown)) {
                let message = format!("`{}` holds no `{wanted}`", info.name());
                self.refuse_shape(
                    &message,
                    "leave out the type parameter, or use a model",
                    param.name.span,
                );
            }
        }
    }

    /// Refuses to rely on a default method of a trait that is imported from a library.
    fn require_own_defaults(&mut self, info: &TypeInfo<'a>, adopted: &'a ast::NamedType) {
        let home = self.home();
        let head = adopted.qualifier.first().unwrap_or(&adopted.name);
        let is_from_library = home.module.names.all(&head.name).any(|declared| {
            let item = home.module.item(false, declared);
            matches!(&item.kind, ast::ItemKind::Import(import) if import.root == ast::ImportRoot::Pub)
        });
        if !is_from_library || !self.has(Change::NoDefaultsFromLibraries) {
            return;
        }
        let ty = self.scratch(|checker| checker.resolver.named_annotation(adopted));
        let Some(library_trait) = self.resolver.info_of(&ty) else {
            return;
        };
        for default in library_trait
            .decl
            .ast
            .methods
            .iter()
            .filter(|method| method.body.is_some())
        {
            let name = &default.signature.name.name;
            let found = self.resolver.methods(&info.ty, name);
            if found
                .iter()
                .any(|method| std::ptr::eq(method.function.ast, default))
            {
                let message = format!(
                    "`{}` lacks `{name}`, whose default in `{ty}` stays in its library",
                    info.name()
                );
                self.report(
                    Diagnostic::error(code::TRAIT, message, adopted.name.span)
                        .with_note("declare the method here"),
                );
            }
        }
    }

    fn check_method_shape(&mut self, info: &TypeInfo<'a>, method: &ast::Function) {
        let name = &method.signature.name;
        let has_self = matches!(
            method.signature.receiver,
            Some(ast::Receiver::Shared | ast::Receiver::Mutable)
        );
        if has_self && method.decorators.iter().any(|one| one.is("staticmethod")) {
            return self.refuse_shape(
                "a static method has no `self`",
                "leave out `self` or `@staticmethod`",
                name.span,
            );
        }
        let (params, result, shape) = match name.as_str() {
            "__str__" => (Vec::new(), Ty::Str, "(self) -> str"),
            dunder if COMPARISONS.contains(&dunder) => (
                vec![info.ty.clone()],
                Ty::Bool,
                "(self, other: Self) -> bool",
            ),
            _ => return,
        };
        let [found] = &self.resolver.methods(&info.ty, &name.name)[..] else {
            return;
        };
        let signature = self.resolver.signature(found.function);
        let suits = has_self
            && signature.params.len() == params.len()
            && signature
                .params
                .iter()
                .zip(&params)
                .all(|(param, wanted)| self.resolver.fits(wanted, &param.ty))
            && self.resolver.fits(&signature.result, &result);
        if !suits {
            let message = format!("`{}` has the wrong signature", name.name);
            self.refuse_shape(&message, &format!("declare it as `{shape}`"), name.span);
        }
    }
}
