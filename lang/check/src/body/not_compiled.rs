//! Warnings where the toolchain's checker accepts a program, and rustc then refuses it.
//!
//! Most of those for Incan 0.5 come from [`crate::generated_rust`]. These need the checked code, or hold in 0.6 too.
//! They are not errors, because the toolchain never gives rustc a function that no test reaches.

use incan_syntax::{Change, Diagnostic, Span};

use super::{Callable, Role};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Capture, Expr, ExprKind, LocalId, TypeKind};
use crate::{Literal, Ty};

impl Checker<'_> {
    pub(crate) fn warn_not_compiled(&mut self, why: impl AsRef<str>, cure: &str, span: Span) {
        if self.has(Change::NoGeneratedRust) {
            return;
        }
        let message = format!(
            "the official toolchain cannot compile this: {}",
            why.as_ref()
        );
        self.report(Diagnostic::warning(code::NOT_COMPILED, message, span).with_note(cure));
    }

    /// Whether a declared type has Rust's `Display`. Any other type is taken to have it.
    pub(crate) fn has_display(&mut self, ty: &Ty) -> bool {
        let Some(info) = self.resolver.info_of(ty) else {
            return true;
        };
        info.foreign.is_some()
            || info.decl.home.module.is_embedded()
            || info.kind == TypeKind::Trait
            || info.derives_any(&["Display"])
            || info.variants.iter().any(|variant| variant.value.is_some())
            || ["__str__", "message"]
                .iter()
                .any(|method| !self.resolver.methods(ty, method).is_empty())
    }

    pub(super) fn warn_unless_displayable(&mut self, value: &Expr) {
        if !self.has_display(&value.ty) {
            self.warn_not_compiled(
                format!("`{}` has no `__str__`", value.ty),
                "define `__str__`, or format it with `:?`",
                value.span,
            );
        }
    }

    /// A loop, or a method such as `collect()`, uses an iterator up.
    pub(super) fn note_consumption(&mut self, value: &Expr) {
        if let (ExprKind::Local(local), Ty::Iterator(_)) = (&value.kind, &value.ty) {
            self.mark_consumed(*local);
        }
    }

    fn mark_consumed(&mut self, local: LocalId) {
        let is_single_pass = self.frame().facts_of(local).is_single_pass;
        let is_tracked = !self.is_muted() && (is_single_pass || !self.models_generated_rust());
        let frame = self.frame();
        if is_tracked && frame.locals[local.0 as usize].name != "self" {
            frame.usage_of(local).consumed = true;
            frame.moved.push(local);
        }
    }

    /// A move in a block that may not have run, or may have left the function, says nothing of what follows.
    pub(super) fn forget_moves_since(&mut self, count: usize) {
        let frame = self.frame();
        for local in frame.moved.split_off(count) {
            frame.usage_of(local).consumed = false;
        }
    }

    pub(super) fn note_read(&mut self, frame: usize, local: LocalId, span: Span) {
        if self.is_muted() {
            return;
        }
        let owner = self.frames.at(frame);
        owner.usage_of(local).typed_reads += 1;
        if !std::mem::take(&mut owner.usage_of(local).consumed) {
            return;
        }
        let cure = "make the iterator again, or collect it into a list first";
        let why = format!(
            "`{}` is used after it was consumed",
            owner.locals[local.0 as usize].name
        );
        if owner.facts_of(local).is_single_pass {
            return self.refuse(why, cure, span);
        }
        self.warn_not_compiled(why, cure, span);
    }

    /// `str(x)`, which unlike an f-string does not fall back on the debug form.
    pub(super) fn warn_unless_convertible_to_text(&mut self, value: &Expr) {
        if matches!(
            value.ty,
            Ty::List(_) | Ty::Dict(..) | Ty::Set(_) | Ty::Tuple(_) | Ty::Option(_) | Ty::Result(..)
        ) {
            self.warn_not_compiled(
                format!("`str` does not take a `{}`", value.ty),
                "use an f-string",
                value.span,
            );
        }
    }

    /// A function type is a plain pointer there.
    pub(super) fn warn_of_capturing_closure(&mut self, value: &Expr, declared: &Ty) {
        let (Ty::Function(_), ExprKind::Closure(closure)) = (declared, &value.kind) else {
            return;
        };
        let is_variable = |capture: &Capture| {
            !closure.function.locals[capture.inner.0 as usize]
                .name
                .starts_with('<')
        };
        if closure.captures.iter().any(is_variable) && !self.has(Change::ClosuresAsFunctions) {
            let cure = "pass what it captures as arguments, or use a type parameter with a `Callable1` bound";
            self.warn_not_compiled(
                "a closure that captures variables does not have a function type",
                cure,
                value.span,
            );
        }
    }

    /// The toolchain converts a string literal for Rust with `into()`, which has no target if the parameter is generic.
    /// Our stand-ins leave such a parameter without a type.
    pub(super) fn warn_of_literal_for_rust(
        &mut self,
        value: &Expr,
        callee: &Callable<'_>,
        position: usize,
    ) {
        if matches!(value.kind, ExprKind::Literal(Literal::Str(_)))
            && callee.signature.params[position].ty == Ty::Unknown
            && callee.declaration.is_some_and(|function| {
                // `Path::new` takes a reference, which the toolchain knows.
                function.home.module.is_rust_stand_in()
                    && !(function.is_from("rust.std.path") && function.name() == "new")
            })
            && self.models_generated_rust()
        {
            self.warn_not_compiled(
                "Rust cannot tell what type to convert this literal to",
                "write it as an f-string, as `f\"text\"`",
                value.span,
            );
        }
    }

    pub(super) fn warn_of_store_into_shared_dict(&mut self, dict: &Expr) {
        let shared = match dict.kind {
            ExprKind::Static(_) => true,
            ExprKind::Local(local) => {
                let name = self.frame().locals[local.0 as usize].name.clone();
                self.frames
                    .find_variable(&name)
                    .is_some_and(|slot| self.frames.variable(slot).role == Role::MutableParameter)
            }
            _ => false,
        };
        if shared && matches!(dict.ty, Ty::Dict(..)) && !self.has(Change::MendedCodeGeneration) {
            self.warn_not_compiled(
                "`d[k] = v` on a static or a `mut` parameter",
                "write `d.insert(k, v)`",
                dict.span,
            );
        }
    }

    /// A loop borrows the list that it goes over.
    pub(super) fn warn_of_change_during_loop(&mut self, receiver: &Expr) {
        if !self.models_generated_rust()
            && matches!(receiver.kind, ExprKind::Local(list) if self.frame().looped_over.contains(&list))
        {
            self.warn_not_compiled(
                "the list changes while a loop goes over it",
                "loop over a copy, as `items[:]`",
                receiver.span,
            );
        }
    }
}
