//! Calls of types and of the built-in functions, and what `await` takes.

use incan_syntax::ast::{self, ArgKind, ExprKind};
use incan_syntax::{Change, Diagnostic, Span};

use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::TypeKind;
use crate::resolve::{Symbol, TypeRef};
use crate::{DefId, Ty};

/// The types of `std.web` whose constructors the toolchain's checker knows by name.
const WEB_WRAPPERS: [&str; 2] = ["std.web.Json", "std.web.Query"];

impl<'a> Checker<'a> {
    /// Applies the rules for a call of a name that is not a variable.
    pub(super) fn refuse_in_named_call(&mut self, name: &str, call: &'a ast::Call, span: Span) {
        if self.has(Change::MendedChecker) || self.frames.find_variable(name).is_some() {
            return;
        }
        match name {
            "Self" => {
                return self.refuse_call(
                    "`Self` cannot be called",
                    "call the type by its name",
                    span,
                );
            }
            "bool" | "str" | "int" | "float" | "Some" | "Ok" | "Err" | "isinstance"
                if self.resolver.own_symbol(name).is_none() =>
            {
                return self.refuse_in_builtin_call(name, call, span);
            }
            _ => {}
        }
        match name
            .starts_with(char::is_uppercase)
            .then(|| self.resolver.symbol(name))
            .flatten()
        {
            Some(Symbol::Type(decl)) => self.refuse_in_construction(decl, call, span),
            Some(Symbol::Foreign(wrapper))
                if WEB_WRAPPERS.contains(&wrapper.what.as_str()) && call.args.len() != 1 =>
            {
                self.refuse_call(
                    format!("`{name}` wraps one value"),
                    "give it one argument",
                    span,
                );
            }
            _ => {}
        }
    }

    fn refuse_in_builtin_call(&mut self, name: &str, call: &ast::Call, span: Span) {
        if !call.type_args.is_empty() {
            self.refuse_call(
                format!("`{name}` takes no type arguments"),
                "give the variable a type instead",
                span,
            );
        }
        if let ("bool", [only]) = (name, &call.args[..]) {
            let ty = self.expr_types.of(&only.value).clone();
            if matches!(ty, Ty::Option(_) | Ty::Result(..) | Ty::Union(_))
                || self.kind_of(&ty).is_some()
            {
                self.refuse_call(
                    format!("`bool` does not take a `{ty}`"),
                    "test it with a comparison, or with `match`",
                    span,
                );
            }
        }
    }

    fn refuse_in_construction(&mut self, decl: TypeRef<'a>, call: &ast::Call, span: Span) {
        const VALIDATION_ERROR: DefId = DefId::prelude("ValidationError");
        let is_positional = |arg: &ast::Arg| matches!(arg.kind, ArgKind::Positional);
        let Some(info) = self.resolver.type_info(decl) else {
            return;
        };
        if info.id == VALIDATION_ERROR && call.args.iter().skip(1).any(is_positional) {
            return self.refuse_call(
                "`ValidationError` takes one message",
                "pass the code as `code=...`",
                span,
            );
        }
        if !info.is_fully_known() || decl.member_names().any(|member| member == "__incan_new") {
            return;
        }
        let name = info.name();
        let wraps_one = matches!(&call.args[..], [only] if !matches!(&only.kind, ArgKind::Keyword(keyword) if keyword.name != "value"));
        if matches!(name.as_str(), "Json" | "Query") && !wraps_one {
            return self.refuse_call(
                format!("the toolchain takes any `{name}(...)` for the one of `std.web`"),
                "give your type another name",
                span,
            );
        }
        let is_inside = self
            .resolver
            .context
            .owner
            .is_some_and(|owner| std::ptr::eq(owner, decl.ast));
        if !call.type_args.is_empty() && call.type_args.len() != info.params.len() {
            let message = format!("`{name}` takes {} type arguments", info.params.len());
            self.refuse_call(message, "leave out the brackets", span);
        } else if info.kind == TypeKind::Newtype && !call.args.iter().all(is_positional) {
            self.refuse_call(
                format!("`{name}` takes its value by position"),
                "leave out the keyword",
                span,
            );
        } else if call
            .args
            .iter()
            .any(|arg| matches!(arg.kind, ArgKind::KeywordSpread))
        {
            self.refuse_call(
                format!("`{name}` cannot take its fields from a dict"),
                "name each field",
                span,
            );
        } else if is_inside && info.kind == TypeKind::Model && info.derives_any(&["Validate"]) {
            // Outside its own methods, every version refuses this.
            let message = format!(
                "`{name}` derives `Validate`, so not even its own methods can construct it"
            );
            self.refuse_call(message, "return `Ok(self.clone())` from `validate`, with `@derive(Clone)`, and call `new` elsewhere", span);
        }
    }

    /// The operand of `await` or of an arm of `race`, if it calls a plain function of the project.
    pub(super) fn refuse_in_awaited(&mut self, awaited: &'a ast::Expr) {
        let ExprKind::Call(call) = &awaited.kind else {
            return;
        };
        let ty = self.expr_types.of(awaited).clone();
        if !self.is_open(&ty)
            && self.output_of(&ty).is_none()
            && let Some(function) = self.written_callee(call)
            && !function.home.module.is_embedded()
            && function.ast.decorators.is_empty()
        {
            let message = format!(
                "`{}` is not async, so its call cannot be awaited",
                function.name()
            );
            self.refuse_call(
                message,
                "leave out `await`, or declare it with `async def`",
                awaited.span,
            );
        }
    }

    pub(super) fn refuse_call(&mut self, message: impl Into<String>, cure: &str, span: Span) {
        self.type_error(Diagnostic::error(code::ARGUMENTS, message, span).with_note(cure));
    }
}
