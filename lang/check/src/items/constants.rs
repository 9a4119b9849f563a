//! Consts, and what their values may be.
//!
//! The engine computes a const once and keeps it, so its value must not run code that could read anything.

use incan_syntax::ast::{self, ArgKind, DictEntry, ExprKind as Written, ListEntry};
use incan_syntax::{Change, Diagnostic, Span};

use crate::body::{NO_HINT, Path, Target};
use crate::checker::Checker;
use crate::diagnostics::code;
use crate::ir::{Call, Expr, ExprKind};
use crate::resolve::{Declaration, Fallback, Symbol};
use crate::{DefKind, Ty};

/// Whether it calls a property or an operator's method, which the syntax does not show.
fn calls_a_method(value: &Expr) -> bool {
    let ExprKind::Call(call) = &value.kind else {
        return false;
    };
    match &**call {
        Call::Bound { args, .. } => {
            // A newtype's validator, the one other function here with an argument, gives a `Result`.
            matches!(
                args.first(),
                Some(Some(Expr {
                    ty: Ty::Named(_),
                    ..
                }))
            ) && !matches!(value.ty, Ty::Result(..))
        }
        Call::Value { .. } | Call::Method { .. } => true,
    }
}

impl<'a> Checker<'a> {
    pub(super) fn check_const(&mut self, global: Declaration<'a, ast::Global>) {
        let ast::Global {
            name, ty, value, ..
        } = global.ast;
        if name.name == "__derives__" {
            return;
        }
        self.check_unique(name);
        self.note_test_constant(global.ast);
        let declared = ty.as_ref().map(|written| self.const_annotation(written));
        self.define_computed(&name.name, DefKind::Const, name.span, global.ast, |checker| {
            let mut checked = match &declared {
                Some(ty) => checker.expect_declared(value, ty),
                None => checker.expr(value, NO_HINT),
            };
            let running = checker.scratch(|checker| checker.part_that_runs(value));
            if checker.in_library() {
                return checked;
            }
            if let Some(span) = running.or(checked.contains(&calls_a_method).then_some(value.span)) {
                let cure = "a const holds literals, other consts and models with every field given: declare it as a `static`";
                let diagnostic = Diagnostic::error(code::DECLARATION, "the value of a const cannot run code", span);
                checker.report(diagnostic.with_note(cure));
            } else {
                checker.refuse_in_const_value(global.ast, declared.as_ref());
checker.check_generated_const(global.ast);
            }
            checked
        });
    }

    fn const_annotation(&mut self, written: &'a ast::TypeExpr) -> Ty {
        let ty = self.resolver.annotation(written);
        if matches!(ty, Ty::List(_) | Ty::Dict(..) | Ty::Set(_))
            && self.has(Change::ConstsAreFrozen)
        {
            let cure = format!(
                "write `{}`, or leave the type out",
                Ty::Frozen(ty.clone().into())
            );
            let diagnostic = Diagnostic::error(
                code::TYPE_MISMATCH,
                "a const's collection is frozen",
                written.span,
            );
            self.report(diagnostic.with_note(cure));
        }
        ty
    }

    /// The first part of a value that is not known before the program runs.
    fn part_that_runs(&mut self, value: &'a ast::Expr) -> Option<Span> {
        let parts: Vec<&'a ast::Expr> = match &value.kind {
            Written::Literal(_) | Written::Suffixed(..) | Written::Opaque(_) => Vec::new(),
            Written::Name(_) | Written::Field(..)
                if matches!(self.path(value), Some(Path::Symbol(Symbol::Static(_)))) =>
            {
                return Some(value.span);
            }
            Written::Name(_) => Vec::new(),
            Written::Unary(_, only) | Written::Field(only, _) | Written::TupleField(only, _) => {
                vec![only]
            }
            Written::Binary(_, left, right) | Written::Index(left, right) => vec![left, right],
            Written::Slice(slice) => {
                let bounds = [&slice.start, &slice.end, &slice.step]
                    .into_iter()
                    .flatten();
                [&slice.target].into_iter().chain(bounds).collect()
            }
            Written::Tuple(items) | Written::Set(items) => items.iter().collect(),
            Written::List(entries) => entries
                .iter()
                .map(|(ListEntry::Item(item) | ListEntry::Spread(item))| item)
                .collect(),
            Written::Dict(entries) => entries
                .iter()
                .flat_map(|entry| match entry {
                    DictEntry::Pair(key, value) => vec![key, value],
                    DictEntry::Spread(entries) => vec![entries],
                })
                .collect(),
            Written::Call(call) if self.only_constructs(call) => {
                call.args.iter().map(|arg| &arg.value).collect()
            }
            _ => return Some(value.span),
        };
        parts.into_iter().find_map(|part| self.part_that_runs(part))
    }

    /// Whether a call only puts its arguments together.
    fn only_constructs(&mut self, call: &'a ast::Call) -> bool {
        let callee = &call.callee;
        let callables = match (self.path(callee), &callee.kind) {
            (Some(Path::Symbol(Symbol::Foreign(_) | Symbol::Broken)), _) => return true,
            (Some(Path::Symbol(symbol)), _) => self.callables(&symbol, callee.span),
            (None, Written::Field(base, name)) => {
                let variant = self
                    .type_path(base)
                    .and_then(|ty| self.variant_constructor(&ty, &name.name));
                return variant.is_some();
            }
            // `Some`, `Ok` or `Err`; any other is reported as unknown.
            (None, Written::Name(_)) => return true,
            _ => return false,
        };
        let [only] = &callables[..] else { return false };
        let is_given = |at: usize| {
            let gives = |arg: &ast::Arg| matches!(&arg.kind, ArgKind::Keyword(name) if only.signature.position(&name.name) == Some(at));
            call.args.iter().any(gives)
        };
        match &only.target {
            Target::Variant { .. } => true,
            Target::Newtype(info) | Target::Record(info) => {
                let mut params = only.signature.params.iter().enumerate();
                self.resolver.methods(&info.ty, "__incan_new").is_empty()
                    && params.all(|(at, param)| {
                        !matches!(param.fallback, Fallback::Computed(_)) || is_given(at)
                    })
            }
            Target::Function(_) | Target::Method { .. } | Target::Value(_) => false,
        }
    }
}
