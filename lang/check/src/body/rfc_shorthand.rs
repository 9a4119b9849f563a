//! What the runner's RFC writes in its examples, though Incan 0.5 refuses it.
//!
//! It is allowed only in a file that imports `testing`, which the toolchain cannot run anyway.

use incan_syntax::ast::ArgKind;

use super::arguments::Argument;
use super::builtins::BuiltinMethod;
use super::{CallSite, Operand};
use crate::checker::Checker;
use crate::ir::{Expr, ExprKind};
use crate::resolve::FunctionRef;
use crate::{DefId, Literal, Ty};

impl<'a> Checker<'a> {
    fn follows_the_rfc(&self) -> bool {
        self.home().module.uses_rfc_spelling()
    }

    /// `path.write_text(text)` and `path.read_text()`.
    pub(super) fn add_text_defaults(&mut self, method: FunctionRef<'a>, site: &mut CallSite<'a>) {
        let is_text_io = matches!(
            BuiltinMethod::named(method.name()),
            Some(BuiltinMethod::ReadText | BuiltinMethod::WriteText)
        ) && method.home.module.path.starts_with("std.fs");
        if !is_text_io || !self.follows_the_rfc() {
            return;
        }
        let span = site.span;
        let positional = site
            .args
            .iter()
            .filter(|arg| matches!(arg.kind, ArgKind::Positional))
            .count();
        for param in self
            .resolver
            .signature(method)
            .params
            .iter()
            .skip(positional)
        {
            let value = match param.name.as_str() {
                "encoding" => Expr::text("utf-8", span),
                "errors" => Expr::text("strict", span),
                "newline" => Expr::new(ExprKind::Literal(Literal::None), param.ty.clone(), span),
                _ => continue,
            };
            if !site
                .args
                .iter()
                .any(|arg| matches!(&arg.kind, ArgKind::Keyword(name) if name.name == param.name))
            {
                let mut arg = Argument {
                    kind: ArgKind::Positional,
                    value: Operand::Checked(value),
                };
                arg.name(param.name.clone(), span);
                site.args.push(arg);
            }
        }
    }

    /// `?` in a function that returns nothing, where an `Err` then fails the test.
    pub(super) fn unwraps_instead_of_returning(&mut self) -> Option<DefId> {
        (self.frame().result == Some(Ty::Unit) && self.follows_the_rfc())
            .then_some(DefId::prelude("Result.unwrap"))
    }
}
